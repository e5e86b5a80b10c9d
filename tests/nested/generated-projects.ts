// The two rules for nested runs, on generated projects whose makefiles set variables as people do.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { GNU_MAKE, MAKES } from "../helpers/installed-makes.ts";
import { join, list, pick, property } from "../helpers/property.ts";
import { aliasFor, build } from "../helpers/recursive-builds.ts";
import { must } from "../helpers/scratch.ts";

// -- The files. A line refers only to the names before its own, so that there is no circle.

const NAMES = ["A", "B", "C", "D"];
const OPERATORS = ["=", "?=", "+=", ":="];
const before = (name) => pick("STAGE", "HOME", ...NAMES.filter((other) => other < name));
const textFor = (name, ...spellings) =>
  join(fc.oneof(pick("x", "-g", "y z", ""), ...spellings.map((spelling) => before(name).map(spelling))), 2, 1);
const inSh = (name) =>
  textFor(
    name,
    (other) => `\${${other}}`,
    (other) => `\${${other}:-d}`,
  );
const inMake = (name) => textFor(name, (other) => `$(${other})`);
const lineOf = (start, operators, text) =>
  fc.tuple(pick(...operators), text).map(([operator, value]) => `${start} ${operator} ${value}`);

// GNU make 3.81 has no !=.
const COMMANDS = must([GNU_MAKE, "--version"]).includes("3.81") ? ["="] : ["!="];
const knownLine = (name) =>
  fc.oneof(
    lineOf(`export ${name}`, OPERATORS, inSh(name)),
    lineOf(name, OPERATORS, pick("y", "$(STAGE)", "$(HOME)/z")),
  );
const anyLine = (name) =>
  fc.oneof(
    { arbitrary: lineOf(`export ${name}`, OPERATORS, inSh(name)), weight: 3 },
    { arbitrary: lineOf(name, OPERATORS, inMake(name)), weight: 2 },
    lineOf(name, COMMANDS, pick("echo y", "echo $(STAGE)")),
  );

const linesOf = (line, most) => list(pick(...NAMES).chain(line), most).map((lines) => lines.join("\n"));
const dotenv = (start) =>
  linesOf(
    (name) =>
      fc
        .oneof(
          inSh(name).map((text) => start + text),
          pick("", `'${start}$x'`),
        )
        .map((text) => `${name}=${text}`),
    3,
  );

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
    ...Object.fromEntries(["dev", "prod", "ci"].map((name) => [`.makeenv.${name}`, linesOf(line, 2)])),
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

const shell = pick({}, {}, { D: "sh" }, { A: "s h" }, { B: "" }, { A: "s$h", C: "-sh" });

// -- The makefile. In its lines, N stands for a name.

const FOR_ALL = {
  make: [
    "N = mk",
    "N := mk",
    "N += -mk",
    "N ?= mk",
    "export N = mk",
    "export N ?= mk",
    "export N += -mk",
    "unexport N",
  ].concat(["override N = mk", "override N += -mk", "export", "MAKEOVERRIDES ="]),
  bmake: ["N = mk", "N := mk", "N += -mk", "N ?= mk", "N = mk\n.export N", "N ?= mk\n.export N"],
};
const FOR_ONE = { make: ["step0: N = t", "step0: export N = t", "step1: N += -t", "step1: override N = t"], bmake: [] };

const makefileLines = (make) =>
  list(fc.tuple(pick(...FOR_ALL[make], ...FOR_ONE[make]), pick(...NAMES)), 3).map((pairs) =>
    pairs.map(([form, name]) => ({ name: form.includes("N") ? name : "", line: form.replaceAll("N", name) })),
  );

/** A target's own value is one. So is an .export, since bmake cannot tell nested runs what a makefile has set. */
const isReplacement = (line) => line.startsWith("step") || line.includes(".export");

/** The names that are not built from one which has been replaced. */
function unaffected(lines) {
  const replaced = lines.filter(({ line }) => isReplacement(line));
  // A ?= in the files takes the replaced value for its macro.
  const isOverridden = (name) => replaced.some((one) => one.name === name && !one.line.startsWith("step0"));
  return NAMES.filter((name) => replaced.every((one) => name <= one.name) && !isOverridden(name));
}

const STARTS = { make: "$(MAKE)", bare: "$$BARE", script: "sh run", path: "$$PLAIN" };

