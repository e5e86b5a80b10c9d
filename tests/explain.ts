// MAKEENV_EXPLAIN. That any explanation replays exactly is among the properties.
import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { VERSION } from "../makeenv.ts";
import { GNU_MAKE } from "./helpers/installed-makes.ts";
import { makeenv, pathWith, shell, succeeded } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, run } from "./helpers/scratch.ts";

const FILES = {
  Makefile: "all:\n\t@touch ran",
  ".makeenv": "-kj4\nCC ?= clang\nexport TOKEN='a b'\nall",
  ".makeenv.local": "CC += -m32",
  ".makeenv.ci": "",
  ".makeenv.asan": "",
  ".makeenv.asan~": "",
  ".makeenv.asan.swp": "",
};

test("1 prints where every setting came from, and runs nothing", () => {
  const cwd = directory(FILES);
  const env = { MAKEENV_EXPLAIN: "1", CC: "gcc", MAKEFLAGS: "--jobserver-auth=3,4" };
  const { status, out, err } = run([MAKEENV, "V=1", "-s"], { cwd, env });
  expect([status, err, existsSync(`${cwd}/ran`)]).toEqual([0, "", false]);
  expect(out.replace(/(NESTED|ORIGINS)=.+/g, "$1=ID")).toBe(`# makeenv ${VERSION}
# files: .makeenv, .makeenv.local
# profiles: asan, ci
# make: ${GNU_MAKE} (the default)
# dialect: gnu (from the name make)
# .makeenv:1: option -kj4 (job count left out: a jobserver is inherited)
# .makeenv:2: macro CC ?= clang (already set)
# .makeenv:3: export TOKEN = a b
# .makeenv:4: target all
# .makeenv.local:1: macro CC += -m32
# arguments: macro V=1
# arguments: option -s
export MAKEENV_OLD_0_0_CC=gcc
export CC='gcc -m32'
export TOKEN='a b'
export MAKEFLAGS='--jobserver-auth=3,4 CC=gcc\\ -m32'
export MAKEENV_NESTED=ID
export MAKEENV_ORIGINS=ID
exec make -k -s V=1 all
`);
});

test("trace prints the same to standard error, then runs make", () => {
  const cwd = directory(FILES);
  const { out } = run([MAKEENV], { cwd, env: { MAKEENV_EXPLAIN: "1" } });
  expect(run([MAKEENV], { cwd, env: { MAKEENV_EXPLAIN: "trace" } })).toEqual({ status: 0, out: "", err: out });
  expect(existsSync(`${cwd}/ran`)).toBe(true);
});

test("0 is off", () => {
  const cwd = directory(FILES);
  expect(run([MAKEENV], { cwd, env: { MAKEENV_EXPLAIN: "0" } })).toEqual(succeeded(""));
  expect(existsSync(`${cwd}/ran`)).toBe(true);
});

test("warnings are still given", () => {
  const { out, err } = makeenv({ ".makeenv": "A = 'x'" }, [], { MAKEENV_EXPLAIN: "1" });
  expect([out.includes("warning"), err]).toEqual([
    false,
    expect.stringMatching(/^makeenv: \.makeenv:1: warning: .*\n$/),
  ]);
});

test("a file may ask for it", () => {
  expect(makeenv({ ".makeenv": "all\nexport MAKEENV_EXPLAIN=1" }).out).toContain("\n# .makeenv:1: target all\n");
});

test("a pass-through says why it is one", () => {
  const { out } = makeenv({}, ["a b", "-k"], { MAKEENV_EXPLAIN: "1" });
  expect(out).toContain("# files: none (there is no .makeenv here)\n");
  expect(out).toEndWith("\nexec make 'a b' -k\n");
  expect(makeenv(FILES, [], { MAKEENV_EXPLAIN: "1", MAKEENV_FILE: "" }).out).toContain("(MAKEENV_FILE is empty)");
});

test("the script goes round a link named make", () => {
  const { out } = makeenv({}, [], { MAKEENV_EXPLAIN: "1", PATH: pathWith("make") });
  expect(out).toEndWith(`\nexec ${GNU_MAKE}\n`);
});

test("a script that env(1) would misread is refused", () => {
  const files = { "a=b": "#!/bin/sh", ".makeenv": "UID=1" };
  expect(makeenv(files, [], { MAKEENV_EXPLAIN: "1", MAKE: "./a=b" })).toMatchObject({ status: 125, out: "" });
});

test("a full disk is an error, and a reader that leaves early is not", () => {
  const options = { cwd: directory({ ".makeenv": "target\n".repeat(50_000) }), env: { MAKEENV_EXPLAIN: "1" } };
  expect(shell('"$MAKEENV" >/dev/full', options)).toMatchObject({ status: 125, err: expect.stringContaining("space") });
  expect(shell('"$MAKEENV" | head -n 1', options)).toEqual(succeeded(`# makeenv ${VERSION}\n`));
});
