"""One of Malfanti's buffers. The defaults for steel are those of his A-36 pile in chapter V."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from berthwatch.model.errors import suggestion
from berthwatch.model.fender_type import FenderTable
from berthwatch.model.record import Record
from berthwatch.processing.design import buffers
from berthwatch.processing.design.case.fields import Area, Count, Inertia, Metres, Pressure, Speed, Tonnes
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.ranges import warn

_STEEL_BENDING_KPA = 22e3 * buffers.PSI_KPA
_STEEL_ELASTIC_KPA = 29_000e3 * buffers.PSI_KPA
_STEEL_SHEAR_KPA = 11_200e3 * buffers.PSI_KPA


class _Buffer(Record):
    count: Count = Field(1, description="Side by side, behind one face.")

    def work(self, sheet: Sheet) -> None:
        one, how = self._table(sheet)
        sheet.table = table = buffers.side_by_side(one, self.count)
        sheet.step("deflection_m", "Rated deflection", table.deflection_m[-1], how)
        sheet.step("reaction_kn", "Rated reaction", max(table.force_kn), f"{self.count} × one buffer")
        sheet.step("energy_kj", "Rated energy", table.energy_kj[-1], f"{self.count} × one buffer")

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        raise NotImplementedError


class Spring(_Buffer):
    kind: Literal["spring"]
    wire_diameter_m: Metres
    coil_radius_m: Metres
    coils: Annotated[float, Field(ge=1, le=1000)]
    travel_m: Metres
    shear_modulus_kpa: Pressure = _STEEL_SHEAR_KPA
    shear_stress_kpa: Pressure | None = Field(None, description="What the wire may bear.")

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        table = buffers.spring(**self.model_dump(exclude={"kind", "count", "shear_stress_kpa"}))
        stress_kpa = buffers.spring_stress_kpa(self.wire_diameter_m, self.coil_radius_m, table.force_kn[-1])
        sheet.step("stress_kpa", "Stress in the wire", stress_kpa, "at full travel, with Wahl's factor")
        if self.shear_stress_kpa:
            sheet.check("Stress in the wire", stress_kpa, "at most", self.shear_stress_kpa, "kPa")
        else:
            warn("the rating assumes that the wire bears its stress; give shear_stress_kpa to check it")
        return table, "given; Malfanti's equation 49"


class Pile(_Buffer):
    kind: Literal["pile"]
    support: buffers.PileSupport = "cantilever"
    struck_at: Annotated[float, Field(ge=0.01, le=0.99)] = Field(0.5, description="On a rigid wharf.")
    length_m: Metres
    inertia_m4: Inertia
    area_m2: Area
    fibre_m: Metres = Field(description="From the neutral axis to the outer fibre.")
    bending_stress_kpa: Pressure = _STEEL_BENDING_KPA
    elastic_modulus_kpa: Pressure = _STEEL_ELASTIC_KPA
    shear_modulus_kpa: Pressure = _STEEL_SHEAR_KPA

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        section = self.model_dump(exclude={"kind", "count", "support", "struck_at"})
        share = buffers.pile_load_share(self.support, self.struck_at)
        return buffers.pile(**section, load_share=share), "at the bending stress; Malfanti's equation 37"


class TorsionPile(_Buffer):
    kind: Literal["torsion-pile"]
    length_m: Metres
    inertia_m4: Inertia
    radius_m: Metres = Field(description="The tube's outer radius.")
    arm_m: Metres | None = Field(None, description="By default, that which reaches both stresses together.")
    bending_stress_kpa: Pressure = _STEEL_BENDING_KPA
    shear_stress_kpa: Pressure = 14e3 * buffers.PSI_KPA
    elastic_modulus_kpa: Pressure = _STEEL_ELASTIC_KPA
    shear_modulus_kpa: Pressure = _STEEL_SHEAR_KPA

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        balanced_m = buffers.balanced_arm_m(self.length_m, self.bending_stress_kpa, self.shear_stress_kpa)
        arm_m = sheet.step("arm_m", "Arm", self.arm_m or balanced_m, "given" if self.arm_m else "2 L fs / fb")
        pile = buffers.twisted_pile(arm_m=arm_m, **self.model_dump(exclude={"kind", "count", "arm_m"}))
        for name, deflection_m in ("bending", pile.bending_m), ("torsion", pile.torsion_m):
            energy_kj = pile.load_kn * deflection_m / 2
            sheet.step(f"{name}_energy_kj", f"Energy in {name}", energy_kj, "of one pile, equation 50")
            sheet.step(f"{name}_deflection_m", f"Deflection by {name}", deflection_m, "at the arm's tip")
        sheet.step("combined_stress_kpa", "Combined stress", pile.combined_stress_kpa, "√(fb² + 3 fs²)")
        if (times := pile.combined_stress_kpa / self.bending_stress_kpa) >= 1.01:
            warn(
                f"bending and torsion together stress the foot {times:.2f} times as much as "
                f"bending_stress_kpa; held to that, it absorbs {times**-2:.0%} of the rated energy"
            )
        return pile.table, "at the first of its stresses; Malfanti's equation 54"


class Gravity(_Buffer):
    kind: Literal["gravity"]
    mass_t: Tonnes
    link_m: Metres
    travel_m: Metres

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        return buffers.gravity(self.mass_t, self.link_m, self.travel_m), "given; Malfanti's equation 46"


class _Rubber(_Buffer):
    shear_modulus_kpa: Pressure | None = None
    durometer: Annotated[float, Field(ge=20, le=100)] | None = None

    @model_validator(mode="after")
    def _check_rubber(self) -> Self:
        if (self.shear_modulus_kpa is None) == (self.durometer is None):
            raise ValueError("give either shear_modulus_kpa or durometer")
        return self

    def _modulus_kpa(self, sheet: Sheet) -> float:
        value = self.shear_modulus_kpa or buffers.rubber_shear_modulus_kpa(self.durometer or 0)
        return sheet.step(
            "shear_modulus_kpa", "Shear modulus", value, "figure 25" if self.durometer else "given"
        )


class Shear(_Rubber):
    kind: Literal["shear"]
    area_m2: Area
    thickness_m: Metres
    shear_stress_kpa: Pressure

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        table = buffers.shear(self.area_m2, self.thickness_m, self.shear_stress_kpa, self._modulus_kpa(sheet))
        return table, "at the shear stress; Malfanti's equation 44"


class BufferImpact(Record):
    mass_t: Tonnes = Field(description="Displacement times added mass, eccentricity and the other factors.")
    velocity_m_s: Speed


class TorsionalBuffer(_Rubber):
    kind: Literal["torsional"]
    length_m: Metres
    inner_radius_m: Metres
    outer_radius_m: Metres
    arm_m: Metres
    arm_angle_deg: Annotated[float, Field(ge=5, le=90)]
    bond_stress_kpa: Pressure = Field(300 * buffers.PSI_KPA, description="By default, Malfanti's 300 psi.")
    struck_by: BufferImpact | None = None

    def _table(self, sheet: Sheet) -> tuple[FenderTable, str]:
        sizes = self.length_m, self.inner_radius_m, self.outer_radius_m, self.arm_m, self.arm_angle_deg
        buffer = buffers.TorsionalResponse(*sizes, self._modulus_kpa(sheet))
        sheet.step("stiffness_knm", "Torque per radian", buffer.stiffness_knm, "of one buffer, equation 81")
        table = buffer.table(self.bond_stress_kpa)
        if self.struck_by:
            stop = buffer.stop(self.struck_by.mass_t / self.count, self.struck_by.velocity_m_s)
            sheet.step("stop_time_s", "She stops in", stop.time_s[-1], "equation 76")
            sheet.step("stop_twist_deg", "at a twist of", stop.twist_deg[-1], "")
            sheet.step("stop_deflection_m", "a deflection of", stop.deflection_m[-1], "")
            sheet.step(
                "stop_reaction_kn", "and a reaction of", self.count * stop.reaction_kn[-1], "equation 84"
            )
            sheet.check("Deflection", stop.deflection_m[-1], "at most", table.deflection_m[-1], "m")
        return table, "at the bond stress; Malfanti's equation 65"


def _known_kind(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    kind = str(given.get("kind", "")).lower()
    kinds = "spring", "pile", "torsion-pile", "gravity", "shear", "torsional"
    if kind not in kinds:
        raise ValueError(
            f"{f'unknown kind {kind!r}' if kind else 'kind is missing'}{suggestion(kind, kinds)}"
        )
    return given | {"kind": kind}


Buffer = Annotated[
    Spring | Pile | TorsionPile | Gravity | Shear | TorsionalBuffer,
    Field(discriminator="kind"),
    BeforeValidator(_known_kind),
]
