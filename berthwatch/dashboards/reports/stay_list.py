"""Stays in brief: as a list, and as a part of the reports of a berthing and of a berth."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from berthwatch.dashboards.reports.document import Block, Document, Facts, Notice, ReportTable, Section
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.dashboards.wording import clock, percent
from berthwatch.model.site import Site
from berthwatch.model.stay_record import Extent, LinePeak, StayLimit, StayRecord, TimeOverLimit
from berthwatch.store.stays import StoredStay

LIMIT_NAMES: dict[StayLimit, str] = {
    "line_load": "line load",
    "surge": "movement along the berth",
    "drift_off": "drift off",
    "weather": "weather",
    "deflection": "fender deflection",
    "hull_pressure": "hull pressure",
    "reaction": "reaction",
}


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes:02} min"
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def limit_name(limit: TimeOverLimit) -> str:
    stage = f", {limit.level}" if limit.limit in ("surge", "drift_off") else ""
    return LIMIT_NAMES[limit.limit] + (f" ({limit.subject}{stage})" if limit.subject else stage)


def peak_to_peak(extent: Extent | None, unit: str = "") -> str:
    return UNKNOWN if extent is None else number(extent.peak_to_peak, 2) + unit


def verdict_notice(stay: StayRecord) -> Notice:
    so_far = " so far" if stay.ending == "ongoing" else ""
    if stay.verdict == "exceeded":
        listed = "; ".join(
            f"{limit_name(each)} for {duration(each.over_s)}" for each in stay.limits if each.over_s
        )
        return Notice(f"Over a limit during the stay: {listed}.", "alarm")
    if stay.verdict == "within":
        return Notice(f"Within the berth's limits during the stay{so_far}.", "normal")
    names = dict.fromkeys(LIMIT_NAMES[each.limit] for each in stay.limits if each.verdict == "unknown")
    cause = (
        f"does not show whether these were kept: {', '.join(names)}" if names else "misses a part of the stay"
    )
    return Notice(f"No limit was seen to be exceeded{so_far}, but the record {cause}.")


def summary(stay: StayRecord, zone: ZoneInfo) -> Facts:
    line = _highest_line(stay)
    fender = max(stay.fenders, key=lambda each: each.energy_share or 0, default=None)
    ending = {"ongoing": ", and still alongside", "unseen": ", when the readings stop", "departed": ""}
    motions = ((stay.surge_m, " m"), (stay.sway_m, " m"), (stay.yaw_deg, "°"))
    return Facts(
        {
            "From": clock(stay.start, zone) + ("" if stay.arrival_seen else ", already alongside"),
            "Highest line load": f"{number(line.peak_kn)} kN on {line.sensor}" if line else UNKNOWN,
            "To": clock(stay.end, zone) + ending[stay.ending],
            "Most loaded fender": f"{fender.fender}, {percent(fender.energy_share)} of its rated energy"
            if fender and fender.energy_share
            else UNKNOWN,
            "Length of stay": duration((stay.end - stay.start).total_seconds()),
            "Surge, sway, yaw": ", ".join(peak_to_peak(*each) for each in motions) + " peak to peak",
        }
    )


def stay_section(stored: StoredStay, zone: ZoneInfo) -> Section:
    """For the report of her berthing."""
    more = f"The report of stay {stored.id} gives each line, fender and limit."
    return Section("Stay alongside", [verdict_notice(stored.stay), summary(stored.stay, zone), more])


def stays_section(stays: Sequence[StoredStay], site: Site, *, more: bool) -> Section:
    """For the report of a berth."""
    blocks: list[Block] = [_table(stays, site)] if stays else ["None."]
    return Section("Stays over a limit", blocks + [f"These are the latest {len(stays)}."] * more)


def stay_list(stays: Sequence[StoredStay], site: Site) -> Document:
    blocks: list[Block] = [_table(stays, site) if stays else "No stay matches."]
    subject = "Each ship's time alongside: her lines, the fenders, her motions and the weather"
    return Document("Stays", subject, [], [Section("Newest first", blocks)])


def _highest_line(stay: StayRecord) -> LinePeak | None:
    return max(
        (each for each in stay.lines if each.loaded_s), key=lambda each: each.peak_kn or 0, default=None
    )


def _table(stays: Sequence[StoredStay], site: Site) -> ReportTable:
    names, rows = {berth.id: berth.name for berth in site.berths}, []
    for _, stay, _ in stays:
        line, vessel = _highest_line(stay), (stay.call and stay.call.vessel) or "Unnamed ship"
        over = ", ".join(LIMIT_NAMES[limit] for limit in stay.exceeded)
        rows.append(
            [
                clock(stay.start, site.zone, "%Y-%m-%d %H:%M"),
                names.get(stay.berth) or stay.berth,
                vessel + " (simulated)" * (stay.origin == "simulated"),
                duration((stay.end - stay.start).total_seconds()) + " so far" * (stay.ending == "ongoing"),
                number(line.peak_kn if line else None),
                peak_to_peak(stay.surge_m),
                peak_to_peak(stay.sway_m),
                number(stay.weather.wind_m_s, 1),
                {"exceeded": f"Over: {over}", "unknown": "Undecided", "within": "Within limits"}[
                    stay.verdict
                ],
            ]
        )
    head = [
        "From",
        "Berth",
        "Ship",
        "Alongside",
        "Line (kN)",
        "Surge (m)",
        "Sway (m)",
        "Wind (m/s)",
        "Verdict",
    ]
    over_rows = [row for row, each in enumerate(stays) if each.stay.exceeded]
    return ReportTable(head, rows, (0, 1, 2, 8), over_rows, [f"/stays/{each.id}" for each in stays])
