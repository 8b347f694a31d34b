CREATE TABLE alerts (
    id text PRIMARY KEY,
    berth text NOT NULL,
    kind text NOT NULL,
    subject text,
    level text NOT NULL CHECK (level IN ('caution', 'alarm')),
    message text NOT NULL,
    value double precision,
    allowed double precision,
    unit text,
    vessel text,
    simulated boolean NOT NULL,
    raised timestamptz NOT NULL,
    acknowledged timestamptz,
    acknowledged_by text,
    cleared timestamptz
);
CREATE INDEX alerts_by_time ON alerts (raised, id);
CREATE INDEX alerts_by_berth ON alerts (berth, raised, id);
CREATE INDEX alerts_open ON alerts (berth) WHERE cleared IS NULL;

-- What each berth's tracker last knew, for the one that starts after it.
CREATE TABLE handovers (
    berth text PRIMARY KEY,
    handover text NOT NULL
);
