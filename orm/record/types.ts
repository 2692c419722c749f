/** A row's id. `1`, `"1"` and `1n` are the same one. */
export type RecordId = number | bigint | string;

/** What the instances of a class need for `bindSchema`. */
export interface Serializable {
  /** Gives the instance's row, with its `id` if it has one. */
  serialize(): object;
  /**
   * Takes a fetched row, at once or with a promise. With `idOnly`, nothing but
   * the `id` has changed, and it may be `null`.
   */
  deserialize(row: never, idOnly: never): unknown;
}

/** A class or a constructor function. It gets no arguments for a fetched row. */
export type Bindable =
  | (new (...args: never) => Serializable)
  | ((this: never, ...args: never) => void);

/** The options of `bindSchema`. */
export interface BindOptions {
  /**
   * `"strong"`, the default, keeps each instance until it is released. `"weak"`
   * lets the garbage collector take those that the program no longer uses.
   */
  cache?: "strong" | "weak";
}

/**
 * The methods that `bindSchema` gives to instances. To have them typed on a class
 * under its own name too, declare `interface Note extends ActiveRecord {}`.
 */
export interface ActiveRecord<Options = never> {
  /** Updates the instance's row, or inserts it if there is none. */
  save(options?: Options): Promise<this>;
  /** Deletes the instance's row, and sets its id to `null`. */
  delete(options?: Options): Promise<this>;
  /** Takes the instance out of the cache, so that its row gets a new one. */
  release(): void;
}

/** The methods that `bindSchema` gives to a class whose instances are `T`. */
export interface RecordStatics<T, Query extends unknown[], Options = never> {
  /** Runs a query, and gives the refreshed instance for its first row. */
  get(...query: Query): Promise<T | undefined>;
  /** Runs a query, and gives the refreshed instance for each row. */
  all(...query: Query): Promise<T[]>;
  /** Gives the cached instance as it is, or else fetches the row. */
  getById(
    id: RecordId | null | undefined,
    options?: Options,
  ): Promise<T | undefined>;
  /**
   * Gives the refreshed instance for a row that was fetched by other means: with
   * a promise only if the instances' `deserialize` returns one.
   */
  deserialize(
    row: object,
  ): T extends { deserialize(...args: never): PromiseLike<unknown> }
    ? Promise<T>
    : T;
  /** Empties the cache. */
  releaseAll(): void;
  /** Deletes every row and empties the cache. `changes` counts the rows. */
  truncate(options?: Options): Promise<{ changes: number }>;
}

/** The class `C` as `bindSchema` leaves it. */
export type RecordClass<C, Query extends unknown[], Options = never> = C extends
  | (new (...args: infer A) => infer T)
  | ((this: infer T, ...args: infer A) => void) ?
    & Omit<C, "prototype" | keyof RecordStatics<T, Query>>
    & (new (...args: A) => T & ActiveRecord<Options>)
    & RecordStatics<T & ActiveRecord<Options>, Query, Options>
  : never;
