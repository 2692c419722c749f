// Checks a folder into which npm has installed the package.
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import ts from "npm:typescript@5.9.3";
import config from "../../deno.json" with { type: "json" };
import { CURRENT_NODE, OLDEST_NODE } from "./description.ts";
import { write } from "./files.ts";
import { ROOT } from "./sources.ts";
import {
  esbuildPackage,
  installed,
  nodeProgram,
  run,
  sqlite3Package,
} from "./tools.ts";

const CONSUMER = join(ROOT, "scripts/npm/consumer");

/** Runs programs on each Node: without sqlite3, with it, and bundled by esbuild. */
export async function checkPrograms(
  cwd: string,
  postgres: string,
): Promise<void> {
  cpSync(CONSUMER, cwd, { recursive: true });
  const onEachNode = async (...args: string[]): Promise<void> => {
    for (const version of [OLDEST_NODE, CURRENT_NODE]) {
      await run([await nodeProgram(version), ...args], { cwd });
    }
  };
  const sqlite3 = join(cwd, "node_modules/sqlite3");
  assert(!existsSync(sqlite3), "the build of sqlite3 was meant to fail");
  await onEachNode("without_sqlite3.cjs");
  await onEachNode("imports.mjs", postgres);
  await onEachNode("requires.cjs", postgres);
  // There, node:sqlite takes the place of sqlite3.
  for (const program of ["imports.mjs", "requires.cjs"]) {
    const node = await nodeProgram(CURRENT_NODE);
    await run([node, program, "sqlite:shop.db"], { cwd });
  }

  symlinkSync(await sqlite3Package(), sqlite3, "junction");
  await onEachNode("imports.mjs", "sqlite:shop.db");
  await onEachNode("requires.cjs", "sqlite:shop.db");
  await onEachNode("both.mjs");
  await onEachNode("copies.mjs", postgres);
  const readme = readFileSync(join(ROOT, "README.md"), "utf8");
  write(join(cwd, "readme.mjs"), /^```js\n([^]*?)^```/m.exec(readme)![1]);
  await onEachNode("readme.mjs");
  const esbuild = join(await esbuildPackage(), "bin/esbuild");
  for (const [format, file] of [["esm", "bundle.mjs"], ["cjs", "bundle.cjs"]]) {
    const flags = [
      `--format=${format}`,
      "--platform=node",
      `--outfile=${file}`,
    ];
    await run([esbuild, "bundled.mjs", "--bundle", ...flags], { cwd });
    await onEachNode(file, postgres, "sqlite:shop.db");
  }
  const command = join(cwd, "node_modules/.bin/mortise");
  assert.equal(await run([command, "--version"], { cwd }), config.version);
  const example = join(ROOT, "examples/stock");
  await onEachNode(command, "styles", "--check", "--dir", example);
  await onEachNode(
    command,
    ...["queries", "--dir", join(example, "queries"), "--check"],
    ...["--migrations", join(example, "migrations")],
    ...["--out", join(example, "queries.ts")],
  );
}

/** Type-checks a program, and the package's declarations with it. */
export async function checkTypes(cwd: string): Promise<void> {
  const types = await installed("oldest-types", { "@types/node": "^20" });
  const settings = [
    { module: "nodenext", files: ["typed.mts", "typed.cts"] },
    { module: "esnext", moduleResolution: "bundler", files: ["typed.ts"] },
  ];
  for (const { files, ...setting } of settings) {
    const paths = files.map((file) => join(cwd, file));
    for (const path of paths) cpSync(join(CONSUMER, "typed.ts"), path);
    // A generated module must compile against the installed package too.
    paths.push(join(cwd, "queries.mts"));
    cpSync(join(ROOT, "examples/stock/queries.ts"), paths.at(-1)!);
    const { options } = ts.convertCompilerOptionsFromJson({
      ...setting,
      strict: true,
      target: "es2022",
      lib: ["es2022"],
      types: ["node"],
      typeRoots: [join(types, "node_modules/@types")],
      skipDefaultLibCheck: true,
    }, cwd);
    const errors = ts.getPreEmitDiagnostics(ts.createProgram(paths, options));
    const text = ts.formatDiagnostics(errors, ts.createCompilerHost(options));
    assert(text === "", `Type errors under ${setting.module}:\n${text}`);
  }
}

/** Bundles ./css for a browser, and gives its gzipped size in bytes. */
export async function checkBundle(cwd: string): Promise<number> {
  const esbuild = join(await esbuildPackage(), "bin/esbuild");
  const bundle = (names: string): Promise<string> => {
    write(join(cwd, "app.mjs"), `export ${names} from "${config.name}/css";`);
    const flags = ["--bundle", "--minify", "--format=esm"];
    return run([esbuild, "app.mjs", ...flags], { cwd });
  };
  const [whole, part] = [await bundle("*"), await bundle("{ CSSModules }")];
  assert(whole.includes("&lt;"), "the bundle lacks the renderer");
  assert(!part.includes("&lt;"), "the unused renderer is still in the bundle");
  const { length } = gzipSync(whole);
  assert(length < 3000, `the bundle has grown to ${length} bytes`);
  return length;
}
