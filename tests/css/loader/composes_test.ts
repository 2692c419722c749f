import { assertEquals } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertCss, lines, load } from "../sheets.ts";

const { raw } = String;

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
    '@layer z, x, y; @import "ui/reset.css" print; @import url(f.css) layer(y); .b_b {} @layer z; .a_a { }',
  ));
