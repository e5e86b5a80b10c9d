// Lists of dotenv files in nested runs, and files that cannot be read again.
import { expect, test } from "bun:test";
import { API, builds, GNU_ONLY, PROD, project } from "../helpers/recursive-builds.ts";
import { bounded } from "../helpers/run-makeenv.ts";
import { directory } from "../helpers/scratch.ts";

const SHOW = "show:\n\t@echo $$DB $$URL $$OTHER\n";
const SERVICE = {
  ".makeenv": "MAKEENV_DOTENV = .env, .env.local",
  ".env": "DB=dev\nURL=pg/${DB}",
  ".env.test": "DB=test",
};
const BOTH = "MAKEENV_DOTENV=.env,.env.test";

/** The service, with these other files, and a first target that runs this recipe. */
const service = (recipe, others = {}) => ({ ...SERVICE, Makefile: `all:\n\t@${recipe}\n${SHOW}`, ...others });

/** The service, whose recipe builds the project in web, which has this list and this .env. */
const withWeb = (list, text, others) =>
  service("cd web && makeenv", {
    "web/.makeenv": `MAKEENV_DOTENV = ${list}`,
    "web/.env": text,
    "web/Makefile": SHOW,
    ...others,
  });

const RESTORE = 'restore:\n\t@echo "$$OTHER: $$(cat)"\n';

/** The service, in which a recipe pipes a dump to this command. The `first` recipe leads there. */
const restoring = (command, first = "makeenv deeper") => ({
  ...SERVICE,
  Makefile: `all:\n\t@${first}\ndeeper:\n\t@echo OTHER=dump | ${command}\n${RESTORE}`,
  "web/Makefile": RESTORE,
});

const FIFO = "mkfifo fifo; ln -s fifo link; echo DB=piped >fifo &";

const STAGES = { ".env.dev": "DB=dev\nA=dev", ".env.prod": "DB=prod" };
const ROOT_AND_API = {
  ...SERVICE,
  ".env.local": "OTHER=root",
  "api/.makeenv": "MAKEENV_DOTENV = .env, .env.local",
  "api/.env": "DB=api",
  "api/.env.local": "OWN=api",
  "api/.env.test": "DB=api-test",
};
const ALL = "$$DB $$OTHER $${OWN-unset}";

