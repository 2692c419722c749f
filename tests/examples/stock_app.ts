// Runs the example app as `deno task example` does, on a free port.
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { scriptCommand } from "../support/runtime.deno.ts";

/** A path from the root of the checkout. */
export function inCheckout(path) {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** Runs `fn` with the address of the app on the database at `url`. */
export async function withApp(url, fn) {
  const [program, ...args] = scriptCommand(
    inCheckout("examples/stock/main.ts"),
  );
  const env = { ...process.env, DATABASE_URL: url, PORT: "0" };
  const app = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  const closed = once(app, "close");
  let printed = "";
  try {
    const address = await new Promise((resolve, reject) => {
      app.stderr.on("data", (text) => printed += text);
      app.stdout.on("data", (text) => {
        const [address] = /http:\S+(?=\/\n)/.exec(printed += text) ?? [];
        if (address) resolve(address);
      });
      closed.then(() => reject(new Error(`The app ended: ${printed}`)), reject);
    });
    return await fn(address);
  } finally {
    app.kill();
    await closed;
  }
}
