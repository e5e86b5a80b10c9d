// makeenv: merge a project's .makeenv with the command line, then become make.
// makeenv(1) and makeenv(5) are the reference; LICENSE has the terms.
//
// Each section depends only on those above it:
//   1. tables   2. reading   3. classifying   4. choosing make   5. finding files   6. evaluating
//   7. arranging   8. advising   9. planning   10. explaining   11. the operating system   12. main
//
// Every string here holds bytes, one to a character, so that text in any encoding reaches make
// unchanged. That rules out trim() and \s, which take the byte 0xA0 for a blank.
// Patterns stand inside functions, since at the top level every run would pay for them.
// Write text.charAt(i), not text[i]: a key that Bun cannot type stops --trim, and costs 15 MB.

export const VERSION = "1.0.0";

// ---- 1. Tables ---------------------------------------------------------------------------------

const STATUS = { error: 125, cannotRun: 126, notFound: 127 } as const;

const MAX_FILE = 1 << 20;
const MAX_EXPANDED = 4 << 20;
const MAX_DEPTH = 200;

/** Which following word an option takes, when its own word holds no argument. */
type OptionClass =
  | "none"
  | "attached" // none either, but the rest of its own word is an argument
  | "required" // any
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
  readonly leads?: string;
  /** The operators that some of its versions misread among the arguments, and so get := in their place. */
  readonly misreads?: readonly string[];
  /** What it cannot evaluate among its arguments. */
  readonly lacks?: readonly ("!=" | "+=" | "functions" | "CURDIR" | "environment")[];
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
    leads: "--posix",
    lacks: ["!=", "+=", "functions", "environment"],
    keepsBlank: "=",
    options: [
      ["none", "ehiknpqrSst", "--posix"],
      ["required", "Cfjx"],
    ],
  },
  posix: {
    programs: [],
    keepsBlank: "=$()",
    options: [
      ["required", "C"],
      ["count", "j"],
    ],
  },
};

/** Programs that add options of their own to their dialect's. */
const EXTENSIONS: readonly (readonly [program: string, readonly OptionRow[], leads?: string])[] = [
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

/** makeenv's other variables. */
const SETTINGS =
  " MAKEENV_DIALECT MAKEENV_DOTENV MAKEENV_EXPLAIN MAKEENV_FILE MAKEENV_MAKE MAKEENV_NESTED MAKEENV_PROFILE " +
  "MAKEENV_QUIET MAKEENV_SEARCH MAKEENV_WRAPPERS ";

const GNU_FUNCTIONS =
  " abspath addprefix addsuffix and basename call dir error eval file filter filter-out findstring firstword flavor " +
  "foreach guile if info intcmp join lastword let notdir or origin patsubst realpath shell sort strip subst suffix " +
  "value warning wildcard word wordlist words ";

/** Words that start a directive of make or sh, and the way to do without it. */
const DIRECTIVES: readonly (readonly [words: string, cause: string])[] = [
  [
    " include -include sinclude .include source . ",
    "a .makeenv includes no file; link that file as .makeenv.local, or list it in MAKEENV_DOTENV",
  ],
  [
    " if ifdef ifndef ifeq ifneq .if .ifdef .ifndef ",
    "a .makeenv has no conditionals; move the lines to .makeenv.name, and choose it with MAKEENV_PROFILE=name",
  ],
  [" unset unexport undefine ", "a .makeenv cannot unset a name; write NAME = to empty it, or unset it in the shell"],
  [" export ", "export needs an =, and macros are exported anyway; remove the line, or write export NAME=value"],
  [" override private ", "a .makeenv has no such prefix, and its macros beat the makefile's anyway; drop that word"],
  [" define ", "a .makeenv has no define; write NAME = value"],
];

/** The arguments by which bash, fish and zsh ask make for its targets when Tab is pressed. */
const COMPLETION_QUERIES: readonly (readonly string[])[] = [
  ["__BASH_MAKE_COMPLETION__=1"],
  ["-pRrq", ":"],
  ["-nsp", "--no-print-directory", "--always-make"],
];

type Lookup = (name: string) => string | undefined;

/** Callers that only ask what make can do, and would draw the wrong conclusion from a merged run. */
const PROBES: readonly (readonly [caller: string, (args: readonly string[], get: Lookup) => boolean])[] = [
  ["a configure script", (_, get) => get("as_nl") !== undefined],
  ["zsh's completion", (args) => args.length === 2 && args[0] === "-v" && args[1] === "-f"],
];

const GOAL = ".DEFAULT_GOAL";
const DOTENV = "MAKEENV_DOTENV";
const DEFAULT_PATH = "/bin:/usr/bin";

// ---- 2. Reading: bytes to entries, and entries to words -----------------------------------------

type Place = { readonly file: string; readonly line: number };

/**
 * A line with its continuations. `tail` is the length of the last of them, and `commented` says
 * that one starts with #.
 */
type Line = Place & { readonly text: string; readonly tail: number; readonly commented: boolean };

type Assignment = { readonly name: string; readonly operator: string; readonly value: string };

/** A line and what it is. One that assigns nothing has its whole text for a value. */
type Entry = Line & Assignment & { readonly kind: "options" | "targets" | "macro" | "export" | "dotenv" };

/** What is thrown for an error that makeenv expects. */
type Failure = { readonly status: number; readonly message: string };

function isFailure(error: unknown): error is Failure {
  return typeof error === "object" && error !== null && "status" in error;
}

function located(at: Place | undefined, message: string): string {
  return at?.line ? `${at.file}:${at.line}: ${message}` : message;
}

function fail(at: Place | undefined, message: string, status: number = STATUS.error): never {
  throw { status, message: located(at, message) } satisfies Failure;
}

/** A user's text, cut to fit a message. */
function cite(text: string): string {
  return `'${text.length > 120 ? `${text.slice(0, 117)}...` : text}'`;
}

const BLANKS = " \t\f\v";
/** The characters that mean something to sh within a word. */
const SPECIALS = "\"'$`\\~#";

function isBlankAt(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return code === 0x20 || code === 0x09 || code === 0x0b || code === 0x0c;
}

// A loop, because a pattern anchored at the end takes quadratic time on a long run of blanks.
function trimBlanks(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isBlankAt(text, start)) start++;
  while (end > start && isBlankAt(text, end - 1)) end--;
  return text.slice(start, end);
}

// These two spare most lines every pattern, each of which costs start-up time when first used.
function isAscii(text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) > 0x7f) return false;
  return true;
}

function hasAnyOf(characters: string, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (characters.includes(text.charAt(index))) return true;
  return false;
}

function splitAtBlanks(text: string): string[] {
  return text.split(/[ \t\f\v]/).filter((word) => word !== "");
}

function splitAtCommas(text: string): string[] {
  if (text === "") return [];
  return text
    .split(",")
    .map(trimBlanks)
    .filter((word) => word !== "");
}

