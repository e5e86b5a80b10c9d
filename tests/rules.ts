// What a file may not do to a run, and what the arguments control: tables for the planner.
// tests/typed.ts has the cases in which a real make's reaction is the point.
import { describe, expect, test } from "bun:test";
import { explain } from "../makeenv.ts";
import { BSD, gives, refuses, sets, testCase, words } from "./helpers/case-tables.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { GNU_MAKE, installed } from "./helpers/installed-makes.ts";
import { must, run } from "./helpers/scratch.ts";

const PARENT = { MAKEFLAGS: "n -- V=1" };

gives("MAKEFLAGS is an option line", [
  ...["=", "+=", "?=", ":=", "::=", ":::="].map((operator) => [`MAKEFLAGS ${operator} -k -I x`, "-n", "-k -I x -n"]),
  ["MAKEFLAGS = ks -r V=1 # why", "all", "-ks -r V=1 all"],
  ["MAKEFLAGS = V=1", "", "V=1"],
  ["MAKEFLAGS =", "all", "all"],
  ["-k 'MAKEFLAGS=s -I a\\ b'", "", ["-k", "-s", "-I", "a b"]],
  ["MAKEFLAGS := $(MAKEFLAGS) -s", "", "-s", PARENT],
  ["MAKEFLAGS := $(MAKEFLAGS) -s", "", "-s"],
  ["export MAKEFLAGS=-s", "", "-s", PARENT],
  ['export MAKEFLAGS="$MAKEFLAGS -s -r"', "", "-s -r", PARENT],
  ["export MAKEFLAGS ?= -s", "", "", PARENT],
  ['export MAKEFLAGS="-k -j4"', "", "-k -j4"],
  ["MAKEFLAGS += -j$(shell nproc)\n-l`nproc` -I ${shell nproc} '`nproc`'", "", "-j6 -l6 -I 6 `nproc`"],
]);

sets("MAKEFLAGS in the environment", [
  ["MAKEFLAGS = -s", {}],
  ["export MAKEFLAGS=-s", { MAKEFLAGS: "-s" }],
  ["export MAKEFLAGS=", {}, PARENT],
  ["export MAKEFLAGS+=-s", {}, PARENT],
]);

refuses("a command for a name that makeenv reads itself", [
  ["MAKEFLAGS != echo -j4", "", "no command is run"],
  ["-k 'MAKEFLAGS!=echo -j4'", "", "no command is run"],
  ["-k 'MAKEENV_DOTENV!=echo .env'", "", "no command is run"],
]);

gives("a count that expands to nothing", [
  ...[
    "-j$J",
    "-j${J}",
    "-j $J",
    '-j"$J"',
    '-j "$J"',
    "--jobs=$J",
    "--jobs $J",
    "-l$J",
    "--max=$J",
    "--load $J",
    "-j$J$J",
  ].map((option) => [`${option} -s all`, "", "-s all"]),
  ["-kj$J", "8", "-k 8"],
  ["-l -kj$J", "8", "-l -k 8"],
  ["-j$J all", "", "all", BSD],
  ["J =\n-j$(J)", "", "J="],
  ['export MAKEFLAGS="-j$J -s"', "", "-s"],
  ["-j$J", "", "-j3", { J: "3" }],
  ["-j $K $J", "", "-j 3", { J: "3" }],
  ["-j4$J --jobs=4$J", "", "-j4 --jobs=4"],
  ["-j -k $J", "", "-j -k"],
  ["-f -j$J", "", "-f -j"],
]);

gives("a parent's -j1", [
  ...["-j1", "s -j1 -- A=1", "-j 1 -s"].map((MAKEFLAGS) => ["-kj6", "", "-k", { MAKEFLAGS }]),
  ["-j6", "-j2", "-j2", { MAKEFLAGS: " -j1" }],
  ...[" -j12", " -- A=x\\ -j1"].map((MAKEFLAGS) => ["-j6", "", "-j6", { MAKEFLAGS }]),
]);

const GOAL = ".DEFAULT_GOAL = release";

gives("the default goal", [
  [GOAL, "-k V=1", "-k V=1 release"],
  [`${GOAL}\n-f x.mk -C d`, "", "-f x.mk -C d release"],
  [`${GOAL}\n.DEFAULT_GOAL := debug\n.DEFAULT_GOAL ?= no\n.DEFAULT_GOAL += docs`, "", "debug docs"],
  [`${GOAL}\n.DEFAULT_GOAL =`, "", ""],
  [`${GOAL}\nall`, "", "all"],
  ...["check", "-C d", "-kCd", "--dir=d", "-f x", "--makefile x", ".DEFAULT_GOAL=x", ".DEFAULT_GOAL:=x", "-pRrq :"].map(
    (args) => [GOAL, args, args],
  ),
]);

