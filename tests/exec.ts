// makeenv becomes make: what the probe inherits through it, and what happens when it cannot.
import { describe, expect, test } from "bun:test";
import { copyFileSync, readdirSync, readFileSync } from "node:fs";
import { constants } from "node:os";
import { dirname } from "node:path";
import { OS } from "../makeenv.ts";
import {
  expectRefusal,
  makeenv,
  pathWith,
  preloadLibrary,
  probe,
  quote,
  reported,
  shell,
  succeeded,
  utf8,
} from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, need, ROOT, run, SYSTEM_PATH } from "./helpers/scratch.ts";

const { SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGCHLD, SIGPIPE, SIGTTOU, SIGABRT, SIGPWR } = constants.signals;
const IN_UTF8 = [utf8("é 𝄞"), utf8("\ufeffa"), "", " a b ", "line\nbreak", "'\"\\$`"];
const ANY_BYTES = ["caf\xe9", "\xff\xfe", ...IN_UTF8];
// tests/slow/finding-libc.test.ts runs this suite with no dlsym, and so with FreeBSD's CAVEATS.
const ODD_WORDS = OS.hasDlsym ? ANY_BYTES : IN_UTF8;

/** The probe's lines when it is run directly, and through makeenv, after `probe --under state`. */
function bothReports(state, { files = {}, args = ODD_WORDS, env = {}, wrap = (command) => command } = {}) {
  const cwd = directory(files);
  return [probe(), MAKEENV].map((program) => {
    const command = [probe(), "--under", state, program, ...args].map(quote).join(" ");
    const result = shell(wrap(command), { cwd, env: { MAKEENV_MAKE: probe(), ...env } });
    expect([result.status, result.err]).toEqual([0, ""]);
    expect(result.out).toContain("same process 1");
    return result.out.split(/\r?\n/);
  });
}

const without = (lines, others) => lines.filter((line) => !others.includes(line));

describe("the probe sees no difference", () => {
  for (const [name, state, shows] of [
    ["arguments and environment", "", "argument \\xc3\\xa9"],
    ["low descriptors", "open:3,open:4,open:5,open:7", "descriptor 4 "],
    ["descriptor 3 alone", "open:3", "descriptor 3 "],
    ["high descriptors", "open:63,open:1023,open:1024,open:3000", "descriptor 3000 "],
    ["an O_PATH descriptor", "path:9", "descriptor 9 "],
    ["an eventfd and an epoll between Bun's own", "eventfd:4,epoll:5,eventfd:8", "descriptor 5 "],
    ["an eventfd and an epoll below Bun's own", "open:3,epoll:4,eventfd:5", "descriptor 5 "],
    ["a closed standard input", "close:0", "descriptor 1 "],
    ["closed standard input and error", "close:0,close:2,open:6", "descriptor 6 "],
    [
      "ignored signals",
      [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGCHLD, SIGTTOU].map((n) => `ignore:${n}`).join(),
      "ignored 1",
    ],
    ["blocked signals", `block:${SIGINT},block:${SIGPIPE},block:40,block:${SIGUSR1},raise:${SIGUSR1}`, "pending"],
    ["the umask and an alarm", "umask:27,alarm:500", "alarm 1"],
  ]) {
    test(name, () => {
      const [direct, through] = bothReports(state);
      expect(direct.join("\n")).toContain(shows);
      expect(through).toEqual(direct);
    });
    test(`${name}, with an empty file`, () => {
      const [direct, through] = bothReports(state, { files: { ".makeenv": "" } });
      expect(through.filter((line) => !/^variable MAKEENV_(NESTED|ORIGINS)=/.test(line))).toEqual(direct);
    });
  }

  test("with arguments that Bun has for itself, and settings that it would load", () => {
    const files = {
      ".env": "LEAK=1",
      ".env.local": "LEAK=2",
      "bunfig.toml": 'preload = ["./x.js"]',
      "x.js": "throw 1",
    };
    const [direct, through] = bothReports("", {
      files: { ...files, "package.json": "{", "tsconfig.json": "{" },
      args: ["--version", "--help", "--smol", "-e", "1", "--", "--inspect"],
      env: { NODE_OPTIONS: "--require=./x.js", NODE_ENV: "test", TZ: "Asia/Tokyo", FORCE_COLOR: "1" },
    });
    expect(through).toEqual(direct);
  });

  const onTerminal = (command) => `${need("script", "bsdutils")} -qec ${quote(command)} /dev/null`;
  test("on a terminal", () => {
    const [direct, through] = bothReports(`ignore:${SIGHUP}`, { wrap: onTerminal });
    expect(through).toEqual(direct);
  });

  // If one of these fails, Bun has changed: bring CAVEATS in makeenv(1) up to date.
  describe("but for the caveats", () => {
    for (const [state, lost, wrap] of [
      [`ignore:${SIGPIPE},ignore:${SIGABRT}`, [`ignored ${SIGABRT}`, `ignored ${SIGPIPE}`]],
      [`block:${SIGPWR}`, [`blocked ${SIGPWR}`]],
      [`ignore:${SIGINT},ignore:${SIGTERM}`, [`ignored ${SIGINT}`, `ignored ${SIGTERM}`], onTerminal],
      ["files:256", [expect.stringMatching(/^limit 7 256 /)]],
    ]) {
      test(state, () => {
        const [direct, through] = bothReports(state, { wrap });
        expect(without(direct, through)).toEqual(lost);
      });
    }
  });
});

