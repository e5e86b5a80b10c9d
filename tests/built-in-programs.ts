// A line that builds on CC, or on another program that make names, starts from make's own value.
import { describe, expect } from "bun:test";
import { gives, sets, testCase } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { makeenv } from "./helpers/run-makeenv.ts";

const PROGRAMS = {
  AR: "ar",
  AS: "as",
  CC: "cc",
  CXX: "c++",
  FC: "f77",
  LD: "ld",
  LEX: "lex",
  RM: "rm -f",
  YACC: "yacc",
};

sets(
  "each program",
  Object.entries(PROGRAMS).flatMap(([name, value]) => [
    [`export ${name} += -v`, { [name]: `${value} -v` }],
    [`${name} := time $(${name})`, { [name]: `time ${value}` }],
  ]),
);

sets("other ways to build on it", [
  ["export CC = ccache ${CC}", { CC: "ccache cc" }],
  ["export CC ?= ccache $(CC)", { CC: "ccache cc" }],
  ["export CC += -g\nexport CC += -m32", { CC: "cc -g -m32" }],
  ["-k CC+=-g", { CC: "cc -g" }],
  ["W = ccache $(CC)\nexport CC = $(W)", { W: "ccache ccache cc", CC: "ccache cc" }],
  [{ ".env": 'CC="ccache $CC"' }, { CC: "ccache cc" }, { MAKEENV_DOTENV: ".env" }],
]);

sets("what does not start from it", [
  ["export CC += -g", { CC: "clang -g" }, { CC: "clang" }],
  ["export CC += -g", { CC: "-g" }, { CC: "" }],
  ["CC = tcc\nCC += -g", { CC: "tcc -g" }],
  ["export CC=${CC:-tcc}", { CC: "tcc" }],
  ['export CC="${CC:+$CC }tcc"', { CC: "tcc" }],
  ["CC ?= clang", { CC: "clang" }],
  ["export CC ?= clang", { CC: "clang" }],
  ["export HOSTCC=${CC}", { HOSTCC: "" }],
  ["export CFLAGS += -g\nexport CPP += -P", { CFLAGS: "-g", CPP: "-P" }],
]);

gives("nor does another name's macro, or a function", [
  ["OLD := $(CC)", "", "OLD:=$(CC)"],
  ["CC := $(or $(CC),tcc)", "", ["CC:=$(or $(CC),tcc)"]],
]);

describe("only a macro gets a warning, since it replaces the makefile's value", () => {
  for (const [file, names] of [
    ...["export CC += -g", "export CC := ccache $(CC)", 'export CC="ccache $CC"'].map((file) => [file, []]),
    ...["CC += -g", "CC := ccache $(CC)"].map((file) => [file, ["[append]"]]),
  ]) {
    testCase({ file }, () => expect(plan(file).warnings.map((text) => text.split(" ").at(-1))).toEqual(names));
  }
});

for (const [title, make] of MAKES) {
  describe(`${title} builds a program that runs`, () => {
    const files = {
      Makefile: "all:\n\t$(CC) -o main main.c\n\t@./main",
      "main.c": 'int puts(const char *); int main(void) { puts("ran"); return 0; }',
    };
    for (const [file, compiler] of [
      ["export CC += -g", "cc -g"],
      ["export CC := env $(CC)", "env cc"],
      ['export CC="env $CC"', "env cc"],
      ["CC += -g", "cc -g"],
      ["CC := env $(CC)", "env cc"],
    ]) {
      testCase({ file }, () =>
        expect(makeenv({ ...files, ".makeenv": file }, [], { MAKEENV_MAKE: make })).toMatchObject({
          status: 0,
          out: `${compiler} -o main main.c\nran\n`,
        }),
      );
    }
  });
}
