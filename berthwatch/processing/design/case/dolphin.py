"""A breasting dolphin: a fender, flexible piles, or both."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from berthwatch.model.errors import InputError
from berthwatch.model.fender_type import FenderType
from berthwatch.model.record import Record
from berthwatch.processing.design import dolphins, panels, performance
from berthwatch.processing.design.case.fields import (
    Count,
    Curve,
    Energy,
    Force,
    Friction,
    Metres,
    Pressure,
    TemperatureFactors,
    Tolerance,
    needed,
)
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand, warn_of_corrections
from berthwatch.processing.design.ranges import check_range, warn
from berthwatch.processing.fenders import FenderCurve


class DolphinPiles(Record):
    """Identical vertical steel tubes, which share the load equally."""

    count: Count = 1
    diameter_m: Metres
    wall_m: Metres = Field(description="Less any allowance for corrosion.")
    shortest_m: Metres = Field(description="From the load to fixity: stiff soil, and a low impact.")
    longest_m: Metres = Field(description="From the load to fixity: soft soil, scour, and a high impact.")
    yield_stress_kpa: Pressure
    elastic_modulus_kpa: Annotated[float, Field(ge=1e6, le=1e9)] = 210e6
    can_yield: bool = Field(False, description="To twice its elastic deflection, without local buckling.")

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if 2 * self.wall_m > self.diameter_m:
            raise ValueError("wall_m is more than half of diameter_m; give both in metres")
        if self.longest_m < self.shortest_m:
            raise ValueError("longest_m is less than shortest_m")
        return self

    def stiffness_kn_m(self, length_m: float) -> float:
        return self.count * dolphins.pile_stiffness_kn_m(
            length_m, self.elastic_modulus_kpa * self._inertia_m4
        )

    def yield_load_kn(self, length_m: float) -> float:
        one_kn = dolphins.yield_load_kn(length_m, self._inertia_m4, self.diameter_m, self.yield_stress_kpa)
        return self.count * one_kn

    @property
    def _inertia_m4(self) -> float:
        return dolphins.tube_inertia_m4(self.diameter_m, self.wall_m)


class _Impact(NamedTuple):
    """An energy, with the factors on the fender's rated curve at its softest and at its stiffest."""

    energy_kj: float
    softest: float
    stiffest: float


