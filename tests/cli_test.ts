import {
  assertEquals,
  assertFalse,
  assertMatch,
  assertNotMatch,
  assertStringIncludes,
} from "@std/assert";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  mortise,
  NO_TRANSACTION,
  withFolder,
  write,
} from "./orm/migrate/fixtures.ts";
import { inTempFolder, test } from "./support/harness.ts";

/** Asserts the exit code, and that a failure shows no stack. Gives the result. */
async function exits(code, args, options) {
  const result = await mortise(args, options);
  assertEquals(result.code, code, `${args}: ${result.stderr}`);
  assertNotMatch(result.stderr, /^\s+at /m);
  return result;
}

test("mortise prints its help and the package's version", async () => {
  const config = readFileSync(new URL("../deno.json", import.meta.url), "utf8");
  assertEquals(
    (await exits(0, ["--version"])).stdout,
    `${JSON.parse(config).version}\n`,
  );
  assertMatch((await exits(0, ["migrate", "-h"])).stdout, /^Usage: mortise/);
});

test("mortise explains wrong arguments without showing a password", async () => {
  const url = "postgres://ada:hunter2@127.0.0.1:1/shop";
  const mistakes = [
    [[], "Name a command"],
    [["migrat"], 'Unknown command "migrat"'],
    [[url], "Unknown command."],
    [["migrate"], "pass --database, or set DATABASE_URL"],
    [["migrate", url], "takes no argument."],
    [["migrate", `--databse=${url}`], 'Unknown option "--databse"'],
    [["migrate", "--database", "--dir", "x"], "--database needs a value"],
    [["migrate", "--check"], '"migrate" does not take --check'],
    [["types", "--check"], "--check needs --out"],
    [["new"], "needs a name"],
    [["baseline", url], "takes one number"],
    [["baseline", "1", "2"], "takes one number"],
  ];
  await Promise.all(mistakes.map(async ([args, message]) => {
    const { stdout, stderr } = await exits(2, args);
    assertStringIncludes(stderr, message);
    assertNotMatch(stdout + stderr, /hunter2/);
  }));
});

withFolder(
  "mortise reports a bad address without its password",
  async (_, cwd, db) => {
    write(cwd, { "migrations/1_a.sql": "" });
    const url = Object.assign(new URL(db.url), { password: "hunter2" });
    url.pathname = "no_such_database";
    const urls = [
      url.href,
      url.href.replace("hunter2", "hunter2/#"),
      url.href.replace(/^\w+/, "mysql"),
    ];
    await Promise.all(urls.map(async (it) => {
      const { stdout, stderr } = await exits(1, ["migrate", "--database", it], {
        cwd,
      });
      assertMatch(stderr, /^Cannot (?:connect|read)/);
      assertNotMatch(stdout + stderr, /hunter2/);
    }));
  },
  { only: "postgres" },
);

test("mortise new numbers a file like the last one", () =>
  inTempFolder(async (cwd) => {
    const create = async (...args) =>
      (await exits(0, ["new", ...args], { cwd })).stdout;
    assertEquals(
      await create("Add users"),
      `Created ${join("migrations", "0001_Add_users.sql")}\n`,
    );
    await create("../größe.sql");
    assertEquals(
      readdirSync(join(cwd, "migrations")).sort().map((it) => it.normalize()),
      ["0001_Add_users.sql", "0002_größe.sql"],
    );
    write(cwd, { "a/9_x.postgres.sql": "", "b/20200101000000_x.sql": "" });
    assertMatch(await create("y", "--dir", "a"), /\b10_y\.sql/);
    assertMatch(await create("y", "--dir", "b"), /\b20(?!20)\d{12}_y\.sql/);
    assertMatch(await create("z.postgres.sql"), /0003_z\.postgres\.sql/);
    assertMatch(await create("z.SQLite"), /0004_z\.sqlite\.sql/);
    await exits(1, ["new", "..."], { cwd });
  }));

