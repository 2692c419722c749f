/** Whether an open or a prepare has failed, and who wants to know. */
export class Fate {
  #error: Error | undefined;
  readonly #listeners = new Set<(error: Error) => void>();

  get error(): Error | undefined {
    return this.#error;
  }

  get isAwaited(): boolean {
    return this.#listeners.size > 0;
  }

  fail(error: Error): void {
    this.#error ??= error;
    for (const listener of this.#listeners) listener(this.#error);
  }

  /** Calls `listener` if it has failed or does. Gives the way to stop that. */
  onFailure(listener: (error: Error) => void): () => void {
    if (this.#error) listener(this.#error);
    else this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }
}
