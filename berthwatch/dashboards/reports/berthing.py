"""The report of one berthing, for the ship's master or an insurer."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from berthwatch import __version__
from berthwatch.dashboards.disagreements import disagreements
from berthwatch.dashboards.findings import flags, timed
from berthwatch.dashboards.reports.document import Block, Document, Facts, Notes, Notice, ReportTable, Section
from berthwatch.dashboards.reports.evidence import sensor_table, trace_section
from berthwatch.dashboards.reports.impacts import impact_section, is_narrow, overview
from berthwatch.dashboards.templating import number
from berthwatch.dashboards.wording import clock, counted, limit_names, over_limit, stamp
from berthwatch.files.history import own_reference
from berthwatch.model.call import Call
from berthwatch.model.live import Alert, LiveState
from berthwatch.model.readings import Readings
from berthwatch.model.results import Berthing, Weather
from berthwatch.model.site import Site
from berthwatch.store.berthings import Stored

NOT_KNOWN = "not known"
ORIGINS = {
    "simulated": Notice(
        "SIMULATED. No ship made this berthing: its readings came from a simulator.", "simulated"
    ),
    "imported": Notice(
        "Imported from the port's records, not measured by this system. It has no intervals and no traces."
    ),
}
_DEFINITIONS = (
    "An impact is a continuous period in which some fender is compressed. Velocity is normal to the berth, "
    "at the fender first touched; the landing on each other fender is checked against its own limit. "
    "Angle is positive when the bow is nearer than the stern. Energy is the most "
    "that all fenders together held. Added mass is the mass of the ship and the water moving with it, over "
    "its displacement. The equivalent added mass is the constant one that gives the fenders the same first "
    "peak of energy, and is the one for a design formula. “Of rating” is the share of a fender's rated "
    "energy. A dash marks what is not known."
)
_OF_MEASURED = (
    "The figures come from fitting the ship's motion to the readings of the berth's sensors, with the "
    "fender maker's tables. A 95 % interval (in brackets) is meant to hold the true value 19 times in 20. A "
    "limit is exceeded when the best estimate passes it (or reaches it, for a fender's rating), and "
    "undecided when the figure is unknown or only its interval does. The figures may change if late readings "
    "arrive or the ship's particulars are corrected."
)
_OF_IMPORTED = (
    "The figures are as the port recorded them, checked against the limits at the time of the import. "
    "A limit is undecided where the record cannot show that it was kept."
)


def berthing_report(
    stored: Stored,
    site: Site,
    judged_by: Site | None,
    readings: Readings,
    alerts: Sequence[Alert],
    states: Sequence[LiveState] = (),
) -> Document:
    """`judged_by` holds the berth's settings as they were for this berthing, if they are on record."""
    berthing, zone = stored.berthing, site.zone
    call = berthing.call or Call()
    sections = [
        Section("Ship", [_ship(call)]),
        Section("Berth and weather", [_place(berthing, site)]),
        *([overview(berthing, zone)] if len(berthing.impacts) > 1 else []),
        *(impact_section(berthing, index, judged_by, zone) for index in range(len(berthing.impacts))),
    ]
    sensors = judged_by.berth(berthing.berth).sensors if judged_by else ()
    quality: list[Block] = [*_quality_notes(berthing, judged_by)]
    if berthing.origin != "imported" and sensors:
        sections.append(trace_section(berthing, sensors, readings, states))
        quality += [sensor_table(berthing, sensors, readings)] if readings else []
    if alerts:
        sections.append(Section("Alerts raised", [_alerts(alerts, zone)]))
    sections += [Section("Data quality", quality), Section("Method", _method(stored, zone))]
    alarms = [
        Notice(each.text, "alarm" if each.unresolved else "caution")
        for each in disagreements(berthing, alerts, zone)
    ]
    simulated = " (simulated)" if berthing.origin == "simulated" else ""
    return Document(
        f"Berthing report{simulated}",
        f"{call.vessel or 'Unnamed ship'} at {_berth_name(berthing, site)}, {_when(berthing, zone)}",
        [*filter(None, [ORIGINS.get(berthing.origin)]), *_verdict(berthing, alarms), *alarms],
        sections,
    )


def _berth_name(berthing: Berthing, site: Site) -> str:
    return next((berth.name for berth in site.berths if berth.id == berthing.berth), None) or berthing.berth


def _when(berthing: Berthing, zone: ZoneInfo) -> str:
    return stamp(berthing.time, zone) if timed(berthing) else clock(berthing.time, zone, "%Y-%m-%d")


