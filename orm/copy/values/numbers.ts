// Integers, floats, decimals and booleans.
import { toNumberIfSafe } from "../../../conn/internal.ts";
import type { Form } from "./form.ts";
import { misfit } from "./misfit.ts";

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,4}))?$/i;
const SPECIAL = /^(?:NaN|-?Infinity)$/;

/** Writes a decimal with no exponent and no needless zero. Other text is kept. */
export function plainDecimal(text: string): string {
  const [, sign, whole, fraction, exponent = 0] = DECIMAL.exec(text) ?? [];
  if (whole === undefined) return text;
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(-point, 0)) +
    (whole + fraction).padEnd(point, "0");
  const before = digits.slice(0, Math.max(point, 0)).replace(/^0+/, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  const after = digits.slice(Math.max(point, 0), end);
  if (!before && !after) return "0";
  return `${sign === "-" ? "-" : ""}${before || 0}${after && "."}${after}`;
}

/** The digits of a stored number, or of text that spells one. */
function decimalOf(stored: unknown): string {
  if (typeof stored === "number" || typeof stored === "bigint") {
    return String(stored);
  }
  const isNumber = typeof stored === "string" &&
    (DECIMAL.test(stored) || SPECIAL.test(stored));
  return isNumber ? stored : misfit("is no number");
}

function toFloat(text: string): number {
  return text === "NaN" ? misfit("would be NULL on SQLite") : Number(text);
}

/** An integer where one holds the decimal, and else the nearest float. */
export function toSqliteNumber(text: string): number | bigint {
  const digits = text.length > 15 && /^(-?\d{1,19})(?:\.0*)?$/.exec(text)?.[1];
  if (!digits) return toFloat(text);
  const integer = BigInt(digits);
  const fits = BigInt.asIntN(64, integer) === integer;
  return fits ? toNumberIfSafe(integer) : Number(text);
}

export function integerForm(bits: number): Form {
  const limit = 2 ** (bits - 1);
  return {
    fromSqlite(stored) {
      const isUsual = Number.isSafeInteger(stored) &&
        (stored as number) < limit && (stored as number) >= -limit;
      if (isUsual) return String(stored);
      // Text such as "007" says more than its number.
      const isInteger = typeof stored === "string"
        ? /^(?:0|-?[1-9]\d*)$/.test(stored)
        : typeof stored === "bigint" || Number.isInteger(stored);
      if (!isInteger) misfit("is no integer");
      const integer = BigInt(stored as number);
      return BigInt.asIntN(bits, integer) === integer
        ? String(integer)
        : misfit(`does not fit an integer of ${bits} bits`);
    },
    toSqlite: toSqliteNumber,
  };
}

/** Without a `precision`, any number fits. */
export function numericForm(precision?: number, scale = 0): Form {
  return {
    fromSqlite(stored) {
      const text = plainDecimal(decimalOf(stored));
      if (precision === undefined || SPECIAL.test(text)) return text;
      const [whole, fraction = ""] = text.replace(/^-?0?/, "").split(".");
      const fits = fraction.length <= Math.max(scale, 0) &&
        whole.length <= Math.max(precision - scale, 0);
      return fits
        ? text
        : misfit(`does not fit numeric(${precision},${scale})`);
    },
    toSqlite: toSqliteNumber,
    normalize: plainDecimal,
  };
}

export const DOUBLE: Form = {
  fromSqlite(stored) {
    if (typeof stored === "number") return String(stored);
    const text = decimalOf(stored);
    const float = Number(text);
    const isExact = plainDecimal(text) === plainDecimal(String(float)) ||
      typeof stored === "bigint" && BigInt(float) === stored;
    return isExact ? String(float) : misfit("has more digits than a float");
  },
  toSqlite: toFloat,
  // Both PostgreSQL and JavaScript write the fewest digits, but differ in when they
  // use an exponent, and among the longest in which of two equally good they take.
  normalize: (text) =>
    text.length < 16 && !text.includes("e") && text !== "-0"
      ? text
      : String(Number(text)),
};

/** A float of 4 bytes. SQLite may have its exact value, or its shortest digits. */
export const SINGLE: Form = {
  fromSqlite(stored) {
    const float = Number(DOUBLE.fromSqlite(stored));
    const single = Math.fround(float);
    if (Object.is(single, float)) return String(float);
    // It fits if the float, rounded to as many digits as it has, gives it back.
    const [digits, exponent] = Math.abs(float).toExponential().split("e");
    const lastDigit = 10 ** (Number(exponent) - (digits.slice(2).length));
    const fits = Math.abs(single - float) <= 0.500001 * lastDigit;
    return fits ? String(float) : misfit("does not fit a float of 4 bytes");
  },
  toSqlite: toFloat,
  normalize: (text) => String(Math.fround(Number(text))),
};

export const BOOLEAN: Form = {
  fromSqlite(stored) {
    const text = stored instanceof Uint8Array ? "" : String(stored);
    if (/^(?:1|t|true|y|yes)$/i.test(text)) return "t";
    return /^(?:0|f|false|n|no)$/i.test(text) ? "f" : misfit("is no boolean");
  },
  toSqlite: (text) => text === "t" ? 1 : 0,
};
