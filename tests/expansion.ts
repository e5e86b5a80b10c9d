// What a reference expands to, under each operator. tests/as-in-a-makefile.ts has real makes confirm it.
import { describe, expect, test } from "bun:test";
import { BSD, gives, PDPMAKE, refuses, sets, testCase } from "./helpers/case-tables.ts";
import { exported, plan } from "./helpers/fake-system.ts";
import { quote } from "./helpers/run-makeenv.ts";
import { must } from "./helpers/scratch.ts";

gives("a := that makeenv can expand", [
  ["OUT := $(CURDIR)/build", "", "OUT=/project/build", { CURDIR: "/elsewhere" }],
  ["CURDIR = /x\nOUT := ${CURDIR}/build", "", "CURDIR=/x OUT=/x/build"],
  ["A = $(B)$C\nB = 1\nC = 2\nD := $(A)", "", "A=$(B)$C B=1 C=2 D=12"],
  ["A := '$$ORIGIN'\nB := $(A)$", "", "A='$$ORIGIN' B='$$ORIGIN'$$"],
  ["A := $(E)", "", "[A=$$$$(HOME)$$$$$$$$]", { E: "$(HOME)$$" }],
  ["export E='a$b$$c'\nA := $(E)", "", "A=a$$b$$c"],
  ["A := $(shell nproc)", "", "A=6"],
  ["A := 1\nA := $(A) 2\nA := $(A) 3", "", ["A=1", "A=1 2 3"]],
  ["B = 1\nA := x\nA += $(B)\nB = 2", "", ["B=1", "A=x", "A=x 1", "B=2"]],
  ["B = 1\nA :::= x\nA += $(B)", "", ["B=1", "A=x", "A=x $(B)"]],
  ["A := $() x", "", ["A=$() x"]],
  ["A := $() x", "", ["A:=${:U} x"], BSD],
  ["A := $() x", "", ["A= x"], PDPMAKE],
]);

gives("a := that make evaluates", [
  ["B = 1\nA := $(CURDIR)/$(B)/$(strip $(B))/$(U)", "", ["B=1", "A:=/project/1/$(strip $(B))/$(U)"]],
  ["A := $(U)\nB := $(A)\nA += $(HOME)", "", "A:=$(U) B:=$(A) A+=/home/me"],
  ["A != ls $(CURDIR) $$PWD\nA += $(HOME)", "", ["A!=ls /project $$PWD", "A+=$(HOME)"]],
  ["SHELL := $(SHELL) -e", "", ["SHELL:=<$(SHELL) -e>"], { SHELL: "/bin/fish" }],
  ["A := $(HOME)\nA += $(OWN)", "", ["A=/home/me", "A:=/home/me $(OWN)"]],
  ["A := x\nA += $(OWN)", "", ["A=x", "A=x $(OWN)"]],
  ["A := $(notdir $(CURDIR))", "", ["A:=$(notdir /project)"]],
  ["E =\nA := $(E) $(strip x)", "", ["E=", "A:=$() $(strip x)"]],
  ["A := $(B", "", "A:=$(B", { B: "1" }],
]);

gives("a typed macro wins wherever it is referred to", [
  ["J = 4\n-j$(J)", "J=8", "-j8 J=4 J=8"],
  ["J = 4\nK = $(J)\n-j$K", "J:=8", "-j8 J=4 K=$(J) J:=8"],
  ["-j$(J)", ["J = 8"], ["-j8", "J = 8"]],
  ["A := $(J)", "J!=date", "A:=$(J) J!=date"],
  ["J = 4\n-j$(J)", "J?=8", "-j4 J=4 J?=8"],
  ...["J?=8", "J+=8"].map((word) => ["-j$(J)", word, `-j8 ${word}`]),
  ["J != nproc\nA := $(J)", "J+=8", "J!=nproc A:=$(J) J+=8"],
  ["A := $(J)", "J=$(HOME)", "A=/home/me J=$(HOME)"],
  ["A := $(J)", "J:=$(HOME)", "A:=$(J) J:=$(HOME)"],
  ["A = 1\nB := $(A)", "A+=2", ["A=1", "B=1 2", "A+=2"]],
  ["A = 1\nA := $(A) 2", "A+=3", ["A=1", "A=1 2", "A+=3"]],
  ["A = 1\nB := $(strip $(A))", "A=2", ["A=1", "A=2", "B:=$(strip $(A))", "A=2"]],
  ["A = 1\nB := $(A)", "-f A=2", "-f A=2 A=1 B=1"],
]);

