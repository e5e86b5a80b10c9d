// MAKEFLAGS: in a file, where it is an option line, and as each make hands it down.
import { gives, refuses, sets } from "./helpers/case-tables.ts";

const PARENT = { MAKEFLAGS: "n -- V=1" };

gives("MAKEFLAGS is an option line", [
  ...["=", "+=", "?=", ":=", "::=", ":::="].map((operator) => [`MAKEFLAGS ${operator} -k -I x`, "-n", "-k -I x -n"]),
  ["MAKEFLAGS = ks -r V=1 # why", "all", "-ks -r V=1 all"],
  ["MAKEFLAGS = V=1", "", "V=1"],
  ["MAKEFLAGS =", "all", "all"],
  ["-k 'MAKEFLAGS=s -I a\\ b'", "", ["-k", "-s", "-I", "a b"]],
  ["MAKEFLAGS := $(MAKEFLAGS) -s", "", "-s", PARENT],
  ["MAKEFLAGS := $(MAKEFLAGS) -s", "", "-s"],
  ["export MAKEFLAGS=-s", "", "-s", PARENT],
  ['export MAKEFLAGS="$MAKEFLAGS -s -r"', "", "-s -r", PARENT],
  ["export MAKEFLAGS ?= -s", "", "", PARENT],
  ['export MAKEFLAGS="-k -j4"', "", "-k -j4"],
  ["MAKEFLAGS += -j$(shell nproc)\n-l`nproc` -I ${shell nproc} '`nproc`'", "", "-j6 -l6 -I 6 `nproc`"],
]);

sets("MAKEFLAGS in the environment", [
  ["MAKEFLAGS = -s", {}],
  ["export MAKEFLAGS=-s", { MAKEFLAGS: "-s" }],
  ["export MAKEFLAGS=", {}, PARENT],
  ["export MAKEFLAGS+=-s", {}, PARENT],
]);

refuses("a command for a name that makeenv reads itself", [
  ["MAKEFLAGS != echo -j4", "", "runs no command"],
  ["-k 'MAKEFLAGS!=echo -j4'", "", "runs no command"],
  ["-k 'MAKEENV_DOTENV!=echo .env'", "", "runs no command"],
]);

const handing = (MAKEFLAGS) => ({ MAKEFLAGS, MAKELEVEL: "1" });

gives("a word of a parent's MAKEFLAGS is a typed macro only if that make means one", [
  ...[" -- CC=gcc", "s -I a -- CC=gcc", " -D A -s CC=gcc", "CC=gcc"].map((flags) => [
    "CC = cc",
    "",
    "",
    handing(flags),
  ]),
  ...[
    " -- MSG=fix\nCC=gcc",
    " MSG=fix'\n'CC=gcc",
    " -D CC=1",
    "I CC=1",
    "sI CC=1 -- A=1",
    " -I CC=1",
    "-W CC=1 -- A=1",
  ].map((flags) => ["CC = cc", "", "CC=cc", handing(flags)]),
]);

gives("only GNU make doubles a $ there, and only bmake quotes a newline", [
  ["-I ${A}", "", "-I /home/me", handing(" -- A=$$(HOME)")],
  ["-I ${A}", "", "-I $(HOME)", handing("A=$$(HOME)")],
  ["-I ${A}", "", ["-I", "a\rb"], handing(" -- A=a\\\rb")],
  ["-I ${A}", "", ["-I", "a\nb"], handing(" A=a'\n'b")],
]);
