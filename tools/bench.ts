// `make bench`: makeenv's start-up against its floor and against other tools, and how it scales.
import { realpathSync, statSync } from "node:fs";
import { compile, directory, MAKEENV, must, removeDirectories } from "../tests/helpers/scratch.ts";

type Job = { cwd: string; command: string[]; variables?: string[] };
type Timing = { ms: number; megabytes: number; status: number };
type Rival = { name: string; files: Record<string, string>; args: string[]; setUp?: string[] };

const Makefile = "all:\n";
const MAKE = ["make", "-s"];
const VARIABLES: [string, string][] = Array.from({ length: 11 }, (_, n) => [`SETTING_${n}`, `value-${n}`]);
const assignments = (form: (name: string, value: string) => string): string =>
  VARIABLES.map(([name, value]) => `${form(name, value)}\n`).join("");

const TWENTY_LINES = `# team defaults
-k -l$(nproc)          # keep going
-I "$HOME/my rules"
CC ?= clang
CFLAGS = -O2 \\
         -Wall
CFLAGS += -g
export PATH="$PATH:$HOME/.local/bin"
${assignments((name, value) => `${name} = ${value}`)}all
`;

const DOT_ENV = { ".env": assignments((name, value) => `${name}=${value}`) };
const RIVALS: Rival[] = [
  {
    name: "envdir",
    files: Object.fromEntries(VARIABLES.map(([name, value]) => [`env/${name}`, value])),
    args: ["env", ...MAKE],
  },
  { name: "just", files: { ...DOT_ENV, justfile: `set dotenv-load\nall:\n  @${MAKE.join(" ")}\n` }, args: [] },
  {
    name: "mise",
    files: { "mise.toml": `[env]\n${assignments((name, value) => `${name} = "${value}"`)}` },
    args: ["exec", "--", ...MAKE],
    setUp: ["trust"],
  },
  {
    name: "direnv",
    files: { ".envrc": assignments((name, value) => `export ${name}=${value}`) },
    args: ["exec", ".", ...MAKE],
    setUp: ["allow"],
  },
  { name: "dotenv", files: DOT_ENV, args: ["--", ...MAKE] },
];

const stopwatch = compile("tools/stopwatch.c", "stopwatch");
const env = { HOME: directory(), PATH: `/usr/local/bin:/usr/bin:/bin:${process.env.PATH}`, MISE_OFFLINE: "1" };

function time(rounds: number, jobs: Job[]): Timing[] {
  const words = jobs.flatMap(({ cwd, command, variables = [] }) => [",", cwd, ...variables, ...command]).slice(1);
  return must([stopwatch, String(rounds), ...words], { env })
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number))
    .map(([ms = 0, peak = 0, status = 0]) => ({ ms, megabytes: (peak * 1024) / 1e6, status }));
}

/** The mean time of each group of jobs, all of which have to succeed. */
function timeGroups(rounds: number, groups: Job[][]): number[] {
  const timings = time(rounds, groups.flat());
  const failed = groups.flat().find((_, index) => timings[index]?.status !== 0);
  if (failed) throw new Error(`${failed.command.join(" ")} failed`);
  return groups.map(({ length }) => timings.splice(0, length).reduce((sum, { ms }) => sum + ms, 0) / length);
}

/** Where a file lies in the page cache moves its start-up by some percent, so several copies are timed. */
function copies(program: string): string[] {
  const place = directory();
  return ["a", "b", "c", "d"].map((name) => {
    must(["cp", program, `${place}/${name}`]);
    return `${place}/${name}`;
  });
}

function row(label: string, ...cells: string[]): void {
  console.log(`  ${label.padEnd(36)}${cells.map((cell) => cell.padStart(12)).join("")}`);
}

// What calling libc at all costs: it becomes make, and does nothing else that makeenv must.
const ONLY_EXEC = `declare const Bun: any;
Bun.FFI.dlopen("libc.so.6", { execlp: { args: [14, 14, 14, 14], returns: 5 } }).symbols.execlp("make", "make", "-s", 0);`;

function build(source: string): string {
  const cwd = directory({ "main.ts": source });
  const flags = ["--aot", "--trim", "--trim-without=Interpreter,BuiltinSourceText"];
  must([process.execPath, "build", "--compile", ...flags, "--outfile", "main", "main.ts"], { cwd });
  return `${cwd}/main`;
}

/** The variables that a recipe gets from the runs in these directories, each nested in the one before. */
function variablesBeneath(directories: string[]): string[] {
  const makefile = `${directory({ Makefile: "all: ; @env -0\n" })}/Makefile`;
  let variables = Object.entries(env).map((pair) => pair.join("="));
  for (const cwd of directories) {
    const command = ["env", ...variables, MAKEENV, "-s", "--no-print-directory", "-f", makefile];
    variables = must(command, { cwd }).split("\0").slice(0, -1);
  }
  return variables;
}

