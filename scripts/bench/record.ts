// The active record on Node, beside the original sqlite3po on the same sqlite3.
import sqlite3 from "../../orm/sqlite3po/mod.ts";
import { load, type Untyped } from "./peers.ts";
import { COLUMNS, idOf, people } from "./people.ts";
import { each, inTurn, type Race } from "./race.ts";

const ROWS = 1000;

async function bound(module: Untyped): Promise<Untyped> {
  class Person {
    row: object = { id: null, name: "", email: "", age: 0, score: 0 };

    serialize(): object {
      return this.row;
    }

    deserialize(row: object): this {
      Object.assign(this.row, row);
      return this;
    }
  }
  const db = new module.Database(":memory:");
  await new Promise((resolve) => db.on("open", resolve));
  await db.bindSchema(Person, "person", { ...COLUMNS });
  return Object.assign(Person, { db });
}

export async function recordRaces(): Promise<Race[]> {
  const classes: Record<string, Untyped> = {
    Mortise: await bound(sqlite3),
    sqlite3po: await bound(load("sqlite3po", "MORTISE_BENCH_SQLITE3PO")),
  };
  const rows = people(ROWS);
  const query = "SELECT * FROM person";
  return [{
    work: "record save",
    calls: ROWS,
    async before(name) {
      await classes[name].db.runAsync("DELETE FROM person");
      classes[name].releaseAll();
    },
    outcome: (name) =>
      classes[name].db.allAsync(
        `SELECT id, ${Object.keys(COLUMNS)} FROM person`,
      ),
    contenders: each(
      classes,
      (Person) => inTurn(ROWS, (i) => new Person().deserialize(rows[i]).save()),
    ),
  }, {
    work: "record get",
    calls: ROWS,
    contenders: each(
      classes,
      (Person) =>
        inTurn(ROWS, (i) => Person.get(`${query} WHERE id = ?`, idOf(i, ROWS))),
    ),
  }, {
    work: "record all, 1,000 rows",
    calls: 10,
    contenders: each(
      classes,
      async (Person) => (await inTurn(10, () => Person.all(query))).pop(),
    ),
  }];
}
