/** Counts work that is under way, so that its end can be awaited. */
export class WaitGroup {
  #count = 0;
  #waiting: (() => void)[] | undefined;

  get isIdle(): boolean {
    return this.#count === 0;
  }

  add(): void {
    this.#count++;
  }

  done(): void {
    if (--this.#count > 0 || !this.#waiting?.length) return;
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** Resolves once every `add` has had its `done`. */
  async wait(): Promise<void> {
    while (this.#count > 0) {
      await new Promise<void>((resolve) =>
        (this.#waiting ??= []).push(resolve)
      );
    }
  }
}