gives("CURDIR and PWD are the file's directory", [
  ["A = $(CURDIR)/a ${PWD}/b $$(PWD)", "", ["A=/project/a /project/b $$(PWD)"], { PWD: "/link" }],
  ["A ?= $(notdir $(CURDIR))\nA += $(PWD)", "", ["A=$(notdir /project)", "A=$(notdir /project) /project"]],
  ["A = $(CURDIR)", "", "A=/project", BSD],
  ["PWD = /x\nA = $(PWD)", "", "PWD=/x A=$(PWD)"],
  ["A = $(CURDIR)", "CURDIR=/x", "A=$(CURDIR) CURDIR=/x"],
]);

test("a directory that a function would misread is written out only outside functions", () => {
  const { args } = plan("A = $(CURDIR) $(subst $(CURDIR),x,y)", [], { links: { ".": "/a,$b" } });
  expect(args).toEqual(["A=/a,$$b $(subst $(CURDIR),x,y)"]);
});

gives("a ?= that sets nothing changes no precedence", [
  ["A ?= 1\nexport A=2", "", "[A=2]", { A: "0" }],
  ["A ?= 1\nexport A='$2'", "", "[A=$$$$2]", { A: "0" }],
  ["A = 0\nA ?= 1\nexport A=2", "", "A=0 A=0"],
]);

const BENEATH = { MAKELEVEL: "1", MAKEFLAGS: "k -- B=$$(C)\\ $$$$x A=a\\ b" };

gives("a macro that a parent make hands down counts as typed", [
  ["A = 1\nA += 2\n-k A:=3\nD := $(A)", "", [`[-${BENEATH.MAKEFLAGS} D=a\\ b]`, "-k"], BENEATH],
  ["C = c\n-I $(B)", "", ["-I", "c $x", "C=c"], BENEATH],
  ["A = 1\nD := $(A)", "A+=c", ["D=a b c", "A+=c"], BENEATH],
  ["A = 1\nD := $(strip $(A))", "A=2", ["A=1", "A=2", "D:=$(strip $(A))", "A=2"], BENEATH],
  ["A = 1", "", "A=1", { MAKEFLAGS: "A=shell" }],
  ["A = 1", "", "", { MAKEFLAGS: "A=pdpmake", MAKEENV_NESTED: "above" }],
]);

test("the environment gets the typed value of a file's macro, but not what is only added to it", () => {
  expect(exported(plan("A = 1\nB = $(A)\nC = 1", ["A=2", "C+=2"]))).toEqual({ A: "2", B: "2", C: "1" });
  expect(exported(plan("A = 1", [], { env: BENEATH }))).toEqual({});
});

gives("SHELL is never the shell's", [
  ["SHELL ?= /bin/bash", "", "SHELL=/bin/bash", { SHELL: "/bin/fish" }],
  ["A != x\nSHELL ?= /bin/bash\nSHELL ?= no", "", "A!=x SHELL=/bin/bash SHELL=/bin/bash"],
]);

gives("other lines see values", [
  ["JOBS := $(shell nproc)\n-j${JOBS}", "", "-j6 JOBS=6"],
  ["JOBS = $(shell nproc)\n-j$JOBS", "", ["-j6", "JOBS=$(shell nproc)"]],
  ["a.b = $(HOME)/$$x\n-I $(a.b)", "", "-I /home/me/$x a.b=$(HOME)/$$x"],
  ["a-b = 1\n-I $(a-b)\nC := $(a-b)", "", "-I 1 a-b=1 C=1"],
  ["A = $(srcdir)/x\n-I $(A)", "", "-I $(srcdir)/x A=$(srcdir)/x"],
  ["-j${J:-4} ${F:--k -s} ${T:-all}", "", "-j4 -k -s all"],
  ["-j${J:-} -l${L:-$(nproc)}", "", "-l6"],
  [".DEFAULT_GOAL = $(P)\nP = prog", "", "P=prog prog"],
  [".DEFAULT_GOAL = $(P)", "", ".DEFAULT_GOAL=$(P)"],
  [".DEFAULT_GOAL = $(P)", "x", "x"],
  ["M = bmake\nMAKEENV_MAKE = $(M)\n-d x", "", "-d x M=bmake MAKEENV_MAKE=$(M)"],
]);

