// What the slow checks share: copies of the project outside the checkout, and bare root directories.
import { chmodSync, copyFileSync, mkdirSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { directory, must, need, ROOT } from "../sandbox.ts";

if (process.getuid() !== 0) throw new Error("make distcheck needs root, to change users, roots and namespaces");

export const BUN = process.execPath;
export const OFFLINE = [need("unshare", "util-linux"), "--net"];
export const AS_USER = [need("setpriv", "util-linux"), "--reuid=1234", "--regid=1234", "--clear-groups"];

/** The caller's environment, which npm needs, less what the make above has put there. */
export const NPM_ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(MAKE|MFLAGS|\.MAKE)/.test(name)),
);

export const PROJECT = { Makefile: "out:\n\t@echo $(WHO) >out; read line <out; echo $$line", ".makeenv": "WHO=built" };

/** A directory that other users can reach and write to. */
export function sharedDirectory(files) {
  const path = directory(files);
  chmodSync(dirname(path), 0o755);
  chmodSync(path, 0o777);
  return path;
}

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

export function libraries(program) {
  return must(["ldd", program]).match(/\/\S+/g);
}

/** A root with a shell, make, their C library, PROJECT and these programs: no /proc, /dev or /tmp. */
export function minimalRoot(programs) {
  const root = sharedDirectory(PROJECT);
  for (const [name, path] of Object.entries({ sh: need("dash"), make: need("make"), ...programs })) {
    copy(path, `${root}/bin/${name}`);
  }
  for (const path of libraries(need("make"))) copy(path, root + path);
  return root;
}
