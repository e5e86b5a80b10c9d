// A macro, a profile or a dotenv list gives the same values, typed at the top or given by a recipe at any depth.
import { expect } from "bun:test";
import fc from "fast-check";
import { MAKES } from "./helpers/installed-makes.ts";
import { join, list, pick, property } from "./helpers/property.ts";
import { aliasFor, project } from "./helpers/recursive-builds.ts";
import { bounded, pathWith } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

// A line refers only to the names before its own, so that there is no circle.
const NAMES = ["A", "B", "C", "D"];
const MACROS = NAMES.map((name) => `[$(${name})]`).join(" ");
const VARIABLES = NAMES.map((name) => `[$\${${name}-unset}]`).join(" ");
const before = (name) => pick("STAGE", "HOME", ...NAMES.filter((other) => other < name));
const textFor = (name, ...spellings) =>
  join(fc.oneof(pick("x", "-g"), ...spellings.map((spelling) => before(name).map(spelling))), 2, 1);
const inSh = (name) =>
  textFor(
    name,
    (other) => `\${${other}}`,
    (other) => `\${${other}:-d}`,
  );
const OPERATORS = ["=", "?=", "+=", ":="];

const exportLine = (name) =>
  fc.tuple(pick(...OPERATORS), inSh(name)).map(([operator, text]) => `export ${name} ${operator} ${text}`);
const macroLine = (name, operators, text) =>
  fc.tuple(pick(...operators), text).map(([operator, value]) => `${name} ${operator} ${value}`);
const anyLine = (name) =>
  fc.oneof(
    exportLine(name),
    macroLine(
      name,
      OPERATORS,
      textFor(name, (other) => `$(${other})`),
    ),
    macroLine(name, ["!="], pick("echo y", "echo $(STAGE)")),
  );
// makeenv(1), CAVEATS: a service and the root cannot share what only make can expand.
const knownLine = (name) => fc.oneof(exportLine(name), macroLine(name, OPERATORS, pick("y", "$(STAGE)", "$(HOME)/z")));

const linesOf = (line, most) => list(pick(...NAMES).chain(line), most).map((lines) => lines.join("\n"));
const dotenv = (start) => linesOf((name) => inSh(name).map((text) => `${name}=${start}${text}`), 3);

const root = (line) =>
  fc.record({
    ".makeenv": fc
      .tuple(
        pick("STAGE ?= dev", "export STAGE ?= dev", "STAGE = dev"),
        linesOf(line, 1),
        pick(".env.$(STAGE)", ".env, .env.$(STAGE)", ".env, .env.$(STAGE), .env.local").map(
          (names) => `MAKEENV_DOTENV = ${names}`,
        ),
        linesOf(line, 3),
        pick("", "MAKEENV_PROFILE = $(STAGE)", "export MAKEENV_PROFILE = $(STAGE)"),
      )
      .map((parts) => parts.join("\n")),
    ".makeenv.local": linesOf(line, 1),
    ...Object.fromEntries(["dev", "prod", "ci"].map((name) => [`.makeenv.${name}`, linesOf(line, 3)])),
    ...Object.fromEntries(["", ".local", ".dev", ".prod", ".ci"].map((end) => [`.env${end}`, dotenv(end)])),
  });

const service = fc.record({
  "api/.makeenv": fc
    .tuple(pick(".env", "../.env, .env", ".env, .env.$(STAGE)"), linesOf(knownLine, 3))
    .map(([names, lines]) => `MAKEENV_DOTENV = ${names}\n${lines}`),
  "api/.makeenv.prod": linesOf(knownLine, 2),
  "api/.env": dotenv("api"),
  "api/.env.prod": dotenv("api.prod"),
});

const WORDS = ["STAGE=prod", "STAGE=prod B=typed", "A=typed", "MAKEENV_PROFILE=ci", "MAKEENV_PROFILE=dev,ci"];
const way = fc.record({ depth: pick(1, 2, 3), givenAt: fc.nat(2), linked: fc.boolean(), shell: pick({}, { D: "sh" }) });

for (const [, make] of MAKES) {
  const alias = { ...aliasFor(make), MAKEENV_QUIET: "1" };
  // makeenv(5): bmake gives recipes a macro's text as it is written.
  const shown = make === "bmake" ? MACROS : `${MACROS} ${VARIABLES}`;
  const link = { ...alias, PATH: pathWith(make, alias.PATH) };

  function expectSame(files, words, { depth, givenAt, linked, shell }, serviceAt) {
    const build = (typed, given) => {
      const recipes = Array.from({ length: depth }, (_, index) => {
        const start = index === serviceAt % depth ? "cd api && " : "";
        return `${start}$(MAKE) NEXT ${index === givenAt % depth ? given : ""}`;
      });
      const cwd = directory(project(files, recipes, shown));
      return bounded(`makeenv ${typed}`, { cwd, env: { ...(linked ? link : alias), ...shell } });
    };
    const atTheTop = build(words, "");
    expect(atTheTop).toEqual({ status: 0, out: expect.stringMatching(/^\[.*\]\n$/), err: "" });
    expect(build("", words)).toEqual(atTheTop);
  }

  property(
    `a recipe of ${make} gives what typing its words would`,
    [root(anyLine), pick(...WORDS, "MAKEENV_DOTENV=.env,.env.ci"), way],
    (files, words, how) => expectSame(files, words, how),
    0.5,
  );

  property(
    `so it does on the way to a service of ${make}, and within one`,
    [root(knownLine), service, pick(...WORDS), way, fc.nat(2)],
    (files, others, words, how, serviceAt) => expectSame({ ...files, ...others }, words, how, serviceAt),
    0.5,
  );
}