/** Rules in which each recipe's NEXT is the next one's target. SHOW prints the macros and the variables. */
function makefile(make, lines, recipes, macros, variables) {
  const expanded = (name) => (make === "bmake" ? `\${${name}:Q}` : `'$(${name})'`);
  const values = [
    ...macros.map((name) => `${name}=${expanded(name)}`),
    ...variables.map((name) => `"${name}=$\${${name}-unset}"`),
  ];
  const show = `printf '[%s] ' ${values.join(" ")}; echo`;
  const rules = [...recipes, "SHOW"].map((recipe, index) => {
    const command = recipe.replace("NEXT", `step${index + 1}`).replace("SHOW", () => show);
    return `step${index}:\n\t@${command}\n`;
  });
  return `first: step0\n${lines.map(({ line }) => line).join("\n")}\n${rules.join("")}`;
}

const tree = (files, Makefile) => ({
  ...files,
  Makefile,
  "api/Makefile": Makefile,
  run: '$BARE "$@"',
  "api/run": '$BARE "$@"',
});

// Plain make, with the arguments and the environment of the top run.
const WITHOUT_MAKEENV = `grep -Ev '^export (PATH|MAKEFILES|MAKE_COMMAND)=' | sed '$s/ MAKE=bmake$//' | MAKEFILES= sh`;

const TYPED = ["", "", "", "STAGE=prod", "B=typed", "A+=-typed", "MAKEENV_PROFILE=ci", "MAKEENV_PROFILE+=ci"];
const GIVEN = [
  "STAGE=prod",
  "STAGE=prod",
  "STAGE=prod B=given",
  "A=given",
  "MAKEENV_PROFILE=ci",
  "MAKEENV_PROFILE=dev,ci",
];
const STOPS = /needs an earlier value of|has built on \w+, which this run would change|only make can (expand|work out)/;

