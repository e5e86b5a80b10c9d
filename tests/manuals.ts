// The manuals and the README: their examples are run as shell sessions, and their tables row by row.
import { describe, expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { namesOfWarnings, VERSION } from "../makeenv.ts";
import { BSD, testCase } from "./helpers/case-tables.ts";
import { plan } from "./helpers/fake-system.ts";
import { fromRoff, read } from "./helpers/manual-pages.ts";
import { pathWith, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory, ROOT, SYSTEM_PATH } from "./helpers/scratch.ts";

const fromManual = (text) =>
  [...text.matchAll(/^\.Bd -literal.*\n([\s\S]*?)^\.Ed/gm)].map(([, block]) => fromRoff(block));
const fromReadme = (text) => text.match(/^ {4}\$ .*\n(?: {4}.*\n)*/gm).map((block) => block.replace(/^ {4}/gm, ""));

// Each example of a manual stands alone. Those of the README go on from one another.
const SESSIONS = [
  ...["makeenv.1", "makeenv.5"].flatMap((name) =>
    fromManual(read(name)).map((block, index) => [`${name}, example ${index + 1}`, block]),
  ),
  ["README", fromReadme(read("README")).join("")],
];

test("the pages have their examples", () => expect(SESSIONS.length).toBeGreaterThan(15));

for (const [name, session] of SESSIONS) {
  test(`the commands in ${name}`, () => {
    const cwd = directory();
    const steps = session.split(/^\$ /m).slice(1);
    expect(steps.length).toBeGreaterThan(1);
    for (const [command, output] of steps.map((step) => step.split(/\n(.*)/s))) {
      // What cat shows is a file that the reader is meant to have.
      if (command.startsWith("cat ")) {
        mkdirSync(dirname(`${cwd}/${command.slice(4)}`), { recursive: true });
        writeFileSync(`${cwd}/${command.slice(4)}`, output);
      }
      expect(shell(command, { cwd, env: { PATH: `${ROOT}:${SYSTEM_PATH}` } })).toEqual(succeeded(output));
    }
  });
}

test("the line in makeenv(5) gives cmake the files' settings", () => {
  const [command] = fromRoff(read("makeenv.5")).match(/echo .*cmake -B.*/);
  const PATH = pathWith("makeenv", `${directory({ cmake: "#!/bin/sh\necho $CC $CFLAGS" })}:${SYSTEM_PATH}`);
  const cwd = directory({ ".makeenv": "-s\n.DEFAULT_GOAL = debug\nCC = cc -m32\nexport CFLAGS += -g" });
  expect(shell(command, { cwd, env: { PATH } })).toEqual(succeeded("cc -m32 -g\n"));
});

describe("the table of warnings in makeenv(5)", () => {
  const table = read("makeenv.5").split(".Sh DIAGNOSTICS")[1];
  const rows = [...table.matchAll(/^\.It ([a-z-]+) Ta Li (.*?) Ta (.*)$/gm)].map((row) => row.slice(1).map(fromRoff));
  // What the cure's column says that the example needs.
  const CONDITIONS = {
    "adds-up": { args: ["-C", "doc"] },
    "clean-jobs": { args: ["clean", "all"] },
    "clean-target": { args: ["clean"] },
    "colon-list": { env: { PATH: "/bin:/usr/bin" } },
    "gnu-only": { env: BSD },
    "late-profile": { env: { MAKEENV_PROFILE: "asan" }, name: ".makeenv.asan" },
    "login-shell": { env: { SHELL: "/bin/fish" } },
    "make-syntax": { env: { MAKEENV_DOTENV: ".env" }, name: ".env" },
    "many-shells": { above: "A = $(shell a)\nB = $(shell b)\n" },
    "skipped-line": { env: { MAKEENV_DOTENV: ".env" }, name: ".env" },
  };
  test("names every warning", () => expect(rows.map(([kind]) => kind)).toEqual(namesOfWarnings()));
  for (const [kind, example, cure] of rows) {
    const { args = [], env, name = ".makeenv", above = "" } = CONDITIONS[kind] ?? {};
    const gets = (line, warnings) => {
      const file = { [name]: above + line.replace(" / ", "\n").replace("<U+00A0>", "\xc2\xa0") };
      testCase({ file, args, env }, () => expect(plan(file, args, { env }).warnings).toEqual(warnings));
    };
    gets(example, [expect.stringContaining(`[${kind}]`)]);
    if (cure.startsWith("Li ")) gets(cure.slice(3).split(" , No ")[0], []);
  }
});

test("makeenv(1) has an entry for every variable that the source reads", () => {
  const variables = (text) =>
    [...new Set(text.match(/MAKEENV_GUARD|MAKEENV(?:_[A-Z]+)+/g))].filter((name) => !name.endsWith("_OPTS")).sort();
  expect(
    variables(
      read("makeenv.1")
        .match(/^\.It Ev .*/gm)
        .join(),
    ),
  ).toEqual(variables(read("makeenv.ts")));
});

test("package.json has the version of makeenv.ts", () => {
  const versions = ["package.json", "package-lock.json"].map((name) => JSON.parse(read(name)).version);
  expect(versions).toEqual([VERSION, VERSION]);
});
