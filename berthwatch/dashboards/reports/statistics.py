"""A study of many berthings, as a document."""

from collections.abc import Iterator
from itertools import groupby
from zoneinfo import ZoneInfo

from berthwatch.dashboards.plots import statistics as plots
from berthwatch.dashboards.reports.document import Block, Document, Facts, Notice, Plots, ReportTable, Section
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.dashboards.wording import (
    FORMULA_NAMES,
    TERMS,
    clock,
    counted,
    figure,
    label,
    percent,
    span,
    with_unit,
)
from berthwatch.model.study import Description, Extreme, Group, Study
from berthwatch.processing.statistics.study import BerthingSample

MAX_FENDER_PLOTS = 4
MAX_GROUP_ROWS = 60
NOTES = {
    "velocity_m_s": "Each berthing's fastest landing on a fender.",
    "angle_deg": "Each berthing's largest angle at an impact, bow or stern first.",
    "energy_kj": "The energy that the fenders held in each berthing's hardest impact.",
    "unit_energy_j_t": "That energy for each tonne of displacement; 1 J/t is 1 kJ for 1000 t.",
    "added_mass": "Virtual mass over displacement, in each berthing's hardest impact.",
}


def statistics_report(found: Study, sample: BerthingSample, subject: str, zone: ZoneInfo) -> Document:
    sections = []
    if found.count:
        sections = [
            Section("Measured against design", design_blocks(found)),
            *(_distribution(found, name, each) for name, each in found.quantities.items() if each),
            *(Section(f"By {by}", _groups(by, members)) for by, members in found.groups.items()),
            Section("Translation against rotation", _rotation(found, sample)),
            Section("Added mass against the formulas and keel clearance", _added_mass(found, sample)),
            Section("Trends", _trends(found, sample)),
            Section("Each fender's loads", fender_blocks(found, zone)),
        ]
    return Document("Statistics", subject, list(sample_notices(found, zone)), sections)


def sample_notices(found: Study, zone: ZoneInfo) -> Iterator[Notice]:
    if simulated := found.origins.get("simulated"):
        yield Notice(
            f"SIMULATED. These figures include {counted(simulated, 'simulated berthing')}.", "simulated"
        )
    text = "No berthings to study."
    if found.first and found.last:
        origins = ", ".join(f"{number(count)} {origin}" for origin, count in found.origins.items())
        first, last = (clock(time, zone, "%Y-%m-%d") for time in (found.first, found.last))
        text = f"The figures are from {counted(found.count, 'berthing')} ({origins}) from {first} to {last}."
    if aside := [f"{number(count)} {why}" for why, count in found.left_out if count]:
        text += f" Left out: {' and '.join(aside)}."
    yield Notice(text)
    if found.notes:
        yield Notice(" ".join(found.notes), "caution")


def design_values(found: Study, quantity: str) -> tuple[float, ...]:
    return next((check.design for check in found.design if check.quantity == quantity), ())


