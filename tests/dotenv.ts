// MAKEENV_DOTENV: the grammar, the order of files, and their messages. See also tests/secrets.ts.
import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { explain, printable } from "../makeenv.ts";
import { refuses, testCase, words } from "./helpers/case-tables.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { byte, join, list, pick, property } from "./helpers/property.ts";
import { bounded, expectRefusal, makeenv, pathWith, shell, succeeded, utf8 } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const WORLD = { env: { MAKEENV_DOTENV: ".env", B: "b", _: "/bin/makeenv" } };
const load = (text) => plan({ ".env": text }, [], WORLD);
const PEM = "-----BEGIN KEY-----  \n  # ab+/=\n\nB=1\n-----END KEY-----";

describe("the grammar of a dotenv file", () => {
  for (const [text, value] of [
    ...["A=x", "A = x ", "export A=x", "\texport  A = 'x' ", "# A=y\n\nA=y\nA=x"].map((text) => [text, "x"]),
    ["A=a b # note", "a b"],
    ["A= # note", ""],
    ...[
      "a#b",
      "#b",
      "it's",
      '{"k": "v"}',
      "C:\\dir\\new\\\\",
      "~/x",
      "$(cmd $B)",
      "a`cmd $B`",
      "`a` b",
      "`a",
      "$(nproc)",
      "a`nproc`",
      "a\\r\\nb",
    ].map((value) => [`A=${value}`, value]),
    ...["a=b C=d", "$1 $ ${ ${B/x} $(", "C:\\dir\\", "\\", "x \\ y"].map((value) => [`A=${value}`, value]),
    ...["A='$$'", "A=\\$\\$", 'A="\\$\\$" # $$', "A=\\$$", "A=$\\$"].map((text) => [text, "$$"]),
    ["A=$\\a$", "$\\a$"],
    ...["A='x \\'", 'A="x \\\\"'].map((text) => [text, "x \\"]),
    ...["a\u00a0b", "a\u200eb", "à", "voilà", "Рx", "😠", "❤️", "👩‍💻", "–x–", "“a” b", "a “b”", "’", "Ñ"]
      .map(utf8)
      .map((value) => [`A=${value}`, value]),
    ...["\u00a0a\u200b", "“a”"]
      .map(utf8)
      .flatMap((value) => [`A="${value}"`, `A='${value}'`].map((text) => [text, value])),
    ['A="a#b" # note', "a#b"],
    ...['A="x"#note', "A='x'#note", 'A="x"#"'].map((text) => [text, "x"]),
    ["A='x\\'#y'", "x'#y"],
    ['A="a #b" # "note', "a #b"],
    ['A="say \\"hi\\""', 'say "hi"'],
    ['A="x\\ny \\\\n \\t \\$B"', "x\ny \\n \\t $B"],
    ['A="one\\r\\ntwo"', "one\r\ntwo"],
    ['A="C:\\repos \\\\r\\n"', "C:\\repos \\r\n"],
    ["A='one\\r\\ntwo'", "one\\r\\ntwo"],
    ["A=#fff # note", "#fff"],
    ['A="#a b"', "#a b"],
    ["A='`a` # b'", "`a` # b"],
    // Nothing gets the first value.
    ...["#paste yours here", "`a`", "$$", "a \\", "\xa0a", utf8("“a”")].map((value) => [`A=${value}\nA=x`, "x"]),
    ["A='x\\ny $B \\'", "x\\ny $B \\"],
    ["A='it\\'s \\'x\\'' # note", "it's 'x'"],
    ["A='C:\\' # it's a drive", "C:\\"],
    ["A='${B:=1}'", "${B:=1}"],
    ["A=\\${B:?}", "${B:?}"],
    ...["A='$(B)'", "A=\\$(B)"].map((text) => [text, "$(B)"]),
    ...["$(U)", "a`echo $(B)`"].map((value) => [`A=${value}`, value]),
    [`A="${PEM}"`, PEM],
    [`A='${PEM.replaceAll("\n", "\r\n")}'\r\n`, PEM],
    ["A=${B}/x", "b/x"],
    ['A="$B/x"', "b/x"],
    ["A=${U:-d e}${B:-no}${U}\\$B", "d eb$B"],
    ["A=1\nA=$A$A", "11"],
    ["\xef\xbb\xbfA=caf\xe9", "caf\xe9"],
    [Buffer.from("\ufeffA=é\r\n", "utf16le").toString("latin1"), utf8("é")],
  ]) {
    testCase({ file: { ".env": text }, ...WORLD }, () => {
      const made = load(text);
      expect([exported(made), made.args, made.warnings]).toEqual([{ A: value }, [], []]);
    });
  }

  for (const [text, warning, values] of [
    ["A=1\nhunter2\nC=2", "no =, and is skipped", { A: "1", C: "2" }],
    ["\nhunter2 # A=1", "no =, and is skipped", {}],
    ["\nA=#paste hunter2 here", "value of A.* quotes, or a blank .*\\[comment\\]", { A: "#paste hunter2 here" }],
    ["\nA=# hunter2\nA=${A}x", "value of A.*\\[comment\\]", { A: "# hunter2x" }],
    ...["`hunter2 $B`", "`nproc`", "`echo $(B)`", "``"].map((value) => [
      `\nA = ${value} # note`,
      "backticks .* A .* single quotes \\[quotes\\]",
      { A: value },
    ]),
    ["\nA=`a # hunter2`", "backticks", { A: "`a" }],
    ["\nA=`one\nhunter2\ntwo`\nC=2", "backticks", { A: "`one", C: "2" }],
    ["A=`one\nhunter2\nC=a`b", "no =, and is skipped", { A: "`one", C: "a`b" }],
    ...["$$2y$$10$$hunter2", "$$B", "$$(B)", "\\\\$$"].map((value) => [
      `\nA=${value}`,
      "A keeps both .*\\[dollar\\]",
      { A: value },
    ]),
    ['\nA="hunter2$$"', "single quotes.*\\[dollar\\]", { A: "hunter2$$" }],
    ["\nA=hunter2 \\\n  -Dmode=fast", "A ends with it.*\\[backslash\\]", { A: "hunter2 \\", "-Dmode": "fast" }],
    ["\nA=hunter2\t\\ ", "\\[backslash\\]", { A: "hunter2\t\\" }],
    ...[..."\u00a0\u200b\u200c\u200f\u202a\u202e\u2060\ufeff"]
      .map(utf8)
      .concat("\xa0")
      .flatMap((odd) => [`${odd}hunter2`, `hunter2${odd}`, odd])
      .map((value) => [`\nA= ${value} # note`, "A starts or ends .*\\[no-break-space\\]", { A: value }]),
    ["\nA=\xc3\xa0\xc2\xa0", "\\[no-break-space\\]", { A: "\xc3\xa0\xc2\xa0" }],
    ...["“hunter2”", "‘hunter2’", "„hunter2“", "”hunter2”", '“hunter2"', "“”"]
      .map(utf8)
      .concat("\x93hunter2\x94")
      .map((value) => [`\nA=${value}`, "curly quotes .* A.*\\[quotes\\]", { A: value }]),
    ["\nA=ab$hunter2", "in A .* single quotes", { A: "ab" }],
    ["\nA=hunter2$_-x", "in A .* single quotes", { A: "hunter2-x" }],
    ["\nA=${PORT:=hunter2}", "so A keeps", { A: "${PORT:=hunter2}" }],
    ['\nA="${B?hunter2}"', "so A keeps", { A: "${B?hunter2}" }],
    ["hunter2=app\nA=pg://$(hunter2)@h", "in A; use braces", { hunter2: "app", A: "pg://$(hunter2)@h" }],
    ['\nA="hunter2 $(B)"', "in A; use braces", { A: "hunter2 $(B)" }],
    ["C=${H:-c}\nA=${H}hunter2\nH=hunter2", "A uses H before line 3", { C: "c", A: "hunter2", H: "hunter2" }],
    ...["UID", "{UID}", "HOSTNAME"].map((name) => [`\nU=$${name}`, "the shell does not export", { U: "" }]),
    ["\nMAKEENV_QUITE=hunter2", "the nearest is MAKEENV_QUIET", { MAKEENV_QUITE: "hunter2" }],
  ]) {
    testCase({ file: { ".env": text }, ...WORLD }, () => {
      const made = load(text);
      expect(made.warnings).toEqual([expect.stringMatching(`^.env:2: warning: (?!.*hunter2).*${warning}`)]);
      expect(exported(made)).toEqual(values);
    });
  }

  // Rows of: a value that loses $cd, the warnings that it draws, and those that are turned off.
  for (const [value, names, MAKEENV_QUIET = "0"] of [
    ["a$$b$cd", ["dollar", "unset"]],
    ['"a$$b$cd"', ["dollar", "unset"]],
    ["a$$b$cd", ["unset"], "dollar"],
    ["a$cd \\", ["backslash", "unset"]],
    ["a$cd\xc2\xa0", ["no-break-space", "unset"]],
    [utf8("\u201ca$$b$cd\u201d"), ["quotes", "dollar", "unset"]],
    ["`a\\b$cd`", ["quotes"]],
    ["a$$b$cd${P:=1}", ["dollar", "shell-syntax"]],
  ]) {
    const file = { ".env": `A=${value}` };
    const env = { ...WORLD.env, MAKEENV_QUIET };
    testCase({ file, env }, () =>
      expect(plan(file, [], { env }).warnings).toEqual(names.map((name) => expect.stringMatching(`\\[${name}\\]$`))),
    );
  }

  for (const [text, cause] of [
    ['\nA="hunter2\nB=1\n', "never closed"],
    ["\nA='hunter2", "never closed"],
    ['\nA="x\nhunter2" y', "follows the closing quote of A on line 3; if the value ends sooner"],
    ...["", " # note", '\nB="x"'].map((rest) => [`\nA="hunter2\\"${rest}`, "does not close .* single quotes"]),
    ['\nA="x"hunter2\\"', "follows the closing quote of A; delete"],
    ["\nA='hunter2\\\"", "never closed"],
    ["\nA='x'hunter2 # note", "follows the closing quote"],
    ["\nA=${U:-hunter2", "never closed"],
    ...["\nhunter2 x=1", "\n=hunter2"].map((text) => [text, "not a name"]),
    ...["\nU ?= hunter2", "\nU+=hunter2", "\nexport U := hunter2"].map((text) => [text, "= is make's syntax.*makeenv"]),
    ["\n=======", "merge conflict"],
    ["\nA=hunter2\0", "a NUL byte"],
    [utf8("\nA\u00a0=hunter2"), "no-break space"],
    ["\nMAKEENV_NESTED=hunter2", "cannot set it"],
  ]) {
    testCase({ file: { ".env": text }, ...WORLD }, () => {
      expect(failure({ ".env": text }, [], WORLD).message).toMatch(new RegExp(`^.env:2: (?!.*hunter2).*${cause}`));
    });
  }
});

