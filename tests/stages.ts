// One run, one stage: a reference, a dotenv list and a profile all go by the value that wins.
import { describe, expect } from "bun:test";
import fc from "fast-check";
import { gives, setsAndWarns, testCase } from "./helpers/case-tables.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { pick, property } from "./helpers/property.ts";
import { bounded, pathWith } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const DEFAULT = "STAGE ?= dev";
const LIST = "MAKEENV_DOTENV = .env.$(STAGE)";
const PROFILE = "MAKEENV_PROFILE = $(STAGE)";
const RECIPE = [DEFAULT, LIST, PROFILE].join("\n");

/** A project with two stages, each of which has one dotenv value that the other lacks. */
const project = (first, local = "", others = {}) => ({
  ".makeenv": first,
  ".makeenv.local": local,
  ".makeenv.dev": "SIZE = dev",
  ".makeenv.prod": "SIZE = prod",
  ".env.dev": "KEY=dev\nDEBUG=dev",
  ".env.prod": "KEY=prod\nCDN=prod",
  ...others,
});
const DEV = { STAGE: "dev", SIZE: "dev", KEY: "dev", CDN: undefined };
const PROD = { STAGE: "prod", SIZE: "prod", KEY: "prod", DEBUG: undefined };

setsAndWarns("one name chooses the stage", [
  [project(RECIPE), DEV],
  [project(RECIPE, "STAGE = prod"), PROD],
  [project(RECIPE, "STAGE = prod", { ".makeenv.prod": "STAGE = prod\nSIZE = prod" }), PROD],
  [project(`export ${RECIPE}`, "export STAGE=prod"), PROD],
  [project(RECIPE, "export STAGE=prod"), PROD, "", { STAGE: "dev" }],
  [project(RECIPE, "", { ".makeenv.dev": "STAGE = other\nSIZE = dev" }), DEV, "STAGE=dev"],
  [
    project(`${DEFAULT}\nexport S = $(STAGE)\nMAKEENV_PROFILE := $(S)`, "", { ".makeenv.prod": "STAGE = prod" }),
    { S: "prod" },
    "MAKEENV_PROFILE=prod",
  ],
]);

setsAndWarns(
  "an export that a macro beats changes nothing",
  [
    ...["=", ":=", "+="].map((operator) => [project(RECIPE, `export STAGE ${operator} prod`), DEV]),
    [project(`${DEFAULT}\nexport STAGE=prod\n${LIST}\n${PROFILE}`), DEV],
    ["A = 1\nexport A=2\nexport B=$A\nC := $(A)\nA += 3", { A: "1 3", B: "1", C: "1" }],
  ],
  /\[ignored-export\]$/,
);

setsAndWarns("but for makeenv's own settings, the last line wins", [
  [project(RECIPE, "export MAKEENV_PROFILE=prod"), { STAGE: "dev", SIZE: "prod" }],
  [project(RECIPE, "export MAKEENV_PROFILE ?= prod"), DEV],
  [project(RECIPE, "export MAKEENV_PROFILE += ci", { ".makeenv.ci": "CI = 1" }), { ...DEV, CI: "1" }],
]);

gives("and the macro that has lost does not reach the runs below", [
  [project("MAKEENV_MAKE ?= gmake4", "export MAKEENV_MAKE=make"), "", ""],
  [project("export MAKEENV_MAKE=gmake4", "MAKEENV_MAKE = make"), "", "MAKEENV_MAKE=make"],
  ["MAKEENV_QUIET = a\nexport MAKEENV_QUIET=b\nMAKEENV_QUIET ?= c", "", "MAKEENV_QUIET=b"],
  [project(".DEFAULT_GOAL = all", "export .DEFAULT_GOAL = check"), "", "check"],
  [project("G = all\n.DEFAULT_GOAL := $(G)", "export .DEFAULT_GOAL += check"), "", "G=all all check"],
  [project("MAKE = make", "export MAKE=none"), "", "MAKE=make"],
  [project("MAKEENV_OTHER = 1", "export MAKEENV_OTHER=2"), "", "MAKEENV_OTHER=1"],
]);

gives("nor does a ?= find its value", [["A = 1\nexport A=2\nA ?= 3", "", "A=1 A=1"]]);

