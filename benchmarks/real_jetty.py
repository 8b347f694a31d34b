"""The tables of `benchmarks.accuracy` for the cases with the effects of a real jetty.

Figures are those of each berthing's first impact, except in the rows for later impacts. A figure is withheld
if it is null, if its impact is doubtful, or if its impact was not found. It is confidently wrong if it is out
by over twice its interval's half on that side.
"""

from collections.abc import Iterable

import numpy as np

from benchmarks.scoring import DESIGN_FIGURES, Error, Score

LABELS = {
    "velocity_m_s": "Velocity, mm/s",
    "angle_deg": "Angle, °",
    "energy_kj": "Energy, %",
    "added_mass_equivalent": "Equivalent added mass, %",
}
MEASURES = "Error at p90", "Half-width at p50", "Inside", "Confidently wrong", "Withheld"


def print_report(scores: dict[tuple[str, str], list[Score]]) -> None:
    """`scores` is by case and layout."""
    layouts = dict.fromkeys(layout for _, layout in scores)
    by_layout = {
        layout: [each for (_, own), group in scores.items() if own == layout for each in group]
        for layout in layouts
    }
    groups = {f"{case}, {layout}": group for (case, layout), group in scores.items()}
    groups |= {f"all, {layout}": group for layout, group in by_layout.items()}
    _print_table(
        ["Case and layout", "Figure", *MEASURES],
        ([name, LABELS[f], *_measures(group, f)] for name, group in groups.items() for f in DESIGN_FIGURES),
    )
    _print_table(
        [
            "Case and layout",
            "Counted right",
            "Impacts missed, invented",
            "Later impacts: inside",
            MEASURES[3],
        ],
        ([name, *_counts(group)] for name, group in groups.items()),
    )
    layout, group = next(iter(by_layout.items()))
    print(f"\nBy effect, with the layout {layout}. Each cell is the error at p90, and the share inside.")
    names = sorted({name for each in group for name in each.effects})
    _print_table(
        ["Effect", "Berthings", *LABELS.values(), *MEASURES[3:]],
        ([name, *_summary([each for each in group if name in each.effects])] for name in names),
    )
    wrong = [
        f"{case} {each.seed} {layout} {error.figure}"
        for (case, layout), group in scores.items()
        for each in group
        for error in _given([each], DESIGN_FIGURES)
        if error.confidently_wrong
    ]
    print("\nConfidently wrong, by case, seed and layout:", "; ".join(wrong) or "none")


def _given(scores: list[Score], figures: Iterable[str], *, first: bool = True) -> list[Error]:
    errors = (error for each in scores for error in each.design_errors)
    return [
        error for error in errors if error.figure in figures and error.first == first and not error.doubtful
    ]


def _measures(scores: list[Score], *figures: str) -> list[str]:
    errors = _given(scores, figures)
    wanted = sum(figure in each.first_figures for each in scores for figure in figures)
    return [
        _percentile([error.size for error in errors], 90),
        _percentile([error.half_width for error in errors], 50),
        _share(sum(error.reach <= 1 for error in errors), len(errors)),
        _share(sum(error.confidently_wrong for error in errors), len(errors)),
        _share(wanted - len(errors), wanted),
    ]


def _counts(scores: list[Score]) -> list[str]:
    later = _given(scores, DESIGN_FIGURES, first=False)
    return [
        f"{sum(len(each.berthings) == 1 for each in scores)} of {len(scores)}",
        f"{sum(each.missed for each in scores)}, {sum(each.invented for each in scores)}",
        _share(sum(error.reach <= 1 for error in later), len(later)),
        _share(sum(error.confidently_wrong for error in later), len(later)),
    ]


def _summary(scores: list[Score]) -> list[str]:
    cells = (_measures(scores, figure) for figure in DESIGN_FIGURES)
    each = [f"{p90}; {inside}" for p90, _, inside, *_ in cells]
    return [str(len(scores)), *each, *_measures(scores, *DESIGN_FIGURES)[3:]]


def _percentile(values: list[float], percent: int) -> str:
    if not values:
        return "–"
    return np.format_float_positional(np.percentile(values, percent), 2, fractional=False, trim="-")


def _share(count: int, total: int) -> str:
    return f"{100 * count / total:.1f} % of {total}" if total else "–"


def _print_table(columns: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |")
