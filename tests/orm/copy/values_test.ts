// Which values go over as what, and which are refused.
import { assertEquals, assertRejects } from "@std/assert";
import { DatabaseError, getConnection } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import {
  assertNoFile,
  assertNothingIn,
  assertProblems,
  column,
  rows,
  upTo,
  withBoth,
} from "./fixtures.ts";

const UUID = "0f8fad5b-d9cb-469f-a165-70867728950e";
const AT = "2024-03-01 10:00:00.123";

/** For each type of the target: SQL for what SQLite holds, and PostgreSQL's text. */
const SPELLINGS = [
  ["boolean", "1", "true"],
  ["boolean", "'t'", "true"],
  ["boolean", "'False'", "false"],
  ["timestamp", `'${AT}000'`, AT],
  ["timestamp", `'${AT}0000'`, AT],
  ["timestamp", "'2024-03-01T10:00:00.123Z'", AT],
  ["timestamp", "'2024-03-01 12:00:00.123 +02:00'", AT],
  ["timestamp", "'2024-03-01 11:00:00.123 +0100 CET m=+0.5'", AT],
  ["timestamp", "'2024-02-29'", "2024-02-29 00:00:00"],
  ["timestamp", "1709287200123", AT],
  ["timestamp", "1709287200.123", AT],
  ["timestamp", `julianday('${AT}')`, AT],
  ["timestamptz", "'2024-03-01 05:00:00.123-05:00'", `${AT}+00`],
  ["date", "'2024-03-01 00:00:00.000'", "2024-03-01"],
  ["date", "1709251200000", "2024-03-01"],
  ["time", "'2000-01-01 10:30:00'", "10:30:00"],
  ["time", "'10:30:00.500000'", "10:30:00.5"],
  ["interval", "90000000001", "25:00:00.000001"],
  ["interval", "'-1.02:00:00.5000000'", "-1 days -02:00:00.5"],
  ["interval", "'1970-01-03 01:00:00.000000'", "2 days 01:00:00"],
  ["interval", "'P1Y2M3DT4H'", "1 year 2 mons 3 days 04:00:00"],
  ["uuid", `'${UUID.replaceAll("-", "")}'`, UUID],
  ["uuid", `'${UUID.toUpperCase()}'`, UUID],
  ["uuid", `x'${UUID.replaceAll("-", "")}'`, UUID],
  ["numeric(30,20)", "'1.00000000000000000010'", "1.00000000000000000010"],
  ["numeric", "1e-7", "0.0000001"],
  ["numeric(5,2)", "3", "3.00"],
  ["integer", "'12'", "12"],
  ["integer", "12.0", "12"],
  ["real", "0.1", "0.1"],
  ["real", "0.10000000149011612", "0.1"],
  ["double precision", "1e20", "1e+20"],
  ["double precision", "-9e999", "-Infinity"],
  ["char(3)", "'a'", "a"],
  ["varchar(2)", "'😀😀'", "😀😀"],
  ["text", "12", "12"],
  ["text", "x'c3a9'", "é"],
  ["bytea", "'a' || char(0)", "\\x6100"],
  ["jsonb", `'{"b":1.50, "a":"\\u00e9"}'`, '{"a": "é", "b": 1.50}'],
  ["jsonb", "5", "5"],
  ["int8[]", "'[9007199254740993, null]'", "{9007199254740993,NULL}"],
  ["text[]", `'{a,"b c"}'`, '{a,"b c"}'],
];

withBoth("the spellings of other frameworks are read", async (it) => {
  const names = SPELLINGS.map((_, i) => `c${i}`);
  await it.lite.conn.execute(`CREATE TABLE t (${names});
    INSERT INTO t VALUES (${SPELLINGS.map(([, stored]) => stored)})`);
  await it.pg.conn
    .execute(
      `CREATE TABLE t (${SPELLINGS.map(([type], i) => `c${i} ${type}`)})`,
    );
  const { notes } = await it.there();
  const [texts] = await rows(
    it.pg,
    `SELECT ${names.map((name) => `${name}::text`)} FROM t`,
  );
  assertEquals(
    SPELLINGS.map(([type, stored], i) => [type, stored, texts[i]]),
    SPELLINGS,
  );
  assertEquals(notes.map((note) => note.replace(/.* read as /, "")), [
    "milliseconds since 1970",
    "seconds since 1970",
    "Julian days",
    "milliseconds since 1970",
  ]);
});