def design_blocks(found: Study) -> list[Block]:
    checks = [check for check in found.design if check.count or check.doubtful_exceeded]
    rows = []
    for check in checks:
        name, described = check.quantity, found.held_against_design(check.quantity)
        extreme = described.characteristic if described else None
        rows.append(
            [
                label(name),
                " / ".join(figure(name, value) for value in check.design) or "none",
                number(check.count),
                f"{number(check.exceeded)} ({percent(check.exceeded / check.count)})"
                if check.design and check.count
                else UNKNOWN,
                number(check.undecided) if check.design else UNKNOWN,
                number(check.doubtful_exceeded) if check.design else UNKNOWN,
                figure(name, described.median if described else None),
                figure(name, check.highest),
                f"{figure(name, extreme.value)} ({span(name, extreme.low, extreme.high)})"
                + ("*" if extreme.extrapolated else "")
                if extreme
                else UNKNOWN,
            ]
        )
    head = [
        "",
        "Design",
        "Berthings",
        "Over",
        "Undecided",
        "Doubtful, over",
        "Median",
        "Highest",
        "Characteristic (95 % interval)",
    ]
    uncertain = [
        TERMS[check.quantity].name.lower()
        for check in checks
        if (described := found.held_against_design(check.quantity)) and described.warnings
    ]
    caution = (
        f"Use the characteristic {', '.join(uncertain)} with care: the sample does not reach so rare a "
        "value, or no distribution fits it well."
    )
    alarms = [row for row, check in enumerate(checks) if check.exceeded or check.doubtful_exceeded]
    return [
        ReportTable(head, rows, alarms=alarms),
        "Each berthing is checked against the limit for its own ship and fender; energy is of all fenders "
        "together, and the design value that of one. The characteristic value is exceeded by 1 berthing in "
        "5000; * marks one that is extrapolated beyond the sample. Doubtful berthings that are left out "
        "count only in their own column.",
        *([Notice(caution, "caution")] if uncertain else []),
    ]


def fender_blocks(found: Study, zone: ZoneInfo) -> list[Block]:
    if not found.fenders:
        return ["No loads on single fenders are on record for these berthings."]
    rows = [
        [
            *(each.berth, each.fender, number(each.impacts), number(each.over_rated)),
            *(percent(each.highest_energy_share), figure("energy_kj", each.highest_energy_kj)),
            *(figure("force_kn", each.highest_force_kn), figure("deflection_m", each.highest_deflection_m)),
            figure("energy_kj", each.total_energy_kj),
        ]
        for each in found.fenders
    ]
    head = ["Berth", "Fender", "Impacts", "Over rated", "Highest share of rating", "Highest energy (kJ)"]
    head += ["Highest force (kN)", "Highest deflection (m)", "Total energy (kJ)"]
    table = ReportTable(
        head, rows, (0, 1), [row for row, each in enumerate(found.fenders) if each.over_rated]
    )
    by_berth = [(berth, list(own)) for berth, own in groupby(found.fenders, lambda each: each.berth)]
    if len(by_berth) > MAX_FENDER_PLOTS:
        return [table, "Choose a berth to see its fenders' loads over time."]
    return [table, Plots([plots.fender_loads(berth, own, zone) for berth, own in by_berth])]


def _distribution(found: Study, name: str, described: Description) -> Section:
    returning = UNKNOWN
    if described.return_value:
        traffic = figure("berthings_per_year", found.berthings_per_year)
        returning = f"{_extreme(name, described.return_value)}, at {traffic} a year"
    deviation = with_unit(name, described.standard_deviation)
    facts = {
        "Berthings": number(described.count),
        "Characteristic value": _extreme(name, described.characteristic),
        "Mean ± deviation": f"{figure(name, described.mean)} ± {deviation}",
        f"Once in {found.return_period_years:g} years": returning,
    }
    fits = [
        [
            family.capitalize(),
            ", ".join(f"{key} {value:.4g}".replace("-", "−") for key, value in fit.parameters.items()),
            *(number(fit.aic, 1), number(fit.kolmogorov_smirnov, 3), number(fit.anderson_darling, 2)),
            *(number(fit.p_value, 3), figure(name, fit.characteristic)),
        ]
        for family, fit in sorted(described.fits.items(), key=lambda item: item[1].aic)
    ]
    head = [
        "Fit, best first",
        "Parameters",
        "AIC",
        "Kolmogorov-Smirnov",
        "Anderson-Darling",
        "p",
        "Characteristic",
    ]
    design = design_values(found, name)
    blocks: list[Block] = [
        f"{NOTES[name]} The rare values are by the {described.characteristic.distribution.capitalize()} fit.",
        Facts(facts),
        *([Notice(" ".join(described.warnings), "caution")] if described.warnings else []),
        Plots([plots.histogram(name, described, design), plots.exceedance(name, described, design)]),
        ReportTable(head, fits, (0, 1)),
    ]
    return Section(TERMS[name].name, blocks)


