// Plans a run in a world made of plain data, with no files and no processes.
import { makePlan } from "../../makeenv.ts";

const PROGRAMS = ["make", "gmake", "gnumake", "remake", "colormake", "bmake", "pmake", "pdpmake", "smake"];

/** `file` is the text of .makeenv, or files by name. `paths` says what is at a path, and `links` where it leads. */
export function plan(file, args = [], { env = {}, paths = {}, links = {}, processors = () => 6, onRead } = {}) {
  const files = new Map(Object.entries(typeof file === "string" ? { ".makeenv": file } : file));
  // A nested run reads the files again by their full paths.
  const local = (path) => path.replace(/^\/project\//, "");
  const variables = new Map(Object.entries({ PATH: "/bin", HOME: "/home/me", ...env }));
  const found = { ...Object.fromEntries(PROGRAMS.map((name) => [`/bin/${name}`, "runnable"])), ...paths };
  return makePlan(args, {
    get: (name) => variables.get(name),
    listVariables: () => [...variables.keys()],
    processors,
    identify: (path) => (path === "." ? "here" : path),
    exists: (path) => files.has(local(path)),
    isPipe: () => false,
    readFile: (path, _, { below }) => {
      onRead?.(below);
      return files.get(local(path));
    },
    listDirectory: () => [...files.keys()],
    findAt: (path) => found[path] ?? "absent",
    resolveLinks: (path) => links[path] ?? (path === "." ? "/project" : path),
    startedAs: () => "/tools/makeenv",
    findSelf: () => "/tools/makeenv",
    makeLink: (directory) => `/cache/makeenv/${directory}`,
  });
}

/** The variables that a plan sets, less those that are for nested runs. */
export function exported({ changes }) {
  const FOR_NESTED = /^(MAKEFILES$|MAKEENV_(NESTED|ORIGINS|OLD_|GUARD|CHOSE_|TEXT_|SET$))/;
  return Object.fromEntries([...changes].filter(([name]) => !FOR_NESTED.test(name)));
}

/**
 * make's arguments, after the MAKEFLAGS in brackets if the plan puts macros there. A text that an argument only
 * refers to is given in its place, as <text>.
 */
export function given({ args, changes, run }) {
  const withText = (word) => word.replace(/\$\((MAKEENV_TEXT_\w+)\)/, (_, name) => `<${changes.get(name)}>`);
  const words = args.filter((word) => !word.startsWith("MAKEENV_TEXT_")).map(withText);
  const flags = changes.get("MAKEFLAGS");
  return flags?.includes("=") && flags !== run.system.get("MAKEFLAGS") ? [`[${flags}]`, ...words] : words;
}

/** What planning throws, or undefined. */
export function failure(...world) {
  try {
    plan(...world);
  } catch (error) {
    return error;
  }
}
