// Scratch directories and processes for the tests and the benchmark. They run beneath make, so
// nothing of this process's environment but PATH reaches what they start.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";

export const ROOT = join(import.meta.dir, "../..");
export const MAKEENV = join(ROOT, "makeenv");

let scratch: string | undefined;

/** A new directory that holds these files. Text is bytes, one to a character; a script is executable. */
export function directory(files: Record<string, string> = {}): string {
  scratch ??= realpathSync(mkdtempSync(join(tmpdir(), "makeenv-")));
  const path = mkdtempSync(join(scratch, "d"));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), text, { encoding: "latin1", mode: text.startsWith("#!") ? 0o755 : 0o644 });
  }
  return path;
}

export function removeDirectories(): void {
  if (scratch) rmSync(scratch, { recursive: true, force: true });
  scratch = undefined;
}

/** The start of a PATH in which the program that GNU_MAKE names, if any, is make. */
function chosenMake(): string {
  const path = process.env.GNU_MAKE;
  if (!path) return "";
  if (!Bun.which(resolve(path))) throw new Error(`GNU_MAKE is ${path}, which is not the path of a program`);
  const bin = directory();
  symlinkSync(resolve(path), join(bin, "make"));
  return `${bin}:`;
}

// The system's own come before the user's, who may have put makeenv in make's place.
export const SYSTEM_PATH = `${chosenMake()}/usr/bin:/bin:/usr/sbin:/sbin:${process.env.PATH}`;

/** The path of a tool. Its absence is a failure, never a reason to skip. */
export function need(program: string, debianPackage: string = program): string {
  const path = Bun.which(program, { PATH: SYSTEM_PATH });
  if (!path) throw new Error(`${program} is needed; on Debian: apt-get install ${debianPackage}`);
  return path;
}

export type Result = { status: number | string; out: string; err: string };
export type Options = { cwd?: string; env?: Record<string, string | undefined>; input?: string };

/** Where makeenv keeps its links, so that none is left behind. */
function cache(): string {
  if (!scratch) directory();
  return `${scratch}/cache`;
}

export function run(command: string[], { cwd = "/", env = {}, input }: Options = {}): Result {
  const { exitCode, signalCode, stdout, stderr } = Bun.spawnSync(command, {
    cwd,
    env: { PATH: SYSTEM_PATH, HOME: "/home/user", XDG_CACHE_HOME: cache(), ...env },
    stdin: input === undefined ? "ignore" : Buffer.from(input, "latin1"),
    timeout: 600_000,
  });
  return { status: signalCode ?? exitCode, out: stdout.toString("latin1"), err: stderr.toString("latin1") };
}

/** The output of a command that has to succeed. */
export function must(command: string[], options?: Options): string {
  const { status, out, err } = run(command, options);
  if (status !== 0) throw new Error(`${command.join(" ")}: status ${status}\n${out}${err}`);
  return out;
}

/** Compiles a C file of the project into a directory of its own. */
export function compile(source: string, name: string, flags: string[] = [], cc: string = need("cc", "gcc")): string {
  const path = join(directory(), name);
  must([cc, "-O1", "-o", path, join(ROOT, source), ...flags]);
  return path;
}
