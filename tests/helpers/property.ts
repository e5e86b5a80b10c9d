// Seeded properties. CASES=10000 or SEED=7 before `make check` gives a longer or another run.
import { test } from "bun:test";
import fc from "fast-check";

const CASES = Number(process.env.CASES ?? 100);
const SEED = Number(process.env.SEED ?? 1);

/** `scale` gives more cases to a property that starts no process. */
export function property(name, arbitraries, check, scale = 1) {
  test(`property: ${name}`, () =>
    fc.assert(fc.property(...arbitraries, check), {
      seed: SEED,
      includeErrorInReport: true,
      numRuns: Math.ceil(CASES * scale),
    }));
}

export const pick = (...choices) => fc.constantFrom(...choices);
export const list = (item, maxLength = 6, minLength = 0) => fc.array(item, { minLength, maxLength, size: "max" });
export const join = (item, maxLength, minLength) => list(item, maxLength, minLength).map((parts) => parts.join(""));
export const byte = fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code));