test("a line with no = still gets its warning after a value in backticks", () => {
  const places = load("A=`one\ntwo`\nthree").warnings.map((text) => text.split(": ")[0]);
  expect(places).toEqual([".env:1", ".env:3"]);
});

test("a name may hold dots and dashes", () => {
  expect(exported(load("app.name=1\nmy-key=2"))).toEqual({ "app.name": "1", "my-key": "2" });
});

const FILES = { ".env": "A=1\nB=1", ".env.local": "B=2", other: "A=3\nC=3" };
const LINE = "MAKEENV_DOTENV = .env, missing, .env.local";

describe("which dotenv files count", () => {
  for (const [file, args, env, values, given] of [
    [LINE, "", {}, { A: "1", B: "2" }, ""],
    [`export ${LINE}`, "", { A: "0" }, { B: "2" }, ""],
    [`-k MAKEENV_DOTENV=other`, "", {}, { A: "3", C: "3" }, "-k"],
    [`export A=x\nB != y\n${LINE}`, "", { SHELL: "sh" }, { A: "x" }, "B!=y"],
    [`${LINE}\nexport A=$B$B\n-j$(B)`, "", {}, { A: "22", B: "2" }, "-j2"],
    ["E = local\nMAKEENV_DOTENV += .env.$(E)", "", {}, { E: "local", B: "2" }, "E=local"],
    ["MAKEENV_DOTENV = .env.local", "", { MAKEENV_DOTENV: "other" }, { A: "3", B: "2", C: "3" }, ""],
    ["MAKEENV_DOTENV ?= .env", "", { MAKEENV_DOTENV: "other" }, { A: "3", C: "3" }, ""],
    [
      LINE,
      "MAKEENV_DOTENV=other",
      { MAKEENV_DOTENV: ".env" },
      { A: "3", C: "3", MAKEENV_DOTENV: "other" },
      "MAKEENV_DOTENV=other",
    ],
    [undefined, "all -Z x -f", { MAKEENV_DOTENV: "other" }, { A: "3", C: "3" }, "all -Z x -f"],
    [undefined, "x MAKEENV_DOTENV=other", {}, { A: "3", C: "3", MAKEENV_DOTENV: "other" }, "x MAKEENV_DOTENV=other"],
    [LINE, "", { MAKEENV_DOTENV: "other", MAKEENV_FILE: "" }, {}, ""],
    ["", "", {}, {}, ""],
    [`${LINE}\nA = x\nA ?= y\nexport B=x\nB ?= y`, "", {}, { A: "x", B: "x" }, "A=x A=x B=x"],
  ]) {
    testCase({ file, args, env }, () => {
      const made = plan(file === undefined ? FILES : { ...FILES, ".makeenv": file }, words(args), { env });
      expect([exported(made), made.args]).toEqual([values, words(given)]);
    });
  }

  test("a line's are relative to its file", () => {
    const files = { "ci/x": "MAKEENV_DOTENV = .env", "ci/.env": "A=ci", ".env": "A=top" };
    expect(exported(plan(files, [], { env: { MAKEENV_FILE: "ci/x" } })).A).toBe("ci");
  });

  test("those of a project under /dev/shm are relative to its file too", () => {
    const files = { "/dev/shm/p/.makeenv": "MAKEENV_DOTENV = .env", "/dev/shm/p/.env": "A=shm", ".env": "A=here" };
    const world = { env: { MAKEENV_SEARCH: "1" }, links: { ".": "/dev/shm/p/sub" } };
    expect(exported(plan(files, [], world)).A).toBe("shm");
  });

  // bash gives the first path for <(command), and zsh the second.
  for (const pipe of ["/dev/fd/63", "/proc/self/fd/11", "/dev/stdin"]) {
    test(`those of the pipe ${pipe} are relative to the working directory`, () => {
      const files = { [pipe]: "MAKEENV_DOTENV = .env", ".env": "A=top" };
      expect(exported(plan(files, [], { env: { MAKEENV_FILE: pipe } })).A).toBe("top");
    });
  }

  test("a dotenv file lists no others", () => expect(exported(load("MAKEENV_DOTENV=.env"))).toEqual({}));
});

