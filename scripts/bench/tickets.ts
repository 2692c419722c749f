// The table of a server's daily work: it has a column of each common type.

/** A row without its id. */
export interface Ticket {
  priority: number;
  title: string;
  estimate: number;
  done: boolean;
  due: Date;
  details: { tags: string[]; votes: number };
}

export function createTickets(table: string, key: string): string {
  return `CREATE TABLE ${table} (id ${key} PRIMARY KEY,
    priority integer NOT NULL, title text NOT NULL,
    estimate double precision NOT NULL, done boolean NOT NULL,
    due timestamptz NOT NULL, details jsonb NOT NULL)`;
}

/** Every tenth title is not ASCII. */
export function tickets(count: number): Ticket[] {
  return Array.from({ length: count }, (_, i) => ({
    priority: i % 10,
    title: `${i % 10 === 3 ? "Überprüfen" : "Look into"} order number ${i}`,
    estimate: i / 8 + 0.3,
    done: i % 3 === 0,
    due: new Date(1.7e12 + i * 61_001),
    details: { tags: ["shop", `team ${i % 7}`], votes: i % 100 },
  }));
}
