// Which lines get a warning, and which stay silent. tests/remedies.ts follows the advice of each.
import { describe, expect, test } from "bun:test";
import { BSD, PDPMAKE, testCase, words } from "./helpers/case-tables.ts";
import { failure, plan } from "./helpers/fake-system.ts";

describe("warnings", () => {
  const warnings = (file, env) => plan(file, [], { env }).warnings;
  for (const line of [
    'A = "a" "b"',
    'A = -DX="a # b"',
    "A=#fff",
    "A = $(HOME) $$ORIGIN $@ $X",
    'export A="$HOME" # x',
  ]) {
    testCase({ file: line }, () => expect(warnings(line)).toEqual([]));
  }
  test("once per kind and run", () => {
    const places = warnings({ ".makeenv": "A='1'\nB='2'\nC=$HOME", ".makeenv.local": "D='3'\nE=1 # 2\nF=$HOME" });
    expect(places.map((text) => text.split(": ")[0])).toEqual([".makeenv:1", ".makeenv:3", ".makeenv.local:2"]);
  });
  for (const [file, places, args = ""] of [
    ["A='1'\nB='2'\nC='3'", ".makeenv:2, .makeenv:3"],
    [{ ".makeenv": "A='1'", ".makeenv.local": "\nB='2'" }, ".makeenv.local:2"],
    ["A='1'\n".repeat(6), ".makeenv:2, .makeenv:3, .makeenv:4, .makeenv:5, .makeenv:6"],
    ["A='1'\n".repeat(9), ".makeenv:2, .makeenv:3, .makeenv:4, .makeenv:5, .makeenv:6 and 3 more"],
    ["-k A+=1 B+=2\n-k C+=1 D+=2", ".makeenv:2"],
    ["export A=$U$V\nexport B=$U", ".makeenv:2"],
    ["export A=${C}\nexport B=${C}\nC=1", ".makeenv:2"],
    ["-j$J\n-l$L", ".makeenv:2"],
    ["-j2\n-j4", ".makeenv:2", "clean all"],
    ["all\ndoc", ".makeenv:2", "clean"],
  ]) {
    testCase({ file, args }, () => {
      const [message, ...others] = plan(file, words(args)).warnings;
      expect([message.match(/^\.makeenv:1: .* \(also at (.*?)\); /)?.[1], others]).toEqual([places, []]);
    });
  }
  for (const [file, names, env] of [
    ["A = ~/sdk # mine", ["comment", "tilde"]],
    ["V != date\nexport A=${V}${B}\nB = 1", ["needs-make", "line-order"]],
    ["A += 1\nA += 2", ["expanded-twice"], { A: "a$$b" }],
  ]) {
    testCase({ file, env }, () => {
      const expected = names.map((name) => expect.stringMatching(`^(?!.*also at).* \\[${name}\\]$`));
      expect(warnings(file, env)).toEqual(expected);
    });
  }
  test("the other places stay out of a line to paste", () => {
    expect(warnings("A = ~/a\nB = ~/b")[0]).toEndWith("(also at .makeenv:2); write A = $(HOME)/a [tilde]");
  });
  test("MAKEENV_QUIET, from the shell or the file", () => {
    expect(warnings("A='1'", { MAKEENV_QUIET: "1" })).toEqual([]);
    expect(warnings("A='1'\nMAKEENV_QUIET=1")).toEqual([]);
    expect(warnings("A='1'", { MAKEENV_QUIET: "0" })).toHaveLength(1);
  });
  for (const [MAKEENV_QUIET, left] of [
    ["tilde", ["quotes", "command"]],
    ...["quotes, command", "quotes command", "0 quotes,command"].map((value) => [value, ["tilde"]]),
    ...["yes", "nested", ","].map((value) => [value, ["quotes", "tilde", "command"]]),
    ["tilde,other", ["quotes", "command"]],
    ["tilde 1", []],
  ]) {
    const [file, env] = ["A='1'\nB=~\nC:=$(pwd)", { MAKEENV_QUIET }];
    testCase({ file, env }, () => expect(warnings(file, env).map((text) => text.match(/\[(.*)\]$/)[1])).toEqual(left));
  }
  test("+= on MAKEENV_QUIET adds one name", () => {
    const left = warnings("MAKEENV_QUIET = quotes\nMAKEENV_QUIET += command\nA='1'\nB=~\nC:=$(pwd)");
    expect(left).toEqual([expect.stringContaining("[tilde]")]);
  });
  test("a vague warning gives way to another on its line, but not on other lines", () => {
    const places = warnings("export SHELL=$U\nexport A=$U").map((text) => text.replace(/ .* /, " "));
    expect(places).toEqual([".makeenv:1: [ignored-export]", ".makeenv:2: [unset]"]);
  });
  test("a long name is cut short, and a long line is not given to paste", () => {
    const [message] = warnings(`${"N".repeat(5000)} = ~/${"x ".repeat(5000)}`);
    expect([message.length < 400, message.endsWith("; use $(HOME) [tilde]")]).toEqual([true, true]);
  });
});

