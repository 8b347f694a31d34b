-- An alert waits for its acknowledgement even once it has cleared. Those that cleared before this
-- migration never did, and do not start to.
ALTER TABLE alerts
    ADD COLUMN detail text,
    ADD COLUMN repeats integer NOT NULL DEFAULT 0,
    ADD COLUMN needs_acknowledgement boolean NOT NULL DEFAULT false;
ALTER TABLE alerts ALTER COLUMN needs_acknowledgement SET DEFAULT true;
UPDATE alerts SET needs_acknowledgement = true WHERE cleared IS NULL;
CREATE INDEX alerts_unacknowledged ON alerts (berth) WHERE needs_acknowledgement AND acknowledged IS NULL;

-- Each span in which a sensor's readings were not to be used. The readings themselves are kept.
CREATE TABLE sensors_out_of_service (
    berth text NOT NULL,
    sensor text NOT NULL,
    start_time timestamptz NOT NULL,
    end_time timestamptz NOT NULL CHECK (end_time >= start_time),
    reason text NOT NULL,
    taken_by text NOT NULL,
    ended_by text,  -- null where it ran, or will run, to its expiry
    PRIMARY KEY (berth, sensor, start_time)
);