withFolder(
  "mortise migrate and status print a line for each file",
  async (conn, cwd, db) => {
    const options = { cwd, env: { DATABASE_URL: db.url } };
    const status = async (code) => await exits(code, ["status"], options);
    await conn.execute("CREATE TABLE t (n int)");
    write(cwd, {
      "migrations/1_a.sql": "SELECT 1",
      "migrations/2_b.sql": "\nSELEC 1",
    });
    assertMatch(
      (await status(0)).stdout,
      /^pending +1_a.sql\npending +2_b.sql\n$/,
    );
    assertEquals(await conn.getTableNames(), ["t"]);

    const failed = await exits(1, ["migrate"], options);
    assertMatch(failed.stdout, /^Applied 1_a.sql in \d+ ms\n$/);
    assertMatch(
      failed.stderr,
      /^Cannot apply 2_b.sql, line 2: .*syntax error/m,
    );
    write(cwd, { "migrations/2_b.sql": "SELECT 2" });
    await exits(0, ["migrate"], options);
    assertEquals(
      (await exits(0, ["migrate"], options)).stdout,
      "Nothing to apply\n",
    );
    assertMatch(
      (await status(0)).stdout,
      /^applied +1_a.sql +20\d\d-\d\d-\d\dT[\d:]{8}Z\napplied/,
    );

    write(cwd, { "migrations/3_c.sql": `${NO_TRANSACTION}SELEC 3` });
    await exits(1, ["migrate"], options);
    write(cwd, { "other/0_z.sql": "", "other/1_a.sql": "SELECT 0" });
    const { stdout, stderr } = await exits(
      1,
      ["status", "--dir=other"],
      options,
    );
    assertEquals(stdout.match(/^.{12}/gm).map((it) => it.trim()), [
      "out of order",
      "edited",
      "missing",
      "unfinished",
    ]);
    assertStringIncludes(stderr, "3_c.sql was interrupted");
  },
);

withFolder(
  "mortise types writes a file and checks it",
  async (conn, cwd, db) => {
    const types = (code, ...args) =>
      exits(code, ["types", "--database", db.url, ...args], { cwd });
    const out = ["--out", "src/tables.ts"];
    const read = () => readFileSync(join(cwd, out[1]), "utf8");
    await conn.execute("CREATE TABLE t (n integer)");
    assertStringIncludes(
      (await types(1, ...out, "--check")).stderr,
      "does not exist",
    );
    await types(0, ...out);
    assertEquals((await types(0)).stdout, read());
    write(cwd, { [out[1]]: `\ufeff${read().replaceAll("\n", "\r\n")}` });
    await types(0, ...out, "--check");

    await conn.execute("ALTER TABLE t ADD added text");
    assertStringIncludes(
      (await types(1, ...out, "--check")).stderr,
      "is stale",
    );
    assertNotMatch(read(), /added/);
    await types(0, ...out, "--bigint");
    assertMatch(
      read(),
      /n: number \| bigint \| null;\n +added: string \| null/,
    );

    write(cwd, { [out[1]]: "// Mine" });
    assertStringIncludes((await types(1, ...out)).stderr, "Cannot overwrite");
    assertEquals(read(), "// Mine");
    write(cwd, { [out[1]]: "SQLite format 3\0" });
    assertStringIncludes((await types(1, ...out)).stderr, "Cannot overwrite");
    assertStringIncludes(
      (await types(1, "--schema", "nope")).stderr,
      "has no tables",
    );
  },
);

test("[sqlite] mortise creates a database only to migrate it", () =>
  inTempFolder(async (cwd) => {
    const options = { cwd, env: { DATABASE_URL: "sqlite:shop.db" } };
    assertStringIncludes(
      (await exits(1, ["migrate"], options)).stderr,
      '"migrations": it does not exist',
    );
    write(cwd, { "migrations/1_a.sql": "CREATE TABLE t (n int)" });
    for (const args of [["baseline", "1"], ["types"]]) {
      assertStringIncludes(
        (await exits(1, args, options)).stderr,
        args[0] === "types" ? "the file does not exist" : "does not exist",
      );
    }
    const { stdout } = await exits(0, ["status"], options);
    assertMatch(stdout, /^pending +1_a.sql\n$/);
    assertFalse(existsSync(join(cwd, "shop.db")));
    await exits(0, ["migrate"], options);
    const bytes = readFileSync(join(cwd, "shop.db"));
    for (const command of ["status", "types"]) {
      await exits(0, [command], options);
    }
    assertEquals(readFileSync(join(cwd, "shop.db")), bytes);
  }));