test("the explanation gives each line, and each missing file", () => {
  const script = explain(plan({ ...FILES, ".makeenv": LINE }, [], { env: { A: "0" } }));
  expect(script).toContain("\n# files: .makeenv, .env, missing (missing), .env.local\n");
  expect(script).toContain(
    "\n# .env:1: dotenv A (already set)\n# .env:2: dotenv B\n# .env.local:1: dotenv B\nexport B=2\n",
  );
});

const NEEDS_HOST = "export URL = pg://$(DB_HOST)/app";

// biome-ignore format: a table
refuses("the error for an unset name gives the dotenv files that are missing", [
  [`MAKEENV_DOTENV = .env\n${NEEDS_HOST}`, "", ".makeenv:2: DB_HOST is not set, and there is no '.env'; set DB_HOST there or"],
  ["MAKEENV_DOTENV = .env, .env.local, .env\n-I $(DB_HOST)", "", "there is no '.env' or '.env.local';"],
  [{ ".makeenv": `MAKEENV_DOTENV = .env, .env.$(S)\n${NEEDS_HOST}`, ".env": "A=1" }, "S=dev", "there is no '.env.dev';"],
  [{ ".makeenv": NEEDS_HOST, ".makeenv.local": "\nMAKEENV_DOTENV = .env" }, "", "there is no '.env';"],
  [NEEDS_HOST, "", "there is no '.env';", { MAKEENV_DOTENV: ".env" }],
  // A list further down would come too late.
  [`${NEEDS_HOST}\nMAKEENV_DOTENV = .env`, "", "cannot see the makefile's variables; set it above"],
  ...["MAKEENV_DOTENV += .env.a, .env.$(S)", "export MAKEENV_DOTENV=.env.a,.env.$S", "-k MAKEENV_DOTENV=.env.a,.env.$S"].map((line) =>
    [{ ".makeenv": `MAKEENV_DOTENV = .env\n${line}\n${NEEDS_HOST}`, ".env": "S=hunter2" }, "", "no '.env.a' or file for the list at .makeenv:2;"]),
  [{ ".makeenv": `MAKEENV_DOTENV = .env\nexport A=$S\nMAKEENV_DOTENV += .env.$(T)\n${NEEDS_HOST}`, ".env": "S=1" }, "T=dev", "no '.env.dev';"],
]);

