"""The dashboards."""

from berthwatch.dashboards.grafana.parts import (
    ORIGINS,
    Json,
    annotation,
    berth_choice,
    dashboard,
    histogram,
    origin_choice,
    scatter,
    series,
    stat,
    table,
)
from berthwatch.store import panel_queries as sql

_ALERTS = [
    annotation("Alarms", "red", sql.alert_spans("alarm")),
    annotation("Cautions", "orange", sql.alert_spans("caution")),
]
_REAL = origin_choice("measured", "imported")

OVERVIEW = dashboard(
    "overview",
    "Port overview",
    since="7d",
    refresh="30s",
    choices=[berth_choice(several=True), origin_choice(*ORIGINS)],
    annotations=_ALERTS,
    panels=[
        stat("Berthings", sql.count_berthings()),
        stat("Over a limit", sql.count_berthings("verdict = 'exceeded'"), warn=True),
        stat("Not shown to be within limits", sql.count_berthings("verdict = 'unknown'")),
        stat("Open alerts", sql.OPEN_ALERTS, warn=True),
        table("Berths now", sql.BERTH_STATES),
        series("Velocity at contact", "m/s", sql.by_berth("velocity_m_s"), points=True),
        series("Energy", "kJ", sql.by_berth("energy_kj"), points=True),
        table("Berthings", sql.BERTHINGS),
        table("Alerts", sql.ALERTS),
    ],
)

BERTH = dashboard(
    "berth",
    "Berth detail",
    since="1h",
    refresh="10s",
    choices=[berth_choice(several=False), origin_choice(*ORIGINS)],
    annotations=[*_ALERTS, annotation("Impacts", "blue", sql.TOUCHES)],
    panels=[
        table("Now", sql.BERTH_STATES, height=4),
        series(
            "Distance off, false echoes included", "m", sql.trace("range", "avg(mean - zero_m)"), width=24
        ),
        series("Fender pressure", "kPa", sql.trace("pressure", "max(highest)")),
        series("Fender deflection, where a sensor measures it", "m", sql.trace("deflection", "max(highest)")),
        series("Wind, highest gust", "m/s", sql.trace("wind_speed", "max(highest)")),
        series("Tide", "m", sql.trace("tide", "avg(mean)")),
        table("Impacts", sql.IMPACTS),
        table("Alerts", sql.ALERTS),
    ],
)

FENDERS = dashboard(
    "fenders",
    "Fender health",
    since="30d",
    refresh="5m",
    choices=[berth_choice(several=False), _REAL],
    annotations=_ALERTS,
    panels=[
        table("Loads on each fender", sql.FENDERS),
        series("Resting pressure, of the rated one", "%", sql.RESTING_PRESSURES),
        series("Each impact, of the rated energy", "%", sql.FENDER_LOADS, points=True),
        table("Alerts about fenders", sql.FENDER_ALERTS),
    ],
)

STATISTICS = dashboard(
    "statistics",
    "Berthing statistics",
    since="50y",
    refresh="",
    choices=[berth_choice(several=True), _REAL],
    annotations=_ALERTS,
    panels=[
        stat("Berthings counted", sql.count_berthings("NOT doubtful"), width=8),
        stat("Left out as doubtful", sql.count_berthings("doubtful"), width=8),
        stat(
            "Over a limit", sql.count_berthings("NOT doubtful AND verdict = 'exceeded'"), width=8, warn=True
        ),
        histogram("Velocity, m/s", sql.values("velocity_m_s")),
        histogram("Angle either way, °", sql.values("abs(angle_deg)")),
        histogram("Energy, kJ", sql.values("energy_kj")),
        scatter(
            "Berthings at least this fast, %, against velocity, m/s",
            sql.VELOCITY_EXCEEDANCE,
            logarithmic=True,
        ),
        scatter("Added mass against displacement, t", sql.ADDED_MASSES),
        table("By pilot", sql.groups("pilot_code", "Pilot"), width=12),
        table("By loading", sql.groups("loading", "Loading"), width=12),
        series("Velocity over the years", "m/s", sql.by_berth("velocity_m_s"), width=24, points=True),
    ],
)

STAYS = dashboard(
    "stays",
    "Stays alongside",
    since="3d",
    refresh="1m",
    choices=[berth_choice(several=False), origin_choice(*ORIGINS)],
    annotations=_ALERTS,
    panels=[
        table("Stays", sql.STAYS, height=7),
        series("Line load, highest", "kN", sql.trace("line_load", "max(highest)"), width=24),
        series("Wind, highest gust", "m/s", sql.trace("wind_speed", "max(highest)")),
        series("Range along the berth", "m", sql.trace("surge_range", "avg(mean)")),
        table("Time over each limit", sql.STAY_LIMITS),
    ],
)

DASHBOARDS: tuple[Json, ...] = (OVERVIEW, BERTH, FENDERS, STATISTICS, STAYS)
