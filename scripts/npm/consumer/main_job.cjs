// The main job, for whichever way the package was loaded.
const assert = require("node:assert/strict");

module.exports = async function mainJob({ getConnection, sql }, url) {
  const conn = getConnection(url);
  await conn.execute(
    "CREATE TABLE stock (id serial PRIMARY KEY, name text, count bigint)",
  );
  const stock = conn.getModel("stock");
  const row = { name: "Hex Bolts", count: 2n ** 60n + 1n };
  const id = await conn.transaction(() => stock.insert(row));
  assert.deepEqual(await stock.read(sql`id = ${id}`), [{ id, ...row }]);
  await conn.execute("DROP TABLE stock");
  await conn.close();
};
