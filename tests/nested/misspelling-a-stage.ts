// A recipe's stage needs its dotenv file, in some project of the run. tests/missing-stages.ts has the rule.
import { API, builds, project, stops } from "../helpers/recursive-builds.ts";

const LIST = "MAKEENV_DOTENV = .env, .env.$(STAGE)";
const STAGED = `export STAGE ?= dev\n${LIST}`;
const files = (lines = STAGED, others = { ".env": "DB=base" }) => ({ ".makeenv": lines, ...others });
const MESSAGE = "STAGE chooses '.env.prd', but there is no such file";
const SERVICE = { ".env": "", "api/.makeenv": LIST, "api/.env": "DB=api" };

// biome-ignore format: a table
builds({
  "a stage with no file stops the run": [
    ...["$(MAKE) NEXT STAGE=prd", "STAGE=prd $(MAKE) NEXT", `${API} STAGE=prd`].map((recipe) => [project(files(), recipe, "$$DB"), stops(MESSAGE)]),
    ...[["makeenv", `${API} STAGE=prd`], ["makeenv STAGE=prd", API], ["STAGE=prd makeenv", API]].map(([command, recipe]) =>
      [project(files("export STAGE ?= dev\nMAKE = makeenv", SERVICE), recipe, "$$DB"), stops(MESSAGE), command]),
  ],
  "one project's file is enough": [
    ...[".env.prod", "api/.env.prod"].map((path) => [project(files(STAGED, { ...SERVICE, [path]: "" }), `${API} STAGE=prod`, "$$DB"), "api"]),
    [project(files(), ["$(MAKE) NEXT", API], "$$DB"), "base"],
  ],
  "the message's cures work": [
    [project(files(), [], "$$DB"), "base", "touch .env.prd; makeenv STAGE=prd"],
    [project(files("export STAGE ?= dev\nMAKEENV_DOTENV = .env, -.env.$(STAGE)"), "echo DB=made >.env.$(STAGE); $(MAKE) NEXT", "$$DB"),
      "made", "makeenv STAGE=prd"],
    [project(files(), [], "$$DB"), "base", "makeenv MAKEENV_DOTENV=.env,-.env.test"],
    [project(files("MAKEENV_DOTENV = ./-x", { "-x": "DB=dash" }), [], "$$DB"), "dash"],
  ],
  "looking at the default reads no pipe": [
    [project(files("export STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)", {}), [], ""), stops(MESSAGE), "mkfifo .env.dev; makeenv STAGE=prd"],
    [project({ ".env": "", lines: STAGED }, [], ""), stops(MESSAGE), "cat lines | MAKEENV_FILE=/dev/stdin makeenv STAGE=prd"],
  ],
});
