// A GNU make that a recipe starts without makeenv stops, if it would have one stage's name and another's values.
import { builds, GNU_ONLY, PLAIN, PROD, project, SAME, stops, withStages } from "../helpers/recursive-builds.ts";

const staged = (recipes, head = "", lines = "") => project(withStages(lines), recipes, "$$DB", head);
const changed = (name) => stops(`makeenv: ${name} has changed since the files were loaded`);
const STOPS = changed("STAGE");
const NO_LINK = "PATH := $(dir $(PLAIN)):/usr/bin:/bin";
const URL = "export URL = ${DB}$(HOME)";
const ODD = "a$(error x),b)#'";

// biome-ignore format: a table
builds({
  "it stops if the stage has changed": [
    ...[`${PLAIN} STAGE=prod`, `STAGE=prod ${PLAIN}`, `${PLAIN} -n STAGE=prod`, `${PLAIN} -e STAGE=prod`, `${PLAIN} STAGE=`,
      `${PLAIN} STAGE=devdev`, [PLAIN, PROD], [PROD, `${PLAIN} STAGE=dev`]].map((recipes) => [staged(recipes), STOPS]),
    [staged(PROD, NO_LINK), STOPS],
    [staged(PLAIN, "step0: export STAGE = prod"), STOPS],
    [staged(`${PLAIN} STAGE=prod`, "export"), STOPS, "makeenv -e"],
    [staged(PROD), STOPS, "makeenv MAKE=$PLAIN"],
    ...["$(MAKE)", "makeenv"].map((make) => [staged(`MAKEENV_ORIGINS=damaged ${make} NEXT STAGE=prod`), STOPS]),
  ],
  "so it does for every name that chose a file": [
    ...["MAKEENV_PROFILE", "MAKEENV_DOTENV"].map((name) => [staged(`${PLAIN} ${name}=x`), changed(name)]),
    ...["export MAKEENV_DOTENV = .env.${STAGE:-dev}", "export STAGE ?= dev\nexport F = .env.$(STAGE)\nMAKEENV_DOTENV = $(F)",
      "STAGE ?= dev\nMAKEENV_PROFILE = $(STAGE)"].map((lines) =>
      [{ ...staged(`${PLAIN} STAGE=prod`), ".makeenv": lines, ".makeenv.dev": "" }, STOPS]),
    [{ ...staged(`${PLAIN} my-app.stage=prod`), ".makeenv": "my-app.stage = dev\nMAKEENV_DOTENV = .env.$(my-app.stage)" },
      changed("my-app.stage")],
  ],
  "the message's advice works": [
    [staged("makeenv NEXT STAGE=prod", "", ""), "prod"],
    [staged(`${PLAIN} STAGE=prod`), stops("; write makeenv in that recipe to load them again or put MAKEENV_FILE= before")],
    [staged(`MAKEENV_FILE= STAGE=prod sh -c '${PLAIN}'`), "dev"],
  ],
  "a $(MAKE) that has lost the link stops for any macro that the files have read": [
    ...["", "DB = dev"].flatMap((line) => [
      [staged(`${SAME} DB=test`, NO_LINK, `${line}\n${URL}`), changed("DB")],
      [staged(`${SAME} OTHER=1 HOME=/`, NO_LINK, `${line}\n${URL}`), "dev"],
      [staged(`${PLAIN} DB=test`, "", `${line}\n${URL}`), "test"],
      [staged([SAME, SAME], NO_LINK, `${line}\n${URL}`), "typed", "makeenv DB=typed"],
    ]),
    ...["DB = $(STAGE)", "DB := $(strip dev)"].map((line) => [staged(SAME, NO_LINK, `${URL}\n${line}\nMAKEENV_QUIET = 1`), "dev"]),
    [project(withStages(`DB ?= x\n${URL}`), [], "$${MAKEENV_CHOSE_DB-none}"), "none"],
    [staged([], "", URL), "extra", "MAKEENV_MAKE='make DB=extra' makeenv"],
  ],
  "a makefile that only adds to PATH keeps the link first": [
    [staged([SAME, PROD], "export PATH := /usr/bin:$(PATH)"), "prod"],
    [project(withStages(), SAME, "$$(echo $$PATH | cut -d: -f2,3) $$(echo $$PATH | grep -o /cache/ | wc -l)", "PATH := /own:$(PATH)"), "/own:/own 1"],
  ],
  "a makefile may print all its variables": [
    [staged([], "show = $(if $($1),)\n$(foreach v,$(filter-out show,$(.VARIABLES)),$(call show,$v))"), "dev"],
    [project(withStages(URL), [], "$(sort $(filter-out $(OLD),$(filter MAKEENV% DB2,$(.VARIABLES))))", "OLD := $(.VARIABLES)\nDB2 = 1\nDB = 2"), "DB2"],
  ],
  "it runs if the stage is the same, or unset": [
    [staged([SAME, PLAIN], "", "X := $(shell echo x)\nMAKEENV_DOTENV += -.env.$(X)\nMAKEENV_QUIET = 1"), "dev"],
    [{ ...staged(`${PLAIN} ENV=x`), ".makeenv": "export STAGE ?= ${ENV}\nMAKEENV_DOTENV = .env.$(STAGE)" }, "prod", "makeenv STAGE=prod"],
    ...[PLAIN, `${PLAIN} STAGE=dev`, `${PLAIN} OTHER=1`, `unset STAGE; ${PLAIN}`, `HOME=/ ${PLAIN}`, `${PLAIN} --warn-undefined-variables`,
      `MAKEENV_FILE= ${PLAIN} STAGE=prod`].map((recipe) => [staged([recipe, SAME]), "dev"]),
    [staged([PROD, PLAIN, PLAIN]), "prod"],
    [staged([SAME, PLAIN], "", "S = prod\nSTAGE = $(S)\nMAKEENV_DOTENV = .env.$(STAGE)\nMAKEENV_QUIET = 1"), "prod"],
    [{ ...staged([SAME, PLAIN]), ".makeenv": "export F = ${STAGE:+.env.prod}\nMAKEENV_DOTENV = $(F)", odd: ODD },
      "prod", "STAGE=$(cat odd) makeenv"],
  ],
  "a user's own MAKEFILES is still read": [
    [project(withStages("", { "own.mk": "A = own" }), [SAME, PLAIN], "$(A) [$(MAKEFILES)]"), "own [own.mk]", "MAKEFILES=own.mk makeenv"],
    [project(withStages("export MAKEFILES = own.mk", { "own.mk": "A = own" }), [PROD, SAME], "$(A) [$(MAKEFILES)]"), "own [own.mk]"],
    [project(withStages(), [], "$(strip $(MAKEFILES) $(MAKEFILE_LIST))", "MAKEFILES += list\nstep0: STAGE = other"), "list Makefile"],
  ],
}, GNU_ONLY);
