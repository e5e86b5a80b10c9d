// A service reads the profile that it inherits, if it has the file. Some project on the way has to have it.
import { API, builds, project, stops } from "../helpers/recursive-builds.ts";

const BY_STAGE = "STAGE ?= dev\nMAKEENV_PROFILE = $(STAGE)";

/** A root with these lines, whose profiles set no variable, and a service with this line and these other files. */
const files = (root, line = "", others = {}) => ({
  ".makeenv": `MAKEENV_DOTENV = .env\n${root}`,
  ".makeenv.dev": "-k",
  ".makeenv.prod": "-k",
  "api/.makeenv": `A = api\n${line}`,
  ...others,
});
const OWN = { "api/.makeenv.dev": "A += dev", "api/.makeenv.prod": "A += prod", "api/.makeenv.own": "A += own" };

// Rows of: the root's lines, and the command at the top. Each way makes dev a profile.
const WAYS = [
  ...["=", "?=", ":="].map((operator) => [`STAGE ?= dev\nMAKEENV_PROFILE ${operator} $(STAGE)`, "makeenv"]),
  ["export MAKEENV_PROFILE=${STAGE:-dev}", "makeenv"],
  ["", "makeenv MAKEENV_PROFILE=dev"],
  ["", "MAKEENV_PROFILE=dev makeenv"],
];

// biome-ignore format: a table
builds({
  "a service reads an inherited profile if it has the file": [
    ...WAYS.flatMap(([root, command]) => [
      [project(files(root), API, "$(A)"), "api", command],
      [project(files(root, "", OWN), ["$(MAKE) NEXT", API], "$(A)"), "api dev", command],
    ]),
    ...[["$(MAKE) NEXT STAGE=prod", API], [`${API} STAGE=prod`], [API, "$(MAKE) NEXT MAKEENV_PROFILE=prod"]].map((recipes) =>
      [project(files(BY_STAGE, "", OWN), recipes, "$(A)"), "api prod"]),
    [project(files(BY_STAGE, "MAKEENV_PROFILE += own", OWN), [API, "$(MAKE) NEXT"], "$(A)"), "api dev own"],
    [project(files("", "", OWN), "cd api && MAKEENV_PROFILE=prod $(MAKE) NEXT", "$(A)"), "api dev", "makeenv MAKEENV_PROFILE=dev"],
    [project(files("", "MAKEENV_PROFILE = own", { ...OWN, ".makeenv.dev": "export B = dev" }), [API, "$(MAKE) NEXT"], "$(A) $$B"),
      "api own dev", "MAKEENV_PROFILE=dev makeenv"],
  ],
  "one project on the way is enough": [
    [project(files(BY_STAGE, "", OWN), [`${API} MAKEENV_PROFILE=own`, "$(MAKE) NEXT"], "$(A)"), "api own"],
    [project(files(BY_STAGE), `rm .makeenv.dev; ${API}`, "$(A)"), "api"],
    [project(files(BY_STAGE), "cd api && MAKEENV_ORIGINS= makeenv NEXT", "$(A)"), "api", "makeenv MAKEENV_PROFILE=dev"],
  ],
  "a profile that none has is an error": [
    [project(files(BY_STAGE, "MAKEENV_PROFILE = none"), API, "$(A)"), stops("MAKEENV_PROFILE names 'none'")],
    [project(files(BY_STAGE, "", OWN), [`${API} MAKEENV_PROFILE=own`, "cd .. && $(MAKE) NEXT"], "$(A)"), stops("names 'own'")],
    ...["$(MAKE) NEXT STAGE=prdo", "STAGE=prdo $(MAKE) NEXT", `${API} STAGE=prdo`, `${API} MAKEENV_PROFILE=dev,prdo`].map((recipe) =>
      [project(files(BY_STAGE), recipe, "$(A)"), stops("MAKEENV_PROFILE names 'prdo'")]),
    ...[[`${API} STAGE=prdo`], [API, "$(MAKE) NEXT STAGE=prdo"]].map((recipes) =>
      [project(files("", BY_STAGE, OWN), recipes, "$(A)"), stops("MAKEENV_PROFILE names 'prdo'")]),
  ],
  "a typed += adds a profile, at every depth": [
    ...["", "export "].flatMap((start) => [[], ["$(MAKE) NEXT", "$(MAKE) NEXT"]].map((recipes) => [
      project({ ".makeenv": `${start}MAKEENV_PROFILE ?= dev`, ".makeenv.dev": "export A += dev", ".makeenv.asan": "export A += asan" }, recipes, "$$A"),
      "dev asan", "makeenv MAKEENV_PROFILE+=asan",
    ])),
    [project(files(BY_STAGE, "", OWN), "$(MAKE) NEXT STAGE=prod", ""), stops("a typed += has built on MAKEENV_PROFILE"),
      "touch .makeenv.asan; makeenv MAKEENV_PROFILE+=asan"],
  ],
});
