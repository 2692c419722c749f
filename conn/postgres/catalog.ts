// Reading the descriptions of tables from PostgreSQL's system catalogs.
import type { RunSql } from "../seam/driver.ts";
import type { Column, ListedTable, Table } from "../seam/tables.ts";
import { BULK_SQL } from "./bulk.ts";
import { JSON_TYPE, kindOf } from "./column_types.ts";
import { advanceSequence, quoteText, type Sequence } from "./sequences.ts";
import { quoteName } from "./syntax.ts";

/** What `json` can hold and `jsonb` cannot: a NUL, a lone surrogate, a vast number. */
const UNFIT_FOR_JSONB =
  /\\u0000|\\ud[89ab]..(?!\\ud[c-f])|(?<!\\ud[89ab]..)\\ud[c-f]|\de[+-]?\d{5}/;

const READABLE = "c.relkind IN ('r', 'p', 'f', 'v', 'm')";
const IS_VIEW = "c.relkind IN ('v', 'm')";
const RELATIONS = `pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace`;

export async function listTables(
  runSql: RunSql,
  schema?: string,
): Promise<ListedTable[]> {
  const rows = await runSql(
    `SELECT c.relname, ${IS_VIEW} FROM ${RELATIONS}
     WHERE ${READABLE} AND n.nspname = coalesce($1::text, current_schema())`,
    [schema ?? null],
  ) as [string, boolean][];
  return rows.map(([name, isView]) => ({ name, isView }));
}

/**
 * One row for the table, so that it is one snapshot. Each column's type is
 * followed through its domains and its array down to a base type.
 */