/** Turns UTF-16 into UTF-8, and leaves all other bytes alone. */
function decode(file: string, bytes: string): string {
  if (isAscii(bytes.slice(0, 1)) && !bytes.includes("\0")) return bytes;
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
function findPastedDash(text: string): number {
  return text.search(/\xe2\x80[\x90-\x95]|\xe2\x88\x92|\xef\xbc\x8d|(?<![\x80-\xff])[\x96\x97]/);
}

function findPastedBlank(text: string): number {
  return text.search(
    /\xc2\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe2\x81[\x9f\xa0]|\xe3\x80\x80|\xef\xbb\xbf|(?<![\x80-\xff])\xa0/,
  );
}

const PASTED: readonly (readonly [what: string, plain: string, find: (text: string) => number])[] = [
  ["an en dash or a like dash", "-", findPastedDash],
  ["a no-break space or a like blank", "space", findPastedBlank],
];

function refusePasted(at: Place, text: string, where: "starts the line" | "is in the name"): void {
  for (const [what, plain, find] of PASTED) {
    const index = find(text);
    if (where === "starts the line" ? index === 0 : index >= 0) {
      fail(at, `${what} ${where}, perhaps pasted from a web page; type a plain ${plain}`);
    }
  }
}

const BYTE_ORDER_MARK = "\xef\xbb\xbf";

/** A file's lines, in any encoding and with any line ends. An added empty one ends what the last leaves open. */
function splitLines(file: string, bytes: string): string[] {
  const whole = `${decode(file, bytes)}\n`;
  const lines = (whole.includes("\r") ? whole.replace(/\r\n?/g, "\n") : whole).split("\n");
  if (!whole.includes("\0")) return lines;
  fail({ file, line: lines.findIndex((raw) => raw.includes("\0")) + 1 }, "a NUL byte; save the file as UTF-8 text");
}

// On any line, since joining two files leaves a mark in the middle.
function dropMark(raw: string): string {
  return raw.startsWith(BYTE_ORDER_MARK) ? raw.slice(3) : raw;
}

/** Visits the lines that say something, with continuations joined. */
function readLines(file: string, bytes: string, visit: (line: Line) => void): void {
  const pieces: string[] = [];
  let start = 0;
  let line = 0;
  for (const raw of splitLines(file, bytes)) {
    line++;
    let text = trimBlanks(dropMark(raw));
    if (pieces.length === 0 && text.startsWith("#")) continue;
    if (pieces.length === 0) start = line;
    if (!isAscii(text)) refusePasted({ file, line }, text, "starts the line");
    const continues = text.endsWith("\\") && (text === "\\" || isBlankAt(text, text.length - 2));
    if (continues) text = trimBlanks(text.slice(0, -1));
    if (text !== "") pieces.push(text);
    if (continues || pieces.length === 0) continue;
    const commented = pieces.length > 1 && pieces.some((piece) => piece.startsWith("#"));
    const last = pieces.pop() ?? "";
    const joined = pieces.length > 0 ? `${pieces.splice(0).join(" ")} ${last}` : last;
    visit({ file, line: start, text: joined, tail: last.length, commented });
  }
}

function beforeComment(text: string): string {
  const start = text.includes("#") ? text.search(/[ \t\f\v]#/) : -1;
  return start < 0 ? text : text.slice(0, start);
}

/** Where the first operator starts, in text that holds "=": =, ?=, +=, != or one with up to three colons. */
function startOfOperator(text: string): number {
  const equals = text.indexOf("=");
  if (equals > 0 && "?+!".includes(text.charAt(equals - 1))) return equals - 1;
  let start = equals;
  while (start > equals - 3 && text.charAt(start - 1) === ":") start--;
  return start;
}

/** Splits text that holds "=". The value keeps its leading blanks. */
function splitAssignment(text: string): Assignment {
  const end = text.indexOf("=") + 1;
  const start = startOfOperator(text);
  return { name: trimBlanks(text.slice(0, start)), operator: text.slice(start, end), value: text.slice(end) };
}

function startsWithExport(text: string): boolean {
  return text.startsWith("export") && isBlankAt(text, "export".length);
}

/** Whether a list of words, with a space at each end, has this one. */
function lists(list: string, word: string): boolean {
  return list.includes(` ${word} `);
}

/** What to say of a line that starts as a directive does. Such a word alone is a target. */
function directiveCause({ text }: Line): string | undefined {
  let end = 0;
  while (end < text.length && text.charAt(end) !== "(" && !isBlankAt(text, end)) end++;
  if (end === text.length) return undefined;
  const word = text.slice(0, end);
  return DIRECTIVES.find(([words]) => lists(words, word))?.[1];
}

function refuseDirective(at: Line): void {
  const cause = directiveCause(at);
  if (cause) fail(at, cause);
}

function checkName(at: Place, name: string): void {
  if (name === "") fail(at, "the name before = is empty; write NAME = value");
  if (!isAscii(name)) refusePasted(at, name, "is in the name");
  if (hasAnyOf(BLANKS, name)) {
    fail(at, `the name ${cite(name)} holds a blank; give each macro a line of its own`);
  }
}

/** For a macro line, and for a macro among the words of another line. */
function checkMacro(at: Place, name: string, operator: string): void {
  checkName(at, name);
  if (operator === "!=" && (name === "MAKEFLAGS" || name === DOTENV)) {
    fail(at, `makeenv reads ${name} itself, and no command is run; write its value out after =`);
  }
}

function makeEntry(
  { file, line, text, tail, commented }: Line,
  kind: Entry["kind"],
  name = "",
  operator = "",
  value = text,
): Entry {
  return { file, line, text, tail, commented, kind, name, operator, value };
}

function readExport(at: Line, { name: head, operator, value }: Assignment): Entry {
  const name = trimBlanks(head.slice("export".length));
  checkName(at, name);
  if (hasAnyOf("\"'$`", name)) {
    fail(at, `the name ${cite(name)} holds a quote or a $; write export NAME="value"`);
  }
  if (operator === "!=") fail(at, "export cannot run a command; drop export to have make run it");
  return makeEntry(at, "export", name, operator, value);
}

function readEntry(at: Line): Entry {
  if (at.text.startsWith("-")) return makeEntry(at, "options");
  if (!beforeComment(at.text).includes("=")) return makeEntry(at, "targets");
  const { name, operator, value } = splitAssignment(at.text);
  if (startsWithExport(name)) return readExport(at, { name, operator, value });
  if (hasAnyOf(BLANKS, name)) refuseDirective(at);
  checkMacro(at, name, operator);
  // As a macro it would replace all that make hands to its sub-makes, a typed -n included.
  return makeEntry(at, name === "MAKEFLAGS" ? "options" : "macro", name, operator, value);
}

// -- Dotenv files. No message here may cite their text, which holds secrets.

function escapeForSh(text: string): string {
  return text.replace(/[\\"$`]/g, "\\$&");
}

/** Rewrites a value that stood in this `quote` as an export line would have it, so that one reader serves both. */
function dotenvToSh(text: string, quote: string): string {
  if (!hasAnyOf(SPECIALS + BLANKS, text)) return text;
  if (quote === "'") return `"${escapeForSh(text)}"`;
  // A backslash, make's $$, what sh would run, a variable in braces, any other start of an expansion, a quote.
  const DOTENV_TOKEN = /\\[\\"$n]?|\$\$|\$\([^()\\]*\)|`[^`\\]*`|\$\{(?!\d)\w+(?:\}|:?[-+])|\$[({]|["`]/g;
  const rewrite = (token: string): string => {
    if (quote && token.length === 2 && token.startsWith("\\")) return token === "\\n" ? "\n" : token;
    const expands = token.startsWith("${") && token.length > 2;
    return expands || token === "\\$" || token === "$$" ? token : escapeForSh(token);
  };
  return `"${text.replace(DOTENV_TOKEN, rewrite)}"`;
}

/** The text of a value whose opening `quote` comes before `rest`, and how many more lines it takes. */
function readQuoted(at: Place, quote: string, rest: string, lines: readonly string[]): [text: string, more: number] {
  const pieces: string[] = [];
  for (let text: string | undefined = rest; text !== undefined; text = lines[at.line + pieces.length - 1]) {
    let end = 0;
    while (end < text.length && text.charAt(end) !== quote) end += quote === '"' && text.charAt(end) === "\\" ? 2 : 1;
    pieces.push(text.slice(0, end));
    if (end >= text.length) continue;
    const after = text.slice(end + 1);
    if (after !== "" && trimBlanks(beforeComment(after)) !== "") {
      fail(at, 'text follows the closing quote of this value; quote all of it, and write a " within as \\"');
    }
    return [pieces.join("\n"), pieces.length - 1];
  }
  fail(at, "the quote that opens this value is never closed; add the other one");
}

function readDotenvName(at: Place, head: string): string {
  const name = startsWithExport(head) ? trimBlanks(head.slice("export".length)) : head;
  if (!isAscii(name)) refusePasted(at, name, "is in the name");
  if (/^[\w.-]+$/.test(name)) return name;
  fail(at, "what comes before = is not a name; write NAME=value, and quote a value of several lines");
}

/** Visits the entries of a dotenv file. A line with no = gives one with no name. */
function readDotenv(file: string, bytes: string, visit: (entry: Entry) => void): void {
  const lines = splitLines(file, bytes);
  for (let index = 0; index < lines.length; index++) {
    const raw = dropMark(lines[index] ?? "");
    const said = trimBlanks(beforeComment(raw));
    if (said === "" || said.startsWith("#")) continue;
    const at: Line = { file, line: index + 1, text: "", tail: 0, commented: false };
    if (!said.includes("=")) {
      visit(makeEntry(at, "dotenv"));
      continue;
    }
    const equals = raw.indexOf("=");
    const name = readDotenvName(at, trimBlanks(raw.slice(0, equals)));
    const plain = trimBlanks(beforeComment(raw.slice(equals + 1)));
    const quote = plain.startsWith('"') || plain.startsWith("'") ? plain.charAt(0) : "";
    const [text, more] = quote ? readQuoted(at, quote, raw.slice(raw.indexOf(quote, equals) + 1), lines) : [plain, 0];
    visit(makeEntry(at, "dotenv", name, "=", dotenvToSh(text, quote)));
    index += more;
  }
}

// -- Values that speak make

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
  if (!piece.startsWith("$") || piece === "$$") return undefined;
  if (piece.length === 2) return piece.slice(1);
  const closed = piece.endsWith(piece.charAt(1) === "(" ? ")" : "}");
  const name = piece.slice(2, -1);
  return closed && !hasAnyOf("$(){}: \t", name) ? name : undefined;
}

/** Every name that make's text refers to, however deep in functions. */
function namesIn(text: string): string[] {
  const INNERMOST_REFERENCE = /\$(?:[({][^$(){}: \t]*[:)}]|.)/g;
  return (text.match(INNERMOST_REFERENCE) ?? [])
    .map((reference) => (reference.length > 2 ? reference.slice(2, -1) : reference.slice(1)))
    .filter((name) => name !== "" && !"$({".includes(name));
}

/** The first words of all that looks like a call of a function. */
function callsIn(text: string): string[] {
  return (text.match(/\$(?:\$|[({][\w./-]+[ \t])/g) ?? [])
    .filter((call) => call !== "$$")
    .map((call) => call.slice(2, -1));
}

function callsGnuFunction(text: string): boolean {
  return callsIn(text).some((word) => lists(GNU_FUNCTIONS, word));
}

// -- Lines that speak sh

/** A word of sh. `gap` is the blanks before it, and `raw` is how it was written. */
type Word = { gap: string; raw: string; text: string };

/** How a variable was written: as $NAME, ${NAME} or $(NAME). */
type Bracket = "" | "{" | "(";

/** What a word may refer to. */
type Scope = {
  readonly get: (name: string, bracket: Bracket) => string | undefined;
  readonly processors: () => number;
};

/** Marks in a word where a variable came to nothing. No text can hold this byte. */
const HOLE = "\0";

function fillHoles(text: string): string {
  return text.includes(HOLE) ? text.replaceAll(HOLE, "") : text;
}

/** The one command that makeenv answers itself. */
const NPROC = ["$(nproc)", "$(shell nproc)", "${shell nproc}", "`nproc`"];

function endOfName(text: string, start: number, more: string): number {
  const isDigitAt = (index: number): boolean => text.charCodeAt(index) >= 0x30 && text.charCodeAt(index) <= 0x39;
  const isLetterAt = (index: number): boolean =>
    (text.charCodeAt(index) | 0x20) >= 0x61 && (text.charCodeAt(index) | 0x20) <= 0x7a;
  let end = start;
  while (end < text.length && (isLetterAt(end) || more.includes(text.charAt(end)) || (end > start && isDigitAt(end))))
    end++;
  return end;
}

/** A $ starts make's $$, a variable, the head of ${NAME:-word}, or else whatever sh would make of $( or ${. */
function endOfDollar(text: string, start: number): number {
  const open = text.charAt(start + 1);
  if (open === "$") return start + 2;
  if (open !== "(" && open !== "{") return endOfName(text, start + 1, "_");
  const end = endOfName(text, start + 2, open === "(" ? "_.-" : "_");
  const close = (open === "(" ? [")"] : ["}", ":-", "-", ":+", "+"]).find((close) => text.startsWith(close, end));
  return close && end > start + 2 ? end + close.length : start + 2;
}

/** A token is blanks, nproc, what a $ starts, a backslash pair, ~/, plain text, or any other character. */
function tokenAt(text: string, start: number): string {
  const first = text.charAt(start);
  const isPlainAt = (index: number): boolean => !isBlankAt(text, index) && !`${SPECIALS}}`.includes(text.charAt(index));
  let end = start + 1;
  if (first === "$" || first === "`") {
    const nproc = NPROC.find((spelling) => text.startsWith(spelling, start));
    if (nproc) return nproc;
    if (first === "$") end = endOfDollar(text, start);
  } else if (first === "\\" || first === "~") {
    if (end < text.length && (first === "~" ? "/" : "\"'$`\\").includes(text.charAt(end))) end++;
  } else if (isBlankAt(text, start)) {
    while (isBlankAt(text, end)) end++;
  } else if (isPlainAt(start)) {
    while (end < text.length && isPlainAt(end)) end++;
  }
  return text.slice(start, end);
}

/** What a token stands for outside single quotes. */
function expandToken(at: Place, token: string, inQuotes: boolean, scope: Scope): string {
  if (token.length === 2 && token.startsWith("\\")) {
    // As in sh, but outside quotes two backslashes stay two, as the original format has them.
    return token === (inQuotes ? "\\'" : "\\\\") ? token : token.slice(1);
  }
  if (token === "`" || token === "$(" || token === "${") {
    fail(at, `${token} here is not a variable, and no command is run; single quotes keep it as it is`);
  }
  if (NPROC.includes(token)) return String(scope.processors());
  if (!token.startsWith("$") || token === "$" || token === "$$") return token;
  const bracket = token.charAt(1);
  const value =
    bracket === "(" || bracket === "{" ? scope.get(token.slice(2, -1), bracket) : scope.get(token.slice(1), "");
  return value || HOLE;
}

/** Inside ${NAME:-word} or the like: the quote that it stands in, and whether its word goes unused. */
type Choice = { readonly quote: string; readonly quoted: boolean; readonly unused: boolean };

const OUTSIDE: Choice = { quote: "", quoted: false, unused: false };
const NO_SCOPE: Scope = { get: () => undefined, processors: () => 0 };

function opensChoice(token: string): boolean {
  return token.startsWith("${") && (token.endsWith("-") || token.endsWith("+"));
}

/** What the start of ${NAME:-word}, -, :+ or + gives, and whether the word is to follow. */
function choose(token: string, scope: Scope): [text: string, wanted: boolean] {
  const colon = token.includes(":");
  const value = scope.get(token.slice(2, colon ? -2 : -1), "{");
  const set = colon ? Boolean(value) : value !== undefined;
  return token.endsWith("-") ? [value || HOLE, !set] : [HOLE, set];
}

/** The one reader of sh. */
function readWords(at: Entry, lineScope: Scope, visit: (word: Word) => void): void {
  const choices: Choice[] = [];
  let word: Word = { gap: "", raw: "", text: "" };
  let quote = "";
  let previous = "";
  for (let start = 0; start < at.value.length; ) {
    const token = tokenAt(at.value, start);
    const { quoted, unused } = choices[choices.length - 1] ?? OUTSIDE;
    const scope = unused ? NO_SCOPE : lineScope;
    const bare = !quote && !quoted && !unused;
    if (token.startsWith("#") && word.raw === "" && word.gap !== "" && choices.length === 0) {
      if (at.value.length - start > at.tail)
        fail(at, "a comment ends in \\ and would hide the next line; remove one of them");
      break;
    }
    start += token.length;
    if (bare && isBlankAt(token, 0)) {
      if (word.raw !== "") visit(word);
      word = { gap: token, raw: "", text: "" };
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
    } else if (opensChoice(token)) {
      const [value, wanted] = choose(token, scope);
      choices.push({ quote, quoted: quoted || quote !== "", unused: unused || !wanted });
      text = value;
      quote = "";
    } else if (!quote && token === "}" && choices.length > 0) {
      quote = choices.pop()?.quote ?? "";
    } else if (
      bare &&
      token === "~/" &&
      (word.raw === "" || opensChoice(previous) || (at.kind === "export" && previous.endsWith(":")))
    ) {
      text = `${scope.get("HOME", "{") || fail(at, "~/ needs HOME, which is not set; give a full path")}/`;
    } else {
      text = expandToken(at, token, quoted || quote !== "", scope);
    }
    if (!unused) word.text += text;
    word.raw += token;
    previous = token;
  }
  if (choices.length > 0) fail(at, "a ${ or a quote within it is never closed; add the } or the other quote");
  if (quote) fail(at, `the quote ${quote} is never closed; add the other one`);
  if (word.raw !== "") visit(word);
}

/** The words of an option or target line. `hollow` has the index of each that a variable failed to complete. */
type Words = { readonly words: string[]; hollow: Map<number, true> | undefined };

/** As in sh, a word that comes to nothing needs quotes to count. */
function addWord(line: Words, written: string, raw = ""): void {
  const { words } = line;
  const text = fillHoles(written);
  if (written.endsWith(HOLE)) line.hollow = (line.hollow ?? new Map()).set(words.length - (text === "" ? 1 : 0), true);
  if (text !== "" || raw.includes('"') || raw.includes("'")) words.push(text);
}

function readLineWords(at: Entry, scope: Scope): Words {
  const line: Words = { words: [], hollow: undefined };
  readWords(at, scope, ({ raw, text }) => addWord(line, text, raw));
  return line;
}

/** The words of a finished value of MAKEFLAGS, in which a backslash keeps a blank. */
function splitFlags(value: string): Words {
  const line: Words = { words: [], hollow: undefined };
  for (const word of value.match(/(?:\\.|[^ \t\n])+/g) ?? []) addWord(line, word.replace(/\\(.)/g, "$1"));
  return line;
}

function startsAssignment(word: string): boolean {
  return /^[A-Za-z_]\w*[?+:]?=/.test(word);
}

/** The value, with its holes. */
function readExportedValue(at: Entry, scope: Scope): string {
  // In "export A= B=2" sh sees two variables, but "export A = B=2" can only be one.
  const spaced = isBlankAt(at.text, startOfOperator(at.text) - 1);
  let whole: string | undefined;
  readWords(at, scope, ({ gap, raw, text }) => {
    if (gap !== "" && (whole !== undefined || !spaced) && startsAssignment(raw)) {
      fail(at, `${cite(raw)} may be a second variable; give it its own export line, or quote the value`);
    }
    whole = whole === undefined ? text : whole + gap + text;
  });
  return whole ?? "";
}

// ---- 3. Classifying: words to items -------------------------------------------------------------

/** All that decides how options are read. Two with the same `key` read alike. */
type Syntax = {
  readonly key: string;
  readonly dialect: Dialect;
  readonly options: readonly OptionRow[];
  readonly leads: string | undefined;
  readonly listed: ReadonlyMap<string, readonly [variable: string, OptionClass]>;
  /** The words read so far, so that those which repeat share their memory. */
  readonly seen: Map<string, Option>;
};

/** The last option in a word, the cluster before it, and what it wants of the next word. */
type Option = {
  readonly name: string;
  readonly before: string;
  readonly wants: OptionClass | "unknown";
  readonly role: Role | undefined;
  /** The next word, if it has taken that. */
  readonly argument?: string | undefined;
  /** Why it cannot be moved safely. */
  readonly fault?: string;
  /** A variable was to give its count, and came to nothing. */
  readonly hollow?: true;
};

/** An assignment, with anything that the explanation should add. */
type Said = Assignment & { readonly remark: string };

/** Words that move as one, and where they are from. It is small, since a file may hold half a million. */
type Item = Place & {
  readonly kind: "option" | "macro" | "target" | "goal" | "export" | "dotenv";
  /** Empty for an assignment that gives make no word. */
  readonly word: string;
  readonly option: Option | undefined;
  readonly said: Said | undefined;
};

/** The place of the arguments. */
const TYPED: Place = { file: "", line: 0 };

function isTyped({ line }: Place): boolean {
  return line === 0;
}

function makeItem({ file, line }: Place, kind: Item["kind"], word: string, option?: Option, said?: Said): Item {
  return { file, line, kind, word, option, said };
}

function assignmentItem(
  at: Place,
  kind: Item["kind"],
  word: string,
  { name, operator, value }: Assignment,
  remark = "",
): Item {
  return makeItem(at, kind, word, undefined, { name, operator, value, remark });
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
    leads: extension?.[2] ?? dialect.leads,
    listed,
    seen: new Map(),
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
  if (hasAnyOf(BLANKS, name)) return "unknown";
  const rowsWith = (text: string): OptionRow[] => options.filter((row) => ` ${row[2] ?? ""} `.includes(text));
  const exact = rowsWith(` ${name} `);
  const [row, ...rivals] = exact.length === 0 && dialect.abbreviates ? rowsWith(` ${name}`) : exact;
  return row && rivals.every((rival) => rival[0] === row[0]) ? row[0] : "unknown";
}

function makeOption(name: string, before: string, wants: Option["wants"]): Option {
  const spells = (spelling: string): boolean => spelling === name || (name.length > 2 && spelling.startsWith(name));
  return { name, before, wants, role: ROLES.find(([, spellings]) => spellings.some(spells))?.[0] };
}

function parseOption(word: string, syntax: Syntax): Option {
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

function readOption(word: string, syntax: Syntax): Option {
  const option = syntax.seen.get(word) ?? parseOption(word, syntax);
  syntax.seen.set(word, option);
  return option;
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

function operand(word: string, at: Place): Item {
  return makeItem(at, word.includes("=") ? "macro" : "target", word);
}

function describeUnknown({ name }: Option, next: string): string {
  const stem = name.startsWith("--") ? "MAKEENV_LONG_OPTS" : "MAKEENV_OPTS";
  const remedy = `check its spelling, or list it in ${stem}_ARG or ${stem}_NO_ARG`;
  return `unknown option ${cite(name)} may take ${cite(next)}; ${remedy}`;
}

/** An option together with what it makes of the `next` word. */
function completeOption(option: Option, next: string | undefined, at: Place): Option {
  if (next !== undefined && takes(option, next)) return { ...option, argument: next };
  if (option.wants === "required")
    return { ...option, fault: `option ${cite(option.name)} lacks its argument; give one after it` };
  const ambiguous = isTyped(at) && option.wants === "unknown" && next !== undefined && !looksLikeOption(next);
  return ambiguous ? { ...option, fault: describeUnknown(option, next) } : option;
}

/** For an option that a variable failed to complete: whether that leaves it without its count. */
function lacksCount({ role, wants }: Option, word: string, next = ""): boolean {
  if (role !== "jobs" && role !== "load") return false;
  return wants === "none" ? word.endsWith("=") : !/^[\d.]+$/.test(next);
}

/** Sorts into items the words of a file's line, or the arguments. */
function classify(words: readonly string[], at: Place, syntax: Syntax, hollow?: Words["hollow"]): Item[] {
  const items: Item[] = [];
  let ended = false;
  let held = false; // after an unknown option in a file, any word may be its argument
  for (let index = 0; index < words.length; index++) {
    const word = words[index] ?? "";
    const next = words[index + 1];
    if (word === "--" && !ended) {
      ended = true;
    } else if (ended || !looksLikeOption(word)) {
      items.push(held && !ended ? makeItem(at, "option", word) : operand(word, at));
    } else {
      const read = readOption(word, syntax);
      const option: Option =
        hollow?.has(index) && lacksCount(read, word, next)
          ? { ...read, hollow: true, argument: next === "" ? next : undefined }
          : completeOption(read, next, at);
      if (option.argument !== undefined) index++;
      if (!isTyped(at) && option.wants === "unknown") held = true;
      items.push(makeItem(at, "option", word, option));
    }
  }
  return items;
}

/** The argument of an option, attached or not. */
function argumentOf({ word, option }: Item): string {
  const end = word.startsWith("--") ? option?.name.length : option?.before.length;
  return option?.argument ?? word.slice((end || 1) + 1);
}

/** The assignments among the arguments. */
function typedAssignments(typed: readonly Item[]): Assignment[] {
  const assignments: Assignment[] = [];
  for (const { kind, word } of typed) {
    if (kind !== "macro") continue;
    const { name, operator, value } = splitAssignment(word);
    assignments.push({ name, operator, value: value.replace(/^[ \t]+/, "") });
  }
  return assignments;
}

function refuseFaulty(items: readonly Item[]): void {
  for (const item of items) if (item.option?.fault) fail(item, item.option.fault);
}

// ---- 4. Choosing make: variables to a program and its syntax ------------------------------------

type Finding = "runnable" | "script" | "denied" | "makeenv" | "absent";

/** All that planning asks of the world, so that it does no I/O of its own. */
export type System = {
  readonly get: Lookup;
  readonly processors: () => number;
  /** Names a file or directory, the same by whatever path it was reached. */
  readonly identify: (path: string) => string;
  /** True of a dangling link too. */
  readonly exists: (path: string) => boolean;
  /**
   * `named` is true of the file that MAKEENV_FILE names, which may be a pipe. `below` is where a
   * search for it began.
   */
  readonly readFile: (path: string, named: boolean, below: string | undefined) => string;
  readonly listDirectory: (path: string) => string[];
  readonly findAt: (path: string) => Finding;
  readonly resolveLinks: (path: string) => string;
  readonly freeMemory: () => void;
};

type Make = {
  readonly name: string;
  readonly path: string;
  readonly found: Finding;
  /** makeenv itself comes earlier in PATH under this name. */
  readonly shadowed: boolean;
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

/** Searches as execvp(3) does, but passes over makeenv. */
function findMake(name: string, why: string, extra: readonly string[], get: Lookup, system: System): Make {
  const searches = !name.includes("/");
  let best: Make = { name, path: name, found: "absent", shadowed: false, why, extra };
  let shadowed = false;
  for (const directory of searches ? (get("PATH") ?? DEFAULT_PATH).split(":") : [""]) {
    const path = searches ? `${directory || "."}/${name}` : name;
    const found = system.findAt(path);
    if (found === "runnable" || found === "script") return { name, path, found, shadowed, why, extra };
    if (found === "makeenv") shadowed = true;
    if (found !== "absent" && best.found !== "denied") best = { name, path, found, shadowed, why, extra };
  }
  return best;
}

function chooseMake(get: Lookup, system: System): Make {
  let extra: readonly string[] = [];
  for (const variable of ["MAKEENV_MAKE", "MAKE"]) {
    const value = get(variable);
    if (!value) continue;
    const [first, ...rest] = splitAtBlanks(value);
    if (first === undefined) continue;
    const why = `from ${variable}`;
    let make = findMake(value, why, extra, get, system);
    if (make.found === "absent" && first !== value) make = findMake(first, why, extra.concat(rest), get, system);
    if (make.found !== "makeenv") return make;
    extra = make.extra;
  }
  return findMake("make", "the default", extra, get, system);
}

/** `pathLine` is the line that replaced the `inherited` PATH, if one did. */
function requireRunnable({ name, path, found, why }: Make, pathLine?: Place, inherited?: string): void {
  if (found === "runnable" || found === "script") return;
  const remedy = "install make, or name it in MAKEENV_MAKE";
  if (found === "denied") {
    fail(undefined, `${cite(path)} (${why}) is not an executable file; ${remedy}`, STATUS.cannotRun);
  }
  const cause = found === "makeenv" ? "is only makeenv itself" : "was not found";
  const ownPath = `a file replaces PATH: to add to it, write export PATH="directory:${inherited ? "$PATH" : DEFAULT_PATH}"`;
  fail(pathLine, `${cite(name)} (${why}) ${cause}; ${pathLine ? ownPath : remedy}`, STATUS.notFound);
}

function dialectOfProgram(program: string): DialectName | undefined {
  return program === "make" ? SYSTEM_DIALECT : DIALECT_NAMES.find((name) => DIALECTS[name].programs.includes(program));
}

function chooseDialect(programs: readonly string[], get: Lookup): [DialectName, why: string] {
  const wanted = get("MAKEENV_DIALECT");
  if (wanted) {
    const name = DIALECT_NAMES.find((name) => name === wanted);
    if (!name) fail(undefined, `MAKEENV_DIALECT is ${cite(wanted)}; use one of ${DIALECT_NAMES.join(", ")}`);
    return [name, "from MAKEENV_DIALECT"];
  }
  for (const program of programs) {
    const name = dialectOfProgram(program);
    if (name) return [name, `from the name ${program}`];
  }
  return ["posix", "no table has this name"];
}

function chooseSyntax(make: Make, get: Lookup, system: System): [Syntax, description: string] {
  const programs = [system.resolveLinks(make.path), make.name].map((path) => splitPath(path)[1]);
  const [name, why] = chooseDialect(programs, get);
  return [makeSyntax(name, programs, get), `${name} (${why})`];
}

/** The syntax that is likely before any file has been read. It costs no search, and never fails. */
function guessSyntax(get: Lookup): Syntax {
  const [, program] = splitPath(get("MAKEENV_MAKE") || get("MAKE") || "make");
  return makeSyntax(dialectOfProgram(program) ?? "posix", [program], () => undefined);
}

// A make that is a script may call makeenv in turn. So MAKEENV_WRAPPERS names the scripts that have
// been tried, after a word for where they were: a real make in between changes that word.
function wrapperSite(system: System): string {
  return `${system.get("MAKELEVEL") ?? ""}@${system.identify(".")}`;
}

function triedWrappers(system: System): string[] {
  const [site, ...scripts] = system.get("MAKEENV_WRAPPERS")?.split(",") ?? [];
  return site && site === wrapperSite(system) ? scripts : [];
}

function markWrapper({ found, path }: Make, system: System, changes: Changes): void {
  const tried = triedWrappers(system);
  if (found === "script")
    changes.set("MAKEENV_WRAPPERS", [wrapperSite(system), ...tried, system.identify(path)].join());
  else if (tried.length > 0) changes.set("MAKEENV_WRAPPERS", undefined);
}

/** The make for a run that a script has called again. The first run has added any extra words. */
function chooseMakeBehind(scripts: readonly string[], system: System): Make {
  const findAt = (path: string): Finding => (scripts.includes(system.identify(path)) ? "makeenv" : system.findAt(path));
  return { ...chooseMake(system.get, { ...system, findAt }), extra: [] };
}

// ---- 5. Finding files: the system to a project, or the reason to pass through -------------------

/** The files of one run. Each is read once however often it is evaluated, since it may be a pipe. */
type Project = {
  /** Whose files they are: ".", or a full path. */
  readonly directory: string;
  /** The first file, which the others are named after. Missing if there is none, and so only dotenv files count. */
  readonly base: string | undefined;
  /** Where the arguments' -C options lead, if the search began there. */
  readonly destination: string | undefined;
  /** The directory lies above the one that make is to run in. */
  readonly above: boolean;
  /** Gives nothing if there is no such file. */
  readonly read: (path: string) => string | undefined;
};

function makeReader(named: string | undefined, below: string | undefined, system: System): Project["read"] {
  const files = new Map<string, string>();
  return (path) => {
    const required = path === named;
    if (!files.has(path) && (required || system.exists(path))) files.set(path, system.readFile(path, required, below));
    return files.get(path);
  };
}

function listProfiles(get: Lookup): string[] {
  return splitAtCommas(get("MAKEENV_PROFILE") ?? "");
}

/** Why this run is to read no file, wherever it is. */
function findExemption(args: readonly string[], system: System): string | undefined {
  if (system.get("MAKEENV_FILE") === "") return "MAKEENV_FILE is empty";
  if (triedWrappers(system).length > 0) return "a script that makeenv ran has called it again";
  const probe = PROBES.find(([, probes]) => probes(args, system.get));
  return probe && `${probe[0]} is only probing make`;
}

function searches(get: Lookup): boolean {
  const value = get("MAKEENV_SEARCH");
  if (value && value !== "0" && value !== "1") fail(undefined, `MAKEENV_SEARCH is ${cite(value)}; use 1 or 0`);
  return value === "1";
}

/** The path that the arguments' -C options spell, if there are any. Empty if one of them is. */
function followDirectories(args: readonly string[], get: Lookup): string | undefined {
  const options = classify(args, TYPED, guessSyntax(get)).filter(({ option }) => option?.role === "directory");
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

function findProject(args: readonly string[], system: System): Project | string {
  const named = system.get("MAKEENV_FILE");
  const searching = !named && searches(system.get);
  const path = searching ? followDirectories(args, system.get) : undefined;
  if (path === "" || (path && !system.exists(`${path}/.`))) return "-C leads to no directory";
  const destination = path && system.resolveLinks(path);
  const start = destination ?? ".";
  const marks = system.get("MAKEENV_NESTED")?.split(",");
  const profiles = listProfiles(system.get).map((profile) => `.${profile}`);
  for (let next: string | undefined = start; next; next = searching ? parentOf(next, system) : undefined) {
    if (marks?.includes(system.identify(next))) return "a makeenv above this one has read them";
    const above = next !== start;
    const base = named ?? joinPath(next, ".makeenv");
    if (named || ["", ".local"].concat(above ? [] : profiles).some((suffix) => system.exists(base + suffix))) {
      return { directory: next, base, destination, above, read: makeReader(named, above ? start : undefined, system) };
    }
  }
  if (!system.get(DOTENV)) return searching ? "the search found no .makeenv" : "there is no .makeenv here";
  const read = makeReader(undefined, undefined, system);
  return { directory: start, base: undefined, destination: undefined, above: false, read };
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

/** The path of a profile, which has to exist unless a makeenv above chose it. */
function findProfile(base: string, profile: string, system: System): string {
  const path = `${base}.${profile}`;
  if (profile.includes("/")) {
    fail(undefined, `the profile ${cite(profile)} holds a slash; name other files with MAKEENV_FILE`);
  }
  // A parent's profile reaches every directory below it, and few of them have it.
  if (system.exists(path) || system.get("MAKEENV_NESTED")) return path;
  const [directory, name] = splitPath(`${base}.`);
  const others = system
    .listDirectory(directory || ".")
    .filter((file) => file.startsWith(name) && file !== `${name}local`)
    .map((file) => file.slice(name.length));
  const remedy = others.length > 0 ? `the profiles here are ${others.sort().join(", ")}` : "there are none here";
  fail(undefined, `MAKEENV_PROFILE names ${cite(profile)}, but there is no ${cite(path)}; ${remedy}`);
}

// ---- 6. Evaluating: entries to items and variables ----------------------------------------------

/** What a stage saw on a line. Section 8 has the words for each. */
type Topic =
  | "line"
  | "macro"
  | "directive"
  | "exported SHELL"
  | "unset name"
  | "unknown setting"
  | "late search"
  | "no assignment"
  | "needs make"
  | "nothing to add to"
  | "no value yet"
  | "too early"
  | "changed after export"
  | "changed after use"
  | "beaten export"
  | "inherited dollar"
  | "exported dollar"
  | "handed dollar"
  | "odd shell"
  | "no functions"
  | "no CURDIR"
  | "hollow count"
  | "race"
  | "built before cleaning";
type Notes = Map<Topic, (Place | Entry)[]>;

function note(notes: Notes, topic: Topic, at: Place): void {
  const entries = notes.get(topic);
  if (entries) entries.push(at);
  else notes.set(topic, [at]);
}

function checkSize(at: Place | undefined, size: number): void {
  if (size > MAX_EXPANDED) fail(at, "words and values come to more than 4 MiB; shorten them");
}

// -- Names and what they stand for

/**
 * When that which += adds is expanded: "late", on use; "now", after a := with references; and after
 * a := of plain text "mixed", which is now as far as makeenv can and late for the rest.
 */
type Timing = "late" | "mixed" | "now";

type Binding = {
  readonly from: "macro" | "export" | "dotenv" | "shell";
  readonly at: Place | undefined;
  /** A macro's is in make's syntax, and is missing if only make will know it. Any other is the value itself. */
  readonly text: string | undefined;
  /** The text holds no reference. */
  readonly plain: boolean;
  readonly timing: Timing;
};

/** What the names stand for, as the lines so far have left them. */
type Values = {
  readonly system: System;
  readonly project: Project;
  readonly typed: readonly Assignment[];
  readonly bindings: Map<string, Binding>;
  /** The environment to be, in which a macro is its text. */
  readonly changes: Changes;
  /** A long inherited value may be asked for on every line. */
  readonly inherited: Map<string, string | undefined>;
  /** The values from dotenv files that have been looked up, and so might show in a message. */
  readonly exposed: string[];
  /** How much text has been scanned for references, which stops those that multiply. */
  scanned: number;
};

function variable({ system, changes, inherited }: Values, name: string): string | undefined {
  if (changes.has(name)) return changes.get(name);
  if (!inherited.has(name)) inherited.set(name, system.get(name));
  return inherited.get(name);
}

function inheritedBinding(text: string | undefined): Binding | undefined {
  return text === undefined ? undefined : { from: "shell", at: undefined, text, plain: true, timing: "late" };
}

function macroBinding(at: Place | undefined, text: string | undefined, plain: boolean, timing: Timing): Binding {
  return { from: "macro", at, text, plain, timing };
}

function ownBinding({ bindings, exposed }: Values, name: string): Binding | undefined {
  const binding = bindings.get(name);
  if (binding?.from === "dotenv" && binding.text) exposed.push(binding.text);
  return binding;
}

/** What ?= and += find. */
function currentBinding(values: Values, name: string): Binding | undefined {
  return ownBinding(values, name) ?? inheritedBinding(variable(values, name));
}

/** Whether a name stands for the directory of the files, unless a macro or a line sets it. */
function namesDirectory({ project }: Values, name: string): boolean {
  return name === "CURDIR" || (name === "PWD" && project.directory !== ".");
}

/** A value in make's syntax. On an export line, $$ already is. */
function makeText({ from, text = "" }: Binding): string {
  if (from === "macro" || !text.includes("$")) return text;
  return text.replace(from === "export" ? /\$\$?/g : /\$/g, "$$$$");
}

function append(text: string | undefined, more: string): string {
  return text && more ? `${text} ${more}` : text || more;
}

function isTypedName({ typed }: Values, name: string): boolean {
  return typed.some((said) => said.name === name);
}

/** What make will have after a typed assignment. */
function typedBinding(before: Binding | undefined, { operator, value }: Assignment): Binding {
  if (before && (operator === "?=" || (operator === "+=" && before.text === undefined))) return before;
  const opaque = operator === "!=" || (operator.startsWith(":") && value.includes("$"));
  const text = before && operator === "+=" ? append(makeText(before), value) : value;
  return macroBinding(undefined, opaque ? undefined : text, false, "late");
}

/**
 * What a reference finds: a typed macro, an earlier line or the environment. A line that sets
 * `self` builds on the files'.
 */
function referent(values: Values, name: string, self: string): Binding | undefined {
  let binding = namesDirectory(values, name)
    ? (ownBinding(values, name) ?? inheritedBinding(values.system.resolveLinks(values.project.directory)))
    : currentBinding(values, name);
  for (const said of values.typed) if (said.name === name && name !== self) binding = typedBinding(binding, said);
  return binding;
}

/** make never takes SHELL from the environment. */
function isShellsOwn(name: string, binding: Binding | undefined): boolean {
  return name === "SHELL" && (binding?.from ?? "shell") === "shell";
}

// -- The one evaluator of references

type Expansion = {
  /** In make's syntax. */
  readonly text: string;
  /** The pieces of it that only make can work out. */
  readonly left: string[];
  /** The names that were looked up. */
  readonly used: string[];
};

function scan(values: Values, at: Place | undefined, text: string): string {
  values.scanned += text.length;
  checkSize(at, values.scanned);
  return text;
}

function refuseCycle(at: Place | undefined, name: string, chain: readonly string[]): void {
  if (!chain.includes(name)) return;
  const through = cite(chain[chain.length - 1] ?? "");
  fail(at, `${cite(name)} refers to itself through ${through}; take out one of those references`);
}

/** Works out the plain references in make's text, on a line that sets `self`. */
function expand(values: Values, at: Place | undefined, whole: string, self: string): Expansion {
  const left: string[] = [];
  const known = new Map<string, string | undefined>();
  const chain: string[] = [];
  const expandName = (name: string): string | undefined => {
    const binding = referent(values, name, self);
    if (isShellsOwn(name, binding)) return undefined;
    if (!binding) return name === self || name === "" ? "" : undefined;
    if (binding.plain) return makeText(binding);
    if (binding.text === undefined) return undefined;
    refuseCycle(at, name, chain);
    if (chain.push(name) > MAX_DEPTH) fail(at, `references nest more than ${MAX_DEPTH} deep; use := on the way`);
    const text = expandText(binding.text);
    chain.pop();
    return text;
  };
  const expandPiece = (piece: string): string | undefined => {
    if (!piece.startsWith("$") || piece === "$$") return piece;
    const name = plainName(piece);
    if (name === undefined) return NPROC.includes(piece) ? String(values.system.processors()) : undefined;
    if (!known.has(name)) known.set(name, expandName(name));
    return known.get(name);
  };
  const expandText = (text: string): string => {
    let result = "";
    for (const piece of splitMakeText(scan(values, at, text))) {
      const value = expandPiece(piece);
      if (value === undefined) left.push(piece);
      result += value ?? piece;
      checkSize(at, result.length);
    }
    return result;
  };
  return { text: expandText(whole), left, used: [...known.keys()] };
}

/** The value of a name, unless only make can work it out. `used` gains the names on the way. */
function workOut(
  values: Values,
  at: Place | undefined,
  binding: Binding,
  self: string,
  used: string[],
): string | undefined {
  let { text } = binding;
  if (binding.from !== "macro" || text === undefined) return text;
  if (!binding.plain) {
    const expansion = expand(values, at, text, self);
    for (const name of expansion.used) used.push(name);
    if (expansion.left.length > 0) return undefined;
    text = expansion.text;
  }
  return text.includes("$") ? text.replaceAll("$$", "$") : text;
}

/** The names that make will look up for these pieces, through any macros. */
function namesBehind(values: Values, at: Place, pieces: readonly string[]): Set<string> {
  const names = new Set(pieces.flatMap(namesIn));
  for (const name of names) {
    const binding = referent(values, name, "");
    if (binding?.text && !binding.plain) for (const inner of namesIn(scan(values, at, binding.text))) names.add(inner);
  }
  return names;
}

/** make would abort on a circle of macros, but name no line. */
function refuseCycles(values: Values): void {
  const done = new Map<string, true>();
  const chain: string[] = [];
  const visit = (name: string | undefined): void => {
    if (name === undefined || done.has(name) || chain.length > MAX_DEPTH) return;
    const binding = referent(values, name, "");
    if (!binding?.text || binding.plain) return;
    refuseCycle(binding.at, name, chain);
    chain.push(name);
    for (const piece of splitMakeText(binding.text)) visit(plainName(piece));
    chain.pop();
    done.set(name, true);
  };
  values.bindings.forEach(({ plain }, name) => {
    if (!plain) visit(name);
  });
}

// -- The items so far

type Output = {
  readonly items: Item[];
  /** Where in `items` a macro was last added to, while nothing can have used that word. */
  readonly appends: Map<string, number>;
  size: number;
};

function emit(output: Output, item: Item, size = item.word.length + (item.option?.argument?.length ?? 0)): void {
  checkSize(item, output.size + size);
  output.size += size;
  output.items.push(item);
}

/** Empties the word of an earlier +=, which the next one repeats. Else n such lines would cost n². */
function foldAppend(output: Output, name: string): void {
  const index = output.appends.get(name) ?? -1;
  const earlier = output.items[index];
  if (earlier?.said) {
    output.size -= earlier.word.length;
    output.items[index] = makeItem(earlier, "macro", "", undefined, earlier.said);
  }
  output.appends.set(name, output.items.length);
}

// -- Assignments

type Evaluator = {
  readonly syntax: Syntax;
  readonly values: Values;
  readonly output: Output;
  readonly notes: Notes;
  /** For each name, the first line that would give something else in a makefile if the name changed. */
  readonly watched: Map<string, readonly [Topic, Entry]>;
  /** What the environment held before a := with references changed a watched name. make is to find that there. */
  readonly held: Changes;
  /** The names whose value is from a dotenv file, or adds to one that is. */
  readonly secrets: Map<string, true>;
  /** For the explanation, the files in the order of their reading. */
  readonly files: string[];
};

function watch({ watched }: Evaluator, at: Entry, topic: Topic, names: Iterable<string>, self: string): void {
  for (const name of names) if (name !== self && !watched.has(name)) watched.set(name, [topic, at]);
}

function bind({ values, notes, watched }: Evaluator, name: string, binding: Binding): void {
  const watcher = watched.get(name);
  if (watcher && !isTypedName(values, name)) note(notes, watcher[0], watcher[1]);
  values.bindings.set(name, binding);
}

function admit({ notes }: Evaluator, at: Entry, { name, value }: Assignment): void {
  if (!name.startsWith("MAKEENV_")) return;
  if (name === "MAKEENV_NESTED" || (name === "MAKEENV_FILE" && value !== "")) {
    fail(at, `${name} decides whether files are read, so a file cannot set it; set it in the shell`);
  }
  if (!lists(SETTINGS, name) && !OPTION_LISTS.some(([list]) => list === name)) note(notes, "unknown setting", at);
  if (name === "MAKEENV_SEARCH") note(notes, "late search", at);
}

/** The word that gives a macro a value which every make reads alike. `computed` says that its blanks are exact. */
function plainWord({ syntax, values }: Evaluator, name: string, text: string, computed: boolean): string {
  values.changes.set(name, text);
  return name + (computed && isBlankAt(text, 0) ? syntax.dialect.keepsBlank : "=") + text;
}

/** Checks a value, with these `names` in it, that make is to expand whenever the macro is used. */
function checkDeferred(
  { syntax, values, notes }: Evaluator,
  at: Entry,
  said: Assignment,
  names: readonly string[],
): void {
  const { name, operator, value } = said;
  if (names.includes(name)) {
    let remedy = operator === "+=" ? "write NAME := $(NAME) value" : "write := as its operator";
    if (value.includes(`\${${name}:-`) || value.includes(`\${${name}:+`)) remedy = "start the line with export";
    fail(at, `${cite(name)} refers to itself, which make refuses; ${remedy}`);
  }
  const { lacks } = syntax.dialect;
  if (lacks?.includes("functions") && callsGnuFunction(value)) note(notes, "no functions", at);
  if (lacks?.includes("CURDIR") && names.includes("CURDIR") && !variable(values, "CURDIR"))
    note(notes, "no CURDIR", at);
}

function deferredWord(evaluator: Evaluator, at: Entry, said: Assignment): string {
  const { name, operator, value } = said;
  const plain = !value.includes("$");
  if (!plain) checkDeferred(evaluator, at, said, namesIn(value));
  if (operator === "+=") {
    foldAppend(evaluator.output, name);
    if (name !== GOAL && !name.startsWith("MAKEENV_")) note(evaluator.notes, "nothing to add to", at);
  }
  bind(evaluator, name, macroBinding(at, value, plain, "late"));
  return plainWord(evaluator, name, value, false);
}

/** Whether make lacks a name while it reads its arguments. */
function comesLate({ syntax, values }: Evaluator, name: string): boolean {
  const binding = referent(values, name, "");
  if (!binding || isShellsOwn(name, binding)) return true;
  if (binding.from === "macro") return false;
  return (name === "CURDIR" && binding.from === "shell") || syntax.dialect.lacks?.includes("environment") === true;
}

/** Gives make what it needs to work out the `left` of a line among its arguments, and notes what cannot be given. */
function prepareEarly(evaluator: Evaluator, at: Entry, said: Assignment, { text, left }: Expansion): void {
  const { values, output, notes } = evaluator;
  const self = said.name;
  const names = [...namesBehind(values, at, left)].filter((name) => !text.includes(`foreach ${name},`));
  if (names.some((name) => comesLate(evaluator, name))) note(notes, "too early", at);
  // GNU make hands the result down with its :=, and so a sub-make expands it again.
  const texts = [text, ...names.map((name) => referent(values, name, "")?.text ?? "")];
  const hasDollar = (text: string): boolean => splitMakeText(scan(values, at, text)).includes("$$");
  if (said.operator !== "!=" && said.operator !== ":::=" && texts.some(hasDollar)) note(notes, "handed dollar", at);
  // The typed macros come later, so those that it refers to are repeated.
  for (const typed of values.typed) {
    const { name, operator, value } = typed;
    if (operator !== "=" || name === self || !names.includes(name)) continue;
    emit(output, assignmentItem(at, "macro", `${name}=${value}`, typed, "typed, and needed here"));
  }
  // make finds the others in the environment, as the last line leaves it.
  const inherited = names.filter((name) => values.bindings.get(name)?.from !== "macro");
  watch(evaluator, at, "changed after use", inherited, self);
}

/** GNU make runs an argument's command with the environment's SHELL, and without one it runs nothing. */
function prepareShell({ syntax, values, notes }: Evaluator, at: Entry): void {
  const shell = variable(values, "SHELL");
  if (!shell) {
    values.changes.set("SHELL", "/bin/sh");
  } else if (syntax.dialect === DIALECTS.gnu && !values.bindings.has("SHELL")) {
    if (!lists(" sh ash bash dash ksh mksh zsh ", splitPath(shell)[1])) note(notes, "odd shell", at);
  }
}

/** The word that leaves an assignment to make, operator and all. */
function handedWord(evaluator: Evaluator, at: Entry, said: Assignment, timing: Timing): string {
  const { syntax, output } = evaluator;
  const { name, operator, value } = said;
  const { lacks, misreads } = syntax.dialect;
  if (lacks?.some((lack) => lack === operator)) {
    fail(at, `this make misreads ${operator} among its arguments; write the whole value after =`);
  }
  if (lacks?.includes("functions") && callsGnuFunction(value)) {
    fail(at, "this make lacks GNU make's functions; write the value out, or set MAKEENV_MAKE to GNU make");
  }
  output.appends.clear();
  if (operator === "!=" || value.includes("shell ")) prepareShell(evaluator, at);
  bind(evaluator, name, macroBinding(at, undefined, false, timing));
  const nothing = isBlankAt(value, 0) ? splitAssignment(syntax.dialect.keepsBlank).value : "";
  return name + (misreads?.includes(operator) ? ":=" : operator) + nothing + value;
}

/** Expands what a line gives at once, as := does. */
function expandNow({ values, notes }: Evaluator, at: Entry, { name, value }: Assignment): Expansion {
  if (!value.includes("$")) return { text: value, left: [], used: [] };
  const expansion = expand(values, at, value, name);
  if (expansion.used.includes(name) && !referent(values, name, name)) note(notes, "no value yet", at);
  return expansion;
}

/** The word for :=, ::=, :::= and !=, and for += on a := that was left to make. */
function immediateWord(evaluator: Evaluator, at: Entry, said: Assignment): string {
  const { name, operator } = said;
  const expansion = expandNow(evaluator, at, said);
  const { text, left, used } = expansion;
  const late = operator === "!=" || operator === ":::=";
  if (left.length === 0 && operator.startsWith(":")) {
    const { values, output, watched, held } = evaluator;
    const refers = at.value.includes("$");
    if (refers && watched.has(name) && !held.has(name)) held.set(name, variable(values, name));
    if (used.includes(name)) foldAppend(output, name);
    bind(evaluator, name, macroBinding(at, text, true, late ? "late" : refers ? "now" : "mixed"));
    return plainWord(evaluator, name, text, true);
  }
  prepareEarly(evaluator, at, said, expansion);
  return handedWord(evaluator, at, { name, operator, value: text }, late ? "late" : "now");
}

/** The word for += on a value that makeenv knows. */
function appendedWord(evaluator: Evaluator, at: Entry, said: Assignment, current: Binding): string {
  const { values, output } = evaluator;
  const { name, operator, value } = said;
  const { timing } = current;
  const { text, left } = timing === "late" ? { text: value, left: [] } : expandNow(evaluator, at, said);
  const whole = append(makeText(current), text);
  if (timing === "now" && left.length > 0) return immediateWord(evaluator, at, { name, operator: ":=", value: whole });
  const plain = timing === "late" ? !text.includes("$") : left.length === 0;
  if (!plain) {
    const names = timing === "late" ? namesIn(text) : [...namesBehind(values, at, left)];
    checkDeferred(evaluator, at, { name, operator, value: text }, names);
    if (timing === "mixed") watch(evaluator, at, "changed after use", names, name);
  }
  foldAppend(output, name);
  bind(evaluator, name, macroBinding(at, whole, plain && current.plain, timing));
  return plainWord(evaluator, name, append(variable(values, name), text), timing !== "late");
}

/** The word for ?= or += on a name that has a value. Makes disagree about both, so they are worked out here. */
function continuedWord(evaluator: Evaluator, at: Entry, said: Assignment, current: Binding): string {
  const { values, notes } = evaluator;
  const { name, operator } = said;
  const { from, text, plain, timing } = current;
  if (text === undefined) {
    if (operator === "?=") return "";
    return timing === "now" ? immediateWord(evaluator, at, said) : handedWord(evaluator, at, said, timing);
  }
  if (from !== "macro" && makeText(current) !== text) note(notes, "inherited dollar", at);
  if (operator === "+=") return appendedWord(evaluator, at, said, current);
  values.bindings.set(name, macroBinding(current.at, makeText(current), plain, timing));
  return plainWord(evaluator, name, variable(values, name) ?? "", timing !== "late");
}

/** A word that has make take a value from the environment, where other users cannot see it. Not every value can be. */
function secretWord({ syntax, values }: Evaluator, name: string): string {
  const safe = !/[$\n]/.test(variable(values, name) ?? "") && !syntax.dialect.lacks?.includes("environment");
  return safe ? `${name}:=$(${name})` : "";
}

/**
 * Writes out the files' directory where make would get it wrong: always from below, and else within a
 * function that it is to call at once, unless the path holds what a function would misread.
 */
function anchor({ syntax, values }: Evaluator, said: Assignment): Assignment {
  const { name, operator, value } = said;
  const early = operator.startsWith(":") && !syntax.dialect.lacks?.includes("functions");
  if (!value.includes("$") || !(early || values.project.above)) return said;
  const write = (reference: string, inner = ""): string => {
    const binding = namesDirectory(values, inner) ? referent(values, inner, name) : undefined;
    const fits = binding?.from === "shell" && (values.project.above || !/[,(){}]/.test(binding.text ?? ""));
    return fits ? makeText(binding) : reference;
  };
  return { name, operator, value: value.replace(/\$\$|\$[({](CURDIR|PWD)[)}]/g, write) };
}

function evaluateMacro(evaluator: Evaluator, at: Entry, written: Assignment): void {
  const { values, output, secrets } = evaluator;
  const said = anchor(evaluator, written);
  const { name, operator } = said;
  admit(evaluator, at, said);
  const current = operator === "?=" || operator === "+=" ? currentBinding(values, name) : undefined;
  const continues = current && !isShellsOwn(name, current);
  let word: string;
  if (continues) word = continuedWord(evaluator, at, said, current);
  else if (operator === "!=" || operator.startsWith(":")) word = immediateWord(evaluator, at, said);
  else word = deferredWord(evaluator, at, said);
  if (!continues) secrets.delete(name);
  else if (secrets.has(name)) word = secretWord(evaluator, name);
  emit(output, assignmentItem(at, "macro", word, written, continues && operator === "?=" ? "already set" : ""));
}

// -- The lines that speak sh

function refuseUnset(at: Place, name: string): never {
  const remedy = name === "pwd" ? "write $(CURDIR)" : `set it on an earlier line, or write \${${name}:-default}`;
  fail(at, `${cite(name)} is not set, and no command is run; ${remedy}`);
}

/** What a variable gives on such a line. `used` gains the names that it depends on. */
function shellValue(
  { values, notes }: Evaluator,
  at: Entry,
  name: string,
  bracket: Bracket,
  used: string[],
): string | undefined {
  // What is inherited reaches make anyway, and must not come twice.
  if (name === "MAKEFLAGS" && at.name === name && !values.changes.has(name)) return undefined;
  const binding = referent(values, name, at.name);
  used.push(name);
  if (!binding) {
    if (name !== at.name && bracket === "(") refuseUnset(at, name);
    if (name !== at.name && bracket === "") note(notes, "unset name", at);
    return undefined;
  }
  const value = workOut(values, at, binding, at.name, used);
  if (at.kind === "export" && binding.from === "macro" && value?.includes("$")) note(notes, "exported dollar", at);
  if (value !== undefined) return value;
  const text = variable(values, name);
  if (text === undefined && bracket === "(") {
    fail(at, `only make can work out ${cite(name)}, and no command is run; write its value out, or use it in a macro`);
  }
  note(notes, "needs make", at);
  return text;
}

/** The scope of one line. It counts what it hands out, to stop a runaway before the text is built. */
function lineScope(evaluator: Evaluator, at: Entry): Scope {
  let size = evaluator.output.size;
  const get: Scope["get"] = (name, bracket) => {
    const used: string[] = [];
    const value = shellValue(evaluator, at, name, bracket, used);
    // In a makefile, such an export would follow what it refers to.
    if (at.kind === "export" && bracket !== "" && !at.operator.startsWith(":")) {
      watch(evaluator, at, "changed after export", used, at.name);
    }
    size += value?.length ?? 0;
    checkSize(at, size);
    return value;
  };
  return { get, processors: evaluator.values.system.processors };
}

function hasJobCount(flags: string): boolean {
  return /(?:^|[ \t])(?:--jobs|-?[A-Za-z]*j)/.test(flags);
}

function evaluateExport(evaluator: Evaluator, at: Entry): void {
  const { values, output, notes } = evaluator;
  const { name, operator } = at;
  const written = readExportedValue(at, lineScope(evaluator, at));
  const said = { name, operator, value: fillHoles(written) };
  admit(evaluator, at, said);
  const current = operator === "?=" || operator === "+=" ? currentBinding(values, name) : undefined;
  const kept = current && operator === "?=";
  // In the environment it would erase what a parent handed down, or hide a job count from section 7.
  if (name === "MAKEFLAGS" && !kept && (values.system.get(name) || hasJobCount(written))) {
    evaluateFlags(evaluator, at, splitFlags(written));
    return;
  }
  emit(output, assignmentItem(at, "export", "", said, kept ? "already set" : ""), name.length + said.value.length);
  const before = current && variable(values, name);
  const text = kept ? (before ?? said.value) : append(before, said.value);
  values.changes.set(name, text);
  if (kept) return;
  if (!current) evaluator.secrets.delete(name);
  if (values.bindings.get(name)?.from === "macro") note(notes, "beaten export", at);
  else if (name === "SHELL") note(notes, "exported SHELL", at);
  const timing = current?.timing ?? (operator.startsWith(":") ? "mixed" : "late");
  bind(evaluator, name, { from: "export", at, text, plain: true, timing });
}

function evaluateItems(evaluator: Evaluator, at: Entry, items: readonly Item[]): void {
  for (const item of items) {
    if (item.kind === "macro") {
      const said = splitAssignment(item.word);
      checkMacro(at, said.name, said.operator);
      if (said.name === "MAKEFLAGS") evaluateFlags(evaluator, at, splitFlags(said.value));
      else if (said.name === DOTENV) evaluateDotenvList(evaluator, at, said);
      else evaluateMacro(evaluator, at, said);
    } else {
      emit(evaluator.output, item);
    }
  }
  refuseFaulty(items);
}

/** An option line, or a value of MAKEFLAGS, whose first word needs no dash. */
function evaluateFlags(evaluator: Evaluator, at: Entry, { words, hollow }: Words): void {
  const first = words[0] ?? "-";
  const dashed = first.startsWith("-") || first.includes("=") ? words : [`-${first}`].concat(words.slice(1));
  evaluateItems(evaluator, at, classify(dashed, at, evaluator.syntax, hollow));
}

function evaluateWords(evaluator: Evaluator, at: Entry): void {
  if (directiveCause(at)) note(evaluator.notes, "directive", at);
  try {
    const line = readLineWords(at, lineScope(evaluator, at));
    if (at.kind === "options") evaluateFlags(evaluator, at, line);
    else
      evaluateItems(
        evaluator,
        at,
        line.words.map((word) => operand(word, at)),
      );
  } catch (error) {
    refuseDirective(at);
    throw error;
  }
}

// -- Dotenv files

function evaluateDotenvEntry(evaluator: Evaluator, at: Entry): void {
  const { values, output, notes, secrets } = evaluator;
  const { name } = at;
  if (name === "") {
    note(notes, "no assignment", at);
    return;
  }
  const text = fillHoles(readExportedValue(at, lineScope(evaluator, at)));
  admit(evaluator, at, { name, operator: "=", value: text });
  const earlier = values.bindings.get(name);
  let remark = (earlier ? earlier.from !== "dotenv" : variable(values, name) !== undefined) ? "already set" : "";
  if (name === DOTENV) remark = "left out: a dotenv file lists no others";
  emit(output, assignmentItem(at, "dotenv", "", { name, operator: "", value: "" }, remark), name.length + text.length);
  if (remark) return;
  values.changes.set(name, text);
  secrets.set(name, true);
  bind(evaluator, name, { from: "dotenv", at, text, plain: true, timing: "late" });
}

function evaluateDotenvFiles(evaluator: Evaluator, directory: string, list: string): void {
  for (const path of splitAtCommas(list).map((name) => joinPath(directory, name))) {
    const bytes = evaluator.values.project.read(path);
    evaluator.files.push(bytes === undefined ? `${path} (missing)` : path);
    readDotenv(path, bytes ?? "", (entry) => evaluateDotenvEntry(evaluator, entry));
  }
}

/** A line that sets MAKEENV_DOTENV. It sets no variable, so that no nested run reads its own files by that name. */
function evaluateDotenvList(evaluator: Evaluator, at: Entry, said: Assignment): void {
  const { values, output, notes } = evaluator;
  let remark = said.operator === "?=" && values.system.get(DOTENV) !== undefined ? "already set" : "";
  if (isTypedName(values, DOTENV)) remark = "left out: the arguments list others";
  emit(output, assignmentItem(at, "macro", "", said, remark));
  if (remark) return;
  const binding = macroBinding(at, said.value, !said.value.includes("$"), "late");
  const list = at.kind === "export" ? said.value : workOut(values, at, binding, DOTENV, []);
  if (list === undefined) note(notes, "needs make", at);
  // A pipe has no directory of its own.
  const piped = at.file.startsWith("/dev/") || at.file.startsWith("/proc/");
  evaluateDotenvFiles(evaluator, (!piped && splitPath(at.file)[0]) || ".", list ?? said.value);
}

// -- Whole files

function evaluateEntry(evaluator: Evaluator, at: Entry): void {
  const { kind, name, operator, value } = at;
  // Letters, digits, blanks and common punctuation give no surprise.
  if (hasAnyOf(`${SPECIALS}=`, value) || !isAscii(value) || at.commented) {
    note(evaluator.notes, "line", at);
    if (kind === "macro") note(evaluator.notes, "macro", at);
  }
  if (name === DOTENV) {
    const list = kind === "macro" ? trimBlanks(value) : fillHoles(readExportedValue(at, lineScope(evaluator, at)));
    evaluateDotenvList(evaluator, at, { name, operator, value: list });
  } else if (kind === "macro") evaluateMacro(evaluator, at, { name, operator, value: trimBlanks(value) });
  else if (kind === "export") evaluateExport(evaluator, at);
  else evaluateWords(evaluator, at);
}

/** Turns .DEFAULT_GOAL into goals. As a macro, only GNU make would heed it, and so would its sub-makes. */
function settleGoal({ values, output, notes }: Evaluator): void {
  const binding = values.bindings.get(GOAL);
  if (!binding?.at) return;
  const { at } = binding;
  const value = workOut(values, at, binding, GOAL, []);
  values.changes.delete(GOAL);
  if (value === undefined) note(notes, "needs make", at);
  output.items.forEach((item, index, items) => {
    if (item.said?.name !== GOAL || item.word === "") return;
    items[index] = value === undefined ? { ...item, kind: "goal" } : { ...item, word: "" };
  });
  for (const word of splitAtBlanks(value ?? "")) emit(output, makeItem(at, "goal", word));
}

// Enough to get past the lines that a wrong guess at the syntax spoils, and few enough to be quick.
const MAX_FAULTS = 100;

/** Runs a step, keeping its failure for when the syntax is known to be the right one. */
function attempt(faults: Failure[], step: () => void): void {
  if (faults.length >= MAX_FAULTS) return;
  try {
    step();
  } catch (error) {
    if (!isFailure(error)) throw error;
    faults.push(error);
  }
}

type Evaluation = {
  readonly files: readonly string[];
  readonly items: Item[];
  /** The arguments, as the same syntax reads them. */
  readonly typed: readonly Item[];
  readonly changes: Changes;
  /** Looks up the variables that steer makeenv. */
  readonly get: Lookup;
  readonly defines: (name: string) => boolean;
  readonly notes: Notes;
  readonly fault: Failure | undefined;
};

/** The value of a variable that steers makeenv. Of the typed macros, only makeenv's own do. */
function setting(values: Values, name: string): string | undefined {
  const binding = ownBinding(values, name);
  if (name.startsWith("MAKEENV_") && isTypedName(values, name)) return values.system.get(name);
  return (binding && workOut(values, binding.at, binding, name, [])) ?? variable(values, name);
}

function evaluateFiles(evaluator: Evaluator, base: string, faults: Failure[]): void {
  const { values, files } = evaluator;
  const evaluateFile = (path: string): void => {
    const bytes = files.includes(path) ? undefined : values.project.read(path);
    if (bytes === undefined) return;
    files.push(path);
    readLines(path, bytes, (line) => attempt(faults, () => evaluateEntry(evaluator, readEntry(line))));
  };
  evaluateFile(base);
  evaluateFile(`${base}.local`);
  for (const profile of listProfiles((name) => setting(values, name))) {
    attempt(faults, () => evaluateFile(findProfile(base, profile, values.system)));
  }
  attempt(faults, () => refuseCycles(values));
  attempt(faults, () => settleGoal(evaluator));
  for (const [name, text] of evaluator.held)
    if (values.bindings.get(name)?.timing === "now") values.changes.set(name, text);
}

/** `exposed` gains the values from dotenv files that a message must not show. */
function evaluate(
  args: readonly string[],
  project: Project,
  syntax: Syntax,
  exposed: string[],
  system: System,
): Evaluation {
  const typed = classify(args, TYPED, syntax);
  const changes = new Map<string, string | undefined>();
  const values: Values = {
    system,
    project,
    typed: typedAssignments(typed),
    bindings: new Map(),
    changes,
    inherited: new Map(),
    exposed,
    scanned: 0,
  };
  const output: Output = { items: [], appends: new Map(), size: 0 };
  const evaluator: Evaluator = {
    syntax,
    values,
    output,
    notes: new Map(),
    watched: new Map(),
    held: new Map(),
    secrets: new Map(),
    files: [],
  };
  const faults: Failure[] = [];
  if (system.get("MAKEENV_FILE")) changes.set("MAKEENV_FILE", undefined);
  if (project.destination) changes.set("PWD", project.destination);
  evaluateDotenvFiles(evaluator, project.directory, system.get(DOTENV) ?? "");
  if (project.base) evaluateFiles(evaluator, project.base, faults);
  return {
    files: evaluator.files,
    items: output.items,
    typed,
    changes,
    get: (name) => setting(values, name),
    defines: (name) => referent(values, name, "") !== undefined,
    notes: evaluator.notes,
    fault: faults[0],
  };
}

// ---- 7. Arranging: the files' items and the typed ones to make's arguments ----------------------

/** What the rules need to know of a run. */
type Run = {
  readonly project: Project;
  readonly typed: readonly Item[];
  readonly completing: boolean;
  /** The inherited MAKEFLAGS. */
  readonly handedDown: string;
  /** The targets that the files and the arguments name, and failing those the default goal. */
  readonly goals: readonly Item[];
};

function surveyRun(project: Project, said: readonly Item[], typed: readonly Item[], system: System): Run {
  const isArgument = (wanted: string): boolean => typed.some(({ word }) => word === wanted);
  const completing = COMPLETION_QUERIES.some((query) => query.every(isArgument));
  const offered = completing || project.above ? [] : said;
  const targets = offered.filter(isTarget);
  for (const item of typed) if (isTarget(item)) targets.push(item);
  const goals = targets.length > 0 ? targets : offered.filter(isGoal);
  return { project, typed, completing, handedDown: system.get("MAKEFLAGS") ?? "", goals };
}

function cleans({ word }: Item): boolean {
  return word.includes("clean") || word === "clobber" || word === "mrproper";
}

function isJobCount({ option }: Item): boolean {
  return option?.role === "jobs";
}

function isTarget({ kind }: Item): boolean {
  return kind === "target";
}

function isGoal({ kind }: Item): boolean {
  return kind === "goal";
}

function changesDirectory({ option }: Item): boolean {
  return option?.role === "directory";
}

function namesMakefile({ option }: Item): boolean {
  return option?.role === "makefile";
}

/** A typed macro that is for this run alone. make would hand it to the runs beneath. */
function isPrivate(word: string): boolean {
  return word.startsWith("MAKEENV_") && /^MAKEENV_(?:FILE\W*=.|NESTED\W*=|EXPLAIN\W*=1$)/.test(word);
}

type Rule = {
  readonly when: (run: Run) => boolean;
  readonly picks: (item: Item) => boolean;
  readonly why: string;
  /** What to warn of. */
  readonly topic?: Topic;
};

// In MAKEFLAGS, a blank within a macro's value has a backslash before it.
function inheritsJobserver({ handedDown }: Run): boolean {
  return handedDown !== "" && /(?:^ ?|[^\\] )(?:--jobserver-(?:auth|fds)=|-J ?\d+,\d)/.test(handedDown);
}

function inheritsOneJob({ handedDown }: Run): boolean {
  return handedDown !== "" && /(?:^ ?|[^\\] )-j ?1(?: |$)/.test(handedDown);
}

/** Which of the files' items are left out, since they would do harm in this run. The first rule that fits decides. */
const RULES: readonly Rule[] = [
  {
    when: ({ completing }) => completing,
    picks: (item) => isTarget(item) || isGoal(item),
    why: "left out: Tab completion",
  },
  {
    when: ({ project }) => project.above,
    picks: (item) => isTarget(item) || isGoal(item) || changesDirectory(item) || namesMakefile(item),
    why: "left out: it speaks of a directory further up",
  },
  {
    when: inheritsJobserver,
    picks: isJobCount,
    why: "job count left out: a jobserver is inherited",
  },
  {
    when: inheritsOneJob,
    picks: isJobCount,
    why: "job count left out: -j1 is inherited",
  },
  {
    when: () => true,
    picks: ({ option }) => option?.hollow === true,
    why: "left out: its count came to nothing",
    topic: "hollow count",
  },
  {
    when: ({ goals }) => goals.some(cleans) && goals.some(({ word }) => word !== goals[0]?.word),
    picks: (item) => isJobCount(item) && argumentOf(item) !== "1",
    why: "job count left out: cleaning would race with the other goals",
    topic: "race",
  },
  {
    when: ({ goals, typed }) => !goals.some(isGoal) || typedAssignments(typed).some(({ name }) => name === GOAL),
    picks: isGoal,
    why: "left out: another goal is named",
  },
  {
    when: ({ project, typed }) => typed.some(namesMakefile) || (!project.destination && typed.some(changesDirectory)),
    picks: isGoal,
    why: "left out: the arguments choose another makefile",
  },
  {
    when: ({ typed }) => typed.some(({ kind }) => kind === "macro"),
    picks: ({ said }) => said?.name === "MAKEOVERRIDES" || said?.name === ".MAKEOVERRIDES",
    why: "left out: it would keep the typed macros from sub-makes",
  },
];

const PRIVATE_RULE: Rule = {
  when: () => true,
  picks: ({ kind, word }) => kind === "macro" && isPrivate(word),
  why: "left out: for this run alone",
};

/** Which of the arguments are left out: only those that makeenv has used up. */
const TYPED_RULES: readonly Rule[] = [
  PRIVATE_RULE,
  {
    when: ({ project }) => project.destination !== undefined,
    picks: changesDirectory,
    why: "left out: makeenv changes to that directory",
  },
];

/** Gives the rule that leaves an item out, if any does. */
type Judge = (item: Item) => Rule | undefined;

function makeJudge(run: Run): Judge {
  const [rules, typedRules] = [RULES.filter(({ when }) => when(run)), TYPED_RULES.filter(({ when }) => when(run))];
  return (item) => {
    for (const rule of isTyped(item) ? typedRules : rules) if (rule.picks(item)) return rule;
    return undefined;
  };
}

/** The lines that do not work out in this run as their author may think. */
function noteRun(notes: Notes, said: readonly Item[], { goals, typed }: Run, judge: Judge): void {
  // A typed job count would have replaced the file's anyway.
  const replaced = typed.some(isJobCount);
  for (const item of said) {
    const topic = item.option?.role && judge(item)?.topic;
    if (topic && !(replaced && isJobCount(item))) note(notes, topic, item);
  }
  if (!typed.some((item) => isTarget(item) && cleans(item))) return;
  const built = goals.find((item) => !isTyped(item) && !cleans(item));
  if (built) note(notes, "built before cleaning", built);
}

/** The words that follow the make's name in MAKE, options, "--" only where needed, macros, targets. */
function arrange(items: readonly Item[], judge: Judge, extra: readonly string[], syntax: Syntax): string[] {
  const { leads } = syntax;
  const options: string[] = [];
  const macros: string[] = [];
  const targets: string[] = [];
  const front = extra.filter((word) => word !== leads);
  const end = front[front.length - 1] ?? "";
  let open = looksLikeOption(end) ? readOption(end, syntax) : undefined; // the last option, if it has no argument
  let led = front.length < extra.length;
  for (const item of items) {
    const { kind, word, option } = item;
    const argument = option?.argument;
    if (judge(item)) {
      // The rest of a cluster stays.
      if (option?.before) {
        options.push(option.before);
        open = undefined;
      }
    } else if (kind === "option" && word === leads) {
      led = true;
    } else if (kind === "option") {
      options.push(word);
      if (argument !== undefined) options.push(argument);
      open = argument === undefined ? option : undefined;
    } else if (kind === "target" || kind === "goal") {
      targets.push(word);
    } else if (word !== "") {
      macros.push(word);
    }
  }
  const first = macros[0] ?? targets[0];
  const exposed = open && first !== undefined && (open.wants === "unknown" || takes(open, first));
  const separator = exposed || macros.some(looksLikeOption) || targets.some(looksLikeOption) ? ["--"] : [];
  return (led && leads ? [leads] : []).concat(front, options, separator, macros, targets);
}

// ---- 8. Advising: notes to warnings -------------------------------------------------------------

/** Of the lines noted under a topic, the first that `shows` it gets the warning. */
type Advice = readonly [Topic, warning: string, shows?: (entry: Entry, evaluation: Evaluation) => boolean];

function unquoted(text: string): string {
  return text.replace(/"[^"]*"|'[^']*'/g, "x");
}

/** A value with its literal dollar signs taken out, or nothing if it has no $ at all. */
function references({ value }: Entry): string {
  return value.includes("$") ? value.replaceAll("$$", "_") : "";
}

function isWhollyQuoted({ value }: Entry): boolean {
  return (value.endsWith('"') || value.endsWith("'")) && /^[ \t]*(?:"[^"]*"|'[^']*')$/.test(value);
}

function hasComment({ value, commented }: Entry): boolean {
  const text = !commented && value.includes("#") ? unquoted(value) : "";
  return beforeComment(text) !== text;
}

function hasSecondMacro({ text, name, operator, value }: Entry): boolean {
  if (!value.includes("=") || isBlankAt(value, 0) || text.length > name.length + operator.length + value.length)
    return false;
  return /[ \t][A-Za-z_]\w*[?+:]?=/.test(unquoted(value));
}

function hasTilde({ value }: Entry): boolean {
  return value.includes("~") && /(?:^[ \t]*|=|-[IL])~(?:\/|$)/.test(value);
}

function hasBareWord(entry: Entry): boolean {
  const text = references(entry);
  return text !== "" && /\$[A-Za-z_]\w/.test(text);
}

/** A $ before a character that names nothing, or within a word. */
function hasStrayDollar(entry: Entry, { defines }: Evaluation): boolean {
  const text = references(entry);
  if (text === "") return false;
  const strays = text.match(/\$[^({@<>^*?+%|A-Za-z_]|\w\$[A-Za-z_]\b|\w\$[@<>^*?+%|](?=\w)/g) ?? [];
  return strays.some((stray) => !defines(stray.slice(-1)));
}

function hasCommand(entry: Entry, { defines }: Evaluation): boolean {
  const text = references(entry);
  if (text === "") return false;
  const isCommand = (name: string): boolean =>
    lists(" date hostname id nproc pwd uname whoami ", name) && !defines(name);
  return (
    text.includes("$((") || namesIn(text).some(isCommand) || callsIn(text).some((word) => !lists(GNU_FUNCTIONS, word))
  );
}

function hasShellDefault(entry: Entry): boolean {
  const text = references(entry);
  return text !== "" && /\$\{\w+:[-+][^=}]*\}/.test(text);
}

/** No row for a misreading of sh fits, which would name the cause better. */
function speaksMake(entry: Entry, evaluation: Evaluation): boolean {
  return ![hasBareWord, hasStrayDollar, hasCommand, hasShellDefault].some((has) => has(entry, evaluation));
}

function startsWithPastedBlank({ value }: Entry): boolean {
  const text = trimBlanks(value);
  return text.charCodeAt(0) > 0x7f && findPastedBlank(text) === 0;
}

/**
 * Lines that keep their meaning, to their author's surprise. Built on demand, so that a run with
 * no file does not pay.
 */
// biome-ignore format: a table
export const adviceTable = (): readonly Advice[] => [
  ["line", "a backslash continues a line only after a blank; put a blank before it, or $() after it to keep it in a macro",
    ({ text }) => text.endsWith("\\")],
  ["line", "a comment inside a continuation is part of the line; move it above", ({ commented }) => commented],
  ["line", "the value starts with a no-break space or the like; type a plain space", startsWithPastedBlank],
  ...DIRECTIVES.map(([, cause]): Advice => ["directive", cause, (entry) => directiveCause(entry) === cause]),
  ["macro", "the quotes are part of the value; remove them, or use export", isWhollyQuoted],
  ["macro", "the # and what follows are part of the value; give the comment a line of its own", hasComment],
  ["macro", "all of this line is one macro; give each its own line, or put blanks round the first =", hasSecondMacro],
  ["macro", "make keeps the ~, and the shell does not always expand it; write $(HOME)", hasTilde],
  ["macro", "make reads $WORD as $W, then ORD; write $(WORD), after := if it is the line's own name, or $$WORD for the shell",
    hasBareWord],
  ["macro", "make drops a $ and the character after it; write $$ for a dollar sign", hasStrayDollar],
  ["macro", "make runs no command for $(...), and gives nothing; write NAME != command, or $(shell command) for GNU make",
    hasCommand],
  ["macro", "make gives nothing for ${NAME:-word}; start the line with export, or write NAME ?= word above and $(NAME) here",
    hasShellDefault],
  ["macro", "$(abspath) gives nothing while make reads its arguments; write $(CURDIR)/name",
    ({ operator, value }) => operator.startsWith(":") && value.includes("abspath ")],
  ["exported SHELL", "make never takes SHELL from the environment; drop export"],
  ["unset name", "a $NAME that is not set gives nothing; write \\$ for a dollar sign, or ${NAME} if it may be unset",
    ({ file, line }, { notes }) => !notes.get("hollow count")?.some((at) => at.line === line && at.file === file)],
  ["unknown setting", "makeenv has no variable of this name; check its spelling in makeenv(1)"],
  ["late search", "the search is over by the time that a file is read; set MAKEENV_SEARCH in the shell"],
  ["no assignment", "a line with no = is skipped; write NAME=value, or start it with #"],
  ["needs make", "only make can work out a macro that this line needs; write that macro without functions or unset names"],
  ["nothing to add to", "+= has nothing to add to, and replaces the makefile's value; write = if that is meant, " +
    "or for GNU make 4 the line --eval='%: private NAME += value'"],
  ["no value yet", "the name has no value yet, neither make's nor the makefile's; write NAME ?= value above this line"],
  ["too early", "make works this out before it knows CURDIR, its own macros or the makefile's; " +
    "set what it needs in a macro above, or use = unless the line refers to itself", speaksMake],
  ["changed after export", "a later line changes a name that this export has used; move it below that line, or write :="],
  ["changed after use", "make will see what a later line does to a name used here; set that name only above this line"],
  ["beaten export", "the earlier macro of this name beats this export; drop export, or remove the line"],
  ["inherited dollar", "make expands the $ in the value that this name already has; " +
    "start the line with export, and write $$NAME in recipes"],
  ["exported dollar", "make expands the $ in this exported value wherever it reads $(NAME); drop export"],
  ["handed dollar", "sub-makes will lose the $$, since make has to work this line out; write = as its operator"],
  ["odd shell", "make will run this command in your own shell, which is no sh; write SHELL = /bin/sh above this line"],
  ["no functions", "this make lacks GNU make's functions, and gives nothing; write the value out, or use NAME != command"],
  ["no CURDIR", "this make has no CURDIR, and gives nothing; write := as the operator"],
  ["hollow count", "the count comes to nothing, so the option is left out; give a default, as in -j${JOBS:-4}"],
  ["race", "the job count is left out, since cleaning would race with the other goals; clean in a run of its own"],
  ["built before cleaning", "this target is built in every run, even before cleaning; write .DEFAULT_GOAL = target instead"],
];

/** The first line that shows each kind of surprise, in the order of the files. */
function advise(evaluation: Evaluation): string[] {
  const { notes, files, get } = evaluation;
  const quiet = get("MAKEENV_QUIET");
  if (quiet && quiet !== "0") return [];
  const found: [Place, string][] = [];
  for (const [topic, warning, shows] of adviceTable()) {
    const entry = notes.get(topic)?.find((at) => !shows || ("text" in at && shows(at, evaluation)));
    if (entry) found.push([entry, warning]);
  }
  if (found.length > 1) found.sort(([a], [b]) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line);
  return found.map(([entry, warning]) => located(entry, `warning: ${warning}`));
}

// ---- 9. Planning: the stages in order -----------------------------------------------------------

type Plan = {
  readonly make: Make;
  readonly args: readonly string[];
  readonly changes: Changes;
  /** The directory to change to first. */
  readonly destination: string | undefined;
  readonly warnings: readonly string[];
  readonly explain: "no" | "only" | "trace";
  /** For the explanation: which files were read, the dialect and why, and all that was said or left out. */
  readonly files: string;
  readonly dialect: string;
  readonly items: readonly Item[];
  readonly judge: Judge;
};

/** Left to itself, Bun would hold two rounds of a huge file in memory. */
function discard({ items, notes }: Evaluation, system: System): void {
  items.length = 0;
  notes.clear();
  system.freeMemory();
}

/**
 * The files may choose the make on any line, and the make decides whether "-d A=1" on an earlier
 * one sets a macro. So they are evaluated under a guess, and again if they prove it wrong.
 */
function settle(
  first: string,
  evaluateUnder: (syntax: Syntax) => Evaluation,
  system: System,
): [Evaluation, Make, Syntax, dialect: string] {
  let guess = guessSyntax(system.get);
  for (let round = 0; round < 3; round++) {
    const evaluation = evaluateUnder(guess);
    const make = chooseMake(evaluation.get, system);
    const [syntax, dialect] = chooseSyntax(make, evaluation.get, system);
    if (syntax.key === guess.key) {
      if (evaluation.fault) throw evaluation.fault;
      return [evaluation, make, syntax, dialect];
    }
    guess = syntax;
    if (evaluation.items.length > 10_000) discard(evaluation, system);
  }
  fail(undefined, `${first}: a macro on an option line changes how that line is read; give it its own line`);
}

function explainMode(get: Lookup): Plan["explain"] {
  const value = get("MAKEENV_EXPLAIN");
  if (!value || value === "0") return "no";
  if (value === "1") return "only";
  if (value === "trace") return "trace";
  fail(undefined, `MAKEENV_EXPLAIN is ${cite(value)}; use 1 or trace`);
}

/** The line that set PATH, if it has lost the directories where make was. */
function findPathLine({ items, changes, get }: Evaluation, system: System): Place | undefined {
  if (!changes.has("PATH") || get("PATH")?.includes(system.get("PATH") || DEFAULT_PATH)) return undefined;
  return items.findLast(({ said }) => said?.name === "PATH");
}

function planMerge(args: readonly string[], project: Project, exposed: string[], origin: System): Plan {
  const { directory, base = "", destination } = project;
  const system = destination ? enter(destination, origin) : origin;
  const [evaluation, make, syntax, dialect] = settle(
    base,
    (guess) => evaluate(args, project, guess, exposed, system),
    system,
  );
  requireRunnable(make, findPathLine(evaluation, system), system.get("PATH"));
  const { items, typed, changes } = evaluation;
  refuseFaulty(typed);
  const run = surveyRun(project, items, typed, system);
  const judge = makeJudge(run);
  noteRun(evaluation.notes, items, run, judge);
  for (const item of items) if (item.said && judge(item)) changes.delete(item.said.name);
  for (const item of typed) items.push(item);
  const marks = system.get("MAKEENV_NESTED");
  changes.set("MAKEENV_NESTED", (marks ? `${marks},` : "") + system.identify(directory));
  markWrapper(make, system, changes);
  return {
    make,
    // With -C, GNU make says which directory it is in, and editors rely on that.
    args: arrange(items, judge, destination ? make.extra.concat("-C", ".") : make.extra, syntax),
    changes,
    destination,
    warnings: advise(evaluation),
    explain: explainMode(evaluation.get),
    files: evaluation.files.join(", "),
    dialect,
    items,
    judge,
  };
}

/** With no .makeenv to apply, for the reason given or with only what dotenv files set. */
function planPassThrough(
  args: readonly string[],
  found: string | Evaluation,
  steers: readonly Item[],
  system: System,
): Plan {
  const evaluation = typeof found === "string" ? undefined : found;
  const get = evaluation?.get ?? system.get;
  const tried = triedWrappers(system);
  const make = tried.length > 0 ? chooseMakeBehind(tried, system) : chooseMake(get, system);
  requireRunnable(make);
  const changes = evaluation?.changes ?? new Map<string, string | undefined>();
  if (system.get("MAKEENV_FILE")) changes.set("MAKEENV_FILE", undefined);
  markWrapper(make, system, changes);
  const used = steers.filter(PRIVATE_RULE.picks);
  return {
    make,
    args: make.extra.concat(args.filter((arg) => !used.some(({ word }) => word === arg))),
    changes,
    destination: undefined,
    warnings: evaluation ? advise(evaluation) : [],
    explain: explainMode(get),
    files: evaluation ? evaluation.files.join(", ") : `none (${found})`,
    dialect: "none (the arguments pass as they came)",
    items: evaluation ? evaluation.items.concat(used) : used,
    judge: (item) => (isTyped(item) ? PRIVATE_RULE : undefined),
  };
}

/** Takes out of a message whatever it cites of these values. */
function conceal(message: string, secrets: readonly string[]): string {
  const parts = [...new Set(secrets)].flatMap(splitAtCommas).flatMap(splitAtBlanks);
  const shows = (text: string): boolean => parts.some((part) => text.includes(part) || part.includes(text));
  return message.replace(/(?<!\w)'(.*?)(?:\.\.\.)?'(?!\w)/gs, (cited, text) =>
    shows(text) ? "(a dotenv value)" : cited,
  );
}

function planProject(args: readonly string[], project: Project, steers: readonly Item[], system: System): Plan {
  const exposed: string[] = [];
  try {
    if (project.base) return planMerge(args, project, exposed, system);
    return planPassThrough(args, evaluate(args, project, guessSyntax(system.get), exposed, system), steers, system);
  } catch (error) {
    if (isFailure(error) && exposed.length > 0) fail(undefined, conceal(error.message, exposed), error.status);
    throw error;
  }
}

/** The typed macros that steer makeenv. Most runs have none, and then classify nothing. */
function findSteers(args: readonly string[], host: System): Item[] {
  const steers = (word: string): boolean => word.startsWith("MAKEENV_");
  if (!args.some(steers)) return [];
  return classify(args, TYPED, guessSyntax(host.get)).filter(({ kind, word }) => kind === "macro" && steers(word));
}

export function makePlan(args: readonly string[], host: System): Plan {
  const steers = findSteers(args, host);
  const steering = new Map(typedAssignments(steers).map(({ name, value }) => [name, value]));
  const system: System = { ...host, get: (name) => steering.get(name) ?? host.get(name) };
  const project = findExemption(args, system) ?? findProject(args, system);
  return typeof project === "string"
    ? planPassThrough(args, project, steers, system)
    : planProject(args, project, steers, system);
}

// ---- 10. Explaining: a plan to a script ---------------------------------------------------------

/** Text that stays on one line and cannot steer a terminal. */
export function printable(text: string): string {
  // Whole UTF-8 characters, less the C1 controls; failing that, any byte that is not printable ASCII.
  const NOT_PLAIN =
    /\xc2[\xa0-\xbf]|[\xc3-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[^ -~]/g;
  return text.replace(NOT_PLAIN, (match) =>
    match.length > 1 ? match : `\\x${match.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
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
  return ["exec", ...prefix, program, ...args].map(quote).join(" ");
}

function describeItem(item: Item, judge: Judge): string {
  const { file, line, kind, word, option, said } = item;
  const remark = judge(item)?.why ?? said?.remark;
  const words = said ? [said.name, said.operator, said.value] : [word, option?.argument ?? ""];
  // Joined rather than added up, which would keep every part alive.
  return [isTyped(item) ? "arguments:" : `${file}:${line}:`, kind, ...words, remark ? `(${remark})` : ""]
    .filter((part) => part !== "")
    .join(" ");
}

/** A script that says where each setting came from, then does what the plan does. */
export function explain(plan: Plan): string {
  const comments = [
    `makeenv ${VERSION}`,
    `files: ${plan.files}`,
    `make: ${[plan.make.path, ...plan.make.extra].join(" ")} (${plan.make.why})`,
    `dialect: ${plan.dialect}`,
  ].concat(plan.items.map((item) => describeItem(item, plan.judge)));
  const exports = [...plan.changes]
    .filter(([name]) => shellCanExport(name))
    .map(([name, value]) => (value === undefined ? `unset ${name}` : `export ${name}=${quote(value)}`));
  const commands = (plan.destination ? [`cd ${quote(plan.destination)} || exit`] : []).concat(
    exports,
    spellCommand(plan),
  );
  return `# ${comments.map(printable).join("\n# ")}\n${commands.join("\n")}\n`;
}

// ---- 11. The operating system -------------------------------------------------------------------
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
function write(descriptor: number, text: string): number {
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
export function distrust(owner: number, user: number, directory?: Owned, below?: Owned): string | undefined {
  if (owner === 0 || owner === user) return undefined;
  if (directory && directory.mode & MODE.anyoneWrites && directory.owner !== owner) {
    return `owned by user ${owner}, in a directory that everyone may write to`;
  }
  return below && below.owner !== owner ? `owned by user ${owner}, who does not own where the search began` : undefined;
}

/** Refuses what a stranger may have left where everyone can write, as in /tmp, or further up. */
function refusePlanted(path: string, lyingAt: string, { owner }: Stat, below: string | undefined): void {
  const directory = stat(splitPath(lyingAt)[0] || ".");
  const cause = distrust(owner, C.geteuid() >>> 0, directory, below ? stat(below) : undefined);
  if (cause) failToRead(path, cause);
}

/** The file at a path, once it is known to be fit to open: opening a FIFO or a device can hang. */
function vetFile(path: string, named: boolean, below: string | undefined): Stat {
  const entry = stat(path, AT_SYMLINK_NOFOLLOW) ?? failToRead(path, describe(errno()));
  refusePlanted(path, path, entry, below);
  let file = entry;
  if (entry.type === MODE.link) {
    file = stat(path) ?? failToRead(path, `a link that leads nowhere (${describe(errno())})`);
    refusePlanted(path, path, file, below);
    refusePlanted(path, resolveLinks(path), file, below);
  }
  if (file.type === MODE.file) return file;
  if (named && (file.type === MODE.fifo || sameFile(file, stat("/dev/null")))) return file;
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

function readFile(path: string, named: boolean, below: string | undefined): string {
  const file = vetFile(path, named, below);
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
  freeMemory: () => Bun.gc(true),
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

function become({ make, args, changes, destination }: Plan): never {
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

// ---- 12. main -----------------------------------------------------------------------------------

function report(message: string): void {
  write(2, `makeenv: ${printable(message)}\n`);
}

function run(): number {
  const plan = makePlan(readArguments(), HOST);
  const script = plan.explain === "no" ? "" : explain(plan);
  for (const warning of plan.warnings) report(warning);
  if (plan.explain === "trace") write(2, script);
  if (plan.explain !== "only") become(plan);
  restoreSignals();
  const code = write(1, script);
  if (code !== 0) fail(undefined, `cannot write the explanation: ${describe(code)}`);
  return 0;
}

function main(): number {
  try {
    return run();
  } catch (error) {
    report(isFailure(error) ? error.message : `internal error: ${String(error)}`);
    return isFailure(error) ? error.status : STATUS.error;
  }
}

if (import.meta.main) C.exit(main());
