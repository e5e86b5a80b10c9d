// makeenv: merge a project's .makeenv with the command line, then become make.
// makeenv(1) and makeenv(5) are the reference; LICENSE has the terms.
//
// A map of this file. Each section depends only on those above it, and only the last two do any I/O.
// makePlan, in section 12, calls the others in order, and is the place to start reading.
//
//    1. Tables         each make's options, makeenv's settings, the names of the warnings
//    2. Reading        a file's bytes to an Entry for each line; the syntax of dotenv, make and sh
//    3. Classifying    words to an Item for each option, macro or target, by the Syntax of one make
//    4. Choosing make  which program to run, and so which Syntax applies
//    5. Nested runs    the Parent: what the makes and makeenvs above this one have handed down
//    6. Finding files  the Project: which directory's files to read
//    7. Variables      the Run, its table with a Variable for each name, and how references are expanded
//    8. Warnings       what is wrong with a line, and the corrected line
//    9. Evaluating     each Entry changes the table, adds Items to the Run, or both
//   10. Arranging      the Items to make's arguments
//   11. Exporting      the table to make's environment
//   12. Planning       the Plan: a program, its arguments, and the changes to its environment
//   13. Explaining     a Plan to the script that MAKEENV_EXPLAIN prints
//   14. The operating system, through libc. Sections 4 to 13 see it as a System, which tests can fake.
//   15. main
//
// For example, someone types "makeenv -k all", and .makeenv holds these lines:
//
//   the line                 its Entry   its Variable                    its Item
//   -j${JOBS:-4}             options                                     the option -j4
//   CC := $(HOME)/cc         macro       CC, /home/me/cc, from a macro   the macro CC=/home/me/cc
//   export LANG = C          export      LANG, C, from an export         one that gives make no word
//
// The arguments become Items too, and follow the file's of the same kind. The Plan is then to add CC, LANG and
// the records for nested runs to the environment, and to exec "make -j4 -k CC=/home/me/cc all".
//
// Throughout, `at` is the line that something comes from, and "typed" means among makeenv's own arguments.
// Every string holds bytes, one to a character, so that text in any encoding reaches make unchanged.
// That rules out trim() and \s, which take the byte 0xA0 for a blank.
// Write text.charAt(i), not text[i]: a key that Bun cannot type stops --trim, and costs 15 MB.

export const VERSION = "1.0.0";

// ---- 1. Tables ----------------------------------------------------------------------------------

const STATUS = { error: 125, cannotRun: 126, notFound: 127 } as const;

const MAX_FILE = 1 << 20;
const MAX_EXPANDED = 4 << 20;
const MAX_DEPTH = 200;
/** Linux refuses to run a program if one of its variables is over 128 KiB. */
const MAX_VARIABLE = 100_000;
const MAX_CITED = 120;

/** Which next word an option takes for its argument, when none is attached. */
type OptionClass =
  | "none" // none: it has no argument
  | "attached" // none: its argument can only be attached, as in -Oline
  | "required" // any word
  | "optional" // one that does not start with a dash
  | "count" // one that is all digits, or empty
  | "load"; // one that starts with a digit or a dot

type OptionRow = readonly [OptionClass, letters: string, longNames?: string];

type Dialect = {
  readonly programs: readonly string[];
  readonly options: readonly OptionRow[];
  /** A long option may be cut short. */
  readonly abbreviates?: true;
  /** An option that counts only as the first argument. */
  readonly firstOnly?: string;
  /** The operators that some of its versions misread among the arguments. It gets := in their place. */
  readonly misreads?: readonly string[];
  /** What it cannot evaluate in an argument: operators, GNU make's functions, or references to these variables. */
  readonly lacks: readonly ("!=" | "+=" | "functions" | "CURDIR" | "environment")[];
  /** What to write for "=" so that a value keeps a leading blank. */
  readonly keepsBlank: string;
};

const DIALECT_NAMES = ["gnu", "bsd", "pdpmake", "posix"] as const;
type DialectName = (typeof DIALECT_NAMES)[number];

const DEFAULT_OPTIONS: readonly OptionRow[] = [
  ["none", "eiknpqrSst"],
  ["required", "fW"],
];

const DIALECTS: Readonly<Record<DialectName, Dialect>> = {
  gnu: {
    programs: ["gmake", "gnumake", "remake", "colormake"],
    abbreviates: true,
    misreads: ["::="],
    lacks: [],
    keepsBlank: "=$()",
    options: [
      [
        "none",
        "bBdehikLmnpqrRsStvw",
        "--always-make --check-symlink-times --dry-run --environment-overrides --help --ignore-errors " +
          "--just-print --keep-going --no-builtin-rules --no-builtin-variables --no-keep-going " +
          "--no-print-directory --no-silent --print-data-base --print-directory --print-targets --question " +
          "--quiet --recon --silent --stop --touch --trace --version --warn-undefined-variables " +
          // These four have an argument only after "=", which every long option may.
          "--debug --output-sync --shuffle --warn",
      ],
      [
        "required",
        process.platform === "darwin" ? "CEfIoWN" : "CEfIoW",
        "--assume-new --assume-old --directory --eval --file --include-dir --jobserver-auth --jobserver-fds " +
          "--jobserver-style --makefile --new-file --old-file --sync-mutex --temp-stdin --what-if",
      ],
      ["attached", "O"],
      ["count", "j", "--jobs"],
      ["load", "l", "--load-average --max-load"],
    ],
  },
  bsd: {
    programs: ["bmake", "pmake"],
    misreads: ["::=", ":::="],
    lacks: ["functions", "CURDIR"],
    keepsBlank: ":=${:U}",
    options: [
      ["none", "BeikNnqrSstWwX"],
      ["required", "CDdfIJjmTVv"],
    ],
  },
  pdpmake: {
    programs: ["pdpmake"],
    firstOnly: "--posix",
    lacks: ["!=", "+=", "functions", "environment"],
    keepsBlank: "=",
    options: [
      ["none", "ehiknpqrSst", "--posix"],
      ["required", "Cfjx"],
    ],
  },
  posix: {
    programs: [],
    lacks: [],
    keepsBlank: "=$()",
    options: [
      ["required", "C"],
      ["count", "j"],
    ],
  },
};

/** Programs that add options of their own to their dialect's. */
const EXTENSIONS: readonly (readonly [program: string, readonly OptionRow[], firstOnly?: string])[] = [
  [
    "remake",
    [
      [
        "none",
        "cX!",
        "--debugger --debugger-stop --no-extended-errors --no-readline --post-mortem --profile --search-parent " +
          "--targets --tasks",
      ],
      ["required", "", "--profile-directory --verbosity"],
      ["attached", "xP"],
    ],
  ],
  ["colormake", [["none", "", "--short"]], "--short"],
];

type Role = "jobs" | "load" | "directory" | "makefile";

/** The options whose meaning matters to makeenv. */
const ROLES: readonly (readonly [Role, spellings: readonly string[]])[] = [
  ["jobs", ["-j", "--jobs"]],
  ["load", ["-l", "--load-average", "--max-load"]],
  ["directory", ["-C", "--directory"]],
  ["makefile", ["-f", "--file", "--makefile"]],
];

/** The dialect of a program that is simply named make. */
const SYSTEM_DIALECT: DialectName = process.platform === "freebsd" ? "bsd" : "gnu";

const OPTION_LISTS: readonly (readonly [variable: string, OptionClass, "letters" | "names"])[] = [
  ["MAKEENV_OPTS_NO_ARG", "none", "letters"],
  ["MAKEENV_OPTS_ARG", "required", "letters"],
  ["MAKEENV_OPTS_OPT_ATTACHED_ARG", "attached", "letters"],
  ["MAKEENV_OPTS_OPT_ARG", "optional", "letters"],
  ["MAKEENV_LONG_OPTS_NO_ARG", "none", "names"],
  ["MAKEENV_LONG_OPTS_ARG", "required", "names"],
  ["MAKEENV_LONG_OPTS_OPT_ARG", "optional", "names"],
];

/** All of makeenv's own variables. */
// biome-ignore format: a list
const SETTINGS = [
  "MAKEENV_DIALECT", "MAKEENV_DOTENV", "MAKEENV_EXPLAIN", "MAKEENV_FILE", "MAKEENV_MAKE", "MAKEENV_NESTED",
  "MAKEENV_ORIGINS", "MAKEENV_PROFILE", "MAKEENV_QUIET", "MAKEENV_SEARCH", "MAKEENV_WRAPPERS",
  ...OPTION_LISTS.map(([name]) => name),
];

/** The names of the warnings. makeenv(5) has an example of each. */
// biome-ignore format: a list
export const WARNINGS = [
  "append", "backslash", "bare-variable", "clean-jobs", "clean-target", "command", "comment", "directive", "dollar",
  "empty-count", "expanded-twice", "gnu-only", "ignored-export", "late-search", "line-order", "login-shell",
  "missing-dotenv", "needs-make", "no-break-space", "quotes", "rule", "shell-syntax", "skipped-line", "tilde",
  "too-early", "two-macros", "unknown-setting", "unset",
] as const;
type WarningName = (typeof WARNINGS)[number];

const GNU_FUNCTIONS =
  " abspath addprefix addsuffix and basename call dir error eval file filter filter-out findstring firstword flavor " +
  "foreach guile if info intcmp join lastword let notdir or origin patsubst realpath shell sort strip subst suffix " +
  "value warning wildcard word wordlist words ";

/** The arguments by which bash, fish and zsh ask make for its targets when Tab is pressed. */
const COMPLETION_QUERIES: readonly (readonly string[])[] = [
  ["__BASH_MAKE_COMPLETION__=1"], // bash
  ["-pRrq", ":"], // fish, of GNU make
  ["-d", "g1", "-rn"], // fish, of BSD make
  ["-nqp", "--no-print-directory", ".DEFAULT"], // zsh, of GNU make
  ["-nsp", "--no-print-directory", "--always-make"], // an older zsh, of GNU make
  ["-nsdg1Fstdout", ".PHONY"], // zsh, of BSD make
  ["-s", "-V.ALLTARGETS"], // likewise
];

type Lookup = (name: string) => string | undefined;

const GOAL = ".DEFAULT_GOAL";
const DOTENV = "MAKEENV_DOTENV";
const DEFAULT_PATH = "/bin:/usr/bin";

// ---- 2. Reading: bytes to entries, and entries to words -----------------------------------------

type Place = { readonly file: string; readonly line: number };

/** A line. If it has continuations, `text` is its `pieces`, joined. */
type Line = Place & { readonly text: string; readonly pieces?: readonly string[] | undefined };

type Assignment = { readonly name: string; readonly operator: string; readonly value: string };

/** A line and its kind. If it is no assignment, `name` is empty and `value` is its whole text. */
type Entry = Line & Assignment & { readonly kind: "options" | "targets" | "macro" | "export" | "dotenv" };

/** What is thrown for an error that makeenv expects. `limit` says that only one of its own limits was passed. */
type Failure = { readonly status: number; readonly message: string; readonly limit?: true };

function isFailure(error: unknown): error is Failure {
  return typeof error === "object" && error !== null && "status" in error;
}

/** A user's text, cut to fit a message. */
function shorten(text: string): string {
  return text.length > MAX_CITED ? `${text.slice(0, MAX_CITED - 3)}...` : text;
}

function cite(text: string): string {
  return `'${shorten(text)}'`;
}

/** The part of a message that gives a line to paste. No other part uses the word "write". */
function suggest(line: string): string {
  return `write ${shorten(line).replaceAll("\t", " ")}`;
}

function withPlace(at: Place | undefined, message: string): string {
  return (at ? `${at.file}:${at.line}: ` : "") + message.replace(/[^ ]{300,}/g, shorten);
}

function fail(at: Place | undefined, message: string, status: number = STATUS.error): never {
  throw { status, message: withPlace(at, message) } satisfies Failure;
}

/** How a message refers to the value of an entry. */
function subject({ name }: Entry): string {
  return name ? `the value of ${name}` : "this line";
}

const BLANK = /[ \t\f\v]/;

function isAscii(text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) > 0x7f) return false;
  return true;
}

function startsWithBlank(text: string): boolean {
  return BLANK.test(text.charAt(0));
}

// Without the look-behind, a long run of blanks would take quadratic time.
function trimBlanks(text: string): string {
  return text.replace(/^[ \t\f\v]+|(?<![ \t\f\v])[ \t\f\v]+$/g, "");
}

function splitAtBlanks(text: string): string[] {
  return text.match(/[^ \t\f\v]+/g) ?? [];
}

function splitAtCommas(text = ""): string[] {
  const words = text.split(",").filter((word) => word !== "");
  return words.map(trimBlanks).filter((word) => word !== "");
}

/** Turns UTF-16 into UTF-8, and leaves all other bytes alone. */
function decode(file: string, bytes: string): string {
  // A byte-order mark, or else two characters that each have a zero byte.
  const UTF16_LITTLE = /^(?:\xff\xfe|[^\0]\0[^\0]\0)/;
  const UTF16_BIG = /^(?:\xfe\xff|\0[^\0]\0[^\0])/;
  const little = UTF16_LITTLE.test(bytes);
  if (!little && !UTF16_BIG.test(bytes)) return bytes;
  if (bytes.length % 2 === 0) {
    const units = Buffer.from(bytes, "latin1");
    const text = (little ? units : units.swap16()).toString("utf16le");
    if (text.isWellFormed()) return Buffer.from(text, "utf8").toString("latin1");
  }
  fail(undefined, `${file}: broken UTF-16 or a stray NUL byte; save the file as UTF-8`);
}

// What web pages and word processors put for "-" and " ": as UTF-8, then as a lone Windows-1252 byte.
const PASTED_DASH = /\xe2\x80[\x90-\x95]|\xe2\x88\x92|\xef\xbc\x8d|(?<![\x80-\xff])[\x96\x97]/;
const PASTED_BLANK =
  /\xc2\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe2\x81[\x9f\xa0]|\xe3\x80\x80|\xef\xbb\xbf|(?<![\x80-\xff])\xa0/;

function findPasted(text: string, pattern: RegExp): number {
  return isAscii(text) ? -1 : text.search(pattern);
}

/** Refuses such a character in `name` or, if no name is given, at the start of the line. */
function refusePasted(at: Line, name?: string): void {
  const has = (pattern: RegExp): boolean =>
    name ? findPasted(name, pattern) >= 0 : findPasted(at.text, pattern) === 0;
  if (!has(PASTED_DASH) && !has(PASTED_BLANK)) return;
  const what = has(PASTED_DASH) ? "an en dash or a like dash" : "a no-break space or a like blank";
  // A word processor makes one dash of the two before a long option.
  const dashed = at.text.replace(PASTED_DASH, !name && /^[^a-z]+[a-z-]{4}/.test(at.text) ? "--" : "-");
  const plain = trimBlanks(has(PASTED_DASH) ? dashed : at.text.split(PASTED_BLANK).join(" "));
  const where = name ? "is in the name" : "starts the line";
  fail(at, `${what} ${where}, perhaps pasted from a web page; ${plain ? suggest(plain) : "retype it"}`);
}

/** A file's lines, in any encoding and with any line ends. An empty one is added, to end any continuation. */
function splitLines(file: string, bytes: string): string[] {
  const lines = `${decode(file, bytes)}\n`.split(/\r\n?|\n/);
  const line = lines.findIndex((text) => text.includes("\0")) + 1;
  if (line > 0) fail({ file, line }, "a NUL byte; save the file as UTF-8 text");
  return lines;
}

// On any line, since joining two files leaves a mark in the middle.
function dropByteOrderMark(text: string): string {
  return text.startsWith("\xef\xbb\xbf") ? text.slice(3) : text;
}

/** Visits each line that is not empty or a comment, with continuations joined. */
function readLines(file: string, bytes: string, visit: (line: Line) => void): void {
  const pieces: string[] = [];
  let start = 0;
  splitLines(file, bytes).forEach((raw, index) => {
    let text = trimBlanks(dropByteOrderMark(raw));
    if (pieces.length === 0 && text.startsWith("#")) return;
    if (pieces.length === 0) start = index + 1;
    refusePasted({ file, line: index + 1, text });
    const continues = text === "\\" || (text.endsWith("\\") && BLANK.test(text.slice(-2)));
    if (continues) text = trimBlanks(text.slice(0, -1));
    if (text !== "") pieces.push(text);
    if (continues || pieces.length === 0) return;
    const all = pieces.splice(0);
    visit({ file, line: start, text: all.join(" "), pieces: all.length > 1 ? all : undefined });
  });
}

