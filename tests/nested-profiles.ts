// Under MAKEENV_NESTED=, a service need not have the profile that it inherits. Any other has to exist.
import { describe, expect } from "bun:test";
import { testCase } from "./helpers/case-tables.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { bounded, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const BY_STAGE = "STAGE ?= dev\nMAKEENV_PROFILE = $(STAGE)";
const TO_API = "cd api && makeenv show MAKEENV_NESTED=";
const TARGETS = `show:\n\t@echo $(A)\nagain:\n\t@makeenv show MAKEENV_NESTED=\nservice:\n\t@${TO_API}\n`;

/** A root with these lines, whose profiles set no variable, and a service with these other files. */
const project = (root, others) => ({
  ".makeenv": root,
  ".makeenv.dev": "-k",
  ".makeenv.prod": "-k",
  "api/.makeenv": "A = api",
  ...others,
});

/** The root that chooses its profile by stage, and a service with this line too. */
const withLine = (line, others) => project(BY_STAGE, { "api/.makeenv": `A = api\n${line}`, ...others });

// Rows of: the files, and the command at the top. Each way makes dev the profile.
const WAYS = [
  ...["=", "?=", ":="].map((operator) => [`STAGE ?= dev\nMAKEENV_PROFILE ${operator} $(STAGE)`, "makeenv"]),
  ["export MAKEENV_PROFILE=${STAGE:-dev}", "makeenv"],
  ["", "makeenv MAKEENV_PROFILE=dev"],
  ["", "MAKEENV_PROFILE=prod,dev makeenv"],
];

// Rows of: the files, the recipe, the A that its run gets, and the command at the top.
// biome-ignore format: a table
const RUNS = [
  ...WAYS.flatMap(([root, command]) => [
    [project(root), TO_API, "api", command],
    [project(root, { "api/.makeenv.dev": "A += dev" }), TO_API, "api dev", command],
  ]),
  ...["cd api && MAKEENV_NESTED= makeenv show", "cd api && makeenv again", "cd api && makeenv again MAKEENV_NESTED=",
    "makeenv service STAGE=prod MAKEENV_NESTED=", "makeenv service MAKEENV_PROFILE=prod",
  ].map((recipe) => [project(BY_STAGE), recipe, "api"]),
  [withLine("MAKEENV_PROFILE ?= own"), TO_API, "api"],
  [withLine("MAKEENV_PROFILE += own", { "api/.makeenv.own": "A += own" }), TO_API, "api own"],
  [withLine("MAKEENV_PROFILE = own"), TO_API, "api", "makeenv MAKEENV_PROFILE=dev"],
];

// Rows of: the files, the recipe, and the profile that is missing.
// biome-ignore format: a table
const FAILS = [
  [project(BY_STAGE), "makeenv show STAGE=prdo MAKEENV_NESTED=", "prdo"],
  ...[`${TO_API} MAKEENV_PROFILE=prdo`, `${TO_API} MAKEENV_PROFILE=dev,prdo`, "cd api && MAKEENV_PROFILE=prdo makeenv show MAKEENV_NESTED=",
    "makeenv service MAKEENV_PROFILE=prdo MAKEENV_DOTENV=/dev/null",
  ].map((recipe) => [project(BY_STAGE), recipe, "prdo"]),
  [withLine("MAKEENV_PROFILE = own"), "cd api && makeenv again", "own"],
  [project(BY_STAGE, { "api/.makeenv.ci": "" }), "cd api && makeenv again MAKEENV_PROFILE=ci,prdo", "prdo"],
  [project(BY_STAGE), `${TO_API} MAKEENV_PROFILE=prod`, "prod"],
  [project(BY_STAGE), `${TO_API} 'MAKEENV_PROFILE=$$(NONE)'`, "$(NONE)"],
  ...["MAKEENV_PROFILE = own", "MAKEENV_PROFILE += own"].map((line) => [withLine(line), TO_API, "own"]),
  ...["MAKEENV_PROFILE = $(STAGE)", "export MAKEENV_PROFILE=dev"].map((line) => [withLine(line), TO_API, "dev"]),
];

for (const [name, make] of MAKES) {
  const env = { MAKEENV_MAKE: make, MAKEFLAGS: "-s", PATH: pathWith("makeenv") };
  const check = (files, recipe, command, expected) => {
    const file = { ...files, Makefile: `top:\n\t@${recipe}\n${TARGETS}`, "api/Makefile": TARGETS };
    testCase({ file, command }, () => expect(bounded(command, { cwd: directory(file), env })).toMatchObject(expected));
  };

  describe(`with ${name}, a service reads an inherited profile if it has the file`, () => {
    for (const [files, recipe, value, command = "makeenv"] of RUNS) {
      check(files, recipe, command, succeeded(`${value}\n`));
    }
  });

  describe(`with ${name} and no MAKEENV_NESTED=, a service gets the stage's profile as CAVEATS says`, () => {
    for (const [prefix, onBmake] of [
      ["", "api"],
      ["export ", "api dev"],
    ]) {
      const files = project(`STAGE ?= dev\n${prefix}MAKEENV_PROFILE = $(STAGE)`, { "api/.makeenv.dev": "A += dev" });
      check(files, "cd api && makeenv show", "makeenv", succeeded(`${make === "bmake" ? onBmake : "api dev"}\n`));
    }
  });

  describe(`with ${name}, any other missing profile is an error`, () => {
    for (const [files, recipe, profile] of FAILS) {
      const cause = profile.includes("$") ? "cannot work out the profile" : "MAKEENV_PROFILE names";
      check(files, recipe, "makeenv", { err: expect.stringContaining(`${cause} '${profile}'`) });
    }
  });
}
