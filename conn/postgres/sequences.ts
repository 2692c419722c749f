// Moving a column's sequence past an id that a write has given, so that later
// automatic ids do not collide with it. It must only ever move forward.

/** What the catalog says of a sequence. Numbers are text, as they have 64 bits. */
export interface Sequence {
  /** Quoted, and without its schema where it should follow the `search_path`. */
  readonly name: string;
  readonly increment: string;
  readonly start: string;
  readonly max: string;
  /** How many numbers a session takes at a time. */
  readonly cache: string;
  /** The role's privileges on it. */
  readonly maySelect: boolean;
  readonly mayUse: boolean;
  readonly mayUpdate: boolean;
}

/** Up to this far, a sequence is moved by drawing numbers. */
const SHORT_WAY = 100;
/** The first key of the lock on a sequence: "mors" in ASCII. */
const LOCK_CLASS = 1836020339;

/** The expression for RETURNING that moves `sequence` past the column `id`. */
export function advanceSequence(
  id: string,
  facts: Sequence,
): string | undefined {
  const { name, increment, start, max, cache } = facts;
  const { maySelect, mayUse, mayUpdate } = facts;
  if (increment.startsWith("-") || !(mayUse || mayUpdate && maySelect)) return;
  const sequence = `${quoteText(name)}::regclass`;
  // Until its first use it has no last value, and stands just before its next one.
  const first = maySelect ? `(SELECT last_value FROM ${name})` : start;
  const last = `pg_catalog.pg_sequence_last_value(${sequence})`;
  const gap = `${id}::numeric - coalesce(${last}, ${first} - 1)`;
  // Unlike setval, nextval cannot undo what other sessions draw meanwhile. The
  // numbers that this session has cached come first, and do not move the sequence.
  const count = `ceil((${gap}) / ${increment}) + ${cache} - 1`;
  const draw = `(SELECT max(nextval(${sequence})) ` +
    `FROM generate_series(1, ${count}))`;
  // The lock keeps two long jumps from passing each other, and ends at once.
  const lock = `${LOCK_CLASS}, ${sequence}::oid::int4`;
  const jump = `CASE WHEN pg_advisory_lock(${lock}) IS NULL THEN NULL ELSE ` +
    `coalesce(CASE WHEN ${id} > coalesce(${last}, ${id} - 1) ` +
    `THEN setval(${sequence}, ${id}) END, 0) * pg_advisory_unlock(${lock})::int END`;
  return `CASE WHEN ${id} > ${max} OR ${gap} <= 0 THEN NULL ` +
    `WHEN ${gap} <= ${SHORT_WAY} THEN ${draw} ` +
    `ELSE ${mayUpdate ? jump : "NULL"} END`;
}

export function quoteText(text: string): string {
  return `E'${text.replace(/['\\]/g, "$&$&")}'`;
}
