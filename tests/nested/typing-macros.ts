// Which value wins, of those typed, given by a recipe and set by the files of several runs.
import { expect } from "bun:test";
import fc from "fast-check";
import { MAKES } from "../helpers/installed-makes.ts";
import { list, pick, property } from "../helpers/property.ts";
import { aliasFor, build, builds, project, rule } from "../helpers/recursive-builds.ts";
import { pathWith, succeeded } from "../helpers/run-makeenv.ts";

const ECHO_ENV = rule("echo $(ENV)");
const DEPLOY = { Makefile: rule("cd api && $(MAKE)"), "api/Makefile": ECHO_ENV, "api/.makeenv": "ENV = prod" };
const COUNT_IN_PS = "grep -c hunter2 /proc/$$PPID/cmdline || true";
const DOTENVS = { ".makeenv": "MAKEENV_DOTENV = .env", ".env": "DB=dev", ".env.test": "DB=test" };

/** A makefile whose first recipe runs this command, and whose target `show` prints this text. */
const thenShow = (command, text) => ({ Makefile: rule(command) + rule(`echo ${text}`, "show") });

/** As for a user who has put a link to makeenv in make's place. */
const linkedFor = (make) => ({ ...aliasFor(make), PATH: pathWith(make, pathWith("makeenv")) });

