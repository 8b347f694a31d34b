"""The whole analysis of the Saldanha study (Haldenwang 1987, chapter 7), for any set of berthings."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from berthwatch.model.errors import InputError
from berthwatch.model.results import without_equivalent_note
from berthwatch.model.site import Site
from berthwatch.model.study import Description, LeftOut, Study
from berthwatch.processing.statistics import comparisons, traffic
from berthwatch.processing.statistics.extremes import describe

QUANTITIES = {
    "velocity_m_s": "velocity",
    "angle_deg": "angle",
    "energy_kj": "energy",
    "unit_energy_j_t": "unit energy",
    "added_mass": "added mass",
}
REGRESSIONS = (
    ("added_mass", "displacement_kt"),
    ("added_mass", "energy_kj"),
    ("angle_deg", "energy_kj"),
    ("velocity_m_s", "added_mass"),
    ("velocity_m_s", "energy_kj"),
    ("velocity_m_s", "displacement_kt"),
    ("velocity_m_s", "wind_speed_m_s"),
    ("unit_energy_j_t", "displacement_kt"),
    ("added_mass", "keel_clearance_m"),
)
COLUMNS = (
    *("berth", "time", "origin", "verdict", "doubtful", "pilot", "loading", "displacement_t", "draught_m"),
    *("wind_speed_m_s", "tide_m", "cg_velocity_m_s", "rotation_m_s", "deflection_m", "hull_pressure_kpa"),
    *QUANTITIES,
    "added_mass_equivalent",
    *(f"added_mass_{formula}" for formula in comparisons.FORMULAS),
    *("exceeded", "undecided", "reaction_kn", "fender", "energy_share"),
)
"""What a study reads of each berthing."""


@dataclass(frozen=True)
class BerthingSample:
    """The berthings to study, and those set aside."""

    berthings: pd.DataFrame
    doubtful: pd.DataFrame
    simulated_left_out: int

    @property
    def times(self) -> "pd.Series[pd.Timestamp]":
        return pd.concat([self.berthings[["time"]], self.doubtful[["time"]]])["time"]

    @property
    def span(self) -> timedelta:
        times = self.times
        return timedelta() if times.empty else times.max() - times.min()


def take_sample(
    berthings: pd.DataFrame, site: Site, simulated_left_out: int, *, doubtful: bool
) -> BerthingSample:
    """Set aside the doubtful unless they are asked for, and add the columns that the regressions need."""
    depth_m = berthings["berth"].map({berth.id: berth.water_depth_m for berth in site.berths}).astype(float)
    berthings = berthings.assign(
        angle_deg=berthings["angle_deg"].abs(),
        displacement_kt=berthings["displacement_t"] / 1000,
        keel_clearance_m=depth_m + berthings["tide_m"].fillna(0) - berthings["draught_m"],
    )
    aside = berthings["doubtful"] & (not doubtful)
    return BerthingSample(berthings[~aside], berthings[aside], simulated_left_out)


def study(
    sample: BerthingSample,
    site: Site,
    return_period_years: float,
    berthings_per_year: float | None = None,
) -> Study:
    """Distributions, design checks, groups and regressions of the sample.

    Without `berthings_per_year`, traffic is as in the sample. The caller adds the fenders' loads.
    """
    berthings = sample.berthings
    per_year = berthings_per_year or traffic.berthings_per_year(
        (sample.times - sample.times.min()).dt.total_seconds() if len(berthings) else []
    )
    return_berthings, notes = per_year and per_year * return_period_years, []
    if return_berthings is not None and return_berthings < 2:
        return_berthings = None
        notes.append("No return values: the return period holds fewer than two berthings.")
    elif return_berthings is None and len(berthings):
        notes.append(
            "No return values: the record is too short to show a year's traffic, and none was given."
        )
    quantities = {name: _describe(berthings, name, return_berthings, notes) for name in QUANTITIES}
    for_design = quantities["added_mass"]
    if berthings["added_mass_equivalent"].notna().any():
        for_design = _describe(comparisons.for_design(berthings), "added_mass", return_berthings, [])
    if lacking := (berthings["added_mass"].notna() & berthings["added_mass_equivalent"].isna()).sum():
        notes.append(without_equivalent_note(lacking))
    keys = {
        "pilot": berthings["pilot"],
        "size": comparisons.size_classes(berthings["displacement_t"]),
        "loading": berthings["loading"],
    }
    aside = {check.quantity: check.exceeded for check in comparisons.design_checks(sample.doubtful, site)}
    if overloads := aside["energy_kj"]:
        notes.insert(0, f"Doubtful berthings that overloaded a fender, and are left out: {overloads:,}.")
    return Study(
        count=len(berthings),
        left_out=LeftOut(doubtful=len(sample.doubtful), simulated=sample.simulated_left_out),
        origins={str(origin): count for origin, count in berthings["origin"].value_counts().items()},
        first=berthings["time"].min() if len(berthings) else None,
        last=berthings["time"].max() if len(berthings) else None,
        berthings_per_year=per_year,
        return_period_years=return_period_years,
        notes=(*_doubtful_peak_notes(sample), *notes),
        quantities=quantities,
        added_mass_for_design=for_design,
        design=tuple(
            check.model_copy(update={"doubtful_exceeded": aside[check.quantity]})
            for check in comparisons.design_checks(berthings, site)
        ),
        groups={by: tuple(comparisons.groups(berthings, key, [*QUANTITIES])) for by, key in keys.items()},
        regressions=tuple(filter(None, (comparisons.regress(berthings, y, x) for y, x in REGRESSIONS))),
        rotation=comparisons.rotation(berthings),
        formulas=tuple(comparisons.formula_checks(berthings)),
        fenders=(),
    )


def _describe(
    berthings: pd.DataFrame, name: str, return_berthings: float | None, notes: list[str]
) -> Description | None:
    values, word = berthings[name].dropna().to_numpy(), QUANTITIES[name]
    if not len(values):
        return None
    if (values <= 0).any():
        notes.append(f"The fits of {word} leave out {(values <= 0).sum():,} at or below zero.")
    try:
        return describe(values[values > 0], return_berthings=return_berthings)
    except InputError as error:
        notes.append(f"No distribution of {word}: {error}.")
        return None


def _doubtful_peak_notes(sample: BerthingSample) -> list[str]:
    """Hard impacts are the likeliest to be doubtful, so leaving them out can understate the loads."""
    peaks = [
        word
        for name, word in QUANTITIES.items()
        if sample.doubtful[name].max() > sample.berthings[name].max()
    ]
    return [f"The doubtful berthings that are left out hold the highest {', '.join(peaks)}."] if peaks else []
