"""The periodic report of a berth."""

from collections.abc import Mapping
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from berthwatch import __version__
from berthwatch.dashboards.findings import timed
from berthwatch.dashboards.plots import statistics as plots
from berthwatch.dashboards.reports.document import Block, Document, Facts, Plots, ReportTable, Section
from berthwatch.dashboards.reports.statistics import (
    design_blocks,
    design_values,
    fender_blocks,
    sample_notices,
)
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.dashboards.wording import clock, over_limit, stamp
from berthwatch.model.study import Study
from berthwatch.processing.statistics.study import BerthingSample
from berthwatch.store.berthings import Stored


def berth_report(
    found: Study,
    sample: BerthingSample,
    exceeded: list[Stored],
    alerts: Mapping[tuple[str, str], tuple[int, int]],
    subject: str,
    zone: ZoneInfo,
) -> Document:
    """`exceeded` are the latest berthings over a limit, and `alerts` as `alert_counts` gives them."""
    verdicts = (
        sample.berthings["verdict"]
        .value_counts()
        .add(sample.doubtful["verdict"].value_counts(), fill_value=0)
    )
    over = int(verdicts.get("exceeded", 0))
    totals = {
        "Berthings": number(verdicts.sum()),
        "Within all limits": number(verdicts.get("within", 0)),
        "Over a limit": number(over),
        "Undecided": number(verdicts.get("unknown", 0)),
    }
    note = "These counts, and the list of berthings over a limit, include doubtful berthings."
    totals |= {"Report made": stamp(datetime.now(UTC), zone), "Software": f"Berthwatch {__version__}"}
    sections = [Section("Summary", [Facts(totals), note])]
    if found.count:
        sections += [
            Section("Measured against design", [*design_blocks(found), _over_time(found, sample, zone)]),
            Section("Each fender's loads", fender_blocks(found, zone)),
        ]
    sections += [
        Section("Berthings over a limit", _exceeded(exceeded, over, zone)),
        Section("Alerts", [_alerts(alerts)]),
    ]
    title = "Berth report" + (" (with simulated berthings)" if "simulated" in found.origins else "")
    return Document(title, subject, list(sample_notices(found, zone)), sections)


def _over_time(found: Study, sample: BerthingSample, zone: ZoneInfo) -> Plots:
    shown = {"velocity_m_s": "velocity", "angle_deg": "angle", "energy_kj": "energy"}
    return Plots(
        [
            plots.over_time(sample.berthings, name, limit, design_values(found, name), zone)
            for name, limit in shown.items()
            if sample.berthings[name].notna().any()
        ]
    )


def _exceeded(latest: list[Stored], count: int, zone: ZoneInfo) -> list[Block]:
    if not latest:
        return ["None."]
    rows = [
        [
            clock(berthing.time, zone, "%Y-%m-%d %H:%M" if timed(berthing) else "%Y-%m-%d"),
            str(berthing_id),
            (berthing.call and berthing.call.vessel) or UNKNOWN,
            berthing.origin,
            "; ".join(
                over_limit(each) + " (doubtful)" * impact.doubtful
                for impact in berthing.impacts
                for each in impact.exceedances
            ),
        ]
        for berthing_id, berthing in latest
    ]
    links = [f"/berthings/{stored.id}/report" for stored in latest]
    table = ReportTable(["First touch", "Number", "Ship", "Origin", "Exceeded"], rows, range(5), links=links)
    return [table] if count <= len(latest) else [f"The latest {len(latest)} of {number(count)}.", table]


def _alerts(alerts: Mapping[tuple[str, str], tuple[int, int]]) -> Block:
    rows = [[kind.replace("_", " "), level, *map(number, counts)] for (kind, level), counts in alerts.items()]
    return ReportTable(["Kind", "Level", "Raised", "Never acknowledged"], rows, (0, 1)) if rows else "None."
