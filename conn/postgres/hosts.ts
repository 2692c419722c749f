// Lists of hosts, and finding among them the server that `target_session_attrs`
// asks for. Both are libpq's, and `pg` has neither.
import process from "node:process";
import { listNames, wholeNumber } from "../base/arguments.ts";
import type { Row } from "../base/objects.ts";
import { ANSWER_TIMEOUT, AS_TEXT, type Channel } from "./channel.ts";
import { reasonOf } from "./errors.ts";

/** What a new session has found out about its server. */
export interface ServerRole {
  readonly isStandby: boolean;
  /** Whether transactions are read-only by default, as they are on a standby. */
  readonly isReadOnly: boolean;
}

/** Whether a server will do, for each `target_session_attrs` that names one kind. */
const FITS = {
  "any": () => true,
  "read-write": (role: ServerRole) => !role.isReadOnly,
  "read-only": (role: ServerRole) => role.isReadOnly,
  "primary": (role: ServerRole) => !role.isStandby,
  "standby": (role: ServerRole) => role.isStandby,
};

export type Target = keyof typeof FITS;

/** Where a server is. It is empty if there is just one, which `pg` finds by itself. */
interface Address {
  host?: string;
  port?: number;
}

/** Checks the setting `port`, and gives a number, or the text of a list. */
export function readPort(given: unknown): number | string {
  if (typeof given === "string" && given.includes(",")) {
    return given.split(",").map((it) => it.trim() && readPort(it.trim()))
      .join();
  }
  const port = wholeNumber(given, "port");
  if (port <= 65535) return port;
  throw new RangeError(
    'Cannot use the option "port": it must be 65535 at most',
  );
}

/** Refuses at once what is wrong in the settings, apart from any `PG*` variables. */
export function checkHosts(config: Row): void {
  targetsOf(config, 1);
  if (config.host && config.port) addressesOf(config);
}

/** The `host` and `port` of each server to try. */
export function addressesOf(config: Row): Address[] {
  const listed = (given: unknown, variable: string): string[] =>
    String(given || process.env[variable] || "").split(",")
      .map((it) => it.trim());
  const hosts = listed(config.host, "PGHOST");
  const ports = listed(config.port, "PGPORT");
  if (ports.length > 1 && ports.length !== hosts.length) {
    throw new TypeError(
      `Cannot use the option "port": it lists ${ports.length} ports for ${hosts.length} host(s). Give one for all, or one for each`,
    );
  }
  if (hosts.length === 1) return [{}];
  return hosts.map((host, index) => ({
    host: host || "localhost",
    port: Number((ports[index] ?? ports[0]) || 5432),
  }));
}

/**
 * Gives what `connect` gives for the first of `hosts` that will do. It must throw
 * for a server that is not of the kind `target`: see {@linkcode checkRole}.
 */
export async function connectToFirst<Host extends { options: Address }, T>(
  config: Row,
  hosts: readonly Host[],
  connect: (host: Host, target: Target) => Promise<T>,
): Promise<T> {
  const failures = new Map<Host, unknown>();
  for (const target of targetsOf(config, hosts.length)) {
    for (const host of hosts) {
      try {
        return await connect(host, target);
      } catch (error) {
        failures.set(host, error);
      }
    }
  }
  if (hosts.length === 1) throw failures.get(hosts[0]);
  throw new AggregateError(Array.from(failures, ([{ options }, cause]) => {
    const address = `${options.host}:${options.port}`;
    return new Error(`${address}: ${reasonOf(cause)}`, { cause });
  }));
}

/** The kinds of server to look for, best first. */
function targetsOf(config: Row, hostCount: number): Target[] {
  // With one host the variable is not read, so Deno asks no permission for it.
  const asked = config.target_session_attrs ||
    (hostCount > 1 && process.env.PGTARGETSESSIONATTRS) || "any";
  if (asked === "prefer-standby") return ["standby", "any"];
  if (Object.hasOwn(FITS, asked as string)) return [asked as Target];
  const known = listNames([...Object.keys(FITS), "prefer-standby"]);
  throw new TypeError(
    `Cannot use the option "target_session_attrs": it must be one of ${known}`,
  );
}

/** Throws unless a server with this role is of the kind that is looked for. */
export function checkRole(role: ServerRole, target: Target): void {
  if (FITS[target](role)) return;
  const access = role.isReadOnly ? "read-only" : "writable";
  const kind = role.isStandby ? "standby" : "primary";
  throw new Error(
    `the server is a ${access} ${kind}, and "target_session_attrs" asks for "${target}"`,
  );
}

/** Whether the server refuses writes, and not just this session by its own choice. */
export async function isServerReadOnly(channel: Channel): Promise<boolean> {
  const text = `
    SELECT pg_catalog.pg_is_in_recovery()
      OR (setting = 'on' AND source NOT IN ('client', 'session'))
    FROM pg_catalog.pg_settings WHERE name = 'default_transaction_read_only'`;
  const results = await channel
    .send({ text, types: AS_TEXT }, { dropAfter: ANSWER_TIMEOUT })
    .catch(() => undefined);
  return results?.[0].rows[0]?.[0] === "t";
}
