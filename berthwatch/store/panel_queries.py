"""The queries of the Grafana dashboards, written with Grafana's macros and variables."""

_HERE = "berth IN (${berth:sqlstring})"
_CHOSEN = f"{_HERE} AND origin IN (${{origin:sqlstring}}) AND $__timeFilter(time)"
_SOUND = f"FROM research.berthings WHERE {_CHOSEN} AND NOT doubtful"
_RAISED_IN_RANGE = "raised <= $__timeTo() AND coalesce(cleared, now()) >= $__timeFrom()"
_LONG_RANGE = "$__timeTo()::timestamptz - $__timeFrom()::timestamptz > interval '6 hours'"


def _rounded(figure: str, decimals: int, heading: str) -> str:
    return f'round(({figure})::numeric, {decimals}) AS "{heading}"'


def _alerts(condition: str) -> str:
    """Open ones come first, however old."""
    return f"""
        SELECT raised AS "Raised", berth AS "Berth", level AS "Level", message AS "Message",
            vessel AS "Vessel", CASE WHEN simulated THEN 'simulated' END AS "Origin",
            acknowledged AS "Acknowledged", cleared AS "Cleared"
        FROM grafana.alerts
        WHERE {_HERE} AND {condition} AND (cleared IS NULL OR {_RAISED_IN_RANGE})
        ORDER BY cleared IS NOT NULL, raised DESC LIMIT 200"""


BERTHS = "SELECT berth FROM grafana.berths UNION SELECT DISTINCT berth FROM research.berthings ORDER BY 1"

BERTH_STATES = f"""
    SELECT berth AS "Berth",
        CASE WHEN newest > now() - interval '30 seconds' THEN 'arriving' ELSE 'silent' END AS "Readings",
        newest AS "Last reading",
        (SELECT min(level) FROM grafana.alerts WHERE berth = b.berth AND cleared IS NULL) AS "Open alert",
        time AS "Last berthing", vessel AS "Vessel", verdict AS "Verdict", origin AS "Origin"
    FROM grafana.berths AS b
    LEFT JOIN LATERAL (
        SELECT time, vessel, verdict, origin FROM research.berthings
        WHERE berth = b.berth ORDER BY time DESC LIMIT 1
    ) AS latest ON true
    WHERE {_HERE} ORDER BY 1"""

OPEN_ALERTS = f"SELECT count(*) FROM grafana.alerts WHERE {_HERE} AND cleared IS NULL"

ALERTS = _alerts("true")
FENDER_ALERTS = _alerts("(berth, subject) IN (SELECT berth, fender FROM grafana.fenders)")

BERTHINGS = f"""
    SELECT time AS "Time", berth AS "Berth", vessel AS "Vessel", verdict AS "Verdict",
        array_to_string(exceeded, ', ') AS "Over", {_rounded("velocity_m_s", 3, "Velocity, m/s")},
        {_rounded("angle_deg", 2, "Angle, °")}, {_rounded("energy_kj", 0, "Energy, kJ")}, origin AS "Origin"
    FROM research.berthings WHERE {_CHOSEN} ORDER BY time DESC LIMIT 200"""

IMPACTS = f"""
    SELECT time AS "Time", vessel AS "Vessel", fender AS "Fender",
        {_rounded("velocity_m_s", 3, "Velocity, m/s")},
        {_rounded("velocity_m_s_high - velocity_m_s_low", 3, "95 % interval's width")},
        {_rounded("highest_velocity_m_s", 3, "Fastest landing, m/s")},
        {_rounded("angle_deg", 2, "Angle, °")}, {_rounded("energy_kj", 0, "Energy, kJ")},
        {_rounded("support_energy_kj", 0, "In the supports, kJ")},
        {_rounded("reaction_kn", 0, "Reaction, kN")}, {_rounded("added_mass", 2, "Added mass")},
        {_rounded("added_mass_equivalent", 2, "Equivalent added mass")},
        array_to_string(exceeded, ', ') AS "Over", doubtful AS "Doubtful", origin AS "Origin"
    FROM research.impacts WHERE {_CHOSEN} ORDER BY time DESC LIMIT 200"""

TOUCHES = f"""
    SELECT time, concat_ws(' ', vessel, 'touches', fender) AS text, origin AS tags
    FROM research.impacts WHERE {_CHOSEN} ORDER BY time DESC LIMIT 500"""

FENDER_LOADS = f"""
    SELECT time, fender AS metric, max(100 * energy_share) AS value
    FROM research.fender_loads WHERE {_CHOSEN} AND NOT doubtful AND energy_share IS NOT NULL
    GROUP BY 1, 2 ORDER BY 1"""

# An imported berthing has no load on each fender, so its energy is put down to the one that she touched.
FENDERS = f"""
    SELECT f.fender AS "Fender", type AS "Type", count(time) AS "Impacts",
        count(*) FILTER (WHERE 'energy' = ANY (exceeded)) AS "Overloads",
        {_rounded("max(100 * energy_share)", 0, "Hardest, % of rating")},
        {_rounded("max(hull_pressure_kpa)", 0, "Most hull pressure, kPa")},
        {_rounded("max(support_deflection_m)", 2, "Most deflection of its support, m")},
        {_rounded("sum(energy_kj)", 0, "All energy, kJ")}, max(time) AS "Last loaded"
    FROM grafana.fenders AS f
    LEFT JOIN (
        SELECT berth, fender, time, exceeded, energy_kj, energy_share, hull_pressure_kpa, support_deflection_m
        FROM research.fender_loads WHERE {_CHOSEN} AND NOT doubtful AND origin <> 'imported'
        UNION ALL
        SELECT berth, fender, time, exceeded, energy_kj, NULL, NULL, NULL
        FROM research.impacts WHERE {_CHOSEN} AND NOT doubtful AND origin = 'imported'
    ) AS loads USING (berth, fender)
    WHERE {_HERE} GROUP BY f.fender, type, chainage_m ORDER BY chainage_m"""

