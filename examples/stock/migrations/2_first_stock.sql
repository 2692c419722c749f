INSERT INTO item (name, quantity, cents) VALUES
  ('Bench chisel, 12 mm', 24, 1850),
  ('Brass hinge', 140, 325),
  ('Cabinet scraper', 6, 990),
  ('Dovetail saw', 11, 4200),
  ('Hide glue', 0, 1275),
  ('Linseed oil', 37, 860),
  ('Mallet', 18, 2400),
  ('Marking gauge', 4, 2950),
  ('Oak dowel', 1250, 12),
  ('Sash clamp', 32, 3100),
  ('Try square', 15, 1675),
  ('Wood screw', 4800, 4);
