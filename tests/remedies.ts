// Every remedy in a message works when it is followed. A line that a message gives is pasted as it is.
import { describe, expect, test } from "bun:test";
import { WARNINGS } from "../makeenv.ts";
import { testCase } from "./helpers/case-tables.ts";
import { installed } from "./helpers/installed-makes.ts";
import { quote, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const FILES = {
  Makefile: `OWN = -Iinc\nADDS += -lm\nshow:\n\t@echo '$(A)'\nenv:\n\t@echo "$$A"\nall clean:\n\t@echo $@
own:\n\t@echo $(OWN) $(ADDS)\nargs:\n\t@printf '[%s]' $(A); echo\nsub:\n\t@$(MAKE) -s show
jobs:\n\t@echo $(filter -j%,$(MAKEFLAGS))\nshell:\n\t@echo $(SHELL)`,
  "more.mk": "A = more",
  ".env.a": "A=a",
  ".env.b": "A=b",
};
const BSD = "MAKEENV_MAKE=bmake makeenv";
const [ENV, OWN] = ["makeenv env", "makeenv own"];

const dotenv = (text) => ["MAKEENV_DOTENV = .env", `echo ${quote(text)} >.env; makeenv env`];
const chain = (operator) =>
  `B0 = x\n${Array.from({ length: 300 }, (_, n) => `B${n + 1} ${operator(n)} $(B${n})\n`).join("")}`;

// A case is a file, or a file and a command. Rows of: the kind of warning or "error", a case, and what
// is printed with each line of the message in place of the line that it is about. HERE is the directory.
// biome-ignore format: a table
const PASTED = [
  ["append", ["ADDS += -g", OWN], "-Iinc -g -lm", "-Iinc -lm -g"],
  ["append", ["OWN += -g", OWN], "-Iinc -lm", "-Iinc -g -lm"],
  ["append", [`ADDS += -I$(CURDIR) '$$X' "a  b"`, OWN], "-Iinc -IHERE $X a  b -lm", "-Iinc -lm -IHERE $X a  b"],
  ["append", ["ADDS := $(ADDS) -g", OWN], "-Iinc -g -lm", "-Iinc -lm -g"],
  ["error", ["ADDS = $(ADDS) -g", OWN], "-Iinc -g -lm", "-Iinc -lm -g"],
  ["error", ["ADDS = -g ${ADDS}", `ADDS=-s ${OWN}`], "-Iinc -s -g -lm", "-Iinc -s -lm -g"],
  ["backslash", "A = 1\\\nall", "1 all"],
  ["bare-variable", "A = $HOME/x $$HOME", "/home/user/x $HOME"],
  ["bare-variable", ["OWN = -s\nOWN = $OWN -g", OWN], "-s -g -lm"],
  ["clean-target", ["all # always", "makeenv clean && makeenv"], "clean\nall"],
  ["command", "A = $(echo x) $(notdir $(pwd))$((1+2))", /^x d\w+3$/],
  ["command", "A = $(pwd)", "HERE"],
  ["command", ["A = $(echo x)", BSD], "x"],
  ["comment", 'A = -D"a #b" # why', '-D"a #b"'],
  ["directive", "include .env.a", "a"],
  ["directive", ["unset A", "A=1 makeenv"], ""],
  ["dollar", "A=ab$9x$c", "ab$9x$c"],
  ["empty-count", ["-j$JOBS -I $HOME", "makeenv jobs"], "-j4"],
  ["empty-count", ['J =\n--jobs "$(J)"', "makeenv jobs"], "-j4"],
  ["expanded-twice", ["A ?= x", `A='a$b' ${ENV}`], "a$b"],
  ["expanded-twice", "B = a$$b\nexport A=$(B)", "a$b"],
  ["expanded-twice", ["A := $$b$(strip c)", "makeenv sub"], "$bc"],
  ["gnu-only", ["A = $(shell echo x)", BSD], "x"],
  ["gnu-only", ["A = $(CURDIR:T)", BSD], /^d\w+$/],
  ["ignored-export", ["export SHELL='/bin/bash'", "makeenv shell"], "/bin/bash"],
  ["ignored-export", 'A = 1\nexport A += "$HOME" # c', "1 /home/user"],
  ["line-order", "B = 1\nexport A = $(B)\nB = 2", "1"],
  ["login-shell", ["A != echo x", "SHELL=/bin/false makeenv"], "x"],
  ["missing-dotenv", "MAKEENV_DOTENV = .env.a .env.b", "b"],
  ["missing-dotenv", 'export MAKEENV_DOTENV=".env.b .env.a"', "a"],
  ["needs-make", "B = $(strip 1)\nexport A=$(B)", "1"],
  ["no-break-space", "A =\xc2\xa0x", "x"],
  ["quotes", ['A = "a b"', "makeenv args"], "[a][b]"],
  ["shell-syntax", "A = ${B:-x}/y", "x/y"],
  ["shell-syntax", "A = ${HOME:+x}", "x"],
  ["tilde", "A = ~/x -I~/y", "/home/user/x -I/home/user/y"],
  ["too-early", "A := $(OWN)", "-Iinc"],
  ["too-early", "A := $(abspath x)", "HERE/x"],
  ["two-macros", "A=1 B=2", "1 B=2"],
  ["unknown-setting", "MAKEENV_QUITE = 1\nA += 1", "1"],
  ["unset", ["export A=ab$cd$HOME", ENV], "ab/home/user", "ab$cd/home/user"],
  ["error", "A=${A:-x}", "x"],
  ["error", "A=${A:-x}/y", "x/y"],
  ["error", ["PATH = /x:$(PATH)\nA = $(PATH)", "PATH=/bin makeenv"], "/x:/bin"],
  ["error", "A = 1\nA += $(A)", "1 1"],
  ["error", "export A=x$(B)", "x"],
  ["error", "export A=$(pwd)", "HERE"],
  ["error", "export A=$(uname)", "Linux"],
  ["error", "B != echo 1\nexport A=$(B)", "1"],
  ["error", "export A := $(shell echo 1)", "1"],
  ["error", ["export A := $(shell echo 1)", BSD], "1"],
  ["error", 'export A="$(echo "a  b")$HOME"', "a  b/home/user"],
  ["error", "export A=`echo x`", "x"],
  ["error", "export A != echo x", "x"],
  ["error", "export A=1 B=2", "1 B=2"],
  ["error", 'export "A=1"', "1"],
  ["error", ["override OWN = 1", OWN], "1 -lm"],
  ["error", "\xe2\x80\x93j4\njobs", "-j4"],
  ["error", "\xe2\x80\x94jobs=4\njobs", "-j4"],
  ["error", "A\xc2\xa0= 1", "1"],
  ["error", "export PATH=/x\nall", "all"],
  ["error", "PATH=/x:$PATH\nall", "all"],
  ["error", ["export PATH=/x", "unset PATH; makeenv all"], "all"],
  ["error", ["A := $(shell echo x)", BSD], "x"],
];

// Rows of: the kind, a case, a part of its remedy, the cases that follow that, and what they all print.
// biome-ignore format: a table
const FOLLOWED = [
  ["append", "A := ccache $(A)", "set A on a line above, and here write A := ccache $(A)", ["A ?= cc\nA := ccache $(A)"], "ccache cc"],
  ["clean-jobs", ["-j4", "makeenv clean jobs"], "a run of its own", [["-j4", "makeenv clean && makeenv jobs"]], "clean\n-j4"],
  ["comment", "A = 1 \\\n# c \\\n2", "move it above line 1", ["# c\nA = 1 \\\n2"], "1 2"],
  ["directive", "include more.mk", "link more.mk as .makeenv.local", [["", "ln -s more.mk .makeenv.local; makeenv"]], "more"],
  ["directive", "ifdef X\nA = 1\nendif", ".makeenv.on-linux", [["", "echo 'A = 1' >.makeenv.on-linux; makeenv"]], "1"],
  ["directive", "A = 1\nexport A", "remove the line", [["A = 1", ENV]], "1"],
  ["directive", "define A\n1\nendef", "on one line", ["A = 1"], "1"],
  ["late-search", "MAKEENV_SEARCH = 1", "in the shell", [["A = 1", "mkdir d; cd d; MAKEENV_SEARCH=1 makeenv -f ../Makefile"]], "1"],
  ["line-order", "B = 1\nexport A = $(B)\nB = 2", "move this line below", ["B = 1\nB = 2\nexport A = $(B)"], "2"],
  ["line-order", "A := 1\nA += $(B)\nB = 2", "set B only above", ["B = 2\nA := 1\nA += $(B)"], "1 2"],
  ["line-order", dotenv("A=${H}\nH=1"), "move this line below", [dotenv("H=1\nA=${H}")], "1"],
  ["missing-dotenv", ["", "makeenv MAKEENV_DOTENV=.env.c"], "check its spelling", [["", "makeenv MAKEENV_DOTENV=.env.b"]], "b"],
  ["needs-make", "MAKEENV_PROFILE := $(shell uname)", ".makeenv.on-linux", [["", "echo 'A = 1' >.makeenv.on-linux; makeenv"]], "1"],
  ["rule", "x: all", "to the makefile", [["", "printf '\\nx: all' >>Makefile; makeenv x"]], "all"],
  ["shell-syntax", dotenv("A=${B:=80}"), "use :- for a default", [dotenv("A=${B:-80}")], "80"],
  ["shell-syntax", dotenv("A=${B:?}"), "single quotes", [dotenv("A='${B:?}'")], "${B:?}"],
  ["skipped-line", dotenv("A"), "a name and an =", [dotenv("A=1"), dotenv("# A\nA=1")], "1"],
  ["too-early", "A := $(OWN)", "set OWN in a macro above", ["OWN = -Iinc\nA := $(OWN)"], "-Iinc"],
  ["two-macros", "B=1 A=2", "its own line", ["B=1\nA=2"], "2"],
  ["unknown-setting", ["", "makeenv MAKEENV_DOTEVN=.env.a"], "write MAKEENV_DOTENV=.env.a", [["", "makeenv MAKEENV_DOTENV=.env.a"]], "a"],
  ["unset", dotenv("A=ab$u4g1"), "single quotes", [dotenv("A='ab$u4g1'")], "ab$u4g1"],
  ["error", "A = $(B)\nB = $(A)", "take out one", ["A = $(B)\nB = 1"], "1"],
  ["error", `${chain(() => "=")}A := $(B300)`, "use := on the way", [`${chain((n) => (n % 100 ? "=" : ":="))}A := $(B300)`], "x"],
  ["error", "export A=$(B)", "set it on an earlier line", ["B = 1\nexport A=$(B)"], "1"],
  ["error", "-k A=`x`", "single quotes", ["-k A='`x`'"], "`x`"],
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
  ["error", dotenv('A="1'), "add the other one", [dotenv('A="1"')], "1"],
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
  if (command === BSD && !installed("bmake")) return;
  testCase({ file, command }, () => {
    const { status, err } = attempt(given);
    const message = err.split("\n").find((line) => line.startsWith("makeenv: ")) ?? "no message";
    expect(message).toMatch(kind === "error" ? /^makeenv: (?!.*warning: )/ : new RegExp(` warning: .* \\[${kind}\\]$`));
    expect(message).not.toMatch(/\b(NAME|WORD)\b/);
    expect(status >= 125).toBe(kind === "error");
    check(message.replace(` [${kind}]`, ""), file, command);
  });
}

/** The replacements that a message offers. A line that is to go above comes with the next, or with the old one. */
function offeredLines(message, old) {
  const offers = [...message.matchAll(/(on a line above, )?write (.*?)(?=; |$)/g)];
  const above = offers[0]?.[1] ? `${offers.shift()[2]}\n` : "";
  return (offers.length > 0 ? offers.map(([, , line]) => line) : [old]).map((line) => above + line);
}

describe("pasting the line that a message gives", () => {
  for (const [kind, given, ...shown] of PASTED) {
    withMessage(kind, given, (message, file, command) => {
      const [lines, index] = [file.split("\n"), message.match(/\.makeenv:(\d+): /)[1] - 1];
      const results = offeredLines(message, lines[index]).map((line) =>
        attempt([lines.with(index, line).join("\n"), command]),
      );
      const printed = (text) => (text instanceof RegExp ? expect.stringMatching(new RegExp(text, "m")) : `${text}\n`);
      expect({ message, results }).toEqual({ message, results: shown.map((text) => succeeded(printed(text))) });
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

test("those tables have every kind of warning", () => {
  const kinds = new Set([...PASTED, ...FOLLOWED].map(([kind]) => kind));
  expect([...kinds].sort()).toEqual([...WARNINGS, "error"].sort());
});
