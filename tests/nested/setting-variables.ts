// What a nested run makes of the variables that makefiles and recipes have set, added to or unexported.
import {
  API,
  builds,
  DOTENVS,
  GNU_ONLY,
  LIST,
  PLAIN,
  PROD,
  profiled,
  project,
  rule,
  SAME,
  staged,
  stops,
  URL,
  withStages,
} from "../helpers/recursive-builds.ts";

const ONLY_PROD = withStages("", { ".env.dev": "" });
const IMAGE = withStages("MAKEENV_DOTENV += .env", { ".env": "VERSION=latest\nIMAGE=app:${VERSION}" });
const FALLBACK = { ...withStages(), ".makeenv": "export MAKEENV_DOTENV = .env.${STAGE:-dev}" };
const AT_TOP = (lines) => `ifeq ($(MAKELEVEL),0)\n${lines}\nendif`;
/** More variables than the guard lists. */
const MANY = "$(foreach n,$(shell seq 600),$(eval V$(n) = 1))";

// biome-ignore format: a table
builds({
  "a value that a recipe has replaced counts as the shell's": [
    [project(staged("A ?= $(X)-$(X)"), "A=own $(MAKE) NEXT", "$(A)"), "own", "X='a$b' makeenv"],
    [project(staged(), ["STAGE=prod $(MAKE) NEXT", SAME], "$(STAGE) $$DB"), "prod prod"],
    ...["", "export DB ?= x", "export DB = x", "export DB += x", "DB ?= x"].map((line) =>
      [project(staged(`${line}\n${URL}`), ["DB=scratch $(MAKE) NEXT", SAME, PROD], "$$DB $$URL"), "scratch pg/scratch"]),
    [project(staged("A ?= ns-$(STAGE)"), "A=own $(MAKE) NEXT", "$(A)"), "own"],
    [project(staged("A ?= 1\nB ?= $(A)"), "A='$$x' $(MAKE) NEXT", "$$A"), "$x"],
    [project(staged(URL), "DB=scratch $(MAKE) NEXT", "$$URL"), "pg/typed", "makeenv DB=typed"],
    [project(staged(`DB = macro\n${URL}`), "DB=scratch $(MAKE) NEXT", "$(DB) $$URL"), "macro pg/macro"],
    [project(staged(URL), ["unset DB; $(MAKE) NEXT", PROD], "$${DB-unset} $$URL"), "unset pg/prod"],
    ...["dev_test", "dev:5433"].map((value) => [project(staged(`export DB = $(STAGE)\n${URL}`), `DB=${value} ${PROD}`, "$$URL"), `pg/${value}`]),
  ],
  "what a recipe has added to a value stays": [
    [project(staged("export F = -O$(STAGE) -g"), ['F="-a $$F -z" $(MAKE) NEXT', SAME], "$$F"), "-a -Odev -g -z"],
    [project(staged("export F = -O$(STAGE) -g"), ['F="-a $$F" $(MAKE) NEXT', `F="$$F -z" ${PROD}`], "$$F"), "-a -Oprod -g -z"],
    [project(staged("export PATH = /$(STAGE):$(PATH)"), `PATH=bin:$$PATH ${PROD}`, "$$(echo $$PATH | cut -d: -f2,3)"), "bin:/prod"],
    [project(staged("export DIRS = /$(STAGE)"), `DIRS=bin:$$DIRS ${PROD}`, "$$DIRS"), "bin:/prod"],
    [project(profiled("export MY_PATH = dev", ""), `MY_PATH=bin:$$MY_PATH ${PROD}`, "$$MY_PATH"), "bin"],
    [project(profiled("export F = dev", ""), `F="$$F -z" ${PROD}`, "$$F"), "-z"],
    [project(staged("export F = $(STAGE)", { "api/.makeenv": "export F += api" }), [`cd api && F="$$F root" ${SAME}`, PROD], "$$F"),
      "prod root api"],
  ],
  "a value that the shell has not had yields to the new stage's file": [
    [project(ONLY_PROD, `${PROD} DB=recipe`, "$$DB"), "recipe"],
    [project(ONLY_PROD, PROD, "$$DB"), "shell", "DB=shell makeenv"],
    [project(withStages("", { ".env.prod": "URL=${REGION}" }), `REGION=us ${PROD}`, "$$URL"), "us"],
  ],
});