test("a macro replaces its variable in place, duplicates too, and new ones come last", () => {
  const [direct, through] = bothReports("", { files: { ".makeenv": "export NEW=\xe9\nexport TWICE=3" } });
  const expected = reported(direct.join("\n"), "variable")
    .filter((entry) => entry !== "TWICE=2")
    .map((entry) => (entry === "TWICE=1" ? "TWICE=3" : entry))
    .concat("NEW=\xe9", "MAKEENV_NESTED", "MAKEENV_ORIGINS");
  const got = reported(through.join("\n"), "variable").map((entry) =>
    entry.replace(/(?<=^MAKEENV_(NESTED|ORIGINS))=.*/, ""),
  );
  if (OS.hasDlsym) expect(got).toEqual(expected);
  else expect(got.sort()).toEqual(expected.sort());
});

describe("when a preloaded library has moved the environment", () => {
  const LD_PRELOAD = preloadLibrary();
  const preloaded = (args, setting = "") =>
    shell(`${setting} LD_PRELOAD=${quote(LD_PRELOAD)} "$MAKEENV" ${args.map(quote).join(" ")}`, {
      env: { MAKEENV_MAKE: probe() },
    });
  for (const [name, args, setting] of [
    ["plain arguments arrive", ["-n", "clean"]],
    ["odd words arrive", ODD_WORDS],
    ["UTF-8 arrives even if the originals are hidden", ["-n", utf8("é 𝄞")], "PRELOAD_HIDES=1"],
  ]) {
    test(name, () => expect(reported(preloaded(args, setting).out, "argument").slice(1)).toEqual(args));
  }
  test("other bytes are then refused", () => expectRefusal(preloaded(ANY_BYTES, "PRELOAD_HIDES=1"), 125, "not UTF-8"));
});

test("installcheck.sh passes whatever the caller has set, and leaves nothing behind", () => {
  const [cwd, TMPDIR] = [directory(), directory()];
  const env = { TMPDIR, MAKEENV_FILE: "", MAKEENV_EXPLAIN: "1", MAKE: "false", MAKEFLAGS: "n", MAKELEVEL: "1" };
  const result = run(["sh", `${ROOT}/tests/installcheck.sh`, MAKEENV], { cwd, env });
  expect(result).toEqual(succeeded(expect.stringMatching(/^\d\d passed, 0 failed\n$/)));
  expect([readdirSync(cwd), readdirSync(TMPDIR)]).toEqual([[], []]);
});

