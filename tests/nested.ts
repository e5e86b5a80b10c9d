// The same settings however make is reached: recursive builds, with the compiled binary and real makes.
import { describe, expect } from "bun:test";
import fc from "fast-check";
import { testCase } from "./helpers/case-tables.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { list, pick, property } from "./helpers/property.ts";
import { bounded, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const rule = (recipe, target = "all") => `${target}:\n\t@${recipe}\n`;
const ECHO_ENV = rule("echo $(ENV)");
const DEPLOY = { Makefile: rule("cd api && $(MAKE)"), "api/Makefile": ECHO_ENV, "api/.makeenv": "ENV = prod" };
const COUNT_IN_PS = "grep -c hunter2 /proc/$$PPID/cmdline || true";
const DOTENVS = { ".makeenv": "MAKEENV_DOTENV = .env", ".env": "DB=dev", ".env.test": "DB=test" };

/** A makefile whose first recipe runs this command, and whose target `show` prints this text. */
const thenShow = (command, text) => ({ Makefile: rule(command) + rule(`echo ${text}`, "show") });

// Rows of: files, a command, and what it prints. There, make is a link to makeenv and TOP is the tree.
// biome-ignore format: a table
const CASES = {
  "a typed macro wins at any depth": [
    [DEPLOY, "make ENV=staging", "staging"],
    [{ ...DEPLOY, ".makeenv": "ENV = dev" }, "make ENV=staging", "staging"],
    [{ ...DEPLOY, ".makeenv": "ENV = dev" }, "make ENV=dev", "dev"],
    [{ ...DEPLOY, "api/.makeenv": "ENV = prod\nURL := $(ENV).example\nexport X=$ENV", "api/Makefile": rule("echo $(URL) $$X") },
      "make 'ENV=a b'", "a b.example a b"],
    [{ ...DEPLOY, ".makeenv": "ENV = dev", Makefile: rule("cd m && $(MAKE) ENV=recipe"), "m/Makefile": rule("cd ../api && $(MAKE)") },
      "make", "recipe"],
    [{ ...DEPLOY, Makefile: rule("cd api && MAKEENV_NESTED= $(MAKE)") }, "make ENV=staging", "staging"],
    // It has the very value that the top file gave it, and the run that it is typed for reads no file.
    ...["makeenv deploy ENV=dev", "$(MAKE) deploy ENV=$(ENV)", "cd m && makeenv -C .. deploy ENV=dev"].map((command) => [
      { ...DEPLOY, ".makeenv": "ENV = dev", "m/empty": "", Makefile: rule(command) + rule("cd api && $(MAKE)", "deploy") },
      "make", "dev",
    ]),
  ],
  "a nearer file beats an outer one, and the shell's MAKEFLAGS": [
    ...["ENV = dev", "ENV = $(HOME) \\x", "ENV := $() dev", "ENV != echo dev", "export MAKEFLAGS=ENV=dev"].map((text) => [
      { ...DEPLOY, ".makeenv": text }, "make", "prod",
    ]),
    // Makes differ in which blanks they hand down.
    ...["ENV := dev $()", "-k 'ENV=dev '", "-k 'ENV= dev'", "-k 'ENV=dev\t'", "-k 'ENV=a  b'", "-k 'ENV= '", "ENV ="].map((text) => [
      { ...DEPLOY, ".makeenv": text }, "make", "prod",
    ]),
    [{ ...DEPLOY, ".makeenv": "ENV = dev", Makefile: rule("makeenv deploy B=1") + rule("cd api && $(MAKE)", "deploy") },
      "make", "prod"],
    [{ ...DEPLOY, ".makeenv": "" }, "MAKEFLAGS=ENV=shell make", "prod"],
    [DEPLOY, "cd api && MAKEFLAGS=ENV=shell make", "prod"],
  ],
  "a nested run reads the files that no run above it has read": [
    [{ ".makeenv": "A += 1", ".makeenv.asan": "A += asan", ...thenShow("MAKEENV_PROFILE=asan makeenv show", "$(A)") },
      "A=0 make", "0 1 asan"],
    [{ ".makeenv": "A += 1", ".makeenv.asan": "A += asan", ...thenShow("$(MAKE) show", "$(A)") },
      "A=0 make MAKEENV_PROFILE=asan", "0 1 asan"],
    [{ ".makeenv.local": "A += 1", ...thenShow("MAKEENV_PROFILE=local makeenv show", "$(A)") }, "A=0 make", "0 1"],
    [{ ...DOTENVS, ...thenShow("makeenv show MAKEENV_DOTENV=.env.test", "$$DB") }, "make", "test"],
    [{ ".makeenv": "A += 1", x: "A += x", ...thenShow("MAKEENV_FILE=x makeenv show", "$(A)") }, "A=0 make", "0 1 x"],
    [{ x: "A += x", ...thenShow("MAKEENV_FILE=./x makeenv show", "$(A)") }, "A=0 MAKEENV_FILE=x make", "0 x"],
    [{ ".makeenv": "A = 1", ".makeenv.ci": "A = 2", x: "A = x", "x.ci": "", ...thenShow("$(MAKE) show", "$(A)") },
      "MAKEENV_PROFILE=ci MAKEENV_FILE=x make", "x"],
    [{ ".makeenv": "A += 1", ...thenShow("MAKEENV_NESTED= makeenv show", "$(A)") }, "A=0 make", "0 1"],
    [{ ...DEPLOY, shared: "ENV = mine" }, "ln -s shared .makeenv.local; ln -s ../shared api/.makeenv.local; make", "mine"],
  ],
  "the later dotenv file wins, and the shell beats both": [
    ...[["make", "test"], ["DB=shell make", "shell"], ["rm .makeenv; MAKEENV_DOTENV=.env make", "test"]].map((row) => [
      { ...DOTENVS, ...thenShow("makeenv show MAKEENV_DOTENV=.env.test", "$$DB") }, ...row,
    ]),
    [{ ...DOTENVS, ...thenShow("DB=recipe MAKEENV_DOTENV=.env.test makeenv show", "$$DB") }, "make", "recipe"],
    [{ ...DOTENVS, ".makeenv": "MAKEENV_DOTENV = .env.test", ...thenShow("$(MAKE) show", "$$DB") },
      "MAKEENV_DOTENV=.env make", "test"],
    [{ ...DEPLOY, ".env.test": "ENV=test", "api/.makeenv": "MAKEENV_DOTENV = .env", "api/.env": "ENV=dev" },
      "make MAKEENV_DOTENV=.env.test", "test"],
  ],
  "a dotenv value that a run on the way exports again beats a dotenv file below": [
    "export DB=$DB", "export DB := $(DB)", "export DB=dev", "export DB +=",
  ].map((line) => [
    { ...DOTENVS, Makefile: rule("cd m && $(MAKE)"), "m/.makeenv": line, "m/Makefile": rule("cd d && $(MAKE)"),
      "m/d/.makeenv": "MAKEENV_DOTENV = .env", "m/d/.env": "DB=inner", "m/d/Makefile": rule("echo $$DB") },
    "make", "dev",
  ]),
  "a ?= that sets nothing changes no precedence": [
    [{ ...DOTENVS, ".makeenv": "MAKEENV_DOTENV = .env\nDB ?= none", ".makeenv.t": "MAKEENV_DOTENV = .env.test",
      Makefile: `DB = makefile\n${rule("echo $(DB)")}` }, "make MAKEENV_PROFILE=t", "test"],
    ...["test", "te$st"].map((value) => [
      { ...DOTENVS, ".makeenv": "MAKEENV_DOTENV = .env\nDB ?= none", ".env.test": `DB='${value}'`,
        ...thenShow("makeenv show MAKEENV_DOTENV=.env.test", "$$DB") }, "make", value,
    ]),
    [{ ".makeenv": "ENV ?= none\nexport ENV=later", Makefile: `ENV = makefile\n${ECHO_ENV}` }, "ENV=shell make", "later"],
  ],
  "a secret stays off the command line": ["TOKEN ?= x", "URL ?= x", "AUTH += x", "export OWN=$TOKEN\nOWN ?= x"].map((line) => [
    { ".makeenv": "MAKEENV_DOTENV = .env\nexport URL = https://$TOKEN@h\nURL ?= x\nA = t=$(TOKEN)\nexport AUTH=$(A)",
      ".env": "TOKEN=hunter2", Makefile: rule(`${COUNT_IN_PS}; cd d && $(MAKE)`),
      "d/.makeenv": line, "d/Makefile": rule(`${COUNT_IN_PS}; echo $$URL`) },
    "make", "0\n0\nhttps://hunter2@h",
  ]),
  "CURDIR and PWD are the file's directory": ["$(CURDIR)", "$(PWD)"].flatMap((reference) =>
    ["make", "make -C api", "cd api && MAKEENV_SEARCH=1 make", "ln -s . link; cd link; make"].map((command) => [
      { ".makeenv": `ENV = ${reference}/inst`, Makefile: DEPLOY.Makefile, "api/Makefile": ECHO_ENV }, command, "TOP/inst",
    ]),
  ),
  "the environment gets a macro's value": [
    [{ ".makeenv": "PKG_CONFIG_PATH = $(HOME)/pc\nMAKEENV_MAKE = ./show", show: "#!/bin/sh\necho $PKG_CONFIG_PATH" },
      "make", "/home/user/pc"],
  ],
  "where -C leads to no project, the search starts again": [
    "make -C ../build", "make -C module", "ln -s ../build link; make -C link",
  ].map((command) => [
    { "p/.makeenv": "ENV = $(CURDIR)\nother", "build/Makefile": ECHO_ENV, "p/module/.git": "", "p/module/Makefile": ECHO_ENV },
    `cd p; export MAKEENV_SEARCH=1; ${command}`, "TOP/p",
  ]),
  "a goal with a file's suffix does not clean": [
    [{ ".makeenv": "-j8", Makefile: `builtin/clean.o:\n${rule("echo '$(MAKEFLAGS)' | grep -o -- '-j *8' | tr -d ' '", "git")}` },
      "make builtin/clean.o git | grep -v -- ---", "-j8"],
  ],
};

const QUERIES = {
  make: ["-nqp --no-print-directory -f Makefile .DEFAULT"],
  bmake: ["-nsdg1Fstdout -f Makefile .PHONY", "-C . -d g1 -rn"],
};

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

for (const [name, make] of MAKES) {
  const env = { MAKEENV_MAKE: make, PATH: pathWith(make, pathWith("makeenv")) };
  const runIn = (files, command, more = {}) => {
    const cwd = directory({ ".git": "", ...files });
    const script = `make() { command ${make} -s "$@"; }; ${command}`;
    const result = bounded(script, { cwd, env: { ...env, ...more } });
    return { ...result, out: result.out.replaceAll(cwd, "TOP") };
  };
  const prints = (files, command, shown) =>
    testCase({ file: files, command }, () => expect(runIn(files, command)).toEqual(succeeded(`${shown}\n`)));

  describe(name, () => {
    for (const [subject, rows] of Object.entries(CASES)) {
      describe(subject, () => {
        for (const row of rows) prints(...row);
      });
    }

    describe("a make named by the file's directory may be a script that calls make", () => {
      const files = { ...DEPLOY, ".makeenv": "MAKEENV_MAKE = $(CURDIR)/wrap", wrap: `#!/bin/sh\nexec ${make} "$@"` };
      prints(files, `MAKE=${make} make`, "prod");
    });

    describe("makeenv(5)'s line for each make's own directory", () => {
      const line = make === "bmake" ? "export ENV = '${.CURDIR}'" : "ENV = $(abspath .)";
      prints({ ".makeenv": line, Makefile: DEPLOY.Makefile, "api/Makefile": ECHO_ENV }, "make", "TOP/api");
    });

    describe("Tab runs no + recipe of a file's target", () => {
      const files = { ".makeenv": "built", Makefile: "first:\nbuilt:\n\t+touch ran\n" };
      for (const query of QUERIES[make]) prints(files, `makeenv ${query} >/dev/null 2>&1; ls`, "Makefile");
      prints(files, "makeenv -n >/dev/null; ls", "Makefile\nran");
    });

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
  });
}
