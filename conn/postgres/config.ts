import type { Database } from "../config.ts";
import { readAcquireTimeout } from "../gate.ts";
import { copyPlain, isPlainObject, type Row, wholeNumber } from "../plain.ts";
import { POSTGRES } from "./dialect.ts";
import { PostgresDriver } from "./driver.ts";

/**
 * A PostgreSQL database. Any other setting of `pg`'s pool is passed on to it,
 * and what is left out comes from the `PG*` variables.
 */
export interface PostgresConfig {
  /** May be left out when there is a `host`, `database` or `connectionString`. */
  dialect?: "postgres";
  /** A `postgres://` URL. What it says wins over the settings beside it. */
  connectionString?: string;
  /** A host name, an address, or the folder of a Unix socket. */
  host?: string;
  /** By default 5432. */
  port?: number | string;
  /** The name of the database. */
  database?: string;
  /** The role to log in as. */
  user?: string;
  /** The password, or a function that gives one for each new session. */
  password?: string | (() => string | Promise<string>);
  /** `true`, or the options of `tls.connect`, such as `{ ca }`. */
  ssl?: boolean | Record<string, unknown>;
  /** The most sessions to keep open. By default 10. */
  max?: number;
  /** How long an unused session stays open, in ms. By default 10000. */
  idleTimeoutMillis?: number;
  /** How long opening a session may take, in ms. By default 10000. */
  connectionTimeoutMillis?: number;
  /** How long to wait for a session to come free, in ms. By default 30000. */
  acquireTimeout?: number;
  /** `false` keeps no prepared statements on the server, as PgBouncer needs. */
  prepare?: boolean;
  /** Further settings of `pg`. */
  [setting: string]: unknown;
}

/** A checked {@linkcode PostgresConfig}. */
export interface PostgresSettings {
  /** For `pg.Pool`. */
  readonly pool: Row & { readonly max: number };
  readonly acquireTimeout: number;
  readonly prepare: boolean;
}

/** Settings that `pg` does not read from a URL, though they may stand in one. */
const URL_SETTINGS = ["max", "prepare", "acquireTimeout"];

/** Checks the settings of a PostgreSQL database. */
export function postgresDatabase(given: Row): Database {
  const { connectionString, ...beside } = copyPlain(given);
  const config = connectionString === undefined
    ? beside
    : { ...beside, ...readUrl(connectionString) };
  if (config.port !== undefined) config.port = wholeNumber(config.port, "port");
  const { acquireTimeout: _, prepare = true, ...pool } = config;
  if (!/^(?:true|false)$/.test(String(prepare))) {
    throw new TypeError('Cannot use the option "prepare": pass true or false');
  }
  const settings: PostgresSettings = {
    pool: {
      allowExitOnIdle: true,
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      ...pool,
      max: wholeNumber(pool.max ?? pool.poolSize ?? 10, "max", 1),
    },
    acquireTimeout: readAcquireTimeout(config),
    prepare: String(prepare) === "true",
  };
  const { user, host = "", port, database = "" } = config;
  return {
    dialect: POSTGRES,
    config: Object.freeze({ dialect: "postgres", ...withoutSecrets(config) }),
    identity: settings,
    label: `postgres://${user ? `${user}@` : ""}${host}${
      port ? `:${port}` : ""
    }/${database}`,
    names: ["postgres", "postgresql", database],
    acquireTimeout: settings.acquireTimeout,
    createDriver: (log) => new PostgresDriver(settings, log),
  };
}

/** Takes the address out of a URL, and leaves its other parameters to `pg`. */
function readUrl(text: unknown): Row {
  // A URL for a Unix socket may have a user and no host, which URL refuses.
  const source = String(text).replace(/@(?=\/|\?|$)/, "@no-host");
  const url = URL.canParse(source) ? new URL(source) : undefined;
  // An unescaped / or # in a password would move the rest of it into the path.
  if (
    !url || !/^postgres(?:ql)?:$/.test(url.protocol) ||
    url.pathname.includes("@") || url.hash ||
    (!url.username && !url.pathname && url.search.includes("@"))
  ) {
    throw new TypeError(
      "Cannot read the PostgreSQL URL. Write postgres://user:password@host:port/database, and percent-encode any / ? # or @ in the password",
    );
  }
  const host = url.hostname.replace(/^\[|\]$|^no-host$/g, "");
  const parts = Object.entries({
    host,
    port: url.port,
    user: url.username,
    password: url.password,
    database: url.pathname.slice(1),
  }).filter(([, part]) => part !== "");
  const config: Row = Object.fromEntries(
    parts.map(([name, part]) => [name, decode(part)]),
  );
  for (const name of URL_SETTINGS) {
    if (url.searchParams.has(name)) config[name] = url.searchParams.get(name);
    url.searchParams.delete(name);
  }
  if (url.search) config.connectionString = String(text);
  return config;
}

/** Like `pg`, takes a % that begins no escape for itself. */
function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function withoutSecrets(config: Row): Row {
  const { password: _, connectionString: __, ...shown } = config;
  if (isPlainObject(shown.ssl)) {
    const { key: _, pfx: __, passphrase: ___, ...ssl } = shown.ssl;
    shown.ssl = ssl;
  } else if (typeof shown.ssl === "object") shown.ssl = true;
  return shown;
}