for (const [, make] of MAKES) {
  const env = { ...aliasFor(make), MAKEENV_QUIET: "1" };
  const option = pick("", "-s");
  const starts = pick("make", "make", "bare", "script").map((start) => STARTS[start]);
  const inShell = make === "bmake" ? [] : ['echo "$(subst $$,D,$(shell $(MAKE) -s --no-print-directory NEXT))"'];

  /** Runs a project as it is, and with plain make for every sub-make. */
  function expectPlain(project, command, inherited) {
    const run = (rest) => build(project, `${command} ${rest}`, { ...env, ...inherited });
    const plain = run(`MAKEENV_EXPLAIN=1 | ${WITHOUT_MAKEENV}`);
    expect(plain).toEqual({ status: 0, out: expect.stringMatching(/^\[STAGE=/), err: "" });
    expect(run("")).toEqual(plain);
  }

  const plainSteps = list(pick("$(MAKE) NEXT", "$(MAKE) NEXT", ...inShell), 3, 1);
  const showing = (steps) => steps.map((step) => `SHOW; ${step}`);

  property(
    `a sub-make of ${make} that is given nothing gets what plain make would give it`,
    [root(anyLine), makefileLines(make), plainSteps, shell, pick(...TYPED), option],
    (files, lines, steps, inherited, typed, silent) => {
      const names = unaffected(lines);
      const Makefile = makefile(make, lines, showing(steps), ["STAGE", ...names], names);
      expectPlain(tree(files, Makefile), `makeenv ${silent} ${typed}`, inherited);
    },
  );

  property(
    `so does one of ${make} within a service`,
    [root(anyLine), service, plainSteps, shell],
    (files, others, steps, inherited) => {
      const inService = makefile(make, [], showing(steps), ["STAGE", ...NAMES], make === "bmake" ? [] : NAMES);
      const project = { ...tree({ ...files, ...others }, inService), Makefile: "all:\n\t@cd api && sh ../command\n" };
      const run = (command) => build({ ...project, command }, "makeenv -s", { ...env, ...inherited });
      const plain = run(`makeenv MAKEENV_EXPLAIN=1 | ${WITHOUT_MAKEENV}`);
      fc.pre(!STOPS.test(plain.err));
      expect(plain).toEqual({ status: 0, out: expect.stringMatching(/^\[STAGE=/), err: "" });
      expect(run("makeenv")).toEqual(plain);
    },
    0.3,
  );

  const counts = { runs: 0, stops: 0 };

  /** Runs a project with these words typed at the top, and with them given by a recipe. */
  function bothWays(files, lines, words, { steps, givenAt, typed, silent, inherited }) {
    // Whether a makefile's own value is exported, and where and how often it adds, depends on the stage that it has started with.
    const isOwn = (name) => lines.some((one) => one.name === name && isReplacement(one.line));
    // makeenv(1), CAVEATS: a withheld macro is only a variable, and is expanded with the files' values.
    const isWithheld = lines.some(({ line }) => line.startsWith("MAKEOVERRIDES"));
    const mayReferToOwn = (name) => isWithheld && lines.some((one) => one.name && one.name <= name);
    const macros = unaffected(lines).filter((name) => !isOwn(name) && !mayReferToOwn(name));
    const variables = make === "bmake" ? [] : macros.filter((name) => !lines.some((one) => one.name === name));
    return [
      [words, ""],
      ["", words],
    ].map(([atTheTop, given]) => {
      const recipes = steps.map((step, index) => `${step} NEXT ${index === givenAt % steps.length ? given : ""}`);
      const Makefile = makefile(make, lines, [...recipes, "$(MAKE) NEXT"], ["STAGE", ...macros], variables);
      const result = build(tree(files, Makefile), `makeenv ${silent} ${typed} ${atTheTop}`, { ...env, ...inherited });
      return { ...result, out: result.out.replace(/ *-mk/g, "").replaceAll("= ", "=") };
    });
  }

  function expectSameOrStop([atTheTop, fromRecipe]) {
    expect(atTheTop).toEqual({ status: 0, out: expect.stringMatching(/^\[.*\] \n$/), err: "" });
    counts.runs++;
    if (fromRecipe.status !== 0 && STOPS.test(fromRecipe.err)) counts.stops++;
    else expect(fromRecipe).toEqual(atTheTop);
  }

  const way = (steps, typed) => fc.record({ steps, givenAt: fc.nat(2), typed, silent: option, inherited: shell });

  property(
    `a recipe of ${make} gives what typing its words would, or the run stops`,
    [
      root(anyLine),
      makefileLines(make),
      pick(...GIVEN, "MAKEENV_DOTENV=.env,.env.ci", "STAGE=prod D+=-given"),
      way(list(starts, 2, 1), pick(...Array(12).fill(""), "C=typed", "C+=-typed")),
    ],
    (files, lines, words, how) => {
      // As in plain make, a recipe's += adds to what the makefile has made of the name. And beneath any +=, a
      // target's own value may stop the run that has the words at the top.
      const fitsAddition = ({ name, line }) => name !== "D" && !isReplacement(line);
      const others = `${words} ${how.typed}`.includes("+=") ? lines.filter(fitsAddition) : lines;
      expectSameOrStop(bothWays(files, others, words, how));
    },
  );

  const toService = fc.tuple(list(starts, 3, 1), fc.nat(2));
  const throughService = toService.map(([steps, at]) => steps.with(at % steps.length, "cd api && $(MAKE)"));
  property(
    `so it does on the way to a service of ${make}, and within one`,
    [root(knownLine), service, pick(...GIVEN), way(throughService, pick(""))],
    (files, others, words, how) => expectSameOrStop(bothWays({ ...files, ...others }, [], words, how)),
    0.5,
  );

  test(`property: under 5% of those runs of ${make} stop`, () => {
    if (process.env.CASES) console.log(`${make}: ${counts.stops} of ${counts.runs} runs stop`);
    expect(counts.stops).toBeLessThan(Math.max(counts.runs, 100) * 0.05);
  });

  if (make === "bmake") continue;
  property(
    "a GNU make that is started by its path stops, or has had no other stage",
    [
      root(anyLine),
      pick("STAGE=prod", "STAGE=dev", "MAKEENV_PROFILE=ci", "OTHER=1"),
      way(pick([STARTS.path], ["$(MAKE)", STARTS.path]), pick("")),
    ],
    (files, words, how) => {
      const [atTheTop, fromRecipe] = bothWays(files, [], words, { ...how, givenAt: how.steps.length - 1 });
      const [name, value] = words.split("=");
      const isOtherStage = value === "prod" || value === "ci";
      if (isOtherStage)
        expect(fromRecipe).toMatchObject({ status: 2, out: "", err: expect.stringContaining(`${name} has changed`) });
      else expect(fromRecipe).toEqual(atTheTop);
    },
    0.3,
  );
}
