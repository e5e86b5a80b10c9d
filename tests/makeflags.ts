// MAKEFLAGS in a file, which is read as an option line.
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
