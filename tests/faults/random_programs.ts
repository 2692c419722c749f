// Random programs of model calls and raw queries. run_program.ts runs them.
import * as fc from "npm:fast-check@4.3.0";
import { sql } from "../../mod.ts";

export const SCHEMA = `
  CREATE TABLE owner (id int PRIMARY KEY, ok int, at text);
  INSERT INTO owner VALUES (1, 1, '2024-03-01 10:00:00'), (2, NULL, NULL);
  CREATE TABLE audit (n int);
  CREATE TABLE item (
    id int PRIMARY KEY,
    name text UNIQUE,
    owner int REFERENCES owner,
    small int CHECK (small <> 13),
    ok boolean NOT NULL DEFAULT true,
    big bigint, note text, x double precision, at timestamp, day date,
    doc json, data bytea, list int[]
  );
  CREATE VIEW recent AS SELECT id, at AS since, ok AS is_ok FROM item`;

const { constantFrom: among, constant, record, array, oneof } = fc;
const some = (fields) =>
  record(fields, { requiredKeys: [], noNullPrototype: true });
const all = (fields) => record(fields, { noNullPrototype: true });
const orNull = (value) => fc.option(value, { freq: 6 });
const date = fc.date({
  min: new Date("0001-01-01"),
  max: new Date("9999-12-31"),
  noInvalidDate: true,
});
const id = fc.integer({ min: 1, max: 8 });
const name = among("ada", "bob", "cy");

const VALUES = {
  owner: orNull(among(1, 2)),
  small: orNull(among(-1, 0, 1, "1")),
  ok: fc.boolean(),
  big: orNull(
    oneof(
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      fc.maxSafeInteger(),
      among(0, 7),
    ),
  ),
  note: orNull(
    oneof(among("", "7", "NULL", 7, "a'\"\\"), fc.string({ unit: "grapheme" })),
  ),
  // Only PostgreSQL keeps NaN and the sign of zero.
  x: orNull(
    oneof(among(0.5, 1e20), fc.double({ noNaN: true }).map((x) => x + 0)),
  ),
  at: orNull(oneof(date, constant(new Date(0)))),
  day: orNull(
    oneof(
      date.map((it) => it.toISOString().slice(0, 10)),
      constant("1975-05-11"),
    ),
  ),
  data: orNull(fc.uint8Array({ maxLength: 2 })),
};
const UNORDERED = {
  doc: fc.jsonValue({ maxDepth: 2 }).map((it) =>
    JSON.parse(JSON.stringify(it))
  ),
  list: orNull(array(orNull(fc.integer()), { maxLength: 3 })),
};

/**
 * Each write risks one constraint: of several that fail, the databases need not
 * report the same one.
 */
const RISKS = [
  constant({}),
  constant({}),
  constant({}),
  all({ id }),
  all({ name }),
  all({ owner: among(1, 3) }),
  all({ small: among(12, 13) }),
  all({ ok: among(true, null) }),
  among({ big: 2n ** 63n }, { note: "\0" }, { at: "soon" }, { unknown: 1 }),
];
const safe = some({ ...VALUES, ...UNORDERED });
const withRisk = (risk) =>
  fc.tuple(safe, risk).map(([a, b]) => ({ ...a, ...b }));
const data = oneof(...RISKS.map(withRisk));
const manyRows = oneof(
  ...RISKS.map((risk) => array(withRisk(risk), { maxLength: 4 })),
);
/** Rows of one shape, which PostgreSQL can take in one statement. */
const evenRows = (key, minLength = 0) =>
  array(all({ ...key, small: VALUES.small, at: VALUES.at, ...UNORDERED }), {
    minLength,
    maxLength: minLength + 5,
  });
const expression = oneof(
  id.map((n) => ({ small: sql`coalesce(small, 0) + ${n}` })),
  constant({ ok: sql`NOT ok` }),
  date.map((at) => ({ at: sql`coalesce(at, ${at})` })),
);

const fragment = oneof(
  id.map((least) => sql`id >= ${least} AND ok`),
  id.map((most) => sql`id < ${most} OR NOT ok`),
  array(id, { maxLength: 3 }).map((ids) => sql`id ${sql.in(ids)}`),
  array(name, { maxLength: 2 }).map((it) => sql`name NOT ${sql.in(it)}`),
);
const combined = (part) =>
  fc.tuple(
    among("and", "or"),
    array(oneof(part, part, among(undefined, false)), { maxLength: 3 }),
  ).map(([word, parts]) => sql[word](...parts));
const where = oneof(fragment, combined(oneof(fragment, combined(fragment))));

