// A value from the shell or a dotenv file reaches neither make's arguments nor a log, and arrives whole.
import { describe, expect, test } from "bun:test";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { BSD, gives, PDPMAKE, testCase } from "./helpers/case-tables.ts";
import { exported, failure, plan } from "./helpers/fake-system.ts";
import { MAKES } from "./helpers/installed-makes.ts";
import { join, list, pick, property } from "./helpers/property.ts";
import { aliasFor, builds, GNU_ONLY, project } from "./helpers/recursive-builds.ts";
import { bounded, succeeded } from "./helpers/run-makeenv.ts";
import { directory } from "./helpers/scratch.ts";

const LIST = "MAKEENV_DOTENV = .env";
const layers = (first, local = "") => ({ ".env": "TOKEN=hunter2", ".makeenv": first, ".makeenv.local": local });

describe("a macro is hidden just if it is built from the environment", () => {
  for (const [name, value] of [
    ["TOKEN", "hunter2"],
    ["SHELLS", "sh"],
    ["HOME", "/home/me"],
  ]) {
    for (const [first, local, expected] of [
      [`${LIST}\nOUT := $(${name})`, "", value],
      [`${LIST}\nA = $(${name})\nOUT := a\nOUT += $(A)`, "", `a ${value}`],
      [`${LIST}\nexport OUT = $(${name})\nexport OUT += a\nOUT ?= x`, "", `${value} a`],
      [`${LIST}\nexport OUT = a\nexport OUT += $(${name})\nOUT ?= x`, "", `a ${value}`],
      [`${LIST}\nA != date\nexport A ?= $(${name})\nexport OUT=$A\nOUT ?= x`, "", value],
      ["AUTH ?= none\nexport OUT = $(AUTH)\nOUT += x", `${LIST}\nAUTH = $(${name})`, `${value} x`],
      [`export OUT = $(${name})\nOUT ?= x`, `${LIST}\n${name} += $(PATH)`, `${value} /bin`],
    ]) {
      const file = layers(first, local);
      testCase({ file }, () => {
        const made = plan(file, [], { env: { SHELLS: "sh" } });
        const argument = name === "HOME" ? `OUT=${expected}` : undefined;
        expect([exported(made).OUT, made.args.findLast((word) => word.startsWith("OUT"))]).toEqual([
          expected,
          argument,
        ]);
      });
    }
  }
});

const T = { T: "t", SHELL: "/bin/sh" };

gives("a hidden macro goes in MAKEFLAGS, unless make evaluates it or has to read it late", [
  [
    "A = 1\nT ?= x\nB := $(strip $(A))\nC = $(T)\nD := $(strip $(T))",
    "",
    ["[T=t]", "A=1", "B:=$(strip $(A))", "C=$(T)", "D:=$(strip $(T))"],
    T,
  ],
  ["A := $(strip $(T))\nU := $(T)", "", ["[U=t]", "A:=$(strip $(T))"], T],
  ["A = 1\nA := $(T)", "", ["[A=t]"], T],
  ["A := $(T)\nA = 1", "", "A=1", T],
  ["A = 1\nB = 2\nU := $(dir $(A))$(T)", "", ["A=1", "B=2", "U:=<$(dir $(A))t>"], T],
  ["A = 1\nA = 2\nU := $(dir $(A))$(T)", "", ["A=1", "A=2", "U:=<$(dir $(A))t>"], T],
  ["C = $(T)\nT ?= x", "", "[T=t] C=$(T)", T],
  ["A != a\nB != b\nU := $(A)$(T)", "", ["A!=a", "B!=b", "U:=<$(A)t>"], T],
  ["A = 1\nB := $(dir $(A))\nA := $(T)", "", ["A=1", "B:=$(dir $(A))", "A=<t>"], T],
  ["U := $(dir $(T))$(T)\nU += x", "", ["U:=<$(dir $(T))t>", "U:=<$(U) x>"], T],
  ["U != echo $(T)\nU += $(A)", "", ["U!=<echo t>", "U+=$(A)"], T],
  ["A != a\nA := $(T)", "", ["A!=a", "A:=<t>"], { ...T, ...BSD }],
  ["A := $(U)\nA := $(A)$(T)", "", ["[A:=$(U) A:=$(A)t]"], { ...T, ...PDPMAKE }],
  ["SHELL = /bin/bash\nU != echo $(T)", "", ["SHELL=/bin/bash", "U!=<echo t>"], T],
  ["T ?= x\nU := $(T)", "T=typed U=typed", "T=typed U=typed", T],
  ["T ?= x", "", ["[-ks -r T=t]"], { ...T, MAKEFLAGS: "ks -r" }],
  ["-k -I x\nT ?= x", "-enj4 --silent", ["[-k -en --silent T=t]", "-k", "-I", "x", "-enj4", "--silent"], T],
  ["T ?= x", "-n -Iinclude", "[T=t] -n -Iinclude", T],
  ["export MAKEFLAGS=-s\nT ?= x", "", ["[-s T=t]"], T],
]);

