"""A berth's assessment in words, for the page and the command alike."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from berthwatch.dashboards.plots.canvas import ALARM, MUTED, SERIES, Plot, legend
from berthwatch.dashboards.reports.document import (
    Block,
    Document,
    Facts,
    Notes,
    Notice,
    Plots,
    ReportTable,
    Section,
)
from berthwatch.dashboards.templating import UNKNOWN, number
from berthwatch.dashboards.wording import clock, counted, figure, label, percent, span, with_interval
from berthwatch.model.assessment import Assessment, LargestShip, OverloadForecast, Risk
from berthwatch.model.results import Quantity
from berthwatch.model.site import Berth, Site
from berthwatch.model.study import one_in
from berthwatch.processing.tail import highest_exceedance


def assessment_document(site: Site, berth: Berth, assessment: Assessment) -> Document:
    forecast, sections = assessment.forecast, []
    if forecast or assessment.counted:
        sections.append(_findings(assessment))
    if assessment.comparisons:
        sections.append(_against_design(assessment))
    if assessment.criteria:
        sections.append(_against_criteria(assessment))
    if forecast:
        sections += [_overloads(forecast), _largest(forecast), _sources(site, berth, assessment, forecast)]
    if warnings := assessment.warnings[0 if forecast else 1 :]:  # the first is in a notice
        sections.append(Section("Uncertainty", [Notes(warnings)]))
    title = f"Assessment of {berth.name or berth.id}"
    return Document(title, _subject(site, assessment), list(_notices(assessment)), sections)


def _notices(assessment: Assessment) -> Iterator[Notice]:
    if simulated := assessment.origins.get("simulated"):
        yield Notice(f"This includes {counted(simulated, 'simulated berthing')}.", "simulated")
    if overloads := assessment.overloads.count + assessment.overloads.doubtful:
        yield Notice(f"The record has {counted(overloads, 'overload')} of a fender.", "alarm")
    if assessment.withheld == "contradicted":
        yield Notice(f"{assessment.warnings[0]} No largest ship is given.", "alarm")
    elif assessment.withheld:
        hint = "" if assessment.count else " Simulated berthings count only when asked for."
        unknown = "The chance of an overload is unknown" + (
            ", but for the count" if assessment.counted else ""
        )
        yield Notice(f"{unknown}. No largest ship is given. {assessment.warnings[0]}{hint}")
    elif assessment.overloads.not_in_forecast:
        yield Notice(assessment.overloads.understatement, "alarm")


_NEGLIGIBLE = 1e-6


def chance(share: float) -> str:
    """Never 0 % or 100 %, which no forecast can promise."""
    if share < _NEGLIGIBLE:
        return "under 0.0001 %"
    return "over 99 %" if share > 0.99 else f"{_rounded(100 * share)} %"


def _rounded(value: float, figures: int = 2) -> str:
    value = float(f"{value:.{figures}g}")
    return number(value, min(max(0, figures - 1 - int(np.floor(np.log10(value or 1)))), 6))


def _chance(share: Quantity | None, extrapolated: bool = False) -> str:
    if share is None:
        return UNKNOWN
    low = chance(share.low) if share.low and share.low >= _NEGLIGIBLE else "up"
    return f"{chance(share.value)} ({low} to {chance(share.high or 0)}){_mark(extrapolated)}"


def _counted_chance(share: Quantity | None) -> str:
    return f"none seen (up to {chance(share.high or 0)})" if share and not share.value else _chance(share)


def _mark(extrapolated: bool) -> str:
    return ", extrapolated" if extrapolated else ""


def _amount(amount: Quantity | None, unit: str = "") -> str:
    if amount is None:
        return UNKNOWN
    return f"{_rounded(amount.value)}{unit} ({_rounded(amount.low or 0)} to {_rounded(amount.high or 0)})"


def _subject(site: Site, assessment: Assessment) -> str:
    words = counted(assessment.count, "berthing")
    if assessment.first and assessment.last:
        days = [clock(time, site.zone, "%Y-%m-%d") for time in (assessment.first, assessment.last)]
        words += f", {' to '.join(days)}"
    return words + (f"; and {number(assessment.doubtful)} doubtful" if assessment.doubtful else "")


def _risks(forecast: OverloadForecast | None) -> dict[str, Risk]:
    if forecast is None:
        return {}
    return {"Forecast": forecast.risk} | ({"After the swap": forecast.swap.risk} if forecast.swap else {})


def _findings(assessment: Assessment) -> Section:
    forecast, count = assessment.forecast, assessment.counted
    risks = _risks(forecast).values()
    rows = [
        [
            "Chance of an overload in one berthing",
            _counted_chance(count.per_berthing if count else None),
            *(_chance(risk.per_berthing, risk.extrapolated) for risk in risks),
        ]
    ]
    if per_year := assessment.berthings_per_year:
        rows.append(
            [
                f"Chance in a year of {number(per_year, int(per_year < 10))} berthings",
                _counted_chance(count.per_year if count else None),
                *(_chance(risk.per_year, risk.extrapolated) for risk in risks),
            ]
        )
        if risks:
            rows.append(["Overloads a year", UNKNOWN, *(_amount(risk.overloads_a_year) for risk in risks)])
    blocks: list[Block] = [ReportTable(["", "By plain count", *_risks(forecast)], rows, words=range(4))]
    if count:
        undecided = f" It is undecided in {number(count.undecided)} more." if count.undecided else ""
        blocks.append(
            "An overload takes a fender to its rated energy, or past it. The record has "
            f"{number(count.overloads)} in {counted(count.berthings, 'berthing')} with a known energy."
            f"{undecided} Brackets hold 95 % intervals."
        )
    if forecast:
        blocks += [*_swap(forecast), _largest_in_use(forecast.risk, "The largest ship")]
    if forecast and forecast.swap:
        blocks.append(_largest_in_use(forecast.swap.risk, "After the swap, the largest ship"))
    return Section("Findings", blocks)


def _swap(forecast: OverloadForecast) -> Iterator[str]:
    if swap := forecast.swap:
        changes = " and ".join(f"{fender} is of type {name}" for fender, name in swap.changes.items())
        effect = f" That multiplies the chance of an overload by {_amount(swap.ratio)}." if swap.ratio else ""
        yield f"After the swap, {changes}.{effect}"


def _largest_in_use(risk: Risk, subject: str) -> str:
    """At the lowest speed limit, and at the speeds on record, since ships do not all keep to that limit."""
    ship = risk.largest_ship
    as_handled = [each for each in risk.largest_ships if each.fender_type == ship.fender_type][-1]
    sizes = " and ".join(
        f"{_amount(each.by_measurement_t, ' t')} at {_speed(each)}"
        for each in dict.fromkeys([ship, as_handled])
    )
    rated_kj = {each.type: each.rated_energy_kj for each in risk.fenders}
    weaker = [each.fender for each in risk.fenders if each.rated_energy_kj < rated_kj[ship.fender_type]]
    return (
        f"{subject} for one overload in {one_in(ship.chance).removeprefix('1 in ')} berthings is {sizes}"
        f"{_mark(ship.extrapolated)}. That is on type {ship.fender_type}, the weakest fender in use."
        + (f" These are weaker still: {', '.join(weaker)}." if weaker else "")
    )


def _speed(ship: LargestShip) -> str:
    return f"{ship.velocity_m_s:.2f} m/s" if ship.velocity_m_s else "the speeds on record"


def _sources(site: Site, berth: Berth, assessment: Assessment, forecast: OverloadForecast) -> Section:
    origins = " and ".join(f"{number(count)} {origin}" for origin, count in assessment.origins.items())
    of_all = f"of {counted(forecast.count, 'berthing')}"
    tolerance = max(site.type_of(fender).tolerance for fender in berth.fenders)
    traffic = "Given" if assessment.berthings_per_year_given else "Counted from the record"
    rows = [
        ["Velocity and angle", f"On record: {origins or 'doubtful berthings only'}"],
        ["Energy", f"On record in {number(forecast.energy_measured)} {of_all}; none is taken by formula"],
        ["Displacement", f"From the calls; estimated in {number(forecast.displacement_estimated)} {of_all}"],
        ["Fender hit", f"On record in {number(forecast.fender_known)} {of_all}; the rest are assumed alike"],
        ["Berthings a year", traffic if assessment.berthings_per_year else "Unknown"],
        ["Rated energy", f"Assumed: the site file's fender tables, within {percent(tolerance)}"],
        ["Rare loads", "Assumed: fitted distributions, with intervals that allow for a mixed population"],
        [
            "Ships, pilots and tugs",
            "Assumed to go on as before, and to strike a swapped fender as the old one",
        ],
        ["Depth, moorings, structure", "Not assessed"],
    ]
    return Section("What is measured and what assumed", [ReportTable(["Figure", "Source"], rows, (0, 1))])


def _against_design(assessment: Assessment) -> Section:
    rows = []
    for each in assessment.comparisons:
        figures = [figure(each.quantity, value) for value in (each.median, each.upper, each.highest)]
        design = (
            " to ".join(f"{value:g}" for value in sorted({*each.design[:1], *each.design[-1:]})) or UNKNOWN
        )
        over = f"{number(each.over)} of {number(each.count)}"
        rows.append(
            [label(each.quantity), *figures, design, over, *map(number, (each.undecided, each.doubtful_over))]
        )
    alarms = [index for index, each in enumerate(assessment.comparisons) if each.over or each.doubtful_over]
    facts = {}
    if rare := assessment.characteristic_velocity_m_s:
        facts["Characteristic velocity"] = (
            f"{rare.value:.3f} m/s ({span('velocity_m_s', rare.low, rare.high)})"
            + _mark(assessment.characteristic_extrapolated)
        )
    if assessment.measured_added_mass:
        facts["Median added mass"] = with_interval("added_mass", assessment.measured_added_mass)
    if assessment.forecast and (wide := assessment.forecast.over_angle):
        angles = next(each.count for each in assessment.comparisons if each.quantity == "angle_deg")
        facts["Chance of too wide an angle"] = _chance(wide, wide.value * angles < 1)
    head = ["", "Median", "95th percentile", "Highest", "Design", "Over it", "Undecided", "Doubtful, over it"]
    table = ReportTable(head, rows, alarms=alarms)
    return Section("Measured against the design", [table, *([Facts(facts)] if facts else [])])


def _against_criteria(assessment: Assessment) -> Section:
    rows = [
        [each.name, f"{number(each.over)} of {number(each.count)}", number(each.lacking)]
        for each in assessment.criteria
    ]
    note = (
        "Rules for a fender's design energy from Haldenwang (1987), each worked for the berthing's own ship. "
        "Doubtful berthings are counted. The rules come from other berths, and are not limits here."
    )
    head = ["Rule", "Measured energy above it", "Size or velocity unknown"]
    return Section("Measured against published rules", [ReportTable(head, rows, words=(0,)), note])


def _overloads(forecast: OverloadForecast) -> Section:
    risks = _risks(forecast)
    rows = [
        [same[0].fender, " → ".join(dict.fromkeys(each.type for each in same)), number(same[0].touches)]
        + [" → ".join(dict.fromkeys(figure("energy_kj", each.rated_energy_kj) for each in same))]
        + [_chance(each.per_year) for each in same]
        for same in zip(*(risk.fenders for risk in risks.values()), strict=True)
    ]
    head = ["Fender", "Type", "Times hardest hit", "Rated (kJ)", "Chance a year", "After the swap"][
        : 4 + len(risks)
    ]
    correlations = ", ".join(
        f"{pair.replace('_', ' ').replace('/', ' and ')} {number(r, 2)}"
        for pair, r in forecast.correlations.items()
    )
    caption = (
        "The energy on the hardest-hit fender. The simulated curve should pass through the recorded points."
    )
    return Section(
        "Overloads",
        [
            f"The forecast simulates {counted(forecast.draws, 'berthing')}, each with "
            "a displacement, a velocity and an energy ratio (added mass times eccentricity) that are "
            f"correlated as measured: {correlations}.",
            ReportTable(head, rows, words=(0, 1)),
            Plots([Plot(caption, partial(_draw_energy, forecast), wide=True)]),
        ],
    )


def _largest(forecast: OverloadForecast) -> Section:
    ships = dict.fromkeys(ship for risk in _risks(forecast).values() for ship in risk.largest_ships)
    rows = [
        [
            ship.fender_type,
            _speed(ship).removeprefix("the speeds "),
            _rounded(ship.by_design_t) if ship.by_design_t else UNKNOWN,
            _amount(ship.by_measurement_t) + _mark(ship.extrapolated),
            _rounded(ship.by_record_t),
        ]
        for ship in ships
    ]
    rarity, count = one_in(forecast.risk.largest_ship.chance), forecast.energy_measured
    head = ["Fender type", "Speed", "By design (t)", f"At {rarity} (t)", "By the worst on record (t)"]
    return Section(
        "Largest ship",
        [
            "The displacement at which a fender reaches its rated energy.",
            ReportTable(head, rows, words=(0, 1)),
            Notes(
                [
                    "By design: nothing is measured. It assumes the design added mass, and contact at the "
                    "quarter point.",
                    f"At {rarity}: fitted to {number(count)} energies on record, so that {rarity} berthings "
                    "of such a ship overloads the fender. For a decision, go by the low end.",
                    "By the worst on record: with no fit, if she loads the fender as the worst of those did. "
                    f"As many as {one_in(highest_exceedance(count))} berthings may be worse.",
                    f"The heaviest ship on record is {number(forecast.largest_displacement_t)} t. Nothing "
                    "was measured of a heavier one.",
                ]
            ),
        ],
    )


def _draw_energy(forecast: OverloadForecast, axes: Axes) -> None:
    curve = forecast.energy
    recorded = np.arange(len(curve.measured_kj), 0, -1) / (len(curve.measured_kj) + 1)
    shown = np.unique(len(recorded) - np.geomspace(1, len(recorded), 300).round().astype(int))
    axes.semilogy(curve.simulated_kj, curve.simulated_exceedance, color=SERIES[0], label="Simulated")
    axes.plot(np.array(curve.measured_kj)[shown], recorded[shown], "o", ms=3, color=MUTED, label="On record")
    for name, rated_kj in {
        each.type: each.rated_energy_kj for risk in _risks(forecast).values() for each in risk.fenders
    }.items():
        axes.axvline(rated_kj, color=ALARM, linestyle="--", linewidth=0.9)
        axes.annotate(name, (rated_kj, 0), (3, 4), ("data", "axes fraction"), "offset points", color=ALARM)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g} %")
    axes.yaxis.set_minor_formatter("")
    axes.set(xlabel=label("energy_kj"), ylabel="Berthings with more", xlim=(0, None))
    legend(axes)
