"""One fender, or a row of them, checked by PIANC WG211."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from berthwatch.model.fender_type import FenderType
from berthwatch.model.record import Record
from berthwatch.processing.design import wg211
from berthwatch.processing.design.case.fields import (
    Area,
    Curve,
    Energy,
    Factor,
    Force,
    Metres,
    Pressure,
    needed,
)
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.fenders import FenderCurve

PartialFactor = Annotated[float, Field(ge=1, le=10)]
_MOST_FENDERS = 200


class LimitStateRow(Record):
    """Identical fenders at an even pitch, and the hull that meets them."""

    pitch_m: Metres
    angle_deg: Annotated[float, Field(ge=0, le=45)]
    bow_radius_m: Metres
    straight_side_m: Metres
    contact_factor: PartialFactor = Field(description="γmult.")
    projection_m: Metres | None = Field(None, description="From the structure to the uncompressed face.")

    @model_validator(mode="after")
    def _check_pitch(self) -> Self:
        if self.pitch_m > self.straight_side_m:
            raise ValueError("pitch_m is more than straight_side_m: check a single fender instead")
        if self.straight_side_m + self.bow_radius_m > _MOST_FENDERS * self.pitch_m:
            raise ValueError(f"pitch_m is so small that more than {_MOST_FENDERS} fenders face the hull")
        return self


class LimitStates(Record):
    kind: Literal["pneumatic", "buckling", "rubber", "foam", "buffer"]
    curve: Curve = Field(description="Base performance, by slow compression.")
    energy_factor: PartialFactor = Field(description="γE, on the characteristic berthing energy.")
    fender_factor: PartialFactor = Field(description="γf.")
    load_factor: PartialFactor = Field(description="γR.")
    energy_kj: Energy | None = Field(None, description="Characteristic; by default the ships' greatest.")
    velocity_factor: Factor = 1.0
    temperature_factors: Annotated[tuple[Factor, ...], Field(min_length=1, max_length=20)] = (1.0,)
    angle_factor: Factor = 1.0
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
        governing = max(demands, key=lambda demand: demand.normal_kj, default=None)
        berthing_kj = (
            self.energy_kj or needed(governing, "energy_kj", "where the case has no ships").normal_kj
        )
        sheet.step("berthing_energy_kj", "Characteristic berthing energy", berthing_kj, "Ek,c")
        if governing:
            time_s = curve.type.rated_deflection_m / governing.velocity_m_s
            sheet.step("compression_time_s", "Compression time", time_s, "by which the maker gives Cv")
        row = self._contact(curve, sheet)
        softest = self.velocity_factor * min(self.temperature_factors) * self.angle_factor
        self._energy(curve, row, berthing_kj, softest, sheet)
        # The deflection is the softest fender's and the reaction the stiffest's, which is conservative.
        deflection_m = float(np.interp(berthing_kj / softest, row.energy_kj, row.deflection_m))
        sheet.step("deflection_m", "Characteristic deflection", deflection_m, "where Ek,c is absorbed")
        self._hull(self._reaction_kn(curve, row, deflection_m, sheet), demands, sheet)

    def _contact(self, curve: FenderCurve, sheet: Sheet) -> wg211.FenderContact:
        if self.row is None:
            return wg211.contact(curve)
        hull = wg211.HullShape(self.row.angle_deg, self.row.bow_radius_m, self.row.straight_side_m)
        row = wg211.contact(curve, hull, self.row.pitch_m)
        sheet.step("fenders", "Fenders touched", row.fenders, "the fewest, wherever she lands")
        if self.row.projection_m:
            sheet.check(
                "Hull's travel past the face", row.hull_travel_m, "at most", self.row.projection_m, "m"
            )
        return row

    def _energy(
        self, curve: FenderCurve, row: wg211.FenderContact, berthing_kj: float, softest: float, sheet: Sheet
    ) -> None:
        base_kj = sheet.step("base_energy_kj", "Base energy", curve.type.rated_energy_kj, "Ebase")
        multiple = wg211.multiple_contact_factor(row, base_kj)
        sheet.step("multiple_contact", "Multiple-contact factor", multiple, "Σ E / Ebase, equation 1")
        characteristic_kj = base_kj * softest * multiple
        sheet.step(
            "characteristic_energy_kj", "Characteristic capacity", characteristic_kj, "Ebase Cv Ct Cang Cmult"
        )
        contact_factor = self.row.contact_factor if self.row else 1.0
        design_kj = wg211.design_energy_kj(characteristic_kj, self.fender_factor, contact_factor)
        sheet.step("design_energy_kj", "Design capacity", design_kj, "Ef,c / (γf γmult), equation 3")
        sheet.check(
            "Design capacity against γE Ek,c", design_kj, "at least", self.energy_factor * berthing_kj, "kJ"
        )

    def _reaction_kn(
        self, curve: FenderCurve, row: wg211.FenderContact, deflection_m: float, sheet: Sheet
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
        if self.row:
            sheet.step(
                "total_reaction_kn",
                "All fenders on the structure",
                stiffest * row.total_reaction_kn,
                "unfactored",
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
        allowed_kpa = self.hull_pressure_kpa or min(by_ship, default=None)
        if allowed_kpa is None or self.contact_area_m2 is None:
            warn("hull pressure is not checked without contact_area_m2 and hull_pressure_kpa")
            return
        pressure_kpa = max(reaction_kn / self.contact_area_m2, self.peak_pressure_kpa or 0)
        sheet.step("hull_pressure_kpa", "Hull pressure", pressure_kpa, "Rf,d / area, or the peak, equation 7")
        sheet.check("Hull pressure", pressure_kpa, "at most", allowed_kpa, "kPa")