# An hour's lowest minute is the nearest that a fender comes to rest while a ship leans on it.
RESTING_PRESSURES = f"""
    SELECT $__timeGroup(time,'1h') AS time, fender AS metric, 100 * min(mean / rated_pressure_kpa) AS value
    FROM grafana.sensors JOIN grafana.fenders USING (berth, fender) JOIN grafana.minutes USING (id)
    WHERE {_HERE} AND measures = 'pressure' AND rated_pressure_kpa > 0 AND $__timeFilter(time)
    GROUP BY 1, 2 ORDER BY 1"""

ADDED_MASSES = f"""
    SELECT displacement_t AS "Displacement, t", coalesce(added_mass_equivalent, added_mass) AS "Measured",
        added_mass_vasco_costa AS "Vasco Costa's formula"
    {_SOUND} AND displacement_t IS NOT NULL AND coalesce(added_mass_equivalent, added_mass) IS NOT NULL
    ORDER BY 1"""

VELOCITY_EXCEEDANCE = f"""
    SELECT DISTINCT {_rounded("velocity_m_s", 3, "Velocity, m/s")},
        100 * cume_dist() OVER (ORDER BY round(velocity_m_s::numeric, 3) DESC) AS "As fast or faster, %"
    {_SOUND} AND velocity_m_s IS NOT NULL ORDER BY 1"""


_STAYS = (
    f"{_HERE} AND origin IN (${{origin:sqlstring}}) AND time <= $__timeTo() AND end_time >= $__timeFrom()"
)

STAYS = f"""
    SELECT time AS "From", end_time AS "To", vessel AS "Vessel", verdict AS "Verdict",
        array_to_string(exceeded, ', ') AS "Over", {_rounded("line_load_kn", 0, "Line, kN")},
        {_rounded("100 * line_share", 0, "Line, % of limit")}, {_rounded("force_kn", 0, "Fender, kN")},
        {_rounded("surge_m", 2, "Surge, m")}, {_rounded("sway_m", 2, "Sway, m")},
        {_rounded("wind_m_s", 1, "Mean wind, m/s")}, origin AS "Origin"
    FROM research.stays WHERE {_STAYS} ORDER BY time DESC LIMIT 200"""

STAY_LIMITS = f"""
    SELECT stay_time AS "Stay from", vessel AS "Vessel", kind AS "Limit", subject AS "Of", level AS "Level",
        over_s AS "Over, s"
    FROM research.stay_limits WHERE over_s > 0 AND stay_id IN (SELECT id FROM research.stays WHERE {_STAYS})
    ORDER BY stay_time DESC, number LIMIT 200"""


def count_berthings(condition: str = "true") -> str:
    return f"SELECT count(*) FROM research.berthings WHERE {_CHOSEN} AND {condition}"


def alert_spans(level: str) -> str:
    return f"""
        SELECT raised AS time, coalesce(cleared, now()) AS timeend, message AS text,
            concat_ws(',', berth, kind, CASE WHEN simulated THEN 'simulated' END) AS tags
        FROM grafana.alerts WHERE {_HERE} AND level = '{level}' AND {_RAISED_IN_RANGE}
        ORDER BY raised DESC LIMIT 500"""


def with_gaps(series: str) -> str:
    """Adds a null where a series misses three of its usual steps. Grafana breaks a line only at a null."""
    return f"""
        WITH points AS (
            SELECT *, lead(time) OVER (PARTITION BY metric ORDER BY time) - time AS step
            FROM ({series}) AS series
        ), usual AS (
            SELECT metric, percentile_disc(0.5) WITHIN GROUP (ORDER BY step) AS step
            FROM points GROUP BY metric
        )
        SELECT time, metric, value FROM points
        UNION ALL
        SELECT time + usual.step, metric, NULL FROM points JOIN usual USING (metric)
        WHERE points.step > 3 * usual.step
        ORDER BY 1"""


def by_berth(column: str) -> str:
    return f"""
        SELECT time, CASE origin WHEN 'simulated' THEN berth || ' (simulated)' ELSE berth END AS metric,
            {column} AS value
        {_SOUND} AND {column} IS NOT NULL ORDER BY 1"""


def values(figure: str) -> str:
    return f"SELECT {figure} AS value {_SOUND} AND {figure} IS NOT NULL"


def groups(key: str, heading: str) -> str:
    return f"""
        SELECT coalesce({key}, 'not given') AS "{heading}", count(*) AS "Berthings",
            {_rounded("avg(velocity_m_s)", 3, "Mean, m/s")}, {_rounded("max(velocity_m_s)", 3, "Most, m/s")},
            {_rounded("100 * avg((verdict = 'exceeded')::int)", 0, "Over a limit, %")}
        {_SOUND} GROUP BY 1 ORDER BY 2 DESC, 1"""


def trace(measures: str, summary: str) -> str:
    """`summary` makes one value of `mean` or `highest` over an interval. Long spans read whole minutes."""
    return f"""
        SELECT $__timeGroup(time,$__interval) AS time, sensor AS metric, {summary} AS value
        FROM grafana.sensors AS s, LATERAL (
            SELECT * FROM grafana.readings WHERE id = s.id AND $__timeFilter(time) AND NOT {_LONG_RANGE}
            UNION ALL
            SELECT * FROM grafana.minutes WHERE id = s.id AND $__timeFilter(time) AND {_LONG_RANGE}
            OFFSET 0
        ) AS trace
        WHERE {_HERE} AND measures = '{measures}' GROUP BY 1, 2 ORDER BY 1"""
