// The Debian package: built, checked by lintian, installed, used and removed.
import { afterAll, beforeAll, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { OFFLINE } from "../helpers/as-root.ts";
import { BUN, clone, filesBelow, PROJECT } from "../helpers/project-copies.ts";
import { directory, MAKEENV, must, need, removeDirectories, run } from "../helpers/scratch.ts";

let deb = "";
beforeAll(() => {
  need("dh", "debhelper");
  const cwd = clone();
  must([...OFFLINE, "make", "deb", `BUN=${BUN}`], { cwd });
  deb = `${cwd}/${readdirSync(cwd).find((name) => name.endsWith(".deb"))}`;
});
afterAll(removeDirectories);

test("lintian has no error or warning", () => {
  expect(run([need("lintian"), "--fail-on=error,warning", deb])).toMatchObject({ status: 0, out: "" });
});

test("dpkg installs it with the binary untouched, and removes every file", () => {
  // A root of its own, with this system's list of packages, so that the dependencies are checked.
  const root = directory({ "var/lib/dpkg/info/format": "1\n" });
  must(["cp", "/var/lib/dpkg/status", `${root}/var/lib/dpkg`]);
  const dpkg = (...args) => must(["dpkg", `--root=${root}`, "--log=/dev/null", ...args]);
  const installed = () => filesBelow(root).filter((path) => !path.startsWith("var/lib/dpkg/"));
  dpkg("--install", deb);
  expect(installed()).toContain("usr/share/zsh/vendor-completions/_makeenv");
  expect(must(["dpkg", "--contents", deb])).toContain("usr/share/doc/makeenv/changelog.gz");
  expect(run(["cmp", MAKEENV, `${root}/usr/bin/makeenv`]).status).toBe(0);
  expect(must([`${root}/usr/bin/makeenv`], { cwd: directory(PROJECT) })).toBe("built\n");
  dpkg("--remove", "makeenv");
  expect(installed()).toEqual([]);
});
