// Setting a name in a later file does for the earlier files' lines what typing it would.
// tests/remedies.ts follows the advice for the lines that keep their values.
import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { explain } from "../makeenv.ts";
import { setsAndWarns, testCase, words } from "./helpers/case-tables.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { join, list, pick, property } from "./helpers/property.ts";
import { bounded, expectRefusal, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const DOTENVS = { ".env.dev": "KEY=dev\nDEBUG=1", ".env.prod": "KEY=prod", ".env.mine": "B=mine\nC=c\nSTAGE=prod" };
const STAGES = "STAGE ?= dev\nMAKEENV_DOTENV = .env.$(STAGE)";

/** The files for these texts: .makeenv, .makeenv.local, and then profiles that the latter names. */
function layers(first, local = "", ...profiles) {
  const names = profiles.map((_, index) => `p${index}`);
  return {
    ...DOTENVS,
    ".makeenv": first,
    ".makeenv.local": names.length > 0 ? `${local}\nexport MAKEENV_PROFILE=${names}` : local,
    ...Object.fromEntries(names.map((name, index) => [`.makeenv.${name}`, profiles[index]])),
  };
}

/** Rows of: the layers, the variables that make gets, among others, and what is typed. */
function giveVariables(title, rows, warning) {
  const withFiles = rows.map(([texts, ...rest]) => [layers(...texts), ...rest]);
  setsAndWarns(title, withFiles, warning);
}

const warning = (part) => `^\\.makeenv:\\d: warning: .*${part}.* \\[line-order\\]$`;

describe("option and target lines take the last value", () => {
  for (const [texts, expected, args = ""] of [
    [["JOBS ?= 4\n-j$(JOBS)", "JOBS = 16"], "-j16"],
    [["JOBS ?= 4\n-j$(JOBS)", "JOBS = 16", "JOBS = 2"], "-j2"],
    [["JOBS ?= 4\n-j$(JOBS)", "JOBS = 16"], "-j3", "JOBS=3"],
    [["-j${JOBS:-4}", "export JOBS=16"], "-j16"],
    [["-j${JOBS}", "JOBS := $(shell nproc)"], "-j6"],
    [["MAKEFLAGS += -j$(JOBS)", "JOBS ?= 16"], "-j16"],
    [["B ?= build\n-C $(B)", "B = out"], "-C out"],
    [["GOAL = all\n$(GOAL)", "GOAL = check"], "check"],
    [["D = $(TOP)/rules\n-I $(D)", "TOP = $(CURDIR)"], "-I /project/rules"],
    [["-I $(B)", "MAKEENV_DOTENV = .env.mine"], "-I mine"],
    [["JOBS ?= 4\n-j$(JOBS)", "JOBS ?= 16"], "-j4"],
    [["JOBS ?= 4\n-j$(JOBS)\nJOBS = 8", "OTHER = 1"], "-j4"],
    [["JOBS ?= 4\n-j$(JOBS)\nJOBS = 8", "JOBS = 8"], "-j8"],
  ]) {
    const file = layers(...texts);
    testCase({ file, args }, () => {
      const made = plan(file, words(args));
      expect([made.args.filter((word) => !word.includes("=")), made.warnings]).toEqual([words(expected), []]);
    });
  }
});

const TOOLCHAIN = "export PATH = $(TC)/bin:$(PATH)";
const TOO_DEEP = Array.from({ length: 202 }, (_, n) => `D${n} = $(D${n + 1})`).join("\n");
const chain = (links) => [
  "export A=${V0}",
  ...Array.from({ length: links }, (_, n) => (n + 1 < links ? `export V${n}=\${V${n + 1}}` : `V${n} = end`)),
];

// biome-ignore format: a table
giveVariables("export lines and dotenv lists take the last value", [
  [[`TC ?= /opt/arm\n${TOOLCHAIN}`, "TC = $(HOME)/arm"], { PATH: "/home/me/arm/bin:/bin" }],
  [[TOOLCHAIN, "TC = $(HOME)/arm"], { PATH: "/home/me/arm/bin:/bin" }],
  [[TOOLCHAIN, "TC = /a\nexport PATH = /mine:$(PATH)"], { PATH: "/mine:/a/bin:/bin" }],
  [[TOOLCHAIN, "TC = /a"], { PATH: "/typed/bin:/bin" }, "TC=/typed"],
  [["COMPILER ?= gcc\nCC = ccache $(COMPILER)", "COMPILER = clang"], { CC: "ccache clang" }],
  [["export A ?= $(B)\nexport C = c\nexport C += $(B)", "B = 2"], { A: "2", C: "c 2" }],
  [["B = 1\nexport A = $(B)", "B += 2", "B += 3"], { A: "1 2 3" }],
  [["B = 1\nexport A = $(B)", "B += 2"], { A: "1 2 3" }, "B+=3"],
  [["export B = 1\nexport A = $(B)", "export B += 2"], { A: "1 2" }],
  [["B = 1\nexport A = $(B)\nB = 2", "B = 3"], { A: "3" }],
  [["B = 1\nexport A = [$(B)]", "B ="], { A: "[]" }],
  [["export A = $(B)", "B = $(C)\nC = 1", "C = 2"], { A: "2" }],
  [["export A = $(B)", "export B = $(C)/b", "C = c"], { A: "c/b" }],
  [["export A = $(B)$(C)$(D)$(E)$(F)$(G)$(H)", [..."BCDEFGH"].map((name) => `${name} = 1`).join("\n")], { A: "1111111" }],
  [[`${"export A += $(B)\n".repeat(300)}`, "B = 1"], { A: Array(300).fill(1).join(" ") }],
  [["B = $(shell date)\nexport A = $(B)", "B = 1"], { A: "1" }],
  [["export A = $(B)", "export B='a$b'"], { A: "a$b" }],
  [["R ?= x\nexport OUT = $(R)\nOUT ?=", "R = pa$$$$word\nMAKEENV_QUIET = expanded-twice"], { OUT: "pa$$word" }],
  [["export A = $(B)@$(C)", "MAKEENV_DOTENV = .env.mine"], { A: "mine@c" }],
  [["export B = $(C)\nexport A = $(B)", "B = 1\nC = $(A)"], { A: "1", C: "1" }],
  [chain(5), { A: "end" }],
  [[STAGES, "STAGE = prod"], { KEY: "prod", DEBUG: undefined }],
  [["MAKEENV_DOTENV = .env.$(STAGE)", "STAGE = prod"], { KEY: "prod" }],
  [["MAKEENV_DOTENV += .env.$(STAGE)", "MAKEENV_DOTENV += .env.mine"], { KEY: "prod" }],
  [[`${STAGES}\nexport A = $(B)`, "STAGE = prod\nexport B = $(KEY)${DEBUG}"], { A: "prod" }],
  [["export A = [${DEBUG}]", STAGES, "STAGE = prod"], { A: "[]" }],
  [["B ?= 1\nexport A = $(B)", `B = 2\n${TOO_DEEP}`], { A: "2" }],
  [["STAGE ?= dev\nexport MAKEENV_DIALECT = $(STAGE)", "STAGE = bsd"], { MAKEENV_DIALECT: "bsd" }],
]);

// biome-ignore format: a table
giveVariables("these keep their values, in silence", [
  [["CC ?= cc\nOLD := $(CC)", "CC = ccache $(OLD)"], { CC: "ccache cc", OLD: "cc" }],
  [["CC ?= cc\nOLD := $(CC)", "W := ccache $(OLD)\nCC := $(W)", "CC += -g"], { CC: "ccache cc -g", OLD: "cc" }],
  [["CC ?= cc\nexport OLD=$CC", "CC = $(strip $(OLD))"], { OLD: "cc" }],
  [["export A = a\nexport A = $(A)b", "export A = $(A)c"], { A: "abc" }],
  [["B = 1\nA := $(B)", "B = 1"], { A: "1" }],
  [["B = 1\nA := $(B)", "B = 2\nA = mine"], { A: "mine" }],
  [["export A=$B", "B = 2\nexport A=$B"], { A: "2" }],
  [["export A = a${B}", "export B = $(A)", "A = x"], { A: "x", B: "x" }],
  [["export A = ${C:+${B}}", "export B = ${A:-b}\nC = 1"], { A: "b", B: "b" }],
  [["B = 1\nA := $(B)", "B = 2"], { A: "3" }, "B=3"],
  [["B = 1\nA := $(B)", "B = 2"], { A: "3" }, "A=3"],
  [[STAGES.replace("?=", "="), "MAKEENV_DOTENV += .env.mine"], { STAGE: "dev", KEY: "dev" }],
]);

// biome-ignore format: a table
giveVariables("these keep their values, with a warning", [
  ...["A := x/$(B)", "export A := x/$(B)", 'export A="x/$B"', "C = x/$(B)\nA := $(C)"].map((line) =>
    [[`B ?= 1\n${line}`, "B = 2"], { A: "x/1" }]),
  [["B ?= 1\nA := x/$(B)", "B = 2\nC = $(A)/log\nA += y"], { A: "x/1 y" }],
  [["B ?= 1\nA := x/$(B)\nC := $(A)\nA = y", "B = 2"], { C: "x/1" }],
  [["export B=1\nA := $(strip $(B))", "B := $(HOME)"], { B: "1" }],
], warning("A uses B before .makeenv.local:1 sets it"));

giveVariables("so does an option line", [[["B ?= 1\n-I $B", "B = 2"], {}]], warning("this line uses B before"));

giveVariables(
  "a line that make evaluates finds the later value in the environment, with a warning",
  [[["export B=1\nA := $(strip $(B))", "export B=2"], { B: "2" }]],
  warning("make will give A the value that .makeenv.local:1 sets for B"),
);

// biome-ignore format: a table
giveVariables("a value that only make can know is not followed", [
  ...["B != echo 2", "B := $(shell echo 2)", "B = $(strip 2)", "B = $(OWN)", "B += $(OWN)"].map((line) =>
    [["B ?= 1\nexport A = $(B)\nexport C = $(D)", `${line}\nD = d`], { A: "1", C: "d" }]),
], warning("cannot work out the B that .makeenv.local:1 sets"));

// biome-ignore format: a table
giveVariables("nor is a circle, though the other names are", [
  ...["B = x$(A)", "B := x$(A)", "B += $(A)", "B = $(A)", "export E = ${A:+x}\nB = $(E)"].map((lines) =>
    [["B ?= 1\nexport A = $(B)\nexport C = $(D)", `${lines}\nD = d`], { A: "1", C: "d" }]),
  [["export A = ${B}", "export B = b${C}", "C = c$(A)"], { A: "", B: "b", C: "c" }],
  [["B ?= 1\nexport A = ${C:+$(B)}", "C = 1\nB = x$(A)"], { A: "1" }],
], /in a circle of references.* \[line-order\]$/);

giveVariables("nor is a chain that is too long", [[chain(6), { A: "" }]], warning("cannot work out the V0"));

describe("nothing remains of the dotenv file that a list first named", () => {
  for (const text of ["A='open", "A=$UNSET\nno equals sign", "MAKEENV_DIALECT=none", "MAKEENV_PROFILE=none"]) {
    const file = { ...layers(STAGES, "STAGE = prod"), ".env.dev": text };
    testCase({ file }, () => {
      const made = plan(file);
      expect([exported(made), made.warnings]).toEqual([{ STAGE: "prod", KEY: "prod" }, []]);
      expect(explain(made)).not.toContain(".env.dev");
    });
  }
});

test("a warning comes once, and only from the last round", () => {
  const { warnings } = plan(layers("A = ~/a\n-j${JOBS}\nMAKEENV_DOTENV = .env.$(STAGE)", "JOBS = 2\nSTAGE = dev"));
  expect(warnings).toEqual([expect.stringMatching(/^\.makeenv:1: [^(]*; .* \[tilde\]$/)]);
});

test("looking back hides no fault of makeenv's own", () => {
  const fault = new Error("internal");
  const faults = [fault];
  const processors = () => {
    if (faults.length > 0) throw faults.pop();
    return 2;
  };
  expect(failure(layers("B ?= 1\n-j$(B)", "B = $(shell nproc)"), [], { processors })).toBe(fault);
});

describe("how often the files are evaluated", () => {
  for (const [texts, expected] of [
    [["B ?= 1\n-I $(B)\nexport A = $(B)", "C = 1"], 1],
    [["B ?= 1\n-I $(B)\nexport A = $(B)", "B = 1"], 1],
    [["B ?= 1\n-I $B\nA := $(B)", "B = 2"], 1],
    [["B ?= 1\n-I $(B)\nexport A = $(B)", "B = 2"], 2],
    [chain(2), 3],
    [["export C = ${B}\nMAKEENV_DOTENV = .env.uses", "B = 2"], 2],
  ]) {
    const [first, ...later] = texts;
    const file = { ...layers(`${first}\n-j$(nproc)`, ...later), ".env.uses": "A=${C}" };
    testCase({ file }, () => {
      let rounds = 0;
      plan(file, [], { processors: () => ++rounds });
      expect(rounds).toBe(expected);
    });
  }
});

for (const [name, make] of MAKES) {
  describe(`with ${name}`, () => {
    const Makefile = 'all:\n\t@echo "[$$A] [$$KEY]"\nnested:\n\t@makeenv all MAKEENV_PROFILE=prod';
    const env = { MAKEENV_MAKE: make, PATH: pathWith("makeenv") };
    const runIn = (files, command) => bounded(command, { cwd: directory({ Makefile, ...files }), env });
    const files = layers(`-s\n${STAGES}\nexport A = $(B)`, "STAGE = prod\nB = b");

    test("the explanation shows the values that make gets, and replays", () => {
      const { out } = runIn(files, "makeenv MAKEENV_EXPLAIN=1 >script; grep ' A = ' script; sh script; makeenv");
      expect(out).toBe("# .makeenv:4: export A = b\n[b] [prod]\n[b] [prod]\n");
    });

    test("a pipe is read once, in however many rounds", () => {
      const piped = layers("MAKEENV_DOTENV = /dev/stdin\nexport A = $(B)", "B = b");
      expect(runIn(piped, "echo KEY=piped | makeenv")).toEqual(succeeded("[b] [piped]\n"));
      expectRefusal(runIn(piped, "head -c 1500000 /dev/zero | tr '\\0' '#' | makeenv"), 125, "larger than 1 MiB");
    });

    test("a pipe is read once, whatever its name", () => {
      const runWithFifo = (piped) => runIn(piped, "mkfifo .env; ln -s .env link; echo KEY=piped >.env & makeenv");
      const twoRounds = layers("F ?= .env\nMAKEENV_DOTENV = $(F)", "F = $(CURDIR)/.env");
      expect(runWithFifo(twoRounds)).toEqual(succeeded("[] [piped]\n"));
      expect(runWithFifo(layers("MAKEENV_DOTENV = .env, ./.env, link"))).toEqual(succeeded("[] [piped]\n"));
    });

    test("a nested run that names a profile has the earlier lines follow it", () => {
      const nested = { ...layers(`-s\n${STAGES}`), ".makeenv.prod": "STAGE = prod" };
      expect(runIn(nested, "makeenv nested")).toEqual(succeeded("[] [prod]\n"));
    });
  });
}

// The first file's lines refer to X and Y, directly or through M, and each export may use those above it.
const reference = pick("$(X)", "${X}", "${Y}", "$(Y)", "${X:-d}", "${Y:+$(X)}", "$(M)", "${A}", "${B}");
const text = join(fc.oneof(reference, reference, pick("a", "/", "$(HOME)")), 3, 1);
const line = fc.oneof(
  fc.tuple(pick("export A", "export B"), pick("=", "?=", "+="), text).map((parts) => parts.join(" ")),
  fc.tuple(pick("-I ", "-j", "-k O=", "t", "MAKEFLAGS += -I"), text).map((parts) => parts.join("")),
  pick("X = 0", "X ?= 0", "X += 0", "Y := 0", "Y ?= 0", "M = $(X)$(Y)", "M ?= m$(Y)", "MAKEENV_DOTENV = -.env.$(X)"),
);
const start = pick("", "M = $(X)", "X ?= 0\nY ?= 0\nM = m$(X)");
const value = pick("1", "2", "", "a b", "$(HOME)/z");
const later = fc.tuple(pick("X", "Y"), pick("=", ":=", "+=", "?="), value).map((parts) => parts.join(" "));

/** What comes of the first file's lines: an error, or their words and variables. */
function outcome(files, args, env) {
  const error = failure(files, args, { env });
  if (error) return error.message;
  const made = plan(files, args, { env });
  const { A, B, KEY } = exported(made);
  return { words: made.args.filter((word) => !/^[XY]=/.test(word)), A, B, KEY };
}

property(
  "a name that a later file sets gives the earlier lines what typing it gives",
  [start, list(line, 6, 1), list(list(later, 2), 3, 1), pick({}, { X: "sh" })],
  (first, lines, laterFiles, env) => {
    const texts = laterFiles.map((some) => some.join("\n"));
    const files = { ...layers([first, ...lines].join("\n"), ...texts), ".env.0": "KEY=0", ".env.1": "KEY=1" };
    // What the later files leave in X and Y is found with the lines that only set these two.
    const setters = lines.filter((text) => /^[XY] /.test(text));
    const last = exported(plan(layers([first, ...setters].join("\n"), ...texts), [], { env }));
    const before = { ...env, ...exported(plan([first, ...setters].join("\n"), [], { env })) };
    const isSetLater = (name) =>
      laterFiles.flat().some((text) => text.startsWith(name) && (!text.includes("?=") || !(name in before)));
    const typed = ["X", "Y"].filter(isSetLater).map((name) => `${name}=${last[name]}`);
    const alone = { ...files, ".makeenv.local": "" };
    expect(outcome(files, [], env)).toEqual(outcome(alone, typed, env));
  },
  30,
);
