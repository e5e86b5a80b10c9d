// A variable that chooses only dotenv files that are missing stops the run, where it would take the wrong values.
import { gives, refuses } from "./helpers/case-tables.ts";
import { builds, project, stops } from "./helpers/recursive-builds.ts";

const LIST = "MAKEENV_DOTENV = .env, .env.$(STAGE)";
const STAGED = `export STAGE ?= dev\n${LIST}`;
const files = (lines = STAGED, others = { ".env": "DB=base" }) => ({ ".makeenv": lines, ...others });
const MESSAGE =
  "STAGE chooses '.env.prd', but there is no such file; check the spelling, create the file even if empty";

// biome-ignore format: a table
refuses("a stage with no dotenv file", [
  ...[STAGED, `STAGE ?= dev\n${LIST}`, "export MAKEENV_DOTENV=.env,.env.${STAGE:-dev}",
    "export STAGE ?= dev\nexport F = .env.$(STAGE)\nMAKEENV_DOTENV = .env, $(F)",
  ].flatMap((lines) => [[files(lines), "STAGE=prd", MESSAGE], [files(lines), "", MESSAGE, { STAGE: "prd" }]]),
  [files(LIST), "STAGE=prd", MESSAGE],
  [files(), "", "STAGE chooses '.env.'", { STAGE: "" }],
  [files("STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)", { ".env.dev": "" }), "STAGE=prd", `.makeenv:2: ${MESSAGE}`],
  [files("MAKEENV_DOTENV = .env\nMAKEENV_DOTENV = .env.$(STAGE)", { ".env": "STAGE=dev" }), "", MESSAGE, { STAGE: "prd" }],
  [files(`${STAGED}, .env.$(REGION)\nexport REGION ?= eu`, { ".env": "", ".env.us": "" }), "STAGE=prd REGION=us", MESSAGE],
  [files("STAGE ?= dev\nMAKEENV_DOTENV = .env\nMAKEENV_PROFILE = $(STAGE)", { ".env": "", ".makeenv.dev": "", ".makeenv.prd": "MAKEENV_DOTENV += .env.prd" }),
    "STAGE=prd", `.makeenv.prd:1: ${MESSAGE}`],
]);

// biome-ignore format: a table
gives("these runs go on", [
  [files(STAGED, {}), "STAGE=prd", "STAGE=prd"],
  [files(), "", ""],
  [files(), "STAGE=dev", "STAGE=dev"],
  [{ ...files(), ".makeenv.local": "export STAGE=mine" }, "", ""],
  [files(`STAGE = dev\n${LIST}`), "", "STAGE=dev", { STAGE: "prd" }],
  [files(LIST), "", "", { STAGE: "prd" }],
  [files("MAKEENV_DOTENV = .env, .env.$(USER)"), "", "", { USER: "me" }],
  [files("MAKEENV_DOTENV = .env, .env.$(USER)"), "USER=you", "USER=you", { USER: "me" }],
  [files(`${STAGED}, .env.$(STAGE).local`, { ".env": "", ".env.prod": "" }), "STAGE=prod", "STAGE=prod"],
  [files(`${STAGED}, .env.local`, { ".env": "", ".env.prod": "" }), "STAGE=prod", "STAGE=prod"],
  ...["-.env.$(STAGE)", "- .env.$(STAGE)"].map((name) => [files(`export STAGE ?= dev\nMAKEENV_DOTENV = .env, ${name}`), "STAGE=prd", "STAGE=prd"]),
  [files(), "-npq __BASH_MAKE_COMPLETION__=1", "-npq __BASH_MAKE_COMPLETION__=1", { STAGE: "prd" }],
]);

const API = "cd api && $(MAKE) NEXT";
const SERVICE = { ".env": "", "api/.makeenv": LIST, "api/.env": "DB=api" };

// biome-ignore format: a table
builds({
  "so it is for a recipe's stage": [
    ...["$(MAKE) NEXT STAGE=prd", "STAGE=prd $(MAKE) NEXT", `${API} STAGE=prd`].map((recipe) => [project(files(), recipe, "$$DB"), stops(MESSAGE)]),
    ...[["makeenv", `${API} STAGE=prd`], ["makeenv STAGE=prd", API], ["STAGE=prd makeenv", API]].map(([command, recipe]) =>
      [project(files("export STAGE ?= dev\nMAKE = makeenv", SERVICE), recipe, "$$DB"), stops(MESSAGE), command]),
  ],
  "one project's file is enough": [
    ...[".env.prod", "api/.env.prod"].map((path) => [project(files(STAGED, { ...SERVICE, [path]: "" }), `${API} STAGE=prod`, "$$DB"), "api"]),
    [project(files(STAGED, { "api/.makeenv": "MAKEENV_DOTENV = .env", "api/.env": "DB=api" }), API, "$$DB"), "api", "makeenv STAGE=prd"],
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
