"""A berth's record beside the published rules for a fender's design energy."""

from collections.abc import Sequence

from berthwatch.model.call import Call
from berthwatch.model.criteria import CriterionCount
from berthwatch.model.results import Berthing
from berthwatch.processing.design.criteria import MeasuredImpact, count_exceedances


def against_criteria(berthings: Sequence[Berthing]) -> tuple[CriterionCount, ...]:
    """By each berthing's hardest impact. Doubtful ones count too, since hard impacts are often doubtful."""
    return tuple(count_exceedances([impact for each in berthings if (impact := _hardest(each))]))


def _hardest(berthing: Berthing) -> MeasuredImpact | None:
    measured = [(each.energy_kj.value, each.velocity_m_s) for each in berthing.impacts if each.energy_kj]
    if not measured:
        return None
    energy_kj, velocity = max(measured, key=lambda each: each[0])
    call = (berthing.call or Call()).believed()
    velocity_m_s = velocity.value if velocity else None
    return MeasuredImpact(energy_kj, call.displacement_t, call.deadweight_t, velocity_m_s)
