"""While the ship is moored: drifting off the fenders, breaking away, and leaning on them."""

from collections.abc import Iterator

from berthwatch.model.site import Berth
from berthwatch.processing.live.alerts.manager import Finding, Key
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.processing.live.tracking.phases import CLOSE_M
from berthwatch.processing.live.tracking.tracker import Tracker

DRIFT_ALARM = 2.0  # times the drift that causes a caution
BREAKAWAY = 3.0  # with all of the ship so many times that drift off, it has left however slowly
DRIFT_S = 5.0
GALE_M_S = 15.0  # in such a wind, a ship that leaves its fenders has likelier broken away
CLEAR_SHARE = 0.85  # of the compression that raised an alert
HEAVY_SHARE = 0.9  # of rated deflection


class MooringRules:
    def __init__(self, berth: Berth) -> None:
        self._settings = berth.watch
        self._drift = HysteresisThreshold(1 / DRIFT_ALARM, rise_s=DRIFT_S)
        self._leaning_s: dict[str, float] = {}

    def judge(
        self, now_s: float, tracker: Tracker, wind_m_s: float | None, broken_away: bool, unjudged: set[Key]
    ) -> list[Finding]:
        """`broken_away` says that an alert of that kind stands."""
        drift = self._judge_drift(now_s, tracker, wind_m_s, broken_away, unjudged)
        return [*drift, *self._judge_leaning(now_s, tracker, unjudged)]

    def _judge_drift(
        self, now_s: float, tracker: Tracker, wind_m_s: float | None, broken_away: bool, unjudged: set[Key]
    ) -> Iterator[Finding]:
        stay, allowed_m = tracker.stay, self._settings.drift_off_m
        if not stay.alongside or stay.may_leave(now_s):
            self._drift.reset()
            return
        if (drift := stay.drift) is None:
            unjudged.update({("drift_off", None), ("breakaway", None)})
            return
        figures = round(drift.most_m, 2), allowed_m
        if stay.moored:
            level = self._drift.judge(now_s, drift.most_m / (DRIFT_ALARM * allowed_m))
            leaving = level == "alarm" and tracker.phase == "departing"
            gone = leaving or (level == "alarm" and drift.least_m > BREAKAWAY * allowed_m)
        else:  # the ship has touched, and may only be rebounding
            level, gone = "normal", drift.least_m > CLOSE_M
        if gone or (broken_away and drift.most_m > allowed_m):
            gale = (wind_m_s or 0.0) >= GALE_M_S
            text = f"The ship is {drift.most_m:.1f} m off the berth, and no departure has been declared"
            yield Finding(
                "breakaway", None, "alarm" if gale else self._settings.undeclared_departure, text, *figures
            )
        elif level in ("caution", "alarm"):
            text = f"The ship has drifted {drift.most_m:.1f} m off the fenders"
            yield Finding("drift_off", None, level, text, *figures)

    def _judge_leaning(self, now_s: float, tracker: Tracker, unjudged: set[Key]) -> Iterator[Finding]:
        for each in tracker.fenders:
            name, rated_m = each.fender.id, each.type.rated_deflection_m
            if each.estimate is None:
                unjudged.add(("compression", name))
                continue
            share = each.estimate.load.deflection_m / rated_m
            if share <= self._settings.compression_share * (CLEAR_SHARE if name in self._leaning_s else 1.0):
                self._leaning_s.pop(name, None)
                continue
            lasted_s = now_s - self._leaning_s.setdefault(name, now_s)
            if lasted_s < self._settings.compression_s:
                unjudged.add(("compression", name))  # an alert taken over from another tracker stands
                continue
            heavy = share >= HEAVY_SHARE and each.estimate.sure
            text = f"{name} has been loaded for {lasted_s:.0f} s, now at {share:.0%} of its rated deflection"
            figures = round(share * rated_m, 3), round(self._settings.compression_share * rated_m, 3)
            yield Finding("compression", name, "alarm" if heavy else "caution", text, *figures)
