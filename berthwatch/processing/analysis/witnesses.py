"""Which sensors bore witness to a spell of contact."""

from dataclasses import dataclass

import numpy as np

from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.spells import LEAST_SHARE, Spell

_MOST_BLIND_S = 50.0  # for a ship of 300 m; a smaller one changes course sooner


@dataclass(frozen=True)
class Witnesses:
    blind_s: dict[str, float]  # for each beam, how long it had no echo from her around the touch
    beams: int  # how many followed her through the touch
    felt: frozenset[int]  # the fenders whose gauges plainly showed a load

    @property
    def fix_her_line(self) -> bool:
        """Two beams give her distance and angle. With fewer, one of them rests on her momentum alone."""
        return self.beams >= 2

    def vouch_for(self, fit: Fit, spell: Spell) -> bool:
        """Whether the spell was observed, or only inferred from where she was heading."""
        least_share = np.quantile((spell.deflection_m / fit.scene.rated_m).max(axis=1), 0.025)
        return bool(self.felt) or (self.fix_her_line and least_share > LEAST_SHARE)


def witnesses_of(fit: Fit, spell: Spell) -> Witnesses:
    scene, touch_s, end_s = fit.scene, np.median(spell.touch_s), np.median(spell.end_s)
    blind_s = {}
    for beam, rows in zip(scene.beams, fit.observations.rows, strict=False):
        echoes_s = np.concatenate([[-np.inf], beam.time_s[fit.observations.readings[rows, 2] > 0], [np.inf]])
        after = np.searchsorted(echoes_s, touch_s)
        blind_s[beam.sensor.id] = float(echoes_s[after] - echoes_s[after - 1])
    most_s = _MOST_BLIND_S * scene.ship.length_m / 300
    felt = (
        gauge.fender
        for gauge in scene.gauges
        if gauge.deflection_m[(gauge.time_s >= touch_s) & (gauge.time_s <= end_s)].any()
    )
    return Witnesses(blind_s, sum(each < most_s for each in blind_s.values()), frozenset(felt))