setsAndWarns(
  "a profile that changes a name which chose the profiles gets a warning",
  [
    "MAKEENV_PROFILE = $(STAGE)",
    "MAKEENV_PROFILE := $(STAGE)",
    "export MAKEENV_PROFILE=$STAGE",
    "export MAKEENV_PROFILE=${STAGE}",
    "P := $(STAGE)\nMAKEENV_PROFILE = $(P)",
  ].flatMap((lines) => [
    [project(`${DEFAULT}\n${lines},release`, "", { ".makeenv.release": "STAGE = prod" }), { SIZE: "dev" }],
    [project(`${DEFAULT}\n${lines}`, "", { ".makeenv.dev": "STAGE = prod\nSIZE = dev" }), { SIZE: "dev" }],
  ]),
  /^\.makeenv:2: warning: STAGE chooses a file before \.makeenv\.\w+:1 changes it.* \[line-order\]$/,
);

setsAndWarns(
  "so does a name that is built from the dotenv file which it chose",
  [
    [project(`${DEFAULT}\n${LIST}`, "STAGE = $(KEY)2"), { KEY: "dev" }],
    [
      project(`${DEFAULT}\n${LIST}`, "export STAGE=${NEXT:-prod}", { ".env.prod": "NEXT=dev" }),
      { KEY: "dev" },
      "",
      { STAGE: "dev" },
    ],
  ],
  /^\.makeenv:2: warning: STAGE chooses a file before \.makeenv\.local:1 changes it.* \[line-order\]$/,
);

setsAndWarns(
  "a line that keeps the old stage gets its warning, though the new stage's profile adds to it",
  [[project(`${RECIPE}\nOUT := $(STAGE)`, "STAGE = prod", { ".makeenv.prod": "OUT += x" }), { OUT: "dev x" }]],
  /^\.makeenv:4: .* \[line-order\]$/,
);

const DEV_LIST = "MAKEENV_DOTENV = .env.dev";
const MIXED = { KEY: "prod", DEBUG: "dev" };

setsAndWarns(
  "a later file's list adds up with an earlier one, and gets a warning if a value remains",
  [
    ...["=", ":=", "?="].map((operator) => [project(DEV_LIST, `MAKEENV_DOTENV ${operator} .env.prod`), MIXED]),
    [project(DEV_LIST, "export MAKEENV_DOTENV=.env.prod"), MIXED],
    [project(DEV_LIST, "MAKEENV_DOTENV ="), { KEY: "dev" }],
    [project(`${DEV_LIST}\nDEBUG ?= x`, "MAKEENV_DOTENV = .env.prod"), MIXED],
    [project(DEV_LIST, "MAKEENV_DOTENV = .env.prod", { ".makeenv.p": "" }), MIXED, "MAKEENV_PROFILE=p"],
  ],
  /^\.makeenv\.local:1: warning: (?!.*=dev).* remains from \.env\.dev:\d; use \+= .* \[adds-up\]$/,
);

setsAndWarns("but not if none remains, or if the lists are meant to add up", [
  [project(DEV_LIST, "MAKEENV_DOTENV += .env.prod"), MIXED],
  [project(DEV_LIST, "MAKEENV_DOTENV := $(MAKEENV_DOTENV), .env.prod"), MIXED],
  [project(`${DEV_LIST}\nMAKEENV_DOTENV = .env.prod`), MIXED],
  [project(`${DEV_LIST}\nMAKEENV_DOTENV = .env.prod`, "A = 1"), MIXED],
  [project(DEV_LIST, "MAKEENV_DOTENV = .env.dev, .env.prod"), MIXED],
  [{ ...project("", "MAKEENV_DOTENV = .env.prod"), own: "DEBUG=dev" }, MIXED, "", { MAKEENV_DOTENV: "own" }],
  [project(DEV_LIST, "MAKEENV_DOTENV = .env.prod\nexport DEBUG=0"), { DEBUG: "0" }],
  [project(DEV_LIST, "MAKEENV_DOTENV = .env.prod"), { KEY: "prod" }, "DEBUG=0"],
  [project(DEV_LIST, "MAKEENV_DOTENV = .env.prod"), { KEY: "dev" }, "MAKEENV_DOTENV=.env.dev"],
  [project(`A = 1\n${DEV_LIST}`, "MAKEENV_DOTENV = .env.prod", { ".env.dev": "KEY=dev" }), { KEY: "prod" }],
]);

/** These lines, and then a list of two dotenv files. */
const aboveList = (lines, first, second = "", local = "") =>
  project(`${lines}\nMAKEENV_DOTENV = .env, .env.local`, local, { ".env": first, ".env.local": second });