const DESCRIBE = `
  SELECT json_build_object(
      'schema', n.nspname,
      'kind', c.relkind,
      'hasRules', EXISTS (SELECT FROM pg_catalog.pg_rewrite
        WHERE ev_class = c.oid AND ev_type <> '1'),
      'hasDeferrableUnique', EXISTS (SELECT FROM pg_catalog.pg_index
        WHERE indrelid = c.oid AND NOT indimmediate),
      'forbidsReturning', EXISTS (SELECT FROM pg_catalog.pg_rewrite
        WHERE ev_class = c.oid AND ev_type = '3' AND is_instead
        HAVING bool_and(pg_get_ruledef(oid) !~ '\\mRETURNING\\M')),
      'triggerTypes', (SELECT json_agg(tgtype) FROM pg_catalog.pg_trigger
        WHERE NOT tgisinternal AND (tgrelid = c.oid OR
          tgrelid IN (SELECT relid FROM pg_catalog.pg_partition_tree(c.oid))))),
    (SELECT json_agg(json_build_object(
        'primary', i.indisprimary,
        'nullsAreEqual', to_jsonb(i) -> 'indnullsnotdistinct',
        'immediate', i.indimmediate,
        'numbers', (i.indkey::int2[])[0:i.indnkeyatts - 1]))
      FROM pg_catalog.pg_index i
      WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid
        AND i.indpred IS NULL AND i.indexprs IS NULL),
    (SELECT json_agg(json_build_object(
        'number', a.attnum,
        'name', a.attname,
        'type', format_type(a.atttypid, a.atttypmod),
        'base', base.oid::int8,
        'cast', CASE WHEN $2::text IS NULL OR home.nspname = 'pg_catalog'
          THEN format_type(base.oid, -1)
          ELSE format('%I.%I', home.nspname, last.typname) END,
        'isTypeHidden', NOT has_schema_privilege(home.oid, 'USAGE'),
        'isDomain', base.depth > base.is_array::int,
        'maySelect', has_column_privilege(c.oid, a.attnum, 'SELECT'),
        'isChecked', own.typtype = 'd' OR c.relrowsecurity OR c.relispartition
          OR c.relkind = 'p' OR EXISTS (SELECT FROM pg_catalog.pg_constraint
            WHERE conrelid = c.oid AND contype = 'c'
              AND conkey && ARRAY[a.attnum, 0]::int2[]),
        'isArray', base.is_array,
        'holdsArrays', base.is_array AND last.typcategory = 'A',
        'dimensions', greatest(a.attndims, own.typndims),
        'notNull', a.attnotnull OR own.typnotnull,
        'default', coalesce(pg_get_expr(d.adbin, d.adrelid), own.typdefault),
        'identity', a.attidentity,
        'generated', a.attgenerated <> '',
        'updatable', c.relkind <> 'v' OR pg_column_is_updatable(c.oid, a.attnum, true),
        'labels', (SELECT json_agg(enumlabel ORDER BY enumsortorder)
          FROM pg_catalog.pg_enum WHERE enumtypid = base.oid),
        'sequence', (SELECT json_build_object(
            'name', CASE WHEN $2::text IS NULL AND pg_table_is_visible(q.oid)
                AND q.relnamespace = c.relnamespace THEN quote_ident(q.relname)
              ELSE format('%s.%I', q.relnamespace::regnamespace, q.relname) END,
            'increment', s.seqincrement::text,
            'start', s.seqstart::text,
            'max', s.seqmax::text,
            'cache', s.seqcache::text,
            'maySelect', has_sequence_privilege(q.oid, 'SELECT'),
            'mayUse', has_sequence_privilege(q.oid, 'USAGE'),
            'mayUpdate', has_sequence_privilege(q.oid, 'UPDATE'))
          FROM pg_catalog.pg_sequence s
          JOIN pg_catalog.pg_class q ON q.oid = s.seqrelid
          WHERE has_schema_privilege(q.relnamespace, 'USAGE') AND q.oid IN (
            SELECT refobjid FROM pg_catalog.pg_depend
            WHERE classid = 'pg_catalog.pg_attrdef'::regclass AND objid = d.oid
              AND refclassid = 'pg_catalog.pg_class'::regclass
            UNION ALL SELECT objid FROM pg_catalog.pg_depend
            WHERE classid = 'pg_catalog.pg_class'::regclass AND deptype = 'i'
              AND refclassid = classid AND refobjid = c.oid AND refobjsubid = a.attnum)
          LIMIT 1)
      ) ORDER BY a.attnum)
      FROM pg_catalog.pg_attribute a
      JOIN pg_catalog.pg_type own ON own.oid = a.atttypid
      LEFT JOIN pg_catalog.pg_attrdef d
        ON d.adrelid = a.attrelid AND d.adnum = a.attnum,
      LATERAL (
        WITH RECURSIVE chain (oid, is_array, depth) AS (
          SELECT a.atttypid, false, 0
          UNION ALL
          SELECT CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.typelem END,
            is_array OR t.typtype <> 'd', depth + 1
          FROM chain JOIN pg_catalog.pg_type t ON t.oid = chain.oid
          WHERE t.typtype = 'd' OR (NOT is_array
            AND t.typinput = 'pg_catalog.array_in'::regproc AND t.typdelim = ','))
        SELECT * FROM chain ORDER BY depth DESC LIMIT 1) base
      JOIN pg_catalog.pg_type last ON last.oid = base.oid
      JOIN pg_catalog.pg_namespace home ON home.oid = last.typnamespace
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped)
  FROM ${RELATIONS}
  WHERE ${READABLE} AND c.relname = $1::text::name AND c.relname::text = $1::text
    AND CASE WHEN $2::text IS NULL THEN pg_table_is_visible(c.oid)
      ELSE n.nspname = $2::text END`;

interface ColumnFacts {
  number: number;
  name: string;
  type: string;
  base: number;
  cast: string;
  isTypeHidden: boolean;
  /** Whether it is a domain, or an array of one. */
  isDomain: boolean;
  maySelect: boolean;
  isChecked: boolean;
  isArray: boolean;
  /** Whether it is an array of a domain over an array, whose items stay text. */
  holdsArrays: boolean;
  dimensions: number;
  notNull: boolean;
  default: string | null;
  identity: "" | "a" | "d";
  generated: boolean;
  /** False for a column that a view computes. */
  updatable: boolean;
  labels: string[] | null;
  sequence: Sequence | null;
}

type TableRow = [
  table: {
    schema: string;
    kind: "r" | "p" | "f" | "v" | "m";
    hasRules: boolean;
    hasDeferrableUnique: boolean;
    forbidsReturning: boolean;
    triggerTypes: number[] | null;
  },
  indexes:
    | {
      primary: boolean;
      immediate: boolean;
      nullsAreEqual: boolean | null;
      numbers: number[];
    }[]
    | null,
  columns: ColumnFacts[] | null,
];

/** The bits of a trigger's type that stand for FOR EACH ROW and for INSERT. */
const ON_EACH_INSERT = 0b101;

