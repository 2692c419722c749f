import { assertEquals, assertRejects } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertMistake, lines, load } from "../sheets.ts";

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
    "@value a: 4px; .a {}": "both a class and a @value",
    '@value v from "./b.css"; .v {}': "both a class and a @value",
    "@value a: #f00; #a {}": "both an id and a @value",
    '@value v from "./b.css"; #v {}': "both an id and a @value",
    ":global(.a, .b) .c {}": ":global() takes one selector",
    ".c:not(:local(:is(.a), .b)) {}": ":local() takes one selector",
    ":global { color: red }": "holds rules",
    ":global(:local(.a)) {}": "not allowed inside",
    ":global() {}": "needs a selector",
    ".a . {}": 'a name must follow "."',
    ".a) {}": "closes nothing",
    ":global { .a { composes: ok } }": "single local class",
    '@value a b from "./b.css";': "@value name: text",
    ':import("./b.css") { a: nope }': 'no class or value called "nope"',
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
