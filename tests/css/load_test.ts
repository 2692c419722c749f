import {
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { Buffer } from "node:buffer";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadStyles } from "../../css/load.ts";
import { test } from "../support/harness.ts";
import { inProject } from "./project.ts";

const { raw } = String;
const READABLE = { pattern: "[name]_[local]" };

/** Loads the first of `files`, or text as a.css. */
function load(files, options = READABLE) {
  if (Object.getPrototypeOf(files) !== Object.prototype) {
    files = { "a.css": files };
  }
  return inProject(
    files,
    (root) =>
      loadStyles(join(root, Object.keys(files)[0]), { root, ...options }),
  );
}

const squeeze = (css) => css.replace(/\s+/g, " ").trim();

async function assertCss(files, expected) {
  assertEquals(squeeze((await load(files)).css), squeeze(expected));
}

async function assertMistake(files, place, reason) {
  const error = await assertRejects(() => load(files), Error, reason);
  assertStringIncludes(`${error.file}:${error.line}`, place);
  assertStringIncludes(error.message, place);
}

const lines = (count, line) =>
  Array.from({ length: count }, (_, i) => line(i)).join("\n");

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
    .a { &:not(.e) {} }`,
    `.a_a #a_b, .c .a_d { animation: a_spin 1s }
    @keyframes a_spin { to { top: 0 } }
    @keyframes fade {}
    .a_a { &:not(.a_e) {} }`,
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

test("loadStyles() keeps at-rules that the plugins misread", async () => {
  const features = "@font-feature-values Font One { @styleset { nice: 1 } }";
  await assertCss(features, features);
  await assertCss(
    "@scope (.button > img) to (div .top) { .a {} } @scope to (.b) {} @scope {}",
    "@scope (.a_button > img) to (div .a_top) { .a_a {} } @scope to (.a_b) {} @scope {}",
  );
});

test("composes works within a file, in any order and without repeats", async () => {
  const { styles } = await load(`
    .a { composes: b c; composes: x from global; }
    .b { composes: d, global(y) } .c { composes: d } .d {}`);
  assertEquals(styles.a, "a_a a_b a_d y a_c x");
  const diamonds = lines(60, (i) => `.c${i + 1} { composes: c${i} c${i} }`);
  assertEquals(
    (await load(`.c0 {} ${diamonds}`)).styles.c60.split(" ").length,
    61,
  );
});

test("composes emits each file once, dependencies first", async () => {
  const { styles, css } = await load({
    "a.css":
      `.a { composes: x from "./b.css"; composes: x from './ui/c, d.css' }`,
    "b.css": '.x { composes: x from "base.css" }',
    "ui/c, d.css":
      '.x { composes: x from "../ui/../base.css"; composes: x from "kit/k.css" }',
    "base.css": ".x {}",
    "node_modules/kit/package.json": "{}",
    "node_modules/kit/k.css": ".x {}",
  });
  assertEquals(styles, { a: "a_a b_x base_x c--d_x k_x" });
  assertEquals(css.match(/\.[\w-]+/g), [
    ".base_x",
    ".b_x",
    ".k_x",
    ".c--d_x",
    ".a_a",
  ]);
});

test("@value works within and across files", async () => {
  const files = {
    "a.css": `@value file: "./b.css";
      @value (gap as space, wide, button) from file;
      @value border:
        space solid
        red;
      @media wide { .a .button { border: border; margin: space } }
      .b { composes: button }`,
    "b.css":
      "@value gap 4px; @value wide: (min-width: 9px); .base {} .button { composes: base }",
  };
  await assertCss(
    files,
    `.b_base {} .b_button { }
    @media (min-width: 9px) { .a_a .b_button { border: 4px solid red; margin: 4px } } .a_b { }`,
  );
  const { styles } = await load(files);
  assertEquals([styles.border, styles.b], [
    "4px solid red",
    "a_b b_button b_base",
  ]);
});

test("@value leaves strings, URLs and longer names alone", () =>
  assertCss(
    '@value red: #f00; .a { content: "red"; background: url(red.png) red; font: rouge-red, redé }',
    '.a_a { content: "red"; background: url(red.png) #f00; font: rouge-red, redé }',
  ));

test("any name works as a class, a value and a file", async () => {
  const names = [
    ["größe"],
    ["按钮"],
    ["😀"],
    ["constructor"],
    ["__proto__"],
    ["_mask0_0_"],
    [raw`sm\:flex`, "sm:flex"],
    [raw`\31 0`, "10"],
    [raw`caf\e9 `, "café"],
  ];
  for (const [written, name = written] of names) {
    const { styles, css } = await load({
      "a.css": `@value ${written} from "./v.css"; .a { top: ${written} }
        .b { composes: c from "./é.css" }`,
      "v.css": `@value ${written} : 1px;`,
      "e\u0301.css": `@value x: 0; .${written} {} .c { composes: ${written} }`,
    });
    const scoped = `é_${name.replace(":", "-")}`;
    assertEquals(
      Object.entries(styles).sort(),
      [[name, "1px"], ["a", "a_a"], ["b", `a_b é_c ${scoped}`]].sort(),
    );
    assertEquals(
      squeeze(css),
      `.${scoped} {} .é_c { } .a_a { top: 1px } .a_b { }`,
    );
  }
});

test("a relative URL in a composed file still leads to its file", async () => {
  const kept =
    'url(/a.png) url(#f) url("data:image/png;base64,AA==") url(//localhost/a) url() "url(a)"';
  await assertCss(
    {
      "app/a.css":
        `@value logo from "../my (ui)/b.css"; .a { top: url(./own.png) logo }`,
      "my (ui)/b.css": raw`@value logo: url(logo.svg);
      .b { top: URL( a\).png ) url('../app/b.png?x=../y#z') image-set("c.png" type("image/png")); left: ${kept} }`,
    },
    raw`.b_b { top: url(../my%20%28ui%29/a\).png) url('../app/b.png?x=../y#z')
    image-set("../my%20%28ui%29/c.png" type("image/png")); left: ${kept} }
    .a_a { top: url(./own.png) url(../my%20%28ui%29/logo.svg) }`,
  );
});

test("@import goes to the top, where a browser heeds it", () =>
  assertCss(
    {
      "a.css":
        '@layer x, y; @import url(f.css) layer(y); .a { composes: b from "./ui/b.css" }',
      "ui/b.css":
        '@import "reset.css" print; .b {} @layer z\n/*# sourceMappingURL=b.css.map */',
    },
    '@import "ui/reset.css" print; @layer x, y; @import url(f.css) layer(y); .b_b {} @layer z; .a_a { }',
  ));

test("every way of saving a file gives the same result", async () => {
  const text = '.größe {\n  content: "€";\n}\n';
  const utf16 = (it) => Buffer.from(it, "utf16le");
  const expected = await load(text, {});
  assertStringIncludes(expected.css, "€");
  for (
    const saved of [
      `\ufeff${text}`,
      text.replaceAll("\n", "\r\n"),
      text.replaceAll("\n", "\r"),
      text.normalize("NFD"),
      text.replaceAll(" ", "\xa0"),
      `@charset "UTF-8";\n${text}`,
      `@charset "utf-16";\n${text}`,
      `\ufeff@charset "iso-8859-1";\n${text}`,
      utf16(text),
      utf16(text).swap16(),
      utf16(`\ufeff${text}`),
      utf16(`\ufeff${text}`).swap16(),
      Buffer.from(
        `@charset "windows-1252";\n${text.replace("€", "\x80")}`,
        "latin1",
      ),
      Buffer.from(
        `@charset "iso-8859-15";\n${text.replace("€", "\xa4")}`,
        "latin1",
      ),
    ]
  ) assertEquals(await load(saved, {}), expected);
});

test("odd spaces part tokens, and stay as they are in strings", async () => {
  const { styles, css } = await load(
    `/* it's */@value\xa0v:\u30001px;\ufeff.é\xa0{top:v;content:"\xa0"}` +
      ".b{composes:\xa0e\u0301}",
  );
  assertEquals(styles, { v: "1px", é: "a_é", b: "a_b a_é" });
  assertStringIncludes(css, '.a_é {top:1px;content:"\xa0"}');
});

test("a file that cannot be decoded is refused, not guessed at", async () => {
  await assertMistake(
    Buffer.from(".a {}\n.é {}", "latin1"),
    "a.css:2",
    "@charset",
  );
  await assertMistake('@charset "klingon";', "a.css:1", '"klingon"');
  await assertMistake(".a {}\n\0", "a.css:2", "NUL");
});

test("a mistake gives its file, line and cause", async () => {
  const cases = {
    ".a { color: red": "Unclosed block",
    ".a { composes: nopé }": 'cannot compose "nopé"',
    '.a { composes: nope from "./b.css" }':
      '"./b.css" has no class or value called "nope"',
    '.a { composes: toString from "./b.css" }': '"toString"',
    '.a { composes: b from "./nope.css" }': 'no file "./nope.css"',
    '.a { composes: b from "." }': "not a file",
    '.a { composes: v from "./b.css" }': "it is a @value",
    ".a { composes: b from ./b.css }": "cannot compose",
    ".a { composes: b from nowhere }": "cannot compose",
    ".a { composes: .ok }": "without dots",
    ".a { composes: c } .c { composes: a }": "a -> c -> a",
    ".a:hover { composes: ok }": "single local class",
    ".a { .c { composes: ok } }": "not nested",
    '@value nope from "./b.css";': '"nope"',
    "@value v from nowhere;": 'no file "nowhere"',
    "@value;": "@value name: text",
    "@value a:;": "@value name: text",
    "@value a: 1 @value b: 2;": "@value name: text",
    "@value a: red; .a {}": "both a class and a @value",
    '@value v from "./b.css"; .v {}': "both a class and a @value",
    ":global { color: red }": "holds rules",
    ":global(:local(.a)) {}": "not allowed inside",
    ".a, :global .c {}": "Inconsistent",
  };
  for (const [line, reason] of Object.entries(cases)) {
    await assertMistake(
      {
        "a.css": `.ok { composes: b from "./b.css" }\r\n\r\n${line}`,
        "b.css": "@value v: 1; .b {}",
      },
      "a.css:3",
      reason,
    );
  }
});

test("a cycle of files, or a mistake in another file, is placed there", async () => {
  const entry = { "a.css": '.a { composes: b from "./b.css" }' };
  await assertMistake(
    { ...entry, "b.css": '\n.b { composes: a from "./a.css" }' },
    "b.css:2",
    "a.css -> b.css -> a.css",
  );
  await assertMistake({ ...entry, "b.css": "\n}" }, "b.css:2", "Unexpected }");
});

test("loadStyles() refuses what is past its limits", async () => {
  const blocks = (n) => ".a{".repeat(n) + "}".repeat(n);
  assertEquals((await load(blocks(64))).styles, { a: "a_a" });
  await assertMistake(blocks(65), "a.css:1", "64 deep");
  await assertMistake(blocks(50_000), "a.css:1", "64 deep");
  await assertMistake(
    `${":not(".repeat(9999)}.a${")".repeat(9999)} {}`,
    "a.css:1",
    "64 deep",
  );
  await assertMistake(
    lines(99, (i) => `.c${i} { composes: c${i + 1} }`) + ".c99 {}",
    "a.css:65",
    "64 deep",
  );
  const doubling = lines(60, (i) => `@value v${i + 1}: v${i} v${i};`);
  await assertMistake(`@value v0: x; ${doubling}`, "a.css:", "32 MiB");
  await assertRejects(() => load(" ".repeat(8 * 2 ** 20 + 1)), Error, "8 MiB");

  const chain = (n) =>
    Object.fromEntries(Array.from({ length: n }, (_, i) => [
      `f${i}.css`,
      i < n - 1 ? `.a { composes: a from "./f${i + 1}.css" }` : ".a {}",
    ]));
  assertEquals((await load(chain(64))).styles.a.split(" ").length, 64);
  await assertMistake(chain(65), "f63.css:1", "64 deep");
});
