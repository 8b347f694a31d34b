"""One fender, or a row of them, checked by PIANC WG211."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from berthwatch.model.fender_type import FenderType
from berthwatch.model.record import Record
from berthwatch.processing.design import performance, wg211
from berthwatch.processing.design.case.fields import (
    Area,
    Count,
    Curve,
    Energy,
    Factor,
    Force,
    PartialFactor,
    Pressure,
    TemperatureFactors,
    needed,
)
from berthwatch.processing.design.case.row import LimitStateRow
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.fenders import FenderCurve

_CORRECTIONS = ("velocity_factor", "temperature_factors", "angle_factor")


class LimitStates(Record):
    kind: Literal["pneumatic", "buckling", "rubber", "foam", "buffer"]
    curve: Curve = Field(description="Base performance, by slow compression.")
    energy_factor: PartialFactor = Field(description="γE, on the characteristic berthing energy.")
    fender_factor: PartialFactor = Field(description="γf.")
    load_factor: PartialFactor = Field(description="γR.")
    energy_kj: Energy | None = Field(None, description="Characteristic; by default the ships' greatest.")
    accidental_energy_kj: Energy | None = Field(None, description="Of an uncontrolled berthing.")
    lean_on_kn: Force | None = Field(None, description="The whole steady load of a moored ship.")
    lean_on_fenders: Count = Field(1, description="The fewest that share it.")
    velocity_factor: Factor = 1.0
    temperature_factors: TemperatureFactors = (1.0,)
    angle_factor: Factor = Field(1.0, description="At the greatest angle.")
    row: LimitStateRow | None = None
    contact_area_m2: Area | None = None
    peak_pressure_kpa: Pressure | None = Field(None, description="Where it is known to pass the average.")
    hull_pressure_kpa: Pressure | None = Field(None, description="Allowed; by default the ships' least.")
    reaction_limit_kn: Force | None = Field(None, description="The most that the hull's frames may bear.")

    @model_validator(mode="after")
    def _check_corrections(self) -> Self:
        if self.kind == "pneumatic" and {
            self.velocity_factor,
            self.angle_factor,
            *self.temperature_factors,
        } != {1}:
            raise ValueError("correction factors do not apply to a pneumatic fender")
        if len(self.curve.deflection_m) > 500:
            raise ValueError("curve: has more than 500 rows")
        return self

    def work(self, demands: Sequence[Demand], sheet: Sheet) -> None:
        # Only force and energy are read, so the kind makes no difference to the curve.
        curve = FenderCurve(FenderType(kind="rubber", table=self.curve.table()))
        berthing_kj = self._berthing_kj(curve, demands, sheet)
        base_kj = sheet.step("base_energy_kj", "Base energy", curve.type.rated_energy_kj, "Ebase")
        softest = self.velocity_factor * min(self.temperature_factors) * self.angle_factor
        checked, total_kn = [], None
        if self.row:
            worst, total_kn = self.row.worst_contact(curve, sheet)
            self.row.compare_with(demands)
            multiple = wg211.multiple_contact_factor(worst, base_kj)
            sheet.step("multiple_contact", "Multiple-contact factor", multiple, "the least; equation 1")
            self._energy(base_kj * softest * multiple, self.row.contact_factor, berthing_kj, sheet)
            self._single_contact(self.row, base_kj * softest, berthing_kj, sheet)
            checked.append(worst)
        else:
            sheet.step("multiple_contact", "Multiple-contact factor", 1, "a single fender")
            self._energy(base_kj * softest, 1, berthing_kj, sheet)
        if self.row is None or self.row.single_contact:
            checked.append(wg211.contact(curve))
        # The deflection is the softest fender's and the reaction the stiffest's, which is conservative.
        deflection_m = max(
            float(np.interp(berthing_kj / softest, each.energy_kj, each.deflection_m)) for each in checked
        )
        sheet.step("deflection_m", "Characteristic deflection", deflection_m, "where Ek,c is absorbed")
        self._hull(self._reaction_kn(curve, total_kn, deflection_m, sheet), demands, sheet)
        self._accident(softest * min(float(each.energy_kj[-1]) for each in checked), sheet)
        self._lean_on(curve, sheet)
        wanted = _CORRECTIONS if self.kind in ("buckling", "rubber", "foam") else ()
        performance.warn_of_corrections(self.temperature_factors, self.model_fields_set, wanted)

    def _berthing_kj(self, curve: FenderCurve, demands: Sequence[Demand], sheet: Sheet) -> float:
        governing = max(demands, key=lambda demand: demand.characteristic_kj, default=None)
        label, how = "Characteristic berthing energy", "Ek,c, given"
        berthing_kj = self.energy_kj
        if berthing_kj is None:
            ship = needed(governing, "energy_kj", "where the case has no ships")
            berthing_kj = ship.characteristic_kj
            how = f"Ek,c of {ship.name} at {ship.characteristic_velocity_m_s or ship.velocity_m_s:g} m/s"
            if lacking := [each.name for each in demands if each.characteristic_velocity_m_s is None]:
                label, how = "Berthing energy, NOT characteristic", "from WG33's tables, so too low"
                sheet.check("Ships without a characteristic velocity", len(lacking), "at most", 0, "")
                warn(
                    f"WG33's tables give {', '.join(lacking)} a mean or typical velocity, but WG211 needs "
                    "the characteristic one, which is seldom exceeded. Give the ship's "
                    "characteristic_velocity_m_s, or the characteristic energy as wg211.energy_kj"
                )
            elif ship.ship.characteristic_velocity_m_s is None:
                how += ", taken as characteristic"
        elif governing and governing.characteristic_kj > berthing_kj:
            warn(f"energy_kj is less than the {governing.characteristic_kj:,.0f} kJ of {governing.name}")
        for each in demands:
            if (each.characteristic_velocity_m_s or each.velocity_m_s) < each.velocity_m_s:
                warn(f"the characteristic velocity of {each.name} is less than {each.velocity_m_s:g} m/s")
        sheet.step("berthing_energy_kj", label, berthing_kj, how)
        if governing:
            velocity_m_s = governing.characteristic_velocity_m_s or governing.velocity_m_s
            time_s = curve.type.rated_deflection_m / velocity_m_s
            sheet.step("compression_time_s", "Compression time", time_s, "by which the maker gives Cv")
        return berthing_kj

    def _energy(
        self, characteristic_kj: float, contact_factor: float, berthing_kj: float, sheet: Sheet
    ) -> None:
        sheet.step(
            "characteristic_energy_kj", "Characteristic capacity", characteristic_kj, "Ebase Cv Ct Cang Cmult"
        )
        design_kj = wg211.design_energy_kj(characteristic_kj, self.fender_factor, contact_factor)
        sheet.step("design_energy_kj", "Design capacity", design_kj, "Ef,c / (γf γmult), equation 3")
        sheet.check(
            "Design capacity against γE Ek,c", design_kj, "at least", self.energy_factor * berthing_kj, "kJ"
        )

    def _single_contact(self, row: LimitStateRow, one_kj: float, berthing_kj: float, sheet: Sheet) -> None:
        design_kj = wg211.design_energy_kj(one_kj, self.fender_factor, 1)
        sheet.step("single_design_energy_kj", "Design capacity of one fender", design_kj, "Cmult = γmult = 1")
        if row.single_contact:
            needed_kj = self.energy_factor * berthing_kj
            sheet.check("Single contact against γE Ek,c", design_kj, "at least", needed_kj, "kJ")
        else:
            warn("single contact is not checked, since single_contact is false; her stern may strike one")

    def _accident(self, capacity_kj: float, sheet: Sheet) -> None:
        if self.accidental_energy_kj is None:
            warn("an accidental berthing is not checked without accidental_energy_kj")
            return
        sheet.step("accidental_capacity_kj", "Accidental capacity", capacity_kj, "Ef,c, worst contact, γ = 1")
        sheet.check("Accidental berthing", capacity_kj, "at least", self.accidental_energy_kj, "kJ")

    def _lean_on(self, curve: FenderCurve, sheet: Sheet) -> None:
        if self.lean_on_kn is None:
            warn("a moored ship's load is not checked without lean_on_kn")
            return
        # A steady load gains nothing from the speed of compression, nor from an angle.
        softest = min(self.velocity_factor, 1) * min(self.temperature_factors) * min(self.angle_factor, 1)
        capacity_kn = softest * wg211.steady_reaction_kn(curve) / self.fender_factor
        sheet.step(
            "lean_on_capacity_kn", "Lean-on capacity of one fender", capacity_kn, "first peak Ct Cang / γf"
        )
        load_kn = self.load_factor * self.lean_on_kn / self.lean_on_fenders
        sheet.check("Lean-on load on one fender, × γR", load_kn, "at most", capacity_kn, "kN")

    def _reaction_kn(
        self, curve: FenderCurve, total_kn: float | None, deflection_m: float, sheet: Sheet
    ) -> float:
        # An angle may raise the reaction but is not trusted to lower it.
        stiffest = self.velocity_factor * max(self.temperature_factors) * max(self.angle_factor, 1)
        characteristic_kn = stiffest * wg211.peak_reaction_kn(curve, deflection_m)
        sheet.step(
            "characteristic_reaction_kn",
            "Characteristic reaction",
            characteristic_kn,
            "Rbase,c Cv Ct, equation 4",
        )
        greatest_kn = sheet.step(
            "greatest_reaction_kn",
            "Greatest reaction",
            stiffest * curve.type.rated_force_kn,
            "Rbase,max Cv Ct",
        )
        if total_kn is not None:
            sheet.step(
                "total_reaction_kn",
                "All fenders on the structure",
                stiffest * total_kn,
                "unfactored, at the worst angle",
            )
        design_kn = wg211.design_reaction_kn(
            characteristic_kn, greatest_kn, self.fender_factor, self.load_factor
        )
        return sheet.step(
            "design_reaction_kn", "Design reaction", design_kn, "γf max(γR Rf,c, Rf,max), equations 5, 6"
        )

    def _hull(self, reaction_kn: float, demands: Sequence[Demand], sheet: Sheet) -> None:
        if self.reaction_limit_kn:
            sheet.check("Design reaction", reaction_kn, "at most", self.reaction_limit_kn, "kN")
        by_ship = [demand.hull_pressure_kpa for demand in demands if demand.hull_pressure_kpa]
        if self.hull_pressure_kpa is None and 0 < len(by_ship) < len(demands):
            warn("hull pressure is not checked for a ship without hull_pressure_kpa")
        allowed_kpa = self.hull_pressure_kpa or min(by_ship, default=None)
        if allowed_kpa is None or self.contact_area_m2 is None:
            warn("hull pressure is not checked without contact_area_m2 and hull_pressure_kpa")
            return
        pressure_kpa = max(reaction_kn / self.contact_area_m2, self.peak_pressure_kpa or 0)
        sheet.step("hull_pressure_kpa", "Hull pressure", pressure_kpa, "Rf,d / area, or the peak, equation 7")
        sheet.check("Hull pressure", pressure_kpa, "at most", allowed_kpa, "kPa")
