import {
  assertEquals,
  assertNotEquals,
  assertStringIncludes,
} from "@std/assert";
import { join } from "node:path";
import { loadStyles } from "../../css/load.ts";
import { test } from "../support/harness.ts";
import { inProject, linked, run } from "./project.ts";

const REGISTER = linked(
  'import { importedCSS } from "@mortise/mortise/css/register";',
);

/** Runs `main` beside `files`, and gives the JSON that it passes to `print`. */
function printed(files, main, options) {
  const source = `${REGISTER}
    const print = (it) => console.log(JSON.stringify(it));
    ${main}`;
  return inProject({ ...files, "main.mjs": source }, (folder) => {
    const { stdout, stderr, status } = run(folder, "main.mjs", options);
    assertEquals([stderr, status], ["", 0]);
    return JSON.parse(stdout);
  });
}

test("register gives the map of loadStyles() to every form of import", async () => {
  const files = {
    "größe #1.css": String
      .raw`@value text: "</script>\";"; .a, .b-c, .default, .class, .__proto__, .\"\; {}`,
  };
  const { styles } = await inProject(
    files,
    (root) => loadStyles(join(root, "größe #1.css"), { root }),
  );
  assertEquals(Object.keys(styles).length, 7);
  const path = '"./größe%20%231.css"';
  assertEquals(
    await printed(
      files,
      `
      import styles, { a } from ${path};
      import * as all from ${path};
      import { createRequire } from "node:module";
      const required = createRequire(import.meta.url)("./größe #1.css");
      print([styles, a, all["b-c"], required.a]);`,
    ),
    [styles, styles.a, styles["b-c"], styles.a],
  );
});

test("importedCSS() has each file once, in the program's order", async () => {
  const files = {
    "base.css": ".base { order: 1 }",
    "ui/first.css":
      '.a { composes: base from "../base.css"; order: 2; background: url(a.png) }',
    "ui/first.mjs": 'import "./first.css";',
    "second.css": '.a { composes: base from "./base.css"; order: 3 }',
    "late.css": ".a { order: 4 }",
  };
  const [before, after] = await printed(
    files,
    `
    import "./ui/first.mjs";
    import "./second.css";
    import "./base.css";
    const before = importedCSS();
    await import("./late.css");
    await import("./late.css?again");
    print([before, importedCSS()]);`,
  );
  assertEquals(before.match(/(?<=order: )\d/g), ["1", "2", "3"]);
  assertEquals(after.match(/(?<=order: )\d/g), ["1", "2", "3", "4"]);
  assertStringIncludes(before, "url(ui/a.png)");
});

test("register works without --import, for dynamic imports", async () => {
  const [name, css] = await printed(
    { "a.css": ".a {}" },
    'print([(await import("./a.css")).default.a, importedCSS()]);',
    { hook: false },
  );
  assertEquals(css, `.${name} {}\n`);
});

test("register stops the program at a mistake, with its file and line", () =>
  inProject({
    "a.css": "\n.a { composes: nope }",
    "main.mjs": 'import "./a.css";',
  }, (folder) => {
    const { stderr, status } = run(folder, "main.mjs");
    assertNotEquals(status, 0);
    assertStringIncludes(stderr, 'a.css:2:6: cannot compose "nope"');
  }));