function startUp(): void {
  const bare = directory({ Makefile });
  const filled = directory({ Makefile, ".makeenv": TWENTY_LINES });
  const dotenv = directory({ Makefile, ...DOT_ENV, ".makeenv": "MAKEENV_DOTENV = .env\n" });
  const [empties, wrappers, makeenvs] = [copies(build("")), copies(build(ONLY_EXEC)), copies(MAKEENV)];
  const variables = variablesBeneath([filled]);
  must(["sync"]);
  const [make = 0, empty = 0, onlyExec = 0, noFile = 0, withFile = 0, nested = 0, withDotenv = 0] = timeGroups(250, [
    [{ cwd: bare, command: MAKE }],
    empties.map((program) => ({ cwd: bare, command: [program] })),
    wrappers.map((program) => ({ cwd: bare, command: [program] })),
    makeenvs.map((program) => ({ cwd: bare, command: [program, "-s"] })),
    makeenvs.map((program) => ({ cwd: filled, command: [program, "-s"] })),
    makeenvs.map((program) => ({ cwd: filled, command: [program, "-s"], variables })),
    makeenvs.map((program) => ({ cwd: dotenv, command: [program, "-s"] })),
  ]);
  const cells = (ms: number): string[] => [ms.toFixed(2), (ms / make).toFixed(2), (ms / (make + empty)).toFixed(3)];
  console.log("Start-up. The floor is bare make plus an empty Bun program.");
  row("", "ms", "x make", "x floor");
  row("make", ...cells(make));
  row("an empty Bun program", ...cells(empty));
  row("a Bun program that only execs", ...cells(onlyExec));
  row("makeenv, no file", ...cells(noFile));
  row("makeenv, 20 lines", ...cells(withFile));
  row("makeenv, 20 lines, in a nested run", ...cells(nested));
  row(`makeenv, a .env of ${VARIABLES.length} lines`, ...cells(withDotenv));
  console.log(
    `A nested run takes ${(nested / withFile).toFixed(3)} times as long as one at the top; the limit is 1.15.`,
  );
}

function rivalJob({ name, files, args, setUp }: Rival): Job | undefined {
  const program = Bun.which(name, { PATH: env.PATH });
  // Python and Ruby each have another program of this name.
  if (!program || (name === "dotenv" && !realpathSync(program).includes("dotenv-cli"))) return undefined;
  const cwd = directory({ Makefile, ...files });
  if (setUp) must([program, ...setUp], { cwd, env });
  return { cwd, command: [program, ...args] };
}

function rivals(): void {
  const own = { cwd: directory({ Makefile, ".makeenv": TWENTY_LINES }), command: [MAKEENV, "-s"] };
  const jobs = RIVALS.map(rivalJob);
  const [ms = 0, ...others] = timeGroups(60, [[own], ...jobs.flatMap((job) => (job ? [[job]] : []))]);
  console.log(`\nOther tools that set ${VARIABLES.length} variables and run make.`);
  row("", "ms", "x makeenv");
  row("makeenv, 20 lines", ms.toFixed(2), "1.00");
  for (const [index, { name }] of RIVALS.entries()) {
    const theirs = jobs[index] && others.shift();
    row(name, ...(theirs ? [theirs.toFixed(2), (theirs / ms).toFixed(2)] : ["not installed"]));
  }
}

const MAKE_NOTHING = "export MAKEENV_MAKE=true\n";

function fileJob(text: string, others: Record<string, string> = {}): Job {
  return { cwd: directory({ ".makeenv": MAKE_NOTHING + text, ...others }), command: [MAKEENV] };
}

/** A file that is evaluated as often as makeenv allows: for a chain of later values, then twice for its make. */
function everyRoundJob(text: string, others: Record<string, string> = {}): Job {
  const profiles = ["p1", "p2", "p3", "p4", "p5"];
  const chain = profiles.map((name, n) => [`.makeenv.${name}`, `export V${n}=\${V${n + 1}}x\n`]);
  // GNU make's -d takes no argument and BSD make's does, so the second line is read anew.
  const choosesMake = "MAKEENV_DIALECT = bsd\n-d MAKEENV_OPTS_NO_ARG=z\n";
  const local = `MAKEENV_PROFILE = ${profiles.join()}\nexport A=\${V0}\n${choosesMake}`;
  return fileJob(text, { ".makeenv.local": local, ...Object.fromEntries(chain), ...others });
}

function lines(count: number): string {
  const kinds = (n: number): string[] => [`A${n} = ${n}`, "B += x", `export C${n}=$A${n}`, "-I 'a b' # c", `t${n}`];
  return Array.from({ length: count / 5 }, (_, n) => `${kinds(n).join("\n")}\n`).join("");
}

/** As much of this as a file may hold. */
function mebibyte(unit: string): string {
  return unit.repeat(Math.floor(((1 << 20) - MAKE_NOTHING.length) / unit.length));
}

