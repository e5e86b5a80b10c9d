// Linux copies of makeenv that find libc's functions as FreeBSD's does, or fail to find one.
import { afterAll, expect, test } from "bun:test";
import { createHash } from "node:crypto";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { BUN, clone, PROJECT } from "../helpers/project-copies.ts";
import { expectRefusal } from "../helpers/run-makeenv.ts";
import { compile, directory, must, ROOT, removeDirectories, run } from "../helpers/scratch.ts";

afterAll(removeDirectories);

/** A copy of the project, built with these macros, and with the first match of each text in makeenv.ts replaced. */
function buildWith(macros, edits) {
  const cwd = clone();
  let source = readFileSync(`${cwd}/makeenv.ts`, "utf8");
  for (const [text, replacement] of edits) {
    expect(source).toContain(text);
    source = source.replace(text, replacement);
  }
  writeFileSync(`${cwd}/makeenv.ts`, source);
  must(["make", `BUN=${BUN}`, ...macros], { cwd });
  return cwd;
}

const STUB = compile("tests/slow/dlsym-stub.c", "stub.so", ["-shared", "-fPIC"]);
// Linux has the first row.
const WITH_STUB = ['library: "libdl.so.2"', `library: ${JSON.stringify(STUB)}`];
const BY_NAME = ["hasDlsym: true", "hasDlsym: false"];
const BY_SYSCTL = ['errno: "__errno_location",', '$& bootId: "kern.boot_id",'];
const NO_ACCESS = ['libc("access"', 'libc("no_such_function"'];

// The native build has no interpreter to fall back on, so each path has to have been compiled.
for (const [build, macros] of [
  ["native build", []],
  ["cross-build", ["BUNFLAGS=$(CROSSFLAGS)"]],
]) {
  test(`with no dlsym, the suites pass for a ${build}`, () => {
    const cwd = buildWith(macros, [WITH_STUB, BY_NAME]);
    symlinkSync(`${ROOT}/node_modules`, `${cwd}/node_modules`);
    const command = [BUN, "test", "--only-failures", "--timeout", "600000", "./makeenv.test.ts"];
    const { status, err } = run(command, { cwd, env: { CASES: "20", EVERY_MAKE: "1" } });
    expect({ status, err }).toEqual({ status: 0, err: expect.stringMatching(/\d{4} pass\n 0 fail\n/) });
  });

  test(`a ${build} keys its checksums with the boot id of sysctl, if that gives one`, () => {
    const makeenv = `${buildWith(macros, [WITH_STUB, BY_NAME, BY_SYSCTL])}/makeenv`;
    const cwd = directory({ ".makeenv": "export PIN=4839", Makefile: 'all:\n\t@echo "$$MAKEENV_ORIGINS"' });
    const sumWith = (key) => createHash("sha256").update(`${key}\0PIN=4839`).digest("base64url").slice(0, 11);
    expect(must([makeenv], { cwd })).toContain(sumWith("\0\xffboot\0id\x80012345"));
    expect(must([makeenv], { cwd, env: { UNSEEDED: "1" } })).toContain(sumWith(""));
  });

  for (const [name, edits, cause] of [
    ["dlsym is a stub", [WITH_STUB], "cannot find __errno_location in"],
    ["dlsym does not find a function", [NO_ACCESS], "cannot find no_such_function in libdl.so.2"],
    ["Bun does not find a function", [NO_ACCESS, BY_NAME], "cannot find no_such_function in libdl.so.2"],
  ]) {
    test(`if ${name}, a ${build} says so in one line`, () => {
      expectRefusal(run([`${buildWith(macros, edits)}/makeenv`], { cwd: directory(PROJECT) }), 125, cause);
    });
  }

  test(`a fault in a ${build} is reported in one line`, () => {
    const fault = ["const get = remembering(host.get);", '$& "x".repeat(-typedArgs.length - 1);'];
    const result = run([`${buildWith(macros, [fault])}/makeenv`], { cwd: directory(PROJECT) });
    expect(result).toEqual({
      status: 125,
      out: "",
      err: expect.stringMatching(/^makeenv: internal error: Range.*\n$/),
    });
  });
}