// biome-ignore format: a table
builds({
  "a makefile's own lines hold": [
    [project({ ...DOTENVS, ".makeenv": `export STAGE ?= dev\n${LIST}` }, SAME, "$$DB", "step0: export STAGE = prod"), "prod"],
    [project(staged(URL), PROD, "$$DB $$URL", "step0: export DB = scratch"), "scratch pg/scratch"],
    [project(staged("export A = $(STAGE)"), PROD, "$${A-unset}", "ifeq ($(MAKELEVEL),0)\nunexport A\nendif"), "unset"],
    [project(staged("export F = -O$(STAGE)"), PROD, "$(F)", "F += -Iinc"), "-Oprod -Iinc -Iinc"],
    [project(staged("F += -g\nMAKEENV_QUIET = append"), [SAME, SAME], "$(F)", "override F += -Iinc"), "-g -Iinc"],
    [project(staged("F += -I$(DB)/inc"), [SAME, SAME], "$(F)", "DB = own"), "-g -Iown/inc", "F=-g makeenv"],
    [project(staged("F ?= x\nMAKEENV_QUIET = expanded-twice"), [SAME, PROD], "$(subst $$,D,$(F))"), "DORIGIN", "F='$$ORIGIN' makeenv"],
  ],
  "so does a makefile's exported default": [
    ...["export DB ?= localhost", "DB ?= localhost\nexport", `export DB ?= localhost\n${MANY}`, "export DB ?= localhost\nGPATH = none"].flatMap((head) =>
      [PROD, [SAME, SAME, PROD, SAME]].map((recipes) => [project(ONLY_PROD, recipes, "$$DB", head), "prod"])),
    [project(profiled("", "export DB ?= prod"), PROD, "$$DB", "export PORT ?= 1\nexport DB ?= localhost"), "prod"],
    [project(withStages("", { ".env.prod": "URL=${HOST:-prod}" }), PROD, "$$URL", "export HOST = makefile"), "prod"],
    // A service's dotenv file still yields, and so does the stage's to a recipe or a target.
    [project({ ...ONLY_PROD, "api/.makeenv": "MAKEENV_DOTENV = .env", "api/.env": "DB=api" }, [API, SAME], "$$DB", "export DB ?= localhost"), "localhost"],
    [project(ONLY_PROD, `DB=scratch ${PROD}`, "$$DB"), "scratch"],
    [project(ONLY_PROD, PROD, "$$DB", "step0: export DB = scratch"), "scratch"],
  ],
  "what is unexported stays unset": [
    [project(withStages(), [SAME, SAME], "$${STAGE-unset} $$DB", "unexport STAGE"), "unset prod", "STAGE=prod makeenv"],
    ...[SAME, PROD].map((recipe) => [project(withStages(), recipe, "$${DB-unset}", AT_TOP("unexport DB")), "unset", "DB=shell makeenv"]),
    [project(ONLY_PROD, PROD, "$${DB-unset}", AT_TOP("unexport DB")), "unset", "DB=shell makeenv"],
    [project(profiled("", "export A = prod"), PROD, "$${A-unset}", AT_TOP("unexport A")), "unset", "A=shell makeenv"],
  ],
  "an addition is no replacement": [
    ...[[SAME, SAME], PROD].map((recipes) => [project(withStages("export CXXFLAGS = $(CFLAGS) -std=c++17"), recipes, "$$CXXFLAGS", "CFLAGS += -std=c99"),
      "-O2 -std=c++17", "CFLAGS=-O2 makeenv"]),
    ...["CFLAGS += -Wall", "step0: CFLAGS += -Wall", "CFLAGS += all"].map((line) =>
      [project({ ".makeenv": "export CFLAGS += ${DEBUG:+-g}" }, `${SAME} DEBUG=1`, "$$CFLAGS", AT_TOP(line)), `-g ${line.split(" ").at(-1)}`]),
    [project(withStages(URL, { ".env.dev": "DB=" }), `DB=scratch ${SAME}`, "$$URL"), "pg/scratch"],
    [project(profiled("", "export F += -O3"), [PROD, SAME], "$$F", AT_TOP("F += -Wall")), "-g -Wall -O3", "F=-g makeenv"],
  ],
  "nor is make's own expansion of a macro": [
    [project({ ".makeenv": "AUTH ?= u:$(PW)\nURL := $(AUTH)@h" }, [SAME, SAME], "$(subst $$,D,$(URL))"), "u:paDsw@h", "PW='pa$sw' makeenv"],
    [project(withStages("LDFLAGS += -L$(DB)\nMAKEENV_QUIET = expanded-twice"), [SAME, SAME], "$(subst $$,D,$(LDFLAGS))"),
      "-RDORIGIN -Ldev", "LDFLAGS='-R$$ORIGIN' makeenv"],
  ],
  "what a makefile sets for all its targets is its own": [
    ...["VERSION := 1.2", "override VERSION = $(strip 1.2)"].flatMap((line) => [SAME, [SAME, PROD, SAME]].map((recipes) =>
      [project(IMAGE, recipes, "$$IMAGE $$VERSION", AT_TOP(line)), "app:latest 1.2"])),
    [project(IMAGE, [API, SAME], "$$IMAGE $$VERSION", AT_TOP("VERSION := 1.2")), "app:latest 1.2"],
    [project({ ...IMAGE, "api/.makeenv": "export VERSION += api" }, [API, SAME, SAME], "$$IMAGE $$VERSION", AT_TOP("VERSION := 1.2")), "app:latest 1.2 api"],
    [project(IMAGE, [], "$(X)", `VERSION := 1.2\n${AT_TOP("ifndef IN\nX := $(shell $(MAKE) -s IN=1 image)\nendif")}\nfirst: step0\n${rule("echo $$IMAGE", "image")}`), "app:latest"],
  ],
  "a makefile's value that is built on the old stage's does not last": [
    [project(withStages(), PROD, "$$DB", "DB := $(abspath $(DB))"), "TOP/prod"],
    [project(withStages("", { ".env.dev": "DB='d$$v'" }), PROD, "$$DB", "DB += x"), "prod x"],
    ...["DB := $(abspath $(DB))", "DB := $(DB)?ssl"].flatMap((line) => [`${API} STAGE=prod`, `${PROD} -C api`].map((recipe) =>
      [project(withStages(), recipe, "$$DB", line), stops("needs an earlier value of DB")])),
    [project(withStages("", { ".env.dev": "DB='d$$v'" }), `${API} STAGE=prod`, "$$DB", "DB += x"), stops("needs an earlier value of DB")],
    [project(withStages(), `${API} STAGE=prod`, "$$DB", AT_TOP("DB := own")), "own"],
  ],
  "what was built from the shell's value stays, or the run stops": [
    [project(withStages("export URL = ${NAME}@${HOST}"), `HOST=b ${SAME}`, "$$URL", "NAME = own"), stops("an earlier value of NAME"), "NAME=me HOST=a makeenv"],
    [project(withStages("export URL = ${NAME}@h"), [SAME, PROD, SAME], "$$URL $$DB", "NAME = own"), "me@h prod", "NAME=me makeenv"],
    [project(withStages("URL := ${NAME}@h\nA = $(STAGE)"), [SAME, PROD, SAME], "$(URL) $$DB", "NAME = own"), "me@h prod", "NAME=me makeenv"],
    ...["export URL = ${NAME}@${DB}", "URL := $(NAME)@$(DB)"].map((line) =>
      [project(withStages(line), [SAME, PROD], "$$URL", "NAME = own"), stops("needs an earlier value of NAME"), "NAME=me makeenv"]),
    [project(withStages("", { ".env.prod": "URL=${NAME}" }), PROD, "$$URL", "NAME = own"), stops("needs an earlier value of NAME"), "NAME=me makeenv"],
    ...["MAKEENV_DOTENV += -.env.$(NAME)", "-I $(NAME)"].map((line) =>
      [project(profiled("", line), PROD, "", "NAME = own"), stops("needs an earlier value of NAME"), "NAME=me makeenv"]),
  ],
  "a recipe or a target still replaces a value": [
    ...["", "DB ?= own", "DB := $(DB)", "DB = own"].map((line) =>
      [project(withStages(URL), [SAME, SAME], "$$URL", `${AT_TOP(line)}\nstep0: export DB = scratch`), "pg/scratch"]),
    [project(withStages(URL), [SAME, `DB=scratch ${SAME}`], "$$URL", AT_TOP("DB = own")), "pg/scratch"],
    [project(withStages(URL), [`DB=scratch ${SAME}`, `DB=own ${SAME}`], "$$URL"), "pg/own"],
    [project(withStages(URL), [SAME, `DB=scratch ${SAME}`, `DB=own ${SAME}`], "$$URL", AT_TOP("DB = own")), "pg/own"],
  ],
  "the project's makefile may not change the name that chose its files": [
    ...["STAGE := $(shell echo prod)", "STAGE += x", "override STAGE = prod"].flatMap((line) => ["makeenv", "makeenv -n", "STAGE=dev makeenv"].map((command) =>
      [project(withStages(), [], "$$DB", line), stops("the makefile changes STAGE after it has chosen the files; take that line out"), command])),
    [project(withStages(), `STAGE=prod ${SAME}`, "$$DB", "STAGE = dev"), stops("the makefile changes STAGE")],
    ...["STAGE ?= prod", "STAGE := dev", "STAGE = $(strip dev)"].map((line) => [project(withStages(), SAME, "$$DB", line), "dev"]),
    // The message's cures.
    [project(withStages(), SAME, "$$DB", "STAGE = dev"), "prod", "makeenv STAGE=prod"],
    [project(withStages("", { ".makeenv": "export STAGE ?= prod\nMAKEENV_DOTENV = .env.$(STAGE)" }), SAME, "$$DB"), "prod"],
    // A name that was not set is the makefile's to set.
    [project(FALLBACK, [SAME, SAME], "$(STAGE) $$DB", "export STAGE = own"), "own dev"],
    [project(FALLBACK, [SAME, `STAGE=prod ${SAME}`, `STAGE=dev ${SAME}`, `STAGE=prod ${SAME}`], "$$DB", "export STAGE ?= dev"), "prod"],
    [project(FALLBACK, [SAME, `STAGE=prod ${SAME}`, `STAGE=dev ${SAME}`], "$$DB", "export STAGE ?= dev"), "dev"],
  ],
  "a vendored makefile's own STAGE stops nothing, and chooses nothing": [
    ...[[API, SAME, SAME], [API, PLAIN, SAME], ["$$PLAIN -C api NEXT", SAME, SAME], [API, SAME, PLAIN]].flatMap((recipes) =>
      [["makeenv", "dev"], ["STAGE=prod makeenv", "prod"]].map(([command, stage]) => [
        { ...project(withStages(), recipes, "$(STAGE) $$DB"), "api/Makefile": project({}, recipes, "$(STAGE) $$DB", "STAGE = 2").Makefile },
        `2 ${stage}`, command])),
    [{ ...project(withStages(), "MAKEFLAGS= $(MAKE) -C api NEXT", ""), "api/Makefile": project({}, [SAME, SAME], "$(STAGE) $$DB", "STAGE = 2").Makefile },
      "2 prod", "makeenv STAGE=prod"],
  ],
  "the list changes nothing else": [
    [project(withStages(), [SAME, SAME], "[$(GPATH)] [$$GPATH]"), "[own] [own]", "GPATH=own makeenv"],
    ...["", "export"].map((head) => [project(withStages(), [SAME, SAME], "[$(GPATH)] $${GPATH-unset}", head), "[] unset"]),
    [project(withStages(), SAME, "[$(GPATH)]", AT_TOP("GPATH = own")), "[]"],
    [project(withStages("export A = ${TOKEN}"), SAME, "$$(env | grep -c hunter2)", "TOKEN = hunter2\nB = $(error expanded)"), "0"],
    [project(IMAGE, SAME, "$$IMAGE", "VERSION := 1.2"), "app:latest", "makeenv --warn-undefined-variables"],
  ],
}, GNU_ONLY);
