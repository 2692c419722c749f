// Holds the layers of docs/architecture.md. Type-only and dynamic imports count.
import { assert, assertEquals } from "@std/assert";
import { posix } from "node:path";
import { test } from "./support/harness.ts";
import { sources } from "./support/sources.ts";

/** Top first. Folders on one level may not import each other. */
const LEVELS = [
  ["."],
  ["orm", "css"],
  ["orm/queries"],
  ["orm/sqlite3po", "orm/migrate", "orm/typegen", "orm/copy"],
  ["orm/record"],
  ["orm/model"],
  ["orm/files"],
  ["conn"],
  ["conn/run"],
  ["conn/postgres", "conn/sqlite"],
  ["conn/seam"],
  ["conn/sql"],
  ["conn/values"],
  ["conn/base"],
];

function folderOf(path) {
  const [top, second] = posix.dirname(path).split("/");
  return second && top !== "css" ? `${top}/${second}` : top;
}

function levelOf(path) {
  const level = LEVELS.findIndex((it) => it.includes(folderOf(path)));
  assert(level >= 0, `Add the folder of ${path} to LEVELS`);
  return level;
}

const imports = new Map(Array.from(sources, ([path, text]) => {
  const found = text.replace(/^ *(?:\/\/|\/?\*).*$/gm, "")
    .matchAll(/\b(?:from |import ?\(?\s*)"(\.[^"]+)"/g);
  const paths = [...found].map(([, to]) => posix.join(path, "..", to));
  return [
    path,
    paths.flatMap((to) => [to, to.replace(".deno.", ".node.")])
      .filter((to) => sources.has(to)),
  ];
}));

/** Lists the imports for which `isWrong(from, to)` holds. */
function wrongImports(isWrong) {
  return [...imports].flatMap(([from, all]) =>
    [...new Set(all)].filter((to) => isWrong(from, to))
      .map((to) => `${from} imports ${to}`)
  );
}

function reachedFrom(path, next = (it) => imports.get(it)) {
  const reached = new Set([path]);
  for (const it of reached) for (const to of next(it)) reached.add(to);
  return reached;
}

test("every source file is reached from an entry point", () => {
  const entries = [...sources.keys()]
    .filter((it) =>
      /(?:^|\/)mod\.ts$|^cli\.ts$|^css\/(?:load|register)\.ts$/.test(it)
    );
  const reached = new Set(entries.flatMap((it) => [...reachedFrom(it)]));
  assertEquals([...sources.keys()].filter((it) => !reached.has(it)), []);
});

test("a folder imports only from the folders below it", () => {
  const isWrong = (from, to) =>
    folderOf(from) !== folderOf(to) &&
    (folderOf(from) === "css" || levelOf(to) <= levelOf(from));
  assertEquals(wrongImports(isWrong), []);
});

test("orm/ reaches conn/ through internal.ts alone", () => {
  const isWrong = (from, to) =>
    from.startsWith("orm/") && to.startsWith("conn/") &&
    to !== "conn/internal.ts";
  assertEquals(wrongImports(isWrong), []);
});

test("only the config and the entry point name a database's folder", () => {
  const isWrong = (from, to) =>
    /^conn\/(?:postgres|sqlite)\//.test(to) &&
    folderOf(from) !== folderOf(to) &&
    !/^conn\/(?:config|mod|internal)\.ts$/.test(from);
  assertEquals(wrongImports(isWrong), []);
});

test("a subfolder does not import the code that uses it, nor its twin", () => {
  const refused = {
    "css/loader/": /^css\/(?!loader\/|types\.ts)/,
    "orm/queries/analyse/": /^orm\/queries\/(?!analyse\/)/,
    "orm/sqlite3po/deno/": /^orm\/sqlite3po\/node\//,
    "orm/sqlite3po/node/": /^orm\/sqlite3po\/deno\//,
    "orm/copy/values/": /^orm\/copy\/(?:postgres|sqlite)\//,
  };
  for (const [folder, pattern] of Object.entries(refused)) {
    assert([...sources.keys()].some((it) => it.startsWith(folder)), folder);
    const isWrong = (from, to) => from.startsWith(folder) && pattern.test(to);
    assertEquals(wrongImports(isWrong), []);
  }
});

test("only orm/ itself has a circle of imports, of two files", () => {
  const reach = new Map([...sources.keys()].map((it) => [it, reachedFrom(it)]));
  const circles = [...reach].map(([path, reached]) =>
    [...reached].filter((other) => reach.get(other).has(path)).sort()
  );
  const limitFor = (path) => folderOf(path) === "orm" ? 2 : 1;
  assertEquals(circles.filter((it) => it.length > limitFor(it[0])), []);
});

test("conn/ has at most 8 files outside its folders", () => {
  const loose = [...sources.keys()].filter((it) => folderOf(it) === "conn");
  assert(loose.length <= 8, loose.join(", "));
});
