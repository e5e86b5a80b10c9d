// The compiled binary in front of real makes: every claim about what make then does.
import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { testCase } from "./helpers/case-tables.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { makeenv, pathWith, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, run, SYSTEM_PATH } from "./helpers/scratch.ts";

const TEAM_FILE = `# team defaults
-j$(nproc) -k          # keep going
-I "$HOME/my rules"
CC ?= clang
CFLAGS = -O2 \\
         -Wall
CFLAGS += -g
export PATH="$HOME/.local/bin:$PATH"
all
`;

// Ends well only if the other job runs at the same time.
const MEET = '#!/bin/sh\n: >"$1"; for i in $(seq 200); do test -e "$2" && exit; sleep 0.05; done; exit 1';

for (const [title, make] of MAKES) {
  const build = (files, args = [], env = {}) => makeenv(files, args, { MAKEENV_MAKE: make, ...env });
  const script = (text, files = {}, env = {}) =>
    shell(text, { cwd: directory(files), env: { MAKEENV_MAKE: make, ...env } });

  describe(title, () => {
    for (const [saved, text] of [
      ["clean", TEAM_FILE],
      ["with CRLF and a byte-order mark", `\xef\xbb\xbf${TEAM_FILE.replaceAll("\n", "\r\n")}`],
    ]) {
      test(`the team's file, ${saved}`, () => {
        const HOME = directory({
          "my rules/rules.mk": "FROM = rules",
          ".local/bin/mytool": '#!/bin/sh\necho "$@" >out',
        });
        const Makefile =
          "include rules.mk\nCC = cc\nfirst:\n\tfalse\nall:\n\t@mytool $(FROM) $(CC) $(CFLAGS) / $(MAKEFLAGS)";
        const { status, out, err } = script(
          '"$MAKEENV" >/dev/null && cat out',
          { ".makeenv": text, Makefile },
          { HOME },
        );
        expect([status, err]).toEqual([0, ""]);
        expect(out).toStartWith("rules clang -O2 -Wall -g / ");
        expect(out).toMatch(/ \/ (k|.* -k) /);
        expect(out).toMatch(new RegExp(`-j ?${navigator.hardwareConcurrency} `));
      });
    }

    const SHOW = { Makefile: "A = makefile\nA += more\nB ?= default\nshow:\n\t@echo '[$(A)] [$(B)]' \"[$$B]\"" };
    for (const [file, args, env, shown] of [
      ["", [], { A: "shell", B: "shell" }, "[makefile more] [shell] [shell]"],
      ["export A=x\nexport B=x", [], { B: "shell" }, "[makefile more] [x] [x]"],
      ["A = file\nB = file", [], { B: "shell" }, "[file] [file] [file]"],
      ["A = file\nB = file", ["A=mine", "B=mine"], {}, "[mine] [mine] [mine]"],
      ["export A=x\nexport B=x", ["B=mine"], {}, "[makefile more] [mine] [mine]"],
      ["A ?= file\nB ?= file", [], { B: "shell" }, "[file] [shell] [shell]"],
      ["A += file\nB += file", [], { B: "shell", MAKEENV_QUIET: "1" }, "[file] [shell file] [shell file]"],
      ["C = 1\nA := $(C)\nC = 2", [], {}, "[1] [default] []"],
      ["C = 1\nA ::= $(C)\nC = 2", [], {}, "[1] [default] []"],
      ["C = 1\nA = $(C)\nC = 2", [], {}, "[2] [default] []"],
      ["A != echo ran\nA += on\nA ?= no", [], {}, "[ran on] [default] []"],
      [make === "make" ? "A := $(shell echo ran)" : "A := ${:!echo ran!}", [], {}, "[ran] [default] []"],
      ['MAKEENV_QUIET=1\nA = "q" # c $HOME', [], {}, '["q" # c OME] [default] []'],
    ]) {
      testCase({ file, args, env }, () => {
        expect(build({ ...SHOW, ".makeenv": file }, args, env)).toEqual(succeeded(`${shown}\n`));
      });
    }

    test("a makefile's += adds to an exported value", () => {
      const files = { Makefile: "A += more\nall:\n\t@echo $(A)", ".makeenv": "export A=x" };
      expect(build(files)).toEqual(succeeded("x more\n"));
    });

    test("make does abort on a macro that refers to itself", () => {
      const { status, err, out } = run([make, "A=/x:$(A)"], { cwd: directory(SHOW) });
      expect(status).toBe(2);
      expect(out + err).toMatch(/recursive/i);
    });

    test("file targets come first, and a target may look like an option", () => {
      const files = { Makefile: "all clean -odd:\n\t@echo $@", ".makeenv": "all" };
      const err = expect.stringMatching(/^makeenv: .makeenv:1: warning: .*\.DEFAULT_GOAL.*\n$/);
      expect(build(files, ["clean", "--", "-odd"])).toEqual({ status: 0, out: "all\nclean\n-odd\n", err });
    });

    test("-C does not change which file is read", () => {
      const files = { ".makeenv": "A=top", "d/.makeenv": "A=below", "d/Makefile": "all:\n\t@echo $(A)" };
      expect(build(files, ["-s", "-C", "d"])).toEqual(succeeded("top\n"));
    });

    test("-f <(...)", () => {
      const text = `"$MAKEENV" -f <(printf 'all:\\n\\t@echo $(A)')`;
      expect(script(text, { ".makeenv": "A=piped" })).toEqual(succeeded("piped\n"));
    });

    test("yes | head in a recipe is quiet", () => {
      expect(build({ Makefile: "all:\n\t@yes | head -n 1" })).toEqual(succeeded("y\n"));
    });

    test("an interrupt stops the build, and make removes the half-made target", async () => {
      const Makefile = "out:\n\t@echo half >out; while test ! -e sent; do sleep 0.05; done";
      const cwd = directory({ Makefile, ".makeenv": "out" });
      const env = { PATH: SYSTEM_PATH, MAKEENV_MAKE: make };
      const child = Bun.spawn([MAKEENV], { cwd, env, stdout: "ignore", stderr: "ignore" });
      while (!existsSync(`${cwd}/out`) && child.exitCode === null) await Bun.sleep(10);
      // To make alone: GNU make 4.3 now and then exits 2 if its child dies at the same instant.
      child.kill("SIGINT");
      await Bun.sleep(100);
      await Bun.write(`${cwd}/sent`, "");
      await child.exited;
      expect([child.signalCode, existsSync(`${cwd}/out`)]).toEqual(["SIGINT", false]);
    });

    for (const [name, below] of [
      ["no file", {}],
      ["a job count in its file", { "d/.makeenv": "-j1" }],
    ]) {
      test(`a nested build keeps its jobserver, with ${name}`, () => {
        const files = {
          Makefile: `all: .MAKE\n\t+@cd d && '${MAKEENV}'\n.MAKE:`,
          "d/Makefile": "all: a b\na:\n\t@./meet a b\nb:\n\t@./meet b a",
          "d/meet": MEET,
        };
        const { status, err } = build({ ...files, ...below }, ["-s", "-j3", "all"]);
        expect([status, err]).toEqual([0, ""]);
      });
    }

    test("a nested run in the same directory neither recurses nor beats the user's macro", () => {
      const Makefile = "all:\n\t@cd d && makeenv\nlast:\n\t@echo $(A) $(B)";
      const files = { Makefile, ".makeenv": "-s\nA=file\nall", "d/.makeenv": "B=below" };
      const below = { "d/Makefile": "back:\n\t@ln -s .. up && cd up && makeenv last" };
      const result = build({ ...files, ...below }, ["A=mine"], { PATH: pathWith("makeenv") });
      expect(result).toEqual(succeeded("mine\n"));
    });

    test("linked in make's place, $(MAKE) reads each directory's file and skips a profile it lacks", () => {
      const top = { Makefile: "all:\n\t@cd d && $(MAKE)", ".makeenv": "-s", ".makeenv.ci": "A=ci" };
      const files = { ...top, "d/Makefile": "all:\n\t@echo $(A) $(B)", "d/.makeenv": "B=below" };
      expect(script(make, files, { PATH: pathWith(make), MAKEENV_PROFILE: "ci" })).toEqual(succeeded("ci below\n"));
    });
  });
}

