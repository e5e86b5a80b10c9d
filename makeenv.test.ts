// The test suite: `make check`. The tables of cases for reading a file and for the order of words are
// here. The other suites are in tests/, and the first lines of each say which cases belong there.
import { describe, expect, test } from "bun:test";
import { printable } from "./makeenv.ts";
import { BSD, gives, refuses, sets, words } from "./tests/helpers/case-tables.ts";
import { exported, failure, plan } from "./tests/helpers/fake-system.ts";
import { utf8 } from "./tests/helpers/run-makeenv.ts";
import "./tests/adding-flags.ts";
import "./tests/as-in-a-makefile.ts";
import "./tests/built-in-programs.ts";
import "./tests/choosing-make.ts";
import "./tests/circles.ts";
import "./tests/command-line-wins.ts";
import "./tests/dotenv.ts";
import "./tests/dotenv-layers.ts";
import "./tests/exec.ts";
import "./tests/expansion.ts";
import "./tests/explain.ts";
import "./tests/files.ts";
import "./tests/later-files.ts";
import "./tests/left-out.ts";
import "./tests/makeflags.ts";
import "./tests/makes.ts";
import "./tests/manuals.ts";
import "./tests/missing-stages.ts";
import "./tests/moving-from-include.ts";
import "./tests/nested/choosing-profiles.ts";
import "./tests/nested/entering-services.ts";
import "./tests/nested/following-the-manual.ts";
import "./tests/nested/generated-projects.ts";
import "./tests/nested/keeping-values.ts";
import "./tests/nested/listing-dotenv-files.ts";
import "./tests/nested/misspelling-a-stage.ts";
import "./tests/nested/naming-makeenv.ts";
import "./tests/nested/passing-makeenv-by.ts";
import "./tests/nested/placing-the-link.ts";
import "./tests/nested/setting-variables.ts";
import "./tests/nested/starting-make.ts";
import "./tests/nested/switching-stages.ts";
import "./tests/nested/typing-macros.ts";
import "./tests/nested/undoing.ts";
import "./tests/options.ts";
import "./tests/profiles.ts";
import "./tests/properties.ts";
import "./tests/remedies.ts";
import "./tests/search.ts";
import "./tests/secrets.ts";
import "./tests/stages.ts";
import "./tests/warnings.ts";

gives("with no file", [
  [{}, "all -k -- -z x A=1 -f", "all -k -- -z x A=1 -f"],
  [{}, "-Z all", "-Z all", { MAKEENV_DIALECT: "none", MAKEENV_OPTS_ARG: "k", MAKEENV_OPTS_NO_ARG: "k" }],
  [{ ".makeenv.ci": "-k" }, "all -s", "all -s", { MAKEENV_PROFILE: "other,missing" }],
  [{}, "all -k", "-j8 all -k", { MAKE: "make -j8" }],
]);

gives("the order of words", [
  ["-k\nCC = clang\nall", "check -s V=1", "-k -s CC=clang V=1 all check"],
  ["-f build.mk\nCFLAGS =  -O2 -g ", "CFLAGS=-O0", ["-f", "build.mk", "CFLAGS=-O2 -g", "CFLAGS=-O0"]],
  ["A=1", "all -kf x=y.mk", "-kf x=y.mk A=1 all"],
  ["one\nA=1\n-k\ntwo three\nA=2\n-s", "", "-k -s A=1 A=2 one two three"],
  ["A=1", "- -k", "-k A=1 -"],
  ["A=1", ["", "-k"], ["-k", "A=1", ""]],
  ["A=1", "-f -- all", "-f -- A=1 all"],
  ["A=1", "-C -k all", "-C -k A=1 all"],
  ["-k all V=1 -s", "x", "-k -s V=1 all x"],
  ["-k", "all", "-j8 -k all", { MAKE: "make -j8" }],
]);

