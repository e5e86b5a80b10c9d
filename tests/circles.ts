// No value goes round a circle of references twice, however the rounds over the files end.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { setsAndWarns } from "./helpers/case-tables.ts";
import { exported, plan } from "./helpers/fake-system.ts";
import { list, pick, property } from "./helpers/property.ts";

const saving = (local, above = "") => ({
  ".env": "DB=app\nBASE=${DB}",
  ".makeenv": `${above}MAKEENV_DOTENV = .env\nexport DB=\${BASE}_test`,
  ".makeenv.local": local,
});

setsAndWarns(
  "a line that cannot follow a name takes the value that a dotenv line has saved",
  ["export BASE=${DB}_me", "BASE := $(shell whoami)"].map((line) => [saving(line), { DB: "app_test" }]),
  /^\.makeenv:2: warning: .* so the value of DB gets (the|an) earlier value; .* \[line-order\]$/,
);

setsAndWarns("saving a value makes no circle", [
  ...["BASE += x", "export BASE += x"].map((line) => [saving(line), { DB: "app x_test" }]),
  [saving("export BASE=x"), { DB: "x_test" }],
]);

/** Profiles, each of which needs the next one's value. The last gives V0 its "end" in this many steps. */
function chain(steps) {
  const names = Array.from({ length: steps }, (_, n) => `p${n}`);
  const texts = names.map((name, n) => [
    `.makeenv.${name}`,
    `export V${n}=${n + 1 < steps ? `v\${V${n + 1}}` : "end"}`,
  ]);
  return { ...Object.fromEntries(texts), ".makeenv.on-linux": `MAKEENV_PROFILE = ${names}` };
}

/** The values of these names, and whether makeenv has warned of the order of the lines. */
function outcome(files, ...names) {
  const made = plan(files);
  return [...names.map((name) => exported(made)[name]), made.warnings.some((text) => text.endsWith("[line-order]"))];
}

test("a chain that is only too long keeps what it has reached", () => {
  expect(outcome({ ...chain(6), ".makeenv": "export A=a${V0}" }, "A", "V0")).toEqual(["avvvvv", "vvvvvend", true]);
});

test("a circle that closes only in the last round is taken back, and the other values are followed", () => {
  const first = "export A=a${V0:+${B}}\nexport C=${D}";
  const late = { ...chain(5), ".makeenv": first, ".makeenv.local": "export B=b${A}\nD = d" };
  for (const step of [0, 1, 2, 3]) late[`.makeenv.p${step}`] = `export V${step}=\${V${step + 1}}`;
  expect(outcome(late, "A", "B", "C")).toEqual(["a", "ba", "d", true]);
});

test("so is one that lies behind more lines than makeenv looks through", () => {
  const names = Array.from({ length: 1200 }, (_, n) => `N${n}`);
  const uses = names.map((name) => `USE=\${${name}}\n`).join("");
  const sets = names
    .map((name, n) => `export ${name}=\${N${n + 1}:-x}\n`)
    .reverse()
    .join("");
  const files = {
    ".env": uses,
    ".makeenv": "MAKEENV_DOTENV = .env\nexport A=a${B}",
    ".makeenv.local": `${sets}export B=b\${A}`,
  };
  expect(outcome(files, "A", "B", "USE")).toEqual(["a", "ba", "x", true]);
});

// Each line adds a mark of its own to the values of some names.
const NAMES = ["A", "B", "C", "D"];
const FILES = [".env", ".env.b", ".makeenv", ".makeenv.local", ".makeenv.p", ".makeenv.q", ".makeenv.r"];
const reference = fc.record({ name: pick(...NAMES), guard: pick("", "", "", ...NAMES), sign: pick(":+", ":-") });
// A macro's += has no references, since make would expand those anew in each value that is built on it.
const line = fc
  .record({
    file: pick(...FILES),
    name: pick(...NAMES),
    form: pick("export =", "export =", "export =", "export +=", "export :=", "export ?=", ":=", "+="),
    references: list(reference, 2, 1),
  })
  .map((line) => (line.form === "+=" ? { ...line, references: [] } : line));

function spell({ file, name, form, references }, index) {
  const isDotenv = file.startsWith(".env");
  const isMacro = !isDotenv && !form.startsWith("export");
  const parts = references.map(({ name, guard, sign }) =>
    guard && !isMacro ? `\${${guard}${sign}\${${name}}}` : `\${${name}}`,
  );
  const value = `<${index}>${parts.join("")}`;
  if (isDotenv) return `${name}=${value}`;
  return isMacro ? `${name} ${form} ${value}` : `export ${name} ${form.slice("export ".length)} ${value}`;
}

/** In how many ways a line's value can get to a name, with no line on the way twice. */
function countWays(lines, from, name, passed = []) {
  const counts = lines.map((line, index) => {
    if (line.name !== name || passed.includes(index)) return 0;
    if (index === from) return 1;
    const ways = (other) => countWays(lines, from, other, [...passed, index]);
    // Of a default and the name that it stands for, only one counts.
    const parts = line.references.map(({ name, guard, sign }) => Math.max(ways(name), sign === ":-" ? ways(guard) : 0));
    return parts.reduce((sum, count) => sum + count, line.form.endsWith("+=") ? ways(name) : 0);
  });
  // A reference takes the value of one line.
  return Math.max(...counts);
}

property(
  "a line's mark is in a value no more often than the lines that lead there allow",
  [list(line, 7, 3), pick(0, 0, 6)],
  (lines, steps) => {
    const files = Object.fromEntries(FILES.map((file) => [file, ""]));
    files[".makeenv"] = `MAKEENV_DOTENV = .env, .env.b\nexport LONG=\${V0}\nMAKEENV_PROFILE += p,q,r\n`;
    lines.forEach((line, index) => {
      files[line.file] += `${spell(line, index)}\n`;
    });
    const long = steps > 0 ? chain(steps) : {};
    if (steps > 0) long[".makeenv.on-linux"] = long[".makeenv.on-linux"].replace("=", "+=");
    const made = plan({ ...files, ...long });
    for (const name of NAMES) {
      for (const index of lines.keys()) {
        const count = (exported(made)[name] ?? "").split(`<${index}>`).length - 1;
        expect(count, `<${index}> in ${name}`).toBeLessThanOrEqual(countWays(lines, index, name));
      }
    }
  },
  30,
);
