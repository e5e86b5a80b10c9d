// The test suite: `make check`. The tables of cases for reading, classifying and the order of words
// are here, and the other suites are in tests/.
import { afterAll, describe, expect, test } from "bun:test";
import { printable } from "./makeenv.ts";
import { BSD, gives, PDPMAKE, POSIX, refuses, sets, testCase, words } from "./tests/helpers/case-tables.ts";
import { exported, failure, plan } from "./tests/helpers/fake-system.ts";
import { MISSING } from "./tests/helpers/installed-makes.ts";
import { utf8 } from "./tests/helpers/run-makeenv.ts";
import { removeDirectories } from "./tests/helpers/scratch.ts";
import "./tests/dotenv.ts";
import "./tests/exec.ts";
import "./tests/explain.ts";
import "./tests/files.ts";
import "./tests/as-in-a-makefile.ts";
import "./tests/makes.ts";
import "./tests/manuals.ts";
import "./tests/nested.ts";
import "./tests/properties.ts";
import "./tests/remedies.ts";
import "./tests/rules.ts";
import "./tests/search.ts";
import "./tests/typed.ts";
import "./tests/values.ts";
import "./tests/warnings.ts";

afterAll(() => {
  removeDirectories();
  if (MISSING.length > 0) console.log(`\nNot found, and so not tested: ${MISSING.join(", ")}`);
});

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

gives("the option lists", [
  ["A=1", "-z all", "-z A=1 all", { MAKEENV_OPTS_NO_ARG: "z" }],
  ["A=1", "-kz x -zy all", "-kz x -zy A=1 all", { MAKEENV_OPTS_ARG: "z" }],
  ["A=1", "-z x -zf all", "-z -zf A=1 x all", { MAKEENV_OPTS_OPT_ATTACHED_ARG: "z" }],
  ["A=1", "-z x -z -k all", "-z x -z -k A=1 all", { MAKEENV_OPTS_OPT_ARG: "z" }],
  ["A=1", "--zed x --zed=1 y", "--zed --zed=1 A=1 x y", { MAKEENV_LONG_OPTS_NO_ARG: "--why  --zed" }],
  ["A=1", "--zed -x y", "--zed -x A=1 y", { MAKEENV_LONG_OPTS_ARG: "--zed" }],
  ["A=1", "--zed x y --zed", "--zed x --zed -- A=1 y", { MAKEENV_LONG_OPTS_OPT_ARG: "--zed" }],
  ["A=1", "--file x", "--file x A=1", { MAKEENV_LONG_OPTS_NO_ARG: "file -file", MAKEENV_LONG_OPTS_ARG: "file" }],
  ["A=1", "--anything=at-all x", "--anything=at-all A=1 x", POSIX],
  ["A=1", "-k x -f y", "-k x -f y A=1", { MAKEENV_OPTS_ARG: "k" }],
  ["A=1", "-y x -z y", "-y -z y A=1 x", { MAKEENV_OPTS_NO_ARG: "-x -y", MAKEENV_OPTS_ARG: "-z -z" }],
  ["-z x\nexport MAKEENV_OPTS_ARG=z", "all", "-z x all"],
]);

gives("dialects", [
  ["A=1", "-j 8 -C src all", "-j 8 -C src A=1 all"],
  ["A=1", "-j all -l 2.5 -l x", "-j -l 2.5 -l A=1 all x"],
  ["A=1", "--dir src --dry x --max 3 --jobs 2", "--dir src --dry --max 3 --jobs 2 A=1 x"],
  ["A=1", "--war x --debug y", "--war --debug A=1 x y"],
  ["A=1", "-d x -m y -v z -W w", "-d -m -v -W w A=1 x y z"],
  ["A=1", "-d x -m y -v z -W w -j all", "-d x -m y -v z -W -j all A=1 w", BSD],
  ["A=1", "-d x", "-d x A=1", { MAKEENV_DIALECT: "bsd" }],
  ["A=1", "-x p -j 2 -C d all", "-x p -j 2 -C d A=1 all", PDPMAKE],
  ["-k", "all --posix", "--posix -s -k all", { MAKE: "pdpmake -s" }],
  ["-k --posix", "--posix", "--posix -k", PDPMAKE],
  ["A=1", "-C src -j 4 -j all -W w", "-C src -j 4 -j -W w A=1 all", POSIX],
]);

