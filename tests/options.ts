// Which word belongs to which option: each make's table, the user's lists, and options that nothing knows.
import { describe, expect, test } from "bun:test";
import { BSD, gives, PDPMAKE, POSIX, refuses } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { GNU_MAKE, installed } from "./helpers/installed-makes.ts";
import { makeenv, succeeded, utf8 } from "./helpers/run-makeenv.ts";
import { must, run } from "./helpers/scratch.ts";

gives("the option lists", [
  ["A=1", "-z all", "-z A=1 all", { MAKEENV_OPTS_NO_ARG: "z" }],
  ["A=1", "-kz x -zy all", "-kz x -zy A=1 all", { MAKEENV_OPTS_ARG: "z" }],
  ["A=1", "-z x -zf all", "-z -zf A=1 x all", { MAKEENV_OPTS_OPT_ATTACHED_ARG: "z" }],
  ["A=1", "-z x -z -k all", "-z x -z -k A=1 all", { MAKEENV_OPTS_OPT_ARG: "z" }],
  ["A=1", "--zed x --zed=1 y", "--zed --zed=1 A=1 x y", { MAKEENV_LONG_OPTS_NO_ARG: "--why  --zed" }],
  ["A=1", "--zed -x y", "--zed -x A=1 y", { MAKEENV_LONG_OPTS_ARG: "--zed" }],
  ["A=1", "--zed x y --zed", "--zed x --zed -- A=1 y", { MAKEENV_LONG_OPTS_OPT_ARG: "--zed" }],
  ["A=1", "--file x", "--file x A=1", { MAKEENV_LONG_OPTS_NO_ARG: "file -file", MAKEENV_LONG_OPTS_ARG: "file" }],
  ["A=1", "--anything=at-all x", "--anything=at-all A=1 x", POSIX],
  ["A=1", "-k x -f y", "-k x -f y A=1", { MAKEENV_OPTS_ARG: "k" }],
  ["A=1", "-y x -z y", "-y -z y A=1 x", { MAKEENV_OPTS_NO_ARG: "-x -y", MAKEENV_OPTS_ARG: "-z -z" }],
  ["-z x\nexport MAKEENV_OPTS_ARG=z", "all", "-z x all"],
  // A character of UTF-8 is one letter, and so is a byte that starts none.
  ...[utf8, (text) => text].flatMap((encode) => {
    const env = { MAKEENV_OPTS_ARG: encode("é"), MAKEENV_OPTS_NO_ARG: encode("ü") };
    return [
      ["A=1", encode("-é x -küé y -éz all"), encode("-é x -küé y -éz A=1 all"), env],
      [encode("-üj1"), "clean all", encode("-üj1 clean all"), env],
      [encode("-üj2"), "clean all", encode("-ü clean all"), env],
    ];
  }),
]);

gives("dialects", [
  ["A=1", "-j 8 -C src all", "-j 8 -C src A=1 all"],
  ["A=1", "-j all -l 2.5 -l x", "-j -l 2.5 -l A=1 all x"],
  ["A=1", "--dir src --dry x --max 3 --jobs 2", "--dir src --dry --max 3 --jobs 2 A=1 x"],
  ["A=1", "--war x --debug y", "--war --debug A=1 x y"],
  ["A=1", "-d x -m y -v z -W w", "-d -m -v -W w A=1 x y z"],
  ["A=1", "-d x -m y -v z -W w -j all", "-d x -m y -v z -W -j all A=1 w", BSD],
  ["A=1", "-d x", "-d x A=1", { MAKEENV_DIALECT: "bsd" }],
  ["A=1", "-x p -j 2 -C d all", "-x p -j 2 -C d A=1 all", PDPMAKE],
  ["-k", "all --posix", "--posix -s -k all", { MAKE: "pdpmake -s" }],
  ["-k --posix", "--posix", "--posix -k", PDPMAKE],
  ["A=1", "-C src -j 4 -j all -W w", "-C src -j 4 -j -W w A=1 all", POSIX],
]);

gives("a file that chooses its make below its options", [
  ["-W\nexport MAKEENV_MAKE=bmake", "all", "-W all"],
  ["-d A=1\nB ?= $A\nA ?= 2\nexport MAKEENV_MAKE=bmake", "", "-d A=1 B=$A A=2"],
  ["-X A=1\n-I $(A)\nexport MAKEENV_MAKE=bmake", "", "-X -I 1 A=1"],
  ["-k MAKEENV_MAKE=bmake -d x", "all", "-k -d x MAKEENV_MAKE=bmake all"],
]);

gives("an option that nothing knows", [
  ["-k -Z x A=1 -s y\nB=2", "all", "-k -Z x A=1 -s y B=2 all"],
  ["--zed x", "-k", "--zed x -k"],
  ["-Z", "all", "-Z -- all"],
  ["-Z x -- y", "-k", "-Z x -k y"],
  ["", "all -Z", "-Z -- all"],
  ["", "-Z -k all", "-Z -k all"],
  ["", "-Z -- all", "-Z -- all"],
]);

