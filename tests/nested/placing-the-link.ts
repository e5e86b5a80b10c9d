// When there is a link, and where it lies. tests/slow/owners.test.ts has the directories of other users.
import { describe, expect } from "bun:test";
import { testCase } from "../helpers/case-tables.ts";
import { plan } from "../helpers/fake-system.ts";
import { builds, GNU_ONLY, PROD, project, SAME, withStages } from "../helpers/recursive-builds.ts";

describe("there is a link just where a value could go stale", () => {
  const LIST = "MAKEENV_DOTENV = .env";
  const paths = { "/tools/makeenv": "makeenv", "/opt/gnumake": "runnable", "/bin/nice": "launcher" };
  // Rows of: the file, the link's name, and the inherited environment.
  // biome-ignore format: a table
  for (const [lines, name, env] of [
    ...[LIST, "MAKEENV_PROFILE = ci", "export MAKEENV_PROFILE ?= ci", "export A = ${B}", "B = 1\nA := $(B)", "A := $(dir $(B))",
      "B = 1\nA := x\nA += $(B)"].map((lines) => [lines, "make"]),
    ["", "make", { MAKEENV_DOTENV: ".env" }],
    ...["", "A = $(B)\nA += $(C)", "-j${JOBS:-4}", "export A += x\nB := $(B) x", "A := $(shell date)", "MAKEENV_DOTENV =",
      "export A = $HOME $PATH $PWD $(CURDIR) ${USER}"].map((lines) => [lines, undefined]),
    ...[["bmake", "bmake"], ["/opt/gnumake", "gnumake"], ["smake", "make"], ["nice make", "make"], ["nice gmake -k", "gmake"]].map(
      ([MAKEENV_MAKE, name]) => [LIST, name, { MAKEENV_MAKE }]),
  ]) {
    const file = { ".makeenv": lines, ".makeenv.ci": "" };
    testCase({ file, env }, () => {
      const { changes } = plan(file, [], { env, paths });
      const link = changes.get("PATH")?.match(/^\/cache\/makeenv\/\w+-(\w+):\/bin$/)?.[1];
      expect([link, changes.has("MAKE")]).toEqual([name, false]);
    });
  }
});

const PLACE = "$$(echo $${PATH%%:*} | sed 's/[0-9a-f]*-[a-z]*make$$/ID/; s/makeenv-[0-9]*\\/ID/makeenv-UID\\/ID/')";
const showing = (text) => project(withStages(), [SAME, PROD], `$$DB ${text}`);
const inPlace = (setUp, place) => [
  showing(PLACE),
  `prod TOP/${place}`,
  `mkdir home tmp; unset XDG_CACHE_HOME; export HOME=$PWD/home TMPDIR=$PWD/tmp; ${setUp}; makeenv`,
];
const IN_CACHE = "home/.cache/makeenv/ID";
const IN_TMP = "tmp/makeenv-UID/ID";
const NO_PLACE = "XDG_CACHE_HOME= HOME=/none TMPDIR=.";
const OWN = "export XDG_CACHE_HOME=$PWD/cache";

// biome-ignore format: a table
builds({
  "the link lies in the user's cache": [
    inPlace(":", IN_CACHE),
    inPlace("export XDG_CACHE_HOME=relative", IN_CACHE),
    inPlace("mkdir real; ln -s ../real home/.cache", IN_CACHE),
    inPlace("export XDG_CACHE_HOME=$PWD/xdg/", "xdg/makeenv/ID"),
  ],
  "or else in TMPDIR": [
    "HOME=$PWD/none", "unset HOME", "mkdir a:b; HOME=$PWD/a:b", "mkdir 'a b'; HOME=\"$PWD/a b\"", "mkdir '$x'; HOME=$PWD/'$x'",
    "chmod 777 home", "mkdir -m 775 home/.cache", "mkdir home/.cache; mkdir -m 757 home/.cache/makeenv", "touch home/.cache",
    "makeenv >/dev/null; ln -sf /bin/false home/.cache/makeenv/*/*",
  ].map((setUp) => inPlace(setUp, IN_TMP)),
  "with no directory to be had, $(MAKE) is makeenv's path": [
    [showing("$(MAKE:%/makeenv=path)"), "prod path", `${NO_PLACE} makeenv`],
    [showing(""), "prod ", `mkdir 'a b'; cp "$MAKEENV" 'a b'; ${NO_PLACE} 'a b'/makeenv`],
  ],
});

// biome-ignore format: a table
builds({
  "the path lasts, and each install has its own": [
    [showing("$${PATH%%:*}"), "1", "(makeenv; makeenv; cd api; MAKEENV_SEARCH=1 makeenv) | grep prod | sort -u | wc -l"],
    [showing("$${PATH%%:*}"), "2", 'cp "$MAKEENV" copy; (makeenv; ./copy) | grep prod | sort -u | wc -l'],
  ],
  "the link leads to makeenv as PATH finds it": [
    [showing("$$(readlink $${PATH%%:*}/make)"), "prod TOP/bin/makeenv",
      'mkdir bin v1; cp "$MAKEENV" v1; ln -s ../v1/makeenv bin; PATH=$PWD/bin:$PATH makeenv'],
  ],
  "a link that is gone is made again": [
    [showing(""), "prod \nprod ", `${OWN}; makeenv; rm cache/makeenv/*/make; makeenv`],
  ],
  "many first runs at once are safe": [
    [showing(PLACE), "20 prod TOP/cache/makeenv/ID", `${OWN}; for n in $(seq 20); do makeenv & done | grep prod | uniq -c | xargs`],
  ],
}, GNU_ONLY);
