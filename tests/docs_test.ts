// Runs the examples of each page as one script, with DATABASE_URL set. A line
// `// => value` after a statement of one line says what that statement gives.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { databases, withEmptyDatabase } from "./support/databases.ts";
import { inTempFolder, test } from "./support/harness.ts";
import { runScript } from "./support/programs.ts";

const ROOT = new URL("../", import.meta.url);
const pages = [
  "README.md",
  ...readdirSync(new URL("docs", ROOT)).filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(new URL(page, ROOT), "utf8");

const IMPORT = /^import (?:\{([^}]*)\}|[^;]*?) from ("[^"]+");\n/gm;
const CLAIM =
  /^( *)(?!\/\/)(\S.*);(?: |\n *)\/\/ => (.*(?:\n *\/\/ {2,}.*)*)$/gm;

function toScript(blocks) {
  const imports = new Set([
    'import { deepStrictEqual as assertClaim } from "node:assert";',
  ]);
  const body = blocks.join("\n").replace(IMPORT, (line, names, from) => {
    if (!names) imports.add(line);
    for (const name of names?.split(",").filter((it) => it.trim()) ?? []) {
      imports.add(`import { ${name.trim()} } from ${from};`);
    }
    return "";
  }).replace(CLAIM, (_, indent, statement, lines) => {
    const value = lines.replace(/\n *\/\/ /g, "\n");
    const name = /^(?:const|let) (\w+)/.exec(statement)?.[1];
    return name
      ? `${indent}${statement}; assertClaim(${name}, ${value}\n);`
      : `${indent}assertClaim(${statement}, ${value}\n);`;
  });
  assertEquals(
    body.match(/^.*\/\/ =>.*$/gm),
    null,
    "Claims without a statement",
  );
  return `${[...imports].join("\n")}\n${body}\nconsole.log("The end");\n`;
}

// A URL names no engine, so SQLite runs once.
const targets = ["sqlite", "postgres"].map((dialect) => {
  const all = databases.filter((it) => it.dialect === dialect);
  return all.find((it) => !it.skip) ?? all[0];
});

// The examples of css.md are whole files: see tests/css/docs_test.ts.
for (const page of pages.filter((page) => page !== "docs/css.md")) {
  const blocks = [...read(page).matchAll(/^```ts\n([^]*?)^```/gm)]
    .map(([, code]) => code);
  for (const database of blocks.length > 0 ? targets : []) {
    const run = ({ url }) =>
      inTempFolder(async (cwd) => {
        const script = join(cwd, "page.ts");
        writeFileSync(script, toScript(blocks));
        const env = { DATABASE_URL: url };
        const { stdout } = await runScript(script, { cwd, env });
        assertStringIncludes(stdout, "The end");
      });
    test(
      `[${database.name}] the examples of ${page} run`,
      () => withEmptyDatabase(database, run),
      database,
    );
  }
}

test("the links in the docs lead somewhere", () => {
  const anchors = (text) =>
    [...text.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
      heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  const broken = pages.flatMap((page) =>
    [
      ...read(page).replace(/^```[^]*?^```/gm, "").matchAll(
        /\]\((?!\w+:)([^)]+)\)/g,
      ),
    ]
      .filter(([, link]) => {
        const url = new URL(link, new URL(page, ROOT));
        return !existsSync(url) ||
          (url.hash && !anchors(read(url)).includes(url.hash.slice(1)));
      }).map(([, link]) => `${page}: ${link}`)
  );
  assertEquals(broken, []);
});
