// Mending how a client of `pg` logs in and ends.
// @ts-types="@types/pg"
import type { Client } from "pg";
import { ANSWER_TIMEOUT } from "./channel.ts";
import { NO_PASSWORD } from "./errors.ts";

export type ClientClass = typeof Client;

/**
 * A subclass whose failed logins reach the caller and leave no socket open, and
 * whose end does not depend on the server. It is in `loggingIn` during its login.
 */
export function guardedClient(
  Base: ClientClass,
  loggingIn: Set<Pick<Client, "connection">>,
): ClientClass {
  return class extends Base {
    override connect(callback?: unknown): never {
      if (!this.connection) {
        const advice =
          'the setting "Client" must extend the Client of pg, and not its native one';
        queueMicrotask(() =>
          (callback as (error: Error) => void)(new Error(advice))
        );
        return undefined as never;
      }
      const done = (error?: unknown): void => {
        loggingIn.delete(this);
        // When `pg` itself gives up, as for a missing password, it leaves the socket
        // open, and that keeps the process alive until the server gives up too.
        if (error) this.connection.stream.destroy();
        (callback as (error: unknown) => void)(error);
      };
      // Asked for a password in clear text that it lacks, `pg` throws in a listener.
      const connection = this.connection as unknown as PgConnection;
      const sendPassword = connection.password.bind(connection);
      connection.password = (password) =>
        typeof password === "string"
          ? sendPassword(password)
          : connection.emit("error", new Error(NO_PASSWORD));
      loggingIn.add(this);
      try {
        super.connect(done);
      } catch (error) {
        // As for a PGPORT out of range. The pool would wait for this client for ever.
        queueMicrotask(() => done(error));
      }
      return undefined as never;
    }

    override end(callback?: unknown): never {
      const { stream } = this.connection;
      if (!stream.destroyed) {
        // `pg` waits for the server to close its side. This timer holds no process.
        AbortSignal.timeout(ANSWER_TIMEOUT).onabort = () => stream.destroy();
      }
      return super.end(callback as () => void) as never;
    }
  };
}

/** The part of `pg`'s Connection that its types lack. */
interface PgConnection {
  password(password: unknown): unknown;
  emit(event: "error", error: Error): unknown;
}
