-- The list of expected calls. A withdrawn call stays, and every revision is kept.
CREATE TABLE expected_calls (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth       text NOT NULL,
    arrival     timestamptz NOT NULL,
    reference   text,
    particulars jsonb NOT NULL,
    withdrawn   boolean NOT NULL,
    revision    integer NOT NULL,
    changed_by  text NOT NULL,
    changed_at  timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON expected_calls (berth, arrival);
CREATE INDEX ON expected_calls (arrival, id);

CREATE TABLE expected_call_revisions (
    LIKE expected_calls,
    PRIMARY KEY (id, revision),
    FOREIGN KEY (id) REFERENCES expected_calls
);

CREATE TABLE alert_comments (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    alert      text NOT NULL REFERENCES alerts,
    text       text NOT NULL,
    written_by text NOT NULL,
    written_at timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON alert_comments (alert);

-- A berthing's closing speed against its distance off. The analyst makes these, for older berthings too.
CREATE TABLE approach_profiles (
    berthing    bigint PRIMARY KEY REFERENCES berthings ON DELETE CASCADE,
    derived_at  timestamptz NOT NULL,  -- the berthing's, when this was made
    distances_m float8[] NOT NULL,
    speeds_m_s  float8[] NOT NULL
);
