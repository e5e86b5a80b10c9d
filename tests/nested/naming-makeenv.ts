// With MAKE = makeenv, a recipe's $(MAKE) leads to this binary, whether PATH has it or not.
import { describe, expect, test } from "bun:test";
import { copyFileSync, mkdirSync } from "node:fs";
import { explain } from "../../makeenv.ts";
import { testCase, words } from "../helpers/case-tables.ts";
import { exported, failure, plan } from "../helpers/fake-system.ts";
import { MAKES } from "../helpers/installed-makes.ts";
import { bounded, expectRefusal, quote, succeeded, utf8 } from "../helpers/run-makeenv.ts";
import { directory, MAKEENV, need } from "../helpers/scratch.ts";

const SELF = "/tools/makeenv";
const paths = { [SELF]: "makeenv" };

describe("what make gets for MAKE", () => {
  // Rows of: the file, make's arguments, the variable, and the inherited environment.
  for (const [file, args, value, env] of [
    ["MAKE = makeenv", `MAKE=makeenv MAKE=${SELF}`, SELF],
    ["MAKE = makeenv -s", ["-s", "MAKE=makeenv -s", `MAKE=${SELF} -s`], `${SELF} -s`],
    ["MAKE ?= make", `MAKE=${SELF}`, SELF, { MAKE: "makeenv" }],
    ["export MAKE = makeenv", "", SELF],
    [{}, "", SELF, { MAKE: "makeenv" }],
    ["MAKE = makeenv", "MAKE=makeenv", "makeenv", { PATH: "/tools:/bin" }],
    ["MAKE = makeenv\nexport PATH=/tools:$PATH", "MAKE=makeenv", "makeenv"],
  ]) {
    testCase({ file, env }, () => {
      const made = plan(file, [], { env, paths });
      expect([made.make.path, made.args, exported(made).MAKE]).toEqual(["/bin/make", words(args), value]);
    });
  }
});

describe("any other missing make is not found", () => {
  for (const file of ["MAKE = makenv", "MAKE = ./makeenv", "MAKE = '/my tools/makeenv'", "MAKEENV_MAKE = makeenv"]) {
    testCase({ file }, () => expect(failure(file, [], { paths }).status).toBe(127));
  }
});

test("the explanation says why MAKE is a path", () => {
  const script = explain(plan("MAKE = makeenv", [], { paths }));
  expect(script).toContain(`\n# .makeenv:1: macro MAKE = ${SELF} (makeenv is not in PATH)\n`);
});

const FILES = {
  Makefile: "all:\n\t@$(MAKE) service\nservice:\n\t@cd api && $(MAKE)\nfails:\n\t@exit 1",
  "api/.makeenv": "A = api",
  "api/Makefile": "all:\n\t@cd db && $(MAKE)",
  "api/db/.makeenv": "A += db",
  "api/db/Makefile": "all:\n\t@echo $(A)",
};

/** A copy of the binary, in a new directory of this name. */
function copyInto(name) {
  const place = `${directory()}/${name}`;
  mkdirSync(place);
  copyFileSync(MAKEENV, `${place}/makeenv`);
  return quote(`${place}/makeenv`);
}

for (const [name, make] of MAKES) {
  describe(`with ${name} and no makeenv in PATH, $(MAKE) reads a service's file`, () => {
    // The system's own directories may hold an installed makeenv. bmake's built-in rules run uname and sed.
    const programs = [make, "echo", "uname", "sed"].map((program) => need(program)).join(" ");
    const setUp = `mkdir bin tools; ln -s ${programs} bin; ln -s "$MAKEENV" tools`;
    const build = (command, line = "MAKE = makeenv") =>
      bounded(`${setUp}; ln -s "$MAKEENV" tools/make; ${command}`, {
        cwd: directory({ ...FILES, ".makeenv": line }),
        env: { MAKEENV_MAKE: make === "make" ? "" : make, MAKEFLAGS: "-s" },
      });
    for (const command of [
      "PATH=$PWD/bin ./tools/makeenv",
      'PATH=$PWD/bin "$MAKEENV"',
      "rm tools/makeenv; PATH=$PWD/tools:$PWD/bin make",
      "cd tools; PATH=$PWD/../bin MAKEENV_SEARCH=1 ./makeenv -C ..",
    ]) {
      test(command, () => expect(build(command)).toEqual(succeeded("api db\n")));
    }
    // makeenv(5): bmake expands a $$ once more for each sub-make.
    for (const place of ["my tools", "it's; exit 1", "café", ...(make === "bmake" ? [] : ["$(error x)"])]) {
      test(`from a directory named ${place}`, () => {
        const command = `PATH=$PWD/bin ${utf8(copyInto(place))}`;
        expect(build(command, "MAKE = makeenv -k")).toEqual(succeeded("api db\n"));
        // The first make gets the -k too, unless MAKEENV_MAKE has named it.
        const { out } = build(`${command} fails all`, "MAKE = makeenv -k");
        expect(out.includes("api db\n")).toBe(make === "make");
      });
    }

    // The kernel names that makefile as the program that was run.
    test("but a makefile whose #! line names makeenv is not taken for it", () => {
      const script = "#!tools/makeenv -sf\nall:\n\t@echo started; $(MAKE) -C $$PWD/api";
      const execute = (PATH) =>
        bounded(`${setUp}; PATH=${PATH} ./build`, {
          cwd: directory({ ...FILES, ".makeenv": "MAKE = makeenv", build: script }),
          env: { MAKEENV_MAKE: make === "make" ? "" : make, MAKEENV_SEARCH: "1" },
        });
      expect(execute("$PWD/tools:$PWD/bin")).toEqual(succeeded("started\napi db\n"));
      const result = execute("$PWD/bin");
      // Where MAKEENV_MAKE names the make, it is the recipe that finds no makeenv.
      if (make === "make") expectRefusal(result, 127, "'makeenv' (from MAKE) was not found");
      else expect(result.out).toMatch(/^started\n\*\*\* Error code 127\n/);
    });
  });
}
