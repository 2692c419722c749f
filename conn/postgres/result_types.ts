// Choosing the parser for each column of a result. The parsers go with each query,
// so `pg`'s global ones are neither used nor changed.
import type { Conversion } from "../values/conversion.ts";
import { AS_TEXT, type Channel, type WaitLimits } from "./channel.ts";
import { KINDS } from "./column_types.ts";
import { type Parser, parserFor } from "./decode.ts";
import { UnreadableResult } from "./errors.ts";
import type { Answer } from "./steps.ts";

/**
 * Follows each type among `$1` through any domains and at most one array. Gives
 * the type that it ends at, and if it passed an array, that type's array type.
 */
const BASE_TYPES = `
  WITH RECURSIVE step(asked, type, is_array, depth) AS (
    SELECT oid, oid, false, 0 FROM pg_catalog.pg_type WHERE oid = ANY($1)
    UNION ALL
    SELECT asked, coalesce(element.oid, t.typbasetype),
      is_array OR element.oid IS NOT NULL, depth + 1
    FROM step JOIN pg_catalog.pg_type t ON t.oid = type
    LEFT JOIN pg_catalog.pg_type element ON NOT is_array
      AND element.oid = t.typelem AND element.typarray = t.oid
      AND element.typdelim = ','
    WHERE t.typbasetype <> 0 OR element.oid IS NOT NULL)
  SELECT DISTINCT ON (asked) asked, type, CASE WHEN is_array THEN typarray END
  FROM step JOIN pg_catalog.pg_type t ON t.oid = type ORDER BY asked, depth DESC`;

/** A type without its domains. */
interface BaseType {
  /** The type itself, or for an array the type of its elements. */
  readonly scalar: number;
  /** For an array, the array type of `scalar`. */
  readonly array?: number;
}

type KnownTypes = ReadonlyMap<number, BaseType>;

/** The parsers for one query. `pg` leaves a type that is not known as text. */
export class QueryParsers {
  constructor(readonly known: KnownTypes, readonly conversion?: Conversion) {}

  /** The method that `pg` calls. */
  getTypeParser(oid: number): Parser {
    const base = this.known.get(oid);
    const isArray = base?.array !== undefined;
    return parserFor(base?.scalar ?? oid, isArray, this.conversion);
  }

  knows(oid: number): boolean {
    return this.known.has(oid);
  }

  /** Whether it knew the type of each value of the result. */
  covers({ fields, rows }: Answer): boolean {
    return rows.length === 0 ||
      fields.every((field) => this.known.has(field.dataTypeID));
  }

  /** Whether a value of a type that it did not know could be an array. */
  mayLackArrays({ fields, rows }: Answer): boolean {
    return fields.some(({ dataTypeID }, column) =>
      !this.known.has(dataTypeID) &&
      rows.some((row) => /^[{[]/.test(row[column] as string))
    );
  }
}

/** The types of one database, which are looked up as statements bring them. */
export class ResultTypes {
  #known: KnownTypes = new Map(
    Array.from(KINDS.keys(), (scalar) => [scalar, { scalar }]),
  );
  /** Kept, since a session reuses the reader of a result while they are the same. */
  readonly #parsers = new Map<boolean, QueryParsers>();

  parsers(conversion: Conversion | undefined): QueryParsers {
    const key = conversion?.timestampsAsText ?? false;
    let parsers = this.#parsers.get(key);
    if (parsers?.known !== this.#known) {
      this.#parsers.set(
        key,
        parsers = new QueryParsers(this.#known, conversion),
      );
    }
    return parsers;
  }

  baseOf(oid: number): BaseType {
    return this.#known.get(oid) ?? { scalar: oid };
  }

  /** `types` with each domain replaced by the type that it is made from. */
  bases(types: readonly number[]): number[] {
    return types.map((oid) => {
      const { array, scalar } = this.baseOf(oid);
      return array ?? scalar;
    });
  }

  /** Looks up those of `types` that are not known yet. */
  async learn(
    types: readonly number[],
    channel: Channel,
    limits: WaitLimits,
  ): Promise<void> {
    const missing = [...new Set(types)].filter((oid) => !this.#known.has(oid));
    if (missing.length === 0) return;
    const [{ rows }] = await channel
      .send({ text: BASE_TYPES, values: [missing], types: AS_TEXT }, limits);
    // A type that is newer than a transaction's snapshot is not found. It stays
    // unknown, so that the next result asks again.
    const known = new Map(this.#known);
    for (const [oid, scalar, array] of rows as string[][]) {
      known.set(+oid, { scalar: +scalar, array: array ? +array : undefined });
    }
    this.#known = known;
  }

  /** Looks up the types of the result that `used` lacked, and parses their columns. */
  async parseRest(
    answer: Answer,
    used: QueryParsers,
    channel: Channel,
    limits: WaitLimits,
    hasCommitted: boolean,
  ): Promise<void> {
    const { fields, rows } = answer;
    const types = fields.map((field) => field.dataTypeID);
    await this.learn(types, channel, limits).catch((error) => {
      // Only arrays need the look-up: any other new type is read as text.
      if (hasCommitted && !used.mayLackArrays(answer)) return;
      throw new UnreadableResult(error, true);
    });
    const parsers = this.parsers(used.conversion);
    try {
      types.forEach((oid, column) => {
        if (used.known.has(oid)) return;
        const parse = parsers.getTypeParser(oid);
        for (const row of rows) row[column] &&= parse(row[column] as string);
      });
    } catch (error) {
      throw new UnreadableResult(error);
    }
  }
}
