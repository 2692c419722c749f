// Run by values_test.ts under other time zones: prints a row and stores it again.
import process from "node:process";
import { getConnection } from "../../../mod.ts";

const conn = getConnection(JSON.parse(process.env.CONFIG));
const { day, at } = await conn.getModel("t").get(1);
await conn.getModel("t").insert({ day, at });
console.log(JSON.stringify({ day, at }));
await conn.close();
