// The makes on this machine. Only GNU make is needed, unless EVERY_MAKE is set, as it is in CI.
import { must, need, SYSTEM_PATH } from "./scratch.ts";

export const GNU_MAKE = need("make");
if (!must([GNU_MAKE, "--version"]).startsWith("GNU Make")) throw new Error(`${GNU_MAKE} is not GNU make`);

const OTHERS = ["bmake", "remake", "colormake"];
if (process.env.EVERY_MAKE) for (const name of OTHERS) need(name);

export const MISSING = OTHERS.filter((name) => !Bun.which(name, { PATH: SYSTEM_PATH }));

export const installed = (name) => !MISSING.includes(name);

/** One for each dialect: its title and its program. */
export const MAKES = [
  ["GNU make", "make"],
  ["bmake", "bmake"],
].filter(([, name]) => installed(name));
