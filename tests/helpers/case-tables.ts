// Turns tables of cases into tests of the planner.
import { describe, expect, test } from "bun:test";
import { exported, failure, plan } from "./fake-system.ts";

/** Words split at spaces, unless they are a list already. */
export const words = (given) => (Array.isArray(given) ? given : given.split(" ").filter(Boolean));
export const title = (...parts) => JSON.stringify(parts.filter((part) => part !== undefined)).slice(0, 120);

/** Rows of: file, arguments, what make gets, and the inherited environment. */
export function gives(name, rows) {
  describe(name, () => {
    for (const [file, args, expected, env] of rows) {
      test(title(file, args, env), () => expect(plan(file, words(args), { env }).args).toEqual(words(expected)));
    }
  });
}

/** Rows of: file, the variables that it sets, and the inherited environment. */
export function sets(name, rows) {
  describe(name, () => {
    for (const [file, expected, env] of rows) {
      test(title(file, env), () => expect(exported(plan(file, [], { env }))).toEqual(expected));
    }
  });
}

/** Rows of: file, arguments, part of the message, and the inherited environment. */
export function refuses(name, rows) {
  describe(name, () => {
    for (const [file, args, message, env] of rows) {
      test(title(file, args, env), () => {
        expect(failure(file, words(args), { env })).toEqual({ status: 125, message: expect.stringContaining(message) });
      });
    }
  });
}

export const BSD = { MAKEENV_MAKE: "bmake" };
export const POSIX = { MAKEENV_MAKE: "smake" };
export const PDPMAKE = { MAKEENV_MAKE: "pdpmake" };
