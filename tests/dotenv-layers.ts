// A reference in a dotenv file gets the value that recipes get, if another file sets the name later.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { setsAndWarns } from "./helpers/case-tables.ts";
import { exported, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { join, list, pick, property } from "./helpers/property.ts";
import { makeenv, succeeded } from "./helpers/run-makeenv.ts";
import { directory, must } from "./helpers/scratch.ts";

const LIST = "MAKEENV_DOTENV = .env, .env.local";
const ENV = "HOST=localhost\nURL=pg://${HOST}/app";
const MINE = { URL: "pg://mybox/app" };

/** The two dotenv files, the lines below their list, and .makeenv.local. */
const project = (first, second = "", below = "", local = "") => ({
  ".env": first,
  ".env.local": second,
  ".makeenv": `${LIST}\n${below}`,
  ".makeenv.local": local,
});
const UNLISTED = { ".env": ENV, ".env.local": "HOST=mybox" };

setsAndWarns("a reference follows any later file", [
  [project(ENV, "HOST=mybox"), MINE],
  ...["HOST = mybox", "HOST := mybox", "export HOST=mybox", "HOST = my$(B)\nB = box"].flatMap((lines) => [
    [project(ENV, "HOST=other", lines), MINE],
    [project(ENV, "HOST=other", "", lines), MINE],
  ]),
  [{ ...project(ENV, "", "", "MAKEENV_DOTENV += .env.mine"), ".env.mine": "HOST=mybox" }, MINE],
  [{ ...project(ENV), ".makeenv.p": "HOST = mybox" }, MINE, "MAKEENV_PROFILE=p"],
  [project("URL=pg://${HOST}/app", "", "HOST ?= mybox"), MINE],
  [project(ENV, "", "HOST += x"), { URL: "pg://localhost x/app" }],
  [project(ENV, "HOST="), { URL: "pg:///app" }],
  [project(ENV, "HOST='a$b'"), { URL: "pg://a$b/app" }],
  [project(ENV, "", "HOST = a$$b"), { URL: "pg://a$b/app" }],
  [project("URL=pg://${HOST}/app\nHOST=localhost", "HOST=mybox"), MINE],
  [UNLISTED, MINE, "MAKEENV_DOTENV=.env,.env.local"],
  [UNLISTED, MINE, "", { MAKEENV_DOTENV: ".env,.env.local" }],
  [{ ".env": ENV, ".makeenv": "HOST = mybox" }, MINE, "MAKEENV_DOTENV=.env"],
  [
    { ".makeenv": `STAGE ?= dev\n${LIST}`, ".env": "BUCKET=app-${STAGE}", ".makeenv.local": "STAGE = prod" },
    { BUCKET: "app-prod" },
  ],
  [{ ".makeenv": `HOST = $(H)\n${LIST}\nH = mybox`, ".env": ENV }, MINE],
]);

setsAndWarns(
  "however it is spelt, and whether or not the name is set by then",
  ["$HOST", "${HOST}", '"${HOST:-x}"', "${HOST-x}", "${HOST:+$HOST}"].flatMap((reference) =>
    ["", "HOST=localhost\n"].map((above) => [project(`${above}A=${reference}`, "HOST=mybox"), { A: "mybox" }]),
  ),
);

setsAndWarns("so does all that is built on it", [
  [project(`${ENV}\nA=$URL?a`, "HOST=mybox\nB=${A}b"), { A: "pg://mybox/app?a", B: "pg://mybox/app?ab" }],
  [project(ENV, "HOST=mybox", "export A=$URL\nB := $(URL)"), { A: MINE.URL, B: MINE.URL }],
  [project(ENV, "HOST=my${B}", "", "B = box"), MINE],
  [{ ...UNLISTED, ".makeenv": "export A = $(URL)", ".makeenv.local": LIST }, { A: MINE.URL }],
]);

setsAndWarns("these stay as they are, in silence", [
  [project(`${ENV}\nHOST=other`), { URL: "pg://localhost/app" }],
  [project(`${ENV}\nHOST=other`, "", "export A=$URL\nMAKEENV_DOTENV += .env"), { A: "pg://localhost/app" }],
  [project("A=${HOST:-x}\nHOST=other"), { A: "x" }],
  [project("A=a\nA=${A}b\nB=$A", "A=${A}c"), { A: "abc", B: "abc" }],
  [project(ENV, "HOST=mybox"), { URL: "pg://shell/app" }, "", { HOST: "shell" }],
  [project(ENV, "HOST=mybox", "HOST = macro"), { URL: "pg://typed/app" }, "HOST=typed"],
  [project(ENV, "HOST=other", "HOST ?= x", "export HOST ?= y"), { URL: "pg://other/app" }],
  [{ ...UNLISTED, ".makeenv": `HOST = macro\n${LIST}` }, { URL: "pg://macro/app" }],
]);

const SAVES = "DB=app\nBASE=${DB}";

setsAndWarns("a line keeps a value that a later file builds on, and the other lines follow", [
  [project(SAVES, "DB=${BASE}_test"), { BASE: "app", DB: "app_test" }],
  [project("BASE=${DB}", "DB=${BASE}_test"), { BASE: "", DB: "_test" }],
  [project(SAVES, "", "", "DB = $(BASE)_test"), { BASE: "app", DB: "app_test" }],
  [project(`${SAVES}\nURL=pg:///$DB`, "DB=${BASE}_test"), { BASE: "app", URL: "pg:///app_test" }],
  [project("DB=app\nH=a\nBASE=$H/$DB", "DB=${BASE}_test\nH=b"), { BASE: "b/app", DB: "b/app_test" }],
  [project(SAVES, "", "export A = $(DB)", "export DB = $(BASE)_test"), { BASE: "app", A: "app_test" }],
  [project("N=a\nDB=$N\nBASE=$DB", "DB=${BASE}_test\nN=$DB"), { BASE: "a", DB: "a_test", N: "a_test" }],
  [project("N=a\nDB=$N\nBASE=$DB", "DB=$BASE\nN=b"), { BASE: "b", DB: "b" }],
]);

setsAndWarns(
  "the order within one dotenv file still gets its warning",
  [[project("A=${H}\nH=1", "B=2"), { A: "" }]],
  /^\.env:1: warning: A uses H before line 2 sets it; move this line below that one \[line-order\]$/,
);

setsAndWarns(
  "a value that only make can know is not followed, and the warning shows no value",
  ["HOST != hostname", "HOST = $(OWN)"].map((line) => [project(ENV, "", line), { URL: "pg://localhost/app" }]),
  /^\.env:2: warning: (?!.*localhost).* the HOST that \.makeenv:2 sets.* \[line-order\]$/,
);

const IMAGE = "IMAGE=app:${TAG:-latest}";
const TAG = "TAG := $(shell git describe)";

setsAndWarns("there is no such warning for a line whose value nothing gets", [
  [project(IMAGE, "", TAG), {}, "IMAGE=typed"],
  [project(`${IMAGE}\nA=$IMAGE`, "", TAG), { A: "typed" }, "IMAGE=typed"],
  [project(IMAGE, "", TAG), { IMAGE: undefined }, "", { IMAGE: "shell" }],
  [project("IMAGE=app:$TAG", "", TAG), { IMAGE: undefined }, "", { IMAGE: "shell" }],
  [project(`${IMAGE}\nIMAGE=later`, "", TAG), { IMAGE: "later" }],
  [project(`${IMAGE}\nA=$IMAGE`, "IMAGE=later", TAG), { A: "later" }],
  [project(IMAGE, "", `${TAG}\nIMAGE = later`), { IMAGE: "later" }],
  [project(IMAGE, "", TAG, "export IMAGE=later"), { IMAGE: "later" }],
  [project("", "", `export ${IMAGE}`, `${TAG}\nexport IMAGE=later`), { IMAGE: "later" }],
  [project("", "", `export ${IMAGE.replace("=", "?=")}`, TAG), {}, "", { IMAGE: "shell" }],
  [project("IMAGE=${TAG}\nTAG=1", "IMAGE=later"), { IMAGE: "later" }],
]);

setsAndWarns(
  "it stays where the value counts",
  [
    project(IMAGE, "", TAG),
    project(IMAGE, "IMAGE=${IMAGE}-x", TAG),
    project(`${IMAGE}\nA=$IMAGE\nIMAGE=later`, "", TAG),
    project(IMAGE, "", `${TAG}\nIMAGE += x`),
    ...["-I $(IMAGE)", "MAKEFLAGS += -I$(IMAGE)", "MAKEENV_DOTENV := .env.$(IMAGE)"].map((line) =>
      project(IMAGE, "", `${TAG}\n${line}\nIMAGE = app:latest`),
    ),
    project(IMAGE, "", `${TAG}\nIMAGE := $(strip $(IMAGE))`),
    project(IMAGE, "", `${TAG}\nIMAGE != echo later`),
  ].map((files) => [files, {}]),
  /^\.env:1: warning: .* the TAG that \.makeenv:2 sets.* \[line-order\]$/,
);

for (const [name, make] of MAKES) {
  test(`a recipe of ${name} sees what Bun's own loader gives`, () => {
    const files = {
      ".env": `${ENV}\nSTAGE=none\nBUCKET=app-$STAGE\nPORT=80\nSELF=http://$HOST:\${PORT}`,
      ".env.production": "STAGE=prod\nPORT=443",
      ".env.local": "HOST=mybox",
      ".makeenv": "MAKEENV_DOTENV = .env, .env.production, .env.local",
      Makefile: "all:\n\t@echo $$URL $$BUCKET $$SELF",
      "show.js": "console.log(process.env.URL, process.env.BUCKET, process.env.SELF);",
    };
    const loaded = must([process.execPath, "show.js"], { cwd: directory(files), env: { NODE_ENV: "production" } });
    expect(loaded).toBe("pg://mybox/app app-prod http://mybox:443\n");
    expect(makeenv(files, [], { MAKEENV_MAKE: make })).toEqual(succeeded(loaded));
  });
}

// A value refers only to the names before its own, so make finds no circle. Within one file the lines are
// in that order too, since there a dotenv file goes in order, and make does not.
const NAMES = ["A", "B", "C", "D"];
const valueFor = (index) =>
  join(fc.oneof(pick("x", "y", "/", "1"), pick("-", ...NAMES.slice(0, index).map((name) => `\${${name}}`))), 3);
const layer = fc
  .tuple(
    ...NAMES.map((name, index) =>
      fc.option(
        valueFor(index).map((value) => `${name}=${value}\n`),
        { freq: 2 },
      ),
    ),
  )
  .map((lines) => lines.join(""));

property(
  "layers of dotenv files, and a .makeenv.local after them, give what make's own include gives",
  [list(layer, 4, 2), layer, pick("one list", "a list each", "typed")],
  (layers, local, listed) => {
    const paths = layers.map((_, index) => `.env.${index}`);
    const lists = { "one list": [paths], "a list each": paths, typed: [] }[listed];
    const files = {
      ...Object.fromEntries(paths.map((path, index) => [path, layers[index]])),
      ".makeenv": lists.map((some) => `MAKEENV_DOTENV += ${some}\n`).join(""),
      ".makeenv.local": local.replace(/^\w/gm, "export $&"),
      Makefile: `include ${paths.join(" ")} .makeenv.local\nall:\n\t@echo ${NAMES.map((name) => `[$(${name})]`).join("")}`,
    };
    const made = plan(files, listed === "typed" ? [`MAKEENV_DOTENV=${paths}`] : []);
    const values = NAMES.map((name) => `[${exported(made)[name] ?? ""}]`).join("");
    expect([`${values}\n`, made.warnings]).toEqual([must(["make"], { cwd: directory(files) }), []]);
  },
  4,
);