refuses("bad options", [
  ["A=1", "-f", "option '-f' lacks its argument"],
  ["all", "-kf", "option '-f' lacks its argument"],
  ["", "--dir", "option '--dir' lacks its argument"],
  ["", "-j", "option '-j' lacks its argument", BSD],
  ["\n-k -f\nx.mk", "all", ".makeenv:2: option '-f' lacks its argument"],
  ["-Z -f", "all", ".makeenv:1: option '-f' lacks its argument"],
  ["-I $UNSET", "all", ".makeenv:1: option '-I' lacks its argument"],
  [
    "",
    "-kZ all",
    "unknown option '-kZ' may take 'all'; check its spelling, or list it in MAKEENV_OPTS_ARG or MAKEENV_OPTS_NO_ARG",
  ],
  ["", "-w-j 2", "unknown option '-w-j' may take '2'"],
  ["", "--zed A=1", "unknown option '--zed' may take 'A=1'; check its spelling, or list it in MAKEENV_LONG_OPTS_ARG"],
  ["", "--j 4", "unknown option '--j'"],
  ["", "--dir src", "unknown option '--dir'", BSD],
  ["", ["--eval --file", "x"], "unknown option"],
  ["MAKEENV_OPTS_ARG=z", "", "'-z' is in both MAKEENV_OPTS_NO_ARG and MAKEENV_OPTS_ARG", { MAKEENV_OPTS_NO_ARG: "yz" }],
  ["MAKEENV_LONG_OPTS_ARG=--z\nMAKEENV_LONG_OPTS_OPT_ARG=--z", "", "'--z' is in both"],
  ["MAKEENV_DIALECT=sun", "", "MAKEENV_DIALECT is 'sun'; use one of gnu, bsd, pdpmake, posix"],
  ["-d MAKEENV_MAKE=bmake", "", "changes how that line is read"],
  ["", "", "MAKEENV_EXPLAIN is 'yes'", { MAKEENV_EXPLAIN: "yes" }],
]);

gives("remake and colormake", [
  ["A=1", "-X all -c! -x -P y", "-X -c! -x -P A=1 all y", { MAKEENV_MAKE: "remake" }],
  ["A=1", "--verbosity terse --tasks x --no- y", "--verbosity terse --tasks --no- A=1 x y", { MAKEENV_MAKE: "remake" }],
  ["-k\nexport MAKEENV_MAKE=colormake", "--short all", "--short -k all"],
]);

refuses("their options are theirs alone", [
  ["", "-X all", "unknown option '-X' may take 'all'; check its spelling"],
  ["", "--short all", "unknown option '--short'"],
]);

describe("the option tables", () => {
  // The file's target comes between an option and the next word, unless the option took that word.
  const taken = (make, option, next) => plan("target", [option, next], { env: { MAKE: make } }).args[1] === next;

  for (const make of ["make", "remake"].filter(installed)) {
    test(`every option in ${make} --help has the right class`, () => {
      const spellings = must([make === "make" ? GNU_MAKE : make, "--help"])
        .split("\n")
        .filter((line) => line.startsWith("  -"))
        .flatMap((line) => line.trim().split(/ {2,}/)[0].split(", "))
        .map((spelling) => spelling.match(/^(--?[\w!-]+)(\[=N\]| \[N\]|\[.*?\]|[ =][A-Z]+)?/));
      expect(spellings.length).toBeGreaterThan(60);
      for (const [, option, argument = ""] of spellings) {
        const required = /^[ =][A-Z]/.test(argument);
        const seen = [option, taken(make, option, "all"), taken(make, option, "4")];
        expect(seen).toEqual([option, required, required || argument.endsWith("N]")]);
        // remake's help shows the arguments of these two only beside their long names.
        if (/^-[^-xP]$/.test(option)) {
          // In a cluster, the f is an option of its own only after an option that has no argument.
          expect([option, taken(make, `${option}f`, "all")]).toEqual([option, argument === ""]);
        }
      }
    });
  }

  if (installed("bmake")) {
    test("every option in bmake's usage has the right class", () => {
      const groups = [...run(["bmake", "-?"]).err.matchAll(/\[-(\w+)( \w+)?\]/g)];
      const options = groups.flatMap(([, letters, argument]) => [...letters].map((letter) => [letter, !!argument]));
      expect(options.length).toBeGreaterThan(20);
      expect(options.map(([letter]) => [letter, taken("bmake", `-${letter}`, "all")])).toEqual(options);
    });
  }
});

if (installed("remake")) {
  test("remake takes an option of its own before a target", () => {
    const files = { Makefile: "all:\n\t@echo $(A)", ".makeenv": "A=1" };
    expect(makeenv(files, ["--no-extended-errors", "all"], { MAKEENV_MAKE: "remake" })).toEqual(succeeded("1\n"));
  });
}
