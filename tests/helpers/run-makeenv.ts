// Ways to run the compiled makeenv and to check what came of it.
import { expect } from "bun:test";
import { existsSync, symlinkSync } from "node:fs";
import { compile, directory, MAKEENV, need, run, SYSTEM_PATH } from "./scratch.ts";

let probePath = "";

/** The probe, under the name make. */
export function probe() {
  if (!existsSync(probePath)) probePath = compile("tests/helpers/probe.c", "make");
  return probePath;
}

export const preloadLibrary = () => compile("tests/helpers/preload.c", "preload.so", ["-shared", "-fPIC"]);

/** A PATH in which makeenv comes first, under this name. */
export function pathWith(name, rest = SYSTEM_PATH, place = symlinkSync) {
  const bin = directory();
  place(MAKEENV, `${bin}/${name}`);
  return rest ? `${bin}:${rest}` : bin;
}

/** Runs makeenv in a new directory that holds these files. */
export function makeenv(files, args = [], env = {}) {
  return run([MAKEENV, ...args], { cwd: directory(files), env });
}

/** Runs a script, given as bytes, in which $MAKEENV is the binary. */
export function shell(script, { env, ...options } = {}) {
  return run([need("bash"), `${directory({ script })}/script`], { ...options, env: { MAKEENV, ...env } });
}

/** Runs a script that could loop or fork without end, under limits on time and on processes. */
export function bounded(script, options) {
  // The limit counts all of the user's threads, so it has to lie above those that there are. It is only
  // ever lowered, since a builder's hard limit cannot be raised.
  const most = "most=$(( $(cut -d' ' -f4 /proc/loadavg | cut -d/ -f2) + 500 ))";
  const limit = `${most}; test "$(ulimit -u)" != unlimited && test "$(ulimit -u)" -le $most || ulimit -u $most`;
  // timeout leads a process group. What is left of that, such as a FIFO's writer, would keep the output open.
  const start = `(echo $BASHPID >"$0.group"; exec timeout -s KILL 60 bash -c ${quote(script)}); status=$?`;
  const end = 'kill -KILL -- -$(<"$0.group") 2>/dev/null; exit $status';
  return shell(`${limit}; ${start}; ${end}`, options);
}

/** One kind of line from the probe's report, as bytes again. */
export function reported(report, label) {
  return report
    .split("\n")
    .filter((line) => line.startsWith(`${label} `))
    .map((line) => line.slice(label.length + 1))
    .map((text) => text.replace(/\\x(..)/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))));
}

export const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
export const utf8 = (text) => Buffer.from(text).toString("latin1");
export const succeeded = (out) => ({ status: 0, out, err: "" });

export function expectRefusal(result, status, cause) {
  expect(result.err).toMatch(/^makeenv: [^\0-\x1f]+; [^\0-\x1f]+\n$/);
  expect(result.err).toContain(cause);
  expect([result.status, result.out]).toEqual([status, ""]);
}
