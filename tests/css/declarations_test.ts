// `mortise styles` as a process, and what compilers make of its declarations.
import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { mortise, start, write } from "../orm/migrate/fixtures.ts";
import { test } from "../support/harness.ts";
import { runtime } from "../support/runtime.deno.ts";
import { eventually } from "../support/waiting.ts";
import { typeErrors } from "./compilers.ts";
import { inProject } from "./project.ts";

const importing = (what) =>
  `// @ts-types="./table.d.css.ts"\nimport ${what} from "./table.css";\n`;

const PROGRAM = {
  "package.json": '{ "type": "module" }',
  "table.css": String
    .raw`@value gap: 1px; .table, .row-header, .class, .default, .styles, .text, .größe, .\"\*\/\a {}`,
  "empty.css": "",
  "right.ts": `${importing("styles, { class as a, größe, text }")}
    // @ts-types="./empty.d.css.ts"
    import empty from "./empty.css";
    export const maps: Readonly<Record<string, string>>[] = [styles, empty];
    export const names: string[] = [styles.table, styles["row-header"], styles['"*/\\n'], styles.gap, a, größe, text];`,
  "wrong.ts": `${importing("styles")}export const name = styles.tabel;`,
};
const MISSPELLED = /'tabel' does not exist.*Did you mean 'table'/s;

async function styles(cwd, code, ...args) {
  const result = await mortise(["styles", ...args], { cwd });
  assertEquals(result.code, code, result.stderr);
  return result.stdout + result.stderr;
}

test("styles: a misspelled class fails to compile with tsc", () =>
  inProject(PROGRAM, async (cwd) => {
    await styles(cwd, 0);
    for (const module of ["nodenext", "preserve"]) {
      const roots = [join(cwd, "right.ts"), join(cwd, "wrong.ts")];
      const options = {
        module,
        allowArbitraryExtensions: true,
        lib: ["es2022"],
      };
      const errors = typeErrors(roots, options);
      assertEquals(errors.length, 1, errors.join("\n"));
      assertMatch(errors[0], MISSPELLED);
    }
  }));

test(
  "styles: a misspelled class fails to compile on Deno",
  () =>
    inProject(PROGRAM, async (cwd) => {
      await styles(cwd, 0);
      const deno = (...args) =>
        spawnSync(process.execPath, args, { cwd, encoding: "utf8" });
      for (
        const args of [["check", "right.ts"], [
          "lint",
          "table.d.css.ts",
          "empty.d.css.ts",
        ]]
      ) {
        const { status, stderr } = deno(...args);
        assertEquals(status, 0, stderr);
      }
      const { status, stderr } = deno("check", "wrong.ts");
      assertEquals(status, 1);
      assertMatch(stderr, MISSPELLED);
    }),
  { skip: runtime !== "deno" && "it needs Deno" },
);

test("styles --check finds what is missing, stale or left over, and writes nothing", () =>
  inProject({
    "ui/a.css": ".a {} .b {}",
    "ui/gone.css": "",
    "ui/own.d.css.ts": "export {};",
    "ui/node_modules/kit/k.css": "",
    "ui/.cache/c.css": "",
  }, async (cwd) => {
    const ui = () =>
      readdirSync(join(cwd, "ui"), { recursive: true }).filter((it) =>
        it.endsWith(".ts")
      ).sort();
    assertStringIncludes(
      await styles(cwd, 1, "--check"),
      "a.d.css.ts does not exist",
    );
    assertEquals(ui(), ["own.d.css.ts"]);
    await styles(cwd, 0, "--dir", "ui");
    write(cwd, { "ui/a.css": ".b { top: 0 } .a {}" });
    assertEquals(await styles(cwd, 0, "--check"), "2 files are up to date\n");

    write(cwd, { "ui/a.css": ".c {}" });
    rmSync(join(cwd, "ui/gone.css"));
    assertMatch(
      await styles(cwd, 1, "--check"),
      /a.d.css.ts is stale.*gone.d.css.ts has lost/s,
    );
    assertEquals(ui(), ["a.d.css.ts", "gone.d.css.ts", "own.d.css.ts"]);
    await styles(cwd, 0);
    assertEquals(ui(), ["a.d.css.ts", "own.d.css.ts"]);
  }));

test("styles reports every mistake, and writes the other declarations", () =>
  inProject({
    "a.css": "\n.a {",
    "b.css": ".b {}",
    "b.d.css.ts": "// Mine",
    "c.css": ".c {}",
    "empty/none.txt": "",
    "bad.json": "{",
    "typo.json": '{ "aliases": {} }',
  }, async (cwd) => {
    assertMatch(
      await styles(cwd, 1),
      /Wrote c.d.css.ts.*a.css:2:1.*Cannot overwrite b.d.css.ts/s,
    );
    assertEquals(readFileSync(join(cwd, "b.d.css.ts"), "utf8"), "// Mine");
    const mistakes = [
      [1, "no .css file", "--dir", "empty"],
      [1, '"none": it does not exist', "--dir", "none"],
      [1, "bad.json: it is not JSON", "--options", "bad.json"],
      [1, "none.json: no such file", "--options", "none.json"],
      [1, 'unknown option "aliases"', "--options", "typo.json"],
      [2, "not both", "--check", "--watch"],
      [2, "does not take --out", "--out", "x"],
    ];
    for (const [code, message, ...args] of mistakes) {
      assertStringIncludes(await styles(cwd, code, ...args), message);
    }
  }));

test("styles --watch follows sheets, what they need and the options, and outlives a mistake", () =>
  inProject({
    "ui/a.css": '@value top-gap from "@/values.css";',
    "shared/values.css": "@value top-gap: 0;",
    "styles.json": '{ "alias": { "@": "shared" } }',
  }, async (cwd) => {
    const { child, output, done } = start(
      new URL("../../cli.ts", import.meta.url),
      ["styles", "--watch", "--dir", "ui", "--options", "styles.json"],
      { cwd },
    );
    const declares = (sheet, name) => {
      const path = join(cwd, `ui/${sheet}.d.css.ts`);
      return eventually(
        () => existsSync(path) && readFileSync(path, "utf8").includes(name),
        name,
      );
    };
    try {
      await declares("a", "top-gap");
      write(cwd, { "shared/values.css": "" });
      await eventually(() => output.stderr.includes('called "top-gap"'));
      write(cwd, { "ui/new/b.css": ".row-header {}" });
      await declares("new/b", "row-header");
      write(cwd, {
        "styles.json": '{ "alias": { "@": "shared" }, "camelCase": true }',
      });
      await declares("new/b", "rowHeader");
      write(cwd, { "shared/values.css": "@value top-gap: 1px;" });
      await declares("a", "topGap");
    } finally {
      child.kill();
      await done;
    }
  }));