gives("-- is written only where needed", [
  ["A=1", "-- -odd", "-- A=1 -odd"],
  ["A=1", "-- all B=2", "A=1 B=2 all"],
  ["A=1", "-- --", "-- A=1 --"],
  ["all -odd", "-k", "-k -- all -odd"],
  ["-k -- -odd\n-s", "-i", "-k -s -i -- -odd"],
  ["MAKEENV_OPTS_OPT_ARG=z\n-z", "all", "-z -- MAKEENV_OPTS_OPT_ARG=z all"],
  ["-z", "", "-z", { MAKEENV_OPTS_OPT_ARG: "z" }],
  ["-z\n-k", "all", "-z -k all", { MAKEENV_OPTS_OPT_ARG: "z" }],
  ["-z x", "all", "-z x all", { MAKEENV_OPTS_OPT_ARG: "z" }],
  ["-j", "all", "-j all"],
  ["-j", "8", "-j -- 8"],
  ["-j", [""], ["-j", "--", ""]],
  ["2024", "--jobs", "--jobs -- 2024"],
  ["", "8 -kj", "-kj -- 8"],
  ["", ".hidden -l", "-l -- .hidden"],
  ["-O", "line", "-O line"],
  ["8", "", "-j -- 8", { MAKE: "make -j" }],
]);