describe("a message quotes a line as it was written, and so shows no dotenv value", () => {
  for (const [text, line] of [
    ["A=my hunter2=x", "-k $A"],
    ["A='hunter2=$(hunter2)'", "-k $A"],
    ["A='my\\ hunter2=x'", '-k "MAKEFLAGS=$A"'],
  ]) {
    testCase({ file: { ".env": text, ".makeenv": line } }, () => {
      const { message } = failure({ ".env": text, ".makeenv": `MAKEENV_DOTENV=.env\n${line}` });
      expect(message).toContain(line);
      expect(message).not.toContain("hunter2");
    });
  }
});

describe("a dotenv file is checked as a .makeenv is", () => {
  for (const [setup, cause] of [
    ["ln -s /dev/zero .env", "a device"],
    ["MAKEENV_DOTENV=/dev/fd/9; exec 9< <(yes '#')", "larger than 1 MiB"],
    ["ln -s gone .env", "leads nowhere"],
    ["MAKEENV_DOTENV=missing,.env; ln -s gone .env", "leads nowhere"],
    ["yes '#' | head -c 1048577 >.env", "larger than 1 MiB"],
  ]) {
    test(setup, () => expectRefusal(shell(`${setup}; "$MAKEENV"`, { cwd: directory(), ...WORLD }), 125, cause));
  }
});