sets("the default goal", [[GOAL, {}]]);

gives("cleaning among other goals", [
  ...["clean", "distclean", "clean-docs", "clobber", "mrproper"].map((goal) => ["-kj4", `${goal} a`, `-k ${goal} a`]),
  ...["docs.clean", "lib.distclean", "clean-py3.11"].map((goal) => ["-j4", `${goal} a`, `${goal} a`]),
  ...["builtin/clean.o", "git-clean.1", "cleanup.html"].map((goal) => ["-j4", `${goal} a`, `-j4 ${goal} a`]),
  ["--jobs 4\nall", "clean", "all clean"],
  ["-j4", "-j2 clean all", "-j2 clean all"],
  ["-j1", "clean all", "-j1 clean all"],
  ["-j4", "clean", "-j4 clean"],
  ["-j4", "all check", "-j4 all check"],
  [`-j4\n${GOAL}`, "clean", "-j4 clean"],
]);

gives("MAKEOVERRIDES", [
  ["MAKEOVERRIDES =", "V=1", "V=1"],
  ["MAKEOVERRIDES =", "", "", { MAKEFLAGS: " -- V=1", MAKELEVEL: "1" }],
  ["MAKEOVERRIDES =", "", "MAKEOVERRIDES=", { MAKEFLAGS: " .MAKE.LEVEL.ENV=MAKELEVEL", MAKELEVEL: "1" }],
  ["MAKEOVERRIDES =", "", "MAKEOVERRIDES="],
]);

// GNU make 4.4 heeds it there too.
test("a MAKEOVERRIDES that is left out is not in the environment", () => {
  expect(exported(plan("MAKEOVERRIDES =", ["V=1"]))).toEqual({});
});

gives("probes pass through", [
  ["-k\nall", "-f - x", "-f - x", { as_nl: "\n" }],
  ["-k\nall", "-v -f", "-v -f"],
  ["-k\nall", "-v -f x", "-k -v -f x all"],
  ["all", "-nsp --no-print-directory -f x --always-make", "-nsp --no-print-directory -f x --always-make"],
]);

const PROFILES = { ".makeenv": "export MAKEENV_PROFILE=a", ".makeenv.a": "a", ".makeenv.b": "b", other: "other" };

gives("a setting among the arguments", [
  [PROFILES, "MAKEENV_PROFILE=b", "MAKEENV_PROFILE=b b", { MAKEENV_PROFILE: "a" }],
  [PROFILES, "MAKEENV_PROFILE=", "MAKEENV_PROFILE="],
  [PROFILES, "-f MAKEENV_PROFILE=b", "-f MAKEENV_PROFILE=b a"],
  [PROFILES, "MAKEENV_FILE=other", "other"],
  [PROFILES, "x -k MAKEENV_FILE=", "x -k MAKEENV_FILE="],
  [PROFILES, "MAKEENV_NESTED=", "a", { MAKEENV_NESTED: "here" }],
  [PROFILES, "x MAKEENV_FILE=other", "other x", { MAKEENV_NESTED: "here" }],
  [PROFILES, "x MAKEENV_FILE=.makeenv", "x", { MAKEENV_NESTED: "here" }],
  [{ ".makeenv.b": "b" }, "MAKEENV_PROFILE=b", "MAKEENV_PROFILE=b b"],
  [{ ".makeenv.b": "b" }, "", "b", { MAKEENV_PROFILE: "b" }],
  ["A=1", "MAKEENV_OPTS_ARG=z -z x", "-z x A=1 MAKEENV_OPTS_ARG=z"],
]);

describe("which make the arguments choose", () => {
  for (const [file, args, path] of [
    [{}, "MAKEENV_MAKE=bmake", "/bin/bmake"],
    ["MAKEENV_MAKE=gmake", "MAKEENV_MAKE:=bmake", "/bin/bmake"],
    [{}, "MAKE=bmake", "/bin/make"],
    ["", "MAKE=bmake PATH=/none", "/bin/make"],
  ]) {
    testCase({ file, args }, () => expect(plan(file, words(args)).make.path).toBe(path));
  }
});

gives("remake and colormake", [
  ["A=1", "-X all -c! -x -P y", "-X -c! -x -P A=1 all y", { MAKEENV_MAKE: "remake" }],
  ["A=1", "--verbosity terse --tasks x --no- y", "--verbosity terse --tasks --no- A=1 x y", { MAKEENV_MAKE: "remake" }],
  ["-k\nexport MAKEENV_MAKE=colormake", "--short all", "--short -k all"],
]);