test("make is called by its name as written", () => {
  const { out } = makeenv({}, ["x"], { PATH: dirname(probe()) });
  expect(reported(out, "argument")).toEqual(["make", "x"]);
});

test("standard input is left unread", () => {
  const cwd = directory({ ".makeenv": "MAKEENV_MAKE=./tool", tool: "#!/bin/sh\ncat" });
  expect(run([MAKEENV], { cwd, input: "all of it" })).toEqual(succeeded("all of it"));
});

describe("statuses", () => {
  test("make's own, and its death by signal", () => {
    expect(makeenv({ m: "#!/bin/sh\nexit 42" }, [], { MAKE: "./m" }).status).toBe(42);
    expect(makeenv({ m: "#!/bin/sh\nkill -USR1 $$" }, [], { MAKE: "./m" }).status).toBe("SIGUSR1");
  });
  test("a script with no #! line goes to sh", () => {
    const cwd = directory({ m: 'echo "$@"' });
    expect(shell('chmod +x m; MAKE=./m "$MAKEENV" a b', { cwd })).toEqual(succeeded("a b\n"));
  });
  for (const [name, files, env, status, cause] of [
    ["a bad file", { ".makeenv": "\n\na\x1b b=1" }, {}, 125, "makeenv: .makeenv:3: the name 'a\\x1b b'"],
    ["a warning before an error", { ".makeenv": "A='1'\n-f" }, {}, 125, "lacks its argument"],
    ["no make in PATH", {}, { PATH: "/none" }, 127, "'make' (the default) was not found"],
    ["no such make", { ".makeenv": "MAKEENV_MAKE=nomake -k" }, {}, 127, "'nomake' (from MAKEENV_MAKE) was not found"],
    ["PATH set as in a shell", { ".makeenv": "PATH=/x:$PATH" }, {}, 127, "use export PATH=...:$PATH"],
    ["not executable", { make: "" }, { PATH: "." }, 126, "is not executable"],
    ["not executable, before makeenv itself", { make: "" }, { PATH: `.:${pathWith("make", "")}` }, 126, "./make"],
    ["a directory", { "make/x": "" }, { MAKE: "./make" }, 126, "is not executable"],
    ["no interpreter", { m: "#!/none/sh" }, { MAKE: "./m" }, 126, "interpreter"],
    ["too long a command line", { ".makeenv": `A=${"x".repeat(200_000)}` }, {}, 126, "too long"],
  ]) {
    test(name, () => expectRefusal(makeenv(files, [], env), status, cause));
  }
});

describe("makeenv never picks itself", () => {
  const Makefile = "all:\n\t@echo built $(A)";
  test("MAKE=makeenv", () => {
    const env = { MAKE: "makeenv", PATH: pathWith("makeenv") };
    expect(makeenv({ Makefile }, ["A=1"], env)).toEqual(succeeded("built 1\n"));
  });
  test("a link named make", () => {
    const env = { PATH: pathWith("make") };
    const cwd = directory({ Makefile, ".makeenv": "A=2" });
    expect(shell("make", { cwd, env })).toEqual(succeeded("built 2\n"));
  });
  test("two different copies named make", () => {
    const other = (from, to) => run(["sh", "-c", '{ cat "$0"; echo; } >"$1"; chmod +x "$1"', from, to]);
    const env = { PATH: pathWith("make", pathWith("make", SYSTEM_PATH, other), copyFileSync) };
    expect(shell("timeout 20 make A=3", { cwd: directory({ Makefile }), env })).toEqual(succeeded("built 3\n"));
  });
  test("but another large program is not taken for it", () => {
    const padded = `${readFileSync(probe(), "latin1")}${"\0".repeat(20 << 20)}`;
    const { out } = shell('chmod +x big; MAKE=./big "$MAKEENV"', { cwd: directory({ big: padded }) });
    expect(reported(out, "argument")).toEqual(["./big"]);
  });
  test("with no other make", () => {
    expectRefusal(makeenv({}, [], { PATH: pathWith("make", "") }), 127, "only makeenv itself");
  });
});
