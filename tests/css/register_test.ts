import {
  assertEquals,
  assertNotEquals,
  assertStringIncludes,
} from "@std/assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { loadStyles } from "../../css/load.ts";
import { test } from "../support/harness.ts";
import { runtime, scriptCommand } from "../support/runtime.deno.ts";
import { eventually } from "../support/waiting.ts";
import { documented, findUp, inProject, linked, run } from "./project.ts";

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

test("configureStyles() gives the hook its options, before the first sheet", async () => {
  const [styles, named, message] = await printed(
    { "a.css": '.a-b { composes: c from "@/c.css" }', "ui/c.css": ".c {}" },
    linked(`import { configureStyles } from "@mortise/mortise/css/register";
    configureStyles({ pattern: "[local]", alias: { "@": "ui" }, camelCase: "only" });
    const { default: styles, aB } = await import("./a.css");
    try { configureStyles({}) } catch (error) { print([styles, aB, error.message]) }`),
  );
  assertEquals([styles, named], [{ aB: "a-b c" }, "a-b c"]);
  assertStringIncludes(message, "a.css is already loaded");
});

/** Deno's `--watch` takes the name after `--import` for a path, which an import map can still map. */
function watchCommand(folder) {
  const name = "@mortise/mortise/css/register";
  const [program, ...args] = scriptCommand("main.mjs");
  if (runtime === "node") {
    return [
      program,
      ...args.slice(0, -1),
      "--watch",
      "--import",
      name,
      "main.mjs",
    ];
  }
  const config = JSON.parse(documented().files["deno.json"].replace(/^.*/, ""));
  config.links = [dirname(findUp("deno.json"))];
  writeFileSync(join(folder, "deno.json"), JSON.stringify(config));
  return [program, "run", "-A", "--watch", "--import", name, "main.mjs"];
}

test("--watch restarts when a composed sheet changes, or is mended", () =>
  inProject({
    "main.mjs": 'import { a } from "./a.css"; console.log(a);',
    "a.css": '.a { composes: b from "./ui/b.css" }',
    "ui/b.css": '.b { composes: c from "./c.pcss" }',
    "ui/c.pcss": ".c {}",
  }, async (cwd) => {
    const [program, ...args] = watchCommand(cwd);
    const child = spawn(program, args, { cwd });
    const closed = once(child, "close");
    let output = "";
    for (const it of [child.stdout, child.stderr]) {
      it.on("data", (text) => output += text);
    }
    /** No event tells that the watcher is ready, so this saves until it has noticed. */
    async function save(text, expected) {
      const saveNow = () => writeFileSync(join(cwd, "ui/c.pcss"), text);
      const timer = setInterval(saveNow, 3000);
      try {
        saveNow();
        await eventually(() => output.includes(expected));
      } catch (cause) {
        throw new Error(`No "${expected}" in: ${output}`, { cause });
      } finally {
        clearInterval(timer);
      }
    }
    try {
      await eventually(() => output.includes("c__c___"));
      await save(".c { composes: second from global }", " second");
      await save(".c {", "Unclosed block");
      await save(".c { composes: third from global }", " third");
    } finally {
      child.kill();
      await closed;
    }
  }));