describe("${NAME:-word} and its kin are as in sh", () => {
  const env = { S: "set", E: "", HOME: "/home/me" };
  for (const value of [
    ...["S", "E", "U"].flatMap((name) => [":-", "-", ":+", "+"].map((operator) => `[\${${name}${operator}w}]`)),
    ...['${U:-"a  b"}', '"${U:-a  b}"', "${U:-a  b}", '"${U:-"a b"}c"', "${U:-'$S}'}", `"\${U:-'$S'}"`, "${U:-~/x}"],
    ...["${U:-${E:-$S}/x}y", "${S:-${U:-a b} '}'}z", "x${S:+:$S}", "${U:-a #b}", "'${U:-x}'", "a}b"],
  ]) {
    test(value, () => {
      const expected = must(["sh", "-c", `eval ${quote(`A=${value}`)}; printf %s "$A"`], { env });
      expect(exported(plan(`export A=${value}`, [], { env }))).toEqual({ A: expected });
    });
  }
});

sets("a line that make evaluates does not see a later :=", [
  ["A := $(B)\nB := $(HOME)", { B: undefined }],
  ["export B=1\nA := $(strip $(B))\nB := $(HOME)\nB += x", { B: "1" }],
]);

sets("exports see values", [
  ['export PATH="$(CURDIR)/bin:$PATH"', { PATH: "/project/bin:/bin" }],
  ["S = $(HOME)/s\nexport PATH := $(S)/bin:$(PATH)", { S: "/home/me/s", PATH: "/home/me/s/bin:/bin" }],
  ["export A=$(E)", { A: "$(HOME)" }, { E: "$(HOME)" }],
  ["export A=${S:-$(U)}", { A: "1" }, { S: "1" }],
  ["export A='$$ORIGIN'\nexport B=$A", { A: "$$ORIGIN", B: "$$ORIGIN" }],
]);

const doubling = (operator, first) =>
  `A0 = ${first}\n${Array.from({ length: 60 }, (_, n) => `A${n + 1} ${operator} $(A${n})$(A${n})\n`).join("")}`;
const chain = (length) => `A0 = x\n${Array.from({ length }, (_, n) => `A${n + 1} = $(A${n})\n`).join("")}`;

test("a name is expanded once for a line, however often it is referred to", () => {
  expect(plan(`${doubling("=", "")}B := x$(A60)`).args.at(-1)).toBe("B=x");
});

refuses("what cannot be expanded", [
  ["A = $(B)\nB = x $(A)", "", ".makeenv:1: B refers to itself through A"],
  ["A = $(B)\nB = $(A)\nexport C=$A\nB = 1", "", ".makeenv:3: B refers to itself through A"],
  ["A := a\nB = $(A)\nA += $(strip $(B))", "", ".makeenv:3: A refers to itself"],
  ["A = $(B)", "B=$(A)", "refers to itself"],
  [doubling(":=", "x"), "", "4 MiB"],
  [`${doubling("=", "x")}export B=$(A60)`, "", "4 MiB"],
  [`E =\nA = ${"$(E)".repeat(100_000)}\n${"B := $(A)\n".repeat(1000)}`, "", ".makeenv:13: words and values"],
  [`${chain(300)}B := $(A300)`, "", "over 200 references deep"],
  ["export A=${U:-x", "", "never closed"],
  ["export A=${HOME:-$(date +%F)}", "", "cannot run a command"],
  ["V != date\nexport A=$(V)", "", "only make can expand V"],
  ["A != date", "", "misreads !=", PDPMAKE],
  ["A := $(U)\nA += x", "", "misreads +=", PDPMAKE],
  ...[BSD, PDPMAKE].map((env) => ["A := $(shell date)", "", "lacks GNU make's functions", env]),
]);

describe("what make can expand is let through", () => {
  for (const file of [
    "A = $(if $(X),$(B))\nB = $(if $(X),,$(A))",
    "A = $(B)\nB = $(A)\nB = 1",
    doubling("=", "x"),
    chain(20_000),
  ]) {
    testCase({ file }, () => expect(plan(file).args).toHaveLength(file.trim().split("\n").length));
  }
});
