// The fast path to the server gives what `pg`'s own parser and serializer give.
import { assert, assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import { Socket } from "node:net";
import * as fc from "npm:fast-check@4.3.0";
import pg from "pg";
import { parserFor } from "../../../conn/postgres/decode.ts";
import { rowReader } from "../../../conn/postgres/row_reader.ts";
import { toIsoText } from "../../../conn/values/time.ts";
import { assertKind, onEveryDatabase } from "../../support/databases.ts";
import { test } from "../../support/harness.ts";
import { size } from "../../support/stress.ts";

const postgres = { only: "postgres" };
const seed = 7;

/** Counts the rows that `pg` parses itself. */
function countingClient({ isOtherVersion }) {
  return class Client extends pg.Client {
    static rows = 0;

    constructor(config) {
      super(config);
      const { connection, connection: { connect } } = this;
      connection.on("dataRow", () => Client.rows++);
      if (!isOtherVersion) return;
      // As a version would that reaches its parser by another way.
      connection.connect = (...args) => {
        delete connection.attachListeners;
        connect.apply(connection, args);
      };
    }
  };
}

/** A socket that hands over what it reads in pieces of these sizes, in turn. */
function inPieces(sizes) {
  return () => {
    const socket = new Socket();
    const emit = socket.emit.bind(socket);
    let turn = 0;
    socket.emit = (event, chunk, ...rest) => {
      if (event !== "data") return emit(event, chunk, ...rest);
      for (let at = 0; at < chunk.length;) {
        emit(event, chunk.subarray(at, at += sizes[turn++ % sizes.length]));
      }
      return true;
    };
    return socket;
  };
}

/** Shows the digits that a Date remembers, too. */
const exact = (value) => value instanceof Date ? toIsoText(value) : value;

const text = fc.oneof(
  fc.string({ unit: "grapheme" }),
  fc.string({ minLength: 60, maxLength: 70 }),
  fc.constantFrom("", "\ufeffa", "é".repeat(64), "😀".repeat(20_000)),
).filter((it) => !it.includes("\0"));
const timestamp = fc.oneof(
  fc.tuple(
    fc.date({
      min: new Date("0001-01-02"),
      max: new Date("9999-12-30"),
      noInvalidDate: true,
    }),
    fc.constantFrom("", "5", "04", "999"),
  ).map(([date, more]) => date.toISOString().replace("Z", `${more}Z`)),
  fc.constantFrom(
    "infinity",
    "0044-03-15 12:00:00 BC",
    "12345-01-01 00:00:00",
    "2000-02-29 23:59:59",
    "1900-03-01 00:00:00.1",
  ),
);
const VALUES = {
  int4: fc.integer(),
  int8: fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.maxSafeInteger()),
  float8: fc.double(),
  numeric: fc.integer().map((it) => `${it}.50`),
  bool: fc.boolean(),
  text,
  bytea: fc.uint8Array(),
  timestamp,
  timestamptz: timestamp,
  jsonb: fc.record({ a: text, b: fc.integer() }, { noNullPrototype: true }),
  "int4[]": fc.array(fc.integer()),
};
const types = Object.keys(VALUES);
const ECHO = `SELECT ${
  types.map((type, i) => `$${i + 1}::${type} AS "é ${type}"`)
} FROM generate_series(1, 3)`;

for (const zone of ["UTC", "America/Sao_Paulo", "Asia/Kathmandu"]) {
  onEveryDatabase(
    `values go and come back as they do through pg, in ${zone}`,
    async (_, db) => {
      const [Fast, Plain] = [false, true]
        .map((isOtherVersion) => countingClient({ isOtherVersion }));
      const options = `-c TimeZone=${zone}`;
      const [fast, cut, plain] = [
        { Client: Fast },
        { stream: inPieces([1, 2, 3, 4, 5, 6, 7, 50, 3000]) },
        { Client: Plain },
      ].map((it) => db.open({}, { ...it, options, max: 1 }));
      const echo = async (conn, values) =>
        (await conn.select(ECHO, values))
          .map((row) => Object.entries(row).map(([k, v]) => [k, exact(v)]));
      // The first run looks up the array type.
      for (const conn of [fast, plain]) await echo(conn, types.map(() => null));
      Fast.rows = Plain.rows = 0;
      const numRuns = size(100, 3000);
      await fc.assert(
        fc.asyncProperty(
          fc.tuple(...types.map((it) => fc.option(VALUES[it]))),
          async (values) => {
            const expected = await echo(plain, values);
            assertEquals(await echo(fast, values), expected);
            assertEquals(await echo(cut, values), expected);
          },
        ),
        { seed, numRuns },
      );
      assertEquals([Fast.rows, Plain.rows], [0, 3 * numRuns]);
    },
    postgres,
  );
}

