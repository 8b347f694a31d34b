"""What came of one ship's coming near: her impacts, measured if the readings allow."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.results import Impact
from berthwatch.processing.analysis.estimate import estimate
from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.impacts import by_the_study, instant, measure
from berthwatch.processing.analysis.remarks import remarks
from berthwatch.processing.analysis.review import Caveat, caveats, qualified
from berthwatch.processing.analysis.scene import Scene
from berthwatch.processing.analysis.search import Arrival
from berthwatch.processing.analysis.spells import Spell, find_spells
from berthwatch.processing.analysis.witnesses import witnesses_of
from berthwatch.processing.design.added_mass import by_formula

_UNFITTED = "She seems to have touched, but no motion of a ship explains the readings. Check the sensors."


class Outcome(NamedTuple):
    impacts: list[Impact]
    flags: tuple[str, ...]
    start_s: float
    end_s: float


def outcome_of(arrival: Arrival, scene: Scene | None, call: Call) -> Outcome | None:
    """None if she did not touch. A touch that cannot be measured is still reported, with no figures."""
    try:
        with np.errstate(all="ignore"):  # a trial step may overflow, and is then refused
            if outcome := scene and _measured(scene, call):
                return outcome
    except np.linalg.LinAlgError:
        pass
    else:
        if not (arrival.seen and arrival.felt):
            return None
    unknown = Impact(time=instant(arrival.epoch_s), flags=(_UNFITTED,), doubtful=True)
    return Outcome([unknown], (), arrival.epoch_s - 60, arrival.epoch_s + min(arrival.time_s[-1], 120))


def _measured(scene: Scene, call: Call) -> Outcome | None:
    found = estimate(scene)
    if not (spells := find_spells(found)):
        return None
    fit, general = found.best, remarks(found.best, call)
    start_s, end_s = scene.epoch_s + scene.knots_s[[0, -1]]
    impacts = list(_impacts(fit, spells, call, general))
    return Outcome(impacts, tuple(caveat.flag for caveat in general), start_s, end_s)


def _impacts(fit: Fit, spells: list[Spell], call: Call, general: list[Caveat]) -> Iterator[Impact]:
    formulas = {
        name: round(each, 3) for name, each in by_formula(call, fit.scene.berth.water_depth_m).items()
    }
    for spell in spells:
        seen, first = witnesses_of(fit, spell), spell is spells[0]
        if first or seen.vouch_for(fit, spell):
            impact = measure(fit, spell, seen, call)
            impact = qualified(impact, caveats(fit, spell, seen, impact, first=first), general)
            others = {
                "added_mass_saldanha": by_the_study(fit.scene, impact, call),
                "added_mass_formulas": formulas,
            }
            yield impact.model_copy(update=others)
