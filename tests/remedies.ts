// Every remedy in a message works when it is followed. A line that a message gives is pasted as it is.
import { describe, expect, test } from "bun:test";
import { dirname } from "node:path";
import { namesOfWarnings } from "../makeenv.ts";
import { testCase } from "./helpers/case-tables.ts";
import { installed } from "./helpers/installed-makes.ts";
import { makeenv, quote, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const FILES = {
  Makefile: `OWN = -Iinc\nADDS += -lm\nshow:\n\t@echo '$(A)'\nenv:\n\t@printf '%s\\n' "$$A"\nall clean:\n\t@echo $@
own:\n\t@echo $(OWN) $(ADDS)\nargs:\n\t@printf '[%s]' $(A); echo\nsub:\n\t@$(MAKE) -s show
jobs:\n\t@echo $(filter -j%,$(MAKEFLAGS))\nps:\n\t@grep -c hunter2 /proc/$$PPID/cmdline || true
shell:\n\t@echo $(SHELL)\ntool:\n\t@tool`,
  "v/bin/tool": "#!/bin/sh\necho in v",
  "more.mk": "A = more",
  ".env.a": "A=a",
  ".env.b": "A=b",
  ".env.pw": "PW='ab$cd'",
};
const BSD = "MAKEENV_MAKE=bmake makeenv";
const ONE_DIRECTORY = "PATH=$(dirname $(command -v make)) makeenv";
const [ENV, OWN] = ["makeenv env", "makeenv own"];

const PRECEDENCE = 'see "Precedence" in makeenv(5)';
const FOLLOW = 'to follow the new one or keep the old, see "Following a value" in makeenv(5)';

const dotenv = (text) => ["MAKEENV_DOTENV = .env", `printf '%s\\n' ${quote(text)} >.env; makeenv env`];
const CURLY = "\xe2\x80\x9ca b\xe2\x80\x9d";
/** A case with a .makeenv.local too. */
const local = (file, later, command = "makeenv") => [file, `echo ${quote(later)} >.makeenv.local; ${command}`];
/** A case with the profile debug, and with this text in the profile asan. */
const profiles = (asan, list) => [
  "A =",
  `echo A = debug >.makeenv.debug; echo ${quote(asan)} >.makeenv.asan; makeenv MAKEENV_PROFILE=${list}`,
];
const TREE = 'for d in build doc; do mkdir $d; echo "all: ; @echo $d" >$d/Makefile; done; makeenv';
const WITH_HOST = "echo 'A=${H}/x' >.env; echo H=1 >.env.h; makeenv env";
/** A case with these other files. */
const withFiles = (file, others, command = "makeenv") => [
  file,
  Object.entries(others)
    .map(([path, text]) => `mkdir -p ${dirname(path)}; echo ${quote(text)} >${path}; `)
    .join("") + command,
];
/** A case whose recipe runs makeenv in d. */
const nested = (above, below) =>
  withFiles(
    `-s\n${above}`,
    { "d/.makeenv": below, "d/Makefile": "all: ; @echo $(A) $$B", "top.mk": "all: ; @cd d && makeenv" },
    'PATH=$(dirname "$MAKEENV"):$PATH makeenv -f top.mk',
  );
const LONG = "x".repeat(120);
const shells = (operator) => ["A", "B", "C"].map((name) => `${name} ${operator} $(shell echo x)`).join("\n");
const chain = (operator) =>
  `B0 = x\n${Array.from({ length: 300 }, (_, n) => `B${n + 1} ${operator(n)} $(B${n})\n`).join("")}`;

// A case is a file, or a file and a command. Rows of: the kind of warning, a case, and what is printed
// with the line that the message gives in place of the line that it is about.
const PASTED = [
  ["backslash", "A = 1\\\nall", "1 all"],
  ["bare-variable", "A = $HOME/x $$HOME", "/home/user/x $HOME"],
  ["colon-list", ["export CPATH += ~/a /b\nA = $(CPATH)", "CPATH=/c makeenv"], "/c:/home/user/a:/b"],
  ...["=", "?=", ":="].map((operator) => ["command", `A ${operator} -j$(nproc)`, `-j${navigator.hardwareConcurrency}`]),
  ["command", "A != echo $(pwd)", "HERE"],
  ["command", "A = x\nA += $(echo y) ${echo z} $(strip a)", "x y z a"],
  ["command", "A = $(OWN) $(echo x)", "-Iinc x"],
  ["command", ["A ?= $(echo x)", "A=sh makeenv"], "sh"],
  ["tilde", "A = ~/x -I~/y", "/home/user/x -I/home/user/y"],
];

// Rows of: the kind or "error", a case, a part of its remedy, the cases that follow that, and what they
// all print. HERE is the directory.
// biome-ignore format: a table
const FOLLOWED = [
  ["adds-up", ["-sC build", `${TREE} -C doc`], "as in -C ${WHICH_DIR:-build}, and set that instead", [["-sC ${WHICH_DIR:-build}", `${TREE} WHICH_DIR=doc`], ["-sC ${WHICH_DIR:-doc}", TREE]], "doc"],
  ["adds-up", ["-f build/Makefile", `${TREE} -f doc/Makefile`], "as in -f ${WHICH_FILE:-build.mk}, and set that instead",
    [["-f ${WHICH_FILE:-build/Makefile}", `${TREE} WHICH_FILE=doc/Makefile`]], "doc"],
  ...["=", ":=", "?="].flatMap((operator) => [
    ["adds-up", local("MAKEENV_DOTENV = .env.a", `MAKEENV_DOTENV ${operator} .env.pw`), "use += to keep both lists",
      [local("MAKEENV_DOTENV = .env.a", "MAKEENV_DOTENV += .env.pw", 'makeenv A=\'$(origin PW)\' && makeenv')], "environment\na"],
    ["adds-up", local("MAKEENV_DOTENV = .env.a", `export MAKEENV_DOTENV ${operator} .env.pw`), "a variable to choose one, as in .env.$(STAGE)",
      [local("STAGE ?= a\nMAKEENV_DOTENV = .env.$(STAGE)", "STAGE = pw", 'makeenv show A=\'$(origin PW)\' && makeenv')], "environment\n"],
  ]),
  ["append", "CC += -g\nA = $(CC)", 'put the line "CC ?= cc" above', ["CC ?= cc\nCC += -g\nA = $(CC)"], "cc -g"],
  ["append", ["ADDS := $(ADDS) -g", OWN], "Adding a flag", [["export ADDS += -g", OWN]], "-Iinc -g -lm"],
  ...["ADDS += -g", "ADDS := $(ADDS) -g"].map((line) =>
    ["append", local("export ADDS = -O2", line, OWN), 'put "export" before the line', [local("export ADDS = -O2", `export ${line}`, OWN)], "-Iinc -O2 -g -lm"]),
  ["append", "export A = 1\nA += $(shell echo 2)", 'put the line "A ?=" above', ["export A = 1\nA ?=\nA += $(shell echo 2)"], "1 2"],
  ["append", "export CC = tcc\nCC += -g\nA = $(CC)", 'put the line "CC ?= cc" above', ["export CC = tcc\nCC ?= cc\nCC += -g\nA = $(CC)"], "tcc -g"],
  ...["=", "?=", "+=", ":="].map((operator) =>
    ["backslash", `export A${operator}$HOME/my\\ sdk`, "put the value in double quotes", [[`export A${operator}"$HOME/my sdk"`, ENV]], "/home/user/my sdk"]),
  ["backslash", "export A=/my\\ sdk/cc", "keep the backslash only if a recipe's shell needs it", [['export A="/my\\ sdk/cc"', "makeenv args"]], "[/my sdk/cc]"],
  ["bare-variable", ["ADDS = $ADDS -g", `ADDS=-s ${OWN}`], 'put "export" before', [["export ADDS = $ADDS -g", `ADDS=-s ${OWN}`]], "-Iinc -s -g -lm"],
  ["bare-variable", "A = $OWN", "use $(OWN) for a variable", ["A = $(OWN)"], "-Iinc"],
  ["bare-variable", "A = a$bc", "$$bc for a dollar sign", ["A = a$$bc"], "a$bc"],
  ["clean-jobs", ["-j4", "makeenv clean jobs"], "a run of its own", [["-j4", "makeenv clean && makeenv jobs"]], "clean\n-j4"],
  ["clean-target", ["all", "makeenv clean"], ".DEFAULT_GOAL", [[".DEFAULT_GOAL = all", "makeenv clean && makeenv"]], "clean\nall"],
  ["command", "A = $((1+2))", "as in A := $(shell command)", ["A := $(shell expr 1 + 2)"], "3"],
  ["command", ["A = $(echo x)", BSD], "use A != command", [["A != echo x", BSD]], "x"],
  ["comment", "A = 1 # why", "a line of its own", ["# why\nA = 1"], "1"],
  ["comment", "A = 1 \\\n# c \\\n2", "move it above line 1", ["# c\nA = 1 \\\n2"], "1 2"],
  ["comment", dotenv("A=#a b"), "put the value in quotes", [dotenv('A="#a b"'), dotenv("A='#a b'")], "#a b"],
  ["comment", dotenv("A=#a b"), "a blank before the #", [dotenv("A= #a b")], ""],
  ["directive", "include .env.a", "MAKEENV_DOTENV = .env", ["MAKEENV_DOTENV = .env.a"], "a"],
  ["directive", "S ?= b\n-include .env.$(S)", "MAKEENV_DOTENV = .env", ["S ?= b\nMAKEENV_DOTENV = .env.$(S)"], "b"],
  ["directive", profiles("include .makeenv.debug\nA += asan", "asan"), "drop this line, and list each profile, as in MAKEENV_PROFILE=debug,asan",
    [profiles("A += asan", "debug,asan")], "debug asan"],
  ["directive", local("-include .makeenv.local", "A = 1"), "drop this line", [local("", "A = 1")], "1"],
  ["directive", "include more.mk", "keep the line in the makefile", [["", "printf '\\ninclude more.mk' >>Makefile; makeenv"]], "more"],
  ["directive", "source v/bin/activate", "export PATH here", [['export PATH="$(CURDIR)/v/bin:$PATH"', "makeenv tool"]], "in v"],
  ["directive", "ifdef X\nA = 1\nendif", ".makeenv.on-linux", [["", "echo 'A = 1' >.makeenv.on-linux; makeenv"]], "1"],
  ["directive", "unset A", "an empty value here", [["A =", "A=1 makeenv"]], ""],
  ["directive", "A = 1\nexport A", "or remove it", [["A = 1", ENV]], "1"],
  ["directive", "export OWN", "move the line to the makefile", [["A = $$OWN", "printf '\\nexport OWN' >>Makefile; makeenv args"]], "[-Iinc]"],
  ["directive", "define A\n1\nendef", "on one line", ["A = 1"], "1"],
  ["dollar", "A=ab$9x$c", "use $$", ["A=ab$$9x$$c"], "ab$9x$c"],
  ["empty-count", "--jobs $JOBS", "-j${JOBS:-4}", [["-j${JOBS:-4}", "makeenv jobs"]], "-j4"],
  ["expanded-twice", ["A ?= x", "A='a$$b' makeenv"], "set A on an export line and not in the makefile, and use $$A", [["export A ?= x", `A='a$$b' ${ENV}`]], "a$$b"],
  ["expanded-twice", "B = a$$b\nexport A=$(B)", 'drop "export"', ["B = a$$b\nA=$(B)"], "a$b"],
  ["expanded-twice", "A := $$b$(shell echo c)", "set A with = and += alone, and run any command in a := of its own",
    [["C := $(shell echo c)\nA = $$b$(C)", "makeenv sub"]], "$bc"],
  ["expanded-twice", ["MAKEENV_DOTENV = .env.pw\nA = u:$(PW)", ENV], "set A on an export line and not in the makefile, and use $$A",
    [["MAKEENV_DOTENV = .env.pw\nexport A = u:$(PW)", ENV]], "u:ab$cd"],
  ["gnu-only", ["SHELL = /bin/sh -e", BSD], "set MAKEENV_MAKE", [["MAKEENV_MAKE = make\nSHELL = /bin/sh -e", `${BSD} shell`]], "/bin/sh -e"],
  ["gnu-only", ["A = $(shell echo x)", BSD], "with !=", [["A != echo x", BSD]], "x"],
  ["gnu-only", ["A = $(CURDIR:H:H)", BSD], "use .CURDIR", [["A = $(.CURDIR)", BSD]], "HERE"],
  ["ignored-export", "export SHELL=/bin/bash", 'drop "export"', [["SHELL=/bin/bash", "makeenv shell"]], "/bin/bash"],
  ...["=", "?=", ":="].flatMap((operator) => [
    ["ignored-export", `A ${operator} clang\nexport A="ccache $A"`, "export it there too", [`export A ${operator} clang\nexport A="ccache $A"`], "ccache clang"],
    ["ignored-export", `A ${operator} 1\nexport A += 2`, "export it there too", [`export A ${operator} 1\nexport A += 2`], "1 2"],
  ]),
  ["ignored-export", "A ?= none\nexport A=hunter2", "export it there too",
    ["", "A ?=\n"].map((between) => [`export A ?= none\n${between}export A=hunter2`, "makeenv show ps"]), "hunter2\n0"],
  ["ignored-export", ["OWN ?= clang\nexport OWN=\"ccache $OWN\"", OWN], PRECEDENCE, [['export OWN ?= clang\nOWN ?=\nexport OWN="ccache $OWN"', OWN]], "ccache clang -lm"],
  ...["A != echo 1", "A := $(shell echo 1)", "A = $(strip 1)"].map((line) =>
    ["ignored-export", `${line}\nexport A="x $A"`, `to change it, ${PRECEDENCE}`, [`${line}\nA := x $(A)`], "x 1"]),
  ["ignored-export", nested("A != echo 1", "export A=2"), `to change it, ${PRECEDENCE}`, [nested("A != echo 1", "A = 2")], "2"],
  ["ignored-export", "SHELL = /bin/sh\nexport SHELL=/bin/bash", `to change it, ${PRECEDENCE}`, [["SHELL = /bin/sh\nSHELL = /bin/bash", "makeenv shell"]], "/bin/bash"],
  ...["=", "?=", ":="].map((operator) =>
    ["ignored-export", nested(`A ${operator} 1`, "export A=2"), "export it there too", [nested(`export A ${operator} 1`, "export A=2")], "2"]),
  ...["MAKEENV_PROFILE += debug", "MAKEENV_PROFILE = debug", "export MAKEENV_PROFILE=$MAKEENV_PROFILE,debug"].map((line) =>
    ["late-profile", profiles(`${line}\nA += asan`, "asan"), "drop this line, and list each profile, as in MAKEENV_PROFILE=debug,asan",
      [profiles("A += asan", "debug,asan"), profiles(`${line}\nA += asan`, "debug,asan")], "debug asan"]),
  ["late-search", "MAKEENV_SEARCH = 1", "in the shell", [["A = 1", "mkdir d; cd d; MAKEENV_SEARCH=1 makeenv -f ../Makefile"]], "1"],
  ["line-order", "B = 1\nexport A = $(B)\nB = 2", "move this line below", ["B = 1\nB = 2\nexport A = $(B)"], "2"],
  ["line-order", "A := 1\nA += $(B)\nB = 2", "set B only above", ["B = 2\nA := 1\nA += $(B)"], "1 2"],
  ["line-order", dotenv("A=${H}\nH=1"), "move this line below", [dotenv("H=1\nA=${H}")], "1"],
  ["line-order", "export A = ${PW}\nMAKEENV_DOTENV = .env.pw", "load that file on a line above",
    [["MAKEENV_DOTENV = .env.pw\nexport A = ${PW}", ENV]], "ab$cd"],
  ...[":=", "::=", ":::="].map((operator) =>
    ["line-order", local(`B ?= 1\nA ${operator} x/$(B)`, "B = 2"), FOLLOW, [local("B ?= 1\nA = x/$(B)", "B = 2")], "x/2"]),
  ["line-order", local("A := x/$(B)", "B = 2"), FOLLOW, [local("A = x/$(B)", "B = 2")], "x/2"],
  ["line-order", local("B ?= 1\nexport A := $(A)x/$(B)", "B = 2"), FOLLOW, [local("B ?= 1\nexport A = $(A)x/$(B)", "B = 2")], "x/2"],
  ["line-order", local("B ?= a\nMAKEENV_DOTENV := .env.$(B)", "B = b"), FOLLOW, [local("B ?= a\nMAKEENV_DOTENV = .env.$(B)", "B = b")], "b"],
  ["line-order", local("B ?= 2\nMAKEFLAGS := -j$(B)\njobs", "B = 3"), FOLLOW, [local("B ?= 2\nMAKEFLAGS = -j$(B)\njobs", "B = 3")], "-j3"],
  ["line-order", local("B ?= 2\n-j$B jobs", "B = 3"), FOLLOW, [local("B ?= 2\n-j$(B) jobs", "B = 3")], "-j3"],
  ...["=", "?=", "+="].map((operator) =>
    ["line-order", local(`B ?= 1\nexport A${operator}"$B/x"`, "B = 2"), FOLLOW, [local(`B ?= 1\nexport A${operator}"$(B)/x"`, "B = 2")], "2/x"]),
  ["line-order", local("B ?= 1\nC = $(B)\nexport A := $C", "B = 2"), FOLLOW, [local("B ?= 1\nC = $(B)\nexport A = $(C)", "B = 2")], "2"],
  ["line-order", local("export A=x$B", "B = 2"), FOLLOW, [local("export A=x${B}", "B = 2"), "export A=x${B}2"], "x2"],
  ["line-order", local("B ?= 1\nA = x\nA := $(A) $(B)", "B = 2"), FOLLOW, [local("B ?= 1\nA = x\nA += $(B)", "B = 2")], "x 2"],
  ...["A != echo $(B)", "A := $(shell echo $(B))", "C = $(shell echo)\nA := $(C)$(B)", "A := $(B)\nB = 3"].map((lines) =>
    ["line-order", local(`B ?= 1\n${lines}`, "B = 2"), FOLLOW, [local(`B ?= 1\n${lines}`, `B = 2\n${lines.match(/^A .*/m)}`)], "2"]),
  ["line-order", local("A := $(strip $(B))", "B = 2"), FOLLOW, [local("A := $(strip $(B))", "B = 2\nA := $(strip $(B))")], "2"],
  ...["A := x\nA += $(B)", "A := x\nA := $(A) $(B)"].map((lines) =>
    ["line-order", local(`B ?= 1\n${lines}`, "B = 2"), FOLLOW, [local(`B ?= 1\n${lines}`, `B = 2\n${lines}`)], "x 2"]),
  ["line-order", local("B ?= /none\nPATH := $(B)/bin:$(PATH)", "B = v", "makeenv tool"), FOLLOW,
    [local("B ?= /none\nPATH := $(B)/bin:$(PATH)", "B = v\nPATH := $(B)/bin:$(PATH)", "makeenv tool")], "in v"],
  ["line-order", local("A = build\nA := $(A)/$(B)", "B = debug"), FOLLOW, [local("A = build\nA := $(A)/$(B)", "B = debug\nA = build\nA := $(A)/$(B)")], "build/debug"],
  // The two ways to keep the old value.
  ...["A := $(B)", "export A=$B", "export A := $(B)", "A != echo $(B)", "A := $(strip $(B))"].map((line) =>
    ["line-order", local(`B ?= gcc\n${line}`, "B = arm-gcc"), FOLLOW,
      [local(`B ?= gcc\n${line}`, `${line}\nB = arm-gcc`), local(`H ?= gcc\nB ?= $(H)\n${line.replace("B", "H")}`, "B = arm-gcc")], "gcc"]),
  ["line-order", local("B ?= 2\n-j$B jobs", "B = 3"), FOLLOW, [local("H ?= 2\nB ?= $(H)\n-j$H jobs", "B = 3")], "-j2"],
  ["line-order", local("B ?= 1\nexport A = $(B)", "B != echo 2"), "give B a plain value there", [local("B ?= 1\nexport A = $(B)", "B = 2")], "2"],
  ["line-order", local("A ?= cc\nexport B = $(A)", "A = x $(B)"), "take out one reference, or save the earlier value with :=",
    [local("A ?= cc\nexport B := $(A)", "A = x $(B)"), local("A ?= cc\nexport B = $(A)", "A = x cc")], "x cc"],
  ["line-order", local("MAKEENV_DOTENV = .env", "H != echo 1", WITH_HOST), "give H a plain value there",
    [local("MAKEENV_DOTENV = .env", "H = 1", WITH_HOST)], "1/x"],
  ["line-order", local("A := $(shell echo $(H))", "MAKEENV_DOTENV = .env.h", WITH_HOST), FOLLOW,
    [local("A := $(shell echo $(H))", "MAKEENV_DOTENV = .env.h\nA := $(shell echo $(H))", WITH_HOST)], "1"],
  ...["A ?= 0", "export A ?= 0"].map((line) =>
    ["line-order", `${line}\nMAKEENV_DOTENV = .env.a`, "load that file on a line above this one", [`MAKEENV_DOTENV = .env.a\n${line}`], "a"]),
  ["line-order", withFiles("MAKEENV_DOTENV = .env, .env.$(MODE)", { ".env": "MODE=b" }), "load that file on a line above this one",
    [withFiles("MAKEENV_DOTENV = .env\nMAKEENV_DOTENV = .env, .env.$(MODE)", { ".env": "MODE=b" })], "b"],
  ...["MAKEENV_PROFILE = $(S)", "MAKEENV_PROFILE := $(S)", "export MAKEENV_PROFILE=${S}"].map((line) =>
    ["line-order", withFiles(`S ?= a\n${line}`, { ".makeenv.a": "S = b" }), "set S to plain text above this line instead",
      [withFiles(`S ?= a\nS = b\n${line}`, { ".makeenv.b": "A = $(S)" })], "b"]),
  ["login-shell", ["A != echo x", "SHELL=/bin/false makeenv"], "or the makefile's SHELL if it has one",
    [["SHELL = /bin/bash\nA != echo x", "printf '\\nSHELL = /bin/bash' >>Makefile; SHELL=/bin/false makeenv show shell"]], "x\n/bin/bash"],
  ["login-shell", ["A != echo x", "SHELL=/bin/false makeenv"], "SHELL = /bin/sh on a line above",
    [["SHELL = /bin/sh\nA != echo x", "SHELL=/bin/false makeenv"]], "x"],
  ["lost-quotes", 'export A = -I"$HOME/a b"', "put the whole flag in double quotes",
    [['export A = "-I\\"$HOME/a b\\""', "makeenv args"]], "[-I/home/user/a b]"],
  ["make-syntax", dotenv("U=app\nA=pg://$(U)@h"), "use braces", [dotenv("U=app\nA=pg://${U}@h")], "pg://app@h"],
  ["make-syntax", dotenv("A=$(HOME)"), "single quotes", [dotenv("A='$(HOME)'")], "$(HOME)"],
  ["many-shells", shells("="), "below each, add a line like C := $(C)", [`${shells("=")}\nA := $(A)\nB := $(B)\nC := $(C)`], "x"],
  ["missing-dotenv", "MAKEENV_DOTENV = .env.a .env.b", "put commas", ["MAKEENV_DOTENV = .env.a, .env.b"], "b"],
  ["missing-dotenv", ["", "makeenv MAKEENV_DOTENV=.env.c"], "check its spelling", [["", "makeenv MAKEENV_DOTENV=.env.b"]], "b"],
  ["needs-make", "B = $(strip 1)\nexport A=$(B)", 'drop "export"', ["B = $(strip 1)\nA=$(B)"], "1"],
  ["needs-make", "MAKEENV_DOTENV = .env.$(E)", "give E a default with ?=", ["E ?= a\nMAKEENV_DOTENV = .env.$(E)"], "a"],
  ["needs-make", "MAKEENV_DOTENV := $(shell echo .env.a)", "give the value itself", ["MAKEENV_DOTENV := .env.a"], "a"],
  ["no-break-space", "A =\xc2\xa0x", "retype the blank", ["A = x"], "x"],
  ["no-break-space", dotenv("A=x\xc2\xa0"), "delete it", [dotenv("A=x")], "x"],
  ["no-break-space", dotenv("A=x\xc2\xa0"), "put the value in quotes", [dotenv('A="x\xc2\xa0"'), dotenv("A='x\xc2\xa0'")], "x\xc2\xa0"],
  ["backslash", dotenv("A=-x \\\n  -Dy=z"), "put the value on one line", [dotenv("A=-x -Dy=z")], "-x -Dy=z"],
  ["backslash", dotenv("A=x \\"), "single quotes", [dotenv("A='x \\'")], "x \\"],
  ...["A=$$2y$$10$$abc", 'A="$$2y$$10$$abc"'].map((line) =>
    ["dollar", dotenv(line), "in single quotes", [dotenv("A='$2y$10$abc'")], "$2y$10$abc"]),
  ["dollar", dotenv("A=pa$$word"), "what programs are to get", [dotenv("A='pa$$word'")], "pa$$word"],
  ...[["\\$", "pa$word@db"], ["\\$\\$", "pa$$word@db"]].map(([signs, value]) =>
    ["dollar", dotenv("H=db\nA=pa$$word@${H}"), "if it has variables, in double quotes with \\$ for each $", [dotenv(`H=db\nA="pa${signs}word@\${H}"`)], value]),
  ["quotes", dotenv(`A=${CURLY}`), "retype them as straight ones", [dotenv('A="a b"'), dotenv("A='a b'")], "a b"],
  ["quotes", dotenv(`A=${CURLY}`), "put straight ones round them", [dotenv(`A="${CURLY}"`), dotenv(`A='${CURLY}'`)], CURLY],
  ["quotes", 'A = "a b"', "drop them", [["A = a b", "makeenv args"]], "[a][b]"],
  ["quotes", dotenv("A=`a b`"), "use single quotes", [dotenv("A='a b'")], "a b"],
  ["quotes", dotenv("A=`a\nb`"), "use single quotes", [dotenv("A='a\nb'")], "a\nb"],
  // Where the line to paste would be too long, the cure is put in words.
  ["backslash", `A = ${LONG}\\\nall`, "put a blank before it", [`A = ${LONG} \\\nall`], `${LONG} all`],
  ["bare-variable", `A = $HOME/${LONG}`, "use $(HOME)", [`A = $(HOME)/${LONG}`], `/home/user/${LONG}`],
  ["colon-list", [`export CPATH += /a /${LONG}\nA = $(CPATH)`, "CPATH=/c makeenv"], "after export CPATH=${CPATH:+$CPATH:}, with colons",
    [[`export CPATH=\${CPATH:+$CPATH:}/a:/${LONG}\nA = $(CPATH)`, "CPATH=/c makeenv"]], `/c:/a:/${LONG}`],
  ...["=", "?=", ":="].map((operator) =>
    ["command", `A ${operator} $(echo ${LONG})`, 'put the word "shell" before each command', [`A ${operator} $(shell echo ${LONG})`], LONG]),
  ["tilde", `A = ~/${LONG}`, "use $(HOME)", [`A = $(HOME)/${LONG}`], `/home/user/${LONG}`],
  ["rule", "x: all", "in the makefile", [["", "printf '\\nx: all' >>Makefile; makeenv x"]], "all"],
  ["shell-syntax", "A = ${B:-x}/y", 'put "export" before the line', ["export A = ${B:-x}/y"], "x/y"],
  ["shell-syntax", dotenv("A=${B:=80}"), "use :- for a default", [dotenv("A=${B:-80}")], "80"],
  ["shell-syntax", dotenv("A=${B:?}"), "single quotes", [dotenv("A='${B:?}'")], "${B:?}"],
  ["skipped-line", dotenv("A"), "a name and an =", [dotenv("A=1"), dotenv("# A\nA=1")], "1"],
  ["tilde", "export A = -L~/lib", "use $(HOME)", ["export A = -L$(HOME)/lib"], "-L/home/user/lib"],
  ["too-early", "A := $(OWN)", "set OWN above with ?=", ["OWN ?= -Iinc\nA := $(OWN)", "A = $(OWN)"], "-Iinc"],
  ["too-early", "A := $(abspath x)", "from $(CURDIR)", ["A := $(CURDIR)/x"], "HERE/x"],
  ["two-macros", "A=1 B=2", "put blanks round the first =", ["A = 1 B=2"], "1 B=2"],
  ["two-macros", "A?=1 B=2", "put blanks round the first ?=", ["A ?= 1 B=2"], "1 B=2"],
  ["two-macros", "B=1 A=2", "its own line", ["B=1\nA=2"], "2"],
  ["unknown-setting", ["", "makeenv MAKEENV_DOTEVN=.env.a"], "the nearest is MAKEENV_DOTENV", [["", "makeenv MAKEENV_DOTENV=.env.a"]], "a"],
  ["unset", dotenv("A=ab$u4g1"), "single quotes", [dotenv("A='ab$u4g1'")], "ab$u4g1"],
  ["unset", "export A=ab$cd", "single quotes", [["export A='ab$cd'", ENV]], "ab$cd"],
  ["unset", "export A=$OSTYPE", 'run "export OSTYPE"', [["export A=$OSTYPE", "OSTYPE=x; export OSTYPE; makeenv"]], "x"],
  ["error", ["ADDS = $(ADDS) -g", OWN], "Adding a flag", [["export ADDS += -g", OWN]], "-Iinc -g -lm"],
  ["error", ["override ADDS += -g", OWN], 'make the first word "export"', [["export ADDS += -g", OWN]], "-Iinc -g -lm"],
  ["error", ["override OWN = 1", OWN], "drop that word", [["OWN = 1", OWN]], "1 -lm"],
  ["error", "A=${A:-x}/y", 'put "export" before the line', ["export A=${A:-x}/y"], "x/y"],
  ["error", "A = ${A:-$(shell echo x)}", "give a default with a ?= line", ["A ?= $(shell echo x)"], "x"],
  ["error", "PATH = $(shell pwd)/v/bin:$PATH", "use PATH := ...:$(PATH)", [["PATH := $(shell pwd)/v/bin:$(PATH)", "makeenv tool"]], "in v"],
  ["error", ["PATH += v/bin", ONE_DIRECTORY], "use export PATH=$PATH:...", [["export PATH=$PATH:v/bin", `${ONE_DIRECTORY} tool`]], "in v"],
  ["error", ["PATH += $(shell cd v/bin && pwd)", ONE_DIRECTORY], "use PATH := $(PATH):...",
    [["PATH := $(PATH):$(shell cd v/bin && pwd)", `${ONE_DIRECTORY} tool`]], "in v"],
  ["error", ["export ADDS != echo -g", OWN], "Adding a flag", [["export ADDS += '$(shell echo -g)'", OWN]], "-Iinc -g -lm"],
  ["error", ["export A ?= `echo 1`", BSD], "refer to a macro that runs it", [["B != echo 1\nA ?= $(B)", BSD], ["B != echo 2\nA ?= $(B)", `A=1 ${BSD}`]], "1"],
  ["error", "A = 1\nA = $(A) 2", "use :=", ["A = 1\nA := $(A) 2"], "1 2"],
  ["error", "CPP = cpp\nCPP = $(CPP) -P\nA = $(CPP)", "use := and $(CPP)", ["CPP = cpp\nCPP := $(CPP) -P\nA = $(CPP)"], "cpp -P"],
  ["error", "A = $(B)\nB = $(A)", "take out one", ["A = $(B)\nB = 1"], "1"],
  ["error", `${chain(() => "=")}A := $(B300)`, "use := on the way", [`${chain((n) => (n % 100 ? "=" : ":="))}A := $(B300)`], "x"],
  ["error", "export A=$(OWN)/bin", 'if not, drop "export"', [["A=$(OWN)/bin", ENV]], "-Iinc/bin"],
  ["error", "MAKEENV_DOTENV = .env\nexport A=$(B)", "set B there or on a line above",
    [withFiles("MAKEENV_DOTENV = .env\nexport A=$(B)", { ".env": "B=1" }), "MAKEENV_DOTENV = .env\nB = 1\nexport A=$(B)"], "1"],
  ["error", "export A=$(B)", "set it above", ["B = 1\nexport A=$(B)"], "1"],
  ["error", local("export A=$(B)", "B != echo 1"), "give B a plain value there", [local("export A=$(B)", "B = 1")], "1"],
  ["error", "-include .env.$(S)", "MAKEENV_DOTENV = .env", [["MAKEENV_DOTENV = .env.$(S)", "makeenv S=b"]], "b"],
  ["error", "export A=$(pwd)", "use $(CURDIR)", ["export A=$(CURDIR)"], "HERE"],
  ["error", "B != echo 1\nexport A=$(B)", 'drop "export"', [["B != echo 1\nA=$(B)", ENV]], "1"],
  ["error", "export A := $(shell echo 1)", 'if not, drop "export"', [["A := $(shell echo 1)", ENV]], "1"],
  ["error", "export A=`echo 1`", 'drop "export", and run commands with $(shell)', [["A=$(shell echo 1)", ENV]], "1"],
  ["error", ["export A=`echo 1`", BSD], "use A != command", [["A != echo 1", `${BSD} env`]], "1"],
  ["error", "export A != echo x", 'drop "export"', [["A != echo x", ENV]], "x"],
  ["error", "-j$(sysctl -n hw.ncpu)", "use $(nproc)", ["-j$(nproc) A=$(nproc)"], String(navigator.hardwareConcurrency)],
  ["error", 'export "A=1"', "keep those after the =", ['export A="1"'], "1"],
  ["error", "\xe2\x80\x93j4\njobs", "retype it", ["-j4\njobs"], "-j4"],
  ["error", "export PATH=/x\nall", "export PATH=...:$PATH", ["export PATH=/x:$PATH\nall"], "all"],
  ["error", "export A='x", "add the other one", ["export A='x'"], "x"],
  ["error", "export A=${B:-x", "add the }", ["export A=${B:-x}"], "x"],
  ["error", "export B=1 A=2", "its own export line", ["export B=1\nexport A=2"], "2"],
  ["error", "env A=1", "a line of its own", ["env\nA=1"], "1"],
  ["error", "= 1", "the macro's name", ["A = 1"], "1"],
  ["error", "-k # c \\\n-j4", "remove the comment or the backslash", ["-k # c\n-j4 jobs", "-k \\\n-j4 jobs"], "-j4"],
  ["error", "-f", "give one after it", ["-f more.mk -f Makefile"], "more"],
  ["error", "MAKEFLAGS != echo -j4", "the value itself", ["MAKEFLAGS = -j4\njobs"], "-j4"],
  ["error", "MAKEENV_DOTENV != echo more.mk", "the value itself", ["MAKEENV_DOTENV = more.mk"], "more"],
  ["error", "MAKEENV_FILE = more.mk", "set it in the shell", [["", "MAKEENV_FILE=more.mk makeenv"]], "more"],
  ["error", ["", "makeenv MAKEENV_PROFILE=../x"], "MAKEENV_FILE", [["", "makeenv MAKEENV_FILE=more.mk"]], "more"],
  ["error", ["", "mkdir .makeenv.local; makeenv"], "MAKEENV_FILE=", [["", "mkdir .makeenv.local; MAKEENV_FILE= makeenv A=1"]], "1"],
  ["error", ["", "makeenv --silnet all"], "check its spelling", [["", "makeenv --silent all"]], "all"],
  ["error", ["", "MAKEENV_DIALECT=posix makeenv -B all"], "MAKEENV_OPTS_NO_ARG",
    [["MAKEENV_OPTS_NO_ARG = B", "MAKEENV_DIALECT=posix makeenv -B all"]], "all"],
  ["error", dotenv("A ?= 1"), "use = if the line only sets a value", [dotenv("A = 1")], "1"],
  ["error", dotenv("A=a\nA += 1"), "move it to a .makeenv, below MAKEENV_DOTENV", [["MAKEENV_DOTENV = .env.a\nA += 1", ENV]], "a 1"],
  ["error", "export A = x B=2", "put the whole value in double quotes", ['export A = "x B=2"'], "x B=2"],
  ["error", dotenv('A="1'), "add the other one", [dotenv('A="1"')], "1"],
  ...["", '\nB="x"'].flatMap((below) => [
    ["error", dotenv(`A="D:\\new\\"${below}`), "use single quotes", [dotenv(`A='D:\\new\\'${below}`)], "D:\\new\\"],
    ["error", dotenv(`A="$HOME\\new\\"${below}`), "\\\\ for each backslash", [dotenv(`A="$HOME\\\\new\\\\"${below}`)], "/home/user\\new\\"],
    ["error", dotenv(`A="say \\"hi\\"${below}`), "check its closing quote", [dotenv(`A="say \\"hi\\""${below}`)], 'say "hi"'],
  ]),
  ...['A="app";', "A='app',"].map((line) => ["error", dotenv(line), "delete that text", [dotenv(line.slice(0, -1))], "app"]),
  ["error", dotenv('A="a\nb";'), "delete that text", [dotenv('A="a\nb"')], "a\nb"],
  ["error", dotenv('A="a\nB="b"'), "if the value ends sooner, add a quote there", [dotenv('A="a"\nB="b"')], "a"],
  ["error", dotenv('A="a"b'), 'a backslash before each "', [dotenv('A="a\\"b"')], 'a"b'],
  ["error", dotenv("A='a'b'"), "a backslash before each '", [dotenv("A='a\\'b'")], "a'b"],
  ["error", dotenv("A=1\n2/+="), "quote a value of several lines", [dotenv('A="1\n2/+="')], "1\n2/+="],
  ["error", ["", "MAKE=none makeenv"], "name it in MAKEENV_MAKE", [["", "MAKE=none MAKEENV_MAKE=make makeenv MAKE=make all"]], "all"],
  ["error", ["A != echo x", "MAKEENV_DIALECT=pdpmake makeenv"], "after =", [["A = x", "MAKEENV_DIALECT=pdpmake makeenv"]], "x"],
  ["error", ["A := x$(strip y)", BSD], "set MAKEENV_MAKE", [["A := xy", BSD], ["MAKEENV_MAKE = make\nA := x$(strip y)", BSD]], "xy"],
];

function attempt(given) {
  const [file, command = "makeenv"] = [given].flat();
  const cwd = directory({ ...FILES, ".makeenv": file });
  const result = shell(`makeenv() { "$MAKEENV" "$@"; }; ${command}`, { cwd });
  return { ...result, out: result.out.replaceAll(cwd, "HERE") };
}

/** Registers a test that is given the case's message, once that is known to be of this kind. */
function withMessage(kind, given, check) {
  const [file, command = "makeenv"] = [given].flat();
  if (command.includes(BSD) && !installed("bmake")) return;
  testCase({ file, command }, () => {
    const { status, err } = attempt(given);
    const message = err.split("\n").find((line) => line.startsWith("makeenv: ")) ?? "no message";
    expect(message).toMatch(kind === "error" ? /^makeenv: (?!.*warning: )/ : new RegExp(` warning: .* \\[${kind}\\]$`));
    expect(message).not.toMatch(/\b(NAME|WORD)\b/);
    expect(status >= 125).toBe(kind === "error");
    // About two lines of a terminal.
    expect(message.length).toBeLessThan(200);
    check(message.replace(` [${kind}]`, ""), file, command);
  });
}

describe("pasting the line that a message gives", () => {
  for (const [kind, given, shown] of PASTED) {
    withMessage(kind, given, (message, file, command) => {
      const [, number, line] = message.match(/\.makeenv:(\d+): .*[;,] write (.*)/);
      const mended = file.split("\n").with(number - 1, line);
      expect([message, attempt([mended.join("\n"), command])]).toEqual([message, succeeded(`${shown}\n`)]);
    });
  }
});

describe("following the advice of a message", () => {
  for (const [kind, given, remedy, mended, shown] of FOLLOWED) {
    withMessage(kind, given, (message) => {
      expect(message.slice(message.indexOf("; "))).toContain(remedy);
      for (const one of mended) expect([one, attempt(one)]).toEqual([one, succeeded(`${shown}\n`)]);
    });
  }
});

// A cure has to suit every line that can draw its message. Rows of: what the makefile has, the lines,
// a part of the remedy, how that changes each line, and what GOFLAGS then is for the makefile and for
// programs alike: when the shell has none, and when it has "sh". A line may draw the message in either.
const ADDS = "GOFLAGS += own";
const exported = (line) => `export ${line}`;
const unexported = (line) => line.replace(/^export /m, "");
const quoted = (line) => line.replace(/\$\((?!GOFLAGS).*?\)(?=[^\n]*$)/, "'$&'");
const AT_MOST = 'if the makefile at most adds to it, put "export" before the line';
const [QUOTE_IT, DROP_IT] = [/if the makefile adds to GOFLAGS, put \$\(.*\) in single quotes/, 'if not, drop "export"'];
/** Export lines that give -v, in ways that only make can work out. */
const onlyMake = (operator) => [
  `export GOFLAGS ${operator} $(shell echo -v)`,
  `export GOFLAGS ${operator} $(strip -v)`,
  `V := $(shell echo -v)\nexport GOFLAGS ${operator} $(V)`,
];
const SELF = ["=", ":="].map((operator) => `GOFLAGS ${operator} $(GOFLAGS) -v`);
const thrice = (operator) => `A = $(shell :)\nB = $(shell :)\nGOFLAGS ${operator} $(shell echo -v)`;

// biome-ignore format: a table
const OPERATORS = [
  [ADDS, ["GOFLAGS += -v", ...SELF, "GOFLAGS = $GOFLAGS -v", "GOFLAGS := $GOFLAGS -v"], AT_MOST, exported, "-v own", "sh -v own"],
  ["", ["GOFLAGS += -v", ...SELF], AT_MOST, exported, "-v", "sh -v"],
  [ADDS, ["export GOFLAGS += '$(shell echo -x)'\nGOFLAGS += -v"], AT_MOST, (lines) => lines.replace("\n", "\nexport "), "-x -v own", "sh -x -v own"],
  [ADDS, ["GOFLAGS ?= $(GOFLAGS) -v"], AT_MOST, exported, "-v own", "sh own"],
  ["", ["GOFLAGS += $(shell echo -v)", "GOFLAGS := $(GOFLAGS) $(shell echo -v)", "V != echo -v\nGOFLAGS += $(V)"],
    'if the makefile has none, put the line "GOFLAGS ?=" above', (line) => `GOFLAGS ?=\n${line}`, "-v", "sh -v"],
  ["V = -v", ["GOFLAGS += ${V}", "W = -w\nGOFLAGS += $(W:w=v)"], '"GOFLAGS ?=" above', (line) => `GOFLAGS ?=\n${line}`, "-v", "sh -v"],
  ["", ["GOFLAGS ?=\nGOFLAGS = $(GOFLAGS) -v"], "use := and $(GOFLAGS)", (line) => line.replace(" = ", " := "), "-v", "sh -v"],
  [ADDS, onlyMake("+="), QUOTE_IT, quoted, "-v own", "sh -v own"],
  [ADDS, onlyMake("?="), QUOTE_IT, quoted, "-v own", "sh own"],
  [ADDS, [...onlyMake("="), ...onlyMake(":=")], QUOTE_IT, quoted, "-v own", "-v own"],
  [`${ADDS}\nV = v`, ["export GOFLAGS += -$(V)", "export GOFLAGS = $(GOFLAGS) -$(V)"], QUOTE_IT, quoted, "-v own", "sh -v own"],
  [ADDS, ["V = -$$$$v\nexport GOFLAGS += $(V)"], QUOTE_IT, quoted, "-$$v own", "sh -$$v own"],
  ["", onlyMake("+="), DROP_IT, (line) => `GOFLAGS ?=\n${unexported(line)}`, "-v", "sh -v"],
  ["", onlyMake("?="), DROP_IT, unexported, "-v", "sh"],
  ["", [...onlyMake("="), ...onlyMake(":=")], DROP_IT, unexported, "-v", "-v"],
  ["", ["GOFLAGS ?= $(echo -v)"], "write GOFLAGS ?= $(shell echo -v)", (line) => line.replace("echo", "shell echo"), "-v", "sh"],
  ["", ["GOFLAGS ?=\nGOFLAGS += $(echo -v)"], "write GOFLAGS += $(shell echo -v)", (line) => line.replace("echo", "shell echo"), "-v", "sh -v"],
  ...[["?=", "sh"], ["=", "-v"]].map(([operator, withShell]) =>
    ["", [thrice(operator)], "add a line like GOFLAGS := $(GOFLAGS)", (lines) => lines.replace(/^(\w+) .*/gm, "$&\n$1 := $($1)"), "-v", withShell]),
  ...[["?=", "sh"], ["=", "-v"], [":=", "-v"]].map(([operator, withShell]) =>
    ["GOFLAGS = own", [`GOFLAGS ${operator} \${V:--v}`], 'add the line "GOFLAGS ?=" below', (line) => `export ${line}\nGOFLAGS ?=`, "-v", withShell]),
  ...[["+=", "sh -DN='\"a\"' -DV=\\\"1\\\""], ["?=", "sh"]].map(([operator, withShell]) =>
    [ADDS, [`export GOFLAGS ${operator} -DN='"a"' -DV=\\"1\\"`], 'the whole flag in double quotes, with a \\ before each " or \\ in it',
      (line) => line.replace(/-D\S+/g, (flag) => `"${flag.replace(/["\\]/g, "\\$&")}"`), `-DN='"a"' -DV=\\"1\\" own`, `${withShell} own`]),
];

/** The status, the messages, and the words of a variable as the makefile and as programs get it. */
function build(makefile, file, name, inShell) {
  const Makefile = `${makefile}\nall:\n\t@printenv ${name}$(info $(${name}))`;
  const { status, out, err } = makeenv({ Makefile, ".makeenv": file }, [], { [name]: inShell });
  return { status, err, values: out.split("\n", 2).map((value) => value.trim()) };
}
const gives = (value) => ({ status: 0, err: "", values: [value, value] });

describe("following the advice keeps the operator's meaning, the shell's value and the makefile's", () => {
  for (const [makefile, lines, remedy, follow, alone, withShell] of OPERATORS) {
    for (const file of lines) {
      testCase({ file: { Makefile: makefile, ".makeenv": file } }, () => {
        const inBothShells = (text) => [undefined, "sh"].map((value) => build(makefile, text, "GOFLAGS", value));
        const messages = inBothShells(file).flatMap(({ err }) => err || []);
        expect(messages).not.toBeEmpty();
        for (const message of messages) expect(message).toMatch(remedy);
        expect(inBothShells(follow(file))).toEqual([gives(alone), gives(withShell)]);
      });
    }
  }
});

describe("the line for a list that is split at colons keeps the makefile's entries, and adds no empty one", () => {
  const makefile = "PYTHONPATH := $(PYTHONPATH):own";
  for (const file of ["PYTHONPATH += ~/src", "export PYTHONPATH += ~/src"]) {
    testCase({ file }, () => {
      const [, line] = build(makefile, file, "PYTHONPATH", "sh").err.match(/write (.*) \[colon-list\]/);
      expect(build(makefile, line, "PYTHONPATH", "sh")).toEqual(gives("sh:/home/user/src:own"));
      expect(build(makefile, line, "PYTHONPATH")).toEqual(gives("/home/user/src:own"));
    });
  }
});

describe("no value is guessed for a macro whose built-in one depends on the make or the makefile", () => {
  for (const [name, whole] of [
    [".SHELLFLAGS", "-euc"],
    ["ARFLAGS", "rvU"],
    ["CPP", "cc -E -P"],
    ["INSTALL", "install -p"],
    ["MAKE", "make -s"],
    ["MAKEINFO", "makeinfo --force"],
    ["OBJC", "cc -g"],
    ["RANLIB", "ranlib -D"],
  ]) {
    const show = (file) =>
      makeenv({ Makefile: `.POSIX:\nall:\n\t@echo '$(${name})'`, ".makeenv": file }, [], { MAKEENV_MAKE: "make" });
    const macros = [`${name} += -u`, `${name} := $(${name}) -u`, `${name} = $(${name}) -u`];
    const inSh = name.startsWith(".") ? [] : [`export ${name}="$${name} -u"`, `export ${name} ?= \${${name}} -u`];
    const others = [`override ${name} += -u`, `export ${name} = '$(CC)'\n${name} += -u`];
    for (const file of [...macros, ...macros.map(exported), ...inSh, ...others]) {
      testCase({ file }, () => {
        const [message] = show(file).err.split("\n");
        expect(message).toMatch(/^makeenv: .*; make's own value varies, so give the whole value after a plain =/);
        expect(message).not.toContain("export");
        // The makefile's own value beats an export, so that line replaces nothing of the makefile's.
        if (/^export.*$/.test(file)) expect(message).toContain(`loses make's own ${name};`);
      });
    }
    test(`the whole value of ${name} works`, () => expect(show(`${name} = ${whole}`)).toEqual(succeeded(`${whole}\n`)));
  }
});

describe("a line that adds to one of make's own macros is not told to export it", () => {
  for (const [name, start] of [
    ["CC", "cc"],
    ["CXX", "c++"],
    ["RM", "rm -f"],
  ]) {
    for (const file of [`${name} += -v`, `${name} := $(${name}) -v`]) {
      testCase({ file }, () => {
        const [, above] = build("", file, name).err.match(/put the line "(.*)" above/);
        expect(build("", `${above}\n${file}`, name)).toEqual(gives(`${start} -v`));
        expect(build("", `${above}\n${file}`, name, "sh")).toEqual(gives("sh -v"));
      });
    }
  }
});

test("the error for an export that runs a command has no example that reads as the line to paste", () => {
  expect(attempt("export SHELL := $(shell command -v bash)").err).toMatch(/^makeenv: (?!.*(as in|shell command)).*\n$/);
});

test("those tables have every kind of warning", () => {
  const kinds = new Set([...PASTED, ...FOLLOWED].map(([kind]) => kind));
  expect([...kinds].sort()).toEqual([...namesOfWarnings(), "error"].sort());
});
