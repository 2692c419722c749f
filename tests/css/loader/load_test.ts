import {
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertRejects,
} from "@std/assert";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadStyles } from "../../../css/load.ts";
import { test } from "../../support/harness.ts";
import { inProject } from "../project.ts";
import { assertCss, lines, load } from "../sheets.ts";

test("loadStyles() names classes by path and name alone", async () => {
  const { styles, css } = await load({ "ui/table.css": ".row {\n}" }, {});
  assertMatch(styles.row, /^table__row___[\w-]{5}$/);
  assertEquals(css, `.${styles.row} {\n}\n`);
  assertEquals(await load({ "ui/table.css": ".row {\r\n}" }, {}), {
    styles,
    css,
  });
  assertEquals(
    (await load({ "ui/table.css": ".row { top: 0 }" }, {})).styles,
    styles,
  );
  assertNotEquals(
    (await load({ "table.css": ".row {\n}" }, {})).styles,
    styles,
  );
});

test("loadStyles() takes a path, a URL or a link", () =>
  inProject({ "real/a b.css": ".a {}" }, async (folder) => {
    const [real, link] = [join(folder, "real"), join(folder, "link")];
    symlinkSync(real, link, "junction");
    const expected = await loadStyles(join(real, "a b.css"), { root: real });
    const url = pathToFileURL(join(link, "a b.css"));
    for (const it of [url, url.href]) {
      assertEquals(
        await loadStyles(it, { root: pathToFileURL(link) }),
        expected,
      );
    }
    await assertRejects(() => loadStyles(real), Error, "not a file");
    await assertRejects(
      () => loadStyles(join(real, "b.css")),
      Error,
      "b.css: no such file",
    );
  }));

test("loadStyles() refuses bad arguments", async () => {
  for (const it of [undefined, "", 1, new URL("http://localhost/a.css")]) {
    await assertRejects(() => loadStyles(it), TypeError, "file: URL");
  }
  for (const pattern of ["", "[name]", "[local][nope]", "[hash:base64:0]", 1]) {
    await assertRejects(() => load("", { pattern }), TypeError, "pattern");
  }
  await assertRejects(() => load("", { patern: "" }), TypeError, '"patern"');
});

test("loadStyles() follows a pattern, and refuses a collision of hashes", async () => {
  const pattern = "[path][name]-[local]-[hash:hex:8]";
  const { styles } = await load({ "1 ui/a.module.css": ".b {}" }, { pattern });
  assertMatch(styles.b, /^_1-ui-a-module-b-[\da-f]{8}$/);
  const many = lines(17, (i) => `.c${i} {}`);
  await assertRejects(
    () => load(many, { pattern: "[hash:hex:1]" }),
    Error,
    "longer hash",
  );
});

test("loadStyles() scopes classes, ids and keyframes, but not :global", async () => {
  await assertCss(
    `.a #b, :global(.c) .d { animation: spin 1s }
    @keyframes spin { to { top: 0 } }
    @keyframes :global(fade) {}
    .a { &:not(.e) {} } :global(:is(.f, .g)) {}`,
    `.a_a #a_b, .c .a_d { animation: a_spin 1s }
    @keyframes a_spin { to { top: 0 } }
    @keyframes fade {}
    .a_a { &:not(.a_e) {} } :is(.f, .g) {}`,
  );
  assertEquals(await load(""), { styles: {}, css: "" });
});

test("loadStyles() leaves a :global block global", async () => {
  await assertCss(
    `:global { .a, .b :local(.c) { animation: fade 1s; .d {} } @media print { .e {} } @keyframes fade { to {} } }
    .f :global { .g {} }`,
    `.a, .b .a_c { animation: fade 1s; .d {} } @media print { .e {} } @keyframes fade { to {} }
    .a_f { .g {} }`,
  );
});

test("loadStyles() keeps the preludes of @font-feature-values and @scope whole", async () => {
  const features = "@font-feature-values Font One { @styleset { nice: 1 } }";
  await assertCss(features, features);
  await assertCss(
    "@scope (.button > img) to (div .top) { .a {} } @scope to (.b) {} @scope {}",
    "@scope (.a_button > img) to (div .a_top) { .a_a {} } @scope to (.a_b) {} @scope {}",
  );
});

test("loadStyles() takes neither auto nor quoted keyframes for a local name", () =>
  assertCss(
    `.a { animation: grow auto linear, auto auto-x, "auto" 1s } @keyframes "auto" {}`,
    `.a_a { animation: a_grow auto linear, auto a_auto-x, "auto" 1s } @keyframes "auto" {}`,
  ));

test("camelCase changes the names in styles, and nothing else", async () => {
  const files = {
    "a.css":
      `@value Max_width: 1px; .row-header { composes: is-on from "./b.css" }
      .nav--2x, .HTMLView, .über-größe, .-- {}`,
    "b.css": ".is-on {}",
  };
  const loadWith = (camelCase) =>
    load(files, { pattern: "[local]", camelCase });
  const [plain, both, only] = await Promise.all(
    [false, true, "only"].map(loadWith),
  );
  assertEquals(only.styles, {
    maxWidth: "1px",
    rowHeader: "row-header is-on",
    nav2X: "nav--2x",
    htmlView: "HTMLView",
    überGröße: "über-größe",
    "--": "--",
  });
  assertEquals(both.styles, { ...plain.styles, ...only.styles });
  assertEquals([both.css, only.css], [plain.css, plain.css]);
});

test("camelCase never gives a name another's class", async () => {
  const options = { pattern: "[local]", camelCase: true };
  assertEquals((await load(".aB, .a-b {}", options)).styles, {
    aB: "aB",
    "a-b": "a-b",
  });
  for (
    const [sheet, camelCase] of [[".a-b, .a_b {}", true], [
      ".a-b, .aB {}",
      "only",
    ]]
  ) {
    await assertRejects(
      () => load(sheet, { camelCase }),
      Error,
      'both "aB" in camel case',
    );
  }
});

test("loadStyles() refuses a wrong alias or camelCase", async () => {
  for (
    const alias of [null, [], "a", new Map(), { "": "a" }, { "./": "a" }, {
      a: 1,
    }]
  ) {
    await assertRejects(() => load("", { alias }), TypeError, "alias");
  }
  await assertRejects(
    () => load("", { camelCase: "yes" }),
    TypeError,
    "camelCase",
  );
});
