// What a Date, array or JSON object that was read remembers of its stored form, so
// that writing it back changes nothing. No comparison or inspection can see it.
import { PrivateFieldsOn } from "./private_fields.ts";

export interface Memory {
  /** For a Date: its time when it was read, and its digits past the millisecond. */
  time?: number;
  finerDigits?: string;
  /** For JSON: the text of each member that is a number with too many digits. */
  exactNumbers?: Map<string, string>;
  /** The stored form, how to read that, and where it may be written as it is. */
  stored?: unknown;
  decode?: (stored: unknown) => unknown;
  place?: string;
}

/** A private field, since a WeakMap would make reading rows several times slower. */
class WithMemory extends PrivateFieldsOn {
  #memory: Memory | undefined;

  static get(object: object): Memory | undefined {
    return #memory in object ? object.#memory : undefined;
  }

  static add(object: object, memory: Memory): void {
    if (#memory in object) object.#memory = { ...object.#memory, ...memory };
    else new WithMemory(object).#memory = memory;
  }
}

export const remember: (object: object, memory: Memory) => void =
  WithMemory.add;

export function memoryOf(value: unknown): Memory | undefined {
  return typeof value === "object" && value ? WithMemory.get(value) : undefined;
}
