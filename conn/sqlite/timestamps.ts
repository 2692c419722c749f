// SQLite has no type for timestamps, so programs keep them as text in several
// spellings, or as numbers. The setting `timestampFormat` says which is ours.
import { refuseLoss } from "../values/checks.ts";
import type { Conversion, TimestampFormat } from "../values/conversion.ts";
import {
  finerDigits,
  parseTimestamp,
  preciseDate,
  toDate,
  toIsoText,
} from "../values/time.ts";

export const TIMESTAMP_FORMATS: readonly TimestampFormat[] = [
  "sql",
  "iso",
  "unix",
  "unix_ms",
];

/** How many ms one unit of a stored number is. */
const UNITS: Partial<Record<TimestampFormat, number>> = {
  unix: 1000,
  unix_ms: 1,
};
/** The years 0 to 9999, in ms. */
const [FIRST, LAST] = [-62_167_219_200_000, 253_402_300_799_999];

/** What follows the time of day, in UTC, after each separator. */
const ZONES = {
  " ": ["", "Z", "+00", "+00:00", " +00:00", " +0000"],
  "T": ["", "Z", "+00:00", "+0000"],
};

/** The stored form of a Date or a timestamp string. */
export function encodeTimestamp(
  value: unknown,
  label: string,
  format: TimestampFormat,
): string | number {
  const date = toDate(value, label);
  if (date.getTime() < FIRST || date.getTime() > LAST) {
    refuseLoss(label, "SQLite's dates run from the year 0 to 9999");
  }
  const unit = UNITS[format];
  if (unit) return (date.getTime() + Number(`0.${finerDigits(date)}`)) / unit;
  const iso = toIsoText(date);
  if (format === "iso") return iso;
  const end = iso.endsWith(".000Z") ? -5 : -1;
  return `${iso.slice(0, 10)} ${iso.slice(11, end)}`;
}

/** The Date that `stored` stands for, if any. */
export function decodeTimestamp(
  stored: unknown,
  format: TimestampFormat,
): Date | undefined {
  if (typeof stored === "string") return parseTimestamp(stored);
  const time = typeof stored === "number" ? stored * UNITS[format]! : NaN;
  if (!(time >= FIRST && time <= LAST)) return undefined;
  const floor = Math.floor(time);
  const microseconds = Math.round((time - floor) * 1000);
  return preciseDate(
    floor + Math.floor(microseconds / 1000),
    `${microseconds % 1000}`.padStart(3, "0"),
  );
}

/** The ways in which well-known libraries write this instant as text. */
export function textSpellings(date: Date): string[] {
  const [day, time, fraction] = toIsoText(date).split(/[T.Z]/);
  const digits = fraction.replace(/0+$/, "");
  const times = new Set(
    [0, 3, 6, 7, 9].map((length) =>
      digits || length ? `${time}.${digits.padEnd(length, "0")}` : time
    ),
  );
  if (!digits && time.endsWith(":00")) times.add(time.slice(0, -3));
  const spellings = times.has("00:00") ? [day] : [];
  for (const [separator, zones] of Object.entries(ZONES)) {
    for (const it of times) {
      for (const zone of zones) spellings.push(day + separator + it + zone);
    }
  }
  return spellings;
}

/** Warns once if SQL would not compare `stored` rightly with a bound Date. */
export function checkTimestampFormat(
  stored: unknown,
  label: string,
  { timestampFormat: format, log }: Conversion,
): void {
  const found = formatOf(stored, format);
  if (found === format) return;
  const advice = found
    ? `Set it to "${found}", or convert the column`
    : "Convert the column to UTC";
  log.warnOnce(
    `A Date does not compare rightly with some values in ${label}, which do not fit the SQLite setting "timestampFormat" ("${format}"). ${advice}`,
    label,
  );
}

/** `usual` for what is no timestamp, and nothing for one with another zone. */
function formatOf(
  stored: unknown,
  usual: TimestampFormat,
): TimestampFormat | undefined {
  if (typeof stored === "number" || typeof stored === "bigint") {
    const isMs = usual === "unix_ms" || Number(stored) > LAST / 1000;
    return isMs ? "unix_ms" : "unix";
  }
  if (typeof stored !== "string" || stored[4] !== "-") return usual;
  if (stored.length === 10) return UNITS[usual] ? "sql" : usual;
  if (stored.length > 19 && /:.*[+-][\d:]*[1-9]/.test(stored)) return undefined;
  return stored[10] === "T" ? "iso" : "sql";
}