function scaling(title: string, unit: string, counts: number[], jobOf: (count: number) => Job): void {
  const times = timeGroups(
    15,
    counts.map((count) => [jobOf(count)]),
  );
  console.log(`\n${title}`);
  row("", "ms", "x previous", "limit");
  for (const [index, ms] of times.entries()) {
    const previous = times[index - 1];
    row(`${counts[index]} ${unit}`, ms.toFixed(1), ...(previous ? [(ms / previous).toFixed(1), "12"] : []));
  }
}

/** A recipe's run that changes the stage, beneath `depth` projects that each build `count` values on it. */
function nestedJob(depth: number, count: number): Job {
  const dotenv = Array.from({ length: count }, (_, n) => `A${n}=\${STAGE}\n`).join("");
  const files = { ".makeenv": "STAGE ?= dev\nMAKEENV_DOTENV = .env\n", ".env": dotenv };
  const directories = Array.from({ length: depth }, () => directory(files));
  const command = [MAKEENV, "STAGE=prod", "MAKEENV_MAKE=true"];
  return { cwd: directory(), command, variables: variablesBeneath(directories) };
}

function extremes(): void {
  const doubling = Array.from({ length: 60 }, (_, n) => `A${n + 1} = $(A${n})$(A${n})\n`).join("");
  const texts = Object.entries({
    "1 MiB of targets": mebibyte("a\n"),
    "1 MiB of options": mebibyte("-k\n"),
    "1 MiB of macros": mebibyte("A=\n"),
    "1 MiB of +=": mebibyte("A+=x\n"),
    "1 MiB of words on one line": mebibyte("a "),
    "1 MiB of quotes in one word": mebibyte("'a'"),
    "1 MiB of continuations": mebibyte("a \\\n"),
    "values that double": `export A=x\n${"export A=$A$A\n".repeat(1000)}`,
    "references that double": `A0 = x\n${doubling}B := $(A60)`,
    "1 MiB of references": mebibyte("A=$(B)$C\n"),
    "1 MiB of :=": mebibyte("A:=$(A)\n"),
    "1 MiB of unset names in a :=": `A:=${Array.from({ length: 100_000 }, (_, n) => `$(a${n})`).join("")}`,
    "a large macro, tested on each line": `A:=${"$$".repeat(200_000)}\n${"export B=${A:+x}\n".repeat(30_000)}`,
    "1 MiB of MAKEFLAGS in MAKEFLAGS": `-k ${mebibyte("MAKEFLAGS=").slice(10)}`,
  });
  const files = texts.map(([name, text]): [string, Job] => [name, fileJob(text)]);
  files.push(["1 MiB of .env", fileJob("MAKEENV_DOTENV = .env", { ".env": mebibyte("A=x\n") })]);
  files.push([
    "1 MiB of += on a dotenv name",
    fileJob(`MAKEENV_DOTENV=.env\n${mebibyte("A+=x\n").slice(20)}`, { ".env": "A=x" }),
  ]);
  files.push([
    "a .env listed 200,000 times",
    fileJob(`MAKEENV_DOTENV=${".env,".repeat(200_000)}`, { ".env": mebibyte("#\n") }),
  ]);
  files.push(["1 MiB that needs every round", everyRoundJob(mebibyte("export B=${V0}\n"))]);
  files.push([
    "1 MiB of .env, changed by the next",
    fileJob("MAKEENV_DOTENV = .env, .env.local", { ".env": mebibyte("A=${B}\n"), ".env.local": "B=x" }),
  ]);
  files.push([
    "1 MiB of .env, in every round",
    everyRoundJob("MAKEENV_DOTENV = .env", { ".env": mebibyte("URL=pg://${V0}/app\n") }),
  ]);
  const steps = Array.from({ length: 20_000 }, (_, n) => n);
  files.push([
    "20,000 later names, each on the last",
    fileJob(steps.map((n) => `export B=\${A${n}}\n`).join(""), {
      ".makeenv.local": steps.map((n) => `export A${n + 1}=\${A${n}:+x}\n`).join(""),
    }),
  ]);
  const timings = time(
    5,
    files.map(([, job]) => job),
  );
  console.log("\nExtreme files. Each is to finish or be refused within 5000 ms and 400 MB.");
  row("", "ms", "MB", "status");
  for (const [index, { ms, megabytes, status }] of timings.entries()) {
    row(files[index]?.[0] ?? "", ms.toFixed(0), megabytes.toFixed(0), status % 256 ? "killed" : String(status >> 8));
  }
}

try {
  startUp();
  rivals();
  const counts = [500, 5_000, 50_000];
  scaling("Ten times the lines.", "lines", counts, (count) => fileJob(lines(count)));
  scaling("The same, in a file that needs every round.", "lines", counts, (count) => everyRoundJob(lines(count)));
  scaling("Ten times the lines, in a nested run.", "lines", [50, 500, 5_000], (count) => nestedJob(1, count));
  scaling("Ten times the depth.", "projects", [1, 10, 100], (depth) => nestedJob(depth, 20));
  extremes();
  console.log(`\nThe binary has ${(statSync(MAKEENV).size / 1e6).toFixed(1)} MB; the limit is 30.5.`);
} finally {
  removeDirectories();
}