class Dolphin(Record):
    curve: Curve | None = Field(None, description="Of its fender, as rated.")
    piles: DolphinPiles | None = Field(None, description="Leave out for raked piles, which absorb nothing.")
    energy_kj: Energy | None = Field(None, description="Abnormal. The ships' are checked as well.")
    temperature_factors: TemperatureFactors = (1.0,)
    tolerance: Tolerance = performance.TOLERANCE
    friction: Friction | None = Field(None, description="μ between the hull and the facing.")
    clearance_m: Metres | None = Field(None, description="From the fender's face to the structure behind.")
    reaction_limit_kn: Force | None = Field(None, description="What the hull, or raked piles, may bear.")

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.curve is None and self.piles is None:
            raise ValueError("give curve, piles or both")
        if self.curve and len(self.curve.deflection_m) > 500:
            raise ValueError("curve: has more than 500 rows")
        return self

    def work(self, demands: Sequence[Demand], sheet: Sheet) -> None:
        impacts = self._impacts(demands)
        how = "abnormal, all on one dolphin"
        sheet.step("energy_kj", "Energy to absorb", max(each.energy_kj for each in impacts), how)
        curve = FenderCurve(FenderType(kind="rubber", table=self.curve.table())) if self.curve else None
        stiffness_kn_m = None
        if piles := self.piles:
            stiffness_kn_m = piles.stiffness_kn_m(piles.shortest_m)
            sheet.step("stiffness_kn_m", "Piles at their stiffest", stiffness_kn_m, "3 EI / L³, shortest")
        if curve:
            self._share(impacts, curve, stiffness_kn_m, sheet)
        reaction_kn = _reaction_kn(impacts, curve, stiffness_kn_m)
        sheet.step("reaction_kn", "Greatest reaction R", reaction_kn, "with everything at its stiffest")
        if self.reaction_limit_kn:
            sheet.check("Reaction", reaction_kn, "at most", self.reaction_limit_kn, "kN")
        else:
            warn("the load on the hull, or on raked piles, is not checked without reaction_limit_kn")
        travel_m = curve.type.rated_deflection_m if curve else 0.0
        if piles:
            travel_m += dolphins.CLEARANCE_PER_DEFLECTION * self._check_piles(piles, impacts, curve, sheet)
        how = "fender's rating + 2 × piles' deflection at yield, WG33 6.6.3"
        sheet.step("required_clearance_m", "Clearance needed", travel_m, how)
        if self.clearance_m:
            sheet.check("Clearance to the structure", self.clearance_m, "at least", travel_m, "m")
        else:
            warn("whether the ship reaches the structure is not checked without clearance_m")

    def _impacts(self, demands: Sequence[Demand]) -> list[_Impact]:
        soft = min(self.temperature_factors) * (1 - self.tolerance)
        stiff = max(self.temperature_factors) * (1 + self.tolerance)
        impacts = [_Impact(self.energy_kj, soft, stiff)] if self.energy_kj else []
        for demand in demands:
            energy_kj = needed(
                demand.abnormal_kj, "abnormal_factor", f"for {demand.name}: WG33 suggests none"
            )
            ship = demand.ship
            softest = soft * ship.velocity_factor_energy * ship.angle_factor
            impacts.append(_Impact(energy_kj, softest, stiff * ship.velocity_factor_reaction))
        if not impacts:
            raise InputError("energy_kj is needed where the case has no ships")
        if self.curve:
            warn_of_corrections(self.temperature_factors, self.model_fields_set, demands)
        return impacts

    def _share(
        self, impacts: Sequence[_Impact], curve: FenderCurve, stiffness_kn_m: float | None, sheet: Sheet
    ) -> None:
        """The softest fender on the stiffest piles holds least."""
        shares = {
            each: dolphins.share_energy(each.energy_kj, curve, stiffness_kn_m, each.softest)
            for each in impacts
        }
        worst = max(shares, key=lambda each: each.energy_kj / shares[each].capacity_kj)
        how = f"at its softest, {worst.softest:.3g} × its rated curve"
        sheet.step("fender_energy_kj", "Energy in the fender", shares[worst].fender_kj, how)
        how = "F² / 2k" if self.piles else "none in raked piles, WG33 6.4.3"
        sheet.step("pile_energy_kj", "Energy in the piles", shares[worst].pile_kj, how)
        sheet.check(
            "Capacity of fender and piles", shares[worst].capacity_kj, "at least", worst.energy_kj, "kJ"
        )
        if shares[worst].capacity_kj < worst.energy_kj:
            warn("the fender passes its rating, so the reaction and the piles' load are higher than shown")

    def _check_piles(
        self, piles: DolphinPiles, impacts: Sequence[_Impact], curve: FenderCurve | None, sheet: Sheet
    ) -> float:
        """In stiff and in soft soil (6.6.5). Gives their greatest elastic deflection."""
        check_range("yield stress", piles.yield_stress_kpa, None, 690e3, "WG33 6.6.6", "kPa")
        if self.friction is None:
            warn("friction adds to the piles' load, and is not allowed for without friction")
        factor = dolphins.YIELDING_LOAD_FACTOR if piles.can_yield else dolphins.LOAD_FACTOR
        sheet.step("load_factor", "Load factor γ", factor, "WG33 6.6.4")
        for name, length_m in ("shortest", piles.shortest_m), ("longest", piles.longest_m):
            reaction_kn = _reaction_kn(impacts, curve, piles.stiffness_kn_m(length_m))
            load_kn = factor * panels.resultant_kn(reaction_kn, self.friction or 0)
            label = f"γ R √(1 + μ²) against yield, {name} piles"
            sheet.check(label, load_kn, "at most", piles.yield_load_kn(length_m), "kN")
        warn("the soil, local buckling and fatigue of the piles are not checked (WG33 6.6.4 to 6.6.6)")
        deflection_m = piles.yield_load_kn(piles.longest_m) / piles.stiffness_kn_m(piles.longest_m)
        return sheet.step("elastic_deflection_m", "Piles' deflection at yield", deflection_m, "longest")


def _reaction_kn(
    impacts: Sequence[_Impact], curve: FenderCurve | None, stiffness_kn_m: float | None
) -> float:
    if curve is None:
        assert stiffness_kn_m
        return max(dolphins.bare_pile_reaction_kn(each.energy_kj, stiffness_kn_m) for each in impacts)
    # A fender that stiffens as it is compressed may push harder when soft, since it is driven further.
    return max(
        dolphins.share_energy(each.energy_kj, curve, stiffness_kn_m, factor).reaction_kn
        for each in impacts
        for factor in (each.softest, each.stiffest)
    )
