// Checks of users' arguments, and the pieces of their error messages.
import { isPlainObject, type Row } from "./objects.ts";

/** Names the type of `value`, as in "a string". Messages never show a value. */
export function describe(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  const noun = typeof value !== "object"
    ? typeof value
    : Array.isArray(value)
    ? "array"
    : isPlainObject(value)
    ? "object"
    : value.constructor?.name || "object";
  return `${/^[aeio]/i.test(noun) ? "an" : "a"} ${noun}`;
}

/** Quotes names for a message. */
export function listNames(names: Iterable<string>): string {
  return Array.from(names, (name) => JSON.stringify(name)).join(", ");
}

/** Throws unless `value` is a plain object whose keys are among `known`. */
export function checkKeys(
  value: unknown,
  known: readonly string[],
  what: string,
): asserts value is Row {
  if (!isPlainObject(value)) {
    throw new TypeError(
      `Cannot use ${what}: expected an object, got ${describe(value)}`,
    );
  }
  const unknown = Object.keys(value).filter((key) =>
    value[key] !== undefined && !known.includes(key)
  );
  if (unknown.length > 0) {
    throw new TypeError(
      `Cannot use ${what}: ${listNames(unknown)} is unknown. Use ${
        listNames(known)
      }`,
    );
  }
}

/** Checks a count or a duration, which may come as a string of digits. */
export function wholeNumber(value: unknown, option: string, least = 0): number {
  const isDigits = typeof value === "string" && /^\d+$/.test(value);
  const number = isDigits || typeof value === "bigint" ? Number(value) : value;
  if (Number.isSafeInteger(number) && (number as number) >= least) {
    return number as number;
  }
  const message =
    `Cannot use the option "${option}": it must be a whole number, ${least} or more`;
  if (typeof number === "number") throw new RangeError(message);
  const given = typeof value === "string"
    ? "a string with other characters than digits"
    : describe(value);
  throw new TypeError(`${message}, not ${given}`);
}
