// The table that every benchmark uses.

/** A row without its id. */
export interface Person {
  name: string;
  email: string;
  age: number;
  score: number;
}

export const COLUMNS = {
  name: "text NOT NULL",
  email: "text NOT NULL",
  age: "integer NOT NULL",
  score: "double precision NOT NULL",
};

export function createTable(table: string, key: string): string {
  const columns = Object.entries(COLUMNS).map((column) => column.join(" "));
  return `CREATE TABLE ${table} (id ${key} PRIMARY KEY, ${columns.join(", ")})`;
}

export function people(count: number): Person[] {
  return Array.from({ length: count }, (_, i) => ({
    name: `Person ${i}`,
    email: `person${i}@example.com`,
    age: 18 + i % 60,
    score: i + 0.5,
  }));
}

/** The id for call number `i`, among `count` rows, in a scattered order. */
export function idOf(i: number, count: number): number {
  return i * 7919 % count + 1;
}