def _extreme(name: str, extreme: Extreme) -> str:
    interval = span(name, extreme.low, extreme.high)
    return f"{with_unit(name, extreme.value)} ({interval}){', extrapolated' if extreme.extrapolated else ''}"


def _groups(by: str, members: tuple[Group, ...]) -> list[Block]:
    def spread(group: Group, name: str) -> str:
        each = group.figures.get(name)
        return f"{figure(name, each.median)} / {figure(name, each.highest)}" if each else UNKNOWN

    rows = [
        [group.name, number(group.count), number(group.exceeded), *(spread(group, name) for name in NOTES)]
        for group in members[:MAX_GROUP_ROWS]
    ]
    head = [
        "Displacement" if by == "size" else by.capitalize(),
        "Berthings",
        "Over a limit",
        *map(label, NOTES),
    ]
    plotted = sum("velocity_m_s" in group.figures for group in members) > 1
    cut = f" The first {MAX_GROUP_ROWS} of {len(members)} groups." if len(members) > len(rows) else ""
    return [
        f"Median / highest.{cut}",
        ReportTable(head, rows),
        *([Plots([plots.groups(by, members, "velocity_m_s")])] if plotted else []),
    ]


def _rotation(found: Study, sample: BerthingSample) -> list[Block]:
    if not (turning := found.rotation):
        return ["The velocity of the centre of gravity is not known for any of these berthings."]
    translation, median, highest = (
        with_unit("velocity_m_s", each)
        for each in (
            turning.median_translation_m_s,
            turning.median_rotation_m_s,
            turning.highest_rotation_m_s,
        )
    )
    return [
        f"Turning added to the velocity at the fender in {number(turning.reinforced)} of "
        f"{counted(turning.count, 'berthing')} ({percent(turning.reinforced / turning.count)}). At the "
        f"median the centre of gravity closed at {translation} and turning added {median}; at most it added "
        f"{highest}.",
        Plots([plots.rotation(sample.berthings)]),
    ]


def _added_mass(found: Study, sample: BerthingSample) -> list[Block]:
    drawn = [
        plots.regression(sample.berthings, line) for line in found.regressions if line.x == "keel_clearance_m"
    ]
    if not found.formulas:
        return ["No berthing has both a measured added mass and the formulas' values.", Plots(drawn)]
    rows = [
        [
            *(FORMULA_NAMES[check.formula], number(check.count), number(check.median, 2)),
            *(number(check.median_ratio, 2), percent(check.exceeded / check.count)),
        ]
        for check in found.formulas
    ]
    return [
        ReportTable(
            ["Formula", "Berthings", "Its median", "Measured over formula, median", "Measured above it"], rows
        ),
        Plots([plots.formulas(sample.berthings, [check.formula for check in found.formulas]), *drawn]),
        "Keel clearance is the berth's water depth, plus the tide where it is known, less the draught.",
    ]


def _trends(found: Study, sample: BerthingSample) -> list[Block]:
    if not found.regressions:
        return ["Too few berthings to show a trend."]
    rows = [
        [
            *(label(line.y), label(line.x), number(line.count)),
            *(f"{each:.3g}".replace("-", "−") for each in (line.slope, line.intercept)),
            *(number(line.r, 2), number(line.p_value, 3) if line.p_value >= 0.001 else "< 0.001"),
        ]
        for line in found.regressions
    ]
    others = [line for line in found.regressions if line.x != "keel_clearance_m"]
    return [
        ReportTable(["y", "x", "Berthings", "Slope", "Intercept", "r", "p"], rows, (0, 1)),
        f"Lines are fitted to all berthings. Of more than {plots.MAX_POINTS}, a plot shows an even sample "
        "and the highest.",
        Plots([plots.regression(sample.berthings, line) for line in others]),
    ]
