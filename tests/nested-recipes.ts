// The recipes of "Nested runs" in makeenv(1), alone and in every ordered pair, give what that page says.
import { describe, expect, test } from "bun:test";
import { MAKES } from "./helpers/installed-makes.ts";
import { linesToCopy, quotedIn, subsection } from "./helpers/manual-pages.ts";
import { bounded, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const ANEW = " MAKEENV_NESTED=";
const PAGE = subsection("makeenv.1", "Nested runs");
const RULES = linesToCopy(PAGE).map((line) => line.split(": ; "));
// The page also says when to add MAKEENV_NESTED= to those that lack it.
const RECIPES = RULES.flatMap(([name, command]) =>
  (command.endsWith(ANEW) ? [command] : [command, command + ANEW]).map((command) => ({ name, command })),
);

test("the page has the three recipes", () => {
  expect(RULES.map(([name]) => name)).toEqual(["test", "deploy-prod", "run-api"]);
});

const ROOT_FILES = {
  ".env": "DB=main\nPASS=team\nURL=${PASS}@${DB}",
  ".env.local": "PASS=mine",
  ".env.dev": "DB=dev",
  ".env.prod": "DB=prod",
  ".env.test": "DB=test",
  ".makeenv.dev": "SIZE = 1",
  ".makeenv.prod": "SIZE = 3",
};
const LINES = "MAKE = makeenv\nSTAGE ?= dev\nNS ?= ns-$(STAGE)\nMAKEENV_DOTENV = .env, .env.local, .env.$(STAGE)";

/** A service has no profiles, and no file for a stage. */
const service = (path) => ({
  [`${path}/.makeenv`]: `OWNER = ${path}\nMAKEENV_DOTENV = .env`,
  [`${path}/.env`]: `DB=own\nURL=${path}@\${DB}`,
  [`${path}/.env.test`]: "DB=test",
});

/** A makefile in which each recipe leads to the next, and the last to a target that shows the values. */
function chain(recipes) {
  const rules = recipes.map(({ command }, index) => {
    const toNext = command.replace(/(?<=\$\(MAKE\))( check| deploy)?/, ` step${index + 1}`);
    return `step${index}: ; @${toNext}`;
  });
  return [...rules, `step${recipes.length}: ; @echo $(STAGE) $(NS) $$URL $(OWNER) $(SIZE)`].join("\n");
}

/** What the page says that these recipes give. */
function promised(names, hasProfile, make) {
  const path = names
    .filter((name) => name === "run-api")
    .map(() => "api")
    .join("/");
  const stage = names.includes("deploy-prod") ? "prod" : "dev";
  // Only the directory's own files are read again, so from within a service, the root's stay at dev.
  const rootStage = names[0] === "run-api" ? "dev" : stage;
  // bmake hands down macros expanded.
  const ns = `ns-${make === "bmake" ? rootStage : stage}`;
  // A typed list replaces the lists in the files, even a service's own.
  const listed = path ? "own" : stage;
  const url = `${path || "mine"}@${names.includes("test") ? "test" : listed}`;
  const size = hasProfile && { dev: 1, prod: 3 }[rootStage];
  const out = `${[stage, ns, url, path || "root", size].filter(Boolean).join(" ")}\n`;
  const warning = /^makeenv: warning: a recipe changes STAGE, .* already set SIZE; .*\[nested\]\n$/;
  return { status: 0, out, err: hasProfile && rootStage !== stage ? expect.stringMatching(warning) : "" };
}

const PROFILES = [
  ["no profile", ""],
  ["the stage's profile", "MAKEENV_PROFILE = $(STAGE)"],
  ["the stage's profile exported", "export MAKEENV_PROFILE = $(STAGE)"],
];
const ORDERS = RECIPES.flatMap((first) => [[first], ...RECIPES.map((second) => [first, second])]);

for (const [title, make] of MAKES) {
  const env = { MAKEENV_MAKE: make, MAKEFLAGS: "-s", PATH: pathWith("makeenv") };
  for (const [profile, line] of PROFILES) {
    describe(`with ${title} and ${profile} at the root`, () => {
      for (const recipes of ORDERS) {
        test(recipes.map(({ command }) => command).join(", then "), () => {
          const Makefile = chain(recipes);
          const makefiles = { Makefile, "api/Makefile": Makefile, "api/api/Makefile": Makefile };
          const services = { ...service("api"), ...service("api/api") };
          const cwd = directory({
            ...ROOT_FILES,
            ".makeenv": `${LINES}\nOWNER ?= root\n${line}`,
            ...services,
            ...makefiles,
          });
          const names = recipes.map(({ name }) => name);
          expect(bounded("makeenv", { cwd, env })).toEqual(promised(names, line !== "", make));
        });
      }
    });
  }
}

const quoted = (start) => quotedIn(PAGE).find((text) => text.startsWith(start));
const RUN_API = Object.fromEntries(RULES)["run-api"];

/** A root with two stages, whose first recipe is `recipe`, and a service with this `line`. */
const staged = (recipe, line, prefix) => ({
  ".makeenv": `MAKE = makeenv\nSTAGE ?= dev\nMAKEENV_DOTENV = ${quoted(".env, ")}\n${prefix}MAKEENV_PROFILE = $(STAGE)`,
  ".makeenv.dev": "",
  ".makeenv.prod": "",
  ".env": "HOST=localhost\nDB=main\nURL=${HOST}/${DB}",
  ".env.prod": "HOST=prodhost",
  Makefile: `top: ; @${recipe}\nrun-api: ; @${RUN_API}`,
  "api/.makeenv": `SIZE = 1\n${line}`,
  "api/.makeenv.prod": "SIZE = 3",
  "api/.env": "DB=api",
  "api/Makefile": "all: ; @echo $(STAGE) $(SIZE) $$URL",
});

for (const [title, make] of MAKES) {
  describe(`with ${title}, a service under a root with stages`, () => {
    const env = { MAKEENV_MAKE: make, MAKEFLAGS: "-s", PATH: pathWith("makeenv") };
    // As CAVEATS asks.
    const prefix = make === "bmake" ? "export " : "";
    const build = (command, recipe, line = "") =>
      bounded(command, { cwd: directory(staged(recipe, line, prefix)), env });

    test("gets the stage that the root has switched to", () => {
      expect(build("makeenv", quoted("$(MAKE) run-api"))).toEqual(succeeded("prod 3 prodhost/main\n"));
    });

    test("keeps the old stage's files, with the warning, if one line takes both steps", () => {
      const { out, err } = build("makeenv", quoted("cd api && $(MAKE) STAGE"));
      expect(out).toBe("prod 1 localhost/main\n");
      expect(err).toMatch(/^makeenv: warning: a recipe changes STAGE, .*\[nested\]\n$/);
    });

    test("builds a URL again on the stage's host only if it lists all of the root's files", () => {
      const listing = (list) => build("makeenv STAGE=prod", RUN_API + ANEW, `MAKEENV_DOTENV = ${list}`);
      expect(listing(quoted("../.env, "))).toEqual(succeeded("prod 3 prodhost/api\n"));
      expect(listing("../.env, .env")).toEqual(succeeded("prod 3 localhost/api\n"));
    });
  });
}
