"""A berth's design limits."""

from typing import Annotated

from pydantic import Field

from berthwatch.model.record import Id, Positive, Record


class VelocityRule(Record):
    fender_type: Id | None = None
    max_deadweight_t: Positive | None = None
    m_s: Annotated[float, Field(gt=0, le=5)]


class Limits(Record):
    """Limits of energy and deflection are each fender's rated values, and need no key."""

    angle_deg: Annotated[float, Field(gt=0, le=90)] | None = None
    hull_pressure_kpa: Positive | None = None
    reaction_kn: Positive | None = Field(None, description="The most force from all fenders together.")
    design_added_mass: Annotated[float, Field(ge=1, le=20)] | None = None
    measured_added_mass: Annotated[float, Field(ge=1, le=20)] | None = Field(
        None, description="From `berthwatch assess`. Replaces the design value in capacities."
    )
    cautious_added_mass: Annotated[float, Field(ge=1, le=100)] | None = Field(
        None, description="Exceeded in 1 berthing in 20. Gives the capacity that pilots are shown."
    )
    velocity: tuple[VelocityRule, ...] = ()
    velocity_from_capacity: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="Also limit each ship to the speed that takes this share of the fender's energy."
    )

    def velocity_m_s(self, fender_type: str, deadweight_t: float | None) -> float | None:
        """The first rule that matches; for an unknown ship, the lowest that could. None if none does."""
        possible = []
        covered_t = 0.0
        for rule in self.velocity:
            if rule.fender_type not in (None, fender_type):
                continue
            upper_t = rule.max_deadweight_t or float("inf")
            if deadweight_t is not None and deadweight_t <= upper_t:
                return rule.m_s
            if deadweight_t is None and upper_t > covered_t:
                possible.append(rule.m_s)
                covered_t = upper_t
        return min(possible, default=None)
