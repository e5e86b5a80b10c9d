// Under MAKEENV_NESTED=, a value that only a ?= of the same project gave is worked out again.
import { describe, expect, test } from "bun:test";
import { testCase } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { bounded, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const ANEW = "makeenv show STAGE=prod MAKEENV_NESTED=";
const BY_STAGE = "STAGE ?= dev\nX ?= ns-$(STAGE)";
const EXPORTED = "STAGE ?= dev\nexport X ?= ns-$(STAGE)";

/** A project with these lines in its two profiles, and these below the choice of one. */
const stages = (dev, prod, lines = "") => ({
  ".makeenv": `STAGE ?= dev\nMAKEENV_PROFILE = $(STAGE)\nMAKEENV_QUIET = nested\n${lines}`,
  ".makeenv.dev": dev,
  ".makeenv.prod": prod,
  secrets: "X=loaded",
});
const withLib = (root, lib) => ({ ".makeenv": root, "lib/.makeenv": lib });

// Rows of: the files or .makeenv, the recipe, the X that its run gets, and the command at the top.
// The target "deeper" runs ANEW, and "back" does that in the directory above. "again" reads the files again
// with no stage of its own, and "twice" leads there in the same way. "plain" is make itself.
// biome-ignore format: a table
const CASES = {
  "a default is worked out again": [
    [{ ".makeenv": "STAGE ?= dev\nFILE ?= .env.$(STAGE)\nMAKEENV_DOTENV = $(FILE)", ".env.dev": "X=dev", ".env.prod": "X=prod" }, ANEW, "prod"],
    [{ ...stages("X = dev", "X = prod"), ".makeenv": "STAGE ?= dev\nMAKEENV_PROFILE ?= $(STAGE)" }, ANEW, "prod"],
    ...[BY_STAGE, EXPORTED, `${EXPORTED}\nX ?=`, "STAGE ?= dev\nN ?= ns-$(STAGE)\nexport X = $(N)"].flatMap((text) =>
      [ANEW, "STAGE=prod MAKEENV_NESTED= makeenv show", "makeenv deeper", "plain deeper"].map((recipe) => [text, recipe, "ns-prod"])),
    ...["makeenv deeper STAGE=qa", "plain deeper STAGE=qa"].map((recipe) => [BY_STAGE, recipe, "ns-prod"]),
    ["STAGE ?= dev\nX ?= $(OWN)-$(STAGE)", ANEW, "own-prod"],
    [stages("N = 1\nX ?= $(N)-$(STAGE)", "N = 3\nX ?= $(N)-$(STAGE)"), "makeenv deeper STAGE=qa", "3-prod"],
    [BY_STAGE, "makeenv deeper STAGE=qa MAKEENV_NESTED=", "ns-prod"],
    [withLib(BY_STAGE, "OTHER ?= 1"), "cd lib && makeenv back", "ns-prod"],
  ],
  "it yields to a ?= and to a dotenv line": [
    ...["X ?= 1", "export X ?= 1", "X ?="].flatMap((dev) => [
      [stages(dev, "X ?= 3"), ANEW, "3"],
      [stages(dev, "export X ?= 3"), ANEW, "3"],
      [stages(dev, "MAKEENV_DOTENV = secrets"), ANEW, "loaded"],
      [{ ".makeenv": dev, secrets: "X=${X:-loaded}" }, `${ANEW} MAKEENV_DOTENV=secrets`, "loaded"],
    ]),
    [stages("X ?= 1", "X ?= 3\nX ?= 4"), ANEW, "3"],
    [stages("X ?= 1", "X ?= 3\nX += 4"), ANEW, "3 4"],
  ],
  "a value from the shell wins": [
    ...["X ?= 1", "export X ?= 1"].map((dev) => [stages(dev, "X ?= 3"), ANEW, "1", "X=1 makeenv"]),
    ...[BY_STAGE, EXPORTED, "X ?= 1"].flatMap((text) =>
      [[text, ANEW, "ns-dev", "X=ns-dev makeenv"], [text, ANEW, "ns-dev", "makeenv X=ns-dev"], [text, `X=mine ${ANEW}`, "mine"]]),
    [BY_STAGE, `MAKEFLAGS=-s ${ANEW}`, "typed", "makeenv X=typed"],
    [EXPORTED, `X='$$(STAGE)' ${ANEW}`, "prod"],
  ],
  "so does a recipe's own, at any depth": [
    ...["STAGE ?= dev", "export STAGE ?= dev", "export STAGE ?= dev\nSTAGE ?="].flatMap((line) => ["again", "twice"].map((target) =>
      [{ ".makeenv": `${line}\nMAKEENV_DOTENV = .env.$(STAGE)`, ".env.dev": "X=dev", ".env.prod": "X=prod" },
        `STAGE=prod makeenv ${target} MAKEENV_NESTED=`, "prod"])),
    [BY_STAGE, "STAGE=prod makeenv twice MAKEENV_NESTED=", "ns-prod"],
    ...[BY_STAGE, EXPORTED].map((text) => [withLib(text, "X ?= lib"), "cd lib && X=mine makeenv back", "mine"]),
    [stages("export X ?= 1", "export X ?= 3"), "X=2 makeenv one MAKEENV_NESTED=", "1"],
  ],
  "but a default yields if no run on the way has given make another value": [
    [withLib(BY_STAGE, "OTHER = 1"), "cd lib && X=ignored makeenv back", "ns-prod"],
    [withLib(EXPORTED, "X ?= lib"), "cd lib && makeenv back", "ns-prod"],
    [withLib(BY_STAGE, "X ?= lib\nMAKEENV_QUIET = expanded-twice"), "cd lib && makeenv back", "ns-prod"],
    [BY_STAGE, "makeenv deeper MAKEENV_NESTED=", "ns-prod"],
    ["STAGE ?= dev\nexport X ?= ${EXTRA} -D$(STAGE)", ANEW, "-Dprod"],
  ],
  "a value that another line has given wins too": [
    ...["X = 1", "export X=1", "X ?= 1\nX = 1", "X ?=\nX += 1", "MAKEENV_DOTENV = secrets\nX ?= loaded"].map((dev) =>
      [stages(dev, "X ?= 3"), ANEW, dev.includes("secrets") ? "loaded" : "1"]),
    [{ ...stages("X ?= 1", "X ?= 3"), "lib/.makeenv": "X = 1" }, "cd lib && makeenv back", "1"],
  ],
  "without MAKEENV_NESTED=, nothing changes": [
    ...["X ?= 3", "export X ?= 3", "MAKEENV_DOTENV = secrets"].map((prod) =>
      [stages("X ?= 1", prod), "makeenv show MAKEENV_PROFILE=prod", "1"]),
    [stages("X ?= 1", ""), "makeenv show MAKEENV_DOTENV=secrets", "1"],
  ],
  "another project's default stays": [
    [withLib("export X ?= -O2", "X ?= -O0"), "cd lib && makeenv show MAKEENV_NESTED=", "-O2"],
    [withLib("export X ?= -O2", "export X ?= -O0\nexport X += -g"), "cd lib && makeenv show MAKEENV_NESTED=", "-O2 -g"],
    [{ ".makeenv": "X ?= 1", other: "X ?= 3" }, `${ANEW} MAKEENV_FILE=other`, "1"],
  ],
  "a default that no line replaces stays": [
    ...["X ?= 1", "export X ?= 1"].map((dev) => [stages(dev, ""), ANEW, "1"]),
    [stages("Y ?= 1", "export X = y$(Y)"), ANEW, "y1"],
    [stages("X ?= 1", "X += 2"), ANEW, "1 2"],
    [stages("export X ?= 1", "export X += 2"), ANEW, "1 2"],
  ],
};

const TARGETS = `OWN = own
show:
\t@echo $(X)
deeper:
\t@${ANEW}
back:
\t@cd .. && ${ANEW}
again:
\t@makeenv show MAKEENV_NESTED=
twice:
\t@makeenv again MAKEENV_NESTED=
one:
\t@X=1 ${ANEW}
`;

for (const [name, make] of MAKES) {
  const env = { MAKEENV_MAKE: make, MAKEFLAGS: "-s", PATH: pathWith("makeenv") };
  for (const [subject, rows] of Object.entries(CASES)) {
    describe(`with ${name}, ${subject}`, () => {
      for (const [given, recipe, value, command = "makeenv"] of rows) {
        const files = typeof given === "string" ? { ".makeenv": given } : given;
        const Makefile = `top:\n\t@${recipe.replace("plain", make)}\n${TARGETS}`;
        const file = { ...files, Makefile, "lib/Makefile": TARGETS };
        testCase({ file, command }, () =>
          expect(bounded(command, { cwd: directory(file), env })).toEqual(succeeded(`${value}\n`)),
        );
      }
    });
  }
}

test("the entries for defaults come last, and push out no others", () => {
  const lines = (count, operator) => Array.from({ length: count }, (_, n) => `VARIABLE_${n} ${operator} x`).join("\n");
  const origins = (text, env) => plan(`export URL = \${DB}\n${text}`, [], { env }).changes.get("MAKEENV_ORIGINS");
  expect(origins(lines(3000, "?="))).toBe(origins(lines(3000, "=")));
  expect(origins(lines(30, "?="))).toStartWith(`${origins(lines(30, "="))} default:VARIABLE_0=`);
  const inherited = { MAKEENV_ORIGINS: origins(lines(1500, "?=")) };
  const withoutDefaults = { MAKEENV_ORIGINS: origins(lines(1500, "=")) };
  expect(origins(lines(4000, "="), inherited)).toBe(origins(lines(4000, "="), withoutDefaults));
});
