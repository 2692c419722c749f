// Reading rows straight from the bytes of DataRow messages. The usual integers,
// booleans and timestamps never become strings. All else goes to its type's parser.
import type { Buffer } from "node:buffer";
import { preciseDate } from "../values/time.ts";
import { type Parser, PARSERS } from "./decode.ts";

/** A column of a result, by the names that `pg` has for these facts. */
export interface Field {
  readonly name: string;
  readonly dataTypeID: number;
}

/** Reads the row whose message has its body from `from` to `to`, into `row` or a new array. */
export type RowReader = (
  bytes: Buffer,
  from: number,
  to: number,
  row?: unknown[],
) => unknown[];

/**
 * A row of up to this many bytes is made one string, of which its ASCII values are
 * slices. That is faster, but a slice keeps the whole string in memory.
 */
const SHORT_ROW = 512;

const [OTHER, INTEGER, BOOLEAN, TIMESTAMP] = [0, 1, 2, 3];
const SHORTCUTS = new Map([
  [PARSERS.integer, INTEGER],
  [PARSERS.boolean, BOOLEAN],
  [PARSERS.timestamp, TIMESTAMP],
]);

const [SPACE, PLUS, MINUS, DOT] = [0x20, 0x2b, 0x2d, 0x2e];
const [ZERO, COLON, TRUE] = [0x30, 0x3a, 0x74];

/** Reads the RowDescription message that has its body at `at`. */
export function readFields(bytes: Buffer, at: number): Field[] {
  const length = bytes.readUInt16BE(at);
  at += 2;
  return Array.from({ length }, () => {
    const end = bytes.indexOf(0, at);
    const name = bytes.toString("utf8", at, end);
    // The name is followed by 18 bytes, of which the type is the 7th to the 10th.
    at = end + 19;
    return { name, dataTypeID: bytes.readUInt32BE(end + 7) };
  });
}

/** A reader that gives what these parsers would give for each column's text. */
export function rowReader(parsers: readonly Parser[]): RowReader {
  const shortcuts = parsers.map((it) => SHORTCUTS.get(it) ?? OTHER);
  return (bytes, from, to, row = new Array(parsers.length)) => {
    let whole: string | undefined;
    // Past the number of columns.
    let at = from + 2;
    for (let i = 0; i < parsers.length; i++) {
      const length = int32(bytes, at);
      const start = at += 4;
      if (length < 0) {
        row[i] = null;
        continue;
      }
      at += length;
      const shortcut = shortcuts[i];
      const value = shortcut === INTEGER
        ? readInteger(bytes, start, at)
        : shortcut === BOOLEAN
        ? bytes[start] === TRUE
        : shortcut === TIMESTAMP
        ? readTimestamp(bytes, start, at)
        : undefined;
      if (value !== undefined) row[i] = value;
      else if (to - from <= SHORT_ROW && isAscii(bytes, start, at)) {
        whole ??= bytes.toString("latin1", from, to);
        row[i] = parsers[i](whole.slice(start - from, at - from));
      } else row[i] = parsers[i](bytes.toString("utf8", start, at));
    }
    return row;
  };
}

export function int32(bytes: Uint8Array, at: number): number {
  return bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 |
    bytes[at + 3];
}

function isAscii(bytes: Uint8Array, start: number, end: number): boolean {
  let bits = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    bits |= bytes[at] | bytes[at + 1] | bytes[at + 2] | bytes[at + 3];
  }
  while (at < end) bits |= bytes[at++];
  return bits < 0x80;
}

function twoDigits(bytes: Uint8Array, at: number): number {
  return (bytes[at] - ZERO) * 10 + bytes[at + 1] - ZERO;
}

function digits(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + (bytes[at] - ZERO);
  return value;
}

/** Reads an integer that is too short to be past 2^53. */
function readInteger(
  bytes: Uint8Array,
  start: number,
  end: number,
): number | undefined {
  if (end - start > 15) return;
  return bytes[start] === MINUS
    ? -digits(bytes, start + 1, end)
    : digits(bytes, start, end);
}

/** Reads `2021-02-01 10:30:00`, with any fraction, and any zone in whole hours. */
function readTimestamp(
  bytes: Uint8Array,
  start: number,
  end: number,
): Date | undefined {
  const isIso = end - start >= 19 && bytes[start + 4] === MINUS &&
    bytes[start + 7] === MINUS && bytes[start + 10] === SPACE &&
    bytes[start + 13] === COLON;
  if (!isIso) return;
  const sign = bytes[end - 3];
  let zone = 0;
  if (sign === PLUS || sign === MINUS) {
    zone = sign === PLUS
      ? twoDigits(bytes, end - 2)
      : -twoDigits(bytes, end - 2);
    end -= 3;
  }
  let microseconds = 0;
  if (end > start + 19) {
    if (bytes[start + 19] !== DOT || end > start + 26) return;
    for (let at = start + 20; at < start + 26; at++) {
      const digit = at < end ? bytes[at] - ZERO : 0;
      if (digit < 0 || digit > 9) return;
      microseconds = microseconds * 10 + digit;
    }
  }
  const days = daysSince1970(
    digits(bytes, start, start + 4),
    twoDigits(bytes, start + 5),
    twoDigits(bytes, start + 8),
  );
  const hours = days * 24 + twoDigits(bytes, start + 11) - zone;
  const seconds = (hours * 60 + twoDigits(bytes, start + 14)) * 60 +
    twoDigits(bytes, start + 17);
  const finer = microseconds % 1000;
  const time = seconds * 1000 + (microseconds - finer) / 1000;
  return finer === 0
    ? new Date(time)
    : preciseDate(time, `${1000 + finer}`.slice(1));
}

/** `Date.UTC` is slower, and takes the years up to 99 for the 1900s. */
function daysSince1970(year: number, month: number, day: number): number {
  // In a year that starts in March, the leap day comes last.
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  const leapDays = (years >> 2) - (years / 100 | 0) + (years / 400 | 0);
  return years * 365 + leapDays + ((153 * months + 2) / 5 | 0) + day - 719_469;
}
