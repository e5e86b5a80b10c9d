// Building and installing outside the checkout, as a user or a packager would.
import { afterAll, expect, test } from "bun:test";
import { existsSync, statSync } from "node:fs";
import { VERSION } from "../../makeenv.ts";
import { AS_USER, OFFLINE, sharedDirectory } from "../helpers/as-root.ts";
import { BUN, clone, filesBelow, NPM_ENV, PROJECT, trackedFiles, unpackTarball } from "../helpers/project-copies.ts";
import { expectRefusal, probe, succeeded } from "../helpers/run-makeenv.ts";
import { directory, must, need, ROOT, removeDirectories, run, SYSTEM_PATH } from "../helpers/scratch.ts";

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
    expect(must([make, "installcheck", `DESTDIR=${stage}`], { cwd })).toEndWith(" passed, 0 failed\n");
    must([make, "uninstall", "clean", `DESTDIR=${stage}`], { cwd });
    expect([filesBelow(stage), existsSync(`${cwd}/makeenv`)]).toEqual([[], false]);
  });
}

test("PREFIX and the directory macros", () => {
  const [cwd, prefix] = [clone(), directory()];
  buildOffline(cwd, "make", "install", `PREFIX=${prefix}`, `MANDIR=${prefix}/man`);
  expect(filesBelow(prefix)).toEqual(INSTALLED.map((path) => path.replace("share/man", "man")).sort());
  expect(must(["make", "installcheck", `PREFIX=${prefix}`], { cwd })).toEndWith(" passed, 0 failed\n");
});

test("make install gives the lines for PATH and zsh's fpath, only where they are needed, and they work", () => {
  const [cwd, prefix] = [clone(), `${directory()}/a prefix`];
  buildOffline(cwd);
  const advice = (macros, env) => must(["make", "-s", "install", `PREFIX=${prefix}`, ...macros], { cwd, env });
  const lines = advice([]).match(/^ {2}.*\n/gm);
  const script = `${lines.join("")}command -v makeenv; autoload +X _makeenv && echo loaded`;
  expect(run([need("zsh"), "-fc", script])).toEqual(succeeded(`${prefix}/bin/makeenv\nloaded\n`));
  expect(advice([], { PATH: `${prefix}/bin:${SYSTEM_PATH}`, FPATH: `${prefix}/share/zsh/site-functions` })).toBe("");
  expect(advice([`DESTDIR=${directory()}`])).toBe("");
});

test("the tarball holds every tracked file, and only makeenv.ts and package.json hold the version", () => {
  const tree = unpackTarball();
  expect(tree).toEndWith(`/makeenv-${VERSION}`);
  expect(filesBelow(tree)).toEqual(trackedFiles().sort());
  expect(must(["grep", "-rlF", "--exclude=package*.json", "--exclude=CHANGELOG", VERSION, "."], { cwd: tree })).toBe(
    "./makeenv.ts\n",
  );
});

test("two runs of make dist give the same bytes", () => {
  const [one, other] = [clone(), clone()];
  must(["make", "dist"], { cwd: one });
  must(["sh", "-c", "sleep 1; umask 077; TZ=JST-9 make dist"], { cwd: other });
  const tarball = `makeenv-${VERSION}.tar.gz`;
  expect(run(["cmp", `${one}/${tarball}`, `${other}/${tarball}`])).toEqual(succeeded(""));
});

test("make check passes for an ordinary user who has only GNU make, and names the makes that it lacks", () => {
  const cwd = `${sharedDirectory()}/makeenv`;
  must(["cp", "-a", ROOT, cwd]);
  must(["chown", "-R", "1234", cwd]);
  const hidden = ["bmake", "remake", "colormake"];
  const hide = hidden.map((name) => `mount --bind /dev/null ${need(name)}`).join(" && ");
  const command = ["unshare", "--mount", "sh", "-c", `${hide} && exec "$@"`, "-", ...AS_USER, "make", "check"];
  expect(must(command, { cwd, env: { CASES: "5" } })).toEndWith(`not tested: ${hidden.join(", ")}\n`);
  expect(run(command, { cwd, env: { EVERY_MAKE: "1" } })).toMatchObject({
    status: 2,
    err: expect.stringContaining("bmake is needed"),
  });
});

test("two builds are identical", () => {
  const [one, other] = [buildOffline(clone()), buildOffline(unpackTarball())];
  expect(run(["cmp", one, other])).toEqual(succeeded(""));
});

test("the plain mode is as invisible, ignores .env and bunfig.toml, and says when memory is short", () => {
  const plain = buildOffline(clone(), "make", "BUNFLAGS=");
  const cwd = directory({ ".env": "MAKEENV_EXPLAIN=1", "bunfig.toml": 'preload = ["./x.js"]', "x.js": "throw 1" });
  const report = (program) =>
    must([probe(), "--under", "open:4,open:99,close:0", program, "x"], { cwd, env: { MAKEENV_MAKE: probe() } });
  expect(report(plain)).toBe(report(probe()));
  expectRefusal(run(["sh", "-c", 'ulimit -v 524288; exec "$0"', plain]), 125, "raise ulimit -v");
});
