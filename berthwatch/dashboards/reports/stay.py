"""The report of one stay, for the terminal, the ship's master or an insurer."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from berthwatch import __version__
from berthwatch.dashboards.plots.canvas import Plot
from berthwatch.dashboards.plots.traces import highest_over_time
from berthwatch.dashboards.reports.document import Block, Document, Facts, Notice, Plots, ReportTable, Section
from berthwatch.dashboards.reports.stay_list import duration, limit_name, summary, verdict_notice
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.dashboards.wording import clock, percent, stamp
from berthwatch.model.live import Alert
from berthwatch.model.site import Berth, Measure, Sensor, Site
from berthwatch.model.stay_limits import CRITERIA
from berthwatch.model.stay_record import StayRecord, TimeOverLimit
from berthwatch.store.readings import Buckets
from berthwatch.store.stays import StoredStay

SIMULATED = Notice("SIMULATED. No ship made this stay: its readings came from a simulator.", "simulated")
DAY_AND_TIME = "%d %b %H:%M:%S"
_METHOD = (
    "Lines and weather count from her touch until she is clear of the berth. Fenders and motions count from "
    "when she had settled, and motions end as she begins to leave. The figures are the highest of each "
    "second, with no intervals: a motion includes the noise of its sensors, and a fender's load is from its "
    "maker's table. “Doubtful” is time over a limit by a figure that may be wrong. "
    "A dash marks what is not known."
)


def stay_report(
    stored: StoredStay, site: Site, traces: Mapping[Sensor, Buckets], alerts: Sequence[Alert]
) -> Document:
    """`site` holds the berth's settings as they were for this stay."""
    stay, zone = stored.stay, site.zone
    berth = site.berth(stay.berth)
    limits_kn = [line.limit_kn for line in stay.lines if line.limit_kn]
    winds_m_s = [limit.wind_m_s for limit in berth.weather_limits if limit.wind_m_s and not limit.sector_deg]

    def plotted(measures: Measure, axis: str, caption: str, levels: Sequence[float]) -> Iterator[Block]:
        series = {each.id: traces[each] for each in berth.sensors_of(measures) if len(traces[each].high)}
        plots: list[Plot] = [highest_over_time(caption, axis, series, levels, zone)] if series else []
        yield from map(Plots, filter(None, [plots]))

    lines = plotted("line_load", "Line load (kN)", "The highest load on each hook, and the limit.", limits_kn)
    wind = plotted("wind_speed", "Wind (m/s)", "The highest readings, and the limits on the mean.", winds_m_s)
    sections = [
        Section("Summary", [summary(stay, zone)]),
        *([Section("Lines", [_lines(stay, zone), *lines])] if stay.lines else []),
        Section("Fenders", _fenders(stay, zone)),
        Section("Weather", [_weather(stay, zone), *wind]),
        Section("Time over each limit", _limits(stay, berth)),
        *([Section("Alerts raised", [_alerts(alerts, zone)])] if alerts else []),
        Section("Method", _method(stored, zone)),
    ]
    simulated, vessel = stay.origin == "simulated", (stay.call and stay.call.vessel) or "Unnamed ship"
    return Document(
        "Stay report" + " (simulated)" * simulated,
        f"{vessel} at {berth.name or berth.id}, from {stamp(stay.start, zone)}",
        [SIMULATED] * simulated + [verdict_notice(stay)],
        sections,
    )


def _when(time: datetime | None, zone: ZoneInfo) -> str:
    return clock(time, zone, DAY_AND_TIME) if time else UNKNOWN


def _wind(speed_m_s: float | None, from_deg: float | None) -> str:
    if speed_m_s is None:
        return UNKNOWN
    return f"{number(speed_m_s, 1)} m/s" + ("" if from_deg is None else f" from {from_deg:03.0f}°")


def _lines(stay: StayRecord, zone: ZoneInfo) -> ReportTable:
    over = {each.subject for each in stay.limits if each.limit == "line_load" and each.over_s}
    rows = []
    for line in stay.lines:
        if not line.loaded_s:
            rows.append(
                [line.sensor, *[UNKNOWN] * 4, "not used" if line.peak_time else "no readings", UNKNOWN]
            )
            continue
        share = line.peak_kn / line.limit_kn if line.peak_kn and line.limit_kn else None
        figures = [number(line.peak_kn), number(line.limit_kn), percent(share), duration(line.near_s)]
        rows.append(
            [line.sensor, *figures, _when(line.peak_time, zone), _wind(line.wind_m_s, line.wind_from_deg)]
        )
    head = ["Hook", "Peak (kN)", "Limit (kN)", "Of limit", "Near or over", "Time of peak", "Mean wind then"]
    return ReportTable(
        head, rows, (0, 5, 6), [row for row, line in enumerate(stay.lines) if line.sensor in over]
    )