refuses("their options are theirs alone", [
  ["", "-X all", "unknown option '-X' may take 'all'; check its spelling"],
  ["", "--short all", "unknown option '--short'"],
]);

describe("the option tables", () => {
  // The file's target comes between an option and the next word, unless the option took that word.
  const taken = (make, option, next) => plan("target", [option, next], { env: { MAKE: make } }).args[1] === next;

  for (const make of ["make", "remake"].filter(installed)) {
    test(`every option in ${make} --help has the right class`, () => {
      const spellings = must([make === "make" ? GNU_MAKE : make, "--help"])
        .split("\n")
        .filter((line) => line.startsWith("  -"))
        .flatMap((line) => line.trim().split(/ {2,}/)[0].split(", "))
        .map((spelling) => spelling.match(/^(--?[\w!-]+)(\[=N\]| \[N\]|\[.*?\]|[ =][A-Z]+)?/));
      expect(spellings.length).toBeGreaterThan(60);
      for (const [, option, argument = ""] of spellings) {
        const required = /^[ =][A-Z]/.test(argument);
        const seen = [option, taken(make, option, "all"), taken(make, option, "4")];
        expect(seen).toEqual([option, required, required || argument.endsWith("N]")]);
        // remake's help shows the arguments of these two only beside their long names.
        if (/^-[^-xP]$/.test(option)) {
          // In a cluster, the f is an option of its own only after an option that has no argument.
          expect([option, taken(make, `${option}f`, "all")]).toEqual([option, argument === ""]);
        }
      }
    });
  }

  if (installed("bmake")) {
    test("every option in bmake's usage has the right class", () => {
      const groups = [...run(["bmake", "-?"]).err.matchAll(/\[-(\w+)( \w+)?\]/g)];
      const options = groups.flatMap(([, letters, argument]) => [...letters].map((letter) => [letter, !!argument]));
      expect(options.length).toBeGreaterThan(20);
      expect(options.map(([letter]) => [letter, taken("bmake", `-${letter}`, "all")])).toEqual(options);
    });
  }
});

describe("the explanation says what was left out", () => {
  for (const [file, args, comment, env] of [
    ["-j$J", "", ".makeenv:1: option -j (job count left out: its count is empty)"],
    ["-j6", "", ".makeenv:1: option -j6 (job count left out: -j1 is inherited)", { MAKEFLAGS: "-j1" }],
    ["-j6", "clean all", ".makeenv:1: option -j6 (job count left out: cleaning would race with the other goals)"],
    [GOAL, "x", ".makeenv:1: goal release (left out: another goal is named)"],
    [GOAL, "-C d", ".makeenv:1: goal release (left out: the arguments choose another makefile)"],
    ["all", "-pRrq :", ".makeenv:1: target all (left out: Tab completion)"],
    [
      "V = 2",
      "",
      ".makeenv:1: macro V = 2 (left out: a parent make hands down a typed macro of this name)",
      { ...PARENT, MAKELEVEL: "1" },
    ],
    ["all", "", "files: none (a configure script is only probing make)", { as_nl: "\n" }],
    ...["", {}].map((file) => [
      file,
      "MAKEENV_EXPLAIN=1",
      "arguments: macro MAKEENV_EXPLAIN=1 (left out: for this run alone)",
    ]),
  ]) {
    testCase({ file, args }, () => expect(explain(plan(file, words(args), { env }))).toContain(`\n# ${comment}\n`));
  }
});

test("the line that replaces PATH is named as the cause, also when PATH was unset", () => {
  for (const PATH of ["/bin", undefined]) {
    expect(failure("\nPATH = /x", [], { env: { PATH } }).message).toMatch(/^\.makeenv:2: .* this line replaces PATH/);
  }
  expect(failure("export PATH=/x:$PATH", [], { env: { PATH: "/none" } }).message).toContain("install make");
});

describe("of several PATH lines, the error blames the last that lost the directories", () => {
  for (const [file, line] of [
    ["PATH = /x\nPATH = /y", 2],
    ["export PATH=/x\nexport PATH=/y:$PATH", 1],
    ["PATH = /x\nPATH := /y:$(PATH)\nPATH ?= /z", 1],
    ["export PATH=/x:$PATH\nPATH = /y:$PATH", 2],
  ]) {
    testCase({ file }, () => expect(failure(file).message).toStartWith(`.makeenv:${line}: `));
  }
});