const DOTENV = { MAKEENV_DOTENV: ".env" };
const PATH = { PATH: "/bin:/usr/bin" };

// Rows of: the kind, a part of the message, and files whose last line draws it.
describe("one warning, for the last line", () => {
  for (const [kind, part, files, env, args = ""] of [
    ...["-C doc", "-Cdoc", "--directory=doc", "-C . -C doc"].map((args) => [
      "adds-up",
      "follows the typed -C",
      ["-C build", "-sC $(CURDIR)/build", "--dir build"],
      {},
      args,
    ]),
    ...["-f b.mk", "--makefile=/b.mk"].map((args) => ["adds-up", "reads the typed -f", ["-f a.mk"], {}, args]),
    [
      "append",
      'see "Adding a flag" in makeenv(5)',
      ["CFLAGS += -g", "-k CFLAGS+=-g", "CFLAGS := $(CFLAGS) -g", "CC := ccache $(CC)"],
    ],
    ["append", 'put "export" before', ["export A = 1\nA += 2", "export A += 1\nA := 2 $(A)"]],
    ["append", 'put "export" before', ["export A += 1\nA += 2"], { A: "0" }],
    ["append", "give the whole value", ["export CPP += -P", 'export CPP="$CPP -P"']],
    ["backslash", "only after a blank", ["A = x\\", "-k\\"]],
    ["backslash", "stays in SDK", ["export SDK=/opt/my\\ sdk", "export SDK += ~/a\\ b\\ c", "export SDK=a\\ b -x"]],
    ["bare-variable", "make reads $HOME as $(H)OME", ["A = $HOME/x", "A ?= $$$HOME", "A := $HOME"]],
    ["clean-jobs", "-j is left out", ["-j4"], {}, "clean all"],
    ["clean-target", "built in every run, even before clean", ["all", "-k all"], {}, "clean"],
    [
      "colon-list",
      "write export PATH=${PATH:+$PATH:}/x",
      ["PATH += /x", "export PATH += /x # why", "PATH += :/x"],
      PATH,
    ],
    ["colon-list", "write export MANPATH=${MANPATH:+$MANPATH:}/a:/b", ["MANPATH += /a /b"], { MANPATH: "/m" }],
    ["colon-list", "to MY_PATH,", ["MY_PATH += /x", "export MY_PATH += /x"], { MY_PATH: "/a:/b" }],
    ["colon-list", "to MY_PATH,", ["export MY_PATH = a:b\nexport MY_PATH += c"]],
    ["colon-list", "use CPATH := $(CPATH):", ["CPATH = a\nCPATH += b", "CPATH != pwd\nCPATH += b"]],
    [
      "colon-list",
      "use CPATH := $(CPATH):",
      ["CPATH += $(TOP)", "-k CPATH+=b", "CPATH ?= a\nCPATH += b"],
      { CPATH: "c" },
    ],
    ["command", "in A,", ["A = $(pwd)", "A = -j$(nproc)", "A := $(git rev-parse HEAD)", "A = $((1+2))", "A := ${pwd}"]],
    ["command", "; write JOBS ?= $(shell nproc) [", ["JOBS ?= $(nproc)"]],
    ["command", "; write A := $(shell git describe) [", ["A = $(git describe)"]],
    ["command", "; use $(shell), as in", ["A = $(date) $((1+2))"]],
    ["comment", "part of A", ["A = a # why", "A = # nothing", "A = it's # why"]],
    ["directive", "keep the line in the makefile", ["include x", "-include common.mk", "include env.mk"]],
    ["directive", "keep the line in the makefile", ["S = a\n-include env.$(S).mk"]],
    ["directive", "MAKEENV_DOTENV = .env", ["S = a\n-include .env.$(S)", "include .env.${S}"]],
    ["directive", "MAKEENV_PROFILE=debug,asan", ["include .makeenv.debug", "-include ./.makeenv.debug"]],
    ["directive", "a shell to source a script", ["source .venv/bin/activate", ". ./x"]],
    ["directive", "MAKEENV_DOTENV = .env", ["include .env", "-include .env.local", "source ci/prod.env"]],
    ["directive", ".makeenv.on-linux", ["ifdef X", "ifeq (a,b)", "ifneq(a,b)", ".if X"]],
    ["directive", "unset it in the shell", ["unset X", "undefine X"]],
    ["directive", "macros are exported anyway", ["export X"]],
    ["directive", "merge conflict", ["<<<<<<< HEAD", ">>>>>>> topic"]],
    ["directive", "has no override", ["override X"]],
    ["dollar", "drops a $ in PASS", ["PASS=ab$9x", "PASS := ab$c", "PASS = pa$@word", "PASS = grep 'x$' y"]],
    ["empty-count", "JOBS is unset or empty", ["-j$JOBS", "-j${JOBS}", "-l $JOBS"]],
    ["expanded-twice", "that A already has", ["A ?= x", "A += x"], { A: "a$$b" }],
    ["expanded-twice", "A gives B a $", ["A = a$$b\nexport B=$(A)"]],
    ["expanded-twice", "sub-makes expand A again", ["A := $$x $(strip y)", "B = $$x\nA := $(strip $(B))"]],
    ["gnu-only", "lacks GNU make's functions", ["A = $(shell date)"], BSD],
    ["gnu-only", "has no CURDIR", ["A = $(CURDIR:T)/x"], BSD],
    ["gnu-only", "runs no recipe with SHELL", ["SHELL = /usr/bin/env bash"], BSD],
    ["ignored-export", "a macro at .makeenv:1 beats this export of A", ["A = 1\nexport A += 2", "A ?= 1\nexport A=1"]],
    ["ignored-export", "export of CPP; to change it", ["CPP = cpp\nexport CPP += -P"]],
    ["login-shell", "/usr/bin/fish", ["A != date", "A := $(shell date)"], { SHELL: "/usr/bin/fish" }],
    ...["/bin/csh", "/bin/tcsh", "/opt/bash/nu"].map((SHELL) => ["login-shell", SHELL, ["A != date"], { SHELL }]),
    ["lost-quotes", "a flag in A", ["export A = -DX='f(x)'", "export A ?= -R\\$X", 'export A=-I"$D"'], { D: "a b" }],
    ["many-shells", "C is the third", ["A = $(shell a)\nB ?= ${shell b}\nC := x\nC += $(strip $(shell c))"]],
    ["missing-dotenv", "put commas between", ["MAKEENV_DOTENV = .env .env.prod"]],
    [
      "needs-make",
      "only make can expand A,",
      ["A = $(shell date)\nexport B=$(A)", "A = $(srcdir)\n-I $(A)", "A != date\nx${A}"],
    ],
    ["needs-make", "only make can expand this .DEFAULT_GOAL", [".DEFAULT_GOAL = $(PROG)"]],
    ["needs-make", "runs no command", ["MAKEENV_PROFILE := $(shell uname)", "MAKEENV_MAKE != which bmake"]],
    ["needs-make", "ENV is not set", ["MAKEENV_DOTENV = .env.$(ENV)"]],
    ["no-break-space", "the value of A", ["A =\xc2\xa0x", "A = \xa0x", "export A=\xc2\xa0x"]],
    ["quotes", "as one argument", ['A = "a b"', "A := 'a'", 'A = "$(HOME) b"']],
    ["quotes", "part of CC", ['CC = "zig cc"', 'CC = "/usr/bin/cc -m32"', 'CC = "/opt/cc -m32"', 'CC = "/opt/cc"']],
    ["quotes", "part of CC", ['CC = "/usr/bin/env cc"', 'CC = "/opt/ccache /opt/cc"', 'CC = "/my tools/cc -g"']],
    ["rule", "rules belong", ["all: deps", "all :", ".PHONY: all", "a b:: c", "debug:CFLAGS=-g"]],
    ["shell-syntax", "nothing for ${B:-x} in A", ["A = ${B:-x}", "A := ${B:-x}"]],
    ["tilde", "the ~ in P,", ["P = ~/.local", "P := ~", "P = -O2 -I~/inc", "P = --prefix=~/x", "P = -Wl,-R,~/x"]],
    ["tilde", "so P keeps it", ['export P="-O2 -I~/inc"', "export P = --prefix=~/x"]],
    [
      "too-early",
      "evaluates A before",
      ["A := $(CC)", "A := ${PREFIX}/lib", "A := $(SHELL)", "A != echo $(U)"],
      { SHELL: "/bin/zsh" },
    ],
    ["too-early", "before it defines CURDIR", ["D = $(CURDIR:x=y)/d\nA := $(wildcard $(D)/*)"]],
    ["too-early", "before it defines HOME", ["A := $(HOME:e=y)"], PDPMAKE],
    ["too-early", "$(abspath)", ["A := $(abspath x)", "A := $(abspath $(HOME)/..)"]],
    ["two-macros", "one macro, A", ["A=arm64 CROSS_COMPILE=x-", "A:=1 B+=2"]],
    ["unknown-setting", "MAKEENV_PROFILE", ["MAKEENV_PROFILES = x", "export MAKEENV_PORFILE=1"]],
    ["unknown-setting", "see makeenv(1)", ["MAKEENV_COLOURS = 1"]],
    ["unset", "$U is not set", ["export PASS=ab$U", 'export A="$U/x"', "-k $U", "x$U"]],
    ["unset", "the shell does not export", ["export U=$UID", "export U=${HOSTNAME}", "ID = $UID"]],
  ]) {
    for (const file of files) {
      testCase({ file, args, env }, () => {
        const given = plan(file, words(args), { env }).warnings;
        expect(given).toEqual([expect.stringContaining(part)]);
        expect(given[0]).toMatch(new RegExp(`^\\.makeenv:${file.split("\n").length}: warning: .*; .* \\[${kind}\\]$`));
        expect(given[0]).not.toMatch(/undefined| {2}/);
        expect(given[0].length).toBeLessThan(200);
      });
    }
  }
});

