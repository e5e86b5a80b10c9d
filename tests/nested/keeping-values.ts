// What the record hands down for nested runs, and what happens if that is not enough.
import { VERSION } from "../../makeenv.ts";
import { API, builds, GNU_ONLY, PROD, profiled, project, SAME, staged, stops } from "../helpers/recursive-builds.ts";

const numbered = (count, value) => Array.from({ length: count }, (_, n) => `VARIABLE_${n}=${value}`).join("\n");

const COPIES = "$$(env | grep -c hunter2)";
/** Prints the record with the checksum that a version of makeenv would give it. */
const SIGN = `#!/bin/sh
json=\${MAKEENV_ORIGINS#* }
sum=$({ cat /proc/sys/kernel/random/boot_id; printf '\\0%s%s' "$1" "$json"; } | sha256sum | cut -c1-18 | tr a-f A-F)
printf '%s %s' "$(echo $sum | basenc -d --base16 | basenc --base64url | cut -c1-11)" "$json"`;

// biome-ignore format: a table
builds({
  "a record of any size holds": [
    [project(staged("", { ".env.dev": `DB=dev\n${numbered(10_000, "dev")}`, ".env.prod": "DB=prod" }), [PROD, SAME],
      "$$DB $$(env | grep -c -e ^VARIABLE_ -e ^MAKEENV_ORIGINS_)"), "prod 0"],
  ],
  "a replaced value is kept only if it can be needed again": [
    ...[[], [SAME, PROD]].flatMap((recipes) => [
      [project(staged("export TOKEN="), recipes, "$$(env | grep -c hunter2)"), "0", "TOKEN=hunter2 makeenv"],
      [project(staged("export TOKEN=\nexport A=${TOKEN}", { ".env.dev": "TOKEN=hunter2" }), recipes, "$$(env | grep -c hunter2)"), "0"],
      [project(staged("export TOKEN=hunter2\nexport A := ${TOKEN:+x}\nexport TOKEN="), recipes, "$$(env | grep -c hunter2)"), "0"],
      [project(staged("TOKEN != true"), recipes, "$$(env | grep -c hunter2)"), "0", "TOKEN=hunter2 makeenv"],
      [project(staged("export TOKEN=${TOKEN:+set}"), recipes, "$$(env | grep hunter2 | sed s/.*_/_/)"), "_TOKEN=hunter2", "TOKEN=hunter2 makeenv"],
    ]),
    ...["export DB=", "MAKEENV_DOTENV = .env"].map((line) =>
      [project(staged("", { ".env.dev": "DB=hunter2", "api/.makeenv": line, "api/.env": "DB=" }), [API, SAME], "$$(env | grep -c hunter2)"), "0"]),
    [project(profiled("export A = dev", ""), PROD, "$$(env | grep -c ^MAKEENV_OLD)"), "0", "A=shell makeenv"],
  ],
  "a damaged record counts as none": [
    'MAKEENV_ORIGINS="$$MAKEENV_ORIGINS "', "MAKEENV_ORIGINS=macro:A=1", "MAKEENV_ORIGINS=", "unset $$(env | grep -o '^MAKEENV_OLD[^=]*');",
  ].map((start) => [project(staged("export A += 1\nexport B = ${C}"), `${start} C=c makeenv NEXT`, "$$A [$$B]"), "0 1 []", "A=0 makeenv"]),
  "a value that a line has emptied is kept under no name": [
    ...["export TOKEN=", "TOKEN =", "export HAS := ${TOKEN:+yes}\nexport TOKEN="].flatMap((lines) => [[], [SAME, SAME]].map((recipes) =>
      [project(profiled(lines, ""), recipes, COPIES), "0", "TOKEN=hunter2 makeenv"])),
    [project(staged("export TOKEN += x", { "api/.makeenv": "export TOKEN=" }), [API, SAME], COPIES), "0", "TOKEN=hunter2 makeenv"],
    [project(staged("A != echo $(TOKEN) | wc -c\nexport TOKEN="), [], `$(A) ${COPIES}`), "8 0", "TOKEN=hunter2 makeenv"],
  ],
  "a run that needs a value which was not kept stops": [
    [project({ ".makeenv": "export KEY = ${SIGN:+$KEY}" }, `${SAME} SIGN=1`, "$$KEY"), stops("an earlier value of KEY, which was not kept; type"), "KEY=k makeenv"],
    [project({ ".makeenv": "export KEY = ${SIGN:+$KEY}" }, [SAME, `${SAME} OTHER=1`], "[$$KEY]"), "[]", "KEY=k makeenv"],
    [project({ ".makeenv": "export KEY = ${SIGN:+$KEY}" }, SAME, "$$KEY"), "k", "KEY=k makeenv SIGN=1"],
    [project(profiled("export TOKEN=", ""), PROD, "$$TOKEN"), stops("an earlier value of TOKEN"), "TOKEN=hunter2 makeenv"],
  ],
  "a record of another version counts as none": [
    ...[[VERSION, "prod"], ["0.0.0", ""]].map(([version, shown]) =>
      [project(staged("export B = ${C}", { sign: SIGN }), `MAKEENV_ORIGINS="$$(./sign ${version})" C=prod makeenv NEXT`, "$$B"), shown]),
  ],
});

// biome-ignore format: a table
builds({
  "the text of a macro that has to follow a command goes with its stage": [
    [project(staged("A = 1\nB := $(strip $(A))\nA := $(DB)", { ".env.dev": "DB=hunter2" }), [SAME, PROD, SAME], `$(B) $(A) ${COPIES}`), "1 prod 0"],
  ],
}, GNU_ONLY);
