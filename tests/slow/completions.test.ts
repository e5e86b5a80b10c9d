// Tab in the real shells, with the installed completions.
import { afterAll, beforeAll, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { pathWith } from "../helpers/run-makeenv.ts";
import { directory, must, need, ROOT, removeDirectories, run, SYSTEM_PATH } from "../helpers/scratch.ts";

const prefix = directory();
beforeAll(() => must(["make", "install", `PREFIX=${prefix}`], { cwd: ROOT }));
afterAll(removeDirectories);

const SHELLS = {
  bash: ["--norc", ". /usr/share/bash-completion/bash_completion"],
  zsh: ["-f", 'fpath=("$XDG_DATA_DIRS/zsh/site-functions" $fpath); autoload compinit; compinit -u'],
  fish: ["--private", "true"],
};
const RULES = "first:\nunmistakable:\nbuilt:\n\t+touch ran\n";

/** Types a line, then a word and Tab, and expects the shell to finish the word without building anything. */
async function completes(shell, line, typed, files, word = "unmistakable") {
  const cwd = directory(files);
  const env = { HOME: directory(), PATH: `${prefix}/bin:${SYSTEM_PATH}`, XDG_DATA_DIRS: `${prefix}/share` };
  // With this directory in place, fish does not set about reading every manual page.
  must(["mkdir", "-p", `${env.HOME}/.local/share/fish/generated_completions`]);
  const tmux = (...args) => run([need("tmux"), "-S", `${env.HOME}/tmux`, "-f", "/dev/null", ...args], { cwd, env }).out;
  async function shows(text) {
    for (let tries = 0; tries < 400 && !tmux("capture-pane", "-p").includes(text); tries++) await Bun.sleep(50);
    expect(tmux("capture-pane", "-p")).toContain(text);
  }
  const [flag, setup] = SHELLS[shell];
  tmux("new-session", "-d", "-x", "200", need(shell), flag);
  try {
    tmux("send-keys", `${setup}; ${line}; printf 're%s\\n' ady`, "Enter");
    await shows("ready");
    // The dot shows that the word was completed, not merely suggested.
    tmux("send-keys", `${typed} ${word.slice(0, -3)}`, "Tab", ".");
    await shows(`${typed} ${word} .`);
    expect(existsSync(`${cwd}/ran`)).toBe(false);
  } finally {
    tmux("kill-server");
  }
}

for (const shell of Object.keys(SHELLS)) {
  const files = { Makefile: RULES, ".makeenv": "built" };
  test(`${shell}: makeenv`, () => completes(shell, "true", "makeenv", files));
  test(`${shell}: alias make=makeenv`, () => completes(shell, "alias make=makeenv", "make", files));
}

test("bash: a function named make sees the file's -f", () =>
  completes("bash", 'make() { makeenv "$@"; }', "make", { "rules.mk": RULES, ".makeenv": "-f rules.mk\nbuilt" }));

test("zsh: GNU make's options, with a link named make", () =>
  completes("zsh", `PATH=${pathWith("make", "")}:$PATH`, "make", { ".makeenv": "built" }, "--always-make"));