describe("a dotenv file need not be a regular file", () => {
  const file = { ".makeenv": "-s", Makefile: "all:\n\t@echo [$(A)]; test $(MAKELEVEL) = 1 || makeenv" };
  for (const [command, shown] of [
    ["mkfifo .env; (sleep 0.2; echo A=1 >.env) & makeenv", "[1]"],
    ["MAKEENV_DOTENV=<(echo A=1) makeenv", "[1]"],
    ["echo A=1 | MAKEENV_DOTENV=/dev/stdin makeenv", "[1]"],
    ...["/dev/fd/9", "/proc/self/fd/9"].map((pipe) => [
      `echo A=1 >other; MAKEENV_FILE=${pipe} makeenv -s 9< <(echo MAKEENV_DOTENV=other)`,
      "[1]",
    ]),
    ["MAKEENV_DOTENV=/dev/null makeenv", "[]"],
    ["mkdir .env; makeenv", "[]"],
  ]) {
    const env = { ...WORLD.env, PATH: pathWith("makeenv") };
    testCase({ file, command }, () =>
      expect(bounded(command, { cwd: directory(file), env })).toEqual(succeeded(`${shown}\n${shown}\n`)),
    );
  }
});

describe("Tab never waits on a FIFO", () => {
  for (const args of [
    "-npq __BASH_MAKE_COMPLETION__=1 .DEFAULT",
    "-pRrq :",
    "-s -f x -V.ALLTARGETS",
    "--version",
    "--help",
  ]) {
    const command = `mkfifo .env; MAKE=true timeout 20 "$MAKEENV" ${args} >/dev/null`;
    testCase({ command }, () => expect(shell(command, { cwd: directory(), ...WORLD })).toEqual(succeeded("")));
  }
});

