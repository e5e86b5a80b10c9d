// A recipe's macro changes what typing it would, and nothing else. generated-projects.ts has the rule itself.
import { expect } from "bun:test";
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

const COUNT = "echo >>log";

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
    [project({ ...DOTENVS, ".makeenv": `STAGE = dev\n${LIST}` }, ["MAKEENV_FILE= $(MAKE) NEXT STAGE=prod", "unset MAKEENV_FILE; makeenv NEXT"], "$(STAGE) $$DB"), "prod prod"],
    [project({ ...profiled("A = 1", ""), "api/.makeenv": "A = api" }, [PROD, `${PLAIN} A=1`, "cd api && $$BARE NEXT"], "$(A)"), "1"],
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
  "a file that a rule writes is read": [
    [project(staged(URL), `echo DB=new >.env.dev; ${SAME}`, "$$URL $${DEBUG-unset}"), "pg/new unset"],
    [project({ ".makeenv": "MAKEENV_DOTENV = .env" }, `echo DB=new >.env; ${SAME}`, "$$DB"), "new"],
    [project({}, `echo DB=new >.env; ${API}`, "$$DB"), "new", "MAKEENV_DOTENV=.env makeenv"],
  ],
  "options, targets and warnings are given once": [
    [project({ ...profiled("", "extra", "step0\nA = ~/x"), ".env.prod": "no equals sign" }, [SAME, PROD, SAME], "end", "extra:\n\t@echo extra"),
      { status: 0, out: "extra\nend\n", err: expect.stringMatching(/^.*\[tilde\]\n.*\[skipped-line\]\n$/) }],
    [project(profiled("", "-k"), ["$(MAKE) NEXT STAGE=prod", "$(MAKE) NEXT STAGE=dev"], "$$(echo $$MAKEFLAGS | grep -cE '^-?[a-z]*k| -k')"), "1"],
    [project(profiled("", "extra"), `${API} STAGE=prod`, "end"), "end"],
    [project(staged(".DEFAULT_GOAL = step0"), "$(MAKE)", "", "first:\n\t@echo first"), "first"],
    [project(staged(".DEFAULT_GOAL = step0"), 'if [ "$(A)" ]; then echo again; else $(MAKE) A=1 MAKEENV_NESTED=; fi', "", "first:"), "again"],
  ],
  "a typed += holds, or the run stops": [
    ...["export F = -O0", "F = -O0"].flatMap((line) => [
      [project(profiled(line, "F = -O3"), PROD, "$(F)"), stops("a typed += has built on F, which this run would change; type"), "makeenv F+=-g"],
      [project(staged(`${line}\nexport G = \${F}`), [SAME, PROD, SAME], "$$DB $$G"), "prod -O0 -g", "makeenv F+=-g"],
      [project(profiled(line, "F = -O3"), [`${PROD} F=own`, SAME], "$(F)"), "own", "makeenv F+=-g"],
    ]),
    [project(withStages("export F = ${DB}"), SAME, "$$DB"), "typed", "makeenv DB=typed F+=-g"],
    [project(profiled("export F = ${STAGE:+-O}", "export F = -O"), PROD, "$$DB"), "prod", "makeenv F+=-g"],
    [project(profiled("", "F != echo -O3"), [`${PROD} F+=-g`, SAME], "$(F)"), "-O3 -g"],
    [project({ ".makeenv": "export F = ${DB}\nMAKEENV_DOTENV = .env\nMAKEENV_QUIET = 1", ".env": "DB=1" }, `${SAME} MAKEENV_DOTENV=.env`, "$(F)"),
      stops("a typed += has built on F"), "makeenv F+=-g"],
    [project(profiled("F = -O0", "F = -O3"), [`${PROD} F+=-g`, SAME], "$(F)"), "-O3 -g"],
    [project(staged("F = -O0\nexport G = ${F}"), [`${SAME} F+=-s`, PROD], "$(F) $$G"), "-O0 -g -s -O0 -g -s", "makeenv F+=-g"],
  ],
  "a command runs once for each value, though it starts make": [
    ...[["", "x", "2"], ["ARCH=arm", "arm", "3"]].flatMap(([macro, shown, count]) => ["", "$(TOKEN)"].map((secret) => [
      project({ ".makeenv": `ARCH ?= x\nKVER != $(BARE) -s release ARCH=$(ARCH) T=${secret}\nMAKEENV_QUIET = 1` }, [`${SAME} ${macro}`, SAME],
        "$(KVER) $$(wc -l <log) $$(grep -c hunter2 /proc/$$PPID/cmdline)", `first: step0\nrelease:\n\t@${COUNT}; echo $(ARCH)`),
      `${shown} ${count} 0`, "echo >log; TOKEN=hunter2 makeenv",
    ])),
  ],
});

