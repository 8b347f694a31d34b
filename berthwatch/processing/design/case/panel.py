"""The panel of a fender: its shear, chains and plates."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from berthwatch.model.errors import InputError
from berthwatch.model.record import Record
from berthwatch.processing.design import panels
from berthwatch.processing.design.case.fields import Count, Force, Friction, PartialFactor, needed
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.ranges import warn

Thickness = Annotated[float, Field(ge=1, le=200)]


class Chain(Record):
    """Identical chains that share one load."""

    kind: Literal["weight", "shear", "tension"]
    count: Count = Field(1, description="How many are taut together.")
    angle_deg: Annotated[float, Field(ge=0, le=85)] = Field(
        description="To the load, with the fender compressed. For a weight chain, from the vertical."
    )
    breaking_load_kn: Force | None = Field(None, description="The minimum breaking load of one.")
    load_kn: Force | None = Field(None, description="On all the tension chains, in a normal impact.")
    abnormal_load_kn: Force | None = None

    @model_validator(mode="after")
    def _check_loads(self) -> Self:
        loads = self.load_kn, self.abnormal_load_kn
        if self.kind == "tension" and None in loads:
            raise ValueError("tension chains need load_kn and abnormal_load_kn")
        if self.kind != "tension" and any(loads):
            raise ValueError(f"the load on {self.kind} chains follows from the panel's; leave it out")
        return self


class Plates(Record):
    """The thinnest steel of each kind, by how many of its faces are exposed."""

    two_faces_mm: Thickness | None = None
    one_face_mm: Thickness | None = None
    internal_mm: Thickness | None = None


class Panel(Record):
    friction: Friction = Field(description="μ between the hull and the facing, from its maker.")
    reaction_kn: Force | None = Field(None, description="In a normal impact; by default the case's.")
    abnormal_reaction_kn: Force | None = Field(None, description="By default, the case's greatest.")
    shear_limit_kn: Force | None = Field(None, description="What the fender bears without shear chains.")
    weight_kn: Force | None = None
    chain_factor: PartialFactor = Field(panels.NORMAL_CHAIN_FACTORS[1], description="In a normal impact.")
    abnormal_chain_factor: PartialFactor = panels.ABNORMAL_CHAIN_FACTOR
    chains: Annotated[tuple[Chain, ...], Field(max_length=20)] = ()
    plates: Plates = Plates()

    def work(self, sheet: Sheet) -> None:
        why = "where the case has no [wg211] or [dolphin]"
        normal_kn = needed(self.reaction_kn, "reaction_kn", why)
        abnormal_kn = needed(self.abnormal_reaction_kn, "abnormal_reaction_kn", why)
        if abnormal_kn < normal_kn:
            raise InputError(f"abnormal_reaction_kn {abnormal_kn:g} is less than reaction_kn {normal_kn:g}")
        sheet.step("reaction_kn", "Reaction R, normal", normal_kn, sheet.origin("reaction_kn"))
        sheet.step(
            "abnormal_reaction_kn", "Reaction R, abnormal", abnormal_kn, sheet.origin("abnormal_reaction_kn")
        )
        shears_kn = panels.shear_kn(normal_kn, self.friction), panels.shear_kn(abnormal_kn, self.friction)
        sheet.step("shear_kn", "Shear S, normal", shears_kn[0], f"μ R, with μ {self.friction:g}")
        sheet.step("abnormal_shear_kn", "Shear S, abnormal", shears_kn[1], "μ R")
        resultant_kn = panels.resultant_kn(abnormal_kn, self.friction)
        sheet.step("resultant_kn", "Load on the support, abnormal", resultant_kn, "√(R² + S²)")
        if self.shear_limit_kn:
            sheet.check("Shear on the fender", shears_kn[1], "at most", self.shear_limit_kn, "kN")
        elif all(chain.kind != "shear" for chain in self.chains):
            warn("nothing is checked to bear the shear: give shear_limit_kn or shear chains")
        for number, chain in enumerate(self.chains, start=1):
            self._chain(chain, f"chain_{number}", shears_kn, sheet)
        self._plates(sheet)

    def _chain(self, chain: Chain, key: str, shears_kn: tuple[float, float], sheet: Sheet) -> None:
        loads_kn, how = shears_kn, "S"
        if chain.load_kn and chain.abnormal_load_kn:
            loads_kn, how = (chain.load_kn, chain.abnormal_load_kn), "load"
        elif chain.kind == "weight":
            weight_kn = needed(self.weight_kn, "weight_kn", "for weight chains")
            loads_kn, how = (weight_kn + shears_kn[0], weight_kn + shears_kn[1]), "(W + S)"
        normal_kn, abnormal_kn = (
            panels.chain_tension_kn(each, chain.count, chain.angle_deg) for each in loads_kn
        )
        name, how = f"{chain.kind.capitalize()} chain", f"{how} / ({chain.count} cos {chain.angle_deg:g}°)"
        sheet.step(f"{key}_tension_kn", f"{name}, normal", normal_kn, how)
        sheet.step(f"{key}_abnormal_tension_kn", f"{name}, abnormal", abnormal_kn, how)
        factors = self.chain_factor, self.abnormal_chain_factor
        required_kn = panels.required_breaking_load_kn(normal_kn, abnormal_kn, *factors)
        how = "max({:g} × normal, {:g} × abnormal), WG33 4.2.8.7".format(*factors)
        sheet.step(f"{key}_required_kn", f"{name}, factored", required_kn, how)
        if chain.breaking_load_kn:
            sheet.check(f"{name}'s breaking load", chain.breaking_load_kn, "at least", required_kn, "kN")
        else:
            warn(f"the {chain.kind} chains are not checked without breaking_load_kn")

    def _plates(self, sheet: Sheet) -> None:
        kinds: dict[panels.PlateExposure, tuple[str, float | None]] = {
            "two-faces": ("Plate exposed on two faces", self.plates.two_faces_mm),
            "one-face": ("Plate exposed on one face", self.plates.one_face_mm),
            "internal": ("Internal member", self.plates.internal_mm),
        }
        for exposure, (label, thickness_mm) in kinds.items():
            if thickness_mm:
                sheet.check(label, thickness_mm, "at least", panels.LEAST_PLATE_MM[exposure], "mm")
        if self.plates == Plates():
            warn("the thickness of its steel is not checked without plates")
        warn("its bending, shear and local buckling are not checked; WG33 4.1.6 leaves them to a steel code")
