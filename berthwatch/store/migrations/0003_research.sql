-- Berthings as rows of plain columns. A trigger keeps them in step with the stored results, whoever writes
-- those. The views in the schema `research` are public; the tables beneath them are not.

-- Codes are drawn at random, so that no list of names can be tried against them.
CREATE TABLE pilot_codes (
    code text PRIMARY KEY,
    name text NOT NULL
);
CREATE UNIQUE INDEX ON pilot_codes (lower(name));

CREATE FUNCTION pilot_code(pilot text) RETURNS text STRICT LANGUAGE plpgsql AS $$
DECLARE
    known text;
BEGIN
    LOOP
        SELECT code INTO known FROM pilot_codes WHERE lower(name) = lower(pilot);
        EXIT WHEN FOUND;
        INSERT INTO pilot_codes VALUES ('P-' || upper(left(gen_random_uuid()::text, 5)), pilot)
        ON CONFLICT DO NOTHING;
    END LOOP;
    RETURN known;
END $$;

CREATE TABLE berthing_facts (
    id bigint PRIMARY KEY REFERENCES berthings ON DELETE CASCADE,
    berth text NOT NULL,
    time timestamptz NOT NULL,
    origin text NOT NULL,
    reference text,
    verdict text NOT NULL,
    doubtful boolean NOT NULL,
    vessel text,
    length_m float8,
    beam_m float8,
    draught_m float8,
    displacement_t float8,
    deadweight_t float8,
    loading text,
    side_to text,
    pilot_code text,
    wind_speed_m_s float8,
    wind_direction_deg float8,
    tide_m float8,
    swell_m float8,
    impacts integer NOT NULL,
    exceeded text[] NOT NULL,
    undecided text[] NOT NULL,
    fenders text[] NOT NULL,
    -- The highest of any impact; for the angle, the largest either way.
    velocity_m_s float8,
    angle_deg float8,
    energy_kj float8,
    unit_energy_j_t float8,
    deflection_m float8,
    hull_pressure_kpa float8,
    energy_share float8,
    -- Those of the hardest impact.
    fender text,
    yaw_rate_deg_s float8,
    cg_velocity_m_s float8,
    rotation_m_s float8,
    added_mass float8,
    added_mass_saldanha float8,
    added_mass_vasco_costa float8,
    added_mass_ueda float8,
    added_mass_stelson float8,
    added_mass_saurin float8,
    added_mass_pianc float8,
    method text NOT NULL
);
CREATE INDEX ON berthing_facts (time, id);
CREATE INDEX ON berthing_facts (berth, time, id);

CREATE TABLE impact_facts (
    berthing_id bigint REFERENCES berthings ON DELETE CASCADE,
    number integer,
    time timestamptz NOT NULL,
    doubtful boolean NOT NULL,
    exceeded text[] NOT NULL,
    fender text,
    fenders text[] NOT NULL,
    duration_s float8,
    velocity_m_s float8, velocity_m_s_low float8, velocity_m_s_high float8,
    angle_deg float8, angle_deg_low float8, angle_deg_high float8,
    energy_kj float8, energy_kj_low float8, energy_kj_high float8,
    added_mass float8, added_mass_low float8, added_mass_high float8,
    yaw_rate_deg_s float8,
    cg_velocity_m_s float8,
    reaction_kn float8,
    added_mass_saldanha float8,
    energy_ratio float8,
    PRIMARY KEY (berthing_id, number)
);

CREATE TABLE fender_facts (
    berthing_id bigint REFERENCES berthings ON DELETE CASCADE,
    number integer,
    fender text,
    time timestamptz NOT NULL,
    doubtful boolean NOT NULL,
    exceeded text[] NOT NULL,
    deflection_m float8,
    force_kn float8,
    energy_kj float8,
    hull_pressure_kpa float8,
    energy_share float8,
    resting_pressure_kpa float8,
    PRIMARY KEY (berthing_id, number, fender)
);

