"""A row of fenders under a hull, over the range of berthing angles (PIANC WG211)."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from berthwatch.model.record import Record
from berthwatch.processing.design import guidance, wg211
from berthwatch.processing.design.case.fields import Metres, PartialFactor
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.fenders import FenderCurve

BerthingAngle = Annotated[float, Field(ge=0, le=45)]
_MOST_FENDERS = 200
_ANGLE_SHARES = (0, 0.1, 0.2, 0.4, 0.7, 1)  # of the greatest angle; contact changes fastest near parallel


class LimitStateRow(Record):
    """Identical fenders at an even pitch, and the hull that meets them."""

    pitch_m: Metres
    angle_deg: BerthingAngle = Field(description="Characteristic.")
    greatest_angle_deg: BerthingAngle | None = Field(None, description="By default 15°, WG33's greatest.")
    single_contact: bool = Field(True, description="Whether one fender alone may be struck, as by her stern.")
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
        if self.greatest_angle_deg is not None and self.greatest_angle_deg < self.angle_deg:
            raise ValueError("greatest_angle_deg is less than angle_deg")
        return self

    @property
    def _greatest_deg(self) -> float:
        if self.greatest_angle_deg is None:
            return max(guidance.GREATEST_ANGLE_DEG, self.angle_deg)
        return self.greatest_angle_deg

    def _contacts(self, curve: FenderCurve) -> dict[float, wg211.FenderContact]:
        """By the angle of berthing, from parallel to the greatest."""
        angles_deg = {self.angle_deg, *(round(share * self._greatest_deg, 6) for share in _ANGLE_SHARES)}
        return {
            angle_deg: wg211.contact(
                curve, wg211.HullShape(angle_deg, self.bow_radius_m, self.straight_side_m), self.pitch_m
            )
            for angle_deg in sorted(angles_deg)
        }

    def worst_contact(self, curve: FenderCurve, sheet: Sheet) -> tuple[wg211.FenderContact, float]:
        """The contact that holds least energy, and the greatest base reaction of all fenders at any angle."""
        contacts = self._contacts(curve)
        for number, (angle_deg, each) in enumerate(contacts.items(), start=1):
            factor = each.energy_kj[-1] / curve.type.rated_energy_kj
            how = f"Σ E / Ebase, {each.fenders} touched"
            sheet.step(f"multiple_contact_{number}", f"Contact at {angle_deg:g}°", factor, how)
        worst_deg = min(contacts, key=lambda angle_deg: round(contacts[angle_deg].energy_kj[-1], 6))
        sheet.step("worst_angle_deg", "Worst angle", worst_deg, f"of 0 to {max(contacts):g}°")
        sheet.step(
            "fenders", "Fenders touched", contacts[worst_deg].fenders, "the fewest, wherever she lands"
        )
        if self.projection_m:
            travel_m = max(each.hull_travel_m for each in contacts.values())
            sheet.check("Hull's travel past the face", travel_m, "at most", self.projection_m, "m")
        else:
            warn("whether the hull reaches the structure is not checked without row.projection_m")
        return contacts[worst_deg], max(each.total_reaction_kn for each in contacts.values())

    def compare_with(self, demands: Sequence[Demand]) -> None:
        """Warn where the row is checked on easier terms than the ships or WG33 suggest."""
        if self._greatest_deg < guidance.LARGE_SHIP_ANGLE_DEG:
            warn(
                f"angles above {self._greatest_deg:g}° are not checked, though WG33 4.2.4 expects "
                f"{guidance.LARGE_SHIP_ANGLE_DEG:g}° even of large ships"
            )
        for each in demands:
            if each.ship.bow_radius_m and each.ship.bow_radius_m < self.bow_radius_m:
                warn(f"{each.name} has a sharper bow than row.bow_radius_m, and is not checked with it")
            if each.form.length_m and each.form.length_m < self.straight_side_m:
                warn(f"{each.name} is shorter than row.straight_side_m, so she touches fewer fenders")
            if each.ship.configuration < 1 and self._greatest_deg > guidance.CUSHION_ANGLE_DEG:
                warn(
                    f"the energy of {each.name} counts on a cushion of water (configuration), "
                    f"which is lost above {guidance.CUSHION_ANGLE_DEG:g}° (WG33 4.2.7)"
                )
