// Timing several ways to do one piece of work.

/** One way to do the work. Only `run` is timed, and all give the same. */
export type Contenders = Record<string, () => unknown>;

/** A piece of work, and who does it. */
export interface Race {
  readonly work: string;
  /** How many calls one run makes. */
  readonly calls: number;
  readonly contenders: Contenders;
  /** Whether a run takes seconds. It then gets one warm-up, and three rounds at most. */
  readonly isLong?: boolean;
  /** Restores what a run of the named contender changes. */
  readonly before?: (name: string) => unknown;
  /** What to compare, if not the run's result alone. */
  readonly outcome?: (name: string, result: unknown) => unknown;
}

/** The microseconds that one call took in each round, by contender. */
export interface Timings {
  readonly work: string;
  readonly times: Record<string, number[]>;
}

const WARM_UPS = 3;

/** Every round has every contender, in rotating order, so other load is shared. */
export async function race(
  { work, calls, contenders, before, outcome, isLong }: Race,
  rounds: number,
): Promise<Timings> {
  const names = Object.keys(contenders);
  const times = Object.fromEntries(names.map((name) => [name, [] as number[]]));
  const warmUps = isLong ? 1 : WARM_UPS;
  if (isLong) rounds = Math.min(rounds, 3);
  for (let round = 0; round < warmUps + rounds; round++) {
    const outcomes = new Map<string, string>();
    for (let turn = 0; turn < names.length; turn++) {
      // Backwards every other round, so that none always inherits one's garbage.
      const step = round % 2 ? turn : names.length - turn;
      const name = names[((round >> 1) + step) % names.length];
      await before?.(name);
      const start = performance.now();
      const result = await contenders[name]();
      const elapsed = performance.now() - start;
      if (round >= warmUps) times[name].push(elapsed * 1000 / calls);
      const seen = outcome ? await outcome(name, result) : result;
      outcomes.set(JSON.stringify(seen), name);
    }
    if (outcomes.size > 1 || outcomes.has(undefined!)) {
      const shown = Array.from(
        outcomes,
        ([text, name]) => `\n${name}: ${text?.slice(0, 200)}`,
      );
      throw new Error(`The results of "${work}" differ:${shown.join("")}`);
    }
  }
  return { work, times };
}

/** Awaits `call(i)` for each `i` below `count`, and gives the results. */
export async function inTurn<T>(
  count: number,
  call: (i: number) => T | PromiseLike<T>,
): Promise<T[]> {
  const results: T[] = [];
  for (let i = 0; i < count; i++) results.push(await call(i));
  return results;
}

/** The same for a synchronous `call`, which is spared the awaits. */
export function atOnce<T>(count: number, call: (i: number) => T): T[] {
  const results: T[] = [];
  for (let i = 0; i < count; i++) results.push(call(i));
  return results;
}

/** Gives each contender a run that is made from its entry of `ways`. */
export function each<Way>(
  ways: Record<string, Way>,
  run: (way: Way) => unknown,
): Contenders {
  return Object.fromEntries(
    Object.entries(ways).map(([name, way]) => [name, () => run(way)]),
  );
}
