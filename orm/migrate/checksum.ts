import { createHash } from "node:crypto";

/**
 * The checksum of a decoded text. Users' databases hold these, so the rule can
 * never change; another rule would need another prefix. It does not depend on
 * how statements are split, because that may improve.
 */
export function checksumOf(text: string): string {
  const lines = text.split(/\r\n?|\n/).map((line) => trimEnd(line, " \t"));
  const body = trimEnd(lines.join("\n"), " \t\n;").replace(/^[ \t\n]+/, "");
  return `sha256:${createHash("sha256").update(body).digest("hex")}`;
}

/** A pattern that ends in `+$` would take quadratic time. */
function trimEnd(text: string, characters: string): string {
  let end = text.length;
  while (end > 0 && characters.includes(text[end - 1])) end--;
  return text.slice(0, end);
}
