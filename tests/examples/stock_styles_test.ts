import { assertEquals, assertMatch } from "@std/assert";
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { mortise } from "../orm/migrate/fixtures.ts";
import { inTempFolder, test } from "../support/harness.ts";
import { runtime } from "../support/runtime.deno.ts";
import { inCheckout } from "./stock_app.ts";

const STOCK = inCheckout("examples/stock");

test("stock: the declarations of its sheets are what the command writes", async () => {
  const { stdout, stderr } = await mortise(["styles", "--check"], {
    cwd: STOCK,
  });
  assertEquals(stdout + stderr, "2 files are up to date\n");
});

test(
  "stock: a misspelled class fails its type check",
  () =>
    inTempFolder((cwd) => {
      cpSync(STOCK, cwd, { recursive: true });
      const page = join(cwd, "items_page.tsx");
      const text = readFileSync(page, "utf8").replace(
        'styleName="table"',
        'styleName="tabel"',
      );
      writeFileSync(
        page,
        `${text}export const name = themes.light.styles.crad;`,
      );
      const config = process.env.MORTISE_TEST_CONFIG ?? inCheckout("deno.json");
      const { status, stderr } = spawnSync(
        process.execPath,
        ["check", `--config=${config}`, page],
        { encoding: "utf8" },
      );
      assertEquals(status, 1);
      assertMatch(
        stderr,
        /'"tabel"' is not assignable.*'crad' does not exist.*Found 2 errors/s,
      );
    }),
  { skip: runtime !== "deno" && "it needs Deno" },
);
