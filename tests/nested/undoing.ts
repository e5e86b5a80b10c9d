// What undoing a run makes of a variable, with no make: its fate, and the value that the files then see.
import { expect, test } from "bun:test";
import { undoRun } from "../../makeenv.ts";
import { plan } from "../helpers/fake-system.ts";

/** Undoes a run of this file, after a makefile has made these `changes`. It has set the `own` names for all targets. */
function undo(file, shell, changes, { own = [], args = [] } = {}) {
  const recordOf = (made) => JSON.parse(made.changes.get("MAKEENV_ORIGINS").replace(/^\S+ /, "")).runs[0];
  const made = plan(file, args, { env: shell });
  const variables = new Map([...Object.entries(shell), ...made.changes, ...Object.entries(changes)]);
  const get = (name) => variables.get(name);
  const sumOf = (name) => recordOf(plan(`export ${name} ?=`, [], { env: changes })).values[0].sum;
  const around = { host: { get }, macros: new Map(), ofMakefiles: new Map(own.map((name) => [sumOf(name), name])) };
  const undone = undoRun(recordOf(made), get, around);
  const earlier = undone.changes.has("A") ? undone.changes.get("A") : get("A");
  return [undone.fates.get("A").state, earlier?.includes("\u0100") ? "lost" : earlier];
}

const OWN = { own: ["A"] };

// Rows of: the file, the shell's variables, the changes, A's fate, its earlier value, and any options.
// biome-ignore format: a table
for (const [file, shell, changes, state, earlier, options] of [
  ["export A = x", {}, {}, "intact", undefined],
  ["export A = x", { A: "sh" }, {}, "intact", "lost"],
  ["export A = x", { A: "" }, {}, "intact", ""],
  ["export A += x", { A: "sh" }, {}, "intact", "sh"],
  ["export A += x", { A: "sh" }, { A: "-a sh x -z" }, "intact", "sh"],
  ["export A += x", { A: "sh" }, { A: "other" }, "replaced", "other"],
  ["export A += x", { A: "sh" }, { A: "other" }, "makefile's", "sh", OWN],
  ["export A += x", { A: "sh" }, { A: undefined }, "unset", "sh"],
  ["export A += x", { A: "sh" }, { A: "sh x y" }, "added to", "sh", { args: ["A+=y"] }],
  ["export A += x", { A: "sh" }, {}, "replaced", "sh x", { args: ["A=typed"] }],
  ["export A = db", {}, { A: "db:5433" }, "replaced", "db:5433"],
  ["export A = /bin", {}, { A: "own:/bin" }, "intact", undefined],
  ["export A =", {}, { A: "-Wall" }, "intact", undefined],
  ["export A =", {}, { A: "word " }, "intact", undefined],
  ["export A =", {}, { A: "word" }, "replaced", "word"],
  ["export B = ${A}", { A: "sh" }, { A: "sh more" }, "intact", "sh"],
  ["export B = ${A}", { A: "sh" }, { A: "other" }, "makefile's", "lost", OWN],
  ["export B = ${A}", { A: "sh" }, { A: undefined }, "unset", "lost"],
  ["export A ?= x\nMAKEENV_DOTENV = -$(A)", { A: "sh" }, { A: "other" }, "makefile's", "sh", OWN],
  ["A != date", {}, { A: "anything" }, "intact", undefined],
]) {
  test(`undoing ${JSON.stringify([file, shell, changes, options])}`, () =>
    expect(undo(file, shell, changes, options)).toEqual([state, earlier]));
}
