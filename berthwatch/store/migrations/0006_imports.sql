-- What each import stored, so that it can be undone. Where imports overlap, each of them lists the shared
-- rows, which stay until the last of them is undone. What was stored by other means is never listed.

CREATE TABLE imports (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind        text NOT NULL CHECK (kind IN ('readings', 'berthings', 'calls')),
    file        text NOT NULL,
    rows        bigint NOT NULL,
    start_time  timestamptz NOT NULL,
    end_time    timestamptz NOT NULL,
    columns     jsonb NOT NULL,  -- how each column was read
    imported_by text NOT NULL,
    imported_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    undone_by   text,
    undone_at   timestamptz,
    replaced_by bigint
);

CREATE TABLE imported_readings (
    import bigint NOT NULL REFERENCES imports,
    sensor integer NOT NULL,
    day    integer NOT NULL,  -- since 1970, in UTC
    times  bytea NOT NULL,  -- zlib of the steps between Unix microseconds, as little-endian int64
    PRIMARY KEY (sensor, day, import)
);
CREATE INDEX ON imported_readings (import);

CREATE TABLE imported_berthings (
    import    bigint NOT NULL REFERENCES imports,
    berth     text NOT NULL,
    reference text NOT NULL,
    result    jsonb NOT NULL,
    original  jsonb,  -- what stood under this reference before any listed import
    PRIMARY KEY (berth, reference, import)
);
CREATE INDEX ON imported_berthings (import);

CREATE TABLE imported_calls (
    import bigint NOT NULL REFERENCES imports,
    call   bigint NOT NULL,
    PRIMARY KEY (call, import)
);
CREATE INDEX ON imported_calls (import);
