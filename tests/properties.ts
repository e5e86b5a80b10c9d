// Properties of reading, classifying and explaining.
import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { explain, OS, printable } from "../makeenv.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { byte, join, list, pick, property } from "./helpers/property.ts";
import { probe, quote, reported, shell, utf8 } from "./helpers/run-makeenv.ts";
import { directory, MAKEENV, need, run } from "./helpers/scratch.ts";

const anyText = join(fc.oneof(byte, pick(..."'\"\\$`#=-~ \n;&|*!", "$(touch ran)", "`touch ran`")), 8);

// Each group is a whole option, a macro or a target, so the right order is known without classifying.
const group = (text, plain) =>
  fc.oneof(
    pick("-k", "-ks", "--dry-run", "--keep", "-j4", "-Oline", "--debug").map((word) => ["option", word]),
    fc.tuple(pick("-f", "-kC", "--directory", "--inc"), text).map((pair) => ["option", ...pair]),
    fc.tuple(pick("-I/", "--file=", "--anything="), text).map((parts) => ["option", parts.join("")]),
    fc.constant(["option", "-j", "8"]),
    fc.tuple(pick("A", "B_2", "c.d"), text).map(([name, value]) => ["macro", `${name}=${value}`]),
    plain.map((word) => ["target", `t${word.replaceAll("=", "")}`]),
  );
const wordsOf = (groups) => groups.flatMap(([, ...words]) => words);
const inOrder = (groups) =>
  ["option", "macro", "target"].flatMap((kind) => wordsOf(groups.filter(([other]) => other === kind)));

const lineText = anyText.map((text) => text.replace(/[\r\n$]/g, ""));
property(
  "no word is lost, changed or parted from its option",
  [list(list(group(lineText, lineText), 3)), list(group(anyText, anyText))],
  (lines, args) => {
    const file = lines.map((groups) => `-i ${wordsOf(groups).map(quote).join(" ")}`).join("\n");
    const fromFile = lines.flatMap((groups) => [["option", "-i"], ...groups]);
    expect(plan(file, wordsOf(args)).args).toEqual(inOrder([...fromFile, ...args]));
  },
  5,
);

// The original's format: options, macros or targets on each line, with none of the later special characters.
const plainWord = join(pick(..."abZ09_./,:%@+*(){}[];&|<>^!?\xe9"), 6, 1);
const blanks = join(pick(" ", "\t"), 2);
const value = join(pick(..."ab =-#'\"`~\t\xe9\xa0", "\\x", "$(X)", "$HOME"), 8).map((text) => `<${text}>`);
const groupsOf = (kind) =>
  list(
    group(plainWord, plainWord).filter(([other]) => other === kind),
    3,
    1,
  );
const plainLine = fc.oneof(
  fc.tuple(pick("", "#", "# -k A=1 ' \\"), fc.constant([])),
  fc.oneof(groupsOf("option"), groupsOf("target")).map((groups) => [wordsOf(groups).join(" \t"), groups]),
  fc
    .tuple(pick("A", "B_2", "c.d"), blanks, blanks, value)
    .map(([name, before, after, text]) => [`${name}${before}=${after}${text}`, [["macro", `${name}=${text}`]]]),
);
property(
  "a file in the original's format gives the original's words and variables",
  [list(fc.tuple(blanks, plainLine, blanks), 10)],
  (lines) => {
    const made = plan(lines.map(([before, [text], after]) => before + text + after).join("\n"));
    const groups = lines.flatMap(([, [, groups]]) => groups);
    const macros = wordsOf(groups.filter(([kind]) => kind === "macro"));
    expect(made.args).toEqual(inOrder(groups));
    expect(exported(made)).toEqual(Object.fromEntries(macros.map((word) => word.split(/=(.*)/s, 2))));
  },
  5,
);

