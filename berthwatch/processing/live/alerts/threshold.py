"""A level from a figure and its limit, with a deadband and on and off delays (ISA-18.2).

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from berthwatch.model.live import SEVERITY, Level

RISE_S, FALL_S = 1.0, 3.0
BAND = 0.04  # a level once reached is kept until the figure is this share of the limit below it
NEAR_SHARE = 0.1  # a figure within this share of the limit below a higher level is `undecided`
SAFE_SHARE = 0.8  # an alarm needs the figure's whole doubt to lie above this share of the limit


class HysteresisThreshold:
    def __init__(self, caution_share: float, rise_s: float = RISE_S, fall_s: float = FALL_S) -> None:
        self.level: Level = "normal"
        self._caution_share, self._rise_s, self._fall_s = caution_share, rise_s, fall_s
        self._other: tuple[Level, float] | None = None  # a level that is called for, and since when
        self._figures = (0.0, 0.0, 0.0)  # as last judged

    @property
    def undecided(self) -> bool:
        """Whether another level's delay is running, or the figure is little short of a higher level."""
        share, uncertainty, possible_share = self._figures
        nearly = self._due(share + NEAR_SHARE, uncertainty, possible_share + NEAR_SHARE)
        return self._other is not None or SEVERITY[nearly] > SEVERITY[self.level]

    def judge(
        self, now_s: float, share: float, uncertainty: float = 0.0, *, possible_share: float = 0.0
    ) -> Level:
        """The level. `share` and `uncertainty` are shares of the limit.

        `possible_share` can cause a caution but no alarm. While a rise from normal waits, the level is
        unknown.
        """
        self._figures = share, uncertainty, possible_share
        due = self._due(share, uncertainty, possible_share)
        if due == self.level:
            self._other = None
            return due
        kept = SEVERITY[self.level]
        rising = SEVERITY[due] > kept
        if self._other is None or (SEVERITY[self._other[0]] > kept) != rising:
            self._other = (due, now_s)
        if now_s - self._other[1] >= (self._rise_s if rising else self._fall_s):
            self.level, self._other = due, None
        return "unknown" if self.level == "normal" and self._other else self.level

    def reset(self) -> None:
        self.level, self._other, self._figures = "normal", None, (0.0, 0.0, 0.0)

    def _due(self, share: float, uncertainty: float, possible_share: float) -> Level:
        if (share > 1 and share - uncertainty > SAFE_SHARE) or (self.level == "alarm" and share > 1 - BAND):
            return "alarm"
        caution_share = self._caution_share - (0.0 if self.level == "normal" else BAND)
        return "caution" if max(share - uncertainty / 4, possible_share) > caution_share else "normal"
