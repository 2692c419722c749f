// Reading and writing JSON without changing a number in silence.
import { types } from "node:util";
import { describe } from "../base/arguments.ts";
import { BoundedCache } from "../base/bounded_cache.ts";
import type { Log } from "../base/log.ts";
import { memoryOf, remember } from "../base/memory.ts";
import { isPlainObject, type Row } from "../base/objects.ts";
import { checkText, isSpelledBy, NOT_A_VALUE } from "./checks.ts";

/** A text without this has only numbers that JavaScript holds exactly. */
const MAY_BE_INEXACT = /\d[\d.]{15}|\de[+-]?\d{3}/i;
export const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/** The latest numbers that were rounded when they were read. */
const rounded = new BoundedCache<number, true>(10_000, () => hasMore = true);
let hasMore = false;

/**
 * Parses JSON. An integer that a number cannot hold becomes a bigint. Any other
 * such number is rounded, and the object or array around it remembers its digits.
 */
export function parseJson(text: string): unknown {
  const plain = JSON.parse(text);
  if (!MAY_BE_INEXACT.test(text)) return plain;
  // Node 20 shows a reviver no source text, so each number is put aside first.
  const numbers: string[] = [];
  const indexed = text.replace(
    STRING_OR_NUMBER,
    (token) => token[0] === '"' ? token : `${numbers.push(token) - 1}`,
  );
  return JSON.parse(indexed, function (this: object, key, value) {
    if (typeof value !== "number") return value;
    const digits = numbers[value];
    const number = Number(digits);
    if (isSpelledBy(number, digits)) return number;
    if (/^-?\d+$/.test(digits)) return BigInt(digits);
    if (!rounded.get(number)) rounded.add(number, true);
    const exactNumbers = memoryOf(this)?.exactNumbers ?? new Map();
    remember(this, { exactNumbers: exactNumbers.set(key, digits) });
    return number;
  });
}

/**
 * Writes JSON text, refusing what `JSON.stringify` would turn into something
 * else in silence. As usual, `toJSON` is honoured and a property that is
 * `undefined` is left out.
 */
export function toJson(value: unknown, label: string, log: Log): string {
  const refuse = (what: string): never => {
    throw new TypeError(`Cannot use the value for ${label}: ${what}`);
  };
  if (typeof value === "bigint" && Number.isSafeInteger(Number(value))) {
    refuse("it would be read back as a number. Pass one");
  }
  let hasDigits = false;
  // Digits travel as a string that starts with NUL, which no checked string does.
  const asDigits = (
    digits: unknown,
  ): string => (hasDigits = true, `\0${digits}`);
  function check(this: Row, key: string, item: unknown): unknown {
    checkText(key, label);
    if (typeof item === "string") return checkText(item, label);
    if (typeof item === "bigint") return asDigits(item);
    if (typeof item === "number") {
      const exact = memoryOf(this)?.exactNumbers?.get(key);
      if (exact && Number(exact) === item) return asDigits(exact);
      if (!Number.isFinite(item)) refuse(`JSON cannot hold ${item}`);
      if (rounded.get(item) || (hasMore && `${item}`.length > 15)) {
        log.warnOnce(
          `The value for ${label} has a number that may have lost digits when it was read from JSON. To keep them, change the object that was read, and not a copy`,
        );
      }
      return item;
    }
    if (item === null && types.isDate(this[key])) {
      refuse("JSON cannot hold an invalid Date");
    }
    const fits = typeof item === "object"
      ? item === null || Array.isArray(item) || isPlainObject(item) ||
        // An instance of a class of the user's, unlike a Map or a Promise.
        (Object.prototype.toString.call(item) === "[object Object]" &&
          !(NOT_A_VALUE in item))
      : item === undefined
      ? !Array.isArray(this) && key !== ""
      : typeof item === "boolean";
    return fits ? item : refuse(`JSON cannot hold ${describe(item)}`);
  }
  try {
    const text = JSON.stringify(value, check);
    return hasDigits ? text.replace(/"\\u0000([^"]*)"/g, "$1") : text;
  } catch (error) {
    const { name, message } = error as Error ?? {};
    if (name === "RangeError") refuse("it is too large or too deep");
    if (/circular/.test(message)) refuse("it contains itself");
    throw error;
  }
}
