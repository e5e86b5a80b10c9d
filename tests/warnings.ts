// Which lines get a warning, and which stay silent. tests/remedies.ts follows the advice of each.
import { describe, expect, test } from "bun:test";
import { BSD, PDPMAKE, testCase, words } from "./helpers/case-tables.ts";
import { failure, plan } from "./helpers/fake-system.ts";

describe("warnings", () => {
  const warnings = (file, env) => plan(file, [], { env }).warnings;
  for (const [line, warning] of [
    ['A = "a b"', "quotes"],
    ["A := 'a'", "quotes"],
    ["A = a # why", "#"],
    ["A = # nothing", "#"],
    ["A = it's # why", "#"],
    ["A = $HOME/x", "$WORD"],
    ["A ?= $$$HOME", "$WORD"],
  ]) {
    test(line, () => {
      expect(warnings(`\n${line}`)).toEqual([expect.stringMatching(/^\.makeenv:2: warning: .*; /)]);
      expect(warnings(line)[0]).toContain(warning);
    });
  }
  for (const line of [
    'A = "a" "b"',
    'A = -DX="a # b"',
    "A=#fff",
    "A = $(HOME) $$ORIGIN $@ $X",
    'export A="$HOME" # x',
  ]) {
    test(`none for ${line}`, () => expect(warnings(line)).toEqual([]));
  }
  test("once per kind and run", () => {
    const places = warnings({ ".makeenv": "A='1'\nB='2'\nC=$HOME", ".makeenv.local": "D='3'\nE=1 # 2\nF=$HOME" });
    expect(places.map((text) => text.split(": ")[0])).toEqual([".makeenv:1", ".makeenv:3", ".makeenv.local:2"]);
  });
  test("MAKEENV_QUIET, from the shell or the file", () => {
    expect(warnings("A='1'", { MAKEENV_QUIET: "1" })).toEqual([]);
    expect(warnings("A='1'\nMAKEENV_QUIET=1")).toEqual([]);
    expect(warnings("A='1'", { MAKEENV_QUIET: "0" })).toHaveLength(1);
  });
});

describe("one warning, for the last line", () => {
  for (const [warning, files, env, args = ""] of [
    ["nothing to add to", ["CFLAGS += -g", "-k CFLAGS+=-g"]],
    ["keeps the ~", ["PREFIX = ~/.local", "P := ~", "CPPFLAGS = -O2 -I~/inc", "ARGS = --prefix=~/x"]],
    ["is one macro", ["ARCH=arm64 CROSS_COMPILE=x-", "A:=1 B+=2"]],
    ["runs no command", ["A = $(pwd)", "A = -j$(nproc)", "A := $(git rev-parse HEAD)", "A = $((1+2))", "A := ${pwd}"]],
    ["gives nothing for ${NAME:-word}", ["A = ${B:-x}", "A := ${B:-x}"]],
    ["drops a $", ["PASS=ab$9x", "PASS := ab$c", "PASS = pa$@word", "A = grep 'x$' y"]],
    ["not set gives nothing", ["export PASS=ab$cd", 'export A="$U/x"', "-k $U", "x$U"]],
    ["already has", ["A ?= x", "A += x"], { A: "a$b" }],
    ["no value yet", ["CC := ccache $(CC)"]],
    ["before it knows", ["A := $(CC)", "A := ${PREFIX}/lib", "A := $(SHELL)", "A != echo $(U)"], { SHELL: "/bin/zsh" }],
    ["your own shell", ["A != date", "A := $(shell date)"], { SHELL: "/usr/bin/fish" }],
    ["before it knows", ["D = $(CURDIR:x=y)/d\nA := $(wildcard $(D)/*)"]],
    ["before it knows", ["A := $(HOME:e=y)"], PDPMAKE],
    ["$(abspath)", ["A := $(abspath x)"]],
    ["only after a blank", ["A = x\\", "-k\\"]],
    ["includes no file", ["include x", "-include x", "source x", ". ./x"]],
    ["no conditionals", ["ifdef X", "ifeq (a,b)", "ifneq(a,b)"]],
    ["cannot unset", ["unset X"]],
    ["export needs an =", ["export X"]],
    ["no such prefix", ["override X"]],
    ["no-break space", ["A =\xc2\xa0x", "A = \xa0x", "export A=\xc2\xa0x"]],
    ["no variable of this name", ["MAKEENV_PROFILES = x", "export MAKEENV_QUITE=1"]],
    ["only make can work out", ["A = $(shell date)\nexport B=$(A)", "A = $(srcdir)\n-I $(A)", "A != date\nx${A}"]],
    ["only make can work out", [".DEFAULT_GOAL = $(PROG)"]],
    ["beats this export", ["A = 1\nexport A += 2"]],
    ["in this exported value", ["A = a$$b\nexport B=$(A)"]],
    ["sub-makes will lose", ["A := $$x $(strip y)", "B = $$x\nA := $(strip $(B))"]],
    ["lacks GNU make's functions", ["A = $(shell date)"], BSD],
    ["has no CURDIR", ["A = $(CURDIR:T)/x"], BSD],
    ["comes to nothing", ["-j$JOBS", "-j${JOBS}"]],
    ["would race", ["-j4"], {}, "clean all"],
    ["even before cleaning", ["all"], {}, "clean"],
  ]) {
    for (const file of files) {
      testCase({ file, args, env }, () => {
        const given = plan(file, words(args), { env }).warnings;
        expect(given).toEqual([expect.stringContaining(warning)]);
        expect(given[0]).toStartWith(`.makeenv:${file.split("\n").length}: warning: `);
      });
    }
  }
});

