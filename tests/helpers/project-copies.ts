// Copies of the project outside the checkout, and what building them needs.
import { copyFileSync, mkdirSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { directory, must, need, ROOT } from "./scratch.ts";

export const BUN = process.execPath;

/** The caller's environment, which npm needs, less what the make above has put there. */
export const NPM_ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(MAKE|MFLAGS|\.MAKE)/.test(name)),
);

export const PROJECT = { Makefile: "out:\n\t@echo $(WHO) >out; read line <out; echo $$line", ".makeenv": "WHO=built" };

export function trackedFiles() {
  return must([need("git"), "ls-files"], { cwd: ROOT })
    .trim()
    .split("\n");
}

export function filesBelow(path) {
  return readdirSync(path, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => `${entry.parentPath}/${entry.name}`.slice(path.length + 1))
    .sort();
}

export function copy(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, to);
}

/** A clone, from a git URL, of the tracked files as they are now. */
export function clone() {
  const [origin, target] = [directory(), `${directory()}/a clone`];
  for (const name of trackedFiles()) copy(`${ROOT}/${name}`, `${origin}/${name}`);
  const git = (...args) => must(["git", "-c", "user.name=test", "-c", "user.email=", ...args], { cwd: origin });
  git("init", "-q");
  git("add", ".");
  git("commit", "-qm", "Test");
  git("clone", "-q", `file://${origin}`, target);
  return target;
}

/** The tree that the tarball of `make dist` unpacks to. */
export function unpackTarball(make = "make") {
  const [source, target] = [clone(), directory()];
  must([make, "dist"], { cwd: source });
  const tarball = readdirSync(source).find((name) => name.endsWith(".tar.gz"));
  must(["tar", "-C", target, "-xzf", `${source}/${tarball}`]);
  return `${target}/${tarball.replace(".tar.gz", "")}`;
}
