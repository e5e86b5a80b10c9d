// The examples in the manuals and the README are shell sessions, and are run as such.
import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { VERSION } from "../makeenv.ts";
import { shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory, ROOT, SYSTEM_PATH } from "./helpers/scratch.ts";

const read = (name) => readFileSync(`${ROOT}/${name}`, "latin1");

const fromManual = (text) =>
  [...text.matchAll(/^\.Bd -literal.*\n([\s\S]*?)^\.Ed/gm)].map(([, block]) =>
    block.replaceAll("\\&", "").replaceAll("\\(aq", "'").replaceAll("\\e", "\\"),
  );
const fromReadme = (text) => text.match(/^ {4}\$ .*\n(?: {4}.*\n)*/gm).map((block) => block.replace(/^ {4}/gm, ""));

for (const [name, blocksOf] of [
  ["makeenv.1", fromManual],
  ["makeenv.5", fromManual],
  ["README", fromReadme],
]) {
  test(`the examples in ${name}`, () => {
    const cwd = directory();
    const steps = blocksOf(read(name)).join("").split(/^\$ /m).slice(1);
    expect(steps.length).toBeGreaterThan(2);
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

test("makeenv(1) has an entry for every variable that the source reads", () => {
  const variables = (text) => [...new Set(text.match(/MAKEENV_\w+/g))].filter((name) => !name.endsWith("_OPTS")).sort();
  expect(
    variables(
      read("makeenv.1")
        .match(/^\.It Ev \w+/gm)
        .join(),
    ),
  ).toEqual(variables(read("makeenv.ts")));
});

test("package.json has the version of makeenv.ts", () => {
  const versions = ["package.json", "package-lock.json"].map((name) => JSON.parse(read(name)).version);
  expect(versions).toEqual([VERSION, VERSION]);
});
