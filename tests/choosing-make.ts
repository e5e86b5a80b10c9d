// Which program is run as make, what is said if there is none, and scripts that lead back to makeenv.
import { describe, expect, test } from "bun:test";
import { BSD, testCase, words } from "./helpers/case-tables.ts";
import { failure, plan } from "./helpers/fake-system.ts";
import { installed } from "./helpers/installed-makes.ts";
import { bounded, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, SYSTEM_PATH } from "./helpers/scratch.ts";

describe("the choice of make", () => {
  const SELF = { "/bin/makeenv": "makeenv", "/self/make": "makeenv" };
  for (const [file, world, path, dialect] of [
    ["", {}, "/bin/make", "gnu"],
    ["", { env: { MAKE: "gmake", MAKEENV_MAKE: "bmake" } }, "/bin/bmake", "bsd"],
    ["", { env: { MAKE: "pmake", MAKEENV_MAKE: "" } }, "/bin/pmake", "bsd"],
    ["", { env: { MAKE: " " } }, "/bin/make", "gnu"],
    ["MAKEENV_MAKE = pdpmake", { env: BSD }, "/bin/pdpmake", "pdpmake"],
    ...["gnumake", "remake", "colormake"].map((name) => [`MAKE=${name}`, {}, `/bin/${name}`, "gnu"]),
    ["MAKE=smake", {}, "/bin/smake", "posix"],
    ["PATH = /opt:/bin", { paths: { "/opt/make": "runnable" } }, "/opt/make", "gnu"],
    ["PATH = /opt:/bin", { paths: { "/opt/make": "denied" } }, "/bin/make", "gnu"],
    ["PATH = :/bin", { paths: { "./make": "runnable" } }, "./make", "gnu"],
    ["", { env: { PATH: undefined } }, "/bin/make", "gnu"],
    ["MAKE = /my tools/bmake", { paths: { "/my tools/bmake": "runnable" } }, "/my tools/bmake", "bsd"],
    ["", { links: { "/bin/make": "/opt/bmake" } }, "/bin/make", "bsd"],
    ["MAKE=bmake", { links: { "/bin/bmake": "/opt/multicall" } }, "/bin/bmake", "bsd"],
    ["MAKE=makeenv", { paths: SELF }, "/bin/make", "gnu"],
    ["MAKEENV_MAKE=makeenv\nMAKE=bmake", { paths: SELF }, "/bin/bmake", "bsd"],
    ["PATH=/self:/bin", { paths: SELF }, "/bin/make", "gnu"],
  ]) {
    testCase({ file, env: world.env }, () => {
      const chosen = plan(file, [], world);
      expect([chosen.make.path, chosen.dialect.split(" ")[0]]).toEqual([path, dialect]);
    });
  }
  test("the words after makeenv's own name are kept", () => {
    expect(plan({}, ["all"], { env: { MAKE: "makeenv -j8" }, paths: SELF }).args).toEqual(["-j8", "all"]);
  });
  test("a fault in the file comes before a missing make", () => {
    expect(failure('export PATH="/x', [], { env: { PATH: "/none" } }).status).toBe(125);
  });
});

describe("which make the arguments choose", () => {
  for (const [file, args, path] of [
    [{}, "MAKEENV_MAKE=bmake", "/bin/bmake"],
    ["MAKEENV_MAKE=gmake", "MAKEENV_MAKE:=bmake", "/bin/bmake"],
    [{}, "MAKE=bmake", "/bin/make"],
    ["", "MAKE=bmake PATH=/none", "/bin/make"],
    ["MAKE=gmake", "MAKE=bmake", "/bin/gmake"],
  ]) {
    testCase({ file, args }, () => expect(plan(file, words(args)).make.path).toBe(path));
  }
});

test("the line that replaces PATH is named as the cause, also when PATH was unset", () => {
  for (const PATH of ["/bin", undefined]) {
    expect(failure("\nPATH = /x", [], { env: { PATH } }).message).toMatch(/^\.makeenv:2: .* this line replaces PATH/);
  }
  expect(failure("export PATH=/x:$PATH", [], { env: { PATH: "/none" } }).message).toContain("install make");
});

describe("of several PATH lines, the error blames the last that lost the directories", () => {
  for (const [file, line] of [
    ["PATH = /x\nPATH = /y", 2],
    ["export PATH=/x\nexport PATH=/y:$PATH", 1],
    ["PATH = /x\nPATH := /y:$(PATH)\nPATH ?= /z", 1],
    ["export PATH=/x:$PATH\nPATH = /y:$PATH", 2],
  ]) {
    testCase({ file }, () => expect(failure(file).message).toStartWith(`.makeenv:${line}: `));
  }
});

describe("a make that calls makeenv in turn", () => {
  const Makefile = 'one two:\n\t@echo $@ $(A) "$${MAKEENV_WRAPPERS-}" >>log\ndown:\n\t@cd d && $(MAKE) -s';
  const FILES = { Makefile, ".makeenv": "A += 1\none", "d/Makefile": "x:\n\t@echo $(B) >>../log", "d/.makeenv": "B=d" };
  const wrapper = (text) => directory({ make: `#!/bin/sh\n${text}` });
  const logged = (command, PATH, files = FILES, env = {}) =>
    bounded(`${command}; cat log`, { cwd: directory(files), env: { PATH, A: "0", ...env } });

  for (const [name, bins] of [
    ["a script that becomes it", () => [wrapper('exec "$MAKEENV" "$@"')]],
    ["a script that waits for it", () => [wrapper('"$MAKEENV" "$@"')]],
    ["two such scripts", () => [wrapper('exec "$MAKEENV" "$@"'), wrapper('"$MAKEENV" "$@"')]],
  ]) {
    test(name, () => {
      const PATH = [...bins(), SYSTEM_PATH].join(":");
      expect(logged("make two down", PATH)).toEqual(succeeded("one 0 1 \ntwo 0 1 \nd\n"));
      expect(logged("make two", PATH, { Makefile })).toEqual(succeeded("two 0 \n"));
      expect(logged("make", PATH, { Makefile }, { MAKE: "make one" })).toEqual(succeeded("one 0 \n"));
    });
  }

  test("a script that runs the real make is used at every level", () => {
    const PATH = `${wrapper(`echo wrapped >&2; PATH='${SYSTEM_PATH}' exec make "$@"`)}:${SYSTEM_PATH}`;
    const files = { Makefile: `all:\n\t@PATH='${PATH}' '${MAKEENV}' -s end\nend:\n\t@touch log` };
    expect(logged('"$MAKEENV"', PATH, files)).toEqual({ status: 0, out: "", err: "wrapped\nwrapped\n" });
  });

  test("a script that calls makeenv in another directory has that one's file read", () => {
    const PATH = `${wrapper('test ! -d d || cd d; exec "$MAKEENV" "$@"')}:${SYSTEM_PATH}`;
    expect(logged('"$MAKEENV"', PATH, { ...FILES, ".makeenv": "" })).toEqual(succeeded("d\n"));
  });

  if (installed("colormake")) {
    test("colormake, when make is a link", () => {
      const { status, out } = logged("make two", pathWith("make"), FILES, { MAKEENV_MAKE: "colormake", TERM: "xterm" });
      expect([status, out]).toEqual([0, expect.stringMatching(/^[^\n]*one 0 1 \ntwo 0 1 \n$/)]);
    });
  }
});
