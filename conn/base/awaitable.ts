/**
 * A result that is there already, or promised. Two of the SQLite engines are
 * synchronous and answer faster than a promise settles, so the layers below the
 * public methods wait only when they must.
 */
export type Awaitable<T> = T | Promise<T>;

/** Passes `value` to `next`, at once when it is no promise. */
export function then<T, U>(
  value: Awaitable<T>,
  next: (value: T) => Awaitable<U>,
): Awaitable<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Runs `work`, and `recover` when it throws or rejects. */
export function attempt<T>(
  work: () => Awaitable<T>,
  recover: (error: unknown) => Awaitable<T>,
): Awaitable<T> {
  let result: Awaitable<T>;
  try {
    result = work();
  } catch (error) {
    return recover(error);
  }
  return result instanceof Promise ? result.catch(recover) : result;
}

/** Runs `work`, and `cleanUp` once it has ended either way. */
export function ensure<T>(
  work: () => Awaitable<T>,
  cleanUp: () => void,
): Awaitable<T> {
  let result: Awaitable<T>;
  try {
    result = work();
  } catch (error) {
    cleanUp();
    throw error;
  }
  if (result instanceof Promise) return result.finally(cleanUp);
  cleanUp();
  return result;
}

/**
 * Runs a generator as an async function, with `yield` for `await`, but waits only
 * for what is a promise.
 */
export function inSteps<T>(
  steps: Generator<unknown, T, never>,
): Awaitable<T> {
  let step = steps.next();
  while (!step.done) {
    if (step.value instanceof Promise) {
      return finishSteps(steps, step.value);
    }
    step = steps.next(step.value as never);
  }
  return step.value;
}

async function finishSteps<T>(
  steps: Generator<unknown, T, never>,
  value: unknown,
): Promise<T> {
  for (;;) {
    let hasFailed = false;
    try {
      if (value instanceof Promise) value = await value;
    } catch (error) {
      [hasFailed, value] = [true, error];
    }
    const step = hasFailed ? steps.throw(value) : steps.next(value as never);
    if (step.done) return step.value;
    value = step.value;
  }
}