export async function describeTable(
  runSql: RunSql,
  name: string,
  schema?: string,
): Promise<Table | undefined> {
  const [row] = await runSql(DESCRIBE, [name, schema ?? null]) as TableRow[];
  if (!row) return undefined;
  const [{ kind, hasRules, triggerTypes, ...table }, indexes] = row;
  const facts = row[2] ?? [];
  const isView = kind === "v" || kind === "m";
  const hasGenerated = facts.some((it) => it.generated);
  // A view's own triggers or rules may take a value for any of its columns.
  const writesThrough = !hasRules && !triggerTypes &&
    facts.some((it) => it.updatable);
  const byNumber = new Map(facts.map((it) => {
    const isChecked = it.isChecked || hasGenerated;
    const generated = it.generated || writesThrough && !it.updatable;
    return [it.number, toColumn({ ...it, isChecked, generated }, isView)];
  }));
  const columnsOf = (numbers: number[]): Column[] =>
    numbers.map((number) => byNumber.get(number)!);
  const key = indexes?.find((it) => it.primary)?.numbers;
  // A rule or a trigger can skip a row, or tell a batch from single rows.
  const takesBulk = (kind === "r" || kind === "p") && !hasRules &&
    !triggerTypes?.some((it) => (it & ON_EACH_INSERT) === ON_EACH_INSERT) &&
    !facts.some((it) => it.isTypeHidden);
  return {
    name,
    quoted: (schema === undefined ? "" : `${quoteName(table.schema)}.`) +
      quoteName(name),
    schema: table.schema,
    isView,
    columns: [...byNumber.values()],
    primaryKey: columnsOf(key ?? []),
    uniques: (indexes ?? []).filter((it) => it.immediate).map((it) => ({
      names: columnsOf(it.numbers).map((column) => column.name),
      nullsAreEqual: it.nullsAreEqual ?? false,
    })),
    keyIsRowid: false,
    hasTriggers: hasRules || triggerTypes !== null,
    hasOnConflict: !hasRules,
    hasDeferrableUnique: table.hasDeferrableUnique,
    canReturnKey: !table.forbidsReturning &&
      facts.every((it) =>
        it.maySelect || !(key?.includes(it.number) ?? it.name === "id")
      ),
    bulk: takesBulk ? BULK_SQL : undefined,
  };
}

function toColumn(facts: ColumnFacts, isView: boolean): Column {
  const { name, type, isArray, sequence } = facts;
  const sql = quoteName(name);
  const kind = kindOf(facts.base);
  const brackets = isArray ? "[]" : "";
  const isAutoNumbered = facts.identity !== "" ||
    (facts.default?.startsWith("nextval(") ?? false);
  return {
    name,
    type,
    kind,
    isArray,
    dimensions: facts.dimensions,
    enumLabels: facts.labels ?? undefined,
    nullable: !facts.notNull,
    default: facts.generated ? null : facts.default,
    isAutoNumbered,
    hasDefault: isAutoNumbered || facts.default !== null || isView,
    isGenerated: facts.generated || facts.identity === "a",
    quoted: sql,
    isChecked: facts.isChecked || mayFail(facts.default),
    comparable: facts.base === JSON_TYPE
      ? `${sql}::jsonb${brackets}`
      // A domain over an enum has no operators of its own.
      : facts.isDomain && facts.labels && !facts.isTypeHidden
      ? `${sql}::${facts.cast}${brackets}`
      : sql,
    mayFailCast: facts.base === JSON_TYPE
      ? `${sql}::text ~* ${quoteText(UNFIT_FOR_JSONB.source)}`
      : undefined,
    castType: facts.holdsArrays ? type : facts.cast + brackets,
    isTypeHidden: facts.isTypeHidden,
    isUnreadable: !facts.maySelect,
    // A prepared statement would go on rounding after the column was widened.
    writeCast: kind === "real" ? `::float8${brackets}` : undefined,
    advanceSequence:
      isAutoNumbered && kind === "integer" && facts.maySelect && sequence
        ? advanceSequence(sql, sequence)
        : undefined,
  };
}

/** The usual functions in defaults, which neither raise an error nor give NULL. */
const SAFE_CALL =
  /\b(?:nextval|now|timezone|\w+_timestamp|gen_random_uuid|uuid_generate_v\d|uuidv\d)\(/gi;

/** Whether a default calls another function, such as `current_setting`. */
function mayFail(defaultSql: string | null): boolean {
  return /[\w"]\(/.test(defaultSql?.replace(SAFE_CALL, "") ?? "");
}
