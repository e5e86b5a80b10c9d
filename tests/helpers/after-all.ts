// What ends every run of the tests, of one suite or of all. bunfig.toml loads it.
import { afterAll } from "bun:test";
import { MISSING } from "./installed-makes.ts";
import { removeDirectories } from "./scratch.ts";

afterAll(() => {
  removeDirectories();
  if (MISSING.length > 0) console.log(`\nNot found, and so not tested: ${MISSING.join(", ")}`);
});
