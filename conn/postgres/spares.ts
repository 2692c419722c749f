import type { Backend } from "./backend.ts";

/** How long a session may wait here, in ms. */
const LINGER = 5;

/**
 * Sessions that have just been released. A trip through `pg`'s pool sets two
 * timers and waits a tick, which is a tenth of a short query.
 */
export class Spares {
  readonly #backends: Backend[] = [];
  #isOn: boolean;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Unless `isOn`, every session goes straight back to the pool. */
  constructor(isOn: boolean) {
    this.#isOn = isOn;
  }

  take(): Backend | undefined {
    for (let backend; (backend = this.#backends.pop());) {
      if (backend.isReusable) return backend;
      backend.checkIn();
    }
  }

  put(backend: Backend): void {
    if (!this.#isOn || !backend.isReusable) return backend.checkIn();
    this.#backends.push(backend);
    this.#timer ??= setTimeout(() => this.#checkIn(), LINGER);
  }

  /** Keeps none from now on: the pool cannot end until it has them all. */
  close(): void {
    this.#isOn = false;
    this.#checkIn();
  }

  #checkIn(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const backend of this.#backends.splice(0)) backend.checkIn();
  }
}
