// makeenv beneath tools that change its process, or that probe it.
import { afterAll, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { bounded, pathWith, shell, succeeded } from "../helpers/run-makeenv.ts";
import { directory, must, need, removeDirectories } from "../helpers/scratch.ts";

afterAll(removeDirectories);

for (const tool of [need("fakechroot"), `${need("faketime")} 2020-01-01`]) {
  test(`${tool} makeenv -n clean`, () => {
    const cwd = directory({ Makefile: "all:\n\t@echo built\nclean:\n\trm $(F)" });
    expect(shell(`${tool} "$MAKEENV" -n clean F=caf\xe9`, { cwd })).toEqual(succeeded("rm caf\xe9\n"));
  });
}

test("linked, an automake project keeps its dependency tracking", () => {
  const cwd = directory({
    "configure.ac": "AC_INIT(x,1)\nAM_INIT_AUTOMAKE(foreign)\nAC_PROG_CC\nAC_CONFIG_FILES(Makefile)\nAC_OUTPUT\n",
    "Makefile.am": "bin_PROGRAMS = x\n",
    "x.c": '#include "x.h"\nint main(void) { return STATUS; }\n',
    "x.h": "#define STATUS 1\n",
    ".makeenv": "all",
  });
  need("automake");
  must([need("autoreconf", "autoconf"), "--install"], { cwd });
  const script = "./configure && make && sleep 1 && echo '#define STATUS 0' >x.h && make && ./x";
  expect(bounded(script, { cwd, env: { PATH: pathWith("make") } }).status).toBe(0);
  expect(readFileSync(`${cwd}/config.log`, "latin1")).toContain("am_cv_CC_dependencies_compiler_type=gcc3");
});
