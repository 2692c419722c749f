import { describe, wholeNumber } from "../base/arguments.ts";
import type { Row } from "../base/objects.ts";
import { isPlainObject, snapshot, withoutUndefined } from "../base/objects.ts";
import { readAcquireTimeout } from "../base/semaphore.ts";
import type { DataSource } from "../seam/data_source.ts";
import { POSTGRES } from "./dialect.ts";
import { PostgresDriver } from "./driver.ts";
import { checkHosts, readPort } from "./hosts.ts";
import { toPgSettings } from "./pg_settings.ts";
import type { PostgresSettings } from "./pool.ts";
import { readUrl } from "./url.ts";

/**
 * A PostgreSQL database. Any other setting of `pg`'s pool is passed on to it,
 * and what is left out comes from the `PG*` variables.
 */
export interface PostgresConfig {
  /** May be left out when there is a `host`, `database` or `connectionString`. */
  dialect?: "postgres";
  /** A `postgres://` URL. What it says wins over the settings beside it. */
  connectionString?: string;
  /** A host name, an address, or the folder of a Unix socket. `"a,b"` tries each. */
  host?: string;
  /** By default 5432. `"5432,5433"` gives one for each host. */
  port?: number | string;
  /** Which of the hosts will do, as in libpq. `"read-write"` finds the primary. */
  target_session_attrs?: string;
  /** The name of the database. */
  database?: string;
  /** The role to log in as. */
  user?: string;
  /** The password, or a function that gives one for each new session. */
  password?: string | (() => string | Promise<string>);
  /** `true`, an `sslmode`, or the options of `tls.connect`, such as `{ ca }`. */
  ssl?: boolean | string | Record<string, unknown>;
  /** As in a URL. `"verify-full"` checks the certificate and the host name. */
  sslmode?: string;
  /** The path of the certificate of a private CA. */
  sslrootcert?: string;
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
  /** `false` sends each call alone, even while others wait for a session. */
  batch?: boolean;
  /** Servers for the reads of models. What one leaves out is as on the primary. */
  replicas?: readonly (PostgresConfig | string)[];
  /** Further settings of `pg`. */
  [setting: string]: unknown;
}

/** Checks the settings of a PostgreSQL database. */
export function postgresSource(given: Row): DataSource {
  const { replicas, ...config } = flatten(given);
  const replicaConfigs = readReplicas(replicas, config);
  const settings = toSettings(
    config,
    replicaConfigs.map((it) => toSettings(it)),
  );
  const shown = withoutSecrets(config);
  if (replicas) shown.replicas = replicaConfigs.map(withoutSecrets);
  return {
    dialect: POSTGRES,
    publicConfig: Object.freeze({ dialect: "postgres", ...shown }),
    identity: settings,
    label: settings.label,
    selectors: ["postgres", "postgresql", config.database],
    acquireTimeout: settings.acquireTimeout,
    createDriver: (log) => new PostgresDriver(settings, log),
  };
}

/** A copy of the settings, with those of the URL among them. */
function flatten(given: Row): Row {
  const { connectionString, dialect: _, ...beside } = snapshot(given);
  const config = withoutUndefined({
    ...beside,
    ...connectionString === undefined ? {} : readUrl(connectionString),
  });
  if (config.port !== undefined) config.port = readPort(config.port);
  return config;
}

function readReplicas(replicas: unknown, primary: Row): Row[] {
  if (replicas === undefined) return [];
  const refuse = (why: string): never => {
    throw new TypeError(`Cannot use the option "replicas": ${why}`);
  };
  if (!Array.isArray(replicas)) refuse("pass an array of URLs or of settings");
  return Array.from(replicas as unknown[], (replica) => {
    if (typeof replica === "string") replica = { connectionString: replica };
    if (!isPlainObject(replica)) {
      return refuse(`${describe(replica)} is no URL and no settings`);
    }
    const own = flatten(replica);
    if (own.replicas) refuse("a replica cannot have replicas");
    // With an unset variable for its host, it would be the primary in disguise.
    if (!(own.host || own.port || own.database)) {
      refuse('each needs a "host", "port" or "database" of its own');
    }
    // What finds the primary would refuse every replica.
    const { target_session_attrs: _, ...inherited } = primary;
    return { ...inherited, ...own };
  });
}

function toSettings(
  config: Row,
  replicas: PostgresSettings[] = [],
): PostgresSettings {
  const { acquireTimeout: _, prepare, batch, ...given } = config;
  const { pool, warnings } = toPgSettings(given);
  checkHosts(pool);
  const { user, host = "", port, database = "" } = config;
  return {
    pool: {
      allowExitOnIdle: true,
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      ...pool,
      max: wholeNumber(pool.max ?? pool.poolSize ?? 10, "max", 1),
    },
    label: `postgres://${user ? `${user}@` : ""}${host}${
      port ? `:${port}` : ""
    }/${database}`,
    acquireTimeout: readAcquireTimeout(config),
    prepare: isOn(prepare, "prepare"),
    batch: isOn(batch, "batch"),
    warnings,
    replicas,
  };
}

/** Reads a switch that is on by default. A URL gives it as text. */
function isOn(given: unknown = true, name: string): boolean {
  if (/^(?:true|false)$/.test(String(given))) return String(given) === "true";
  throw new TypeError(`Cannot use the option "${name}": pass true or false`);
}

function withoutSecrets(config: Row): Row {
  const { password: _, sslpassword: __, ...shown } = config;
  if (isPlainObject(shown.ssl)) {
    const { key: _, pfx: __, passphrase: ___, ...ssl } = shown.ssl;
    shown.ssl = ssl;
  } else if (typeof shown.ssl === "object") shown.ssl = true;
  return shown;
}