setsAndWarns(
  "a default above the list beats a dotenv file, with a warning",
  [
    ...["PORT ?= 8090", "export PORT ?= 8090"].map((line) => [aboveList(line, "PORT=8190"), { PORT: "8090" }]),
    [aboveList("PORT ?= 8090", "PORT=8090", "PORT=8190"), { PORT: "8090" }],
    [aboveList("PORT ?= 8090", "PORT=8190", "", "PORT += 1"), { PORT: "8090 1" }],
    [aboveList("PORT ?=\nexport A=$(PORT)", "PORT=8190"), { PORT: "" }],
    [aboveList("PORT ?= $(shell port)", "PORT=8190"), { PORT: "$(shell port)" }],
    [project("PORT ?= 8090", "MAKEENV_DOTENV = .env", { ".env": "PORT=8190" }), { PORT: "8090" }],
    [project(`MODE ?= dev\n${RECIPE}`, "", { ".env.dev": "MODE=8190" }), { MODE: "dev" }],
    [
      project(`${DEFAULT}\nF = .env, .env.$(STAGE)\nMAKEENV_DOTENV = $(F)`, "", { ".env": "STAGE=prod" }),
      { STAGE: "dev" },
    ],
    ...["", "STAGE=dev"].map((text) => [
      project(`${DEFAULT}\nMAKEENV_DOTENV = .env, .env.$(STAGE)`, "", { ".env": "STAGE=prod", ".env.dev": text }),
      { STAGE: "dev" },
    ]),
  ],
  /^\.makeenv:1: warning: (?!.*8190)this default for \w+ comes first, and so beats \.env\S*:1; .* \[line-order\]$/,
);

describe("that does not depend on where the files are", () => {
  for (const list of [
    ".env, .env.$(STAGE)",
    "$(CURDIR)/.env, $(CURDIR)/.env.$(STAGE)",
    "../../dev/app/.env, .env.$(STAGE)",
  ]) {
    const file = {
      "dev/app/.makeenv": `${DEFAULT}\nMAKEENV_DOTENV = ${list}`,
      "dev/app/.env": "STAGE=prod",
      "dev/app/d/Makefile": "all:",
    };
    testCase({ file }, () => {
      const { err } = bounded('cd dev/app/d; MAKEENV_SEARCH=1 "$MAKEENV"', { cwd: directory(file) });
      expect(err).toMatch(/^.* this default for STAGE comes first, .* \[line-order\]\n$/);
    });
  }
});

const RENAMES = { ".env.dev": "STAGE=development" };

setsAndWarns("but not for an equal value, a value that would win anyway, or the name that chose the file", [
  [aboveList("PORT ?= 8090", "PORT=8090"), { PORT: "8090" }],
  [aboveList("PORT ?= 8090", "PORT=8190", "PORT=8090"), { PORT: "8090" }],
  [aboveList("DIR ?= $(HOME)/x", "DIR=${HOME}/x"), { DIR: "/home/me/x" }],
  ...["PORT = 8090", "export PORT=8090", "PORT = 8090\nPORT ?= 1"].map((lines) => [
    aboveList(lines, "PORT=8190"),
    { PORT: "8090" },
  ]),
  [aboveList("PORT ?= 8090", "PORT=8190"), { PORT: "1" }, "", { PORT: "1" }],
  [aboveList("PORT ?= 8090", "PORT=8190"), { PORT: "1" }, "PORT=1"],
  [aboveList("PORT ?= 8090", "PORT=8190", "", "PORT = 1"), { PORT: "1" }],
  [project(RECIPE, "", RENAMES), { STAGE: "dev" }],
  [project(`${DEFAULT}\nF := .env.$(STAGE)\nMAKEENV_DOTENV = $(F)`, "", RENAMES), { STAGE: "dev" }],
  [
    project(`${DEFAULT}\n${PROFILE}`, "", { ".makeenv.dev": "MAKEENV_DOTENV = keys", keys: "STAGE=development" }),
    { STAGE: "dev" },
  ],
]);

/** The first dotenv file has these lines, which choose the second. */
const chosenByDotenv = (first, second) =>
  project(`MAKEENV_DOTENV = .env\n${LIST}`, "", { ".env": first, ".env.dev": `KEY=dev\n${second}` });