gives("a file that chooses its make below its options", [
  ["-W\nexport MAKEENV_MAKE=bmake", "all", "-W all"],
  ["-d A=1\nB ?= $A\nA ?= 2\nexport MAKEENV_MAKE=bmake", "", "-d A=1 B=$A A=2"],
  ["-X A=1\n-I $(A)\nexport MAKEENV_MAKE=bmake", "", "-X -I 1 A=1"],
  ["-k MAKEENV_MAKE=bmake -d x", "all", "-k -d x MAKEENV_MAKE=bmake all"],
]);

gives("an option that nothing knows", [
  ["-k -Z x A=1 -s y\nB=2", "all", "-k -Z x A=1 -s y B=2 all"],
  ["--zed x", "-k", "--zed x -k"],
  ["-Z", "all", "-Z -- all"],
  ["-Z x -- y", "-k", "-Z x -k y"],
  ["", "all -Z", "-Z -- all"],
  ["", "-Z -k all", "-Z -k all"],
  ["", "-Z -- all", "-Z -- all"],
]);

refuses("bad options", [
  ["A=1", "-f", "option '-f' lacks its argument"],
  ["all", "-kf", "option '-f' lacks its argument"],
  ["", "--dir", "option '--dir' lacks its argument"],
  ["", "-j", "option '-j' lacks its argument", BSD],
  ["\n-k -f\nx.mk", "all", ".makeenv:2: option '-f' lacks its argument"],
  ["-Z -f", "all", ".makeenv:1: option '-f' lacks its argument"],
  ["-I $UNSET", "all", ".makeenv:1: option '-I' lacks its argument"],
  [
    "",
    "-kZ all",
    "unknown option '-Z' may take 'all'; check its spelling, or list it in MAKEENV_OPTS_ARG or MAKEENV_OPTS_NO_ARG",
  ],
  ["", "--zed A=1", "unknown option '--zed' may take 'A=1'; check its spelling, or list it in MAKEENV_LONG_OPTS_ARG"],
  ["", "--j 4", "unknown option '--j'"],
  ["", "--dir src", "unknown option '--dir'", BSD],
  ["", ["--eval --file", "x"], "unknown option"],
  ["MAKEENV_OPTS_ARG=z", "", "'-z' is in both MAKEENV_OPTS_NO_ARG and MAKEENV_OPTS_ARG", { MAKEENV_OPTS_NO_ARG: "yz" }],
  ["MAKEENV_LONG_OPTS_ARG=--z\nMAKEENV_LONG_OPTS_OPT_ARG=--z", "", "'--z' is in both"],
  ["MAKEENV_DIALECT=sun", "", "MAKEENV_DIALECT is 'sun'; use one of gnu, bsd, pdpmake, posix"],
  ["-d MAKEENV_MAKE=bmake", "", "changes how that line is read"],
  ["", "", "MAKEENV_EXPLAIN is 'yes'", { MAKEENV_EXPLAIN: "yes" }],
]);

