// Timestamps, dates and times of day. A timestamp without a zone is in UTC.
import {
  decodeTimestamp,
  encodeTimestamp,
  finerDigits,
  parseTimestamp,
  toIsoText,
} from "../../../conn/internal.ts";
import type { Form, TimeSettings, TimeUnit } from "./form.ts";
import { misfit } from "./misfit.ts";

/** PostgreSQL's own spelling of a time that is sure to exist. It needs no parsing. */
const USUAL =
  /^(?!0000)\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8]) (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{0,5}[1-9])?$/;
/** What Go and Ruby put after a time: the name of its zone, and a clock's reading. */
const ZONE_NAME = /(?:(?<=[+-]\d{4}) [\w+-]+| UTC)(?: m=[+-][\d.]+)?$/;
const INFINITE = /^-?infinity$/;
/** The Julian day of 1970-01-01 at midnight. */
const EPOCH_DAY = 2_440_587.5;
const TOO_FINE = "is finer than the microseconds that PostgreSQL keeps";

/** A stored instant, as PostgreSQL writes a timestamp without a zone. */
function timestampOf(stored: unknown, unit: TimeUnit): string {
  if (typeof stored === "string" && USUAL.test(stored)) return stored;
  const date = typeof stored === "string"
    ? parseTimestamp(stored.replace(ZONE_NAME, ""))
    : unit === "julian" && typeof stored === "number"
    // SQLite's date functions count in whole ms, and a float holds little more.
    ? decodeTimestamp(Math.round((stored - EPOCH_DAY) * 86_400_000), "unix_ms")
    : decodeTimestamp(stored, unit === "unix" ? "unix" : "unix_ms");
  const year = date?.getUTCFullYear() ?? 0;
  if (!date || year < 1 || year > 9999) misfit("is no timestamp or date");
  if (finerDigits(date).length > 3) misfit(TOO_FINE);
  return toIsoText(date).replace("T", " ").replace(/\.?0*Z$/, "");
}

function checkRange(text: string): string {
  return text[4] === "-" && !text.endsWith("BC")
    ? text
    : misfit("is outside the years 1 to 9999, which SQLite's dates have");
}

/** `zone` is what PostgreSQL writes after a time of this type. */
export function timestampForm(
  { unit, format }: TimeSettings,
  zone: string,
): Form {
  return {
    fromSqlite: (stored) =>
      typeof stored === "string" && INFINITE.test(stored)
        ? stored
        : timestampOf(stored, unit) + zone,
    toSqlite(text) {
      // The literal of a default may lack the zone.
      const end = text.length - (text.endsWith(zone) ? zone.length : 0);
      const time = checkRange(text).slice(0, end);
      return format === "sql" && time.length === 19
        ? time
        : encodeTimestamp(time, "a timestamp", format);
    },
  };
}

export function dateForm({ unit }: TimeSettings): Form {
  return {
    fromSqlite(stored) {
      const isText = typeof stored === "string";
      if (isText && INFINITE.test(stored)) return stored;
      const instant = isText && stored.length === 10
        ? `${stored} 00:00:00`
        : stored;
      const [day, time] = timestampOf(instant, unit).split(" ");
      return time === "00:00:00" ? day : misfit("is no date: it has a time");
    },
    toSqlite: checkRange,
  };
}

/** Rails puts the day 2000-01-01 before a time. */
const TIME_OF_DAY =
  /^(?:2000-01-01[ T])?([01]\d|2[0-4]):([0-5]\d)(?::([0-5]\d)(?:\.(\d*?)0*)?)?$/;

export const TIME: Form = {
  fromSqlite(stored) {
    const [, hour, minute, second = "00", fraction] =
      TIME_OF_DAY.exec(String(stored)) ?? misfit("is no time of day");
    if (fraction?.length > 6) misfit(TOO_FINE);
    return `${hour}:${minute}:${second}${fraction ? `.${fraction}` : ""}`;
  },
};
