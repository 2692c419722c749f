import { createHash } from "node:crypto";
import { posix } from "node:path";

const DEFAULT_PATTERN = "[name]__[local]___[hash:base64:5]";
const PLACEHOLDER =
  /\[(?:name|path|local|hash(?::(base64|hex))?(?::([1-9]|[1-3]\d|40))?)\]/g;

/** Makes the scoped names of one pattern. */
export class ScopedNames {
  readonly #pattern: string;
  /** What each hashed name was made for. */
  readonly #owners = new Map<string, string>();

  constructor(pattern: string = DEFAULT_PATTERN) {
    if (
      typeof pattern !== "string" || !/\[(local|hash)/.test(pattern) ||
      /[[\]]/.test(pattern.replace(PLACEHOLDER, ""))
    ) {
      throw new TypeError(
        `Cannot use the pattern "${pattern}": it needs [local] or a hash, and may hold [name], [path], [local], [hash:base64:N] and [hash:hex:N], with N up to 40`,
      );
    }
    this.#pattern = pattern;
  }

  /** The name for `local` in the file at `path` from the root. Needs no escapes. */
  get(path: string, local: string): string {
    const portable = path.normalize();
    const { dir, name } = posix.parse(portable);
    const scoped = this.#pattern.replace(PLACEHOLDER, (it, digits, length) => {
      if (it === "[name]") return name;
      if (it === "[path]") return dir && `${dir}/`;
      if (it === "[local]") return local;
      return createHash("sha256").update(`${portable}\0${local}`)
        .digest(digits === "hex" ? "hex" : "base64url").slice(0, length ?? 5);
    }).replace(/[^\w\xa1-\uffff-]|\s/g, "-").replace(/^(?=-?\d|-?$)/, "_");

    if (this.#pattern.includes("[hash")) {
      const owner = `"${local}" of ${portable}`;
      const other = this.#owners.get(scoped) ?? owner;
      if (other !== owner) {
        throw new Error(
          `${owner} and ${other} are both named "${scoped}". Use a longer hash`,
        );
      }
      this.#owners.set(scoped, owner);
    }
    return scoped;
  }
}