describe("the choice of make", () => {
  const SELF = { "/bin/makeenv": "makeenv", "/self/make": "makeenv" };
  for (const [file, world, path, dialect] of [
    ["", {}, "/bin/make", "gnu"],
    ["", { env: { MAKE: "gmake", MAKEENV_MAKE: "bmake" } }, "/bin/bmake", "bsd"],
    ["", { env: { MAKE: "pmake", MAKEENV_MAKE: "" } }, "/bin/pmake", "bsd"],
    ["", { env: { MAKE: " " } }, "/bin/make", "gnu"],
    ["MAKEENV_MAKE = pdpmake", { env: BSD }, "/bin/pdpmake", "pdpmake"],
    ...["gnumake", "remake", "colormake"].map((name) => [`MAKE=${name}`, {}, `/bin/${name}`, "gnu"]),
    ["MAKE=smake", {}, "/bin/smake", "posix"],
    ["PATH = /opt:/bin", { paths: { "/opt/make": "runnable" } }, "/opt/make", "gnu"],
    ["PATH = /opt:/bin", { paths: { "/opt/make": "denied" } }, "/bin/make", "gnu"],
    ["PATH = :/bin", { paths: { "./make": "runnable" } }, "./make", "gnu"],
    ["", { env: { PATH: undefined } }, "/bin/make", "gnu"],
    ["MAKE = /my tools/bmake", { paths: { "/my tools/bmake": "runnable" } }, "/my tools/bmake", "bsd"],
    ["", { links: { "/bin/make": "/opt/bmake" } }, "/bin/make", "bsd"],
    ["MAKE=bmake", { links: { "/bin/bmake": "/opt/multicall" } }, "/bin/bmake", "bsd"],
    ["MAKE=makeenv", { paths: SELF }, "/bin/make", "gnu"],
    ["MAKEENV_MAKE=makeenv\nMAKE=bmake", { paths: SELF }, "/bin/bmake", "bsd"],
    ["PATH=/self:/bin", { paths: SELF }, "/bin/make", "gnu"],
  ]) {
    testCase({ file, env: world.env }, () => {
      const chosen = plan(file, [], world);
      expect([chosen.make.path, chosen.dialect.split(" ")[0]]).toEqual([path, dialect]);
    });
  }
  test("the words after makeenv's own name are kept", () => {
    expect(plan({}, ["all"], { env: { MAKE: "makeenv -j8" }, paths: SELF }).args).toEqual(["-j8", "all"]);
  });
  test("a fault in the file comes before a missing make", () => {
    expect(failure('export PATH="/x', [], { env: { PATH: "/none" } }).status).toBe(125);
  });
});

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
  ...["= 1", "+= 1", "-k =1"].map((line) => [line, "", ".makeenv:1: the name before = is empty"]),
  ["A=1 \\\n2\r\nall V=1", "", ".makeenv:3: the name 'all V' holds a blank"],
  ["export A B=1", "", "holds a blank"],
  ["-k # keep going \\\n-s", "", "would hide the next line"],
]);

gives("operators", [
  ["A ?= 1", "", "A=1"],
  ["A ?= 1", "", "A=0", { A: "0" }],
  ["A ?= 1", "", "A=", { A: "" }],
  ["A = 0\nA ?= 1", "", "A=0 A=0"],
  ["A += 1", "", "A=1"],
  ["A+=1", "", ["A=0 1"], { A: "0" }],
  ["A += 1", "", "A=1", { A: "" }],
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
  ["A ?= 1\nB += 2\n-k C=3", { A: "1", B: "0 2", C: "3" }, { B: "0" }],
  ["A := 1\nB ::= 2\nC :::= 3\nD := $(U)\nE != true\nE += x", { A: "1", B: "2", C: "3" }, { SHELL: "sh" }],
  ["A != true", { SHELL: "/bin/sh" }],
  ["-f A=1\n-Z B=2", {}],
]);

refuses("macros that cannot work", [
  ["PATH = /x:$(PATH)", "", "PATH refers to itself, which make refuses; write PATH := /x:$(PATH)"],
  ...["A = ${A}", "A = $A", "A += $(A)", "A ?= $(A:.c=.o)", "A = $(dir $(A))"].map((line) => [line, "", "itself"]),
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
  ...["-j$(getconf X)", "-j`getconf X`", '-I "`pwd`"', "-I ${A:?x}", "all ${A", "export A=$(date +%F)"].map((line) => [
    line,
    "",
    "no command is run",
  ]),
  ["-I $(pwd)", "", "'pwd' is not set"],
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
]);

refuses("export", [
  ...["export A=1 B=2", "export A= B=2", "export A = 1 B+=2"].map((line) => [line, "", "may be a second variable"]),
  ["export A != date", "", "cannot run a command"],
  ['export "A=1"', "", "holds a quote"],
]);

const LAYERS = { ".makeenv": "A=1\none", ".makeenv.local": "A+=2\n-k", ".makeenv.ci": "A+=3", ".makeenv.asan": "two" };

