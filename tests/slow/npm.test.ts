// Installing through npm, outside the checkout.
import { afterAll, expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { VERSION } from "../../makeenv.ts";
import { clone, NPM_ENV, PROJECT } from "../helpers/project-copies.ts";
import { succeeded } from "../helpers/run-makeenv.ts";
import { directory, MAKEENV, must, need, ROOT, removeDirectories, run } from "../helpers/scratch.ts";

afterAll(removeDirectories);

const npm = (cwd, ...args) => must([need("npm"), ...args], { cwd, env: NPM_ENV });

/** Gives the prefix under which npm has installed. */
function install(...args) {
  const prefix = directory();
  npm("/", "install", "-g", `--prefix=${prefix}`, ...args);
  return prefix;
}

function expectInstalls(...args) {
  const prefix = install(...args);
  expect(run([`${prefix}/bin/makeenv`], { cwd: directory(PROJECT) })).toEqual(succeeded("built\n"));
  for (const [installed, original] of [
    ["bin/makeenv", MAKEENV],
    ["lib/node_modules/makeenv/CHANGELOG", `${ROOT}/CHANGELOG`],
    ["share/man/man1/makeenv.1", `${ROOT}/makeenv.1`],
    ["share/man/man5/makeenv.5", `${ROOT}/makeenv.5`],
  ]) {
    expect(run(["cmp", `${prefix}/${installed}`, original])).toEqual(succeeded(""));
  }
}

const ALLOW_GIT = "--allow-git=root";
const gitUrl = () => `git+${must(["git", "remote", "get-url", "origin"], { cwd: clone() }).trim()}`;

test("npm install -g from a git URL", () => expectInstalls(ALLOW_GIT, gitUrl()));

test("with --ignore-scripts that succeeds but installs no binary, as PACKAGING says", () => {
  const prefix = install("--ignore-scripts", ALLOW_GIT, gitUrl());
  expect(readdirSync(`${prefix}/lib/node_modules`)).toEqual(["makeenv"]);
  expect(existsSync(`${prefix}/bin/makeenv`)).toBe(false);
});

test("npm pack gives a package for this platform, and leaves the source as it was", () => {
  const cwd = clone();
  npm(cwd, "pack");
  const tarball = `${cwd}/makeenv-${VERSION}.tgz`;
  const manifest = JSON.parse(must(["tar", "-xzOf", tarball, "package/package.json"]));
  expect(manifest).toMatchObject({ os: [process.platform], cpu: [process.arch], libc: ["glibc"] });
  expect(readFileSync(`${cwd}/package.json`, "utf8")).toBe(readFileSync(`${ROOT}/package.json`, "utf8"));
  expectInstalls(tarball);
  expectInstalls("--ignore-scripts", tarball);
});
