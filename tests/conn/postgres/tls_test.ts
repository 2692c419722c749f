import {
  assertEquals,
  assertStrictEquals,
  assertStringIncludes,
} from "@std/assert";
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { getConnection } from "../../../mod.ts";
import { copyDatabase } from "../../../orm/copy/mod.ts";
import { assertKind } from "../../support/databases.ts";
import { skipping } from "../../support/engines.ts";
import { inTempFolder, test } from "../../support/harness.ts";
import { runProgram } from "../../support/programs.ts";
import { noServers, withServers } from "../../support/servers.ts";
import { untilAsleep } from "../../support/waiting.ts";

const skip = noServers ||
  skipping(
    "openssl",
    spawnSync("openssl", ["version"]).status !== 0 && "openssl is not on PATH",
  );

/** Makes `name.crt` and `name.key`: a CA, or with `extensions` one that "ca" signs. */
function certify(cwd, name, extensions) {
  const openssl = (line) =>
    execFileSync("openssl", line.split(" "), { cwd, stdio: "pipe" });
  const request =
    `req -newkey rsa:2048 -nodes -subj /CN=${name} -keyout ${name}.key`;
  if (!extensions) return openssl(`${request} -x509 -days 2 -out ${name}.crt`);
  writeFileSync(join(cwd, "extensions"), extensions);
  openssl(`${request} -out request`);
  openssl(
    `x509 -req -in request -CA ca.crt -CAkey ca.key -CAcreateserial -days 2 -extfile extensions -out ${name}.crt`,
  );
}

/** Runs `fn` with a server whose certificate, from a private CA, is for `subject`. */
function withTls(subject, fn) {
  return inTempFolder((folder) =>
    withServers(1, async (server) => {
      const path = (name) => join(folder, name);
      const read = (name) => readFileSync(path(name), "utf8");
      certify(folder, "ca");
      certify(folder, "server", `subjectAltName=${subject}`);
      await server.initialize([
        "fsync = off",
        "ssl = on",
        "ssl_ca_file = 'ca.crt'",
      ]);
      for (const name of ["ca.crt", "server.crt", "server.key"]) {
        server.addFile(name, read(name));
      }
      await server.start();
      const url = (parameters) =>
        `${server.url}?${new URLSearchParams(parameters)}`;
      await fn({ folder, path, read, url });
    })
  );
}

/** What the server knows of a session that is opened with `config`. */
async function session(config) {
  await using conn = getConnection(config);
  const row = await conn.selectOne(
    "SELECT ssl, client_dn FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
  );
  assertStrictEquals(getConnection(config), conn);
  return row.client_dn ?? row.ssl;
}

/**
 * Asserts that `config`, whose `sslmode` would make `pg` print a warning, is refused
 * with a message that has `includes`, and without that warning. It comes once in a
 * process, so this runs in one of its own.
 */
async function assertQuietlyRefused(config, includes) {
  const { stdout, stderr } = await runProgram(`
    const conn = getConnection(${JSON.stringify(config)});
    const { kind, message } = await conn.select("SELECT 1").catch((it) => it);
    await conn.close();
    console.log(JSON.stringify({ kind, message }));`);
  const { kind, message } = JSON.parse(stdout);
  assertEquals(kind, "connection", message);
  assertStringIncludes(message, includes);
  assertEquals(stderr, "");
}

test(
  "[postgres] TLS checks the server against a private CA",
  () =>
    withTls("IP:127.0.0.1", async ({ folder, path, read, url }) => {
      certify(folder, "stranger");
      certify(folder, "client", "extendedKeyUsage=clientAuth");
      const [ca, sslrootcert, sslmode] = [
        read("ca.crt"),
        path("ca.crt"),
        "verify-full",
      ];
      const connectionString = url({});
      const client = {
        sslcert: path("client.crt"),
        sslkey: path("client.key"),
      };
      const accepted = [
        [connectionString, false],
        [url({ sslmode: "disable" }), false],
        [url({ sslmode: "no-verify" }), true],
        [url({ sslmode, sslrootcert }), true],
        [{ connectionString, sslmode, sslrootcert }, true],
        [url({ ssl: "require", sslrootcert }), true],
        [{ connectionString, ssl: { ca } }, true],
        [{ connectionString: url({ sslmode }), ssl: { ca } }, true],
        [url({ sslmode, sslrootcert, ...client }), "/CN=client"],
        [{
          connectionString,
          ssl: { ca, cert: read("client.crt"), key: read("client.key") },
        }, "/CN=client"],
      ];
      for (const [config, expected] of accepted) {
        assertEquals(await session(config), expected);
      }
      const refused = [
        url({ sslmode }),
        url({ sslmode, sslrootcert: path("stranger.crt") }),
        { connectionString, sslmode },
        { connectionString, ssl: true },
        url({ ssl: "require" }),
        {
          connectionString: url({ sslmode }),
          ssl: { rejectUnauthorized: false },
        },
      ];
      for (const config of refused) {
        await assertKind(
          () => session(config),
          "connection",
          "certificate",
        );
      }
      await assertQuietlyRefused(url({ sslmode: "require" }), "certificate");
      await assertKind(
        () => session(url({ sslrootcert: path("gone.crt") })),
        "connection",
        "gone.crt",
      );

      await using conn = getConnection(url({ sslmode, sslrootcert }));
      await conn.select("SELECT 1");
      const controller = new AbortController();
      const { signal } = controller;
      const running = conn.select("SELECT pg_sleep(600)", [], { signal });
      await untilAsleep(conn).finally(() => controller.abort());
      await assertKind(() => running, "cancelled");
    }),
  { skip },
);

test(
  "[postgres] TLS refuses the certificate of another host",
  () =>
    withTls("DNS:db.invalid", async ({ path, url }) => {
      const sslrootcert = path("ca.crt");
      await assertKind(
        () => session(url({ sslmode: "verify-full", sslrootcert })),
        "connection",
        "127.0.0.1",
      );
      await assertQuietlyRefused(
        url({ sslmode: "verify-ca", sslrootcert }),
        "127.0.0.1",
      );
      const asLibpq = {
        uselibpqcompat: "true",
        sslmode: "verify-ca",
        sslrootcert,
      };
      assertEquals(await session(url(asLibpq)), true);
    }),
  { skip },
);

test(
  "[postgres] sslmode never falls back to plain text",
  () =>
    withServers(1, async (server) => {
      await server.initialize();
      await server.start();
      const config = (sslmode) => ({ connectionString: server.url, sslmode });
      await assertKind(
        () => session(config("verify-full")),
        "connection",
        "SSL",
      );
      await assertQuietlyRefused(config("prefer"), "SSL");
    }),
  { skip: noServers },
);

test(
  "[postgres] a copy runs over TLS, and checks the server too",
  () =>
    withTls("IP:127.0.0.1", async ({ path, url }) => {
      const trusted = url({
        sslmode: "verify-full",
        sslrootcert: path("ca.crt"),
      });
      await using conn = getConnection(trusted);
      await conn.execute(
        "CREATE TABLE t AS SELECT generate_series(1, 200000) AS n",
      );
      const file = `sqlite:${path("copy.db")}`;
      const doubtful = () =>
        copyDatabase(url({ sslmode: "verify-full" }), file);
      await assertKind(doubtful, "connection");
      await copyDatabase(trusted, file);
      await conn.execute("DROP TABLE t");
      assertEquals((await copyDatabase(file, trusted)).tables[0].rows, 200_000);
    }),
  { skip },
);
