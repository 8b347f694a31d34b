-- What the Grafana dashboards need beyond the schema `research`. These views change with the dashboards
-- and are not public. None shows a person's name.
CREATE SCHEMA grafana;

CREATE VIEW grafana.berths AS
SELECT berth, newest, site -> 'berths' -> 0 AS settings, site -> 'fender_types' AS fender_types
FROM (SELECT DISTINCT ON (berth) berth, site FROM berth_settings WHERE in_force ORDER BY berth, id DESC) AS latest
LEFT JOIN berth_totals USING (berth);

CREATE VIEW grafana.fenders AS
SELECT berth, f.id AS fender, f.chainage_m, f.type,
    (fender_types -> f.type -> 'table' -> 'pressure_kpa' ->> 0)::float8 AS rated_pressure_kpa
FROM grafana.berths, json_to_recordset(settings -> 'fenders') AS f(id text, chainage_m float8, type text);

-- Joined by the sensor's number, so that a query for one kind of sensor reads only its rows.
CREATE VIEW grafana.sensors AS
SELECT sensors.id, sensors.berth, sensors.name AS sensor, s.measures, s.fender, coalesce(s.zero_m, 0) AS zero_m
FROM grafana.berths
CROSS JOIN json_to_recordset(settings -> 'sensors') AS s(id text, measures text, fender text, zero_m float8)
JOIN sensors ON (sensors.berth, sensors.name) = (berths.berth, s.id);

CREATE VIEW grafana.readings AS
SELECT sensor AS id, time, value AS mean, value AS highest FROM readings WHERE value IS NOT NULL;

CREATE VIEW grafana.minutes AS
SELECT sensor AS id, minute AS time, total / count AS mean, highest FROM reading_minutes WHERE count > 0;

CREATE VIEW grafana.alerts AS
SELECT berth, kind, subject, level, message, vessel, simulated, raised, acknowledged, cleared FROM alerts;
