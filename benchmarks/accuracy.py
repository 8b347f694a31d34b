"""The errors of `analyse` on every simulated case. docs/layouts.md has those of the real-jetty cases."""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.real_jetty import print_report
from benchmarks.scoring import FIGURES, LAYOUTS, Score, score
from berthwatch.processing.analysis import warm_up
from berthwatch.simulation import CASES
from berthwatch.simulation.catalogue import REAL_CASES

LONG_CASES = {"three-days", "warm-days", "leak"}  # one seed of each is enough
COLUMNS = (
    "Case | Counted right | Velocity, mm/s | Angle, ° | Yaw rate, °/s | Energy, % | Added mass, % "
    "| The study's, % | Given | Inside | Confidently wrong | Impacts missed, invented"
)


def spread(sizes: list[float]) -> str:
    if len(sizes) < 3:
        return "–"
    return " / ".join(
        np.format_float_positional(each, 2, fractional=False, trim="-")
        for each in np.percentile(sizes, [50, 90])
    )


def row(case: str, scores: list[Score], berthings: int) -> str:
    errors = [error for each in scores for error in each.errors if not error.doubtful]
    cells = [case, f"{sum(len(each.berthings) == berthings for each in scores)} of {len(scores)}"]
    cells += [
        spread([error.size for error in errors if error.first and error.figure == name]) for name in FIGURES
    ]
    cells.append(spread([each.study_error for each in scores if each.study_error is not None]))
    wanted = len(FIGURES) * sum(len(each.pairs) + each.missed for each in scores)
    cells.append(f"{100 * len(errors) / wanted:.0f} %" if wanted else "–")
    cells.append(f"{100 * np.mean([error.reach <= 1 for error in errors]):.0f} %" if errors else "–")
    cells.append(f"{sum(error.confidently_wrong for error in errors)} of {len(errors)}")
    cells.append(f"{sum(each.missed for each in scores)}, {sum(each.invented for each in scores)}")
    return f"| {' | '.join(cells)} |"


def print_coverage(scores: list[Score]) -> None:
    print("\nInside its interval (target 95 %), of first impacts and of later ones:")
    errors = [error for each in scores for error in each.errors if not error.doubtful]
    for name in FIGURES:
        groups = (
            [e.reach <= 1 for e in errors if (e.figure, e.first) == (name, first)] for first in (True, False)
        )
        print(f"  {name}:", *(f"{100 * np.mean(group):.1f} % of {len(group)};" for group in groups if group))


def print_landings(by_case: dict[str, list[Score]]) -> None:
    print("\nLandings after the first touch of an impact:\n")
    print("| Case | Landings | Given | Velocity, mm/s | Inside | Confidently wrong |\n" + "|---" * 6 + "|")
    for case, scores in (by_case | {"all": [each for own in by_case.values() for each in own]}).items():
        if errors := [error for each in scores for error in each.landings]:
            count = len(errors) + sum(each.landings_unmeasured for each in scores)
            cells = [case, count, f"{100 * len(errors) / count:.0f} %", spread([e.size for e in errors])]
            cells.append(f"{100 * np.mean([error.reach <= 1 for error in errors]):.0f} %")
            cells.append(sum(error.confidently_wrong for error in errors))
            print(f"| {' | '.join(map(str, cells))} |")


def print_plain(cases: list[str], run: Callable[[str], list[Score]]) -> None:
    print(f"| {COLUMNS} |\n{'|---' * (COLUMNS.count('|') + 1)}|")
    by_case: dict[str, list[Score]] = {}
    quiet: list[str] = []
    for case in cases:
        scores = run(case)
        if CASES[case].berthings:
            print(row(case, scores, CASES[case].berthings), flush=True)
            by_case[case] = scores
        else:
            quiet.append(f"{case} {sum(len(each.berthings) for each in scores)} in {len(scores)}")
    arrivals = [each for scores in by_case.values() for each in scores]
    print(row("all", arrivals, 1))
    print_coverage(arrivals)
    print_landings(by_case)
    print("Berthings found where there were none (target 0):", ", ".join(quiet))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=30, help="how many berthings of each case")
    parser.add_argument(
        "--first-seed", type=int, default=2000, help="seeds from 2000 on were not used in tuning"
    )
    parser.add_argument(
        "--without-call", action="store_true", help="give nothing of the ship but her side to"
    )
    parser.add_argument("--real", action="store_true", help="only the cases with a real jetty's effects")
    parser.add_argument(
        "--layout", action="append", choices=LAYOUTS, help="of sensors, for those cases; each unless given"
    )
    parser.add_argument("--workers", type=int, help="one for each core unless given")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)!r}")
    warm_up()
    with ProcessPoolExecutor(options.workers) as pool:

        def run(case: str, layout: str = "all-sensors") -> list[Score]:
            count = 1 if case in LONG_CASES else options.seeds
            scorer = partial(score, case, with_call=not options.without_call, layout=layout)
            return list(pool.map(scorer, range(options.first_seed, options.first_seed + count)))

        if plain := [case for case in options.cases if case not in REAL_CASES and not options.real]:
            print_plain(plain, run)
        if real := [case for case in options.cases if case in REAL_CASES]:
            layouts = options.layout or LAYOUTS
            print_report({(case, layout): run(case, layout) for case in real for layout in layouts})


if __name__ == "__main__":
    main()
