-- The research views gain the equivalent added mass, and the energy and deflection of flexible supports.
-- Stored berthings have none of these, so their rows stay as they are. New columns come last.

ALTER TYPE impact ADD ATTRIBUTE added_mass_equivalent quantity, ADD ATTRIBUTE support_energy_kj quantity;
ALTER TYPE fender_load ADD ATTRIBUTE support_deflection_m quantity;
ALTER TABLE berthing_facts ADD COLUMN added_mass_equivalent float8, ADD COLUMN support_energy_kj float8;
ALTER TABLE impact_facts ADD COLUMN added_mass_equivalent float8, ADD COLUMN added_mass_equivalent_low float8,
    ADD COLUMN added_mass_equivalent_high float8, ADD COLUMN support_energy_kj float8,
    ADD COLUMN support_energy_kj_low float8, ADD COLUMN support_energy_kj_high float8;
ALTER TABLE fender_facts ADD COLUMN support_deflection_m float8;

CREATE OR REPLACE FUNCTION tabulate_berthings() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
    IF TG_OP = 'UPDATE' THEN
        DELETE FROM berthing_facts WHERE id = ANY (ARRAY(SELECT id FROM changed));
        DELETE FROM impact_facts WHERE berthing_id = ANY (ARRAY(SELECT id FROM changed));
        DELETE FROM fender_facts WHERE berthing_id = ANY (ARRAY(SELECT id FROM changed));
    END IF;

    WITH parsed AS MATERIALIZED (
        SELECT id, berth, time, origin, verdict, implausible, r.*,
            -- A port's own added mass does not rest on the displacement that it wrote down.
            origin = 'imported' OR 'displacement_t' <> ALL (implausible) AS weighed
        FROM changed,
            jsonb_to_record(result) AS r(reference text, call jsonb, weather jsonb, impacts impact[], method text)
    ), impacts AS (
        INSERT INTO impact_facts
        SELECT id, i.ordinality, i.time, i.doubtful,
            ARRAY(SELECT DISTINCT "limit" FROM unnest(i.exceedances) ORDER BY 1),
            i.fender,
            ARRAY(SELECT fender FROM unnest(i.fenders) UNION SELECT i.fender WHERE i.fender IS NOT NULL ORDER BY 1),
            i.duration_s, (i.velocity_m_s).*, (i.angle_deg).*, (i.energy_kj).*,
            (CASE WHEN weighed THEN i.added_mass END).*,
            (i.yaw_rate_deg_s).value, (i.cg_velocity_m_s).value, (i.reaction_kn).value,
            CASE WHEN weighed THEN i.added_mass_saldanha END, CASE WHEN weighed THEN (i.energy_ratio).value END,
            (SELECT max((f.velocity_m_s).value) FROM unnest(i.fenders) AS f),
            (CASE WHEN weighed THEN i.added_mass_equivalent END).*, (i.support_energy_kj).*
        FROM parsed, unnest(parsed.impacts) WITH ORDINALITY AS i
    ), loads AS (
        INSERT INTO fender_facts
        SELECT id, i.ordinality, f.fender, i.time, i.doubtful,
            ARRAY(
                SELECT DISTINCT "limit" FROM unnest(i.exceedances) AS e
                WHERE coalesce(e.fender, i.fender) = f.fender ORDER BY 1
            ),
            (f.deflection_m).value, (f.force_kn).value, (f.energy_kj).value, (f.hull_pressure_kpa).value,
            f.energy_share, f.resting_pressure_kpa, f.landing_time, (f.velocity_m_s).*,
            (f.support_deflection_m).value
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
        highest.velocity_m_s, highest.angle_deg, highest.energy_kj, 1000 * highest.energy_kj / c.displacement_t,
        highest.deflection_m, highest.hull_pressure_kpa, highest.energy_share,
        hardest.fender, (hardest.yaw_rate_deg_s).value, (hardest.cg_velocity_m_s).value,
        (hardest.velocity_m_s).value - (hardest.cg_velocity_m_s).value,
        CASE WHEN weighed THEN (hardest.added_mass).value END, CASE WHEN weighed THEN hardest.added_mass_saldanha END,
        formulas.vasco_costa, CASE WHEN c.displacement_t IS NOT NULL THEN formulas.ueda END,
        formulas.stelson, formulas.saurin, formulas.pianc, method, highest.reaction_kn,
        CASE WHEN weighed THEN (hardest.added_mass_equivalent).value END, highest.support_energy_kj
    FROM parsed AS b
    CROSS JOIN jsonb_to_record(CASE WHEN implausible = '{}' THEN call ELSE call - implausible END) AS c(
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
        SELECT max(greatest((i.velocity_m_s).value, (f.velocity_m_s).value)) AS velocity_m_s,
            (array_agg((i.angle_deg).value ORDER BY abs((i.angle_deg).value) DESC NULLS LAST))[1] AS angle_deg,
            max((i.energy_kj).value) AS energy_kj, max((i.reaction_kn).value) AS reaction_kn,
            max((f.deflection_m).value) AS deflection_m, max((f.hull_pressure_kpa).value) AS hull_pressure_kpa,
            max(f.energy_share) AS energy_share, max((i.support_energy_kj).value) AS support_energy_kj
        FROM unnest(b.impacts) AS i LEFT JOIN unnest(i.fenders) AS f ON true
        WHERE doubt.ful OR NOT i.doubtful
    ) AS highest;
    RETURN NULL;
END $$;

CREATE OR REPLACE VIEW research.berthings AS SELECT * FROM berthing_facts;

CREATE OR REPLACE VIEW research.impacts AS
SELECT b.id AS berthing_id, i.number, b.berth, i.time, b.origin, i.doubtful, i.exceeded, i.fender, i.fenders,
    i.duration_s, i.velocity_m_s, i.velocity_m_s_low, i.velocity_m_s_high,
    i.angle_deg, i.angle_deg_low, i.angle_deg_high, i.energy_kj, i.energy_kj_low, i.energy_kj_high,
    i.added_mass, i.added_mass_low, i.added_mass_high,
    i.yaw_rate_deg_s, i.cg_velocity_m_s, i.reaction_kn, i.added_mass_saldanha, i.energy_ratio,
    b.time AS berthing_time, b.reference, b.verdict, b.vessel, b.length_m, b.beam_m, b.draught_m, b.displacement_t,
    b.deadweight_t, b.loading, b.side_to, b.pilot_code, b.wind_speed_m_s, b.wind_direction_deg, b.tide_m, b.swell_m,
    b.method, greatest(i.velocity_m_s, i.landing_velocity_m_s) AS highest_velocity_m_s,
    i.added_mass_equivalent, i.added_mass_equivalent_low, i.added_mass_equivalent_high,
    i.support_energy_kj, i.support_energy_kj_low, i.support_energy_kj_high
FROM impact_facts AS i JOIN berthing_facts AS b ON b.id = i.berthing_id;

CREATE OR REPLACE VIEW research.fender_loads AS
SELECT b.id AS berthing_id, f.number, f.fender, b.berth, f.time, b.origin, f.doubtful, f.exceeded,
    f.deflection_m, f.force_kn, f.energy_kj, f.hull_pressure_kpa, f.energy_share, f.resting_pressure_kpa,
    b.time AS berthing_time, b.verdict, b.vessel, b.length_m, b.displacement_t, b.deadweight_t, b.loading,
    b.pilot_code, b.wind_speed_m_s, f.landing_time, f.velocity_m_s, f.velocity_m_s_low, f.velocity_m_s_high,
    f.support_deflection_m
FROM fender_facts AS f JOIN berthing_facts AS b ON b.id = f.berthing_id;