const condition = oneof(
  ...Object.entries({ ...VALUES, id, name: orNull(name) }).map(([key, value]) =>
    all({ [key]: oneof(value, array(value, { maxLength: 20 })) })
  ),
  all({ id: array(id) }),
);
const filter = oneof(
  {
    weight: 8,
    arbitrary: array(condition, { maxLength: 2 }).map((it) =>
      Object.assign({}, ...it)
    ),
  },
  { weight: 3, arbitrary: where },
  { weight: 2, arbitrary: array(oneof(condition, where), { maxLength: 3 }) },
  { weight: 1, arbitrary: among({ nmae: 1 }, { id: undefined }, { note: {} }) },
);
// The order of text is the collation's.
const column = among(
  ...Object.keys(VALUES).filter((it) => it !== "note"),
  "id",
);
const readOptions = record({
  sortby: array(fc.tuple(column, among("ASC", "desc")), { maxLength: 2 }),
  fields: fc.uniqueArray(column, { minLength: 1 }),
  limit: fc.nat(5),
  offset: fc.nat(2),
  after: all({ ...VALUES, id }),
  lock: among(undefined, undefined, "update"),
}, { requiredKeys: ["sortby"], noNullPrototype: true })
  .map((it) => ({ ...it, skipLocked: it.lock && it.limit > 2 }));
const returning = oneof(
  constant(undefined),
  constant(true),
  fc.uniqueArray(column, { minLength: 1 }),
);
const writeOptions = all({ returning });
const insertOptions = all({ returning, skipDuplicates: fc.boolean() });
const byName = all({ returning, on: constant(["name"]) });

/** Each is a query and its options. All sort by their first column afterwards. */
const rawQuery = oneof(
  where.map((it) => [sql`
    SELECT item.*, owner.ok AS flag, owner.at AS since
    FROM (SELECT * FROM item WHERE ${it}) AS item
    LEFT JOIN owner ON owner.id = item.owner`]),
  id.map((most) => [sql`
    SELECT recent.*, (SELECT doc FROM item WHERE id = recent.id) AS at
    FROM recent WHERE id < ${most}
    UNION ALL SELECT 0, NULL, NULL, NULL`]),
  where.map((it) => [
    sql`UPDATE item SET ok = NOT ok WHERE ${it} RETURNING id, ok AS at, at AS ok, list`,
  ]),
  where.map((it) => [
    sql`SELECT count(*) AS id, max(at) AS latest, count(*) > 1 AS many,
      sum(CAST(small AS bigint)) AS total FROM item WHERE ${it}`,
    { decode: { latest: "timestamp", many: "boolean", total: "integer" } },
  ]),
);

const call = (method, ...args) =>
  all({
    method: constant(method),
    args: fc.tuple(...args),
    triggers: fc.boolean(),
  });

/** Writes of one statement each. On SQLite they start at once, to share a commit. */
const risky = oneof(...RISKS.slice(0, -1).map(withRisk));
const together = array(
  oneof(
    call("insert", risky, insertOptions),
    // Rows of one shape, which `sqlite3` can take in one statement.
    {
      weight: 4,
      arbitrary: call(
        "insert",
        all({ small: among(1, 2, 3, 4, 13), big: VALUES.big }),
      ),
    },
    call(
      "update",
      oneof(risky, expression),
      oneof(condition, where),
      writeOptions,
    ),
    call("delete", all({ id }), writeOptions),
    call("count", where),
  ),
  { minLength: 3, maxLength: 12, size: "max" },
);

const { step } = fc.letrec((tie) => ({
  step: oneof(
    { maxDepth: 3 },
    { weight: 5, arbitrary: call("insert", data, insertOptions) },
    call(
      "insertMany",
      oneof(manyRows, evenRows({ id }), evenRows({}, 6), evenRows({ id }, 6)),
      insertOptions,
    ),
    { weight: 2, arbitrary: call("together", together) },
    call(
      "upsert",
      fc.tuple(oneof(data, expression), id).map(([row, id]) => ({
        ...row,
        id,
      })),
      writeOptions,
    ),
    call("upsert", withRisk(all({ name })), byName),
    call("upsertMany", oneof(manyRows, evenRows({ id })), writeOptions),
    call("upsertMany", evenRows({ name }), byName),
    {
      weight: 2,
      arbitrary: call("update", oneof(data, expression), filter, writeOptions),
    },
    call("delete", filter, writeOptions),
    { weight: 2, arbitrary: call("read", filter, readOptions) },
    call("first", filter, readOptions),
    call("stream", filter, readOptions),
    call("execute", rawQuery),
    call("notify", name),
    call("afterCommit", id),
    call("finds", array(id, { maxLength: 5 })),
    call("count", filter, some({ distinct: column })),
    call("distinct", column, filter),
    call("keyList", filter),
    {
      weight: 2,
      arbitrary: all({
        steps: array(tie("step"), { maxLength: 6 }),
        throws: fc.boolean(),
        catches: fc.boolean(),
        readOnly: among(false, false, false, false, true),
      }),
    },
  ),
}));

export const program = array(step, { minLength: 10, maxLength: 40 });

/** Rows of one shape that cannot conflict, so that any order has one outcome. */
const ownRow = all({
  ...VALUES,
  ...UNORDERED,
  owner: among(1, 2, 2, 2, 3),
  small: among(1, 2, 3, 4, 5, 6, 13),
});

/** For each of many callers, the row to insert and the row to change it to. */
export const crowd = array(fc.tuple(ownRow, ownRow), {
  minLength: 40,
  maxLength: 40,
});
