// Which values stay off the command line: those of a dotenv file, and all that is built from one.
import { describe, expect } from "bun:test";
import fc from "fast-check";
import { BSD, PDPMAKE, testCase } from "./helpers/case-tables.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { join, list, pick, property } from "./helpers/property.ts";

const LIST = "MAKEENV_DOTENV = .env";
const project = (first, local = "") => ({ ".env": "TOKEN=hunter2", ".makeenv": first, ".makeenv.local": local });

/** Checks the value of OUT, and that make's arguments give that value only if it holds no secret. */
function expectOut(made, value) {
  const word = value.includes("hunter2") ? "OUT:=$(OUT)" : `OUT=${value}`;
  expect([exported(made).OUT, made.args.findLast((other) => other.startsWith("OUT"))]).toEqual([value, word]);
  expect(made.args.join(" ")).not.toContain("hunter2");
}

// Each row is tried with the secret, and with a name that holds none.
const SOURCES = [
  ["TOKEN", "hunter2"],
  ["HOME", "/home/me"],
];

describe("a value is secret just if it is built from one", () => {
  for (const [name, value] of SOURCES) {
    for (const [first, local, expected] of [
      [`${LIST}\nexport OUT = $(${name})\nOUT ?= x`, "", value],
      [`${LIST}\nexport OUT = $(${name})\nexport OUT += a\nOUT ?= x`, "", `${value} a`],
      [`${LIST}\nexport OUT = a\nexport OUT += $(${name})\nOUT ?= x`, "", `a ${value}`],
      [`${LIST}\nA != date\nexport A ?= $(${name})\nexport OUT=$A\nOUT ?= x`, "", value],
      ["AUTH ?= none\nexport OUT = $(AUTH)\nOUT += x", `${LIST}\nAUTH = $(${name})`, `${value} x`],
      [`export OUT = $(${name})\nOUT ?= x`, `${LIST}\n${name} += $(PATH)`, `${value} /bin`],
    ]) {
      const file = project(first, local);
      testCase({ file }, () => expectOut(plan(file), expected));
    }
  }
});

describe("a value that has replaced a secret is none, though make still needs the old one", () => {
  const file = project(`${LIST}\nA := $(strip $(TOKEN))\nTOKEN := $(HOME)\nexport OUT=$TOKEN\nOUT ?= x`);
  testCase({ file }, () => expectOut(plan(file), "/home/me"));
});

describe("a nested run knows which of its parent's macros hold a secret", () => {
  for (const [name, value] of SOURCES) {
    const above = project(`${LIST}\nAUTH = key $(${name})`);
    testCase({ file: above }, () => {
      const env = { ...Object.fromEntries(plan(above).changes), MAKEENV_FILE: "inner" };
      expectOut(plan({ ...above, inner: "export OUT=$AUTH\nOUT ?= x" }, [], { env }), `key ${value}`);
    });
  }
});

// T is a dotenv value, and any of these may come to hold it. HOME never does.
const variable = pick("T", "U", "V");
const REFERENCE = /\$[({]?[TUV]/;
const textWith = (...spellings) =>
  join(fc.oneof(pick("a", " ", "$(HOME)"), ...spellings.map((spelling) => variable.map(spelling))), 2, 1);
const inMake = (name) => `$(${name})`;
const setting = fc.oneof(
  fc.tuple(
    pick("export "),
    variable,
    pick("=", ":=", "?=", "+="),
    textWith(inMake, (name) => `\${${name}:-b}`),
  ),
  fc.tuple(pick("", "-k "), variable, pick("=", ":=", "!=", "?=", "+="), textWith(inMake)),
);

/** The ways in CAVEATS of makeenv(5): a reference in an option, or in a macro that is expanded at once. */
function mayShow([start, name, operator, value], above) {
  if (start === "export " || !REFERENCE.test(value)) return false;
  const followsColon = above.some(([, other, earlier]) => other === name && earlier === ":=");
  return start === "-k " || operator === ":=" || operator === "!=" || (operator === "+=" && followsColon);
}

// Where the two lists stand among the lines, and where these are cut into three files.
const layout = fc.record({ listAt: pick(0, 0, 1, 2, 3, 6), secondAt: fc.nat(7), cuts: list(fc.nat(8), 2, 2) });
// Of two dotenv files, the first may take the secret from the second.
const dotenvs = pick(["T=hunter2", ""], ["T=${S}", "S=hunter2"], ["S=s\nT=$S\nU=${V:-u}", "S=hunter2\nV=${T}"]);

property(
  "a dotenv value reaches an argument only in the ways that the manual lists, and no message",
  [list(setting, 6, 2), layout, dotenvs, pick({}, BSD, PDPMAKE), pick({}, { U: "sh" }, { U: "sh", V: "sh" })],
  (generated, { listAt, secondAt, cuts }, [firstDotenv, secondDotenv], make, inShell) => {
    const lines = generated
      .filter((line, index) => !mayShow(line, generated.slice(0, index)))
      .map(([start, name, operator, value]) => start + name + operator + value);
    lines.splice(listAt, 0, "MAKEENV_DOTENV = .env");
    lines.splice(secondAt, 0, "MAKEENV_DOTENV = .env.local");
    const [first, second] = cuts.toSorted();
    const files = {
      ".env": firstDotenv,
      ".env.local": secondDotenv,
      ".makeenv": lines.slice(0, first).join("\n"),
      ".makeenv.on-linux": lines.slice(first, second).join("\n"),
      ".makeenv.local": lines.slice(second).join("\n"),
    };
    const world = { env: { ...make, ...inShell } };
    const inFull = ({ args, warnings }) => args.concat(warnings).join(" ");
    const shown = failure(files, [], world)?.message ?? inFull(plan(files, [], world));
    expect(shown).not.toContain("hunter2");
  },
  100,
);
