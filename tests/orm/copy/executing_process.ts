// Runs the SQL of its second argument on the database of its first.
import process from "node:process";
import { getConnection } from "../../../mod.ts";

const conn = getConnection(process.argv[2]);
await conn.execute(process.argv[3]);
await conn.close();
