"""A berthing's impacts, figure by figure against the limits."""

from collections import defaultdict
from zoneinfo import ZoneInfo

from berthwatch.dashboards.findings import timed
from berthwatch.dashboards.landings import Landing, first_touch, landings
from berthwatch.dashboards.reports.document import Block, Notes, Notice, ReportTable, Section
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.dashboards.wording import (
    FORMULA_NAMES,
    clock,
    figure,
    label,
    limit_names,
    percent,
    span,
    with_interval,
)
from berthwatch.model.results import LIMITED, Berthing, Exceedance, FenderLoad, Impact, Limit, Quantity
from berthwatch.model.site import Site
from berthwatch.processing.limits import LimitTable, exceeds, limit_table

FIGURES: dict[str, Limit | None] = {
    "velocity_m_s": "velocity",
    "cg_velocity_m_s": None,
    "angle_deg": "angle",
    "yaw_rate_deg_s": None,
    "energy_kj": "energy",
    "support_energy_kj": None,
    "reaction_kn": "reaction",
    "added_mass": None,
    "added_mass_equivalent": None,
    "energy_ratio": None,
    "gyration_radius_m": None,
}
WHERE_KNOWN = ("support_energy_kj", "added_mass_equivalent", "energy_ratio", "gyration_radius_m")
LOADS = ("deflection_m", "force_kn", "energy_kj", "hull_pressure_kpa")


def overview(berthing: Berthing, zone: ZoneInfo) -> Section:
    shown = {"velocity_m_s": "highest_velocity_m_s", "angle_deg": "angle_deg", "energy_kj": "energy_kj"}
    rows = [
        [
            str(index),
            clock(impact.time, zone, "%H:%M:%S"),
            impact.fender or UNKNOWN,
            *(figure(name, (each := getattr(impact, key)) and each.value) for name, key in shown.items()),
            _outcome(impact),
        ]
        for index, impact in enumerate(berthing.impacts, start=1)
    ]
    alarms = [index for index, impact in enumerate(berthing.impacts) if impact.exceedances]
    has_landings = any(load.landing_time for impact in berthing.impacts for load in impact.fenders)
    head = [
        "Impact",
        "Time",
        "First on",
        "Fastest landing (m/s)" if has_landings else label("velocity_m_s"),
        label("angle_deg"),
        label("energy_kj"),
        "Limits",
    ]
    return Section("Impacts", [ReportTable(head, rows, (0, 1, 2, 6), alarms)])


def impact_section(berthing: Berthing, index: int, site: Site | None, zone: ZoneInfo) -> Section:
    impact = berthing.impacts[index]
    table = limit_table(site, site.berth(berthing.berth), berthing.call) if site else None
    blocks: list[Block] = [_figures(impact, table)]
    if len(landed := landings(impact, table)) > 1 or any(each.after_s for each in landed):
        blocks.append(_landings(landed))
    if impact.fenders:
        blocks.append(_loads(impact, table))
    if supports := _support_deflections(impact):
        blocks.append(f"Deflection of the supports, in metres: {supports}.")
    if others := _other_added_masses(impact):
        blocks.append(f"For comparison, the added mass by other methods: {others}.")
    if impact.doubtful:
        blocks.append(Notice("The figures of this impact are doubtful.", "caution"))
    if impact.flags:
        blocks.append(Notes(impact.flags))
    where = f" on fender {impact.fender}" if impact.fender else ""
    lasting = f", lasting {number(impact.duration_s, 1)} s" if impact.duration_s else ""
    when = f" at {clock(impact.time, zone, '%H:%M:%S')}" if timed(berthing) else ""
    return Section(f"Impact {index + 1}{where}{when}{lasting}", blocks)


def is_narrow(impact: Impact, exceedance: Exceedance) -> bool:
    """Whether the figure's interval reaches back within the limit that its best estimate passes."""
    measured = impact.judged_figure(exceedance.limit, exceedance.fender)
    if measured is None or measured.low is None or measured.high is None:
        return False
    least = min(max(measured.low, 0), measured.high)  # the nearest to zero
    return not exceeds(exceedance.limit, least, exceedance.allowed)


def _outcome(impact: Impact) -> str:
    if impact.exceedances:
        return f"exceeded: {limit_names(each.limit for each in impact.exceedances)}"
    return "undecided" if impact.undecided or impact.doubtful else "kept"