function beforeComment(text: string): string {
  const start = text.search(/[ \t\f\v]#/);
  return start < 0 ? text : text.slice(0, start);
}

const OPERATOR = /(?:[?+!]|:{1,3})?=/;

/** Splits text that holds "=" at its first operator. The value keeps its leading blanks. */
function splitAssignment(text: string): Assignment {
  const [start, end] = [text.search(OPERATOR), text.indexOf("=") + 1];
  return { name: trimBlanks(text.slice(0, start)), operator: text.slice(start, end), value: text.slice(end) };
}

function dropExport(name: string): string {
  return name.replace(/^export[ \t\f\v]+/, "");
}

function looksLikeDotenv(path: string): boolean {
  return /(?:^|[/.])env(?:\.(?!mk$)[\w.-]+)?$/.test(path);
}

const MOVE_RULE = "move this line to the makefile, where rules belong";

/** The words that start a directive of make or sh, what a .makeenv lacks, and the remedy for the rest of the line. */
// biome-ignore format: a table
const DIRECTIVES: readonly (readonly [words: string, lack: string, remedy: (rest: string) => string])[] = [
  [" include -include sinclude .include source . ", "includes no file", (rest) => looksLikeDotenv(rest)
    ? suggest(`${DOTENV} = ${rest}`) : `keep the line in the makefile, or link ${rest} as .makeenv.local`],
  [" if ifdef ifndef ifeq ifneq .if .ifdef .ifndef ", "has no conditionals", () =>
    "move one system's lines to .makeenv.on-linux, .makeenv.on-darwin or .makeenv.on-freebsd, and others to a profile"],
  [" unset unexport undefine ", "cannot unset a variable", (rest) =>
    `unset ${rest} in the shell, or to empty it, ${suggest(`${rest} =`)}`],
  [" export ", "exports only with an =", (rest) => `remove the line, since a macro ${rest} is exported anyway`],
  [" override private ", "has no override or private, and its macros beat the makefile's anyway", suggest],
  [" define ", "has no define", (rest) => `put all of ${rest} on one line, after an =`],
];

/** The message for a line that looks like a directive or a rule. A word like "include" alone is a target. */
function describeDirective({ text }: Line): [WarningName, cause: string, remedy: string] | undefined {
  const end = text.search(/[ \t\f\v(]/);
  const [, lack, remedy] = DIRECTIVES.find(([words]) => end > 0 && words.includes(` ${text.slice(0, end)} `)) ?? [];
  if (remedy) return ["directive", `a .makeenv ${lack}`, remedy(shorten(trimBlanks(beforeComment(text.slice(end)))))];
  return /^[^-][^=#"']*:(?:[ \t]|$)/.test(text) ? ["rule", "a .makeenv has no rules", MOVE_RULE] : undefined;
}

/** `name` may be what the entry's own name has expanded to, so no message quotes it. */
function checkName(at: Entry, name: string): void {
  if (name === "") fail(at, "the name before = is empty; put the macro's name there");
  refusePasted(at, name);
  if (BLANK.test(name))
    fail(at, `the name ${cite(at.name)} holds a blank; give each macro or target a line of its own`);
  if (at.operator === "!=" && at.kind !== "export" && (name === "MAKEFLAGS" || name === DOTENV)) {
    fail(at, `makeenv reads ${name} itself, and no command is run; put the value itself after =`);
  }
}

function makeEntry({ file, line, text, pieces }: Line, kind: Entry["kind"], assignment?: Assignment): Entry {
  const { name = "", operator = "", value = text } = assignment ?? {};
  return { file, line, text, pieces, kind, name, operator, value };
}

function readEntry(line: Line): Entry {
  if (line.text.startsWith("-")) return makeEntry(line, "options");
  if (!beforeComment(line.text).includes("=")) return makeEntry(line, "targets");
  const { name: head, operator, value } = splitAssignment(line.text);
  const name = dropExport(head);
  // As a macro, MAKEFLAGS would replace all that make hands to its sub-makes, a typed -n included.
  const kind = name !== head ? "export" : name === "MAKEFLAGS" ? "options" : "macro";
  const at = makeEntry(line, kind, { name, operator, value: kind === "macro" ? trimBlanks(value) : value });
  const [, cause, remedy] = (kind === "macro" && BLANK.test(name) && describeDirective(at)) || [];
  if (cause) fail(at, `${cause}; ${remedy}`);
  checkName(at, name);
  if (kind !== "export") return at;
  if (/["'$`]/.test(name)) {
    const moved = suggest(`export ${name.slice(1)}${operator}${name.charAt(0)}${value}`);
    fail(at, `the name ${cite(name)} holds a quote or a $; ${/^["']\w+$/.test(name) ? moved : "remove it"}`);
  }
  if (operator === "!=") fail(at, `export cannot run a command for ${name}; ${suggest(dropExport(at.text))}`);
  return at;
}

// -- Dotenv files. No message here may cite their text, which holds secrets.

function escapeForSh(text: string): string {
  return text.replace(/[\\"$`]/g, "\\$&");
}

/** Rewrites a value that stood in this `quote` as an export line would have it, so that one reader serves both. */
function dotenvToSh(text: string, quote: string): string {
  if (quote === "'") return `"${escapeForSh(text.replaceAll("\\'", "'"))}"`;
  // A backslash, make's $$, what sh would run, a variable in braces, any other start of an expansion, a quote.
  const DOTENV_TOKEN = /\\[\\"$n]?|\$\$|\$\([^()\\]*\)|`[^`\\]*`|\$\{(?!\d)\w+(?:\}|:?[-+])|\$[({]|["`]/g;
  const rewrite = (token: string): string => {
    if (quote && token.length === 2 && token.startsWith("\\")) return token === "\\n" ? "\n" : token;
    const expands = token.startsWith("${") && token.length > 2;
    return expands || token === "\\$" || token === "$$" ? token : escapeForSh(token);
  };
  return `"${text.replace(DOTENV_TOKEN, rewrite)}"`;
}

/** Where a value that is in this `quote` ends on a line, if it does. */
function findClosingQuote(quote: string, text: string): number {
  // python-dotenv writes \' for a quote within. Where it ends the line, as in 'C:\', it still closes the value.
  if (quote === "'") return text.search(/(?<!\\)'|'[ \t\f\v]*$|'[ \t\f\v]+#/);
  return text.replace(/\\./g, "__").indexOf('"');
}

/** The value of `name`, whose opening `quote` comes before `rest`, and how many more lines it takes. */
function readQuoted(at: Place, name: string, quote: string, rest: string, lines: readonly string[]): [string, number] {
  const pieces: string[] = [];
  for (let text: string | undefined = rest; text !== undefined; text = lines[at.line + pieces.length - 1]) {
    const end = findClosingQuote(quote, text);
    pieces.push(end < 0 ? text : text.slice(0, end));
    if (end < 0) continue;
    if (trimBlanks(beforeComment(text.slice(end + 1))) === "") return [pieces.join("\n"), pieces.length - 1];
    fail(at, `text follows the closing quote of ${name}; quote all of it, with a backslash before each ${quote}`);
  }
  fail(at, `the quote that opens the value of ${name} is never closed; add the other one`);
}

/**
 * The entries of a dotenv file. They have no `text`, so that no message can quote it, and `pieces` holds
 * what is expanded. A line with no = gives an entry with no name.
 */
function readDotenv(file: string, bytes: string): Entry[] {
  const entries: Entry[] = [];
  const lines = splitLines(file, bytes);
  for (let index = 0; index < lines.length; index++) {
    const raw = dropByteOrderMark(lines[index] ?? "");
    const text = trimBlanks(beforeComment(raw));
    if (text === "" || text.startsWith("#")) continue;
    const at: Line = { file, line: index + 1, text: "" };
    if (!text.includes("=")) {
      entries.push(makeEntry(at, "dotenv"));
      continue;
    }
    const equals = raw.indexOf("=");
    const name = dropExport(trimBlanks(raw.slice(0, equals)));
    if (!/^[\w.-]+$/.test(name)) {
      refusePasted(at, name);
      fail(at, "what comes before = is not a name; use letters, digits and _.-, and quote a value of several lines");
    }
    const plain = trimBlanks(beforeComment(raw.slice(equals + 1)));
    const quote = plain.startsWith('"') || plain.startsWith("'") ? plain.charAt(0) : "";
    const [value, more] = quote
      ? readQuoted(at, name, quote, raw.slice(raw.indexOf(quote, equals) + 1), lines)
      : [plain, 0];
    const pieces = quote === "'" ? [] : [value];
    entries.push(makeEntry({ ...at, pieces }, "dotenv", { name, operator: "=", value: dotenvToSh(value, quote) }));
    index += more;
  }
  return entries;
}

// -- Text in make's syntax

/** Where the $ at `start` ends its reference. As in make, only brackets of the same kind nest. */
function endOfReference(text: string, start: number): number {
  const open = text.charAt(start + 1);
  if (open !== "(" && open !== "{") return start + 2;
  const close = open === "(" ? ")" : "}";
  for (let index = start + 2, depth = 1; index < text.length; index++) {
    if (text.charAt(index) === open) depth++;
    else if (text.charAt(index) === close && --depth === 0) return index + 1;
  }
  return text.length;
}

/** Cuts make's text into references, $$, and the plain text between them. */
function splitMakeText(text: string): string[] {
  const pieces: string[] = [];
  let done = 0;
  for (let start = text.indexOf("$"); start >= 0; start = text.indexOf("$", done)) {
    if (start > done) pieces.push(text.slice(done, start));
    done = endOfReference(text, start);
    pieces.push(start + 1 === text.length ? "$$" : text.slice(start, done));
  }
  if (done < text.length) pieces.push(text.slice(done));
  return pieces;
}

/** The name in a piece that is a plain reference: $(NAME), ${NAME} or $N. */
function plainName(piece: string): string | undefined {
  const match = /^\$(?:([^$])|\(([^$(){}: \t]*)\)|\{([^$(){}: \t]*)\})$/.exec(piece);
  return match?.[1] ?? match?.[2] ?? match?.[3];
}

/** Every name that make's text refers to, however deep in functions. */
function namesIn(text: string): string[] {
  const INNERMOST_REFERENCE = /\$(?:[({][^$(){}: \t]*[:)}]|.)/g;
  return (text.match(INNERMOST_REFERENCE) ?? [])
    .map((reference) => (reference.length > 2 ? reference.slice(2, -1) : reference.slice(1)))
    .filter((name) => name !== "" && !"$({".includes(name));
}

function callsGnuFunction(text: string): boolean {
  const calls = text.match(/\$\$|\$[({][\w-]+[ \t]/g) ?? [];
  return calls.some((call) => call !== "$$" && GNU_FUNCTIONS.includes(` ${call.slice(2, -1)} `));
}

// -- Text in sh's syntax

/** A word of sh. `gap` is the blanks before it, and `raw` is how it was written. */
type Word = { gap: string; raw: string; text: string };

/** How a variable was written: as $NAME, ${NAME}, $(NAME), or like ${NAME:-word}. */
type Bracket = "" | "{" | "(" | "{-";

/** Where the words of a line get their variables, and the error for a command in them. */
type Scope = {
  readonly get: (name: string, bracket: Bracket) => string | undefined;
  readonly processors: () => number;
  readonly refuseCommand: (token: string) => never;
};

/** Marks in a word where a variable expanded to nothing, so that -j$UNSET can be told from -j. */
const EMPTY = "\0";

function dropEmptyMarks(text: string): string {
  return text.replaceAll(EMPTY, "");
}

/** The one command that makeenv answers itself. */
const NPROC = ["$(nproc)", "$(shell nproc)", "${shell nproc}", "`nproc`"];

/**
 * In this order: plain text; blanks; nproc in three spellings; make's $$; $NAME; $(NAME); ${NAME} or the start of
 * ${NAME:-word}; the start of any other expansion; a backslash and what it escapes; ~/; any one character.
 */
const SH_TOKEN =
  /[^ \t\f\v"'$`\\~#}]+|[ \t\f\v]+|\$\(shell nproc\)|\$\{shell nproc\}|`nproc`|\$\$|\$[A-Za-z_]\w*|\$\([A-Za-z_.-][\w.-]*\)|\$\{[A-Za-z_]\w*(?:\}|:?[-+])|\$[({]|\\["'$`\\]|~\/|./gs;

/** What a token stands for outside single quotes. */
function expandToken(token: string, inQuotes: boolean, scope: Scope): string {
  if (token.length === 2 && token.startsWith("\\")) {
    // As in sh, but outside quotes two backslashes stay two, as the original format has them.
    return token === (inQuotes ? "\\'" : "\\\\") ? token : token.slice(1);
  }
  if (token === "`" || token === "$(" || token === "${") scope.refuseCommand(token);
  if (NPROC.includes(token)) return String(scope.processors());
  if (!token.startsWith("$") || token === "$" || token === "$$") return token;
  const bracket = token.charAt(1);
  const value =
    bracket === "(" || bracket === "{" ? scope.get(token.slice(2, -1), bracket) : scope.get(token.slice(1), "");
  return value || EMPTY;
}

/** A ${NAME:-word} or the like that is being read: the quote around it, and whether its word goes unused. */
type Conditional = { readonly quote: string; readonly quoted: boolean; readonly unused: boolean };

const OUTSIDE: Conditional = { quote: "", quoted: false, unused: false };

function opensConditional(token: string): boolean {
  return token.startsWith("${") && (token.endsWith("-") || token.endsWith("+"));
}

/** What the start of ${NAME:-word}, -, :+ or + gives, and whether the word is to follow. */
function startConditional(token: string, scope: Scope): [text: string, wanted: boolean] {
  const colon = token.includes(":");
  const value = scope.get(token.slice(2, colon ? -2 : -1), "{-");
  const set = colon ? Boolean(value) : value !== undefined;
  return token.endsWith("-") ? [value || EMPTY, !set] : [EMPTY, set];
}

/** Splits an option, target, export or dotenv line into words, with quotes removed and variables expanded. */
function readWords(at: Entry, lineScope: Scope): Word[] {
  const conditionals: Conditional[] = [];
  let word: Word = { gap: "", raw: "", text: "" };
  const words = [word];
  let quote = "";
  let previous = "";
  let rest = at.value.length;
  for (const token of at.value.match(SH_TOKEN) ?? []) {
    const { quoted, unused } = conditionals[conditionals.length - 1] ?? OUTSIDE;
    const scope = unused ? { ...lineScope, get: () => undefined } : lineScope;
    const bare = !quote && !quoted && !unused;
    if (token.startsWith("#") && word.raw === "" && word.gap !== "" && conditionals.length === 0) {
      if (rest <= (at.pieces?.at(-1) ?? at.text).length) break;
      fail(at, "a comment ends in \\ and would hide the next line; remove the comment or the backslash");
    }
    rest -= token.length;
    if (bare && startsWithBlank(token)) {
      word = { gap: token, raw: "", text: "" };
      words.push(word);
      continue;
    }
    let text = "";
    if (token === quote || (quote === "'" && token === "\\'")) {
      text = token.slice(0, -1);
      quote = "";
    } else if (quote === "'") {
      text = token;
    } else if (!quote && (token === '"' || (token === "'" && !quoted))) {
      quote = token;
    } else if (opensConditional(token)) {
      const [value, wanted] = startConditional(token, scope);
      conditionals.push({ quote, quoted: quoted || quote !== "", unused: unused || !wanted });
      text = value;
      quote = "";
    } else if (!quote && token === "}" && conditionals.length > 0) {
      quote = conditionals.pop()?.quote ?? "";
    } else if (
      bare &&
      token === "~/" &&
      (word.raw === "" || opensConditional(previous) || (at.kind === "export" && previous.endsWith(":")))
    ) {
      const home = scope.get("HOME", "{");
      text = home ? `${home}/` : fail(at, `~/ in ${subject(at)} needs HOME, which is not set; give a full path`);
    } else {
      text = expandToken(token, quoted || quote !== "", scope);
    }
    if (!unused) word.text += text;
    word.raw += token;
    previous = token;
  }
  if (conditionals.length > 0)
    fail(at, `a \${ or a quote in ${subject(at)} is never closed; add the } or the other quote`);
  if (quote) fail(at, `the quote ${quote} in ${subject(at)} is never closed; add the other one`);
  return words.filter(({ raw }) => raw !== "");
}

/** As in sh, drops an unquoted word that expands to nothing. The word before it gets an EMPTY, for "-j $UNSET". */
function dropEmptyWords(words: readonly Omit<Word, "gap">[]): string[] {
  const kept: string[] = [];
  for (const { raw, text } of words) {
    const empty = dropEmptyMarks(text) === "";
    if (empty && text !== "" && kept.length > 0) kept.push(`${kept.pop()}${EMPTY}`);
    if (!empty || /["']/.test(raw)) kept.push(text);
  }
  return kept;
}

/** A word of MAKEFLAGS, in which a backslash keeps a blank. */
const FLAGS_WORD = /(?:[^ \t\n\\]+|\\.?)+/g;

function splitFlags(value: string): string[] {
  return dropEmptyWords(
    (value.match(FLAGS_WORD) ?? []).map((word) => ({ raw: "", text: word.replace(/\\(.)/g, "$1") })),
  );
}

/** The value of an export or dotenv line. It may still hold EMPTY. */
function readExportedValue(at: Entry, scope: Scope): string {
  const words = readWords(at, scope);
  // In "export A= B=2" sh sees two variables, but "export A = B=2" can only be one.
  const spaced = BLANK.test(at.text.charAt(at.text.search(OPERATOR) - 1));
  const second = words.slice(spaced ? 1 : 0).find(({ gap, raw }) => gap !== "" && /^[A-Za-z_]\w*[?+:]?=/.test(raw));
  if (!second) return words.map(({ gap, text }, index) => (index > 0 ? gap + text : text)).join("");
  const whole = `export ${at.name}${at.operator}"${trimBlanks(beforeComment(at.value))}"`;
  const remedy = `give it its own export line, or ${/["'~]/.test(at.value) ? "quote the whole value" : suggest(whole)}`;
  fail(at, `${cite(second.raw)} may be a second variable, or part of ${at.name}; ${remedy}`);
}

// ---- 3. Classifying: words to items -------------------------------------------------------------

/** All that decides how options are read. Two with the same `key` read alike. */
type Syntax = {
  readonly key: string;
  readonly dialect: Dialect;
  readonly options: readonly OptionRow[];
  readonly firstOnly: string | undefined;
  readonly listed: ReadonlyMap<string, readonly [variable: string, OptionClass]>;
};

/** The last option in a word, and which next word it takes. In -kj, `name` is -j and `before` is -k. */
type Option = {
  readonly name: string;
  readonly before: string;
  readonly wants: OptionClass | "unknown";
  readonly role: Role | undefined;
  /** The next word, if it has taken that. */
  readonly argument?: string | undefined;
  /** Why it cannot be moved safely. */
  readonly fault?: string;
  /** A variable was to give its count, and expanded to nothing. */
  readonly emptyCount?: true;
};

/** One option, assignment or target. An option and its argument are one item, and move together. */
type Item = {
  /** Its line. Missing if it was typed. */
  readonly at: Entry | undefined;
  /** A "goal" is from .DEFAULT_GOAL, and is built only if there is no "target". */
  kind: "option" | "macro" | "target" | "goal" | "export" | "dotenv";
  /** Empty for an assignment that gives make no word. */
  word: string;
  readonly option?: Option;
  readonly assignment?: Assignment;
  /** What MAKEENV_EXPLAIN adds in parentheses. */
  remark?: string;
  /** Its word is NAME:=$(NAME), so that make takes the value from the environment. */
  fromEnvironment?: true;
  /** make does not get it. */
  omitted?: true;
};

/** A test for items of these kinds, or for options with these roles. */
function is(...kinds: readonly (Item["kind"] | Role)[]): (item: Item) => boolean {
  return ({ kind, option }) => kinds.includes(option?.role ?? kind);
}

function makeSyntax(name: DialectName, programs: readonly string[], get: Lookup): Syntax {
  const listed = new Map<string, [string, OptionClass]>();
  const extension = EXTENSIONS.find((row) => programs.includes(row[0]));
  let key = `${name} ${extension?.[0]}`;
  for (const [variable, optionClass, form] of OPTION_LISTS) {
    const value = get(variable);
    if (!value) continue;
    key += `\0${variable}=${value}`;
    const entries = splitAtBlanks(value);
    const options =
      form === "letters"
        ? Array.from(entries.join("").replaceAll("-", ""), (letter) => `-${letter}`)
        : entries.filter((entry) => entry.startsWith("--"));
    for (const option of options) {
      const other = listed.get(option)?.[0] ?? variable;
      if (other !== variable) fail(undefined, `${cite(option)} is in both ${other} and ${variable}; keep it in one`);
      listed.set(option, [variable, optionClass]);
    }
  }
  const dialect = DIALECTS[name];
  return {
    key,
    dialect,
    options: extension ? dialect.options.concat(extension[1]) : dialect.options,
    firstOnly: extension?.[2] ?? dialect.firstOnly,
    listed,
  };
}

function classOfLetter(letter: string, { options, listed }: Syntax): Option["wants"] {
  const has = (row: OptionRow): boolean => row[1].includes(letter);
  return listed.get(`-${letter}`)?.[1] ?? (options.find(has) ?? DEFAULT_OPTIONS.find(has))?.[0] ?? "unknown";
}

// A prefix of several names is as good as unique if they share a class: makes differ in which they have.
function classOfName(name: string, { dialect, options, listed }: Syntax): Option["wants"] {
  const own = listed.get(name);
  if (own) return own[1];
  if (BLANK.test(name)) return "unknown";
  const rowsWith = (text: string): OptionRow[] => options.filter((row) => ` ${row[2] ?? ""} `.includes(text));
  const exact = rowsWith(` ${name} `);
  const [row, ...rivals] = exact.length === 0 && dialect.abbreviates ? rowsWith(` ${name}`) : exact;
  return row && rivals.every((rival) => rival[0] === row[0]) ? row[0] : "unknown";
}

function makeOption(name: string, before: string, wants: Option["wants"]): Option {
  const spells = (spelling: string): boolean => spelling === name || (name.length > 2 && spelling.startsWith(name));
  return { name, before, wants, role: ROLES.find(([, spellings]) => spellings.some(spells))?.[0] };
}

function readOption(word: string, syntax: Syntax): Option {
  if (word.startsWith("--")) {
    const equals = word.indexOf("=");
    if (equals >= 0) return makeOption(word.slice(0, equals), "", "none");
    return makeOption(word, "", classOfName(word, syntax));
  }
  for (let index = 1; ; index++) {
    const letter = word.charAt(index);
    const wants = classOfLetter(letter, syntax);
    const last = index === word.length - 1;
    if (wants === "none" && !last) continue;
    const before = index > 1 ? word.slice(0, index) : "";
    return makeOption(`-${letter}`, before, last || wants === "unknown" ? wants : "none");
  }
}

function looksLikeOption(word: string): boolean {
  return word.length > 1 && word.startsWith("-");
}

function takes({ wants }: Option, next: string): boolean {
  if (wants === "optional") return !next.startsWith("-");
  if (wants === "count") return /^\d*$/.test(next);
  if (wants === "load") return /^[\d.]/.test(next);
  return wants === "required";
}

function operand(word: string, at: Entry | undefined): Item {
  return { at, kind: word.includes("=") ? "macro" : "target", word };
}

/** Gives an option the `next` word if it takes that, or a fault if its argument is missing or in doubt. */
function completeOption(option: Option, next: string | undefined, typed: boolean): Option {
  const { name, wants } = option;
  if (next !== undefined && takes(option, next)) return { ...option, argument: next };
  if (wants === "required") return { ...option, fault: `option ${cite(name)} lacks its argument; give one after it` };
  if (!typed || wants !== "unknown" || next === undefined || looksLikeOption(next)) return option;
  const stem = name.startsWith("--") ? "MAKEENV_LONG_OPTS" : "MAKEENV_OPTS";
  const remedy = `check its spelling, or list it in ${stem}_ARG or ${stem}_NO_ARG`;
  return { ...option, fault: `unknown option ${cite(name)} may take ${cite(next)}; ${remedy}` };
}

/** Whether -j or -l is left with no count, given that a variable after it expanded to nothing. */
function lacksCount({ role, wants }: Option, word: string, next = ""): boolean {
  if (role !== "jobs" && role !== "load") return false;
  return wants === "none" ? word.endsWith("=") : !/^[\d.]+$/.test(next);
}

/** Turns the words of the line `at`, or the arguments, into items. The words may hold EMPTY. */
function classify(marked: readonly string[], syntax: Syntax, at?: Entry): Item[] {
  const words = marked.map(dropEmptyMarks);
  const items: Item[] = [];
  let ended = false;
  let unsure = false; // after an unknown option in a file, any word may be its argument
  for (let index = 0; index < words.length; index++) {
    const word = words[index] ?? "";
    const next = words[index + 1];
    if (word === "--" && !ended) {
      ended = true;
    } else if (ended || !looksLikeOption(word)) {
      items.push(unsure && !ended ? { at, kind: "option", word } : operand(word, at));
    } else {
      const read = readOption(word, syntax);
      const option: Option =
        marked[index]?.endsWith(EMPTY) && lacksCount(read, word, next)
          ? { ...read, emptyCount: true, argument: next === "" ? next : undefined }
          : completeOption(read, next, !at);
      if (option.argument !== undefined) index++;
      if (at && option.wants === "unknown") unsure = true;
      items.push({ at, kind: "option", word, option });
    }
  }
  return items;
}

/** The argument of an option, attached or not. */
function argumentOf({ word, option }: Item): string {
  const end = word.startsWith("--") ? option?.name.length : option?.before.length;
  return option?.argument ?? word.slice((end || 1) + 1);
}

/** An assignment among make's arguments. make drops the blanks after the operator. */
function readTypedMacro(word: string): Assignment {
  const { name, operator, value } = splitAssignment(word);
  return { name, operator, value: value.replace(/^[ \t]+/, "") };
}

// ---- 4. Choosing make: variables to a program and its syntax ------------------------------------

type Finding = "runnable" | "script" | "denied" | "makeenv" | "absent";

/** "named" is the file that MAKEENV_FILE names. That and a dotenv file may be a pipe. */
type FileKind = "makeenv" | "named" | "dotenv";

/** All that makePlan needs from the operating system, so that it does no I/O of its own. */
export type System = {
  readonly get: Lookup;
  readonly processors: () => number;
  /** Names a file or directory, the same by whatever path it was reached. */
  readonly identify: (path: string) => string;
  /** True of a dangling link too. */
  readonly exists: (path: string) => boolean;
  /** `below` is where a search for the file began. A pipe gives nothing unless makeenv `waits` for it. */
  readonly readFile: (path: string, kind: FileKind, below: string | undefined, waits: boolean) => string | undefined;
  readonly listDirectory: (path: string) => string[];
  readonly findAt: (path: string) => Finding;
  readonly resolveLinks: (path: string) => string;
  readonly collectGarbage?: () => void;
};

type Make = {
  readonly name: string;
  readonly path: string;
  readonly found: Finding;
  /** makeenv itself comes earlier in PATH under this name. */
  readonly shadowed: boolean;
  /** Which variable named it, for messages. */
  readonly why: string;
  /** The words that followed its name. */
  readonly extra: readonly string[];
};

/** Each variable's new value, or undefined to remove it. */
type Changes = Map<string, string | undefined>;

/** The directory with its slash, which may be nothing, and the name. */
function splitPath(path: string): [directory: string, name: string] {
  const start = path.lastIndexOf("/") + 1;
  return [path.slice(0, start), path.slice(start)];
}

function joinPath(directory: string, path: string): string {
  if (path.startsWith("/") || directory === ".") return path;
  return directory.endsWith("/") ? directory + path : `${directory}/${path}`;
}

/** Searches as execvp(3) does, but passes over makeenv, and over the scripts that have led back to it. */
function findMake(name: string, why: string, extra: readonly string[], get: Lookup, system: System): Make {
  const searches = !name.includes("/");
  const tried = triedWrappers(system);
  let best: Make = { name, path: name, found: "absent", shadowed: false, why, extra };
  let shadowed = false;
  for (const directory of searches ? (get("PATH") ?? DEFAULT_PATH).split(":") : [""]) {
    const path = searches ? `${directory || "."}/${name}` : name;
    const found = tried.length > 0 && tried.includes(system.identify(path)) ? "makeenv" : system.findAt(path);
    if (found === "runnable" || found === "script") return { name, path, found, shadowed, why, extra };
    if (found === "makeenv") shadowed = true;
    if (found !== "absent" && best.found !== "denied") best = { name, path, found, shadowed, why, extra };
  }
  return best;
}

function chooseMake(get: Lookup, system: System): Make {
  let extra: readonly string[] = [];
  for (const variable of ["MAKEENV_MAKE", "MAKE"]) {
    const [value, why] = [get(variable) ?? "", `from ${variable}`];
    const [first, ...rest] = value ? splitAtBlanks(value) : [];
    if (first === undefined) continue;
    // If a script has called makeenv again, the first run has added the extra words.
    const words = triedWrappers(system).length > 0 ? [] : extra.concat(rest);
    let make = findMake(value, why, extra, get, system);
    if (make.found === "absent" && first !== value) make = findMake(first, why, words, get, system);
    if (make.found !== "makeenv") return make;
    extra = make.extra;
  }
  return findMake("make", "the default", extra, get, system);
}

function dialectOfProgram(program: string): DialectName | undefined {
  return program === "make" ? SYSTEM_DIALECT : DIALECT_NAMES.find((name) => DIALECTS[name].programs.includes(program));
}

function chooseSyntax(make: Make, get: Lookup, system: System): [Syntax, description: string] {
  const programs = [system.resolveLinks(make.path), make.name].map((path) => splitPath(path)[1]);
  const [wanted, program] = [get("MAKEENV_DIALECT"), programs.find(dialectOfProgram)];
  const name = wanted ? DIALECT_NAMES.find((name) => name === wanted) : (dialectOfProgram(program ?? "") ?? "posix");
  if (!name) fail(undefined, `MAKEENV_DIALECT is ${cite(wanted ?? "")}; use one of ${DIALECT_NAMES.join(", ")}`);
  const why = wanted ? "from MAKEENV_DIALECT" : program ? `from the name ${program}` : "no table has this name";
  return [makeSyntax(name, programs, get), `${name} (${why})`];
}

/** The syntax that is likely before any file has been read. It costs no search, and never fails. */
function guessSyntax(get: Lookup): Syntax {
  const [, program] = splitPath(get("MAKEENV_MAKE") || get("MAKE") || "make");
  return makeSyntax(dialectOfProgram(program) ?? "posix", [program], () => undefined);
}

// If make is a script, it may call makeenv in turn, which must not run that script again. So MAKEENV_WRAPPERS
// lists the scripts that were run. Its first word is the MAKELEVEL and directory for which the list holds.
function currentPlace(system: System): string {
  return `${system.get("MAKELEVEL") ?? ""}@${system.identify(".")}`;
}

function triedWrappers(system: System): string[] {
  const [site, ...scripts] = system.get("MAKEENV_WRAPPERS")?.split(",") ?? [];
  return site && site === currentPlace(system) ? scripts : [];
}

function recordWrapper({ found, path }: Make, system: System, changes: Changes): void {
  const tried = triedWrappers(system);
  if (found === "script")
    changes.set("MAKEENV_WRAPPERS", [currentPlace(system), ...tried, system.identify(path)].join());
  else if (tried.length > 0) changes.set("MAKEENV_WRAPPERS", undefined);
}

// ---- 5. Nested runs: what the makes and makeenvs above this one have left in the environment ----
//
// MAKEENV_NESTED has an id for each file that was read. MAKEENV_ORIGINS lists what those files set, as
// "macro:NAME=digest" or "dotenv:NAME=digest". The digest shows whether a makefile or a recipe has since
// given the name another value. It is empty where make decides a macro's value, and for a variable that
// is only built from a dotenv value.

type Parent = {
  readonly origins: ReadonlyMap<string, string>;
  /** The macros that a parent make hands down, and that no file gave it. */
  readonly typed: readonly Assignment[];
  /** The names of those that a file did give it. */
  readonly macros: ReadonlySet<string>;
};

/** The FNV-1a hash. */
function digest(text: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash >>> 0).toString(36);
}

/** pdpmake sets no MAKELEVEL, so it is noticed only beneath another makeenv. */
function hasParent({ get }: System): boolean {
  return Boolean(get("MAKELEVEL") || get("MAKEENV_NESTED"));
}

/** The macros in a value of MAKEFLAGS. GNU make doubles each $ there, and bmake adds macros of its own. */
function readFlagMacros(flags = ""): Assignment[] {
  const words = flags.includes("=") ? splitFlags(flags).filter((word) => /^(?!-|\.MAKE\.).+=/.test(word)) : [];
  return words.map((word) => readTypedMacro(word.replaceAll("$$", "$")));
}

function readParent(system: System): Parent {
  const entries = system.get("MAKEENV_ORIGINS")?.split(" ").map(splitAssignment) ?? [];
  const origins = new Map(entries.map(({ name, value }) => [name, value]));
  const isFromFile = ({ name, value }: Assignment): boolean =>
    origins.get(`macro:${name}`) === "" || origins.get(`macro:${name}`) === digest(trimBlanks(value));
  const all = hasParent(system) ? readFlagMacros(system.get("MAKEFLAGS")) : [];
  const macros = new Set(all.filter(isFromFile).map(({ name }) => name));
  return { origins, macros, typed: all.filter(({ name }) => !macros.has(name)) };
}

/** A file's id, whatever path leads to it. A link has its own, since several projects may link to one file. */
function fileId(path: string, system: System): string {
  const [directory, name] = splitPath(path);
  return system.identify(directory || ".") + (name === ".makeenv" ? "" : `/${digest(name)}`);
}

// ---- 6. Finding files: the system to a project --------------------------------------------------

/** The suffixes of the files that every run reads, in order. The profiles follow. */
const SUFFIXES = ["", `.on-${process.platform}`, ".local"];

/** Where a run's files are. */
type Project = {
  /** Whose files they are: ".", or a full path. */
  readonly directory: string;
  /** The first file, which the others are named after. Without one, make gets the arguments as they came. */
  readonly base?: string;
  /** For the explanation, why there is none. */
  readonly reason?: string;
  /** The dotenv files that the shell or the arguments list. */
  readonly dotenv?: string | undefined;
  /** Where the arguments' -C options lead, if makeenv is to change to that directory. */
  readonly destination?: string | undefined;
  /** The search found the files outside the directory in which make is to run. */
  readonly above?: boolean;
  /** The ids of the files that a makeenv above this one has read. */
  readonly readAbove: ReadonlySet<string>;
  /** Gives nothing if there is no such file. Each is read only once, since it may be a pipe. */
  readonly read: (path: string, kind: FileKind) => string | undefined;
};

function asksForTargets(args: readonly string[]): boolean {
  return COMPLETION_QUERIES.some((query) => query.every((word) => args.includes(word)));
}

function makeReader(args: readonly string[], below: string | undefined, system: System): Project["read"] {
  const files = new Map<string, string | undefined>();
  return (path, kind) => {
    if (files.has(path) || !(kind === "named" || system.exists(path))) return files.get(path);
    // Tab must never hang. Besides the targets, shells ask make for its options and its version.
    const waits = !asksForTargets(args) && !["--help", "--usage", "--version"].includes(args.join());
    return files.set(path, system.readFile(path, kind, below, waits)).get(path);
  };
}

/**
 * The ids to record for the project's file with this suffix: its own, and that of the .makeenv which it replaces
 * if MAKEENV_FILE names it. The files of SUFFIXES are always read together, so they share one id.
 */
function projectFileIds(directory: string, base: string, suffix: string, system: System): [own: string, string] {
  const [here, file] = [system.identify(directory), fileId(base, system)];
  const ending = SUFFIXES.includes(suffix) ? "" : suffix;
  return [(file === here ? here : `${here}/${file}`) + ending, here + ending];
}

/** The reason, if there is one, for this run to read no file at all. */
function whyNoFiles(args: readonly string[], system: System): string | undefined {
  if (system.get("MAKEENV_FILE") === "") return "MAKEENV_FILE is empty";
  if (triedWrappers(system).length > 0) return "a script that makeenv ran has called it again";
  // These only ask what make can do, and would draw the wrong conclusion from a merged run.
  if (system.get("as_nl") !== undefined) return "a configure script is only probing make";
  return args.length === 2 && args[0] === "-v" && args[1] === "-f"
    ? "zsh's completion is only probing make"
    : undefined;
}

/** The directory that the typed -C options lead to, if there are any. Empty if one of them is. */
function followDirectories(args: readonly string[], get: Lookup): string | undefined {
  const options = classify(args, guessSyntax(get)).filter(is("directory"));
  // GNU make expands the ~ that a shell leaves in --directory=~/x.
  const paths = options.map(argumentOf).map((path) => (path.startsWith("~/") ? get("HOME") + path.slice(1) : path));
  if (paths.length === 0) return undefined;
  return paths.includes("") ? "" : paths.reduce(joinPath);
}

/** The next directory of a search, which ends at the root of a repository or of the system. */
function parentOf(directory: string, system: System): string | undefined {
  if (system.exists(joinPath(directory, ".git"))) return undefined;
  const [parent, name] = splitPath(directory === "." ? system.resolveLinks(".") : directory);
  return parent && name ? parent.slice(0, -1) || "/" : undefined;
}

/** The project in a directory, if it has one. A profile's file alone counts only where a search starts. */
function findProjectIn(directory: string, start: string, none: Project, system: System): Project | undefined {
  const named = system.get("MAKEENV_FILE");
  const base = named ?? joinPath(directory, ".makeenv");
  const profiles = splitAtCommas(system.get("MAKEENV_PROFILE")).map((profile) => `.${profile}`);
  const exists = (suffix: string): boolean => system.exists(base + suffix);
  const wasRead = (suffix: string): boolean =>
    none.readAbove.size > 0 && none.readAbove.has(projectFileIds(directory, base, suffix, system)[0]);
  if (wasRead("") && !profiles.some((suffix) => exists(suffix) && !wasRead(suffix))) {
    return { ...none, directory, reason: "a makeenv above this one has read them" };
  }
  const found = named || wasRead("") || ["", ".local"].concat(directory === start ? profiles : []).some(exists);
  return found ? { ...none, directory, base } : undefined;
}

function findProject(args: readonly string[], system: System): Project {
  const { get } = system;
  const readAbove = new Set(splitAtCommas(get("MAKEENV_NESTED")));
  const none = { directory: ".", dotenv: get(DOTENV), readAbove, read: makeReader(args, undefined, system) };
  const reason = whyNoFiles(args, system);
  if (reason) return { ...none, dotenv: undefined, reason };
  const search = (!get("MAKEENV_FILE") && get("MAKEENV_SEARCH")) || "0";
  if (search === "0") return findProjectIn(".", ".", none, system) ?? { ...none, reason: "there is no .makeenv here" };
  if (search !== "1") fail(undefined, `MAKEENV_SEARCH is ${cite(search)}; use 1 or 0`);
  const path = followDirectories(args, get);
  if (path === "" || (path && !system.exists(`${path}/.`))) return { ...none, reason: "-C leads to no directory" };
  const destination = path && system.resolveLinks(path);
  // -C may lead out of the project, as to a build directory beside it.
  for (const start of destination ? [destination, system.resolveLinks(".")] : ["."]) {
    for (let next: string | undefined = start; next; next = parentOf(next, system)) {
      const read = makeReader(args, next === start ? undefined : start, system);
      const project = findProjectIn(next, start, { ...none, read, above: next !== (destination ?? ".") }, system);
      if (project) return project.base ? { ...project, destination } : project;
    }
  }
  return { ...none, directory: destination ?? ".", reason: "the search found no .makeenv" };
}

/** The system as it will be once makeenv has changed to a directory. */
function enter(directory: string, system: System): System {
  return {
    ...system,
    identify: (path) => system.identify(joinPath(directory, path)),
    findAt: (path) => system.findAt(joinPath(directory, path)),
    resolveLinks: (path) => system.resolveLinks(joinPath(directory, path)),
  };
}

/** The names of the profiles beside a file, less editors' backups. */
function listProfiles(base: string, system: System): string[] {
  const NO_PROFILE = /^(?:local|on-linux|on-darwin|on-freebsd)$|[~#]$|(?:^|\.)(?:sw[n-p]|bak|orig|rej|save)$/;
  const [directory, start] = splitPath(`${base}.`);
  const files = system.listDirectory(directory || ".").filter((file) => file.startsWith(start));
  const names = files.sort().map((file) => file.slice(start.length));
  return names.filter((name) => !NO_PROFILE.test(name));
}

/** A profile has to exist, except in a nested run: every directory below inherits its name, and few have it. */
function checkProfile(base: string, name: string, system: System): void {
  const path = `${base}.${name}`;
  if (name.includes("/")) fail(undefined, `the profile ${cite(name)} holds a slash; use MAKEENV_FILE for a path`);
  if (system.exists(path) || system.get("MAKEENV_NESTED")) return;
  const others = listProfiles(base, system).join(", ");
  const remedy = others ? `the profiles here are ${others}` : "there are none here";
  fail(undefined, `MAKEENV_PROFILE names ${cite(name)}, but there is no ${cite(path)}; ${remedy}`);
}

// ---- 7. Variables: one table, and references into it --------------------------------------------

/** Where a value is from. Each beats those before it, and a typed macro beats them all. */
type Origin = "unset" | "dotenv" | "shell" | "export" | "macro";

/**
 * When the text that += adds is expanded. As in make, that is on use for "recursive" and at once for
 * "simple". After a := of plain text it is "mixed": at once as far as makeenv can, and on use for the rest.
 */
type Flavor = "recursive" | "simple" | "mixed";

type Variable = {
  readonly origin: Origin;
  /** The line that set it. Missing if it is inherited. */
  readonly at: Entry | undefined;
  /** What make is given. Missing if it is unset, or if make is to evaluate its line. */
  readonly text: string | undefined;
  /** What a reference gives, in make's syntax: the text, with each $ doubled that no macro line wrote. */
  readonly value: string | undefined;
  /** The value holds no reference. */
  readonly plain: boolean;
  readonly flavor: Flavor;
  /** It is from a dotenv file, or built from a value that is. */
  secret: boolean;
  /** An earlier variable of this name, which stays in the environment because make will look for it there. */
  shadowed?: Variable | undefined;
  /** A line that has used it. If a later line changes it, a makefile would give that line another result. */
  usedBy?: Entry | undefined;
  /** The ?= lines that set nothing, and have put this value on the command line. */
  keptBy?: Item[];
};

/** One evaluation of the files: what it starts from, and all that the lines so far have given. */
type Run = {
  readonly system: System;
  readonly project: Project;
  readonly syntax: Syntax;
  readonly parent: Parent;
  readonly typedItems: readonly Item[];
  /** The macros among those. */
  readonly typedHere: readonly Assignment[];
  /** Those and the ones typed for a parent make, by name. They beat the table, so they are kept out of it. */
  readonly typed: ReadonlyMap<string, readonly Assignment[]>;
  /** The table. A name enters it, from the environment, when it is first looked up. */
  readonly variables: Map<string, Variable>;
  readonly items: Item[];
  /** For each name, the item of its last +=. A further += replaces that word, unless make needs it in between. */
  readonly appends: Map<string, Item>;
  /** The files in the order in which they were read, and their ids. */
  readonly files: string[];
  readonly readHere: Set<string>;
  readonly warnings: { readonly kind: WarningName; readonly at: Entry | undefined; readonly message: string }[];
  /** Errors wait here until the syntax is known to be the right one. */
  readonly failures: Failure[];
  /** The bytes that the items hold, and the bytes that were scanned. Limits on both stop text that multiplies. */
  size: number;
  scanned: number;
};

function makeMacro(at: Entry | undefined, text: string | undefined, plain: boolean, flavor: Flavor): Variable {
  return { origin: "macro", at, text, value: text, plain, flavor, secret: false };
}

/** A variable whose text is never expanded. On an export line, $$ already is in make's syntax. */
function makeLiteral(origin: Origin, text: string | undefined, at?: Entry, secret = false): Variable {
  const value = text?.includes("$") ? text.replace(origin === "export" ? /\$\$?/g : /\$/g, "$$$$") : text;
  return { origin: text === undefined ? "unset" : origin, at, text, value, plain: true, flavor: "recursive", secret };
}

/** What the lines so far and the environment make of a name. This is what ?= and += find. */
function lookUp({ variables, system, parent }: Run, name: string): Variable {
  let variable = variables.get(name);
  if (variable) return variable;
  const [text, recorded] = [system.get(name), parent.origins.get(`dotenv:${name}`)];
  const origin = recorded && recorded === digest(text ?? "") ? "dotenv" : "shell";
  variable = makeLiteral(origin, text, undefined, recorded !== undefined);
  variables.set(name, variable);
  return variable;
}

/** A variable's text or, if make is to evaluate it, the earlier text that stays in the environment. */
function lastText({ text, shadowed }: Variable): string | undefined {
  return text ?? shadowed?.text;
}

function append(text: string | undefined, more = ""): string {
  return text && more ? `${text} ${more}` : text || more;
}

/** Whether an assignment takes no notice of the value before it. */
function replaces({ operator }: Assignment): boolean {
  return operator !== "?=" && operator !== "+=";
}

/** What make will have after a typed assignment. */
function applyTyped(old: Variable, { operator, value }: Assignment): Variable {
  if (old.origin !== "unset" && (operator === "?=" || (operator === "+=" && old.text === undefined))) return old;
  const unknown = operator === "!=" || (operator.startsWith(":") && value.includes("$"));
  const text = operator === "+=" ? append(old.value, value) : value;
  return makeMacro(undefined, unknown ? undefined : text, false, "recursive");
}

/**
 * What a reference finds: a typed macro, an earlier line or the environment. A line that sets `self`
 * builds on the earlier lines, even if that name is typed.
 */
function resolve(run: Run, name: string, self = ""): Variable {
  const found = lookUp(run, name);
  const isDirectory = (name === "CURDIR" || name === "PWD") && !found.at;
  const variable = isDirectory ? makeLiteral("shell", run.system.resolveLinks(run.project.directory)) : found;
  return name === self ? variable : (run.typed.get(name) ?? []).reduce(applyTyped, variable);
}

/** Whether make has no value for this variable: it never takes SHELL from the environment. */
function isUnsetInMake(name: string, { origin }: Variable): boolean {
  return origin === "unset" || (name === "SHELL" && origin === "shell");
}

/** Expanded text, the `unknown` references in it that only make can expand, and the names that were `used`. */
type Expansion = { readonly text: string; readonly unknown: readonly string[]; readonly used: readonly string[] };

function failOverLimit(at: Place | undefined, message: string): never {
  throw { status: STATUS.error, message: withPlace(at, message), limit: true } satisfies Failure;
}

function checkSize(at: Place | undefined, size: number): void {
  if (size > MAX_EXPANDED) failOverLimit(at, "words and values come to more than 4 MiB; shorten them");
}

/** Counts text against the limit on the work of one run, and gives it back. */
function countScanned(run: Run, at: Place | undefined, text: string): string {
  run.scanned += text.length;
  checkSize(at, run.scanned);
  return text;
}

/** Expands the plain references in make's text, on a line that sets `self`. */
function expand(run: Run, at: Place | undefined, whole: string, self: string): Expansion {
  if (!whole.includes("$")) return { text: whole, unknown: [], used: [] };
  const unknown: string[] = [];
  const known = new Map<string, string | undefined>();
  const chain: string[] = [];
  const expandName = (name: string): string | undefined => {
    const variable = resolve(run, name, self);
    if (isUnsetInMake(name, variable)) return name !== "SHELL" && (name === self || name === "") ? "" : undefined;
    if (variable.plain || variable.value === undefined) return variable.value;
    if (chain.includes(name)) fail(at, `${name} refers to itself through ${chain.at(-1)}; take out one reference`);
    if (chain.push(name) > MAX_DEPTH)
      failOverLimit(at, `${name} is over ${MAX_DEPTH} references deep; use := on the way`);
    const text = expandText(variable.value);
    chain.pop();
    return text;
  };
  const expandPiece = (piece: string): string | undefined => {
    if (!piece.startsWith("$") || piece === "$$") return piece;
    const name = plainName(piece);
    if (name === undefined) return NPROC.includes(piece) ? String(run.system.processors()) : undefined;
    if (!known.has(name)) known.set(name, expandName(name));
    return known.get(name);
  };
  const expandText = (text: string): string => {
    let result = "";
    for (const piece of splitMakeText(countScanned(run, at, text))) {
      const value = expandPiece(piece);
      if (value === undefined) unknown.push(piece);
      result += value ?? piece;
      checkSize(at, result.length);
    }
    return result;
  };
  return { text: expandText(whole), unknown, used: [...known.keys()] };
}

/** A variable's value, unless only make can know it, and the names that it depends on. */
type Value = readonly [string | undefined, used: readonly string[]];

/** The value as a recipe gets it. This serves sh's variables, makeenv's settings and the environment alike. */
function finalValue(run: Run, variable: Variable, self: string, at = variable.at): Value {
  if (variable.origin !== "macro" || variable.value === undefined) return [variable.text, []];
  if (variable.plain) return [variable.value.replaceAll("$$", "$"), []];
  const { text, unknown, used } = expand(run, at, variable.value, self);
  return [unknown.length > 0 ? undefined : text.replaceAll("$$", "$"), used];
}

/** The value of one of makeenv's settings, or of MAKE or PATH. Of the typed macros, only the settings count. */
function setting(run: Run, name: string): string | undefined {
  const variable = run.variables.get(name);
  if (!variable || (name.startsWith("MAKEENV_") && run.typed.has(name))) return run.system.get(name);
  return finalValue(run, variable, name)[0] ?? lastText(variable);
}

/** The names that make will look up for these references, through any macros. */
function namesBehind(run: Run, at: Place, references: readonly string[]): string[] {
  const names = new Set(references.flatMap(namesIn));
  for (const name of names) {
    const { value, plain } = resolve(run, name);
    if (value && !plain) for (const inner of namesIn(countScanned(run, at, value))) names.add(inner);
  }
  return [...names];
}

function lacks({ syntax }: Run, feature: string): boolean {
  return syntax.dialect.lacks.some((lack) => lack === feature);
}

// ---- 8. Warnings: what is wrong with a line, and the line put right -----------------------------
//
// A message quotes an entry, which is what the user wrote. It never quotes what that expanded to.

function warn(run: Run, kind: WarningName, at: Entry | undefined, cause: string, remedy: string): void {
  run.warnings.push({ kind, at, message: `warning: ${cause}; ${remedy} [${kind}]` });
}

/** The first warning of each kind that is not turned off, in the order of the files. */
function listWarnings(run: Run): string[] {
  if (run.warnings.length === 0) return [];
  const quiet = setting(run, "MAKEENV_QUIET") || "0";
  const off = splitAtCommas(quiet);
  const isList = off.length > 0 && off.every((name) => WARNINGS.some((kind) => kind === name));
  if (quiet !== "0" && !isList) return [];
  // These two are often a mere effect of what another warning about the same line explains.
  const isVague = (kind: string): boolean => kind === "too-early" || kind === "unset";
  const explained = new Set(run.warnings.filter(({ kind }) => !isVague(kind)).map(({ at }) => at));
  const wanted = run.warnings.filter(({ kind, at }) => !off.includes(kind) && !(isVague(kind) && explained.has(at)));
  const order = (at: Place | undefined): number => (at ? (run.files.indexOf(at.file) + 1) * MAX_FILE + at.line : 0);
  return WARNINGS.flatMap((name) => wanted.find(({ kind }) => kind === name) ?? [])
    .sort((one, other) => order(one.at) - order(other.at))
    .map(({ at, message }) => withPlace(at, message));
}

function quoteForSh(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Quotes make's text as one word for an option or export line. $(CURDIR) and $(PWD) stay outside the quotes. */
function asShWord(text: string): string {
  const pieces = trimBlanks(text).split(/(\$[({](?:CURDIR|PWD)[)}])/);
  return pieces.map((piece, index) => (index % 2 === 1 || piece === "" ? piece : quoteForSh(piece))).join("");
}

/** The remedy that spells a line's references to a variable another way. */
function respell({ text }: Entry, name: string, spelling: string): string {
  const REFERENCE = /\$(?:\(([\w.-]+)\)|\{(\w+)\}|(\w+))/g;
  return suggest(shorten(text).replace(REFERENCE, (whole, a, b, c) => ((a ?? b ?? c) === name ? spelling : whole)));
}

/** The remedy that adds to a makefile's macro, and does not replace it. */
function adviseAppend(name: string, text: string): string {
  const exported = suggest(`export ${name} += ${/["'$`\\~#]|[ \t]\w+[?+:]?=/.test(text) ? asShWord(text) : text}`);
  const evaluated = suggest(`--eval=${asShWord(`%: private ${name} += ${text.replaceAll("#", "\\#")}`)}`);
  return `if the makefile only appends to it, ${exported}; for any other makefile, with GNU make 4, ${evaluated}`;
}

/** The remedy that gives a line's macro this value, in a form that will not get another warning. */
function adviseMacro(run: Run, at: Entry, text = at.value, operator = at.operator): string {
  const [name, value, { origin }] = [at.name, trimBlanks(text), lookUp(run, at.name)];
  const command = /^\$\(shell (.*)\)$/.exec(value)?.[1];
  if (command && lacks(run, "functions")) return suggest(`${name} != ${command}`);
  if (!namesIn(value).includes(name)) {
    return operator === "+=" && origin === "unset"
      ? adviseAppend(name, value)
      : suggest(`${name} ${operator} ${value}`);
  }
  if (/\$\{\w+:[-+]/.test(value)) return suggest(`export ${name} = ${value}`);
  // The value refers to its own name. That is an append if the rest follows the reference, or if it is flags.
  const words = splitAtBlanks(value);
  const added = words.filter((word) => plainName(word) !== name).join(" ");
  const appends = !namesIn(added).includes(name) && (plainName(words[0] ?? "") === name || added.startsWith("-"));
  if (appends && added && origin !== "macro") return adviseAppend(name, added);
  const line = suggest(`${name} := ${operator === "+=" ? `$(${name}) ` : ""}${value}`);
  return origin === "unset" ? `set ${name} on a line above, and here ${line}` : line;
}

/** Also offers = in place of :=, if that would work. */
function adviseRecursive(run: Run, at: Entry, remedy: string): string {
  const fits = at.operator.startsWith(":") && !namesIn(at.value).includes(at.name);
  return fits ? `${remedy}, or ${adviseMacro(run, at, at.value, "=")}` : remedy;
}

/** The remedy for one of GNU make's functions under another make. */
function adviseWithoutFunctions(run: Run, at: Entry): string {
  const isCommand = /^\$\(shell .*\)$/.test(at.value);
  return isCommand ? adviseMacro(run, at) : "give the value itself, or set MAKEENV_MAKE to GNU make";
}

/** Turns sh's $(command) into make's $(shell command). */
function addShellCalls(text: string, run: Run): string {
  const COMMANDS = ["date", "hostname", "id", "nproc", "pwd", "uname", "whoami"];
  return text.replace(/\$\$|\$\(\([^()]*\)\)|(\$[({])([\w./-]+)([ \t)}])/g, (call, open, word = "", after = "") => {
    if (call.startsWith("$((")) return `$(shell echo $${call})`;
    if (startsWithBlank(after)) return GNU_FUNCTIONS.includes(` ${word} `) ? call : `${open}shell ${word}${after}`;
    if (!COMMANDS.includes(word) || resolve(run, word).origin !== "unset") return call;
    return word === "pwd" ? "$(CURDIR)" : `$(shell ${word})`;
  });
}

function addParentheses(text: string): string {
  return text.replace(/\$\$|\$([A-Za-z_]\w+)/g, (reference, name) => (name ? `$(${name})` : reference));
}

function replaceTilde(text: string): string {
  return text.replace(/(^|=|-[IL])~(?=\/|$)/g, "$1$$(HOME)");
}

/** Doubles each $ that seems meant as a dollar sign, as in $9 or pa$s. */
function doubleStrayDollars(text: string, run: Run): string {
  const STRAY = /\$\$|\$[^({@<>^*?+%|A-Za-z_]|(?<=[\w$])\$(?:[A-Za-z_]\b|[@<>^*?+%|](?=\w))/g;
  const isMeant = (pair: string): boolean => pair === "$$" || resolve(run, pair.slice(1)).origin !== "unset";
  return text.replace(STRAY, (pair) => (isMeant(pair) ? pair : `$${pair}`));
}

/** Hides what is in quotes, and keeps the length. */
function maskQuotes(text: string): string {
  return text.replace(/"[^"]*"|'[^']*'/g, (quoted) => "x".repeat(quoted.length));
}

/** The remedy for an export line that has to be a macro. */
function adviseWithoutExport(run: Run, at: Entry): string {
  if (/\$\{\w+:?[-+]/.test(at.value)) return `make ${at.name} a macro, without export`;
  const pieces = splitMakeText(trimBlanks(beforeComment(at.value)).replace(/`([^`]*)`/g, "$$(shell $1)"));
  const unquoted = pieces.map((piece) => (piece.startsWith("$") ? piece : piece.replace(/\\(["'])|["']/g, "$1")));
  const value = addShellCalls(addParentheses(replaceTilde(unquoted.join(""))), run);
  return adviseMacro(run, at, value, at.operator === "=" && value.includes("shell ") ? ":=" : at.operator);
}

type Correction = readonly [WarningName, correct: (value: string, run: Run) => string, cause: (at: Entry) => string];

/** Habits from sh that make misreads in a macro. A row warns if it would correct the value. */
// biome-ignore format: a table
const CORRECTIONS: readonly Correction[] = [
  ["comment", (value) => value.slice(0, beforeComment(maskQuotes(value)).length),
    ({ name }) => `the # and what follows are part of ${name}, so give the comment a line of its own`],
  ["quotes", (value) => value.replace(/^(?:"([^"]*)"|'([^']*)')$/, "$1$2"),
    ({ name }) => `the quotes are part of ${name}, so a recipe gets it as one argument, which is sometimes meant`],
  ["tilde", replaceTilde, ({ name }) => `make keeps the ~ in ${name}, and the shell does not always expand it`],
  ["bare-variable", addParentheses,
    ({ value }) => value.replaceAll("$$", "").replace(/^.*?\$([A-Za-z_])(\w+).*/, "make reads $$$1$2 as $$($1)$2")],
  ["dollar", doubleStrayDollars, ({ name }) => `make drops a $ in ${name}, and the character after it`],
  ["command", addShellCalls, ({ name }) => `make runs no command for a $(...) in ${name}, and gives nothing for it`],
];

/** The warnings that need only the text of a macro line. */
function checkMacroText(run: Run, at: Entry): void {
  const { name, operator, value, text } = at;
  for (const [kind, correct, cause] of CORRECTIONS) {
    const corrected = correct(value, run);
    if (corrected !== value) warn(run, kind, at, cause(at), adviseMacro(run, at, corrected));
  }
  if (value.startsWith("#") && beforeComment(text) !== text) {
    const remedy = `give it a line of its own, and ${suggest(`${name} =`)}`;
    warn(run, "comment", at, `the comment is part of ${name}`, remedy);
  }
  if (name.includes(":")) warn(run, "rule", at, `a .makeenv has no rules, so ${name} is one name`, MOVE_RULE);
  if (text === name + operator + value && /[ \t][A-Za-z_]\w*[?+:]?=/.test(maskQuotes(value))) {
    const remedy = `give each its own line, or if one is meant, ${suggest(`${name} ${operator} ${value}`)}`;
    warn(run, "two-macros", at, `all of this line is one macro, ${name}`, remedy);
  }
  const [whole, other, sign, word] = /(?<!\$)\$\{(\w+):([-+])([^=}]{0,200})\}/.exec(value) ?? [];
  if (whole) {
    const here = adviseMacro(run, at, value.replace(whole, `$$(${other})`));
    const remedy = sign === "-" && `on a line above, ${suggest(`${other} ?= ${word}`)}; here, ${here}`;
    warn(run, "shell-syntax", at, `make gives nothing for ${whole} in ${name}`, remedy || suggest(`export ${text}`));
  }
}

/** The warnings that need only the text of a line, of any kind. */
function checkText(run: Run, at: Entry): void {
  if (at.text.endsWith("\\")) {
    const cause = `a backslash continues a line only after a blank, so this one is part of ${subject(at)}`;
    warn(run, "backslash", at, cause, suggest(`${(at.pieces?.at(-1) ?? at.text).slice(0, -1)} \\`));
  }
  if (at.pieces?.some((piece) => piece.startsWith("#"))) {
    const cause = `a comment inside a continuation is part of ${subject(at)}`;
    warn(run, "comment", at, cause, `move it above line ${at.line}`);
  } else if (at.kind === "macro") {
    checkMacroText(run, at);
  }
  if (findPasted(trimBlanks(at.value), PASTED_BLANK) === 0) {
    const remedy = suggest(at.text.replace(PASTED_BLANK, ""));
    warn(run, "no-break-space", at, `${subject(at)} starts with a no-break space or the like`, remedy);
  }
}

/** Warns of a misspelt setting, and offers the one whose letters differ least. `text` is what sets it. */
function checkSettingName(run: Run, at: Entry | undefined, name: string, text: string): void {
  if (!name.startsWith("MAKEENV_") || SETTINGS.includes(name)) return;
  if (run.warnings.at(-1)?.kind === "unknown-setting") return;
  const surplus = (one: string, other: string): number =>
    [...other].reduce((rest, letter) => rest.replace(letter, ""), one).length;
  const distances = SETTINGS.map((setting) => surplus(shorten(name), setting) + surplus(setting, shorten(name)));
  const nearest = SETTINGS[distances.indexOf(Math.min(...distances, 3))];
  const remedy = nearest && (text ? suggest(shorten(text).replace(name, nearest)) : `rename it ${nearest}`);
  warn(run, "unknown-setting", at, `makeenv has no setting ${name}, and ignores it`, remedy ?? "see makeenv(1)");
}

/** $(NAME) has to be set, ${NAME} need not be, and $NAME may be a dollar sign that lacks its quotes. */
function checkUnset(run: Run, at: Entry, name: string, bracket: Bracket): void {
  const braced = `if it may be unset, ${respell(at, name, `\${${name}}`)}`;
  if (bracket === "(") {
    let remedy = name === "pwd" ? respell(at, name, "$(CURDIR)") : `set it on an earlier line, or ${braced}`;
    if (at.kind === "export" && addShellCalls(`$(${name})`, run).includes("shell"))
      remedy = adviseWithoutExport(run, at);
    fail(at, `${cite(name)} is not set, and no command is run; ${remedy}`);
  } else if (bracket === "" && at.kind === "dotenv") {
    const cause = `a $ in ${at.name} starts a variable that is not set, so part of the value is lost`;
    warn(run, "unset", at, cause, "put the value in single quotes, or the variable's name in braces");
  } else if (bracket === "") {
    const remedy = `${braced}; for a dollar sign, ${respell(at, name, `\\$${name}`)}`;
    warn(run, "unset", at, `$${name} is not set, and gives nothing in ${subject(at)}`, remedy);
  }
}

function warnOfLateChange(run: Run, name: string, user: Entry, later: Entry | undefined): void {
  const line = `${later?.file === user.file ? "line " : `${later?.file}:`}${later?.line}`;
  if (user.kind === "macro") {
    const cause = `make will give ${user.name} the value that ${line} sets for ${name}`;
    warn(run, "line-order", user, cause, `set ${name} only above this line`);
  } else {
    const keep = `, or if that is meant, ${suggest(shorten(user.text).replace("=", ":="))}`;
    const remedy = `move this line below that one${user.kind === "export" && user.operator === "=" ? keep : ""}`;
    warn(run, "line-order", user, `${user.name} uses ${name} before ${line} sets it`, remedy);
  }
}

/** A dotenv file is often missing, so that is silent unless its name was typed or looks like several names. */
function checkMissingDotenv(run: Run, at: Entry | undefined, directory: string, name: string): void {
  if (run.warnings.at(-1)?.kind === "missing-dotenv") return;
  const parts = splitAtBlanks(name);
  const isFile = (part: string): boolean => looksLikeDotenv(part) || run.system.exists(joinPath(directory, part));
  if (parts.length > 1 && parts.every(isFile)) {
    const list = trimBlanks(beforeComment(at?.value ?? run.project.dotenv ?? "")).replace(/[ \t,]+/g, ",");
    const cause = `${DOTENV} is split at commas, so ${cite(name)} is one file, and it is missing`;
    warn(run, "missing-dotenv", at, cause, suggest(`${at?.kind === "export" ? "export " : ""}${DOTENV}=${list}`));
  } else if (!at && run.typedHere.some((typed) => typed.name === DOTENV)) {
    warn(run, "missing-dotenv", at, `${DOTENV} names ${cite(name)}, but there is no such file`, "check its spelling");
  }
}

/** Warns if only make can know the value of a setting. */
function checkSettingValue(run: Run, name: string, variable: Variable | undefined): void {
  if (!variable?.at || run.typed.has(name) || finalValue(run, variable, name)[0] !== undefined) return;
  const outcome = variable.text ? `takes ${name} as it is written` : `ignores this ${name}`;
  const remedy = "give the value itself, set it in the shell, or use a file for each system, like .makeenv.on-linux";
  warn(run, "needs-make", variable.at, `makeenv runs no command for its settings, so it ${outcome}`, remedy);
}

// ---- 9. Evaluating: entries to variables and items ----------------------------------------------

/** Notes that a line has used these names, to warn if a later line changes one. */
function noteUse(run: Run, at: Entry, names: readonly string[]): void {
  for (const name of names) {
    const variable = lookUp(run, name);
    if (name !== at.name && (at.kind === "macro" || !variable.usedBy)) variable.usedBy = at;
  }
}

/** Has make take a macro's final value from the environment, where other users cannot see it. */
function passThroughEnvironment(item: Item, name: string): void {
  item.word = `${name}:=$(${name})`;
  item.fromEnvironment = true;
}

/** Gives a name a new value in the table. `item` is the assignment that does so. */
function define(run: Run, item: Item, name: string, variable: Variable): void {
  const old = lookUp(run, name);
  const { usedBy } = old;
  if (usedBy && !run.typed.has(name)) warnOfLateChange(run, name, usedBy, variable.at);
  // A line that make evaluates reads the environment. It must find there the values from before that line.
  if (variable.text === undefined || (usedBy?.kind === "macro" && variable.flavor === "simple")) {
    variable.shadowed = old.shadowed ?? old;
  }
  // If a ?= in this run or above has put the old value on the command line, the new one has to follow it there.
  if (variable.origin !== "macro" && old.origin !== "macro") {
    for (const kept of old.keptBy ?? []) passThroughEnvironment(kept, name);
    if (old.origin === "dotenv" && run.parent.macros.has(name)) passThroughEnvironment(item, name);
  }
  if (usedBy) variable.usedBy = usedBy;
  run.variables.set(name, variable);
}

function addItem(run: Run, item: Item, size = item.word.length + (item.option?.argument?.length ?? 0)): void {
  checkSize(item.at, run.size + size);
  run.size += size;
  run.items.push(item);
}

function checkSetting(run: Run, at: Entry, name: string, value: string): void {
  if (name === "MAKEENV_NESTED" || (name === "MAKEENV_FILE" && value !== "")) {
    fail(at, `${name} decides whether files are read, so a file cannot set it; set it in the shell`);
  } else if (name === "MAKEENV_SEARCH") {
    const cause = `the search is over before a file is read, so only nested runs heed this ${name}`;
    warn(run, "late-search", at, cause, "set it in the shell");
  }
  checkSettingName(run, at, at.name, at.text);
}

// -- Macros that make has to evaluate: !=, a := that makeenv cannot expand, and += on either

/** Whether make has no value for a name yet, as it reads its arguments. */
function isDefinedLater(run: Run, name: string): boolean {
  const variable = resolve(run, name);
  if (isUnsetInMake(name, variable)) return true;
  if (variable.origin === "macro" || variable.keptBy) return false;
  return (name === "CURDIR" && variable.origin === "shell") || lacks(run, "environment");
}

/** For a line that make is to evaluate: gives make the variables that it uses, and warns of any not yet defined. */
function supplyVariables(run: Run, at: Entry, self: string, { text, unknown }: Expansion): void {
  const loops = new Set(text.match(/(?<=foreach )[^,\t ]+(?=,)/g));
  const names = namesBehind(run, at, unknown).filter((name) => !loops.has(name));
  const missing = names.find((name) => isDefinedLater(run, name));
  if (missing) {
    const remedy = adviseRecursive(run, at, `set ${missing} in a macro above`);
    warn(run, "too-early", at, `make evaluates ${at.name} before it defines ${missing}, so that is empty`, remedy);
  } else if (at.operator.startsWith(":") && text.includes("abspath ")) {
    const value = at.value.replace(/\$\(abspath (?!\/)([\w./-]+)\)/g, "$$(CURDIR)/$1");
    const remedy = value === at.value ? "build the path from $(CURDIR)" : adviseMacro(run, at, value);
    warn(run, "too-early", at, `make evaluates ${at.name} before it knows the directory for $(abspath)`, remedy);
  }
  // GNU make hands the result down with its :=, and so a sub-make expands it again.
  const texts = [text, ...names.map((name) => resolve(run, name).text ?? "")];
  const hasDollar = (text: string): boolean => splitMakeText(countScanned(run, at, text)).includes("$$");
  if (at.operator !== "!=" && at.operator !== ":::=" && texts.some(hasDollar)) {
    const remedy = adviseRecursive(run, at, "keep functions and unset names out of this line");
    warn(run, "expanded-twice", at, `sub-makes expand ${at.name} again, and lose its $$`, remedy);
  }
  // The typed macros come later, so those that it refers to are repeated.
  for (const assignment of run.typedHere) {
    const { name, operator, value } = assignment;
    if (operator !== "=" || name === self || !names.includes(name)) continue;
    addItem(run, { at, kind: "macro", word: `${name}=${value}`, assignment, remark: "typed, and needed here" });
  }
  // make finds the others in the environment, as the last line leaves it.
  const inherited = names.filter((name) => lookUp(run, name).origin !== "macro");
  noteUse(run, at, inherited);
}

/** GNU make runs an argument's command with the environment's SHELL, and without one it runs nothing. */
function supplyShell(run: Run, at: Entry): void {
  const shell = lookUp(run, "SHELL");
  const isSh = /(?:^|\/)(?:a|ba|da|k|mk|z)?sh$/.test(shell.text ?? "");
  if (!lastText(shell)) {
    const sh = makeLiteral("shell", "/bin/sh");
    run.variables.set("SHELL", shell.at ? { ...shell, shadowed: sh } : { ...sh, usedBy: shell.usedBy });
  } else if (shell.origin === "shell" && !isSh && run.syntax.dialect === DIALECTS.gnu) {
    const cause = `make runs the command for ${at.name} in your own shell, ${shell.text}, which is no sh`;
    warn(run, "login-shell", at, cause, `on a line above, ${suggest("SHELL = /bin/sh")}`);
  }
}

/** A macro's new variable, and its word if that is not NAME=text. `appends` says that it includes the old value. */
type MacroResult = { readonly variable: Variable; readonly word?: string; readonly appends?: boolean };

/** Has make evaluate an assignment, operator and all. */
function passToMake(run: Run, at: Entry, { name, operator, value }: Assignment, flavor: Flavor): MacroResult {
  const { misreads, keepsBlank } = run.syntax.dialect;
  if (lacks(run, operator)) fail(at, `this make misreads ${operator} in an argument; put all of ${at.name} after =`);
  if (lacks(run, "functions") && callsGnuFunction(value)) {
    fail(at, `this make lacks GNU make's functions, which ${at.name} needs; ${adviseWithoutFunctions(run, at)}`);
  }
  run.appends.clear();
  if (operator === "!=" || value.includes("shell ")) supplyShell(run, at);
  const nothing = startsWithBlank(value) ? splitAssignment(keepsBlank).value : "";
  const word = name + (misreads?.includes(operator) ? ":=" : operator) + nothing + value;
  return { variable: makeMacro(at, undefined, false, flavor), word };
}

// -- Macros: one function for each operator

/** Checks text that make will expand at each use of the macro `self`. `names` are those that it refers to. */
function checkRecursive(run: Run, at: Entry, self: string, text: string, names: readonly string[]): void {
  if (names.includes(self)) {
    const remedy = namesIn(at.value).includes(at.name) ? adviseMacro(run, at) : "take out one reference";
    fail(at, `${at.name} refers to itself, which make refuses; ${remedy}`);
  } else if (lacks(run, "functions") && callsGnuFunction(text)) {
    const cause = `this make lacks GNU make's functions, so they give nothing in ${at.name}`;
    warn(run, "gnu-only", at, cause, adviseWithoutFunctions(run, at));
  } else if (lacks(run, "CURDIR") && names.includes("CURDIR") && !lastText(lookUp(run, "CURDIR"))) {
    const remedy = adviseMacro(run, at, at.value.replace(/(\$[({])CURDIR/g, "$1.CURDIR"));
    warn(run, "gnu-only", at, `this make has no CURDIR, so that gives nothing in ${at.name}`, remedy);
  }
}

function expandNow(run: Run, at: Entry, { name, value }: Assignment): Expansion {
  const expansion = expand(run, at, value, name);
  if (expansion.used.includes(name) && resolve(run, name, name).origin === "unset") {
    const cause = `${at.name} has no value yet, neither make's nor the makefile's, so this line replaces those`;
    warn(run, "append", at, cause, adviseMacro(run, at));
  }
  return expansion;
}

/** A word that gives a macro its text, which every make reads alike. If `exact`, a leading blank is kept. */
function plainWord({ syntax }: Run, name: string, text: string, exact: boolean): string {
  return name + (exact && startsWithBlank(text) ? syntax.dialect.keepsBlank : "=") + text;
}

/** =, and ?= or += on a name with no value. */
function assignRecursive(run: Run, at: Entry, { name, operator, value }: Assignment): MacroResult {
  const plain = !value.includes("$");
  if (!plain) checkRecursive(run, at, name, value, namesIn(value));
  if (operator === "+=" && name !== GOAL && !name.startsWith("MAKEENV_")) {
    const cause = `${at.name} has nothing to add to, so this line replaces the makefile's value`;
    warn(run, "append", at, cause, adviseAppend(at.name, at.value));
  }
  return { variable: makeMacro(at, value, plain, "recursive"), appends: operator === "+=" };
}

/** :=, ::=, :::= and !=, and += on a := that make evaluates. */
function assignNow(run: Run, at: Entry, assignment: Assignment): MacroResult {
  const { name, operator } = assignment;
  const expansion = expandNow(run, at, assignment);
  const { text, unknown, used } = expansion;
  const flavor = operator === "!=" || operator === ":::=" ? "recursive" : "simple";
  if (unknown.length > 0 || !operator.startsWith(":")) {
    supplyVariables(run, at, name, expansion);
    return passToMake(run, at, { name, operator, value: text }, flavor);
  }
  const variable = makeMacro(at, text, true, flavor === "simple" && !at.text.includes("$") ? "mixed" : flavor);
  return { variable, word: plainWord(run, name, text, true), appends: used.includes(name) };
}

/** += on a name that has a value. Makes disagree about it among their arguments, so makeenv does it where it can. */
function assignAppended(run: Run, at: Entry, assignment: Assignment, old: Variable): MacroResult {
  const [{ name, value: added }, { flavor, secret }] = [assignment, old];
  if (old.text === undefined && flavor === "simple") return assignNow(run, at, assignment);
  if (old.text === undefined) return passToMake(run, at, assignment, flavor);
  const { text, unknown } = flavor === "recursive" ? { text: added, unknown: [] } : expandNow(run, at, assignment);
  const value = append(old.value, text);
  if (flavor === "simple" && unknown.length > 0) return assignNow(run, at, { name, operator: ":=", value });
  const plain = flavor === "recursive" ? !text.includes("$") : unknown.length === 0;
  const names = flavor === "recursive" ? namesIn(text) : namesBehind(run, at, unknown);
  if (!plain) checkRecursive(run, at, name, text, names);
  if (flavor === "mixed") noteUse(run, at, names);
  const variable = { ...makeMacro(at, append(old.text, text), plain && old.plain, flavor), value, secret };
  return { variable, appends: true };
}

/** Gives an item the word for its macro. A secret stays off the command line. */
function passMacro(run: Run, item: Item, name: string, { variable, word, appends }: MacroResult): void {
  const { text, flavor, secret } = variable;
  if (secret) passThroughEnvironment(item, name);
  else item.word = word ?? (text === undefined ? "" : plainWord(run, name, text, flavor !== "recursive"));
  // This word repeats that of an earlier +=. Were both kept, n such lines would cost n².
  const earlier = appends && run.appends.get(name);
  if (earlier) run.size -= earlier.word.length;
  if (earlier) earlier.word = "";
  if (appends) run.appends.set(name, item);
  addItem(run, item);
}

/**
 * Writes out the files' directory for $(CURDIR) and $(PWD), which each make would take for its own.
 * Within a function the reference stays, if the path holds what the function would misread.
 */
function insertDirectory(run: Run, at: Entry, { name: self, value }: Assignment): string {
  if (!value.includes("CURDIR") && !value.includes("PWD")) return value;
  const insert = (piece: string): string =>
    piece.replace(/\$\$|\$[({](CURDIR|PWD)[)}]/g, (reference, name = "") => {
      const { origin, value = "" } = resolve(run, name, self);
      const fits = piece === reference || run.project.above || !(lacks(run, "functions") || /[,(){}]/.test(value));
      return origin === "shell" && fits ? countScanned(run, at, value) : reference;
    });
  return splitMakeText(value).map(insert).join("");
}

function evaluateMacro(run: Run, at: Entry, written: Assignment): void {
  const { name, operator } = written;
  const assignment = { name, operator, value: insertDirectory(run, at, written) };
  checkSetting(run, at, name, assignment.value);
  const item: Item = { at, kind: "macro", word: "", assignment: written };
  const old = lookUp(run, name);
  const buildsOn = !replaces(assignment) && !isUnsetInMake(name, old);
  if (buildsOn && old.origin !== "macro" && old.value?.length !== old.text?.length) {
    const remedy = `use $$${at.name} in recipes, and ${suggest(`export ${at.name} ${operator} ${asShWord(at.value)}`)}`;
    warn(run, "expanded-twice", at, `make expands the $ in the value that ${at.name} already has`, remedy);
  }
  if (buildsOn && operator === "?=") {
    // The value keeps its origin, so later lines can replace it as before. It only comes to beat the makefile's.
    const variable = { ...old, at: old.at ?? at, keptBy: old.keptBy ?? [] };
    variable.keptBy.push(Object.assign(item, { remark: "already set" }));
    run.variables.set(name, variable);
    passMacro(run, item, name, { variable });
  } else {
    const assign = operator === "!=" || operator.startsWith(":") ? assignNow : assignRecursive;
    const result = buildsOn ? assignAppended(run, at, assignment, old) : assign(run, at, assignment);
    define(run, item, name, result.variable);
    passMacro(run, item, name, result);
  }
}

// -- Option, target and export lines

/** What a variable gives on such a line. */
function shValue(run: Run, at: Entry, name: string, bracket: Bracket): Value {
  const variable = resolve(run, name, at.name);
  // One warning for a line is enough, since each remedy reads all of it.
  const warns = run.warnings.at(-1)?.at !== at;
  // An inherited MAKEFLAGS reaches make anyway. Shells set _, but in a dotenv file $_ is part of some key.
  const hidden = !variable.at && (name === "MAKEFLAGS" ? at.name === name : name === "_" && at.kind === "dotenv");
  if (variable.origin === "unset" || hidden) {
    if (name !== at.name && (bracket === "(" || (bracket === "" && warns))) checkUnset(run, at, name, bracket);
    if (at.kind === "dotenv" && bracket === "{") noteUse(run, at, [name]);
    return [undefined, []];
  }
  const [value, used] = finalValue(run, variable, at.name, at);
  const remedy = (): string => (at.kind === "export" ? adviseWithoutExport(run, at) : `give ${name} a plain value`);
  if (warns && at.kind === "export" && variable.origin === "macro" && value?.includes("$")) {
    warn(run, "expanded-twice", at, `${name} gives ${at.name} a $, which make expands in $(${at.name})`, remedy());
  }
  if (value !== undefined) return [value, used];
  const [text, cause] = [lastText(lookUp(run, name)), `only make can expand ${name}`];
  if (text === undefined && bracket === "(") fail(at, `${cause}, and no command is run; ${remedy()}`);
  if (warns) warn(run, "needs-make", at, `${cause}, so ${subject(at)} gets ${text ? "its text" : "nothing"}`, remedy());
  return [text, used];
}

/** The scope of one line. It counts the bytes that it gives, to stop at the limit before the text is built. */
function lineScope(run: Run, at: Entry): Scope & { usedSecret: boolean } {
  let { size } = run;
  const get: Scope["get"] = (name, bracket) => {
    const [value, behind] = shValue(run, at, name, bracket);
    const used = [name, ...behind];
    // In a makefile, such an export would follow what it refers to.
    if (at.kind === "export" && bracket !== "" && !at.operator.startsWith(":")) noteUse(run, at, used);
    scope.usedSecret ||= used.some((name) => lookUp(run, name).secret);
    size += value?.length ?? 0;
    checkSize(at, size);
    return value;
  };
  const refuseCommand = (token: string): never => {
    const suitsMacro = at.kind === "export" && !/^MAKE(?:FLAGS$|ENV_)/.test(at.name) && token !== "${";
    const remedy = suitsMacro ? adviseWithoutExport(run, at) : "use a variable, or keep the text in single quotes";
    fail(at, `${token} in ${subject(at)} starts no variable, and no command is run; ${remedy}`);
  };
  const scope = { get, processors: run.system.processors, refuseCommand, usedSecret: false };
  return scope;
}

function evaluateExport(run: Run, at: Entry): void {
  const { name, operator } = at;
  const scope = lineScope(run, at);
  const marked = readExportedValue(at, scope);
  const value = dropEmptyMarks(marked);
  checkSetting(run, at, name, value);
  const old = lookUp(run, name);
  const buildsOn = !replaces(at) && old.origin !== "unset";
  const kept = buildsOn && operator === "?=";
  // In the environment it would erase what a parent handed down, or hide a job count from omitCounts.
  if (name === "MAKEFLAGS" && !kept && (run.system.get(name) || /(?:^|[ \t])(?:--jobs|-?[A-Za-z]*j)/.test(marked))) {
    evaluateFlags(run, at, splitFlags(marked));
    return;
  }
  const item: Item = { at, kind: "export", word: "", assignment: { name, operator, value } };
  addItem(run, item, name.length + value.length);
  const added = makeLiteral("export", value, at, scope.usedSecret || (buildsOn && old.secret));
  if (kept) {
    item.remark = "already set";
    run.variables.set(name, { ...old, at: old.at ?? at, shadowed: lastText(old) === undefined ? added : old.shadowed });
    return;
  }
  if (old.origin === "macro" || name === "SHELL") {
    const cause = old.origin === "macro" ? "an earlier macro beats it" : "make never takes it from the environment";
    warn(run, "ignored-export", at, `exporting ${name} does nothing, since ${cause}`, adviseWithoutExport(run, at));
  }
  const before = buildsOn && old.origin !== "macro" ? old : makeLiteral("export", buildsOn ? lastText(old) : "");
  const flavor = buildsOn ? old.flavor : operator.startsWith(":") ? "mixed" : "recursive";
  define(run, item, name, {
    ...added,
    text: append(before.text, value),
    value: append(before.value, added.value),
    flavor,
  });
}

/** A macro among the words of a line. Messages quote its entry, so that holds only what the line itself says. */
function evaluateOperand(run: Run, line: Entry, word: string): void {
  const assignment = splitAssignment(word);
  const { name, operator, value } = assignment;
  const text = shorten(line.text);
  const written = { name: text.includes(name) ? name : text, operator, value: text.includes(value) ? value : "..." };
  const at = makeEntry(line, "macro", written);
  checkName(at, name);
  if (name === "MAKEFLAGS") evaluateFlags(run, at, splitFlags(countScanned(run, at, value)));
  else if (name === DOTENV) evaluateDotenvList(run, at, assignment);
  else evaluateMacro(run, at, assignment);
}

function evaluateItem(run: Run, at: Entry, item: Item): void {
  if (item.kind === "macro") evaluateOperand(run, at, item.word);
  else addItem(run, item);
  if (item.option?.fault) fail(at, item.option.fault);
}

/** An option line, or a value of MAKEFLAGS, whose first word needs no dash. */
function evaluateFlags(run: Run, at: Entry, words: readonly string[]): void {
  const first = dropEmptyMarks(words[0] ?? "-");
  const dashed = first.startsWith("-") || first.includes("=") ? words : words.with(0, `-${words[0]}`);
  for (const item of classify(dashed, run.syntax, at)) evaluateItem(run, at, item);
}

/** An option or target line. If it is really a directive or a rule, that is the better cause to give for an error. */
function evaluateWords(run: Run, at: Entry): void {
  const [kind, cause, remedy = ""] = describeDirective(at) ?? [];
  if (kind) warn(run, kind, at, `${cause}, so make gets these words as ${at.kind}`, remedy);
  try {
    const words = dropEmptyWords(readWords(at, lineScope(run, at)));
    if (at.kind === "options") evaluateFlags(run, at, words);
    else for (const word of words) evaluateItem(run, at, operand(dropEmptyMarks(word), at));
  } catch (error) {
    if (kind) fail(at, `${cause}; ${remedy}`);
    throw error;
  }
}

// -- Dotenv files

function evaluateDotenvEntry(run: Run, at: Entry): void {
  const { name } = at;
  if (name === "") {
    warn(run, "skipped-line", at, "this line has no =, and is skipped", "give it a name and an =, or start it with #");
    return;
  }
  if (/(?<![\\$])\$\{\w+:?[=?]/.test(at.pieces?.join() ?? "")) {
    const cause = `makeenv does not expand := or :? within braces, so ${name} keeps that as text`;
    warn(run, "shell-syntax", at, cause, "use :- for a default, or single quotes if the text is meant");
  }
  const text = dropEmptyMarks(readExportedValue(at, lineScope(run, at)));
  checkSetting(run, at, name, text);
  const { origin } = lookUp(run, name);
  let remark = origin === "unset" || origin === "dotenv" ? "" : "already set";
  if (name === DOTENV) remark = "left out: a dotenv file lists no others";
  const item: Item = { at, kind: "dotenv", word: "", assignment: { name, operator: "", value: "" }, remark };
  addItem(run, item, name.length + text.length);
  if (!remark) define(run, item, name, makeLiteral("dotenv", text, at, true));
}

/** Loads those in a list that no run above has. `at` is the line that lists them, unless the shell does. */
function evaluateDotenvFiles(run: Run, directory: string, list: string | undefined, at?: Entry): void {
  for (const name of splitAtCommas(list)) {
    const path = joinPath(directory, name);
    const id = `dotenv:${fileId(path, run.system)}`;
    if (run.project.readAbove.has(id)) continue;
    const bytes = run.project.read(path, "dotenv");
    run.files.push(bytes === undefined ? `${path} (missing)` : path);
    if (bytes === undefined) checkMissingDotenv(run, at, directory, name);
    else run.readHere.add(id);
    for (const entry of readDotenv(path, countScanned(run, at, bytes ?? ""))) evaluateDotenvEntry(run, entry);
  }
}

/** A line that sets MAKEENV_DOTENV. It sets no variable, so that no nested run reads its own files by that name. */
function evaluateDotenvList(run: Run, at: Entry, assignment: Assignment): void {
  const { operator, value } = assignment;
  let remark = operator === "?=" && run.system.get(DOTENV) !== undefined ? "already set" : "";
  if (run.typed.has(DOTENV)) remark = "left out: the arguments list others";
  addItem(run, { at, kind: "macro", word: "", assignment, remark });
  if (remark) return;
  const list = at.kind === "export" ? makeLiteral("export", value, at) : makeMacro(at, value, false, "recursive");
  checkSettingValue(run, DOTENV, list);
  // A pipe has no directory of its own.
  const piped = at.file.startsWith("/dev/") || at.file.startsWith("/proc/");
  evaluateDotenvFiles(run, (!piped && splitPath(at.file)[0]) || ".", finalValue(run, list, DOTENV)[0] ?? value, at);
}

// -- Whole files

function evaluateEntry(run: Run, at: Entry): void {
  const { kind, name, operator } = at;
  checkText(run, at);
  if (name === DOTENV) {
    const value = kind === "macro" ? at.value : dropEmptyMarks(readExportedValue(at, lineScope(run, at)));
    evaluateDotenvList(run, at, { name, operator, value });
  } else if (kind === "macro") evaluateMacro(run, at, at);
  else if (kind === "export") evaluateExport(run, at);
  else evaluateWords(run, at);
}

/** Turns .DEFAULT_GOAL into goals. As a macro, only GNU make would heed it, and so would its sub-makes. */
function evaluateDefaultGoal(run: Run): void {
  const variable = run.variables.get(GOAL);
  if (!variable?.at) return;
  const [{ at }, [value]] = [variable, finalValue(run, variable, GOAL)];
  run.variables.delete(GOAL);
  const cause = `only make can expand this ${GOAL}, so it stays a macro, which sub-makes get too`;
  if (value === undefined) warn(run, "needs-make", at, cause, "give the target itself");
  for (const item of run.items.filter(({ assignment, word }) => assignment?.name === GOAL && word !== "")) {
    if (value === undefined) item.kind = "goal";
    else item.word = "";
  }
  for (const word of splitAtBlanks(value ?? "")) addItem(run, { at, kind: "goal", word });
}

/** Runs a step, and saves its error: a later line may choose another make, for which this one is right. */
function attempt({ failures }: Run, step: () => void): void {
  try {
    if (failures.length < 100) step();
  } catch (error) {
    if (!isFailure(error)) throw error;
    failures.push(error);
  }
}

/** Evaluates the project's file with this suffix, unless this run or one above it has. */
function evaluateFile(run: Run, base: string, suffix: string): void {
  const { project, system } = run;
  const ids = projectFileIds(project.directory, base, suffix, system);
  if (project.readAbove.has(ids[0]) || run.files.includes(base + suffix)) return;
  for (const id of ids) run.readHere.add(id);
  const bytes = project.read(base + suffix, suffix === "" && system.get("MAKEENV_FILE") ? "named" : "makeenv");
  if (bytes === undefined) return;
  run.files.push(base + suffix);
  readLines(base + suffix, bytes, (line) => attempt(run, () => evaluateEntry(run, readEntry(line))));
}

function evaluate(args: readonly string[], project: Project, syntax: Syntax, system: System): Run {
  const parent = readParent(system);
  const typedItems = classify(args, syntax);
  const typedHere = typedItems.filter(is("macro")).map(({ word }) => readTypedMacro(word));
  const typed = Map.groupBy(parent.typed.concat(typedHere), ({ name }) => name);
  const start = { system, project, syntax, parent, typedItems, typedHere, typed };
  const empty = { variables: new Map(), items: [], appends: new Map(), files: [], readHere: new Set<string>() };
  const run: Run = { ...start, ...empty, warnings: [], failures: [], size: 0, scanned: 0 };
  const { base, destination } = project;
  for (const { name, operator, value } of typedHere) checkSettingName(run, undefined, name, name + operator + value);
  if (system.get("MAKEENV_FILE")) run.variables.set("MAKEENV_FILE", makeLiteral("shell", undefined));
  if (destination) run.variables.set("PWD", makeLiteral("shell", destination));
  evaluateDotenvFiles(run, project.directory, project.dotenv);
  if (!base) return run;
  for (const suffix of SUFFIXES) evaluateFile(run, base, suffix);
  for (const profile of splitAtCommas(setting(run, "MAKEENV_PROFILE"))) {
    attempt(run, () => checkProfile(base, profile, system));
    if (!profile.includes("/")) attempt(run, () => evaluateFile(run, base, `.${profile}`));
  }
  attempt(run, () => evaluateDefaultGoal(run));
  for (const name of [...SETTINGS, "MAKE"]) attempt(run, () => checkSettingValue(run, name, run.variables.get(name)));
  return run;
}

// ---- 10. Arranging: items to make's arguments ---------------------------------------------------

/** Leaves out those of the items that `picks` chooses and that are still there. Gives the first of them. */
function omit(items: readonly Item[], picks: (item: Item) => boolean, why: string): Item | undefined {
  const picked = items.filter((item) => !item.omitted && picks(item));
  for (const item of picked) {
    item.omitted = true;
    item.remark = `${item.option?.role === "jobs" ? "job count " : ""}left out: ${why}`;
  }
  return picked[0];
}

/** Leaves out the files' targets and default goal where this run is not meant to build them. */
function omitGoals({ items, typedItems, typed, project }: Run, args: readonly string[]): void {
  if (asksForTargets(args)) omit(items, is("target", "goal"), "Tab completion");
  if (project.above) omit(items, is("target", "goal", "directory", "makefile"), "make runs in another directory");
  const named = items.some(is("target")) || typedItems.some(is("target")) || typed.has(GOAL);
  if (named) omit(items, is("goal"), "another goal is named");
  const chooses = project.destination ? is("makefile") : is("makefile", "directory");
  if (typedItems.some(chooses)) omit(items, is("goal"), "the arguments choose another makefile");
}

/** Leaves out the files' -j and -l where a parent make has set the count, or a variable has failed to. */
function omitCounts(run: Run): void {
  const { items, typedItems, system } = run;
  // In MAKEFLAGS, a blank within a macro's value has a backslash before it.
  const flags = system.get("MAKEFLAGS");
  const hasJobserver = flags && /(?:^ ?|[^\\] )(?:--jobserver-(?:auth|fds)=|-J ?\d+,\d)/.test(flags);
  if (hasJobserver) omit(items, is("jobs"), "a jobserver is inherited");
  if (flags && /(?:^ ?|[^\\] )-j ?1(?: |$)/.test(flags)) omit(items, is("jobs"), "-j1 is inherited");
  const { at, option } = omit(items, ({ option }) => option?.emptyCount === true, "its count is empty") ?? {};
  // A typed job count would have replaced the file's anyway.
  if (!at || (option?.role === "jobs" && typedItems.some(is("jobs")))) return;
  const name = /(?:-\w*[jl]|--[\w-]+)[ =]?"?\$[({]?([A-Za-z_]\w*)(?![\w:.+-])/.exec(shorten(at.text))?.[1];
  const remedy = name ? `to give it a default, ${respell(at, name, `\${${name}:-4}`)}` : "give it a default";
  warn(run, "empty-count", at, `${name ?? "the count"} is unset or empty, so ${option?.name} is left out`, remedy);
}

/** Whether a goal cleans. One with a file's suffix, like clean.o or git-clean.1, does not, but docs.clean does. */
function cleans({ word }: Item): boolean {
  if (word === "clobber" || word === "mrproper") return true;
  return word.includes("clean") && !/\.(?!\w*clean)[A-Za-z]\w*$|\D\.\d$/.test(word);
}

/** Leaves out the files' -j where cleaning would race with other goals. */
function omitRaces(run: Run): void {
  const isGoal = is("target", "goal");
  const goals = run.items.concat(run.typedItems).filter((item) => !item.omitted && isGoal(item));
  if (!goals.some(cleans) || goals.every(({ word }) => word === goals[0]?.word)) return;
  const why = "cleaning would race with the other goals";
  const count = omit(run.items, (item) => item.option?.role === "jobs" && argumentOf(item) !== "1", why);
  if (count && !run.typedItems.some(is("jobs"))) {
    warn(run, "clean-jobs", count.at, `${count.option?.name} is left out, since ${why}`, "clean in a run of its own");
  }
  const cleaning = goals.find((item) => !item.at && cleans(item));
  const { at, word = "" } = goals.find((item) => item.at && !cleans(item)) ?? {};
  if (!cleaning || !at) return;
  const targets = shorten(at.kind === "options" && at.text.includes(word) ? word : trimBlanks(beforeComment(at.text)));
  const cause = `${targets} is built in every run, even before ${cleaning.word}`;
  warn(run, "clean-target", at, cause, suggest(`${GOAL} = ${targets}`));
}

/** Leaves out the files' macros that would keep a typed one from winning in every sub-make. */
function omitMacros({ items, typed, typedHere, parent }: Run): void {
  const isOverrides = ({ assignment }: Item): boolean => /^\.?MAKEOVERRIDES$/.test(assignment?.name ?? "");
  if (typed.size > 0) omit(items, isOverrides, "it would keep the typed macros from sub-makes");
  // On the command line, a file's macro would beat one that comes in MAKEFLAGS.
  const handedDown = new Set(parent.typed.map(({ name }) => name));
  for (const { name } of typedHere.filter(replaces)) handedDown.delete(name);
  const isBeaten = ({ kind, assignment }: Item): boolean => kind === "macro" && handedDown.has(assignment?.name ?? "");
  omit(items, isBeaten, "a parent make hands down a typed macro of this name");
}

/** The words that follow the make's name in MAKE, then options, "--" only where needed, macros and targets. */
function arrange(items: readonly Item[], extra: readonly string[], syntax: Syntax): string[] {
  const { firstOnly } = syntax;
  const options = extra.filter((word) => word !== firstOnly);
  const [macros, targets]: [string[], string[]] = [[], []];
  const end = options.at(-1) ?? "";
  let open = looksLikeOption(end) ? readOption(end, syntax) : undefined; // the last option, if it has no argument
  let hasFirst = options.length < extra.length;
  for (const { kind, word, option, omitted } of items) {
    if (omitted) {
      // The rest of a cluster stays.
      if (option?.before) options.push(option.before);
      if (option?.before) open = undefined;
    } else if (kind === "option" && word === firstOnly) {
      hasFirst = true;
    } else if (kind === "option") {
      options.push(word);
      if (option?.argument !== undefined) options.push(option.argument);
      open = option?.argument === undefined ? option : undefined;
    } else if (kind === "target" || kind === "goal") {
      targets.push(word);
    } else if (word !== "") {
      macros.push(word);
    }
  }
  const first = macros[0] ?? targets[0];
  const mayTake = open && first !== undefined && (open.wants === "unknown" || takes(open, first));
  const separator = mayTake || macros.some(looksLikeOption) || targets.some(looksLikeOption) ? ["--"] : [];
  return (hasFirst && firstOnly ? [firstOnly] : []).concat(options, separator, macros, targets);
}

// ---- 11. Exporting: the table to make's environment ---------------------------------------------

/** A macro's value, for $(shell) and for whatever else reads the environment. Failing that, its text. */
function exportMacro(run: Run, name: string, variable: Variable): string | undefined {
  try {
    const [value, used] = finalValue(run, run.typed.get(name)?.some(replaces) ? resolve(run, name) : variable, name);
    // make takes a secret macro from the environment, and would expand a $ in its value.
    if (value === undefined || value === variable.text || (variable.secret && value.includes("$")))
      return variable.text;
    variable.secret ||= used.some((name) => lookUp(run, name).secret);
    return countScanned(run, undefined, value).length > MAX_VARIABLE ? variable.text : value;
  } catch (error) {
    // make would abort on a circle of macros, and name no line. But it may never need one that is only too large.
    if (isFailure(error) && error.limit) return variable.text;
    throw error;
  }
}

/** Drops each NAME:=$(NAME) word that would alter its value, and any older macro that would beat the variable. */
function guardEnvironmentMacros(run: Run, changes: Changes): void {
  const items = run.items.filter(({ fromEnvironment, omitted }) => fromEnvironment && !omitted);
  const groups = Map.groupBy(items, ({ assignment }) => assignment?.name ?? "");
  for (const [name, group] of groups) {
    if (!lacks(run, "environment") && !/[$\n]/.test(changes.get(name) ?? "")) continue;
    // Without the word the value is still in the environment, though a makefile's own beats it there.
    for (const item of group) item.word = "";
    const { at, plain } = lookUp(run, name);
    const cause = `${name} holds a dotenv value and text that only make can expand, so the makefile's ${name} beats it`;
    if (!plain && group.at(-1)?.at === at) warn(run, "needs-make", at, cause, "add only plain text");
  }
  // make would take the older value that a parent hands down.
  const stale = new Set([...groups.keys()].filter((name) => run.parent.macros.has(name)));
  const dropStale = (word: string): string => (stale.has(readFlagMacros(word)[0]?.name ?? "") ? "" : word);
  if (stale.size > 0) changes.set("MAKEFLAGS", run.system.get("MAKEFLAGS")?.replace(FLAGS_WORD, dropStale));
}

/** The new value of MAKEENV_ORIGINS, which section 5 describes. */
function recordOrigins(run: Run, changes: Changes): string {
  const origins = new Map(run.parent.origins);
  // Macros in a MAKEFLAGS that the shell or a file exports will be handed down too, and are not typed.
  const { at, text: flags } = lookUp(run, "MAKEFLAGS");
  const exported = at || !hasParent(run.system) ? readFlagMacros(flags) : [];
  const given = run.items.filter(({ word, assignment, omitted }) => word && assignment && !omitted);
  for (const { name, operator, value } of exported.concat(given.map(({ word }) => splitAssignment(word)))) {
    // Only GNU make hands down a $ or a backslash as it came.
    const altered = value.includes("\n") || (run.syntax.dialect !== DIALECTS.gnu && /[$\\]/.test(value));
    origins.set(`macro:${name}`, operator === "=" && !altered ? digest(trimBlanks(value)) : "");
  }
  for (const { name, operator } of run.typedHere) if (operator !== "?=") origins.delete(`macro:${name}`);
  for (const [name, text = ""] of changes) {
    const { origin, secret } = lookUp(run, name);
    if (secret) origins.set(`dotenv:${name}`, origin === "dotenv" ? digest(text) : "");
    else origins.delete(`dotenv:${name}`);
  }
  const entries = Array.from(origins, ([key, value]) => `${key}=${value}`);
  return entries.join(" ").slice(-MAX_VARIABLE);
}

/** How make's environment differs from the inherited one. */
function deriveEnvironment(run: Run): Changes {
  const changes: Changes = new Map();
  // With a limit of its own, expanding for the environment cannot make a file too large.
  const fresh = { ...run, scanned: 0 };
  for (const [name, row] of run.variables) {
    const variable = row.shadowed ?? row;
    if (!variable.at && variable.text === run.system.get(name)) continue;
    changes.set(name, variable.origin === "macro" ? exportMacro(fresh, name, variable) : variable.text);
  }
  if (run.readHere.size === 0) return changes;
  for (const { assignment, omitted } of run.items) if (assignment && omitted) changes.delete(assignment.name);
  if (run.items.some(({ fromEnvironment }) => fromEnvironment)) guardEnvironmentMacros(run, changes);
  const origins = recordOrigins(run, changes);
  changes.set("MAKEENV_NESTED", [...run.project.readAbove.union(run.readHere)].join());
  if (origins || run.parent.origins.size > 0) changes.set("MAKEENV_ORIGINS", origins);
  return changes;
}

// ---- 12. Planning: the stages in order ----------------------------------------------------------

/** All that makeenv is going to do. `run` and `dialect` are for the explanation. */
type Plan = {
  readonly make: Make;
  readonly args: readonly string[];
  readonly changes: Changes;
  readonly warnings: readonly string[];
  readonly explain: string;
  readonly run: Run;
  readonly dialect: string;
};

/** The system, with the settings among the arguments laid over its environment. Each variable is read once. */
function addTypedSettings(args: readonly string[], host: System): System {
  const isSetting = (word: string): boolean => word.startsWith("MAKEENV_");
  const macros = args.some(isSetting) ? classify(args, guessSyntax(host.get)).filter(is("macro")) : [];
  const settings = macros.map(({ word }) => readTypedMacro(word)).filter(({ name }) => isSetting(name));
  const known = new Map<string, string | undefined>(settings.map(({ name, value }) => [name, value]));
  return { ...host, get: (name) => (known.has(name) ? known : known.set(name, host.get(name))).get(name) };
}

/**
 * The files may choose the make on any line, and the make decides whether "-d A=1" on an earlier
 * one sets a macro. So they are evaluated under a guess, and again if they prove it wrong.
 */
function evaluateForMake(args: readonly string[], project: Project, system: System): [Run, Make, dialect: string] {
  let guess = guessSyntax(system.get);
  for (let round = 0; round < 3; round++) {
    const run = evaluate(args, project, guess, system);
    const get: Lookup = (name) => setting(run, name);
    const make = chooseMake(get, system);
    if (!project.base) return [run, make, "none (the arguments pass as they came)"];
    const [syntax, dialect] = chooseSyntax(make, get, system);
    if (syntax.key === guess.key) return [run, make, dialect];
    guess = syntax;
    // Bun would be slow to free this round's items, and a huge file would take twice the memory.
    if (run.items.splice(0).length > 100_000) system.collectGarbage?.();
  }
  fail(undefined, `${project.base}: a macro on an option line changes how that line is read; give it its own line`);
}

/** The line that set PATH, if it has lost the directories where make was. A line that only adds to PATH lost none. */
function findPathLine(run: Run): Entry | undefined {
  if (setting(run, "PATH")?.includes(run.system.get("PATH") || DEFAULT_PATH)) return undefined;
  const items = run.items.filter(({ assignment, remark }) => assignment?.name === "PATH" && !remark);
  const adds = (at: Entry): boolean =>
    at.operator === "+=" || (at.kind === "macro" ? /\$[({]PATH\b/ : /\$[({]?PATH\b/).test(at.value);
  return (items.findLast(({ at }) => at && !adds(at)) ?? items.at(-1))?.at;
}

function requireRunnable({ name, path, found, why }: Make, run: Run): void {
  if (found === "runnable" || found === "script") return;
  let remedy = "install make, or name it in MAKEENV_MAKE";
  if (found === "denied") fail(undefined, `${cite(path)} (${why}) is not executable; ${remedy}`, STATUS.cannotRun);
  const at = findPathLine(run);
  // $PATH on a macro line is the usual slip.
  const directories = trimBlanks(beforeComment(at?.value ?? "")).replace(/:?\$PATH\b:?/, "");
  const line = `export PATH=${directories}:${run.system.get("PATH") ? "$PATH" : DEFAULT_PATH}`;
  if (at) remedy = `this line replaces PATH: to add to it, ${at.text ? suggest(line) : "end the value in :$PATH"}`;
  const cause = found === "makeenv" ? "is only makeenv itself" : "was not found";
  fail(at, `${cite(name)} (${why}) ${cause}; ${remedy}`, STATUS.notFound);
}

/** Leaves out of the files what conflicts with the command line or a parent make. */
function omitConflicts(run: Run, args: readonly string[]): void {
  for (const { option } of run.typedItems) if (option?.fault) fail(undefined, option.fault);
  if (run.project.destination) omit(run.typedItems, is("directory"), "makeenv changes to that directory");
  omitGoals(run, args);
  omitCounts(run);
  omitRaces(run);
  omitMacros(run);
}

function listArguments({ project, items, typedItems, syntax }: Run, args: readonly string[], make: Make): string[] {
  // With -C, GNU make says which directory it is in, and editors rely on that.
  const extra = make.extra.concat(project.destination ? ["-C", "."] : []);
  if (project.base) return arrange(items.concat(typedItems), extra, syntax);
  // With no .makeenv the arguments pass as they came. A dotenv file adds a word only to beat a macro from above.
  const words = items.map(({ word }) => word).filter((word) => word !== "");
  const used = typedItems.filter(({ omitted }) => omitted).map(({ word }) => word);
  return [...extra, ...words, ...args.filter((word) => !used.includes(word))];
}

export function makePlan(args: readonly string[], host: System): Plan {
  const outside = addTypedSettings(args, host);
  const project = findProject(args, outside);
  const system = project.destination ? enter(project.destination, outside) : outside;
  const [run, make, dialect] = evaluateForMake(args, project, system);
  if (run.failures[0]) throw run.failures[0];
  requireRunnable(make, run);
  // make would hand these settings to the runs beneath.
  const isPrivate = ({ kind, word }: Item): boolean =>
    kind === "macro" && /^MAKEENV_(?:FILE\W*=.|NESTED\W*=|EXPLAIN\W*=1$)/.test(word);
  omit(run.typedItems, isPrivate, "for this run alone");
  if (project.base) omitConflicts(run, args);
  const changes = deriveEnvironment(run);
  recordWrapper(make, system, changes);
  const explain = setting(run, "MAKEENV_EXPLAIN") || "0";
  if (!["0", "1", "trace"].includes(explain)) fail(undefined, `MAKEENV_EXPLAIN is ${cite(explain)}; use 1 or trace`);
  // If a script has called makeenv again, the first run has given the warnings.
  const warnings = triedWrappers(system).length > 0 ? [] : listWarnings(run);
  return { make, args: listArguments(run, args, make), changes, warnings, explain, run, dialect };
}

// ---- 13. Explaining: a plan to a script ---------------------------------------------------------

/** Escapes control characters, so that text stays on one line and cannot act on a terminal. */
export function printable(text: string): string {
  // Whole UTF-8 characters, less the C1 controls; failing that, any byte that is not printable ASCII.
  const NOT_PLAIN =
    /\xc2[\xa0-\xbf]|[\xc3-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^ -~]/g;
  return text.replace(NOT_PLAIN, (match) =>
    match.length > 1 ? match : `\\x${match.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

function shellCanExport(name: string): boolean {
  // Names that a common sh keeps read-only, checks or rewrites.
  const SHELL_NAMES =
    /^(?:_|BASH\w*|DIRSTACK|EPOCH\w+|E?UID|FUNCNAME|GROUPS|HISTCMD|LINENO|OPTIND|PIPESTATUS|PPID|S?RANDOM|SECONDS|SHELLOPTS|SHLVL)$/;
  return /^[A-Za-z_]\w*$/.test(name) && !SHELL_NAMES.test(name);
}

/** The command that runs the plan, through env(1) if it sets what sh cannot. */
function spellCommand({ make, args, changes }: Plan): string {
  // By name where that finds the same program, since the name becomes $(MAKE).
  const program = make.shadowed || make.name.startsWith("-") ? make.path : make.name;
  const odd = [...changes]
    .filter(([name, value]) => value !== undefined && !shellCanExport(name))
    .map(([name, value]) => `${name}=${value}`);
  if (odd.length > 0 && program.includes("=")) {
    fail(undefined, `env(1) cannot run ${cite(program)}, so no script can; link it under a name without =`);
  }
  const prefix = odd.length > 0 ? ["/usr/bin/env", "--", ...odd] : [];
  return ["exec", ...prefix, program, ...args].map(quoteForSh).join(" ");
}

function describeItem({ at, kind, word, option, assignment, remark }: Item): string {
  const words = assignment ? [assignment.name, assignment.operator, assignment.value] : [word, option?.argument ?? ""];
  const parts = [at ? `${at.file}:${at.line}:` : "arguments:", kind, ...words, remark ? `(${remark})` : ""];
  return parts.filter((part) => part !== "").join(" ");
}

/** A script that says where each setting came from, then does what the plan does. */
export function explain(plan: Plan): string {
  const { project, system, files, items, typedItems } = plan.run;
  const profiles = listProfiles(project.base ?? joinPath(project.directory, ".makeenv"), system).join(", ");
  const comments = [
    `makeenv ${VERSION}`,
    `files: ${files.join(", ") || `none (${project.reason})`}`,
    ...(profiles ? [`profiles: ${profiles}`] : []),
    `make: ${[plan.make.path, ...plan.make.extra].join(" ")} (${plan.make.why})`,
    `dialect: ${plan.dialect}`,
  ].concat(items.concat(typedItems.filter(({ omitted }) => project.base || omitted)).map(describeItem));
  const exports = [...plan.changes]
    .filter(([name]) => shellCanExport(name))
    .map(([name, value]) => (value === undefined ? `unset ${name}` : `export ${name}=${quoteForSh(value)}`));
  const cd = project.destination ? [`cd ${quoteForSh(project.destination)} || exit`] : [];
  return `# ${comments.map(printable).join("\n# ")}\n${cd.concat(exports, spellCommand(plan)).join("\n")}\n`;
}

// ---- 14. The operating system -------------------------------------------------------------------
//
// Everything goes through libc. Bun's own ways to start a program lose descriptors, bytes and
// signal state, its file functions cannot name every file, and each module loaded costs start-up time.

// biome-ignore format: a table's heading
type Platform = readonly [
  library: string, errnoAddress: string,
  // The numbers of Linux's system calls, which glibc has exported only since 2.33; else the functions' suffix.
  stat: readonly [fstat: number, fstatat: number] | string,
  st_mode: number, st_uid: number, st_size: number, d_name: number,
  RTLD_DEFAULT: number, AT_FDCWD: number, AT_SYMLINK_NOFOLLOW: number, O_NONBLOCK: number, EAGAIN: number,
];

// The Linux rows serve glibc and musl alike: both answer to libdl.so.2 with all of libc.
// biome-ignore format: a table
const PLATFORMS: Readonly<Record<string, Platform>> = {
  "linux x64":    ["libdl.so.2",        "__errno_location", [5, 262],   24, 28, 48,  19, 0,  -100, 0x100, 0x800, 11],
  "linux arm64":  ["libdl.so.2",        "__errno_location", [80, 79],   16, 24, 48,  19, 0,  -100, 0x100, 0x800, 11],
  "darwin x64":   ["libSystem.B.dylib", "__error",          "$INODE64", 4,  16, 96,  21, -2, -2,   0x20,  4,     35],
  "darwin arm64": ["libSystem.B.dylib", "__error",          "",         4,  16, 96,  21, -2, -2,   0x20,  4,     35],
  "freebsd x64":  ["libc.so.7",         "__error",          "",         24, 28, 112, 24, -2, -100, 0x200, 4,     35],
};

function failWithoutLibc(message: string): never {
  console.error(`makeenv: ${message}`);
  process.exit(STATUS.error);
}

// biome-ignore format: one row of the table
const [LIBRARY, ERRNO_ADDRESS, STAT, ST_MODE, ST_UID, ST_SIZE, D_NAME,
  RTLD_DEFAULT, AT_FDCWD, AT_SYMLINK_NOFOLLOW, O_NONBLOCK, EAGAIN] =
  PLATFORMS[`${process.platform} ${process.arch}`] ?? failWithoutLibc("unknown platform; add it to PLATFORMS");
const SUFFIX = typeof STAT === "string" ? STAT : "";

// These are the same on all of them.
const ERRNO = { ENOENT: 2, EINTR: 4, E2BIG: 7, ENOEXEC: 8, EEXIST: 17 } as const;
const MODE = { type: 0xf000, fifo: 0x1000, directory: 0x4000, file: 0x8000, link: 0xa000, anyoneWrites: 2 } as const;
const SIGPIPE = 13;
const SIGXFSZ = 25;

/** What bun:ffi is built on. Importing that module shows in the start-up time. */
type Ffi = {
  dlopen(library: string, symbols: { dlsym: Signature }): { symbols: { dlsym: CFunction } };
  cfunction(signature: Signature & { ptr: number }, name: string): CFunction;
  read: { u8(address: number, offset: number): number };
};
type Signature = { args: readonly number[]; returns: number };
type CValue = number | string | Uint8Array | Int32Array;
type CFunction = (a?: CValue, b?: CValue, c?: CValue, d?: CValue, e?: CValue, f?: CValue) => number;

declare const Bun: { readonly FFI: Ffi; gc(now: boolean): void };

// Bun's numbers for C types. As an argument, its cstring takes an integer or an address as well,
// and those travel in the same registers, so one list of arguments fits every function.
const INT = 5;
const CSTRING = 14;
const LONG = 15;
const ARGUMENTS = [CSTRING, CSTRING, CSTRING, CSTRING, CSTRING, CSTRING];

function openLibc(): CFunction {
  try {
    return Bun.FFI.dlopen(LIBRARY, { dlsym: { args: [CSTRING, CSTRING], returns: LONG } }).symbols.dlsym;
  } catch {
    return failWithoutLibc(`cannot call ${LIBRARY}; raise ulimit -v, or use a makeenv built with --aot`);
  }
}

const dlsym = openLibc();

/** Bun would encode a string as UTF-8, which is right only for ASCII. Most runs need no typed array. */
function toC(value: CValue): CValue {
  if (typeof value !== "string" || isAscii(value)) return value;
  const bytes = new Uint8Array(value.length + 1);
  for (let index = 0; index < value.length; index++) bytes[index] = value.charCodeAt(index);
  return bytes;
}

/** A function of libc, bound when first used. */
function libc(name: string, returns: number): CFunction {
  let bound: CFunction | undefined;
  return (a = 0, b = 0, c = 0, d = 0, e = 0, f = 0) => {
    bound ??= Bun.FFI.cfunction({ args: ARGUMENTS, returns, ptr: dlsym(RTLD_DEFAULT, name) }, name);
    return bound(toC(a), toC(b), toC(c), toC(d), toC(e), toC(f));
  };
}

function statCall(name: string, column: 0 | 1): CFunction {
  if (typeof STAT === "string") return libc(name + STAT, INT);
  const syscall = libc("syscall", LONG);
  return (a, b, c, d) => syscall(STAT[column], a, b, c, d);
}

// Nothing is ever freed: the process is about to be replaced.
const C = {
  access: libc("access", INT),
  calloc: libc("calloc", LONG),
  chdir: libc("chdir", INT),
  close: libc("close", INT),
  closedir: libc("closedir", INT),
  epoll_ctl: libc("epoll_ctl", INT),
  errno: libc(ERRNO_ADDRESS, LONG),
  execve: libc("execve", INT),
  exit: libc("_exit", INT),
  fcntl: libc("fcntl", INT),
  fstat: statCall("fstat", 0),
  fstatat: statCall("fstatat", 1),
  getauxval: libc("getauxval", LONG),
  getdtablesize: libc("getdtablesize", INT),
  getenv: libc("getenv", LONG),
  geteuid: libc("geteuid", INT),
  memcpy: libc("memcpy", LONG),
  memmem: libc("memmem", LONG),
  mmap: libc("mmap", LONG),
  open: libc("open", INT),
  opendir: libc(`opendir${SUFFIX}`, LONG),
  poll: libc("poll", INT),
  posix_memalign: libc("posix_memalign", INT),
  read: libc("read", LONG),
  readdir: libc(`readdir${SUFFIX}`, LONG),
  realpath: libc("realpath", LONG),
  signal: libc("signal", LONG),
  strdup: libc("strdup", LONG),
  strerror: libc("strerror", LONG),
  usleep: libc("usleep", INT),
  write: libc("write", LONG),
};

/** An unsigned number in memory. Every platform of Bun's is little-endian. */
function readNumber(address: number, size: number): number {
  let value = 0;
  for (let offset = size - 1; offset >= 0; offset--) value = value * 256 + Bun.FFI.read.u8(address, offset);
  return value;
}

/** The C string at an address, up to the byte `stop` if that comes first. */
function readString(address: number, stop = 0): string {
  let text = "";
  for (let offset = 0; ; offset++) {
    const byte = Bun.FFI.read.u8(address, offset);
    if (byte === 0 || byte === stop) return text;
    text += String.fromCharCode(byte);
  }
}

// Asked for before any call can fail, since binding a function may itself change errno.
const ERRNO_CELL = C.errno();

function errno(): number {
  return readNumber(ERRNO_CELL, 4);
}

function describe(code: number): string {
  return readString(C.strerror(code));
}

/** Writes it all, and gives 0 or the errno that stopped it. */
function writeAll(descriptor: number, text: string): number {
  const start = C.strdup(text);
  for (let done = 0; done < text.length; ) {
    const count = C.write(descriptor, start + done, text.length - done);
    if (count >= 0) done += count;
    else if (errno() === EAGAIN) C.usleep(1000);
    else if (errno() !== ERRNO.EINTR) return errno();
  }
  return 0;
}

const ENVIRON = readNumber(dlsym(RTLD_DEFAULT, "environ"), 8);

// Bun decodes the arguments, and so loses bytes that are not UTF-8. The kernel left the real ones
// end to end, and libc's name for the program points into the first.
const PROGRAM_NAME_CELL = dlsym(RTLD_DEFAULT, "__progname");
const PROGRAM_NAME = PROGRAM_NAME_CELL && readNumber(PROGRAM_NAME_CELL, 8);

/**
 * How many arguments the kernel listed below the environment: after a count come their addresses and
 * a null. A preloaded library may have moved the environment, so each slot is checked before the next is read.
 */
function countArguments(): number | undefined {
  const STACK = 64 << 20;
  if (ENVIRON > PROGRAM_NAME || ENVIRON < PROGRAM_NAME - STACK || readNumber(ENVIRON - 8, 8) !== 0) return undefined;
  let above = readNumber(ENVIRON, 8);
  for (let count = 0; ; count++) {
    const address = readNumber(ENVIRON - 8 * (count + 2), 8);
    if (address <= ENVIRON || address >= above) return undefined;
    if (address <= PROGRAM_NAME) return readNumber(ENVIRON - 8 * (count + 3), 8) === count + 1 ? count : undefined;
    above = address;
  }
}

/** The strings that follow the program's name, for as long as they are `wanted`. */
function readRawArguments(count: number, wanted: (word: string, index: number) => boolean): string[] {
  const args: string[] = [];
  for (let address = PROGRAM_NAME + readString(PROGRAM_NAME).length + 1; args.length < count; ) {
    const word = readString(address);
    if (!wanted(word, args.length)) break;
    args.push(word);
    address += word.length + 1;
  }
  return args;
}

function asciiPart(text = ""): string {
  return text.replace(/[^\0-\x7f]+/g, "\x80");
}

/** Asking Bun shows in the start-up time, so it is asked only if the kernel's list is out of reach. */
function readArguments(): string[] {
  const count = countArguments();
  if (count !== undefined) return readRawArguments(count, () => true);
  const decoded = process.argv.slice(2);
  if (decoded.every((text) => !text.includes("\ufffd"))) {
    return decoded.map((text) => Buffer.from(text, "utf8").toString("latin1"));
  }
  const matches = (word: string, index: number): boolean => asciiPart(word) === asciiPart(decoded[index]);
  const args = PROGRAM_NAME ? readRawArguments(decoded.length, matches) : [];
  if (args.length === decoded.length) return args;
  fail(undefined, "an argument is not UTF-8, and its bytes cannot be had here; run make itself");
}

function getVariable(name: string): string | undefined {
  const address = C.getenv(name);
  return address === 0 ? undefined : readString(address);
}

type Stat = {
  /** The device, then the inode in halves: a number cannot hold all its 64 bits. */
  readonly id: readonly number[];
  readonly type: number;
  readonly mode: number;
  readonly owner: number;
  readonly size: number;
};

const STAT_BUFFER = C.calloc(256, 1);

function readStat(result: number): Stat | undefined {
  if (result < 0) return undefined;
  const field = (offset: number, size: number): number => readNumber(STAT_BUFFER + offset, size);
  const mode = field(ST_MODE, 2);
  const id = [field(0, 4), field(12, 4), field(8, 4)];
  return { id, type: mode & MODE.type, mode, owner: field(ST_UID, 4), size: field(ST_SIZE, 8) };
}

function stat(path: string, flags = 0): Stat | undefined {
  return readStat(C.fstatat(AT_FDCWD, path, STAT_BUFFER, flags));
}

function fstat(descriptor: number): Stat | undefined {
  return readStat(C.fstat(descriptor, STAT_BUFFER));
}

function sameFile(file: Stat, other: Stat | undefined): boolean {
  return file.id.every((part, index) => part === other?.id[index]);
}

function resolveLinks(path: string): string {
  const address = C.realpath(path);
  return address === 0 ? path : readString(address);
}

function listDirectory(path: string): string[] {
  const names: string[] = [];
  const stream = C.opendir(path);
  if (stream === 0) return names;
  for (let entry = C.readdir(stream); entry !== 0; entry = C.readdir(stream)) names.push(readString(entry + D_NAME));
  C.closedir(stream);
  return names;
}

function failToRead(path: string, cause: string): never {
  fail(undefined, `${path}: ${cause}; mend it, or turn makeenv off with MAKEENV_FILE=`);
}

type Owned = Pick<Stat, "owner" | "mode">;

/** Why a user must not trust this `owner`'s file in a directory, perhaps found by a search from `below`. */
export function whyUntrusted(owner: number, user: number, directory?: Owned, below?: Owned): string | undefined {
  if (owner === 0 || owner === user) return undefined;
  if (directory && directory.mode & MODE.anyoneWrites && directory.owner !== owner) {
    return `owned by user ${owner}, in a directory that everyone may write to`;
  }
  return below && below.owner !== owner ? `owned by user ${owner}, who does not own where the search began` : undefined;
}

/** Refuses a file that another user may have left in a place like /tmp, or above the start of a search. */
function checkOwner(path: string, lyingAt: string, { owner }: Stat, below: string | undefined): void {
  const directory = stat(splitPath(lyingAt)[0] || ".");
  const cause = whyUntrusted(owner, C.geteuid() >>> 0, directory, below ? stat(below) : undefined);
  if (cause) failToRead(path, cause);
}

/** The file at a path, once it is known to be fit to open: opening a FIFO or a device can hang. */
function checkFile(path: string, kind: FileKind, below: string | undefined): Stat {
  const entry = stat(path, AT_SYMLINK_NOFOLLOW) ?? failToRead(path, describe(errno()));
  checkOwner(path, path, entry, below);
  let file = entry;
  if (entry.type === MODE.link) {
    file = stat(path) ?? failToRead(path, `a link that leads nowhere (${describe(errno())})`);
    checkOwner(path, path, file, below);
    checkOwner(path, resolveLinks(path), file, below);
  }
  if (file.type === MODE.file) return file;
  if (kind !== "makeenv" && (file.type === MODE.fifo || sameFile(file, stat("/dev/null")))) return file;
  const what = file.type === MODE.directory ? "a directory" : file.type === MODE.fifo ? "a FIFO" : "a device or socket";
  failToRead(path, `${what}, not a regular file`);
}

function readAll(path: string, descriptor: number): string {
  const size = 4096;
  const chunk = C.calloc(size, 1);
  let bytes = "";
  for (let count = C.read(descriptor, chunk, size); count !== 0; count = C.read(descriptor, chunk, size)) {
    if (count < 0 && errno() !== ERRNO.EINTR) failToRead(path, describe(errno()));
    for (let offset = 0; offset < count; offset++) bytes += String.fromCharCode(Bun.FFI.read.u8(chunk, offset));
    if (bytes.length > MAX_FILE) failToRead(path, "larger than 1 MiB");
  }
  return bytes;
}

function readFile(path: string, kind: FileKind, below: string | undefined, waits: boolean): string | undefined {
  // Python's virtual environments are often named .env.
  if (kind === "dotenv" && stat(path)?.type === MODE.directory) return undefined;
  const file = checkFile(path, kind, below);
  if (file.type === MODE.fifo && !waits) return undefined;
  const descriptor = C.open(path, file.type === MODE.fifo ? 0 : O_NONBLOCK);
  if (descriptor < 0) failToRead(path, describe(errno()));
  if (!sameFile(file, fstat(descriptor))) failToRead(path, "replaced while it was being opened");
  const bytes = readAll(path, descriptor);
  C.close(descriptor);
  return bytes;
}

// No program that Bun compiles is smaller, and no make is so large.
const MIN_SELF_SIZE = 16 << 20;
const AT_EXECFN = 31;

/** True of this program and of its other copies and versions, which would run each other for ever. */
function isMakeenv(path: string, file: Stat): boolean {
  if (file.size < MIN_SELF_SIZE) return false;
  const self = process.platform === "linux" ? readString(C.getauxval(AT_EXECFN)) : process.execPath;
  if (sameFile(file, stat(self))) return true;
  const descriptor = C.open(path);
  const [PROT_READ, MAP_PRIVATE] = [1, 2];
  const image = C.mmap(0, file.size, PROT_READ, MAP_PRIVATE, descriptor);
  C.close(descriptor);
  const mark = "MAKEENV_OPTS_OPT_ATTACHED_ARG";
  return image !== -1 && C.memmem(image, file.size, mark, mark.length) !== 0;
}

// A wrapper is short, and the common makes are larger, which saves opening them.
const MAX_SCRIPT_SIZE = 128 << 10;

/** Machine code starts with a byte that no text does. */
function isScript(path: string): boolean {
  const descriptor = C.open(path);
  if (descriptor < 0) return false;
  const count = C.read(descriptor, STAT_BUFFER, 1);
  C.close(descriptor);
  return count === 1 && readNumber(STAT_BUFFER, 1) < 0x7f;
}

function findAt(path: string): Finding {
  const X_OK = 1;
  const file = stat(path);
  if (!file) return "absent";
  if (file.type !== MODE.file || C.access(path, X_OK) < 0) return "denied";
  if (isMakeenv(path, file)) return "makeenv";
  return file.size <= MAX_SCRIPT_SIZE && isScript(path) ? "script" : "runnable";
}

const HOST: System = {
  get: getVariable,
  processors: () => navigator.hardwareConcurrency,
  identify: (path) => stat(path)?.id.join(".") ?? "unknown",
  // False also in a directory that may not be searched, where "make -C elsewhere" must still work.
  exists: (path) => stat(path, AT_SYMLINK_NOFOLLOW) !== undefined,
  readFile,
  listDirectory,
  findAt,
  resolveLinks,
  collectGarbage: () => Bun.gc(true),
};

const [F_GETFD, F_SETFD, FD_CLOEXEC] = [1, 2, 1];

/**
 * With no /proc: the first batch whole, since poll(2) takes an O_PATH descriptor for a closed one,
 * then those that it finds open, up to the limit or to Linux's usual ceiling.
 */
function pollDescriptors(): number[] {
  const [BATCH, POLLNVAL] = [1024, 0x20];
  const limit = Math.min(C.getdtablesize(), 1 << 20);
  const found = Array.from({ length: BATCH }, (_, descriptor) => descriptor);
  const pollfds = new Int32Array(2 * BATCH); // each is fd, then events and revents
  for (let start = BATCH; start < limit; start += BATCH) {
    for (let index = 0; index < BATCH; index++) pollfds[2 * index] = start + index;
    C.poll(pollfds, BATCH, 0);
    for (let index = 0; index < BATCH; index++) {
      if (pollfds[2 * index + 1] !== POLLNVAL << 16) found.push(start + index);
    }
  }
  return found;
}

/** In rising order, numbers among which are all the open descriptors. */
function candidateDescriptors(): number[] {
  const listed = listDirectory("/proc/self/fd").filter((name) => !name.startsWith("."));
  return listed.length > 0 ? listed.map((name) => Number(name)) : pollDescriptors();
}

function epollWatches(epoll: number, descriptor: number): boolean {
  const [EPOLL_CTL_ADD, EPOLL_CTL_DEL] = [1, 2];
  const event = C.calloc(16, 1);
  if (C.epoll_ctl(epoll, EPOLL_CTL_ADD, descriptor, event) < 0) return errno() === ERRNO.EEXIST;
  C.epoll_ctl(epoll, EPOLL_CTL_DEL, descriptor, event);
  return false;
}

/** Bun's event loop, which took the lowest free numbers: an epoll, and the eventfd that it watches. */
function findBunDescriptors(descriptors: readonly number[]): number[] {
  const typeless = descriptors.filter((descriptor) => fstat(descriptor)?.type === 0);
  if (typeless.length <= 2) return typeless;
  for (const epoll of typeless) {
    const watched = typeless.filter((other) => other > epoll && epollWatches(epoll, other));
    if (watched.length > 0) return [epoll, ...watched];
  }
  return [];
}

/**
 * On Linux, Bun starts by marking every descriptor above 3 close-on-exec, a jobserver's among them.
 * Any of 0 to 2 that is marked is Bun's /dev/null in place of a closed one, and stays so.
 */
function restoreDescriptors(): void {
  // Since Linux 6.2 this size counts the open ones. Five are the standard three and Bun's two.
  if (stat("/proc/self/fd")?.size === 5) return;
  const marked = candidateDescriptors().filter(
    (descriptor) => descriptor > 2 && C.fcntl(descriptor, F_GETFD) === FD_CLOEXEC,
  );
  const own = findBunDescriptors(marked);
  for (const descriptor of marked) {
    if (!own.includes(descriptor)) C.fcntl(descriptor, F_SETFD, 0);
  }
}

/** Bun ignores these two, and exec would hand that on to every recipe. */
function restoreSignals(): void {
  const SIG_DFL = 0;
  C.signal(SIGPIPE, SIG_DFL);
  C.signal(SIGXFSZ, SIG_DFL);
}

/** A C array of strings, each given as text or by the address of a pointer to it. */
function toVector(strings: readonly (string | number)[]): number {
  const vector = C.calloc(strings.length + 1, 8);
  let slot = vector;
  for (const string of strings) {
    if (typeof string === "number") {
      C.memcpy(slot, string, 8);
    } else {
      // The one allocator that stores its result in memory, which Bun can only read.
      C.posix_memalign(slot, 8, string.length + 1);
      C.memcpy(readNumber(slot, 8), string, string.length + 1);
    }
    slot += 8;
  }
  return vector;
}

/** The inherited environment in its order, changed in place, with new variables at the end. */
function buildEnvironment(changes: Changes): number {
  const strings: (string | number)[] = [];
  const placed = new Map<string, true>();
  const place = (value: string | undefined, name: string): void => {
    if (value !== undefined && !placed.has(name)) strings.push(`${name}=${value}`);
    placed.set(name, true);
  };
  for (let slot = ENVIRON; slot !== 0 && readNumber(slot, 8) !== 0; slot += 8) {
    const name = readString(readNumber(slot, 8), "=".charCodeAt(0));
    if (changes.has(name)) place(changes.get(name), name);
    else strings.push(slot);
  }
  changes.forEach(place);
  return toVector(strings);
}

function becomeMake({ make, args, changes, run }: Plan): never {
  const { destination } = run.project;
  if (destination && C.chdir(destination) < 0) {
    fail(undefined, `cannot change to ${cite(destination)}: ${describe(errno())}; give -C another directory`);
  }
  const environment = changes.size > 0 ? buildEnvironment(changes) : ENVIRON;
  const argv = toVector([make.name, ...args]);
  if (process.platform === "linux") restoreDescriptors();
  restoreSignals();
  C.execve(make.path, argv, environment);
  if (errno() === ERRNO.ENOEXEC) {
    // A script with no #! line, which execvp(3) gives to the shell.
    C.execve("/bin/sh", toVector(["/bin/sh", make.path, ...args]), environment);
  }
  const code = errno();
  let cause = `${describe(code)}; name another make in MAKEENV_MAKE`;
  if (code === ERRNO.ENOENT) cause = "its interpreter or loader is missing; install that";
  if (code === ERRNO.E2BIG) cause = "the command line is too long for this system; shorten the words and values";
  fail(undefined, `cannot run ${cite(make.path)}: ${cause}`, STATUS.cannotRun);
}

// ---- 15. main -----------------------------------------------------------------------------------

function report(message: string): void {
  writeAll(2, `makeenv: ${printable(message)}\n`);
}

function planAndRun(): number {
  const plan = makePlan(readArguments(), HOST);
  const script = plan.explain === "0" ? "" : explain(plan);
  for (const warning of plan.warnings) report(warning);
  if (plan.explain === "trace") writeAll(2, script);
  if (plan.explain !== "1") becomeMake(plan);
  restoreSignals();
  const code = writeAll(1, script);
  if (code !== 0) fail(undefined, `cannot write the explanation: ${describe(code)}`);
  return 0;
}

function main(): number {
  try {
    return planAndRun();
  } catch (error) {
    report(isFailure(error) ? error.message : `internal error: ${String(error)}`);
    return isFailure(error) ? error.status : STATUS.error;
  }
}

if (import.meta.main) C.exit(main());
