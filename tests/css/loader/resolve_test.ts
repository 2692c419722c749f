import { assertEquals, assertRejects } from "@std/assert";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadStyles } from "../../../css/load.ts";
import { test } from "../../support/harness.ts";
import { inProject } from "../project.ts";
import { assertMistake, load, squeeze } from "../sheets.ts";

const pattern = "[name]_[local]";
const composing = (request) => `.a { composes: btn from "${request}" }`;

test("a package resolves as a bundler resolves a style sheet", async () => {
  const cases = [
    ["kit", { style: "yes.css", main: "no.css" }],
    ["kit", { css: "yes.css", style: "no.css" }],
    ["~kit", { main: "./yes" }],
    ["kit", {
      exports: { import: "./no.js", style: "./yes.css" },
      style: "no.css",
    }],
    ["kit", { exports: { ".": { style: "./yes.css", default: "./no.css" } } }],
    ["kit", { exports: "./no.js", style: "yes.css" }],
    ["kit/theme", { exports: { "./theme": { import: "./yes.css" } } }],
    ["kit/t.css", { exports: { "./t.css": { require: "./yes.css" } } }],
    ["kit/t.css", {
      exports: { "./t.css": { import: "./no.css", require: "./yes.css" } },
    }],
    ["kit/css/yes", { exports: { "./css/*": "./*.css" } }],
    ["kit/yes.css", { exports: "./no.js" }],
    ["kit/yes", {}],
    ["@org/kit", { style: "yes.css" }],
  ];
  for (const [request, manifest] of cases) {
    const home = `node_modules/${request[0] === "@" ? request : "kit"}`;
    const { styles } = await load({
      "src/ui/a.css": composing(request),
      "src/ui/kit/readme.txt": "",
      [`${home}/package.json`]: JSON.stringify(manifest),
      [`${home}/yes.css`]: ".btn {}",
      [`${home}/no.css`]: ".btn {}",
      [`${home}/no.js`]: "",
    });
    assertEquals(styles.a, "a_a yes_btn", JSON.stringify([request, manifest]));
  }
});

test("a path may be written as bundlers allow", async () => {
  const files = {
    "package.json": JSON.stringify({
      name: "app",
      imports: { "#ui/*": "./src/*.css", "#kit": "kit" },
      exports: { "./theme": { style: "./src/b c.css" } },
    }),
    "src/b c.css": ".btn {}",
    "src/parts/index.css": ".btn {}",
    "node_modules/kit/package.json": '{ "main": "index.js" }',
    "node_modules/kit/index.js": "",
    "node_modules/kit/index.css": ".btn {}",
  };
  const requests = {
    "b-c": ["b c", "./b%20c.css?x#y", "/src/b c.css", "#ui/b c", "app/theme"],
    index: ["./parts", "kit", "#kit"],
  };
  for (const [name, list] of Object.entries(requests)) {
    for (const request of list) {
      const { styles } = await load({
        "src/a.css": composing(request),
        ...files,
      });
      assertEquals(styles.a, `a_a ${name}_btn`, request);
    }
  }
});

test("a package without a style sheet is a mistake", async () => {
  const entry = { "a.css": composing("kit"), "node_modules/kit/index.js": "" };
  const withManifest = (text) => ({
    ...entry,
    "node_modules/kit/package.json": text,
  });
  await assertMistake(withManifest("{}"), "a.css:1", 'no file "kit"');
  await assertMistake(
    withManifest("{"),
    "a.css:1",
    "package.json is not valid JSON",
  );
});

test("an alias holds in composes, @value, @import and url()", () =>
  inProject({
    "app/a.css": `@import "@/reset.css"; @value gap from "tokens";
      ${
      composing("~@/ui/b")
    } .b { top: gap url(@/ui/i.png?x) url(@other/i.png) url(./tokens) }`,
    "src/tokens.css": "@value gap: 4px;",
    "kit/b.css": ".btn {}",
  }, async (root) => {
    const alias = {
      "@/*": "src/*",
      "@/ui": pathToFileURL(join(root, "kit")),
      tokens: "./src/tokens.css",
    };
    const { css } = await loadStyles(join(root, "app/a.css"), {
      root,
      pattern,
      alias,
    });
    assertEquals(
      squeeze(css),
      '@import "../src/reset.css"; .b_btn {} .a_a { } .a_b { top: 4px url(../kit/i.png?x) url(@other/i.png) url(./tokens) }',
    );
  }));

test("loadStyles() lists the files that it read, also when it fails", () =>
  inProject({
    "a.css": `@value v from "./v.css"; ${composing("kit")}`,
    "v.css": "@value v: 0;",
    "node_modules/kit/package.json": '{ "style": "k.css" }',
    "node_modules/kit/k.css": ".btn {}",
    "bad.css": `@value v from "./v.css"; ${composing("./none.css")}`,
  }, async (folder) => {
    const paths = (...names) =>
      names.map((it) => join(realpathSync(folder), it));
    const loaded = await loadStyles(join(folder, "a.css"));
    assertEquals(
      loaded.files,
      paths(
        "a.css",
        "v.css",
        "node_modules/kit/package.json",
        "node_modules/kit/k.css",
      ),
    );
    assertEquals(Object.keys(loaded), ["styles", "css"]);
    const error = await assertRejects(() =>
      loadStyles(join(folder, "bad.css"))
    );
    assertEquals(error.files, paths("bad.css", "v.css", "none.css"));
  }));
