// However a recipe starts make by its name, the link leads it to makeenv, and $(MAKE) stays make's own word.
import { expect } from "bun:test";
import { dirname } from "node:path";
import { GNU_MAKE, MAKES } from "../helpers/installed-makes.ts";
import { API, builds, GNU_ONLY, PROD, project, rule, SAME, withStages } from "../helpers/recursive-builds.ts";
import { compile } from "../helpers/scratch.ts";

const staged = (recipes, text = "$(STAGE) $$DB", head = "") => project(withStages(), recipes, text, head);
const BARE = "$$BARE NEXT STAGE=prod";
const LINKS = "$$(echo $$PATH | tr : '\\n' | grep -c /cache/makeenv/)";
const script = (command) => `#!/bin/sh\n${command} "$@"`;
const VENDOR = { "vendor/Makefile": rule('echo "[$(A)] [$$DB]"'), "vendor/.makeenv": "A = vendor" };

// biome-ignore format: a table
builds({
  "a recipe's make switches the stage": [
    ...[PROD, BARE, "STAGE=prod $$BARE NEXT", [SAME, BARE, SAME]].map((recipes) => [staged(recipes), "prod prod"]),
    [project(withStages("", { run: script("$BARE") }), "./run NEXT STAGE=prod", "$$DB"), "prod"],
    [staged(PROD), "prod prod", "MAKE=$BARE makeenv"],
    [project(withStages("MAKE = $(BARE)"), PROD, "$$DB"), "prod"],
    [staged(PROD, "$$DB", "MAKE = $(BARE)"), "prod"],
    [project(withStages("MAKE = makeenv"), [PROD, "$$BARE NEXT STAGE=dev"], "$$DB"), "dev"],
  ],
  "no line of a file hides the link": [
    [project(withStages("PATH := /usr/bin:$(PATH):$(DB)"), [SAME, BARE, SAME], `$$DB ${LINKS}`), "prod 1"],
    ...["export PATH = /usr/bin:$(PATH)", "PATH := /usr/bin:$(PATH)"].map((line) =>
      [project(withStages(line), [SAME, BARE, SAME], `$$DB ${LINKS}`), "prod 1"]),
    [staged([SAME, PROD], `$$DB ${LINKS}`), "prod 1", 'makeenv PATH="$PATH"'],
    [staged([`${SAME} PATH="$$PATH"`, PROD], `$$DB ${LINKS}`), "prod 1"],
  ],
  "the files never see the link": [
    [project(withStages("export SEEN = $(PATH) $(STAGE)"), [SAME, PROD], "$$(echo $$SEEN | grep -c /cache/)"), "0"],
  ],
  "$(MAKE) is the plain word": [
    ...[[], [SAME, PROD]].flatMap((recipes) => ["makeenv", "MAKEENV_MAKE=$PLAIN makeenv"].map((command) =>
      [staged(recipes, "$$(test $(MAKE) = $$BARE && echo plain) [$$MAKE_COMMAND]"), "plain []", command])),
  ],
  "a plain project gets no link, and nothing is written": [
    [project({ ".makeenv": "CC = cc\nexport PATH = $(HOME)/bin:$(PATH)" }, [], "$$(ls) [$$MAKEFILES]"), "Makefile\napi []",
      "XDG_CACHE_HOME=$PWD/cache TMPDIR=$PWD makeenv"],
  ],
  "where PATH finds makeenv by that name, there is no other link": [
    [staged(BARE, `$$DB ${LINKS}`), "prod 0", 'ln -s "$MAKEENV" $BARE; PATH=$PWD:$PATH makeenv'],
  ],
  "with no record, the link is plain make": [
    [project(withStages("A = root\nstep0", VENDOR), "env -i PATH=$$PATH $(MAKE) -C vendor", ""), "[] []"],
    [project(withStages("A = root\nstep0", VENDOR), "env -i PATH=$$PATH $(MAKE) NEXT", `[$(A)] [$$DB] ${LINKS}`), "[] [] 0"],
    [staged([], "$$(command -v $$BARE)", rule('echo "[$$DB]"', "show")), "[]", "$(makeenv step0) show"],
  ],
  "MAKEENV_FILE= takes the link and the guard away": [
    ...[`MAKEENV_FILE= ${SAME}`, `${SAME} MAKEENV_FILE=`].map((recipe) =>
      [staged([recipe, PROD], `$$DB ${LINKS} [$$MAKEFILES] $$(env | grep -c -e ^MAKEENV_GUARD -e ^MAKEENV_CHOSE)`), "dev 0 [] 0"]),
    [project(withStages("export MAKEENV_FILE="), [], `${LINKS} [$$MAKEFILES]`), "0 []"],
  ],
  "through the link, the make stays the one that was chosen": [
    ...["MAKEENV_MAKE", "MAKE"].map((name) =>
      [project(withStages(`${name} = $(CURDIR)/bin/$(BARE)`), ["$$BARE NEXT", BARE], "$$DB $$(wc -l <log)"), "prod 3",
        "mkdir bin; printf '#!/bin/sh\\necho >>log; exec $PLAIN \"$@\"' >bin/$BARE; chmod +x bin/*; MAKEENV_MAKE= makeenv"]),
    [staged("MAKE=false $$BARE NEXT STAGE=prod"), "prod prod"],
    [staged([`cd api && ${PROD}`, SAME]), "prod prod", "ln -s $PLAIN .; MAKEENV_MAKE=./$BARE makeenv"],
    [staged(`MAKEENV_MAKE=none ${PROD}`), { err: expect.stringContaining("'none' (from MAKEENV_MAKE) was not found") }],
  ],
  "a program in front of make keeps its own name": [
    [staged([SAME, PROD], "$$DB $$(command -v nice | grep -c /cache/)"), "prod 0", 'MAKEENV_MAKE="nice $BARE" makeenv'],
    [staged([SAME, PROD]), "prod prod", 'MAKEENV_MAKE="nice $PLAIN" makeenv'],
  ],
  "a tool's own makefile gets the values of a directory, but not its targets": [
    [project(withStages("", { own: "step1" }), "MAKEENV_FILE=own $(MAKE) -f Makefile", "named"), "named"],
    ...["-f ../Makefile", "-C ../lib"].map((option) => [
      { ...project(withStages("", { "tool/.makeenv": "A = tool\n-f none\n-C none\nmissing" }), `cd tool && $$BARE ${option} NEXT`, "$(A)"),
        "lib/Makefile": rule("echo $(A)", "step1") }, "tool"]),
    [project(withStages("", { "api/.makeenv": "step1" }), "$(MAKE) -C api", "api's target"), "api's target"],
  ],
  "the explanation's script gives the same run": [
    [project(withStages("", { "api/.makeenv": "export A += api" }), [`${API} MAKEENV_EXPLAIN=1 | sh`, PROD], "$$DB $$A"), "prod api"],
    [staged([SAME, PROD], "$$DB $$(test $(MAKE) = $$BARE && echo plain)"), "prod plain", "makeenv MAKEENV_EXPLAIN=1 | sh"],
  ],
});

