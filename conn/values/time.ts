// Timestamps and dates. A Date holds milliseconds and a database may hold more, so
// a Date that was read remembers the further digits for as long as it is unchanged.
import { types } from "node:util";
import { memoryOf, remember } from "../base/memory.ts";
import { refuse } from "./checks.ts";

const TIMESTAMP =
  /^(\d{4,6}|[+-]\d{6})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?: ?(?:Z|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?))?)?( BC)?$/i;

/** Reads a timestamp in ISO or SQL form. Without a zone it is UTC. */
export function parseTimestamp(text: string): Date | undefined {
  const match = TIMESTAMP.exec(text);
  if (!match) return undefined;
  const field = (index: number): number => Number(match[index] ?? 0);
  const date = new Date(0);
  const year = match[12] ? 1 - field(1) : field(1);
  date.setUTCFullYear(year, field(2) - 1, field(3));
  const isReal = date.getUTCMonth() === field(2) - 1 && field(4) < 24 &&
    field(5) < 60 && field(6) < 60;
  if (!isReal) return undefined;
  const offset = (match[8] === "-" ? -1 : 1) *
    (field(9) * 3600 + field(10) * 60 + field(11));
  const fraction = match[7] ?? "";
  const milliseconds = Number(fraction.slice(0, 3).padEnd(3, "0"));
  const time = date
    .setUTCHours(field(4), field(5), field(6) - offset, milliseconds);
  return Number.isNaN(time) ? undefined : preciseDate(time, fraction.slice(3));
}

/** A Date that remembers `digits`, which follow those of its milliseconds. */
export function preciseDate(time: number, digits: string): Date {
  const date = new Date(time);
  const finerDigits = digits && digits.slice(0, 30).replace(/0+$/, "");
  if (finerDigits) remember(date, { time, finerDigits });
  return date;
}

/** The digits past the millisecond of a Date that was read, and not changed since. */
export function finerDigits(date: Date): string {
  const memory = memoryOf(date);
  return memory?.time === date.getTime() ? memory.finerDigits! : "";
}

/** As `toISOString`, with every digit. */
export function toIsoText(date: Date): string {
  const [text, digits] = [date.toISOString(), finerDigits(date)];
  return digits ? `${text.slice(0, -1)}${digits}Z` : text;
}

/** Checks a Date or a timestamp string. */
export function toDate(value: unknown, label: string): Date {
  const date = typeof value === "string" ? parseTimestamp(value) : value;
  if (!types.isDate(date)) {
    refuse(value, label, 'a Date, or a string such as "2021-02-01 10:30:00"');
  }
  if (!Number.isNaN(date.getTime())) return date;
  throw new TypeError(`Cannot use an invalid Date for ${label}`);
}

/** Checks a calendar date. A Date passes only at midnight UTC. */
export function toDay(value: unknown, label: string): string {
  const text = types.isDate(value) && value.getTime() % 86_400_000 === 0
    ? value.toISOString().slice(0, -14)
    : value;
  const isDay = typeof text === "string" && /^\d{4}-\d\d-\d\d$/.test(text) &&
    !text.startsWith("0000") && parseTimestamp(text) !== undefined;
  return isDay
    ? text
    : refuse(value, label, '"YYYY-MM-DD", or a Date at midnight UTC');
}
