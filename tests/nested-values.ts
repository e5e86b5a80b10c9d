// The warning [nested]: a recipe changes a name, and a value that depends on it remains from the run above.
import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { testCase, words } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { pick, property } from "./helpers/property.ts";
import { bounded, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const warning = (changed, remaining, author = "a recipe") =>
  `makeenv: warning: ${author} changes ${changed}, but the run above has already set ${remaining}; ` +
  'see "Nested runs" in makeenv(1) [nested]\n';

const LIST = "MAKEENV_DOTENV = .env";
const SERVICE = {
  ".makeenv": LIST,
  ".env": "DB=dev\nURL=pg/${DB}",
  ".env.test": "DB=test",
  ".makeenv.test": "DB = test",
};
const STAGED = "STAGE ?= dev\nMAKEENV_DOTENV = .env, .env.$(STAGE)\nMAKEENV_PROFILE = $(STAGE)";
const STAGES = {
  ".makeenv": STAGED,
  ".makeenv.dev": "SIZE = 1",
  ".makeenv.prod": "SIZE = 3",
  ".env": "APP=app",
  ".env.dev": "DB=dev\nDEBUG=1",
  ".env.prod": "DB=prod",
};
const WEB = { ...SERVICE, "web/.makeenv": LIST, "web/.env": "DB=web" };
const ANEW = "STAGE=prod MAKEENV_NESTED=";

/** The service, with these lines below its list. */
const below = (lines) => ({ ...SERVICE, ".env": "DB=dev", ".makeenv": `${LIST}\n${lines}` });
const LIB = below("export P = ${PREFIX:-/usr}/lib");
const DEFAULTS = { ...below("DB ?= dev\nexport N ?= 1"), ".env": "OTHER=1", ".env.test": "DB=test\nN=2" };
const TESTS = "MAKEENV_DOTENV=.env,.env.test";
const SHARED = { ...WEB, "web/.makeenv": "MAKEENV_DOTENV = ../.env, .env" };

const BY_STAGE = "MAKEENV_PROFILE = $(STAGE)";
const PROFILE_STAYS = ["STAGE", "MAKEENV_PROFILE"];
/** A root whose `line` chooses a profile that sets nothing, and a service with this `own` line. */
const bare = (line = BY_STAGE, own = "") => ({
  ".makeenv": `STAGE ?= dev\n${line}`,
  ".makeenv.dev": "",
  ".makeenv.prod": "",
  "web/.makeenv": `DB = devdb\n${own}`,
  "web/.makeenv.prod": "DB = proddb",
  "web/.makeenv.own": "",
});
const CHOOSERS = [
  ...["=", "?=", ":=", "+="].map((operator) => `MAKEENV_PROFILE ${operator} $(STAGE)`),
  `export ${BY_STAGE}`,
  "export MAKEENV_PROFILE=${STAGE:-dev}",
];
const without = (files, name) => Object.fromEntries(Object.entries(files).filter(([path]) => path !== name));

// Rows of: files, the recipe, and what the warning names, if there is one. Then what is typed at the top.
// The recipe's run has a recipe that runs makeenv once more. "plain" is make itself.
// biome-ignore format: a table
const CASES = {
  "a recipe changes a name that a value refers to": [
    ...["makeenv DB=test", "makeenv DB+=x", "makeenv DB=", "plain DB=test", "makeenv MAKEENV_DOTENV=.env.test",
      "MAKEENV_DOTENV=.env.test makeenv", "makeenv MAKEENV_PROFILE=test", "MAKEENV_PROFILE=test makeenv",
    ].map((recipe) => [SERVICE, recipe, ["DB", "URL"]]),
    [SERVICE, "makeenv DB=test", ["DB", "URL"], "DB=mine"],
    [{ ...SERVICE, ".makeenv.p": "MAKEENV_DOTENV += .env.test" }, "makeenv MAKEENV_PROFILE=p", ["DB", "URL"]],
    ...["export A = $(DB)", "export A=$DB", "export A ?= ${DB}", "M = $(DB)\nexport A = $(M)",
      "export A = $(DB)\nexport A += x", "export A = $(DB)\nA ?=\nA += x", "export A = $(DB)\nA ?=",
    ].map((lines) => [below(lines), "makeenv DB=test", ["DB", "A"]]),
    [below("export A = ${UNSET:-x}"), "makeenv UNSET=1", ["UNSET", "A"]],
    [below("export F = ${EXTRA} -O${OPT}"), "makeenv OPT=2", ["OPT", "F"]],
    [{ ...SERVICE, ".env": "DB=dev\nURL=$DB\nDSN=${UNSET}" }, "makeenv DB=test UNSET=1", ["DB, UNSET", "URL, DSN"]],
    [below("export A=$UNSET\nMAKEENV_QUIET = unset"), "makeenv UNSET=1", ["UNSET", "A"]],
    [below("export A = $(DB)\nexport B = $(A)"), "makeenv DB=test", ["DB", "A, B"]],
    [below("export A = $(DB)\nexport B = ${C}"), "makeenv DB=test C=1 D=1", ["DB, C", "A, B"]],
    [below([..."ABCEFGH"].map((name) => `export ${name}=$DB`).join("\n")), "makeenv DB=test", ["DB", "A, B, C, E, F and 2 more"]],
    [below("export A = $(DB)"), "makeenv MAKEENV_DOTENV=.env,.env.test", ["DB", "A"]],
    [WEB, "cd web && makeenv DB=test", ["DB", "URL"]],
    [{ ...WEB, "web/.env": "OTHER=1" }, "cd web && makeenv deeper", ["DB", "URL"]],
  ],
  "or that chose its file": [
    [STAGES, "makeenv STAGE=prod", ["STAGE", "DB, DEBUG, SIZE"]],
    [STAGES, "plain STAGE=prod", ["STAGE", "DB, DEBUG"], "MAKEENV_PROFILE="],
    [{ ...STAGES, ".makeenv": STAGED.replace("PROFILE =", "PROFILE :=") }, "makeenv STAGE=prod", ["STAGE", "DB, DEBUG"], "MAKEENV_PROFILE=dev"],
    [{ ...STAGES, ".makeenv": STAGED.replace(/MAKEENV_(\w+) =/g, "MAKEENV_$1 :=") }, "makeenv STAGE=prod", ["STAGE", "DB, DEBUG, SIZE"]],
    [{ ...STAGES, ".makeenv": `${STAGED.replace(/MAKEENV_(\w+) =/g, "export MAKEENV_$1 =")},ci`, ".makeenv.ci": "CI = 1" },
      "makeenv STAGE=prod", ["STAGE", "DB, DEBUG, SIZE"]],
    [{ ...STAGES, ".makeenv.dev": "SIZE != echo 1\nMAKEENV_QUIET = tilde\nMAKEENV_DOTENV += keys", keys: "KEY=1" },
      "makeenv STAGE=prod", ["STAGE", "DB, DEBUG, SIZE, KEY"]],
    [{ ...STAGES, ".env": "URL=pg/${DB}" }, "makeenv STAGE=prod DEBUG= SIZE=3", ["STAGE", "DB, URL"]],
    [{ ...STAGES, ".env": "URL=pg/${DB}" }, "makeenv STAGE=prod DEBUG= DB=dev", ["STAGE", "SIZE"]],
    [without(STAGES, ".env.dev"), "makeenv STAGE=prod", ["STAGE", "APP, SIZE"]],
    [{ ...STAGES, ".makeenv": "STAGE ?= dev\nMAKEENV_DOTENV = .env, .env.$(STAGE), .env.$(STAGE).local" }, "makeenv STAGE=prod", ["STAGE", "DB, DEBUG"]],
    [{ ...STAGES, ".makeenv": "STAGE ?= dev\nF = .env.$(STAGE), .env.$(STAGE).local\nMAKEENV_DOTENV = $(F)" }, "makeenv STAGE=prod", ["STAGE", "DB, DEBUG"]],
    [{ ...STAGES, ".makeenv": "STAGE ?= dev\nF = .env, .env\nMAKEENV_DOTENV = $(F), .env.$(STAGE), none" }, "makeenv STAGE=prod", ["STAGE", "APP, DB, DEBUG"]],
    [{ ...STAGES, ".makeenv.local": "MINE = 1" }, "makeenv STAGE=prod", ["STAGE", "APP"], "STAGE=local"],
    [{ ...STAGES, ".makeenv.dev": "SIZE = 1\nV = 1" }, "makeenv MAKEENV_PROFILE=prod", ["MAKEENV_PROFILE", "V"]],
  ],
  "or whose :-word chose its profile": [
    ...["${STAGE:-dev}", "${STAGE-dev}", '"${STAGE:-dev},ci"', "${STAGE:-${FIRST:-d}ev}"].map((list) =>
      [{ ...STAGES, ".makeenv": `export MAKEENV_PROFILE=${list}`, ".makeenv.ci": "CI = 1" }, "makeenv STAGE=prod", ["STAGE", "SIZE"]]),
    ...["STAGE=dev", "STAGE="].map((typed) => [{ ...STAGES, ".makeenv": "export MAKEENV_PROFILE=${STAGE:-dev}" }, `makeenv ${typed}`]),
    [{ ...STAGES, ".makeenv": "export MAKEENV_PROFILE=dev,${EXTRA}" }, "makeenv EXTRA=prod"],
  ],
  "the stage's profile stays, though it has set nothing": [
    ...CHOOSERS.flatMap((line) =>
      ["makeenv STAGE=prod", "makeenv prod", "cd web && makeenv STAGE=prod", `cd web && makeenv ${ANEW}`, "cd web && makeenv prod", "cd web && makeenv anew"]
        .map((recipe) => [bare(line), recipe, PROFILE_STAYS])),
    ...["MAKEENV_PROFILE += own", "MAKEENV_PROFILE ?= $(STAGE)", "export MAKEENV_PROFILE ?= $(STAGE)"].flatMap((own) =>
      ["cd web && makeenv STAGE=prod", "cd web && makeenv prod"].map((recipe) => [bare(`export ${BY_STAGE}`, own), recipe, PROFILE_STAYS])),
    [bare("P = $(STAGE)\nMAKEENV_PROFILE = $(P)"), "makeenv P=prod", ["P", "MAKEENV_PROFILE"]],
    [bare(`export ${BY_STAGE}\nexport OUT = build/\${MAKEENV_PROFILE}`), "makeenv STAGE=prod", PROFILE_STAYS],
    [bare("", BY_STAGE), "cd web && makeenv prod", PROFILE_STAYS, "STAGE=own"],
    [bare(`${BY_STAGE}\nexport A = \${DB}`), "makeenv STAGE=prod DB=x", ["DB", "A"]],
  ],
  "the profile is the stage's, or has been chosen anew": [
    ...CHOOSERS.flatMap((line) =>
      ["makeenv STAGE=dev", "makeenv STAGE=prod MAKEENV_PROFILE=prod", "makeenv STAGE=prod MAKEENV_PROFILE=dev",
        "MAKEENV_PROFILE=prod makeenv STAGE=prod", `makeenv ${ANEW}`, `cd web && makeenv ${ANEW} MAKEENV_PROFILE=prod`,
        "cd web && makeenv MAKEENV_NESTED=", "cd web && makeenv same",
      ].map((recipe) => [bare(line), recipe])),
    ...[BY_STAGE, `export ${BY_STAGE}`, "MAKEENV_PROFILE += $(STAGE)", "MAKEENV_PROFILE = own", "MAKEENV_PROFILE = dev"].map((own) =>
      [bare(`export ${BY_STAGE}`, own), "cd web && makeenv STAGE=prod"]),
    [bare(BY_STAGE, "MAKEENV_PROFILE = own"), "cd web && makeenv prod"],
    [bare(BY_STAGE, "STAGE = prod"), "cd web && makeenv"],
    [bare(), "makeenv STAGE=prod", undefined, "MAKEENV_PROFILE=dev"],
    [bare("export MAKEENV_PROFILE ?= dev", "export MAKEENV_PROFILE ?= $(STAGE)"), "cd web && makeenv prod"],
  ],
  "the word of ${NAME:-word} is the same as no value": [
    [LIB, "makeenv PREFIX=/usr"],
    [LIB, "makeenv PREFIX=", undefined, "PREFIX=/usr"],
    [{ ...SERVICE, ".env": "URL=${DB:-dev}" }, "makeenv DB=dev"],
    [below("export A = ${DB2:-${DB}/x}\nexport B = ${DB2:-'dev/x'}"), "makeenv DB2=dev/x"],
    [below('export G = ${W:-"x "}'), 'makeenv "W=x "'],
    [LIB, "makeenv PREFIX=/opt", ["PREFIX", "P"]],
    [below("M = $(OWN)\nexport P = ${PREFIX:-${M}/usr}\nMAKEENV_QUIET = needs-make"), "makeenv PREFIX=/usr", ["PREFIX", "P"]],
    ...["PREFIX=/usr", "PREFIX="].map((typed) => [LIB, `makeenv ${typed}`, ["PREFIX", "P"], "PREFIX=/opt"]),
    ...["makeenv deeper DB=dev", "cd web && makeenv deeper DB=dev"].map((recipe) =>
      [{ ...WEB, ".env": "URL=${DB:-dev}", "web/.env": "A=1" }, recipe, ["DB", "URL"]]),
    ...["${PREFIX}", "${PREFIX:-/opt}", "${PREFIX:+/usr}", "${PREFIX-/usr}"].map((other) =>
      [below(`export P = \${PREFIX:-/usr}\nexport Q = ${other}`), "makeenv PREFIX=/usr", ["PREFIX", "P, Q"]]),
    ...[["${DB:-dev}", "${DB:-dev}"], ["${DB:-dev}", "${DB}", ["DB", "URL, A"]], ["${DB}", "${DB:-dev}", ["DB", "URL, A"]]].map(([outer, inner, names]) =>
      [{ ...WEB, ".env": `URL=${outer}`, "web/.env": `A=${inner}` }, "cd web && makeenv back", names]),
  ],
  "a default beats a new file of the recipe's list": [
    ...[`makeenv ${TESTS}`, `${TESTS} makeenv`].map((recipe) => [DEFAULTS, recipe, ["MAKEENV_DOTENV", "DB, N"]]),
    [DEFAULTS, `makeenv ${TESTS} DB=typed`, ["MAKEENV_DOTENV", "N"]],
    [DEFAULTS, `N=own ${TESTS} makeenv`, ["MAKEENV_DOTENV", "DB"]],
    [{ ...DEFAULTS, ".env.test": "DB=test\nN=2\nN=1" }, `makeenv ${TESTS}`, ["MAKEENV_DOTENV", "DB"]],
    [DEFAULTS, `makeenv ${TESTS} MAKEENV_NESTED=`],
    [{ ...DEFAULTS, ".makeenv": `${LIST}\nDB = dev\nexport N = 1` }, `makeenv ${TESTS}`],
    [{ ...DEFAULTS, ".makeenv": `DB ?= dev\n${LIST}\nMAKEENV_QUIET = line-order`, ".env": "DB=old", ".env.test": "N=2" }, `makeenv ${TESTS}`],
    [{ ...DEFAULTS, "web/.makeenv": LIST, "web/.env": "DB=web" }, "cd web && makeenv MAKEENV_PROFILE=none"],
    [{ ...DEFAULTS, "web/.makeenv": LIST, "web/.env": "DB=web" }, "cd web && MAKEENV_DOTENV=none makeenv"],
    [{ ...DEFAULTS, "web/.env": "DB=web" }, "cd web && makeenv", undefined, "MAKEENV_DOTENV=.env"],
  ],
  "a service lists a file again, and changes what its values refer to": [
    [SHARED, "cd web && makeenv", ["DB", "URL", ".env:1"]],
    [{ ...SHARED, ".env": "DB=dev\nH=a\nURL=${H}/${DB}\nC=${H}\nD=${DB}", "web/.env": "DB=web\nH=b" }, "cd web && makeenv DB=test",
      ["DB, .env:2 changes H", "URL, D, C"]],
    [{ ...SHARED, "web/.makeenv.test": "DB = test" }, "cd web && makeenv MAKEENV_PROFILE=test", ["DB", "URL"]],
    [SHARED, "cd web && makeenv DB=test", ["DB", "URL"]],
    ...["DB=${DB}_web", "DB=web\nDSN=${URL}"].map((text) => [{ ...SHARED, "web/.env": text }, "cd web && makeenv", ["DB", "URL", ".env:1"]]),
    [{ ...SHARED, "web/.makeenv": "MAKEENV_DOTENV = ../.env\nDB = web" }, "cd web && makeenv", ["DB", "URL", ".makeenv:2"]],
    [{ ...SHARED, ".env": `${SERVICE[".env"]}\nDSN=\${URL}` }, "cd web && makeenv", ["DB", "URL, DSN", ".env:1"]],
    [{ ...SHARED, ".makeenv": `${LIST}, more\nexport A = $(DB)\nexport B = $(URL)`, more: "C=${DB}" }, "cd web && makeenv", ["DB", "URL", ".env:1"]],
    [{ ...SHARED, ".makeenv": `${LIST}\nexport URL = own/$(DB)` }, "cd web && makeenv"],
    ...["DB=dev", "OTHER=1", "DB=web\nURL=own", "DB=${URL}_web"].map((text) => [{ ...SHARED, "web/.env": text }, "cd web && makeenv"]),
    [{ ...SHARED, "web/.makeenv": "MAKEENV_DOTENV = .env, ../.env" }, "cd web && makeenv"],
    [{ ...SHARED, "web/.env": "OTHER=1" }, "cd web && DB=own makeenv"],
    [{ ...STAGES, ".makeenv": "STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)", "web/.makeenv": "STAGE = web\nMAKEENV_DOTENV = ../.env.dev" }, "cd web && makeenv"],
    [{ ...SHARED, ".makeenv": `${LIST}, more`, more: "URL=${OTHER}\nC=${DB}" }, "cd web && makeenv"],
    [WEB, "cd web && makeenv MAKEENV_DOTENV=../.env"],
    [{ ...WEB, "web/.makeenv": "DB = web" }, "cd web && makeenv", undefined, 'MAKEENV_DOTENV="$PWD/.env"'],
    [SHARED, "echo 'bad name=1' >.env; cd web && makeenv"],
  ],
  "with the files read again, only what is left over": [
    [STAGES, `makeenv ${ANEW}`, ["STAGE", "DEBUG"]],
    [{ ...STAGES, ".env.prod": "DB=dev\nDEBUG=1" }, `makeenv ${ANEW}`],
    [{ ...STAGES, ".env.prod": "DB=${DB:-prod}\nDEBUG=${DEBUG}0" }, `makeenv ${ANEW}`, ["STAGE", "DB"]],
    [{ ...STAGES, ".makeenv.prod": "SIZE ?= 3" }, `makeenv ${ANEW}`, ["STAGE", "DEBUG, SIZE"]],
    [{ ...STAGES, ".makeenv.dev": "SIZE ?= 1", ".makeenv.prod": "SIZE ?= 3" }, `makeenv ${ANEW}`, ["STAGE", "DEBUG"]],
    [SERVICE, "makeenv DB=test MAKEENV_NESTED="],
  ],
  "nothing has changed": [
    ...["makeenv", "makeenv DB=dev", "makeenv DB=$(DB)", "makeenv DB?=test", "makeenv OTHER=1"].map((recipe) => [SERVICE, recipe]),
    ...["DB=mine", "DB+=x", "'DB=a  b '", "'DB=$(HOME)'", "'DB=a$$b'", "'DB=a\\b'", "DB:=x", "'DB=a\nb'"].flatMap((typed) =>
      [[SERVICE, "makeenv", undefined, typed], [WEB, "cd web && makeenv", undefined, typed]]),
    [STAGES, "makeenv STAGE=$(STAGE)"],
    [STAGES, "makeenv", undefined, "STAGE=prod"],
    [{ ...STAGES, ".makeenv.ci": "" }, "makeenv MAKEENV_PROFILE=dev,ci"],
    [SERVICE, "makeenv last 'DB=$$(OWN)'"],
  ],
  "the value has been replaced": [
    ...["makeenv DB=test URL=x", "makeenv DB=test URL=$(URL)", "URL=x makeenv DB=test", "unset URL; makeenv DB=test",
      "makeenv MAKEENV_DOTENV=.env,.env.test",
    ].map((recipe) => [SERVICE, recipe]),
    [SERVICE, "makeenv DB=test", undefined, "URL=typed"],
    [{ ...SERVICE, "head.mk": "MAKEOVERRIDES =\n" }, "makeenv DB=test", undefined, "URL=typed"],
    [{ ...SERVICE, ".makeenv.local": "export URL=mine" }, "makeenv DB=test"],
    [{ ...SERVICE, "head.mk": "export URL=own\n" }, "makeenv DB=test"],
    [{ ...WEB, "web/.env": "URL=web" }, "cd web && makeenv DB=test"],
  ],
  "another directory's own files change the name": [
    [WEB, "cd web && makeenv"],
    [WEB, "cd web && makeenv again"],
    [WEB, "cd web && makeenv back"],
    [{ ...WEB, "web/.makeenv": "DB = web" }, "cd web && makeenv"],
    [WEB, "cd web && makeenv", undefined, "MAKEENV_DOTENV=.env"],
    [{ ...WEB, ".makeenv.p": "A = 1", "web/.makeenv.p": "DB = p" }, "cd web && makeenv", undefined, "MAKEENV_PROFILE=p"],
    [{ ...STAGES, "web/.makeenv": "MAKEENV_PROFILE = own", "web/.makeenv.own": "" }, "cd web && makeenv"],
    [WEB, "cd web && makeenv MAKEENV_PROFILE=none"],
  ],
  "the value does not depend on the name": [
    ...["A := $(DB)", "export A := $(DB)", "A = $(DB)", "-I $(DB)", "export DB=${DB}2", "M := $(DB)\nexport A = $(M)",
      "export A = $(DB)\nexport A = x", "export HOME ?= $(DB)\nexport HOME += x",
    ].map((lines) => [below(lines), "makeenv DB=test"]),
  ],
  "makeenv is off, or quiet": [
    ...["makeenv DB=test MAKEENV_FILE=", "as_nl= makeenv DB=test", "makeenv DB=test MAKEENV_QUIET=nested"].map((recipe) => [SERVICE, recipe]),
  ],
};

const INNER =
  "inner:\n\t@makeenv last\nlast:\n\t@:\ndeeper:\n\t@makeenv last DB=test\nagain:\n\t@makeenv last DB=$(DB)\nback:\n\t@makeenv last DB=dev\n" +
  `prod:\n\t@makeenv last STAGE=prod\nanew:\n\t@makeenv last ${ANEW}\nsame:\n\t@makeenv last MAKEENV_NESTED=\n`;

for (const [name, make] of MAKES) {
  const env = { MAKEENV_MAKE: make, MAKEFLAGS: "-s", PATH: pathWith("makeenv") };
  for (const [subject, rows] of Object.entries(CASES)) {
    describe(`with ${name}, ${subject}`, () => {
      for (const [files, recipe, names, typed = ""] of rows) {
        const Makefile = `${files["head.mk"] ?? ""}${INNER}top:\n\t@${recipe.replace("plain", make)}\n`;
        const file = { ...files, Makefile, "web/Makefile": INNER };
        const command = `makeenv top ${typed}`;
        const err = names ? warning(...names) : "";
        testCase({ file, command }, () =>
          expect(bounded(command, { cwd: directory(file), env })).toEqual({ status: 0, out: "", err }),
        );
      }
    });
  }
}

test("the warning of a profile that stays hides no later one", () => {
  const files = { ...bare(`${BY_STAGE}\n${LIST}`), ".env": SERVICE[".env"] };
  const top = Object.fromEntries(plan(files).changes);
  const middle = plan(files, ["STAGE=prod"], { env: { ...top, DB: "the makefile's" } });
  const last = plan(files, ["DB=test"], { env: { ...top, ...Object.fromEntries(middle.changes) } });
  const printed = [middle, last].map(({ warnings }) => `makeenv: ${warnings}\n`);
  expect(printed).toEqual([warning(...PROFILE_STAYS), warning("DB", "URL")]);
});

test("a nested run that reads nothing and has nothing to report leaves the environment alone", () => {
  const env = { ...Object.fromEntries(plan(SERVICE).changes), DB: "the makefile's" };
  expect(plan(SERVICE, ["OTHER=1"], { env }).changes.size).toBe(0);
});

test("a $ that may be part of a password is not recorded", () => {
  const origins = (text) => plan({ ".makeenv": LIST, ".env": text }).changes.get("MAKEENV_ORIGINS");
  expect(origins("PASS=hun$ter2")).not.toContain("ter2");
  expect(origins("PASS=hun${ter2}")).toContain("ter2");
});

test("a word is recorded only for a name that a value depends on", () => {
  expect(plan("export A := ${B:-x}\nexport C = ${D}").changes.get("MAKEENV_ORIGINS")).not.toContain("word:");
});

test("the words of ${NAME:-word} are worked out only up to the limit on scanned text", () => {
  const env = { SET: "1", BIG: "x".repeat(100_000) };
  const origins = (count) =>
    plan("export A = ${SET:-${BIG}}\n".repeat(count), [], { env }).changes.get("MAKEENV_ORIGINS");
  expect(origins(2)).toContain("word:SET=");
  expect(origins(2000)).not.toContain("word:SET=");
});

describe("the records are left out where they might not fit", () => {
  const lines = (count, value) => Array.from({ length: count }, (_, n) => `VARIABLE_${n}=${value}`).join("\n");
  const origins = (text) =>
    plan({ ".env": `DB=x\n${text}` }, words("MAKEENV_DOTENV=.env")).changes.get("MAKEENV_ORIGINS");

  test("in MAKEENV_ORIGINS, whose other entries stay", () => {
    expect(origins(lines(3000, "${DB}"))).toBe(origins(lines(3000, "x")));
    expect(origins(lines(30, "${DB}"))).toStartWith(`${origins(lines(30, "x"))} records=`);
  });

  // With this stack, Linux gives the arguments and the environment 256 KiB.
  const BIG = "x".repeat(70_000);
  for (const [where, text, command, expected] of [
    ["half of it at most", "", `A=${BIG} makeenv`, "1"],
    ["the shell", "", `A=${BIG} B=${BIG} makeenv`, "0"],
    ["the arguments", "", `A=${BIG} makeenv -I ${BIG}`, "0"],
    ["the files", `A=${BIG}\nB=${BIG}`, "makeenv", "0"],
  ]) {
    test(`in the environment, with large values in ${where}`, () => {
      const Makefile = "all:\n\t@echo $$MAKEENV_ORIGINS | grep -c records= || true";
      const cwd = directory({
        ...SERVICE,
        ".env": `${SERVICE[".env"]}\n${text}`,
        Makefile,
        run: `ulimit -s 1024; ${command}`,
      });
      expect(bounded("bash run", { cwd, env: { PATH: pathWith("makeenv") } })).toEqual(succeeded(`${expected}\n`));
    });
  }
});

// A service's values. Each stage sets DB and SIZE, and only dev sets DEBUG. The others are built from the
// names before them, by a dotenv line or an export line. PREFIX is set only by a recipe.
const DERIVED = ["URL", "DSN", "LINK"];
const SHOWN = ["HOST", "DB", "SIZE", "DEBUG", ...DERIVED];
const derived = (index) =>
  fc.record({
    where: pick("dotenv", "dotenv", "export", "export ?=", "none"),
    from: fc.subarray(["STAGE", "HOST", "DB", "SIZE", "PREFIX", ...DERIVED.slice(0, index)], { maxLength: 2 }),
  });

function makeService(values, { first, list, profile, local, size }) {
  const linesIn = (place, spell) =>
    values.flatMap(({ where, from }, index) => {
      const text = `${index}${from.map((name) => (name === "PREFIX" ? "/${PREFIX:-usr}" : `/\${${name}}`)).join("")}`;
      return where.startsWith(place) ? spell(DERIVED[index], text, where) : [];
    });
  const exports = linesIn("export", (name, text, where) => `export ${name} ${where === "export" ? "=" : "?="} ${text}`);
  return {
    ".makeenv": [first, list, profile, ...exports].join("\n"),
    ".makeenv.local": local,
    ".makeenv.dev": `${size} 1`,
    ".makeenv.prod": `${size} 3`,
    ".makeenv.remote": "HOST = remote",
    ".env": ["HOST=local", ...linesIn("dotenv", (name, text) => `${name}=${text}`)].join("\n"),
    ".env.dev": "DB=dev\nDEBUG=1",
    ".env.prod": "DB=prod",
    ".env.test": "DB=test",
  };
}

const service = fc
  .tuple(
    fc.tuple(...DERIVED.map((_, index) => derived(index))),
    fc.record({
      first: pick("STAGE ?= dev", "STAGE = dev", "export STAGE ?= dev"),
      list: pick(
        "MAKEENV_DOTENV = .env, .env.$(STAGE)",
        "export MAKEENV_DOTENV=.env,.env.${STAGE}",
        "FILE ?= .env.$(STAGE)\nMAKEENV_DOTENV = .env, $(FILE)",
      ),
      profile: pick(
        ...["=", ":=", "?="].map((operator) => `MAKEENV_PROFILE ${operator} $(STAGE)`),
        "export MAKEENV_PROFILE=${STAGE:-dev}",
      ),
      size: pick("SIZE =", "SIZE ?=", "export SIZE ?="),
      local: pick("", "", "export HOST=mine", "DB = mine"),
    }),
  )
  .map((parts) => makeService(...parts));

const recipeWords = fc
  .tuple(
    pick(
      ...["STAGE=prod", "STAGE=dev", "STAGE=prod DB=given", "DB=test", "DB=dev", "HOST=far URL=given", "SIZE=9"],
      ...["MAKEENV_DOTENV=.env,.env.dev,.env.test", "MAKEENV_PROFILE=dev,remote", "MAKEENV_PROFILE=prod"],
      ...["PREFIX=usr", "PREFIX=", "PREFIX=opt"],
    ),
    pick("", "", " MAKEENV_NESTED="),
  )
  .map((parts) => parts.join(""));

for (const [name, make] of MAKES) {
  property(
    `[nested] names just the values that a recipe of ${name} would get otherwise, were its words typed at the top`,
    [service, recipeWords],
    (files, typed) => {
      const show = SHOWN.map((value) => `${value}=$(${value})`).join(" ");
      const Makefile = `show:\n\t@echo ${show}; makeenv last\nouter:\n\t@makeenv show ${typed}\nlast:\n\t@:\n`;
      const env = { MAKEENV_MAKE: make, MAKEFLAGS: "-s", PATH: pathWith("makeenv") };
      const { out, err } = bounded(`makeenv show ${typed}; makeenv outer`, {
        cwd: directory({ ...files, Makefile }),
        env,
      });
      const [atTop, nested] = out.split("\n").map((line) => line.split(" "));
      const differing = SHOWN.filter((_, index) => atTop[index] !== nested[index]);
      const [, listed = "", more = 0] = /^.* already set (.*?)(?: and (\d+) more)?; .*\[nested\]\n$/.exec(err) ?? [];
      const named = words(listed.replaceAll(",", ""));
      expect({ count: named.length + Number(more), err }).toEqual({
        count: differing.length,
        err: differing.length > 0 ? err : "",
      });
      expect(differing).toEqual(expect.arrayContaining(named));
      // Once the files are read again, all that may remain is what only the old stage sets.
      if (typed.endsWith("MAKEENV_NESTED=")) expect(differing.filter((value) => value !== "DEBUG")).toEqual([]);
    },
    0.5,
  );
}
