// The queries behind catalog.ts. All but `TABLES` can use its rows, as `copied`. In
// the rows that belong to a table, `owner` is that table's OID.

const IN_SCHEMA =
  "= (SELECT oid FROM pg_namespace WHERE nspname = current_schema())";

/**
 * A condition: the row `alias` of a catalog is the user's, and not part of an
 * extension. An OID is unique only within its catalog.
 */
const isOwn = (alias: string): string =>
  `NOT EXISTS (SELECT FROM pg_depend
     WHERE classid = ${alias}.tableoid AND objid = ${alias}.oid AND deptype = 'e')`;

/** The table itself, or the one that it is a partition of. */
const root = (oid: string): string =>
  `coalesce(pg_partition_root(${oid})::oid, ${oid})`;

/** The names of a table's columns with these numbers, in their order. */
const names = (table: string, numbers: string): string =>
  `ARRAY(SELECT attname FROM unnest(${numbers}) WITH ORDINALITY AS k(number, place)
     JOIN pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY place)`;

export const TABLES = `
  SELECT c.oid, relname AS name, format('%I.%I', current_schema(), relname) AS quoted,
    relkind = 'p' AS "isPartitioned", pg_has_role(relowner, 'USAGE') AS "isOwned",
    has_table_privilege(c.oid, 'UPDATE, DELETE, TRUNCATE') AS "isLockable"
  FROM pg_class AS c
  WHERE relnamespace ${IN_SCHEMA} AND relkind IN ('r', 'p') AND NOT relispartition
    AND ${isOwn("c")}`;

/** `inner` is what a domain stands for, or what an array with commas holds. */
export const TYPES = `
  SELECT t.oid, typname AS name, typnotnull AS "notNull", typdefault AS default,
    CASE WHEN typtype = 'd' THEN typbasetype
      WHEN typinput = 'array_in'::regproc AND typdelim = ',' THEN typelem END AS inner,
    CASE WHEN typtype = 'd' THEN format_type(typbasetype, typtypmod) END AS spelling,
    typtype = 'd' AND EXISTS (
      SELECT FROM pg_constraint WHERE contypid = t.oid AND contype = 'c') AS "hasCheck",
    CASE WHEN typtype = 'e' THEN ARRAY(
      SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)
    END AS labels
  FROM pg_type AS t`;

/** A `sequence` numbers an identity column, or is all that a default draws on. */
export const COLUMNS = `
  SELECT attrelid AS owner, attname AS name, atttypid AS type,
    format_type(atttypid, atttypmod) AS spelling, attnotnull AS "notNull",
    pg_get_expr(adbin, adrelid) AS default, attgenerated <> '' AS "isGenerated",
    drawn.oid::regclass::text AS sequence,
    has_sequence_privilege(drawn.oid, 'SELECT') AS "maySelect"
  FROM copied JOIN pg_attribute ON attrelid = copied.oid
  LEFT JOIN pg_attrdef AS d ON adrelid = attrelid AND adnum = attnum
  LEFT JOIN LATERAL (
    SELECT objid AS oid FROM pg_depend JOIN pg_sequence ON seqrelid = objid
    WHERE attidentity <> '' AND deptype = 'i' AND classid = 'pg_class'::regclass
      AND refobjid = attrelid AND refobjsubid = attnum
    UNION ALL
    SELECT refobjid FROM pg_depend JOIN pg_sequence ON seqrelid = refobjid
    WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid
      AND refclassid = 'pg_class'::regclass
      AND pg_get_expr(adbin, adrelid) ~ '^nextval\\(.*::regclass\\)$'
      AND atttypid <> ALL ('{text,varchar}'::regtype[])
    LIMIT 1
  ) AS drawn ON true
  WHERE attnum > 0 AND NOT attisdropped ORDER BY attnum`;

/** A `parent` in another schema has that schema's name before its own. */
export const FOREIGN_KEYS = `
  SELECT copied.oid AS owner, conname AS name,
    ${names("conrelid", "conkey")} AS columns,
    CASE WHEN relnamespace ${IN_SCHEMA} THEN relname::text
      ELSE confrelid::regclass::text END AS parent,
    ${names("confrelid", "confkey")} AS "parentColumns",
    nullif(conrelid, copied.oid)::regclass::text AS partition,
    pg_get_constraintdef(k.oid) AS definition
  FROM pg_constraint AS k JOIN copied ON copied.oid = ${root("conrelid")}
  JOIN pg_class AS c ON c.oid = confrelid
  WHERE contype = 'f' AND conparentid = 0 ORDER BY conname`;

/** A condition on `pg_index` and `pg_class`: SQLite has such indexes. */
const IS_PLAIN_INDEX = `indisvalid AND NOT indisexclusion
  AND relam IN (SELECT oid FROM pg_am WHERE amname IN ('btree', 'hash'))`;

export const INDEXES = `
  SELECT indrelid AS owner, relname AS name, indisunique AS "isUnique",
    indisprimary AS "isPrimary", pg_get_expr(indpred, indrelid) AS where,
    ${names("indrelid", "(indkey::int2[])[0:indnkeyatts - 1]")} AS names,
    ARRAY(SELECT json_build_object(
        'sql', pg_get_indexdef(indexrelid, place, false),
        'isDescending', indoption[place - 1] & 1 = 1)
      FROM generate_series(1, indnkeyatts) AS place) AS parts
  FROM copied JOIN pg_index ON indrelid = copied.oid
  JOIN pg_class AS c ON c.oid = indexrelid
  WHERE ${IS_PLAIN_INDEX} ORDER BY relname`;

