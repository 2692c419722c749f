// `mortise queries`: from a folder of SQL files to a TypeScript module.
import { join } from "node:path";
import {
  type Call,
  DatabaseError,
  mask,
  readTableList,
  sqlRunner,
  transact,
} from "../../conn/internal.ts";
import { listSqlFiles, readText } from "../files/read.ts";
import type { TypesOptions } from "../typegen/generate.ts";
import { Analyser } from "./analyse/analyser.ts";
import { type CheckedQuery, checkQuery, Refusal } from "./check.ts";
import { placeOf, QueryError, readQueries, type WrittenQuery } from "./file.ts";
import { suggest } from "./locate.ts";
import { render, typePrefix } from "./render.ts";

const MAX_FILE_MIB = 4;
/** After this many mistakes, the rest of the queries are not checked. */
const MOST_ERRORS = 20;

/** Checks queries against one database. */
export class QueryChecker {
  readonly #analyser = new Analyser();

  constructor(readonly call: Call, readonly schema?: string) {}

  /** Throws a {@linkcode QueryError} for a mistake in the query. */
  async check(query: WrittenQuery): Promise<CheckedQuery> {
    try {
      return await this.#reading((call) =>
        checkQuery(call, this.#analyser, query)
      );
    } catch (error) {
      const { name, syntax } = this.call.dialect;
      // SQLite's own message would be about a parameter, such as `:int`.
      const cast = name === "sqlite"
        ? mask(query.sql, syntax).indexOf("::")
        : -1;
      if (cast >= 0) {
        throw new QueryError(
          "SQLite has no ::. Write CAST(value AS type)",
          query.offset + cast,
        );
      }
      if (error instanceof Refusal) {
        const at = error.offset - query.offset;
        error.message += await this.#reading((call) =>
          suggest(call, query.sql, at, error.message)
        );
      }
      const isOfQuery = error instanceof TypeError ||
        error instanceof DatabaseError && error.kind === "other";
      throw isOfQuery ? new QueryError(error.message, query.offset) : error;
    }
  }

  /** A transaction keeps one session, through a pooler too, and can write nothing. */
  #reading<T>(work: (call: Call) => Promise<T>): Promise<T> {
    const { call, schema } = this;
    return transact(call, async (inner) => {
      if (schema !== undefined && call.dialect.name === "postgres") {
        const path = call.dialect.syntax.quote(schema);
        await sqlRunner(inner)("SELECT set_config('search_path', $1, true)", [
          path,
        ]);
      }
      return await work(inner);
    }, { readOnly: true });
  }
}

/** The module for the queries of `folder`. Throws one error for all their mistakes. */
export async function generateQueries(
  call: Call,
  folder: string,
  { schema, bigint = false }: TypesOptions,
): Promise<string> {
  const { dialect } = call;
  if (
    schema !== undefined && (await readTableList(call, schema)).length === 0
  ) {
    throw new Error(
      `Cannot generate queries: the schema "${schema}" has no tables. Is it the right one, and is it migrated?`,
    );
  }
  const checker = new QueryChecker(call, schema);
  const checked: CheckedQuery[] = [];
  const errors: string[] = [];
  /** The query that has taken each name for its types, and where it is. */
  const taken = new Map<string, () => string>();
  for (const name of listSqlFiles(folder)) {
    const only = /\.(sqlite|postgres)\.sql$/i.exec(name)?.[1].toLowerCase();
    if (only && only !== dialect.name) continue;
    const file = join(folder, name);
    const text = readText(file, file, MAX_FILE_MIB);
    const report = (error: unknown): void => {
      if (!(error instanceof QueryError)) throw error;
      errors.push(`${placeOf(file, text, error.offset)}: ${error.message}`);
    };
    let queries: WrittenQuery[] = [];
    try {
      queries = readQueries(text, dialect.syntax);
    } catch (error) {
      report(error);
    }
    for (const query of queries) {
      if (errors.length >= MOST_ERRORS) break;
      const { name, headerOffset } = query;
      const earlier = taken.get(typePrefix(name));
      if (earlier) {
        report(
          new QueryError(
            `${name} repeats the name of ${earlier()}. Rename one`,
            headerOffset,
          ),
        );
      } else {
        const where = () => `${name}, at ${placeOf(file, text, headerOffset)}`;
        taken.set(typePrefix(name), where);
      }
      await checker.check(query).then((it) => checked.push(it), report);
    }
  }
  if (errors.length > 0) throw new Error(errors.join("\n"));
  if (checked.length === 0) {
    throw new Error(
      `Cannot generate queries: the folder "${folder}" has none. Start each, in a .sql file, with a line such as "-- name: listParts :many"`,
    );
  }
  return render(checked, { dialect, bigint });
}