describe("nor does it fail on the lines that need a FIFO's values", () => {
  const files = {
    ".makeenv": "MAKEENV_DOTENV = .env\nexport URL = https://$(TOKEN)@h\nexport B=$TOKEN\n-f other.mk",
    "other.mk": "deploy:\n\t@echo $$URL",
  };
  const withFifo = (command) => bounded(`mkfifo .env; ${command}`, { cwd: directory(files) });
  for (const [args, part] of [
    ["--version", "GNU Make"],
    ["-npq __BASH_MAKE_COMPLETION__=1 deploy", "\ndeploy:"],
  ]) {
    test(args, () =>
      expect(withFifo(`"$MAKEENV" ${args}`)).toMatchObject({ out: expect.stringContaining(part), err: "" }),
    );
  }
  test("but a build waits for them, and fails without them", () => {
    expect(withFifo('echo TOKEN=t >.env & "$MAKEENV"')).toEqual(succeeded("https://t@h\n"));
    expectRefusal(withFifo(': >.env & "$MAKEENV"'), 125, "TOKEN is not set");
  });
});

for (const [name, make] of MAKES) {
  describe(`${name} and a dotenv file`, () => {
    const env = { MAKEENV_MAKE: make };

    test("a recipe sees each value whole", () => {
      const Makefile = 'all:\n\t@printf "%s\\n" "$$TOKEN" "$$KEY" $(NAME)';
      const files = { Makefile, ".env": `TOKEN='a$b'\nKEY="${PEM}"\nNAME="x"#note` };
      expect(makeenv(files, ["MAKEENV_DOTENV=.env"], env)).toEqual(succeeded(`a$b\n${PEM}\nx\n`));
    });

    test("?= takes its value, and so beats the makefile's", () => {
      const files = { Makefile: "PORT = 80\nall:\n\t@echo $(PORT)", ".env": "PORT=4000" };
      expect(makeenv({ ...files, ".makeenv": `${LINE}\nPORT ?= 3000` }, [], env)).toEqual(succeeded("4000\n"));
    });

    describe("a $ in a value that a macro refers to", () => {
      const build = (line) =>
        makeenv(
          { Makefile: "all:\n\t@echo '$(SHOWN)' \"$$URL\"", ".env": "PW='ab$cd'", ".makeenv": `${LINE}\n${line}` },
          [],
          env,
        );
      for (const line of ["SHOWN = u:$(PW)@h", "SHOWN ?= u:${PW}@h", "SHOWN := u:$(PW:x=y)@h"]) {
        test(`is lost after ${line}, with a warning that shows no value`, () => {
          const err = expect.stringMatching(/^makeenv: .makeenv:2: (?!.*ab).* export line.* \[expanded-twice\]\n$/);
          expect(build(line)).toEqual({ status: 0, out: "u:abd@h \n", err });
        });
      }
      test("is kept by an export", () => expect(build("export URL = u:$(PW)@h")).toEqual(succeeded(" u:ab$cd@h\n")));
    });

    test("a macro that refers to a value with a $ from a run above gets a warning too", () => {
      const top = { Makefile: "all:\n\t@cd d && makeenv", ".makeenv": `-s\n${LINE}`, ".env": "PW='ab$cd'" };
      const files = { ...top, "d/Makefile": "all:", "d/.makeenv": "URL = u:$(PW)@h" };
      expect(makeenv(files, [], { ...env, PATH: pathWith("makeenv") }).err).toContain("the $ in PW");
    });

    describe("a list that uses a variable which a later file sets", () => {
      const files = { Makefile: "all:\n\t@echo $(ENV) $(DB)", ".env.dev": "DB=dev", ".env.prod": "DB=prod" };
      const err = expect.stringMatching(/^makeenv: .makeenv:2: warning: .* uses ENV before .* \[line-order\]\n$/);
      const warned = { status: 0, out: "prod dev\n", err };
      for (const [list, result] of [
        ["MAKEENV_DOTENV = .env.$(ENV)", succeeded("prod prod\n")],
        ["export MAKEENV_DOTENV=.env.${ENV}", succeeded("prod prod\n")],
        ["MAKEENV_DOTENV := .env.${ENV}", warned],
        ["export MAKEENV_DOTENV=.env.$ENV", warned],
      ]) {
        const build = (more, ...args) => makeenv({ ...files, ".makeenv": `ENV ?= dev\n${list}`, ...more }, args, env);
        test(list, () => {
          expect(build({ ".makeenv.local": "ENV = prod" })).toEqual(result);
          expect(build({ ".makeenv.p": "ENV = prod" }, "MAKEENV_PROFILE=p")).toEqual(result);
          expect(build({ ".makeenv.local": "ENV = dev" })).toEqual(succeeded("dev dev\n"));
          expect(build({ ".makeenv.local": "ENV = test" }, "ENV=prod")).toEqual(succeeded("prod prod\n"));
        });
      }
    });

    test("a nested run gets the values, but not the setting", () => {
      const top = { Makefile: "all:\n\t@cd d && makeenv", ".makeenv": `-s\n${LINE}`, ".env": "A=top" };
      const files = { ...top, "d/Makefile": "all:\n\t@echo $(A) $(B)", "d/.env": "B=below" };
      expect(makeenv(files, [], { ...env, PATH: pathWith("makeenv") })).toEqual(succeeded("top\n"));
    });
  });
}