describe("a warning for an earlier line", () => {
  for (const [file, line, warning, args] of [
    ["A = 1 \\\n# -x \\\n2", 1, "inside a continuation", ["A=1 # -x 2"]],
    ["-k \\\n# -s\nall", 1, "inside a continuation", ["-k", "all"]],
    ["B = 1\nC = $(B)\nexport A = $(C)\nB = 2", 3, "this export has used", ["B=1", "C=$(B)", "B=2"]],
    ["A := $(strip $(HOME))\nHOME = /x", 1, "make will see", ["A:=$(strip $(HOME))", "HOME=/x"]],
    ["A := 1\nA += $(B)\nB = 2", 2, "make will see", ["A=1", "A=1 $(B)", "B=2"]],
  ]) {
    testCase({ file }, () => {
      const made = plan(file);
      expect(made.warnings).toEqual([expect.stringMatching(`^.makeenv:${line}: warning: .*${warning}`)]);
      expect(made.args).toEqual(args);
    });
  }
});

const CONFIG_MK = `# version
VERSION = 6.4
PREFIX = /usr/local
MANPREFIX = \${PREFIX}/share/man
X11INC = /usr/X11R6/include
PKG_CONFIG = pkg-config
#FREETYPEINC = \${X11INC}/freetype2
INCS = -I$(X11INC) \\
       \`$(PKG_CONFIG) --cflags fontconfig\`
CPPFLAGS = -D_XOPEN_SOURCE=700L -DVERSION=\\"\${VERSION}\\" \${XINERAMAFLAGS}
CFLAGS   = -std=c99 -Os \${INCS} \${CPPFLAGS}
LDFLAGS  = $(LIBS) -Wl,-rpath,'$$ORIGIN' -Wl,-Map,$@.map
CC = cc`;

describe("silence", () => {
  for (const [file, args = "", env] of [
    [CONFIG_MK],
    ["ARGS = A=1 B=2\nCFLAGS=-O2 -DX=1\nB=echo 'a C=1'"],
    ["CFLAGS = -O2\nCFLAGS += -g\nA += 1\nMAKEFLAGS += -s", "", { A: "0" }],
    ["SSH = ssh -i ~/.ssh/key\nBACKUP = *~"],
    ["A = $(shell git log) $(prefix) $$(pwd) $(X:.c=.o) ${X:-a=-b}\nid = 1\nB = $(id)"],
    ["A := $(foreach d,a b,-I$(d)) $(shell echo $$HOME)\nB := 1\nB += $(shell date)"],
    ['export A="${U}" \nexport B=$B:x\nexport C := $(C) x\nexport D=${U:-x}'],
    ["B = 1\nexport A := $(B)\nexport C=$B\nB = 2\nexport PATH=a:${PATH}\nexport PATH=b:${PATH}"],
    ["B = 1\nexport A = $(B)\nB = 2", "B=3"],
    ["include\nexport\n'source' x\ninclude = 1"],
    ["A = 1\nexport A ?= 2"],
    ["-j4", "-j2 clean all"],
    ["all", "check"],
    ["clean", "distclean"],
  ]) {
    testCase({ file, args, env }, () => expect(plan(file, words(args), { env }).warnings).toEqual([]));
  }
});

describe("a directive that is an error names its real cause", () => {
  for (const [line, cause] of [
    ["override A = 1", "no such prefix"],
    ["ifeq ($(A),1)", "no conditionals"],
    ["ifeq (a,b=c)", "no conditionals"],
    ["include $(TOP)/x.mk", "includes no file"],
    ["-include $(wildcard *.mk)", "includes no file"],
    ["define A =", "no define"],
  ]) {
    test(line, () => expect(failure(line)).toEqual({ status: 125, message: expect.stringContaining(cause) }));
  }
});
