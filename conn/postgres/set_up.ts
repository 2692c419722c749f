// Making a new session's results independent of the server's settings.
// @ts-types="@types/pg"
import type { PoolClient } from "pg";
import type { Log } from "../base/log.ts";
import { AS_TEXT, type Channel, type WaitLimits } from "./channel.ts";
import type { ServerRole } from "./hosts.ts";
import { SERVER_TIMEOUTS } from "./pg_settings.ts";

/**
 * Settings that are changed where they have a harmful value, which the pattern
 * matches both here and on the server. PgBouncer does not carry them across sessions.
 */
const CORRECTIONS = [
  {
    name: "extra_float_digits",
    harmful: "^[-0]",
    value: "3",
    harm: "floats lose digits",
  },
  {
    name: "array_nulls",
    harmful: "^off$",
    value: "on",
    harm: "NULL in an array is stored as text",
  },
  {
    name: "client_min_messages",
    harmful: "^error$",
    value: "warning",
    harm: "a cancelled wait for a standby looks like success",
  },
];

/** Runs once after the login, in one round trip, and warns of what it cannot mend. */
export async function setUp(
  channel: Channel,
  limits: WaitLimits,
  log: Log,
): Promise<ServerRole> {
  const client = channel.client as PoolClient & PgClient;
  const quote = (text: string): string => client.escapeLiteral(text);
  const asked = askedAtLogin(client.connectionParameters);
  const corrections = CORRECTIONS.filter(({ name }) => !asked.has(name));
  const names = [
    ...asked.keys(),
    ...corrections.map(({ name }) => name),
    "standard_conforming_strings",
  ];
  // PgBouncer carries DateStyle and TimeZone across its sessions. The user's zone is
  // set here too, since a pooler may have ignored `options`.
  const text = `
    SELECT listed, current_setting(listed, true), source, reset_val
    FROM unnest(ARRAY[${names.map(quote)}]) AS listed
    LEFT JOIN pg_catalog.pg_settings ON lower(name) = listed;
    SELECT pg_is_in_recovery(), current_setting('transaction_read_only'),
      pg_backend_pid(), set_config('DateStyle', 'ISO', false),
      set_config('TimeZone', ${quote(asked.get("timezone") ?? "UTC")}, false)
      ${corrections.map(toSql).join("")}`;
  const [found, { rows: [[isStandby, isReadOnly, pid]] }] = await channel
    .send({ text, types: AS_TEXT }, limits);

  // A pooler gives its clients process ids of its own.
  const isPooled = Number(pid) !== client.processID;
  if (!isPooled) channel.markDirect();
  for (const [name, value, source, serversValue] of found.rows as string[][]) {
    const correction = corrections.find((it) => it.name === name);
    const advice = `Set it with ALTER ROLE … SET ${name}`;
    if (
      correction && isPooled && RegExp(correction.harmful).test(serversValue)
    ) {
      log.warnOnce(
        `The server has ${name} = ${serversValue}, so ${correction.harm}, and a pooler in transaction mode does not keep Mortise's correction. ${advice} = ${correction.value}`,
      );
    } else if (name === "standard_conforming_strings" && value === "off") {
      log.warnOnce(
        `The server has ${name} = off, so Mortise may misread SQL with a backslash in a string. ${advice} = on`,
      );
    } else if (
      asked.has(name) && !/^(?:timezone|datestyle)$/.test(name) &&
      source !== "client" &&
      value?.toLowerCase() !== asked.get(name)!.toLowerCase()
    ) {
      log.warnOnce(
        `The setting ${name} did not reach the server: a pooler may ignore what is sent at login. ${advice}`,
      );
    }
  }
  return { isStandby: isStandby === "t", isReadOnly: isReadOnly === "on" };
}

function toSql({ name, harmful, value }: typeof CORRECTIONS[number]): string {
  return `, CASE WHEN current_setting('${name}') ~ '${harmful}'
    THEN set_config('${name}', '${value}', false) END`;
}

/** The fields of `pg`'s client that its types lack. */
interface PgClient {
  processID: number;
  /** The settings, with what the `PG*` variables add. */
  connectionParameters: Record<string, string | undefined>;
}

/** The server's settings that the login has asked for, by lower-case name. */
function askedAtLogin(
  parameters: PgClient["connectionParameters"],
): Map<string, string> {
  const asked = new Map<string, string>();
  // Spaces part the words of `options`, unless a backslash escapes them.
  for (const word of parameters.options?.match(/(?:\\.|\S)+/g) ?? []) {
    const [, name, value] = /^(?:--|-c)?(\w[\w.-]*)=(.*)$/.exec(word) ?? [];
    if (name === undefined) continue;
    const key = name.toLowerCase().replaceAll("-", "_");
    asked.set(key, value.replace(/\\(.)/g, "$1"));
  }
  for (const name of SERVER_TIMEOUTS) {
    if (parameters[name]) asked.set(name, String(parameters[name]));
  }
  return asked;
}
