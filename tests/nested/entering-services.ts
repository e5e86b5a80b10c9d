// A service's files go on top of the root's, until a run returns to the root.
import { API, builds, GNU_ONLY, PROD, project, SAME, staged, stops, URL } from "../helpers/recursive-builds.ts";

// biome-ignore format: a table
builds({
  "a service's files go on top of the root's": [
    ...["export B = root", "B = root"].map((line) =>
      [project(staged(`${line}\nA = $(B)`, { "api/.makeenv": "export C := ${A}\nB = api" }), [API, SAME, SAME], "$$C $(A)"), "root api"]),
    [project(staged("A = $(B)\nB = root", { "api/.makeenv": "B = api" }), API, "$(A)"), "api"],
    [project(staged("", { "api/.makeenv": "export A = ${DB}", "api/d/.makeenv": "export B = ${DB}" }), [API, 'DB="$$DB x" $(MAKE) -C d -f ../Makefile NEXT'], "$$A, $$B"),
      "dev, dev x"],
    ...[[API, SAME], [API, PROD], [`${API} STAGE=prod`]].map((recipes) =>
      [project(staged("export PORT = 1\nexport URL = h:${PORT}", { "api/.makeenv": "export PORT = 2" }), recipes, "$$URL $$PORT"), "h:1 2"]),
    [project(staged(URL, { "api/.makeenv": "export DB = api" }), [API, SAME], "$$URL $$DB"), "pg/shell api", "DB=shell makeenv"],
    [project(staged("", { "api/.makeenv": "MAKEENV_DOTENV = .env.$(STAGE)", "api/.env.dev": "DB=api", "api/.env.prod": "" }), [API, PROD], "$$DB"), "prod"],
    [project(staged("A != echo $(STAGE)", { "api/.makeenv": "A ?= api" }), [`${API} STAGE=prod`, SAME], "$(A)"), "prod"],
    [project(staged("A != echo $(STAGE)", { "api/.makeenv": "export B = ${A}" }), [PROD, API], "$$B"), "prod"],
    [project(staged("A != echo $(STAGE)", { "api/.makeenv": "export B = ${A}" }), [API, PROD], "$$B"), stops("only make can expand A")],
  ],
  "what is unset on the way to a service stays unset for its lines": [
    [project(staged("", { "api/.makeenv": "export A := ${DB:-none}\nexport DB = api", "api/d/.makeenv": "export DB = d" }),
      [`unset DB; ${API}`, "cd d && $(MAKE) -f ../Makefile NEXT", "$(MAKE) -f ../Makefile NEXT"], "$$A $$DB"), "none d"],
  ],
  "-C leads a nested run to a service's files": [
    [project(staged("", { "api/.makeenv": "A = $(DB)" }), "$(MAKE) -C api NEXT STAGE=prod", "$(A)"), "prod"],
    [project(staged("", { "api/.makeenv": "A = api" }), [], "[$(A)]"), "[]", "makeenv -C api"],
    [project(staged("", { "api/.makeenv": "A = api", "api/d/x": "" }), "$(MAKE) -C api/d -f ../Makefile NEXT", "[$(A)]"), "[]"],
    [project(staged("", { "api/.makeenv": "A = api", "api/d/x": "" }), "cd api && $(MAKE) -C d -f ../Makefile NEXT", "$(A)"), "api"],
  ],
  "a service that lists the root's file has its values built again": [
    ...[
      ["URL=${HOST}/${DB}", "DB=api", "prodhost prodhost/api"],
      ["U=${DB}\nURL=${U}2", "DB=api", "prodhost api2"],
      ["URL=${DB}", "DB=${URL}_test", "prodhost prod"],
      ["URL=a\nURL=${URL}${DB}", "DB=api", "prodhost aprod"],
    ].flatMap(([lines, own, shown]) => [[API], [API, SAME]].map((recipes) => [
      project({
        ".makeenv": "MAKEENV_DOTENV = .env, .env.prod", ".env": `HOST=localhost\nDB=main\n${lines}`, ".env.prod": "HOST=prodhost\nDB=prod",
        "api/.makeenv": "MAKEENV_DOTENV = ../.env, .env", "api/.env": own,
      }, recipes, "$$HOST $$URL"),
      shown,
    ])),
  ],
  "a run that returns to a project undoes those beneath it": [
    ...["$(MAKE) -C .. NEXT", "cd .. && $(MAKE) NEXT"].flatMap((back) => {
      const files = staged("A = root", { "api/.makeenv": "MAKEENV_DOTENV = .env\nA = api\nB = api\nexport PATH=/api:$PATH", "api/.env": "DB=api\nOWN=1" });
      const shown = "$$DB $(A) [$(B)$$OWN] $$(echo $$PATH | grep -c /api:)";
      return [
        [project(files, ["$(MAKE) -C api NEXT", back], shown), "dev root [] 0"],
        [project(files, [API, `${back} STAGE=prod`, SAME], shown), "prod root [] 0"],
        [project(files, [API, back, API], shown), "api api [api1] 1"],
        [project(files, `cd api && ${back}`, shown), "dev root [] 0"],
        [project(files, [`${API} MAKEENV_DOTENV=.env`, back, SAME], shown), "dev root [] 0"],
        [project(files, [API, back], shown), stops("needs an earlier value of B"), "B=shell makeenv"],
      ];
    }),
  ],
  "a root's command is not run again where it may give another value": [
    [project(staged("A != printenv DB; : $(STAGE)", { x: "export DB = x" }), `MAKEENV_FILE=x ${PROD}`, "$(A)"), stops("only make can work out A again")],
    ...[`${API} STAGE=prod`, [API, PROD]].flatMap((recipes) => [{ "api/.makeenv": "" }, {}].map((service) =>
      [project(staged("A != cat .env.$(STAGE)", service), recipes, "$(A)"), stops("only make can work out A again")])),
    [project(staged("A != cat .env.$(STAGE)", { "api/.makeenv": "" }), [PROD, API], "$(A)"), "DB=prod"],
  ],
});

// biome-ignore format: a table
builds({
  "PWD stays where -C has led": [
    [project(staged("", { "api/.makeenv": "" }), ["$(MAKE) -C api NEXT", SAME], "$(notdir $(PWD))"), "api"],
  ],
  "nor is a function called again, if the service has changed a name in it": [
    [project(staged("A := $(strip $(DB) $(STAGE))", { "api/.makeenv": "export DB = api" }), [API, PROD], "$(A)"), stops("only make can work out A again")],
    [project(staged("A := $(strip $(DB) $(STAGE))", { "api/.makeenv": "export B = api" }), [API, PROD], "$(A)"), "prod prod"],
  ],
}, GNU_ONLY);