setsAndWarns("a file may change a name that chose it, if the line that uses the name comes to the same", [
  [chosenByDotenv("STAGE=${APP_ENV:-dev}", "APP_ENV=dev"), { STAGE: "dev", KEY: "dev" }],
  [chosenByDotenv("STAGE=${APP_ENV:-${OTHER:-dev}}", "APP_ENV=\nSTAGE=dev"), { STAGE: "dev", KEY: "dev" }],
]);

setsAndWarns(
  "but not if it does not",
  [
    chosenByDotenv("STAGE=${APP_ENV:-dev}", "APP_ENV=prod"),
    chosenByDotenv("STAGE=${STAGE:-${APP_ENV:-dev}}", "APP_ENV=prod"),
    chosenByDotenv("STAGE=${APP_ENV:-dev}\nLABEL=${APP_ENV}", "APP_ENV=dev"),
  ].map((files) => [files, { STAGE: "dev" }]),
  /^\.env:\d: warning: APP_ENV chooses a file before \.env\.dev:2 changes it.* \[line-order\]$/,
);

setsAndWarns("a personal file that names the stage beats the stage's file, if it is listed twice", [
  [
    project("MAKEENV_DOTENV = .env, .env.local\nMAKEENV_DOTENV = .env.$(STAGE), .env.local", "", {
      ".env": "STAGE=dev",
      ".env.local": "STAGE=prod\nKEY=mine",
    }),
    { KEY: "mine", CDN: "prod", DEBUG: undefined },
  ],
]);

setsAndWarns(
  "a list that uses a name from one of its own files gets one warning",
  [[project("MAKEENV_DOTENV = .env, .env.$(MODE)", "", { ".env": "MODE=dev" }), { MODE: "dev", KEY: undefined }]],
  /^\.makeenv:1: warning: MAKEENV_DOTENV uses MODE before \.env:1 sets it; load that file .* \[line-order\]$/,
);

setsAndWarns(
  "a later default chooses the file, though that file then sets the same name",
  [
    [
      project(`${LIST}\nexport TAG = $(STAGE)`, DEFAULT, { ".env.dev": "STAGE=dev\nKEY=dev" }),
      { TAG: "dev", KEY: "dev" },
    ],
  ],
  /\[line-order\]$/,
);

const SHOW = "all:\n\t@echo $(STAGE) $$STAGE $(SIZE) $$KEY $$DEBUG $$CDN $$BUCKET $(TAG)";

/** Files in which a run with the text `above` has a recipe that builds the project in api. */
function below(above, recipe, files) {
  const inApi = Object.entries({ ...files, Makefile: SHOW }).map(([path, text]) => [`api/${path}`, text]);
  return { ".makeenv": above, Makefile: `all:\n\t@cd api && ${recipe}`, ...Object.fromEntries(inApi) };
}

const stageLine = pick(DEFAULT, DEFAULT, "STAGE = dev", "STAGE := dev", "export STAGE ?= dev", "export STAGE=dev", "");
const spelt = (name, start) =>
  pick(
    ...[`${name} = ${start}$(STAGE)`, `${name} = ${start}$(STAGE)`, `export ${name}=${start}\${STAGE}`],
    ...[`${name} := ${start}$(STAGE)`, `export ${name}=${start}$STAGE`],
  );
const changesStage = pick(
  "STAGE = prod",
  "STAGE := prod",
  "STAGE ?= prod",
  "export STAGE=prod",
  "export STAGE ?= prod",
);
const perhaps = (lines) => fc.oneof(pick(""), pick(""), lines);
const generated = fc
  .record({
    stage: stageLine,
    list: spelt("MAKEENV_DOTENV", ".env,.env."),
    profile: fc.tuple(spelt("MAKEENV_PROFILE", ""), pick("", ",release", "\nMAKEENV_PROFILE += release")),
    tag: spelt("TAG", ""),
    local: fc.oneof(pick(""), changesStage, changesStage, pick("MAKEENV_DOTENV = .env.prod")),
    release: perhaps(changesStage),
    dev: perhaps(changesStage),
    dotenv: perhaps(pick("STAGE=prod\n")),
  })
  .map(({ stage, list, profile, tag, local, release, dev, dotenv }) =>
    project([stage, list, profile.join(""), tag].join("\n"), local, {
      ".makeenv.release": release,
      ".makeenv.dev": `SIZE = dev\n${dev}`,
      ".env": `${dotenv}BUCKET=\${STAGE}`,
    }),
  );
