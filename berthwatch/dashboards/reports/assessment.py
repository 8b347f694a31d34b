"""A berth's assessment in words, for the page and the command alike."""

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
from berthwatch.dashboards.wording import clock, counted, figure, label, span, with_interval
from berthwatch.model.assessment import Assessment, LargestShip, OverloadForecast, Risk
from berthwatch.model.results import Quantity
from berthwatch.model.site import Berth, Site


def assessment_document(site: Site, berth: Berth, assessment: Assessment) -> Document:
    notices, sections = [], []
    if simulated := assessment.origins.get("simulated"):
        notices.append(Notice(f"This includes {counted(simulated, 'simulated berthing')}.", "simulated"))
    if forecast := assessment.forecast:
        sections.append(_findings(assessment, forecast))
        if assessment.overloads.not_in_forecast:
            notices.append(Notice(assessment.overloads.understatement, "alarm"))
    else:
        cause = "too few berthings are on record. Simulated ones count only when asked for."
        notices.append(Notice(f"The chance of an overload is unknown: {cause}"))
        if overloads := assessment.overloads.count:
            notices.append(Notice(f"The record has {counted(overloads, 'overload')} of a fender.", "alarm"))
    if assessment.comparisons:
        sections.append(_against_design(assessment))
    if forecast:
        sections += [_overloads(forecast, assessment.count), _largest(forecast)]
    sections.append(Section("Uncertainty", [Notes(assessment.warnings), *(_METHOD if forecast else [])]))
    return Document(f"Assessment of {berth.name or berth.id}", _subject(site, assessment), notices, sections)


_NEGLIGIBLE = 1e-6
_METHOD = [
    "Brackets hold 95 % intervals. They cover the shortness of the record, the choice of distribution and "
    "the fenders' tolerance. They assume that ships, pilots and tugs go on as before, and that a swapped "
    "fender receives the same impacts as the old one. Depth, moorings and the structure are not assessed."
]


def chance(share: float) -> str:
    """Never 0 % or 100 %, which no forecast can promise."""
    if share < _NEGLIGIBLE:
        return "under 0.0001 %"
    return "over 99 %" if share > 0.99 else f"{_rounded(100 * share)} %"


def _rounded(value: float, figures: int = 2) -> str:
    value = float(f"{value:.{figures}g}")
    return number(value, min(max(0, figures - 1 - int(np.floor(np.log10(value or 1)))), 6))


def _chance(share: Quantity | None) -> str:
    if share is None:
        return UNKNOWN
    low = chance(share.low) if share.low and share.low >= _NEGLIGIBLE else "up"
    return f"{chance(share.value)} ({low} to {chance(share.high or 0)})"


def _amount(amount: Quantity | None, unit: str = "") -> str:
    if amount is None:
        return UNKNOWN
    return f"{_rounded(amount.value)}{unit} ({_rounded(amount.low or 0)} to {_rounded(amount.high or 0)})"


def _subject(site: Site, assessment: Assessment) -> str:
    words = counted(assessment.count, "berthing")
    if assessment.first and assessment.last:
        days = [clock(time, site.zone, "%Y-%m-%d") for time in (assessment.first, assessment.last)]
        words += f", {' to '.join(days)}"
    return words + (f"; {number(assessment.doubtful)} doubtful left out" if assessment.doubtful else "")


def _risks(forecast: OverloadForecast) -> dict[str, Risk]:
    return {"As it is": forecast.risk} | ({"After the swap": forecast.swap.risk} if forecast.swap else {})


def _findings(assessment: Assessment, forecast: OverloadForecast) -> Section:
    risks = _risks(forecast)
    rows = [
        ["Chance of an overload in one berthing", *(_chance(risk.per_berthing) for risk in risks.values())]
    ]
    if per_year := assessment.berthings_per_year:
        rows += [
            [
                f"Chance in a year of {number(per_year, int(per_year < 10))} berthings",
                *(_chance(risk.per_year) for risk in risks.values()),
            ],
            ["Overloads a year, on average", *(_amount(risk.overloads_a_year) for risk in risks.values())],
        ]
    rows.append(
        [
            "Largest displacement, on the weakest fender in use",
            *(_ship(risk.largest_ship) for risk in risks.values()),
        ]
    )
    blocks: list[Block] = [ReportTable(["", *risks], rows, words=(0, 1, 2))]
    if swap := forecast.swap:
        changes = " and ".join(f"{fender} is of type {name}" for fender, name in swap.changes.items())
        effect = f" That multiplies the chance of an overload by {_amount(swap.ratio)}." if swap.ratio else ""
        blocks.append(f"After the swap, {changes}.{effect}")
    return Section("Findings", blocks)


def _ship(ship: LargestShip) -> str:
    speed = f"{ship.velocity_m_s:.2f} m/s" if ship.velocity_m_s else "the measured speeds"
    return f"{_amount(ship.by_measurement_t, ' t')} at {speed}, on type {ship.fender_type}"


def _against_design(assessment: Assessment) -> Section:
    rows = []
    for each in assessment.comparisons:
        figures = [figure(each.quantity, value) for value in (each.median, each.upper, each.highest)]
        design = (
            " to ".join(f"{value:g}" for value in sorted({*each.design[:1], *each.design[-1:]})) or UNKNOWN
        )
        rows.append([label(each.quantity), *figures, design, f"{number(each.over)} of {number(each.count)}"])
    alarms = [index for index, each in enumerate(assessment.comparisons) if each.over]
    facts = {}
    if rare := assessment.characteristic_velocity_m_s:
        facts["Characteristic velocity"] = (
            f"{rare.value:.3f} m/s ({span('velocity_m_s', rare.low, rare.high)})"
        )
    if assessment.measured_added_mass:
        facts["Median added mass"] = with_interval("added_mass", assessment.measured_added_mass)
    if assessment.forecast and assessment.forecast.over_angle:
        facts["Chance of too wide an angle"] = _chance(assessment.forecast.over_angle)
    table = ReportTable(
        ["", "Median", "95th percentile", "Highest", "Design", "Over it"], rows, alarms=alarms
    )
    return Section("Measured against the design", [table, *([Facts(facts)] if facts else [])])


def _overloads(forecast: OverloadForecast, on_record: int) -> Section:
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
            "An overload takes a fender to its rated energy, or past it. The record has "
            f"{number(forecast.overloads_on_record)} in {counted(on_record, 'berthing')}. "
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
            f"{ship.velocity_m_s:.2f} m/s" if ship.velocity_m_s else "as measured",
            _rounded(ship.by_design_t) if ship.by_design_t else UNKNOWN,
            _amount(ship.by_measurement_t),
        ]
        for ship in ships
    ]
    return Section(
        "Largest ship",
        [
            "The displacement at which a fender reaches its rated energy. By design: with the design "
            "added mass, and contact at the quarter point. By measurement: such that 19 berthings in 20 "
            "stay within the rating. The "
            f"heaviest on record is {number(forecast.largest_displacement_t)} t, and a figure beyond that is "
            "an extrapolation.",
            ReportTable(["Fender type", "Speed", "By design (t)", "By measurement (t)"], rows, words=(0, 1)),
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
