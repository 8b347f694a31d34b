"""Berthings compared by group, with the design values, and with the added-mass formulas."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from berthwatch.model.results import LIMITED
from berthwatch.model.site import Berth, Site
from berthwatch.model.study import DesignCheck, FormulaCheck, Group, Regression, Rotation, Spread
from berthwatch.processing.limits import exceeds, limit_table

UNKNOWN = "unknown"
SIZE_CLASSES_T = (0, 1_000, 5_000, 10_000, 20_000, 50_000, 100_000, 150_000, 200_000, 300_000, 1_000_000)
FORMULAS = ("vasco_costa", "ueda", "stelson", "saurin", "pianc")


def regress(berthings: pd.DataFrame, y: str, x: str) -> Regression | None:
    """The ordinary least-squares line of column `y` on `x`. None with under three rows, or no variation."""
    xs, ys = berthings[[x, y]].dropna().to_numpy().T
    if len(xs) < 3 or np.ptp(xs) == 0 or np.ptp(ys) == 0:
        return None
    (x_variance, covariance), (_, y_variance) = np.cov(xs, ys)
    slope = covariance / x_variance
    r = float(np.clip(covariance / np.sqrt(x_variance * y_variance), -1, 1))
    p_value = special.betainc(len(xs) / 2 - 1, 0.5, 1 - r**2)  # Student's t, both sides
    return Regression(
        y=y, x=x, count=len(xs), slope=slope, intercept=ys.mean() - slope * xs.mean(), r=r, p_value=p_value
    )


def size_classes(displacement_t: "pd.Series[float]") -> "pd.Series[str]":
    names = [f"{low:,}–{high:,} t" for low, high in pairwise(SIZE_CLASSES_T)]
    return pd.cut(displacement_t, SIZE_CLASSES_T, labels=names)


def groups(berthings: pd.DataFrame, keys: "pd.Series[str]", quantities: Sequence[str]) -> list[Group]:
    """A summary for each key, in the keys' order. Berthings with no key come last."""
    figures = {quantity: berthings[quantity].to_numpy() for quantity in quantities}
    exceeded = (berthings["verdict"] == "exceeded").to_numpy()
    codes, names = pd.factorize(keys, sort=True, use_na_sentinel=False)
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return [
        Group(
            name=UNKNOWN if pd.isna(name) else name,
            count=len(rows),
            exceeded=exceeded[rows].sum(),
            figures={key: spread for key, values in figures.items() if (spread := _spread(values[rows]))},
        )
        for name, rows in zip(names, members, strict=False)
    ]


def _spread(values: np.ndarray) -> Spread | None:
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    median, p90, highest = np.quantile(known, [0.5, 0.9, 1])
    return Spread(count=len(known), median=median, p90=p90, highest=highest)


def design_checks(berthings: pd.DataFrame, site: Site) -> list[DesignCheck]:
    """For each limited quantity: its design values, and how many berthings exceeded them.

    A limit counts as exceeded if it was when the berthing was judged, whatever the site says now.
    """
    present = set(berthings["berth"].unique())
    berths = [berth for berth in site.berths if berth.id in present]
    over = {quantity: listed(berthings["exceeded"], limit) for limit, quantity in LIMITED.items()}
    over["energy_kj"] |= _recorded_overloads(berthings, site, berths)
    undecided = {
        quantity: (listed(berthings["undecided"], limit) & ~over[quantity]).sum()
        for limit, quantity in LIMITED.items()
    }
    design_added_mass = {berth.id: berth.limits.design_added_mass for berth in berths}
    over["added_mass"] = berthings["added_mass"] > berthings["berth"].map(design_added_mass).astype(float)
    designs = [_design_values(site, berth) for berth in berths]
    return [
        DesignCheck(
            quantity=quantity,
            design=tuple(sorted({value for design in designs for value in design[quantity] if value})),
            count=(berthings[quantity].notna() | exceeded).sum(),
            exceeded=exceeded.sum(),
            undecided=undecided.get(quantity, 0),
            highest=None if pd.isna(highest := berthings[quantity].max()) else highest,
        )
        for quantity, exceeded in over.items()
    ]


def _recorded_overloads(berthings: pd.DataFrame, site: Site, berths: Sequence[Berth]) -> "pd.Series[bool]":
    """`limits.overloaded`, for the rows that have an energy but no load on each fender."""
    tables = {berth.id: limit_table(site, berth) for berth in berths}
    unshared = berthings[berthings["energy_share"].isna() & berthings["berth"].isin(tables)]
    rows = zip(*(unshared[name].tolist() for name in ("berth", "fender", "energy_kj")), strict=True)
    over = [
        exceeds("energy", energy_kj, tables[berth].rating_kj(fender)) for berth, fender, energy_kj in rows
    ]
    return pd.Series(over, unshared.index, bool).reindex(berthings.index, fill_value=False)


def listed(limits: "pd.Series[str]", limit: str) -> "pd.Series[bool]":
    """Whether each row's list of limits, given as text, names this one."""
    return limits.str.contains(limit, regex=False, na=False)


def _design_values(site: Site, berth: Berth) -> dict[str, Sequence[float | None]]:
    table = limit_table(site, berth)
    return {
        "velocity_m_s": [rule.m_s for rule in berth.limits.velocity],
        "angle_deg": [table.angle_deg],
        "energy_kj": [each.energy_kj for each in table.fenders.values()],
        "deflection_m": [each.deflection_m for each in table.fenders.values()],
        "hull_pressure_kpa": [table.hull_pressure_kpa],
        "reaction_kn": [table.reaction_kn],
        "added_mass": [berth.limits.design_added_mass],
    }


def rotation(berthings: pd.DataFrame) -> Rotation | None:
    """How much her rotation added to the velocity at the fender. None if no berthing has the figures."""
    translation, turning = berthings[["cg_velocity_m_s", "rotation_m_s"]].dropna().to_numpy().T
    if not len(turning):
        return None
    return Rotation(
        count=len(turning),
        reinforced=np.sum(turning > 0),
        median_translation_m_s=np.median(translation),
        median_rotation_m_s=np.median(turning),
        highest_rotation_m_s=turning.max(),
    )


def formula_checks(berthings: pd.DataFrame) -> list[FormulaCheck]:
    """The measured added mass against each formula's."""
    checks = []
    for formula in FORMULAS:
        measured, predicted = berthings[["added_mass", f"added_mass_{formula}"]].dropna().to_numpy().T
        if len(measured):
            checks.append(
                FormulaCheck(
                    formula=formula,
                    count=len(measured),
                    median=np.median(predicted),
                    median_ratio=np.median(measured / predicted),
                    exceeded=np.sum(measured > predicted),
                )
            )
    return checks