gives("layers", [
  [LAYERS, "", ["-k", "A=1", "A=1 2", "one"]],
  [LAYERS, "x", ["-k", "A=1", "A=1 2 3", "one", "two", "x"], { MAKEENV_PROFILE: "ci, asan,,ci,local" }],
  [{ ".makeenv": "a", ".makeenv.local": "c", ".makeenv.on-linux": "b", ".makeenv.on-darwin": "x" }, "", "a b c"],
  [{ x: "a", "x.on-linux": "b" }, "", "a b", { MAKEENV_FILE: "x" }],
  [{ ".makeenv.on-linux": "b" }, "", ""],
  [{ ".makeenv.local": "-k" }, "all -s", "-k -s all"],
  [{ ".makeenv": "", ".makeenv.a": "a", ".makeenv.b": "b" }, "", "b a", { MAKEENV_PROFILE: "b,a" }],
  [{ ".makeenv.local": "export MAKEENV_PROFILE=a", ".makeenv.a": "export MAKEENV_PROFILE=b\na" }, "", "a"],
  [{ ".makeenv": "one" }, "", "one", { MAKEENV_PROFILE: "ci", MAKEENV_NESTED: "above" }],
  [{ ...LAYERS, x: "x", "x.local": "y", "x.ci": "z" }, "", "x y z", { MAKEENV_FILE: "x", MAKEENV_PROFILE: "ci" }],
  [LAYERS, "all -s", "all -s", { MAKEENV_FILE: "" }],
  [LAYERS, "all -s", "all -s", { MAKEENV_NESTED: "above,here,below" }],
]);

sets("MAKEENV_FILE", [
  [{ x: "" }, { MAKEENV_FILE: undefined }, { MAKEENV_FILE: "x" }],
  ["export MAKEENV_FILE=", { MAKEENV_FILE: "" }],
]);

refuses("profiles", [
  [LAYERS, "", "there is no '.makeenv.cl'; the profiles here are asan, ci", { MAKEENV_PROFILE: "cl" }],
  ..."ci~ ci# swp ci.swo ci.swn ci.bak ci.orig ci.rej ci.save local on-linux on-darwin on-freebsd"
    .split(" ")
    .map((name) => [{ ".makeenv": "", [`.makeenv.${name}`]: "" }, "MAKEENV_PROFILE=cl", "there are none here"]),
  ["MAKEENV_PROFILE=ci", "", "there are none here"],
  ["", "", "holds a slash", { MAKEENV_PROFILE: "d/../x" }],
]);

gives("an inherited jobserver", [
  ...["--jobserver-fds=3,4 -j", "k -j4 --jobserver-auth=3,4", " --jobserver-auth=fifo:/x", " -j 4 -J 15,16"].map(
    (MAKEFLAGS) => ["-j8 -s", "all", "-s all", { MAKEFLAGS }],
  ),
  ["-j 8 -kj4 -ij --jobs=2 --jobs 3 -l 2 -fj", "-j5", "-k -i -l 2 -fj -j5", { MAKEFLAGS: " --jobserver-auth=3,4" }],
  ["-j8", "", "-j8", { MAKEFLAGS: "k -j4" }],
  ["-j8", "", "-j8", { MAKEFLAGS: " -- A=x\\ --jobserver-auth=3,4" }],
]);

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

describe("limits", () => {
  const doubling = (lines) => `export A=x\n${"export A=$A$A\n".repeat(lines)}`;
  test("values that double are refused at 4 MiB", () => {
    expect(exported(plan(doubling(20))).A).toHaveLength(1 << 20);
    expect(failure(doubling(1000)).message).toStartWith(".makeenv:22: words and values come to more than 4 MiB");
  });
  test("one line cannot multiply a large value", () => {
    expect(failure(`${doubling(19)}${"$A".repeat(400_000)}`).message).toContain("4 MiB");
  });
  test("so are a dotenv file that is listed over and over, and a MAKEFLAGS within itself", () => {
    const files = { ".makeenv": `MAKEENV_DOTENV=${".env,".repeat(1000)}`, ".env": "#\n".repeat(100_000) };
    expect(failure(files).message).toContain("4 MiB");
    expect(failure(`-k ${"MAKEFLAGS=".repeat(10_000)}`).message).toContain("4 MiB");
  });
  test("a value too large for the environment stays there as its text", () => {
    expect(exported(plan(`A = ${"x".repeat(60_000)}\nB = $(A)$(A)`)).B).toBe("$(A)$(A)");
  });
  test("so many dotenv names that their origins do not fit are still loaded", () => {
    const lines = Array.from({ length: 20_000 }, (_, n) => `NAME_${n}=x`).join("\n");
    const { changes } = plan({ ".env": lines }, ["MAKEENV_DOTENV=.env"]);
    expect([changes.get("NAME_0"), changes.get("MAKEENV_ORIGINS").length < 128 << 10]).toEqual(["x", true]);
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
