// What the README tells people who have had "include .env" in their makefile.
import { expect } from "bun:test";
import { read } from "./helpers/manual-pages.ts";
import { builds, GNU_ONLY, project } from "./helpers/recursive-builds.ts";

const [GUARD] = read("README").match(/\$\(if .*\$\(error .*/);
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
  ],
}, GNU_ONLY);
