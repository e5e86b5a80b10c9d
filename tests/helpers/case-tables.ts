// Turns tables of cases into tests, whose failures read as a file, a command and what came of them.
import { describe, expect, test } from "bun:test";
import { exported, failure, given, plan } from "./fake-system.ts";
import { quote } from "./run-makeenv.ts";

/** Words split at spaces, unless they are a list already. */
export const words = (text) => (Array.isArray(text) ? text : text.split(" ").filter(Boolean));

const spell = (list) => list.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : quote(word))).join(" ");
const cut = (text, length) => (text.length > length ? `${text.slice(0, length)}...` : text);
const visible = (text) =>
  text.replace(/[^\t\n -~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** An error that points to whoever called this function, so that Bun shows the suite and not this helper. */
function errorAtCallerOf(callee) {
  const error = new Error();
  Error.captureStackTrace(error, callee);
  return error;
}

/**
 * A test of one case. `file` is the text of .makeenv, or files by name. What is typed is makeenv with
 * `args`, or else a whole `command`.
 */
export function testCase({ file = {}, args = [], env = {}, command, suite = errorAtCallerOf(testCase) }, check) {
  const files = Object.entries(typeof file === "string" ? { ".makeenv": file } : file);
  const variables = Object.entries(env).map(([name, value]) =>
    value === undefined ? `(no ${name})` : `${name}=${spell([value])}`,
  );
  const typed = visible([...variables, command ?? spell(["makeenv", ...words(args)])].join(" "));
  const lines = files.filter(([name]) => /\.makeenv|\.env/.test(name)).map(([, text]) => text.replaceAll("\n", " / "));
  test(
    cut(typed.replaceAll("\n", " "), 100) + (lines.length > 0 ? `, with ${visible(cut(lines.join(" and "), 80))}` : ""),
    () => {
      try {
        check();
      } catch (error) {
        const shown = files.map(([name, text]) => `${name}:\n${visible(cut(text, 1000)).replace(/^/gm, "    ")}`);
        const outcome = error.message?.replace(/^.*expect\(.*\n+/, "") ?? error;
        throw Object.assign(suite, { message: ["", ...shown, `command: ${typed}`, outcome].join("\n") });
      }
    },
  );
}

function table(name, rows, suite, register) {
  describe(name, () => {
    for (const row of rows) register(row, suite);
  });
}

/** Rows of: file, arguments, what make gets, and the inherited environment. */
export function gives(name, rows) {
  table(name, rows, errorAtCallerOf(gives), ([file, args, expected, env], suite) =>
    testCase({ file, args, env, suite }, () =>
      expect(spell(given(plan(file, words(args), { env })))).toBe(spell(words(expected))),
    ),
  );
}

/** Rows of: file, the variables that it sets, and the inherited environment. */
export function sets(name, rows) {
  table(name, rows, errorAtCallerOf(sets), ([file, expected, env], suite) =>
    testCase({ file, env, suite }, () => expect(exported(plan(file, [], { env }))).toEqual(expected)),
  );
}

/**
 * Rows of: file, some of the variables that it sets, arguments, and the inherited environment. Each row
 * draws the one warning that matches the pattern `warning`, or else none.
 */
export function setsAndWarns(name, rows, warning) {
  table(name, rows, errorAtCallerOf(setsAndWarns), ([file, expected, args = "", env], suite) =>
    testCase({ file, args, env, suite }, () => {
      const made = plan(file, words(args), { env });
      const variables = Object.keys(expected).map((variable) => [variable, exported(made)[variable]]);
      const warnings = warning ? [expect.stringMatching(warning)] : [];
      expect([variables, made.warnings]).toEqual([Object.entries(expected), warnings]);
    }),
  );
}

/** Rows of: file, arguments, part of the message, and the inherited environment. */
export function refuses(name, rows) {
  table(name, rows, errorAtCallerOf(refuses), ([file, args, part, env], suite) =>
    testCase({ file, args, env, suite }, () => {
      const { status, message = "no error" } = failure(file, words(args), { env }) ?? {};
      expect(message).toContain(part);
      expect(status).toBe(125);
    }),
  );
}

export const BSD = { MAKEENV_MAKE: "bmake" };
export const POSIX = { MAKEENV_MAKE: "smake" };
export const PDPMAKE = { MAKEENV_MAKE: "pdpmake" };