export const CHECKS = `
  SELECT conrelid AS owner, conname AS name, pg_get_expr(conbin, conrelid) AS sql,
    CASE WHEN cardinality(conkey) = 1 THEN (${
  names("conrelid", "conkey")
})[1] END
      AS column
  FROM copied JOIN pg_constraint ON conrelid = copied.oid
  WHERE contype = 'c' AND convalidated ORDER BY conname`;

export const TRIGGERS = `
  SELECT DISTINCT copied.oid AS owner, tgname AS name
  FROM pg_trigger JOIN copied ON copied.oid = ${root("tgrelid")}
  WHERE NOT tgisinternal ORDER BY tgname`;

/** The parts of a table that SQLite cannot have. */
export const TABLE_OTHERS = `
  SELECT indrelid AS owner, relname::text AS name,
    CASE WHEN indisexclusion THEN 'exclusion constraint'
      WHEN ${IS_PLAIN_INDEX} THEN 'NULLS NOT DISTINCT of the index'
      ELSE 'index' END AS kind
  FROM copied JOIN pg_index ON indrelid = copied.oid
  JOIN pg_class AS c ON c.oid = indexrelid
  WHERE NOT (${IS_PLAIN_INDEX})
    OR pg_get_indexdef(indexrelid) LIKE '% NULLS NOT DISTINCT%'
  UNION ALL
  SELECT conrelid, conname, 'check' FROM pg_constraint
  WHERE contype = 'c' AND NOT convalidated
  UNION ALL
  SELECT conrelid, conname, 'DEFERRABLE of the key' FROM pg_constraint
  WHERE contype IN ('p', 'u') AND condeferrable
  UNION ALL
  SELECT conrelid, conname, 'MATCH FULL of the foreign key' FROM pg_constraint
  WHERE confmatchtype = 'f' AND cardinality(conkey) > 1 AND conparentid = 0
  UNION ALL
  SELECT owner, name, 'step of the counter in the column'
  FROM (${COLUMNS}) AS counted JOIN pg_sequence ON seqrelid = sequence::regclass
  WHERE seqincrement <> 1
  UNION ALL
  SELECT ${root("c.oid")}, relname, 'division into the partition'
  FROM pg_class AS c WHERE relispartition AND relkind IN ('r', 'p', 'f')
  UNION ALL
  SELECT ${root("indrelid")}, relname, 'index on a partition,'
  FROM pg_index JOIN pg_class AS c ON c.oid = indexrelid
  WHERE NOT relispartition AND ${root("indrelid")} <> indrelid
  UNION ALL
  SELECT inhrelid, inhparent::regclass::text, 'inheritance from the parent'
  FROM pg_inherits
  UNION ALL
  SELECT attrelid, attname, 'collation of the column'
  FROM copied JOIN pg_attribute ON attrelid = copied.oid
  JOIN pg_type AS t ON t.oid = atttypid
  WHERE attnum > 0 AND (attcollation <> typcollation OR typname = 'citext')
  ORDER BY 3, 2`;

/** All that is no table of the schema. Here `owner` is the name of a table. */
export const OTHERS = `
  SELECT NULL AS owner, relname::text AS name,
    CASE relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view'
      WHEN 'f' THEN 'foreign table' ELSE 'sequence' END AS kind
  FROM pg_class AS c
  WHERE relnamespace ${IN_SCHEMA} AND relkind IN ('v', 'm', 'f', 'S')
    AND NOT relispartition AND ${isOwn("c")}
    AND NOT (relkind = 'S' AND EXISTS (SELECT FROM pg_depend
      WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'i'
        OR refclassid = c.tableoid AND refobjid = c.oid
          AND classid = 'pg_attrdef'::regclass))
  UNION ALL
  SELECT NULL, nspname || '.' || relname,
    CASE WHEN relkind IN ('v', 'm') THEN 'view' ELSE 'table' END || ' of another schema,'
  FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND ${isOwn("c")}
    AND ${root("c.oid")} NOT IN (SELECT oid FROM copied)
    AND (nspname <> current_schema() OR relispartition)
    AND nspname !~ '^(pg_|information_schema$)'
  UNION ALL
  SELECT NULL, proname, CASE prokind WHEN 'p' THEN 'procedure' ELSE 'function' END
  FROM pg_proc AS p WHERE pronamespace ${IN_SCHEMA} AND ${isOwn("p")}
  UNION ALL
  SELECT name::text, rulename, 'rule' FROM copied JOIN pg_rewrite ON ev_class = copied.oid
  UNION ALL
  SELECT name, polname, 'policy' FROM copied JOIN pg_policy ON polrelid = copied.oid
  UNION ALL
  SELECT NULL, extname, 'extension' FROM pg_extension WHERE extname <> 'plpgsql'
  UNION ALL
  SELECT NULL, 'pg_largeobject', 'large objects in'
  WHERE EXISTS (SELECT FROM pg_largeobject_metadata)
  ORDER BY 3, 1, 2`;
