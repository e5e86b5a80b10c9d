// The recipes of NESTED RUNS in makeenv(1), alone and in every ordered pair, give what that page says.
import { expect, test } from "bun:test";
import { linesToCopy, subsection } from "../helpers/manual-pages.ts";
import { builds, steps } from "../helpers/recursive-builds.ts";

const RECIPES = linesToCopy(subsection("makeenv.1", "Giving a macro in a recipe")).map((line) => line.split(": ; "));

test("the page has the three recipes", () => {
  expect(RECIPES.map(([name]) => name)).toEqual(["deploy-prod", "test", "run-api"]);
});

const ROOT_FILES = {
  ".makeenv":
    "export STAGE ?= dev\nNS ?= ns-$(STAGE)\nMAKEENV_DOTENV = .env, .env.$(STAGE)\nMAKEENV_PROFILE = $(STAGE)",
  ".env": "DB=main\nURL=root@${DB}",
  ".env.dev": "DB=dev",
  ".env.prod": "DB=prod",
  ".env.test": "DB=test",
  ".makeenv.dev": "SIZE = 1",
  ".makeenv.prod": "SIZE = 3",
};

/** A service has no profiles, and no file for a stage. */
const service = (path) => ({
  [`${path}/.makeenv`]: "MAKEENV_DOTENV = .env",
  [`${path}/.env`]: `DB=own\nURL=${path}@\${DB}`,
  [`${path}/.env.test`]: "DB=test",
});

/** What the page says that these recipes give. */
function promised(names) {
  const stage = names.includes("deploy-prod") ? "prod" : "dev";
  // A typed list replaces the lists in the files, even those of a service further in.
  const loading = names.includes("test") ? names.slice(0, names.indexOf("test")) : names;
  const path = loading.flatMap((name) => (name === "run-api" ? "api" : [])).join("/");
  const listed = path ? "own" : stage;
  return `${stage} ns-${stage} ${path || "root"}@${names.includes("test") ? "test" : listed} ${stage === "prod" ? 3 : 1}`;
}

function row(recipes) {
  const commands = recipes.map(([, command]) => `${command.replace(/ (check|deploy)/, "")} NEXT`);
  const Makefile = steps(commands, "$(STAGE) $(NS) $$URL $(SIZE)");
  const makefiles = { Makefile, "api/Makefile": Makefile, "api/api/Makefile": Makefile };
  const files = { ...ROOT_FILES, ...service("api"), ...service("api/api"), ...makefiles };
  return [files, promised(recipes.map(([name]) => name))];
}

builds({
  "the manual's recipes combine": RECIPES.flatMap((first) => [[first], ...RECIPES.map((next) => [first, next])]).map(
    row,
  ),
});
