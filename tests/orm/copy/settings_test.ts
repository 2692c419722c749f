// A copy has a session of its own, which must honour a connection's settings.
import { assertEquals } from "@std/assert";
import { join } from "node:path";
import { getConnection } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import { assertKind } from "../../support/databases.ts";
import { inTempFolder, test } from "../../support/harness.ts";
import { noServers, withServers } from "../../support/servers.ts";
import { column, withBoth } from "./fixtures.ts";

test(
  "[postgres] a copy finds the writable host, and asks a function for the password",
  () =>
    withServers(2, (readOnly, writable) =>
      inTempFolder(async (folder) => {
        for (const server of [readOnly, writable]) {
          await server.initialize(["fsync = off"]);
          server.addFile(
            "pg_hba.conf",
            "host all app 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n",
          );
          await server.start();
          await using admin = getConnection(server.url);
          await admin.execute(`CREATE ROLE app LOGIN PASSWORD 'secret';
            GRANT ALL ON SCHEMA public TO app;
            ALTER ROLE app SET default_transaction_read_only = ${
            server === readOnly
          }`);
        }
        await using file = getConnection({ filename: join(folder, "a.db") });
        await file.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (1)");
        const copy = (password) =>
          copyDatabase(file.config, {
            host: "127.0.0.1,127.0.0.1",
            port: [readOnly, writable].map(({ url }) => new URL(url).port)
              .join(),
            target_session_attrs: "read-write",
            user: "app",
            database: "postgres",
            password,
          });
        await assertKind(
          () => copy("wrong"),
          "connection",
          `${new URL(writable.url).host}: password`,
        );
        await copy(() => Promise.resolve("secret"));
        await using conn = getConnection(writable.url);
        assertEquals(await conn.select("SELECT n FROM t"), [{ n: 1 }]);
      })),
  { skip: noServers },
);

withBoth("limits on a query's time do not end it", async ({ lite, pg }) => {
  await lite.conn.execute("CREATE TABLE t (n int); INSERT INTO t VALUES (1)");
  await pg.conn.execute(
    "CREATE TABLE t (n int, slow text DEFAULT pg_sleep(1.2))",
  );
  await copyDatabase(
    lite.url,
    `${pg.url}&statement_timeout=1s&query_timeout=1s`,
  );
  assertEquals(await column(pg, "SELECT n FROM t"), [1]);
});