-- The parts of a result that are tabulated, named as in its JSON.
CREATE TYPE quantity AS (value float8, low float8, high float8);
CREATE TYPE exceedance AS ("limit" text, fender text);
CREATE TYPE fender_load AS (
    fender text, deflection_m quantity, force_kn quantity, energy_kj quantity, hull_pressure_kpa quantity,
    energy_share float8, resting_pressure_kpa float8
);
CREATE TYPE impact AS (
    time timestamptz, fender text, duration_s float8, velocity_m_s quantity, angle_deg quantity,
    yaw_rate_deg_s quantity, cg_velocity_m_s quantity, energy_kj quantity, reaction_kn quantity,
    added_mass quantity, added_mass_saldanha float8, added_mass_formulas jsonb, energy_ratio quantity,
    fenders fender_load[], exceedances exceedance[], undecided text[], doubtful boolean
);

CREATE FUNCTION tabulate_berthings() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
    IF TG_OP = 'UPDATE' THEN
        DELETE FROM berthing_facts WHERE id = ANY (ARRAY(SELECT id FROM changed));
        DELETE FROM impact_facts WHERE berthing_id = ANY (ARRAY(SELECT id FROM changed));
        DELETE FROM fender_facts WHERE berthing_id = ANY (ARRAY(SELECT id FROM changed));
    END IF;

    WITH parsed AS MATERIALIZED (
        SELECT id, berth, time, origin, verdict, r.*
        FROM changed,
            jsonb_to_record(result) AS r(reference text, call jsonb, weather jsonb, impacts impact[], method text)
    ), impacts AS (
        INSERT INTO impact_facts
        SELECT id, i.ordinality, i.time, i.doubtful,
            ARRAY(SELECT DISTINCT "limit" FROM unnest(i.exceedances) ORDER BY 1),
            i.fender,
            ARRAY(SELECT fender FROM unnest(i.fenders) UNION SELECT i.fender WHERE i.fender IS NOT NULL ORDER BY 1),
            i.duration_s, (i.velocity_m_s).*, (i.angle_deg).*, (i.energy_kj).*, (i.added_mass).*,
            (i.yaw_rate_deg_s).value, (i.cg_velocity_m_s).value, (i.reaction_kn).value,
            i.added_mass_saldanha, (i.energy_ratio).value
        FROM parsed, unnest(parsed.impacts) WITH ORDINALITY AS i
    ), loads AS (
        INSERT INTO fender_facts
        SELECT id, i.ordinality, f.fender, i.time, i.doubtful,
            ARRAY(
                SELECT DISTINCT "limit" FROM unnest(i.exceedances) AS e
                WHERE coalesce(e.fender, i.fender) = f.fender ORDER BY 1
            ),
            (f.deflection_m).value, (f.force_kn).value, (f.energy_kj).value, (f.hull_pressure_kpa).value,
            f.energy_share, f.resting_pressure_kpa
        FROM parsed, unnest(parsed.impacts) WITH ORDINALITY AS i, unnest(i.fenders) AS f
    )
    INSERT INTO berthing_facts
    SELECT id, berth, b.time, origin, reference, verdict, doubt.ful,
        c.vessel, c.length_m, c.beam_m, c.draught_m, c.displacement_t, c.deadweight_t, c.loading, c.side_to,
        pilot_code(nullif(c.pilot, '')), w.*, cardinality(b.impacts),
        ARRAY(SELECT DISTINCT "limit" FROM unnest(b.impacts) AS i, unnest(i.exceedances) ORDER BY 1),
        ARRAY(
            SELECT unnest(undecided) FROM unnest(b.impacts)
            EXCEPT SELECT "limit" FROM unnest(b.impacts) AS i, unnest(i.exceedances) ORDER BY 1
        ),
        ARRAY(
            SELECT f.fender FROM unnest(b.impacts) AS i, unnest(i.fenders) AS f
            UNION SELECT fender FROM unnest(b.impacts) WHERE fender IS NOT NULL ORDER BY 1
        ),
        highest.*,
        hardest.fender, (hardest.yaw_rate_deg_s).value, (hardest.cg_velocity_m_s).value,
        (hardest.velocity_m_s).value - (hardest.cg_velocity_m_s).value,
        (hardest.added_mass).value, hardest.added_mass_saldanha, formulas.*, method
    FROM parsed AS b
    CROSS JOIN jsonb_to_record(call) AS c(
        vessel text, length_m float8, beam_m float8, draught_m float8, displacement_t float8,
        deadweight_t float8, loading text, side_to text, pilot text
    )
    CROSS JOIN jsonb_to_record(weather)
        AS w(wind_speed_m_s float8, wind_direction_deg float8, tide_m float8, swell_m float8)
    LEFT JOIN LATERAL (
        SELECT * FROM unnest(b.impacts) WITH ORDINALITY ORDER BY (energy_kj).value DESC NULLS LAST, ordinality LIMIT 1
    ) AS hardest ON true
    CROSS JOIN jsonb_to_record(hardest.added_mass_formulas)
        AS formulas(vasco_costa float8, ueda float8, stelson float8, saurin float8, pianc float8)
    -- Doubt about a light later touch drops that touch's figures, not the whole berthing.
    CROSS JOIN LATERAL (SELECT coalesce(hardest.doubtful OR (b.impacts[1]).doubtful, true) AS ful) AS doubt
    CROSS JOIN LATERAL (
        SELECT max((i.velocity_m_s).value),
            (array_agg((i.angle_deg).value ORDER BY abs((i.angle_deg).value) DESC NULLS LAST))[1],
            max((i.energy_kj).value), 1000 * max((i.energy_kj).value) / c.displacement_t,
            max((f.deflection_m).value), max((f.hull_pressure_kpa).value), max(f.energy_share)
        FROM unnest(b.impacts) AS i LEFT JOIN unnest(i.fenders) AS f ON true
        WHERE doubt.ful OR NOT i.doubtful
    ) AS highest;
    RETURN NULL;
