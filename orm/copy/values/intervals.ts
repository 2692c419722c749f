// Lengths of time. Two are equal if their months and their microseconds are, where a
// day has 24 hours, as PostgreSQL compares them.
import type { Form } from "./form.ts";
import { misfit } from "./misfit.ts";
import { textOf } from "./text.ts";

/** As PostgreSQL writes one: `1 year 2 mons -3 days +04:05:06.7`. */
const WORDS =
  /^(?=.)(?:(\S+) years? ?)?(?:(\S+) mons? ?)?(?:(\S+) days? ?)?(?:([+-]?)(\d+):(\d\d):([\d.]+))?$/;
/** ISO 8601, as Rails writes one: `P1Y2M3DT4H5M6.7S`. */
const ISO =
  /^P(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)W)?(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?$/;
/** As .NET writes a TimeSpan: `-3.04:05:06.7000000`. */
const TIME_SPAN = /^(-?)(\d+)\.(\d\d:\d\d:[\d.]+)$/;
/** SQLAlchemy stores the time that is so long after 1970 began. */
const SINCE_EPOCH = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:[\d.]+)$/;

/** Gives PostgreSQL's spelling of text in one of the others. */
function inWords(text: string): string {
  return text
    .replace(TIME_SPAN, "$1$2 days $1$3")
    .replace(
      SINCE_EPOCH,
      (_, day, time) => `${Date.parse(day) / 86_400_000} days ${time}`,
    );
}

function microseconds(seconds = "0"): bigint {
  const [, whole, fraction = ""] =
    /^(-?\d+)(?:\.(\d{0,6})0*)?$/.exec(seconds) ??
      misfit("is no interval in whole microseconds");
  return BigInt(whole + fraction.padEnd(6, "0"));
}

function integer(text = "0"): bigint {
  return /^[+-]?\d+$/.test(text) ? BigInt(text) : misfit("is no interval");
}

/** The months, days and microseconds of an interval in a known spelling. */
function measure(text: string): [bigint, bigint, bigint] | undefined {
  const clock = (hours?: string, minutes?: string, seconds?: string): bigint =>
    (integer(hours) * 60n + integer(minutes)) * 60_000_000n +
    microseconds(seconds);
  const iso = ISO.exec(text);
  const [, years, months, ...rest] = iso ?? WORDS.exec(text) ?? [];
  if (rest.length === 0) return undefined;
  const allMonths = integer(years) * 12n + integer(months);
  const time = clock(...rest.slice(2));
  return iso
    ? [allMonths, integer(rest[0]) * 7n + integer(rest[1]), time]
    : [allMonths, integer(rest[0]), rest[1] === "-" ? -time : time];
}

export const INTERVAL: Form = {
  fromSqlite(stored) {
    // Django stores microseconds.
    return typeof stored === "bigint" || Number.isSafeInteger(stored)
      ? `${stored} microseconds`
      : inWords(textOf(stored));
  },
  normalize(text) {
    const count = /^(-?\d+) microseconds$/.exec(text)?.[1];
    const parts = count ? [0n, 0n, BigInt(count)] : measure(text);
    if (!parts) return text;
    const [months, days, time] = parts;
    return `${months} months ${days * 86_400_000_000n + time} microseconds`;
  },
};
