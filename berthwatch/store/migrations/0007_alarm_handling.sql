ALTER TABLE alerts ADD COLUMN detail text, ADD COLUMN repeats integer NOT NULL DEFAULT 0;