test("a += on a list that is split at colons keeps its value", () => {
  expect(plan("PATH += /x", [], { env: PATH }).args).toEqual(["PATH=/bin:/usr/bin /x"]);
});

describe("a warning about the arguments, with a file or without", () => {
  for (const [args, message] of [
    [
      "MAKEENV_EXPLIAN=1",
      "makeenv has no setting MAKEENV_EXPLIAN, and ignores it; the nearest is MAKEENV_EXPLAIN [unknown-setting]",
    ],
    [
      "MAKEENV_DOTENV=.env.prdo",
      "MAKEENV_DOTENV names '.env.prdo', but there is no such file; check its spelling [missing-dotenv]",
    ],
  ]) {
    for (const file of ["", {}])
      testCase({ file, args }, () => expect(plan(file, [args]).warnings).toEqual([`warning: ${message}`]));
  }
});

describe("a typed X.local may be missing, if X is listed too", () => {
  for (const [list, missing] of [
    [".env,.env.local,.env.test", []],
    [".env.test.local, .env.test", []],
    [".env.local,.env.test", [".env.local"]],
    [".env,.env.locl", [".env.locl"]],
    [".env.prdo,.env.prdo.local", [".env.prdo"]],
  ]) {
    const file = { ".env": "A=1", ".env.test": "A=2" };
    const args = `MAKEENV_DOTENV=${list}`;
    const expected = missing.map((name) => expect.stringMatching(`names '${name}'.*missing-dotenv`));
    testCase({ file, args }, () => expect(plan(file, [args]).warnings).toEqual(expected));
  }
});

