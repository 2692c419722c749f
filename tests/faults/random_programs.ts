// Random programs of model calls, and a way to run one.
import * as fc from "npm:fast-check@4.3.0";
import { DatabaseError, sql } from "../../mod.ts";
import { collect } from "../support/waiting.ts";

export const SCHEMA = `
  CREATE TABLE owner (id int PRIMARY KEY);
  INSERT INTO owner VALUES (1), (2);
  CREATE TABLE audit (n int);
  CREATE TABLE item (
    id int PRIMARY KEY,
    name text UNIQUE,
    owner int REFERENCES owner,
    small int CHECK (small <> 13),
    ok boolean NOT NULL DEFAULT true,
    big bigint, note text, x double precision, at timestamp, day date,
    doc json, data bytea, list int[]
  )`;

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
  { weight: 1, arbitrary: id.map((least) => sql`id >= ${least} AND ok`) },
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
}, { requiredKeys: ["sortby"], noNullPrototype: true });

const call = (method, ...args) =>
  all({
    method: constant(method),
    args: fc.tuple(...args),
    triggers: fc.boolean(),
  });

const { step } = fc.letrec((tie) => ({
  step: oneof(
    { maxDepth: 3 },
    { weight: 4, arbitrary: call("insert", data) },
    call(
      "insertMany",
      oneof(...RISKS.map((risk) => array(withRisk(risk), { maxLength: 4 }))),
    ),
    call("upsert", fc.tuple(data, id).map(([row, id]) => ({ ...row, id }))),
    call("upsert", withRisk(all({ name })), constant({ on: ["name"] })),
    { weight: 2, arbitrary: call("update", data, filter) },
    call("delete", filter),
    { weight: 2, arbitrary: call("read", filter, readOptions) },
    call("stream", filter, readOptions),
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

const audit = async (conn, result) => {
  await conn.getModel("audit").insert({ n: result ?? 0 });
  if (result === 5) throw new Error("Refused by the trigger");
};
const TRIGGERS = {
  beforeInsert: (_, row, options) => [row, options, row.small !== -1],
  afterInsert: audit,
  afterUpdate: audit,
  afterDelete: audit,
};

async function perform(model, { method, args }, withId) {
  if (method === "finds") {
    return await Promise.all(args[0].map((id) => model.find(id)));
  }
  if (method === "stream") return await collect(model.stream(...args));
  const [first, ...rest] = args;
  if (method === "insertMany") return await model.insertMany(first.map(withId));
  const isNew = method === "insert" || method === "upsert";
  return await model[method](isNew ? withId(first) : first, ...rest);
}

/** Runs `steps` on empty tables, and gives each outcome and then the rows. */
export async function run(conn, steps) {
  await conn.execute("DELETE FROM item; DELETE FROM audit");
  const models = [{}, { triggers: TRIGGERS }].map((it) =>
    conn.getModel("item", it)
  );
  const outcomes = [];
  // Automatic ids may differ, so rows get theirs here.
  let lastId = 0;
  const withId = (row) => {
    lastId = Math.max(lastId, row.id ?? lastId + 1);
    return { id: lastId, ...row };
  };
  const block = async (steps, catches) => {
    for (const step of steps) {
      try {
        outcomes.push(
          await (step.method
            ? perform(models[Number(step.triggers)], step, withId)
            : conn.transaction(async () => {
              await block(step.steps, step.catches);
              if (step.throws) throw new Error("Thrown by the callback");
            }, { readOnly: step.readOnly })),
        );
      } catch (error) {
        outcomes.push({
          failed: error instanceof DatabaseError ? error.kind : `${error}`,
        });
        if (!catches) throw error;
      }
    }
  };
  await block(steps, true);
  return {
    outcomes,
    items: await models[0].read({}, { sortby: "id" }),
    audit: await conn.getModel("audit").read({}, { sortby: "n" }),
  };
}
