// Comparing two sets of rows without keeping or sorting either. Each value and each
// row has a hash of 64 bits, and hashes are added up, so their order does not count.

/** Rows are summed in groups, by their hash. Only a group that differs is searched. */
const GROUPS = 512;

/** The sums of the hashes of a table's values, by column and by group of rows. */
export class Digest {
  rows = 0;
  /** How many characters the values have in all. */
  size = 0;
  /** Two halves of a sum for each column, and for each group. */
  readonly #columns: Int32Array;
  readonly #groups = new Int32Array(2 * GROUPS);

  constructor(width: number) {
    this.#columns = new Int32Array(2 * width);
  }

  addRows(rows: readonly (readonly (string | null)[])[]): void {
    for (const row of rows) this.addRow(row);
  }

  /** Adds a row, and gives its group. */
  addRow(row: readonly (string | null)[]): number {
    let rowLow = 0;
    let rowHigh = 0;
    for (let i = 0; i < row.length; i++) {
      const text = row[i];
      const length = text === null ? -1 : text.length;
      let low = 0x243f6a88 ^ length;
      let high = 0x13198a2e + length | 0;
      for (let at = 0; at < length; at += 2) {
        const next = at + 1 < length ? text!.charCodeAt(at + 1) : 0;
        const code = text!.charCodeAt(at) | next << 16;
        low = Math.imul(low ^ code, 0x9e3779b1);
        low ^= low >>> 15;
        high = Math.imul(high + code | 0, 0x85ebca77);
        high ^= high >>> 13;
      }
      low = scramble(low);
      high = scramble(high);
      this.#columns[2 * i] += low;
      this.#columns[2 * i + 1] += high;
      rowLow = scramble(rowLow + low | 0);
      rowHigh = scramble(rowHigh + high | 0);
      this.size += length + 1;
    }
    const group = (rowLow ^ rowHigh) & (GROUPS - 1);
    this.#groups[2 * group] += rowLow;
    this.#groups[2 * group + 1] += rowHigh;
    this.rows++;
    return group;
  }

  /** Whether both have the same rows, each as often. */
  equals(other: Digest): boolean {
    return this.rows === other.rows &&
      !this.changedGroups(other).includes(true);
  }

  /** For each group, whether the two differ in it. */
  changedGroups(other: Digest): boolean[] {
    return differing(this.#groups, other.#groups);
  }

  /** For each column, whether the two differ in its values. */
  changedColumns(other: Digest): boolean[] {
    return differing(this.#columns, other.#columns);
  }
}

function differing(a: Int32Array, b: Int32Array): boolean[] {
  return Array.from(
    { length: a.length / 2 },
    (_, i) => a[2 * i] !== b[2 * i] || a[2 * i + 1] !== b[2 * i + 1],
  );
}

/** Lets each bit of a 32-bit number affect all the others. */
function scramble(bits: number): number {
  bits = Math.imul(bits ^ bits >>> 16, 0x7feb352d);
  bits = Math.imul(bits ^ bits >>> 15, 0x846ca68b);
  return bits ^ bits >>> 16;
}