describe("GNU make alone", () => {
  describe("a SHELL of several words runs the recipes, and stays out of their environment", () => {
    const Makefile = 'all:\n\t@$(MAKE) -s sub\nall sub: show\nshow:\n\t@flock . -c "echo $${BASH:+bash} $$SHELL"';
    for (const file of ["SHELL = /usr/bin/env bash", "SHELL = /bin/bash -o pipefail", "SHELL := bash\nSHELL += -e"]) {
      for (const env of [{ SHELL: "/bin/dash" }, {}]) {
        const shown = `bash ${env.SHELL ?? "/bin/sh"}\n`.repeat(2);
        testCase({ file, env }, () =>
          expect(makeenv({ Makefile, ".makeenv": file }, [], env)).toEqual(succeeded(shown)),
        );
      }
    }
  });

  test("the third macro that runs a command at each use gets a warning, and with := each runs once", () => {
    const Makefile = "all:\n\t@echo $(A) $(B) $(C); wc -l <log";
    const lines = (...operators) => operators.map((one, n) => `${"ABC"[n]} ${one} $(shell echo ${n} | tee -a log)`);
    const build = (...operators) => makeenv({ Makefile, ".makeenv": lines(...operators).join("\n") });
    expect(build("=", "?=", "=")).toEqual({
      status: 0,
      out: expect.stringMatching(/^0 1 2\n/),
      err: expect.stringMatching(/^makeenv: .makeenv:3: warning: .* C := \$\(C\) \[many-shells\]\n$/),
    });
    const cured = lines("=", "?=", "=").map((line) => `${line}\n${line[0]} := $(${line[0]})`);
    // GNU make 4.4 runs each command once more, for the environment of that very command.
    const onceOrTwice = expect.stringMatching(/^0 1 2\n[36]\n$/);
    expect(makeenv({ Makefile, ".makeenv": cured.join("\n") })).toEqual(succeeded(onceOrTwice));
    expect(build("=", "?=", ":=").err).toBe("");
    expect(build(":=", ":=", ":=")).toEqual(succeeded("0 1 2\n3\n"));
  });

  describe("a macro beats a target's own value, but an export line or a dotenv value does not", () => {
    const Makefile = "test: export DB = scratch\ntest:\n\t@echo $$DB";
    for (const [file, shown] of [
      ["DB ?= mine", "mine"],
      ["MAKEENV_DOTENV = .env\nDB ?= x", "mine"],
      ["export DB = mine", "scratch"],
      ["MAKEENV_DOTENV = .env", "scratch"],
    ]) {
      testCase({ file }, () =>
        expect(makeenv({ Makefile, ".env": "DB=mine", ".makeenv": file })).toEqual(succeeded(`${shown}\n`)),
      );
    }
  });

  test("-j in the file does not take a target for its count", () => {
    expect(makeenv({ Makefile: "x 8:\n\t@echo $@", ".makeenv": "-j" }, ["8"])).toEqual(succeeded("8\n"));
  });

  test("of two -j, the later counts", () => {
    expect(makeenv({ Makefile: "x:\n\t@echo $(MAKEFLAGS)", ".makeenv": "-j7" }, ["-j3"]).out).toStartWith("-j3 ");
  });

  test("--help and --version are make's", () => {
    for (const option of ["--help", "--version"]) {
      expect(makeenv({ ".makeenv": "all" }, [option])).toEqual(run(["make", option]));
    }
  });

  test("bash's question for targets runs no + recipe of a file target", () => {
    const cwd = directory({ Makefile: "all:\n\t+touch ran", ".makeenv": "all" });
    expect(run([MAKEENV, "-npq", "__BASH_MAKE_COMPLETION__=1", ".DEFAULT"], { cwd }).out).toContain("\nall:");
    expect(existsSync(`${cwd}/ran`)).toBe(false);
    run([MAKEENV, "-npq", ".DEFAULT"], { cwd });
    expect(existsSync(`${cwd}/ran`)).toBe(true);
  });
});
