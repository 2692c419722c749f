/**
 * Thrown for a value that its column in the target cannot hold. It is no `Error`,
 * whose stack would be slow to make for each of a million rows.
 */
export class Misfit {
  /** `reason` goes on from the value, as in "is no integer". */
  constructor(readonly reason: string) {}
}

/** Throws a {@linkcode Misfit}. */
export function misfit(reason: string): never {
  throw new Misfit(reason);
}

/** Gives what `convert` gives, or nothing for a value that does not fit. */
export function ifItFits<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
  }
}
