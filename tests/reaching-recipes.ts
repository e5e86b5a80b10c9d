// A recipe's $(MAKE) leads to this binary, by default or by MAKE = makeenv, whether PATH has it or not.
import { describe, expect, test } from "bun:test";
import { copyFileSync, mkdirSync } from "node:fs";
import { explain } from "../makeenv.ts";
import { BSD, testCase, words } from "./helpers/case-tables.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { builds, GNU_ONLY, project } from "./helpers/recursive-builds.ts";
import { bounded, expectRefusal, quote, succeeded, utf8 } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, need } from "./helpers/scratch.ts";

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

describe("by default, MAKE is makeenv just where a value could go stale", () => {
  const LIST = "MAKEENV_DOTENV = .env";
  // biome-ignore format: a table
  for (const [lines, value, env] of [
    ...[LIST, "MAKEENV_PROFILE = ci", "export MAKEENV_PROFILE ?= ci", "export A = ${B}", "B = 1\nA := $(B)", "A := $(dir $(B))",
      "B = 1\nA := x\nA += $(B)"].map((lines) => [lines, SELF]),
    ["", SELF, { MAKEENV_DOTENV: ".env" }],
    ...["", "A = $(B)\nA += $(C)", "-j${JOBS:-4}", "export A += x\nB := $(B) x", "A := $(shell date)", "MAKEENV_DOTENV =",
      "export A = $HOME $PATH $PWD $(CURDIR) ${USER}"].map((lines) => [lines, undefined]),
    [`${LIST}\nMAKE = make`, "make"],
    [`export MAKE = gmake\n${LIST}`, "gmake"],
    [LIST, undefined, { MAKE: "gmake" }],
  ]) {
    const file = { ".makeenv": lines, ".makeenv.ci": "" };
    testCase({ file, env }, () => {
      const made = plan(file, [], { env, paths });
      expect([exported(made).MAKE, made.args.includes(`MAKE=${SELF}`)]).toEqual([value, false]);
    });
  }
  test("BSD make gets it as an argument", () =>
    expect(plan(LIST, [], { env: BSD, paths }).args).toEqual([`MAKE=${SELF}`]));
  test("the explanation says so", () =>
    expect(explain(plan(LIST, [], { paths }))).toContain(`\n# by default: export MAKE = ${SELF} (`));
  test("with no path to this program, it is looked up, or else left alone", () => {
    expect(exported(plan(LIST, [], { paths: { "/bin/makeenv": "makeenv" } })).MAKE).toBe("makeenv");
    expect(exported(plan(LIST))).toEqual({});
  });
});

const STAGED = {
  ".makeenv": "STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)",
  ".env.dev": "DB=dev",
  ".env.prod": "DB=prod",
};
const PROD = "$(MAKE) NEXT STAGE=prod";
/** A command that runs a copy of makeenv in this directory, with none in PATH. */
const fromCopyIn = (place) =>
  `mkdir bin '${place}'; ln -s $(type -P $MAKEENV_MAKE echo uname sed) bin; cp "$MAKEENV" '${place}'; PATH=$PWD/bin '${place}'/makeenv`;

// biome-ignore format: a table
builds({
  "the default stops no run": [
    [project(STAGED, `PATH=/usr/bin:/bin ${PROD}`, "$$DB"), "prod", 'mkdir bin; cp "$MAKEENV" bin; PATH=$PWD/bin:$PATH makeenv'],
    [project(STAGED, PROD, "$$DB"), "prod", fromCopyIn("a b")],
    [project(STAGED, `"$(MAKE)" NEXT STAGE=prod`, "$$DB"), "prod", "mkdir 'a b'; cp \"$MAKEENV\" 'a b'; PATH=\"$PWD/a b:$PATH\" makeenv"],
    [project(STAGED, PROD, "$$DB"), "dev", fromCopyIn("$a")],
    [project(STAGED, PROD, "$$DB"), "dev", "makeenv MAKE=$MAKEENV_MAKE"],
    [project(STAGED, [`cd api && ${PROD}`, "$(MAKE) NEXT"], "$$DB"), "prod",
      "ln -s $(command -v $MAKEENV_MAKE) .; MAKEENV_MAKE=./$MAKEENV_MAKE makeenv"],
    [project(STAGED, `MAKEENV_MAKE=none ${PROD}`, "$$DB"), { err: expect.stringContaining("'none' (from MAKEENV_MAKE) was not found") }],
  ],
});

// biome-ignore format: a table
builds({
  "the words after make's name are given once": [
    [project(STAGED, ["$(MAKE) NEXT", PROD], "$$DB", "MAKE += -f Makefile"), "prod"],
    [project(STAGED, ["$(MAKE) NEXT", PROD], "$$DB"), "prod", "MAKEENV_MAKE='make -j2' makeenv"],
    [project(STAGED, ["$(MAKE) NEXT", PROD], "$$DB $$A"), "prod 1", "MAKEENV_MAKE='env A=1 make' makeenv"],
  ],
}, GNU_ONLY);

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