def _fenders(stay: StayRecord, zone: ZoneInfo) -> list[Block]:
    over = {
        each.subject for each in stay.limits if each.limit in ("deflection", "hull_pressure") and each.over_s
    }
    rows = [
        [
            each.fender + " (at most)" * each.upper_bound,
            number(each.deflection_m, 2),
            number(each.force_kn),
            number(each.energy_kj),
            percent(each.energy_share),
            number(each.hull_pressure_kpa),
            _when(each.peak_time if each.deflection_m else None, zone),
        ]
        for each in stay.fenders
    ]
    head = [
        "Fender",
        "Deflection (m)",
        "Force (kN)",
        "Energy (kJ)",
        "Of rating",
        "Hull (kPa)",
        "Time of peak",
    ]
    alarms = [row for row, each in enumerate(stay.fenders) if each.fender in over]
    since = f"The most that each took from {clock(stay.settled, zone)}."
    return [
        since + " Her berthing has the loads before." * stay.arrival_seen,
        ReportTable(head, rows, (0, 6), alarms),
    ]


def _weather(stay: StayRecord, zone: ZoneInfo) -> Block:
    weather = stay.weather
    facts = {
        f"Highest {label}": f"{number(value, 1)} {unit}"
        for key, (label, unit, _) in CRITERIA.items()
        if (value := getattr(weather, key)) is not None
    }
    if weather.wind_m_s is not None:
        facts["Highest mean wind"] = _wind(weather.wind_m_s, weather.wind_from_deg)
        facts["Time of that wind"] = _when(weather.wind_time, zone)
    return Facts(facts) if facts else "Not recorded."


def _limits(stay: StayRecord, berth: Berth) -> list[Block]:
    """A line or a fender that kept its limits has its row in its own table."""
    listed = [
        each
        for each in stay.limits
        if each.verdict != "within" or each.limit not in ("line_load", "deflection", "hull_pressure")
    ]
    rows = [
        [
            limit_name(each)[0].upper() + limit_name(each)[1:],
            _allowed(each, berth),
            *(
                duration(time_s) if time_s else "none"
                for time_s in (each.over_s, each.doubtful_s, each.unknown_s)
            ),
        ]
        for each in listed
    ]
    head, over = (
        ["Limit", "Allowed", "Over", "Doubtful", "Not known"],
        [n for n, e in enumerate(listed) if e.over_s],
    )
    rest = ["The limits of the other lines and fenders were kept."] * (len(listed) < len(stay.limits))
    return [*([ReportTable(head, rows, (0, 1), over)] if rows else []), *rest]


def _allowed(limit: TimeOverLimit, berth: Berth) -> str:
    if limit.limit != "weather":
        return "not known" if limit.allowed is None else f"{limit.allowed:g} {limit.unit}"
    rungs = [
        each for each in berth.weather_limits if (each.action, each.level) == (limit.subject, limit.level)
    ]
    if len(rungs) != 1:
        return "by direction"
    criteria = (
        f"{CRITERIA[key].label} {value:g} {CRITERIA[key].unit}" for key, value in rungs[0].allowed.items()
    )
    sector = rungs[0].sector_deg
    return ", ".join(criteria) + (f", from {sector[0]:g} to {sector[1]:g}°" if sector else "")


def _alerts(alerts: Sequence[Alert], zone: ZoneInfo) -> ReportTable:
    rows = [
        [
            _when(alert.raised, zone),
            alert.level,
            alert.message,
            _when(alert.acknowledged, zone) if alert.acknowledged else "no",
        ]
        for alert in sorted(alerts, key=lambda alert: alert.raised)
    ]
    return ReportTable(["Raised", "Level", "Alert", "Acknowledged"], rows, words=range(4))


def _method(stored: StoredStay, zone: ZoneInfo) -> list[Block]:
    call = stored.stay.call
    breaking_kn = call.line_breaking_load_kn if call else None
    facts = {
        "Method": stored.stay.method,
        "Stay number": str(stored.id),
        "Berth settings": stored.stay.site_digest,
        "Berthing number": str(stored.berthing_id or UNKNOWN),
        "Lines' breaking load": f"{number(breaking_kn)} kN" if breaking_kn else "not given",
        "Report made": stamp(datetime.now(UTC), zone),
        "Software": f"Berthwatch {__version__}",
    }
    return [Facts(facts), _METHOD]
