-- Readings are the record; berthings are derived from them.

CREATE TABLE sensors (
    id    integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth text NOT NULL,
    name  text NOT NULL,
    UNIQUE (berth, name)
);

-- The columns are ordered to need no padding. A foreign key would cost more than the insert.
CREATE TABLE readings (
    time   timestamptz NOT NULL,
    value  float8,  -- NULL is an explicit "no echo"
    sensor integer NOT NULL,
    PRIMARY KEY (sensor, time)
);

-- The rollup for long plots. It is written with the readings, and outlives their retention.
CREATE TABLE reading_minutes (
    minute  timestamptz NOT NULL,
    sensor  integer NOT NULL,
    count   integer NOT NULL,  -- readings with a value
    total   float8 NOT NULL,
    lowest  float8,
    highest float8,
    PRIMARY KEY (sensor, minute)
) WITH (fillfactor = 90);

CREATE TABLE berth_totals (
    berth    text PRIMARY KEY,
    readings bigint NOT NULL DEFAULT 0,
    newest   timestamptz
);

CREATE TABLE set_aside (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    received timestamptz NOT NULL DEFAULT now(),
    topic    text NOT NULL,
    cause    text NOT NULL,
    payload  bytea NOT NULL,
    digest   bytea NOT NULL UNIQUE  -- so that a message sent again is kept once
);

-- What each source has said of the ship that first touches between start_time and end_time.
-- A correction is a new row, so this is also the record of who changed what.
CREATE TABLE calls (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth       text NOT NULL,
    source      text NOT NULL CHECK (source IN ('entered', 'recording', 'ais')),
    start_time  timestamptz NOT NULL,
    end_time    timestamptz NOT NULL CHECK (end_time >= start_time),
    one_ship    boolean NOT NULL,  -- it is spent on the first ship to touch
    particulars jsonb NOT NULL,
    issued      timestamptz NOT NULL,  -- by its source's clock
    changed_by  text NOT NULL,
    changed_at  timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON calls (berth, end_time);
CREATE INDEX ON calls (berth, start_time);

-- Every setting of a berth that has been in force, so that a past result can be made again.
CREATE TABLE berth_settings (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth      text NOT NULL,
    digest     text NOT NULL,
    site       json NOT NULL,
    changed_by text NOT NULL,
    in_force   boolean NOT NULL,  -- else they were only used to derive past berthings again
    since      timestamptz NOT NULL DEFAULT clock_timestamp()
);

CREATE TABLE berthings (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth      text NOT NULL,
    time       timestamptz NOT NULL,  -- the first touch
    origin     text NOT NULL CHECK (origin IN ('measured', 'imported', 'simulated')),
    reference  text,
    verdict    text NOT NULL,
    derived_at timestamptz NOT NULL DEFAULT now(),
    result     jsonb NOT NULL
);
CREATE INDEX ON berthings (time, id);
CREATE INDEX ON berthings (berth, time, id);
CREATE UNIQUE INDEX ON berthings (berth, reference) WHERE reference IS NOT NULL;

-- Results that another call, method or site setting has replaced, or that were withdrawn.
CREATE TABLE superseded_berthings (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berthing      bigint NOT NULL,
    superseded_at timestamptz NOT NULL DEFAULT now(),
    result        jsonb NOT NULL
);

-- The analyst's to-do list, written in the same transaction as the readings or call that changed.
CREATE SEQUENCE mark_versions;
CREATE TABLE marks (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth      text NOT NULL,
    slot       bigint,  -- readings share one mark for each slot of time; NULL for other changes
    start_time timestamptz NOT NULL,
    end_time   timestamptz NOT NULL,
    version    bigint NOT NULL DEFAULT nextval('mark_versions'),
    due        timestamptz NOT NULL DEFAULT now(),
    attempts   integer NOT NULL DEFAULT 0,
    failure    text,
    UNIQUE (berth, slot)
) WITH (fillfactor = 50);
