// Files on a real file system. Those that need a second user are in tests/slow.
import { describe, expect, test } from "bun:test";
import { OS } from "../makeenv.ts";
import { expectRefusal, makeenv, preloadLibrary, shell, succeeded } from "./helpers/run-makeenv.ts";
import { compile, directory, need } from "./helpers/scratch.ts";

const ECHO = { MAKEENV_MAKE: "echo" };
const after = (setup, files = {}) => shell(`${setup} "$MAKEENV" x`, { cwd: directory(files), env: ECHO });

describe("refused at once", () => {
  for (const [setup, cause] of [
    ["mkdir .makeenv;", ".makeenv: a directory"],
    ["mkdir .makeenv.local;", ".makeenv.local: a directory"],
    ["ln -s gone .makeenv;", "a link that leads nowhere"],
    ["ln -s .makeenv .makeenv;", "a link that leads nowhere"],
    ["mkfifo .makeenv;", "a FIFO"],
    ["ln -s /dev/null .makeenv;", "a device"],
    [": >x; mkfifo x.local; MAKEENV_FILE=x", "x.local: a FIFO"],
    ["MAKEENV_FILE=/dev/zero", "a device"],
    ["MAKEENV_FILE=gone", "gone: No such file"],
    ["MAKEENV_FILE=<(yes)", "larger than 1 MiB"],
    ["yes '#' | head -c 1048577 >.makeenv;", "larger than 1 MiB"],
    ["mkdir d; : >d/x >d/x.b >d/x.a >d/x.local; MAKEENV_PROFILE=c MAKEENV_FILE=d/x", "the profiles here are a, b\n"],
  ]) {
    test(setup, () => expectRefusal(after(setup), 125, cause));
  }
});

describe("read", () => {
  for (const [setup, words] of [
    ["echo a >real; ln -s real .makeenv;", "a x"],
    ["{ yes '#' | head -c 1048574; echo a; } >.makeenv;", "a x"],
    ["echo a >.makeenv; MAKEENV_FILE=/dev/null", "x"],
    ["MAKEENV_FILE=<(echo a)", "a x"],
    ["mkfifo p; (sleep 0.2; echo a >p) & MAKEENV_FILE=p", "a x"],
    ["echo a >caf\xe9; echo b >caf\xe9.local; MAKEENV_FILE=caf\xe9", "a b x"],
    ["echo a >.makeenv; mkdir sub; cd sub;", "x"],
    ["mkdir .makeenv; MAKEENV_FILE=", "x"],
    ["chmod 1777 .; echo a >.makeenv;", "a x"],
  ]) {
    test(setup, () => expect(after(setup)).toEqual(succeeded(`${words}\n`)));
  }
});

test("a stranger's file in /tmp is refused", () => {
  // root's files are trusted, so root gives this one away.
  const plant = 'f=$(mktemp /tmp/makeenv.XXXXXX); trap \'rm "$f"\' EXIT; test "$UID" != 0 || chown 4321 "$f";';
  expectRefusal(after(`${plant} LD_PRELOAD='${preloadLibrary()}' MAKEENV_FILE=$f`), 125, "everyone may write to");
});

// With no dlsym, makeenv's own calls pass a preloaded library by.
if (OS.hasDlsym) {
  const preload = `LD_PRELOAD='${compile("tests/helpers/odd-files.c", "odd-files.so", ["-shared", "-fPIC"])}'`;

  for (const kernel of ["darwin", "freebsd"]) {
    describe(`a descriptor's path, as ${kernel} describes it`, () => {
      const on = (setup) => after(`${setup} KERNEL=${kernel} ${preload}`, { file: "a", ".makeenv": "t$A" });
      for (const [setup, words] of [
        ["MAKEENV_FILE=<(echo a)", "a x"],
        ["exec 9<file; MAKEENV_FILE=/dev/fd/9", "a x"],
        ["MAKEENV_DOTENV=<(echo A=1)", "t1 x"],
        ["echo A=1 | MAKEENV_DOTENV=/dev/stdin", "t1 x"],
      ]) {
        test(setup, () => expect(on(setup)).toEqual(succeeded(`${words}\n`)));
      }
      test("a device is still refused", () =>
        expectRefusal(on("exec 9</dev/zero; MAKEENV_FILE=/dev/fd/9"), 125, "a device"));
    });
  }

  describe("a file that is replaced after its checks is refused", () => {
    for (const setup of [
      ": >victim; MAKEENV_FILE=victim",
      ": >victim; MAKEENV_DOTENV=victim",
      "mkfifo victim; MAKEENV_DOTENV=victim",
      "ln -s /dev/stdin victim; : | MAKEENV_DOTENV=victim",
      ": >victim; exec 9<.; MAKEENV_DOTENV=/dev/fd/9/victim",
    ]) {
      const swapped = () => after(`${setup} REPLACEMENT=other ${preload}`, { other: "A=1" });
      test(setup, () => expectRefusal(swapped(), 125, "replaced while it was being opened"));
    }
  });
}

test("MAKEENV_FILE is not handed on, unless it is empty", () => {
  const files = { x: "", m: '#!/bin/sh\necho "${MAKEENV_FILE-unset}"' };
  expect(makeenv(files, [], { MAKE: "./m", MAKEENV_FILE: "x" })).toEqual(succeeded("unset\n"));
  expect(makeenv(files, [], { MAKE: "./m", MAKEENV_FILE: "" })).toEqual(succeeded("\n"));
});

test("$(nproc) counts the processors that may be used", () => {
  const first = "$(sed -n 's/^Cpus_allowed_list:\\s*\\([0-9]*\\).*/\\1/p' /proc/self/status)";
  const files = { ".makeenv": "-j$(nproc)" };
  expect(after(`${need("taskset", "util-linux")} -c ${first}`, files)).toEqual(succeeded("-j1 x\n"));
  expect(after("", files)).toEqual(succeeded(`-j${navigator.hardwareConcurrency} x\n`));
});

test("a warning goes to standard error, and make still runs", () => {
  const { status, out, err } = makeenv({ ".makeenv": 'A = "1"' }, [], ECHO);
  expect([status, out]).toEqual([0, 'A="1"\n']);
  expect(err).toMatch(/^makeenv: \.makeenv:1: warning: the quotes .*\n$/);
});
