CREATE TABLE item (
  id serial PRIMARY KEY,
  name text NOT NULL UNIQUE,
  quantity integer NOT NULL CHECK (quantity >= 0),
  cents integer NOT NULL CHECK (cents >= 0)
);
