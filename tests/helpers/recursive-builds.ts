// Turns tables of recursive builds into tests, with the compiled binary and each real make.
import { describe, expect } from "bun:test";
import { testCase } from "./case-tables.ts";
import { MAKES } from "./installed-makes.ts";
import { bounded, pathWith, succeeded } from "./run-makeenv.ts";
import { directory, need } from "./scratch.ts";

/**
 * As under the alias: makeenv is in PATH, and make gets no option. For recipes, BARE is the make's name,
 * and PLAIN its path, which passes makeenv by.
 */
export const aliasFor = (make) => ({
  MAKEENV_MAKE: make === "make" ? undefined : make,
  PATH: pathWith("makeenv"),
  BARE: make,
  PLAIN: need(make),
});

/** Runs a command in a new tree. What it prints has TOP for the tree, and lacks GNU make's notes on directories. */
export function build(files, command, env) {
  const cwd = directory(files);
  const result = bounded(command, { cwd, env });
  const out = result.out.replace(/^.*: (Entering|Leaving) (an unknown )?directory.*\n/gm, "");
  return { ...result, out: out.replaceAll(cwd, "TOP") };
}

export const rule = (recipe, target = "all") => `${target}:\n\t@${recipe}\n`;

export const URL = "export URL = pg/${DB}";
export const LIST = "MAKEENV_DOTENV = .env.$(STAGE)";
export const DOTENVS = { ".env.dev": "DB=dev\nDEBUG=1", ".env.prod": "DB=prod" };

// Recipes for `steps`.
export const SAME = "$(MAKE) NEXT";
export const PROD = "$(MAKE) NEXT STAGE=prod";
export const API = "cd api && $(MAKE) NEXT";
export const PLAIN = "$$PLAIN NEXT";

/** A project with two stages, whose .makeenv goes on with these lines. */
export const withStages = (lines = "", others = {}) => ({
  ".makeenv": `export STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)\n${lines}`,
  ".env.dev": "DB=dev",
  ".env.prod": "DB=prod",
  ...others,
});

/** The same, where STAGE is a macro and only dev has DEBUG. */
export const staged = (lines = "", others = {}) => ({
  ...withStages("", { ".env.dev": "DB=dev\nDEBUG=1", ...others }),
  ".makeenv": `STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)\n${lines}`,
});

/** The same, with these lines in the profile of each stage. */
export const profiled = (dev, prod, lines = "") =>
  staged(`MAKEENV_PROFILE = $(STAGE)\n${lines}`, { ".makeenv.dev": dev, ".makeenv.prod": prod });

/** A makefile in which each recipe's NEXT is the next one's target. The last prints `text`. */
export function steps(recipes, text, head = "") {
  const rules = recipes.map((recipe, index) => `step${index}:\n\t@${recipe.replaceAll("NEXT", `step${index + 1}`)}\n`);
  return `${head}\n${rules.join("")}step${recipes.length}:\n\t@echo "${text}"\n`;
}

/** These files, with that makefile in the root and in api. */
export function project(files, recipes, text, head) {
  const Makefile = steps([recipes].flat(), text, head);
  return { ...files, Makefile, "api/Makefile": Makefile };
}

/**
 * `tables` has, for each subject, rows of: the files, what the build prints, and the command at the top.
 * In place of what it prints, a row may have part of the result.
 */
export function builds(tables, makes = MAKES, environmentFor = aliasFor) {
  for (const [name, make] of makes) {
    const env = environmentFor(make);
    for (const [subject, rows] of Object.entries(tables)) {
      describe(`with ${name}, ${subject}`, () => {
        for (const [file, shown, command = "makeenv"] of rows) {
          const expected = typeof shown === "string" ? succeeded(`${shown}\n`) : shown;
          testCase({ file, command }, () => expect(build(file, command, env)).toMatchObject(expected));
        }
      });
    }
  }
}

export const GNU_ONLY = MAKES.filter(([, make]) => make === "make");

/** The result of a build in which some run refuses to go on, with this in its message. */
export const stops = (part) => ({
  err: expect.stringContaining(part),
  out: expect.stringMatching(/^$|Error code 125|^\nStop\./),
});
