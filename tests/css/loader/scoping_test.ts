// Which names are scoped: each one everywhere that it is used, or nowhere.
import { assertEquals, assertMatch } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertCss, load } from "../sheets.ts";

const { raw } = String;

/** In `cases`, each sheet has a "%" before every name that must be scoped. */
async function assertScoped(...cases) {
  for (const it of cases) {
    const [sheet, expected = sheet] = [it].flat();
    await assertCss(sheet.replaceAll("%", ""), expected.replaceAll("%", "a_"));
  }
}

test("nothing inside a :global block is scoped, in any at-rule or selector", async () => {
  for (
    const inside of [
      ".menu { > li { top: 0 } }",
      ".a { + .b, ~ #c, &.d, &:not(.e) > & { top: 0 } }",
      ".s { @media print { animation: turn 1s } } @keyframes turn { to { top: 0 } }",
      "@layer x { @supports (top: 0) { .s { @starting-style { animation-name: turn } } } }",
      "@scope (.card) to (.body) { animation: turn 1s; > .a {} }",
      "@media print { @-webkit-keyframes turn { 2.5e1 {} } }",
      "@container x (width > 1px) { .a { &:not(.b, .c) { -webkit-animation: turn 1s } } }",
      ".a { --in-animation: turn; animation: var(--in-animation, turn) } @keyframes turn {}",
    ]
  ) {
    await assertCss(`:global { ${inside} }`, inside);
    await assertCss(`.p :global { ${inside} }`, `.a_p { ${inside} }`);
    await assertCss(`.p { :global { ${inside} } }`, `.a_p { ${inside} }`);
    assertEquals((await load(`:global { ${inside} }`)).styles, {});
  }
});

test(":global and :local hold as far as they reach", () =>
  assertScoped(
    [":global { :local { .%a { > .%b {} } } .c {} }", ".%a { > .%b {} } .c {}"],
    [".%a :global, .%b:global { .c {} }", ".%a , .%b { .c {} }"],
    [".%a { :global > .b {} :global(.c) & {} }", ".%a { > .b {} .c & {} }"],
    [".%a:global .b :local.%c {}", ".%a .b .%c {}"],
    [".%a:not(:global .b) .%c {}", ".%a:not(.b) .%c {}"],
    [":global( .a ):local( .%b ) {}", ".a.%b {}"],
    [raw`:global(.\31) .%b {}`, raw`.\31  .%b {}`],
    [
      ":global .a { @media print { animation: x } .%b {} }",
      ".a { @media print { animation: x } .%b {} }",
    ],
    [
      ":global .a { @media print { animation: %x } } @keyframes %x {}",
      ".a { @media print { animation: %x } } @keyframes %x {}",
    ],
    ["@scope (:global(.a)) to (.%b) {}", "@scope (.a) to (.%b) {}"],
    `[href="#a.b]"], [x=a\\.b], .%c/*.d*/.%e, :nth-child(2 of .%f) {}`,
  ));

test("a variable is changed only where it names the file's keyframes", async () => {
  await assertScoped(
    ".%a { --use-animation: true; --no-animation-name: off; --x-animation: 1s other }",
    ".%a { --in-animation: %spin 1s steps(2, spin) } @keyframes %spin {}",
    "@keyframes %spin {} .%a { --x: %spin; --y: var(--x); animation: var(--y) 1s; --side: spin }",
    "@keyframes %spin {} .%a { animation: var(--x, %spin) 1s var(--y, other) }",
    "@keyframes %spin {} @property --x { initial-value: %spin } .%a { animation-name: var(--x) }",
    "@keyframes %spin {} @container style(--x: %spin) { .%a { animation: var(--x) } }",
  );
  assertEquals((await load(".a { --use-animation: true }")).styles, {
    a: "a_a",
  });
});

test("a use of keyframes agrees with their definition", () =>
  assertScoped(
    [
      "@keyframes :global(spin) {} .%a { animation: spin 1s, %other 1s }",
      "@keyframes spin {} .%a { animation: spin 1s, %other 1s }",
    ],
    '@keyframes "spin" {} .%a { animation: spin 1s }',
    '@keyframes %spin {} .%a { animation: "%spin" 1s, "other" }',
    "@keyframes %ease {} .%a { animation-name: %ease, none; animation: linear %ease, steps(2) %ease, ease %b }",
    ".%a { -webkit-animation: 1s -2s 1.5 infinite %infinite; ANIMATION: INHERIT }",
    [
      ".%a { animation: global(x), local(%y); --v: :local(%z) }",
      ".%a { animation: x, %y; --v: %z }",
    ],
    ".%a { view-transition-class: %card other } ::view-transition-group(.%card) {}",
    ".%a::view-transition-old(root) {} .%b { view-transition-class: a }",
    "@keyframes %x {} @keyframes %y {} .%a { animation: if(style(--k: x): %x; else: %y) 1s, attr(x type(*), %y) }",
    "@keyframes %--x {} .%a { animation: %b 1s --timeline, %--x 1s }",
  ));

