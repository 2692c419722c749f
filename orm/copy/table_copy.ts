// Moving the rows of one table, and reading them back.
import { findDifferences, type TextRow } from "./compare.ts";
import type {
  Batch,
  Converter,
  Database,
  TablePair,
  Target,
} from "./database.ts";
import { Digest } from "./digest.ts";
import {
  cannotCopy,
  describeRow,
  describeValue,
  during,
  type Report,
} from "./report.ts";
import { type Column, namingColumns } from "./schema.ts";
import type { CopyProgress } from "./types.ts";
import { Misfit } from "./values/misfit.ts";

/** After so many rows that the target has refused, no more are looked for. */
const MOST_REFUSALS = 1000;

/** Rows of the source, in three forms. */
interface Converted {
  /** To compare. */
  readonly texts: TextRow[];
  /** To write. */
  readonly values: Batch;
  /** As they were read, for messages. */
  readonly stored: Batch;
}

/** The copy of one table. It tells `report` of each value that is in the way. */
export class TableCopy {
  #converters: Converter[] = [];
  /** Of the rows that were written. Missing if the target has refused some. */
  #digest: Digest | undefined;
  readonly #written: readonly Column[];

  constructor(
    readonly pair: TablePair,
    readonly source: Database,
    readonly target: Target,
    readonly report: Report,
    readonly progress: (progress: CopyProgress) => void,
  ) {
    this.#written = pair.columns.map((it) => it.to)
      .filter((it) => !it.isGenerated);
  }

  /** How many rows were written. */
  get rows(): number {
    return this.#digest?.rows ?? 0;
  }

  load(): Promise<void> {
    const { from, to, columns } = this.pair;
    return during(`copy the table "${from.name}"`, async () => {
      for (const it of columns) {
        this.#converters
          .push(await this.target.converter(from, it.from, it.to));
      }
      const digest = new Digest(columns.length);
      const refusal = await this.target.write(
        to,
        this.#written,
        mapBatches(this.#readSource(true), ({ texts, values }) => {
          digest.addRows(texts);
          this.progress({ step: "copy", table: from.name, rows: digest.rows });
          return values;
        }),
      );
      if (!refusal) return void (this.#digest = digest);
      // The search starts over, and would count each misfit again.
      this.report.forget(from.name);
      if (await this.#findRefusedRows() > 0) return;
      throw cannotCopy(
        `the target refuses the rows of "${from.name}": ${refusal.reason}`,
        from.name,
      );
    });
  }

  verify(): Promise<void> {
    const { from, columns } = this.pair;
    return during(`read back the table "${from.name}"`, async () => {
      if (!this.#digest) return;
      const digest = new Digest(columns.length);
      for await (const texts of this.#readTarget()) {
        digest.addRows(texts);
        this.progress({ step: "verify", table: from.name, rows: digest.rows });
      }
      if (digest.equals(this.#digest)) return;
      const { rows } = digest;
      const watched = (batches: AsyncIterable<TextRow[]>) =>
        mapBatches(batches, (it) => {
          this.progress({ step: "verify", table: from.name, rows });
          return it;
        });
      await findDifferences(this.pair, this.report, {
        digest: this.#digest,
        read: () =>
          watched(mapBatches(this.#readSource(false), (it) => it.texts)),
      }, { digest, read: () => watched(this.#readTarget()) });
    });
  }

  /** Writes the rows again, halving each batch that fails, and counts the refused. */
  async #findRefusedRows(): Promise<number> {
    const { from, to } = this.pair;
    let found = 0;
    let rows = 0;
    const write = async (values: Batch, stored: Batch): Promise<void> => {
      if (found >= MOST_REFUSALS) {
        return void this.report.partlySearched.add(from.name);
      }
      const refusal = await this.target.write(to, this.#written, only(values));
      if (!refusal) return;
      if (values.length > 1) {
        const half = values.length >> 1;
        await write(values.slice(0, half), stored.slice(0, half));
        return await write(values.slice(half), stored.slice(half));
      }
      found++;
      this.report.problem(from.name, refusal.column, () => ({
        row: this.#describeRow(stored[0]),
        reason: refusal.reason,
      }));
    };
    for await (const { values, stored } of this.#readSource(true)) {
      if (values.length > 0) await write(values, stored);
      rows += values.length;
      this.progress({ step: "copy", table: from.name, rows });
    }
    return found;
  }

  /** Leaves out each row with a value that does not fit. `listsMisfits` reports it. */
  #readSource(listsMisfits: boolean): AsyncIterable<Converted> {
    const { from, columns } = this.pair;
    const batches = this.source.read(from, columns.map((it) => it.from));
    return mapBatches(batches, (batch) => {
      const converted: Converted = { texts: [], values: [], stored: [] };
      for (const row of batch) this.#convert(row, converted, listsMisfits);
      return converted;
    });
  }

  #convert(row: unknown[], into: Converted, listsMisfits: boolean): void {
    const { from, columns } = this.pair;
    const width = this.#written.length;
    const texts: TextRow = new Array(columns.length);
    const values: unknown[] = new Array(width);
    let fits = true;
    for (let i = 0; i < columns.length; i++) {
      const { read, write, normalize } = this.#converters[i];
      const stored = row[i];
      try {
        if (stored === null) {
          if (columns[i].to.notNull) throw new Misfit("is not allowed");
          texts[i] = null;
          if (i < width) values[i] = null;
        } else {
          const text = read ? read(stored) : stored as string;
          texts[i] = normalize ? normalize(text) : text;
          if (i < width) values[i] = write ? write(text) : text;
        }
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
        fits = false;
        if (!listsMisfits) continue;
        this.report.problem(from.name, columns[i].from.name, () => ({
          row: this.#describeRow(row),
          reason: `${describeValue(stored)} ${error.reason}`,
        }));
      }
    }
    if (!fits) return;
    into.texts.push(texts);
    into.values.push(values);
    into.stored.push(row);
  }

  #readTarget(): AsyncIterable<TextRow[]> {
    const { to, columns } = this.pair;
    const batches = this.target.db.read(to, columns.map((it) => it.to));
    return mapBatches(batches, (batch) => {
      this.#converters.forEach(({ readBack, normalize }, i) => {
        if (!readBack && !normalize) return;
        for (const row of batch) {
          if (row[i] === null) continue;
          try {
            const text = readBack ? readBack(row[i]) : row[i] as string;
            row[i] = normalize ? normalize(text) : text;
          } catch (error) {
            if (!(error instanceof Misfit)) throw error;
            row[i] = `${describeValue(row[i])}, which ${error.reason}`;
          }
        }
      });
      return batch as TextRow[];
    });
  }

  #describeRow(row: readonly unknown[]): string {
    const { from, columns } = this.pair;
    const naming = namingColumns(from);
    return describeRow(
      naming,
      naming.map((name) => row[columns.findIndex((it) => it.from === name)]),
    );
  }
}

async function* mapBatches<T, U>(
  batches: AsyncIterable<T>,
  change: (batch: T) => U,
): AsyncGenerator<U> {
  for await (const batch of batches) yield change(batch);
}

async function* only<T>(batch: T): AsyncGenerator<T> {
  yield batch;
}
