// What a nested run changes, and what it leaves as the makefiles have it. tests/nested-rule.ts has the rule itself.
import { expect } from "bun:test";
import { builds, GNU_ONLY, project, stops } from "./helpers/recursive-builds.ts";

const SAME = "$(MAKE) NEXT";
const PROD = "$(MAKE) NEXT STAGE=prod";
const API = "cd api && $(MAKE) NEXT";
const PLAIN = "$$PLAIN NEXT";
const LIST = "MAKEENV_DOTENV = .env.$(STAGE)";
const DOTENVS = { ".env.dev": "DB=dev\nDEBUG=1", ".env.prod": "DB=prod" };

/** A project with two stages, whose .makeenv goes on with these lines. */
const staged = (lines = "", others = {}) => ({ ".makeenv": `STAGE ?= dev\n${LIST}\n${lines}`, ...DOTENVS, ...others });
/** The same, with these lines in the profile of each stage. */
const profiled = (dev, prod, lines = "") =>
  staged(`MAKEENV_PROFILE = $(STAGE)\n${lines}`, { ".makeenv.dev": dev, ".makeenv.prod": prod });
const URL = "export URL = pg/${DB}";
const COUNT = "echo >>log";
const numbered = (count, value) => Array.from({ length: count }, (_, n) => `VARIABLE_${n}=${value}`).join("\n");