test(":export gives its text as written", async () => {
  const { styles, css } = await load(`@keyframes spin {} @value v: 1px;
    :export { animation: auto; useAnimation: true; animation-name: spin; _gap: v }`);
  assertEquals(styles, {
    v: "1px",
    animation: "auto",
    useAnimation: "true",
    "animation-name": "a_spin",
    _gap: "1px",
    spin: "a_spin",
  });
  assertEquals(css, "@keyframes a_spin {}\n");
});

test("a @value can name a class, an id, keyframes or what is composed", async () => {
  const { styles, css } = await load(
    { "m.css": "@value pick: chosen; .pick { top: 0 }" },
    { pattern: "[name]__[local]" },
  );
  assertEquals(styles, { pick: "chosen", chosen: "m__chosen" });
  assertEquals(css, ".m__chosen { top: 0 }\n");
  await assertCss(
    "@value v: x; @value s: .y > b; #v, s, :global(.v) { animation: v } @keyframes v {} @scope (.v) {}",
    "#a_x, .a_y > b, .x { animation: a_x } @keyframes a_x {} @scope (.a_x) {}",
  );
  assertEquals(
    (await load("@value v: x; .v {} .b { composes: v }")).styles.b,
    "a_b a_x",
  );
});

test("what another file exports is not scoped again", async () => {
  const files = {
    "a.css": `@value v, spin, button from "./b.css";
      :import("./b.css") { constructor: kit } :import("./none.css") {}
      .v .button { animation: spin } .c { composes: constructor; composes: kit from "./b.css" }`,
    "b.css": `@value v: white; @value button from "./c.css";
      @keyframes spin {} :export { kit: btn btn-lg }`,
    "c.css": ".base {} .button { composes: base }",
  };
  await assertCss(
    files,
    ".c_base {} .c_button { } @keyframes b_spin {} .white .c_button { animation: b_spin } .a_c { }",
  );
  assertEquals((await load(files)).styles, {
    v: "white",
    spin: "b_spin",
    button: "c_button c_base",
    c: "a_c btn btn-lg",
  });
});

test("a @value may hold only a comment or a space, or the words of an import", async () => {
  const { styles } = await load(`@value a: /* none */; @value gap: ;
    @value c: "x  from y" , rgb(from red r g b); @value from: as;`);
  assertEquals(styles, {
    a: " /* none */",
    gap: " ",
    c: '"x  from y" , rgb(from red r g b)',
    from: "as",
  });
});

test("two names never become one", async () => {
  const odd = [raw`.w-1\/2`, raw`.w-1\.2`, raw`.w-1\:2`, raw`.w-1\ 2`];
  const sheet = (selectors) => `${selectors.join(", ")} {}`;
  const { styles, css } = await load(sheet([...odd, ".w-1-2"]));
  assertEquals(new Set(Object.values(styles)).size, 5);
  assertEquals(styles["w-1-2"], "a_w-1-2");
  assertMatch(styles["w-1/2"], /^a_w-1-2_[\da-f]{8}$/);
  assertEquals(css, `${sheet(Object.values(styles).map((it) => `.${it}`))}\n`);
  assertEquals(
    (await load(sheet([".w-1-2", ...odd.toReversed()]))).styles,
    styles,
  );

  const digits = await load(raw`.\31 0, ._10 {}`, { pattern: "[local]" });
  assertMatch(`${digits.styles[10]} ${digits.styles._10}`, /^_10_\w{8} _10$/);
});

test("without a hash, two files may share a name", async () => {
  for (
    const [pattern, entry, other, name] of [
      ["[name]__[local]", "index.css", "ui/index.css", "index__x"],
      ["[path][name]_[local]", "a-b.css", "a/b.css", "a-b_x"],
      ["[name]_[local]", "a.module.css", "a-module.css", "a-module_x"],
    ]
  ) {
    const { styles } = await load({
      [entry]: `.x {} .y { composes: z from "./${other}" }`,
      [other]: ".x {} .z {}",
    }, { pattern });
    assertEquals(styles.x, name);
  }
});

test("composes takes a class as HTML writes it", async () => {
  const { styles } = await load(raw`.w-1\/2 {}
    .a { composes: w-1/2; composes: p-1.5/* gap */ w-[2px] h-1/3 from global }`);
  assertEquals(styles.a, "a_a a_w-1-2 p-1.5 w-[2px] h-1/3");
});

test("the default pattern gives the names of release 1", async () => {
  const { styles } = await load({ "table.css": raw`.cell, .w-1\/2 {}` }, {});
  assertEquals(styles, {
    cell: "table__cell___bSYBZ",
    "w-1/2": "table__w-1-2___1ufEF",
  });
});