test("a timestamp's bytes are read as its text is", () => {
  const parse = parserFor(1184, false, undefined);
  const read = rowReader([parse]);
  const ending = fc.tuple(
    fc.constantFrom("", ".5", ".25", ".001", ".0001", ".12305", ".999999"),
    fc.constantFrom("", "+00", "-03", "+14", "+05:45", "-03:06:28"),
    fc.constantFrom("", "", "", " BC"),
  );
  const day = fc.date({
    min: new Date("0001-01-01"),
    max: new Date("9999-12-31"),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(day, ending, (date, ending) => {
      const given = date.toISOString().slice(0, 19).replace("T", " ") +
        ending.join("");
      const row = Buffer.from(`\0\x01\0\0\0\0${given}`);
      row.writeInt32BE(given.length, 2);
      assertEquals(exact(read(row, 0, row.length)[0]), exact(parse(given)));
    }),
    { seed, numRuns: size(3000, 300_000) },
  );
});

for (const isOtherVersion of [false, true]) {
  const path = isOtherVersion ? "a pg that differs" : "the fast path";
  onEveryDatabase(`counts, errors and BEGIN work on ${path}`, async (_, db) => {
    const Client = countingClient({ isOtherVersion });
    const conn = db.open({}, { Client, max: 2 });
    await conn.execute(`CREATE TABLE t (id ${db.key}, x int UNIQUE)`);
    const model = conn.getModel("t");
    const xs = Array.from({ length: 120 }, (_, x) => x);
    await Promise.all(xs.map((x) => model.insert({ x })));
    assertEquals(await model.update({ x: null }, { x: xs.slice(1) }), 119);
    await assertKind(() =>
      conn.transaction(async () => {
        await model.insert({ x: 1 });
        await model.insert({ x: 0 });
      }), "unique");
    assertEquals(await model.count({ x: 1 }), 0);
    assertEquals(await conn.select("SELECT FROM t LIMIT $1", [2]), [{}, {}]);
    assertEquals(Client.rows > xs.length, isOtherVersion);
  }, postgres);
}

onEveryDatabase("both paths can run one prepared statement", async (_, db) => {
  // Both connections have the same session, and pg reads the rows of the second.
  const [own, drivers] = [{}, { types: "driver" }]
    .map((options) => db.open(options, { max: 1 }));
  const next = async (conn, name) =>
    (await conn.select(`SELECT $1::int8 + 1 AS ${name}`, [1]))[0][name];
  for (let i = 0; i < 3; i++) {
    assertEquals([await next(own, "a"), await next(drivers, "a")], [2, "2"]);
    assertEquals([await next(drivers, "b"), await next(own, "b")], ["2", 2]);
  }
  assertEquals(db.warnings, []);
}, postgres);

onEveryDatabase("BEGIN travels with the first statement", async (_, db) => {
  const writes = [];
  const stream = () => {
    const socket = new Socket();
    const { write } = socket;
    return Object.defineProperty(socket, "write", {
      get: () => (bytes, ...rest) => {
        writes.push(`${Buffer.from(bytes)}`);
        return write.call(socket, bytes, ...rest);
      },
      set() {},
    });
  };
  const conn = db.open({}, { stream, max: 1 });
  const select = () => conn.select("SELECT $1::int", [1]);
  for (let i = 0; i < 2; i++) await select();
  writes.length = 0;
  await conn.transaction(() => {});
  assertEquals(writes, []);
  await conn.transaction(select);
  assertEquals(writes.length, 2);
  assert(writes[0].includes("BEGIN") && writes[1].includes("COMMIT"));
}, postgres);

onEveryDatabase("a row that cannot be read fails one call", async (conn) => {
  const { toString } = Buffer.prototype;
  const repeat = (n) => conn.select("SELECT repeat('x', $1) AS x", [n]);
  await repeat(1);
  Buffer.prototype.toString = function (encoding, start, end) {
    if (end - start > 1e5) throw new Error("Invalid string length");
    return toString.call(this, encoding, start, end);
  };
  try {
    await assertKind(() => repeat(2e5), "other", "512 MiB");
  } finally {
    Buffer.prototype.toString = toString;
  }
  assertEquals(await repeat(2), [{ x: "xx" }]);
}, postgres);

onEveryDatabase("a tracer may pass on a copy of each query", async (_, db) => {
  const seen = [];
  class Client extends pg.Client {
    query(given, ...rest) {
      seen.push(given.text);
      return super.query(
        { ...given, text: `${given.text} /* traced */` },
        ...rest,
      );
    }
  }
  const conn = db.open({}, { Client });
  const read = () => conn.selectOne("SELECT $1::int AS n", [7]);
  assertEquals([await read(), await conn.transaction(read)], [{ n: 7 }, {
    n: 7,
  }]);
  assert(seen.includes("SELECT $1::int AS n"));
}, postgres);