describe("encodings and line ends", () => {
  const clean = "# café\n-k\nA = é \\\n 𝄞\nall\n";
  const little = (text) => Buffer.from(text, "utf16le");
  for (const [name, bytes] of [
    ["clean", Buffer.from(clean)],
    ["a byte-order mark", Buffer.from(`\ufeff${clean}`)],
    ["two files with marks, joined", Buffer.from(`\ufeff${clean.replace("all", "\ufeffall")}`)],
    ["CRLF", Buffer.from(clean.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(clean.replaceAll("\n", "\r"))],
    ["no final newline", Buffer.from(clean.trimEnd())],
    ["UTF-16LE", little(`\ufeff${clean.replaceAll("\n", "\r\n")}`)],
    ["UTF-16BE", little(`\ufeff${clean}`).swap16()],
    ["UTF-16LE with no mark", little(clean)],
    ["UTF-16BE with no mark", little(clean).swap16()],
  ]) {
    test(name, () => expect(plan(bytes.toString("latin1")).args).toEqual(["-k", utf8("A=é 𝄞"), "all"]));
  }
});

gives("lines", [
  ["\n \t\n# -k\n  # A=1\n\f\n", "", ""],
  [" \t-k \t -s\t\n one\ttwo ", "", "-k -s one two"],
  ["A \t=\t x  = y \nB=", "", ["A=x  = y", "B="]],
  ["A = \"q\" 'r' # $(X) `y` \\n", "", ["A=\"q\" 'r' # $(X) `y` \\n"]],
  ["A = caf\xe9 \xa0\n\xe9t\xe9", "", ["A=caf\xe9 \xa0", "\xe9t\xe9"]],
  [utf8("A = \u200fx \\\n\u200fy"), "", [utf8("A=\u200fx \u200fy")]],
  [utf8("à = voilà\nÀ—b"), "", [utf8("à=voilà"), utf8("À—b")]],
  ["all # try V=1", "", "all"],
  ["export FOO", "", "export FOO"],
  ["export = 1\nexported=2", "", "export=1 exported=2"],
  ["constructor=1\n__proto__=2", "", "constructor=1 __proto__=2"],
]);

gives("continuation", [
  ["A = 1 \\\n    2\t\\  \n 3\nall", "", ["A=1 2 3", "all"]],
  ["-f \\\n x.mk", "", "-f x.mk"],
  ["A = \\\n \\\n 1", "", "A=1"],
  ["A = C:\\\nall", "", "A=C:\\ all"],
  ["# comment \\\nall", "", "all"],
  ["A = 1 \\\n\nall", "", "A=1 all"],
  ["A = 1 \\", "", "A=1"],
  ["-k \\\n -s # both", "", "-k -s"],
]);

refuses("bad text", [
  ["A=1\nB=\0\n", "", ".makeenv:2: a NUL byte"],
  ["# \0", "", ".makeenv:1: a NUL byte"],
  ["\xff\xfeA\0=", "", "broken UTF-16"],
  ["\xff\xfeA\0=\0\x00\xd8", "", "broken UTF-16"],
  ["\xff\xfe\0\0A\0\0\0", "", "a NUL byte"],
  ...["–j4", "—jobs=4", "−k"].map((line) => [utf8(line), "", ".makeenv:1: an en dash"]),
  ["\x96j4", "", "en dash"],
  [utf8("A–B = 1"), "", "en dash or a like dash is in the name"],
  ...["\u00a0-k", "CC\u00a0= cc", "\u200ball", "export\u00a0A=1"].map((line) => [utf8(line), "", "no-break space"]),
  [utf8("A = 1 \\\n\u00a0\u00a02"), "", ".makeenv:2: a no-break space"],
  ["CC\xa0= cc", "", "no-break space"],
  ...[..."\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e"]
    .flatMap((mark) => [`${mark}CC = cc`, `export CC${mark}=cc`, `-k C${mark}C=cc`])
    .map((line) => [utf8(line), "", ".makeenv:1: an invisible character is in the name"]),
  ...["= 1", "+= 1", "-k =1"].map((line) => [line, "", ".makeenv:1: the name before = is empty"]),
  ["A=1 \\\n2\r\nall V=1", "", ".makeenv:3: the name 'all V' holds a blank"],
  ["export A B=1", "", "holds a blank"],
  ["-k # keep going \\\n-s", "", "would hide the next line"],
]);

gives("operators", [
  ["A ?= 1", "", "A=1"],
  ["A ?= 1", "", "[A=0]", { A: "0" }],
  ["A ?= 1", "", "[A=]", { A: "" }],
  ["A = 0\nA ?= 1", "", "A=0 A=0"],
  ["A += 1", "", "A=1"],
  ["A+=1", "", ["[A=0\\ 1]"], { A: "0" }],
  ["A += 1", "", "[A=1]", { A: "" }],
  ["A = 1\nA += 2\nB = x\nA += 3\nA +=", "", ["A=1", "B=x", "A=1 2 3"]],
  ["A += 1\nB := $(A)\nA += 2", "", ["B=1", "A=1 2"]],
  ["A += 1\nB := $(strip $(A))\nA += 2", "", ["A=1", "B:=$(strip $(A))", "A=1 2"]],
  ["A := 1\nB ::= $(A)\nC :::= 3\nD != echo 4", "", ["A=1", "B=1", "C=3", "D!=echo 4"]],
  ["A ::= $(U)\nB :::= $(U)", "", "A:=$(U) B:=$(U)", BSD],
  ["A ::= $(U)\nB :::= $(U)", "", "A:=$(U) B:::=$(U)"],
  ["A != date\nA += 1\nA ?= 2", "", "A!=date A+=1"],
  ["A != date\nA = 1\nA += 2", "", ["A!=date", "A=1", "A=1 2"]],
  ["PATH := /x:$(PATH)", "", "PATH=/x:/bin"],
  ["A = $$(A) $(AB) $$A", "", ["A=$$(A) $(AB) $$A"]],
  ["A = 1\n-k A+=2", "A+=3", ["-k", "A=1", "A=1 2", "A+=3"]],
]);

sets("macros in the environment", [
  ["A = $(HOME)/$$x\nB = $(A) $(C)\nC = $(shell nproc)", { A: "/home/me/$x", B: "/home/me/$x 6", C: "6" }],
  ["A = 1\nA = $(B) 2", { A: "$(B) 2" }, { A: "0" }],
  ["A ?= 1\nB += 2\n-k C=3", { A: "1", B: "0 2", C: "3", MAKEFLAGS: "B=0\\ 2" }, { B: "0" }],
  ["A := 1\nB ::= 2\nC :::= 3\nD := $(U)\nE != true\nE += x", { A: "1", B: "2", C: "3" }, { SHELL: "sh" }],
  ["A != true", { SHELL: "/bin/sh" }],
  ["-f A=1\n-Z B=2", {}],
]);

refuses("macros that cannot work", [
  ["PATH = /x:$(PATH)", "", "PATH refers to itself, which make refuses; if the makefile at most adds to it"],
  ...["A = ${A}", "A = $A", "A += $(A)", "A ?= $(A:.c=.o)", "A = $(dir $(A))"].map((line) => [line, "", "itself"]),
  ["CC = ccache $(CC)", "", "CC refers to itself, which make refuses; use := and $(CC)"],
  ["SRC = $(SRC) $(wildcard *.c)", "", "SRC refers to itself, which make refuses; use := and $(SRC)"],
  ["MAKEENV_FILE = other", "", "a file cannot set it"],
  ["export MAKEENV_NESTED=", "", "a file cannot set it"],
]);

gives("words of sh", [
  ["-I 'a  b' -I \"c'd\"e'\"'", "", ["-I", "a  b", "-I", "c'de\""]],
  ["-k   # comment 'open `x`\nall a#b '#c' # $(x)", "", "-k all a#b #c"],
  ["-I ~/x -I a~/b -I '~/c' -I ~ -I ~/\"d e\"", "", [...words("-I /home/me/x -I a~/b -I ~/c -I ~ -I"), "/home/me/d e"]],
  ["$A ${A}x $(A)y \"$A\" '$A'", "", ["1 2", "1 2x", "1 2y", "1 2", "$A"], { A: "1 2" }],
  ["-I $A", "", ["-I", "$B '~/x' `y` #"], { A: "$B '~/x' `y` #", B: "no" }],
  ['-k $UNSET\nx${UNSET}y $UNSET "$UNSET"', "", ["-k", "xy", ""]],
  ["-k $A", "", "-k -s", { A: "-s" }],
  ["B = out\n-I $B\nB = other", "", "-I out B=out B=other"],
  ["-j$(nproc) -l \"$(nproc)\" '$(nproc)'", "", "-j6 -l 6 $(nproc)"],
  ["a\\b $ $1 $$HOME * ; '`'", "", "a\\b $ $1 $$HOME * ; `"],
  [String.raw`'it'\''s' \$A \"x 'a\' a\\b c\ d`, "", String.raw`it's $A "x a\ a\\b c\ d`],
  [String.raw`-I "\"\$A\\ \'\n"`, "", ["-I", String.raw`"$A\ \'\n`]],
]);

refuses("what sh would run or reject", [
  ...["-j$(sysctl -n hw.ncpu)", "-j`getconf X`", '-I "`pwd`"'].map((line) => [line, "", "; use $(nproc) for"]),
  ...["-I ${A:?x}", "all ${A"].map((line) => [line, "", "cannot expand a ${...}"]),
  ...["export V := $(shell git describe)", "export V=$(date +%F)", "export V=$(uname)", "export V=`id`"].map((line) => [
    line,
    "",
    "an export cannot run a command or a function; if the makefile adds to V",
  ]),
  ["export GOBIN = $(PREFIX)/bin", "", "an export cannot see the makefile's variables; set it above"],
  ["-I $(PREFIX)/rules", "", "this line cannot see the makefile's variables; set PREFIX on a line above"],
  ["-I $(pwd)", "", "use $(CURDIR)"],
  ...["-I 'a", 'all "b', "export A=it's"].map((line) => [line, "", "is never closed"]),
  ["-I ~/x", "", "~/ in this line needs HOME", { HOME: undefined }],
]);

gives("export", [["export A=1\nexport B = 2", "all", "all"]]);

sets("export", [
  ["export A=1\nexport\tB = -O2  -DX=1 # why", { A: "1", B: "-O2  -DX=1" }],
  ['export PATH="$HOME/bin:$PATH"', { PATH: "/home/me/bin:/bin" }],
  ["export A=~/x:~/y:'~/z'", { A: "/home/me/x:/home/me/y:~/z" }],
  [
    "export A ?= 1\nexport B ?= 1\nexport C += 1\nexport D := $B",
    { A: "0", B: "1", C: "0 1", D: "1" },
    { A: "0", C: "0" },
  ],
  ["export A=\nexport B= # none\nexport C=#fff\nexport D=' x '", { A: "", B: "", C: "#fff", D: " x " }],
  ['export A=B=2\nexport C = D=3\nexport E="1 F=4"', { A: "B=2", C: "D=3", E: "1 F=4" }],
  ...["=", "?=", "+=", ":="].map((operator) => [`export A ${operator} -C debuginfo=2`, { A: "-C debuginfo=2" }]),
  ["export A =-C a=1 -C b=2 # c=3", { A: "-C a=1 -C b=2" }],
]);

refuses("export", [
  ...["export A=1 B=2", "export A= B=2", "export A = 1 B+=2"].map((line) => [line, "", "may be a second variable"]),
  ...["export A=-O2 B=-s", "export A+= -O2 B=-s"].map((line) => [line, "", "may be a second variable"]),
  ["export A != date", "", "cannot run a command"],
  ['export "A=1"', "", "holds a quote"],
]);

describe("limits", () => {
  const doubling = (lines) => `export A=x\n${"export A=$A$A\n".repeat(lines)}`;
  test("values that double are refused at 4 MiB", () => {
    expect(exported(plan(doubling(20))).A).toHaveLength(1 << 20);
    expect(failure(doubling(1000)).message).toStartWith(".makeenv:22: words and values come to more than 4 MiB");
  });
  test("one line cannot multiply a large value", () => {
    expect(failure(`${doubling(19)}${"$A".repeat(400_000)}`).message).toContain("4 MiB");
  });
  for (const line of ["export B=${A:+x}", "export B=${C:+x}", "MAKEENV_DOTENV = $(C)"]) {
    test(`nor can thousands of lines like ${line} each work one out`, () => {
      const file = `A := ${"$$".repeat(40_000)}\nC = $(A)\n${`${line}\n`.repeat(4000)}`;
      expect(failure(file).message).toContain("4 MiB");
    });
  }
  test("a dotenv file that is listed over and over is refused, and so is a MAKEFLAGS within itself", () => {
    const files = { ".makeenv": `MAKEENV_DOTENV=${".env,".repeat(1000)}`, ".env": "#\n".repeat(100_000) };
    expect(failure(files).message).toContain("4 MiB");
    expect(failure(`-k ${"MAKEFLAGS=".repeat(10_000)}`).message).toContain("4 MiB");
  });
  test("a value too large for the environment stays there as its text", () => {
    expect(exported(plan(`A = ${"x".repeat(60_000)}\nB = $(A)$(A)`)).B).toBe("$(A)$(A)");
  });
  test("so many dotenv names that no record fits are still loaded, and a recipe's macro is refused", () => {
    const files = { ".env": Array.from({ length: 50_000 }, (_, n) => `NAME_${n}=x`).join("\n") };
    const env = { ...Object.fromEntries(plan(files, ["MAKEENV_DOTENV=.env"]).changes), MAKELEVEL: "1" };
    expect([env.NAME_49999, env.MAKEENV_ORIGINS.length < 100]).toEqual(["x", true]);
    expect(plan(files, ["all"], { env }).args).toEqual(["all"]);
    expect(plan(files, ["A=1", "MAKEENV_FILE="], { env }).args).toEqual(["A=1", "MAKEENV_FILE="]);
    expect(failure(files, ["A=1"], { env }).message).toContain("too many variables");
  });
  test("but a value with no reference in it is not searched again at each use", () => {
    const long = "a.c ".repeat(25_000);
    const grown = exported(plan(`A := a.c\n${"A := $(A) a.c\n".repeat(2000)}`)).A;
    expect(grown).toBe(`a.c${" a.c".repeat(2000)}`);
    expect(exported(plan(`A = ${long}\n${"export B=${A:+x}\n".repeat(30)}`)).B).toBe("x");
    expect(plan("B := $(words $(A))\n".repeat(30), [], { env: { A: long } }).args.at(-1)).toBe("B:=$(words $(A))");
  });
  test("nor is one whose only dollar signs are doubled", () => {
    const file = `A := ${"$$x ".repeat(20_000)}\n${"export B=${A:+x}\n".repeat(40)}`;
    expect(exported(plan(file)).B).toBe("x");
  });
  test("the first file's large macros leave room to work out a later file's value", () => {
    const large = Array.from({ length: 60 }, (_, n) => `A${n} = $(BIG)\n`).join("");
    for (const list of ["", "MAKEENV_DOTENV = .env"]) {
      const { args, warnings } = plan({
        ".makeenv": `-j\${JOBS:-4}\n${list}\nBIG = ${"x".repeat(50_000)}$(HOME)\n${large}`,
        ".makeenv.local": "N = 3\nJOBS = $(N)",
        ".env": "B=1",
      });
      expect([list, args[0], warnings]).toEqual([list, "-j3", []]);
    }
  });
  test("a long run of += makes one word", () => {
    expect(plan("A += x\n".repeat(50_000)).args).toEqual([`A=x${" x".repeat(49_999)}`]);
  });
});

test("messages escape controls and broken UTF-8, and keep the rest", () => {
  expect(printable(`\x1b[1m\n\x7f\x9b${utf8("\u009b é 日 𝄞")}`)).toBe(
    `\\x1b[1m\\x0a\\x7f\\x9b\\xc2\\x9b ${utf8("é 日 𝄞")}`,
  );
});
