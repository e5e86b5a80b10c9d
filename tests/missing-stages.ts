// A variable that chooses only dotenv files that are missing stops the run, and so does a list that would lose.
import { gives, refuses } from "./helpers/case-tables.ts";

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
  [files(`export STAGE = dev\nSTAGE += prd\n${LIST}`), "STAGE=prd", MESSAGE],
  [files(LIST), "", MESSAGE, { STAGE: "prd" }],
  [files(STAGED, {}), "STAGE=prd", MESSAGE],
  [files(`${LIST}\nexport TAG = $(STAGE)`), "STAGE=prd", MESSAGE],
  [{ ...files(), ".makeenv.local": "export STAGE=prd" }, "", MESSAGE],
  [files(`export STAGE=\${STAGE:-dev}\n${LIST}`), "", MESSAGE, { STAGE: "prd" }],
  [files("export MAKEENV_DOTENV=.env${STAGE:+,.env.$STAGE}"), "STAGE=prd", MESSAGE],
  [files("", { ".makeenv.ci": "MAKEENV_DOTENV = .env.ci" }), "MAKEENV_PROFILE=ci", "MAKEENV_PROFILE chooses '.env.ci'"],
  [files(), "", "STAGE chooses '.env.'", { STAGE: "" }],
  [files("STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)", { ".env.dev": "" }), "STAGE=prd", `.makeenv:2: ${MESSAGE}`],
  [files("MAKEENV_DOTENV = .env\nMAKEENV_DOTENV = .env.$(STAGE)", { ".env": "STAGE=dev" }), "", MESSAGE, { STAGE: "prd" }],
  [files(`${STAGED}, .env.$(REGION)\nexport REGION ?= eu`, { ".env": "", ".env.us": "" }), "STAGE=prd REGION=us", MESSAGE],
  [files("STAGE ?= dev\nMAKEENV_DOTENV = .env\nMAKEENV_PROFILE = $(STAGE)", { ".env": "", ".makeenv.dev": "", ".makeenv.prd": "MAKEENV_DOTENV += .env.prd" }),
    "STAGE=prd", `.makeenv.prd:1: ${MESSAGE}`],
]);

// biome-ignore format: a table
gives("these runs go on", [
  [files(STAGED, {}), "", ""],
  [files("export MAKEENV_DOTENV=.env.${STAGE:-dev}"), "", ""],
  [files(STAGED, {}), "STAGE=prd MAKEENV_DOTENV=", "STAGE=prd MAKEENV_DOTENV="],
  ...["STAGE ?= dev", "STAGE = $(D)\nD = dev", "export STAGE=${STAGE:-dev}"].map((line) =>
    [files(`export MAKEENV_QUIET=1\n${line}\n${LIST}`), "STAGE=dev -k", line.startsWith("export") ? "-k STAGE=dev" : ["-k", ...line.replace(/ \??= /g, "=").split("\n"), "STAGE=dev"]]),
  [files("export MAKEENV_DOTENV=.env.${STAGE-dev}"), "", "", { STAGE: "dev" }],
  [files("export F = .env.a,\nexport F += .env.b\nMAKEENV_DOTENV = $(F)"), "", ""],
  [{ ...files(), ".makeenv.on-linux": "export STAGE = linux" }, "STAGE=linux", "STAGE=linux"],
  [files(`MAKEENV_DOTENV = .env\n${LIST}`, { ".env": "STAGE=mine" }), "", "", { STAGE: "mine" }],
  [files(), "", ""],
  [files(), "STAGE=dev", "STAGE=dev"],
  [{ ...files(), ".makeenv.local": "export STAGE=dev" }, "", ""],
  [files(`STAGE = dev\n${LIST}`), "", "STAGE=dev", { STAGE: "prd" }],
  [files("MAKEENV_DOTENV = .env, .env.$(USER)"), "", "", { USER: "me" }],
  [files("MAKEENV_DOTENV = .env, .env.$(USER)"), "USER=you", "USER=you", { USER: "me" }],
  [files(`${STAGED}, .env.$(STAGE).local`, { ".env": "", ".env.prod": "" }), "STAGE=prod", "STAGE=prod"],
  [files(`${STAGED}, .env.local`, { ".env": "", ".env.prod": "" }), "STAGE=prod", "STAGE=prod"],
  ...["-.env.$(STAGE)", "- .env.$(STAGE)"].map((name) => [files(`export STAGE ?= dev\nMAKEENV_DOTENV = .env, ${name}`), "STAGE=prd", "STAGE=prd"]),
  [files(), "-npq __BASH_MAKE_COMPLETION__=1", "-npq __BASH_MAKE_COMPLETION__=1", { STAGE: "prd" }],
]);

const SHELLS = { MAKEENV_DOTENV: ".env.test" };
const both = (lines, others) => files(lines, { ".env": "DB=dev", ".env.test": "DB=test", ...others });
const SLIP = ".env:1: this line would replace the DB of '.env.test', which only the shell lists; give";

refuses("a project's file may not change what the shell's list has given", [
  [both("MAKEENV_DOTENV = .env"), "", SLIP, SHELLS],
  [both("MAKEENV_DOTENV = .env"), "", SLIP, { MAKEENV_DOTENV: ".env,.env.test" }],
]);

gives("but these do not", [
  [both("MAKEENV_DOTENV = .env"), "MAKEENV_DOTENV=.env.test", "MAKEENV_DOTENV=.env.test", SHELLS],
  [both("MAKEENV_DOTENV = .env.test, .env"), "", "", SHELLS],
  [both("MAKEENV_DOTENV = .env", { ".env": "DB=test\nA=1" }), "", "", SHELLS],
  [both("MAKEENV_DOTENV = .env"), "DB=typed", "DB=typed", SHELLS],
  [both("export DB = own"), "", "", SHELLS],
  [both(""), "", "", { MAKEENV_DOTENV: ".env.test,.env" }],
]);
