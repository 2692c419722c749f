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
  /** What is behind each scoped name, to find two that must differ and do not. */
  const owners = new Map<string, { identity: string; label: string }>();

  return (anyPath, locals) => {
    const path = anyPath.normalize();
    const { dir, name } = posix.parse(path);
    const hash = (local: string, digits: string, length = 5) =>
      createHash("sha256").update(`${path}\0${local}`)
        .digest(digits === "hex" ? "hex" : "base64url").slice(0, length);
    const counts = new Map<string, number>();
    const drafts = locals.map((local) => {
      const filled = pattern.replace(FIELD, (field, digits, length) => {
        if (field === "[name]") return name;
        if (field === "[path]") return dir && `${dir}/`;
        return field === "[local]" ? local : hash(local, digits, length);
      });
      const plain = withoutEscapes(filled);
      counts.set(plain, (counts.get(plain) ?? 0) + 1);
      return { local, filled, plain };
    });

    return new Map(drafts.map(({ local, filled, plain }) => {
      // `w-1/2` would become `w-1-2`. If the file has both, the first gives way.
      const givesWay = !hasHash && counts.get(plain)! > 1 &&
        withoutEscapes(local) !== local;
      const scoped = givesWay ? `${plain}_${hash(local, "hex", 8)}` : plain;
      const label = `"${local}" of ${path}`;
      // Without a hash, the pattern itself may ask for one name in two files.
      const identity = hasHash || givesWay ? label : filled;
      const other = owners.get(scoped);
      if (other && other.identity !== identity) {
        const advice = hasHash
          ? "Use a longer hash"
          : "Put a hash in the pattern";
        throw new Error(
          `${label} and ${other.label} are both named "${scoped}". ${advice}`,
        );
      }
      owners.set(scoped, { identity, label });
      return [local, scoped];
    }));
  };
}

function withoutEscapes(name: string): string {
  return name.replace(NEEDS_ESCAPE, "-").replace(BAD_START, "_");
}
