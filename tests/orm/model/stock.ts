// The table of calustra-orm's manual, and some rows for it.

export const SCREWS = [
  { screw_type: "Wood Screws", stock: 1034 },
  { screw_type: "Machine Screws", stock: 3545 },
  { screw_type: "Thread Cutting Machine Screws", stock: 466 },
  { screw_type: "Sheet Metal Screws", stock: 6436 },
  { screw_type: "Self Drilling Screws", stock: 265 },
  { screw_type: "Hex Bolts", stock: 3653 },
  { screw_type: "Carriage Bolts", stock: 63 },
  { screw_type: "Tag Bolts", stock: 57 },
];

export const CREATE_STOCK =
  "CREATE TABLE screw_stock (id serial, screw_type TEXT NOT NULL, stock INT)";

/** Makes the table with its eight rows, and gives a model with `options`. */
export async function seedStock(conn, options) {
  await conn.execute(CREATE_STOCK);
  await conn.getModel("screw_stock").insertMany(SCREWS);
  return conn.getModel("screw_stock", options);
}

/** Makes the table `t` with these columns, and gives its model. */
export async function modelOf(conn, columns, options) {
  await conn.execute(`CREATE TABLE t (${columns})`);
  return conn.getModel("t", options);
}

export async function ids(rows) {
  return (await rows).map((row) => row.id);
}