END $$;

CREATE TRIGGER tabulate_inserted AFTER INSERT ON berthings
    REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION tabulate_berthings();
CREATE TRIGGER tabulate_updated AFTER UPDATE ON berthings
    REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION tabulate_berthings();

CREATE SCHEMA research;

CREATE VIEW research.berthings AS SELECT * FROM berthing_facts;

CREATE VIEW research.impacts AS
SELECT b.id AS berthing_id, i.number, b.berth, i.time, b.origin, i.doubtful, i.exceeded, i.fender, i.fenders,
    i.duration_s, i.velocity_m_s, i.velocity_m_s_low, i.velocity_m_s_high,
    i.angle_deg, i.angle_deg_low, i.angle_deg_high, i.energy_kj, i.energy_kj_low, i.energy_kj_high,
    i.added_mass, i.added_mass_low, i.added_mass_high,
    i.yaw_rate_deg_s, i.cg_velocity_m_s, i.reaction_kn, i.added_mass_saldanha, i.energy_ratio,
    b.time AS berthing_time, b.reference, b.verdict, b.vessel, b.length_m, b.beam_m, b.draught_m, b.displacement_t,
    b.deadweight_t, b.loading, b.side_to, b.pilot_code, b.wind_speed_m_s, b.wind_direction_deg, b.tide_m, b.swell_m,
    b.method
FROM impact_facts AS i JOIN berthing_facts AS b ON b.id = i.berthing_id;

CREATE VIEW research.fender_loads AS
SELECT b.id AS berthing_id, f.number, f.fender, b.berth, f.time, b.origin, f.doubtful, f.exceeded,
    f.deflection_m, f.force_kn, f.energy_kj, f.hull_pressure_kpa, f.energy_share, f.resting_pressure_kpa,
    b.time AS berthing_time, b.verdict, b.vessel, b.length_m, b.displacement_t, b.deadweight_t, b.loading,
    b.pilot_code, b.wind_speed_m_s
FROM fender_facts AS f JOIN berthing_facts AS b ON b.id = f.berthing_id;

CREATE VIEW research.readings AS
SELECT r.time, s.berth, s.name AS sensor, r.value FROM readings AS r JOIN sensors AS s ON s.id = r.sensor;
