// tests/installcheck.sh itself: it passes with each shell and make, and it can fail.
import { afterAll, expect, test } from "bun:test";
import { readdirSync, symlinkSync } from "node:fs";
import { directory, MAKEENV, need, ROOT, removeDirectories, run, SYSTEM_PATH } from "../helpers/scratch.ts";

afterAll(removeDirectories);

const SCRIPT = `${ROOT}/tests/installcheck.sh`;

for (const [shell, ...words] of [["dash"], ["bash"], ["busybox", "sh"]]) {
  for (const make of ["make", "bmake"]) {
    test(`it passes under ${shell}, with ${make} as the system's make`, () => {
      const bin = directory();
      symlinkSync(need(make), `${bin}/make`);
      const result = run([need(shell), ...words, SCRIPT, MAKEENV], { env: { PATH: `${bin}:${SYSTEM_PATH}` } });
      expect(result).toEqual({ status: 0, out: expect.stringMatching(/^\d\d passed, 0 failed\n$/), err: "" });
    });
  }
}

/** The environment in which make is a script that runs this command. */
const withMake = (command) => ({ PATH: `${directory({ make: `#!/bin/sh\nexec ${command}` })}:${SYSTEM_PATH}` });

test("it passes with a make that runs recipes under sh -e, as FreeBSD's does", () => {
  const shell = '.SHELL: name=sh path=/bin/sh hasErrCtl=yes check="set -e" ignore="set +e" errFlag=e';
  const env = withMake(`${need("bmake")} -m ${directory({ "sys.mk": `${shell}\n` })} "$@"`);
  const cwd = directory({ Makefile: "all:\n\t@false; true" });
  expect(run(["sh", "-c", "make"], { cwd, env }).out).toContain("Error code 1");
  const out = expect.stringMatching(/^\d\d passed, 0 failed\n$/);
  expect(run(["sh", SCRIPT, MAKEENV], { env })).toEqual({ status: 0, out, err: "" });
});

test("with a make that ignores -j, as pdpmake does, the job pool counts as neither passed nor failed", () => {
  const passed = (out) => Number(out.match(/(\d+) passed/)[1]);
  const { status, out } = run(["sh", SCRIPT, MAKEENV], { env: withMake(`${need("make")} "$@" -j1`) });
  expect(out).toMatch(/^skipped: .*job pool.*\n\d\d passed, 0 failed, 1 skipped\n$/);
  expect([status, passed(out)]).toEqual([0, passed(run(["sh", SCRIPT, MAKEENV]).out) - 1]);
});

test("it fails for plain make, says what it expected, and leaves nothing behind", () => {
  const TMPDIR = directory();
  const { status, out } = run(["sh", SCRIPT, need("make")], { env: { TMPDIR } });
  expect(out).toContain("FAILED: a dotenv file\n  expected: [a b] []\n  got:      [] []\n");
  expect(out).toMatch(/\n\d passed, \d\d failed\n$/);
  expect([status, readdirSync(TMPDIR)]).toEqual([1, []]);
});

test("it refuses a path that has no program", () => {
  for (const args of [[], ["/none"], ["/"]]) {
    const err = expect.stringMatching(/^installcheck.sh: no program at .*\n$/);
    expect(run(["sh", SCRIPT, ...args])).toEqual({ status: 2, out: "", err });
  }
});