describe("a warning for an earlier line", () => {
  for (const [file, line, warning, args] of [
    ["A = 1 \\\n# -x \\\n2", 1, "inside a continuation", ["A=1 # -x 2"]],
    ["-k \\\n# -s\nall", 1, "inside a continuation", ["-k", "all"]],
    ["B = 1\nC = $(B)\nexport A = $(C)\nB = 2", 3, "A uses B before line 4 sets it", ["B=1", "C=$(B)", "B=2"]],
    [
      "A := $(strip $(HOME))\nHOME = /x",
      1,
      "A the value that line 2 sets for HOME",
      ["A:=$(strip $(HOME))", "HOME=/x"],
    ],
    ["A := 1\nA += $(B)\nB = 2", 2, "A the value that line 3 sets for B", ["A=1", "A=1 $(B)", "B=2"]],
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
    ['PYTHON = "/opt/my tools/python"\nA = "$(HOME)/my tools/python"\nB = \'${HOME}/My Files\'\nC := "../a - b/c"'],
    [
      "export A=-I/my\\ big\\ sdk\nexport B = -I /my\\ sdk\nexport C='a\\ b'\nexport D=a\\\\ b\nexport MAKEFLAGS=E=a\\ b",
    ],
    ...["-f x.mk", "-C /doc", "-C a -C /doc", "--directory=~/doc", "-C ."].map((args) => ["-C build", args]),
    ["-C .\n-f x.mk", "-C doc"],
    [{ ".makeenv": "MAKEENV_PROFILE = a", ".makeenv.a": "MAKEENV_PROFILE = a\nMAKEENV_PROFILE =" }],
    ["ARGS = A=1 B=2\nCFLAGS=-O2 -DX=1\nB=echo 'a C=1'"],
    ["A = $(shell a)\nB = $(shell b)\nC = $$(shell c)\nD = $(shell d)\nD := $(shell d)\nE = $(shell e)", "E=1"],
    [`export A='~/x'\nexport B=echo "a b"\nexport MAKEFLAGS=-I"a b"`],
    ["B = 1\nexport A = $(B)\nB = 1"],
    ["A = $(B)", "", { B: "-Wl,-R,$$ORIGIN" }],
    [{ ".makeenv": "A = $(B)", ".env": "C=1" }, "", { ...DOTENV, B: "-Wl,-R,$$ORIGIN" }],
    [".DEFAULT_GOAL += all\nMAKEENV_QUIET += tilde"],
    ...["VPATH", "GPATH", "PATHS"].map((name) => [`${name} += c\nexport ${name} ?= d`, "", { [name]: "a:b" }]),
    ["SRC_PATH = a\nSRC_PATH += b\nPATH +=\nexport CPATH += $(CPATH)\nexport CPATH += a", "", { CPATH: "" }],
    ["export PYTHONPATH += src"],
    ["ARGS=--build-arg V=1 --build-arg W=2"],
    [`TESTS = "TestFoo|TestBar"\nGLOB = '*.c'\nRUN = "a; b"`],
    ["CFLAGS = -O2\nCFLAGS += -g\nA += 1\nMAKEFLAGS += -s", "", { A: "0" }],
    ["SSH = ssh -i ~/.ssh/key\nBACKUP = *~"],
    ["A = $(shell git log) $(prefix) $$(pwd) $(X:.c=.o) ${X:-a=-b}\nid = 1\nB = $(id)"],
    ["A := $(foreach d,a b,-I$(d)) $(shell echo $$HOME)\nB := 1\nB += $(shell date)"],
    ['export A="${U}" \nexport B=$B:x\nexport C := $(C) x\nexport D=${U:-x}'],
    ["B = 1\nexport A := $(B)\nexport C=$B\nB = 2\nexport PATH=a:${PATH}\nexport PATH=b:${PATH}"],
    ["B = 1\nexport A = $(B)\nB = 2", "B=3"],
    ["include\nexport\n'source' x\ninclude = 1"],
    ["A = 1\nexport A ?= 2"],
    ["MAKEENV_MAKE ?= make\nexport MAKEENV_MAKE=pdpmake", "", PDPMAKE],
    [{ ".makeenv": 'export CC ?= clang\nCC ?=\nexport CC="ccache $CC"', ".makeenv.local": "CC += -g" }],
    ["export A = 1\nA ?=\nA += 2\nexport B = 1\nB := 2\nexport C = 1\nC ?= $(C)"],
    ["export PATH=a:$PATH\nPATH := b:$(PATH)\nexport MAKEENV_QUIET = tilde\nMAKEENV_QUIET += quotes"],
    [
      "export CPP = cpp\nexport CPP += -P\nexport OBJC=${OBJC:-cc}\nexport INSTALL ?= install\nexport RANLIB=${U}ranlib",
    ],
    ["export CPP += -P", "", { CPP: "cpp" }],
    ["-j4", "-j2 clean all"],
    ["all", "check"],
    ["db:migrate 'a: b' # note: c\nA = b: c\n-I a: b"],
    ["MAKEENV_DOTENV = .env, my files/.env", "", { MAKEENV_DOTENV: ".env.gone" }],
    [
      "",
      "-f MAKEENV_EXPLIAN=1",
      { MAKELEVEL: "1", MAKEFLAGS: "MAKEENV_DOTENV=gone MAKEENV_X=1", MAKEENV_DOTENV: "gone" },
    ],
    ["MAKEENV_PROFILE := $(shell uname)", "MAKEENV_PROFILE="],
    ...["sh", "ash", "bash", "dash", "ksh", "mksh", "zsh"].map((name) => [
      "A != date",
      "",
      { SHELL: `/usr/bin/${name}` },
    ]),
    ["clean", "distclean"],
  ]) {
    testCase({ file, args, env }, () => expect(plan(file, words(args), { env }).warnings).toEqual([]));
  }
});

describe("a directive that is an error names its real cause", () => {
  for (const [line, cause] of [
    ["override A = 1", "has no override"],
    ["override CPP = cpp", "beat the makefile's anyway"],
    ["override CFLAGS += -g", 'see "Adding a flag" in makeenv(5)'],
    ["debug: CFLAGS += -g", "rules belong"],
    ["push: img\n\techo $(TAG)", "rules belong"],
    ["push: img\n\techo 1\n\tTAG=1 docker push=2 \\\n$(TAG)\n\techo 'a", "rules belong"],
    ["<<<<<<< HEAD\nA = 1\n=======\nA = 2\n>>>>>>> topic", "merge conflict"],
    ["source $(VENV)/bin/activate", "a shell to source a script"],
    ["$(BIN): $(OBJ)", "rules belong"],
    ["ifeq ($(A),1)", "no conditionals"],
    ["ifeq (a,b=c)", "no conditionals"],
    ["include $(TOP)/x.mk", "includes no file"],
    ["-include $(wildcard *.mk)", "includes no file"],
    ["define A =", "no define"],
  ]) {
    testCase({ file: line }, () =>
      expect(failure(line)).toEqual({ status: 125, message: expect.stringContaining(cause) }),
    );
  }
});
