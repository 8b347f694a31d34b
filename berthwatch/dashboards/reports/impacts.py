"""A berthing's impacts, figure by figure against the limits."""

from collections import defaultdict
from zoneinfo import ZoneInfo

from berthwatch.dashboards.findings import timed
from berthwatch.dashboards.reports.document import Block, Notes, Notice, Section, Table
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
from berthwatch.processing.limits import allowed_velocity_m_s

FIGURES: dict[str, Limit | None] = {
    "velocity_m_s": "velocity",
    "cg_velocity_m_s": None,
    "angle_deg": "angle",
    "yaw_rate_deg_s": None,
    "energy_kj": "energy",
    "reaction_kn": None,
    "added_mass": None,
    "energy_ratio": None,
    "gyration_radius_m": None,
}
WHERE_KNOWN = ("energy_ratio", "gyration_radius_m")
LOADS = ("deflection_m", "force_kn", "energy_kj", "hull_pressure_kpa")


def overview(berthing: Berthing, zone: ZoneInfo) -> Section:
    shown = ("velocity_m_s", "angle_deg", "energy_kj")
    rows = [
        [
            str(index),
            clock(impact.time, zone, "%H:%M:%S"),
            impact.fender or UNKNOWN,
            *(figure(name, (each := getattr(impact, name)) and each.value) for name in shown),
            _outcome(impact),
        ]
        for index, impact in enumerate(berthing.impacts, start=1)
    ]
    alarms = [index for index, impact in enumerate(berthing.impacts) if impact.exceedances]
    head = ["Impact", "Time", "Fender", *map(label, shown), "Limits"]
    return Section("Impacts", [Table(head, rows, (0, 1, 2, 6), alarms)])


def impact_section(berthing: Berthing, index: int, site: Site | None, zone: ZoneInfo) -> Section:
    impact = berthing.impacts[index]
    blocks: list[Block] = [_figures(impact, _allowed(berthing, impact, site) if site else {})]
    if impact.fenders:
        blocks.append(_loads(berthing, impact, site))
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
    name = LIMITED[exceedance.limit]
    load = next((each for each in impact.fenders if each.fender == exceedance.fender), None)
    measured: Quantity | None = getattr(load if load and name in LOADS else impact, name, None)
    if measured is None or measured.low is None or measured.high is None:
        return False
    return measured.low <= exceedance.allowed and measured.high >= -exceedance.allowed


def _outcome(impact: Impact) -> str:
    if impact.exceedances:
        return f"exceeded: {limit_names(each.limit for each in impact.exceedances)}"
    return "undecided" if impact.undecided or impact.doubtful else "kept"


def _allowed(berthing: Berthing, impact: Impact, site: Site) -> dict[Limit, str]:
    """Where the fender is not known, neither is which of the berth's speed limits applied."""
    berth = site.berth(berthing.berth)
    fenders = [fender for fender in berth.fenders if impact.fender in (None, fender.id)]
    speeds = {allowed_velocity_m_s(site, berth, fender, berthing.call) for fender in fenders}
    allowed: dict[Limit, str] = {"energy": "each fender's rating"}
    if speeds != {None}:
        allowed["velocity"] = " or ".join(
            figure("velocity_m_s", each) for each in sorted(filter(None, speeds))
        )
    if berth.limits.angle_deg:
        allowed["angle"] = f"±{figure('angle_deg', berth.limits.angle_deg)}"
    return allowed


def _figures(impact: Impact, allowed: dict[Limit, str]) -> Table:
    exceeded = {each.limit: each for each in impact.exceedances}
    rows: list[list[str]] = []
    alarms = []
    for name, limit in FIGURES.items():
        measured: Quantity | None = getattr(impact, name)
        if measured is None and name in WHERE_KNOWN:
            continue
        most, result = "", ""
        if limit in exceeded:
            most, result = allowed.get(limit) or figure(name, exceeded[limit].allowed), "EXCEEDED"
            alarms.append(len(rows))
        elif limit in allowed:
            most, result = (
                allowed[limit],
                "undecided" if limit in impact.undecided or impact.doubtful else "kept",
            )
        value, low, high = (measured.value, measured.low, measured.high) if measured else (None, None, None)
        rows.append([label(name), figure(name, value), span(name, low, high), most, result])
    return Table(["", "Best estimate", "95 % interval", "Limit", "Result"], rows, (0, 4), alarms)


def _loads(berthing: Berthing, impact: Impact, site: Site | None) -> Table:
    """Under the loads, a row of limits for each type of fender among them."""
    over = {each.fender for each in impact.exceedances if LIMITED[each.limit] in LOADS}
    rows, by_limits = [], defaultdict(list)
    for load in impact.fenders:
        figures = [with_interval(name, getattr(load, name)) for name in LOADS]
        rows.append([load.fender, *figures, percent(load.energy_share)])
        if site:
            by_limits[tuple(_rated(berthing, load, site))].append(load.fender)
    rows += [[f"Limit of {', '.join(fenders)}", *limits, "100 %"] for limits, fenders in by_limits.items()]
    alarms = [row for row, load in enumerate(impact.fenders) if load.fender in over]
    return Table(["Fender", *map(label, LOADS), "Of rating"], rows, alarms=alarms)


def _rated(berthing: Berthing, load: FenderLoad, site: Site) -> list[str]:
    berth = site.berth(berthing.berth)
    kind = site.type_of(berth.fender(load.fender))
    limits = kind.rated_deflection_m, None, kind.rated_energy_kj, berth.limits.hull_pressure_kpa
    return [figure(name, limit) if limit else "" for name, limit in zip(LOADS, limits, strict=True)]


def _other_added_masses(impact: Impact) -> str:
    named = {FORMULA_NAMES.get(key, key): value for key, value in impact.added_mass_formulas.items()}
    others = {"the Saldanha study's method": impact.added_mass_saldanha, **named}
    return ", ".join(f"{name} {number(value, 2)}" for name, value in others.items() if value is not None)