// biome-ignore format: a table
builds({
  "a recipe chooses the stage": [
    [project(staged(), PROD, "$(STAGE) $$DB $${DEBUG-unset}"), "prod prod unset"],
    [project(staged(), [PROD, "$(MAKE) NEXT STAGE=dev"], "$$DB $$DEBUG"), "dev 1"],
    [project(staged(), "$(MAKE) NEXT STAGE=prod MAKEENV_NESTED=", "$$DB $${DEBUG-unset}"), "prod unset"],
    [project(staged("OUT := out/$(STAGE)"), PROD, "$(OUT)"), "out/prod"],
    [project(staged("OUT = out/$(STAGE)"), [SAME, PROD], "$(OUT)"), "out/prod"],
    [project(profiled("A = dev", ""), PROD, "$(A) $${A-unset}", "A = makefile"), "makefile unset"],
    ...["A = dev", "export A = dev"].map((line) => [project(profiled(line, ""), [SAME, PROD], "$(A)"), "shell", "A=shell makeenv"]),
    [project({ ...profiled("A = dev", ""), "api/.makeenv": "export MAKEFLAGS ?= -k" }, `${API} STAGE=prod`, "[$(A)]"), "[]"],
    [project(profiled("", "A != echo ran"), PROD, "$(A)"), "ran"],
    [project({ ...DOTENVS, ".makeenv": `STAGE = dev\n${LIST}` }, [`${PLAIN} STAGE=prod`, SAME], "$(STAGE) $$DB"), "prod prod"],
    [project({ ...profiled("A = 1", ""), "api/.makeenv": "A = api" }, [PROD, `${PLAIN} A=1`, API], "$(A)"), "1"],
    [project(staged(), `${PROD} MAKEENV_EXPLAIN=1 | grep -e '^export MAKEFLAGS.*STAGE=dev' -e 'makeenv:1:' | sed 's/.*:1://'`, ""),
      " macro STAGE ?= dev"],
    // Each of these has to come through MAKEFLAGS whole.
    [project(staged("A = $(STAGE) 'a  b' c\\\\d"), [PROD, SAME], "$(A)"), "prod 'a  b' c\\d"],
  ],
  "a build that changes nothing sees no difference": [
    ...["A += 1", "export A += 1", "export A = ${A} 1", "A := $(A) 1"].map((line) =>
      [project(staged(line), [SAME, PROD, SAME], "$(A)"), "0 1", "A=0 makeenv"]),
    [project(staged(`A != ${COUNT}; echo 1`), [SAME, PROD, SAME], "$(A) $$(wc -l <log)"), "1 1"],
    [project(staged(`A != ${COUNT}; echo $(STAGE)`), [SAME, PROD, SAME], "$(A) $$(wc -l <log)"), "prod 2"],
    [project(staged("A += $(UNSET)x"), [SAME, PROD], "$(A)"), "0 x", "A=0 makeenv"],
    [project(staged("A != echo $(A)x"), [SAME, PROD], "$(A)"), "0x", "A=0 makeenv"],
    [project({ x: "export A += x", y: "export A += y" }, "MAKEENV_FILE=y makeenv NEXT", "$$A"), "x y", "MAKEENV_FILE=x makeenv"],
    [project(staged("A = root", { "api/.makeenv": "A != echo api" }), [API, SAME, PROD], "$(A)"), "api"],
    [project(staged("A ?= 1\nexport A = 2\nB ?= 1"), [SAME, PROD], "$(A) $(B)"), "2 0", "A=0 B=0 makeenv"],
    [project(staged("export B += ${DB}\nexport C = ${B}", { ".env.dev": "DB=dev${C}" }), SAME, "$$DB"), "dev", "makeenv B=typed"],
    // A typed macro that is kept out of MAKEFLAGS has still chosen the files.
    ...["MAKEFLAGS=-s $(MAKE) NEXT", "$(MAKE) -e NEXT"].map((recipe) =>
      [project({ ...DOTENVS, ".makeenv": `STAGE = dev\n${LIST}` }, [recipe, SAME, SAME], "$$DB"), "prod", "makeenv STAGE=prod"]),
    [project(staged("A = $(STAGE)"), ["MAKEFLAGS=-s A=recipe $(MAKE) NEXT", SAME], "$$A $(A)", "A ?= makefile"), "recipe recipe"],
  ],
  "a value that a recipe has replaced counts as the shell's": [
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
  "a service's files go on top of the root's": [
    ...[[API, SAME], [API, PROD], [`${API} STAGE=prod`]].map((recipes) =>
      [project(staged("export PORT = 1\nexport URL = h:${PORT}", { "api/.makeenv": "export PORT = 2" }), recipes, "$$URL $$PORT"), "h:1 2"]),
    [project(staged(URL, { "api/.makeenv": "export DB = api" }), [API, SAME], "$$URL $$DB"), "pg/shell api", "DB=shell makeenv"],
    [project(staged("", { "api/.makeenv": "MAKEENV_DOTENV = .env.$(STAGE)", "api/.env.dev": "DB=api", "api/.env.prod": "" }), [API, PROD], "$$DB"), "prod"],
    [project(staged("A != echo $(STAGE)", { "api/.makeenv": "A ?= api" }), [`${API} STAGE=prod`, SAME], "$(A)"), "prod"],
    [project(staged("A != echo $(STAGE)", { "api/.makeenv": "export B = ${A}" }), [PROD, API], "$$B"), "prod"],
    [project(staged("A != echo $(STAGE)", { "api/.makeenv": "export B = ${A}" }), [API, PROD], "$$B"), stops("only make can expand A")],
  ],
  "what is unset on the way to a service stays unset for its lines": [
    [project(staged("", { "api/.makeenv": "export A := ${DB:-none}\nexport DB = api", "api/d/.makeenv": "export DB = d" }),
      [`unset DB; ${API}`, "cd d && $(MAKE) -f ../Makefile NEXT", "$(MAKE) -f ../Makefile NEXT"], "$$A $$DB"), "none d"],
  ],
  "-C leads a nested run to a service's files": [
    [project(staged("", { "api/.makeenv": "A = $(DB)" }), "$(MAKE) -C api NEXT STAGE=prod", "$(A)"), "prod"],
    [project(staged("", { "api/.makeenv": "A = api" }), [], "[$(A)]"), "[]", "makeenv -C api"],
    [project(staged("", { "api/.makeenv": "A = api", "api/d/x": "" }), "$(MAKE) -C api/d -f ../Makefile NEXT", "[$(A)]"), "[]"],
    [project(staged("", { "api/.makeenv": "A = api", "api/d/x": "" }), "cd api && $(MAKE) -C d -f ../Makefile NEXT", "$(A)"), "api"],
  ],
  "a file that a rule writes is read": [
    [project(staged(URL), `echo DB=new >.env.dev; ${SAME}`, "$$URL $${DEBUG-unset}"), "pg/new unset"],
    [project({ ".makeenv": "MAKEENV_DOTENV = .env" }, `echo DB=new >.env; ${SAME}`, "$$DB"), "new"],
    [project({}, `echo DB=new >.env; ${API}`, "$$DB"), "new", "MAKEENV_DOTENV=.env makeenv"],
  ],
  "a service that lists the root's file has its values built again": [
    ...[
      ["URL=${HOST}/${DB}", "DB=api", "prodhost prodhost/api"],
      ["U=${DB}\nURL=${U}2", "DB=api", "prodhost api2"],
      ["URL=${DB}", "DB=${URL}_test", "prodhost prod"],
      ["URL=a\nURL=${URL}${DB}", "DB=api", "prodhost aprod"],
    ].flatMap(([lines, own, shown]) => [[API], [API, SAME]].map((recipes) => [
      project({
        ".makeenv": "MAKEENV_DOTENV = .env, .env.prod", ".env": `HOST=localhost\nDB=main\n${lines}`, ".env.prod": "HOST=prodhost\nDB=prod",
        "api/.makeenv": "MAKEENV_DOTENV = ../.env, .env", "api/.env": own,
      }, recipes, "$$HOST $$URL"),
      shown,
    ])),
  ],
  "options, targets and warnings are given once": [
    [project({ ...profiled("", "extra", "step0\nA = ~/x"), ".env.prod": "no equals sign" }, [SAME, PROD, SAME], "end", "extra:\n\t@echo extra"),
      { status: 0, out: "extra\nend\n", err: expect.stringMatching(/^.*\[tilde\]\n.*\[skipped-line\]\n$/) }],
    [project(profiled("", "-k"), ["$(MAKE) NEXT STAGE=prod", "$(MAKE) NEXT STAGE=dev"], "$$(echo $$MAKEFLAGS | grep -cE '^[a-z]*k| -k')"), "1"],
    [project(profiled("", "extra"), `${API} STAGE=prod`, "end"), "end"],
    [project(staged(".DEFAULT_GOAL = step0"), "$(MAKE)", "", "first:\n\t@echo first"), "first"],
    [project(staged(".DEFAULT_GOAL = step0"), 'if [ "$(A)" ]; then echo again; else $(MAKE) A=1 MAKEENV_NESTED=; fi', "", "first:"), "again"],
  ],
  "a record of any size holds": [
    [project(staged("", { ".env.dev": `DB=dev\n${numbered(10_000, "dev")}`, ".env.prod": "DB=prod" }), [PROD, SAME],
      "$$DB $$(env | grep -c -e ^VARIABLE_ -e ^MAKEENV_ORIGINS_)"), "prod 0"],
  ],
  "a replaced value is kept only if it can be needed again": [
    ...[[], [SAME, PROD]].flatMap((recipes) => [
      [project(staged("export TOKEN="), recipes, "$$(env | grep -c hunter2)"), "0", "TOKEN=hunter2 makeenv"],
      [project(staged("export TOKEN=\nexport A=${TOKEN}", { ".env.dev": "TOKEN=hunter2" }), recipes, "$$(env | grep -c hunter2)"), "0"],
      [project(staged("export TOKEN=hunter2\nexport A := ${TOKEN:+x}\nexport TOKEN="), recipes, "$$(env | grep -c hunter2)"), "0"],
      [project(staged("TOKEN != true"), recipes, "$$(env | grep -c hunter2)"), "0", "TOKEN=hunter2 makeenv"],
      [project(staged("export TOKEN=${TOKEN:+set}"), recipes, "$$(env | grep hunter2 | sed s/.*_/_/)"), "_TOKEN=hunter2", "TOKEN=hunter2 makeenv"],
    ]),
    ...["export DB=", "MAKEENV_DOTENV = .env"].map((line) =>
      [project(staged("", { ".env.dev": "DB=hunter2", "api/.makeenv": line, "api/.env": "DB=" }), [API, SAME], "$$(env | grep -c hunter2)"), "0"]),
    [project(profiled("export A = dev", ""), PROD, "$$(env | grep -c ^MAKEENV_OLD)"), "0", "A=shell makeenv"],
  ],
  "a damaged record counts as none": [
    'MAKEENV_ORIGINS="$$MAKEENV_ORIGINS "', "MAKEENV_ORIGINS=macro:A=1", "MAKEENV_ORIGINS=", "unset $$(env | grep -o '^MAKEENV_OLD[^=]*');",
  ].map((start) => [project(staged("export A += 1\nexport B = ${C}"), `${start} makeenv NEXT C=c`, "$$A [$$B]"), "0 1 []", "A=0 makeenv"]),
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
  "PWD stays where -C has led": [
    [project(staged("", { "api/.makeenv": "" }), ["$(MAKE) -C api NEXT", SAME], "$(notdir $(PWD))"), "api"],
  ],
  "plain make's macro beats one that has a reference": [
    [project(staged("A = $(STAGE)"), [`${PLAIN} A=plain`, PROD], "$(A)"), "plain"],
  ],
  "a function is called again just if a name in it has changed": [
    [project(staged(`A := $(shell ${COUNT})\nB = 1\nC := $(strip $(B)$(STAGE)$(A))\nB = 2`), [SAME, PROD, SAME], "$(C) $(B) $$(wc -l <log)"), "1prod 2 1"],
    [project(staged("A := $(shell echo $$DB)\nMAKEENV_QUIET = expanded-twice"), PROD, "$(A)"), "prod"],
  ],
}, GNU_ONLY);
