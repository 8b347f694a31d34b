"""The layout and the fender frame of a small pier."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from berthwatch.model.errors import InputError
from berthwatch.model.fender_type import FenderType
from berthwatch.model.record import Record
from berthwatch.processing.design import piers, wg211
from berthwatch.processing.design.case.fields import (
    Curve,
    Factor,
    Force,
    Inertia,
    Level,
    Margin,
    Metres,
    Pressure,
    needed,
)
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand
from berthwatch.processing.design.ranges import check_range, warn
from berthwatch.processing.fenders import FenderCurve

_ROUNDED = 1.05  # an inertia may pass a solid square's by this much through rounding alone


class PierLayout(Record):
    low_water_m: Level
    high_water_m: Level
    projection_m: Metres = Field(description="How far a fender stands out from the wall.")
    compression_m: Margin | None = Field(None, description="By default, 75 % of the projection.")
    clearance_m: Margin = Field(0.0, description="To be left between the hull and the wall.")
    below_m: Margin = 0.0
    above_m: Margin = 0.0

    def work(self, demands: Sequence[Demand], sheet: Sheet) -> None:
        if self.high_water_m < self.low_water_m:
            raise InputError("high_water_m is below low_water_m")
        freeboard_m = min(_freeboard_m(demand) for demand in demands)
        sheet.step("freeboard_m", "Least freeboard", freeboard_m, "depth − draught")
        foot_m, head_m = piers.fender_levels_m(
            self.low_water_m, self.high_water_m, freeboard_m, self.below_m, self.above_m
        )
        sheet.step("foot_m", "Level of the foot", foot_m, "low water − margin")
        sheet.step("head_m", "Level of the head", head_m, "high water + freeboard + margin")
        sheet.step("length_m", "Fender length", head_m - foot_m, "head − foot")
        length_m = min(needed(each.form.length_m, "length_m", f"for {each.name}") for each in demands)
        radius_m = min(needed(each.ship.bow_radius_m, "bow_radius_m", f"for {each.name}") for each in demands)
        by_length_m, by_bow_m = (
            piers.spacing_by_length_m(length_m),
            piers.spacing_by_bow_m(radius_m, self._stand_off_m(sheet)),
        )
        sheet.step("spacing_by_length_m", "Spacing for the shortest ship", by_length_m, "0.15 L")
        sheet.step("spacing_by_bow_m", "Spacing for the sharpest bow", by_bow_m, "2 √(R² − (R − h)²)")
        sheet.step("spacing_m", "Spacing, at most", min(by_length_m, by_bow_m), "the lesser")

    def _stand_off_m(self, sheet: Sheet) -> float:
        compression_m, how = self.compression_m, "given, or the WG211 fender's rating"
        if compression_m is None:
            compression_m, how = piers.ASSUMED_COMPRESSION * self.projection_m, "assumed"
            warn(
                f"the spacing assumes that a fender compresses by {piers.ASSUMED_COMPRESSION:.0%} of its "
                "projection; give compression_m, or 0 for a rigid fender"
            )
        sheet.step("compression_m", "Compression", compression_m, how)
        left_m = self.projection_m - compression_m - self.clearance_m
        if left_m <= 0:
            sheet.check("Projection left when compressed", left_m, "more than", 0, "m")
        return sheet.step(
            "stand_off_m", "Projection left, h", max(left_m, 0), "less compression and clearance"
        )


def _freeboard_m(demand: Demand) -> float:
    why = f"for {demand.name}"
    freeboard_m = needed(demand.form.depth_m, "depth_m", why) - needed(
        demand.form.draught_m, "draught_m", why
    )
    if freeboard_m <= 0:
        raise InputError(f"depth_m must be more than draught_m {why}")
    return freeboard_m


class PierChartReadings(Record):
    """Read off the buffer's curve, at the energies that the working prints."""

    deflection_m: Metres = Field(description="With one buffer taking the whole energy.")
    shared_reaction_kn: Force = Field(description="The greatest on the way to half the energy.")