// biome-ignore format: a table
builds({
  "plain make's macro beats one that has a reference": [
    [project(staged("A = $(STAGE)"), [`${PLAIN} A=plain`, "make NEXT STAGE=prod"], "$(A)"), "plain"],
  ],
  "a function is called again just if a name in it has changed": [
    [project(staged(`A := $(shell ${COUNT})\nB = 1\nC := $(strip $(B)$(STAGE)$(A))\nB = 2`), [SAME, PROD, SAME], "$(C) $(B) $$(wc -l <log)"), "1prod 2 1"],
    [project(staged("A := $(shell echo $$DB)\nMAKEENV_QUIET = expanded-twice"), PROD, "$(A)"), "prod"],
  ],
  "so it does with $(shell)": [
    [project({ ".makeenv": "ARCH ?= x\nKVER := $(shell make -s release ARCH=$(ARCH)2)" }, [], "$(KVER)", `first: step0\n${rule("echo $(ARCH)", "release")}`), "x2"],
    [project(staged("A := $(strip $(A) $(STAGE))"), PROD, "$(A)"), "0 prod", "A=0 makeenv"],
    [project({ ".makeenv": "ARCH ?= x\nKVER := $(shell make -s release ARCH=$(ARCH))" }, [`${SAME} ARCH=arm`, SAME],
      "$(KVER) $$(wc -l <log)", `first: step0\nrelease:\n\t@${COUNT}; echo $(ARCH)`), "arm 2"],
  ],
  "a function is not called again on a later value than it had": [
    [project(staged("A := $(shell echo 1)\nB := $(A) $(STAGE)\nA += 2"), PROD, "$(B)"), stops("only make can work out B again")],
  ],
  "a typed ?= that has found a value does not hold it back": [
    [project(withStages(), PROD, "$$DB"), stops("a typed ?= has built on DB"), "makeenv DB?=x"],
    [project(withStages(), [SAME, SAME], "$$DB"), "dev", "makeenv DB?=x"],
  ],
  "a macro that was withheld stays so": [
    [project(withStages("export URL = ${A}/${DB}"), `MAKEFLAGS= ${PROD}`, "$$URL"), "typed/prod", "makeenv A=typed"],
    [{ ...project(staged("CFLAGS ?= -O2"), "MAKEFLAGS= $(MAKE) -C vendor", ""),
      "vendor/Makefile": `CFLAGS = -vendor\n${rule("$(MAKE) -C sub")}`, "vendor/sub/Makefile": `CFLAGS = -sub\n${rule("echo $(CFLAGS)")}` }, "-sub"],
    [project(profiled("A = dev", "A = prod\nB = prod"), `MAKEFLAGS= ${PROD}`, "$(origin A) $(A) $(origin B)"), "environment prod environment"],
    [project(profiled("A = $(B)", ""), `MAKEFLAGS= ${PROD}`, "[$$A]", "B = makefile"), "[]", "B=shell makeenv"],
    [project(staged("A := $(strip $(STAGE))"), `MAKEFLAGS= ${PROD}`, "$(A)"), stops("needs an earlier value of A")],
  ],
  "GNU make 3.81 doubles a $ in a MAKEFLAGS that has no --": [
    [project({ ".makeenv": "PREFIX = $(HOME)/.local\nexport DEST=${PREFIX}/bin" }, "MAKEFLAGS='PREFIX=$$$$(HOME)/.local' $(MAKE) NEXT", "$$DEST"),
      "/home/user/.local/bin"],
  ],
}, GNU_ONLY);
