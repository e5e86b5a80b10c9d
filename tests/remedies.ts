// Every remedy in a message works when it is followed.
import { describe, expect, test } from "bun:test";
import { adviceTable } from "../makeenv.ts";
import { testCase } from "./helpers/case-tables.ts";
import { installed } from "./helpers/installed-makes.ts";
import { quote, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const FILES = {
  Makefile: `OWN = -Iinc\nshow:\n\t@echo '$(A)'\nenv:\n\t@echo "$$A"\nown:\n\t@echo $(OWN)\nall clean:\n\t@echo $@
sub:\n\t@$(MAKE) -s show\njobs:\n\t@echo $(filter -j%,$(MAKEFLAGS))\nshell:\n\t@echo $(SHELL)`,
  "more.mk": "A = more",
};
const BSD = "MAKEENV_MAKE=bmake makeenv";

const dotenv = (text) => ["MAKEENV_DOTENV = .env", `echo ${quote(text)} >.env; makeenv env`];

// A case is a file, or a file and a command. Rows of: a case, its message, the cases that follow
// each of its remedies, and what they all print.
// biome-ignore format: a table
const WARNINGS = [
  ["A = 1\\\nB = 2", "put a blank before it", ["A = 1 \\\n2"], "1 2"],
  ["A = 1\\", "$() after it", [["A = 1\\$()", "makeenv env"]], "1\\"],
  ["A = 1 \\\n# c \\\n2", "move it above", ["# c\nA = 1 \\\n2"], "1 2"],
  ["A =\xc2\xa0x", "type a plain space", ["A = x"], "x"],
  ["include more.mk", "link that file", [["", "ln -s more.mk .makeenv.local; makeenv"], "MAKEENV_DOTENV = more.mk"], "more"],
  ["ifdef X\nA = 1\nendif", "choose it with", [["", "echo 'A = 1' >.makeenv.x; makeenv MAKEENV_PROFILE=x"]], "1"],
  ["unset A", "to empty it", [["A =", "A=1 makeenv"], ["", "export A=1; unset A; makeenv"]], ""],
  ["A = 1\nexport A", "remove the line", [["A = 1", "makeenv env"], ["export A=1", "makeenv env"]], "1"],
  ["override OWN", "drop that word", [["OWN = 1", "makeenv own"]], "1"],
  ["define A\n1\nendef", "write NAME = value", ["A = 1"], "1"],
  ['A = "a b"', "remove them", ["A = a b", 'export A = "a b"'], "a b"],
  ["A = 1 # why", "a line of its own", ["# why\nA = 1"], "1"],
  ["B=1 A=2", "its own line", ["B=1\nA=2"], "2"],
  ["A=1 B=2", "blanks round", ["A = 1 B=2"], "1 B=2"],
  ["A = ~/x", "write $(HOME)", ["A = $(HOME)/x"], "/home/user/x"],
  ["A = $HOME", "write $(WORD)", ["A = $(HOME)", "HOME := $(HOME)\nA = $(HOME)"], "/home/user"],
  ["OWN = $HOME", "$$WORD for the shell", [["OWN = $$HOME", "makeenv own"]], "/home/user"],
  ["A=ab$9x", "write $$", ["A=ab$$9x"], "ab$9x"],
  ["A = $(echo x)", "NAME != command", ["A != echo x", "A = $(shell echo x)"], "x"],
  ["A = ${B:-x}", "start the line with export", ["export A = ${B:-x}", "B ?= x\nA = $(B)"], "x"],
  ["A := $(abspath x)", "$(CURDIR)/name", [["A := $(CURDIR)/x", 'test "$(makeenv)" = "$PWD/x" && echo']], ""],
  ["export SHELL=/bin/bash", "drop export", [["SHELL=/bin/bash", "makeenv shell"]], "/bin/bash"],
  ["export A=ab$cd", "write \\$", [["export A=ab\\$cd", "makeenv env"]], "ab$cd"],
  ["export A=ab$cd", "${NAME} if it may", ["export A=ab${cd}"], "ab"],
  ["MAKEENV_QUITE = 1", "check its spelling", ["MAKEENV_QUIET = 1\nA += 1"], "1"],
  ["B = $(strip 1)\nexport A=$(B)", "without functions", ["B = 1\nexport A=$(B)"], "1"],
  ["OWN += -g", "write = if", [["OWN = -g", "makeenv own"]], "-g"],
  ["OWN += -g", "--eval=", [["--eval='%: private OWN += -g'", "makeenv own"]], "-Iinc -g"],
  ["A := ccache $(A)", "NAME ?= value above", ["A ?= cc\nA := ccache $(A)"], "ccache cc"],
  ["A := $(OWN)", "in a macro above", ["OWN = -Iinc\nA := $(OWN)", "A = $(OWN)"], "-Iinc"],
  ["B = 1\nexport A = $(B)\nB = 2", "move it below", ["B = 1\nB = 2\nexport A = $(B)"], "2"],
  ["B = 1\nexport A = $(B)\nB = 2", "or write :=", ["B = 1\nexport A := $(B)\nB = 2"], "1"],
  ["A := 1\nA += $(B)\nB = 2", "only above", ["B = 2\nA := 1\nA += $(B)"], "1 2"],
  ["A = 1\nexport A += 2", "drop export", ["A = 1\nA += 2"], "1 2"],
  [["A ?= x", "A='a$b' makeenv"], "start the line with export", [["export A ?= x", "A='a$b' makeenv env"]], "a$b"],
  ["B = a$$b\nexport A=$(B)", "drop export", ["B = a$$b\nA=$(B)"], "a$b"],
  ["A := $$b$(strip c)", "write = as", [["A = $$b$(strip c)", "makeenv sub"]], "$bc"],
  [["A != echo x", "SHELL=/bin/false makeenv"], "SHELL = /bin/sh", [["SHELL = /bin/sh\nA != echo x", "SHELL=/bin/false makeenv"]], "x"],
  [["A = $(shell echo x)", BSD], "NAME != command", [["A = x", BSD], ["A != echo x", BSD]], "x"],
  [["A = $(CURDIR:H)", BSD], "write .CURDIR", [["A = $(.CURDIR:H)", `test "$(${BSD})" = "${"$"}{PWD%/*}" && echo`]], ""],
  ["MAKEENV_SEARCH = 1", "in the shell", [["A = 1", "mkdir d; cd d; MAKEENV_SEARCH=1 makeenv -f ../Makefile"]], "1"],
  [dotenv("A"), "write NAME=value", [dotenv("A=1"), dotenv("# A\nA=1")], "1"],
  ["-j$JOBS", "-j${JOBS:-4}", [["-j${JOBS:-4}", "makeenv jobs"]], "-j4"],
  [["-j4", "makeenv clean jobs"], "a run of its own", [["-j4", "makeenv clean && makeenv jobs"]], "clean\n-j4"],
  [["all", "makeenv clean"], ".DEFAULT_GOAL =", [[".DEFAULT_GOAL = all", "makeenv clean && makeenv"]], "clean\nall"],
];

const chain = (operator) =>
  `B0 = x\n${Array.from({ length: 300 }, (_, n) => `B${n + 1} ${operator(n)} $(B${n})\n`).join("")}`;

// biome-ignore format: a table
const ERRORS = [
  ["A=${A:-x}", "start the line with export", ["export A=${A:-x}"], "x"],
  ["PATH = /x:$(PATH)", "write := as", [["PATH := /x:$(PATH)\nA = $(PATH)", 'test "$(makeenv)" = "/x:$PATH" && echo']], ""],
  ["A = 1\nA += $(A)", "NAME := $(NAME) value", ["A = 1\nA := $(A) $(A)"], "1 1"],
  ["A = $(B)\nB = $(A)", "take out one", ["A = $(B)\nB = 1"], "1"],
  [`${chain(() => "=")}A := $(B300)`, "use := on the way", [`${chain((n) => (n % 100 ? "=" : ":="))}A := $(B300)`], "x"],
  ["export A=$(B)", "${B:-default}", ["B = 1\nexport A=$(B)", "export A=${B:-1}"], "1"],
  ["export A=$(pwd)", "write $(CURDIR)", [["export A=$(CURDIR)", 'test "$(makeenv)" = "$PWD" && echo']], ""],
  ["B != echo 1\nexport A=$(B)", "use it in a macro", ["B = 1\nexport A=$(B)", "B != echo 1\nA = $(B)"], "1"],
  ["export A=`x`", "single quotes", ["export A='`x`'"], "`x`"],
  ["export A='x", "add the other one", ["export A='x'"], "x"],
  ["export A=${B:-x", "add the }", ["export A=${B:-x}"], "x"],
  ["export A != echo x", "drop export", ["A != echo x"], "x"],
  ["export B=1 A=2", "its own export line", ["export B=1\nexport A=2"], "2"],
  ["export A=1 B=2", "quote the value", ['export A="1 B=2"'], "1 B=2"],
  ['export "A=1"', 'export NAME="value"', ['export A="1"'], "1"],
  ["env A=1", "a line of its own", ["env\nA=1"], "1"],
  ["= 1", "write NAME = value", ["A = 1"], "1"],
  ["\xe2\x80\x93j4", "type a plain -", ["-j4\njobs"], "-j4"],
  ["-k # c \\\n-j4", "remove one of them", ["-k # c\n-j4 jobs", "-k \\\n-j4 jobs"], "-j4"],
  ["-f", "give one after it", ["-f more.mk -f Makefile"], "more"],
  ["MAKEFLAGS != echo -j4", "write its value out", ["MAKEFLAGS = -j4\njobs"], "-j4"],
  ["MAKEENV_FILE = more.mk", "set it in the shell", [["", "MAKEENV_FILE=more.mk makeenv"]], "more"],
  [["", "makeenv MAKEENV_PROFILE=../x"], "MAKEENV_FILE", [["", "makeenv MAKEENV_FILE=more.mk"]], "more"],
  [["", "mkdir .makeenv.local; makeenv"], "MAKEENV_FILE=", [["", "mkdir .makeenv.local; MAKEENV_FILE= makeenv A=1"]], "1"],
  [["", "makeenv --silnet all"], "check its spelling", [["", "makeenv --silent all"]], "all"],
  [["", "MAKEENV_DIALECT=posix makeenv -B all"], "MAKEENV_OPTS_NO_ARG",
    [["MAKEENV_OPTS_NO_ARG = B", "MAKEENV_DIALECT=posix makeenv -B all"]], "all"],
  [dotenv('A="1'), "add the other one", [dotenv('A="1"')], "1"],
  [dotenv('A="a"b'), "quote all of it", [dotenv('A="a\\"b"')], 'a"b'],
  [dotenv("A=1\n2/+="), "quote a value of several lines", [dotenv('A="1\n2/+="')], "1\n2/+="],
  ["MAKEENV_DOTENV != echo more.mk", "write its value out", ["MAKEENV_DOTENV = more.mk"], "more"],
  ["export PATH=/x", 'export PATH="directory:$PATH"', ['export PATH="/x:$PATH"\nall'], "all"],
  [["export PATH=/x", "unset PATH; makeenv"], 'export PATH="directory:/bin:/usr/bin"',
    [['export PATH="/x:/bin:/usr/bin"', "unset PATH; makeenv all"]], "all"],
  [["", "MAKE=none makeenv"], "name it in MAKEENV_MAKE", [["", "MAKE=none MAKEENV_MAKE=make makeenv MAKE=make all"]], "all"],
  [["A != echo x", "MAKEENV_DIALECT=pdpmake makeenv"], "after =", [["A = x", "MAKEENV_DIALECT=pdpmake makeenv"]], "x"],
  [["A := $(shell echo x)", BSD], "set MAKEENV_MAKE", [["A := x", BSD], ["MAKEENV_MAKE = make\nA := $(shell echo x)", BSD]], "x"],
];

function attempt(given) {
  const [file, command = "makeenv"] = [given].flat();
  return shell(`makeenv() { "$MAKEENV" "$@"; }; ${command}`, { cwd: directory({ ...FILES, ".makeenv": file }) });
}

for (const [kind, rows] of Object.entries({ warning: WARNINGS, error: ERRORS })) {
  describe(`following the remedy of each ${kind}`, () => {
    for (const [given, remedy, mended, shown] of rows) {
      if (given.includes(BSD) && !installed("bmake")) continue;
      testCase({ file: [given].flat()[0], command: [given].flat()[1] }, () => {
        const { status, err } = attempt(given);
        const message = err.split("\n").find((line) => line.startsWith("makeenv: "));
        expect(message.slice(message.indexOf("; "))).toContain(remedy);
        expect([message.includes(" warning: "), status >= 125]).toEqual([kind === "warning", kind === "error"]);
        for (const one of mended) expect([one, attempt(one)]).toEqual([one, succeeded(`${shown}\n`)]);
      });
    }
  });
}

test("no warning is missing from that table", () => {
  const given = WARNINGS.map(
    ([one]) => attempt([one].flat().map((part) => part.replace("MAKE=bmake", "DIALECT=bsd"))).err,
  );
  expect(
    adviceTable()
      .map(([, warning]) => warning)
      .filter((warning) => !given.join().includes(warning)),
  ).toEqual([]);
});