withBoth(
  "timestampFormat or Prisma's history says what a number counts",
  async (it) => {
    await it.lite.conn.execute(
      "CREATE TABLE t (at datetime); INSERT INTO t VALUES (86400000)",
    );
    const copied = async (url) => {
      await copyDatabase(url, it.pg.url);
      const [at] = await column(it.pg, "DELETE FROM t RETURNING at::text");
      return at;
    };
    assertEquals(await copied(it.lite.url), "1972-09-27 00:00:00");
    const inMs = `${it.lite.url}&timestampFormat=unix_ms`;
    assertEquals(await copied(inMs), "1970-01-02 00:00:00");
    await it.lite.conn.execute("CREATE TABLE _prisma_migrations (id text)");
    assertEquals(await copied(it.lite.url), "1970-01-02 00:00:00");

    await it.pg.conn.execute(`INSERT INTO t VALUES ('${AT}')`);
    const stored = { unix_ms: 1709287200123, iso: "2024-03-01T10:00:00.123Z" };
    for (const [format, value] of Object.entries(stored)) {
      const file = it.another(format);
      await copyDatabase(it.pg.url, `${file.url}&timestampFormat=${format}`);
      assertEquals(await column(file, "SELECT +at FROM t"), [value]);
    }
  },
);

/** The type of the target, SQL for what SQLite holds, and why it is refused. */
const MISFITS = [
  ["integer", "'abc'", '"abc" is no integer'],
  ["integer", "'007'", '"007" is no integer'],
  ["integer", "1.5", "1.5 is no integer"],
  ["integer", "2147483648", "2147483648 does not fit an integer of 32 bits"],
  ["real", "0.123456789012", "0.123456789012 does not fit a float of 4 bytes"],
  [
    "float8",
    "9007199254740993",
    "9007199254740993 has more digits than a float",
  ],
  ["numeric(4,2)", "1.005", "1.005 does not fit numeric(4,2)"],
  ["numeric(4,2)", "100", "100 does not fit numeric(4,2)"],
  ["boolean", "2", "2 is no boolean"],
  ["varchar(2)", "'ab '", '"ab " is longer than 2 characters'],
  [
    "text",
    "'a' || char(0) || 'b'",
    "x'610062' has a NUL, which PostgreSQL's text cannot",
  ],
  ["integer", "'1' || char(0)", "x'3100' is no integer"],
  ["text", "CAST(x'61ff' AS text)", '"a\ufffd" is not UTF-8'],
  [
    "timestamp",
    "'2023-02-29 00:00:00'",
    '"2023-02-29 00:00:00" is no timestamp or date',
  ],
  ["timestamp", "'now'", '"now" is no timestamp or date'],
  [
    "timestamp",
    `'${AT}4567'`,
    `"${AT}4567" is finer than the microseconds that PostgreSQL keeps`,
  ],
  ["date", `'${AT}'`, `"${AT}" is no date: it has a time`],
  ["uuid", "'x'", '"x" is no UUID'],
  ["jsonb", "'{'", '"{" is not JSON'],
  ["int[]", "'5'", "5 is no JSON array"],
  ["timestamp(0)", `'${AT}'`, `"${AT}" would become "2024-03-01 10:00:00"`],
  [
    "macaddr",
    "'08002B010203'",
    '"08002B010203" would become "08:00:2b:01:02:03"',
  ],
];

withBoth(
  "what does not fit or would change is named and counted",
  async (it) => {
    const create = (type) =>
      `CREATE TABLE t (id int PRIMARY KEY, ${MISFITS.map(type)});`;
    const inserts = MISFITS.map(([, stored], i) =>
      `INSERT INTO t (id, c${i}) VALUES (${i + 1}, ${stored}), (${
        i + 101
      }, ${stored});`
    );
    await it.lite.conn.execute(create((_, i) => `c${i}`) + inserts.join(""));
    await it.pg.conn.execute(create(([type], i) => `c${i} ${type}`));
    await assertProblems(
      it.there,
      MISFITS.map(([, , reason], i) =>
        `table "t", row (id = ${i + 1}), column "c${i}": ${reason} (and 1 more)`
      ),
    );
    assertEquals(await column(it.pg, "SELECT count(*) FROM t"), [0]);
  },
);

