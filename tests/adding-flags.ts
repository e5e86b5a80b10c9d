// Flags on their way to a compiler: the manual's ways to add one, and the quotes and ~ within one.
import { describe, expect, test } from "bun:test";
import { testCase } from "./helpers/case-tables.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { linesToCopy, subsection } from "./helpers/manual-pages.ts";
import { makeenv, succeeded } from "./helpers/run-makeenv.ts";

// Each starts with a condition, and then has the lines to write.
const WAYS = subsection("makeenv.5", "Adding a flag").split("\n.It\n").slice(1);
const linesOf = (way) => linesToCopy(way.split("\n.Pp\n")[1]).join("\n");

// What the makefile may have for each, by how its condition starts.
const MAKEFILES = [
  ["If the makefile at most adds", ["CFLAGS += -O2"]],
  ["If the makefile sets", ["CFLAGS = -O2", "CFLAGS ?= -O2"]],
  ["If it compiles with", ["CFLAGS = -O2", "CFLAGS += -O2", "CC = other\nCFLAGS := -O2"]],
];

test("makeenv(5) has the three ways", () => {
  expect(WAYS).toEqual(MAKEFILES.map(([start]) => expect.stringContaining(start)));
});

const ARGUMENTS = "all:\n\t@printf '[%s]' $(A); echo";

for (const [title, make] of MAKES) {
  // Without -r, bmake has a -g of its own.
  const build = (files) => makeenv(files, ["-r"], { MAKEENV_MAKE: make });

  describe(`with ${title}, each way adds -g once, and keeps -O2`, () => {
    for (const [index, way] of WAYS.entries()) {
      const [, starts] = MAKEFILES[index];
      for (const start of starts) {
        const file = {
          Makefile: `${start}\nall:\n\t@printf '%s\\n' $(CC) $(CFLAGS) | grep ^- | sort`,
          ".makeenv": linesOf(way),
        };
        testCase({ file }, () => expect(build(file)).toEqual(succeeded("-O2\n-g\n")));
      }
    }
  });

  describe(`with ${title}, the first way loses what makeenv(5) says`, () => {
    for (const [start, left] of [
      ["CFLAGS = -O2", "-O2"],
      ["CFLAGS ?= -O2", "-g"],
    ]) {
      const file = { Makefile: `${start}\nall:\n\t@echo $(CFLAGS)`, ".makeenv": "export CFLAGS += -g" };
      testCase({ file }, () => expect(build(file)).toEqual(succeeded(`${left}\n`)));
    }
  });

  describe(`with ${title}, an exported flag that the recipe's shell misreads`, () => {
    // Rows of: the value, the warning, what the recipe gets, a cure, and what it gets then.
    // biome-ignore format: a table
    for (const [value, kind, got, cured, wanted] of [
      ['-DV=\\"1.2\\"', "lost-quotes", "[-DV=1.2]", `'-DV=\\"1.2\\"'`, '[-DV="1.2"]'],
      [`-DV='"1.2"'`, "lost-quotes", "[-DV=1.2]", `'-DV=\\"1.2\\"'`, '[-DV="1.2"]'],
      [`-DV='"a"'`, "lost-quotes", "[-DV=a]", String.raw`"-DV='\"a\"'"`, '[-DV="a"]'],
      ['-g -I"/my sdk"', "lost-quotes", "[-g][-I/my][sdk]", `-g '-I"/my sdk"'`, "[-g][-I/my sdk]"],
      ['-isystem "/my sdk"', "lost-quotes", "[-isystem][/my][sdk]", `'-isystem "/my sdk"'`, "[-isystem][/my sdk]"],
      ["-Wl,-rpath,'$$ORIGIN/lib'", "lost-quotes", "[-Wl,-rpath,/lib]", `"-Wl,-rpath,'$$ORIGIN/lib'"`, "[-Wl,-rpath,$ORIGIN/lib]"],
      ["-L~/lib", "tilde", "[-L~/lib]", "-L$(HOME)/lib", "[-L/home/user/lib]"],
      ["-Wl,-rpath,~/lib", "tilde", "[-Wl,-rpath,~/lib]", "-Wl,-rpath,$(HOME)/lib", "[-Wl,-rpath,/home/user/lib]"],
    ]) {
      const file = `export A += ${value}`;
      testCase({ file }, () => {
        const err = expect.stringMatching(`^makeenv: .makeenv:1: warning: .* \\[${kind}\\]\n$`);
        expect(build({ Makefile: ARGUMENTS, ".makeenv": file })).toEqual({ status: 0, out: `${got}\n`, err });
        expect(build({ Makefile: ARGUMENTS, ".makeenv": `export A += ${cured}` })).toEqual(succeeded(`${wanted}\n`));
      });
    }
  });

  describe(`with ${title}, quotes that make no difference get no warning`, () => {
    for (const [value, got] of [
      ['-I"$HOME/inc"', "[-I/home/user/inc]"],
      ['"-O2 -g"', "[-O2][-g]"],
      ['-s "-O2 -g"', "[-s][-O2][-g]"],
      ['-DV="1.2" -I ~/inc', "[-DV=1.2][-I][/home/user/inc]"],
      [`-DV='\\"1.2\\"'`, '[-DV="1.2"]'],
      ["-g '$(HOME)' -I'${HOME}'", "[-g][/home/user][-I/home/user]"],
    ]) {
      const file = `export A=${value}`;
      testCase({ file }, () => expect(build({ Makefile: ARGUMENTS, ".makeenv": file })).toEqual(succeeded(`${got}\n`)));
    }
  });
}
