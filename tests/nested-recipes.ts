// The recipes of "Nested runs" in makeenv(1), alone and in every ordered pair, give what that page says.
import { describe, expect, test } from "bun:test";
import { MAKES } from "./helpers/installed-makes.ts";
import { linesToCopy, subsection } from "./helpers/manual-pages.ts";
import { bounded, pathWith } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const ANEW = " MAKEENV_NESTED=";
const RULES = linesToCopy(subsection("makeenv.1", "Nested runs")).map((line) => line.split(": ; "));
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
