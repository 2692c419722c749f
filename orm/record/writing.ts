import type { Row } from "../../conn/plain.ts";
import { snapshot } from "../model/snapshot.ts";
import { toKey } from "./ids.ts";
import type { Instance, Instances } from "./instances.ts";
import type { Write } from "./overlaps.ts";
import type { Access, Schema, Unit, Writer } from "./store.ts";
import type { RecordId } from "./types.ts";

/** The saves and deletes of one instance that have not ended. */
interface Activity {
  /** The latest call from each transaction, and from outside any. */
  readonly latest: Map<Unit | undefined, Promise<unknown>>;
  /** The insert that will give the instance its id. */
  insert?: Promise<unknown>;
  /** Counts the changes of its id since the first of these calls. */
  idChanges: number;
}

/** One save or delete, once the database is free for it. */
interface Step {
  readonly writer: Writer;
  readonly activity: Activity;
  readonly id: RecordId | undefined;
  /** Tells overlapping queries that the row `id` is being written. */
  claim(id: RecordId): void;
}

type AnyAccess = Pick<Access<never>, "unit" | "write">;

/** The writes of one bound class, with what undoes each in memory. */
export class Writing {
  readonly #instances: Instances;
  readonly #schema: Schema;
  readonly #columns: string[];
  readonly #activities = new Map<Instance, Activity>();

  constructor(instances: Instances, schema: Schema) {
    this.#instances = instances;
    this.#schema = schema;
    this.#columns = [...schema.columns.keys()];
  }

  /** Copies the columns of `row`, the serialized instance, as they are now. */
  valuesOf(row: Row): unknown[] {
    return this.#columns.map((name) => {
      const value = row[name];
      if (typeof value !== "object" && typeof value !== "function") {
        return value ?? null;
      }
      // A column may be called `constructor` or `__proto__`.
      const isGiven = Object.hasOwn(row, name) || !(name in Object.prototype);
      return isGiven ? snapshot(value) : null;
    });
  }

  save(
    access: AnyAccess,
    instance: Instance,
    row: Row,
    values: unknown[],
  ): Promise<Instance> {
    return this.#inOrder(access, instance, row, (step) => {
      const { activity, id } = step;
      if (id !== undefined) return this.#saveWithId(step, id, instance, values);
      const insert = this.#insert(step, instance, values);
      activity.insert = this.#instances.inserts
        .track(insert, () => activity.insert = undefined);
      return insert;
    });
  }

  delete(access: AnyAccess, instance: Instance, row: Row): Promise<Instance> {
    const { cache, stale } = this.#instances;
    return this.#inOrder(access, instance, row, async ({ writer, id }) => {
      if (id === undefined) return;
      const key = toKey(id);
      await writer.delete(id);
      const cached = cache.get(key);
      if (cached) cache.delete(cached);
      this.#setId(instance, null);
      writer.onRollback(() => {
        if (cached) cache.set(key, cached);
        // It may have been changed since it was read or saved.
        stale.add(instance);
        return this.#repairId(instance, id);
      });
    });
  }

  truncate(access: AnyAccess): Promise<number> {
    const { cache } = this.#instances;
    return access.write(async (writer) => {
      const count = await writer.truncate();
      const held = cache.clear();
      writer.onRollback(() => {
        for (const [key, instance] of held) cache.set(key, instance);
      });
      return count;
    });
  }

  async #insert(
    step: Step,
    instance: Instance,
    values: unknown[],
  ): Promise<void> {
    const { cache, stale } = this.#instances;
    const id = this.#added(await step.writer.insert(values));
    step.claim(id);
    this.#setId(instance, id);
    cache.set(toKey(id), instance);
    stale.delete(instance);
    step.writer.onRollback(() => {
      cache.delete(instance);
      return this.#repairId(instance, null);
    });
  }

  async #saveWithId(
    { writer, activity }: Step,
    id: RecordId,
    instance: Instance,
    values: unknown[],
  ): Promise<void> {
    const { cache, stale } = this.#instances;
    const key = toKey(id);
    const { idChanges } = activity;
    const existed = await writer.update(values, id);
    if (!existed) this.#added(await writer.insert(values, id));
    // The transaction that gave it this id was rolled back meanwhile.
    if (activity.idChanges !== idChanges) this.#setId(instance, id);
    const replaced = cache.get(key);
    cache.set(key, instance);
    stale.delete(instance);
    writer.onRollback(() => {
      stale.add(instance);
      if (!existed) cache.delete(instance);
      if (!replaced || replaced === instance) return;
      stale.add(replaced);
      cache.set(key, replaced);
    });
  }

  #added(id: RecordId | undefined): RecordId {
    if (id !== undefined) return id;
    throw new Error(
      `Cannot save to "${this.#schema.table}": the database added no row. A trigger or an ON CONFLICT IGNORE clause has refused it`,
    );
  }

  #setId(instance: Instance, id: RecordId | null): void {
    this.#instances.setId(instance, id);
    const activity = this.#activities.get(instance);
    if (activity) activity.idChanges++;
  }

  #repairId(instance: Instance, id: RecordId | null): void | Promise<void> {
    this.#setId(instance, id);
    return this.#instances.tellId(instance, undefined);
  }

  /**
   * Runs `work` after the instance's earlier writes from the same transaction.
   * Those from another may be waiting for this one to end, so the only one to
   * wait for is an insert, which has the database already.
   */
  async #inOrder(
    access: AnyAccess,
    instance: Instance,
    row: Row,
    work: (step: Step) => Promise<void>,
  ): Promise<Instance> {
    const instances = this.#instances;
    const { unit } = access;
    const firstId = instances.idOf(instance, row);
    const activity: Activity = this.#activities.get(instance) ??
      { latest: new Map(), idChanges: 0 };
    this.#activities.set(instance, activity);

    const claims: Write<Instance>[] = [];
    const claim = (id: RecordId): void =>
      void claims.push(
        instances.overlaps.startWrite(toKey(id), instance, unit),
      );
    if (firstId !== undefined) {
      claim(firstId);
      // A write that fails leaves the instance unlike its row too.
      unit?.onRollback(() => void instances.stale.add(instance));
    }

    const { idChanges } = activity;
    const start = (writer: Writer): Promise<void> => {
      if (activity.insert) return activity.insert.then(() => start(writer));
      const isSame = activity.idChanges === idChanges;
      const id = isSame ? firstId : instances.idOf(instance);
      if (!isSame && id !== undefined) claim(id);
      return work({ writer, activity, id, claim });
    };
    const write = (): Promise<void> => access.write(start);
    let written: Promise<void> | undefined;
    try {
      written = activity.latest.get(unit)?.then(write, write) ?? write();
      activity.latest.set(unit, written);
      await written;
      for (const it of claims) instances.overlaps.endWrite(it);
    } catch (error) {
      for (const it of claims) instances.overlaps.forget(it);
      throw error;
    } finally {
      if (activity.latest.get(unit) === written) activity.latest.delete(unit);
      if (activity.latest.size === 0) this.#activities.delete(instance);
    }
    const telling = instances.tellId(instance, unit);
    if (telling) await telling;
    const pause = instances.cache.breathe();
    if (pause) await pause;
    return instance;
  }
}
