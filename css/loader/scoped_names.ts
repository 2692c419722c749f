import { createHash } from "node:crypto";
import { posix } from "node:path";

const FIELD =
  /\[(?:name|path|local|hash(?::(base64|hex))?(?::([1-9]|[1-3]\d|40))?)\]/g;
const NEEDS_ESCAPE = /[^\w\xa1-\uffff-]|\s/g;
const BAD_START = /^(?=-?\d|-?$)/;

export function checkPattern(pattern: string): void {
  if (
    typeof pattern !== "string" || !/\[(local|hash)/.test(pattern) ||
    /[[\]]/.test(pattern.replace(FIELD, ""))
  ) {
    throw new TypeError(
      `Cannot use the pattern "${pattern}": it needs [local] or a hash, and may hold [name], [path], [local], [hash:base64:N] and [hash:hex:N], with N up to 40`,
    );
  }
}

/**
 * Gives the function that scopes the `locals` of the file at `path` from the
 * root folder, by filling in `pattern`. A scoped name needs no CSS escapes.
 */
export function createNameScoper(
  pattern: string,
): (path: string, locals: readonly string[]) => Map<string, string> {
  const hasHash = pattern.includes("[hash");
  /** The class and file of each hashed name, to find two whose hashes collide. */
  const owners = new Map<string, string>();

  return (anyPath, locals) => {
    const path = anyPath.normalize();
    const { dir, name } = posix.parse(path);
    const hash = (local: string, digits: string, length = 5) =>
      createHash("sha256").update(`${path}\0${local}`)
        .digest(digits === "hex" ? "hex" : "base64url").slice(0, length);
    const counts = new Map<string, number>();
    const drafts = locals.map((local) => {
      const draft = withoutEscapes(
        pattern.replace(FIELD, (field, digits, length) => {
          if (field === "[name]") return name;
          if (field === "[path]") return dir && `${dir}/`;
          return field === "[local]" ? local : hash(local, digits, length);
        }),
      );
      counts.set(draft, (counts.get(draft) ?? 0) + 1);
      return { local, draft };
    });

    return new Map(drafts.map(({ local, draft }) => {
      // `w-1/2` would become `w-1-2`. If the file has both, the first gets a suffix.
      const needsSuffix = !hasHash && counts.get(draft)! > 1 &&
        withoutEscapes(local) !== local;
      const scoped = needsSuffix ? `${draft}_${hash(local, "hex", 8)}` : draft;
      // A pattern without a hash lets two files share a name.
      if (!hasHash) return [local, scoped];
      const owner = `"${local}" of ${path}`;
      const other = owners.get(scoped) ?? owner;
      if (other !== owner) {
        throw new Error(
          `${owner} and ${other} are both named "${scoped}". Use a longer hash`,
        );
      }
      owners.set(scoped, owner);
      return [local, scoped];
    }));
  };
}

function withoutEscapes(name: string): string {
  return name.replace(NEEDS_ESCAPE, "-").replace(BAD_START, "_");
}
