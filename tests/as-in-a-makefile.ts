// A line gives what it would give in a makefile. Real makes confirm it.
import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { testCase } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { join, list, pick, property } from "./helpers/property.ts";
import { makeenv, succeeded } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, need, run } from "./helpers/scratch.ts";

const TOOL = "#!/bin/sh\necho own";

for (const [name, make] of MAKES) {
  describe(name, () => {
    for (const [file, recipe, shown, args = [], env = {}] of [
      ["OUT := $(CURDIR)/build", 'test "$(OUT)" = "`pwd`/build" && echo here', "here"],
      ['export PATH="$(CURDIR)/bin:$PATH"', "cd / && cc", "own"],
      ["SDK = $(HOME)/sdk\nexport PATH := $(SDK)/bin:$(PATH)", "cc", "own"],
      ["SDK := $(HOME)/sdk\nexport PATH := $(SDK)/bin:$(PATH)", "cc", "own"],
      ["L := -Wl,-rpath,'$$ORIGIN'", "echo $(L)", "-Wl,-rpath,$ORIGIN"],
      ["JOBS = 4\n-j$(JOBS)", "echo '$(MAKEFLAGS)' | grep -o -- '-j *[0-9]' | tr -d ' '", "-j8", ["JOBS=8"]],
      ["export MODE=${MODE:-debug}", "echo $$MODE", "debug"],
      ["B = b\nA ::= $(B)\nA += y", "echo $(A)", "b y"],
      ["E =\nA := $(E) x", "echo '[$(A)]'", "[ x]"],
      ["SHELL ?= /bin/bash", "echo $(SHELL)", "/bin/bash", [], { SHELL: "/bin/false" }],
    ]) {
      testCase({ file, args, env }, () => {
        const files = { ".makeenv": file, Makefile: `all:\n\t@${recipe}`, "bin/cc": TOOL };
        const HOME = directory({ "sdk/bin/cc": TOOL });
        const { status, out, err } = makeenv(files, args, { MAKEENV_MAKE: make, HOME, ...env });
        // With jobs, bmake heads each target's output.
        expect({ status, out: out.replace("--- all ---\n", ""), err }).toEqual(succeeded(`${shown}\n`));
      });
    }
  });
}

test("GNU make's sub-make keeps $ORIGIN, and its recipes run in the file's SHELL", () => {
  const Makefile = "all:\n\t@$(MAKE) -s sub\nsub:\n\t@echo $(L) $${BASH_VERSION:+bash}";
  const files = { Makefile, ".makeenv": `L := -R'$$ORIGIN'\nSHELL ?= ${need("bash")}` };
  expect(makeenv(files, [], { SHELL: "/bin/false" })).toEqual(succeeded("-R$ORIGIN bash\n"));
});

// The generated lines keep clear of what makeenv(5) lists under "Differences from a makefile".
const NAMES = ["A", "B", "C", "INHERITED"];
const name = pick(...NAMES);
const reference = fc.oneof(
  name.map((name) => `$(${name})`),
  name.map((name) => `\${${name}}`),
  pick("$(HOME)", "$(CURDIR)"),
);
const text = pick("x", "-y", "/z", "a b", ",", ":");
const macroPart = fc.oneof(
  text,
  text,
  reference,
  reference,
  pick("$$", "$$ORIGIN", " ", "$(subst x,y,x$(HOME))", "$(addprefix p,$(INHERITED))", "$(strip $(B))"),
);
const line = fc.oneof(
  fc.tuple(name, pick(" = ", " := ", " ::= ", " ?= ", " += ", "=", ":="), join(macroPart, 3)),
  fc.tuple(
    name.map((name) => `export ${name}`),
    pick(" = ", " := ", " ?= ", " += "),
    join(fc.oneof(text, reference), 3),
  ),
);
// Most files start with values for every name, since a line that uses an unset one is named for it.
const start = pick("", "A = a\nB := b\n", "A := a\nB = $(A)\nexport C := c\n", "export A = a\nB =\nC = c\n");
const SHOW = `@: $(info ${NAMES.map((name) => `[$(${name})]`).join("")})\n\t@echo "${NAMES.map((name) => `[$$${name}]`).join("")}"`;
const ENV = { INHERITED: "i j", HOME: "/home/me" };

const file = fc
  .tuple(start, list(line, 4, 1))
  .map(([first, lines]) => first + lines.map((parts) => parts.join("").trim()).join("\n"));
const isSilent = (text) => {
  try {
    return plan(text, [], { env: ENV }).warnings.length === 0;
  } catch {
    return false;
  }
};

property(
  "a recipe sees, at the top and in a sub-make, what it would if GNU make included a file that gets no message",
  [file.filter(isSilent)],
  (text) => {
    const cwd = directory({
      ".makeenv": text,
      Makefile: `all:\n\t${SHOW}\n\t@$(MAKE) -s sub\nsub:\n\t${SHOW}`,
      "included.mk": `include .makeenv\nexport ${NAMES.join(" ")}\nall:\n\t${SHOW}`,
    });
    const included = run(["make", "-f", "included.mk"], { cwd, env: ENV });
    // An export may refer to itself, which a makefile may not.
    fc.pre(!included.err.includes("references itself"));
    const seen = run([MAKEENV], { cwd, env: ENV });
    // += adds no blank beside an empty value, and sub-makes lose a leading one from a := with a function.
    const even = (out) =>
      /\+=|:=.*\$\([a-z]/.test(text) ? out.replace(/ +/g, " ").replace(/\[ | \]/g, (end) => end.trim()) : out;
    expect({ ...seen, out: even(seen.out) }).toEqual(succeeded(even(included.out).repeat(2)));
  },
  3,
);

property(
  "a message about a file gives the line's number",
  [file.filter((text) => !isSilent(text))],
  (text) =>
    expect(makeenv({ ".makeenv": text }, [], { ...ENV, MAKE: "true" }).err).toMatch(/^makeenv: \.makeenv:\d+: /),
  0.5,
);