def _verdict(berthing: Berthing, alarms: Sequence[Notice]) -> Iterator[Notice]:
    for index, impact in enumerate(berthing.impacts, start=1):
        if impact.exceedances:
            doubt = " These figures are doubtful: see the notes on that impact." if impact.doubtful else ""
            listed = "; ".join(
                over_limit(each) + " (by less than the measurement's uncertainty)" * is_narrow(impact, each)
                for each in impact.exceedances
            )
            yield Notice(f"Limit exceeded in impact {index}: {listed}.{doubt}", "alarm")
    exceeded = {each.limit for impact in berthing.impacts for each in impact.exceedances}
    undecided = [limit for impact in berthing.impacts for limit in impact.undecided if limit not in exceeded]
    if berthing.verdict == "within":
        within = f"Within the berth's limits, in {counted(len(berthing.impacts), 'impact')}"
        if any(alarm.level == "alarm" for alarm in alarms):
            yield Notice(f"{within}, but a live alarm is not ruled out.", "caution")
        else:
            yield Notice(f"{within}.", "normal")
    elif undecided:
        yield Notice(f"The record does not show whether these limits were kept: {limit_names(undecided)}.")
    elif berthing.verdict == "unknown":
        yield Notice(
            "No limit was seen to be exceeded, but the figures are too doubtful to show that all were kept."
        )


def _known(value: float | None, unit: str, decimals: int = 0) -> str:
    return NOT_KNOWN if value is None else number(value, decimals) + unit


def _ship(call: Call) -> Facts:
    estimated = ", estimated" if call.displacement_t and call.displacement_estimated else ""
    doubt = dict.fromkeys(call.implausible(), ", implausible and not used")
    cg_m = call.cg_forward_m
    side = "aft" if cg_m and cg_m < 0 else "forward"
    return Facts(
        {
            "Name": call.vessel or NOT_KNOWN,
            "MMSI": NOT_KNOWN if call.mmsi is None else f"{call.mmsi:09}",
            "Length": _known(call.length_m, " m", 1),
            "Displacement": _known(call.displacement_t, " t") + estimated + doubt.get("displacement_t", ""),
            "Beam": _known(call.beam_m, " m", 1),
            "Deadweight": _known(call.deadweight_t, " t") + doubt.get("deadweight_t", ""),
            "Draught": _known(call.draught_m, " m", 1),
            "Loading": call.loading or NOT_KNOWN,
            "Side to": call.side_to or NOT_KNOWN,
            "Pilot": call.pilot or NOT_KNOWN,
        }
        | ({} if cg_m is None else {"Centre of gravity": f"{_known(abs(cg_m), ' m', 1)} {side} of midships"})
    )


def _place(berthing: Berthing, site: Site) -> Facts:
    name, weather = _berth_name(berthing, site), berthing.weather
    return Facts(
        {
            "Site": site.name,
            "Wind": _wind(weather),
            "Berth": name if name == berthing.berth else f"{name} ({berthing.berth})",
            "Tide": _known(weather.tide_m, " m", 2),
            "First touch": _when(berthing, site.zone),
            "Swell": _known(weather.swell_m, " m", 1),
            "Origin": ", ".join(filter(None, [berthing.origin, own_reference(berthing)])),
            "Temperature": _known(weather.temperature_c, " °C"),
        }
    )


def _wind(weather: Weather) -> str:
    speed = _known(weather.wind_speed_m_s, " m/s", 1)
    return (
        speed if weather.wind_direction_deg is None else f"{speed}, from {weather.wind_direction_deg:03.0f}°"
    )


def _alerts(alerts: Sequence[Alert], zone: ZoneInfo) -> ReportTable:
    rows = [
        [
            clock(alert.raised, zone, "%H:%M:%S"),
            alert.level,
            alert.message,
            clock(alert.acknowledged, zone) if alert.acknowledged else "no",
        ]
        for alert in sorted(alerts, key=lambda alert: alert.raised)
    ]
    return ReportTable(["Raised", "Level", "Alert", "Acknowledged"], rows, words=range(4))


def _quality_notes(berthing: Berthing, judged_by: Site | None) -> Iterator[Block]:
    if judged_by is None:
        yield Notice(
            "The berth's settings of that time are not on record, so only exceeded limits are shown."
        )
    impacts = berthing.impacts
    doubtful, noted = sum(each.doubtful for each in impacts), sum(bool(each.flags) for each in impacts)
    yield f"{counted(len(impacts), 'impact')}: {doubtful or 'none'} doubtful, {noted or 'none'} with notes."
    if notes := flags(berthing):
        yield Notes(notes)


def _method(stored: Stored, zone: ZoneInfo) -> list[Block]:
    return [
        Facts(
            {
                "Method": stored.berthing.method,
                "Berthing number": str(stored.id),
                "Berth settings": stored.berthing.site_digest or NOT_KNOWN,
                "Report made": stamp(datetime.now(UTC), zone),
                "Software": f"Berthwatch {__version__}",
            }
        ),
        _DEFINITIONS,
        _OF_IMPORTED if stored.berthing.origin == "imported" else _OF_MEASURED,
        "Berthwatch is a measuring aid, not a certified safety system, and this report is not a survey of "
        "damage.",
    ]
