// No file turns a run against its command line: the compiled binary in front of real makes.
import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { MAKES } from "./helpers/installed-makes.ts";
import { list, pick, property } from "./helpers/property.ts";
import { bounded, makeenv, pathWith, succeeded } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, run } from "./helpers/scratch.ts";

// .MAKE has bmake run the recipe under -n, as $(MAKE) has GNU make.
const RECURSIVE = "all clean: .MAKE\n\t@cd d && $(MAKE) $@\n.MAKE:";
const FLAGS = "all:\n\t@echo '$(MAKEFLAGS)'";

for (const [title, make] of MAKES) {
  const env = { MAKEENV_MAKE: make };
  const linked = (command, cwd) => bounded(`${make} ${command}`, { cwd, env: { ...env, PATH: pathWith(make) } });

  describe(title, () => {
    for (const [name, files] of [
      ["a MAKEFLAGS macro", { ".makeenv": "MAKEFLAGS += -r" }],
      ["an exported MAKEFLAGS below", { "d/.makeenv": "export MAKEFLAGS=-r" }],
    ]) {
      test(`-n clean deletes nothing, with ${name}`, () => {
        const cwd = directory({ Makefile: RECURSIVE, "d/Makefile": "clean:\n\trm $(F)", "d/kept": "", ...files });
        expect(linked("-n clean F=kept", cwd).out).toContain("rm kept");
        expect(existsSync(`${cwd}/d/kept`)).toBe(true);
      });
    }

    test("a parent's -j1 holds below", () => {
      const cwd = directory({ Makefile: RECURSIVE, "d/Makefile": FLAGS, "d/.makeenv": "-j6" });
      expect(linked("-s -j1 all", cwd).out).toMatch(/^[^6]*-j ?1[^j]*$/);
      expect(linked("-s all", cwd).out).toMatch(/-j ?6/);
    });

    test("an unset count gives one job at a time", () => {
      const { status, out, err } = makeenv({ Makefile: FLAGS, ".makeenv": "-kj$JOBS" }, [], env);
      expect([status, /k/.test(out), /-j/.test(out)]).toEqual([0, true, false]);
      expect(err).toMatch(/^makeenv: \.makeenv:1: warning: JOBS is unset or empty.*\n$/);
    });

    test("the default goal is built, and reaches no sub-make", () => {
      const Makefile = "first:\n\t@echo first\nrelease:\n\t@cd d && $(MAKE)";
      const files = { Makefile, "d/Makefile": "below:\n\t@echo below", ".makeenv": "-s\n.DEFAULT_GOAL = release" };
      expect(makeenv(files, [], env)).toEqual(succeeded("below\n"));
      expect(makeenv(files, ["first"], env)).toEqual(succeeded("first\n"));
      expect(makeenv(files, ["-C", "d"], env)).toEqual(succeeded("below\n"));
      expect(linked("", directory(files))).toEqual(succeeded("below\n"));
    });

    test("clean all leaves the program there", () => {
      const Makefile = "all: prog\nprog:\n\t@touch prog\nclean:\n\t@sleep 0.2; rm -f prog";
      const cwd = directory({ Makefile, ".makeenv": "-j4" });
      expect(run([MAKEENV, "clean", "all"], { cwd, env }).err).toContain("cleaning would race");
      expect(existsSync(`${cwd}/prog`)).toBe(true);
    });

    test("a typed MAKEENV_EXPLAIN=1 installs nothing, with a file or without", () => {
      for (const file of [{}, { ".makeenv": "-s" }]) {
        const cwd = directory({ Makefile: "install:\n\t@touch installed", ...file });
        expect(run([MAKEENV, "install", "MAKEENV_EXPLAIN=1"], { cwd, env }).out).toEndWith(" install\n");
        expect(existsSync(`${cwd}/installed`)).toBe(false);
      }
    });

    test("a typed MAKEENV_FILE does not reach the runs beneath", () => {
      const files = { Makefile: RECURSIVE, x: "-s\nA=x", "d/Makefile": "all:\n\t@echo $(A) $(B)", "d/.makeenv": "B=d" };
      expect(linked("all MAKEENV_FILE=x", directory(files))).toEqual(succeeded("x d\n"));
    });

    const line = pick(
      ...["=", "+=", ":=", "?="].flatMap((operator) => [`MAKEFLAGS ${operator} -r`, `export MAKEFLAGS${operator}-s`]),
      ...["MAKEFLAGS =", "MAKEFLAGS = rs V=flags", "export MAKEFLAGS=", "export MAKEFLAGS=-j2", "-r MAKEFLAGS=s"],
      ...["MFLAGS =", "GNUMAKEFLAGS = -s", "MAKEOVERRIDES =", ".MAKEOVERRIDES =", "-S", "-j2", "-j$UNSET", "-e"],
      ...["V = file", "V += more", "V := x", "export V=env", ".DEFAULT_GOAL = clean"],
    );
    const below = "V = makefile\nall: fails after\nfails:\n\t@false\nafter:\n\t@touch ran; echo V=$(V)";
    property(
      `a typed -n, -k or macro reaches the sub-make of ${make}, whatever the file says`,
      [list(line, 5), pick("-n", "-k")],
      (lines, option) => {
        const cwd = directory({ Makefile: RECURSIVE, "d/Makefile": below, ".makeenv": lines.join("\n") });
        expect(run([MAKEENV, option, "V=typed", "all"], { cwd, env }).out).toMatch(/V=typed\s/);
        expect(existsSync(`${cwd}/d/ran`)).toBe(option === "-k");
      },
    );
  });
}

test("zsh's probe gets make's own answer", () => {
  expect(makeenv({ ".makeenv": "all" }, ["-v", "-f"])).toEqual(run(["make", "-v", "-f"]));
});