// biome-ignore format: a table
builds({
  "a recipe's list acts as if it had been given at the top": [
    [service(`makeenv show ${BOTH}`), "test pg/test"],
    [service("makeenv show MAKEENV_DOTENV=.env.test,.env"), "dev pg/dev"],
    [service(`makeenv show ${BOTH}`, { ".env.local": "DB=mine\nOTHER=goes" }), "test pg/test"],
    [service("makeenv show MAKEENV_DOTENV=.env", { ".env.local": "DB=mine" }), "dev pg/dev"],
    [service("makeenv show MAKEENV_DOTENV="), ""],
    [service(`URL=recipe makeenv show ${BOTH}`), "test recipe"],
    [service(`makeenv show ${BOTH}`, { ".env": "DB=dev\nURL=${URL:-pg/$DB}\nOTHER=${OTHER}x" }), "test pg/test x"],
    [service(`makeenv show ${BOTH}`), "shell pg/shell", "DB=shell makeenv"],
    [service(`makeenv show ${BOTH}`, { ".makeenv": "MAKEENV_DOTENV = .env\nURL ?= x" }), "test pg/test"],
    // So does one in a recipe's environment, even beneath a typed list.
    ...["makeenv", "makeenv MAKEENV_DOTENV=.env", "makeenv MAKEENV_DOTENV+=.env"].map((command) =>
      [project(SERVICE, [`${BOTH} $(MAKE) NEXT`, "$(MAKE) NEXT"], "$$URL"), "pg/test", command]),
    [project(SERVICE, "$(MAKE) NEXT", "$$URL"), "pg/dev", "MAKEENV_DOTENV=.env.test makeenv MAKEENV_DOTENV+=.env"],
    [project(SERVICE, ["$(MAKE) NEXT MAKEENV_DOTENV=.env,.env.tset", "$(MAKE) NEXT"], "$$DB"),
      { out: "dev\n", err: expect.stringMatching(/^.*\[missing-dotenv\]\n$/) }],
  ],
  "it is for the innermost project, and names files from where it was given": [
    [project(ROOT_AND_API, [`$(MAKE) NEXT ${BOTH}`, API, "$(MAKE) NEXT"], ALL), "test  unset"],
    ...[[`${API} ${BOTH}`], [API, `$(MAKE) NEXT ${BOTH}`, "$(MAKE) NEXT"]].map((recipes) =>
      [project(ROOT_AND_API, recipes, ALL), "api-test root unset"]),
    [project(ROOT_AND_API, [API, `cd .. && $(MAKE) NEXT ${BOTH}`], ALL), "test  unset"],
    [project({ ...SERVICE, "api/.env": "DB=api" }, [`$(MAKE) NEXT ${BOTH}`, API], "$$DB"), "test"],
    [project({ ...SERVICE, "api/.env": "DB=api" }, [`${API} MAKEENV_DOTENV=.env`, "cd .. && $(MAKE) NEXT"], "$$DB"), "api"],
    [project({ ".env": "DB=root", "api/.env": "DB=api" }, API, "$$DB"), "root", "MAKEENV_DOTENV=.env makeenv"],
  ],
  "the values of a file that cannot be read again last, at its place": [
    ...[
      ["/dev/stdin, .env.$(STAGE)", "", "prod piped"],
      [".env.$(STAGE), /dev/stdin", "", "piped piped"],
      [".env.$(STAGE), /dev/stdin", "export A = ${A}-$(STAGE)", "piped piped-prod"],
    ].map(([list, line, shown]) => [
      project({ ...STAGES, ".makeenv": `STAGE ?= dev\nMAKEENV_DOTENV = ${list}\n${line}` }, ["$(MAKE) NEXT", PROD, "$(MAKE) NEXT"], "$$DB $$A"),
      shown, "printf 'DB=piped\\nA=piped' | makeenv",
    ]),
    ...["rm .env", "rm .makeenv.local", "rm .env .makeenv.local"].map((command) => [
      project({
        ...STAGES, ".makeenv": "STAGE ?= dev\nMAKEENV_DOTENV = .env, .env.$(STAGE)\nexport B += $(STAGE)", ".env": "B=b",
        ".makeenv.local": "C = $(STAGE) c\nexport D = d\nMAKEENV_DOTENV += mine", mine: "E=e",
      }, [`${command}; $(MAKE) NEXT`, PROD], "$$DB $$B $(C) $$D $$E", "C = makefile"),
      { out: expect.stringMatching(/^prod b prod (prod|dev) c d e\n$/), err: "" },
    ]),
    [project({ ...STAGES, ".makeenv": "A = unread" }, ["makeenv NEXT", "makeenv NEXT"], "$(A) $$B $$DB", "A = makefile"), "a b dev",
      "printf 'A = a\\nexport B += b\\nMAKEENV_DOTENV = .env.dev' | MAKEENV_FILE=/dev/stdin makeenv"],
    [project({ ".makeenv": "STAGE ?= dev\nMAKEENV_DOTENV = /dev/stdin\nMAKEENV_PROFILE = $(STAGE)", ".makeenv.dev": "export DB=dev", ".makeenv.prod": "" },
      PROD, "$$DB"), "piped", "echo DB=piped | makeenv"],
    [project({}, ["echo DB=new | $(MAKE) NEXT", "$(MAKE) NEXT MAKEENV_DOTENV=/dev/stdin"], "$$DB"), "new",
      "echo DB=piped | makeenv MAKEENV_DOTENV=/dev/stdin"],
    [project({ "api/.makeenv": "A += api" }, ["cd api && makeenv NEXT", "makeenv NEXT"], "$(A)"), "piped api",
      "echo 'A = piped' | MAKEENV_FILE=/dev/stdin makeenv"],
    [project({ ".makeenv": "F ?= fifo\nMAKEENV_DOTENV = $(F)", ".makeenv.local": "F = file", file: "DB=file" }, "$(MAKE) NEXT", "$$DB"),
      "file", `${FIFO} makeenv`],
  ],
  "a file that is listed again beats this run's earlier files, and sets nothing else": [
    [withWeb(".env, ../.env.local", "DB=web\nURL=web/${DB}", { ".env.local": "DB=mine" }), "mine web/mine"],
    [withWeb(".env\nMAKEENV_DOTENV += ../.env.local", "OTHER=web", { ".env.local": "OTHER=my${OTHER}" }), "dev pg/dev myweb"],
    [withWeb("../.env.local, .env", "OTHER=web", { ".env.local": "OTHER=mine" }), "dev pg/dev web"],
    ...["../.env, .env", ".env, ../.env"].map((list) =>
      [withWeb(list, "OTHER=web", { ".env.local": "DB=mine" }), "mine pg/mine web"]),
    [{ ...withWeb(".env, ../.env", "OTHER=web"), Makefile: "all:\n\t@rm .env; cd web && makeenv" }, "dev pg/dev web"],
  ],
  "a pipe is known by what it is": [
    ...["makeenv show MAKEENV_DOTENV=/dev/stdin", "MAKEENV_DOTENV=-none,/dev/stdin makeenv show"].map((recipe) =>
      [service(`echo OTHER=inner | ${recipe}`), "inner", "echo OTHER=outer | makeenv MAKEENV_DOTENV=/dev/stdin"]),
    [service("echo export OTHER=inner | makeenv show MAKEENV_FILE=/dev/stdin"), "inner",
      "echo export OTHER=outer | makeenv MAKEENV_FILE=/dev/stdin"],
    [service("makeenv show MAKEENV_DOTENV=link"), "piped", `${FIFO} makeenv MAKEENV_DOTENV=fifo`],
    [withWeb(".env, ../link", "OTHER=web", { ".env": "URL=pg/${DB}" }), "piped pg/piped web", `${FIFO} MAKEENV_DOTENV=fifo makeenv`],
    ...["/dev/fd/0", "input"].map((path) =>
      [service(`makeenv show MAKEENV_DOTENV=.env,${path},.env.more`, { ".env.more": "OTHER=more" }), "piped pg/piped more",
        "ln -s /dev/stdin input; echo DB=piped | makeenv MAKEENV_DOTENV=.env,/dev/stdin"]),
  ],
  // Whether a deleted FIFO's inode is used again is up to the file system. Moving one has the same effect.
  "a FIFO at another path is a new one, whatever its inode": [
    ...["other", "new/fifo"].map((path) =>
      [service(`mkdir new; mv fifo ${path}; echo DB=new >${path} & makeenv show MAKEENV_DOTENV=${path}`), "new",
        `${FIFO} makeenv MAKEENV_DOTENV=fifo`]),
    [service("rm fifo; mkfifo other; echo DB=new >other & makeenv show MAKEENV_DOTENV=other"), "new",
      `${FIFO} makeenv MAKEENV_DOTENV=fifo`],
  ],
  "an inherited list leaves a recipe's pipe to make": [
    ...["makeenv MAKEENV_DOTENV=/dev/stdin", "MAKEENV_DOTENV=/dev/stdin makeenv", "makeenv MAKEENV_DOTENV=/dev/fd/0",
      "makeenv 'MAKEENV_DOTENV= .env, /dev/stdin'",
    ].map((command) => [restoring("makeenv restore"), "outer: OTHER=dump", `echo OTHER=outer | ${command}`]),
    ...["MAKEENV_DOTENV=/dev/stdin makeenv restore", "(cd web && makeenv)"].map((recipe) =>
      [restoring(recipe), "outer: OTHER=dump", "echo OTHER=outer | makeenv MAKEENV_DOTENV=/dev/stdin"]),
    [restoring("makeenv restore"), "outer: OTHER=dump", "echo OTHER=outer >saved; makeenv MAKEENV_DOTENV=/dev/stdin <saved"],
    [restoring("makeenv restore", "echo OTHER=own | makeenv deeper MAKEENV_DOTENV=.env,/dev/stdin"),
      "own: OTHER=dump", "echo OTHER=outer | makeenv MAKEENV_DOTENV=/dev/stdin"],
    [service("printf 'a\\nb\\n' | while read line; do makeenv show; done"), "outer\nouter",
      "echo OTHER=outer | makeenv MAKEENV_DOTENV=/dev/stdin"],
    [{ ...withWeb("", "OTHER=web"), Makefile: "all:\n\t@cd web && echo DB=dump | makeenv" }, "piped pg/piped",
      'echo DB=piped | makeenv MAKEENV_DOTENV="$PWD/.env,.env,/dev/stdin"'],
  ],
  "no file takes back what a pipe has given": [
    ...["makeenv show", ": | makeenv show", "makeenv show </dev/null", "makeenv show <Makefile"].map((recipe) =>
      [service(recipe), "piped pg/piped", "echo DB=piped | makeenv MAKEENV_DOTENV=.env,/dev/stdin"]),
    [service("makeenv show MAKEENV_DOTENV=.env,link,.env.more", { ".env.more": "OTHER=more" }), "piped pg/piped more",
      `${FIFO} makeenv MAKEENV_DOTENV=.env,fifo`],
    [service("makeenv show MAKEENV_DOTENV=link,.env,.env.more", { ".env": "DB=${DB:-dev}\nURL=${OTHER}", ".env.more": "OTHER=more" }),
      "piped more more", `${FIFO} makeenv MAKEENV_DOTENV=fifo,.env`],
    [{ ...withWeb(".env, /dev/stdin", "OTHER=web"), ".makeenv": "MAKEENV_DOTENV = /dev/stdin", Makefile: "all:\n\t@cd web && makeenv <../input", input: "OTHER=input" },
      "piped web", "echo DB=piped | makeenv"],
    ...["</dev/null", "< <(:)"].map((input) =>
      [service(`bash -c 'makeenv show MAKEENV_DOTENV=.env,/dev/stdin ${input}'`), "piped pg/piped", "echo DB=piped | makeenv MAKEENV_DOTENV=/dev/stdin"]),
  ],
});

// biome-ignore format: a table
builds({
  "a target's export of a list acts as the argument": [
    [project(SERVICE, ["$(MAKE) NEXT", "$(MAKE) NEXT"], "$$URL", `step0: export ${BOTH}`), "pg/test"],
  ],
}, GNU_ONLY);

test("a case that fails before its FIFO is read does not wait for the writer", () => {
  const command = "mkfifo fifo; timeout --foreground 30 sh -c 'echo DB=piped >fifo' || echo waited & exit 1";
  expect(bounded(command, { cwd: directory() })).toEqual({ status: 1, out: "", err: "" });
});
