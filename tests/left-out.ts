// What makeenv leaves out of the files, because it conflicts with the command line or a parent make.
import { describe, expect, test } from "bun:test";
import { explain } from "../makeenv.ts";
import { BSD, gives, sets, testCase, words } from "./helpers/case-tables.ts";
import { exported, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { builds, rule } from "./helpers/recursive-builds.ts";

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

gives("an inherited jobserver", [
  ...["--jobserver-fds=3,4 -j", "k -j4 --jobserver-auth=3,4", " --jobserver-auth=fifo:/x", " -j 4 -J 15,16"].map(
    (MAKEFLAGS) => ["-j8 -s", "all", "-s all", { MAKEFLAGS }],
  ),
  ["-j 8 -kj4 -ij --jobs=2 --jobs 3 -l 2 -fj", "-j5", "-k -i -l 2 -fj -j5", { MAKEFLAGS: " --jobserver-auth=3,4" }],
  ["-j8", "", "-j8", { MAKEFLAGS: "k -j4" }],
  ["-j8", "", "-j8", { MAKEFLAGS: " -- A=x\\ --jobserver-auth=3,4" }],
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

gives("Tab completion", [
  ["-k all\nA=1\nx", "-npq __BASH_MAKE_COMPLETION__=1 .DEFAULT", "-k -npq A=1 __BASH_MAKE_COMPLETION__=1 .DEFAULT"],
  ["all", "-C . -pRrq :", "-C . -pRrq :"],
  ...["-nqp --no-print-directory -f x .DEFAULT", "-nsdg1Fstdout -f x .PHONY", "-C . -d g1 -rn"].map((args) => [
    "all",
    args,
    args,
    BSD,
  ]),
  ["all", "-pRrq", "-pRrq all"],
]);

gives("probes pass through", [
  ["-k\nall", "-f - x", "-f - x", { as_nl: "\n" }],
  ["-k\nall", "-v -f", "-v -f"],
  ["-k\nall", "-v -f x", "-k -v -f x all"],
  ["all", "-nsp --no-print-directory -f x --always-make", "-nsp --no-print-directory -f x --always-make"],
]);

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
      { MAKEFLAGS: "n -- V=1", MAKELEVEL: "1" },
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

// biome-ignore format: a table
builds({
  "a goal with a file's suffix does not clean": [
    [{ ".makeenv": "-j8", Makefile: `builtin/clean.o:\n${rule("echo '$(MAKEFLAGS)' | grep -o -- '-j *8' | tr -d ' '", "git")}` },
      "-j8", "makeenv -s builtin/clean.o git | grep -v -- ---"],
  ],
});

const QUERIES = {
  make: ["-nqp --no-print-directory -f Makefile .DEFAULT"],
  bmake: ["-nsdg1Fstdout -f Makefile .PHONY", "-C . -d g1 -rn"],
};

for (const chosen of MAKES) {
  const files = { ".makeenv": "built", Makefile: "first:\nbuilt:\n\t+touch ran\n" };
  const rows = QUERIES[chosen[1]].map((query) => [files, "Makefile", `makeenv ${query} >/dev/null 2>&1; ls`]);
  builds(
    { "Tab runs no + recipe of a file's target": [...rows, [files, "Makefile\nran", "makeenv -n >/dev/null; ls"]] },
    [chosen],
  );
}
