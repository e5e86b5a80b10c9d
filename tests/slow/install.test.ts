// Building and installing outside the checkout, as a user or a packager would.
import { afterAll, expect, test } from "bun:test";
import { existsSync, statSync } from "node:fs";
import { VERSION } from "../../makeenv.ts";
import { OFFLINE } from "../helpers/as-root.ts";
import { BUN, clone, filesBelow, NPM_ENV, PROJECT, trackedFiles, unpackTarball } from "../helpers/project-copies.ts";
import { expectRefusal, probe, succeeded } from "../helpers/run-makeenv.ts";
import { directory, must, removeDirectories, run } from "../helpers/scratch.ts";

afterAll(removeDirectories);

const INSTALLED = [
  "bin/makeenv",
  "share/bash-completion/completions/makeenv",
  "share/fish/vendor_completions.d/makeenv.fish",
  "share/man/man1/makeenv.1",
  "share/man/man5/makeenv.5",
  "share/zsh/site-functions/_makeenv",
];

function buildOffline(cwd, make = "make", ...macros) {
  must([...OFFLINE, make, `BUN=${BUN}`, ...macros], { cwd });
  expect(existsSync(`${cwd}/node_modules`)).toBe(false);
  return `${cwd}/makeenv`;
}
const buildWithNpm = (cwd, make) => must([make], { cwd, env: NPM_ENV });

for (const [source, get, make, build] of [
  ["a clone", clone, "make", buildWithNpm],
  ["a clone", clone, "bmake", buildOffline],
  ["the tarball", unpackTarball, "make", buildOffline],
  ["the tarball", unpackTarball, "bmake", buildWithNpm],
]) {
  test(`from ${source} under ${make}, by ${build.name}`, () => {
    const cwd = get(make);
    const stage = `${directory()}/a stage`;
    build(cwd, make);
    const built = statSync(`${cwd}/makeenv`).mtimeMs;
    must([...OFFLINE, make, "install", `DESTDIR=${stage}`], { cwd });
    expect(statSync(`${cwd}/makeenv`).mtimeMs).toBe(built);
    expect(filesBelow(stage)).toEqual(INSTALLED.map((path) => `usr/local/${path}`));
    expect(run([`${stage}/usr/local/bin/makeenv`], { cwd: directory(PROJECT) })).toEqual(succeeded("built\n"));
    must([make, "uninstall", "clean", `DESTDIR=${stage}`], { cwd });
    expect([filesBelow(stage), existsSync(`${cwd}/makeenv`)]).toEqual([[], false]);
  });
}

test("PREFIX and the directory macros", () => {
  const [cwd, prefix] = [clone(), directory()];
  buildOffline(cwd, "make", "install", `PREFIX=${prefix}`, `MANDIR=${prefix}/man`);
  expect(filesBelow(prefix)).toEqual(INSTALLED.map((path) => path.replace("share/man", "man")).sort());
});

test("the tarball holds every tracked file, and only makeenv.ts holds the version", () => {
  const tree = unpackTarball();
  expect(tree).toEndWith(`/makeenv-${VERSION}`);
  expect(filesBelow(tree)).toEqual(trackedFiles().sort());
  expect(must(["grep", "-rlF", "--exclude=package-lock.json", VERSION, "."], { cwd: tree })).toBe("./makeenv.ts\n");
});

test("two builds are identical, and within 40 MB", () => {
  const [one, other] = [buildOffline(clone()), buildOffline(unpackTarball())];
  expect(run(["cmp", one, other])).toEqual(succeeded(""));
  expect(statSync(one).size).toBeLessThanOrEqual(40e6);
});

test("the plain mode is as invisible, ignores .env and bunfig.toml, and says when memory is short", () => {
  const plain = buildOffline(clone(), "make", "BUNFLAGS=");
  const cwd = directory({ ".env": "MAKEENV_EXPLAIN=1", "bunfig.toml": 'preload = ["./x.js"]', "x.js": "throw 1" });
  const report = (program) =>
    must([probe(), "--under", "open:4,open:99,close:0", program, "x"], { cwd, env: { MAKEENV_MAKE: probe() } });
  expect(report(plain)).toBe(report(probe()));
  expectRefusal(run(["sh", "-c", 'ulimit -v 524288; exec "$0"', plain]), 125, "raise ulimit -v");
});
