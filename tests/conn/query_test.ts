import { assertEquals } from "@std/assert";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("execute() runs every statement of a text", async (conn) => {
  await conn.execute("CREATE TABLE a(x int); CREATE TABLE b(x int)");
  assertEquals(await conn.getTableNames(), ["a", "b"]);
});