withBoth(
  "a misfit in the last table leaves nothing of the first",
  async (it) => {
    await it.lite.conn.execute(
      `CREATE TABLE a (n int); INSERT INTO a VALUES (1);
    CREATE TABLE b (code text PRIMARY KEY, n int); INSERT INTO b VALUES (NULL, 1);
    ${upTo(2500)} INSERT INTO b SELECT 'k' || i, 'x' FROM n`,
    );
    await assertProblems(it.there, [
      'table "b", row (code = NULL), column "code": NULL is not allowed',
      'table "b", row (code = "k1"), column "n": "x" is no integer (and 2,499 more)',
    ]);
    await assertNothingIn(it.pg);
  },
);

withBoth("what SQLite would change is named", async (it) => {
  await it.pg.conn.execute(
    `CREATE TABLE t (id int PRIMARY KEY, a float8, b timestamp,
      c int[], d numeric, e text);
    INSERT INTO t (id, a, b, c) VALUES (1, 'NaN', 'infinity', '[0:0]={1}');
    INSERT INTO t (id, d, e) VALUES (2, 0.12345678901234567890123, '007')`,
  );
  const problems = [
    'table "t", row (id = 1), column "a": "NaN" would be NULL on SQLite',
    `table "t", row (id = 1), column "b": "infinity" is outside the years 1 to 9999, which SQLite's dates have`,
    'table "t", row (id = 1), column "c": "[0:0]={1}" does not start at index 1, as JSON must',
    'table "t", row (id = 2), column "d": "0.12345678901234567890123" would become "0.12345678901234568"',
  ];
  await assertProblems(it.back, problems);
  assertNoFile(it.lite);

  await it.pg.conn.execute("DELETE FROM t WHERE id = 1");
  await it.lite.conn.execute("CREATE TABLE t (id int, a, b, c, d text, e int)");
  await assertProblems(it.back, [
    'table "t", row (id = 2), column "e": "007" would become 7',
  ]);
});

/** Types, with the SQL of values that are easy to get wrong. */
const EXTREMES = {
  int8: [
    "9223372036854775807",
    "-9223372036854775808",
    "9007199254740993",
    "4294967296",
  ],
  float8: [
    "5e-324",
    "1.7976931348623157e308",
    "0.1",
    "1e21",
    "'-Infinity'",
    "1e15",
    "2e18",
  ],
  float4: ["0.1", "16777216", "3.4028235e38", "1e-45"],
  numeric: ["0.1", "-9223372036854775807", "1e30", "0.00000001"],
  text: [
    "''",
    "'\\N'",
    "E'a\\tb\\nc\\r\\\\.\\b'",
    "'\\.'",
    "'😀\ufffd'",
    "'\ufeffx'",
    "'007'",
  ],
  "char(3)": ["'a'"],
  bytea: ["''", "'\\x00ff5c0a'", "decode(repeat('ab', 300000), 'hex')"],
  boolean: ["true", "false"],
  timestamp: [
    "'0001-01-01'",
    "'9999-12-31 23:59:59.999999'",
    "'2024-02-29 10:00:00.5'",
  ],
  timestamptz: ["'1850-01-01 00:00:00.000001+05:45'"],
  date: ["'0001-01-01'", "'2024-12-31'"],
  time: ["'24:00:00'", "'00:00:00.00001'"],
  interval: ["'1 year -2 days +03:04:05.6'", "'0'"],
  uuid: [`'${UUID}'`],
  inet: ["'10.0.0.1/8'"],
  "bit(4)": ["B'0010'"],
  json: [`'{"b": 1,  "b": 12345678901234567890}'`, "'null'", `'"1"'`, "'1.5'"],
  jsonb: [`'{"__proto__": [1.10, "\\n"], "n": 1e400}'`, "'9007199254740993'"],
  "text[]": [`ARRAY['a"b', NULL, 'NULL', '', '\\', '{,}', '\ufffd']`, "'{}'"],
  "int8[]": ["'{{1,9007199254740993},{NULL,-1}}'"],
  "float8[]": ["'{Infinity,1e-7}'"],
  "boolean[]": ["'{t,f}'"],
  "bytea[]": ["ARRAY['\\x00ff'::bytea]"],
  "timestamptz[]": [`ARRAY['${AT}456+00'::timestamptz]`],
  "jsonb[]": [`ARRAY['{"a": [1]}', '2', '"s"']::jsonb[]`],
};