// biome-ignore format: a table
builds({
  "a typed macro wins at any depth": [
    [DEPLOY, "staging", "makeenv ENV=staging"],
    [{ ...DEPLOY, ".makeenv": "ENV = dev" }, "staging", "makeenv ENV=staging"],
    [{ ...DEPLOY, ".makeenv": "ENV = dev" }, "dev", "makeenv ENV=dev"],
    [{ ...DEPLOY, "api/.makeenv": "ENV = prod\nURL := $(ENV).example\nexport X=$ENV", "api/Makefile": rule("echo $(URL) $$X") },
      "a b.example a b", "makeenv 'ENV=a b'"],
    [{ ...DEPLOY, ".makeenv": "ENV = dev", Makefile: rule("cd m && $(MAKE) ENV=recipe"), "m/Makefile": rule("cd ../api && $(MAKE)") }, "recipe"],
    [{ ...DEPLOY, Makefile: rule("cd api && MAKEENV_NESTED= $(MAKE)") }, "staging", "makeenv ENV=staging"],
    // It has the very value that the top file gave it, and the run that it is typed for reads no file.
    ...["makeenv deploy ENV=dev", "$(MAKE) deploy ENV=$(ENV)", "cd m && makeenv -C .. deploy ENV=dev"].map((command) =>
      [{ ...DEPLOY, ".makeenv": "ENV = dev", "m/empty": "", Makefile: rule(command) + rule("cd api && $(MAKE)", "deploy") }, "dev"]),
  ],
  "a nearer file beats an outer one, and the shell's MAKEFLAGS": [
    ...["ENV = dev", "ENV = $(HOME) \\x", "ENV := $() dev", "ENV != echo dev", "export MAKEFLAGS=ENV=dev"].map((text) =>
      [{ ...DEPLOY, ".makeenv": text }, "prod"]),
    // Makes differ in which blanks they hand down.
    ...["ENV := dev $()", "-k 'ENV=dev '", "-k 'ENV= dev'", "-k 'ENV=dev\t'", "-k 'ENV=a  b'", "-k 'ENV= '", "ENV ="].map((text) =>
      [{ ...DEPLOY, ".makeenv": text }, "prod"]),
    [{ ...DEPLOY, ".makeenv": "ENV = dev", Makefile: rule("makeenv deploy B=1") + rule("cd api && $(MAKE)", "deploy") }, "prod"],
    [{ ...DEPLOY, ".makeenv": "" }, "prod", "MAKEFLAGS=ENV=shell makeenv"],
    [DEPLOY, "prod", "cd api && MAKEFLAGS=ENV=shell makeenv"],
  ],
  "a nested run reads the files that no run above it has read": [
    [{ ".makeenv": "A += 1", ".makeenv.asan": "A += asan", ...thenShow("MAKEENV_PROFILE=asan makeenv show", "$(A)") }, "0 1 asan", "A=0 makeenv"],
    [{ ".makeenv": "A += 1", ".makeenv.asan": "A += asan", ...thenShow("$(MAKE) show", "$(A)") }, "0 1 asan", "A=0 makeenv MAKEENV_PROFILE=asan"],
    [{ ".makeenv.local": "A += 1", ...thenShow("MAKEENV_PROFILE=local makeenv show", "$(A)") }, "0 1", "A=0 makeenv"],
    [{ ".makeenv": "A += 1", x: "A += x", ...thenShow("MAKEENV_FILE=x makeenv show", "$(A)") }, "0 1 x", "A=0 makeenv"],
    [{ x: "A += x", ...thenShow("MAKEENV_FILE=./x makeenv show", "$(A)") }, "0 x", "A=0 MAKEENV_FILE=x makeenv"],
    [{ ".makeenv": "A = 1", ".makeenv.ci": "A = 2", x: "A = x", "x.ci": "", ...thenShow("$(MAKE) show", "$(A)") },
      "x", "MAKEENV_PROFILE=ci MAKEENV_FILE=x makeenv"],
    [{ ".makeenv": "A += 1", ...thenShow("MAKEENV_NESTED= makeenv show", "$(A)") }, "0 1", "A=0 makeenv"],
    [{ ...DEPLOY, shared: "ENV = mine" }, "mine", "ln -s shared .makeenv.local; ln -s ../shared api/.makeenv.local; makeenv"],
  ],
  "the later dotenv file wins, and the shell beats both": [
    ...[["test"], ["shell", "DB=shell makeenv"], ["test", "rm .makeenv; MAKEENV_DOTENV=.env makeenv"]].map((row) =>
      [{ ...DOTENVS, ...thenShow("makeenv show MAKEENV_DOTENV=.env.test", "$$DB") }, ...row]),
    [{ ...DOTENVS, ...thenShow("DB=recipe MAKEENV_DOTENV=.env.test makeenv show", "$$DB") }, "recipe"],
    [{ ...DEPLOY, ".env.test": "ENV=test", "api/.makeenv": "MAKEENV_DOTENV = .env", "api/.env": "ENV=dev" },
      "test", "makeenv MAKEENV_DOTENV=.env.test"],
  ],
  "a dotenv value that a run on the way exports again beats a dotenv file below": [
    "export DB=$DB", "export DB := $(DB)", "export DB=dev", "export DB +=",
  ].map((line) => [
    { ...DOTENVS, Makefile: rule("cd m && $(MAKE)"), "m/.makeenv": line, "m/Makefile": rule("cd d && $(MAKE)"),
      "m/d/.makeenv": "MAKEENV_DOTENV = .env", "m/d/.env": "DB=inner", "m/d/Makefile": rule("echo $$DB") },
    "dev",
  ]),
  "a ?= that sets nothing changes no precedence": [
    [{ ...DOTENVS, ".makeenv": "MAKEENV_DOTENV = .env\nDB ?= none", ".makeenv.t": "MAKEENV_DOTENV = .env.test",
      Makefile: `DB = makefile\n${rule("echo $(DB)")}` }, "test", "makeenv MAKEENV_PROFILE=t"],
    ...["test", "te$st"].map((value) => [
      { ...DOTENVS, ".makeenv": "MAKEENV_DOTENV = .env\nDB ?= none", ".env.test": `DB='${value}'`,
        ...thenShow("makeenv show MAKEENV_DOTENV=.env.test", "$$DB") }, value,
    ]),
    [{ ".makeenv": "ENV ?= none\nexport ENV=later", Makefile: `ENV = makefile\n${ECHO_ENV}` }, "later", "ENV=shell makeenv"],
  ],
  "a secret stays off the command line": ["TOKEN ?= x", "URL ?= x", "AUTH += x", "export OWN=$TOKEN\nOWN ?= x"].map((line) => [
    { ".makeenv": "MAKEENV_DOTENV = .env\nexport URL = https://$TOKEN@h\nURL ?= x\nA = t=$(TOKEN)\nexport AUTH=$(A)",
      ".env": "TOKEN=hunter2", Makefile: rule(`${COUNT_IN_PS}; cd d && $(MAKE)`),
      "d/.makeenv": line, "d/Makefile": rule(`${COUNT_IN_PS}; echo $$URL`) },
    "0\n0\nhttps://hunter2@h",
  ]),
  "CURDIR and PWD are the file's directory": ["$(CURDIR)", "$(PWD)"].flatMap((reference) =>
    ["makeenv", "makeenv -C api", "cd api && MAKEENV_SEARCH=1 makeenv", "ln -s . link; cd link; makeenv"].map((command) =>
      [{ ".makeenv": `ENV = ${reference}/inst`, Makefile: DEPLOY.Makefile, "api/Makefile": ECHO_ENV }, "TOP/inst", command])),
  "makeenv(5)'s line gives each make's own directory": [
    [{ gnu: "ENV = $(abspath .)", bsd: "export ENV = '${.CURDIR}'", Makefile: DEPLOY.Makefile, "api/Makefile": ECHO_ENV }, "TOP/api",
      "if test $BARE = bmake; then cp bsd .makeenv; else cp gnu .makeenv; fi; makeenv"],
  ],
  "the environment gets a macro's value": [
    [{ ".makeenv": "PKG_CONFIG_PATH = $(HOME)/pc\nMAKEENV_MAKE = ./show", show: "#!/bin/sh\necho $PKG_CONFIG_PATH" }, "/home/user/pc"],
  ],
  "a make named by the file's directory may be a script that calls make": [
    [{ ...DEPLOY, ".makeenv": "MAKEENV_MAKE = $(CURDIR)/wrap", wrap: '#!/bin/sh\nexec $BARE "$@"' }, "prod", "MAKE=$BARE makeenv"],
  ],
  "a value of two lines leaves -n as it is": [
    [project({ ".makeenv": "KEY ?= x", "api/.makeenv": "KEY ?= y\nexport KEY=new" }, "+cd api && makeenv NEXT", "$(KEY)"),
      { status: 0, out: expect.stringMatching(/echo "new"\n$/), err: "" }, "KEY=$'a\\nb' makeenv -n"],
  ],
}, MAKES, linkedFor);

