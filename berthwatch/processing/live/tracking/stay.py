"""A ship's stay alongside: where it has lain, how far it is from there, and whether it may leave."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from math import inf, nan
from typing import NamedTuple

from pydantic import ConfigDict, Field

from berthwatch.model.live import Departure, Phase
from berthwatch.model.record import Record

DECLARED_FOR = timedelta(hours=2)  # a declaration that the ship has not used by then lapses
AWAY_M, ARRIVED_M = 5.0, 3.0  # the ship arrives by coming from beyond the one to within the other
LYING_M = 10.0  # a part of the ship's that is farther off is not lying at the berth
RANGING_AGAIN_S = 90.0  # after the ship has drifted, until its motion counts as ranging on its lines again


class Drift(NamedTuple):
    """How much farther off the ship is than it has lain; or than the fenders, until it has moored."""

    most_m: float  # at any end or beam
    least_m: float


class StayCheckpoint(Record):
    model_config = ConfigDict(extra="ignore")

    alongside: bool = False
    away: bool = False
    arrived_s: float | None = None
    lay_m: dict[str, float] = Field(default_factory=dict)
    declared: Departure | None = None
    withdrawn: datetime | None = None


class Stay:
    def __init__(self, ranging_m: float) -> None:
        self.planned: datetime | None = None  # the departure in the ship's call
        self.alongside = False  # the ship has touched or moored, and has not left by a declared departure
        self.drift: Drift | None = None  # None while it is not measured
        self._ranging_m = ranging_m
        self._away = False  # the berth has been empty, or the ship has been well off it
        self._arrived_s: float | None = None  # None if the ship was there before the monitor began
        self._lay_m: dict[str, float] = {}  # by fender or beam: the nearest that the ship has lain, moored
        self._drifted_s = -inf
        self._declared: Departure | None = None
        self._withdrawn: datetime | None = None

    @property
    def moored(self) -> bool:
        """Whether the ship has been moored during this stay."""
        return bool(self._lay_m)

    @property
    def outdated(self) -> bool:
        """Whether the departure in the ship's call is from before it arrived."""
        return self.planned is not None and self.planned.timestamp() < (self._arrived_s or -inf)

    def declare(self, time: datetime, by: str) -> None:
        self._declared = Departure(time=time, declared_by=by, lapses=time + DECLARED_FOR)

    def withdraw(self) -> None:
        self._declared, self._withdrawn = None, self.planned

    def departure(self, now_s: float) -> Departure | None:
        """One from before the ship arrived is another ship's, or has been used, and does not count."""
        if not (self._declared or self.planned):
            return None
        given = [self._declared] if self._declared else []
        if self.planned and self.planned != self._withdrawn:
            given.append(Departure(time=self.planned))
        valid = [
            each
            for each in given
            if each.time.timestamp() >= (self._arrived_s or -inf)
            and (each.lapses is None or now_s < each.lapses.timestamp())
        ]
        return min(valid, key=lambda each: each.time, default=None)

    def may_leave(self, now_s: float) -> bool:
        departure = self.departure(now_s)
        return departure is not None and departure.time.timestamp() <= now_s

    def has_lain_in(self, beam: str) -> bool:
        return beam in self._lay_m

    def ranging(self, now_s: float) -> bool:
        """Whether the ship is moored and has kept close to where it lay. It then has no room to approach."""
        return self.moored and now_s - self._drifted_s > RANGING_AGAIN_S

    def measure(self, now_s: float, gaps_m: Mapping[str, float], phase: Phase, *, loaded: bool) -> None:
        """`gaps_m` holds the ship's distance at each end and beam where it is measured now."""
        nearest_m = 0.0 if loaded else min(gaps_m.values(), default=nan)
        if phase in ("contact", "moored"):
            if self._away and nearest_m < ARRIVED_M:
                self._arrived_s, self._away = now_s, False
            self.alongside |= not self._away
        if phase == "moored" and self.alongside:
            for name, gap_m in gaps_m.items():
                if gap_m < LYING_M:
                    self._lay_m[name] = min(max(gap_m, 0.0), self._lay_m.get(name, inf))
        lay_m = self._lay_m or dict.fromkeys(gaps_m, 0.0)
        drifts_m = [gap_m - lay_m[name] for name, gap_m in gaps_m.items() if name in lay_m]
        self.drift = Drift(max(drifts_m), min(drifts_m)) if drifts_m else None
        if len(drifts_m) < len(gaps_m) or max(drifts_m, default=0.0) > self._ranging_m:
            self._drifted_s = now_s if self.moored else -inf
        if nearest_m > AWAY_M:
            self._away = True
            if self.alongside and self.may_leave(now_s):
                self._leave()

    def end(self) -> None:
        """The berth is vacant."""
        self._leave()
        self._away, self._declared = True, None

    def checkpoint(self) -> StayCheckpoint:
        return StayCheckpoint(
            alongside=self.alongside,
            away=self._away,
            arrived_s=self._arrived_s,
            lay_m=dict(self._lay_m),
            declared=self._declared,
            withdrawn=self._withdrawn,
        )

    def restore(self, checkpoint: StayCheckpoint) -> None:
        self.alongside, self._away, self._arrived_s = (
            checkpoint.alongside,
            checkpoint.away,
            checkpoint.arrived_s,
        )
        self._lay_m, self._declared, self._withdrawn = (
            dict(checkpoint.lay_m),
            checkpoint.declared,
            checkpoint.withdrawn,
        )

    def _leave(self) -> None:
        self.alongside, self._lay_m, self.drift, self._drifted_s = False, {}, None, -inf
