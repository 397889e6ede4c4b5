// The examples that an admin has taught. They lie beside the reviews, and do not expire with them.

export const EXAMPLE_TABLES = `
  CREATE TABLE examples (
    id TEXT PRIMARY KEY,
    revision INTEGER NOT NULL,
    at_ms INTEGER NOT NULL,
    label INTEGER NOT NULL,
    channel TEXT,
    review_id TEXT,
    text TEXT NOT NULL,
    embedding TEXT
  );
  CREATE INDEX examples_by_review ON examples (review_id);
  CREATE TABLE examples_revision (revision INTEGER NOT NULL);
  INSERT INTO examples_revision VALUES (0)`;