const fragment = fc.oneof(
  byte,
  pick(..."\n\n\n\r\0  \t==--#\\'\"`$(){}~/?+:!,AAjfkZ"),
  pick("export ", " \\\n", "$A", "$(A)", "$(nproc)", "--", "\xff\xfe", "\xfe\xff", "\xef\xbb\xbf", "\xe2\x80\x93"),
  pick(
    "MAKEENV_PROFILE=",
    "MAKEENV_OPTS_ARG=",
    "MAKEENV_LONG_OPTS_ARG=",
    "MAKEENV_DIALECT=",
    "MAKE=",
    "bmake",
    "PATH=",
  ),
);
const anyFile = fc.oneof(join(fragment, 30), join(fc.oneof(byte, fc.constant("\0")), 60));
property(
  "any bytes give a plan or a one-line error",
  [anyFile],
  (file) => {
    const error = failure(file);
    if (error) {
      expect(error.status).toBeOneOf([125, 127]);
      expect(error.message).toContain("; ");
      expect(printable(error.message)).not.toMatch(/[\0-\x1f\x7f]/);
    } else {
      expect(explain(plan(file))).toMatch(/^# makeenv [^\0]*\nexec [^\0]*\n$/);
    }
  },
  30,
);

property("the compiled binary plans any bytes as the source does", [anyFile], (file) => {
  const cwd = directory({ ".makeenv": file });
  const { status, out, err } = run([MAKEENV], { cwd, env: { MAKEENV_MAKE: probe(), HOME: "/home/me" } });
  const world = {
    env: { MAKEENV_MAKE: probe() },
    paths: { [probe()]: "runnable" },
    processors: () => navigator.hardwareConcurrency,
  };
  const error = failure(file, [], world);
  if (error) expect([status, out, err]).toEqual([error.status, "", `makeenv: ${printable(error.message)}\n`]);
  else expect(reported(out, "argument").slice(1)).toEqual(plan(file, [], world).args);
});

const MAKEFILE = "first a b 4 .5 -odd:\n\t@echo '$@ A=$(A) B=$(B) flags=$(MAKEFLAGS)'";
const COMMON = ["a", "b", "4", ".5", "A=1", "A=2 3", "B=x=y", "-k", "-s", "-n", "-ke", "-i", "--", "-odd", "-Z", "-f"];
const PAIRS = [
  ["-f", "other.mk"],
  ["-sf", "x=y.mk"],
  ["-C", "d"],
  ["-I", "a"],
  ["-I", "--"],
  ["-j", "1"],
];
const VOCABULARY = {
  make: ["-", "", "-j1", "-l", "-O", "-W", "-o", "-E", "-w", "-B", "--dry", "--dir", "--max", "--file", "--eval=B=e"],
  bmake: ["-W", "-w", "-D", "-V", "-v", "-N", "-X", "-B", "-m", "-DB"],
};
for (const [title, make] of MAKES) {
  const item = fc.oneof(pick(...COMMON), pick(...COMMON.slice(0, 7)), pick(...PAIRS), pick(...VOCABULARY[make]));
  const makefiles = ["Makefile", "other.mk", "x=y.mk", "d/Makefile"].map((name) => [name, `${MAKEFILE} ${name}`]);
  const cwd = directory({ ...Object.fromEntries(makefiles), ".makeenv": "" });
  property(`${title} does the same through an empty file as directly`, [list(item, 7)], (items) => {
    const args = items.flat();
    const direct = run([make, ...args], { cwd });
    const through = run([MAKEENV, ...args], { cwd, env: { MAKEENV_MAKE: make } });
    // makeenv may refuse only what make refuses, and make may name a different fault first.
    if (through.status === 125) expect(direct.status).not.toBe(0);
    else if (direct.status === 2) expect(through.status).toBe(2);
    else expect(through).toEqual(direct);
  });
}

// With no dlsym, an argument has to be UTF-8.
const operand = OS.hasDlsym ? anyText : anyText.map(utf8);
const name = pick("A", "b_1", "a.b", "x-y", "caf\xe9", "a;b", "UID", "OPTIND", "IFS", "PS4", "RANDOM", "_", "ENV");
for (const sh of [["sh"], ["bash", "--posix"]]) {
  property(
    `${sh[0]} running the explanation gives make the same words and variables, and runs nothing else`,
    [list(fc.tuple(pick("export ", "-k "), name, anyText), 4), list(operand, 3), anyText],
    (settings, operands, suffix) => {
      // Values arrive through variables, which can hold what a line cannot.
      const file = settings.map(([start, name], index) => `${start}${name}="$V${index}"`).join("\n");
      const values = settings.map(([, , text], index) => quote(`V${index}=${text.replaceAll("$", "$$$$")}`));
      const path = `f${suffix.replaceAll("/", "")}`;
      const cwd = directory();
      writeFileSync(Buffer.from(`${cwd}/${path}`, "latin1"), file, "latin1");
      const env = `env ${values.join(" ")} ${quote(`MAKEENV_FILE=${path}`)} MAKEENV_QUIET=1 MAKEENV_MAKE=${quote(probe())}`;
      const command = `"$MAKEENV" -- ${operands.map(quote).join(" ")}`;
      const direct = shell(`${env} ${command}`, { cwd });
      const replay = `${env} ${need(sh[0])} ${sh.slice(1).join(" ")} script`;
      const replayed = shell(`${env} MAKEENV_EXPLAIN=1 ${command} >script && ${replay} && test ! -e ran`, { cwd });
      const set = new RegExp(`^(${["MAKEENV_\\w+", ...settings.map(([, name]) => name)].join("|")})=`);
      const seen = ({ out }) => [
        // sh cannot choose argv[0].
        reported(out, "argument").slice(1),
        reported(out, "variable")
          .filter((v) => set.test(v))
          .sort(),
      ];
      expect([direct.status, direct.err, replayed.status, replayed.err]).toEqual([0, "", 0, ""]);
      expect(seen(replayed)).toEqual(seen(direct));
    },
    0.5,
  );
}
