// Compiled as an ES module and as CommonJS, and never run.
import { DatabaseError, getConnection, sql } from "@mortise/mortise";
import type { DatabaseError as SameError } from "@mortise/mortise/conn";
import { copyDatabase, type CopyResult } from "@mortise/mortise/copy";
import CSSModules, { type Styles } from "@mortise/mortise/css";
import { loadStyles } from "@mortise/mortise/css/load";
import { importedCSS } from "@mortise/mortise/css/register";
import sqlite3, { Database, type RunResult } from "@mortise/mortise/sqlite3po";

export async function use(): Promise<unknown[]> {
  const model = getConnection("sqlite:a.db").getModel<{ name: string }>("t");
  const rows: { name: string }[] = await model.read(sql`id = ${1}`);
  // @ts-expect-error: the types are not `any`.
  await model.insert({ name: 1 });
  const db: sqlite3.Database = new sqlite3.Database(":memory:");
  const result: RunResult = await new Database(":memory:").runAsync("VACUUM");
  // @ts-expect-error: nor are these.
  sqlite3.nothing();
  const copied: CopyResult = await copyDatabase("a", "b", { dryRun: true });
  // @ts-expect-error: nor is a copy's result.
  copied.tables.push(1);
  const styles: Styles = (await loadStyles("a.css")).styles;
  const error: typeof SameError = DatabaseError;
  return [rows, db, result, CSSModules(styles), error, importedCSS().length];
}
