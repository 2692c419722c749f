// Asking SQLite whether a statement names a column that does not exist.
import type { MigratorContext } from "../seam/migrator.ts";
import { mask } from "../sql/edits.ts";
import { Statement } from "../sql/statement.ts";
import { unquote } from "./engines/clauses.ts";
import { quoteName, SQLITE_SYNTAX } from "./syntax.ts";

/** Matches the first words of a statement whose names are looked up only later. */
export const VIEW_OR_TRIGGER = /^CREATE (?:TEMP(?:ORARY)? )?(?:VIEW|TRIGGER)\b/;

/** The column that SQLite misses first in `sql`, if any. It changes nothing. */
export async function missingColumn(
  context: MigratorContext,
  sql: string,
  firstWords: string,
): Promise<string | undefined> {
  try {
    if (VIEW_OR_TRIGGER.test(firstWords)) await compileUse(context, sql);
    else if (!firstWords.startsWith("ALTER")) await compile(context, sql);
    else await compileNewColumn(context, sql);
  } catch (error) {
    // Any other fault shows when the statement runs.
    return /^no such column: (.*?)(?: - should this be a string.*| in (?:CREATE|SELECT|INSERT|UPDATE|DELETE|WITH|REPLACE)\b.* at offset \d+)?$/is
      .exec((error as Error).message)?.[1];
  }
}

async function compile(
  { session }: MigratorContext,
  sql: string,
): Promise<void> {
  await session.describe(new Statement(sql, SQLITE_SYNTAX), false);
}

/** The quoted names of a table's columns. `table_info` lacks the generated ones. */
async function columnsOf(
  { runSql }: MigratorContext,
  table: string,
  pragma: "table_info" | "table_xinfo",
): Promise<string[]> {
  const rows = await runSql(`SELECT name FROM pragma_${pragma}($1)`, [table]);
  return rows.map(([name]) => quoteName(`${name}`));
}

const NAME =
  /(?:[\w$\u0080-\uffff]+|`(?:[^`]|``)*`|'(?:[^']|'')*'|\[[^\]]*\])/.source;
const ADD_COLUMN = RegExp(
  `^ALTER\\s+TABLE\\s*(?:${NAME}\\.)?(${NAME})\\s*ADD\\b(?:\\s+COLUMN\\b)?(.*)`,
  "is",
);

/** SQLite looks at a new column's expressions only as it adds the column. */
async function compileNewColumn(
  context: MigratorContext,
  sql: string,
): Promise<void> {
  const [, table, column] = ADD_COLUMN.exec(sql) ?? [];
  if (!table) return;
  const columns = await columnsOf(context, unquote(table), "table_xinfo");
  await compile(context, `CREATE TEMP TABLE ${table} (${columns}, ${column})`);
}

/** SQLite looks at the names in a view or a trigger only when that is used. */
async function compileUse(
  context: MigratorContext,
  sql: string,
): Promise<void> {
  const { runSql } = context;
  const schema = /^CREATE\s+TEMP/i.test(sql)
    ? "sqlite_temp_master"
    : "sqlite_master";
  await runSql("SAVEPOINT mortise_trial");
  try {
    await runSql(sql);
    const [[type, name]] = await runSql(
      `SELECT type, tbl_name FROM ${schema} ORDER BY rowid DESC LIMIT 1`,
    );
    const table = quoteName(`${name}`);
    if (type === "view") {
      return await compile(context, `SELECT * FROM ${table}`);
    }
    const event = /\b(?:INSERT|DELETE|UPDATE)\b/i.exec(
      mask(sql, SQLITE_SYNTAX),
    )![0].toUpperCase();
    const columns = await columnsOf(context, `${name}`, "table_info");
    await compile(
      context,
      event === "INSERT"
        ? `INSERT INTO ${table} DEFAULT VALUES`
        : event === "DELETE"
        ? `DELETE FROM ${table}`
        : `UPDATE ${table} SET ${columns.map((it) => `${it} = NULL`)}`,
    );
  } finally {
    await runSql("ROLLBACK TO mortise_trial");
    await runSql("RELEASE mortise_trial");
  }
}
