import { fileURLToPath } from "node:url";
import {
  type BaseConnection,
  checkKeys,
  describe,
  perform,
  receivers,
} from "../../conn/internal.ts";
import type { AppliedMigration } from "./apply_pending.ts";

/** The options of {@linkcode migrate}. */
export interface MigrateOptions {
  /** Cancels the wait for another process, or the file that is running. */
  signal?: AbortSignal;
  /** `false` keeps the call out of the log. */
  log?: boolean;
  /**
   * `true` also applies a new file that is numbered below an applied one, as after
   * the merge of two branches.
   */
  outOfOrder?: boolean;
}

/**
 * Applies the `<number>_<name>.sql` files of `folder` that the database has not
 * had yet, in order, and gives those that this call applied. Any number of
 * processes may call it at once: each file runs once, and every call resolves
 * only when all are applied. Other tools' folders run too, forward only.
 *
 * @example
 * ```ts
 * import { mkdirSync, writeFileSync } from "node:fs";
 *
 * mkdirSync("migrations");
 * writeFileSync("migrations/1_price.sql", "ALTER TABLE part ADD price int");
 * (await migrate(conn, "migrations")).length; // => 1
 * ```
 */
export async function migrate(
  conn: BaseConnection,
  folder: string | URL,
  options: MigrateOptions = {},
): Promise<AppliedMigration[]> {
  const receiver = receivers.get(conn);
  if (!receiver) {
    throw new TypeError(
      `Cannot migrate ${describe(conn)}: pass what getConnection gives`,
    );
  }
  checkKeys(options, ["signal", "log", "outOfOrder"], "the options of migrate");
  const { outOfOrder = false, ...callOptions } = options;
  if (typeof outOfOrder !== "boolean") {
    throw new TypeError(
      `Cannot use ${describe(outOfOrder)} as "outOfOrder": pass true or false`,
    );
  }
  const path = toPath(folder);
  return await perform(receiver, callOptions, async (call) => {
    if (call.transaction) {
      throw new TypeError(
        "Cannot migrate inside a transaction: each file commits on its own",
      );
    }
    const { applyPending } = await import("./apply_pending.ts");
    return await applyPending(
      call,
      path,
      (line) => call.log.info(line),
      outOfOrder,
    );
  });
}

function toPath(folder: unknown): string {
  if (folder instanceof URL) return fileURLToPath(folder);
  if (typeof folder === "string" && folder !== "") {
    return folder.startsWith("file://") ? fileURLToPath(folder) : folder;
  }
  const given = folder === "" ? "an empty string" : describe(folder);
  throw new TypeError(
    `Cannot use ${given} as the folder of migrations: pass a path or a file URL`,
  );
}