// The recipe builds another directory's project, or the same one again.
const nesting = fc.option(
  fc.tuple(fc.option(stageLine, { freq: 2 }), pick("makeenv", "makeenv", "STAGE=prod makeenv", "makeenv STAGE=prod")),
  { freq: 2 },
);

function nest(files, nested) {
  if (!nested) return { ...files, Makefile: SHOW };
  const [above, recipe] = nested;
  if (above !== null) return below(above, recipe, files);
  return { ...files, Makefile: `outer:\n\t@${recipe} all\n${SHOW}` };
}

/** The messages that stop a build because a line chooses files by STAGE before it has a value. */
const TELLS_OF_NO_STAGE = [
  /STAGE is not set/,
  /cannot work out the profile '\$\(STAGE\)/,
  /STAGE chooses '\.env\.(\$\(STAGE\))?', but there is no such file/,
];

/** The messages that tell of two stages in one build, each with the name or the file that is at fault. */
const TELLS_OF_TWO_STAGES = [
  /(STAGE chooses a file before|uses STAGE before|sets STAGE in a circle|default for STAGE comes first).*\[line-order\]$/m,
  /of a parent make beats this export of STAGE.*\[ignored-export\]$/m,
  /remains from \.env.*\[adds-up\]$/m,
];

for (const [name, make] of MAKES) {
  const env = { MAKEENV_MAKE: make, PATH: pathWith("makeenv") };
  const build = (files, command = "makeenv -s") => {
    const { out, err } = bounded(command, { cwd: directory(files), env });
    return { stages: [...new Set(out.match(/\w+/g))], warnings: err.match(/(?<=\[).*(?=\]$)/gm) ?? [], err };
  };

  describe(`${name} in a nested run`, () => {
    // biome-ignore format: a table
    for (const [above, recipe, lines, local, stages, warnings] of [
      [DEFAULT, "makeenv", LIST, "export STAGE=prod", ["dev"], ["ignored-export"]],
      [DEFAULT, "makeenv", LIST, "export STAGE += dev", ["dev"], ["ignored-export"]],
      [DEFAULT, "makeenv", `export STAGE=prod\n${LIST}\n${PROFILE}`, "", ["dev"], ["ignored-export"]],
      [DEFAULT, "makeenv", LIST, "export STAGE=dev", ["dev"], []],
      [DEFAULT, "makeenv", `export ${DEFAULT}\n${LIST}`, "export STAGE=dev", ["dev"], []],
      [DEFAULT, "makeenv", LIST, "STAGE = prod", ["prod"], []],
      [DEFAULT, "STAGE=test makeenv", LIST, "STAGE = prod", ["prod"], []],
      [DEFAULT, "makeenv", RECIPE, "export STAGE=prod", ["prod"], []],
      [`export ${DEFAULT}`, "makeenv", LIST, "export STAGE=prod", ["prod"], []],
      [DEFAULT, "makeenv STAGE=prod", LIST, "export STAGE=other", ["prod"], []],
      [DEFAULT, "STAGE=prod makeenv", RECIPE, "", ["prod"], []],
      [DEFAULT, "STAGE=prod makeenv", LIST, "", ["prod"], []],
      // bmake exports a macro as it is written.
      ["S = dev\nSTAGE = $(S)", "makeenv", LIST, "", make === "bmake" ? ["dev", "S"] : ["dev"], []],
      ["STAGE != echo dev", "makeenv", LIST, "", ["dev"], []],
      ["MAKEENV_PROFILE =", "makeenv", "export MAKEENV_PROFILE=prod", "", ["prod"], []],
    ]) {
      const file = below(above, recipe, project(lines, local));
      testCase({ file, command: recipe }, () => expect(build(file)).toMatchObject({ stages, warnings }));
    }
  });

  property(
    `a recipe of ${make} sees the values of one stage only, unless makeenv says why not`,
    [generated, nesting, pick("makeenv -s", "makeenv -s", "STAGE=prod makeenv -s", "makeenv -s STAGE=prod")],
    (files, nested, command) => {
      const { stages, err } = build(nest(files, nested), command);
      fc.pre(!TELLS_OF_NO_STAGE.some((message) => message.test(err)));
      const isTold = TELLS_OF_TWO_STAGES.some((message) => message.test(err));
      if (!isTold) expect({ stages, err }).toEqual({ stages: [expect.stringMatching(/^(dev|prod)$/)], err });
    },
    0.5,
  );
}