withBoth("extreme values of each type go there and back", async (it) => {
  const types = Object.keys(EXTREMES);
  const columns = types.map((type, i) => `c${i} ${type}`);
  const inserts = Object.values(EXTREMES).flatMap((values, i) =>
    values.map((value) => `INSERT INTO t (c${i}) VALUES (${value});`)
  );
  await it.pg.conn.execute(
    `CREATE TABLE t (id serial PRIMARY KEY, ${columns}); ${inserts.join("")}`,
  );
  await it.back();
  const alike = types.flatMap((type, i) =>
    /^(?:numeric|json|jsonb)$/.test(type) ? [] : `c${i}`
  );
  // A model reads on SQLite what it reads on PostgreSQL.
  const read = ({ conn }) =>
    conn.getModel("t").read({}, { sortby: "id", fields: alike });
  assertEquals(await read(it.lite), await read(it.pg));

  const whole = "SELECT t::text FROM t ORDER BY id";
  const before = await column(it.pg, whole);
  await it.pg.conn.execute("TRUNCATE t");
  await it.there();
  assertEquals(await column(it.pg, whole), before);
});

withBoth("seeded random numbers and times go there and back", async (it) => {
  await it.pg.conn.execute(`SELECT setseed(0.5);
    CREATE TABLE t AS SELECT ((random() - 0.5) * 2 ^ 63)::int8 AS id,
      (random() - 0.5) * 10 ^ (random() * 600 - 300) AS a,
      (random() * 10 ^ (random() * 60 - 30))::float4 AS b,
      round((random() * 1e6)::numeric, 6) AS c,
      to_timestamp((random() - 0.2) * 2e11) AS d, (random() * 1e4)::int / 8::float4 AS e
    FROM generate_series(1, 3000);
    ALTER TABLE t ALTER c TYPE numeric(13, 6)`);
  const whole = "SELECT t::text FROM t ORDER BY id";
  const before = await column(it.pg, whole);
  await it.back();
  await it.pg.conn.execute("TRUNCATE t");
  await it.there();
  assertEquals(await column(it.pg, whole), before);
});

withBoth("rowids of 64 bits are all read", async ({ lite, pg, there }) => {
  await lite.conn.execute(`CREATE TABLE t (id integer PRIMARY KEY);
    ${upTo(20)} INSERT INTO t SELECT 9223372036854775807 - i + 1 FROM n
      UNION ALL SELECT -9223372036854775807 + i - 2 FROM n`);
  await there();
  const query = "SELECT id FROM t ORDER BY 1";
  assertEquals(await column(pg, query), await column(lite, query));
});

withBoth("a file in UTF-16 is read, and its NUL noticed", async (it) => {
  await it.lite.conn.close();
  const config = { ...it.lite.conn.config, pragmas: { encoding: "UTF-16le" } };
  await using conn = getConnection(config);
  await conn.execute(`CREATE TABLE t (id integer PRIMARY KEY, a text);
    INSERT INTO t VALUES (1, 'é😀'), (2, 'a' || char(0))`);
  assertEquals(await column({ conn }, "PRAGMA encoding"), ["UTF-16le"]);
  await assertRejects(it.there, DatabaseError, 'row (id = 2), column "a"');
  await conn.execute("DELETE FROM t WHERE id = 2");
  await it.there();
  assertEquals(await column(it.pg, "SELECT a FROM t"), ["é😀"]);
});
