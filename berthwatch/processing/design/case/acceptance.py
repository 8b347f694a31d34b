"""Whether a tested fender passes: WG33 appendix A for rubber, appendix B for pneumatic fenders."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from berthwatch.model.record import Record
from berthwatch.processing.design import performance
from berthwatch.processing.design.case.fields import Count, Curve, Energy, Factor, Force, Tolerance
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.ranges import check_range, warn

Result = Annotated[float, Field(ge=0, le=1e6)] | None

# Further results, each checked if given: its kind of fender, label, limit and unit.
_RESULTS: dict[str, tuple[str | None, str, Literal["at least", "at most", "more than"], float, str]] = {
    "cycles_without_cracks": (None, "Durability (7.2)", "at least", 3000, "cycles"),
    "aged_strength_percent": ("rubber", "Tensile strength after ageing (7.3)", "at least", 80, "%"),
    "aged_elongation_percent": ("rubber", "Elongation after ageing (7.3)", "at least", 80, "%"),
    "aged_hardness_rise": ("rubber", "Hardening with age (7.3)", "at most", 8, "Shore A"),
    "ozone_hours_without_cracks": ("rubber", "Ozone without cracks (7.3)", "at least", 72, "h"),
    "scale": ("pneumatic", "Scale of the sample (6.1)", "more than", 0.2, ""),
    "puncture_kn": ("pneumatic", "Puncture force (7.3)", "more than", 15, "kN"),
    "water_tight_minutes": ("pneumatic", "Water-tight (7.4)", "at least", 10, "min"),
    "air_tight_minutes": ("pneumatic", "Air-tight (7.5)", "more than", 30, "min"),
    "recovery_percent": ("pneumatic", "Diameter after five minutes (7.6)", "more than", 97, "%"),
}


class Acceptance(Record):
    kind: Literal["rubber", "pneumatic"]
    curve: Curve = Field(description="As measured, at full scale.")
    required_energy_kj: Energy
    required_reaction_kn: Force
    energy_tolerance: Tolerance | None = Field(
        None, description="By default 0.1; but 0 for a pneumatic fender, whose energy is guaranteed."
    )
    reaction_tolerance: Tolerance = performance.TOLERANCE
    velocity_factor: Factor = Field(1.0, description="From the test's speed to the required one.")
    temperature_factor: Factor = Field(1.0, description="From the test's temperature to the required one.")
    temperature_c: Annotated[float, Field(ge=-60, le=80)] | None = None
    ordered: Count | None = None
    tested: Count | None = None
    cycles_without_cracks: Result = None
    aged_strength_percent: Result = None
    aged_elongation_percent: Result = None
    aged_hardness_rise: Result = None
    ozone_hours_without_cracks: Result = None
    scale: Result = None
    puncture_kn: Result = None
    water_tight_minutes: Result = None
    air_tight_minutes: Result = None
    recovery_percent: Result = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for key, (kind, *_) in _RESULTS.items():
            if getattr(self, key) is not None and kind not in (None, self.kind):
                raise ValueError(f"{key} is a test of {kind} fenders")
        if self.kind == "pneumatic" and self.temperature_factor != 1:
            raise ValueError("temperature_factor does not apply to a pneumatic fender")
        if (self.ordered is None) != (self.tested is None):
            raise ValueError("give both ordered and tested, or neither")
        return self

    def work(self, sheet: Sheet) -> None:
        if self.temperature_c is not None and self.temperature_factor == 1:
            check_range(
                "test temperature", self.temperature_c, 18, 28, "a test without a factor (WG33)", "°C"
            )
        tolerance = self.energy_tolerance
        if tolerance is None:
            tolerance = performance.TOLERANCE if self.kind == "rubber" else 0.0
        least_kj = self.required_energy_kj * (1 - tolerance)
        most_kn = self.required_reaction_kn * (1 + self.reaction_tolerance)
        sheet.step("least_energy_kj", "Energy, at least", least_kj, f"required × {1 - tolerance:g}")
        sheet.step(
            "most_reaction_kn", "Reaction, at most", most_kn, f"required × {1 + self.reaction_tolerance:g}"
        )
        factor = sheet.step("factor", "Adjustment", self.velocity_factor * self.temperature_factor, "VF × TF")
        table = self.curve.table()
        sheet.step(
            "peak_reaction_kn", "Greatest reaction in the test", factor * max(table.force_kn), "adjusted"
        )
        absorbed_kj = performance.energy_within_reaction_kj(table, most_kn, factor)
        sheet.check("Energy absorbed within the reaction (6.1)", absorbed_kj, "at least", least_kj, "kJ")
        if self.ordered and self.tested:
            sheet.check(
                "Samples tested", self.tested, "at least", performance.samples_to_test(self.ordered), ""
            )
        for key, (_, label, must_be, limit, unit) in _RESULTS.items():
            if (result := getattr(self, key)) is not None:
                sheet.check(label, result, must_be, limit, unit)
        untested = [
            key
            for key, (kind, *_) in _RESULTS.items()
            if kind in (None, self.kind) and getattr(self, key) is None and key != "scale"
        ]
        untested += ["tested"] if self.tested is None else []
        if untested:
            warn(f"not checked, since no result is given: {', '.join(untested)}")
        if self.kind == "pneumatic" and self.air_tight_minutes is None:
            warn("air_tight_minutes is not given, though every pneumatic fender needs that test (WG33 B 7.5)")
