// What the README tells people who have had "include .env" in their makefile.
import { expect } from "bun:test";
import { read } from "./helpers/manual-pages.ts";
import { API, builds, GNU_ONLY, project, rule, stops, withStages } from "./helpers/recursive-builds.ts";

const [NEEDS_FILE, GUARD] = read("README").match(/\$\(if .*\$\(error .*/g);
const [TEST_RULE] = read("README").match(/test: ; .*/);
const BUILT = { ".makeenv": "MAKEENV_DOTENV = .env", ".env": "DB_NAME=app\nURL=pg://h/${DB_NAME}" };
const QUERY = { ".makeenv": "MAKEENV_DOTENV = .env", ".env": 'URL="pg://h/db?a=1&b=2"' };
const SERVICE = { "api/.makeenv": "MAKEENV_DOTENV = .env", "api/.env": "DB=api" };
const files = (lines = "") => ({ ".makeenv": `MAKEENV_DOTENV = .env\n${lines}`, ".env": "DB=file\nTOKEN='a$b'" });

// biome-ignore format: a table
builds({
  "the README's points on moving from include hold": [
    [project(files(), [], "$$DB"), "stale", "DB=stale makeenv"],
    [project(files(), [], "$(DB)", "DB = x"), "x"],
    [project(files(), [], "$(DB)", "DB ?= x"), "file"],
    [project(files("export DB ?= x\nexport PORT ?= 1"), [], "$$DB $$PORT"), "file 1"],
    [project(files(), [], "$$TOKEN $(TOKEN)"), "a$b a"],
    [project(files(), ["$(MAKE) NEXT", "make NEXT"], "$$DB", GUARD), "file"],
    [project(files(), [], "$$DB", GUARD), { status: 2, out: "", err: expect.stringContaining("run makeenv") }, "make"],
    [project(withStages(), [], "$$DB", "STAGE := $(shell echo prod)"), stops("the makefile changes STAGE")],
    [{ ...QUERY, Makefile: rule('echo "$$URL"; echo $(URL); wait') }, "pg://h/db?a=1&b=2\npg://h/db?a=1"],
    [{ ...files(), Makefile: rule("printenv DB") }, "file"],
    [{ ...BUILT, Makefile: `test: DB_NAME = test\n${rule("echo $$URL", "test")}` }, "pg://h/app"],
    [{ ...BUILT, Makefile: `${TEST_RULE}\n${rule("echo $$URL", "check")}` }, "pg://h/test", "makeenv -s"],
    [project(files(), [], "$$DB", NEEDS_FILE), "file"],
    [project(files(), [], "$$DB", NEEDS_FILE), stops("there is no .env"), "rm .env; makeenv"],
    [project({ ...SERVICE, ".makeenv": "-k" }, API, "[$$DB]"), "[]"],
    [project({ ...SERVICE, ".makeenv": "MAKE = makeenv" }, API, "[$$DB]"), "[api]"],
  ],
}, GNU_ONLY);
