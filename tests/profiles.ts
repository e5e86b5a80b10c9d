// Which files of a directory are read: .local, profiles and MAKEENV_FILE, from the shell, a file or the arguments.
import { gives, refuses, sets, setsAndWarns } from "./helpers/case-tables.ts";

const LAYERS = { ".makeenv": "A=1\none", ".makeenv.local": "A+=2\n-k", ".makeenv.ci": "A+=3", ".makeenv.asan": "two" };

gives("layers", [
  [LAYERS, "", ["-k", "A=1", "A=1 2", "one"]],
  [LAYERS, "x", ["-k", "A=1", "A=1 2 3", "one", "two", "x"], { MAKEENV_PROFILE: "ci, asan,,ci,local" }],
  [{ ".makeenv": "a", ".makeenv.local": "c", ".makeenv.on-linux": "b", ".makeenv.on-darwin": "x" }, "", "a b c"],
  [{ x: "a", "x.on-linux": "b" }, "", "a b", { MAKEENV_FILE: "x" }],
  [{ ".makeenv.on-linux": "b" }, "", ""],
  [{ ".makeenv.local": "-k" }, "all -s", "-k -s all"],
  [{ ".makeenv": "", ".makeenv.a": "a", ".makeenv.b": "b" }, "", "b a", { MAKEENV_PROFILE: "b,a" }],
  [{ ".makeenv.local": "export MAKEENV_PROFILE=a", ".makeenv.a": "export MAKEENV_PROFILE=b\na" }, "", "a"],
  [{ ".makeenv": "one" }, "", "one", { MAKEENV_PROFILE: "ci", MAKEENV_NESTED: "above" }],
  [{ ...LAYERS, x: "x", "x.local": "y", "x.ci": "z" }, "", "x y z", { MAKEENV_FILE: "x", MAKEENV_PROFILE: "ci" }],
  [LAYERS, "all -s", "all -s", { MAKEENV_FILE: "" }],
  [LAYERS, "all -s", "all -s", { MAKEENV_NESTED: "above,here,below" }],
]);

const TWO = { ".makeenv": "export MAKEENV_PROFILE = dev", ".makeenv.dev": "a", ".makeenv.debug": "b" };

gives("+= adds a profile", [
  ...["debug", ",debug", "debug, dev"].map((name) => [
    { ...TWO, ".makeenv.local": `export MAKEENV_PROFILE += ${name}` },
    "",
    "a b",
  ]),
  [{ ".makeenv.debug": "b" }, "", "b", { MAKEENV_PROFILE: "dev debug", MAKEENV_NESTED: "above" }],
  [{ ...TWO, ".makeenv": "", ".makeenv.dev debug": "c" }, "", "c", { MAKEENV_PROFILE: "dev debug" }],
]);

setsAndWarns("so it does in a macro, and a profile may repeat the list", [
  [
    {
      ".makeenv": "MAKEENV_PROFILE = dev",
      ".makeenv.local": "MAKEENV_PROFILE += debug",
      ".makeenv.dev": "A = dev",
      ".makeenv.debug": "A += debug\nMAKEENV_PROFILE = dev debug",
    },
    { A: "dev debug" },
  ],
]);

sets("MAKEENV_FILE", [
  [{ x: "" }, { MAKEENV_FILE: undefined }, { MAKEENV_FILE: "x" }],
  ["export MAKEENV_FILE=", { MAKEENV_FILE: "" }],
]);

refuses("profiles", [
  [LAYERS, "", "there is no '.makeenv.cl'; the profiles here are asan, ci", { MAKEENV_PROFILE: "cl" }],
  ..."ci~ ci# swp ci.swo ci.swn ci.bak ci.orig ci.rej ci.save local on-linux on-darwin on-freebsd"
    .split(" ")
    .map((name) => [{ ".makeenv": "", [`.makeenv.${name}`]: "" }, "MAKEENV_PROFILE=cl", "there are none here"]),
  ["MAKEENV_PROFILE=ci", "", "there are none here"],
  ["MAKEENV_PROFILE = $(ENV)", "", "cannot work out the profile '$(ENV)'; set its variables"],
  ["MAKEENV_PROFILE = $(shell uname -s)", "", "cannot work out the profile '$(shell uname -s)'"],
  ["MAKEENV_PROFILE = ci # for now", "", "names 'ci # for now'"],
  [{ ...LAYERS, ".makeenv.local": "MAKEENV_PROFILE = ci\nMAKEENV_PROFILE += asam" }, "", "names 'asam'"],
  ["", "", "holds a slash", { MAKEENV_PROFILE: "d/../x" }],
]);

const PROFILES = { ".makeenv": "export MAKEENV_PROFILE=a", ".makeenv.a": "a", ".makeenv.b": "b", other: "other" };

gives("a setting among the arguments", [
  [PROFILES, "MAKEENV_PROFILE=b", "MAKEENV_PROFILE=b b", { MAKEENV_PROFILE: "a" }],
  [PROFILES, "MAKEENV_PROFILE=", "MAKEENV_PROFILE="],
  [PROFILES, "-f MAKEENV_PROFILE=b", "-f MAKEENV_PROFILE=b a"],
  [PROFILES, "MAKEENV_FILE=other", "other"],
  [PROFILES, "x -k MAKEENV_FILE=", "x -k MAKEENV_FILE="],
  [PROFILES, "MAKEENV_NESTED=", "a", { MAKEENV_NESTED: "here" }],
  [PROFILES, "x MAKEENV_FILE=other", "other x", { MAKEENV_NESTED: "here" }],
  [PROFILES, "x MAKEENV_FILE=.makeenv", "x", { MAKEENV_NESTED: "here" }],
  [{ ".makeenv.b": "b" }, "MAKEENV_PROFILE=b", "MAKEENV_PROFILE=b b"],
  [{ ".makeenv.b": "b" }, "", "b", { MAKEENV_PROFILE: "b" }],
  ["A=1", "MAKEENV_OPTS_ARG=z -z x", "-z x A=1 MAKEENV_OPTS_ARG=z"],
]);
