// Reading the project's manual pages, so that tests can run what they advise.
import { readFileSync } from "node:fs";
import { ROOT } from "./scratch.ts";

export const read = (name) => readFileSync(`${ROOT}/${name}`, "latin1");

const ESCAPES = { "\\&": "", "\\(aq": "'", "\\(dq": '"', "\\(ti": "~", "\\e": "\\" };
export const fromRoff = (text) => text.replace(/\\(?:\(..|[&e])/g, (sequence) => ESCAPES[sequence]);

export const subsection = (name, title) => read(name).split(`.Ss ${title}\n`)[1].split(".Ss ")[0];

/** What a text quotes within its sentences. */
export const quotedIn = (text) => text.match(/(?<=^\.Ql ).*?(?=(?: [.,;:])?$)/gm).map(fromRoff);

/** The lines that a text displays by themselves. */
export const linesToCopy = (text) => text.match(/(?<=^\.Dl ).*/gm).map(fromRoff);