describe("a $ gets a warning just where make may be meant to expand it, or expands a dotenv value's", () => {
  for (const [lines, isWarned, env, args = []] of [
    ["export K='a$b'\nK ?= x", true],
    ["K ?= x", false, { K: "s3c$ret" }],
    ...["$$ORIGIN", "$(A)", "${A}", "-MF $@.d"].map((K) => ["K ?= x", true, { K }]),
    ...["pa$@word", "a$(b", "end$"].map((K) => ["K ?= x", false, { K }]),
    [`${LIST}\nA = $(K)`, true],
    [`${LIST}\nA = $(K)`, false, { K: "a$b" }],
    [`${LIST}\nA = $(K)`, false, {}, ["K=typed"]],
    [`${LIST}\nK ?= x\nA = $(K)`, false],
  ]) {
    const file = { ".makeenv": lines, ".env": "K='a$b'" };
    const warnings = isWarned ? [expect.stringContaining("[expanded-twice]")] : [];
    testCase({ file, env, args }, () => expect(plan(file, args, { env }).warnings).toEqual(warnings));
  }
});

// In the recipe's shell, the parent is make itself.
const IN_PS = "$$(grep -c hunter2 /proc/$$PPID/cmdline)";

/** Rows that show this `text` at the top, in a sub-make and in plain make, from the shell and from a dotenv file. */
function fromBoth(lines, text, shown, value = "hunter2") {
  return [[], ["makeenv NEXT"], ["$$PLAIN NEXT"]].flatMap((recipes) => {
    const head = lines.includes("URL") ? "URL = makefile" : "TOKEN = makefile";
    const files = (start) => project({ ".makeenv": start + lines, ".env": `TOKEN='${value}'` }, recipes, text, head);
    return [
      [files(""), shown, `TOKEN='${value}' makeenv`],
      [files(`${LIST}\n`), shown],
    ];
  });
}

const SERVICE = { ".env": "TOKEN=hunter2", "api/.makeenv": "URL ?= x" };
const TO_API = "cd api && makeenv NEXT";

