import { assertEquals, assertStringIncludes } from "@std/assert";
import { onEveryDatabase } from "../support/databases.ts";
import { runScript } from "../support/programs.ts";

const DEMO = new URL("../../examples/demo.ts", import.meta.url);

onEveryDatabase(
  "the demo prints the same, and leaves no trace",
  async (conn, db) => {
    await conn.execute(
      "CREATE TABLE screw_stock (id int); INSERT INTO screw_stock VALUES (1)",
    );
    const [inMemory, output] = await Promise.all(
      ["", db.url].map((DATABASE_URL) =>
        runScript(DEMO, { env: { DATABASE_URL } }).then((it) => it.stdout)
      ),
    );
    assertStringIncludes(output, "4750");
    assertEquals(output, inMemory);
    assertEquals(await conn.getTableNames(), ["screw_stock"]);
    assertEquals(await conn.select("SELECT * FROM screw_stock"), [{ id: 1 }]);
  },
);
