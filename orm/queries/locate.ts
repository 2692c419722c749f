// Where in a query the database's error is, and what a misspelled name may have meant.
import { distance } from "fastest-levenshtein";
import {
  type Call,
  forEachToken,
  readTable,
  readTableList,
  Statement,
  type Syntax,
  TableName,
  unquote,
} from "../../conn/internal.ts";
import { AGGREGATES, SCALARS, WINDOW_FUNCTIONS } from "./analyse/builtins.ts";

interface Word {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

function wordsOf(sql: string, syntax: Syntax): Word[] {
  const words: Word[] = [];
  forEachToken(sql, syntax, (_kind, start, end) => {
    words.push({ text: unquote(sql.slice(start, end)), start, end });
  });
  return words;
}

/** The dotted name at `words[at]`. */
function nameAt(words: readonly Word[], at: number): string[] {
  const rest = words[at + 1]?.text === "." && words[at + 2]
    ? nameAt(words, at + 2)
    : [];
  return [words[at].text, ...rest];
}

/** The offset in `sql` of an error from preparing it in the transaction of `call`. */
export async function locate(
  call: Call,
  sql: string,
  error: Error,
): Promise<number> {
  const { dialect, dialect: { syntax } } = call;
  const position = dialect.errorPosition(error);
  // The server counts code points, and JavaScript UTF-16 units.
  if (position !== undefined) {
    return [...sql].slice(0, position).join("").length;
  }
  if (dialect.name !== "sqlite") return 0;
  // SQLite only quotes the word, which the query may have more than once.
  const { message } = error;
  const words = wordsOf(sql, syntax);
  const near = /^near "(.*)": syntax error/s.exec(message)?.[1];
  if (near !== undefined) {
    // The faulty one is the first that, with the rest cut off, gives the same error.
    for (const { start, end } of words) {
      if (!sql.startsWith(near, start)) continue;
      const head = sql.slice(0, Math.max(end, start + near.length));
      const found = await call.transaction!.session
        .describe(new Statement(head, syntax), false)
        .catch((error) => error.message);
      if (found === message) return start;
    }
  }
  const token = /^unrecognized token: "(.*)"$/s.exec(message)?.[1];
  if (token !== undefined) {
    return words.find((it) => sql.startsWith(token, it.start))?.start ?? 0;
  }
  if (message === "incomplete input") return sql.length;
  const name = /(?:: |named |function )"?(.*?)(?:\(\)|" - .*| - .*)?$/.exec(
    message,
  )?.[1]
    .replace(/^main\./, "").toLowerCase();
  return words.find((_, at) =>
    !/^(?:\.|as)$/i.test(words[at - 1]?.text ?? "") &&
    nameAt(words, at).join(".").toLowerCase() === name
  )?.start ?? 0;
}

/** For an error about the name at `offset`, a sentence with the nearest known one. */
export async function suggest(
  call: Call,
  sql: string,
  offset: number,
  message: string,
): Promise<string> {
  const sort =
    /^(?:no such|table .* has no|missing FROM-clause entry for) (column|table|function)|^(column|relation|function) .* does not exist/s
      .exec(message)?.slice(1).join("");
  const words = wordsOf(sql, call.dialect.syntax);
  const at = words.findIndex((it) => it.start >= offset);
  if (!sort || at < 0) return "";
  const parts = nameAt(words, at);
  const lower = (text: string): string => text.toLowerCase();
  const used = words.map((it) => lower(it.text));
  const tables = (await readTableList(call)).map((it) => it.name);
  const ownNames = words.filter((_, i) =>
    used[i - 1] === "as" || used[i + 1] === "as" ||
    tables.some((it) => lower(it) === used[i - 1])
  ).map((it) => it.text);
  const isQualifier = parts.length > 1 &&
    ![...tables, ...ownNames].some((it) => lower(it) === lower(parts.at(-2)!));
  const wrong = parts.at(isQualifier && sort !== "relation" ? -2 : -1)!;
  const known = sort === "function"
    ? [SCALARS, AGGREGATES, WINDOW_FUNCTIONS].flatMap((it) => [...it.keys()])
    : sort === "column" && !isQualifier
    ? []
    : [...tables];
  // For a column, the candidates are the columns of the tables that the query names.
  for (const name of known.length === 0 ? tables : []) {
    if (!used.includes(lower(name))) continue;
    const table = await readTable(call, new TableName(name)).catch(() =>
      undefined
    );
    known.push(...table?.columns.map((it) => it.name) ?? []);
  }
  // The name is right, and something else is wrong, such as a function's arguments.
  if (known.includes(wrong)) return "";
  const edits = (name: string): number => distance(lower(name), lower(wrong));
  const [nearest] = [...known, ...sort === "function" ? [] : ownNames]
    .filter((it) =>
      it !== wrong && edits(it) <= Math.max(2, wrong.length / 3) &&
      edits(it) < wrong.length
    )
    .sort((a, b) => edits(a) - edits(b));
  return nearest === undefined
    ? ""
    : `. Did you mean ${JSON.stringify(nearest)}?`;
}
