// Files that belong to other users.
import { afterAll, expect, test } from "bun:test";
import { AS_USER, sharedDirectory } from "../helpers/as-root.ts";
import { copy } from "../helpers/project-copies.ts";
import { expectRefusal, shell, succeeded } from "../helpers/run-makeenv.ts";
import { MAKEENV, removeDirectories } from "../helpers/scratch.ts";

afterAll(removeDirectories);

const [ME, STRANGER] = [1234, 4321];
const USERS = { me: AS_USER.join(" "), root: "" };
const PLANTED = `owned by user ${STRANGER}, in a directory that everyone may write to`;
const ABOVE = `owned by user ${STRANGER}, who does not own where the search began`;
const BELOW = "chmod 755 .; mkdir d; cd d; export MAKEENV_SEARCH=1";

// Each starts in a directory of root's that everyone may write to, with a .makeenv of root's.
for (const [user, setup, cause] of [
  ["me", ":"],
  ["me", `chown ${ME} .makeenv`],
  ["me", `chown ${STRANGER} . .makeenv`],
  ["me", `chown ${STRANGER} .makeenv; chmod 775 .`],
  ["root", `chown ${ME} . .makeenv; chmod 755 .`],
  ["me", `chown ${STRANGER} .makeenv`, PLANTED],
  ["root", `chown ${STRANGER} .makeenv; chmod +t .`, PLANTED],
  ["me", `: >.makeenv.local; chown ${STRANGER} .makeenv.local`, PLANTED],
  ["me", `: >x; chown ${STRANGER} x; export MAKEENV_FILE=x`, PLANTED],
  ["me", `mv .makeenv x; ln -s x .makeenv; chown -h ${STRANGER} .makeenv`, PLANTED],
  ["me", `mkdir d; mv .makeenv d/x; ln -s d/x .makeenv; chown ${STRANGER} d/x`, PLANTED],
  ["me", `chown ${STRANGER} .makeenv; mkdir d; cd d; ln -s ../.makeenv`, PLANTED],
  ["me", `echo A=1 >.env; chown ${STRANGER} .env; export MAKEENV_DOTENV=.env`, PLANTED],
  ["me", `${BELOW}; chown ${ME} ../.makeenv`],
  ["me", `${BELOW}; chown ${STRANGER} . ../.makeenv`],
  ["me", `${BELOW}; chown ${STRANGER} ../.makeenv`, ABOVE],
  ["root", `${BELOW}; : >../.makeenv.local; chown ${STRANGER} ../.makeenv.local`, ABOVE],
  ["me", `${BELOW}; echo A=1 >../.env; chown ${STRANGER} ../.env; export MAKEENV_DOTENV=.env`, ABOVE],
  ["me", "chmod 600 .makeenv", "Permission denied"],
  ...["secrets/.env", "-secrets/.env"].map((name) => [
    "me",
    `mkdir -m 700 secrets; echo 'MAKEENV_DOTENV = ${name}' >.makeenv.local`,
    "secrets/.env: Permission denied",
  ]),
  ["me", "mkdir secrets; echo 'MAKEENV_DOTENV = secrets/.env, none/.env, .makeenv/.env' >.makeenv.local"],
]) {
  test(`${setup}, as ${user}`, () => {
    const cwd = sharedDirectory({ ".makeenv": "-read" });
    copy(MAKEENV, `${cwd}/makeenv`);
    const result = shell(`${setup}; ${USERS[user]} "$AT/makeenv"`, { cwd, env: { MAKE: "echo", AT: cwd } });
    if (cause) expectRefusal(result, 125, cause);
    else expect(result).toEqual(succeeded("-read\n"));
  });
}

test("a recipe's profile is checked as one that is typed at the top", () => {
  const Makefile = "all:\n\t@$(AT)/makeenv MAKEENV_PROFILE=p -f /dev/null";
  const cwd = sharedDirectory({ ".makeenv": "", ".makeenv.p": "", "d/Makefile": Makefile });
  copy(MAKEENV, `${cwd}/makeenv`);
  const script = `chmod 755 .; chown ${STRANGER} .makeenv.p; cd d; MAKEENV_SEARCH=1 ${USERS.me} "$AT/makeenv"`;
  expect(shell(script, { cwd, env: { AT: cwd } }).err).toContain(ABOVE);
});

test("a working directory that may not be searched has no file", () => {
  const cwd = sharedDirectory({ "d/.makeenv": "read" });
  copy(MAKEENV, `${cwd}/makeenv`);
  const script = `cd d; chmod 700 .; ${USERS.me} "$AT/makeenv" x`;
  expect(shell(script, { cwd, env: { MAKE: "echo", AT: cwd } })).toEqual(succeeded("x\n"));
});

// Each starts in a directory of root's that holds home and tmp. Rows of: the user, the set-up, and the link's place.
for (const [user, setup, place] of [
  ["me", `chown ${ME} home`, "home/.cache/makeenv"],
  ["me", ":", `tmp/makeenv-${ME}`],
  ["me", "chmod 1777 home", `tmp/makeenv-${ME}`],
  ["root", `chown ${ME} home`, "tmp/makeenv-0"],
  ["root", `mkdir home/.cache; chown ${ME} home`, "tmp/makeenv-0"],
  ["root", `mkdir home/.cache; chown ${ME} home/.cache`, "tmp/makeenv-0"],
  ["root", `chown ${ME} home; mkdir tmp/makeenv-0; chown ${STRANGER} tmp/makeenv-0`],
  ["root", `chown ${ME} home; mkdir own; ln -s ../own tmp/makeenv-0; chown -h ${STRANGER} tmp/makeenv-0`],
  ["root", `chown ${ME} home; chmod -t tmp`],
  ["root", `chown ${ME} home tmp`],
]) {
  test(`the link after ${setup}, as ${user}`, () => {
    const cwd = sharedDirectory({ ".makeenv": "MAKEENV_DOTENV = .env", Makefile: "all:\n\t@echo $(MAKE)" });
    copy(MAKEENV, `${cwd}/makeenv`);
    const start = "chmod 755 .; mkdir home; mkdir -m 1777 tmp; unset XDG_CACHE_HOME";
    const script = `${start}; ${setup}; ${USERS[user]} ./makeenv; find * -name make | cut -d/ -f1-3 | sed 's|/[0-9a-f]*-make||'`;
    const result = shell(script, { cwd, env: { HOME: `${cwd}/home`, TMPDIR: `${cwd}/tmp` } });
    expect(result).toEqual(succeeded(place ? `make\n${place}\n` : `${cwd}/makeenv\n`));
  });
}