const fragment = fc.oneof(
  byte,
  pick(..."\n\n\r\0  ==##\\\\''\"\"`$(){}AB", "export ", "A=", "${A:-", "$A", "\xff\xfe"),
);

property(
  "any bytes in a dotenv file give values or a one-line error",
  [join(fragment, 20).chain((text) => pick(text, `A=${text}`, `A="${text}"`))],
  (text) => {
    const error = failure({ ".env": text }, [], WORLD);
    if (error)
      expect([error.status, printable(error.message)]).toEqual([125, expect.stringMatching(/^\.env[:\d]+ .*; .*$/)]);
    else
      expect(JSON.stringify([load(text).args, Object.values(exported(load(text)))])).toMatch(
        /^\[\[\],(?!.*[^\\]\\u0000)/,
      );
  },
  30,
);

property(
  "a dotenv value that is written out quoted reads back the same",
  [list(fc.tuple(join(fragment, 12), pick("double", "escaped", "single")), 4)],
  (pairs) => {
    const values = pairs.map(([text, style]) => text.replace(style === "single" ? /[\0\r']/g : /[\0\r]/g, ""));
    const write = (value, style) => {
      if (style === "single") return `'${value}'`;
      const escaped = value.replace(/[\\"$]/g, "\\$&");
      return `"${style === "escaped" ? escaped.replaceAll("\n", "\\n") : escaped}"`;
    };
    const text = values.map((value, n) => `V${n}=${write(value, pairs[n][1])} # note\n`).join("");
    expect(Object.values(exported(load(text)))).toEqual(values);
  },
  30,
);
