// The public types of a copy.

/** How to run a copy. */
export interface CopyOptions {
  /** Does and checks everything, and then keeps nothing. */
  dryRun?: boolean;
  /** Called for each batch of rows. */
  onProgress?: (progress: CopyProgress) => void;
  /** Stops the copy, which leaves the target as it was. */
  signal?: AbortSignal;
}

/** How far a copy has come. */
export interface CopyProgress {
  /** All tables are copied first, and then all are read back. */
  step: "copy" | "verify";
  /** The table's name in the source. */
  table: string;
  /** How many of its rows this step has handled. */
  rows: number;
}

/** What a copy has done, or with `dryRun` would do. */
export interface CopyResult {
  /** The tables by their names in the source. `created` if the target had none. */
  tables: { name: string; rows: number; created: boolean }[];
  /** What the source has and the target lacks, such as `view "sales"`. */
  leftBehind: string[];
  /** What the copy had to decide, such as the type of a column that has none. */
  notes: string[];
}