const NAMES = ["A", "B", "C"];
const SHOW = `echo ${NAMES.map((name) => `"[$(${name})]"`).join(" ")}`;
const value = pick("x", "y z", "$(HOME)", "$(CURDIR)/d", "$(PWD)", "");
const assignment = fc
  .tuple(pick("", "", "export "), pick(...NAMES), pick("=", ":=", "?=", "+="), value)
  .map(([start, name, operator, text]) => `${start}${name} ${operator} ${text}`);
const line = fc.oneof(
  assignment,
  assignment,
  pick("B = $(A)", "C := ${A}", "export C=${A:-none}", "-k A=option", "MAKEFLAGS = A=flags", "MAKEENV_DOTENV = .env"),
);
const QUIET = { MAKEENV_QUIET: "1" };

for (const [, make] of MAKES) {
  const env = linkedFor(make);
  const runIn = (files, command, more) => build({ ".git": "", ...files }, command, { ...env, ...more });

  const descend = pick("cd d && $(MAKE)", "$(MAKE) -C d", "cd d && makeenv", "makeenv -C d");
  const level = fc.tuple(fc.option(list(fc.oneof(line, pick("MAKEOVERRIDES =", "A != echo x")), 3)), descend);
  property(
    `a macro typed at the top is what every recipe of ${make} sees, whatever files lie below`,
    [list(level, 3, 2), pick("typed", "x", "a  b", ""), fc.boolean(), pick("0", "1")],
    (levels, typed, linked, MAKEENV_SEARCH) => {
      const files = {};
      levels.forEach(([lines, command], depth) => {
        const path = "d/".repeat(depth);
        files[`${path}Makefile`] = rule(`echo "[$(A)] [$$A]"${depth + 1 < levels.length ? `; ${command}` : ""}`);
        files[`${path}.env`] = "A=dotenv";
        if (lines) files[`${path}.makeenv`] = lines.join("\n");
      });
      const more = { ...QUIET, MAKEENV_SEARCH, ...(linked ? {} : { PATH: pathWith("makeenv") }) };
      const shown = `[${typed}] [${typed}]\n`.repeat(levels.length);
      expect(runIn(files, `makeenv -s 'A=${typed}'`, more)).toEqual(succeeded(shown));
    },
    0.2,
  );

  property(
    `with one file and the search, a recipe of ${make} sees the same from a sub-make, from -C and from cd`,
    [list(line, 5, 1), descend, fc.boolean(), pick({}, { A: "shell" })],
    (lines, command, linked, shell) => {
      const tree = { Makefile: rule(command), "d/Makefile": `B ?= own\n${rule(SHOW)}`, ".env": "A=dotenv\nC=$PWD" };
      const more = { ...QUIET, ...shell, MAKEENV_SEARCH: "1", ...(linked ? {} : { PATH: pathWith("makeenv") }) };
      const script = "makeenv -s; makeenv -s -C d; cd d; makeenv -s";
      const result = runIn({ ...tree, ".makeenv": lines.join("\n") }, script, more);
      // makeenv(5): in sub-makes, a macro that make evaluates loses a leading blank.
      const out = lines.includes("C := ${A}") ? result.out.replace(/\[ +/g, "[") : result.out;
      expect({ ...result, out }).toEqual(succeeded(`${out.match(/^\[.*\]/)?.[0]}\n`.repeat(3)));
    },
    0.2,
  );
}