// biome-ignore format: a table
builds({
  "ps shows no value of the environment, though its macro beats the makefile": [
    ...fromBoth("TOKEN ?= dummy", `${IN_PS} $(TOKEN) $$TOKEN`, "0 hunter2 hunter2"),
    ...fromBoth("TOKEN += x", `${IN_PS} $(TOKEN) $$TOKEN`, "0 hunter2 x hunter2 x"),
    ...["URL := u:$(TOKEN)@h", "URL := u:$(TOKEN)\nURL := $(URL)@h", "URL != echo u:$(TOKEN)@h"].flatMap((lines) =>
      fromBoth(lines, `${IN_PS} $(URL) $$URL`, "0 u:hunter2@h u:hunter2@h")),
    ...fromBoth("URL := u\nURL += $(TOKEN)", `${IN_PS} $(URL)`, "0 u hunter2"),
    ...[["", "TOKEN=hunter2 makeenv"], [`${LIST}\n`, "makeenv"]].map(([start, command]) =>
      [project({ ...SERVICE, ".makeenv": `${start}URL = $(TOKEN)@h/$(UNSET)` }, TO_API, `${IN_PS} $(URL)`), "0 hunter2@h/", command]),
    [project({ ".makeenv": "TOKEN ?= x", "api/.makeenv": "URL := $(TOKEN)" }, TO_API, `${IN_PS} $(URL)`), "0 hunter2", "makeenv TOKEN=hunter2"],
    [project({ ".makeenv": "TOKEN ?= x" }, ["makeenv NEXT TOKEN=typed", "makeenv NEXT"], "$(TOKEN)"), "typed", "TOKEN=hunter2 makeenv"],
    [project({ ".makeenv": "TOKEN ?= x" }, "makeenv NEXT", "$(TOKEN)", "TOKEN = makefile"), "hunter2", "TOKEN=hunter2 makeenv -e"],
  ],
  "a lone $ is text, and so is any from a dotenv file": [
    ...["TOKEN ?= x", "export URL = $(TOKEN)\nURL ?= x\nexport TOKEN = $(URL)"].flatMap((lines) =>
      fromBoth(lines, `${IN_PS} $$TOKEN`, "0 hunter2$b", "hunter2$b")),
    ...fromBoth("export TOKEN += x\nTOKEN ?= y", "$$TOKEN", "a$b x", "a$b"),
    ...fromBoth("TOKEN += x", "$$TOKEN", "a$b$$c x", "a$b$$c"),
    ...["TOKEN ?= x", "export TOKEN = $(T)\nTOKEN ?= x"].map((lines) =>
      [project({ ".makeenv": `${LIST}\n${lines}`, ".env": "T='pa$$word'\nTOKEN=$T", "api/.makeenv": "TOKEN ?= y" }, TO_API, "$$TOKEN"), "pa$$word"]),
    [project({ ".makeenv": `${LIST}\nTOKEN ?= x`, ".env": "TOKEN=root", "api/.makeenv": LIST, "api/.env": "TOKEN='a$b'" },
      [TO_API, "makeenv NEXT"], "$$TOKEN"), "a$b"],
  ],
});

// biome-ignore format: a table
builds({
  "a hidden macro is like any other": [
    ...fromBoth("H = h\nURL := u:$(TOKEN)@$(strip $(H))", `${IN_PS} $(URL)`, "0 u:hunter2@h"),
    ...fromBoth("TOKEN ?= x", "$(subst $$,D,$(TOKEN))", "aDb", "a$b"),
    [project({ ".makeenv": "TOKEN ?= x" }, "$(MAKE) NEXT", "$(TOKEN)", "TOKEN = makefile\n-include made\nmade:\n\t@touch $@"),
      "hunter2", "TOKEN=hunter2 makeenv step0"],
    [project({ ".makeenv": "-j2\nTOKEN ?= x" }, "$(MAKE) NEXT", "$(TOKEN) $(findstring jobserver,$(MAKEFLAGS))"),
      "hunter2 jobserver", "TOKEN=hunter2 makeenv"],
    [project({ ".makeenv": "A ?= x" }, [], "$(subst $$,D,$(A))"),
      { out: "-RDORIGIN\n", err: expect.stringMatching(/\[expanded-twice\]\n$/) }, "A='-R$$ORIGIN' makeenv"],
  ],
}, GNU_ONLY);

for (const [, make] of MAKES) {
  const env = aliasFor(make);
  const show = 'printf "[%s]" "$$A"';
  const Makefile = `A = makefile\nall:\n\t@${show}; $$PLAIN -s sub; makeenv -s sub\nsub:\n\t@${show}\n`;
  property(
    `a value arrives whole in each recipe of ${make}`,
    [join(pick(..."ab \t\n\\'\"#=;-:*(\xe9", "$x"), 6), pick("A ?= x", "A ?= x\nexport A=$A")],
    (text, lines) => {
      // bmake drops a leading blank for its sub-makes.
      const value = make === "bmake" ? `a${text}` : text;
      const cwd = directory({ Makefile, ".makeenv": lines, value });
      expect(bounded('IFS= read -rd "" A <value; export A; makeenv', { cwd, env })).toEqual(
        succeeded(`[${value}]`.repeat(3)),
      );
    },
    0.5,
  );
}

