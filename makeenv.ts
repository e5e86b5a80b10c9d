// makeenv: merge a project's .makeenv with the command line, then become make.
// makeenv(1) and makeenv(5) are the reference; LICENSE has the terms.
//
// A map of this file. Each section depends only on those above it, and only the last two call libc.
// makePlan, in section 15, calls the others in order, and is the place to start reading.
//
//    1. Tables         each make's options, and makeenv's settings
//    2. Reading        a file's bytes to an Entry for each line; the syntax of dotenv, make and sh
//    3. Classifying    words to an Item for each option, macro or target, by one make's Syntax
//    4. Choosing make  which program to run, and so which Syntax applies
//    5. Finding files  the Project: which directory's files to read
//    6. Variables      the Run, its table with a Variable for each name, and how to expand them
//    7. Warnings       the words of each, and the checks that find them
//    8. Evaluating     each Entry changes the table, adds Items to the Run, or both
//    9. Looking back   the Uses of names that a later line has set: to follow them, or to warn
//   10. Arranging      the Items to make's arguments
//   11. Exporting      the table to make's environment
//   12. Rounds         one Project's files, evaluated until their values and their make are settled
//   13. Nested runs    the Nest: the runs above this one, undone and replayed from their record
//   14. Link and guard what leads a recipe's make back to makeenv, or stops it
//   15. Planning       the Plan: a program, its arguments, and the changes to its environment
//   16. Explaining     a Plan to the script that MAKEENV_EXPLAIN prints
//   17. The operating system, through libc. The sections above see a System, which tests can fake.
//   18. main
//
// For example, someone types "makeenv -k all", and .makeenv holds these lines:
//
//   the line           its Entry   its Variable                    its Item
//   -j${JOBS:-4}       options                                     the option -j4
//   CC := $(HOME)/cc   macro       CC, /home/me/cc, from a macro   the macro CC=/home/me/cc
//   export LANG = C    export      LANG, C, from an export         one that gives make no word
//
// The arguments become Items too, and follow the file's of the same kind. The Plan is then to add
// CC, LANG and the record for nested runs to the environment, and to exec
// "make -j4 -k CC=/home/me/cc all".
//
// Setting a name in a later file does for the earlier files' lines what typing it would. So if
// .makeenv.local has "JOBS = 16", the first line is to give -j16. Each reference is noted as a Use.
// If a later file has changed a used name, the files are evaluated again, in a new Run whose Guess
// holds the last values. Only := and sh's bare $JOBS keep the value of the moment. A dotenv file is
// such a layer too: its references, however they are spelt, follow any file that comes after it.
//
// A recipe's "$(MAKE) JOBS=8" acts as if typed too: section 13 evaluates the files of the runs
// above once more, and the sections before it see only the result, as a Parent.
//
// Throughout, `at` is the line that something comes from, and "typed" means among makeenv's own
// arguments. Every string holds bytes, one to a character, so that text in any encoding reaches
// make unchanged. That rules out trim() and \s, which take the byte 0xA0 for a blank.
// Write text.charAt(i) and list.at(i): a [key] that Bun cannot type stops --trim, and costs 15 MB.

export const VERSION = "3.0.0";

// ---- 1. Tables ----------------------------------------------------------------------------------

const STATUS = { error: 125, cannotRun: 126, notFound: 127 } as const;

const MAX_FILE = 1 << 20;
const MAX_EXPANDED = 4 << 20;
const MAX_DEPTH = 200;
/** Linux refuses to run a program if one of its variables is over 128 KiB. */
const MAX_VARIABLE = 100_000;
/** And most likely if they all come to 2 MiB. This leaves room for a shell's own, and a command. */
const MAX_ENVIRONMENT = 1_800_000;
const MAX_CITED = 120;
/** How many other places or names a warning lists. */
const MAX_LISTED = 5;
/** How many steps a value is followed, each of which takes another round over the files. */
const MAX_STEPS = 5;
/** Besides the first round and those, two may take back a circle, and two may settle the syntax. */
const MAX_ROUNDS = 1 + MAX_STEPS + 4;

/** Which next word an option takes for its argument, when none is attached. */
type OptionClass =
  | "none" // none: it has no argument
  | "attached" // none: its argument can only be attached, as in -Oline
  | "required" // any word
  | "optional" // one that does not start with a dash
  | "count" // one that is all digits, or empty
  | "load"; // one that starts with a digit or a dot

/** The options of one class: the letters of the short ones, and the names of the long ones. */
type OptionRow = { readonly wants: OptionClass; readonly letters: string; readonly names?: string };

/** What a make may be unable to evaluate among its arguments. "functions" are GNU make's. */
type Feature = "!=" | "+=" | "functions" | "CURDIR" | "environment";

type Dialect = {
  readonly programs: readonly string[];
  readonly options: readonly OptionRow[];
  /** A long option may be cut short. */
  readonly abbreviates?: true;
  /** An option that counts only as the first argument. */
  readonly firstOnly?: string;
  /** The operators that some of its versions misread among the arguments. It gets := instead. */
  readonly misreads?: readonly string[];
  readonly lacks: readonly Feature[];
  /** How to keep a value's leading blank: an operator, and a reference that gives nothing. */
  readonly keepsBlank: { readonly operator: string; readonly nothing: string };
};

const DIALECT_NAMES = ["gnu", "bsd", "pdpmake", "posix"] as const;
type DialectName = (typeof DIALECT_NAMES)[number];

const DEFAULT_OPTIONS: readonly OptionRow[] = [
  { wants: "none", letters: "eiknpqrSst" },
  { wants: "required", letters: "fW" },
];

const DIALECTS: Readonly<Record<DialectName, Dialect>> = {
  gnu: {
    programs: ["gmake", "gnumake", "remake", "colormake"],
    abbreviates: true,
    misreads: ["::="],
    lacks: [],
    keepsBlank: { operator: "=", nothing: "$()" },
    options: [
      {
        wants: "none",
        letters: "bBdehikLmnpqrRsStvw",
        names:
          "--always-make --check-symlink-times --dry-run --environment-overrides --help " +
          "--ignore-errors --just-print --keep-going --no-builtin-rules --no-builtin-variables " +
          "--no-keep-going --no-print-directory --no-silent --print-data-base --print-directory " +
          "--print-targets --question --quiet --recon --silent --stop --touch --trace --version " +
          "--warn-undefined-variables " +
          // These four have an argument only after "=", which every long option may.
          "--debug --output-sync --shuffle --warn",
      },
      {
        wants: "required",
        letters: process.platform === "darwin" ? "CEfIoWN" : "CEfIoW",
        names:
          "--assume-new --assume-old --directory --eval --file --include-dir --jobserver-auth " +
          "--jobserver-fds --jobserver-style --makefile --new-file --old-file --sync-mutex " +
          "--temp-stdin --what-if",
      },
      { wants: "attached", letters: "O" },
      { wants: "count", letters: "j", names: "--jobs" },
      { wants: "load", letters: "l", names: "--load-average --max-load" },
    ],
  },
  bsd: {
    programs: ["bmake", "pmake"],
    misreads: ["::=", ":::="],
    lacks: ["functions", "CURDIR"],
    keepsBlank: { operator: ":=", nothing: "${:U}" },
    options: [
      { wants: "none", letters: "BeikNnqrSstWwX" },
      { wants: "required", letters: "CDdfIJjmTVv" },
    ],
  },
  pdpmake: {
    programs: ["pdpmake"],
    firstOnly: "--posix",
    lacks: ["!=", "+=", "functions", "environment"],
    keepsBlank: { operator: "=", nothing: "" },
    options: [
      { wants: "none", letters: "ehiknpqrSst", names: "--posix" },
      { wants: "required", letters: "Cfjx" },
    ],
  },
  posix: {
    programs: [],
    lacks: [],
    keepsBlank: { operator: "=", nothing: "$()" },
    options: [
      { wants: "required", letters: "C" },
      { wants: "count", letters: "j" },
    ],
  },
};

/** A program that adds options of its own to its dialect's. */
type Extension = {
  readonly program: string;
  readonly options: readonly OptionRow[];
  readonly firstOnly?: string;
};

const EXTENSIONS: readonly Extension[] = [
  {
    program: "remake",
    options: [
      {
        wants: "none",
        letters: "cX!",
        names:
          "--debugger --debugger-stop --no-extended-errors --no-readline --post-mortem " +
          "--profile --search-parent --targets --tasks",
      },
      { wants: "required", letters: "", names: "--profile-directory --verbosity" },
      { wants: "attached", letters: "xP" },
    ],
  },
  {
    program: "colormake",
    options: [{ wants: "none", letters: "", names: "--short" }],
    firstOnly: "--short",
  },
];

type Role = "jobs" | "load" | "directory" | "makefile";

/** The options whose meaning matters to makeenv. */
const ROLES: readonly { readonly role: Role; readonly spellings: readonly string[] }[] = [
  { role: "jobs", spellings: ["-j", "--jobs"] },
  { role: "load", spellings: ["-l", "--load-average", "--max-load"] },
  { role: "directory", spellings: ["-C", "--directory"] },
  { role: "makefile", spellings: ["-f", "--file", "--makefile"] },
];

/** The dialect of a program that is simply named make. */
const SYSTEM_DIALECT: DialectName = process.platform === "freebsd" ? "bsd" : "gnu";

/** A variable in which the user lists options of one class. */
type OptionList = {
  readonly variable: string;
  readonly wants: OptionClass;
  readonly holds: "letters" | "names";
};

const OPTION_LISTS: readonly OptionList[] = [
  { variable: "MAKEENV_OPTS_NO_ARG", wants: "none", holds: "letters" },
  { variable: "MAKEENV_OPTS_ARG", wants: "required", holds: "letters" },
  { variable: "MAKEENV_OPTS_OPT_ATTACHED_ARG", wants: "attached", holds: "letters" },
  { variable: "MAKEENV_OPTS_OPT_ARG", wants: "optional", holds: "letters" },
  { variable: "MAKEENV_LONG_OPTS_NO_ARG", wants: "none", holds: "names" },
  { variable: "MAKEENV_LONG_OPTS_ARG", wants: "required", holds: "names" },
  { variable: "MAKEENV_LONG_OPTS_OPT_ARG", wants: "optional", holds: "names" },
];

/** All of makeenv's own variables. */
const SETTINGS = [
  "MAKEENV_DIALECT",
  "MAKEENV_DOTENV",
  "MAKEENV_EXPLAIN",
  "MAKEENV_FILE",
  "MAKEENV_MAKE",
  "MAKEENV_NESTED",
  "MAKEENV_ORIGINS",
  "MAKEENV_PROFILE",
  "MAKEENV_QUIET",
  "MAKEENV_SEARCH",
  "MAKEENV_WRAPPERS",
  ...OPTION_LISTS.map(({ variable }) => variable),
];

function looksLikeSetting(name: string): boolean {
  return name.startsWith("MAKEENV_");
}

const GNU_FUNCTIONS =
  "abspath addprefix addsuffix and basename call dir error eval file filter filter-out " +
  "findstring firstword flavor foreach guile if info intcmp join lastword let notdir or origin " +
  "patsubst realpath shell sort strip subst suffix value warning wildcard word wordlist words";

/** Commands that are often run with no argument, so that $(date) may be meant as in sh. */
const COMMON_COMMANDS = "date hostname id nproc pwd uname whoami";

/** Variables that bash or zsh sets for itself, and does not export. */
const UNEXPORTED_NAMES = "EUID HOSTNAME HOSTTYPE MACHTYPE OSTYPE PPID RANDOM UID";

/** Variables that hold no secret, and that no recipe is expected to change to get other values. */
const PLAIN_NAMES = "CURDIR HOME PATH PWD USER";

/** The programs that make names, by a name that every system has. GNU make's own CXX is g++. */
const BUILT_IN_PROGRAMS: readonly { readonly name: string; readonly value: string }[] = [
  { name: "AR", value: "ar" },
  { name: "AS", value: "as" },
  { name: "CC", value: "cc" },
  { name: "CXX", value: "c++" },
  { name: "FC", value: "f77" },
  { name: "LD", value: "ld" },
  { name: "LEX", value: "lex" },
  { name: "RM", value: "rm -f" },
  { name: "YACC", value: "yacc" },
];

/** Macros whose built-in value depends on the make or the makefile: .POSIX adds -e to the last. */
const VARYING_BUILT_INS = "ARFLAGS CPP INSTALL MAKE MAKEINFO OBJC RANLIB .SHELLFLAGS";

/** Variables that programs split at colons. A makefile's own SRC_PATH may well take blanks. */
const COLON_LISTS =
  "ACLOCAL_PATH CDPATH CLASSPATH CMAKE_PREFIX_PATH COMPILER_PATH CPATH CPLUS_INCLUDE_PATH " +
  "C_INCLUDE_PATH DYLD_FALLBACK_LIBRARY_PATH DYLD_FRAMEWORK_PATH DYLD_LIBRARY_PATH GEM_PATH " +
  "GOPATH INFOPATH LD_LIBRARY_PATH LD_RUN_PATH LIBRARY_PATH MANPATH MYPYPATH NODE_PATH PATH " +
  "PERL5LIB PKG_CONFIG_LIBDIR PKG_CONFIG_PATH PYTHONPATH RUBYLIB TEXINPUTS XDG_CONFIG_DIRS " +
  "XDG_DATA_DIRS";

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

/** A variable of makeenv's for a user's `name`. It ends alike, so that a log's masks match. */
function nameOwnVariable(start: string, name: string): string {
  const NOT_IN_NAME = /\W/g;
  return start + name.replace(NOT_IN_NAME, "_");
}

type Lookup = (name: string) => string | undefined;

const GOAL = ".DEFAULT_GOAL";
const DOTENV = "MAKEENV_DOTENV";
const PROFILE = "MAKEENV_PROFILE";
/** How the variables start that hold the text of a hidden macro. */
const HIDDEN_TEXT = "MAKEENV_TEXT_";
const DEFAULT_PATH = "/bin:/usr/bin";
const DEFAULT_SHELL = "/bin/sh";

// ---- 2. Reading: bytes to entries, and entries to words -----------------------------------------

type Place = { readonly file: string; readonly line: number };

type Line = Place & {
  readonly text: string;
  /** If it is continued, the lines that were joined to give its text. */
  readonly pieces?: readonly string[] | undefined;
  /** It is indented, below what looks like a rule. */
  readonly inRecipe?: boolean;
};

type Assignment = { readonly name: string; readonly operator: string; readonly value: string };

type EntryKind = "options" | "targets" | "macro" | "export" | "dotenv";

/** A line and its kind. If it is no assignment, `name` is empty and `value` is its whole text. */
type Entry = Line & Assignment & { readonly kind: EntryKind };

/** The last of the lines that were joined to give this one. */
function lastPiece({ pieces, text }: Line): string {
  return pieces?.at(-1) ?? text;
}

// -- Errors

/** What is thrown for an error that makeenv expects. */
type Failure = {
  readonly status: number;
  readonly message: string;
  /** The input is sound, and has only passed one of makeenv's own limits. */
  readonly limit?: true;
  /** The line that needed a name, and found it unset. */
  readonly unset?: { readonly at: Entry; readonly name: string };
};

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

/**
 * The part of a message that gives a line to paste. No other part uses the word "write". A line
 * that is too long to give whole is not given, and the cure is put `inWords`.
 */
function suggest(line: string, inWords: string): string {
  return line.length > MAX_CITED ? inWords : `write ${line.replaceAll("\t", " ")}`;
}

function spellPlace({ file, line }: Place): string {
  return `${file}:${line}`;
}

function withPlace(at: Place | undefined, message: string): string {
  const HUGE_WORD = /[^ ]{300,}/g;
  const place = at ? `${spellPlace(at)}: ` : "";
  return place + message.replace(HUGE_WORD, shorten);
}

function fail(at: Place | undefined, message: string, status: number = STATUS.error): never {
  throw { status, message: withPlace(at, message) } satisfies Failure;
}

const SEE_ADDING = 'see "Adding a flag" in makeenv(5)';

const LIST_PROFILES = `drop this line, and list each profile, as in ${PROFILE}=debug,asan`;

/** How a message refers to the value of an entry. */
function subject({ name }: Entry): string {
  return name ? `the value of ${name}` : "this line";
}

// -- Blanks, words and patterns

const BLANK = /[ \t\f\v]/;

function isAscii(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) > 0x7f) return false;
  }
  return true;
}

/** The characters of a text: those of UTF-8, or else single bytes. */
function splitCharacters(text: string): string[] {
  const CHARACTER = /[\xc2-\xf4][\x80-\xbf]{1,3}|./gs;
  return isAscii(text) ? text.split("") : (text.match(CHARACTER) ?? []);
}

function startsWithBlank(text: string): boolean {
  return BLANK.test(text.charAt(0));
}

function trimBlanks(text: string): string {
  // Without the look-behind, a long run of blanks would take quadratic time.
  const OUTER_BLANKS = /^[ \t\f\v]+|(?<![ \t\f\v])[ \t\f\v]+$/g;
  return text.replace(OUTER_BLANKS, "");
}

function splitAtBlanks(text: string): string[] {
  const WORD = /[^ \t\f\v]+/g;
  return text.match(WORD) ?? [];
}

function splitAtCommas(text: string | undefined): string[] {
  if (!text) return [];
  const parts = text.split(",").map(trimBlanks);
  return parts.filter((part) => part !== "");
}

/** Whether a word is among those of a table's list, which has one space between each two. */
function isAmong(word: string, list: string): boolean {
  return ` ${list} `.includes(` ${word} `);
}

/** A pattern that finds every match of these alternatives. Where several fit, the first counts. */
function anyOf(alternatives: readonly RegExp[]): RegExp {
  return new RegExp(alternatives.map(({ source }) => source).join("|"), "gs");
}

/** Puts off work that would show in the time of every run, until its result is first wanted. */
function once<Result>(work: () => Result): () => Result {
  let result: Result | undefined;
  return () => {
    result ??= work();
    return result;
  };
}

/** These things, and all that `next` leads to from them, in the order in which they are found. */
function reachable<Thing>(
  start: Iterable<Thing>,
  next: (thing: Thing) => Iterable<Thing>,
): Set<Thing> {
  const found = new Set(start);
  // The loop also visits the things that it adds.
  for (const thing of found) {
    for (const other of next(thing)) found.add(other);
  }
  return found;
}

// -- Bytes to lines

/** Turns UTF-16 into UTF-8, and leaves all other bytes alone. */
function decode(file: string, bytes: string): string {
  // A byte-order mark, or else two characters that each have a zero byte.
  const UTF16_LITTLE = /^(?:\xff\xfe|[^\0]\0[^\0]\0)/;
  const UTF16_BIG = /^(?:\xfe\xff|\0[^\0]\0[^\0])/;
  const isLittle = UTF16_LITTLE.test(bytes);
  if (!isLittle && !UTF16_BIG.test(bytes)) return bytes;
  if (bytes.length % 2 === 0) {
    const units = Buffer.from(bytes, "latin1");
    if (!isLittle) units.swap16();
    const text = units.toString("utf16le");
    if (text.isWellFormed()) return Buffer.from(text, "utf8").toString("latin1");
  }
  fail(undefined, `${file}: broken UTF-16 or a stray NUL byte; save the file as UTF-8`);
}

/** A character that web pages and word processors put in place of a plain one, or of none. */
type Lookalike = { readonly what: string; readonly plain: string; readonly index: number };

/** The first such dash in a text, the first such blank, and the first invisible mark. */
function findLookalikes(text: string): Lookalike[] {
  if (isAscii(text)) return [];
  const DASHES = anyOf([
    /\xe2\x80[\x90-\x95]/, // hyphens, en dashes and em dashes
    /\xe2\x88\x92|\xef\xbc\x8d/, // the minus sign and the wide hyphen
    /(?<![\x80-\xff])[\x96\x97]/, // the dashes of Windows-1252
  ]);
  const BLANKS = anyOf([
    /\xc2\xa0/, // the no-break space
    /\xe2\x80[\x80-\x8b\xaf]|\xe2\x81[\x9f\xa0]|\xe3\x80\x80/, // spaces of other widths
    /\xef\xbb\xbf/, // a byte-order mark
    /(?<![\x80-\xff])\xa0/, // the no-break space of Windows-1252
  ]);
  const MARKS = /\xe2\x80[\x8c-\x8f\xaa-\xae]/; // these join letters, or set their direction
  const found = [
    { what: "an en dash or a like dash", plain: "-", index: text.search(DASHES) },
    { what: "a no-break space or a like blank", plain: " ", index: text.search(BLANKS) },
    { what: "an invisible character", plain: "", index: text.search(MARKS) },
  ];
  return found.filter(({ index }) => index >= 0);
}

/** A dash or a blank. A mark may well start a text that runs from right to left. */
function leadingLookalike(text: string): Lookalike | undefined {
  const LONGEST = 3;
  const found = findLookalikes(text.slice(0, LONGEST));
  return found.find(({ index, plain }) => index === 0 && plain !== "");
}

function refuseLookalike(at: Place, found: Lookalike | undefined, where: string): void {
  if (found) fail(at, `${found.what} ${where}, perhaps pasted from a web page; retype it`);
}

/** A file's lines, in any encoding. An empty one is added, to end any continuation. */
function splitLines(file: string, bytes: string): string[] {
  const LINE_END = /\r\n?|\n/;
  const lines = `${decode(file, bytes)}\n`.split(LINE_END);
  const index = lines.findIndex((text) => text.includes("\0"));
  if (index >= 0) fail({ file, line: index + 1 }, "a NUL byte; save the file as UTF-8 text");
  return lines;
}

// On any line, since joining two files leaves a mark in the middle.
function dropByteOrderMark(text: string): string {
  return text.startsWith("\xef\xbb\xbf") ? text.slice(3) : text;
}

/** Whether a line ends in a backslash that stands alone. */
function isContinued(text: string): boolean {
  return text === "\\" || (text.endsWith("\\") && BLANK.test(text.slice(-2)));
}

function looksLikeRule(text: string): boolean {
  const RULE = /^[^-][^=#"']*:(?:[ \t]|$)/; // "all: prog", but not "db:migrate" or "A = b: c"
  return RULE.test(text);
}

/** Visits each line that is not empty or a comment, with continuations joined. */
function readLines(file: string, bytes: string, visit: (line: Line) => void): void {
  let pieces: string[] = [];
  let start = 0;
  let inRecipe = false;
  let previous = "";
  splitLines(file, bytes).forEach((raw, index) => {
    const text = trimBlanks(dropByteOrderMark(raw));
    if (pieces.length === 0) {
      if (text === "" || text.startsWith("#")) return;
      start = index + 1;
      inRecipe = startsWithBlank(raw) && (inRecipe || looksLikeRule(previous));
    }
    refuseLookalike({ file, line: index + 1 }, leadingLookalike(text), "starts the line");
    const continues = isContinued(text);
    const piece = continues ? trimBlanks(text.slice(0, -1)) : text;
    if (piece !== "") pieces.push(piece);
    if (continues) return;
    const joined = pieces.join(" ");
    const wasContinued = pieces.length > 1;
    visit({ file, line: start, text: joined, pieces: wasContinued ? pieces : undefined, inRecipe });
    previous = joined;
    pieces = [];
  });
}

// -- Lines to entries

function beforeComment(text: string): string {
  const COMMENT = /[ \t\f\v]#/;
  const start = text.search(COMMENT);
  return start < 0 ? text : text.slice(0, start);
}

const OPERATOR = /(?:[?+!]|:{1,3})?=/; // =, ?=, +=, !=, :=, ::= or :::=

/** Splits text that holds "=" at its first operator. The value keeps its leading blanks. */
function splitAssignment(text: string): Assignment {
  const start = text.search(OPERATOR);
  const end = text.indexOf("=") + 1;
  const name = trimBlanks(text.slice(0, start));
  return { name, operator: text.slice(start, end), value: text.slice(end) };
}

/** Whether an operator is :=, ::= or :::=. */
function expandsAtOnce(operator: string): boolean {
  return operator.startsWith(":");
}

/** Whether an assignment takes no notice of the value before it. */
function replaces({ operator }: Assignment): boolean {
  return operator !== "?=" && operator !== "+=";
}

function dropExport(name: string): string {
  const EXPORT = /^export[ \t\f\v]+/;
  return name.replace(EXPORT, "");
}

/** `name` may be what the entry's own name has expanded to, so no message quotes it. */
function checkName(at: Entry, name: string): void {
  if (name === "") fail(at, "the name before = is empty; put the macro's name there");
  refuseLookalike(at, findLookalikes(name)[0], "is in the name");
  if (BLANK.test(name)) {
    const cause = `the name ${cite(at.name)} holds a blank`;
    fail(at, `${cause}; give each macro or target a line of its own`);
  }
  if (at.operator === "!=" && (name === "MAKEFLAGS" || name === DOTENV)) {
    fail(at, `makeenv reads ${name} itself, and runs no command; put the value itself after =`);
  }
}

function checkExport(at: Entry): void {
  const QUOTE_OR_DOLLAR = /["'$`]/;
  if (QUOTE_OR_DOLLAR.test(at.name)) {
    fail(at, `the name ${cite(at.name)} holds a quote or a $; keep those after the =`);
  }
  if (at.operator === "!=") {
    const remedy = `if the makefile adds to ${at.name}, ${SEE_ADDING}; if not, drop "export"`;
    fail(at, `an export cannot run a command; ${remedy}`);
  }
}

function makeEntry(from: Line, kind: EntryKind, assignment?: Assignment): Entry {
  const { file, line, text, pieces } = from;
  const { name, operator, value } = assignment ?? { name: "", operator: "", value: text };
  return { file, line, text, pieces, kind, name, operator, value };
}

function readAssignment(line: Line): Entry {
  const { name: head, operator, value } = splitAssignment(line.text);
  const name = dropExport(head);
  if (name !== head) return makeEntry(line, "export", { name, operator, value });
  // As a macro, MAKEFLAGS would replace all that make hands to its sub-makes, even a typed -n.
  if (name === "MAKEFLAGS") return makeEntry(line, "options", { name, operator, value });
  return makeEntry(line, "macro", { name, operator, value: trimBlanks(value) });
}

function readEntry(line: Line): Entry {
  if (line.text.startsWith("-")) return makeEntry(line, "options");
  if (!beforeComment(line.text).includes("=")) return makeEntry(line, "targets");
  const at = readAssignment(line);
  checkName(at, at.name);
  if (at.kind === "export") checkExport(at);
  return at;
}

// -- Lines that belong elsewhere. Each gets a warning, or an error if it cannot be read as words.

type Misplaced = { readonly cause: string; readonly remedy: string };

const RULE: Misplaced = {
  cause: "a .makeenv has no rules or recipes",
  remedy: "rules belong in the makefile",
};

const CONFLICT: Misplaced = {
  cause: "this line marks a merge conflict",
  remedy: "resolve the conflict, and remove its markers",
};

function hasVaryingValue(name: string): boolean {
  return isAmong(name, VARYING_BUILT_INS);
}

const GIVE_WHOLE_VALUE = "make's own value varies, so give the whole value after a plain =";

/** An export adds to the makefile's value, but a makefile's = beats it, and it beats a ?=. */
function howToAddByExport(step: string): string {
  return `if the makefile at most adds to it, ${step}, or else ${SEE_ADDING}`;
}

/** A line that starts with one of these `words`, and whose rest `fits`. */
type Directive = Misplaced & { readonly words: string; readonly fits?: (rest: string) => boolean };

/** The directives of make and sh. The first row that fits a line counts. */
const DIRECTIVES: readonly Directive[] = [
  {
    words: "include -include sinclude .include source .",
    fits: looksLikeDotenv,
    cause: "a .makeenv includes no file",
    remedy: `load a dotenv file with a line like ${DOTENV} = .env`,
  },
  {
    words: "include -include sinclude .include source .",
    fits: (path) => path.endsWith(".makeenv.local"),
    cause: "a .makeenv includes no file",
    remedy: "drop this line, since makeenv reads that file anyway",
  },
  {
    words: "include -include sinclude .include source .",
    fits: (path) => path.includes(".makeenv."),
    cause: "a .makeenv includes no file",
    remedy: LIST_PROFILES,
  },
  {
    words: "include -include sinclude .include",
    cause: "a .makeenv includes no file",
    remedy: "keep the line in the makefile",
  },
  {
    words: "source .",
    cause: "it takes a shell to source a script",
    remedy: "do that before you run make, or export PATH here",
  },
  {
    words: "if ifdef ifndef ifeq ifneq .if .ifdef .ifndef",
    cause: "a .makeenv has no conditionals",
    remedy: "use a profile, or a file for one system, like .makeenv.on-linux",
  },
  {
    words: "unset unexport undefine",
    cause: "a .makeenv cannot unset a variable",
    remedy: "unset it in the shell, or give it an empty value here",
  },
  {
    words: "export",
    fits: (rest) => !rest.includes("="),
    cause: "an export needs an =",
    remedy: "move the line to the makefile, or remove it, since macros are exported anyway",
  },
  {
    words: "override private",
    fits: (rest) => rest.includes("+=") && hasVaryingValue(splitAssignment(rest).name),
    cause: "a .makeenv cannot add to the makefile's value",
    remedy: `drop that word; ${GIVE_WHOLE_VALUE}`,
  },
  {
    words: "override private",
    fits: (rest) => rest.includes("+="),
    cause: "a .makeenv cannot add to the makefile's value",
    remedy: howToAddByExport('make the first word "export"'),
  },
  {
    words: "override private",
    cause: "a .makeenv has no override or private",
    remedy: "drop that word, since its macros beat the makefile's anyway",
  },
  {
    words: "define",
    cause: "a .makeenv has no define",
    remedy: "put the whole value on one line, after an =",
  },
];

function looksLikeDotenv(path: string): boolean {
  const DOTENV_PATH = /(?:^|[/.])env(?:\.[\w.$(){}-]+)?$/; // .env.local, .env.$(STAGE) or prod.env
  return DOTENV_PATH.test(path) && !path.endsWith(".mk");
}

function isConflictMarker(text: string): boolean {
  return text === "=======" || text.startsWith("<<<<<<< ") || text.startsWith(">>>>>>> ");
}

/** A word like "include" is no directive if it stands alone, or if it is the name of a macro. */
function findDirective(text: string): Directive | undefined {
  const END_OF_WORD = /[ \t\f\v(]/;
  const end = text.search(END_OF_WORD);
  if (end <= 0) return undefined;
  const rest = trimBlanks(beforeComment(text.slice(end)));
  if (rest.search(OPERATOR) === 0) return undefined;
  const word = text.slice(0, end);
  return DIRECTIVES.find(({ words, fits }) => isAmong(word, words) && (!fits || fits(rest)));
}

function findMisplaced({ text, inRecipe }: Line): Misplaced | undefined {
  if (isConflictMarker(text)) return CONFLICT;
  if (inRecipe) return RULE;
  return findDirective(text) ?? (looksLikeRule(text) ? RULE : undefined);
}

function refuseMisplaced(at: Place, { cause, remedy }: Misplaced): never {
  fail(at, `${cause}; ${remedy}`);
}

// -- Dotenv files. No message here may cite their text, which holds secrets.

/** A value as a dotenv file has it: its quote, if any, the text within, and its count of lines. */
type DotenvValue = { readonly quote: string; readonly text: string; readonly lines: number };

/** An entry has no `text`, so that no message can quote it. A line with no = has no `written`. */
type DotenvLine = {
  readonly at: Entry;
  readonly written?: DotenvValue;
  /** Other readers take its value to be quoted, with backticks. */
  readonly inBackticks?: boolean;
};

function escapeForSh(text: string): string {
  const SPECIAL_IN_QUOTES = /[\\"$`]/g;
  return text.replace(SPECIAL_IN_QUOTES, "\\$&");
}

/** All in a dotenv value that sh would not take as plain text, but for $NAME. */
const dotenvToken = once(() =>
  anyOf([
    /\\r\\n/, // a line's end on Windows, but not the \r of C:\repos
    /\\[\\"$n]?/, // a backslash, and what it may escape
    /\$\$/, // make's $$
    /\$\([^()\\]*\)|`[^`\\]*`/, // $(command) or `command`
    /\$\{(?!\d)\w+(?:\}|:?[-+])/, // ${NAME}, or the start of ${NAME:-word}
    /\$[({]/, // the start of any other expansion
    /["`]/,
  ]),
);

function dotenvTokenToSh(token: string, inQuotes: boolean): string {
  if (inQuotes && token === "\\r\\n") return "\r\n";
  if (inQuotes && token === "\\n") return "\n";
  if (inQuotes && (token === "\\\\" || token === '\\"')) return token;
  const isVariable = token.startsWith("${") && token !== "${";
  return isVariable || token === "\\$" || token === "$$" ? token : escapeForSh(token);
}

/** Rewrites a value as an export line would have it, so that one reader serves both. */
function dotenvToSh({ quote, text }: DotenvValue): string {
  if (quote === "'") return `"${escapeForSh(text.replaceAll("\\'", "'"))}"`;
  return `"${text.replace(dotenvToken(), (token) => dotenvTokenToSh(token, quote !== ""))}"`;
}

/** Puts plain characters in place of each backslash and what follows it, so that indexes stay. */
function maskEscapes(text: string): string {
  const ESCAPE = /\\./g;
  return text.replace(ESCAPE, "__");
}

/** Where a value that is in this `quote` ends on a line, or -1. */
function findClosingQuote(quote: string, text: string): number {
  // python-dotenv writes \' for a quote within. At the end, as in 'C:\', it still closes the value.
  const CLOSING_SINGLE_QUOTE = /(?<!\\)'|'[ \t\f\v]*$|'[ \t\f\v]+#/;
  if (quote === "'") return text.search(CLOSING_SINGLE_QUOTE);
  return maskEscapes(text).indexOf('"');
}

/** Of a value in faulty quotes: refuses one like "C:\dir\", for which other cures are wrong. */
function refuseEscapedQuote(at: Place, name: string, start: string): void {
  const looksClosed = start.startsWith('"') && trimBlanks(beforeComment(start)).endsWith('\\"');
  if (!looksClosed) return;
  const toEnd = "use single quotes, or \\\\ for each backslash if it has variables";
  const remedy = `if the value ends in a backslash, ${toEnd}; if not, check its closing quote`;
  fail(at, `a \\" does not close the value of ${name}; ${remedy}`);
}

/** The value of `name`. `start` is the rest of its first line, from the opening quote on. */
function readQuoted(at: Place, name: string, start: string, lines: readonly string[]): DotenvValue {
  const quote = start.charAt(0);
  const pieces: string[] = [];
  let text = start.slice(1);
  let end = findClosingQuote(quote, text);
  // Lines are numbered from 1, so at.line is the index of the next.
  for (let next = at.line; end < 0; next++) {
    if (next === lines.length) {
      refuseEscapedQuote(at, name, start);
      fail(at, `the quote that opens the value of ${name} is never closed; add the other one`);
    }
    pieces.push(text);
    text = lines.at(next) ?? "";
    end = findClosingQuote(quote, text);
  }
  const rest = trimBlanks(text.slice(end + 1));
  if (rest !== "" && !rest.startsWith("#")) {
    const cause = `text follows the closing quote of ${name}`;
    const remedy = `delete that text, or quote all of it, with a backslash before each ${quote}`;
    if (pieces.length === 0) fail(at, `${cause}; ${remedy}`);
    refuseEscapedQuote(at, name, start);
    const place = `on line ${at.line + pieces.length}`;
    fail(at, `${cause} ${place}; if the value ends sooner, add a quote there; if not, ${remedy}`);
  }
  pieces.push(text.slice(0, end));
  return { quote, text: pieces.join("\n"), lines: pieces.length };
}

/** A name that a dotenv file may set. None of make's syntax is in it. */
const SIMPLE_NAME = /^[\w.-]+$/;

/** The name on a line that holds "=". */
function readDotenvName(at: Place, text: string): string {
  const { name: head, operator } = splitAssignment(text);
  const name = dropExport(head);
  if (SIMPLE_NAME.test(name)) {
    if (operator === "=") return name;
    const remedy = `use = if the line only sets a value, or move it to a .makeenv, below ${DOTENV}`;
    fail(at, `${operator} is make's syntax; ${remedy}`);
  }
  if (isConflictMarker(text)) refuseMisplaced(at, CONFLICT);
  refuseLookalike(at, findLookalikes(name)[0], "is in the name");
  const remedy = "use letters, digits and _.-, and quote a value of several lines";
  fail(at, `what comes before = is not a name; ${remedy}`);
}

/** The value of `name`. `rest` is what follows the = on its line. */
function readDotenvValue(at: Place, name: string, rest: string, lines: string[]): DotenvValue {
  const text = trimBlanks(beforeComment(rest));
  const quote = text.charAt(0);
  if (quote !== '"' && quote !== "'") return { quote: "", text, lines: 1 };
  return readQuoted(at, name, rest.slice(rest.indexOf(quote)), lines);
}

/** How many lines other readers would take for a value that starts with a backtick. 0 if none. */
function countLinesInBackticks(at: Place, rest: string, lines: readonly string[]): number {
  const CLOSING_BACKTICK = /`[ \t\f\v]*(?:#|$)/;
  let text = rest.slice(rest.indexOf("`") + 1);
  // Lines are numbered from 1, so at.line is the index of the next.
  let next = at.line;
  for (; !text.includes("`") && next < lines.length; next++) text = lines.at(next) ?? "";
  return CLOSING_BACKTICK.test(text) ? next - at.line + 1 : 0;
}

function readDotenv(file: string, bytes: string): DotenvLine[] {
  const result: DotenvLine[] = [];
  const lines = splitLines(file, bytes);
  // The lines before this index are within backticks, and the first of them gets the warning.
  let endOfBackticks = 0;
  for (let index = 0; index < lines.length; index++) {
    const raw = dropByteOrderMark(lines.at(index) ?? "");
    const text = trimBlanks(beforeComment(raw));
    if (text === "" || text.startsWith("#")) continue;
    const line: Line = { file, line: index + 1, text: "" };
    if (!text.includes("=")) {
      if (index >= endOfBackticks) result.push({ at: makeEntry(line, "dotenv") });
      continue;
    }
    const name = readDotenvName(line, text);
    const rest = raw.slice(raw.indexOf("=") + 1);
    const written = readDotenvValue(line, name, rest, lines);
    const opensBacktick = written.quote === "" && written.text.startsWith("`");
    const span = opensBacktick ? countLinesInBackticks(line, rest, lines) : 0;
    if (span > 0) endOfBackticks = index + span;
    const assignment = { name, operator: "=", value: dotenvToSh(written) };
    result.push({ at: makeEntry(line, "dotenv", assignment), written, inBackticks: span > 0 });
    index += written.lines - 1;
  }
  return result;
}

// -- Text in make's syntax

/** Where the $ at `start` ends its reference. As in make, only brackets of the same kind nest. */
function endOfReference(text: string, start: number): number {
  const open = text.charAt(start + 1);
  if (open !== "(" && open !== "{") return start + 2;
  const close = open === "(" ? ")" : "}";
  let depth = 0;
  for (let index = start + 1; index < text.length; index++) {
    if (text.charAt(index) === open) depth++;
    if (text.charAt(index) === close) depth--;
    if (depth === 0) return index + 1;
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
    // make takes a $ at the very end for a dollar sign.
    pieces.push(start === text.length - 1 ? "$$" : text.slice(start, done));
  }
  if (done < text.length) pieces.push(text.slice(done));
  return pieces;
}

function isReference(piece: string): boolean {
  return piece.startsWith("$") && piece !== "$$";
}

/** The name in a reference, unless that is a function, a substitution or a computed name. */
function plainName(reference: string): string | undefined {
  const IN_BRACKETS = /^\$(?:\([^$(){}: \t]*\)|\{[^$(){}: \t]*\})$/; // $(NAME) or ${NAME}
  if (reference.length === 2) return reference.charAt(1);
  return IN_BRACKETS.test(reference) ? reference.slice(2, -1) : undefined;
}

/** Every name that make's text refers to, however deep in functions. */
function namesIn(text: string): string[] {
  // $(NAME), the "$(NAME:" of a substitution, or else a $ and one character.
  const INNERMOST_REFERENCE = /\$(?:[({][^$(){}: \t]*[:)}]|.)/g;
  const NO_NAMES = ["", "$", "(", "{"];
  return (text.match(INNERMOST_REFERENCE) ?? [])
    .map((reference) => (reference.length > 2 ? reference.slice(2, -1) : reference.slice(1)))
    .filter((name) => !NO_NAMES.includes(name));
}

/** The matches in make's text of a pattern that starts with a $. That of a $$ starts none. */
function findReferences(text: string, pattern: RegExp): string[] {
  if (!text.includes("$$")) return text.match(pattern) ?? [];
  return text.split("$$").flatMap((part) => part.match(pattern) ?? []);
}

function replaceReferences(text: string, pattern: RegExp, by: (match: string) => string): string {
  const parts = text.split("$$").map((part) => part.replace(pattern, by));
  return parts.join("$$");
}

/** The first word of each reference that looks like a call, such as "dir" for $(dir a/b). */
function calledNames(text: string): string[] {
  const CALL = /\$[({][\w./-]+[ \t]/g;
  return findReferences(text, CALL).map((call) => call.slice(2, -1));
}

function callsGnuFunction(text: string): boolean {
  return calledNames(text).some((name) => isAmong(name, GNU_FUNCTIONS));
}

// -- Text in sh's syntax

/** A word of sh. `gap` is the blanks before it, and `raw` is how it was written. */
type Word = { readonly gap: string; raw: string; text: string };

/** How a line refers to a variable. */
type Spelling = "$NAME" | "${NAME}" | "$(NAME)" | "${NAME:-word}";

/** Where the words of a line get their variables, and the error for a command in them. */
type Scope = {
  readonly get: (name: string, spelling: Spelling) => string | undefined;
  readonly processors: () => number;
  readonly refuseCommand: () => never;
};

/** Marks in a word where a variable expanded to nothing, so that -j$UNSET can be told from -j. */
const EMPTY = "\0";

function dropEmptyMarks(text: string): string {
  return text.replaceAll(EMPTY, "");
}

/** The one command that makeenv answers itself. */
const NPROC = ["$(nproc)", "$(shell nproc)", "${shell nproc}", "`nproc`"];

const shToken = once(() =>
  anyOf([
    /[^ \t\f\v"'$`\\~#}]+/, // plain text
    /[ \t\f\v]+/, // blanks
    /\$\(shell nproc\)|\$\{shell nproc\}|`nproc`/,
    /\$\$/, // make's $$
    /\$[A-Za-z_]\w*/, // $NAME
    /\$\([A-Za-z_.-][\w.-]*\)/, // $(NAME)
    /\$\{[A-Za-z_]\w*(?:\}|:?[-+])/, // ${NAME}, or the start of ${NAME:-word}
    /\$[({]/, // the start of any other expansion
    /\\["'$`\\]/, // a backslash, and what it escapes
    /~\//,
    /./, // a quote, #, }, or a character that starts none of the above
  ]),
);

/** A ${NAME:-word} whose } has not come yet. It may also have -, :+ or + in place of :-. */
type Conditional = {
  /** The quote that was open at its start, and is open again after its end. */
  readonly outerQuote: string;
  /** It stands in double quotes, or a conditional around it does. */
  readonly quoted: boolean;
  /** Its word is not wanted, as in ${HOME:-word}, and is only read to find the end. */
  readonly skipped: boolean;
};

/** How far the reading of one line has come. */
type WordReader = {
  readonly at: Entry;
  readonly scope: Scope;
  readonly conditionals: Conditional[];
  /** The quote that is open, in the innermost conditional if there is one. */
  quote: string;
  /** The token before this one in its word. Empty at the start of a word. */
  previous: string;
};

function isQuoted({ quote, conditionals }: WordReader): boolean {
  return quote !== "" || conditionals.at(-1)?.quoted === true;
}

function isSkipping({ conditionals }: WordReader): boolean {
  return conditionals.at(-1)?.skipped === true;
}

/** Whether a blank ends the word here, and a ~ may be the home directory. */
function isBare(reader: WordReader): boolean {
  return !isQuoted(reader) && !isSkipping(reader);
}

function getValue(reader: WordReader, name: string, spelling: Spelling): string | undefined {
  return isSkipping(reader) ? undefined : reader.scope.get(name, spelling);
}

function opensConditional(token: string): boolean {
  return token.startsWith("${") && (token.endsWith("-") || token.endsWith("+"));
}

/** Reads a token like "${NAME:-", and gives the variable's value if that stands for the word. */
function openConditional(reader: WordReader, token: string): string {
  const hasColon = token.includes(":");
  const value = getValue(reader, token.slice(2, hasColon ? -2 : -1), "${NAME:-word}");
  const isSet = hasColon ? Boolean(value) : value !== undefined;
  const wordIsDefault = token.endsWith("-");
  const wantsWord = wordIsDefault ? !isSet : isSet;
  reader.conditionals.push({
    outerQuote: reader.quote,
    quoted: isQuoted(reader),
    skipped: isSkipping(reader) || !wantsWord,
  });
  reader.quote = "";
  return wordIsDefault && value ? value : EMPTY;
}

/** A ~/ counts at the start of a word or a conditional's word, and after a colon in an export. */
function readTilde(reader: WordReader): string {
  const { at, previous } = reader;
  const startsWord = previous === "" || opensConditional(previous);
  const followsColon = at.kind === "export" && previous.endsWith(":");
  if (!isBare(reader) || !(startsWord || followsColon)) return "~/";
  const home = getValue(reader, "HOME", "${NAME}");
  if (!home) fail(at, `~/ in ${subject(at)} needs HOME, which is not set; give a full path`);
  return `${home}/`;
}

/** As in sh, but outside quotes two backslashes stay two, as the original format has them. */
function readEscape(reader: WordReader, token: string): string {
  const noEscape = isQuoted(reader) ? "\\'" : "\\\\";
  return token === noEscape ? token : token.slice(1);
}

/** Reads a token that starts with a $ or a backquote. */
function readExpansion(reader: WordReader, token: string): string {
  const { at, scope } = reader;
  if (token === "$" || token === "$$") return token;
  if (NPROC.includes(token)) return String(scope.processors());
  if (token === "`" || token === "$(") scope.refuseCommand();
  if (token === "${") {
    const remedy = "put a name between the braces, alone or with :- and a default";
    fail(at, `makeenv cannot expand a \${...} in ${subject(at)}; ${remedy}`);
  }
  if (opensConditional(token)) return openConditional(reader, token);
  if (token.startsWith("$(")) return getValue(reader, token.slice(2, -1), "$(NAME)") || EMPTY;
  if (token.startsWith("${")) return getValue(reader, token.slice(2, -1), "${NAME}") || EMPTY;
  return getValue(reader, token.slice(1), "$NAME") || EMPTY;
}

/** In single quotes a backslash escapes nothing, so \' is a backslash and the closing quote. */
function readInSingleQuotes(reader: WordReader, token: string): string {
  if (token !== "'" && token !== "\\'") return token;
  reader.quote = "";
  return token.slice(0, -1);
}

/** The text that a token adds to its word. One that only opens or closes something adds none. */
function readToken(reader: WordReader, token: string): string {
  const { quote, conditionals } = reader;
  if (quote === "'") return readInSingleQuotes(reader, token);
  if (token.startsWith("$") || token.startsWith("`")) return readExpansion(reader, token);
  if (token.startsWith("\\") && token !== "\\") return readEscape(reader, token);
  if (token === "~/") return readTilde(reader);
  if (token === '"') {
    reader.quote = quote === "" ? '"' : "";
    return "";
  }
  if (token === "'" && !isQuoted(reader)) {
    reader.quote = "'";
    return "";
  }
  if (token === "}" && quote === "" && conditionals.length > 0) {
    reader.quote = conditionals.pop()?.outerQuote ?? "";
    return "";
  }
  return token;
}

/** Refuses a comment that begins at this offset in a value, unless that is on its last line. */
function checkCommentIsLast(at: Entry, offset: number): void {
  if (at.value.length - offset <= lastPiece(at).length) return;
  const remedy = "remove the comment or the backslash";
  fail(at, `a comment ends in \\ and would hide the next line; ${remedy}`);
}

function checkAllClosed({ at, quote, conditionals }: WordReader): void {
  if (conditionals.length > 0) {
    fail(at, `a \${ or a quote in ${subject(at)} is never closed; add the } or the other quote`);
  }
  if (quote) fail(at, `the quote ${quote} in ${subject(at)} is never closed; add the other one`);
}

/** Splits any line but a macro into words, with quotes removed and variables expanded. */
function readWords(at: Entry, scope: Scope): Word[] {
  const reader: WordReader = { at, scope, conditionals: [], quote: "", previous: "" };
  let word: Word = { gap: "", raw: "", text: "" };
  const words = [word];
  let offset = 0;
  for (const token of at.value.match(shToken()) ?? []) {
    const followsBlank = word.raw === "" && word.gap !== "";
    if (token === "#" && followsBlank && reader.conditionals.length === 0) {
      checkCommentIsLast(at, offset);
      break;
    }
    offset += token.length;
    if (startsWithBlank(token) && isBare(reader)) {
      word = { gap: token, raw: "", text: "" };
      words.push(word);
      reader.previous = "";
    } else {
      const skipped = isSkipping(reader);
      const text = readToken(reader, token);
      if (!skipped) word.text += text;
      word.raw += token;
      reader.previous = token;
    }
  }
  checkAllClosed(reader);
  return words.filter(({ raw }) => raw !== "");
}

/** The result may still hold EMPTY. */
function joinWords(words: readonly Word[]): string {
  return words.map(({ text }) => text).join(" ");
}

const QUOTE = /["']/;

/** As in sh, drops each unquoted word that has expanded to nothing. */
function dropEmptyWords(words: readonly Word[]): string[] {
  const kept: string[] = [];
  for (const { raw, text } of words) {
    const isEmpty = dropEmptyMarks(text) === "";
    // The word before it takes over the mark, so that "-j $UNSET" is like -j$UNSET.
    if (isEmpty && text.includes(EMPTY) && kept.length > 0) kept[kept.length - 1] += EMPTY;
    if (!isEmpty || QUOTE.test(raw)) kept.push(text);
  }
  return kept;
}

function quoteForSh(word: string): string {
  const NEEDS_NO_QUOTES = /^[\w@%+=:,./-]+$/;
  return NEEDS_NO_QUOTES.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** A word of MAKEFLAGS, in which a backslash keeps a blank: A=x\ y is one. A newline ends none. */
const FLAGS_WORD = /(?:[^ \t\\]+|\\.?)+/gs;

function unescapeFlag(word: string): string {
  const ESCAPE = /\\(.)/gs;
  return word.replace(ESCAPE, "$1");
}

function splitFlags(value: string): string[] {
  const texts = (value.match(FLAGS_WORD) ?? []).map(unescapeFlag);
  return dropEmptyWords(texts.map((text) => ({ gap: "", raw: "", text })));
}

/**
 * In "export A= B=2" sh sees two variables. With a blank before the operator the line is not sh's,
 * so "export A = B=2" is one, and so is a list of flags like "export A = -C B=2".
 */
function refuseSecondVariable(at: Entry, words: readonly Word[]): void {
  const ASSIGNMENT = /^[A-Za-z_]\w*[?+:]?=/;
  const beforeOperator = at.text.charAt(at.text.search(OPERATOR) - 1);
  const isWrittenAsInMake = BLANK.test(beforeOperator);
  if (isWrittenAsInMake && words[0]?.raw.startsWith("-")) return;
  const candidates = isWrittenAsInMake ? words.slice(1) : words;
  const second = candidates.find(({ gap, raw }) => gap !== "" && ASSIGNMENT.test(raw));
  if (!second) return;
  const cause = `${cite(second.raw)} may be a second variable, or part of ${at.name}`;
  fail(at, `${cause}; give it its own export line, or put the whole value in double quotes`);
}

/** The value that the words of an export or dotenv line give. It may still hold EMPTY. */
function joinValue(at: Entry, words: readonly Word[]): string {
  refuseSecondVariable(at, words);
  return words.map(({ gap, text }, index) => (index > 0 ? gap + text : text)).join("");
}

// ---- 3. Classifying: words to items -------------------------------------------------------------

/** All that decides how options are read. Two with the same `key` read alike. */
type Syntax = {
  readonly key: string;
  readonly dialect: Dialect;
  readonly options: readonly OptionRow[];
  readonly firstOnly: string | undefined;
  /** The options that the user has listed, each with its list. */
  readonly listed: ReadonlyMap<string, OptionList>;
};

/** The last option in a word. In -kj, `name` is -j and `before` is -k. */
type Option = {
  readonly name: string;
  readonly before: string;
  /** Which next word it takes. */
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
  /** What make is given. It is empty for an assignment that only changes the environment. */
  word: string;
  readonly option?: Option | undefined;
  readonly assignment?: Assignment;
  /** It is an assignment that left its variable as it was, like a ?= of a name that is set. */
  readonly setsNothing?: boolean;
  /** Its word is no argument, where every user could read it. See hideMacros. */
  hidden?: boolean;
  /** What a dotenv line has come to. It is never shown. */
  readonly text?: string;
  /** It is left out: make gets neither its word nor its variable. */
  omitted?: true;
  /** What MAKEENV_EXPLAIN adds in parentheses. It is only ever shown. */
  remark?: string | undefined;
};

/** A test for items of these kinds, or for options with these roles. */
function is(...kinds: readonly (Item["kind"] | Role)[]): (item: Item) => boolean {
  return ({ kind, option }) => kinds.includes(option?.role ?? kind);
}

/** The options in the value of a list: -a and -b for "ab", or the names that have their dashes. */
function optionsInList({ holds }: OptionList, value: string): string[] {
  const words = splitAtBlanks(value);
  if (holds === "names") return words.filter((word) => word.startsWith("--"));
  const letters = words.join("").replaceAll("-", "");
  return splitCharacters(letters).map((letter) => `-${letter}`);
}

function readOptionLists(get: Lookup): Map<string, OptionList> {
  const listed = new Map<string, OptionList>();
  for (const list of OPTION_LISTS) {
    const value = get(list.variable);
    for (const option of value ? optionsInList(list, value) : []) {
      const other = listed.get(option);
      if (other && other !== list) {
        const cause = `${cite(option)} is in both ${other.variable} and ${list.variable}`;
        fail(undefined, `${cause}; keep it in one`);
      }
      listed.set(option, list);
    }
  }
  return listed;
}

/** `programs` are the names by which the make is known. */
function makeSyntax(name: DialectName, programs: readonly string[], get: Lookup): Syntax {
  const dialect = DIALECTS[name];
  const extension = EXTENSIONS.find(({ program }) => programs.includes(program));
  const lists = OPTION_LISTS.map(({ variable }) => get(variable) ?? "");
  return {
    key: [name, extension?.program ?? "", ...lists].join("\0"),
    dialect,
    options: extension ? dialect.options.concat(extension.options) : dialect.options,
    firstOnly: extension?.firstOnly ?? dialect.firstOnly,
    listed: readOptionLists(get),
  };
}

function classOfLetter(letter: string, { options, listed }: Syntax): Option["wants"] {
  const hasLetter = ({ letters }: OptionRow): boolean => letters.includes(letter);
  const row =
    listed.get(`-${letter}`) ?? options.find(hasLetter) ?? DEFAULT_OPTIONS.find(hasLetter);
  return row?.wants ?? "unknown";
}

function classOfName(name: string, { dialect, options, listed }: Syntax): Option["wants"] {
  const list = listed.get(name);
  if (list) return list.wants;
  if (BLANK.test(name)) return "unknown";
  const exact = options.find(({ names = "" }) => isAmong(name, names));
  if (exact) return exact.wants;
  if (!dialect.abbreviates) return "unknown";
  // A prefix of several names will do if they share a class: makes differ in which they have.
  const rows = options.filter(({ names = "" }) => ` ${names}`.includes(` ${name}`));
  const wants = rows[0]?.wants ?? "unknown";
  return rows.every((row) => row.wants === wants) ? wants : "unknown";
}

function makeOption(name: string, before: string, wants: Option["wants"]): Option {
  const mayBeCutShort = name.length > "--".length;
  const fits = (spelling: string): boolean =>
    mayBeCutShort ? spelling.startsWith(name) : spelling === name;
  const role = ROLES.find(({ spellings }) => spellings.some(fits))?.role;
  return { name, before, wants, role };
}

function readLongOption(word: string, syntax: Syntax): Option {
  const equals = word.indexOf("=");
  if (equals >= 0) return makeOption(word.slice(0, equals), "", "none");
  return makeOption(word, "", classOfName(word, syntax));
}

/** In a word like -kj4, passes over the letters that take no argument. */
function readShortOption(word: string, syntax: Syntax): Option {
  const letters = splitCharacters(word);
  const last = letters.length - 1;
  let index = 1;
  while (index < last && classOfLetter(letters.at(index) ?? "", syntax) === "none") index++;
  const letter = letters.at(index) ?? "";
  const before = index > 1 ? letters.slice(0, index).join("") : "";
  const wants = classOfLetter(letter, syntax);
  const hasArgument = index < last && wants !== "unknown";
  return makeOption(`-${letter}`, before, hasArgument ? "none" : wants);
}

function readOption(word: string, syntax: Syntax): Option {
  return word.startsWith("--") ? readLongOption(word, syntax) : readShortOption(word, syntax);
}

function looksLikeOption(word: string): boolean {
  return word.length > 1 && word.startsWith("-");
}

function takes({ wants }: Option, next: string): boolean {
  const ALL_DIGITS = /^\d*$/;
  const STARTS_AS_NUMBER = /^[\d.]/;
  if (wants === "optional") return !next.startsWith("-");
  if (wants === "count") return ALL_DIGITS.test(next);
  if (wants === "load") return STARTS_AS_NUMBER.test(next);
  return wants === "required";
}

/** Whether -j or -l is left with no count, given that a variable after it expanded to nothing. */
function lacksCount({ role, wants }: Option, word: string, next = ""): boolean {
  const NUMBER = /^[\d.]+$/;
  if (role !== "jobs" && role !== "load") return false;
  return wants === "none" ? word.endsWith("=") : !NUMBER.test(next);
}

/** The option in a word that may hold EMPTY, with the `next` word if it takes that. */
function readOptionAndArgument(marked: string, next: string | undefined, syntax: Syntax): Option {
  const word = dropEmptyMarks(marked);
  const option = readOption(word, syntax);
  if (marked.endsWith(EMPTY) && lacksCount(option, word, next)) {
    // In -j "$UNSET", the empty word goes with the option.
    return { ...option, emptyCount: true, argument: next === "" ? next : undefined };
  }
  if (next !== undefined && takes(option, next)) return { ...option, argument: next };
  if (option.wants !== "required") return option;
  return { ...option, fault: `option ${cite(option.name)} lacks its argument; give one after it` };
}

/** Gives an unknown option a fault if the `next` word is an operand, which may be its argument. */
function doubtTypedOption(option: Option, word: string, next: string | undefined): Option {
  if (option.wants !== "unknown" || next === undefined || looksLikeOption(next)) return option;
  const stem = word.startsWith("--") ? "MAKEENV_LONG_OPTS" : "MAKEENV_OPTS";
  const remedy = `check its spelling, or list it in ${stem}_ARG or ${stem}_NO_ARG`;
  return { ...option, fault: `unknown option ${cite(word)} may take ${cite(next)}; ${remedy}` };
}

function operand(word: string, at: Entry | undefined): Item {
  return { at, kind: word.includes("=") ? "macro" : "target", word };
}

/** Turns the words of the line `at`, or the arguments, into items. The words may hold EMPTY. */
function classify(marked: readonly string[], syntax: Syntax, at?: Entry): Item[] {
  const words = marked.map(dropEmptyMarks);
  const items: Item[] = [];
  // After an unknown option in a file, any word may be its argument, and so stays with it.
  let followsUnknown = false;
  let index = 0;
  for (; index < words.length && words.at(index) !== "--"; index++) {
    const word = words.at(index) ?? "";
    const next = words.at(index + 1);
    if (!looksLikeOption(word)) {
      items.push(followsUnknown ? { at, kind: "option", word } : operand(word, at));
      continue;
    }
    let option = readOptionAndArgument(marked.at(index) ?? "", next, syntax);
    if (!at) option = doubtTypedOption(option, word, next);
    else if (option.wants === "unknown") followsUnknown = true;
    items.push({ at, kind: "option", word, option });
    if (option.argument !== undefined) index++;
  }
  const afterDashes = words.slice(index + 1);
  return items.concat(afterDashes.map((word) => operand(word, at)));
}

/** The argument of an option, attached or not. */
function argumentOf({ word, option }: Item): string {
  if (!option) return "";
  if (option.argument !== undefined) return option.argument;
  if (word.startsWith("--")) return word.slice(`${option.name}=`.length);
  const start = (option.before || "-") + option.name.slice(1);
  return word.slice(start.length);
}

/** An assignment among make's arguments. make drops the blanks after the operator. */
function readTypedMacro(word: string): Assignment {
  const LEADING_BLANKS = /^[ \t]+/;
  const { name, operator, value } = splitAssignment(word);
  return { name, operator, value: value.replace(LEADING_BLANKS, "") };
}

function typedMacrosIn(items: readonly Item[]): Assignment[] {
  return items.filter(is("macro")).map(({ word }) => readTypedMacro(word));
}

/** For each of the words of MAKEFLAGS, the macro that it gives, if any. */
function readFlagWords(words: readonly string[], ranGnu: boolean): (Assignment | undefined)[] {
  const MACRO = /^(?!-|\.MAKE\.).+=/; // A=1, but not --jobs=4 or bmake's own .MAKE.LEVEL.ENV=x
  const TAKES_NEXT = /^-?[A-Za-z]*I$|^-[DmTVv]$/; // GNU make 3.81's "sI a=b", or bmake's "-D A=1"
  // Only GNU make doubles each $. It puts this before its macros, but 3.81 only after an option.
  const dashes = words.indexOf("--");
  const isGnus = dashes >= 0 || (ranGnu && !words.some((word) => word.startsWith(".MAKE.")));
  return words.map((word, index) => {
    const isArgument = index > 0 && TAKES_NEXT.test(words.at(index - 1) ?? "");
    if (index < dashes || isArgument || !MACRO.test(word)) return undefined;
    // bmake puts a newline in quotes.
    const text = isGnus ? word.replaceAll("$$", "$") : word.replaceAll("'\n'", "\n");
    return readTypedMacro(unescapeFlag(text));
  });
}

/** `ranGnu` says that the last makeenv has started GNU make. */
function readFlagMacros(flags: string | undefined, ranGnu: boolean): Assignment[] {
  if (!flags?.includes("=")) return [];
  return readFlagWords(flags.match(FLAGS_WORD) ?? [], ranGnu).filter(
    (macro) => macro !== undefined,
  );
}

/** A value of MAKEFLAGS, less the macros with these names. */
function dropFlagMacros(flags: string, names: ReadonlySet<string>): string {
  const words = flags.match(FLAGS_WORD) ?? [];
  const macros = readFlagWords(words, false);
  return words.filter((_, index) => !names.has(macros.at(index)?.name ?? "")).join(" ");
}

/** A word as this make reads it from MAKEFLAGS. */
function escapeFlag(word: string, dialect: Dialect): string {
  const SPECIAL = dialect === DIALECTS.bsd ? /[\\ \t"']/g : /[\\ \t]/g;
  const escaped = word.replace(SPECIAL, "\\$&");
  if (dialect === DIALECTS.gnu) return escaped.split("$").join("$$");
  return dialect === DIALECTS.bsd ? escaped.replaceAll("\n", "'\n'") : escaped;
}

/** Macros' words, less those that a later one replaces before make has evaluated any. */
function dropReplacedWords(words: readonly string[]): string[] {
  const replaced = new Set<string>();
  const kept: string[] = [];
  for (const word of words.toReversed()) {
    const { name, operator } = splitAssignment(word);
    if (replaced.has(name)) continue;
    kept.push(word);
    if (operator === "=") replaced.add(name);
    else replaced.clear();
  }
  return kept.reverse();
}

/** A value of MAKEFLAGS, with the words of these macros after its own. It holds only 128 KiB. */
function addFlagMacros(flags: string, words: readonly string[], { dialect }: Syntax): string {
  const NO_DASH = /^(?=[A-Za-z]+(?: |$))/; // "ks", which only GNU make reads beside a macro
  const start = flags ? [flags.replace(NO_DASH, "-")] : [];
  return start.concat(dropReplacedWords(words).map((word) => escapeFlag(word, dialect))).join(" ");
}

// ---- 4. Choosing make: variables to a program and its syntax ------------------------------------

/** What there is at a path where make might be. A "launcher" may only start the real make. */
type Finding = "runnable" | "launcher" | "script" | "denied" | "makeenv" | "absent";

function canRun(found: Finding): boolean {
  return found === "runnable" || found === "launcher" || found === "script";
}

/** "named" is the file that MAKEENV_FILE names. That and a dotenv file may be a pipe. */
type FileKind = "makeenv" | "named" | "dotenv";

type ReadOptions = {
  /** Where the search began, if it found the file further up. */
  readonly below: string | undefined;
  /** A pipe gives nothing unless makeenv waits for it. */
  readonly waits: boolean;
};

/** All that makePlan needs from the operating system, so that it does no I/O of its own. */
export type System = {
  readonly get: Lookup;
  readonly listVariables: () => readonly string[];
  readonly processors: () => number;
  /** Names a file or directory, the same by whatever path it was reached. */
  readonly identify: (path: string) => string;
  /** True of a dangling link too. */
  readonly exists: (path: string) => boolean;
  readonly isPipe: (path: string) => boolean;
  readonly readFile: (path: string, kind: FileKind, options: ReadOptions) => string | undefined;
  readonly listDirectory: (path: string) => string[];
  readonly findAt: (path: string) => Finding;
  readonly resolveLinks: (path: string) => string;
  /** The path or name that was run: this program's, or a makefile's whose #! line names it. */
  readonly startedAs: () => string;
  /** The full path of that, with links resolved. */
  readonly findSelf: () => string;
  /** Sees to it that there is a link in a directory of this name. Gives that directory's path. */
  readonly makeLink: (directory: string, name: string, target: string) => string | undefined;
  /** Text that nested runs share, and that is not in the environment. */
  readonly key?: () => string;
  readonly collectGarbage?: () => void;
};

/** The outcome of a search for a program. */
type Program = {
  readonly name: string;
  readonly path: string;
  readonly found: Finding;
  /** makeenv itself comes earlier in PATH under this name. */
  readonly behindMakeenv: boolean;
};

type Make = Program & {
  /** Which variable named it, for messages. */
  readonly why: string;
  /** The words that followed its name. */
  readonly extra: readonly string[];
};

/** Each variable's new value, or undefined to remove it. */
type Changes = Map<string, string | undefined>;

/** The directory keeps its last slash, and is empty if the path has none. */
function splitPath(path: string): { directory: string; name: string } {
  const start = path.lastIndexOf("/") + 1;
  return { directory: path.slice(0, start), name: path.slice(start) };
}

function directoryOf(path: string): string {
  return splitPath(path).directory || ".";
}

function joinPath(directory: string, path: string): string {
  if (path.startsWith("/") || directory === ".") return path;
  return directory.endsWith("/") ? directory + path : `${directory}/${path}`;
}

// If make is a script, or a program like nice, it may call makeenv in turn, which must not run it
// again. So MAKEENV_WRAPPERS lists those that were run, after the place for which the list holds.

function currentPlace(system: System): string {
  return `${system.get("MAKELEVEL") ?? ""}@${system.identify(".")}`;
}

function triedWrappers(system: System): string[] {
  const [place, ...scripts] = system.get("MAKEENV_WRAPPERS")?.split(",") ?? [];
  return place && place === currentPlace(system) ? scripts : [];
}

/** If so, the run before this one has merged the files and given the warnings. */
function isCalledByWrapper(system: System): boolean {
  return triedWrappers(system).length > 0;
}

/** Whether a make's command is like "nice make", whose first word starts the real one. */
function hasPrefix({ name, extra }: Make): boolean {
  return !dialectOfProgram(splitPath(name).name) && !extra.every(looksLikeOption);
}

function recordWrapper(make: Make, system: System, changes: Changes): void {
  const { found, path } = make;
  if (found === "script" || hasPrefix(make)) {
    const list = [currentPlace(system), ...triedWrappers(system), system.identify(path)];
    changes.set("MAKEENV_WRAPPERS", list.join());
  } else if (isCalledByWrapper(system)) {
    changes.set("MAKEENV_WRAPPERS", undefined);
  }
}

function pathsToTry(name: string, get: Lookup): string[] {
  if (name.includes("/")) return [name];
  const directories = (get("PATH") ?? DEFAULT_PATH).split(":");
  return directories.map((directory) => `${directory || "."}/${name}`);
}

/** Searches as execvp(3) does, but passes over makeenv, and the scripts that have led to it. */
function findProgram(name: string, get: Lookup, system: System): Program {
  const wrappers = triedWrappers(system);
  let failed: Program = { name, path: name, found: "absent", behindMakeenv: false };
  let behindMakeenv = false;
  for (const path of pathsToTry(name, get)) {
    const leadsBack = wrappers.length > 0 && wrappers.includes(system.identify(path));
    const found = leadsBack ? "makeenv" : system.findAt(path);
    if (found === "absent") continue;
    const program = { name, path, found, behindMakeenv };
    if (canRun(found)) return program;
    if (found === "makeenv") behindMakeenv = true;
    if (failed.found !== "denied") failed = program;
  }
  return failed;
}

/** The words of a make's command, which may start with this program's path in quotes. */
function splitCommand(command: string, { findSelf }: System): string[] {
  if (!command.startsWith("'")) return splitAtBlanks(command);
  const self = findSelf();
  const quoted = quoteForSh(self);
  if (!command.startsWith(quoted)) return splitAtBlanks(command);
  return [self, ...splitAtBlanks(command.slice(quoted.length))];
}

function chooseMake(get: Lookup, system: System): Make {
  // After MAKEENV_MAKE="makeenv -j8", the -j8 goes to whichever make is found next.
  let extra: readonly string[] = [];
  for (const variable of ["MAKEENV_MAKE", "MAKE"]) {
    const value = get(variable);
    if (!value) continue;
    const [first, ...rest] = splitCommand(value, system);
    if (first === undefined) continue;
    let program = findProgram(value, get, system);
    if (program.found === "absent" && first !== value) {
      program = findProgram(first, get, system);
      if (!isCalledByWrapper(system)) extra = extra.concat(rest);
    }
    if (program.found !== "makeenv") return { ...program, why: `from ${variable}`, extra };
  }
  return { ...findProgram("make", get, system), why: "the default", extra };
}

function dialectOfProgram(program: string): DialectName | undefined {
  if (program === "make") return SYSTEM_DIALECT;
  return DIALECT_NAMES.find((name) => DIALECTS[name].programs.includes(program));
}

/** A dialect, and for the explanation, why it was chosen. */
type DialectChoice = { readonly name: DialectName; readonly why: string };

/** The names of a make: first with links resolved, then as written. */
function namesOfMake({ path, name }: Make, system: System): string[] {
  return [splitPath(system.resolveLinks(path)).name, splitPath(name).name];
}

function chooseDialect(programs: readonly string[], get: Lookup): DialectChoice {
  const wanted = get("MAKEENV_DIALECT");
  if (wanted) {
    const name = DIALECT_NAMES.find((known) => known === wanted);
    if (name) return { name, why: "from MAKEENV_DIALECT" };
    fail(undefined, `MAKEENV_DIALECT is ${cite(wanted)}; use one of ${DIALECT_NAMES.join(", ")}`);
  }
  for (const program of programs) {
    const name = dialectOfProgram(program);
    if (name) return { name, why: `from the name ${program}` };
  }
  return { name: "posix", why: "no table has this name" };
}

/** The syntax that is likely before any file has been read. It costs no search, and never fails. */
function guessSyntax(get: Lookup): Syntax {
  const program = splitPath(get("MAKEENV_MAKE") || get("MAKE") || "make").name;
  const noLists: Lookup = () => undefined;
  return makeSyntax(dialectOfProgram(program) ?? "posix", [program], noLists);
}

// ---- 5. Finding files: the system to a project --------------------------------------------------

const SYSTEM_SUFFIX = `.on-${process.platform}`;

/** The suffixes of the files that every run reads, in order. The profiles follow. */
const SUFFIXES = ["", SYSTEM_SUFFIX, ".local"];

/** The list of dotenv files that the shell or the arguments give. */
type GivenList = {
  readonly text: string;
  /** It replaces the lists in the files. */
  readonly isTyped: boolean;
  /** Where its names start from. Missing if a run above loads it. */
  readonly directory?: string | undefined;
};

/** What a file gave a name, in a run above, before that file became unreadable. */
type LastingValue = { readonly name: string; readonly kind: EntryKind; readonly text: string };

/** Where a run's files are. */
type Project = {
  /** Whose files they are: ".", or a full path. */
  readonly directory: string;
  /** The first file, which the others are named after. Without one, the arguments stay as typed. */
  readonly base?: string | undefined;
  /** If it has one, its own id and that of its directory, whose .makeenv it stands for. */
  readonly ids?: readonly string[] | undefined;
  /** For the explanation, why there is none. */
  readonly reason?: string;
  /** If that is because a run above has read the files, the id of their project. */
  readonly readAs?: string;
  readonly list?: GivenList | undefined;
  /** Where the arguments' -C options lead, if makeenv is to change to that directory. */
  readonly destination?: string | undefined;
  /** The search found the files outside the directory in which make is to run. */
  readonly elsewhere?: boolean | undefined;
  /** Where the search began, if that is further down. Only that directory's owner is trusted. */
  readonly below?: string | undefined;
  /** Gives nothing if there is no such file. Each is read only once, since it may be a pipe. */
  readonly read: (path: string, kind: FileKind) => string | undefined;
  /** What takes the place of a file, if a run above has read it and this one cannot. */
  readonly recall?: (path: string, kind: FileKind) => readonly LastingValue[] | undefined;
  /** The files that were read or recalled, in any round. */
  readonly opened: Set<string>;
};

/** pdpmake sets no MAKELEVEL, so it is noticed only beneath another makeenv. */
function hasParent({ get }: System): boolean {
  return Boolean(get("MAKELEVEL") || get("MAKEENV_NESTED") || get("MAKEENV_ORIGINS"));
}

function asksForTargets(args: readonly string[]): boolean {
  return COMPLETION_QUERIES.some((query) => query.every((word) => args.includes(word)));
}

/** Besides the targets, shells ask make for its options and its version when Tab is pressed. */
function mayComeFromTab(args: readonly string[]): boolean {
  return asksForTargets(args) || ["--help", "--usage", "--version"].includes(args.join());
}

function makeReader(args: readonly string[], system: System, below?: string): Project["read"] {
  const files = new Map<string, string | undefined>();
  const failures = new Map<string, unknown>();
  /** For each pipe's id, the path by which it was first read. */
  const pipes = new Map<string, string>();
  const firstPath = (path: string): string => {
    if (!system.isPipe(path)) return path;
    const id = system.identify(path);
    const first = pipes.get(id) ?? path;
    pipes.set(id, first);
    return first;
  };
  return (given, kind) => {
    const path = firstPath(given);
    if (failures.has(path)) throw failures.get(path);
    // For the other kinds, readFile says why it cannot get at a file.
    if (!files.has(path) && (kind !== "makeenv" || system.exists(path))) {
      try {
        files.set(path, system.readFile(path, kind, { below, waits: !mayComeFromTab(args) }));
      } catch (error) {
        failures.set(path, error);
        throw error;
      }
    }
    return files.get(path);
  };
}

/** A log's masks hide a secret but not its checksum, which without a key would give it away. */
function digest({ key }: System, text: string): string {
  const LENGTH = 11;
  return Bun.SHA256.hash(`${key?.() ?? ""}\0${text}`, "base64url").slice(0, LENGTH);
}

/** Whether a path is like /dev/stdin or the /dev/fd/63 of <(command), and so in no real directory. */
function isSystemPath(path: string): boolean {
  const DEVICE = /^\/dev\/(?:fd\/)?[^/]+$/; // but not /dev/shm/project/.makeenv
  return (path.startsWith("/dev/") && DEVICE.test(path)) || path.startsWith("/proc/");
}

/** Whether what a path gives can be read only once. */
function isStream(path: string, system: System): boolean {
  return isSystemPath(path) || system.isPipe(path);
}

/** A new FIFO may get the inode of a deleted one, so it is known by its real path too. */
function pipeId(path: string, system: System): string {
  const inode = system.identify(path);
  const realPath = system.resolveLinks(path);
  const hasName = realPath.startsWith("/") && !isSystemPath(realPath);
  return hasName ? `${inode}/${digest(system, realPath)}` : inode;
}

/**
 * The ids to record for a file, the same by whatever path. It is known by the first. A link has its
 * own, since several projects may share a file, but a pipe is known by what it is. Its name is
 * recorded too, for a run that finds no pipe there, as after "$(MAKE) </dev/null".
 */
function fileIds(path: string, system: System): [string, ...string[]] {
  const directory = system.identify(directoryOf(path));
  const { name } = splitPath(path);
  if (name === ".makeenv") return [directory];
  const byName = `${directory}/${digest(system, name)}`;
  return system.isPipe(path) ? [pipeId(path, system), byName] : [byName];
}

/** The id of a project. It is its directory's, unless MAKEENV_FILE has named its first file. */
function projectId(directory: string, base: string, system: System): string {
  const directoryId = system.identify(directory);
  if (base === joinPath(directory, ".makeenv")) return directoryId;
  const [baseId] = fileIds(base, system);
  return baseId === directoryId ? directoryId : `${directoryId}/${baseId}`;
}

/** The reason, if there is one, for this run to read no file at all. */
function whyNoFiles(args: readonly string[], system: System): string | undefined {
  if (system.get("MAKEENV_FILE") === "") return "MAKEENV_FILE is empty";
  if (isCalledByWrapper(system)) return "a script that makeenv ran has called it again";
  // These only ask what make can do, and would draw the wrong conclusion from a merged run.
  if (system.get("as_nl") !== undefined) return "a configure script is only probing make";
  const isZshProbe = args.length === 2 && args[0] === "-v" && args[1] === "-f";
  return isZshProbe ? "zsh's completion is only probing make" : undefined;
}

function wantsSearch({ get }: System): boolean {
  const search = get("MAKEENV_SEARCH") || "0";
  if (search === "0" || get("MAKEENV_FILE")) return false;
  if (search !== "1") fail(undefined, `MAKEENV_SEARCH is ${cite(search)}; use 1 or 0`);
  return true;
}

/** The directory that the typed -C options lead to, if there are any. Empty if one of them is. */
function followDirectories(args: readonly string[], get: Lookup): string | undefined {
  // GNU make expands the ~ that a shell leaves in --directory=~/x.
  const expandTilde = (path: string): string =>
    path.startsWith("~/") ? get("HOME") + path.slice(1) : path;
  const options = classify(args, guessSyntax(get)).filter(is("directory"));
  const paths = options.map(argumentOf).map(expandTilde);
  if (paths.length === 0) return undefined;
  return paths.includes("") ? "" : paths.reduce(joinPath);
}

/** The next directory of a search, which ends at the root of a repository or of the system. */
function parentOf(path: string, system: System): string | undefined {
  if (system.exists(joinPath(path, ".git"))) return undefined;
  const { directory, name } = splitPath(path === "." ? system.resolveLinks(".") : path);
  if (directory === "" || name === "") return undefined;
  return directory === "/" ? directory : directory.slice(0, -1);
}

/** The names in a value of MAKEENV_PROFILE. += joins two with a blank, which a name may also hold. */
function splitProfiles(base: string, value: string | undefined, system: System): string[] {
  // A function or a comment stays whole, for the error to quote.
  const NO_NAMES = /[$#]/;
  const isOneName = (text: string): boolean =>
    NO_NAMES.test(text) || system.exists(`${base}.${text}`);
  return splitAtCommas(value).flatMap((text) => (isOneName(text) ? text : splitAtBlanks(text)));
}

/** What finding a project starts from. */
type Search = {
  readonly args: readonly string[];
  readonly system: System;
  /** The ids of the projects that a makeenv above this one has read. */
  readonly readAbove: ReadonlySet<string>;
  /** The reason, if there is one, to read no file at all. */
  readonly reason: string | undefined;
};

function emptyProject({ args, system }: Search, directory: string, below?: string): Project {
  return { directory, below, read: makeReader(args, system, below), opened: new Set<string>() };
}

/** The project of a directory, if it has files. A profile alone counts where a search began. */
function findFiles(search: Search, directory: string, below?: string): Project | undefined {
  const { system, readAbove } = search;
  const named = system.get("MAKEENV_FILE");
  const base = named ?? joinPath(directory, ".makeenv");
  const project = emptyProject(search, directory, below);
  const id = once(() => projectId(directory, base, system));
  if (readAbove.size > 0 && readAbove.has(id())) {
    return { ...project, reason: "a makeenv above this one has read them", readAs: id() };
  }
  const profiles = below ? [] : splitProfiles(base, system.get(PROFILE), system);
  const suffixes = ["", ".local", ...profiles.map((name) => `.${name}`)];
  const found = named || suffixes.some((suffix) => system.exists(base + suffix));
  if (!found) return undefined;
  return { ...project, base, ids: [id(), system.identify(directory)] };
}

/** The nearest project at or above `start`. */
function searchUpwards(search: Search, start: string): Project | undefined {
  let directory: string | undefined = start;
  while (directory) {
    const project = findFiles(search, directory, directory === start ? undefined : start);
    if (project) return project;
    directory = parentOf(directory, search.system);
  }
  return undefined;
}

/** The full path to which any typed -C options lead. Empty if it is no directory. */
function findDestination({ args, system }: Search): string | undefined {
  const path = followDirectories(args, system.get);
  if (!path) return path;
  return system.exists(`${path}/.`) ? system.resolveLinks(path) : "";
}

/** Searches from the directory where make is to run. */
function searchForProject(search: Search): Project {
  const destination = findDestination(search);
  if (destination === "")
    return { ...emptyProject(search, "."), reason: "-C leads to no directory" };
  const start = destination ?? ".";
  let project = searchUpwards(search, start);
  // -C may lead out of the project, as to a build directory beside it.
  if (destination) project ??= searchUpwards(search, search.system.resolveLinks("."));
  if (!project) return { ...emptyProject(search, start), reason: "the search found no .makeenv" };
  if (!project.base) return project;
  return { ...project, destination, elsewhere: project.directory !== start };
}

function findProject(search: Search): Project {
  const { system, reason } = search;
  if (reason) return { ...emptyProject(search, "."), reason };
  if (wantsSearch(system)) return searchForProject(search);
  // A recipe's "$(MAKE) -C api" reads what "cd api && $(MAKE)" would.
  const followsOption = hasParent(system) && !system.get("MAKEENV_FILE");
  const destination = followsOption ? findDestination(search) : undefined;
  const there = destination ? findFiles(search, destination) : undefined;
  if (there) return there.base ? { ...there, destination } : there;
  const here = findFiles(search, ".");
  return here ?? { ...emptyProject(search, "."), reason: "there is no .makeenv here" };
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

/** The names of the profiles beside a file. */
function listProfiles(base: string, system: System): string[] {
  const ALWAYS_READ = /^(?:local|on-linux|on-darwin|on-freebsd)$/;
  const BACKUP = /[~#]$|(?:^|\.)(?:sw[n-p]|bak|orig|rej|save)$/; // ci~, ci.swp or ci.orig
  const start = `${splitPath(base).name}.`;
  const files = system.listDirectory(directoryOf(base)).filter((file) => file.startsWith(start));
  const names = files.sort().map((file) => file.slice(start.length));
  return names.filter((name) => !ALWAYS_READ.test(name) && !BACKUP.test(name));
}

function refuseMissingProfile(base: string, name: string, system: System): never {
  if (name.includes("$")) {
    const remedy = "set its variables on a line above, to plain text";
    fail(undefined, `makeenv cannot work out the profile ${cite(name)}; ${remedy}`);
  }
  const path = `${base}.${name}`;
  const others = listProfiles(base, system).join(", ");
  const remedy = others ? `the profiles here are ${others}` : "there are none here";
  fail(undefined, `MAKEENV_PROFILE names ${cite(name)}, but there is no ${cite(path)}; ${remedy}`);
}

// ---- 6. Variables: one table, and references into it --------------------------------------------

/** Where a value is from. Each beats those before it, and a typed macro beats them all. */
const ORIGINS = ["unset", "dotenv", "shell", "export", "macro"] as const;
type Origin = (typeof ORIGINS)[number];

/** Whether a variable keeps its value against a line that would give it this origin. */
function beats(variable: Variable, origin: Origin): boolean {
  return ORIGINS.indexOf(variable.origin) > ORIGINS.indexOf(origin);
}

/** Marks a value that a nested run cannot have; see section 13. It is no byte, so no text has it. */
const LOST = "\u0100";

function isLost(text: string | undefined): boolean {
  return text?.includes(LOST) ?? false;
}

/** When the text that += adds is expanded. */
type Flavor =
  | "recursive" // on use, as in make after A = x
  | "simple" // at once, as in make after A := $(B)
  | "mixed"; // after A := x, with no $: at once as far as makeenv can, and on use for the rest

type Variable = {
  readonly origin: Origin;
  /** The line that set it. Missing if it is inherited. */
  readonly at: Entry | undefined;
  /**
   * What make is given, as an argument or in the environment. It is $(B) after "A = $(B)", and
   * missing after "A != date", whose result only make knows. It is also missing if A is unset.
   */
  readonly text: string | undefined;
  /**
   * What a reference gives, in make's syntax. If the shell has A='a$b', the text is a$b but this
   * is a$$b, so that "C := $(A)" keeps the dollar sign.
   */
  readonly value: string | undefined;
  /**
   * The value holds no reference, and need not be scanned for one. Without this, a thousand lines
   * of "A := $(A) x" would each scan all of A, and use up the limit on work.
   */
  readonly plain: boolean;
  readonly flavor: Flavor;
  /** It is from the shell or a dotenv file, or built from such a value, as by "URL := $(TOKEN)". */
  secret: boolean;
  /** It has a $ that is not meant for make, so a macro has to take over its value, not its text. */
  dollarIsText?: boolean | undefined;
  /**
   * An earlier variable of this name, which the environment gets in place of this one. After
   * "export A=1" and "A := $(dir $(A))", make has to find the 1 there to evaluate the second line.
   */
  shadowed?: Variable | undefined;
  /**
   * The ?= lines that found this value, and made a macro of it. With A=0 in the shell,
   * "A ?= 1" gives make A=0. That word would beat a later "export A=2", and so has to change.
   */
  readonly keptBy?: Item[];
};

type Warning = { readonly at: Entry | undefined; readonly key: string; readonly text: string };

/** A line, and where it comes among the files. */
type Step = {
  readonly at: Entry;
  /** The number of its .makeenv among those read. A dotenv line has that of its list. */
  readonly layer: number;
  /** How many dotenv files had been read to their end. */
  readonly loaded: number;
};

/** A line that gave a name another value than it had, and that value. */
type Change = Step & { readonly variable: Variable };

/** What the lines so far have done to one name. */
type History = {
  readonly changes: Change[];
  /** The last line that set it, and the result. */
  readonly last: Step;
  readonly variable: Variable;
};

/** Which value of a name a reference takes. */
type Timing =
  | "last" // the one after the last file, if a later file sets the name
  | "now" // the one at this line, though its author may expect a later one
  | "in order" // the one at this line, as everyone expects: of the line's own name, say
  | "by make"; // whichever make finds in the environment

/** A name that a line has referred to, directly or through macros. */
type Use = Step & {
  readonly name: string;
  readonly timing: Timing;
  /** How it is spelt, if it is in sh's syntax and found the name unset. */
  readonly unsetAs: Spelling | undefined;
  /** These are those of the Variable that it has found. */
  readonly secret: boolean;
  readonly dollarIsText: boolean | undefined;
  /** The line that had set the name by then, and how many changes its History had. */
  readonly source: Entry | undefined;
  readonly changes: number;
  /** If only make can know that line's value, the earlier line whose value it took instead. */
  readonly standIn: Entry | undefined;
  /** The last value, if the Guess had one for this line. */
  readonly guessed: string | undefined;
};

/** What a name comes to after the last file, with the line that set it. */
type LastValue = Step & {
  /** With its references expanded. Missing if only make can know it, or if it is in a circle. */
  variable: Variable | undefined;
  /** It is built from a line that uses it, or comes from a file that such a line has chosen. */
  circle: "circle" | "choice" | undefined;
  /** The places of the dotenv lines that it is built from, and that so keep the earlier value. */
  readonly savedBy: Set<string>;
  /** The lines that set the name, and the names that its text refers to. */
  readonly sources: readonly Entry[];
  /** The places of those and of all the lines that have gone into them, once they are wanted. */
  builtFrom?: ReadonlySet<string>;
  /** The same, and also the lines that chose the files which those lines are in. */
  dependsOn?: ReadonlySet<string>;
};

/** A dotenv file in a list. */
type Listing = {
  readonly name: string;
  /** A dash came before the name. */
  readonly isOptional: boolean;
  /** Where the list's names start from, and where this one leads. */
  readonly directory: string;
  readonly path: string;
  /** The line of the list, unless the shell or the arguments gave it. */
  readonly list: Entry | undefined;
  /** The part of that line which gave the name, such as .env.$(STAGE). */
  readonly written: string;
};

/** What a run inherits from the makes and makeenvs above it, besides the environment. */
type Parent = {
  /** The macros that a parent make hands down, and that no file gave it. */
  readonly typed: readonly Assignment[];
  /** Those that a file did give it: the text of each, unless make has to evaluate that. */
  readonly macros: Map<string, string | undefined>;
  /** The variables that are not simply the shell's. */
  readonly variables: Map<string, Variable>;
  /** The ids of the dotenv files that were loaded, and of the one that each value is still from. */
  readonly dotenvFiles: Set<string>;
  readonly sources: Map<string, string | undefined>;
  /** Whether a recipe or a target has replaced a value since this run's files first gave it. */
  readonly isReplaced?: (name: string) => boolean;
  /** Whether a variable may be a makefile's default, and so gives way to a dotenv file. */
  readonly yields?: ((name: string) => boolean) | undefined;
  /** Some run above has read files, and has left a record of them. */
  readonly hasFiles: boolean;
  /** In a run that was started through the link, this takes the place of the inherited MAKE. */
  make: string | undefined;
};

/** A dotenv line that has found its name set, with the value that it would have given. */
type BeatenLine = { readonly at: Entry; readonly text: string };

/** A ?= that has set a name, and the dotenv lines that it has beaten. */
type Default = { readonly at: Entry; readonly variable: Variable; readonly beaten: BeatenLine[] };

/** What evaluating the files needs to know, and only evaluating them can tell. */
type Guess = { readonly syntax: Syntax; readonly lastValues: ReadonlyMap<string, LastValue> };

/** What the files of one project are evaluated with, in every round. */
type Start = {
  readonly args: readonly string[];
  readonly system: System;
  readonly project: Project;
  readonly parent: Parent;
};

/** One evaluation of the files: what it starts from, and all that the lines so far have given. */
type Run = Guess & {
  readonly system: System;
  readonly project: Project;
  readonly parent: Parent;
  readonly typedItems: readonly Item[];
  /** The macros among those. */
  readonly typedHere: readonly Assignment[];
  /** Those and the ones typed for a parent make. They beat the table, so they are not in it. */
  readonly typed: ReadonlyMap<string, readonly Assignment[]>;
  /** The table. A name enters it, from the environment, when it is first looked up. */
  readonly variables: Map<string, Variable>;
  /** The number of the file that is being read, from 1. */
  layer: number;
  loaded: number;
  readonly histories: Map<string, History>;
  readonly uses: Use[];
  /** What each line with a reference in sh's syntax has come to. */
  readonly results: Map<Entry, readonly Word[]>;
  /** For a dotenv file or a profile, the lines that chose it. */
  readonly chosenBy: Map<string, readonly Entry[]>;
  /** The lines that have listed dotenv files, the files by their paths, and those not there. */
  readonly lists: Step[];
  readonly listings: Map<string, Listing>;
  readonly missing: Listing[];
  /** The defaults that have beaten a dotenv line, by name. */
  readonly defaults: Map<string, Default>;
  /**
   * The names that make itself will look up for a macro. After "A := $(dir $(B))", it looks for B
   * in the environment, where a later "B := $(HOME)" must not show.
   */
  readonly readByMake: Set<string>;
  readonly items: Item[];
  /** For each name, its last +=, whose word the next += repeats and so replaces. */
  readonly appends: Map<string, Item>;
  /** The files in the order in which they were read. */
  readonly files: string[];
  /** The profiles, once they have been chosen. */
  profiles: readonly string[] | undefined;
  /** The warnings of each line, one of each name. Those of the arguments have no line. */
  readonly warnings: Map<Entry | undefined, Warning[]>;
  /** The first error waits here until the Guess is known to be right. */
  failure: Failure | undefined;
  /** For Tab, a dotenv file was not waited for. The lines after it may miss its values. */
  skippedPipe: boolean;
  /** The bytes that the items hold, and those scanned. Limits on both stop text that multiplies. */
  size: number;
  scanned: number;
};

function makeMacro(at: Entry | undefined, text: string | undefined, flavor: Flavor): Variable {
  return { origin: "macro", at, text, value: text, plain: false, flavor, secret: false };
}

/** Puts text into make's syntax. On an export line, a $$ already is. */
function doubleDollars(text: string, origin: Origin): string {
  const DOLLAR = /\$/g;
  const ONE_OR_TWO_DOLLARS = /\$\$?/g;
  return text.replace(origin === "export" ? ONE_OR_TWO_DOLLARS : DOLLAR, () => "$$");
}

/** A variable whose text makeenv never expands. */
function makeLiteral(origin: Origin, text: string | undefined, at?: Entry): Variable {
  return {
    origin: text === undefined ? "unset" : origin,
    at,
    text,
    value: text && doubleDollars(text, origin),
    plain: true,
    flavor: "recursive",
    secret: origin === "dotenv",
    dollarIsText: origin === "dotenv" && text?.includes("$"),
  };
}

/** Whether a variable of the environment has a $ that is meant as text, which make would expand. */
function holdsDollar({ origin, text, value }: Variable): boolean {
  return origin !== "macro" && value !== text;
}

/** Whether text has a $ that is not make's syntax, as in s3c$ret. */
function hasLoneDollar(text: string): boolean {
  // $$, $@, or the $ of $(A) or ${A}.
  const MAKE_SYNTAX = /\$(?:\$|[@<^*](?!\w)|(?=\([^)]{0,999}\)|\{[^}]{0,999}\}))/g;
  return text.includes("$") && text.replace(MAKE_SYNTAX, "").includes("$");
}

function makeInherited(name: string, text: string | undefined): Variable {
  const variable = makeLiteral("shell", text);
  variable.secret = text !== undefined && !isAmong(name, PLAIN_NAMES);
  variable.dollarIsText = hasLoneDollar(text ?? "");
  return variable;
}

/** A variable of the environment. It is the shell's, unless a run above has given it. */
function inherit({ system, parent }: Run, name: string): Variable {
  const given = parent.variables.get(name);
  if (given) return given;
  const text = system.get(name);
  const yields = text !== undefined && parent.yields?.(name);
  return yields ? makeLiteral("dotenv", text) : makeInherited(name, text);
}

/** The text that a macro gets when it takes over a variable. */
function textForMacro({ text, value, dollarIsText }: Variable): string | undefined {
  return dollarIsText ? value : text;
}

/** What the lines so far and the environment make of a name. This is what ?= finds. */
function lookUp(run: Run, name: string): Variable {
  const known = run.variables.get(name);
  if (known) return known;
  const inherited = inherit(run, name);
  run.variables.set(name, inherited);
  return inherited;
}

function builtInProgram(macro: string): string | undefined {
  return BUILT_IN_PROGRAMS.find(({ name }) => name === macro)?.value;
}

/** What a line finds that builds on its own name. As in a makefile, "CC += -g" starts from cc. */
function ownValue(run: Run, name: string): Variable {
  const variable = lookUp(run, name);
  const program = variable.origin === "unset" ? builtInProgram(name) : undefined;
  return program ? makeLiteral("shell", program) : variable;
}

/** A variable's text or, if make is to evaluate it, the earlier text that the environment keeps. */
function lastText({ text, shadowed }: Variable): string | undefined {
  return text ?? shadowed?.text;
}

/** Whether what lastText gives is secret. */
function lastIsSecret({ text, secret, shadowed }: Variable): boolean {
  return secret || (text === undefined && shadowed?.secret === true);
}

function append(text: string | undefined, more = ""): string {
  if (!text) return more;
  return more ? `${text} ${more}` : text;
}

/** What make will have after a typed assignment. */
function applyTyped(old: Variable, { operator, value }: Assignment): Variable {
  const isSet = old.origin !== "unset";
  if (operator === "?=" && isSet) return old;
  if (operator === "+=") {
    const staysUnknown = isSet && old.text === undefined;
    return staysUnknown ? old : makeMacro(undefined, append(old.value, value), "recursive");
  }
  const onlyMakeKnows = operator === "!=" || (expandsAtOnce(operator) && value.includes("$"));
  return makeMacro(undefined, onlyMakeKnows ? undefined : value, "recursive");
}

function stepOf({ layer, loaded }: Run, at: Entry): Step {
  return { at, layer, loaded };
}

/** To a line of a .makeenv, the dotenv files that it lists are no later files, but parts of it. */
function isInLaterFile(step: Step, than: Step): boolean {
  if (than.at.kind !== "dotenv") return step.layer > than.layer;
  return step.loaded > than.loaded && step.at.file !== than.at.file;
}

function isSavedBy({ savedBy }: LastValue, at: Entry): boolean {
  return savedBy.size > 0 && savedBy.has(spellPlace(at));
}

/** The last value of a name that this line uses, if a later file is known to set it. */
function fromLaterFile(run: Run, at: Entry, name: string, timing: Timing): Variable | undefined {
  if (timing !== "last" || name === at.name) return undefined;
  const last = run.lastValues.get(name);
  if (!last || !isInLaterFile(last, stepOf(run, at))) return undefined;
  return isSavedBy(last, at) ? undefined : last.variable;
}

/**
 * What a reference finds: a typed macro, a `later` file's value, an earlier line or the
 * environment. A line that sets `self` builds on the earlier lines, even if that name is typed.
 */
function resolve(run: Run, name: string, self = "", later?: Variable): Variable {
  const current = name === self ? ownValue(run, name) : lookUp(run, name);
  let variable = later ?? current;
  if ((name === "CURDIR" || name === "PWD") && !variable.at) {
    variable = makeLiteral("shell", run.system.resolveLinks(run.project.directory));
  }
  const typed = run.typed.get(name);
  return typed && name !== self ? typed.reduce(applyTyped, variable) : variable;
}

function isUnset(run: Run, name: string): boolean {
  return resolve(run, name).origin === "unset";
}

/** Whether make has no value for this variable: it never takes SHELL from the environment. */
function isUnsetInMake(name: string, { origin }: Variable): boolean {
  return origin === "unset" || (name === "SHELL" && origin === "shell");
}

function isAmongArguments({ origin, keptBy }: Variable): boolean {
  return origin === "macro" || keptBy !== undefined;
}

/** Whether a parent make hands down a file's macro of this name, which no line here has replaced. */
function isParentMacro(run: Run, name: string): boolean {
  // makeenv takes its own settings from the environment, whatever make is given.
  if (!run.parent.macros.has(name) || looksLikeSetting(name)) return false;
  const { origin, keptBy } = lookUp(run, name);
  return origin === "shell" && !keptBy && !isTyped(run, name);
}

function lacks({ syntax }: Run, feature: Feature): boolean {
  return syntax.dialect.lacks.includes(feature);
}

// -- Four ways to ask whether a name is typed, from the widest to the narrowest

/** With any operator, here or for a parent make. The files then do not have the last word on it. */
function isTyped({ typed }: Run, name: string): boolean {
  return typed.has(name);
}

/** With more than a ?=, which may set nothing. make then does not hand down the files' macro. */
function isSetByTyped({ typed }: Run, name: string): boolean {
  return typed.get(name)?.some(({ operator }) => operator !== "?=") ?? false;
}

/** With more than a ?= or a +=, which build on the files' value. That value then counts nowhere. */
function isReplacedByTyped({ typed }: Run, name: string): boolean {
  return typed.get(name)?.some(replaces) ?? false;
}

/** Among this run's own arguments. It is then no secret, and make has not exported it yet. */
function isTypedHere({ typedHere }: Run, name: string): boolean {
  return typedHere.some((typed) => typed.name === name);
}

// -- Limits

function failOverLimit(at: Place | undefined, message: string): never {
  throw { status: STATUS.error, message: withPlace(at, message), limit: true } satisfies Failure;
}

function checkSize(at: Place | undefined, size: number): void {
  if (size <= MAX_EXPANDED) return;
  failOverLimit(at, "words and values come to more than 4 MiB; shorten them");
}

/** Counts text against the limit on the work of one run. */
function countScanned(run: Run, at: Place | undefined, text: string): void {
  run.scanned += text.length;
  checkSize(at, run.scanned);
}

/** The same run, for work after the last line, which then cannot make a file too large. */
function withOwnLimit(run: Run): Run {
  return { ...run, scanned: 0 };
}

// -- Expanding make's text

type Expansion = {
  /** Still in make's syntax, with its $$. */
  readonly text: string;
  /** The references that are left in it, because only make can expand them. */
  readonly unknown: readonly string[];
  /** The names that were looked up. */
  readonly used: readonly string[];
};

/** One expansion, while it is under way, for the line `at` that sets `self`. */
type Expander = {
  readonly run: Run;
  readonly at: Entry | undefined;
  readonly self: string;
  readonly timing: Timing;
  readonly unknown: string[];
  /** What each name gave, so that none is expanded twice. */
  readonly results: Map<string, string | undefined>;
  /** The macros that are being expanded, outermost first. */
  readonly chain: string[];
};

/** What a name expands to, unless only make can know. */
function expandName(expander: Expander, name: string): string | undefined {
  const { run, at, self, timing, chain } = expander;
  const variable = resolve(run, name, self, at && fromLaterFile(run, at, name, timing));
  if (isUnsetInMake(name, variable)) {
    // The makefile may set any name but the line's own, or the empty one of $(). make sets SHELL.
    const staysUnset = (name === self || name === "") && name !== "SHELL";
    return staysUnset ? "" : undefined;
  }
  if (variable.plain || variable.value === undefined) return variable.value;
  if (chain.includes(name)) {
    fail(at, `${name} refers to itself through ${chain.at(-1)}; take out one reference`);
  }
  if (chain.length === MAX_DEPTH) {
    failOverLimit(at, `${name} is over ${MAX_DEPTH} references deep; use := on the way`);
  }
  chain.push(name);
  const text = expandText(expander, variable.value);
  chain.pop();
  return text;
}

function expandReference(expander: Expander, reference: string): string | undefined {
  const { run, results } = expander;
  const name = plainName(reference);
  if (name === undefined) {
    return NPROC.includes(reference) ? String(run.system.processors()) : undefined;
  }
  if (!results.has(name)) results.set(name, expandName(expander, name));
  return results.get(name);
}

function expandText(expander: Expander, text: string): string {
  countScanned(expander.run, expander.at, text);
  let result = "";
  for (const piece of splitMakeText(text)) {
    const value = isReference(piece) ? expandReference(expander, piece) : piece;
    if (value === undefined) expander.unknown.push(piece);
    result += value ?? piece;
    checkSize(expander.at, result.length);
  }
  return result;
}

/** Expands the plain references in make's text, on a line that sets `self`. */
function expand(
  run: Run,
  at: Entry | undefined,
  text: string,
  self: string,
  timing: Timing,
): Expansion {
  if (!text.includes("$")) return { text, unknown: [], used: [] };
  const expander: Expander = { run, at, self, timing, unknown: [], results: new Map(), chain: [] };
  const expanded = expandText(expander, text);
  return { text: expanded, unknown: expander.unknown, used: [...expander.results.keys()] };
}

/** A variable's value, unless only make can know it, and the names that were looked up for it. */
type Outcome = { readonly value: string | undefined; readonly used: readonly string[] };

/** The value as a recipe gets it. It serves sh's words, the settings and the environment alike. */
function finalValue(
  run: Run,
  variable: Variable,
  self: string,
  at = variable.at,
  timing: Timing = "now",
): Outcome {
  const { origin, value, plain } = variable;
  if (origin !== "macro" || value === undefined) return { value: variable.text, used: [] };
  // Searching it for references would count against the limit at each use.
  if (plain) return { value: value.replaceAll("$$", "$"), used: [] };
  const { text, unknown, used } = expand(run, at, value, self, timing);
  return { value: unknown.length > 0 ? undefined : text.replaceAll("$$", "$"), used };
}

/** The value of one of makeenv's settings, or of MAKE or PATH, which do not count if typed. */
function setting(run: Run, name: string): string | undefined {
  const addsProfiles = name === PROFILE && run.typed.get(name)?.every(replaces) === false;
  const variable = addsProfiles ? resolve(run, name) : run.variables.get(name);
  // startNest has laid the typed settings over the environment.
  const isInEnvironment = looksLikeSetting(name) && isTyped(run, name) && !addsProfiles;
  if (!variable || isInEnvironment) return run.system.get(name);
  return finalValue(run, variable, name).value ?? lastText(variable);
}

/** The names that make will look up for these references, through any macros. */
function namesBehind(run: Run, at: Place, references: readonly string[]): string[] {
  const namesInValue = (name: string): string[] => {
    const { value, plain } = resolve(run, name);
    if (!value || plain) return [];
    countScanned(run, at, value);
    return namesIn(value);
  };
  return [...reachable(references.flatMap(namesIn), namesInValue)];
}

// ---- 7. Warnings: their words, and the checks that find them ------------------------------------
//
// A message says what happens to the line, then what to do. It gives a line to paste only where
// that is certain to be right. It may quote what the user wrote, but never what that expanded to.
// Its cure has to keep what the line meant, whatever its operator, the shell and the makefile have.

/**
 * The words of every warning, by the name that MAKEENV_QUIET knows it by. A name with several
 * wordings has a row for each, told apart by a word after a slash.
 */
// biome-ignore format: the cause has one line, and the remedy the next
const WARNINGS = {
  "adds-up/directory": () =>
    "make follows the typed -C from where this -C leads; " +
    "to choose one directory, use a variable, as in -C ${WHICH_DIR:-build}, and set that instead",
  "adds-up/dotenv": (name, place) =>
    `this list adds to an earlier file's, so ${name} remains from ${place}; ` +
    "use += to keep both lists, or a variable to choose one, as in .env.$(STAGE)",
  "adds-up/makefile": () =>
    "make reads the typed -f as well as this one; " +
    "to choose one makefile, use a variable, as in -f ${WHICH_FILE:-build.mk}, and set that instead",
  "append": (name, remedy) =>
    `this line replaces the makefile's ${name}; ${remedy}`,
  "append/built-in": (name) =>
    `this line loses make's own ${name}; ${GIVE_WHOLE_VALUE}`,
  "backslash": (where, line) =>
    `a backslash continues a line only after a blank, so this one is part of ${where}; ` +
    suggest(line, "put a blank before it"),
  "backslash/blank": (name) =>
    `unlike in sh, the backslash before a blank stays in ${name}; ` +
    "put the value in double quotes, and keep the backslash only if a recipe's shell needs it",
  "backslash/dotenv": (name) =>
    `a backslash continues no line in a dotenv file, so ${name} ends with it; ` +
    "put the value on one line, or in single quotes if the backslash is meant",
  "bare-variable": (name, line) =>
    `${describeBareVariable(name)}; ${suggest(line, `use $(${name}), and the like for any other`)}`,
  "bare-variable/self": (name, remedy) =>
    `${describeBareVariable(name)}; ${remedy}`,
  "bare-variable/unset": (name) =>
    `${describeBareVariable(name)}; ` +
    `use $(${name}) for a variable, or $$${name} for a dollar sign`,
  "clean-jobs": (option) =>
    `${option} is left out, since cleaning would race with the other goals; ` +
    "clean in a run of its own",
  "clean-target": (goal) =>
    `this line's targets are built in every run, even before ${goal}; ` +
    `put them in ${GOAL} instead`,
  "colon-list/export": (name, line) =>
    `+= adds a blank to ${name}, not a colon; if the makefile at most adds to it, ` +
    suggest(line, `put the entries after export ${name}=\${${name}:+$${name}:}, with colons`),
  "colon-list/macro": (name) =>
    `+= adds a blank to ${name}, not a colon; ` +
    `use ${name} := $(${name}):...`,
  "command": (name, remedy) =>
    `make runs no command for a $(...) in ${name}, and gives nothing for it; ${remedy}`,
  "comment": (name) =>
    `the # and what follows are part of ${name}; ` +
    "give the comment a line of its own",
  "comment/continued": (where, line) =>
    `a comment inside a continuation is part of ${where}; ` +
    `move it above line ${line}`,
  "comment/dotenv": (name) =>
    `the # and what follows are the value of ${name}, which some other readers leave empty; ` +
    "put the value in quotes, or a blank before the # of a comment",
  "directive": (cause, kind, remedy) =>
    `${cause}, so make gets these words as ${kind}; ${remedy}`,
  "dollar": (name) =>
    `make drops a $ in ${name}, and the character after it; ` +
    "use $$ for a dollar sign",
  "dollar/dotenv": (name) =>
    `${name} keeps both signs of a $$, unlike in some other readers; ` +
    "put what programs are to get in single quotes, " +
    "or if it has variables, in double quotes with \\$ for each $",
  "empty-count": (name, option) =>
    `${name} is unset or empty, so ${option} is left out; ` +
    "give it a default, as in -j${JOBS:-4}",
  "expanded-twice/dotenv": (name, other) =>
    `make expands the $ in ${other}, so ${name} loses part of it; ${keepFromMake(name)}`,
  "expanded-twice/export": (name, macro) =>
    `${macro} gives ${name} a $, which make expands again; ${leaveToMake(name, macro)}`,
  "expanded-twice/old": (name) =>
    `make expands the $ in the value that ${name} already has; ${keepFromMake(name)}`,
  "expanded-twice/sub-make": (name) =>
    `sub-makes expand ${name} again, and lose its $$; ` +
    `set ${name} with = and += alone, and run any command in a := of its own`,
  "gnu-only/CURDIR": (name) =>
    `this make has no CURDIR, so that gives nothing in ${name}; ` +
    "use .CURDIR",
  "gnu-only/functions": (name) =>
    `this make lacks GNU make's functions, so they give nothing in ${name}; ${WITHOUT_FUNCTIONS}`,
  "gnu-only/SHELL": () =>
    "this make runs no recipe with SHELL, yet exports it, and programs want one word there; " +
    "set MAKEENV_MAKE to GNU make",
  "ignored-export/macro": (name, where, remedy) =>
    `a macro ${where} beats this export of ${name}; ${remedy}`,
  "ignored-export/SHELL": () =>
    "exporting SHELL does nothing, since make never takes it from the environment; " +
    'drop "export"',
  "late-profile": () =>
    `a profile cannot name another, so this run ignores this ${PROFILE}; ` +
    LIST_PROFILES,
  "late-search": () =>
    "the search is over before a file is read, so only nested runs heed this MAKEENV_SEARCH; " +
    "set it in the shell",
  "line-order/choice": (where, other, place) =>
    `${other} chooses a file before ${place} changes it, so ${where} gets the earlier one; ` +
    `set ${other} to plain text above this line instead`,
  "line-order/circle": (where, other, place) =>
    `${place} sets ${other} in a circle of references, so ${where} gets the earlier value; ` +
    "take out one reference, or save the earlier value with :=",
  "line-order/default": (name, place) =>
    `this default for ${name} comes first, and so beats ${place}; ${LOAD_ABOVE}`,
  "line-order/early": (name, other, place, remedy) =>
    `${name} uses ${other} before ${place} sets it; ${remedy}`,
  "line-order/kept": (name, other, place) =>
    `${name} uses ${other} before ${place} sets it, and keeps the old value; ${FOLLOW_OR_KEEP}`,
  "line-order/late": (name, other, place, remedy) =>
    `make will give ${name} the value that ${place} sets for ${other}; ${remedy}`,
  "line-order/unknown": (where, other, place) =>
    describeUnknown(other, place, `${where} gets an earlier value`),
  "login-shell": (name, shell) =>
    `make runs the command for ${name} in your own shell, ${shell}, which is no sh; ` +
    "put SHELL = /bin/sh on a line above, or the makefile's SHELL if it has one",
  "lost-quotes": (name) =>
    `a flag in ${name} loses quotes that recipes need; ` +
    'put the whole flag in double quotes, with a \\ before each " or \\ in it, ' +
    "and $$ for a dollar sign",
  "make-syntax": (name) =>
    `a dotenv file keeps a $(...) as text, so programs get that in ${name}; ` +
    "use braces for a variable, as in ${HOME}, or single quotes if the text is meant",
  "many-shells": (name) =>
    `${name} is the third macro to run $(shell) at each use, which slows GNU make 4.4; ` +
    `below each, add a line like ${name} := $(${name})`,
  "missing-dotenv/blanks": (file) =>
    `${DOTENV} is split at commas, so ${cite(file)} is one file, and it is missing; ` +
    "put commas between the names",
  "missing-dotenv/typed": (file) =>
    `${DOTENV} names ${cite(file)}, but there is no such file; ` +
    "check its spelling",
  "needs-make/goal": () =>
    `only make can expand this ${GOAL}, so it stays a macro, which sub-makes get too; ` +
    "give the target itself",
  "needs-make/reference": (name, where, result, remedy) =>
    `only make can expand ${name}, so ${where} gets ${result}; ${remedy}`,
  "needs-make/setting": (name) =>
    `makeenv runs no command or function for its settings, so it cannot work out this ${name}; ` +
    "give the value itself, or set it in the shell",
  "needs-make/unset": (name, other) =>
    `${other} is not set, so makeenv cannot work out this ${name}; ` +
    `give ${other} a default with ?= just above this line`,
  "no-break-space": (where) =>
    `${where} starts with a no-break space or the like; ` +
    "retype the blank",
  "no-break-space/dotenv": (name) =>
    `${name} starts or ends with a no-break space or an invisible character; ` +
    "delete it, or put the value in quotes if it is meant",
  "quotes": (name) =>
    `the quotes are part of ${name}, so a recipe gets it as one argument; ` +
    "drop them, unless that is meant",
  "quotes/backticks": (name) =>
    `the backticks neither quote the value of ${name} nor run it, and stay in it; ` +
    "use single quotes",
  "quotes/curly": (name) =>
    `curly quotes do not quote the value of ${name}, and stay in it; ` +
    "retype them as straight ones, or put straight ones round them if they are meant",
  "rule": (outcome) =>
    `${RULE.cause}, so ${outcome}; ${RULE.remedy}`,
  "shell-syntax/dotenv": (name) =>
    `makeenv does not expand := or :? within braces, so ${name} keeps that as text; ` +
    "use :- for a default, or single quotes if the text is meant",
  "shell-syntax/macro": (name, reference, remedy) =>
    `make gives nothing for ${shorten(reference)} in ${name}; ${remedy}`,
  "skipped-line": () =>
    "this line has no =, and is skipped; " +
    "give it a name and an =, or start it with #",
  "tilde": (name, line) =>
    `make keeps the ~ in ${name}, and the shell does not always expand it; ` +
    suggest(line, "use $(HOME)"),
  "tilde/export": (name) =>
    `a ~ within a flag is never expanded, so ${name} keeps it; ` +
    "use $(HOME)",
  "too-early/abspath": (name) =>
    `make evaluates ${name} before it knows the directory for $(abspath); ` +
    "build the path from $(CURDIR)",
  "too-early/name": (name, other) =>
    `make evaluates ${name} before it defines ${other}, so that is empty; ` +
    `set ${other} above with ?=, or use = if the line runs no command and adds to nothing`,
  "two-macros": (name, operator) =>
    `all of this line is one macro, ${name}; ` +
    `give each its own line, or if one is meant, put blanks round the first ${operator}`,
  "unknown-setting": (name) =>
    `makeenv has no setting ${name}, and ignores it; ${suggestSetting(name)}`,
  "unset": (name, where) =>
    `$${name} is not set, and gives nothing in ${where}; ` +
    "set it, or use single quotes for a dollar sign",
  "unset/dotenv": (name) =>
    `a $ in ${name} starts a variable that is not set, so part of the value is lost; ` +
    "set that variable, or put the value in single quotes",
  "unset/shell": (name, where) =>
    `the shell does not export ${name}, so it gives nothing in ${where}; ` +
    `run "export ${name}" in the shell first`,
} satisfies Record<string, Wording>;

type Wording = (a: string, b: string, c: string, d: string) => string;

function describeBareVariable(name: string): string {
  return `make reads $${name} as $(${name.charAt(0)})${name.slice(1)}`;
}

function describeUnknown(name: string, place: string, outcome: string): string {
  const cause = `makeenv cannot work out the ${name} that ${place} sets, so ${outcome}`;
  return `${cause}; give ${name} a plain value there`;
}

/** How many letters are left of `text` once those of `other` are struck out. */
function countSurplus(text: string, other: string): number {
  let rest = text;
  for (const letter of other) rest = rest.replace(letter, "");
  return rest.length;
}

/** Offers the setting whose letters differ least from those of a name, if it is near. */
function suggestSetting(name: string): string {
  const NEAR = 3;
  const short = shorten(name);
  const distances = SETTINGS.map(
    (known) => countSurplus(short, known) + countSurplus(known, short),
  );
  const nearest = SETTINGS[distances.indexOf(Math.min(...distances, NEAR))];
  return nearest ? `the nearest is ${nearest}` : "see makeenv(1)";
}

// -- Cures that depend on the line, or that several warnings and errors share

const WITHOUT_FUNCTIONS =
  "run a command with != in a macro of its own, or set MAKEENV_MAKE to GNU make";

const LOAD_ABOVE = "load that file on a line above this one";

const MOVE_BELOW = "move this line below that one";

// Only its author knows whether "HOSTCC := $(CC)" is meant to follow a profile's CC.
const FOLLOW_OR_KEEP =
  'to follow the new one or keep the old, see "Following a value" in makeenv(5)';

const SEE_PRECEDENCE = 'see "Precedence" in makeenv(5)';

const PUT_EXPORT = 'put "export" before the line';

/** make's own value of a macro, if one serves for every make and makefile. */
function builtInValue(name: string): string | undefined {
  return name === "SHELL" ? DEFAULT_SHELL : builtInProgram(name);
}

/** Whether a macro's line has a command, a function, or a variable that only make may know. */
function needsMake(run: Run, { name: self, operator, value }: Entry): boolean {
  const IN_BRACKETS = /\$[({][\w.-]+[)}]/g; // $(NAME) or ${NAME}
  const SUBSTITUTION = /\$[({][\w.]+:[^+-]/; // $(SRC:.c=.o), but not sh's ${NAME:-word}
  const runsCommand = operator === "!=" || value.includes("`");
  if (runsCommand || calledNames(value).length > 0 || SUBSTITUTION.test(value)) return true;
  const isInDoubt = (name: string): boolean => {
    const { origin, plain } = resolve(run, name);
    return name !== self && (origin === "unset" || !plain);
  };
  return findReferences(value, IN_BRACKETS).some((reference) => isInDoubt(reference.slice(2, -1)));
}

/** Whether "export" can go before a macro's line. Ask before the line has changed the table. */
function couldBeExport(run: Run, at: Entry): boolean {
  const { text, name, value } = at;
  const isOnOptionLine = text.startsWith("-") || text.startsWith("MAKEFLAGS");
  const hasMacroAbove = isAmongArguments(resolve(run, name, name));
  // The quotes of a flag get a warning on an export line. Any others would go in silence.
  const losesQuotes = QUOTE.test(value) && !value.startsWith("-");
  if (isOnOptionLine || hasMacroAbove || losesQuotes) return false;
  const isBuiltIn = builtInValue(name) !== undefined || hasVaryingValue(name);
  return !isBuiltIn && !needsMake(run, at);
}

/** For a macro that adds to a name with no value. */
function howToAdd(run: Run, at: Entry): string {
  if (couldBeExport(run, at)) return howToAddByExport(PUT_EXPORT);
  if (hasVaryingValue(at.name)) return GIVE_WHOLE_VALUE;
  const line = append(`${at.name} ?=`, builtInValue(at.name));
  return `if the makefile has none, put the line "${line}" above, or else ${SEE_ADDING}`;
}

/** For a macro that tries to build on its own value, in a way that make does not take. */
function howToBuildOn(run: Run, at: Entry): string {
  if (couldBeExport(run, at)) return howToAddByExport(PUT_EXPORT);
  const hasNoValue = resolve(run, at.name, at.name).origin === "unset";
  if (hasNoValue && hasVaryingValue(at.name)) return GIVE_WHOLE_VALUE;
  return `use := and $(${at.name}) for its earlier value, or to keep the makefile's, ${SEE_ADDING}`;
}

/** For a macro with sh's ${NAME:-word}. */
function howToUseConditional(run: Run, at: Entry): string {
  if (!couldBeExport(run, at)) return "that is sh's syntax, so give a default with a ?= line";
  const toStayMacro = `to beat the makefile's value, add the line "${at.name} ?=" below`;
  return `that is sh's syntax, so ${PUT_EXPORT}; ${toStayMacro}`;
}

/** For a command in sh's syntax, on a macro or export line. */
function howToRun(run: Run, at: Entry): string {
  const { kind, name, operator } = at;
  if (lacks(run, "functions")) {
    const otherwise = "or else refer to a macro that runs it";
    return `use ${name} != command if ${name} is always just its output, ${otherwise}`;
  }
  if (kind !== "macro") return `${leaveToMake(name, "shell ...")}, and run commands with $(shell)`;
  // After a plain =, the command would run at each use. A ?= or += has to stay.
  return `use $(shell), as in ${name} ${replaces(at) ? ":=" : operator} $(shell command)`;
}

/**
 * For an export line with a reference that make has to expand. A macro would erase what the
 * makefile adds. But unless it adds something, make hands the quoted text to programs unexpanded.
 */
function leaveToMake(name: string, inBrackets: string): string {
  const quoteIt = `put $(${inBrackets}) in single quotes`;
  return `if the makefile adds to ${name}, ${quoteIt}; if not, drop "export"`;
}

/** For an export line that a macro with this `text` beats. */
function howToBeatMacro(name: string, text: string | undefined): string {
  const isPlainText = text !== undefined && !hasShSyntax(text);
  const needsMacro = name === "SHELL" || hasVaryingValue(name);
  if (!isPlainText || needsMacro) return `to change it, ${SEE_PRECEDENCE}`;
  return `if the makefile does not set it, export it there too, or else ${SEE_PRECEDENCE}`;
}

/** For a macro whose value has a $ that make must not expand. */
function keepFromMake(name: string): string {
  return `set ${name} on an export line and not in the makefile, and use $$${name} in recipes`;
}

// -- Keeping and listing them

function nameOfWarning(key: string): string {
  return key.split("/")[0] ?? key;
}

export function namesOfWarnings(): string[] {
  return [...new Set(Object.keys(WARNINGS).map(nameOfWarning))];
}

/** These are often a mere effect of what another warning about the same line explains. */
const VAGUE_WARNINGS = ["too-early", "unset"];

/** These come before a line is expanded, and do not tell that a variable in it gives nothing. */
const HIDE_NOTHING = ["backslash/dotenv", "dollar/dotenv", "no-break-space/dotenv", "quotes/curly"];

/** Takes back a line's warnings of these names, and gives those that it has left. */
function dropWarnings({ warnings }: Run, at: Entry | undefined, names: string[]): Warning[] {
  const left = warnings.get(at)?.filter(({ key }) => !names.includes(nameOfWarning(key))) ?? [];
  warnings.set(at, left);
  return left;
}

/** Notes a warning, if it is the line's first of its name. `details` go to its row of the table. */
function warn(
  run: Run,
  at: Entry | undefined,
  key: keyof typeof WARNINGS,
  ...details: string[]
): void {
  const name = nameOfWarning(key);
  const isExplained = run.warnings.get(at)?.some((other) => !HIDE_NOTHING.includes(other.key));
  if (VAGUE_WARNINGS.includes(name) && isExplained) return;
  const onLine = dropWarnings(run, at, VAGUE_WARNINGS);
  if (onLine.some((other) => nameOfWarning(other.key) === name)) return;
  const wording: Wording = WARNINGS[key];
  const [a = "", b = "", c = "", d = ""] = details;
  onLine.push({ at, key, text: wording(a, b, c, d) });
}

/** The names that a value of MAKEENV_QUIET turns off. */
function quietedNames(quiet = ""): string[] {
  const words = splitAtBlanks(quiet.replaceAll(",", " "));
  return words.includes("1") ? namesOfWarnings() : words;
}

/** All the warnings, in the order of the files and their lines. Those of the arguments are first. */
function sortWarnings({ warnings, files }: Run): Warning[] {
  const byFile = Map.groupBy([...warnings.values()].flat(), ({ at }) => at?.file ?? "");
  const line = ({ at }: Warning): number => at?.line ?? 0;
  const inFile = (file: string): Warning[] =>
    byFile.get(file)?.sort((one, other) => line(one) - line(other)) ?? [];
  return [...new Set(["", ...files])].flatMap(inFile);
}

function listSome(words: readonly string[]): string {
  const listed = words.slice(0, MAX_LISTED).join(", ");
  const rest = words.length - MAX_LISTED;
  return rest > 0 ? `${listed} and ${rest} more` : listed;
}

/** The part of a message that names the places of `all` but the `first` warning, if any. */
function describeOtherPlaces(first: Warning, all: readonly Warning[]): string {
  const places = new Set(all.flatMap(({ at }) => (at ? spellPlace(at) : [])));
  if (first.at) places.delete(spellPlace(first.at));
  return places.size > 0 ? ` (also at ${listSome([...places])})` : "";
}

/** One message for each name that is not turned off. */
function listWarnings(run: Run): string[] {
  if (run.warnings.size === 0) return [];
  const quieted = quietedNames(setting(run, "MAKEENV_QUIET"));
  const messages: string[] = [];
  for (const [name, all] of Map.groupBy(sortWarnings(run), ({ key }) => nameOfWarning(key))) {
    const [first] = all;
    if (!first || quieted.includes(name)) continue;
    // The places go before the remedy, which may end in a line to paste.
    const text = first.text.replace("; ", () => `${describeOtherPlaces(first, all)}; `);
    messages.push(withPlace(first.at, `warning: ${text} [${name}]`));
  }
  return messages;
}

// -- Checks of a line's text: mostly habits from sh, which make misreads in a macro

/** Hides what is in quotes. */
function maskQuotes(text: string): string {
  const QUOTED = /"[^"]*"|'[^']*'/g;
  return text.replace(QUOTED, "x");
}

/** Whether sh would take something in this text for more than letters and blanks. */
function hasShSyntax(text: string): boolean {
  const SH_SYNTAX = /[|&;<>()$`\\"'*?[]|(?:^|[ \t])#/;
  return SH_SYNTAX.test(text);
}

/** Whether text is one path with a blank in it, and not a command with its arguments. */
function isPathWithBlank(text: string): boolean {
  const PATH_START = /^(?:\.{0,2}|\$[({][\w.]+[)}])\//; // /opt, ../sdk or $(HOME)/sdk
  const PROGRAM = /\/bin\/[^/]+$/; // /usr/bin/env
  const ARGUMENT = /^(?:-.|\$|\.{0,2}\/)/; // -m32, $(CC) or ./run
  const [first = "", ...rest] = splitAtBlanks(text);
  if (rest.length === 0 || !PATH_START.test(first)) return false;
  return !PROGRAM.test(first) && !rest.some((word) => ARGUMENT.test(word));
}

/** Whether quotes enclose a macro's value, and only keep the shell from splitting its words. */
function hasIdleQuotes(value: string): boolean {
  const ALL_QUOTED = /^(?:"[^"]*"|'[^']*')$/;
  if (!ALL_QUOTED.test(value) || isPathWithBlank(value.slice(1, -1))) return false;
  const pieces = splitMakeText(value.slice(1, -1));
  return !pieces.some((piece) => !isReference(piece) && hasShSyntax(piece));
}

/** Whether a line is like "CC=gcc CXX=g++". After a dash, an = is likely part of an option. */
function looksLikeTwoMacros({ text, name, operator, value }: Entry): boolean {
  const SECOND_MACRO = /[ \t][A-Za-z_]\w*[?+:]?=/;
  const isWrittenAsInSh = text === name + operator + value;
  return isWrittenAsInSh && !value.startsWith("-") && SECOND_MACRO.test(maskQuotes(value));
}

function hasComment({ text, value }: Entry): boolean {
  // "A=#fff" has none, and "A = # note" has one.
  const searched = value.startsWith("#") ? text : maskQuotes(value);
  return beforeComment(searched) !== searched;
}

function replaceTilde(text: string): string {
  const HOME_TILDE = /(?<=^|[=,]|-[IL])~(?=\/|$)/g; // ~/sdk, --prefix=~, -Wl,-R,~/lib or -I~/inc
  return text.includes("~") ? text.replace(HOME_TILDE, () => "$(HOME)") : text;
}

/** Whether a $ seems meant as a dollar sign. */
function hasStrayDollar(run: Run, value: string): boolean {
  const BEFORE_NO_NAME = /\$[^({@<>^*?+%|A-Za-z_]/g; // $9, but not $(A), $A or $@
  const WITHIN_A_WORD = /(?<=\w)\$(?:[A-Za-z_]\b|[@<>^*?+%|](?=\w))/g; // ab$c or pa$@word
  const found = findReferences(value, BEFORE_NO_NAME).concat(findReferences(value, WITHIN_A_WORD));
  return found.some((reference) => isUnset(run, reference.slice(1)));
}

/** Puts make's $(shell date) for sh's $(date), and the same for $(git describe). */
function addShellFunction(run: Run, value: string): string {
  const START = /\$[({][\w./-]+[ \t)}]/g; // "$(git " or "$(date)"
  return replaceReferences(value, START, (start) => {
    const word = start.slice(2, -1);
    const isCommand = BLANK.test(start)
      ? !isAmong(word, GNU_FUNCTIONS)
      : isAmong(word, COMMON_COMMANDS) && isUnset(run, word);
    return isCommand ? `${start.slice(0, 2)}shell ${start.slice(2)}` : start;
  });
}

/** Warns of sh's $(git describe), $(date) or $((1+2)) in a macro. */
function checkShCommands(run: Run, at: Entry): void {
  const ARITHMETIC = /\$\(\(/g;
  const { name, operator, value } = at;
  const mended = addShellFunction(run, value);
  const hasArithmetic = findReferences(value, ARITHMETIC).length > 0;
  if (mended === value && !hasArithmetic) return;
  // With := the command runs only once, but a variable beside it would be expanded too early.
  const runsOnce = operator === "=" && namesIn(mended).length === 0;
  const line = `${name} ${runsOnce ? ":=" : operator} ${mended}`;
  const isCertain = !hasArithmetic && !lacks(run, "functions");
  const inWords = 'put the word "shell" before each command, within the brackets';
  warn(run, at, "command", name, isCertain ? suggest(line, inWords) : howToRun(run, at));
}

/** The first of sh's ${NAME:-word} or ${NAME:+word} in a macro's value. */
function findShConditional(value: string): string | undefined {
  // With an = it would be one of make's substitutions.
  const SH_CONDITIONAL = /\$\{\w+:[-+][^=}]{0,200}\}/g;
  return findReferences(value, SH_CONDITIONAL)[0];
}

/** Warns of $HOME for $(HOME). That cure is certain only if there is such a variable. */
function checkBareVariables(run: Run, at: Entry): void {
  const BARE_VARIABLE = /\$[A-Za-z_]\w+/g;
  const names = findReferences(at.value, BARE_VARIABLE).map((reference) => reference.slice(1));
  if (names[0] === undefined) return;
  const unset = names.find((name) => isUnset(run, name));
  if (unset && isAmong(unset, UNEXPORTED_NAMES)) {
    warn(run, at, "unset/shell", unset, subject(at));
  } else if (names.includes(at.name)) {
    warn(run, at, "bare-variable/self", at.name, howToBuildOn(run, at));
  } else if (unset) {
    warn(run, at, "bare-variable/unset", unset);
  } else {
    const line = replaceReferences(at.text, BARE_VARIABLE, (bare) => `$(${bare.slice(1)})`);
    warn(run, at, "bare-variable", names[0], line);
  }
}

function checkMacroText(run: Run, at: Entry): void {
  const { name, operator, value } = at;
  if (hasComment(at)) warn(run, at, "comment", name);
  if (hasIdleQuotes(value)) warn(run, at, "quotes", name);
  if (looksLikeTwoMacros(at)) warn(run, at, "two-macros", name, operator);
  if (name.includes(":")) warn(run, at, "rule", `${name} is one name`);
  const withHome = replaceTilde(value);
  if (withHome !== value) warn(run, at, "tilde", name, `${name} ${operator} ${withHome}`);
  if (!value.includes("$")) return;
  checkBareVariables(run, at);
  if (hasStrayDollar(run, value)) warn(run, at, "dollar", name);
  checkShCommands(run, at);
  const conditional = findShConditional(value);
  if (conditional) {
    warn(run, at, "shell-syntax/macro", name, conditional, howToUseConditional(run, at));
  }
}

function checkMisplaced(run: Run, at: Entry): void {
  const misplaced = findMisplaced(at);
  if (misplaced === RULE) warn(run, at, "rule", `make gets these words as ${at.kind}`);
  else if (misplaced) warn(run, at, "directive", misplaced.cause, at.kind, misplaced.remedy);
}

/** The warnings that need only the text of a line, of any kind. */
function checkText(run: Run, at: Entry): void {
  if (at.text.endsWith("\\")) {
    warn(run, at, "backslash", subject(at), `${lastPiece(at).slice(0, -1)} \\`);
  }
  if (at.pieces?.some((piece) => piece.startsWith("#"))) {
    warn(run, at, "comment/continued", subject(at), String(at.line));
  } else if (at.kind === "macro") {
    checkMacroText(run, at);
  }
  if (at.name === "") checkMisplaced(run, at);
  if (leadingLookalike(trimBlanks(at.value))?.plain === " ") {
    warn(run, at, "no-break-space", subject(at));
  }
}

/** Whether a dotenv value has make's $(NAME) for a variable that is set. */
function hasMakeVariable(run: Run, text: string): boolean {
  const MAKE_VARIABLE = /^\$\([A-Za-z_]\w*\)$/;
  const references = (text.match(dotenvToken()) ?? []).filter((token) => MAKE_VARIABLE.test(token));
  return references.some((reference) => !isUnset(run, reference.slice(2, -1)));
}

/** Checks the ends of an unquoted dotenv value for what a paste from a web page leaves there. */
function checkPastedValue(run: Run, at: Entry, text: string): void {
  if (isAscii(text)) return;
  const ANY_QUOTE = /^(?:\xe2\x80[\x98-\x9f]|[\x91-\x94"'])$/; // in UTF-8 or Windows-1252
  const LONGEST = 4;
  const first = splitCharacters(text.slice(0, LONGEST)).at(0) ?? "";
  const last = splitCharacters(text.slice(-LONGEST)).at(-1) ?? "";
  const isUnseen = [first, last].flatMap(findLookalikes).some(({ plain }) => plain !== "-");
  if (isUnseen) warn(run, at, "no-break-space/dotenv", at.name);
  const isWrapped = text !== first && ANY_QUOTE.test(first) && ANY_QUOTE.test(last);
  if (isWrapped) warn(run, at, "quotes/curly", at.name);
}

function checkUnquotedValue(run: Run, at: Entry, text: string): void {
  if (text.startsWith("#") && BLANK.test(text)) warn(run, at, "comment/dotenv", at.name);
  if (text !== "\\" && isContinued(text)) warn(run, at, "backslash/dotenv", at.name);
  checkPastedValue(run, at, text);
}

function checkDotenvText(run: Run, at: Entry, { quote, text }: DotenvValue): void {
  if (quote === "") checkUnquotedValue(run, at, text);
  if (quote === "'" || !text.includes("$")) return;
  const UNKNOWN_CONDITIONAL = /(?<![\\$])\$\{\w+:?[=?]/; // ${PORT:=80} or ${KEY:?}
  if (maskEscapes(text).includes("$$")) warn(run, at, "dollar/dotenv", at.name);
  if (UNKNOWN_CONDITIONAL.test(text)) warn(run, at, "shell-syntax/dotenv", at.name);
  if (hasMakeVariable(run, text)) warn(run, at, "make-syntax", at.name);
}

// -- Checks of the variables and commands on an option, target, export or dotenv line

/** Whether a line is an export that make could expand, were it a macro. */
function couldBeMacro({ kind, name }: Entry): boolean {
  return kind === "export" && name !== "MAKEFLAGS" && !looksLikeSetting(name);
}

function refuseCommand(run: Run, at: Entry): never {
  if (couldBeMacro(at)) {
    fail(at, `an export cannot run a command or a function; ${howToRun(run, at)}`);
  }
  const remedy = "use $(nproc) for the number of processors, or else a variable from the shell";
  fail(at, `this line cannot run a command or a function; ${remedy}`);
}

function describeUnset(at: Entry, name: string): string {
  if (couldBeMacro(at)) {
    const cause = `${name} is not set, and an export cannot see the makefile's variables`;
    return `${cause}; set it above, or ${leaveToMake(at.name, name)}`;
  }
  const cause = `${name} is not set, and this line cannot see the makefile's variables`;
  return `${cause}; set ${name} on a line above`;
}

/** Refuses a $(NAME) whose variable is unset. */
function refuseUnset(run: Run, at: Entry, name: string): never {
  if (name === "pwd") fail(at, "this line cannot run pwd; use $(CURDIR)");
  if (isAmong(name, COMMON_COMMANDS)) refuseCommand(run, at);
  const message = withPlace(at, describeUnset(at, name));
  throw { status: STATUS.error, message, unset: { at, name } } satisfies Failure;
}

/** How a message refers to a dotenv file. A dotenv value may have gone into its name. */
function describeMissing({ uses }: Run, { name, list }: Listing): string {
  if (!list || list.text.includes(name)) return cite(name);
  const place = spellPlace(list);
  const hasSecret = uses.some(
    (use) => use.secret && use.loaded > 0 && spellPlace(use.at) === place,
  );
  return hasSecret ? `file for the list at ${place}` : cite(name);
}

/** If a name is unset and a dotenv file is missing, as in a fresh clone, that is the likely cause. */
function refuseMissingDotenv(run: Run, at: Entry, name: string): void {
  const isListedBelow = ({ list }: Listing): boolean =>
    list?.file === at.file && list.line > at.line;
  const missing = run.missing.filter((file) => !isListedBelow(file)).slice(0, MAX_LISTED);
  if (missing.length === 0) return;
  const files = new Set(missing.map((file) => describeMissing(run, file)));
  const cause = `${name} is not set, and there is no ${[...files].join(" or ")}`;
  const remedy = `set ${name} there or on a line above`;
  fail(at, `${cause}; ${remedy}, since this line cannot see the makefile's variables`);
}

/** For a line that builds on its own name, which is unset. "export CPP += -P" gives only -P. */
function checkLostBuiltIn(run: Run, at: Entry): void {
  if (hasVaryingValue(at.name)) warn(run, at, "append/built-in", at.name);
}

/** $(NAME) has to be set, ${NAME} need not be, and $NAME may be a $ that lacks its quotes. */
function checkUnset(run: Run, at: Entry, name: string, spelling: Spelling): void {
  const isOwnName = name === at.name;
  if (spelling === "${NAME:-word}") return;
  if (spelling === "$(NAME)" && !isOwnName) refuseUnset(run, at, name);
  if (isOwnName) checkLostBuiltIn(run, at);
  if (isAmong(name, UNEXPORTED_NAMES)) {
    warn(run, at, "unset/shell", name, subject(at));
  } else if (spelling === "$NAME" && !isOwnName) {
    if (at.kind === "dotenv") warn(run, at, "unset/dotenv", at.name);
    else warn(run, at, "unset", name, subject(at));
  }
}

/** Checks a reference to a macro that only make can expand. `text` is what the line gets for it. */
function checkUnknown(run: Run, at: Entry, name: string, spelling: Spelling, text?: string): void {
  const remedy = couldBeMacro(at) ? leaveToMake(at.name, name) : `give ${name} a plain value`;
  // A macro of a run above has no value yet only if a recipe has made it come out differently.
  const isPending = run.parent.variables.get(name)?.origin === "macro";
  if (isPending || (text === undefined && spelling === "$(NAME)")) {
    fail(at, `only make can expand ${name}, so ${subject(at)} cannot use it; ${remedy}`);
  }
  warn(run, at, "needs-make/reference", name, subject(at), text ? "its text" : "nothing", remedy);
}

/** Whether an exported word is a flag, or a flag's argument, that is not itself in quotes. */
function isBareFlag({ raw, text }: Word, previous: Word | undefined): boolean {
  if (raw.startsWith("-")) return true;
  // In -I "/my sdk" the quotes are meant for the recipe's shell. In -g "-O2 -Wall" they are not.
  const STARTS_AFRESH = /^["'-]/;
  return previous?.raw.startsWith("-") === true && !STARTS_AFRESH.test(text);
}

/** Whether a word has been stripped of quotes, without which the recipe's shell misreads it. */
function needsItsQuotes({ raw, text }: Word): boolean {
  const QUOTING = /["']|\\[$`]/;
  const STILL_QUOTED = /\\.|'[^']*'/g;
  // make expands a $(...) before the shell can see it.
  const isForMake = (piece: string): boolean => isReference(piece) && piece.length > 2;
  const forShell = splitMakeText(text).map((piece) => (isForMake(piece) ? "x" : piece));
  const exposed = forShell.join("").replace(STILL_QUOTED, "x");
  return QUOTING.test(raw) && (BLANK.test(exposed) || hasShSyntax(exposed));
}

/** A makefile keeps the quotes in a flag for the recipe's shell. An export line removes them. */
function checkExportedFlags(run: Run, at: Entry, words: readonly Word[]): void {
  if (!couldBeMacro(at)) return;
  words.forEach((word, index) => {
    const losesQuotes = isBareFlag(word, words[index - 1]) && needsItsQuotes(word);
    const keepsTilde = word.text.startsWith("-") && replaceTilde(word.text) !== word.text;
    if (losesQuotes) warn(run, at, "lost-quotes", at.name);
    if (keepsTilde) warn(run, at, "tilde/export", at.name);
  });
}

/** Warns of sh's "my\ sdk". From the first flag on, the backslash is meant for a recipe's shell. */
function checkEscapedBlank(run: Run, at: Entry, words: readonly Word[]): void {
  if (!couldBeMacro(at)) return;
  for (const { raw, text } of words.slice(0, -1)) {
    if (text.startsWith("-")) return;
    const escapesBlank = raw.replaceAll("\\\\", "").endsWith("\\");
    if (escapesBlank) warn(run, at, "backslash/blank", at.name);
  }
}

/** A macro beats this line. That does no harm if a parent make's has the very same `value`. */
function checkIgnoredExport(run: Run, at: Entry, value: string): void {
  const { name } = at;
  const old = lookUp(run, name);
  // What the line would have given no longer matters.
  dropWarnings(run, at, ["needs-make"]);
  if (old.origin === "macro" && old.at) {
    const remedy = howToBeatMacro(name, old.text);
    warn(run, at, "ignored-export/macro", name, `at ${spellPlace(old.at)}`, remedy);
  } else if (at.operator === "+=" || value !== old.text) {
    const remedy = howToBeatMacro(name, run.parent.macros.get(name));
    warn(run, at, "ignored-export/macro", name, "of a parent make", remedy);
  }
}

// -- Checks of += on a macro or export line

/** Whether a variable is a list that only colons may separate. */
function isColonList(name: string, { at, text = "" }: Variable): boolean {
  const SEARCH_PATH = /(?<!^[VG])PATH$/; // TOOL_PATH, but not make's own VPATH or GPATH
  if (isAmong(name, COLON_LISTS)) return true;
  // Only the last line is searched, since the whole text grows with each +=.
  return SEARCH_PATH.test(name) && (at?.value ?? text).includes(":");
}

/** Warns if a line adds `words`, as they are written, to such a list that has a value. */
function checkColonList(run: Run, at: Entry, words: readonly string[]): void {
  const LEADING_COLON = /^:/;
  const { name } = at;
  const old = lookUp(run, name);
  const hasValue = old.origin !== "unset" && old.text !== "";
  if (!hasValue || words.length === 0 || !isColonList(name, old)) return;
  if (at.kind === "macro" && !couldBeExport(run, at)) {
    warn(run, at, "colon-list/macro", name);
    return;
  }
  const added = replaceTilde(words.join(":").replace(LEADING_COLON, ""));
  // With no old value there must be no colon: an empty entry stands for the working directory.
  warn(run, at, "colon-list/export", name, `export ${name}=\${${name}:+$${name}:}${added}`);
}

// -- Checks of macros

/** For a macro that builds on a value with a $, which an export line may have left for make. */
function checkOldDollar(run: Run, at: Entry, old: Variable): void {
  const { origin, text = "", dollarIsText } = old;
  if (!holdsDollar(old) || dollarIsText || run.parent.macros.get(at.name) === text) return;
  const isLeftForMake = origin === "export" && text.includes("$(");
  const remedy = hasVaryingValue(at.name) ? GIVE_WHOLE_VALUE : howToAddByExport(PUT_EXPORT);
  if (isLeftForMake) warn(run, at, "append", at.name, remedy);
  else warn(run, at, "expanded-twice/old", at.name);
}

/** Whether a name is neither one of makeenv's settings nor the default goal. */
function makefileMaySet(name: string): boolean {
  return name !== GOAL && !looksLikeSetting(name);
}

/** An export left the makefile free to add to a name. A macro that adds to the export does not. */
function checkAddsToExport(run: Run, at: Entry, { name, operator, value }: Assignment): void {
  const old = lookUp(run, name);
  if (old.origin !== "export" || isAmongArguments(old) || !makefileMaySet(name)) return;
  const adds = operator === "+=" || (expandsAtOnce(operator) && namesIn(value).includes(name));
  // A search path has a warning of its own, whose cure may be such a macro.
  if (adds && !isColonList(name, old)) warn(run, at, "append", at.name, howToAdd(run, at));
}

function refuseSelfReference(run: Run, at: Entry): never {
  const cause = `${at.name} refers to itself, which make refuses`;
  if (findShConditional(at.value)) fail(at, `${cause}; ${howToUseConditional(run, at)}`);
  if (!namesIn(at.value).includes(at.name)) fail(at, `${cause}; take out one reference`);
  fail(at, `${cause}; ${howToBuildOn(run, at)}`);
}

/** Checks text that make expands at each use of the macro `self`, and the `names` it refers to. */
function checkRecursive(run: Run, at: Entry, self: string, text: string, names: string[]): void {
  if (names.includes(self)) refuseSelfReference(run, at);
  if (lacks(run, "functions") && callsGnuFunction(text)) {
    warn(run, at, "gnu-only/functions", at.name);
  }
  const needsCurdir = lacks(run, "CURDIR") && names.includes("CURDIR");
  if (needsCurdir && !lastText(lookUp(run, "CURDIR"))) warn(run, at, "gnu-only/CURDIR", at.name);
}

/** Refuses an assignment that this make cannot evaluate among its arguments. */
function checkMakeCanEvaluate(run: Run, at: Entry, { operator, value }: Assignment): void {
  if ((operator === "!=" || operator === "+=") && lacks(run, operator)) {
    fail(at, `this make misreads ${operator} in an argument; put all of ${at.name} after =`);
  }
  if (lacks(run, "functions") && callsGnuFunction(value)) {
    fail(at, `this make lacks GNU make's functions, which ${at.name} needs; ${WITHOUT_FUNCTIONS}`);
  }
}

/** Whether make has no value for a name yet, as it reads its arguments. */
function isDefinedLater(run: Run, name: string): boolean {
  const variable = resolve(run, name);
  if (isUnsetInMake(name, variable)) return true;
  if (isAmongArguments(variable)) return false;
  return (name === "CURDIR" && variable.origin === "shell") || lacks(run, "environment");
}

/** Checks `text` that make evaluates as it reads its arguments, and the `names` it refers to. */
function checkTooEarly(run: Run, at: Entry, text: string, names: readonly string[]): void {
  const missing = names.find((name) => isDefinedLater(run, name));
  const needsDirectory = expandsAtOnce(at.operator) && text.includes("abspath ");
  if (missing) warn(run, at, "too-early/name", at.name, missing);
  else if (needsDirectory) warn(run, at, "too-early/abspath", at.name);
}

/** GNU make hands down the result of a := with that operator, so a sub-make expands it again. */
function checkSubMakeDollars(run: Run, at: Entry, text: string, names: readonly string[]): void {
  if (at.operator === "!=" || at.operator === ":::=") return;
  const hasDollar = (makeText: string): boolean => {
    countScanned(run, at, makeText);
    return splitMakeText(makeText).includes("$$");
  };
  if (hasDollar(text) || names.some((name) => hasDollar(resolve(run, name).text ?? ""))) {
    warn(run, at, "expanded-twice/sub-make", at.name);
  }
}

/** GNU make runs the command in an argument with the SHELL of the environment. */
function checkLoginShell(run: Run, at: Entry, { origin, text = "" }: Variable): void {
  const SH_FAMILY = /(?:^|\/)(?:a|ba|da|k|mk|z)?sh$/; // /bin/sh or /bin/zsh, but not /bin/fish
  const isUsed = origin === "shell" && run.syntax.dialect === DIALECTS.gnu;
  if (isUsed && !SH_FAMILY.test(text)) warn(run, at, "login-shell", at.name, text);
}

// -- Checks of the macros as the last line leaves them

/** GNU make 4.4 expands every macro for the environment of each $(shell), so these multiply. */
function checkShellCount(run: Run): void {
  if (lacks(run, "functions")) return;
  const lines: Entry[] = [];
  for (const [name, { origin, at, plain, text = "" }] of run.variables) {
    if (origin !== "macro" || !at || plain || isReplacedByTyped(run, name)) continue;
    if (calledNames(text).includes("shell")) lines.push(at);
  }
  const third = lines[2];
  if (third) warn(run, third, "many-shells", third.name);
}

/** Where make expands a reference to a dotenv value, it also expands any $ in that value. */
function checkDotenvDollars(run: Run): void {
  const mayHaveDotenv = run.items.some(is("dotenv")) || run.parent.dotenvFiles.size > 0;
  if (!mayHaveDotenv) return;
  const isMisread = (name: string): boolean => {
    const variable = lookUp(run, name);
    const isFromFile = variable.origin !== "shell" || run.parent.variables.has(name);
    if (!isFromFile || isAmongArguments(variable) || isTyped(run, name)) return false;
    return variable.dollarIsText === true;
  };
  for (const { at, assignment, word } of run.items) {
    if (!at || !assignment || !word.includes("$")) continue;
    const name = namesIn(word).find(isMisread);
    if (name) warn(run, at, "expanded-twice/dotenv", at.name, name);
  }
}

/** A later file's list looks as if it replaced an earlier one, whose other values in fact remain. */
function checkDotenvLists(run: Run): void {
  const remains = ({ at, layer }: Step): boolean =>
    at.kind === "dotenv" && layer > 0 && !isReplacedByTyped(run, at.name);
  let earliest: Step | undefined;
  for (const { last } of run.histories.values()) {
    if (last.layer < (earliest?.layer ?? run.layer) && remains(last)) earliest = last;
  }
  if (!earliest) return;
  for (const { at, layer } of run.lists) {
    const addsOnPurpose = at.operator === "+=" || at.value.includes(DOTENV);
    if (layer <= earliest.layer || addsOnPurpose) continue;
    warn(run, at, "adds-up/dotenv", earliest.at.name, spellPlace(earliest.at));
  }
}

// -- Checks of makeenv's own settings

function checkSettingName(run: Run, at: Entry | undefined, name: string): void {
  const isKnown = SETTINGS.includes(name) || name.startsWith(HIDDEN_TEXT);
  if (looksLikeSetting(name) && !isKnown) warn(run, at, "unknown-setting", name);
}

/** Warns if a profile names another, unless that is read anyway. */
function checkLateProfile(run: Run, at: Entry, value: string): void {
  const { profiles, project, system } = run;
  if (!profiles || !project.base) return;
  const named = splitProfiles(project.base, value, system);
  if (named.some((name) => !profiles.includes(name))) warn(run, at, "late-profile");
}

/** Checks any assignment in a file, in case it is to a setting. */
function checkSetting(run: Run, at: Entry, name: string, value: string): void {
  if (name === "MAKEENV_NESTED" || (name === "MAKEENV_FILE" && value !== "")) {
    const cause = `${name} decides whether files are read, so a file cannot set it`;
    fail(at, `${cause}; set it in the shell`);
  }
  if (name === "MAKEENV_SEARCH") warn(run, at, "late-search");
  if (name === PROFILE) checkLateProfile(run, at, value);
  checkSettingName(run, at, at.name);
}

/** Warns if only make can know the `outcome` of a line that gives a setting. */
function checkSettingValue(run: Run, at: Entry, name: string, { value, used }: Outcome): void {
  if (value !== undefined) return;
  const unset = used.find((other) => isUnset(run, other) && !isAmong(other, COMMON_COMMANDS));
  if (unset) warn(run, at, "needs-make/unset", name, unset);
  else warn(run, at, "needs-make/setting", name);
}

function checkFinalSetting(run: Run, name: string): void {
  const variable = run.variables.get(name);
  if (!variable?.at || isTyped(run, name)) return;
  checkSettingValue(run, variable.at, name, finalValue(run, variable, name));
}

/** As .env.local does for .env, which each person may or may not have. */
function overridesListedFile({ project }: Run, name: string): boolean {
  return splitAtCommas(project.list?.text).some((other) => name === `${other}.local`);
}

/** A dotenv file is often missing. That is silent, unless its name is typed or looks like two. */
function checkMissingDotenv(run: Run, { name, isOptional, directory, list }: Listing): void {
  const isFile = (part: string): boolean =>
    looksLikeDotenv(part) || run.system.exists(joinPath(directory, part));
  const parts = splitAtBlanks(name);
  const isExpected = isOptional || overridesListedFile(run, name);
  const mayBeTypo = !list && isTypedHere(run, DOTENV) && !isExpected;
  if (parts.length > 1 && parts.every(isFile)) warn(run, list, "missing-dotenv/blanks", name);
  else if (mayBeTypo) warn(run, list, "missing-dotenv/typed", name);
}

// ---- 8. Evaluating: entries to variables and items ----------------------------------------------

// -- Changing the table and the items

/** Notes that a line which sets `self` refers to these names. Section 9 looks back at them. */
function noteUses(
  run: Run,
  at: Entry,
  self: string,
  names: readonly string[],
  timing: Timing,
  unsetAs?: Spelling,
): void {
  for (const name of names) {
    const later = fromLaterFile(run, at, name, timing);
    const current = lookUp(run, name);
    // A macro that a parent make hands down may be one that it was given in MAKEFLAGS.
    const isHandedDown = isTyped(run, name) && !isTypedHere(run, name);
    const takesStandIn = current.text === undefined && at.kind !== "macro";
    run.uses.push({
      at,
      layer: run.layer,
      loaded: run.loaded,
      name,
      timing: name === self ? "in order" : timing,
      unsetAs,
      secret: lastIsSecret(current) || later?.secret === true || isHandedDown,
      dollarIsText: (later ?? current).dollarIsText,
      source: current.at,
      changes: run.histories.get(name)?.changes.length ?? 0,
      standIn: takesStandIn ? current.shadowed?.at : undefined,
      guessed: later?.value,
    });
  }
}

/** Notes that make itself will look these names up, for the macro on this line. */
function noteReadByMake(run: Run, at: Entry, names: readonly string[]): void {
  noteUses(run, at, at.name, names, "by make");
  for (const name of names) {
    if (name !== at.name) run.readByMake.add(name);
  }
}

/** Adds a line to the history of the name that it is about to set. */
function noteAssignment(run: Run, at: Entry, name: string, variable: Variable): void {
  if (at.operator === "+=") noteUses(run, at, name, [name], "in order");
  const last = stepOf(run, at);
  const changes = run.histories.get(name)?.changes ?? [];
  const isSame = variable.value !== undefined && variable.value === lookUp(run, name).value;
  if (!isSame) changes.push({ at, layer: run.layer, loaded: run.loaded, variable });
  run.histories.set(name, { changes, last, variable });
}

/** Gives a name a new value in the table. */
function define(run: Run, at: Entry, name: string, variable: Variable): void {
  noteAssignment(run, at, name, variable);
  // A line that make evaluates reads the environment, and must find the values from before it.
  const isLeftToMake = variable.text === undefined;
  const wouldShowEarly = variable.flavor === "simple" && run.readByMake.has(name);
  if (isLeftToMake || wouldShowEarly) {
    const old = lookUp(run, name);
    variable.shadowed = old.shadowed ?? old;
  }
  run.variables.set(name, variable);
}

function sizeOf({ word, option }: Item): number {
  return word.length + (option?.argument?.length ?? 0);
}

function addItem(run: Run, item: Item, size = sizeOf(item)): void {
  checkSize(item.at, run.size + size);
  run.size += size;
  run.items.push(item);
}

/** Takes an assignment's word away from make. The item stays, for the explanation. */
function dropWord(item: Item): void {
  item.word = "";
}

/** A word that gives a macro its text, and that every make reads alike. */
function plainWord(run: Run, name: string, text: string, keepsBlank: boolean): string {
  const DROPPED_BY_MAKE = /^[ \t-\r]/; // a blank, or a line's end
  if (!keepsBlank || !DROPPED_BY_MAKE.test(text.charAt(0))) return `${name}=${text}`;
  const { operator, nothing } = run.syntax.dialect.keepsBlank;
  return name + operator + nothing + text;
}

/** The word for a variable's text. Only text that is already expanded keeps a leading blank. */
function wordFor(run: Run, name: string, variable: Variable): string {
  const text = textForMacro(variable);
  return text === undefined ? "" : plainWord(run, name, text, variable.flavor !== "recursive");
}

/** Whether a ?= in a run above has made a macro of a dotenv value. */
function wasKeptAbove(run: Run, name: string): boolean {
  return run.parent.macros.has(name) && lookUp(run, name).origin === "dotenv";
}

/**
 * Defines the variable of an export or dotenv line, whose item is given. If a ?= in this run or
 * above has made a macro of the old value, that macro gets the new one, but not as an argument.
 */
function defineInEnvironment(run: Run, at: Entry, item: Item, variable: Variable): void {
  const { name } = at;
  const [first, ...others] = lookUp(run, name).keptBy ?? (wasKeptAbove(run, name) ? [item] : []);
  if (first) {
    first.word = wordFor(run, name, variable);
    first.hidden = true;
    others.forEach(dropWord);
  }
  define(run, at, name, first ? { ...variable, keptBy: [first] } : variable);
}

/** What a macro line gives. */
type MacroResult = {
  readonly variable: Variable;
  readonly word: string;
  /** The word repeats the macro's old value, and adds to it. */
  readonly appends: boolean;
};

// -- Macros that make has to evaluate: !=, a := that makeenv cannot expand, and += on either

/** The names that make will look up to finish an expansion, less the variables of its loops. */
function namesLeftToMake(run: Run, at: Entry, { text, unknown }: Expansion): string[] {
  const LOOP_VARIABLE = /(?<=foreach )[^,\t ]+(?=,)/g; // the d of $(foreach d,a b,-I$(d))
  const loopVariables = new Set(text.match(LOOP_VARIABLE));
  return namesBehind(run, at, unknown).filter((name) => !loopVariables.has(name));
}

/** Sees to it that make has these names by the time it evaluates the line that sets `self`. */
function supplyVariables(run: Run, at: Entry, self: string, names: readonly string[]): void {
  // The typed macros come later among the arguments, so those that it needs are repeated here.
  for (const assignment of run.typedHere) {
    const { name, operator, value } = assignment;
    if (operator !== "=" || name === self || !names.includes(name)) continue;
    const word = `${name}=${value}`;
    const remark = "typed, and needed here";
    addItem(run, { at, kind: "macro", word, assignment, setsNothing: true, remark });
  }
  // make finds the others in the environment, as the last line leaves it.
  const isMacro = (name: string): boolean => lookUp(run, name).origin === "macro";
  const inEnvironment = names.filter((name) => !isMacro(name));
  noteReadByMake(run, at, inEnvironment);
  noteUses(run, at, self, names.filter(isMacro), "now");
}

/** GNU make runs an argument's command with the environment's SHELL. Without one it runs none. */
function supplyShell(run: Run, at: Entry): void {
  const shell = lookUp(run, "SHELL");
  const sh = makeLiteral("shell", DEFAULT_SHELL);
  if (lastText(shell)) checkLoginShell(run, at, shell);
  else run.variables.set("SHELL", shell.at ? { ...shell, shadowed: sh } : sh);
}

/** Has make evaluate an assignment, operator and all. */
function passToMake(run: Run, at: Entry, assignment: Assignment, flavor: Flavor): MacroResult {
  const { name, operator, value } = assignment;
  const { misreads, keepsBlank } = run.syntax.dialect;
  checkMakeCanEvaluate(run, at, assignment);
  // make may need any macro as it is now, so no later += can replace an earlier word.
  run.appends.clear();
  if (operator === "!=" || value.includes("shell ")) supplyShell(run, at);
  const safeOperator = misreads?.includes(operator) ? ":=" : operator;
  const safeValue = startsWithBlank(value) ? keepsBlank.nothing + value : value;
  const word = name + safeOperator + safeValue;
  return { variable: makeMacro(at, undefined, flavor), word, appends: false };
}

// -- Macros: one function for each operator

function expandNow(run: Run, at: Entry, { name, value }: Assignment): Expansion {
  const expansion = expand(run, at, value, name, "now");
  // The unset ones are left to make, and are noted as such.
  const taken = expansion.used.filter((other) => !isUnset(run, other));
  noteUses(run, at, name, taken, "now");
  const isFirstValue = expansion.used.includes(name) && lookUp(run, name).origin === "unset";
  if (isFirstValue) warn(run, at, "append", at.name, howToAdd(run, at));
  return expansion;
}

/** =, and ?= or += on a name with no value. */
function assignRecursive(run: Run, at: Entry, { name, operator, value }: Assignment): MacroResult {
  const plain = !value.includes("$");
  if (!plain) checkRecursive(run, at, name, value, namesIn(value));
  const appends = operator === "+=";
  if (appends && makefileMaySet(name)) warn(run, at, "append", at.name, howToAdd(run, at));
  const text = appends ? append(builtInProgram(name), value) : value;
  const variable = { ...makeMacro(at, text, "recursive"), plain };
  return { variable, word: wordFor(run, name, variable), appends };
}

/** :=, ::=, :::= and !=, and += on a := that make evaluates. */
function assignNow(run: Run, at: Entry, assignment: Assignment): MacroResult {
  const { name, operator } = assignment;
  const expansion = expandNow(run, at, assignment);
  const { text, unknown, used } = expansion;
  const flavor = operator === "!=" || operator === ":::=" ? "recursive" : "simple";
  if (unknown.length > 0 || !expandsAtOnce(operator)) {
    const names = namesLeftToMake(run, at, expansion);
    checkTooEarly(run, at, text, names);
    checkSubMakeDollars(run, at, text, names);
    supplyVariables(run, at, name, names);
    return passToMake(run, at, { name, operator, value: text }, flavor);
  }
  const isMixed = flavor === "simple" && !at.text.includes("$");
  const variable = { ...makeMacro(at, text, isMixed ? "mixed" : flavor), plain: true };
  return { variable, word: plainWord(run, name, text, true), appends: used.includes(name) };
}

/** Any line that does not build on a value which its name already has. */
function assignAnew(run: Run, at: Entry, assignment: Assignment): MacroResult {
  const isEvaluatedNow = assignment.operator === "!=" || expandsAtOnce(assignment.operator);
  return isEvaluatedNow ? assignNow(run, at, assignment) : assignRecursive(run, at, assignment);
}

/** The result of adding `text` to a macro. It is `plain` if that text holds no reference. */
function extend(run: Run, at: Entry, name: string, text: string, plain: boolean): MacroResult {
  const old = lookUp(run, name);
  const variable: Variable = {
    ...makeMacro(at, append(textForMacro(old), text), old.flavor),
    value: append(old.value, text),
    plain: old.plain && plain,
    dollarIsText: old.dollarIsText,
  };
  return { variable, word: wordFor(run, name, variable), appends: true };
}

/** += on a name that has a value. Makes disagree about it, so makeenv does it where it can. */
function assignAppended(run: Run, at: Entry, assignment: Assignment): MacroResult {
  const { name, value: added } = assignment;
  const old = lookUp(run, name);
  if (old.text === undefined) {
    // Only make knows the old value.
    if (old.flavor === "simple") return assignNow(run, at, assignment);
    return passToMake(run, at, assignment, old.flavor);
  }
  if (old.flavor === "recursive") {
    const plain = !added.includes("$");
    if (!plain) checkRecursive(run, at, name, added, namesIn(added));
    return extend(run, at, name, added, plain);
  }
  const { text, unknown } = expandNow(run, at, assignment);
  if (unknown.length === 0) return extend(run, at, name, text, true);
  if (old.flavor === "simple") {
    return assignNow(run, at, { name, operator: ":=", value: append(old.value, text) });
  }
  // It is mixed, so make expands the rest on use.
  const names = namesBehind(run, at, unknown);
  checkRecursive(run, at, name, text, names);
  noteReadByMake(run, at, names);
  return extend(run, at, name, text, false);
}

/** ?= on a name that has a value. It keeps its origin, and only comes to beat the makefile's. */
function keepAsMacro(run: Run, at: Entry, assignment: Assignment): void {
  const { name } = assignment;
  const old = lookUp(run, name);
  const word = wordFor(run, name, old);
  const remark = "already set";
  const item: Item = {
    at,
    kind: "macro",
    word,
    assignment,
    setsNothing: true,
    remark,
    hidden: old.secret,
  };
  const keptBy = old.keptBy ?? [];
  keptBy.push(item);
  run.variables.set(name, { ...old, at: old.at ?? at, keptBy });
  addItem(run, item);
}

/** Drops the word of the last += of a name. Were all such words kept, n lines would cost n². */
function replaceLastAppend(run: Run, name: string, item: Item): void {
  const last = run.appends.get(name);
  if (last) {
    run.size -= sizeOf(last);
    dropWord(last);
  }
  run.appends.set(name, item);
}

/** Records what a macro line gave. A secret stays off the command line. */
function addMacro(run: Run, at: Entry, assignment: Assignment, result: MacroResult): void {
  const { name } = assignment;
  const { word, variable } = result;
  // A += that make expands at each use has only its own text in its word.
  const isLeftToMake = variable.text === undefined && variable.flavor === "recursive";
  const isAsWritten = isLeftToMake && assignment.operator === "+=";
  const item: Item = {
    at,
    kind: "macro",
    word,
    assignment,
    hidden: variable.secret && !isAsWritten,
  };
  if (result.appends) replaceLastAppend(run, name, item);
  define(run, at, name, variable);
  addItem(run, item);
}

/** Whether the project's directory can be written out inside a function or another reference. */
function fitsInReference(run: Run, directory: string): boolean {
  const ENDS_AN_ARGUMENT = /[,(){}]/;
  // Left as it is, the reference would give another directory.
  if (run.project.elsewhere) return true;
  return !lacks(run, "functions") && !ENDS_AN_ARGUMENT.test(directory);
}

/** Writes out the files' directory for $(CURDIR) and $(PWD), which each make takes for its own. */
function insertDirectory(run: Run, at: Entry, { name: self, value }: Assignment): string {
  if (!value.includes("CURDIR") && !value.includes("PWD")) return value;
  const DIRECTORY = /\$[({](?:CURDIR|PWD)[)}]/g;
  const replace = (reference: string, isInner: boolean): string => {
    const { origin, value: directory = "" } = resolve(run, reference.slice(2, -1), self);
    const isSetByUser = origin !== "shell";
    if (isSetByUser || (isInner && !fitsInReference(run, directory))) return reference;
    countScanned(run, at, directory);
    return directory;
  };
  const insert = (piece: string): string =>
    replaceReferences(piece, DIRECTORY, (reference) => replace(reference, reference !== piece));
  return splitMakeText(value).map(insert).join("");
}

function evaluateMacro(run: Run, at: Entry, written: Assignment): void {
  const { name, operator } = written;
  const assignment = { name, operator, value: insertDirectory(run, at, written) };
  checkSetting(run, at, name, assignment.value);
  const old = lookUp(run, name);
  if (operator === "+=") checkColonList(run, at, splitAtBlanks(beforeComment(at.value)));
  const buildsOnOld = !replaces(assignment) && !isUnsetInMake(name, old);
  if (buildsOnOld) checkOldDollar(run, at, old);
  checkAddsToExport(run, at, assignment);
  if (buildsOnOld && operator === "?=") {
    keepAsMacro(run, at, written);
    return;
  }
  const usesAbove = run.uses.length;
  const result = buildsOnOld
    ? assignAppended(run, at, assignment)
    : assignAnew(run, at, assignment);
  const takesSecret = ({ secret, timing }: Use): boolean => secret && timing !== "by make";
  result.variable.secret =
    run.uses.slice(usesAbove).some(takesSecret) || (buildsOnOld && old.secret);
  addMacro(run, at, written, result);
}

// -- The variables on an option, target, export or dotenv line

/** Whether an inherited variable counts as unset on this line. */
function isHidden(at: Entry, name: string): boolean {
  // In "MAKEFLAGS := $(MAKEFLAGS) -s", the inherited flags reach make anyway.
  if (name === "MAKEFLAGS") return at.name === name;
  // Shells set _, but in a dotenv file $_ is part of some key.
  return name === "_" && at.kind === "dotenv";
}

/** Which value a reference takes on such a line. As := does, sh's bare $NAME means now. */
function timingOf(at: Entry, spelling: Spelling): Timing {
  // Other readers of dotenv files treat all spellings alike.
  if (at.kind === "dotenv") return "last";
  return expandsAtOnce(at.operator) || spelling === "$NAME" ? "now" : "last";
}

/** What a variable gives on such a line. */
function shValue(run: Run, at: Entry, name: string, spelling: Spelling): string | undefined {
  const timing = timingOf(at, spelling);
  // In ${CC:-tcc} the line has a default of its own, and make's built-in one does not count.
  const hasOwnDefault = name === at.name && spelling === "${NAME:-word}";
  const isLeftUnset = hasOwnDefault && builtInProgram(name) && lookUp(run, name).origin === "unset";
  if (isLeftUnset) return undefined;
  const variable = resolve(run, name, at.name, fromLaterFile(run, at, name, timing));
  const { value, used } = finalValue(run, variable, at.name, at, timing);
  const unsetAs = variable.origin === "unset" ? spelling : undefined;
  noteUses(run, at, at.name, [name, ...used], timing, unsetAs);
  if (variable.origin === "unset" || (!variable.at && isHidden(at, name))) {
    checkUnset(run, at, name, spelling);
    return undefined;
  }
  if (value === undefined) {
    const text = lastText(lookUp(run, name));
    checkUnknown(run, at, name, spelling, text);
    return text;
  }
  if (variable.origin === "macro") {
    // Working it out takes time even if the line then drops it, as ${NAME:+word} does.
    countScanned(run, at, value);
    const exportsDollar = at.kind === "export" && value.includes("$");
    if (exportsDollar) warn(run, at, "expanded-twice/export", at.name, name);
  }
  return value;
}

function expandWords(run: Run, at: Entry): Word[] {
  // Counted here, so that the limit stops a line before its text is built.
  let size = run.size;
  const get: Scope["get"] = (name, spelling) => {
    const value = shValue(run, at, name, spelling);
    size += value?.length ?? 0;
    checkSize(at, size);
    return value;
  };
  const { processors } = run.system;
  const words = readWords(at, { get, processors, refuseCommand: () => refuseCommand(run, at) });
  if (at.value.includes("$")) run.results.set(at, words);
  return words;
}

function expandValue(run: Run, at: Entry): string {
  return dropEmptyMarks(joinValue(at, expandWords(run, at)));
}

// -- Export lines

/** Adds the item of an export line, whose value came to `value`. */
function addExportItem(run: Run, at: Entry, value: string, setsNothing: boolean): Item {
  const assignment = { name: at.name, operator: at.operator, value };
  const remark = setsNothing ? "already set" : undefined;
  const item: Item = { at, kind: "export", word: "", assignment, setsNothing, remark };
  addItem(run, item, at.name.length + value.length);
  return item;
}

/** export ?= on a name that has a value. If only make knows that, the environment gets `unused`. */
function keepAsExport(run: Run, at: Entry, unused: Variable): void {
  const old = lookUp(run, at.name);
  const shadowed = lastText(old) === undefined ? unused : old.shadowed;
  run.variables.set(at.name, { ...old, at: old.at ?? at, shadowed });
}

/** The variable that an export line's own `value` gives, which has come from these `uses`. */
function makeExport(run: Run, at: Entry, value: string, uses: readonly Use[]): Variable {
  const secret = uses.some((use) => use.secret);
  if (uses.some((use) => use.dollarIsText) && value.includes("$")) {
    return { ...makeLiteral("dotenv", value, at), origin: "export" };
  }
  const dollarIsText = lookUp(run, at.name).keptBy && hasLoneDollar(value);
  return { ...makeLiteral("export", value, at), secret, dollarIsText };
}

/** The variable after an export line adds to an `old` one. */
function appendExport(old: Variable, added: Variable): Variable {
  return {
    ...added,
    text: append(old.text, added.text),
    value: append(old.value, added.value),
    flavor: old.flavor,
    secret: old.secret || added.secret,
    dollarIsText: old.dollarIsText || added.dollarIsText,
  };
}

/** What an export line adds to. A macro's references are expanded, as the line's own are. */
function valueToAddTo(run: Run, at: Entry): Variable {
  const old = ownValue(run, at.name);
  if (old.origin !== "macro") return old;
  const text = shValue(run, at, at.name, "${NAME}") ?? "";
  return { ...makeLiteral("export", text), secret: old.secret };
}

/** The variable after an export line that sets it, or adds to it. */
function assignExport(run: Run, at: Entry, given: Variable): Variable {
  if (at.name === "SHELL") warn(run, at, "ignored-export/SHELL");
  const old = at.operator === "+=" ? valueToAddTo(run, at) : undefined;
  if (old && old.origin !== "unset") return appendExport(old, given);
  if (at.operator === "+=") checkLostBuiltIn(run, at);
  return expandsAtOnce(at.operator) ? { ...given, flavor: "mixed" } : given;
}

/** In the environment, MAKEFLAGS would erase a parent's, or hide a job count from section 10. */
function mustBeOptions(run: Run, flags: string): boolean {
  const JOBS_OPTION = /(?:^|[ \t])(?:--jobs|-?[A-Za-z]*j)/; // --jobs=4, -kj4 or kj4
  return Boolean(run.system.get("MAKEFLAGS")) || JOBS_OPTION.test(flags);
}

/** For makeenv's own settings and the default goal, the last line wins, whatever its kind. */
function isForMakeenv(name: string): boolean {
  return name === GOAL || SETTINGS.includes(name);
}

function isBeatenByMacro(run: Run, name: string): boolean {
  return !isForMakeenv(name) && (beats(lookUp(run, name), "export") || isParentMacro(run, name));
}

function evaluateExport(run: Run, at: Entry): void {
  const usesAbove = run.uses.length;
  const words = expandWords(run, at);
  const marked = joinValue(at, words);
  const value = dropEmptyMarks(marked);
  const given = makeExport(run, at, value, run.uses.slice(usesAbove));
  checkSetting(run, at, at.name, value);
  checkExportedFlags(run, at, words);
  checkEscapedBlank(run, at, words);
  if (at.operator === "+=" && value !== "") {
    const written = words.map(({ raw }) => raw);
    checkColonList(run, at, written);
  }
  const { origin } = lookUp(run, at.name);
  if (run.parent.isReplaced?.(at.name)) {
    addExportItem(run, at, value, true);
  } else if (at.operator === "?=" && origin !== "unset") {
    addExportItem(run, at, value, true);
    keepAsExport(run, at, given);
  } else if (isBeatenByMacro(run, at.name)) {
    // The line changes nothing, so that references get what recipes get.
    addExportItem(run, at, value, true);
    checkIgnoredExport(run, at, value);
  } else if (at.name === "MAKEFLAGS" && mustBeOptions(run, marked)) {
    evaluateFlags(run, at, splitFlags(marked));
  } else {
    const item = addExportItem(run, at, value, false);
    defineInEnvironment(run, at, item, assignExport(run, at, given));
  }
}

// -- Option and target lines

/** The entry for a macro among a line's words. Messages quote it, so nothing in it is expanded. */
function operandEntry(line: Entry, { name, operator, value }: Assignment): Entry {
  const text = shorten(line.text);
  return makeEntry(line, "macro", {
    name: text.includes(name) ? name : text,
    operator,
    value: text.includes(value) ? value : "...",
  });
}

function evaluateMacroOperand(run: Run, line: Entry, word: string): void {
  const assignment = splitAssignment(word);
  const at = operandEntry(line, assignment);
  checkName(at, assignment.name);
  if (assignment.name === "MAKEFLAGS") {
    countScanned(run, at, assignment.value);
    evaluateFlags(run, at, splitFlags(assignment.value));
  } else if (assignment.name === DOTENV) {
    evaluateDotenvList(run, at, assignment);
  } else {
    evaluateMacro(run, at, assignment);
  }
}

function evaluateItem(run: Run, at: Entry, item: Item): void {
  if (item.option?.fault) fail(at, item.option.fault);
  if (item.kind === "macro") evaluateMacroOperand(run, at, item.word);
  else addItem(run, item);
}

/** An option line, or a value of MAKEFLAGS, whose first word needs no dash. */
function evaluateFlags(run: Run, at: Entry, words: readonly string[]): void {
  const [first] = words;
  if (first === undefined) return;
  const lacksDash = !dropEmptyMarks(first).startsWith("-") && !first.includes("=");
  const dashed = lacksDash ? words.with(0, `-${first}`) : words;
  for (const item of classify(dashed, run.syntax, at)) evaluateItem(run, at, item);
}

function evaluateWords(run: Run, at: Entry): void {
  const words = dropEmptyWords(expandWords(run, at));
  if (at.kind === "options") evaluateFlags(run, at, words);
  else for (const word of words) evaluateItem(run, at, operand(dropEmptyMarks(word), at));
}

// -- Dotenv files

/** Notes a dotenv line with this `text`, if the variable that beats it may be only a default. */
function noteBeaten(run: Run, at: Entry, text: string, variable: Variable): void {
  if (variable.at?.operator !== "?=" || variable.origin === "shell") return;
  const given = run.defaults.get(at.name) ?? { at: variable.at, variable, beaten: [] };
  given.beaten.push({ at, text });
  run.defaults.set(at.name, given);
}

/** Gives a name the `text` that its dotenv line has come to, unless something beats that line. */
function assignDotenv(run: Run, at: Entry, text: string): void {
  const { name } = at;
  const old = lookUp(run, name);
  const isBeaten = beats(old, "dotenv");
  const setsNothing = isBeaten || name === DOTENV;
  // The explanation of this item shows no value.
  const assignment = { name, operator: "", value: "" };
  const item: Item = { at, kind: "dotenv", word: "", assignment, setsNothing, text };
  if (isBeaten) {
    item.remark = "already set";
    noteBeaten(run, at, text, old);
  }
  if (name === DOTENV) item.remark = "left out: a dotenv file lists no others";
  addItem(run, item, name.length + text.length);
  if (!setsNothing) defineInEnvironment(run, at, item, makeLiteral("dotenv", text, at));
}

function evaluateDotenvLine(run: Run, { at, written, inBackticks }: DotenvLine): void {
  if (!written) {
    warn(run, at, "skipped-line");
    return;
  }
  if (inBackticks) warn(run, at, "quotes/backticks", at.name);
  checkDotenvText(run, at, written);
  const text = expandValue(run, at);
  checkSetting(run, at, at.name, text);
  assignDotenv(run, at, text);
}

/** Builds an inherited value again, if its line refers to a name that this run's files change. */
function rebuildDotenvValue(run: Run, at: Entry): void {
  const usesAbove = run.uses.length;
  const rebuilt = expandValue(run, at);
  const uses = run.uses.slice(usesAbove);
  const isAffected = uses.some(({ changes, guessed }) => changes > 0 || guessed !== undefined);
  // The value that such a line has added to is no longer there.
  const addsToItself = uses.some(({ name }) => name === at.name);
  assignDotenv(run, at, isAffected && !addsToItself ? rebuilt : (run.system.get(at.name) ?? ""));
}

/** A line of the file with this `id`, which a run above has loaded. It beats this run's files. */
function evaluateDotenvLineAgain(run: Run, line: DotenvLine, id: string): void {
  const { at } = line;
  const history = run.histories.get(at.name);
  const isStillFromHere = run.parent.sources.get(at.name) === id && !history?.changes.length;
  if (isStillFromHere) rebuildDotenvValue(run, at);
  else if (history) evaluateDotenvLine(run, line);
  run.warnings.delete(at);
}

/** Sets what a file has given before, in place of its lines. */
function evaluateLastingValues(run: Run, file: string, values: readonly LastingValue[]): void {
  values.forEach(({ name, kind, text }, index) => {
    const at = makeEntry({ file, line: index + 1, text: "" }, kind, {
      name,
      operator: "=",
      value: "",
    });
    if (kind === "dotenv") {
      assignDotenv(run, at, text);
    } else if (kind === "export") {
      const variable = makeLiteral("export", text, at);
      defineInEnvironment(run, at, addExportItem(run, at, "", false), variable);
    } else {
      const variable = makeMacro(at, text, "recursive");
      addMacro(run, at, at, { variable, word: wordFor(run, name, variable), appends: false });
    }
  });
}

/** Begins a file, and gives its bytes unless it is missing. One that is recalled has none left. */
function openFile(run: Run, path: string, kind: FileKind): string | undefined {
  const { read, recall, opened } = run.project;
  const lasting = recall?.(path, kind);
  const bytes = lasting ? "" : read(path, kind);
  if (bytes === undefined) return undefined;
  opened.add(path);
  run.files.push(path);
  if (kind !== "dotenv") run.layer++;
  if (lasting) evaluateLastingValues(run, path, lasting);
  return bytes;
}

function skipDotenv(run: Run, listing: Listing): void {
  if (run.system.isPipe(listing.path)) {
    run.files.push(`${listing.path} (skipped)`);
    run.skippedPipe = true;
  } else {
    run.files.push(`${listing.path} (missing)`);
    run.missing.push(listing);
    checkMissingDotenv(run, listing);
  }
}

function loadDotenv(run: Run, listing: Listing): void {
  const { path, list } = listing;
  const { dotenvFiles } = run.parent;
  const [id = ""] = dotenvFiles.size > 0 ? fileIds(path, run.system) : [];
  const wasLoadedAbove = dotenvFiles.has(id);
  if (wasLoadedAbove && isStream(path, run.system)) return;
  const bytes = openFile(run, path, "dotenv");
  if (bytes === undefined) {
    if (!wasLoadedAbove) skipDotenv(run, listing);
    return;
  }
  run.listings.set(path, listing);
  if (list) run.chosenBy.set(path, [list]);
  countScanned(run, list, bytes);
  for (const line of readDotenv(path, bytes)) {
    if (wasLoadedAbove) evaluateDotenvLineAgain(run, line, id);
    else evaluateDotenvLine(run, line);
  }
  run.loaded++;
}

// -- Lists of dotenv files

function splitList(text: string, directory: string, list?: Entry): Listing[] {
  const names = splitAtCommas(text);
  const line = list?.value ?? "";
  const parts = splitAtCommas(line);
  return names.map((marked, index) => {
    const isOptional = marked.startsWith("-");
    const name = isOptional ? trimBlanks(marked.slice(1)) : marked;
    // If a reference has given several names or none, any part of the line may have given this one.
    const written = parts.length === names.length ? (parts.at(index) ?? "") : line;
    return { name, isOptional, directory, path: joinPath(directory, name), list, written };
  });
}

function evaluateGivenList(run: Run, { text, directory }: GivenList): void {
  if (directory === undefined) return;
  for (const listing of splitList(text, directory)) loadDotenv(run, listing);
}

/** Where the paths on a line start from. A pipe, such as <(command), has no directory. */
function directoryOfLine({ file }: Place): string {
  return isSystemPath(file) ? "." : directoryOf(file);
}

/** Loads what a line lists. It sets no variable, so nested runs read no files by those names. */
function evaluateDotenvList(run: Run, at: Entry, assignment: Assignment): void {
  const { operator, value } = assignment;
  const isKept = operator === "?=" && run.project.list !== undefined;
  const isReplaced = run.project.list?.isTyped;
  const item: Item = { at, kind: "macro", word: "", assignment };
  if (isKept) item.remark = "already set";
  if (isReplaced) item.remark = "left out: the arguments list others";
  addItem(run, item);
  if (isKept || isReplaced) return;
  run.lists.push(stepOf(run, at));
  const isExpanded = at.kind === "export";
  const variable = isExpanded
    ? makeLiteral("export", value, at)
    : makeMacro(at, value, "recursive");
  const timing = expandsAtOnce(operator) ? "now" : "last";
  const outcome = finalValue(run, variable, DOTENV, at, timing);
  noteUses(run, at, DOTENV, outcome.used, timing);
  checkSettingValue(run, at, DOTENV, outcome);
  const list = outcome.value ?? value;
  countScanned(run, at, list);
  for (const listing of splitList(list, directoryOfLine(at), at)) loadDotenv(run, listing);
}

// -- Whole files

function evaluateEntry(run: Run, at: Entry): void {
  const { kind, name, operator } = at;
  checkText(run, at);
  if (name === DOTENV) {
    const value = kind === "macro" ? at.value : expandValue(run, at);
    evaluateDotenvList(run, at, { name, operator, value });
  } else if (kind === "macro") {
    evaluateMacro(run, at, at);
  } else if (kind === "export") {
    evaluateExport(run, at);
  } else {
    evaluateWords(run, at);
  }
}

/** If a line fails and is really a directive or a rule, that is the better cause to give. */
function evaluateLine(run: Run, line: Line): void {
  try {
    evaluateEntry(run, readEntry(line));
  } catch (error) {
    const misplaced = findMisplaced(line);
    if (misplaced && isFailure(error)) refuseMisplaced(line, misplaced);
    throw error;
  }
}

/** Runs a step, and saves its error: a later line may set what it lacks, or choose another make. */
function attempt(run: Run, step: () => void): void {
  if (run.scanned > MAX_EXPANDED) return;
  try {
    step();
  } catch (error) {
    if (!isFailure(error)) throw error;
    const mayMissValue = run.skippedPipe && !error.limit;
    if (!mayMissValue) run.failure ??= error;
  }
}

function evaluateFile(run: Run, path: string): void {
  if (run.files.includes(path)) return;
  const isNamed = path === run.system.get("MAKEENV_FILE");
  const bytes = openFile(run, path, isNamed ? "named" : "makeenv");
  if (bytes) readLines(path, bytes, (line) => attempt(run, () => evaluateLine(run, line)));
}

/** Turns .DEFAULT_GOAL into goals. Only GNU make heeds the macro, and so do its sub-makes. */
function evaluateDefaultGoal(run: Run): void {
  const variable = run.variables.get(GOAL);
  if (!variable?.at) return;
  const { at } = variable;
  const { value } = finalValue(run, variable, GOAL);
  run.variables.delete(GOAL);
  const macros = run.items.filter(({ assignment, word }) => assignment?.name === GOAL && word);
  if (value === undefined) {
    warn(run, at, "needs-make/goal");
    for (const item of macros) item.kind = "goal";
  } else {
    for (const item of macros) dropWord(item);
    for (const word of splitAtBlanks(value)) addItem(run, { at, kind: "goal", word });
  }
}

/** Takes away the macros of a setting that an export line has replaced, or they would beat it. */
function dropReplacedSettings(run: Run): void {
  for (const item of run.items) {
    const name = item.assignment?.name ?? "";
    const isMacro = item.kind === "macro" && !item.setsNothing;
    if (isMacro && looksLikeSetting(name) && lookUp(run, name).origin === "export") dropWord(item);
  }
}

/** The lines that have set these names. */
function sourcesOf(run: Run, names: readonly string[]): Entry[] {
  return names.flatMap((name) => lookUp(run, name).at ?? []);
}

/** Notes the names that the profiles are chosen by, and gives the lines that have set them. */
function noteChoiceOfProfiles(run: Run): Entry[] {
  const at = run.variables.get(PROFILE)?.at;
  if (!at || isReplacedByTyped(run, PROFILE)) return [];
  const names = namesBehind(run, at, [`$(${PROFILE})`]);
  // No profile can change the choice of profiles, so that takes the values of the moment.
  noteUses(run, at, PROFILE, names, "now");
  return sourcesOf(run, names);
}

function evaluateProfiles(run: Run, base: string): void {
  const chosenBy = noteChoiceOfProfiles(run);
  run.profiles = splitProfiles(base, setting(run, PROFILE), run.system);
  for (const profile of run.profiles) {
    if (profile.includes("/")) {
      fail(undefined, `the profile ${cite(profile)} holds a slash; use MAKEENV_FILE for a path`);
    }
    run.chosenBy.set(`${base}.${profile}`, chosenBy);
    evaluateFile(run, `${base}.${profile}`);
  }
}

function evaluateProject(run: Run, base: string): void {
  for (const suffix of SUFFIXES) evaluateFile(run, base + suffix);
  attempt(run, () => evaluateProfiles(run, base));
  attempt(run, () => evaluateDefaultGoal(run));
  dropReplacedSettings(run);
  for (const name of [...SETTINGS, "MAKE"]) {
    attempt(run, () => checkFinalSetting(run, name));
  }
  checkShellCount(run);
  checkDotenvDollars(run);
  checkDotenvLists(run);
}

function startRun({ args, system, project, parent }: Start, { syntax, lastValues }: Guess): Run {
  const typedItems = classify(args, syntax);
  const typedHere = typedMacrosIn(typedItems);
  const variables = new Map<string, Variable>();
  // make does not inherit MAKEENV_FILE.
  if (system.get("MAKEENV_FILE")) variables.set("MAKEENV_FILE", makeLiteral("unset", undefined));
  if (project.destination) variables.set("PWD", makeLiteral("shell", project.destination));
  return {
    system,
    project,
    syntax,
    lastValues,
    parent,
    typedItems,
    typedHere,
    typed: Map.groupBy(parent.typed.concat(typedHere), ({ name }) => name),
    variables,
    layer: 0,
    loaded: 0,
    histories: new Map(),
    uses: [],
    results: new Map(),
    chosenBy: new Map(),
    lists: [],
    listings: new Map(),
    missing: [],
    defaults: new Map(),
    readByMake: new Set(),
    items: [],
    appends: new Map(),
    files: [],
    warnings: new Map(),
    profiles: undefined,
    failure: undefined,
    skippedPipe: false,
    size: 0,
    scanned: 0,
  };
}

function evaluate(start: Start, guess: Guess): Run {
  const { project } = start;
  const run = startRun(start, guess);
  for (const { name } of run.typedHere) checkSettingName(run, undefined, name);
  if (project.list) evaluateGivenList(run, project.list);
  if (project.base) evaluateProject(run, project.base);
  return run;
}

// ---- 9. Looking back: the uses of names that a later line has set -------------------------------
//
// With "-j$(JOBS)" in .makeenv and "JOBS = 16" in .makeenv.local, the first round gives that line
// the wrong value, and the next round is to be handed the 16. So after each round:
//
//   1. Find the LastValue of each name that a later file sets.
//   2. Let a dotenv line keep the earlier value, if the last one is built from that line.
//   3. Take back any other that depends on the very line which would use it: that is a circle.
//   4. If a use would now get another value, there is another round.
//
// A value that goes round a circle grows, so if the rounds come to rest, none has. If they run out
// instead, the values that may have done so are taken back. After the last round, a line that has
// not got the later value gets a warning.

/** A finished run, with what it takes to judge its uses. */
type Review = {
  readonly run: Run;
  /** The same, with a limit of its own. */
  readonly afresh: Run;
  /** The uses whose name has changed since, and those that took a value from the Guess. */
  readonly doubtful: Use[];
  readonly lastValues: ReadonlyMap<string, LastValue>;
  /** All the uses, by the place of their line. */
  readonly usesByLine: Map<string, readonly Use[]>;
  /** How many uses findLinesBehind has visited. Past a limit it stops short, and finds no circle. */
  visited: number;
};

/** The first line after a use that gave its name another value. */
function nextChange({ histories }: Run, { name, changes }: Use): Step | undefined {
  return histories.get(name)?.changes.at(changes);
}

/** The last value of a used name, if a later file has set it. */
function laterValue({ lastValues }: Review, use: Use): LastValue | undefined {
  const last = lastValues.get(use.name);
  return last && isInLaterFile(last, use) ? last : undefined;
}

// -- The last values

/** What a step gives, unless it fails on a macro that refers to itself, or that is too large. */
function unlessItFails<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch (error) {
    if (!isFailure(error)) throw error;
    return undefined;
  }
}

/** A variable with its references expanded, unless only make can do that. */
function expandVariable(run: Run, name: string, variable: Variable): Variable | undefined {
  if (variable.plain) return variable;
  const outcome = unlessItFails(() => finalValue(run, variable, name));
  if (outcome?.value === undefined) return undefined;
  const expanded = makeMacro(variable.at, doubleDollars(outcome.value, "macro"), "recursive");
  const secret = variable.secret || outcome.used.some((other) => lookUp(run, other).secret);
  return { ...expanded, plain: true, secret };
}

function findLastValue(run: Run, name: string, { last, variable }: History): LastValue {
  const { at, layer, loaded } = last;
  // Out of its circle a name may seem safe to follow, and the rounds would then go back and forth.
  const circle = run.lastValues.get(name)?.circle;
  const expanded = circle ? undefined : expandVariable(run, name, variable);
  const names = unlessItFails(() => namesBehind(run, at, [`$(${name})`])) ?? [];
  const sources = sourcesOf(run, names);
  return { at, layer, loaded, variable: expanded, circle, savedBy: new Set(), sources };
}

/** Of every name that a later file sets, since a line that failed has not shown all that it uses. */
function findLastValues(run: Run): Map<string, LastValue> {
  const lastValues = new Map<string, LastValue>();
  const [firstUse] = run.uses;
  if (!firstUse) return lastValues;
  // The names that are later only to a dotenv line must not use up the limit of the later files.
  const forLaterFiles = withOwnLimit(run);
  const forDotenvLines = withOwnLimit(run);
  for (const [name, history] of run.histories) {
    if (isReplacedByTyped(run, name)) continue;
    const { layer, loaded } = history.last;
    if (layer > firstUse.layer) {
      lastValues.set(name, findLastValue(forLaterFiles, name, history));
    } else if (loaded > firstUse.loaded) {
      lastValues.set(name, findLastValue(forDotenvLines, name, history));
    }
  }
  return lastValues;
}

// -- The lines behind a value

/** The lines whose values a use takes, or may take in the next round. */
function sourcesOfUse(review: Review, use: Use): readonly Entry[] {
  const earlier = use.source ? [use.source] : [];
  const later = use.timing === "last" ? laterValue(review, use) : undefined;
  if (!later) return earlier;
  // A dotenv line takes the earlier value if it saves that.
  const mayTakeEarlier = use.at.kind === "dotenv" || !later.variable;
  return mayTakeEarlier ? earlier.concat(later.sources) : later.sources;
}

/** The same, once it is known which lines save a value. */
function settledSourcesOfUse(review: Review, use: Use): readonly Entry[] {
  const last = review.lastValues.get(use.name);
  if (!last || !isSavedBy(last, use.at)) return sourcesOfUse(review, use);
  return use.source ? [use.source] : [];
}

/** The lines whose values a use has taken in this round. */
function sourcesTaken(run: Run, { at, name, guessed, source, standIn }: Use): readonly Entry[] {
  if (name !== at.name && isReplacedByTyped(run, name)) return [];
  if (guessed !== undefined) return run.lastValues.get(name)?.sources ?? [];
  return [source, standIn].filter((line) => line !== undefined);
}

function placesTaken(run: Run, uses: readonly Use[] = []): string[] {
  return uses.flatMap((use) => sourcesTaken(run, use).map(spellPlace));
}

/** The places of these lines, of all that go into them, and of any that `chosenBy` gives. */
function findLinesBehind(
  review: Review,
  start: readonly Entry[],
  chosenBy?: Run["chosenBy"],
  findSources = sourcesOfUse,
): Set<string> {
  const MAX_VISITED = 500_000;
  const linesBehind = (line: Entry): Entry[] => {
    const lines = [...(chosenBy?.get(line.file) ?? [])];
    for (const use of review.usesByLine.get(spellPlace(line)) ?? []) {
      if (++review.visited > MAX_VISITED) break;
      for (const source of findSources(review, use)) lines.push(source);
    }
    return lines;
  };
  return new Set(Array.from(reachable(start, linesBehind), spellPlace));
}

function isBuiltFrom(review: Review, last: LastValue, line: Place): boolean {
  last.builtFrom ??= findLinesBehind(review, last.sources);
  return last.builtFrom.has(spellPlace(line));
}

/** Whether a value is built from a line, or needs a file that the line has helped to choose. */
function dependsOn(review: Review, last: LastValue, line: Place): boolean {
  const { chosenBy } = review.run;
  last.dependsOn ??= findLinesBehind(review, last.sources, chosenBy, settledSourcesOfUse);
  return last.dependsOn.has(spellPlace(line));
}

/** As "OLD := $(CC)" does for a later "CC = ccache $(OLD)". So may any line of a dotenv file. */
function savesValue(review: Review, { at, timing }: Use, later: LastValue): boolean {
  return timing === "last" ? isSavedBy(later, at) : isBuiltFrom(review, later, at);
}

// -- Whether to have another round

/** The later value that a use is meant to get. */
function valueToFollow(review: Review, use: Use): LastValue | undefined {
  const later = use.timing === "last" ? laterValue(review, use) : undefined;
  return later && !savesValue(review, use, later) ? later : undefined;
}

/** Whether a doubtful use would get another value in the next round. */
function isOutdated(review: Review, use: Use): boolean {
  return use.guessed !== valueToFollow(review, use)?.variable?.value;
}

/** Finds the lines like BASE=${DB}, where a later file has DB=${BASE}_test. */
function markSavingLines(review: Review): void {
  for (const use of review.run.uses) {
    const maySave = use.at.kind === "dotenv" && use.timing === "last";
    const later = maySave ? laterValue(review, use) : undefined;
    if (later && isBuiltFrom(review, later, use.at)) later.savedBy.add(spellPlace(use.at));
  }
}

/** A value that depends on a line cannot also go into it. */
function markCircles(review: Review): void {
  for (const use of review.doubtful) {
    const last = isOutdated(review, use) ? valueToFollow(review, use) : undefined;
    if (!last?.variable || !dependsOn(review, last, use.at)) continue;
    last.variable = undefined;
    last.circle = isBuiltFrom(review, last, use.at) ? "circle" : "choice";
  }
}

/** Gives nothing if there is nothing to look back at, which is so in most runs. */
function reviewUses(run: Run): Review | undefined {
  const isDoubtful = (use: Use): boolean =>
    use.timing !== "in order" && (use.guessed !== undefined || nextChange(run, use) !== undefined);
  const doubtful = run.uses.filter(isDoubtful);
  if (doubtful.length === 0 && run.defaults.size === 0) return undefined;
  const lastValues = findLastValues(run);
  const usesByLine = Map.groupBy(run.uses, ({ at }) => spellPlace(at));
  const afresh = withOwnLimit(run);
  const review = { run, afresh, doubtful, lastValues, usesByLine, visited: 0 };
  markSavingLines(review);
  markCircles(review);
  return review;
}

/** For each line's place, those of the lines whose values it has taken, in any round so far. */
type Flows = Map<string, Set<string>>;

/** Only the lines behind a last value matter, since no other value is carried to the next round. */
function noteFlows({ run, lastValues, usesByLine }: Review, flows: Flows): void {
  const start = [...lastValues.values()].flatMap(({ sources }) => sources.map(spellPlace));
  reachable([...flows.keys(), ...start], (place) => {
    const sources = flows.get(place) ?? new Set<string>();
    for (const source of placesTaken(run, usesByLine.get(place))) sources.add(source);
    flows.set(place, sources);
    return sources;
  });
}

/** The lines that are in a circle or are built from one. They stay as the rest are peeled off. */
function findLinesOnCircles(flows: Flows): Set<string> {
  const pairs = [...flows].flatMap(([line, sources]) =>
    Array.from(sources, (source) => ({ line, source })),
  );
  const takers = Map.groupBy(pairs, ({ source }) => source);
  const left = new Map(Array.from(flows, ([line, sources]) => [line, sources.size]));
  const isPeeled = (line: string): boolean => left.get(line) === 0;
  reachable([...left.keys()].filter(isPeeled), (source) => {
    const lines = takers.get(source)?.map(({ line }) => line) ?? [];
    for (const line of lines) left.set(line, (left.get(line) ?? 0) - 1);
    return lines.filter(isPeeled);
  });
  return new Set([...left.keys()].filter((line) => !isPeeled(line)));
}

/** Takes out of a run's Guess each value that may have gone round a circle. True if any has. */
function takeBackCircles(run: Run, flows: Flows): boolean {
  const onCircles = findLinesOnCircles(flows);
  const isOnCircle = ({ variable, sources }: LastValue): boolean =>
    variable !== undefined && sources.some((line) => onCircles.has(spellPlace(line)));
  const circles = [...run.lastValues.values()].filter(isOnCircle);
  for (const last of circles) {
    last.variable = undefined;
    last.circle = "circle";
  }
  return circles.length > 0;
}

/** The last values for another round, if one is needed after this one, which is counted from 1. */
function guessAgain(review: Review, flows: Flows, round: number): Guess["lastValues"] | undefined {
  const { run, doubtful, lastValues } = review;
  if (!doubtful.some((use) => isOutdated(review, use))) return undefined;
  noteFlows(review, flows);
  if (round <= MAX_STEPS) return lastValues;
  // A chain that is only too long keeps the values that it has reached.
  return takeBackCircles(run, flows) ? run.lastValues : undefined;
}

// -- Warning of a change further down the same file, or in a dotenv file that this one lists

/** Whether a line seems to follow such a change, as it would in a makefile. */
function expectsChange({ at, timing, unsetAs }: Use): boolean {
  // Some readers of dotenv files would take an unset name from a later line. $NAME has a warning.
  if (at.kind === "dotenv") return unsetAs === "${NAME}";
  if (timing === "by make" || at.name === DOTENV) return true;
  return at.kind === "export" && timing === "last";
}

function checkOwnFile(run: Run, use: Use): void {
  const { at, name, timing } = use;
  const change = nextChange(run, use);
  if (!change || !expectsChange(use) || isTyped(run, name)) return;
  const key = timing === "by make" ? "line-order/late" : "line-order/early";
  // The advice to give the name a default would only make that beat the later line.
  if (at.name === DOTENV) dropWarnings(run, at, ["needs-make"]);
  if (change.at.file !== at.file) {
    warn(run, at, key, at.name, name, spellPlace(change.at), LOAD_ABOVE);
  } else {
    const remedy = timing === "by make" ? `set ${name} only above this line` : MOVE_BELOW;
    warn(run, at, key, at.name, name, `line ${change.at.line}`, remedy);
  }
}

// -- Warning of a change in a later file

/** Whether a later file has set the name of a line again: afresh, or from the `later` value. */
function isRedone(review: Review, use: Use, later: LastValue): boolean {
  const own = review.lastValues.get(use.at.name);
  if (!own || !isInLaterFile(own, use)) return false;
  return !isBuiltFrom(review, own, use.at) || isBuiltFrom(review, own, later.at);
}

/** For a line that takes the value of the moment, such as "OUT := build/$(MODE)". */
function checkEarlyUse(review: Review, use: Use, later: LastValue): void {
  const { run } = review;
  const { at, name, timing } = use;
  const place = spellPlace(later.at);
  if (isReplacedByTyped(run, at.name)) return;
  if (dependsOn(review, later, at)) {
    warn(run, at, "line-order/choice", subject(at), name, place);
  } else if (isRedone(review, use, later)) {
    // That the name had no value yet no longer matters.
    dropWarnings(run, at, VAGUE_WARNINGS);
  } else if (timing === "by make" && !lookUp(run, name).shadowed) {
    warn(run, at, "line-order/late", at.name, name, place, FOLLOW_OR_KEEP);
  } else {
    warn(run, at, "line-order/kept", at.name || "this line", name, place);
  }
}

function giveUp(at: Entry): never {
  return fail(at, "only make can tell");
}

/** Whether a line gives what it has given, if each name that it refers to has its last value. */
function comesToTheSame({ afresh: run }: Review, at: Entry): boolean {
  const get: Scope["get"] = (name) => {
    if (name === at.name) giveUp(at);
    if (isUnset(run, name)) return undefined;
    const value = finalValue(run, resolve(run, name), name).value ?? giveUp(at);
    countScanned(run, at, value);
    return value;
  };
  const { processors } = run.system;
  const again = unlessItFails(() => {
    countScanned(run, at, at.value);
    return readWords(at, { get, processors, refuseCommand: () => giveUp(at) });
  });
  const before = run.results.get(at);
  if (!before || !again) return false;
  return dropEmptyMarks(joinWords(again)) === dropEmptyMarks(joinWords(before));
}

/** For a line that was to take the last value. */
function checkFollowed(review: Review, { at, name, guessed }: Use, later: LastValue): void {
  const { run } = review;
  const hasGotIt = guessed !== undefined && guessed === later.variable?.value;
  if (hasGotIt) return;
  const place = spellPlace(later.at);
  if (run.failure?.unset?.name === name) {
    fail(at, describeUnknown(name, place, `${subject(at)} cannot use it`));
  }
  if (later.circle === "choice" && comesToTheSame(review, at)) return;
  warn(run, at, `line-order/${later.circle ?? "unknown"}`, subject(at), name, place);
}

// -- Warning of a default that hides a dotenv value

/** The names that this `text` of a line refers to, in any syntax, directly or through macros. */
function namesInText(run: Run, at: Entry, text: string): string[] {
  const NAME = /(?<=\$[({]?)[A-Za-z_]\w*/g; // in $(NAME), ${NAME:-word} or $NAME
  if (!text.includes("$")) return [];
  const names = unlessItFails(() => {
    countScanned(run, at, text);
    return namesBehind(run, at, text.match(NAME)?.map((name) => `$(${name})`) ?? []);
  });
  return names ?? [];
}

/** As "STAGE ?= dev" chose .env.dev, or any dotenv file that the profile dev lists. */
function choseFile(review: Review, { at }: Default, value: string, file: string): boolean {
  const { run } = review;
  const listing = run.listings.get(file);
  if (!listing?.list) return false;
  const { name, list, written } = listing;
  const isBehind = (lines: readonly Entry[]): boolean =>
    findLinesBehind(review, lines, run.chosenBy).has(spellPlace(at));
  if (list.file.endsWith(`.${value}`)) return isBehind([list]);
  // One list may name several files, of which the default has chosen only some.
  const names = namesInText(review.afresh, list, written);
  return name.includes(value) && isBehind(sourcesOf(run, names));
}

/** Warns if one of the dotenv lines would have given another value, had make included its file. */
function checkDefault(review: Review, name: string, given: Default): void {
  const { run } = review;
  const lastLines = sourcesOf(run, [name]);
  const stillCounts = findLinesBehind(review, lastLines).has(spellPlace(given.at));
  if (!stillCounts || isReplacedByTyped(run, name)) return;
  const afresh = withOwnLimit(run);
  const value = unlessItFails(() => finalValue(afresh, given.variable, name).value);
  const last = given.beaten.findLast(({ at }) => !choseFile(review, given, value ?? "", at.file));
  if (!last || last.text === value) return;
  warn(run, given.at, "line-order/default", name, spellPlace(last.at));
}

// -- All of those warnings

function checkLineOrder(review: Review): void {
  const { run } = review;
  for (const use of review.doubtful) {
    const later = laterValue(review, use);
    if (!later) checkOwnFile(run, use);
    else if (savesValue(review, use, later)) continue;
    else if (use.timing === "last") checkFollowed(review, use, later);
    else checkEarlyUse(review, use, later);
  }
  for (const [name, given] of run.defaults) checkDefault(review, name, given);
}

// -- Taking back the warnings about a value that nothing gets

/** Whether a line does more than set a variable, as an option line or a list of files does. */
function actsByItself({ name }: Entry): boolean {
  return name === "" || name === "MAKEFLAGS" || !makefileMaySet(name);
}

/** The places of the lines that go into make's arguments or variables, or choose a file. */
function findLinesThatCount(run: Run): Set<string> {
  const lines = new Set(run.uses.map(({ at }) => at).filter(actsByItself));
  for (const [name, variable] of run.variables) {
    if (isReplacedByTyped(run, name)) continue;
    for (const { at, origin } of [variable, variable.shadowed ?? variable]) {
      if (at && origin !== "shell") lines.add(at);
    }
  }
  const usesByLine = Map.groupBy(run.uses, ({ at }) => spellPlace(at));
  return reachable(Array.from(lines, spellPlace), (place) =>
    placesTaken(run, usesByLine.get(place)),
  );
}

/** A dotenv or export line may be beaten, or its name set again before any line has used it. */
function dropIdleWarnings(run: Run): void {
  const OF_DOTENV_TEXT = ["backslash", "comment", "dollar", "no-break-space", "quotes"];
  let counting: Set<string> | undefined;
  for (const at of run.warnings.keys()) {
    if (at?.kind !== "dotenv" && at?.kind !== "export") continue;
    counting ??= findLinesThatCount(run);
    if (counting.has(spellPlace(at))) continue;
    dropWarnings(run, at, ["line-order"]);
    if (at.kind === "dotenv") dropWarnings(run, at, OF_DOTENV_TEXT);
  }
}

// ---- 10. Arranging: items to make's arguments ---------------------------------------------------

// -- What is left out

/** Leaves out the items that `picks` chooses, and gives those of them that were still there. */
function omit(items: readonly Item[], picks: (item: Item) => boolean, why: string): Item[] {
  const picked = items.filter((item) => !item.omitted && picks(item));
  for (const item of picked) {
    item.omitted = true;
    item.remark = item.option?.role === "jobs" ? `job count left out: ${why}` : `left out: ${why}`;
  }
  return picked;
}

/** Whether an item makes sense only in the directory of its file. */
function needsItsMakefile(item: Item): boolean {
  return is("target", "goal", "directory", "makefile")(item);
}

/** Leaves out the files' targets and default goal where this run is not meant to build them. */
function omitGoals(run: Run, args: readonly string[]): void {
  const { items, typedItems, project, system } = run;
  if (asksForTargets(args)) omit(items, is("target", "goal"), "Tab completion");
  if (project.elsewhere) {
    omit(items, needsItsMakefile, "make runs in another directory");
  }
  const hasTarget = items.some(is("target")) || typedItems.some(is("target"));
  if (hasTarget || isTyped(run, GOAL)) omit(items, is("goal"), "another goal is named");
  // If the search has followed the typed -C, these are the files of that directory.
  const choosesMakefile = project.destination ? is("makefile") : is("makefile", "directory");
  if (typedItems.some(choosesMakefile)) {
    // In a recipe, that may be a tool's own makefile, as gcc's LTO and node-gyp have.
    const mayBeTool = hasParent(system) && !system.get("MAKEENV_FILE");
    omit(items, mayBeTool ? needsItsMakefile : is("goal"), "the arguments choose another makefile");
  }
}

/** Leaves out the files' -j where a parent make has set the count. */
function omitInheritedCounts({ items, system }: Run): void {
  const flags = system.get("MAKEFLAGS");
  if (!flags) return;
  // Each starts at a word: in MAKEFLAGS, a blank within a macro's value has a backslash before it.
  const JOBSERVER = /(?:^ ?|[^\\] )(?:--jobserver-(?:auth|fds)=|-J ?\d+,\d)/; // bmake has -J 15,16
  const ONE_JOB = /(?:^ ?|[^\\] )-j ?1(?: |$)/;
  if (JOBSERVER.test(flags)) omit(items, is("jobs"), "a jobserver is inherited");
  if (ONE_JOB.test(flags)) omit(items, is("jobs"), "-j1 is inherited");
}

/** How a message refers to the variable that was to give a count on this line. */
function nameOfCount({ text }: Entry): string {
  // The JOBS of -j$JOBS, -kj "${JOBS}" or --jobs=$(JOBS), but not of -j${JOBS:-}.
  const COUNT_VARIABLE = /(?:-\w*[jl]|--[\w-]+)[ =]?"?\$[({]?([A-Za-z_]\w*)(?![\w:.+-])/;
  return COUNT_VARIABLE.exec(shorten(text))?.[1] ?? "the count";
}

/** Leaves out the files' -j and -l where a variable has failed to give the count. */
function omitEmptyCounts(run: Run): void {
  const hasEmptyCount = ({ option }: Item): boolean => option?.emptyCount === true;
  const typesJobs = run.typedItems.some(is("jobs"));
  for (const { at, option } of omit(run.items, hasEmptyCount, "its count is empty")) {
    const isReplacedAnyway = option?.role === "jobs" && typesJobs;
    if (!at || !option || isReplacedAnyway) continue;
    warn(run, at, "empty-count", nameOfCount(at), option.name);
  }
}

function cleans({ word }: Item): boolean {
  if (word === "clobber" || word === "mrproper") return true;
  if (!word.includes("clean")) return false;
  const FILE_SUFFIX = /\.(?!\w*clean)[A-Za-z]\w*$/; // clean.o, but not docs.clean
  const MANUAL_SECTION = /\D\.\d$/; // git-clean.1, but not clean-py3.9
  return !FILE_SUFFIX.test(word) && !MANUAL_SECTION.test(word);
}

/** Leaves out the files' -j where cleaning would race with other goals. */
function omitRaces(run: Run): void {
  const isGoal = is("target", "goal");
  const goals = run.items.concat(run.typedItems).filter((item) => !item.omitted && isGoal(item));
  const hasSeveral = goals.some(({ word }) => word !== goals[0]?.word);
  if (!hasSeveral || !goals.some(cleans)) return;
  const isParallel = (item: Item): boolean =>
    item.option?.role === "jobs" && argumentOf(item) !== "1";
  const counts = omit(run.items, isParallel, "cleaning would race with the other goals");
  const isReplacedAnyway = run.typedItems.some(is("jobs"));
  for (const { at, option } of counts) {
    if (option && !isReplacedAnyway) warn(run, at, "clean-jobs", option.name);
  }
  const typedClean = goals.find((item) => !item.at && cleans(item));
  for (const goal of goals) {
    if (typedClean && goal.at && !cleans(goal)) warn(run, goal.at, "clean-target", typedClean.word);
  }
}

/** Leaves out the files' macros that would keep a typed one from winning in every sub-make. */
function omitMacros({ items, typed, typedHere, parent }: Run): void {
  if (typed.size === 0) return;
  const isOverrides = ({ assignment }: Item): boolean =>
    assignment?.name === "MAKEOVERRIDES" || assignment?.name === ".MAKEOVERRIDES";
  omit(items, isOverrides, "it would keep the typed macros from sub-makes");
  // On the command line, a file's macro would beat one that comes in MAKEFLAGS.
  const handedDown = new Set(parent.typed.map(({ name }) => name));
  for (const { name } of typedHere.filter(replaces)) handedDown.delete(name);
  const isBeaten = ({ kind, assignment }: Item): boolean =>
    kind === "macro" && handedDown.has(assignment?.name ?? "");
  omit(items, isBeaten, "a parent make hands down a typed macro of this name");
}

/** Leaves out of the files what conflicts with the command line or a parent make. */
function omitConflicts(run: Run, args: readonly string[]): void {
  if (run.project.destination) {
    omit(run.typedItems, is("directory"), "makeenv changes to that directory");
  }
  omitGoals(run, args);
  omitInheritedCounts(run);
  omitEmptyCounts(run);
  omitRaces(run);
}

/** Leaves out the typed settings that make must not hand to the runs beneath. */
function omitOwnSettings({ typedItems }: Run): void {
  // MAKEENV_FILE with a value, MAKEENV_NESTED with any, or MAKEENV_EXPLAIN=1.
  const FOR_THIS_RUN = /^MAKEENV_(?:FILE\W*=.|NESTED\W*=|EXPLAIN\W*=1$)/;
  const isOwn = ({ kind, word }: Item): boolean => kind === "macro" && FOR_THIS_RUN.test(word);
  omit(typedItems, isOwn, "for this run alone");
}

// -- Options that make adds up, though whoever typed one meant it to replace the file's

function checkMakefiles(run: Run): void {
  if (!run.typedItems.some(is("makefile"))) return;
  for (const { at, omitted } of run.items.filter(is("makefile"))) {
    if (!omitted) warn(run, at, "adds-up/makefile");
  }
}

function checkDirectories(run: Run): void {
  const typed = run.typedItems.filter(is("directory"));
  if (typed.length === 0) return;
  const SAME_DIRECTORY = /^\.\/*$/;
  const FULL_PATH = /^~?\//; // GNU make expands the ~
  const moves = (item: Item): boolean => !item.omitted && !SAME_DIRECTORY.test(argumentOf(item));
  const startsAfresh = typed.some((item) => FULL_PATH.test(argumentOf(item)));
  if (startsAfresh || !typed.some(moves)) return;
  for (const { at } of run.items.filter(is("directory")).filter(moves)) {
    warn(run, at, "adds-up/directory");
  }
}

// -- Macros that are hidden from ps
//
// A hidden word goes in MAKEFLAGS. GNU make and BSD make read that before their arguments, and so
// does any make that a command starts, which would then run the command again. So a word that make
// evaluates stays an argument, and only refers to a variable that holds its text. So does a word
// that has to be read after such a one. pdpmake runs no command, and reads its arguments first.

/** The assignments that give make a word. */
function macroItems({ items }: Run): Item[] {
  return items.filter(({ word, assignment, omitted }) => word && assignment && !omitted);
}

/** BSD make would give recipes or sub-makes another value, so a $ that is text makes no macro. */
function isOnlyInEnvironment(run: Run, name: string): boolean {
  const { dollarIsText, plain, at } = lookUp(run, name);
  return run.syntax.dialect === DIALECTS.bsd && dollarIsText === true && plain && at !== undefined;
}

/** Sees to it that the value in each hidden word arrives whole. */
function guardHiddenWords(run: Run): void {
  for (const item of macroItems(run)) {
    const { name, operator, value } = splitAssignment(item.word);
    if (item.hidden && operator === "=") item.word = plainWord(run, name, value, true);
    // Under -e, GNU make 3.81 would let a hidden word beat a typed one.
    const isBeaten = item.hidden && isReplacedByTyped(run, name);
    if (isBeaten || isOnlyInEnvironment(run, name)) dropWord(item);
  }
}

/** Takes out the words that a typed macro beats, or that would not arrive whole. */
function dropBeatenMacros(run: Run): void {
  guardHiddenWords(run);
  omitMacros(run);
}

/** The words for MAKEFLAGS, the variables that hold texts, and the items that are left. */
type HiddenMacros = { readonly words: string[]; readonly texts: Changes; readonly items: Item[] };

/** The operator with which a reference gives what this one gave with the text itself. */
function operatorForReference({ syntax }: Run, operator: string): string {
  // BSD make would export a reference as it is written, and would expand one after += too late.
  if (operator === "=") return syntax.dialect === DIALECTS.bsd ? ":=" : "=";
  return operator === "+=" ? ":=" : operator;
}

/** Gives an item that refers to its text, and if make is then done with that, one to empty it. */
function referToText(run: Run, item: Item, texts: Changes): Item[] {
  const { name, operator, value } = splitAssignment(item.word);
  const id = digest(run.system, `${texts.size} ${item.word}`);
  const variable = nameOwnVariable(HIDDEN_TEXT, `${id}_${name}`);
  texts.set(variable, operator === "+=" ? `$(${name}) ${value}` : value);
  const safeOperator = operatorForReference(run, operator);
  const referring = { ...item, word: `${name}${safeOperator}$(${variable})`, hidden: false };
  if (safeOperator === "=") return [referring];
  const remark = "hides a value from recipes";
  return [referring, { at: item.at, kind: "macro", word: `${variable}=`, remark }];
}

/** The names that make sets or looks up as it reads a macro's word, unless that is a plain one. */
function listNamesEvaluated(run: Run, { at, word }: Item): string[] {
  const { name, operator } = splitAssignment(word);
  if (operator === "=" || !at) return [];
  return [name, "SHELL", ".SHELLFLAGS", ...namesInText(run, at, word)];
}

/** One name's words all go the same way, or an argument would beat a later word in MAKEFLAGS. */
function joinEarlierWords(earlier: Item[], item: Item, areNeeded: boolean): void {
  const isAlike = Boolean(earlier.at(-1)?.hidden) === Boolean(item.hidden);
  if (!isAlike && !areNeeded) earlier.splice(0).forEach(dropWord);
  earlier.push(item);
  if (isAlike || !areNeeded) return;
  for (const other of earlier) other.hidden = true;
}

function hideMacros(run: Run): HiddenMacros {
  const texts: Changes = new Map();
  const macros = new Set(macroItems(run).filter(({ kind }) => kind !== "goal"));
  if (![...macros].some(({ hidden }) => hidden)) return { words: [], texts, items: run.items };
  const afresh = withOwnLimit(run);
  const evaluated = new Set<string>();
  const earlierItems = new Map<string, Item[]>();
  const place = (item: Item): Item[] => {
    const { name } = splitAssignment(item.word);
    for (const other of listNamesEvaluated(afresh, item)) evaluated.add(other);
    const mustWait = evaluated.has(name) && !lacks(run, "environment");
    if (mustWait) return item.hidden ? referToText(run, item, texts) : [item];
    const earlier = earlierItems.get(name) ?? [];
    earlierItems.set(name, earlier);
    joinEarlierWords(earlier, item, evaluated.has(name));
    return [item];
  };
  const items = run.items.flatMap((item) => (macros.has(item) ? place({ ...item }) : [item]));
  const inFlags = items.filter(({ hidden, word, omitted }) => hidden && word && !omitted);
  return { words: inFlags.map(({ word }) => word), texts, items };
}

/** Under -e, GNU make 3.81 hands down the MAKEFLAGS that it finds, so a -n has to be there too. */
function listSwitchesForFlags({ items, typedItems, syntax }: Run): string[] {
  const OVERRIDES = /^-[A-Za-z]*e|^--env/; // -ke or --environment-overrides
  const switches = items.concat(typedItems).flatMap((item) => {
    const isSwitch = item.option?.wants === "none" && argumentOf(item) === "";
    return (isSwitch ? item.word : item.option?.before) || [];
  });
  const isNeeded = syntax.dialect === DIALECTS.gnu && switches.some((word) => OVERRIDES.test(word));
  return isNeeded ? switches : [];
}

// -- The order of the rest

/** The options that make gets, after the `extra` words that followed its name. */
function listOptions(items: readonly Item[], extra: readonly string[], syntax: Syntax): Item[] {
  const options = extra.map((word): Item => {
    const option = looksLikeOption(word) ? readOption(word, syntax) : undefined;
    return { at: undefined, kind: "option", word, option };
  });
  for (const item of items) {
    const { at, kind, option, omitted } = item;
    if (kind === "option" && !omitted) options.push(item);
    // If the -j4 of -kj4 is left out, the -k stays.
    if (omitted && option?.before) options.push({ at, kind, word: option.before });
  }
  return options;
}

/** The macros that make gets, and then the targets. */
function listOperands(items: readonly Item[]): string[] {
  const macros: string[] = [];
  const targets: string[] = [];
  for (const { kind, word, omitted, hidden } of items) {
    if (omitted || kind === "option") continue;
    if (kind === "target" || kind === "goal") targets.push(word);
    else if (word !== "" && !hidden) macros.push(word);
  }
  return macros.concat(targets);
}

/** Whether make would misread the operands after the `last` option, without a "--" between. */
function needsDashes(last: Option | undefined, operands: readonly string[]): boolean {
  if (operands.some(looksLikeOption)) return true;
  const [first] = operands;
  if (first === undefined || !last || last.argument !== undefined) return false;
  return last.wants === "unknown" || takes(last, first);
}

/** The options, "--" only where it is needed, the macros and the targets. */
function arrange(items: readonly Item[], extra: readonly string[], syntax: Syntax): string[] {
  const { firstOnly } = syntax;
  const options = listOptions(items, extra, syntax);
  const operands = listOperands(items);
  const others = options.filter(({ word }) => word !== firstOnly);
  const words = firstOnly && others.length < options.length ? [firstOnly] : [];
  for (const { word, option } of others) {
    words.push(word);
    if (option?.argument !== undefined) words.push(option.argument);
  }
  if (needsDashes(others.at(-1)?.option, operands)) words.push("--");
  return words.concat(operands);
}

/** With no .makeenv, and no word to add, the arguments stay as they were typed. */
function mergesArguments({ project, items }: Run): boolean {
  return project.base !== undefined || items.some(({ word }) => word !== "");
}

function listArguments(run: Run, args: readonly string[], make: Make): string[] {
  const { project, items, typedItems, syntax } = run;
  // With -C, GNU make says which directory it is in, and editors rely on that.
  const extra = make.extra.concat(project.destination ? ["-C", "."] : []);
  if (mergesArguments(run)) return arrange(items.concat(typedItems), extra, syntax);
  const omitted = typedItems.filter((item) => item.omitted).map(({ word }) => word);
  return extra.concat(args.filter((word) => !omitted.includes(word)));
}

// ---- 11. Exporting: the table to make's environment ---------------------------------------------

/** A macro's value for the environment, unless its text has to stay as it is. */
function expandForEnvironment(run: Run, name: string, variable: Variable): string | undefined {
  const winner = isReplacedByTyped(run, name) ? resolve(run, name) : variable;
  const { value } = finalValue(run, winner, name);
  if (value === undefined || value === variable.text || isLost(value)) return undefined;
  countScanned(run, undefined, value);
  return value.length > MAX_VARIABLE ? undefined : value;
}

/** What $(shell), and whatever else reads the environment, gets for a variable. */
function exportedText(run: Run, name: string, variable: Variable): string | undefined {
  if (variable.origin !== "macro") return variable.text;
  try {
    return expandForEnvironment(run, name, variable) ?? variable.text;
  } catch (error) {
    // make would abort on a circle of macros, but may never need one that is only too large.
    if (isFailure(error) && error.limit) return variable.text;
    throw error;
  }
}

/**
 * Programs run $SHELL as one word, so a macro like "SHELL = /usr/bin/env bash" is for make alone.
 * The environment still needs some SHELL, or GNU make would put the macro there itself.
 */
function keepShellOneWord(run: Run, changes: Changes): void {
  if (splitAtBlanks(changes.get("SHELL") ?? "").length <= 1) return;
  changes.set("SHELL", run.system.get("SHELL") ?? DEFAULT_SHELL);
  const { origin, at } = lookUp(run, "SHELL");
  const makeExportsIt = origin === "macro" && run.syntax.dialect === DIALECTS.bsd;
  if (makeExportsIt) warn(run, at, "gnu-only/SHELL");
}

/** Before 4.4, GNU make's $(shell) gets no macros, so a make in there needs these as variables. */
function listTypedInputs(run: Run): string[] {
  if (run.typed.size === 0) return [];
  const uses = run.uses.filter(({ at, name }) => at.name !== "" && at.name !== name);
  const names = new Set([DOTENV, PROFILE, "MAKEENV_MAKE", ...uses.map(({ name }) => name)]);
  // The guard compares all the profiles, but this make would add a typed += to the variable again.
  const isAddedProfile = (name: string): boolean =>
    name === PROFILE && isTyped(run, name) && !isTypedHere(run, name);
  return [...names].filter((name) => isReplacedByTyped(run, name) || isAddedProfile(name));
}

/** The variables that the files have set or changed. */
function exportTable(run: Run): Changes {
  const changes: Changes = new Map();
  const afresh = withOwnLimit(run);
  for (const [name, latest] of run.variables) {
    const variable = latest.shadowed ?? latest;
    const isInherited = !variable.at && variable.text === run.system.get(name);
    if (!isInherited) changes.set(name, exportedText(afresh, name, variable));
  }
  for (const { assignment, omitted } of run.items) {
    if (assignment && omitted) changes.delete(assignment.name);
  }
  for (const name of run.files.length > 0 ? listTypedInputs(run) : []) {
    const text = exportedText(afresh, name, resolve(run, name));
    if (text !== undefined) changes.set(name, text);
  }
  keepShellOneWord(run, changes);
  return changes;
}

// ---- 12. Rounds: one project's files to a finished Run ------------------------------------------

/** The files as evaluated for the make that they choose. `dialect` is for the explanation. */
type Evaluation = { readonly run: Run; readonly make: Make; readonly dialect: string };

// -- MAKE = makeenv

/** This program's path, unless a makefile's #! line has started it. */
function pathOfSelf({ findSelf, findAt }: System): string | undefined {
  const path = findSelf();
  return findAt(path) === "makeenv" ? path : undefined;
}

function setMake(run: Run, command: string, isMacro: boolean): void {
  const { at } = lookUp(run, "MAKE");
  const value = doubleDollars(command, "macro");
  const word = isMacro ? `MAKE=${value}` : "";
  const assignment = { name: "MAKE", operator: "=", value };
  const remark = "makeenv is not in PATH";
  addItem(run, { at, kind: isMacro ? "macro" : "export", word, assignment, remark });
  run.variables.set("MAKE", makeLiteral(isMacro ? "macro" : "export", command, at));
}

/** If MAKE is makeenv and PATH has none, puts this program's path there, so that $(MAKE) runs. */
function supplyMakeenv(run: Run): void {
  const get: Lookup = (name) => unlessItFails(() => setting(run, name));
  const [program, ...extra] = splitAtBlanks(get("MAKE") ?? "");
  if (program !== "makeenv" || findProgram(program, get, run.system).found !== "absent") return;
  const self = pathOfSelf(run.system);
  const isMacro = isAmongArguments(lookUp(run, "MAKE")) || run.parent.macros.has("MAKE");
  if (self) setMake(run, [quoteForSh(self), ...extra].join(" "), isMacro);
}

// -- The rounds

/** Bun would be slow to free a run's lists, and a huge file would take its memory many times. */
function discard(run: Run, review: Review | undefined): void {
  const { items, uses, results, variables, histories, warnings, system } = run;
  const isHuge = items.length + uses.length > 100_000;
  for (const list of [items, uses, review?.doubtful ?? []]) list.length = 0;
  for (const table of [results, variables, histories, warnings, review?.usesByLine]) table?.clear();
  if (isHuge) system.collectGarbage?.();
}

/** The make that a run's files choose, and its syntax. */
function chooseMakeFor(run: Run): Evaluation & { readonly syntax: Syntax } {
  const { project, parent, system } = run;
  const inPlaceOfMake = run.histories.has("MAKE") ? undefined : parent.make;
  const get: Lookup = (name) => (name === "MAKE" && inPlaceOfMake) || setting(run, name);
  const make = chooseMake(get, system);
  if (!project.base && !project.list?.text && !parent.hasFiles) {
    return { run, make, dialect: "none (the arguments pass as they came)", syntax: run.syntax };
  }
  const programs = namesOfMake(make, system);
  const { name, why } = chooseDialect(programs, get);
  return { run, make, dialect: `${name} (${why})`, syntax: makeSyntax(name, programs, get) };
}

function throwFirstError(run: Run): void {
  const unset = run.failure?.unset;
  if (unset) refuseMissingDotenv(run, unset.at, unset.name);
  if (run.failure) throw run.failure;
}

/**
 * A line may depend on what comes after it: a later file may set a name that it uses, and any line
 * may choose the make, which decides whether "-d A=1" sets a macro. So the files are evaluated
 * under a guess, and again if they prove it wrong.
 */
function evaluateInRounds(start: Start): Evaluation {
  const flows: Flows = new Map();
  let guess: Guess = { syntax: guessSyntax(start.system.get), lastValues: new Map() };
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    const run = evaluate(start, guess);
    const review = reviewUses(run);
    const lastValues = review && guessAgain(review, flows, round);
    if (lastValues) {
      guess = { ...guess, lastValues };
    } else {
      supplyMakeenv(run);
      const chosen = chooseMakeFor(run);
      if (chosen.syntax.key === guess.syntax.key) {
        if (review) checkLineOrder(review);
        throwFirstError(run);
        dropIdleWarnings(run);
        return chosen;
      }
      guess = { ...guess, syntax: chosen.syntax };
    }
    discard(run, review);
  }
  const cause = "a macro on an option line changes how that line is read";
  fail(undefined, `${start.project.base}: ${cause}; give it its own line`);
}

// ---- 13. Nested runs: the runs above this one, undone and replayed ------------------------------
//
// A recipe's "$(MAKE) STAGE=prod" is to give what typing that macro at the top would, and a plain
// "$(MAKE)" what plain make would. So a run that reads files hands down a record of its project,
// with a checksum of each variable that it has set or read. A nested run then
//
//   1. undoes the runs above, innermost first (undoRun);
//   2. evaluates their files again, outermost first, with all the typed macros (evaluateAgain);
//   3. changes only what has come out differently (redoValue).
//
// The files of its own directory are evaluated on top of that.
//
// Between two runs, makefiles and recipes have had the variables. Undoing finds the Fate of each:
//
//   its state    what has happened                     the files see       if they give another
//   intact       nothing, or words were added to it    the earlier value   it goes among the words
//   makefile's   a makefile set it for all targets     the earlier value   see redoMakefiles
//   unset        it was unexported                     the earlier value   it stays unset
//   replaced     a recipe or one target replaced it    the new value       it stays
//   added to     a typed += has added to it            the earlier value   the run stops
//
// An earlier value may be lost, since not every secret is handed down. It then has a stand-in. What
// is built from that stays as it was, or if it would have to be built again, the run stops.
//
// The files' macros travel in MAKEFLAGS too. Each has one Macro:
//
//   its state     in the inherited MAKEFLAGS            what make gets
//   handed down   as the files gave it                  that word
//   changed       likewise, or not yet                  the new words, if the files still have any
//   withheld      left out, as by "MAKEFLAGS= $(MAKE)"  no word, only the variable
//
// A word with any other value was typed for a make on the way, and has no Macro.
//
// The record is JSON after a checksum, in MAKEENV_ORIGINS and as many of MAKEENV_ORIGINS_2 and so
// on as it takes. MAKEENV_OLD_* hold the earlier values that are kept, and section 14's guard puts
// the names that the makefiles have set in MAKEENV_SET.

// -- The record

/** In place of a checksum: make works the value out, so any value counts as the given one. */
const UP_TO_MAKE = "by-make";

/** In place of a checksum: no run has looked at the value, so none counts as the same. */
const NEVER_SEEN = "unseen";

/** In place of the record. */
const TOO_LARGE = "too large";

/** Where a value came from: a line of this `kind`, by default dotenv, in the file of this index. */
type Source = {
  readonly name: string;
  readonly kind?: EntryKind | undefined;
  readonly file?: number | undefined;
};

/** A variable as a run has left it. What is missing takes no room in the record. */
type Given = Source & {
  /** Its checksum, and how many words follow the first. */
  readonly sum: string;
  readonly more?: number | undefined;
  /** Its checksum before the run, unless it was unset. */
  readonly before?: string | undefined;
  /** If it is a macro, the checksum of its words and of all that they refer to. */
  readonly words?: string | undefined;
  /** It is a macro with references, which make has expanded for the variable. */
  readonly refers?: true | undefined;
  /** It holds a $, which make expands if a makefile adds to it. */
  readonly hasDollar?: true | undefined;
  /** A recipe has replaced it, and no export line is to take that back. */
  readonly isReplaced?: true | undefined;
};

/** A replaced value that may be needed again, and the variable that holds it unless it is lost. */
type Kept = Source & { readonly variable: string | undefined };

type FileRecord = {
  readonly path: string;
  readonly ids: readonly string[];
  readonly isStream: boolean;
  /** The index of the file that lists it. */
  readonly listedIn: number | undefined;
};

/** Names, each with a checksum. */
type Sums = readonly (readonly [string, string])[];

/** A run that has read files. Its paths are full ones. */
type RunRecord = Pick<Project, "directory" | "base" | "list" | "elsewhere" | "below" | "ids"> & {
  readonly dialect: string | undefined;
  /** The variables that were there when it was first read, and that no outer record names. */
  readonly inherited: string;
  /** The names that typed macros have replaced, and the macros that have only built on a name. */
  readonly typed: readonly string[];
  readonly additions: readonly Assignment[];
  readonly files: readonly FileRecord[];
  readonly values: readonly Given[];
  readonly kept: readonly Kept[];
  /** See sumCauses. */
  readonly causes: Sums;
};

/** What the makefiles above have set for all their targets. */
type MakefileValues = {
  readonly sums: Sums;
  /** Any other variable that has come since the top is a recipe's, or one target's. */
  readonly areAll: boolean;
};

type NestRecord = {
  /** The outermost is first. */
  readonly runs: readonly RunRecord[];
  /** The macros that nobody has typed, as make is to hand them down. */
  readonly macros: Sums;
  readonly ofMakefiles: MakefileValues;
  /** The value of MAKEENV_DOTENV that the last run had. */
  readonly list?: string | undefined;
  /** The make that was run, with its full path. */
  readonly make?: Pick<Make, "name" | "path" | "extra"> & { readonly isGnu: boolean };
};

const NO_RECORD: NestRecord = { runs: [], macros: [], ofMakefiles: { sums: [], areAll: true } };

/** A macro of the files. Its `text` is that of its word in the inherited MAKEFLAGS, if any. */
type Macro = {
  state: "handed down" | "changed" | "withheld";
  readonly sum: string;
  readonly text: string | undefined;
};

/** What this run has found on its way in. None of it changes but the states of the macros. */
type Arrival = {
  readonly args: readonly string[];
  readonly host: System;
  readonly old: NestRecord;
  /** The reason, if there is one, to read no file at all. */
  readonly reason: string | undefined;
  readonly macros: Map<string, Macro>;
  /** The checksums of what makefiles have set, each with its name. */
  readonly ofMakefiles: ReadonlyMap<string, string>;
  readonly knowsAllOfMakefiles: boolean;
};

/** The runs above this one, as far as they have been replayed. */
type Nest = Arrival & {
  /** The host, with the changes so far and the typed settings. */
  readonly system: System;
  readonly changes: Changes;
  readonly parent: Parent;
  readonly runs: Run[];
  readonly records: RunRecord[];
};

/** Makes differ in which blanks they keep around a value that they hand down. */
function sumOf(system: System, name: string, value: string): string {
  const start = LOST + name + LOST;
  const isStandIn =
    value.startsWith(start) && value.indexOf(LOST, start.length) === value.length - 1;
  return isStandIn ? value.slice(start.length, -1) : digest(system, `${name}=${trimBlanks(value)}`);
}

/** Stands for a lost value. It has that value's checksum, and marks all that is built on it. */
function makeStandIn(name: string, sum: string): string {
  return LOST + name + LOST + sum + LOST;
}

function refuseNested(at: Place | undefined, cause: string): never {
  fail(at, `${cause}; type this make's macros and targets at the top instead`);
}

/** Stops if make would get a stand-in, or something that is built from one. */
function refuseLost(text: string | undefined): void {
  if (!isLost(text)) return;
  const name = text?.split(LOST).at(1);
  refuseNested(undefined, `this nested run needs an earlier value of ${name}, which was not kept`);
}

/** Words, with the single blank or colon between each two. */
function splitWords(value = ""): string[] {
  return trimBlanks(value).split(/([ :])/);
}

function nameOfPiece(index: number): string {
  return index === 0 ? "MAKEENV_ORIGINS" : `MAKEENV_ORIGINS_${index + 1}`;
}

/** The variable that holds the value with which a name has chosen the files. */
function nameOfChosen(name: string): string {
  return nameOwnVariable("MAKEENV_CHOSE_", name);
}

/** The system, with these variables laid over its environment. */
function overlay(system: System, variables: Changes): System {
  const get: Lookup = (name) => (variables.has(name) ? variables.get(name) : system.get(name));
  return { ...system, get };
}

function fullPath({ host }: Nest, path: string): string {
  return path === "." ? host.resolveLinks(".") : joinPath(host.resolveLinks("."), path);
}

/** Whether a variable is expected to change from one run to the next, and is taken as it comes. */
function isTakenAsFound(name: string): boolean {
  const OF_MAKE = "CURDIR MAKE MAKEFILES MAKEFLAGS MAKELEVEL MAKEOVERRIDES MFLAGS SHELL";
  const OF_SH = "OLDPWD PWD SHLVL _";
  return looksLikeSetting(name) || isAmong(name, OF_MAKE) || isAmong(name, OF_SH);
}

function isMakefiles({ host, ofMakefiles }: Surroundings, name: string, text: string): boolean {
  return ofMakefiles.size > 0 && ofMakefiles.has(sumOf(host, name, text));
}

// -- What a value is built from

/** For each name, those that the lines which set it refer to. A typed macro has none. */
type Inputs = ReadonlyMap<string, readonly string[]>;

function findInputs(runs: readonly Run[]): Inputs {
  const inputs = new Map<string, string[]>();
  const add = (run: Run, name: string, input: string): void => {
    if (name === "" || isReplacedByTyped(run, name)) return;
    const names = inputs.get(name) ?? [];
    names.push(input);
    inputs.set(name, names);
  };
  for (const run of runs) {
    for (const { at, name } of run.uses) add(run, at.name, name);
    for (const { assignment, word } of run.items) {
      if (!assignment || !word.includes("$")) continue;
      for (const input of namesIn(word)) add(run, assignment.name, input);
    }
  }
  return inputs;
}

/** These names, and all that their values are built from. */
function followInputs(inputs: Inputs, names: readonly string[]): string[] {
  return [...reachable(names, (name) => inputs.get(name) ?? [])];
}

/** The choosers: the names that have gone into the choice of the dotenv files and the profiles. */
function findChoosers(inputs: Inputs): string[] {
  // A cause, like STAGE, comes before what is built from it, and so is the one that is reported.
  const names = followInputs(inputs, [DOTENV, PROFILE]).reverse();
  return names.filter((name) => SIMPLE_NAME.test(name) && !isAmong(name, PLAIN_NAMES));
}

/** What a name comes to, typed macros and all. Missing if it is unset, or only make can know it. */
function valueOfName(run: Run, name: string): string | undefined {
  return unlessItFails(() => finalValue(withOwnLimit(run), resolve(run, name), name).value);
}

/**
 * For each name that may go into a lost value or come from one, a checksum of its own causes: its
 * inherited value and its lines as they are written, or else its typed value. If those of a name
 * and of all its inputs are as before, then so is its value, even if that cannot be worked out.
 */
function sumCauses(run: Run, values: readonly Given[]): Sums {
  const { system } = run;
  const inputs = findInputs([run]);
  const wereSet = values.filter(({ before }) => before).map(({ name }) => name);
  const names = new Set([...inputs.keys(), ...run.typed.keys(), ...wereSet]);
  for (const list of inputs.values()) for (const name of list) names.add(name);
  if (names.size === 0) return [];
  const counts = ({ assignment, kind, setsNothing }: Item): boolean =>
    names.has(assignment?.name ?? "") && !(kind === "dotenv" && setsNothing);
  const lines = Map.groupBy(run.items.filter(counts), ({ assignment }) => assignment?.name);
  const uses = Map.groupBy(run.uses, ({ at }) => at.name);
  // A dotenv line has no text.
  const spell = (line: Entry | undefined): string => line?.text || (line?.value ?? "");
  const sums: [string, string][] = [];
  for (const name of names) {
    if (isReplacedByTyped(run, name)) {
      sums.push([name, sumOf(system, name, valueOfName(run, name) ?? "")]);
      continue;
    }
    const text = isTakenAsFound(name) ? undefined : inherit(run, name).text;
    const causes = lines.get(name)?.map(({ at }) => spell(at)) ?? [];
    // Which lines the references have found tells if the files have come in another order.
    const found = uses.get(name)?.filter((use) => !isReplacedByTyped(run, use.name)) ?? [];
    for (const source of new Set(found.map((use) => use.source)))
      causes.push(shorten(spell(source)));
    if (text !== undefined) causes.push(sumOf(system, name, text));
    if (causes.length > 0) sums.push([name, digest(system, causes.join("\0"))]);
  }
  return sums;
}

/** The words of each macro, and what make will find for the names in them, as a checksum. */
function sumMacros(run: Run): Map<string, string> {
  const sums = new Map<string, string>();
  const afresh = withOwnLimit(run);
  for (const { at, word, assignment, omitted } of run.items) {
    // A typed += has the same words behind it, whether this make gets them or a parent has.
    if (!word || !assignment || (omitted && !isTyped(run, assignment.name))) continue;
    const { name } = splitAssignment(word);
    const names = at ? namesInText(afresh, at, word) : [];
    const inputs = names.map((other) => sums.get(other) ?? lastText(resolve(run, other)));
    const sum = digest(run.system, [sums.get(name), word, ...inputs].join());
    if (!isReplacedByTyped(run, name)) sums.set(name, sum);
  }
  return sums;
}

// -- Recording a run

/** A run that is being recorded, and the index of each of its files. */
type Recorder = {
  readonly nest: Nest;
  readonly run: Run;
  readonly files: readonly FileRecord[];
  readonly indexes: ReadonlyMap<string | undefined, number>;
  /** For each name that a line has read, how many changes it had had by then. */
  readonly reads: ReadonlyMap<string, ReadonlySet<number>>;
  /** The names that the lines of the runs above have read. */
  readonly readAbove: ReadonlySet<string>;
  readonly kept: Kept[];
};

function findReads({ uses }: Run): Recorder["reads"] {
  const reads = new Map<string, Set<number>>();
  for (const { name, changes, guessed } of uses) {
    if (guessed === undefined) reads.set(name, (reads.get(name) ?? new Set<number>()).add(changes));
  }
  return reads;
}

function kindOf({ origin }: Variable, isMacro: boolean): Source["kind"] {
  if (origin === "dotenv") return undefined;
  return isMacro ? "macro" : "export";
}

/** Hands down a replaced value. */
function keep({ nest, kept }: Recorder, { name, kind, file }: Source, text?: string): void {
  if (text === undefined) return;
  const start = `MAKEENV_OLD_${nest.runs.length}_${kept.length}_`;
  const variable = isLost(text) ? undefined : nameOwnVariable(start, name);
  if (variable) nest.changes.set(variable, text);
  kept.push({ name, kind, file, variable });
}

/** Whether a line has read a name's inherited value, or a profile has replaced it. */
function needsInherited({ run, reads, readAbove }: Recorder, name: string): boolean {
  const first = run.histories.get(name)?.changes.at(0);
  if (!first || first.variable.keptBy || name === PROFILE || readAbove.has(name)) return true;
  // After a macro that only make can know, a line still gets the earlier value.
  if (first.variable.shadowed ? reads.has(name) : reads.get(name)?.has(0)) return true;
  return first.at.kind !== "dotenv" && run.chosenBy.has(first.at.file);
}

/** Whether a line has read what make has worked out for an outer macro. No replay gives that back. */
function readsOuterMacro(run: Run, name: string): boolean {
  const { macros } = run.parent;
  const isWorkedOut = macros.has(name) && (macros.get(name)?.includes("$") ?? true);
  return isWorkedOut && run.uses.some((use) => use.name === name);
}

/** Keeps what one file gave and another replaced, for a replay that cannot read the first. */
function keepReplaced(recorder: Recorder, name: string, changes: readonly Change[]): void {
  const { run, files, indexes, reads } = recorder;
  changes.forEach(({ at, variable }, index) => {
    const next = changes.at(index + 1)?.at;
    if (!next || next.file === at.file || (variable.text?.length ?? 0) > MAX_VARIABLE) return;
    const file = indexes.get(at.file);
    const mayBeLeftOut = next.kind === "dotenv" || run.chosenBy.has(next.file);
    const isNeeded =
      (mayBeLeftOut && files.at(file ?? 0)?.isStream) || reads.get(name)?.has(index + 1);
    const kind = kindOf(variable, variable.origin === "macro");
    if (isNeeded) keep(recorder, { name, kind, file }, variable.text);
  });
}

function countMoreWords(text: string | undefined): number | undefined {
  return (splitWords(text).length - 1) / 2 || undefined;
}

/** Records a name that a typed macro has replaced. That holds in every run beneath. */
function recordTyped(run: Run, name: string): Given {
  const { text } = resolve(run, name);
  if (text === undefined || text.includes("$")) return { name, sum: UP_TO_MAKE };
  return { name, sum: sumOf(run.system, name, text), more: countMoreWords(text) };
}

/** Records a name whose variable is this `text`, and whose macro's `words` have this checksum. */
function recordValue(recorder: Recorder, name: string, text?: string, words?: string): Given {
  const { run, indexes } = recorder;
  const variable = lookUp(run, name);
  const isAsWritten = text?.includes("$") && text === textForMacro(variable);
  const isUpToMake = words !== undefined && (isAsWritten || variable.shadowed);
  const known = isUpToMake ? undefined : text;
  const hasYielded = variable.origin === "dotenv" && run.parent.yields?.(name);
  const inherited = hasYielded ? undefined : inherit(run, name).text;
  const isSame = known === inherited;
  const isNeeded =
    isTyped(run, name) || readsOuterMacro(run, name) || (!isSame && needsInherited(recorder, name));
  if (isNeeded) keep(recorder, { name }, inherited);
  const changes = run.histories.get(name)?.changes ?? [];
  keepReplaced(recorder, name, changes);
  const source = changes.at(-1)?.variable ?? variable;
  const sum = known === undefined ? UP_TO_MAKE : sumOf(run.system, name, known);
  const sumBefore = (earlier: string): string => (isSame ? sum : sumOf(run.system, name, earlier));
  return {
    name,
    kind: kindOf(source, words !== undefined),
    file: indexes.get(source.at?.file),
    sum,
    more: countMoreWords(known),
    before: inherited === undefined ? undefined : sumBefore(inherited),
    words,
    refers: (words !== undefined && !variable.plain) || undefined,
    hasDollar: known?.includes("$") || undefined,
    isReplaced: run.parent.isReplaced?.(name) || undefined,
  };
}

/** Records the variables that a run has set, and those that it has only looked at or was typed. */
function recordValues(recorder: Recorder, exported: Changes): Given[] {
  const { run } = recorder;
  const macros = sumMacros(run);
  const { get } = overlay(run.system, exported);
  const names = new Set([...exported.keys(), ...macros.keys()]);
  for (const name of [...run.variables.keys(), ...run.typed.keys()]) {
    const isThere = isTyped(run, name) || (get(name) !== undefined && !run.parent.yields?.(name));
    if (isThere && !isTakenAsFound(name)) names.add(name);
  }
  names.delete("MAKEENV_FILE");
  names.delete("PWD");
  return Array.from(names, (name) =>
    isReplacedByTyped(run, name)
      ? recordTyped(run, name)
      : recordValue(recorder, name, get(name), macros.get(name)),
  );
}

/** The typed += and ?= of the names that no typed macro has replaced. */
function listTypedAdditions(run: Run): Assignment[] {
  const changesNothing = ({ name, operator }: Assignment): boolean =>
    operator === "?=" && isAmongArguments(lookUp(run, name));
  const additions: Assignment[] = [];
  for (const [name, macros] of run.typed) {
    if (!isReplacedByTyped(run, name) && !macros.every(changesNothing)) additions.push(...macros);
  }
  return additions;
}

/** The names that these records have found in the environment, or have put there. */
function namesInRecords(records: readonly RunRecord[]): Set<string> {
  const names = new Set<string>();
  for (const { inherited, values } of records) {
    for (const name of inherited.split(" ")) names.add(name);
    for (const { name } of values) names.add(name);
  }
  return names;
}

function listInherited({ host, records }: Nest): string {
  const known = namesInRecords(records);
  const isNew = (name: string): boolean => !known.has(name) && !looksLikeSetting(name);
  return host.listVariables().filter(isNew).join(" ");
}

/** Records a run that has `exported` these variables. If it is a `replay`, that knows the rest. */
function recordRun(nest: Nest, run: Run, exported: Changes, replay?: Replay): RunRecord {
  const { directory, base, list, elsewhere, below, ids, opened } = run.project;
  const wasStream = (path: string): boolean =>
    replay?.recalled.get(path)?.isStream ?? isStream(path, nest.host);
  // A pipe is used up even if only an earlier round has read it.
  const paths = [...opened].filter((path) => run.files.includes(path) || wasStream(path));
  const indexes = new Map<string | undefined, number>(paths.map((path, index) => [path, index]));
  const files = paths.map((path) => ({
    path: fullPath(nest, path),
    ids: replay?.recalled.get(path)?.ids ?? fileIds(path, nest.host),
    isStream: wasStream(path),
    listedIn: indexes.get(run.listings.get(path)?.list?.file),
  }));
  const readAbove = new Set(nest.runs.flatMap(({ uses }) => uses.map(({ name }) => name)));
  const recorder = { nest, run, files, indexes, reads: findReads(run), readAbove, kept: [] };
  const values = recordValues(recorder, exported);
  return {
    directory: fullPath(nest, directory),
    base: base && fullPath(nest, base),
    list: list?.directory ? { ...list, directory: fullPath(nest, list.directory) } : list,
    elsewhere,
    below: below && fullPath(nest, below),
    ids,
    dialect: DIALECT_NAMES.find((name) => DIALECTS[name] === run.syntax.dialect),
    inherited: replay?.record.inherited ?? listInherited(nest),
    typed: [...run.typed.keys()].filter((name) => isReplacedByTyped(run, name)),
    additions: listTypedAdditions(run),
    files,
    values,
    kept: recorder.kept,
    causes: sumCauses(run, values),
  };
}

// -- Undoing a run

/** What undoing needs to know, besides a record and the variables as that run has left them. */
type Surroundings = Pick<Arrival, "host" | "macros" | "ofMakefiles">;

/** A given value, and what a makefile has put before and after it, as by "PATH := bin:$(PATH)". */
type Addition = {
  readonly start: string;
  readonly value: string | undefined;
  readonly end: string;
};

/** What has become of a value since a run gave it. `text` is the whole variable as it is now. */
type Fate = Addition & {
  readonly given: Given;
  readonly text: string | undefined;
  readonly state: "intact" | "makefile's" | "unset" | "replaced" | "added to";
};

/** Whether a text is made of these pieces. A missing piece stands for any text. */
function fitsPieces(text: string, pieces: readonly (string | undefined)[]): boolean {
  const [first = "", ...others] = pieces
    .map((piece) => piece ?? "\0")
    .join("")
    .split("\0");
  const last = others.pop();
  if (last === undefined) return text === first;
  let done = first.length;
  for (const part of others) {
    const start = text.indexOf(part, done);
    if (start < 0) return false;
    done = start + part.length;
  }
  return text.startsWith(first) && text.slice(done).endsWith(last);
}

/** Whether a variable is a macro of the files, in whatever way make has exported that. */
function isExportedMacro(around: Surroundings, { name, refers }: Given, text: string): boolean {
  const { host, macros } = around;
  const macro = macros.get(name);
  // bmake and pdpmake leave its references as they are, and GNU make expands them.
  if (text.includes("$") && macro?.sum === UP_TO_MAKE) return true;
  if (!macro) return false;
  if (macro.text === undefined) return refers === true && !isMakefiles(around, name, text);
  const expandOnce = (piece: string): string | undefined => {
    if (!isReference(piece)) return piece === "$$" ? "$" : piece;
    const value = host.get(plainName(piece) ?? "");
    return value?.includes("$") ? undefined : value;
  };
  return fitsPieces(text, splitMakeText(macro.text).map(expandOnce));
}

/** Finds a given value among the whole words of its variable. */
function findAmongWords(host: System, given: Given, text: string): Addition | undefined {
  const { name, sum, more = 0 } = given;
  const parts = splitWords(text);
  const isList = isColonList(name, makeLiteral("shell", text));
  for (let first = 0, last = 2 * more; last < parts.length; first += 2, last += 2) {
    const value = parts.slice(first, last + 1).join("");
    if (value === "" || sumOf(host, name, value) !== sum) continue;
    const start = parts.slice(0, first).join("");
    const end = parts.slice(last + 1).join("");
    // db:5433 is no addition to db.
    const meetsColon = start.endsWith(":") || end.startsWith(":");
    if (!meetsColon || isList || value.startsWith("/")) return { start, value, end };
  }
  return undefined;
}

/** To an empty value, adding and replacing come to the same. This is what adding looks like. */
function looksAdded(around: Surroundings, { name, kind }: Given, text: string): boolean {
  const BLANK_OR_FLAG = /^[ -]| $/;
  return BLANK_OR_FLAG.test(text) || (kind === "export" && isMakefiles(around, name, text));
}

function findGiven(around: Surroundings, given: Given, text: string): Addition | undefined {
  const { host } = around;
  const { name, sum } = given;
  const isSame = sum === UP_TO_MAKE || sum === sumOf(host, name, text);
  if (isSame || isExportedMacro(around, given, text)) return { start: "", value: text, end: "" };
  if (sum !== sumOf(host, name, "")) return findAmongWords(host, given, text);
  const end = ` ${trimBlanks(text)}`;
  return looksAdded(around, given, text) ? { start: "", value: "", end } : undefined;
}

function findFate(around: Surroundings, record: RunRecord, given: Given, text?: string): Fate {
  const whole = { start: "", value: text, end: "", given, text };
  const isAddedTo = record.additions.some(({ name }) => name === given.name);
  if (isAddedTo) return { ...whole, state: "added to" };
  if (text === undefined) return { ...whole, state: "unset" };
  const found = findGiven(around, given, text);
  if (found) return { ...found, given, text, state: "intact" };
  return { ...whole, state: isMakefiles(around, given.name, text) ? "makefile's" : "replaced" };
}

/** The value that has this checksum, if it is empty or has chosen files, or else a stand-in. */
function recallValue(host: System, name: string, sum: string): string {
  const candidates = ["", host.get(nameOfChosen(name)) ?? ""];
  return candidates.find((text) => sumOf(host, name, text) === sum) ?? makeStandIn(name, sum);
}

/** What the files are to see for a name. `kept` is its earlier value, if that was handed down. */
function findEarlierValue(host: System, fate: Fate, kept: string | undefined): string | undefined {
  const { name, sum, before } = fate.given;
  if (fate.state === "replaced") return fate.text;
  if (before === undefined) return undefined;
  if (kept !== undefined) return kept;
  return fate.state === "intact" && before === sum ? fate.value : recallValue(host, name, before);
}

type Undoing = { readonly changes: Changes; readonly fates: ReadonlyMap<string, Fate> };

/** The changes that give each name what it had before a run. `get` has the variables after it. */
export function undoRun(record: RunRecord, get: Lookup, around: Surroundings): Undoing {
  const changes: Changes = new Map();
  const inherited = new Map<string, string | undefined>();
  for (const { name, file, variable } of record.kept) {
    if (!variable) continue;
    if (file === undefined) inherited.set(name, get(variable));
    changes.set(variable, undefined);
  }
  const fates = new Map<string, Fate>();
  for (const given of record.values) {
    const { name } = given;
    const fate = findFate(around, record, given, get(name));
    fates.set(name, fate);
    if (record.typed.includes(name)) continue;
    changes.set(name, findEarlierValue(around.host, fate, inherited.get(name)));
  }
  return { changes, fates };
}

// -- Evaluating a run's files again

/** A run that has been undone. Its record has the list that it is to load now. */
type Replay = {
  readonly nest: Nest;
  readonly record: RunRecord;
  readonly fates: ReadonlyMap<string, Fate>;
  readonly hasNewList: boolean;
  readonly recalled: Map<string, FileRecord>;
};

/** What the file of this index gave, with the dotenv files that it lists. */
function listLastingValues({ nest, record, fates }: Replay, index: number): LastingValue[] {
  const { host, macros } = nest;
  const values: LastingValue[] = [];
  const add = ({ name, kind = "dotenv", file }: Source, text: string | undefined): void => {
    if (file === undefined || text === undefined) return;
    const isOwn = file === index || record.files.at(file)?.listedIn === index;
    if (isOwn) values.push({ name, kind, text });
  };
  for (const kept of record.kept) {
    add(kept, kept.variable ? host.get(kept.variable) : makeStandIn(kept.name, NEVER_SEEN));
  }
  for (const [name, { given, text, value, state }] of fates) {
    const isThere = state === "intact" || state === "replaced";
    const lasting = isThere ? value : recallValue(host, name, given.sum);
    // An inner run may have replaced the macro in MAKEFLAGS.
    const inFlags = text === host.get(name) ? macros.get(name)?.text : undefined;
    const asMacro = inFlags ?? (lasting && doubleDollars(lasting, "macro"));
    add(given, given.kind === "macro" ? asMacro : lasting);
  }
  return values;
}

/** The record of the file that a path stands for, if that cannot be read again. */
function findUnreadable(
  { nest, record, hasNewList }: Replay,
  path: string,
  read: () => unknown,
): FileRecord | undefined {
  const atPath = record.files.find((file) => file.path === path);
  if (!nest.host.isPipe(path)) {
    return atPath?.isStream || unlessItFails(read) === undefined ? atPath : undefined;
  }
  const own = [pipeId(path, nest.host), nest.host.identify(path)];
  const samePipe = record.files.find(({ ids }) => own.includes(ids.at(0) ?? ""));
  // A new pipe is for make, unless the recipe lists it. Under -j, make gives recipes an empty one.
  return samePipe ?? (hasNewList && read() ? undefined : atPath);
}

function openAgain(replay: Replay): Project {
  const { nest, record, recalled } = replay;
  const read = makeReader(nest.args, nest.host, record.below);
  const recall: Project["recall"] = (path, kind) => {
    const file = findUnreadable(replay, path, () => read(path, kind));
    if (file) recalled.set(path, file);
    return file && listLastingValues(replay, record.files.indexOf(file));
  };
  return { ...record, read, recall, opened: new Set() };
}

/** Whether a macro in MAKEFLAGS is the value before or after a typed += or ?=, and no new one. */
function isResultOf({ nest, fates }: Replay, addition: Assignment, macro: Assignment): boolean {
  const { name, value } = addition;
  const endsInIt = value.includes("$") || trimBlanks(macro.value).endsWith(trimBlanks(value));
  const isOldValue = sumOf(nest.host, name, macro.value) === fates.get(name)?.given.sum;
  return endsInIt || isOldValue;
}

/** The value of a typed macro that has been kept out of MAKEFLAGS. make has still exported it. */
function findWithheldValue({ nest, fates }: Replay, name: string): string | undefined {
  const fate = fates.get(name);
  if (!fate) return nest.system.get(name);
  if (fate.state === "intact" || fate.state === "replaced") return fate.value;
  return recallValue(nest.host, name, fate.given.sum);
}

/** The macros that were typed above this run, in the form that the recorded one has had them. */
function listTypedAbove(replay: Replay): Assignment[] {
  const { nest, record } = replay;
  const typed = Map.groupBy(nest.parent.typed, ({ name }) => name);
  for (const [name, additions] of Map.groupBy(record.additions, (macro) => macro.name)) {
    const macro = typed.get(name)?.at(-1);
    const last = additions.at(-1);
    if (!macro || (last && isResultOf(replay, last, macro))) typed.set(name, additions);
  }
  for (const name of record.typed) {
    const text = typed.has(name) ? undefined : findWithheldValue(replay, name);
    if (text === undefined) continue;
    typed.set(name, [{ name, operator: "=", value: doubleDollars(text, "shell") }]);
  }
  return [...typed.values()].flat();
}

/**
 * A new stage's files may use names that the record lacks. They are to find those as they were
 * when the project was first read, and not as a makefile has left them since.
 */
function viewUnrecorded({ nest, record, fates }: Replay): Pick<Parent, "yields"> & { get: Lookup } {
  const known = once(() => namesInRecords([...nest.records, { ...record, values: [] }]));
  const isUnrecorded = (name: string): boolean =>
    !fates.has(name) && !isTakenAsFound(name) && name !== "PATH";
  const get: Lookup = (name) => {
    const text = nest.system.get(name);
    const isAltered = isUnrecorded(name) && (text === undefined || isMakefiles(nest, name, text));
    if (!isAltered) return text;
    if (!known().has(name)) return undefined;
    // For a service, what a makefile above it has done counts as the shell's.
    return nest.records.length === 0 ? makeStandIn(name, NEVER_SEEN) : text;
  };
  const yields = (name: string): boolean =>
    !nest.knowsAllOfMakefiles && isUnrecorded(name) && !known().has(name);
  return { get, yields };
}

function evaluateAgain(replay: Replay): Run {
  const { nest, record, fates } = replay;
  const { directory, base, list } = record;
  const settings: Changes = new Map([
    ["MAKEENV_FILE", base === joinPath(directory, ".makeenv") ? undefined : base],
    ["MAKEENV_DIALECT", record.dialect],
    [DOTENV, list?.text],
  ]);
  if (fates.get(PROFILE)?.state === "added to") settings.set(PROFILE, nest.changes.get(PROFILE));
  const { get, yields } = viewUnrecorded(replay);
  const system = overlay({ ...nest.system, get }, settings);
  const isReplaced = (name: string): boolean => {
    const fate = record.typed.includes(name) ? undefined : fates.get(name);
    return fate?.state === "replaced" || fate?.given.isReplaced === true;
  };
  const parent = { ...nest.parent, typed: listTypedAbove(replay), isReplaced, yields };
  const { run } = evaluateInRounds({ args: nest.args, system, project: openAgain(replay), parent });
  for (const { name } of run.missing) refuseLost(name);
  for (const name of run.profiles ?? []) refuseLost(name);
  dropBeatenMacros(run);
  return run;
}

// -- Comparing a replay with its record

/** A replayed run, with its variables and its new record. */
type Result = { readonly run: Run; readonly exported: Changes; readonly record: RunRecord };

/** A new file's "export PATH += x" adds to the makefile's value, if the shell's was never seen. */
function addToPresentValues({ nest, fates }: Replay, exported: Changes): void {
  for (const [name, text] of exported) {
    if (fates.has(name) || !isLost(text)) continue;
    const present = nest.system.get(name) ?? "";
    exported.set(name, text?.split(makeStandIn(name, NEVER_SEEN)).join(present));
  }
}

/** The names whose values are built from any of these other names. */
function findBuiltFrom(run: Run, names: readonly string[]): Set<string> {
  const pairs = [...findInputs([run])].flatMap(([name, inputs]) =>
    inputs.filter((input) => input !== name).map((input) => ({ name, input })),
  );
  const byInput = Map.groupBy(pairs, ({ input }) => input);
  const takers = (input: string): string[] => byInput.get(input)?.map(({ name }) => name) ?? [];
  return reachable(names.flatMap(takers), takers);
}

/** The names whose causes, or whose inputs' causes, are not those of the old record. */
function findChangedNames(old: RunRecord, { run, record }: Result): Set<string> {
  const before = new Map(old.causes);
  const now = new Map(record.causes);
  const differing = [...before.keys(), ...now.keys()].filter(
    (name) => before.get(name) !== now.get(name),
  );
  const addedTo = run.typedHere
    .map(({ name }) => name)
    .filter((name) => !isReplacedByTyped(run, name));
  return new Set([...differing, ...findBuiltFrom(run, differing.concat(addedTo))]);
}

/** make has already joined a typed += to the old value, so that cannot change any more. */
function checkAdditions({ record: old, fates }: Replay, result: Result): void {
  if (old.additions.length === 0) return;
  const changed = findChangedNames(old, result);
  for (const { name, operator } of old.additions) {
    const before = fates.get(name)?.given;
    const now = result.record.values.find((given) => given.name === name);
    const isSame = before && (before.words ?? before.sum) === (now?.words ?? now?.sum);
    if (isSame || !changed.has(name) || isReplacedByTyped(result.run, name)) continue;
    refuseNested(
      undefined,
      `a typed ${operator} has built on ${name}, which this run would change`,
    );
  }
}

/** Takes what is built from a lost value as it was recorded, if nothing else in it has changed. */
function takeOverUnchanged({ record: old, fates }: Replay, result: Result): Result {
  const { run, exported, record } = result;
  const isLostName = (name: string): boolean =>
    isLost(inherit(run, name).text) || isLost(resolve(run, name).text);
  const lost = [...run.variables.keys()].filter(isLostName);
  if (lost.length === 0) return result;
  const changed = findChangedNames(old, result);
  const builtFromLost = findBuiltFrom(run, lost);
  const values = record.values.map((given): Given => {
    const { name } = given;
    const earlier = fates.get(name)?.given;
    const needsLost = given.words
      ? isLostName(name) || builtFromLost.has(name)
      : isLost(exported.get(name));
    if (!earlier || !needsLost || isTyped(run, name) || changed.has(name)) return given;
    exported.set(name, makeStandIn(name, earlier.sum));
    const { sum, more, words, hasDollar } = earlier;
    return { ...given, sum, more, words, hasDollar };
  });
  return { run, exported, record: { ...record, values } };
}

// -- Redoing a run

/** Notes that the files now give other words for a macro, or none. */
function noteChangedMacro({ macros, old }: Nest, run: Run, name: string): void {
  const macro = macros.get(name);
  if (macro) {
    if (macro.state !== "withheld") macro.state = "changed";
    return;
  }
  // A new one goes the way of the others, unless only make can give it a value.
  const areWithheld =
    old.macros.length > 0 && old.macros.every(([other]) => macros.get(other)?.state === "withheld");
  const state = areWithheld && lookUp(run, name).text !== undefined ? "withheld" : "changed";
  macros.set(name, { state, sum: UP_TO_MAKE, text: undefined });
}

/** Puts what makefiles have added round a new value. */
function restoreAdditions({ given, start, end }: Fate, text?: string): string | undefined {
  // Each make would add to MAKE again.
  if (given.name === "MAKE" || start + end === "") return text;
  if (text) return start + text + end;
  return start ? start.slice(0, -1) + end : end.slice(1);
}

/** The variable of a macro that make is to work out anew. Until it has, that holds `text`. */
function redoUpToMake(nest: Nest, run: Run, fate: Fate, text?: string): string | undefined {
  const { name, before } = fate.given;
  const isWithheld = nest.macros.get(name)?.state === "withheld";
  const holdsResult = fate.text !== undefined && sumOf(nest.host, name, fate.text) !== before;
  const needsMake = lookUp(run, name).text === undefined;
  if (isWithheld && holdsResult && needsMake) return makeStandIn(name, NEVER_SEEN);
  return isLost(text) ? undefined : text;
}

/** Whether a makefile's value starts or ends with the given one, as "$(abspath $(D))" does. */
function mayBuildOnGiven({ host }: Nest, { given, text = "" }: Fate): boolean {
  const LONGEST = 1000;
  const isGiven = (part: string): boolean => sumOf(host, given.name, part) === given.sum;
  for (let length = 1; length <= Math.min(text.length, LONGEST); length++) {
    if (isGiven(text.slice(0, length)) || isGiven(text.slice(-length))) return true;
  }
  return given.hasDollar === true;
}

/** A variable that a makefile has set, where the files now give another `text` than before. */
function redoMakefiles(nest: Nest, run: Run, fate: Fate, text?: string): string | undefined {
  const isAtHome = run.project.directory === fullPath(nest, ".");
  // The project's makefile is about to set it again, perhaps from the files' value.
  if (isAtHome && !run.typedItems.some(is("makefile", "directory")) && !isLost(text)) return text;
  const isOwn = nest.parent.macros.has(fate.given.name) || !mayBuildOnGiven(nest, fate);
  return isOwn ? fate.text : makeStandIn(fate.given.name, NEVER_SEEN);
}

/** A variable that makefiles have at most added to, where the files give what they gave before. */
function redoUnchanged(run: Run, fate: Fate, text: string | undefined): string | undefined {
  const { words, sum } = fate.given;
  // The runs further in need the value of a macro that bmake or pdpmake has exported as written.
  const isAsWritten = words && fate.text?.includes("$") && run.syntax.dialect !== DIALECTS.gnu;
  return isAsWritten && sum !== UP_TO_MAKE && !isLost(text) ? text : fate.text;
}

/** What a variable is to be, now that the files have come to this `text`, which is `given`. */
function redoValue(
  nest: Nest,
  run: Run,
  fate: Fate,
  text?: string,
  given?: Given,
): string | undefined {
  const { name, sum, words } = fate.given;
  const newSum = given?.sum ?? (text === undefined ? undefined : sumOf(nest.host, name, text));
  const isSame = newSum === sum && given?.words === words;
  switch (fate.state) {
    case "intact":
      if (isSame && !isLost(fate.text)) return redoUnchanged(run, fate, text);
      if (newSum === UP_TO_MAKE) return redoUpToMake(nest, run, fate, text);
      return restoreAdditions(fate, text);
    case "makefile's":
      return isSame ? fate.text : redoMakefiles(nest, run, fate, text);
    case "unset":
      return undefined;
    case "replaced":
      // A macro beats the recipe's variable.
      return nest.parent.macros.has(name) && !isLost(text) ? text : fate.text;
    case "added to": {
      // Within an older GNU make's $(shell), make has not added the typed profiles.
      const lacksProfiles = name === PROFILE && sumOf(nest.host, name, fate.text ?? "") === sum;
      return lacksProfiles ? text : fate.text;
    }
  }
}

/** What a name's variable is to be after a replay. */
function redoName(replay: Replay, result: Result, name: string, given?: Given): string | undefined {
  const { nest, fates } = replay;
  const { run, exported } = result;
  const fate = fates.get(name);
  const present = nest.system.get(name);
  const text = exported.has(name) ? exported.get(name) : present;
  if (isReplacedByTyped(run, name)) {
    if (isTypedHere(run, name)) return isLost(text) ? undefined : text;
    return fate ? fate.text : present;
  }
  if (fate) return redoValue(nest, run, fate, text, given);
  const wasUnexported = present === undefined && isLost(run.system.get(name));
  return wasUnexported ? undefined : text;
}

/** Notes what the runs further in are to find for a name that a replay has set. */
function passOn(nest: Nest, { run, record }: Result, { name, sum }: Given, fate?: Fate): void {
  const { parent, macros } = nest;
  const variable = lookUp(run, name);
  const text = nest.system.get(name);
  const isFromDotenv = variable.origin === "dotenv" && sumOf(run.system, name, text ?? "") === sum;
  const inherited = isFromDotenv ? makeLiteral("dotenv", text) : makeInherited(name, text);
  inherited.secret ||= variable.secret;
  inherited.dollarIsText ||= variable.dollarIsText;
  const isPending = macros.get(name)?.state === "changed" || isLost(fate?.text);
  const unknown = { ...makeMacro(undefined, undefined, variable.flavor), shadowed: inherited };
  parent.variables.set(name, variable.text === undefined && isPending ? unknown : inherited);
  const source = record.files.find(({ path }) => isFromDotenv && path === variable.at?.file);
  parent.sources.set(name, source?.ids.at(0));
}

/** Brings the variables and the macros up to date with a replay. */
function redoRun(replay: Replay, result: Result): void {
  const { nest, fates } = replay;
  const { parent, macros } = nest;
  const { run, exported, record } = result;
  const values = new Map(record.values.map((given) => [given.name, given]));
  for (const name of new Set([...fates.keys(), ...values.keys()])) {
    const fate = fates.get(name);
    const given = values.get(name);
    if (fate?.given.words !== given?.words) noteChangedMacro(nest, run, name);
    const reachesMake = given?.words && macros.get(name)?.state !== "withheld";
    if (reachesMake) parent.macros.set(name, lookUp(run, name).text);
    const present = nest.system.get(name);
    const text = redoName(replay, result, name, given);
    if (text !== present) nest.changes.set(name, text);
    if (given && (exported.has(name) || given.words)) {
      passOn(nest, result, given, fate);
    } else if (text !== present) {
      parent.variables.delete(name);
      parent.sources.delete(name);
    }
  }
}

function replayRun(replay: Replay): Result {
  const run = evaluateAgain(replay);
  const exported = exportTable(run);
  addToPresentValues(replay, exported);
  const evaluated = { run, exported, record: recordRun(replay.nest, run, exported, replay) };
  checkAdditions(replay, evaluated);
  const result = takeOverUnchanged(replay, evaluated);
  redoRun(replay, result);
  return result;
}

/** Makes a replayed run one of those that the next is nested in. */
function enterRun({ parent, runs, records }: Nest, { run, record }: Result): void {
  if (parent.make && run.histories.has("MAKE")) parent.make = setting(run, "MAKE");
  for (const id of record.files.flatMap(({ ids }) => ids)) parent.dotenvFiles.add(id);
  runs.push(run);
  records.push(record);
}

// -- From the environment to this run's own Start

/** One that is damaged, or from another release, counts as none. */
function readRecord(system: System): NestRecord | undefined {
  const { get } = system;
  let text = "";
  for (let index = 0; get(nameOfPiece(index)); index++) text += get(nameOfPiece(index));
  const json = text.slice(text.indexOf(" ") + 1);
  if (json === "" || !text.startsWith(`${digest(system, VERSION + json)} `)) return undefined;
  const record: NestRecord = JSON.parse(json);
  const isThere = ({ variable }: Kept): boolean => !variable || get(variable) !== undefined;
  return record.runs.every(({ kept }) => kept.every(isThere)) ? record : undefined;
}

function listTypedSettings(args: readonly string[], { get }: System): Assignment[] {
  const macros = args.some(looksLikeSetting) ? typedMacrosIn(classify(args, guessSyntax(get))) : [];
  return macros.filter(({ name }) => looksLikeSetting(name));
}

function toChanges(macros: readonly Assignment[]): Changes {
  return new Map(macros.map(({ name, value }) => [name, value]));
}

/** The arguments, with any list of dotenv files that a recipe has given as a variable. */
function addRecipesList(args: readonly string[], host: System, old: NestRecord): readonly string[] {
  // A typed list replaces the others, so make must not add it to one.
  const ADDS_TO_LIST = /^MAKEENV_DOTENV[+?]=/;
  if (listTypedSettings(args, host).some(({ name }) => name === DOTENV)) {
    return args.map((word) => word.replace(ADDS_TO_LIST, `${DOTENV}=`));
  }
  const text = old.runs.length > 0 ? host.get(DOTENV) : undefined;
  const isNew = text !== undefined && trimBlanks(text) !== (old.list && trimBlanks(old.list));
  return isNew ? args.concat(`${DOTENV}=${text}`) : args;
}

/** Sorts the macros in MAKEFLAGS into those of the files and those that were typed. */
function sortMacros(host: System, old: NestRecord): [Map<string, Macro>, Assignment[]] {
  const macros = new Map<string, Macro>();
  for (const [name, sum] of old.macros)
    macros.set(name, { state: "withheld", sum, text: undefined });
  const typed: Assignment[] = [];
  const flags = hasParent(host) ? host.get("MAKEFLAGS") : undefined;
  const inFlags = readFlagMacros(flags, old.make?.isGnu === true);
  // Of two words for one name, the last counts.
  const last = toChanges(inFlags);
  for (const macro of inFlags) {
    const { name } = macro;
    const text = last.get(name) ?? "";
    const sum = macros.get(name)?.sum;
    if (sum && (sum === UP_TO_MAKE || sum === sumOf(host, name, text))) {
      macros.set(name, { state: "handed down", sum, text });
    } else if (!name.startsWith(HIDDEN_TEXT)) {
      macros.delete(name);
      typed.push(macro);
    }
  }
  return [macros, typed];
}

/** In MAKEENV_SET, this says that the list is whole. */
const WHOLE_LIST = ".";

/** The words of MAKEENV_SET that still hold. Each is a name, or for a chooser, like STAGE=2. */
function listSetByMakefiles({ get }: System): string[] {
  return splitAtBlanks(get("MAKEENV_SET") ?? "").filter((word) => {
    const [name = "", ...rest] = word.split("=");
    const text = get(name);
    const firstWord = splitAtBlanks(text ?? "").at(0) ?? "";
    return text !== undefined && (rest.length === 0 || rest.join("=") === firstWord);
  });
}

function findMakefileValues(host: System, old: NestRecord): Arrival["ofMakefiles"] {
  const values = new Map(old.ofMakefiles.sums.map(([name, sum]) => [sum, name]));
  for (const word of old.runs.length > 0 ? listSetByMakefiles(host) : []) {
    const [name = ""] = word.split("=");
    values.set(sumOf(host, name, host.get(name) ?? ""), name);
  }
  return values;
}

/** `link` is the name of the link, if this run was started through it. */
function startNest(typedArgs: readonly string[], host: System, link: string | undefined): Nest {
  // A typed += adds to the files' profiles, as it does to any other macro.
  const replacesSetting = (macro: Assignment): boolean => macro.name !== PROFILE || replaces(macro);
  const settings = toChanges(listTypedSettings(typedArgs, host).filter(replacesSetting));
  const changes: Changes = new Map();
  const system = overlay(overlay(host, changes), settings);
  const whyNone = whyNoFiles(typedArgs, system);
  const old = (whyNone ? undefined : readRecord(host)) ?? NO_RECORD;
  const hasFiles = old.runs.length > 0;
  const isStray = link && !hasFiles && host.get("MAKEENV_ORIGINS") !== TOO_LARGE;
  const [macros, typed] = sortMacros(host, old);
  // Profiles that were typed further up beat a recipe's "MAKEENV_PROFILE=ci $(MAKE)".
  const profiles = typed.findLast(({ name, value }) => name === PROFILE && !value.includes("$"));
  if (profiles && !settings.has(PROFILE)) settings.set(PROFILE, profiles.value);
  const hasWholeList = !hasFiles || isAmong(WHOLE_LIST, host.get("MAKEENV_SET") ?? "");
  return {
    args: addRecipesList(typedArgs, host, old),
    host,
    old,
    reason: whyNone ?? (isStray ? "the link was run outside a build" : undefined),
    macros,
    ofMakefiles: findMakefileValues(host, old),
    knowsAllOfMakefiles: old.ofMakefiles.areAll && hasWholeList,
    system,
    changes,
    parent: {
      typed,
      macros: new Map(),
      variables: new Map(),
      dotenvFiles: new Set(),
      sources: new Map(),
      hasFiles,
      make: link,
    },
    runs: [],
    records: [],
  };
}

function findOwnProject({ args, system, old, reason }: Nest): Project {
  const recorded = old.runs.flatMap(({ ids = [] }) => ids);
  const readAbove = new Set(splitAtCommas(system.get("MAKEENV_NESTED")).concat(recorded));
  const settings = toChanges(listTypedSettings(args, system));
  return findProject({ args, system: overlay(system, settings), readAbove, reason });
}

/** How many of the runs above still count. A run that returns to a project leaves those beneath. */
function countRunsToReplay(nest: Nest): number {
  const { runs } = nest.old;
  if (runs.length < 2) return runs.length;
  const { readAs = "" } = findOwnProject(nest);
  const level = runs.findLastIndex(({ ids }) => ids?.includes(readAs));
  return level < 0 ? runs.length : level + 1;
}

/** The list that is given to this very run, if any, and the level of the project that it is for. */
function findNewList(nest: Nest, runs: readonly RunRecord[]): [number, GivenList] | undefined {
  const { args, system, parent } = nest;
  const text = system.get(DOTENV);
  if (text === undefined || nest.reason) return undefined;
  const isTypedHere = listTypedSettings(args, system).some(({ name }) => name === DOTENV);
  if (!isTypedHere && parent.hasFiles) return undefined;
  const isTyped = isTypedHere || parent.typed.some(({ name }) => name === DOTENV);
  const { base, directory } = findOwnProject(nest);
  if (base || runs.length === 0) return [runs.length, { text, isTyped, directory }];
  return [runs.length - 1, { text, isTyped, directory: fullPath(nest, directory) }];
}

/** Has a project count as unread, so that a later run which goes there reads it again. */
function forgetProject({ system, changes }: Nest, { ids = [] }: RunRecord): void {
  const isOfProject = (id: string): boolean =>
    ids.some((own) => id === own || id.startsWith(`${own}.`));
  const others = splitAtCommas(system.get("MAKEENV_NESTED")).filter((id) => !isOfProject(id));
  changes.set("MAKEENV_NESTED", others.join());
}

/** Replays the runs above, and gives what this run's own files then start from. */
function replayRuns(nest: Nest): Start {
  const { args, system, parent, old } = nest;
  const count = countRunsToReplay(nest);
  const lists = old.runs.slice(0, count).map(({ list }) => list);
  const [newLevel, newList] = findNewList(nest, old.runs.slice(0, count)) ?? [];
  if (newLevel !== undefined) lists.splice(newLevel, lists.length, newList);
  // A project further in than the one that a list is for knows of it, but does not load it.
  const outer = lists.at(-1);
  const ownList = lists.length > count ? outer : outer && { ...outer, directory: undefined };
  const undone = old.runs.toReversed().map((record) => {
    const { changes, fates } = undoRun(record, system.get, nest);
    for (const [name, text] of changes) nest.changes.set(name, text);
    return fates;
  });
  old.runs.forEach((earlier, level) => {
    // A project that is left is replayed as one with no files.
    const isLeft = level >= count;
    const base = isLeft ? undefined : earlier.base;
    const record = { ...earlier, base, list: isLeft ? undefined : lists.at(level) };
    const fates = undone.pop() ?? new Map<string, Fate>();
    const hasNewList = level === newLevel;
    const result = replayRun({ nest, record, fates, hasNewList, recalled: new Map() });
    if (isLeft) forgetProject(nest, earlier);
    else enterRun(nest, result);
  });
  const project = { ...findOwnProject(nest), list: ownList };
  const { destination } = project;
  return { args, project, parent, system: destination ? enter(destination, system) : system };
}

// -- What make gets of them

/** Takes out of MAKEFLAGS the macros from above that this run's own files have replaced. */
function withholdReplacedMacros({ macros }: Nest, own: Run): void {
  // An older GNU make's $(shell) would still find them. But a word that make evaluates may need them.
  const words = macroItems(own).map(({ word }) => splitAssignment(word));
  const end = words.findIndex(({ operator }) => operator !== "=");
  const replaced = new Set(words.slice(0, end < 0 ? undefined : end).map(({ name }) => name));
  for (const [name, macro] of macros) {
    // These would beat a value that this run can give only as a variable.
    const isExportedSetting = looksLikeSetting(name) && lookUp(own, name).origin === "export";
    if (replaced.has(name) || isExportedSetting || isOnlyInEnvironment(own, name))
      macro.state = "withheld";
  }
}

/** The variables that this run's own files set. It joins the record, if it has read any. */
function recordOwnRun(nest: Nest, own: Run): Changes {
  const exported = exportTable(own);
  const { base, list } = own.project;
  if (base || (list?.directory && list.text)) nest.records.push(recordRun(nest, own, exported));
  if (base) withholdReplacedMacros(nest, own);
  return exported;
}

/** The id under which MAKEENV_NESTED lists a file. Those of SUFFIXES are always read together. */
function idOfFile({ base = "", ids = [] }: Project, path: string): string {
  const suffix = path.slice(base.length);
  return ids.at(0) + (SUFFIXES.includes(suffix) ? "" : suffix);
}

/** One that make has evaluated is given again only if it differs, so that a command runs once. */
function isGivenAgain({ macros, parent }: Nest, run: Run, { word, assignment }: Item): boolean {
  const { name } = splitAssignment(word);
  if (isReplacedByTyped(run, name)) return run.typedHere.some((typed) => typed === assignment);
  const state = macros.get(name)?.state;
  if (state !== "handed down") return state === "changed";
  const isKnown = lookUp(run, name).text !== undefined && parent.macros.get(name) !== undefined;
  return isKnown && !isLost(word);
}

/** Whether what make gets for a word may depend on its directory or on all of its environment. */
function dependsOnItsPlace(word: string): boolean {
  const OF_PLACE = "abspath file realpath shell wildcard";
  const ONLY_ECHO = /^echo [\w ./=:,+-]*$/;
  const { operator, value } = splitAssignment(word);
  if (operator === "!=") return !ONLY_ECHO.test(value);
  const pieces = splitMakeText(value).filter(
    (piece) => !ONLY_ECHO.test(piece.slice("$(shell ".length, -1)),
  );
  return calledNames(pieces.join("")).some((name) => isAmong(name, OF_PLACE));
}

/** This make would evaluate a replayed macro, and must come to what the first would have. */
function checkSameResult(nest: Nest, own: Run, run: Run, item: Item): void {
  const { at, word } = item;
  const { name, operator } = splitAssignment(word);
  if (!at || operator === "=") return;
  const { directory, below } = run.project;
  const isInService = own.project.base !== undefined || run !== nest.runs.at(-1);
  const hasMoved = fullPath(nest, own.project.destination ?? ".") !== (below ?? directory);
  const isAltered = (other: string): boolean => {
    const variable = resolve(run, other);
    if (other === name || isAmong(other, PLAIN_NAMES)) return false;
    if (!isAmongArguments(variable)) return variable.text !== lastText(lookUp(own, other));
    // Of a macro that it has worked out before, make has only the last value.
    const isHandedDown = variable.text === undefined && nest.macros.get(other)?.state !== "changed";
    const last = run.items.findLastIndex(({ assignment }) => assignment?.name === other);
    return isHandedDown && last > run.items.indexOf(item);
  };
  const readsOtherValue = namesInText(withOwnLimit(run), at, word).some(isAltered);
  if (readsOtherValue || ((isInService || hasMoved) && dependsOnItsPlace(word))) {
    refuseNested(at, `only make can work out ${name} again, and here it may get another value`);
  }
}

/** The items of the replayed macros that make is to get again. */
function findMacrosAgain(nest: Nest, own: Run): Set<Item> {
  const hasChanged = [...nest.macros.values()].some(({ state }) => state === "changed");
  // The other makes have expanded the references, which a service's values are to reach too.
  const needsReferences = own.project.base !== undefined && own.syntax.dialect !== DIALECTS.gnu;
  const items = new Set<Item>();
  if (!hasChanged && !needsReferences) return items;
  // The innermost run that has set a name decides whether it is a macro.
  const isMacro = (name: string): boolean => {
    const last = [...nest.runs, own].findLast(({ variables }) => variables.get(name)?.at);
    return !last || !isOnlyInEnvironment(last, name);
  };
  for (const run of nest.runs) {
    for (const item of macroItems(run)) {
      const isAgain = item.kind !== "goal" && isGivenAgain(nest, run, item);
      if (!isAgain || !isMacro(splitAssignment(item.word).name)) continue;
      checkSameResult(nest, own, run, item);
      items.add(item);
    }
  }
  return items;
}

/** This run, with the macros, options, targets and warnings of the replayed files that are new. */
function mergeRuns(nest: Nest, own: Run): Run {
  if (nest.runs.length === 0) return own;
  const givenAbove = new Set(splitAtCommas(nest.system.get("MAKEENV_NESTED")));
  const oldFiles = new Set(nest.old.runs.flatMap(({ files }) => files.map(({ path }) => path)));
  const directory = fullPath(nest, own.project.destination ?? ".");
  const isAssignment = is("macro", "export", "dotenv");
  const macrosAgain = findMacrosAgain(nest, own);
  const warnings = new Map(own.warnings);
  const items: Item[] = [];
  for (const run of nest.runs) {
    for (const [at, onLine] of run.warnings) {
      if (at ? !oldFiles.has(at.file) : isTypedHere(run, DOTENV)) warnings.set(at, onLine);
    }
    for (const item of run.items) {
      const isNew = !givenAbove.has(idOfFile(run.project, item.at?.file ?? ""));
      const fitsHere = run.project.directory === directory || !needsItsMakefile(item);
      if (isAssignment(item)) items.push({ ...item, word: macrosAgain.has(item) ? item.word : "" });
      else if (isNew && fitsHere) items.push(item);
    }
  }
  const files = [...nest.runs, own].flatMap((run) => run.files);
  return { ...own, items: items.concat(own.items), files, warnings };
}

/** Puts the hidden macros in MAKEFLAGS and the environment, and takes out the stale ones. */
function rewriteFlags(
  nest: Nest,
  run: Run,
  { words, texts }: HiddenMacros,
  changes: Changes,
): void {
  const { host, macros } = nest;
  const stale = new Set(texts.keys());
  for (const [name, { state, text }] of macros) {
    if (text !== undefined && state !== "handed down") stale.add(name);
  }
  for (const [name, text] of texts) changes.set(name, text);
  if (stale.size === 0 && words.length === 0) return;
  const inherited = overlay(host, changes).get("MAKEFLAGS") ?? "";
  const rest = dropFlagMacros(inherited, stale);
  const start = rest || (words.length > 0 ? listSwitchesForFlags(run).join(" ") : "");
  const flags = addFlagMacros(start, words, run.syntax);
  if (flags !== inherited) changes.set("MAKEFLAGS", flags);
  for (const name of host.listVariables()) {
    const isUnused = name.startsWith(HIDDEN_TEXT) && !texts.has(name) && !flags.includes(name);
    if (isUnused) changes.set(name, undefined);
  }
}

/** The macros that make will hand down, and that nobody has typed. */
function recordMacros({ host, macros }: Nest, run: Run): Sums {
  const isGnu = run.syntax.dialect === DIALECTS.gnu;
  const sums = new Map<string, string>();
  for (const [name, { state, sum }] of macros) {
    if (state !== "changed") sums.set(name, sum);
  }
  // Those in a MAKEFLAGS that the shell or a file exports are handed down too.
  const flags = lookUp(run, "MAKEFLAGS");
  for (const { name, value } of readFlagMacros(
    flags.at || !hasParent(host) ? flags.text : "",
    isGnu,
  )) {
    sums.set(name, value.includes("$") ? UP_TO_MAKE : sumOf(host, name, value));
  }
  for (const { word } of macroItems(run)) {
    const { name, operator, value } = splitAssignment(word);
    const isAltered = operator !== "=" || (value.includes("$") && !isGnu);
    sums.set(name, isAltered ? UP_TO_MAKE : sumOf(host, name, value));
  }
  return [...sums].filter(([name]) => !isSetByTyped(run, name));
}

/** Those that are still in the environment, or that a service has replaced. */
function recordMakefileValues(nest: Nest): MakefileValues {
  const { host, records, ofMakefiles } = nest;
  const isPresent = (sum: string, name: string): boolean => {
    const text = host.get(name);
    return text !== undefined && sumOf(host, name, text) === sum;
  };
  const isReplaced = (sum: string): boolean =>
    records.some(({ values }) => values.some(({ before }) => before === sum));
  const sums: [string, string][] = [];
  for (const [sum, name] of ofMakefiles) {
    if (!isTakenAsFound(name) && (isPresent(sum, name) || isReplaced(sum))) sums.push([name, sum]);
  }
  return { sums, areAll: nest.knowsAllOfMakefiles };
}

/** A line that empties a variable is meant to hide its value, so that is kept under no name. */
function dropEmptiedValues(record: RunRecord, host: System, changes: Changes): RunRecord {
  const { get } = overlay(host, changes);
  const kept = record.kept.map((value): Kept => {
    if (!value.variable || get(value.name) !== "") return value;
    changes.set(value.variable, undefined);
    return { ...value, variable: undefined };
  });
  return { ...record, kept };
}

function writeRecord(host: System, record: NestRecord, changes: Changes): void {
  const OVERHEAD = 10; // a pointer, an = and a NUL
  const json = JSON.stringify(record);
  let size = json.length;
  for (const [name, value = ""] of changes) size += name.length + value.length + OVERHEAD;
  const text = size > MAX_ENVIRONMENT ? TOO_LARGE : `${digest(host, VERSION + json)} ${json}`;
  for (let index = 0; index * MAX_VARIABLE < text.length || host.get(nameOfPiece(index)); index++) {
    const piece = text.slice(index * MAX_VARIABLE, (index + 1) * MAX_VARIABLE);
    changes.set(nameOfPiece(index), piece || undefined);
  }
}

/** The new value of MAKEENV_NESTED. */
function listGivenFiles({ system, runs }: Nest, own: Run): string {
  const ids = new Set(splitAtCommas(system.get("MAKEENV_NESTED")));
  for (const { project, profiles = [] } of [...runs, own]) {
    for (const id of project.ids ?? []) ids.add(id);
    for (const name of profiles) ids.add(idOfFile(project, `${project.base}.${name}`));
  }
  return [...ids].join();
}

/** How make's environment differs, after the replays and what this run's files have `exported`. */
function deriveEnvironment(nest: Nest, run: Run, exported: Changes, hidden: HiddenMacros): Changes {
  const redone = [...nest.changes].filter(([name, text]) => text !== nest.host.get(name));
  const changes = new Map([...redone, ...exported]);
  if (nest.records.length > 0) rewriteFlags(nest, run, hidden, changes);
  for (const text of changes.values()) refuseLost(text);
  return changes;
}

/** Adds what the runs beneath need to know of this one, which is to start this `make`. */
function handDownRecord(nest: Nest, run: Run, make: Make, changes: Changes): void {
  const { host, system, records } = nest;
  if (records.length === 0) return;
  changes.set("MAKEENV_NESTED", listGivenFiles(nest, run));
  const { name, path, extra } = make;
  const record = {
    runs: records.map((one) => dropEmptiedValues(one, host, changes)),
    macros: recordMacros(nest, run),
    ofMakefiles: recordMakefileValues(nest),
    list: system.get(DOTENV),
    make: { name, path: fullPath(nest, path), extra, isGnu: run.syntax.dialect === DIALECTS.gnu },
  };
  writeRecord(host, record, changes);
}

// ---- 14. The link and the guard -----------------------------------------------------------------
//
// Where a value could go stale, every make in a recipe has to come back to makeenv. So a private
// directory goes first in PATH, with one link to makeenv under the make's name. $(MAKE) stays the
// plain word, and means the same on another host.
//
// A recipe can still pass the link by, as with /usr/bin/make. So GNU make also gets a guard, which
// stops it if a name that chose the files has changed. After the makefiles, the guard also lists
// the names that they have set, for section 13.
//
// Both are taken away before the files are evaluated, and are put back last.

/** Like ~/.cache/makeenv/0123456789ab-make or /tmp/makeenv-1000/0123456789ab-gmake. */
const LINK_DIRECTORY = /\/makeenv(?:-\d+)?\/[0-9a-f]{12}-\w+$/;

const GUARD_REFERENCE = "$(MAKEENV_GUARD)";

/** How make is started: its argv[0], its arguments, and the changes to its environment. */
type Launch = {
  readonly name: string;
  readonly args: readonly string[];
  readonly changes: Changes;
};

/** Changes the value in a word like PATH=/bin. Such a macro would hide the variable. */
function editPathMacro(word: string, edit: (path: string) => string): string {
  const PATH_MACRO = /^(PATH:?=)(.*)/s;
  return word.replace(PATH_MACRO, (_, start: string, path: string) => start + edit(path));
}

/** Changes PATH wherever make may find it: as a variable, as an argument and in MAKEFLAGS. */
function editPath(launch: Launch, system: System, edit: (path: string) => string): Launch {
  const { get } = overlay(system, launch.changes);
  const changes = new Map(launch.changes);
  const editWord = (word: string): string => editPathMacro(word, edit);
  changes.set("PATH", edit(get("PATH") ?? DEFAULT_PATH));
  const flags = get("MAKEFLAGS");
  if (flags?.includes("PATH")) changes.set("MAKEFLAGS", flags.replace(FLAGS_WORD, editWord));
  return { name: launch.name, args: launch.args.map(editWord), changes };
}

// -- On the way in

/** The name of the link, if this run was started through it. */
function findLinkTaken(system: System): string | undefined {
  const paths = pathsToTry(system.startedAs(), system.get);
  const path =
    paths.length === 1 ? paths.at(0) : paths.find((one) => system.findAt(one) !== "absent");
  const { directory, name } = splitPath(path ?? "");
  const mayBeLink = directory.includes("/makeenv");
  return mayBeLink && LINK_DIRECTORY.test(directory.slice(0, -1)) ? name : undefined;
}

function dropLinkDirectories(path: string): string {
  const directories = path.split(":");
  return directories.filter((directory) => !LINK_DIRECTORY.test(directory)).join(":");
}

/** The arguments and the environment as they would be with no link. */
function removeLink(args: readonly string[], system: System): Launch {
  const launch: Launch = { name: "", args, changes: new Map() };
  // A wrapper's or a probe's make is no run of its own, and hands on all that it has.
  const handsOn = isCalledByWrapper(system) || system.get("as_nl") !== undefined;
  if (handsOn || system.get("MAKEENV_ORIGINS") === TOO_LARGE) return launch;
  const command = system.get("MAKEENV_COMMAND");
  if (command) launch.changes.set("MAKEENV_COMMAND", undefined);
  if (command && command === system.get("MAKE_COMMAND")) {
    launch.changes.set("MAKE_COMMAND", undefined);
  }
  const mayHaveLink = system.get("PATH")?.includes("/makeenv");
  return mayHaveLink ? editPath(launch, system, dropLinkDirectories) : launch;
}

// -- Putting the link in place

/** Whether a value might be another, had a recipe's macro been typed at the top. */
function mayGoStale({ listings, missing, variables, uses }: Run): boolean {
  const mayChange = ({ at, name }: Use): boolean =>
    (at.kind === "export" || at.kind === "macro") &&
    name !== at.name &&
    !isAmong(name, PLAIN_NAMES);
  const listsFile = listings.size > 0 || missing.length > 0;
  return listsFile || variables.get(PROFILE)?.at !== undefined || uses.some(mayChange);
}

/** The make's own name, even after a word like nice. Never one that another program may have. */
function nameOfLink({ name, extra }: Make): string {
  const names = [name, ...extra].map((word) => splitPath(word).name);
  return names.find(dialectOfProgram) ?? "make";
}

/** This program as PATH finds it, since a package's upgrade may move the file behind that. */
function findLinkTarget(system: System): string | undefined {
  const self = pathOfSelf(system);
  const id = self && system.identify(self);
  const isSelf = (path: string): boolean =>
    self ? system.identify(path) === id : system.findAt(path) === "makeenv";
  const paths = pathsToTry("makeenv", system.get);
  return paths.find((path) => path.startsWith("/") && isSelf(path)) ?? self;
}

/** Gives $(MAKE) this value, unless the user has chosen one. Only GNU make has MAKE_COMMAND. */
function setMakeCommand(launch: Launch, system: System, command: string): Launch {
  const { get } = overlay(system, launch.changes);
  const value = doubleDollars(command, "macro");
  if (get("MAKE") || get("MAKE_COMMAND")) return launch;
  if (dialectOfProgram(splitPath(launch.name).name) !== "gnu") {
    return { ...launch, args: [...launch.args, `MAKE=${value}`] };
  }
  const changes = new Map(launch.changes);
  changes.set("MAKE_COMMAND", value);
  // By this copy a nested run tells it from a user's own.
  changes.set("MAKEENV_COMMAND", value);
  return { ...launch, changes };
}

/** Whether the real make will not be started under the name that makeenv gives. */
function losesItsName(make: Make, link: string): boolean {
  // The other makes are small themselves.
  if (make.found === "launcher" && dialectOfProgram(link) === "gnu") return true;
  // A word like nice starts what follows it under that very name.
  return make.found === "script" || (hasPrefix(make) && !make.extra.includes(link));
}

function addLink(launch: Launch, make: Make, system: System): Launch {
  const name = nameOfLink(make);
  let linked: Launch = { ...launch, name };
  const { get } = overlay(system, launch.changes);
  if (!findProgram(name, get, system).behindMakeenv) {
    const target = findLinkTarget(system);
    if (!target) return launch;
    const id = Bun.SHA256.hash(target, "hex").slice(0, 12);
    const directory = system.makeLink(`${id}-${name}`, name, target);
    if (!directory) {
      return { ...setMakeCommand(linked, system, quoteForSh(target)), name: launch.name };
    }
    linked = editPath(linked, system, (path) => `${directory}:${path}`);
    linked.changes.set("MAKEENV_GUARD_LINK", directory);
  }
  if (losesItsName(make, name)) linked = setMakeCommand(linked, system, name);
  return hasPrefix(make) ? { ...linked, name: launch.name } : linked;
}

// -- The text of the guard
//
// It is make's syntax, on one line, as tools that list variables expect. $(value) keeps a user's
// text from being read as syntax. Within forEach, $(.n) is the name in hand. Some makefiles print
// or export all variables, so the guard defines only these:
//
//   MAKEENV_GUARD_LIST     the names that makefiles above have set, and the unread ones of this one
//   MAKEENV_GUARD_VALUES   what this makefile has given the names that the files have read
//   MAKEENV_SET            all those names, less any for which a recipe's target has its own value

/** What a guard looks at. */
type Watched = {
  /** The names that have chosen files, and those of them that the project's makefile must leave. */
  readonly choosers: readonly string[];
  readonly fixed: readonly string[];
  /** The other names that the files have read, and those of them whose macros can be compared. */
  readonly read: readonly string[];
  readonly comparable: readonly string[];
  /** The link's name, and the MAKELEVEL of the make that this run becomes. */
  readonly link: string;
  readonly level: number;
};

function forEach(names: string, text: string): string {
  return `$(foreach .n,${names},${text})`;
}

/** Has make evaluate a line of a makefile. */
function evaluating(line: string): string {
  return `$(eval ${doubleDollars(line, "macro")})`;
}

const IS_UNSET = "$(filter undefined default,$(origin $(.n)))";
const IS_MAKEFILES = "$(filter file override,$(firstword $(origin $(.n))))";
const VALUE = "$(strip $(if $(filter environment,$(origin $(.n))),$(value $(.n)),$($(.n))))";
const CHOSEN_VALUE = "$(strip $(value MAKEENV_CHOSE_$(subst .,_,$(subst -,_,$(.n)))))";
const HOLDS = `$(or ${IS_UNSET},$(findstring <${VALUE}>,<${CHOSEN_VALUE}>))`;
/** A chooser's word in MAKEENV_SET. */
const WITH_VALUE = `$(.n)=$(firstword ${VALUE})`;
/** Tells the value for all targets from one target's own. */
const AS_WRITTEN = "<$(.n)=$(value $(.n))>";

/** Stops a make that has other values than the files were evaluated with. */
function spellCheck({ choosers, comparable, link, level }: Watched): string {
  const isOfMakefile = `$(filter $(.n) ${WITH_VALUE},$(value MAKEENV_SET))`;
  const error =
    "$(error makeenv: $(.n) has changed since the files were loaded; write makeenv in that recipe " +
    "to load them again or put MAKEENV_FILE= before its command to keep their values)";
  // A sub-make that has the link's name was meant to take the link, so any macro of it counts.
  const hasMissedLink = `$(and $(filter ${link},$(MAKE_COMMAND)),$(filter-out ${level},$(MAKELEVEL)))`;
  const macros = forEach(comparable.join(" "), "$(if $(filter command,$(origin $(.n))),$(.n))");
  const names = `${choosers.join(" ")} $(if ${hasMissedLink},${macros})`;
  return forEach(names, `$(if $(or ${HOLDS},${isOfMakefile}),,${error})`);
}

/** What GNU make expands for MAKEFILES, after its arguments and before any makefile. */
function spellBeforeMakefiles(watched: Watched): string {
  const { choosers, read } = watched;
  // Outside a target, this is for 4.4's $(shell), while the makefiles are still being read.
  const isForAllTargets = `$(if $(value @),$(findstring ${AS_WRITTEN},$(MAKEENV_GUARD_VALUES)),yes)`;
  const names = `${read.join(" ")} $(if $(value @),,${choosers.join(" ")})`;
  const setNow = forEach(names, `$(and ${IS_MAKEFILES},${isForAllTargets},$(.n))`);
  const steps = [
    spellCheck(watched),
    evaluating(`override MAKEENV_GUARD_LIST := $(filter-out ${WHOLE_LIST},$(value MAKEENV_SET))`),
    evaluating("override MAKEENV_GUARD_VALUES :="),
    evaluating("unexport MAKEENV_GUARD_LIST MAKEENV_GUARD_VALUES"),
    evaluating(
      `override MAKEENV_SET = $(sort $(filter-out MAKEENV_%,$(MAKEENV_GUARD_LIST) ${setNow}))`,
    ),
    evaluating("export MAKEENV_SET"),
    "$(if $(filter undefined default,$(origin GPATH)),$(eval unexport GPATH))",
    "$(eval GPATH = $(value GPATH)$$(MAKEENV_GUARD_AFTER))",
  ];
  // It runs only once, since a makefile may use MAKEFILES for a list of its own.
  const hasRun = "$(filter override,$(origin MAKEENV_GUARD_LIST))";
  const isOff = "$(if $(filter undefined,$(origin MAKEENV_FILE))$(value MAKEENV_FILE),,yes)";
  return `$(if $(or ${hasRun},${isOff}),,$(strip ${steps.join("")}))`;
}

/** What GNU make expands for GPATH, after the makefiles and outside any target. */
function spellAfterMakefiles({ choosers, fixed, read }: Watched): string {
  const isAtHome = "$(findstring <$(CURDIR)>,<$(value MAKEENV_GUARD_PROJECT)>)";
  const error =
    "$(error makeenv: the makefile changes $(.n) after it has chosen the files; " +
    "take that line out and set $(.n) in .makeenv or type it)";
  const stopOrList = `$(if $(and $(filter $(.n),${fixed.join(" ")}),${isAtHome}),${error},${WITH_VALUE})`;
  const changed = forEach(
    choosers.join(" "),
    `$(if ${IS_MAKEFILES},$(if ${HOLDS},,${stopOrList}))`,
  );
  // This is quicker than a test of each variable. Under -e, an origin may have two words.
  const withOrigins = `$(subst environment ,_,${forEach("$(.VARIABLES)", "$(origin $(.n))/$(.n)")})`;
  const allSet = `$(patsubst file/%,%,$(filter file/%,$(patsubst override/%,file/%,${withOrigins})))`;
  const others = `$(filter-out .% ${choosers.concat(read).join(" ")},${allSet})`;
  const values = forEach(read.join(" "), `$(if ${IS_MAKEFILES},${AS_WRITTEN})`);
  // Each recipe has to carry the list, so the unread names are in it only while they are few. They
  // wait in MAKEENV_GUARD_VALUES until they have been counted.
  const whileFew = `$(if $(word 501,$(MAKEENV_GUARD_VALUES)),,${WHOLE_LIST} $(MAKEENV_GUARD_VALUES))`;
  // A makefile's "export PATH := /usr/bin:$(PATH)" would put another make before the link.
  const link = "$(value MAKEENV_GUARD_LINK)";
  const isLinkBehind = `$(and ${link},$(findstring :${link}:,$(value PATH)))`;
  const linkFirst = `PATH := ${link}:$(subst :${link}:,:,$(PATH))`;
  const steps = [
    evaluating(`override MAKEENV_GUARD_VALUES := ${others}`),
    evaluating(`override MAKEENV_GUARD_LIST += ${changed} ${whileFew}`),
    evaluating(`override MAKEENV_GUARD_VALUES := ${values}`),
    `$(if ${isLinkBehind},${evaluating(linkFirst)})`,
  ];
  return `$(if $(value @),,${steps.join("")})`;
}

// -- Putting the guard in place

function removeGuard(system: System, changes: Changes): void {
  const OF_GUARD = /^MAKEENV_(?:GUARD|SET$|CHOSE_)/;
  if (system.get("MAKEENV_GUARD") === undefined) return;
  const makefiles = overlay(system, changes).get("MAKEFILES");
  if (makefiles?.includes(GUARD_REFERENCE)) {
    changes.set("MAKEFILES", makefiles.replaceAll(GUARD_REFERENCE, "") || undefined);
  }
  for (const name of system.listVariables()) {
    if (OF_GUARD.test(name)) changes.set(name, undefined);
  }
}

/** The innermost run that has set or read a name. */
function findRunUsing(runs: readonly Run[], name: string): Run | undefined {
  return runs.findLast(
    ({ histories, uses }) => histories.has(name) || uses.some((use) => use.name === name),
  );
}

/** Hands down the value that the guard is to find for a name. False if only make can know it. */
function expectValue(run: Run, name: string, changes: Changes): boolean {
  const value = isUnset(run, name) ? "" : valueOfName(run, name);
  if (value === undefined || isLost(value)) return false;
  if (value !== "") changes.set(nameOfChosen(name), value);
  return true;
}

/** Some of the names that the lines have read. A variable holds only so many. */
function listNamesRead(inputs: Inputs, choosers: readonly string[]): string[] {
  const MAX_NAMES = 500;
  const names = new Set([...inputs.values()].flat());
  const isWanted = (name: string): boolean => SIMPLE_NAME.test(name) && !choosers.includes(name);
  return [...names].filter(isWanted).slice(0, MAX_NAMES);
}

/** A name that is no macro must not become one, and a macro that is no secret must stay as it is. */
function expectMacro(run: Run, name: string, changes: Changes): boolean {
  const variable = resolve(run, name);
  if (isTakenAsFound(name) || isAmong(name, PLAIN_NAMES)) return false;
  if (!isAmongArguments(variable) && !run.parent.macros.has(name)) return !isTyped(run, name);
  const isPlainText = variable.text?.includes("$") === false;
  return isPlainText && !variable.secret && expectValue(run, name, changes);
}

function addGuard(nest: Nest, own: Run, link: string, changes: Changes): void {
  const { host, records } = nest;
  const { get } = overlay(host, changes);
  const runs = [...nest.runs, own];
  const runUsing = (name: string): Run => findRunUsing(runs, name) ?? own;
  const inputs = findInputs(runs);
  const choosers = findChoosers(inputs).filter((name) =>
    expectValue(runUsing(name), name, changes),
  );
  const read = listNamesRead(inputs, choosers);
  const innermost = runs.at(records.length - 1) ?? own;
  // A name that a makefile has unexported reaches this make as one that is not set.
  const isSet = (name: string): boolean =>
    !isUnset(innermost, name) && (get(name) !== undefined || isTyped(own, name));
  const watched: Watched = {
    choosers,
    fixed: findChoosers(findInputs([innermost])).filter(isSet),
    read,
    comparable: read.filter((name) => expectMacro(runUsing(name), name, changes)),
    link,
    level: Number(host.get("MAKELEVEL")) || 0,
  };
  const ofMakefiles = listSetByMakefiles(host).filter((word) => word.includes("="));
  changes.set("MAKEENV_SET", ofMakefiles.join(" ") || undefined);
  changes.set("MAKEENV_GUARD", spellBeforeMakefiles(watched));
  changes.set("MAKEENV_GUARD_AFTER", spellAfterMakefiles(watched));
  changes.set("MAKEENV_GUARD_PROJECT", records.at(-1)?.directory);
  changes.set("MAKEFILES", (get("MAKEFILES") ?? "") + GUARD_REFERENCE);
}

/** Puts the link and the guard in place, if this run or one above it needs them. */
function addLinkAndGuard(nest: Nest, own: Run, make: Make, launch: Launch): Launch {
  const { host, system, parent, runs } = nest;
  const isOff = (launch.changes.get("MAKEENV_FILE") ?? system.get("MAKEENV_FILE")) === "";
  // A run that has not replayed those above it cannot tell whether their guard still holds.
  const keepsGuard = !isOff && !parent.hasFiles && host.get("MAKEENV_GUARD") !== undefined;
  const changes = new Map(launch.changes);
  if (!keepsGuard) removeGuard(host, changes);
  if (isOff || ![...runs, own].some(mayGoStale)) return { ...launch, changes };
  if (!keepsGuard) addGuard(nest, own, nameOfLink(make), changes);
  return addLink({ ...launch, changes }, make, enter(own.project.destination ?? ".", host));
}

// ---- 15. Planning: the stages in order ----------------------------------------------------------

/** All that makeenv is going to do. */
type Plan = Evaluation & {
  /** make's argv[0], which it takes $(MAKE) from. */
  readonly name: string;
  readonly args: readonly string[];
  /** The system as makeenv has found it, link and all, and the changes to its environment. */
  readonly outside: System;
  readonly changes: Changes;
  readonly warnings: readonly string[];
  /** The value of MAKEENV_EXPLAIN: 0, 1 or trace. */
  readonly explain: string;
};

// -- A profile or a stage that has no file

/** Some project on the way has to have each profile. */
function checkProfiles(runs: readonly Run[]): void {
  const isMissing = (name: string): boolean =>
    !runs.some(({ project }) => project.opened.has(`${project.base}.${name}`));
  for (const { project, profiles, system } of runs) {
    const missing = profiles?.find(isMissing);
    if (project.base && missing) refuseMissingProfile(project.base, missing, system);
  }
}

/** Whether a line is the project's own: of .makeenv, the system's file or a dotenv file. */
function isShared({ project }: Run, { kind, file }: Entry): boolean {
  return kind === "dotenv" || file === project.base || file === project.base + SYSTEM_SUFFIX;
}

/** The value that an assignment would give its name, if nothing else had set that. */
function findOfferedValue(run: Run, { at, kind, assignment, text }: Item): string | undefined {
  if (!at || !assignment || assignment.operator === "+=") return undefined;
  const { name, value } = assignment;
  if (run.uses.some((use) => use.at === at && use.name === name)) return undefined;
  if (kind !== "macro") return text ?? value;
  const variable = makeMacro(at, value, "recursive");
  return unlessItFails(() => finalValue(withOwnLimit(run), variable, name).value);
}

/** Whether the project's own lines give a name this value, be it typed again or not. */
function isDefault(run: Run, name: string, value: string): boolean {
  const { at } = lookUp(run, name);
  const isFromLines = inherit(run, name).origin === "unset" && !isTyped(run, name);
  if (at && isShared(run, at) && isFromLines && valueOfName(run, name) === value) return true;
  const fallbacks = [`\${${name}:-${value}}`, `\${${name}-${value}}`];
  return run.items.some((item) => {
    const line = item.at;
    if (!line || !isShared(run, line)) return false;
    if (fallbacks.some((fallback) => line.value.includes(fallback))) return true;
    return item.assignment?.name === name && findOfferedValue(run, item) === value;
  });
}

/** A dotenv file that a line lists, and the names that have gone into its choice. */
type Choice = {
  readonly run: Run;
  readonly listing: Listing;
  readonly isMissing: boolean;
  readonly names: readonly string[];
};

function listChoices(runs: readonly Run[]): Choice[] {
  const inputs = once(() => findInputs(runs));
  const choices: Choice[] = [];
  for (const run of runs) {
    const afresh = withOwnLimit(run);
    const missing = new Set(run.missing);
    for (const listing of [...run.listings.values(), ...missing]) {
      const { list, written } = listing;
      if (!list) continue;
      const own = namesInText(afresh, list, written);
      const direct = run.chosenBy.has(list.file) ? own.concat(PROFILE) : own;
      if (direct.length === 0) continue;
      const names = followInputs(inputs(), direct);
      choices.push({ run, listing, isMissing: missing.has(listing), names });
    }
  }
  return choices;
}

/** The files that a name has chosen with this value. */
function findChosenBy(choices: readonly Choice[], name: string, value: string): Choice[] {
  const all = choices.filter(({ names }) => names.includes(name));
  // If one reference has given several files, the name may have gone into only some of them.
  const showsValue = ({ listing }: Choice): boolean => listing.name.includes(value);
  const lists = new Set(all.filter(showsValue).map(({ listing }) => listing.list));
  return all.filter((choice) => showsValue(choice) || !lists.has(choice.listing.list));
}

/** Refuses a name that has chosen only missing files, unless it has the project's default. */
function checkStages(runs: readonly Run[]): void {
  if (runs.every(({ missing }) => missing.length === 0)) return;
  const choices = listChoices(runs);
  const checked = new Set(splitAtBlanks(PLAIN_NAMES));
  for (const { run, listing, isMissing, names } of choices) {
    if (!isMissing || listing.isOptional) continue;
    for (const name of names.filter((one) => !checked.has(one))) {
      const value = valueOfName(run, name);
      if (value === undefined) continue;
      const chosen = findChosenBy(choices, name, value);
      if (!chosen.some((choice) => choice.listing === listing)) continue;
      checked.add(name);
      const hasFile = chosen.some((choice) => !choice.isMissing);
      if (hasFile || runs.some((one) => isDefault(one, name, value))) continue;
      const cause = `${name} chooses ${cite(listing.name)}, but there is no such file`;
      const remedy =
        "check the spelling, create the file even if empty, put a - before it in this list " +
        `if it is optional, or type ${DOTENV}= to load no file`;
      fail(listing.list, `${cause}; ${remedy}`);
    }
  }
}

/** The shell's list is loaded first, which is a slip if it was meant to replace the project's. */
function checkShellsList(run: Run): void {
  const { project, listings, histories, system } = run;
  if (project.list?.directory === undefined || project.list.isTyped) return;
  const listed = [...listings.values()].filter(({ list }) => list);
  const ids = new Set(listed.map(({ path }) => system.identify(path)));
  const isShells = ({ list, path }: Listing): boolean => !list && !ids.has(system.identify(path));
  const paths = new Set([...listings.values()].filter(isShells).map(({ path }) => path));
  for (const [name, { changes }] of histories) {
    const index = changes.findLastIndex(({ at }) => paths.has(at.file));
    const next = index < 0 ? undefined : changes.at(index + 1)?.at;
    if (next?.kind !== "dotenv" || isReplacedByTyped(run, name)) continue;
    const file = cite(listings.get(changes.at(index)?.at.file ?? "")?.name ?? "");
    const cause = `this line would replace the ${name} of ${file}, which only the shell lists`;
    fail(next, `${cause}; give ${DOTENV} as an argument instead, or list that file in .makeenv`);
  }
}

/** Refuses a choice that would give other values than were meant. */
function checkChoices(nest: Nest, own: Run): void {
  const { args, system, parent } = nest;
  const runs = [...nest.runs, own];
  const knowsAllProjects = parent.hasFiles || !system.get("MAKEENV_NESTED");
  if (knowsAllProjects) checkProfiles(runs);
  if (mayComeFromTab(args) || nest.reason) return;
  checkStages(runs);
  for (const run of runs) checkShellsList(run);
  if (system.get("MAKEENV_ORIGINS") === TOO_LARGE && own.typedHere.length > 0) {
    const cause = "the files set too many variables for a recipe's macro to reach them";
    fail(undefined, `${cause}; type it at the top, or shorten the files`);
  }
}

// -- The make, and the plan

/** As a file's options are, those of MAKEENV_MAKE="make -j8" are given only once. */
function dropRepeatedOptions(make: Make, { old }: Nest): Make {
  const isMake = dialectOfProgram(splitPath(make.name).name) !== undefined;
  return isMake && make.extra.join() === old.make?.extra.join() ? { ...make, extra: [] } : make;
}

/** ./tools/make is not found from another directory, but the run above has recorded its path. */
function findMakeAgain(make: Make, { old, host }: Nest): Make {
  if (make.found !== "absent" || make.name !== old.make?.name) return make;
  return { ...make, path: old.make.path, found: host.findAt(old.make.path) };
}

function addsToPath({ kind, operator, value }: Entry): boolean {
  const IN_BRACKETS = /\$[({]PATH\b/;
  const BARE = /\$PATH\b/; // which make misreads in a macro
  return operator === "+=" || IN_BRACKETS.test(value) || (kind !== "macro" && BARE.test(value));
}

/** The line to blame if PATH has lost the directories that it had. */
function findPathLine(run: Run): Entry | undefined {
  const inherited = run.system.get("PATH") || DEFAULT_PATH;
  if (`:${setting(run, "PATH")}:`.includes(`:${inherited}:`)) return undefined;
  const setsPath = (item: Item): boolean => item.assignment?.name === "PATH" && !item.setsNothing;
  const lines = run.items.filter(setsPath).flatMap(({ at }) => at ?? []);
  return lines.findLast((at) => !addsToPath(at)) ?? lines.at(-1);
}

function howToKeepPath(run: Run, at: Entry): string {
  const staysMacro = at.kind === "macro" && needsMake(run, at);
  if (at.operator === "+=") {
    const form = staysMacro ? "PATH := $(PATH):..." : "export PATH=$PATH:...";
    return `+= adds a blank to PATH, not a colon: use ${form}`;
  }
  const form = staysMacro ? "PATH := ...:$(PATH)" : "export PATH=...:$PATH";
  return `this line replaces PATH: to add to it, use ${form}`;
}

function requireRunnable({ name, path, found, why }: Make, run: Run): void {
  if (canRun(found)) return;
  const install = "install make, or name it in MAKEENV_MAKE";
  if (found === "denied") {
    fail(undefined, `${cite(path)} (${why}) is not executable; ${install}`, STATUS.cannotRun);
  }
  const at = findPathLine(run);
  const cause = found === "makeenv" ? "is only makeenv itself" : "was not found";
  const remedy = at ? howToKeepPath(run, at) : install;
  fail(at, `${cite(name)} (${why}) ${cause}; ${remedy}`, STATUS.notFound);
}

/** The arguments are about to be moved, so each option's argument has to be known. */
function checkTypedOptions({ typedItems }: Run): void {
  for (const { option } of typedItems) {
    if (option?.fault) fail(undefined, option.fault);
  }
}

function explainSetting(run: Run): string {
  const value = setting(run, "MAKEENV_EXPLAIN") || "0";
  if (["0", "1", "trace"].includes(value)) return value;
  fail(undefined, `MAKEENV_EXPLAIN is ${cite(value)}; use 1 or trace`);
}

/** A function that works out each of its results once. */
function remembering<Result>(ask: (key: string) => Result): (key: string) => Result {
  const known = new Map<string, Result>();
  return (key) => {
    if (!known.has(key)) known.set(key, ask(key));
    return known.get(key) as Result;
  };
}

/** The changes that make a difference. Those of a file's lines are all shown, even so. */
function dropIdleChanges(changes: Changes, { variables }: Run, system: System): Changes {
  const counts = ([name, text]: [string, string | undefined]): boolean =>
    text !== system.get(name) || variables.get(name)?.at !== undefined;
  return new Map([...changes].filter(counts));
}

/** Leaves out what this run must not get, and warns of what make would add up. */
function settleArguments(run: Run, args: readonly string[]): void {
  omitOwnSettings(run);
  if (!mergesArguments(run)) return;
  checkTypedOptions(run);
  omitConflicts(run, args);
  checkMakefiles(run);
  checkDirectories(run);
}

export function makePlan(typedArgs: readonly string[], host: System): Plan {
  // Asking libc takes time.
  const get = remembering(host.get);
  const outside = { ...host, get, resolveLinks: remembering(host.resolveLinks) };

  // Evaluate the files of the runs above, and then this run's own.
  const unlinked = removeLink(typedArgs, outside);
  const nest = startNest(unlinked.args, overlay(outside, unlinked.changes), findLinkTaken(outside));
  const evaluation = evaluateInRounds(replayRuns(nest));
  const { run: own, dialect } = evaluation;
  dropBeatenMacros(own);
  checkChoices(nest, own);
  const chosen = findMakeAgain(evaluation.make, nest);
  requireRunnable(chosen, own);

  // Work out make's environment.
  const exported = recordOwnRun(nest, own);
  const merged = mergeRuns(nest, own);
  const hidden = hideMacros(merged);
  const run = { ...merged, items: hidden.items };
  const changes = deriveEnvironment(nest, run, exported, hidden);
  handDownRecord(nest, run, chosen, changes);
  recordWrapper(chosen, run.system, changes);

  // Work out its arguments, and put the link and the guard in place.
  const make = dropRepeatedOptions(chosen, nest);
  settleArguments(run, nest.args);
  const words = listArguments(run, nest.args, make);
  for (const word of words) refuseLost(word);
  const launch = addLinkAndGuard(nest, own, chosen, { name: make.name, args: words, changes });

  const isSilent = isCalledByWrapper(run.system) || run.skippedPipe;
  return {
    run,
    make,
    dialect,
    name: launch.name,
    args: launch.args,
    outside,
    changes: dropIdleChanges(new Map([...unlinked.changes, ...launch.changes]), own, outside),
    explain: explainSetting(run),
    warnings: isSilent ? [] : listWarnings(run),
  };
}

// ---- 16. Explaining: a plan to a script ---------------------------------------------------------

/** Escapes control characters, so that text stays on one line and cannot act on a terminal. */
export function printable(text: string): string {
  const NOT_PLAIN = anyOf([
    /\xc2[\xa0-\xbf]|[\xc3-\xdf][\x80-\xbf]/, // a UTF-8 character of two bytes, but no control
    /[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/, // one of three or four bytes
    /[^ -~]/, // any other byte that is not printable ASCII
  ]);
  const inHex = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return text.replace(NOT_PLAIN, (match) => (match.length > 1 ? match : inHex(match)));
}

function shellCanExport(name: string): boolean {
  const SH_NAME = /^[A-Za-z_]\w*$/;
  // Names that a common sh keeps read-only, checks or rewrites.
  const RESERVED_FAMILY = /^(?:BASH|EPOCH.)/; // BASH_VERSINFO or EPOCHSECONDS
  const RESERVED =
    "_ DIRSTACK EUID FUNCNAME GROUPS HISTCMD LINENO OPTIND PIPESTATUS PPID RANDOM SECONDS " +
    "SHELLOPTS SHLVL SRANDOM UID";
  return SH_NAME.test(name) && !RESERVED_FAMILY.test(name) && !isAmong(name, RESERVED);
}

/** The command that runs the plan, through env(1) if it sets what sh cannot. */
function spellCommand({ name: program, args, changes }: Launch): string {
  const forEnv = [...changes]
    .filter(([name, value]) => value !== undefined && !shellCanExport(name))
    .map(([name, value]) => `${name}=${value}`);
  if (forEnv.length > 0 && program.includes("=")) {
    const cause = `env(1) cannot run ${cite(program)}, so no script can`;
    fail(undefined, `${cause}; link it under a name without =`);
  }
  const prefix = forEnv.length > 0 ? ["/usr/bin/env", "--", ...forEnv] : [];
  return ["exec", ...prefix, program, ...args].map(quoteForSh).join(" ");
}

/** sh cannot choose a program's argv[0]. It has to use the path if the name would find another. */
function launchForScript({ run, make, name, args, outside, changes }: Plan): Launch {
  const launch = { name, args, changes };
  const { get } = overlay(outside, changes);
  const meetsLink = make.behindMakeenv || findProgram(make.name, get, run.system).behindMakeenv;
  const program = meetsLink || make.name.startsWith("-") ? make.path : make.name;
  const keepsName = program === name || !get("MAKEENV_GUARD");
  return { ...(keepsName ? launch : setMakeCommand(launch, outside, name)), name: program };
}

function listCommands(plan: Plan): string[] {
  const { destination } = plan.run.project;
  const launch = launchForScript(plan);
  const commands = destination ? [`cd ${quoteForSh(destination)} || exit`] : [];
  for (const [name, value] of launch.changes) {
    if (!shellCanExport(name)) continue;
    commands.push(value === undefined ? `unset ${name}` : `export ${name}=${quoteForSh(value)}`);
  }
  commands.push(spellCommand(launch));
  return commands;
}

function describeItem({ at, kind, word, option, assignment, remark }: Item): string {
  const withoutLine = assignment ? "by default:" : "arguments:";
  const place = at ? `${spellPlace(at)}:` : withoutLine;
  const words = assignment
    ? [assignment.name, assignment.operator, assignment.value]
    : [word, option?.argument ?? ""];
  const parts = [place, kind, ...words, remark ? `(${remark})` : ""];
  return parts.filter((part) => part !== "").join(" ");
}

function listComments({ run, make, dialect }: Plan): string[] {
  const { project, system, files, items, typedItems } = run;
  const profiles = listProfiles(project.base ?? joinPath(project.directory, ".makeenv"), system);
  const fileList = files.length > 0 ? files.join(", ") : `none (${project.reason})`;
  const comments = [`makeenv ${VERSION}`, `files: ${fileList}`];
  if (profiles.length > 0) comments.push(`profiles: ${profiles.join(", ")}`);
  comments.push(`make: ${[make.path, ...make.extra].join(" ")} (${make.why})`);
  comments.push(`dialect: ${dialect}`);
  // With no file, only an argument that is left out needs explaining.
  const typed = project.base ? typedItems : typedItems.filter(({ omitted }) => omitted);
  return comments.concat(items.concat(typed).map(describeItem));
}

/** A script that says where each setting came from, then does what the plan does. */
export function explain(plan: Plan): string {
  const comments = listComments(plan).map((comment) => `# ${printable(comment)}`);
  return `${comments.concat(listCommands(plan)).join("\n")}\n`;
}

// ---- 17. The operating system -------------------------------------------------------------------
//
// Everything goes through libc. Bun's own ways to start a program lose descriptors, bytes and
// signal state, its file functions cannot name every file, and each module costs start-up time.

/** What C's headers would say. The fields named st_ and d_ hold offsets in their structures. */
type Platform = {
  readonly library: string;
  /**
   * Whether makeenv can call dlsym. If not, Bun binds each function by name, which is slower, and
   * libc's variables are out of reach: the arguments come from Bun, and setenv does the exporting.
   */
  readonly hasDlsym: boolean;
  /** The function that gives the address of errno. */
  readonly errno: string;
  /** What ends the names of the functions that deal in inodes. */
  readonly suffix: string;
  /** The numbers of two system calls, for which glibc has had functions only since 2.33. */
  readonly syscalls?: { readonly fstat: number; readonly fstatat: number };
  /** The name under which sysctl has an id of this boot. Linux has a file for it. */
  readonly bootId?: string;
  readonly st_mode: number;
  readonly st_uid: number;
  readonly st_size: number;
  readonly d_name: number;
  readonly RTLD_DEFAULT: number;
  readonly AT_FDCWD: number;
  readonly AT_SYMLINK_NOFOLLOW: number;
  readonly O_NONBLOCK: number;
  readonly EAGAIN: number;
};

// This serves glibc and musl alike: both answer to libdl.so.2 with all of libc.
const LINUX: Platform = {
  library: "libdl.so.2",
  hasDlsym: true,
  errno: "__errno_location",
  suffix: "",
  syscalls: process.arch === "x64" ? { fstat: 5, fstatat: 262 } : { fstat: 80, fstatat: 79 },
  st_mode: process.arch === "x64" ? 24 : 16,
  st_uid: process.arch === "x64" ? 28 : 24,
  st_size: 48,
  d_name: 19,
  RTLD_DEFAULT: 0,
  AT_FDCWD: -100,
  AT_SYMLINK_NOFOLLOW: 0x100,
  O_NONBLOCK: 0x800,
  EAGAIN: 11,
};

const DARWIN: Platform = {
  library: "libSystem.B.dylib",
  hasDlsym: true,
  errno: "__error",
  suffix: process.arch === "x64" ? "$INODE64" : "",
  bootId: "kern.bootsessionuuid",
  st_mode: 4,
  st_uid: 16,
  st_size: 96,
  d_name: 21,
  RTLD_DEFAULT: -2,
  AT_FDCWD: -2,
  AT_SYMLINK_NOFOLLOW: 0x20,
  O_NONBLOCK: 4,
  EAGAIN: 35,
};

// Its libc has only a stub for dlsym. The real one, in the dynamic linker, refuses a caller that
// lies in no loaded object, as the code that Bun generates for a call does.
const FREEBSD: Platform = {
  library: "libc.so.7",
  hasDlsym: false,
  errno: "__error",
  suffix: "",
  bootId: "kern.boot_id",
  st_mode: 24,
  st_uid: 28,
  st_size: 112,
  d_name: 24,
  RTLD_DEFAULT: -2,
  AT_FDCWD: -100,
  AT_SYMLINK_NOFOLLOW: 0x200,
  O_NONBLOCK: 4,
  EAGAIN: 35,
};

const PLATFORMS: Readonly<Record<string, Platform>> = {
  "linux x64": LINUX,
  "linux arm64": LINUX,
  "darwin x64": DARWIN,
  "darwin arm64": DARWIN,
  "freebsd x64": FREEBSD,
};

function failWithoutLibc(message: string): never {
  console.error(`makeenv: ${message}`);
  process.exit(STATUS.error);
}

export const OS =
  PLATFORMS[`${process.platform} ${process.arch}`] ??
  failWithoutLibc("unknown platform; add it to PLATFORMS");

// These are the same on all of them.
const ERRNO = { ENOENT: 2, EINTR: 4, E2BIG: 7, ENOEXEC: 8, EEXIST: 17, ENOTDIR: 20 } as const;
const MODE = {
  type: 0xf000,
  fifo: 0x1000,
  directory: 0x4000,
  file: 0x8000,
  link: 0xa000,
  sticky: 0o1000,
  othersWrite: 0o22,
  anyoneWrites: 2,
} as const;
const SIGPIPE = 13;
const SIGXFSZ = 25;

// -- Calling libc

/** What bun:ffi is built on. Importing that module shows in the start-up time. */
type Ffi = {
  /** It returns an error if a name is missing, and throws one if it cannot make calls at all. */
  dlopen(library: string, symbols: Record<string, Signature>): Library | Error;
  cfunction(signature: Signature & { ptr: number }, name: string): CFunction;
  read: { u8(address: number, offset: number): number };
};
type Library = { symbols: Record<string, CFunction> };
type Signature = { args: readonly number[]; returns: number };
type CValue = number | string | Uint8Array | Int32Array;
type CFunction = (a?: CValue, b?: CValue, c?: CValue, d?: CValue, e?: CValue, f?: CValue) => number;

declare const Bun: {
  readonly FFI: Ffi;
  readonly SHA256: { hash(text: string, encoding: "base64url" | "hex"): string };
  gc(now: boolean): void;
};

// Bun's numbers for C types. As an argument, its cstring takes an integer or an address as well,
// and those travel in the same registers, so one list of arguments fits every function.
const INT = 5;
const CSTRING = 14;
const LONG = 15;
const ARGUMENTS = [CSTRING, CSTRING, CSTRING, CSTRING, CSTRING, CSTRING];

function failToFind(symbol: string): never {
  failWithoutLibc(`cannot find ${symbol} in ${OS.library}; use a makeenv built for this system`);
}

/** Has Bun look a function up. */
function bindByName(name: string, returns: number): CFunction {
  try {
    const library = Bun.FFI.dlopen(OS.library, { [name]: { args: ARGUMENTS, returns } });
    const found = library instanceof Error ? [] : Object.values(library.symbols);
    return found[0] ?? failToFind(name);
  } catch {
    const remedy = "raise ulimit -v, or use a makeenv built with --aot";
    return failWithoutLibc(`cannot call ${OS.library}; ${remedy}`);
  }
}

const dlsym = OS.hasDlsym ? bindByName("dlsym", LONG) : undefined;

/** Gives 0 for a symbol that cannot be had. */
function addressOf(symbol: string): number {
  return dlsym?.(OS.RTLD_DEFAULT, symbol) ?? 0;
}

function bind(name: string, returns: number): CFunction {
  if (!OS.hasDlsym) return bindByName(name, returns);
  const ptr = addressOf(name) || failToFind(name);
  return Bun.FFI.cfunction({ args: ARGUMENTS, returns, ptr }, name);
}

/** Bun would encode a string as UTF-8, which is right only for ASCII. */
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
    bound ??= bind(name, returns);
    return bound(toC(a), toC(b), toC(c), toC(d), toC(e), toC(f));
  };
}

/** fstat or fstatat: by its number on Linux, and elsewhere by its name. */
function statCall(name: string, number: number | undefined): CFunction {
  if (number === undefined) return libc(name + OS.suffix, INT);
  const syscall = libc("syscall", LONG);
  return (a, b, c, d) => syscall(number, a, b, c, d);
}

// Nothing is ever freed: the process is about to be replaced.
const C = {
  access: libc("access", INT),
  calloc: libc("calloc", LONG),
  chdir: libc("chdir", INT),
  close: libc("close", INT),
  closedir: libc("closedir", INT),
  epoll_ctl: libc("epoll_ctl", INT),
  errno: libc(OS.errno, LONG),
  execv: libc("execv", INT),
  execve: libc("execve", INT),
  exit: libc("_exit", INT),
  fcntl: libc("fcntl", INT),
  fstat: statCall("fstat", OS.syscalls?.fstat),
  fstatat: statCall("fstatat", OS.syscalls?.fstatat),
  getauxval: libc("getauxval", LONG),
  getdtablesize: libc("getdtablesize", INT),
  getenv: libc("getenv", LONG),
  geteuid: libc("geteuid", INT),
  memcpy: libc("memcpy", LONG),
  memmem: libc("memmem", LONG),
  mkdir: libc("mkdir", INT),
  mmap: libc("mmap", LONG),
  open: libc("open", INT),
  opendir: libc(`opendir${OS.suffix}`, LONG),
  poll: libc("poll", INT),
  posix_memalign: libc("posix_memalign", INT),
  read: libc("read", LONG),
  readdir: libc(`readdir${OS.suffix}`, LONG),
  realpath: libc("realpath", LONG),
  setenv: libc("setenv", INT),
  signal: libc("signal", LONG),
  strdup: libc("strdup", LONG),
  strerror: libc("strerror", LONG),
  symlink: libc("symlink", INT),
  sysctlbyname: libc("sysctlbyname", INT),
  unsetenv: libc("unsetenv", INT),
  usleep: libc("usleep", INT),
  write: libc("write", LONG),
};

/** An unsigned number in memory. Every platform of Bun's is little-endian. */
function readNumber(address: number, size: number): number {
  let value = 0;
  for (let offset = size - 1; offset >= 0; offset--) {
    value = value * 256 + Bun.FFI.read.u8(address, offset);
  }
  return value;
}

/** The bytes in a pointer. */
const POINTER = 8;

function readPointer(address: number): number {
  return readNumber(address, POINTER);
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
    else if (errno() === OS.EAGAIN) C.usleep(1000);
    else if (errno() !== ERRNO.EINTR) return errno();
  }
  return 0;
}

// -- The arguments and the environment

const ENVIRON = OS.hasDlsym ? readPointer(addressOf("environ") || failToFind("environ")) : 0;

// Bun decodes the arguments, and so loses bytes that are not UTF-8. The kernel left the real ones
// end to end, and on Linux, libc's name for the program points into the first. On macOS it points
// into the executable's path instead, so the checks below fail, and only Bun's reading is left.
const PROGRAM_NAME_CELL = addressOf("__progname");
const PROGRAM_NAME = PROGRAM_NAME_CELL && readPointer(PROGRAM_NAME_CELL);

/**
 * How many arguments follow the program's name. The kernel leaves these slots on the stack:
 *
 *   argc, argv[0], ... argv[argc - 1], null, environ[0], ...
 *
 * The strings lie above them, in the same order. A preloaded library may have moved the
 * environment, so each slot is checked before the one below it is read.
 */
function countArguments(): number | undefined {
  const MAX_STACK = 64 << 20;
  const slotBelow = (distance: number): number => readPointer(ENVIRON - POINTER * distance);
  const isOnStack = ENVIRON <= PROGRAM_NAME && ENVIRON >= PROGRAM_NAME - MAX_STACK;
  if (ENVIRON === 0 || !isOnStack || slotBelow(1) !== 0) return undefined;
  let nextString = readPointer(ENVIRON);
  for (let count = 0; ; count++) {
    const string = slotBelow(count + 2);
    if (string <= ENVIRON || string >= nextString) return undefined;
    const isProgramName = string <= PROGRAM_NAME;
    if (isProgramName) {
      const argc = slotBelow(count + 3);
      return argc === count + 1 ? count : undefined;
    }
    nextString = string;
  }
}

/** The strings that follow the program's name, for as long as they are `wanted`. */
function readRawArguments(
  count: number,
  wanted: (word: string, index: number) => boolean,
): string[] {
  const args: string[] = [];
  let address = PROGRAM_NAME + readString(PROGRAM_NAME).length + 1;
  while (args.length < count) {
    const word = readString(address);
    if (!wanted(word, args.length)) break;
    args.push(word);
    address += word.length + 1;
  }
  return args;
}

/** What is the same in a string's bytes and in Bun's reading of them. */
function asciiPart(text = ""): string {
  const NOT_ASCII = /[^\0-\x7f]+/g;
  return text.replace(NOT_ASCII, "\x80");
}

/** Asking Bun takes time, so it is asked only if the kernel's list is out of reach. */
function readArguments(): string[] {
  const count = countArguments();
  if (count !== undefined) return readRawArguments(count, () => true);
  const decoded = process.argv.slice(2);
  const isIntact = decoded.every((text) => !text.includes("\ufffd"));
  if (isIntact) return decoded.map(fromBun);
  const matches = (word: string, index: number): boolean =>
    asciiPart(word) === asciiPart(decoded.at(index));
  const args = PROGRAM_NAME ? readRawArguments(decoded.length, matches) : [];
  if (args.length === decoded.length) return args;
  fail(undefined, "an argument is not UTF-8, and its bytes cannot be had here; run make itself");
}

function getVariable(name: string): string | undefined {
  const address = C.getenv(name);
  return address === 0 ? undefined : readString(address);
}

function fromBun(text: string): string {
  return Buffer.from(text, "utf8").toString("latin1");
}

/** The names in the environment, in its order. */
const listVariables = once(() => {
  if (!OS.hasDlsym) return Object.keys(process.env).map(fromBun);
  const names: string[] = [];
  for (let slot = ENVIRON; slot !== 0 && readPointer(slot) !== 0; slot += POINTER) {
    names.push(readString(readPointer(slot), "=".charCodeAt(0)));
  }
  return names;
});

// -- Files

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
  const ST_DEV = 0;
  const ST_INO = 8;
  const mode = field(OS.st_mode, 2);
  return {
    id: [field(ST_DEV, 4), field(ST_INO + 4, 4), field(ST_INO, 4)],
    type: mode & MODE.type,
    mode,
    owner: field(OS.st_uid, 4),
    size: field(OS.st_size, 8),
  };
}

function stat(path: string, flags = 0): Stat | undefined {
  return readStat(C.fstatat(OS.AT_FDCWD, path, STAT_BUFFER, flags));
}

function fstat(descriptor: number): Stat | undefined {
  return readStat(C.fstat(descriptor, STAT_BUFFER));
}

/** The descriptor that a path stands for, if it is /dev/stdin or like /dev/fd/63. */
function descriptorAt(path: string): number | undefined {
  const BY_NUMBER = /^\/dev\/fd\/\d+$/;
  if (!path.startsWith("/dev/")) return undefined;
  if (path === "/dev/stdin") return 0;
  return BY_NUMBER.test(path) ? Number(splitPath(path).name) : undefined;
}

/**
 * The file that opening a path would give. For a descriptor's path, stat(2) does not tell: macOS
 * gives the device of /dev, and FreeBSD describes a character device.
 */
function statTarget(path: string): Stat | undefined {
  const file = stat(path);
  const descriptor = descriptorAt(path);
  return file && descriptor !== undefined ? fstat(descriptor) : file;
}

function sameFile(file: Stat, other: Stat | undefined): boolean {
  return file.id.every((part, index) => part === other?.id.at(index));
}

function resolveLinks(path: string): string {
  const address = C.realpath(path);
  return address === 0 ? path : readString(address);
}

function listDirectory(path: string): string[] {
  const names: string[] = [];
  const stream = C.opendir(path);
  if (stream === 0) return names;
  for (let entry = C.readdir(stream); entry !== 0; entry = C.readdir(stream)) {
    names.push(readString(entry + OS.d_name));
  }
  C.closedir(stream);
  return names;
}

function failToRead(path: string, cause: string): never {
  fail(undefined, `${path}: ${cause}; mend it, or turn makeenv off with MAKEENV_FILE=`);
}

type Owned = Pick<Stat, "owner" | "mode">;

/** Why not to trust this `owner`'s file in a directory, perhaps found by a search from `below`. */
export function whyUntrusted(
  owner: number,
  user: number,
  directory?: Owned,
  below?: Owned,
): string | undefined {
  if (owner === 0 || owner === user) return undefined;
  const isOpenToAll = directory && (directory.mode & MODE.anyoneWrites) !== 0;
  if (isOpenToAll && directory.owner !== owner) {
    return `owned by user ${owner}, in a directory that everyone may write to`;
  }
  if (below && below.owner !== owner) {
    return `owned by user ${owner}, who does not own where the search began`;
  }
  return undefined;
}

function currentUser(): number {
  return C.geteuid() >>> 0; // as an unsigned number
}

/** Refuses a file that another user may have left in /tmp, or above the start of a search. */
function checkOwner(
  path: string,
  lyingAt: string,
  { owner }: Stat,
  below: string | undefined,
): void {
  const directory = stat(directoryOf(lyingAt));
  const cause = whyUntrusted(owner, currentUser(), directory, below ? stat(below) : undefined);
  if (cause) failToRead(path, cause);
}

function describeType({ type }: Stat): string {
  if (type === MODE.directory) return "a directory";
  return type === MODE.fifo ? "a FIFO" : "a device or socket";
}

/** The file at a path, once it is known to be fit to open: opening a FIFO or a device can hang. */
function checkFile(path: string, kind: FileKind, below: string | undefined): Stat {
  const entry = stat(path, OS.AT_SYMLINK_NOFOLLOW) ?? failToRead(path, describe(errno()));
  checkOwner(path, path, entry, below);
  let file = entry;
  if (entry.type === MODE.link || descriptorAt(path) !== undefined) {
    file = statTarget(path) ?? failToRead(path, `a link that leads nowhere (${describe(errno())})`);
    checkOwner(path, path, file, below);
    checkOwner(path, resolveLinks(path), file, below);
  }
  if (file.type === MODE.file) return file;
  const isStream = file.type === MODE.fifo || sameFile(file, stat("/dev/null"));
  if (isStream && kind !== "makeenv") return file;
  failToRead(path, `${describeType(file)}, not a regular file`);
}

const CHUNK_SIZE = 1024;
const CHUNK = C.calloc(CHUNK_SIZE, 1);

function readChunk(count: number): string {
  let bytes = "";
  for (let offset = 0; offset < count; offset++) {
    bytes += String.fromCharCode(Bun.FFI.read.u8(CHUNK, offset));
  }
  return bytes;
}

function readAll(path: string, descriptor: number): string {
  let bytes = "";
  while (bytes.length <= MAX_FILE) {
    const count = C.read(descriptor, CHUNK, CHUNK_SIZE);
    if (count === 0) return bytes;
    if (count < 0 && errno() !== ERRNO.EINTR) failToRead(path, describe(errno()));
    bytes += readChunk(count);
  }
  failToRead(path, "larger than 1 MiB");
}

/** Python's virtual environments are often named .env, so a directory counts as no file. */
function isMissingDotenv(path: string): boolean {
  if (stat(path, OS.AT_SYMLINK_NOFOLLOW)) return statTarget(path)?.type === MODE.directory;
  return errno() === ERRNO.ENOENT || errno() === ERRNO.ENOTDIR;
}

function readFile(path: string, kind: FileKind, { below, waits }: ReadOptions): string | undefined {
  if (kind === "dotenv" && isMissingDotenv(path)) return undefined;
  const file = checkFile(path, kind, below);
  if (file.type === MODE.fifo && !waits) return undefined;
  const descriptor = C.open(path, file.type === MODE.fifo ? 0 : OS.O_NONBLOCK);
  if (descriptor < 0) failToRead(path, describe(errno()));
  if (!sameFile(file, fstat(descriptor))) failToRead(path, "replaced while it was being opened");
  const bytes = readAll(path, descriptor);
  C.close(descriptor);
  return bytes;
}

// -- Programs

// No program that Bun compiles is smaller, and no make is so large.
const MIN_SELF_SIZE = 16 << 20;
const AT_EXECFN = 31;

/** On Linux, the kernel tells which path was run, even with no /proc. */
function ownPath(): string {
  if (process.platform === "linux") return readString(C.getauxval(AT_EXECFN));
  return fromBun(process.execPath);
}

/** True of this program and its other copies and versions, which would run each other for ever. */
function isMakeenv(path: string, file: Stat): boolean {
  if (file.size < MIN_SELF_SIZE) return false;
  if (sameFile(file, stat(ownPath()))) return true;
  const descriptor = C.open(path);
  const PROT_READ = 1;
  const MAP_PRIVATE = 2;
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
  if (file.size <= MAX_SCRIPT_SIZE) return isScript(path) ? "script" : "launcher";
  const isApples = process.platform === "darwin" && path.startsWith("/usr/bin/");
  return isApples ? "launcher" : "runnable";
}

// -- The link's directory

/** Whether no other user can replace what the user has put in a directory. */
function keepsOthersOut({ owner, mode }: Stat): boolean {
  const isOpen = (mode & MODE.othersWrite) !== 0 && (mode & MODE.sticky) === 0;
  return !isOpen && (owner === 0 || owner === currentUser());
}

/** Makes a directory unless it is there. True if it then is the user's alone. */
function makeOwnDirectory(path: string): boolean {
  let entry = stat(path, OS.AT_SYMLINK_NOFOLLOW);
  if (!entry) {
    // Another run may get there first, so what counts is the result.
    C.mkdir(path, 0o700);
    entry = stat(path, OS.AT_SYMLINK_NOFOLLOW);
  }
  const directory = entry?.type === MODE.link ? stat(path) : entry;
  if (!entry || directory?.type !== MODE.directory) return false;
  const isOwn = entry.owner === currentUser() && directory.owner === entry.owner;
  return isOwn && (directory.mode & MODE.othersWrite) === 0;
}

/** Makes these directories, each within the one before, and gives the path of the last. */
function makeOwnDirectories(parent: string, names: readonly string[]): string | undefined {
  // PATH is split at colons, and recipes often use it with no quotes.
  const whole = [parent, ...names].join("/");
  const fitsInPath = !whole.includes(":") && !BLANK.test(whole) && !hasShSyntax(whole);
  const start = parent.startsWith("/") && fitsInPath ? stat(parent) : undefined;
  if (!start || !keepsOthersOut(start)) return undefined;
  let path = parent;
  for (const name of names) {
    path = joinPath(path, name);
    if (!makeOwnDirectory(path)) return undefined;
  }
  return path;
}

function makeCacheDirectory(name: string): string | undefined {
  const LAST_SLASHES = /\/+$/;
  const home = getVariable("HOME");
  const chosen = getVariable("XDG_CACHE_HOME")?.replace(LAST_SLASHES, "");
  const cache = chosen?.startsWith("/") ? chosen : home && joinPath(home, ".cache");
  if (!cache) return undefined;
  const { directory: parent, name: last } = splitPath(cache);
  const isUsersOwn = (stat(cache) ?? stat(parent))?.owner === currentUser();
  return isUsersOwn ? makeOwnDirectories(parent, [last, "makeenv", name]) : undefined;
}

function makeTemporaryDirectory(name: string): string | undefined {
  return makeOwnDirectories(getVariable("TMPDIR") || "/tmp", [`makeenv-${currentUser()}`, name]);
}

function makeLink(directoryName: string, name: string, target: string): string | undefined {
  for (const makeDirectory of [makeCacheDirectory, makeTemporaryDirectory]) {
    const directory = makeDirectory(directoryName);
    if (!directory) continue;
    const path = joinPath(directory, name);
    if (!stat(path)) C.symlink(target, path);
    const file = stat(path);
    if (file && sameFile(file, stat(target))) return directory;
  }
  return undefined;
}

// -- The whole System

/** The bytes of a kernel's setting. FreeBSD's boot id is no text, and fails early in a boot. */
function readSysctl(name: string): string {
  // The size of the buffer goes in, and that of the value comes out. A size_t takes two halves.
  const size = Int32Array.of(CHUNK_SIZE, 0);
  if (C.sysctlbyname(name, CHUNK, size) < 0) return "";
  return readChunk(size.at(0) ?? 0);
}

/** Empty where the kernel offers none. */
function readBootId(): string {
  if (OS.bootId) return readSysctl(OS.bootId);
  const path = "/proc/sys/kernel/random/boot_id";
  const descriptor = C.open(path);
  if (descriptor < 0) return "";
  const id = readAll(path, descriptor);
  C.close(descriptor);
  return id;
}

const HOST: System = {
  get: getVariable,
  listVariables,
  processors: () => navigator.hardwareConcurrency,
  identify: (path) => statTarget(path)?.id.join(".") ?? "unknown",
  // False also in a directory that may not be searched, where "make -C elsewhere" must still work.
  exists: (path) => stat(path, OS.AT_SYMLINK_NOFOLLOW) !== undefined,
  isPipe: (path) => statTarget(path)?.type === MODE.fifo,
  readFile,
  listDirectory,
  findAt,
  resolveLinks,
  // Elsewhere, Bun has resolved the links in this program's path.
  startedAs: () => (process.platform === "linux" ? ownPath() : fromBun(process.argv0)),
  findSelf: () => resolveLinks(ownPath()),
  makeLink,
  key: once(readBootId),
  collectGarbage: () => Bun.gc(true),
};

// -- Undoing what Bun has changed, and becoming make

const F_GETFD = 1;
const F_SETFD = 2;
const FD_CLOEXEC = 1;

/**
 * With no /proc: the first batch whole, since poll(2) takes an O_PATH descriptor for a closed one,
 * then those that it finds open, up to the limit or to Linux's usual ceiling.
 */
function pollDescriptors(): number[] {
  const BATCH = 1024;
  const POLLNVAL = 0x20;
  const limit = Math.min(C.getdtablesize(), 1 << 20);
  const found = Array.from({ length: BATCH }, (_, descriptor) => descriptor);
  const pollfds = new Int32Array(2 * BATCH); // each is fd, then events and revents
  for (let start = BATCH; start < limit; start += BATCH) {
    for (let index = 0; index < BATCH; index++) pollfds[2 * index] = start + index;
    C.poll(pollfds, BATCH, 0);
    for (let index = 0; index < BATCH; index++) {
      const isClosed = pollfds[2 * index + 1] === POLLNVAL << 16;
      if (!isClosed) found.push(start + index);
    }
  }
  return found;
}

/** In rising order, numbers among which are all the open descriptors. */
function candidateDescriptors(): number[] {
  const listed = listDirectory("/proc/self/fd").filter((name) => !name.startsWith("."));
  return listed.length > 0 ? listed.map((name) => Number(name)) : pollDescriptors();
}

/** Tries to add a descriptor to an epoll, which fails in a telling way if it is there already. */
function epollWatches(epoll: number, descriptor: number): boolean {
  const EPOLL_CTL_ADD = 1;
  const EPOLL_CTL_DEL = 2;
  const event = C.calloc(16, 1);
  if (C.epoll_ctl(epoll, EPOLL_CTL_ADD, descriptor, event) < 0) return errno() === ERRNO.EEXIST;
  C.epoll_ctl(epoll, EPOLL_CTL_DEL, descriptor, event);
  return false;
}

/** Bun's event loop, which took the lowest free numbers: an epoll, and the eventfd it watches. */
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
  const vector = C.calloc(strings.length + 1, POINTER);
  let slot = vector;
  for (const string of strings) {
    if (typeof string === "number") {
      C.memcpy(slot, string, POINTER);
    } else {
      // The one allocator that stores its result in memory, which Bun can only read.
      C.posix_memalign(slot, POINTER, string.length + 1);
      C.memcpy(readPointer(slot), string, string.length + 1);
    }
    slot += POINTER;
  }
  return vector;
}

/** The inherited environment in its order, changed in place, with new variables at the end. */
function buildEnvironment(changes: Changes): number {
  const strings: (string | number)[] = [];
  const placed = new Set<string>();
  const place = (value: string | undefined, name: string): void => {
    if (value !== undefined && !placed.has(name)) strings.push(`${name}=${value}`);
    placed.add(name);
  };
  listVariables().forEach((name, index) => {
    if (changes.has(name)) place(changes.get(name), name);
    else strings.push(ENVIRON + index * POINTER);
  });
  changes.forEach(place);
  return toVector(strings);
}

/** Each name is removed first, since it may be there twice, and setenv would change only one. */
function changeOwnEnvironment(changes: Changes): void {
  const OVERWRITE = 1;
  for (const [name, value] of changes) {
    const isRemoved = C.unsetenv(name) === 0;
    if (isRemoved && (value === undefined || C.setenv(name, value, OVERWRITE) === 0)) continue;
    const remedy = "remove any entry that lacks an = from the environment";
    fail(undefined, `cannot set ${cite(name)}: ${describe(errno())}; ${remedy}`);
  }
}

/** Gives a function that becomes a program, with these changes to the environment. */
function prepareExec(changes: Changes): (path: string, argv: readonly string[]) => void {
  if (!OS.hasDlsym) {
    changeOwnEnvironment(changes);
    return (path, argv) => C.execv(path, toVector(argv));
  }
  const environment = changes.size > 0 ? buildEnvironment(changes) : ENVIRON;
  return (path, argv) => C.execve(path, toVector(argv), environment);
}

function describeExecError(code: number): string {
  if (code === ERRNO.ENOENT) return "its interpreter or loader is missing; install that";
  if (code === ERRNO.E2BIG) {
    return "the command line is too long for this system; shorten the words and values";
  }
  return `${describe(code)}; name another make in MAKEENV_MAKE`;
}

function becomeMake({ make, name, args, changes, run }: Plan): never {
  const { destination } = run.project;
  if (destination && C.chdir(destination) < 0) {
    const cause = `cannot change to ${cite(destination)}: ${describe(errno())}`;
    fail(undefined, `${cause}; give -C another directory`);
  }
  const exec = prepareExec(changes);
  if (process.platform === "linux") restoreDescriptors();
  restoreSignals();
  exec(make.path, [name, ...args]);
  if (errno() === ERRNO.ENOEXEC) {
    // A script with no #! line, which execvp(3) gives to the shell.
    exec("/bin/sh", ["/bin/sh", make.path, ...args]);
  }
  const cause = describeExecError(errno());
  fail(undefined, `cannot run ${cite(make.path)}: ${cause}`, STATUS.cannotRun);
}

// ---- 18. main -----------------------------------------------------------------------------------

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
