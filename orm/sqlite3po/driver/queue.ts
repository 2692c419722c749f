interface Link<T> {
  readonly item: T;
  next?: Link<T>;
}

/** First in, first out. An array's `shift` is slow with a million calls queued. */
export class Queue<T> {
  #head: Link<T> | undefined;
  #tail: Link<T> | undefined;

  get first(): T | undefined {
    return this.#head?.item;
  }

  push(item: T): void {
    const link = { item };
    if (this.#tail) this.#tail.next = link;
    else this.#head = link;
    this.#tail = link;
  }

  shift(): T | undefined {
    const link = this.#head;
    this.#head = link?.next;
    if (!this.#head) this.#tail = undefined;
    return link?.item;
  }
}