describe("the record for nested runs", () => {
  const sumIn = (record) => record.match(/"name":"PIN"[^}]*"sum":"([^"]+)"/)[1];
  const sumWith = (key) => createHash("sha256").update(`${key}\0PIN=483920`).digest("base64url").slice(0, 11);
  const files = { ".makeenv": LIST, ".env": "PIN=483920" };

  test("has checksums that the kernel's boot id has gone into", async () => {
    const cwd = directory({ ...files, Makefile: 'all:\n\t@echo "$$MAKEENV_ORIGINS"' });
    const bootId = await Bun.file("/proc/sys/kernel/random/boot_id").text();
    expect(sumIn(bounded('"$MAKEENV"', { cwd }).out)).toBe(sumWith(bootId));
  });
  test("is still written where there is no key", () => {
    expect(sumIn(plan(files).changes.get("MAKEENV_ORIGINS"))).toBe(sumWith(""));
  });
});

// T is a dotenv value, and any of these may come to hold it. HOME never does.
const variable = pick("T", "U", "V");
const REFERENCE = /\$[({]?[TUV]/;
const textWith = (...spellings) =>
  join(fc.oneof(pick("a", " ", "$(HOME)"), ...spellings.map((spelling) => variable.map(spelling))), 2, 1);
const inMake = (name) => `$(${name})`;
const setting = fc.oneof(
  fc.tuple(
    pick("export "),
    variable,
    pick("=", ":=", "?=", "+="),
    textWith(inMake, (name) => `\${${name}:-b}`),
  ),
  fc.tuple(pick("", "-k "), variable, pick("=", ":=", "!=", "?=", "+="), textWith(inMake)),
);

/** makeenv(5): an option line that refers to a secret shows it. */
const mayShow = ([start, , , value]) => start === "-k " && REFERENCE.test(value);

// Where the two lists stand among the lines, and where these are cut into three files.
const layout = fc.record({ listAt: pick(0, 0, 1, 2, 3, 6), secondAt: fc.nat(7), cuts: list(fc.nat(8), 2, 2) });
// Of two dotenv files, the first may take the secret from the second.
const dotenvs = pick(["T=hunter2", ""], ["T=${S}", "S=hunter2"], ["S=s\nT=$S\nU=${V:-u}", "S=hunter2\nV=${T}"]);

property(
  "a value of the environment reaches no message, and an argument only from an option line",
  [list(setting, 6, 2), layout, dotenvs, pick({}, BSD, PDPMAKE), pick({}, { U: "hunter2" }, { U: "sh", V: "hunter2" })],
  (generated, { listAt, secondAt, cuts }, [firstDotenv, secondDotenv], make, inShell) => {
    const lines = generated
      .filter((line) => !mayShow(line))
      .map(([start, name, operator, value]) => start + name + operator + value);
    lines.splice(listAt, 0, "MAKEENV_DOTENV = .env");
    lines.splice(secondAt, 0, "MAKEENV_DOTENV = .env.local");
    const [first, second] = cuts.toSorted();
    const files = {
      ".env": firstDotenv,
      ".env.local": secondDotenv,
      ".makeenv": lines.slice(0, first).join("\n"),
      ".makeenv.on-linux": lines.slice(first, second).join("\n"),
      ".makeenv.local": lines.slice(second).join("\n"),
    };
    const world = { env: { ...make, ...inShell } };
    const inFull = ({ args, warnings }) => args.concat(warnings).join(" ");
    const shown = failure(files, [], world)?.message ?? inFull(plan(files, [], world));
    expect(shown).not.toContain("hunter2");
  },
  100,
);