def _allowed(impact: Impact, table: LimitTable) -> dict[Limit, str]:
    """Where the fender is not known, neither is which of the berth's speed limits applied."""
    speeds = {
        table.allowed("velocity", fender) for fender in table.fenders if impact.fender in (None, fender)
    }
    allowed: dict[Limit, str] = {"energy": "each fender's rating"}
    if speeds != {None}:
        allowed["velocity"] = " or ".join(
            figure("velocity_m_s", each) for each in sorted(filter(None, speeds))
        )
    if table.angle_deg:
        allowed["angle"] = f"±{figure('angle_deg', table.angle_deg)}"
    if table.reaction_kn:
        allowed["reaction"] = figure("reaction_kn", table.reaction_kn)
    return allowed


def _figures(impact: Impact, table: LimitTable | None) -> ReportTable:
    allowed = _allowed(impact, table) if table else {}
    results = {
        limit: "undecided" if limit in impact.undecided or impact.doubtful else "kept" for limit in allowed
    }
    for each in impact.exceedances:
        results[each.limit] = "EXCEEDED"
        allowed.setdefault(each.limit, figure(LIMITED[each.limit], each.allowed))
    if landings(impact, table):  # this row is of the first touch alone, and the others have their own
        touch = first_touch(impact, table)
        allowed["velocity"], results["velocity"] = _limit_and_result(touch)
    rows = []
    for name, limit in FIGURES.items():
        measured: Quantity | None = getattr(impact, name)
        if measured or name not in WHERE_KNOWN:
            judged = [allowed[limit], results[limit]] if limit in allowed else ["", ""]
            rows.append([label(name), *_estimate(name, measured), *judged])
    return ReportTable(
        ["", "Best estimate", "95 % interval", "Limit", "Result"], rows, (0, 4), _exceeded_rows(rows)
    )


def _landings(landed: list[Landing]) -> ReportTable:
    rows = [
        [
            each.fender or UNKNOWN,
            number(each.after_s, 1),
            *_estimate("velocity_m_s", each.velocity_m_s),
            *_limit_and_result(each),
        ]
        for each in landed
    ]
    head = [
        "Landing on",
        "After the first touch (s)",
        label("velocity_m_s"),
        "95 % interval",
        "Limit",
        "Result",
    ]
    return ReportTable(head, rows, (0, 5), _exceeded_rows(rows))


def _estimate(name: str, measured: Quantity | None) -> list[str]:
    value, low, high = (measured.value, measured.low, measured.high) if measured else (None, None, None)
    return [figure(name, value), span(name, low, high)]


def _limit_and_result(landing: Landing) -> tuple[str, str]:
    if landing.result is None:
        return "", ""
    return figure(
        "velocity_m_s", landing.allowed_m_s
    ), "EXCEEDED" if landing.result == "exceeded" else landing.result


def _exceeded_rows(rows: list[list[str]]) -> list[int]:
    return [index for index, row in enumerate(rows) if row[-1] == "EXCEEDED"]


def _loads(impact: Impact, table: LimitTable | None) -> ReportTable:
    """Under the loads, a row of limits for each type of fender among them."""
    over = {each.fender for each in impact.exceedances if LIMITED[each.limit] in LOADS}
    rows, by_limits = [], defaultdict(list)
    for load in impact.fenders:
        figures = [with_interval(name, getattr(load, name)) for name in LOADS]
        rows.append([load.fender, *figures, percent(load.energy_share)])
        if table:
            by_limits[tuple(_rated(load, table))].append(load.fender)
    rows += [[f"Limit of {', '.join(fenders)}", *limits, "100 %"] for limits, fenders in by_limits.items()]
    alarms = [row for row, load in enumerate(impact.fenders) if load.fender in over]
    return ReportTable(["Fender", *map(label, LOADS), "Of rating"], rows, alarms=alarms)


def _rated(load: FenderLoad, table: LimitTable) -> list[str]:
    own = table.fenders[load.fender]
    limits = own.deflection_m, None, own.energy_kj, table.hull_pressure_kpa
    return [figure(name, limit) if limit else "" for name, limit in zip(LOADS, limits, strict=True)]


def _support_deflections(impact: Impact) -> str:
    return "; ".join(
        f"{load.fender} {with_interval('support_deflection_m', load.support_deflection_m)}"
        for load in impact.fenders
        if load.support_deflection_m
    )


def _other_added_masses(impact: Impact) -> str:
    named = {FORMULA_NAMES.get(key, key): value for key, value in impact.added_mass_formulas.items()}
    others = {"the Saldanha study's method": impact.added_mass_saldanha, **named}
    return ", ".join(f"{name} {number(value, 2)}" for name, value in others.items() if value is not None)
