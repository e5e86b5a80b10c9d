// MAKEENV_SEARCH, on a real file system and with real makes.
import { describe, expect, test } from "bun:test";
import { whyUntrusted } from "../makeenv.ts";
import { testCase } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { builds, rule } from "./helpers/recursive-builds.ts";
import { bounded, expectRefusal, pathWith, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

/** Runs a script in a new repository, and writes TOP for its path. */
function inTree(files, script, env = {}, runner = shell) {
  const cwd = directory({ ".git": "", ...files });
  const result = runner(`makeenv() { "$MAKEENV" "$@"; }; ${script}`, { cwd, env: { MAKEENV_SEARCH: "1", ...env } });
  return { ...result, out: result.out.replaceAll(cwd, "TOP") };
}

const TREE = {
  "p/.makeenv": "-k -f top.mk -sC build\nA = $(CURDIR)\nall",
  "p/lib/deep/x": "",
  "p/local/.makeenv.local": "L=1",
  "p/local/a/b/x": "",
  "p/repo/.git/x": "",
  "p/repo/d/x": "",
  "p/lib/.makeenv.ci": "P=1",
};
const [OWN, FROM_BELOW] = ["-k -f top.mk -sC build A=TOP/p all", "-k -s A=TOP/p"];

describe("the search", () => {
  for (const [script, words] of [
    ["cd p; makeenv", OWN],
    ...["-C p", "-Cp/", "--dir=p", "-C p/lib -C ..", '-C / -C "$PWD/p"'].map((args) => [
      `makeenv ${args}`,
      `-C . ${OWN}`,
    ]),
    ['HOME=$PWD makeenv "--directory=~/p"', `-C . ${OWN}`],
    ["cd p; makeenv -C lib -f x.mk", "-C . -k -s -f x.mk A=TOP/p"],
    ["makeenv -iC p", "-C . -k -f top.mk -sC build -i A=TOP/p all"],
    ["cd p/lib/deep; makeenv x", `${FROM_BELOW} x`],
    ["makeenv -C p/lib", `-C . ${FROM_BELOW}`],
    ["ln -s p/lib link; cd link; makeenv", FROM_BELOW],
    ["cd p/lib; MAKEENV_SEARCH=0 makeenv MAKEENV_SEARCH=1", `${FROM_BELOW} MAKEENV_SEARCH=1`],
    ...["p/local", "p/local/a", "p/local/a/b"].map((path) => [`cd ${path}; makeenv`, "L=1"]),
    ["makeenv -C p/local/a", "-C . L=1"],
    ["mkdir out; cd p/local/a; makeenv -C ../../../out", "-C . L=1"],
    ["echo S=1 >p/lib/.makeenv.on-linux; cd p/lib/deep; makeenv", FROM_BELOW],
    ["makeenv -C p/lib MAKEENV_PROFILE=ci", "-C . P=1 MAKEENV_PROFILE=ci"],
    ["cd p/lib/deep; MAKEENV_NESTED=x MAKEENV_PROFILE=ci makeenv", FROM_BELOW],
    ["printf '\\n-j4' >>p/.makeenv; cd p/lib; makeenv clean", "-k -s -j4 A=TOP/p clean"],
    ["cd p/lib; MAKEENV_SEARCH=0 makeenv x", "x"],
    ["cd p/repo/d; makeenv x -Z y -f", "x -Z y -f"],
    ["cd p; makeenv -C repo", `-C . ${FROM_BELOW}`],
    ["mkdir out; cd p/lib; makeenv -C ../../out", `-C . ${FROM_BELOW}`],
    ["cd p/lib; makeenv -C ../local", "-C . L=1"],
    ["cd p/repo; makeenv -C d", "-C d"],
    ["cd p; makeenv -C gone", "-C gone"],
    ["cd p; makeenv -C ''", "-C "],
    ["cd p; makeenv x -C", "x -C"],
    ["makeenv -f -C p", "-f -C p"],
    ["MAKEENV_FILE=/dev/null makeenv -C p", "-C p"],
    ["rm .git; makeenv x", "x"],
  ]) {
    testCase({ file: TREE, command: script }, () =>
      expect(inTree(TREE, script, { MAKE: `${directory({ make: '#!/bin/sh\necho "$@"' })}/make` })).toEqual(
        succeeded(`${words}\n`),
      ),
    );
  }

  test("takes 1 or 0", () => expectRefusal(inTree({}, "makeenv", { MAKEENV_SEARCH: "no" }), 125, "use 1 or 0"));

  test("names a file by its path", () => {
    expectRefusal(inTree({ "p/.makeenv": "-f" }, "makeenv -C p"), 125, "/p/.makeenv:1: ");
  });

  test("is explained by a script that changes directory", () => {
    const files = { "p/.makeenv": "-s\nall", "p/a b/Makefile": "x:\n\t@pwd" };
    const { out } = inTree(files, "makeenv -C 'p/a b' MAKEENV_EXPLAIN=1 >script; cat script; sh script");
    expect(out).toContain("# TOP/p/.makeenv:2: target all (left out: make runs in another directory)\n");
    expect(out).toContain("# arguments: option -C p/a b (left out: makeenv changes to that directory)\n");
    expect(out).toEndWith("\nTOP/p/a b\n");
  });
});

for (const [name, make] of MAKES) {
  describe(`the search, with ${name}`, () => {
    const env = { MAKEENV_MAKE: make };

    test("-C builds what cd builds", () => {
      const files = {
        "p/.makeenv": `-s -C build\n.DEFAULT_GOAL = goal\nV != cat version\nexport W=$PWD\nMAKEENV_DOTENV = .env
export MAKEENV_MAKE=./${make}`,
        [`p/${make}`]: `#!/bin/sh\nexec ${make} "$@"`,
        "p/version": "7",
        // bmake changes directory as soon as it reads the -C.
        "p/build/version": "7",
        "p/.env": "E=env",
        "p/build/Makefile": "first:\ngoal:\n\t@echo $(V) $(W) $(E) `pwd`",
      };
      const direct = inTree(files, "cd p && makeenv", env);
      expect(direct.out).toBe("7 TOP/p env TOP/p/build\n");
      expect(inTree(files, "makeenv -C p", env)).toEqual(direct);
    });

    test("from below, the settings apply and refer to the file's directory", () => {
      const files = {
        ".makeenv": "-s -f top.mk\n.DEFAULT_GOAL = top\nA = $(CURDIR)/a\nB := $(CURDIR)/b\nexport C=$PWD/c",
        ".env": "E=env",
        "lib/Makefile": "first:\n\techo $(A) $(B) $(C) $(E)",
      };
      const result = inTree(files, "cd lib; makeenv", { ...env, MAKEENV_DOTENV: ".env" });
      expect(result).toEqual(succeeded("TOP/a TOP/b TOP/c env\n"));
    });

    test("linked, each directory's files are applied once", () => {
      const files = {
        ".makeenv": "-s\nA += top\nall",
        Makefile: "all:\n\t@$(MAKE) -C lib\n\t@cd own && $(MAKE)",
        "lib/Makefile": "x:\n\t@echo $(A)",
        "own/.makeenv": "A += own",
        "own/Makefile": "x:\n\t@echo $(A); $(MAKE) -C ../lib",
      };
      const result = inTree(files, make, { ...env, A: "0", PATH: pathWith(make) }, bounded);
      expect(result).toEqual(succeeded("0 top\n0 top own\n0 top\n"));
    });
  });
}

test("with -C, the makefile's $(PWD) is that directory", () => {
  expect(inTree({ "p/.makeenv": "-s", "p/Makefile": "x:\n\t@echo $(PWD)" }, "makeenv -C p")).toEqual(
    succeeded("TOP/p\n"),
  );
});

test("only a file further up is checked against where the search began", () => {
  const checked = (path) => {
    const starts = [];
    plan({ [path]: "" }, [], { env: { MAKEENV_SEARCH: "1" }, onRead: (below) => starts.push(below) });
    return starts;
  };
  expect([checked(".makeenv"), checked("/.makeenv")]).toEqual([[undefined], ["."]]);
});

test("GNU make still says which directory it enters", () => {
  const { out } = inTree({ "p/.makeenv": "", "p/Makefile": "x:\n\t@echo" }, "makeenv -C p");
  expect(out).toContain("Entering directory 'TOP/p'");
});

describe("whose files are trusted", () => {
  const [ME, STRANGER] = [1000, 2000];
  const folder = (owner, mode = 0o755) => ({ owner, mode });
  for (const [name, owner, directory, below, cause] of [
    ["mine, in /tmp", ME, folder(0, 0o1777), folder(STRANGER)],
    ["root's, in /tmp", 0, folder(STRANGER, 0o777), folder(ME)],
    ["a stranger's, in a directory that only a group may write to", STRANGER, folder(0, 0o775)],
    ["a stranger's, in their own open directory", STRANGER, folder(STRANGER, 0o777)],
    ["a stranger's, in /tmp", STRANGER, folder(0, 0o1777), undefined, "everyone may write to"],
    ["a stranger's, above their own directory", STRANGER, folder(0), folder(STRANGER)],
    ["a stranger's, above my directory", STRANGER, folder(STRANGER), folder(ME), "where the search began"],
  ]) {
    test(name, () =>
      expect(whyUntrusted(owner, ME, directory, below)).toEqual(cause && expect.stringContaining(cause)),
    );
  }
});

// biome-ignore format: a table
builds({
  "where -C leads to no project, the search starts again": ["../build", "module", "link"].map((path) => [
    { ".git": "", "p/.makeenv": "ENV = $(CURDIR)\nother", "build/Makefile": rule("echo $(ENV)"), "p/module/.git": "", "p/module/Makefile": rule("echo $(ENV)") },
    "TOP/p", `cd p; ln -s ../build link; MAKEENV_SEARCH=1 makeenv -C ${path}`,
  ]),
});