const LAUNCHER = dirname(compile("tests/helpers/launcher.c", "make", [`-DREAL_MAKE="${GNU_MAKE}"`]));
const IN_SHELL = "ifeq ($(MAKECMDGOALS),)\nX := $(shell $(MAKE) -s db)\nendif";
const inShell = (files) => ({
  ...files,
  Makefile: `${IN_SHELL}\n${rule("echo $(X)")}${rule("echo $(STAGE) $$DB $(A)", "db")}`,
});

// biome-ignore format: a table
builds({
  "the make of the shell's MAKE has a link of its own name": [
    [staged([SAME, PROD], "$(MAKE) $$DB"), "gmake prod", "ln -s $PLAIN gmake; PATH=$PWD:$PATH MAKE=gmake makeenv"],
  ],
  "a makefile's own MAKE is not exported": [
    [{ ...withStages(), Makefile: `MAKE = make -C\n${rule("$(MAKE) api")}`,
      "api/Makefile": rule("$(MAKE) last") + rule("echo built", "last") }, "built"],
  ],
  "MAKE_COMMAND leads to the link where make is started by its path": [
    [staged([SAME, PROD], "$(MAKE) $$DB"), "make prod", `PATH=${LAUNCHER}:$PATH makeenv`],
    [project(withStages("", { wrap: script("exec $PLAIN") }), [API, PROD], "$(MAKE) $$DB"), "make prod", "MAKEENV_MAKE=$PWD/wrap makeenv"],
    [staged([SAME, SAME], "$(MAKE)"), "make -k", `MAKE_COMMAND='make -k' PATH=${LAUNCHER}:$PATH makeenv`],
    [staged(`${SAME} MAKEENV_FILE=`, "[$$MAKE_COMMAND$$MAKEENV_COMMAND]"), "[]", `PATH=${LAUNCHER}:$PATH makeenv`],
  ],
  "a make within $(shell) has the typed macros": [
    [inShell(withStages()), "prod prod", "makeenv STAGE=prod"],
    [{ ...inShell(withStages()), outer: rule("unset STAGE; $(MAKE) STAGE=prod") }, "prod prod", "makeenv -f outer"],
    [inShell(withStages("", { ".makeenv.ci": "export A = ci" })), "dev dev ci", "makeenv MAKEENV_PROFILE=ci"],
    [inShell(withStages("MAKEENV_PROFILE = a", { ".makeenv.a": "export A += a", ".makeenv.b": "export A += b" })), "dev dev a b", "makeenv MAKEENV_PROFILE+=b"],
    [inShell(withStages()), "dev prod", "makeenv MAKEENV_DOTENV=.env.prod"],
  ],
  "the words after make's name are given once": [
    [staged([SAME, PROD], "$$DB", "MAKE += -f Makefile"), "prod"],
    [staged([SAME, PROD], "$$DB"), "prod", "MAKEENV_MAKE='make -j2' makeenv"],
    [staged([SAME, PROD], "$$DB $$A"), "prod 1", "MAKEENV_MAKE='env A=1 make' makeenv"],
  ],
  "the job pool reaches a bare make": [
    [staged("+make NEXT STAGE=prod", "$(findstring jobserver,$(MAKEFLAGS))"), "jobserver", "makeenv -j2"],
  ],
}, GNU_ONLY);

// biome-ignore format: a table
builds({
  "GNU make in a recipe stays GNU make": [
    [{ ...staged("MAKEFLAGS= make -C gnu"), "gnu/Makefile": rule("$(MAKE) last") + rule("echo $(words $(MAKE_VERSION)) $$DB", "last") }, "1 dev"],
  ],
}, MAKES.filter(([, make]) => make === "bmake"));
