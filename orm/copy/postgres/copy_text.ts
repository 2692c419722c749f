// The text format of COPY: a line for each row, and a tab between its values.
import { Buffer } from "node:buffer";
import type { Batch } from "../database.ts";

const NEEDS_ESCAPE = /[\\\t\n\r]/;
const ESCAPES: Record<string, string> = {
  "\\": "\\\\",
  "\t": "\\t",
  "\n": "\\n",
  "\r": "\\r",
};
const UNESCAPES: Record<string, string> = {
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

/** Writes each batch of rows, whose values are text or `null`. */
export async function* toCopyText(
  batches: AsyncIterable<Batch>,
): AsyncGenerator<Buffer> {
  for await (const batch of batches) {
    yield Buffer.from(formatRows(batch as string[][]));
  }
}

function formatRows(rows: readonly (string | null)[][]): string {
  let text = "";
  for (const row of rows) {
    for (let i = 0; i < row.length; i++) {
      const value = row[i];
      text += value === null
        ? "\\N"
        : NEEDS_ESCAPE.test(value)
        ? value.replace(/[\\\t\n\r]/g, (it) => ESCAPES[it])
        : value;
      text += i === row.length - 1 ? "\n" : "\t";
    }
  }
  return text;
}

/** Reads rows of `width` values from chunks of whole lines. */
export async function* fromCopyText(
  chunks: AsyncIterable<Buffer>,
  width: number,
): AsyncGenerator<Batch> {
  for await (const chunk of chunks) yield parseRows(chunk.toString(), width);
}

function parseRows(text: string, width: number): Batch {
  const rows: (string | null)[][] = [];
  for (let start = 0; start < text.length;) {
    const row = new Array(width);
    for (let i = 0; i < width; i++) {
      const end = text.indexOf(i === width - 1 ? "\n" : "\t", start);
      row[i] = text.slice(start, end);
      start = end + 1;
    }
    rows.push(row);
  }
  if (text.includes("\\")) rows.forEach(unescapeRow);
  return rows;
}

function unescapeRow(row: (string | null)[]): void {
  for (let i = 0; i < row.length; i++) {
    if (row[i] === "\\N") row[i] = null;
    else if (row[i]!.includes("\\")) {
      row[i] = row[i]!.replace(/\\(.)/gs, (_, it) => UNESCAPES[it] ?? it);
    }
  }
}
