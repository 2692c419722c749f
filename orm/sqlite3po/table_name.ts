import { quoteName } from "../../conn/sqlite/syntax.ts";

const NAME = String
  .raw`[\w$\u0080-\uffff]+|"(?:[^"]|"")+"|\[[^\]]+\]|\x60(?:[^\x60]|\x60\x60)+\x60`;
const QUALIFIED = new RegExp(`^(?:(${NAME})\\.)?(${NAME})$`);

/**
 * The quoted name of a table, and of its schema with a dot. sqlite3po pasted the
 * name into its SQL, so programs have written `"order"` and `archive.note`.
 */
export function tableName(given: string): { schema: string; name: string } {
  const [, schema, name] = QUALIFIED.exec(given) ?? [];
  if (!name) return { schema: "", name: quoteName(given) };
  return { schema: schema ? `${quoted(schema)}.` : "", name: quoted(name) };
}

function quoted(name: string): string {
  return /^["[`]/.test(name) ? name : quoteName(name);
}