class PierFrame(Record):
    """Upright fenders on steel walings, on buffers. She strikes two fenders at once."""

    buffer_curve: Curve | None = None
    buffer_readings: PierChartReadings | None = None
    clearance_m: Metres = Field(description="How far the frame can retreat.")
    waling_span_m: Metres
    waling_modulus_m3: Inertia
    waling_inertia_m4: Inertia
    waling_stress_kpa: Pressure
    waling_elastic_modulus_kpa: Pressure = 200e6
    load_factor: Factor = Field(1.6, description="On the waling's moment; example A.2 takes BS 5950's.")
    fender_spacing_m: Metres
    fender_span_m: Metres
    fender_depth_m: Metres
    fender_inertia_m4: Inertia
    fender_stress_kpa: Pressure

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.buffer_curve is None) == (self.buffer_readings is None):
            raise ValueError("give either buffer_curve or buffer_readings")
        if self.fender_spacing_m >= self.waling_span_m:
            raise ValueError("fender_spacing_m must be less than waling_span_m")
        return self

    def work(self, demands: Sequence[Demand], sheet: Sheet) -> None:
        energy_kj = max(each.abnormal_kj or piers.ACCIDENTAL_FACTOR * each.normal_kj for each in demands)
        for demand in demands:
            factor = (demand.abnormal_kj or 0) / demand.normal_kj or piers.ACCIDENTAL_FACTOR
            check_range(
                "accidental factor", round(factor, 9), piers.ACCIDENTAL_FACTOR, None, "the pier examples"
            )
        sheet.step("energy_kj", "Energy on one buffer", energy_kj, "abnormal, or else 1.5 × normal")
        sheet.step("shared_energy_kj", "Energy on each of two", energy_kj / 2, "struck at mid-span")
        deflection_m, reaction_kn = self._buffer(energy_kj, sheet)
        how = "given" if self.buffer_readings else "from the buffer's curve, with no tolerance"
        sheet.step("shared_reaction_kn", "Reaction of each of two", reaction_kn, how)
        sheet.check("Buffer's deflection", deflection_m, "at most", self.clearance_m, "m")

        span = reaction_kn, self.waling_span_m, self.fender_spacing_m
        moment_knm = sheet.step(
            "waling_moment_knm", "Waling's moment", piers.waling_moment_knm(*span), "R (L − s) / 2"
        )
        capacity_knm = self.waling_stress_kpa * self.waling_modulus_m3
        sheet.check(
            "Waling's factored moment", self.load_factor * moment_knm, "at most", capacity_knm, "kN m"
        )
        bend_m = piers.waling_deflection_m(*span, self.waling_elastic_modulus_kpa * self.waling_inertia_m4)
        sheet.check(
            "Waling's deflection",
            1000 * bend_m,
            "at most",
            1000 * self.waling_span_m / piers.SPAN_PER_DEFLECTION,
            "mm",
        )
        if (times := self.fender_inertia_m4 / (self.fender_depth_m**4 / 12)) > _ROUNDED:
            warn(
                f"fender_inertia_m4 is {times:.3g} times that of a solid square upright of this depth; "
                "the check of the fender's moment holds only if it is as many times wider than deep"
            )
        allowed_knm = self.fender_stress_kpa * self.fender_inertia_m4 / (self.fender_depth_m / 2)
        moment_knm = piers.fender_moment_knm(reaction_kn, self.fender_span_m)
        sheet.check("Fender's moment", moment_knm, "at most", allowed_knm, "kN m")

    def _buffer(self, energy_kj: float, sheet: Sheet) -> tuple[float, float]:
        if self.buffer_readings:
            return self.buffer_readings.deflection_m, self.buffer_readings.shared_reaction_kn
        assert self.buffer_curve
        curve = FenderCurve(FenderType(kind="buffer", table=self.buffer_curve.table()))
        sheet.check("Buffer's energy", energy_kj, "at most", curve.type.rated_energy_kj, "kJ")
        alone_m, shared_m = (curve.deflection_at_energy_m(each) for each in (energy_kj, energy_kj / 2))
        alone_kn = wg211.peak_reaction_kn(curve, alone_m)
        sheet.step("reaction_kn", "Reaction of one buffer alone", alone_kn, "on the structure")
        return alone_m, wg211.peak_reaction_kn(curve, shared_m)
