"""Detecting a loss of air in pneumatic fenders.

At constant volume, absolute pressure is proportional to absolute temperature (Gay-Lussac's law). With s the
absolute resting pressure over the rated one, and u its mean over about a week, fender i has

    r_i = (s_i / u_i) / median(s_j / u_j for j ≠ i)

from which the shared weather cancels. It leaks if r < 1 − `leak_share`, or if s < (T / T₀)(1 − c), where T is
the temperature and T₀ that at filling (K). It is soft if r has fallen across an impact.

The constants are by judgement, checked by tests/live/test_alerts.py.
"""

from collections.abc import Mapping
from math import exp
from statistics import median
from typing import Literal, NamedTuple

from berthwatch.model.record import Record
from berthwatch.processing.fenders import ATMOSPHERE_KPA
from berthwatch.processing.live.tracking.fenders import FenderTracker

COLD_SHARE = 0.12  # c: as if 35 K colder than when it was filled
UNEXPLAINED_SHARE = 0.08  # the same, once a thermometer has accounted for the weather
FILLED_AT_K = 293.15
SOFT_SHARE = 0.02  # the fall in r that makes a fender soft
LEAST_SHARE = 0.01
SHORT_LOAD_S = 1800.0  # across a longer load, the weather may have changed too
RECOVER_S = 20.0  # after a load, before its resting pressure is believed
USUAL_S = 7 * 86_400.0
CLEAR_SHARE = 0.6  # a loss is over once it has shrunk to this share of what raised it


class Air(Record):
    """What is remembered of one fender. Shares are of the rated absolute pressure."""

    resting_kpa: float
    usual_share: float
    soft_from_share: float | None = None  # against its neighbours, before the impact that left it soft
    soft_from_kpa: float | None = None


class Loss(NamedTuple):
    kind: Literal["leak", "soft_fender"]
    resting_kpa: float
    expected_kpa: float


class _Rested(NamedTuple):
    time_s: float
    relative: float
    resting_kpa: float


class LeakDetector:
    def __init__(self, fenders: list[FenderTracker], leak_share: float) -> None:
        self.losses: dict[str, Loss] = {}
        self._gauges = {each.fender.id: each.air for each in fenders if each.air}
        self._rated_kpa = {
            each.fender.id: each.type.table.pressure_kpa[0] + ATMOSPHERE_KPA
            for each in fenders
            if each.type.table.pressure_kpa
        }
        self._leak_share = leak_share
        self._usual: dict[str, float] = {}
        self._rested: dict[str, _Rested] = {}  # when each was last judged
        self._soft_from: dict[str, tuple[float, float]] = {}
        self._started_s: float | None = None

    def advance(self, now_s: float, working: set[str], temperature_c: float | None) -> None:
        self._started_s = self._started_s or now_s
        shares = {  # a broken gauge reads anything
            name: max((gauge.resting_kpa + ATMOSPHERE_KPA) / self._rated_kpa[name], LEAST_SHARE)
            for name, gauge in self._gauges.items()
            if gauge.resting_kpa is not None
            and gauge.id in working
            and not gauge.rest_in_doubt
            and now_s - max(gauge.loaded_s, self._started_s) > RECOVER_S
        }
        changes = {name: share / self._usual.setdefault(name, share) for name, share in shares.items()}
        for name, share in shares.items():
            others = [change for other, change in changes.items() if other != name]
            self._judge(now_s, name, share, median(others) if others else None, temperature_c)

    def checkpoint(self) -> dict[str, Air]:
        return {
            name: Air(
                resting_kpa=resting_kpa,
                usual_share=usual,
                soft_from_share=self._soft_from.get(name, (None, None))[0],
                soft_from_kpa=self._soft_from.get(name, (None, None))[1],
            )
            for name, usual in self._usual.items()
            if (resting_kpa := self._gauges[name].resting_kpa) is not None
        }

    def restore(self, saved: Mapping[str, Air]) -> None:
        for name, air in saved.items():
            if gauge := self._gauges.get(name):
                gauge.rest_at(air.resting_kpa)
                gauge.rest_in_doubt = False
                self._usual[name] = air.usual_share
                if air.soft_from_share and air.soft_from_kpa is not None:
                    self._soft_from[name] = (air.soft_from_share, air.soft_from_kpa)

    def judged(self, name: str, now_s: float) -> bool:
        return name in self._rested and self._rested[name].time_s == now_s

    def _judge(
        self, now_s: float, name: str, share: float, common_change: float | None, temperature_c: float | None
    ) -> None:
        rated_kpa, usual = self._rated_kpa[name], self._usual[name]
        resting_kpa = share * rated_kpa - ATMOSPHERE_KPA
        relative = share / usual / (common_change or 1.0)
        before = self._note_rest(name, _Rested(now_s, relative, resting_kpa))

        hysteresis = CLEAR_SHARE if name in self.losses else 1.0
        temperature_ratio = 1.0 if temperature_c is None else (temperature_c + 273.15) / FILLED_AT_K
        floor = temperature_ratio * (
            1 - hysteresis * (COLD_SHARE if temperature_c is None else UNEXPLAINED_SHARE)
        )
        if name in self._soft_from:
            was_relative, was_kpa = self._soft_from[name]
            # At first it must itself have fallen, or else it is its neighbours that have risen.
            fell = name in self.losses or was_kpa - resting_kpa > SOFT_SHARE / 2 * rated_kpa
            if fell and relative < was_relative * (1 - hysteresis * SOFT_SHARE):
                self.losses[name] = Loss("soft_fender", resting_kpa, was_kpa)
                return
            del self._soft_from[name]
        if common_change and relative < 1 - hysteresis * self._leak_share and share < common_change:
            self.losses[name] = Loss("leak", resting_kpa, usual * common_change * rated_kpa - ATMOSPHERE_KPA)
        elif share < floor:
            self.losses[name] = Loss("leak", resting_kpa, temperature_ratio * rated_kpa - ATMOSPHERE_KPA)
        else:
            self.losses.pop(name, None)
            self._usual[name] += (share - usual) * (1 - exp(-(now_s - before.time_s) / USUAL_S))

    def _note_rest(self, name: str, rested: _Rested) -> _Rested:
        """Keep its standing from before a load, to compare with. Returns when it last rested."""
        before = self._rested.get(name, rested)
        if before.time_s <= self._gauges[name].loaded_s < before.time_s + SHORT_LOAD_S:
            self._soft_from.setdefault(name, (before.relative, before.resting_kpa))
        self._rested[name] = rested
        return before
