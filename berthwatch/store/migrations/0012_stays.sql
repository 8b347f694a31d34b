-- Stays are derived from the readings, like berthings. The views in the schema `research` are public.

CREATE TABLE stays (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    berth          text NOT NULL,
    start_time     timestamptz NOT NULL,
    end_time       timestamptz NOT NULL,
    verdict        text NOT NULL,
    exceeded       text[] NOT NULL,
    derived_at     timestamptz NOT NULL DEFAULT now(),
    dropped_before timestamptz,  -- its readings before this time are gone, so that part is never derived again
    result         jsonb NOT NULL,
    site           json NOT NULL  -- the settings that it is judged by
);
CREATE INDEX ON stays (start_time, id);
CREATE INDEX ON stays (berth, end_time);

-- The record of a stay as it stood at the end of each block of time, from which its derivation goes on.
CREATE TABLE stay_checkpoints (
    berth  text,
    time   timestamptz,
    result jsonb NOT NULL,
    PRIMARY KEY (berth, time)
);

-- Results that another call, method or site setting has replaced, or that were withdrawn.
CREATE TABLE superseded_stays (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    stay          bigint NOT NULL,
    superseded_at timestamptz NOT NULL DEFAULT now(),
    result        jsonb NOT NULL
);

-- What every view of stays has. A ship that was alongside before the readings began has no berthing.
CREATE VIEW stay_facts AS
SELECT s.id, s.berth, s.start_time, s.end_time, s.verdict, s.exceeded, s.result, s.result ->> 'origin' AS origin,
    s.result #>> '{call,vessel}' AS vessel, b.id AS berthing_id, b.pilot_code
FROM stays AS s
LEFT JOIN LATERAL (
    SELECT id, pilot_code FROM berthing_facts AS f
    WHERE berth = s.berth AND origin <> 'imported'
      AND time BETWEEN s.start_time - interval '15 minutes' AND s.start_time + interval '15 minutes'
      AND time <= s.end_time
      AND (SELECT (result ->> 'end')::timestamptz FROM berthings WHERE id = f.id) >= s.start_time - interval '3 minutes'
    ORDER BY abs(extract(epoch FROM time - s.start_time)) LIMIT 1
) AS b ON true;

CREATE VIEW research.stays AS
SELECT id, berth, start_time AS time, end_time, date_part('epoch', end_time - start_time) AS duration_s,
    result ->> 'ending' AS ending, origin, verdict, exceeded, berthing_id, vessel, pilot_code,
    c.length_m, c.displacement_t, c.deadweight_t, c.loading, c.line_breaking_load_kn,
    lines.line_load_kn, lines.line_share, fenders.force_kn, fenders.energy_share,
    (result #>> '{surge_m,peak_to_peak}')::float8 AS surge_m,
    (result #>> '{sway_m,peak_to_peak}')::float8 AS sway_m,
    (result #>> '{yaw_deg,peak_to_peak}')::float8 AS yaw_deg,
    w.wind_m_s, w.wind_from_deg, w.gust_m_s, w.current_m_s, w.swell_m, result ->> 'method' AS method
FROM stay_facts,
    jsonb_to_record(nullif(result -> 'call', 'null')) AS c(
        length_m float8, displacement_t float8, deadweight_t float8, loading text, line_breaking_load_kn float8
    ),
    jsonb_to_record(result -> 'weather')
        AS w(wind_m_s float8, wind_from_deg float8, gust_m_s float8, current_m_s float8, swell_m float8),
    LATERAL (
        SELECT max(peak_kn) AS line_load_kn, max(peak_kn / limit_kn) AS line_share
        FROM jsonb_to_recordset(result -> 'lines') AS l(peak_kn float8, limit_kn float8)
    ) AS lines,
    LATERAL (
        SELECT max(force_kn) AS force_kn, max(energy_share) AS energy_share
        FROM jsonb_to_recordset(result -> 'fenders') AS f(force_kn float8, energy_share float8)
    ) AS fenders;

CREATE VIEW research.stay_limits AS
SELECT id AS stay_id, number, berth, start_time AS stay_time, origin, verdict, vessel, pilot_code,
    CASE WHEN over_s > 0 THEN ARRAY["limit"] ELSE '{}' END AS exceeded,
    "limit" AS kind, subject, level, allowed, unit, over_s, doubtful_s, unknown_s
FROM stay_facts, ROWS FROM (jsonb_to_recordset(result -> 'limits') AS (
    "limit" text, subject text, level text, allowed float8, unit text,
    over_s integer, doubtful_s integer, unknown_s integer
)) WITH ORDINALITY AS l("limit", subject, level, allowed, unit, over_s, doubtful_s, unknown_s, number);

CREATE VIEW research.stay_lines AS
SELECT id AS stay_id, number, berth, start_time AS stay_time, origin, verdict, vessel, pilot_code,
    CASE WHEN over_s > 0 THEN ARRAY['line_load'] ELSE '{}' END AS exceeded,
    sensor, peak_time, peak_kn, limit_kn, peak_kn / limit_kn AS line_share, wind_m_s, wind_from_deg,
    loaded_s, near_s, over_s
FROM stay_facts, ROWS FROM (jsonb_to_recordset(result -> 'lines') AS (
    sensor text, peak_time timestamptz, peak_kn float8, limit_kn float8, wind_m_s float8, wind_from_deg float8,
    loaded_s integer, near_s integer
)) WITH ORDINALITY AS l(sensor, peak_time, peak_kn, limit_kn, wind_m_s, wind_from_deg, loaded_s, near_s, number),
LATERAL (
    SELECT max(over_s) AS over_s
    FROM jsonb_to_recordset(result -> 'limits') AS t("limit" text, subject text, over_s integer)
    WHERE "limit" = 'line_load' AND subject = sensor
) AS over;

CREATE VIEW research.stay_fenders AS
SELECT id AS stay_id, number, berth, start_time AS stay_time, origin, verdict, vessel, pilot_code,
    ARRAY(
        SELECT "limit" FROM jsonb_to_recordset(result -> 'limits') AS t("limit" text, subject text, over_s integer)
        WHERE "limit" IN ('deflection', 'hull_pressure') AND subject = fender AND over_s > 0
    ) AS exceeded,
    fender, peak_time, deflection_m, force_kn, energy_kj, energy_share, hull_pressure_kpa, upper_bound
FROM stay_facts, ROWS FROM (jsonb_to_recordset(result -> 'fenders') AS (
    fender text, peak_time timestamptz, deflection_m float8, force_kn float8, energy_kj float8,
    energy_share float8, hull_pressure_kpa float8, upper_bound boolean
)) WITH ORDINALITY AS f(
    fender, peak_time, deflection_m, force_kn, energy_kj, energy_share, hull_pressure_kpa, upper_bound, number
);
