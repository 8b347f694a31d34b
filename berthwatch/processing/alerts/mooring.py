"""While she is moored: drifting off the fenders, and leaning on them."""

from collections.abc import Iterator

from berthwatch.model.site import Berth
from berthwatch.processing.alerts.book import Finding, Key
from berthwatch.processing.alerts.grade import Grade
from berthwatch.processing.tracking.tracker import Tracker

DRIFT_ALARM = 2.0  # times the drift that earns a caution
DRIFT_S = 5.0
GALE_M_S = 15.0  # in such a wind, a ship that leaves her fenders has likelier broken away
EASED = 0.85  # of the compression that raised an alert
HEAVY_SHARE = 0.9  # of rated deflection


class MooringRules:
    def __init__(self, berth: Berth) -> None:
        self.lay_m: tuple[float, float] | None = None  # the nearest that each end has lain since she moored
        self._watch = berth.watch
        self._drift = Grade(1 / DRIFT_ALARM, rise_s=DRIFT_S)
        self._leaning_s: dict[str, float] = {}

    def judge(
        self, now_s: float, tracker: Tracker, wind_m_s: float | None, unjudged: set[Key]
    ) -> list[Finding]:
        if tracker.phase not in ("moored", "departing"):
            self.lay_m = None
            self._drift.rest()
        drift = self._judge_drift(now_s, tracker, wind_m_s, unjudged)
        return [*drift, *self._judge_leaning(now_s, tracker, unjudged)]

    def _judge_drift(
        self, now_s: float, tracker: Tracker, wind_m_s: float | None, unjudged: set[Key]
    ) -> Iterator[Finding]:
        if tracker.hull is None or tracker.ends is None or not tracker.hull.settled:
            if self.lay_m:
                unjudged.add(("drift_off", None))
            return
        gaps_m = [max(end.distance_m, 0.0) for end in tracker.ends]
        if tracker.phase == "moored" and (tracker.hull.whole or self.lay_m is None):
            lay_m = self.lay_m or gaps_m
            self.lay_m = min(lay_m[0], gaps_m[0]), min(lay_m[1], gaps_m[1])
        if self.lay_m is None:
            return
        allowed_m = self._watch.drift_off_m
        drift_m = max(gap_m - lay_m for gap_m, lay_m in zip(gaps_m, self.lay_m, strict=True))
        level = self._drift.judge(now_s, drift_m / (DRIFT_ALARM * allowed_m))
        figures = round(drift_m, 2), allowed_m, "m"
        if tracker.phase == "moored":
            if level in ("caution", "alarm"):
                text = f"She has drifted {drift_m:.1f} m off the fenders"
                yield Finding("drift_off", None, level, text, *figures)
        elif min(gaps_m) > tracker.terms.final_zone_m(None):
            self.lay_m = None
        elif level != "normal":  # the beams cannot tell a departure from a breakaway
            gale = (wind_m_s or 0.0) >= GALE_M_S
            text = "She is leaving the fenders. If she is not departing, she has broken away"
            yield Finding("drift_off", None, "alarm" if gale else "caution", text, *figures)

    def _judge_leaning(self, now_s: float, tracker: Tracker, unjudged: set[Key]) -> Iterator[Finding]:
        for each in tracker.fenders:
            name, rated_m = each.fender.id, each.type.rated_deflection_m
            if each.strain is None:
                unjudged.add(("compression", name))
                continue
            share = each.strain.load.deflection_m / rated_m
            if share <= self._watch.compression_share * (EASED if name in self._leaning_s else 1.0):
                self._leaning_s.pop(name, None)
                continue
            lasted_s = now_s - self._leaning_s.setdefault(name, now_s)
            if lasted_s < self._watch.compression_s:
                unjudged.add(("compression", name))  # an alert taken over from another tracker stands
                continue
            heavy = share >= HEAVY_SHARE and each.strain.sure
            text = f"She has leant on {name} for {lasted_s:.0f} s, now to {share:.0%} of its rated deflection"
            figures = round(share * rated_m, 3), round(self._watch.compression_share * rated_m, 3), "m"
            yield Finding("compression", name, "alarm" if heavy else "caution", text, *figures)
