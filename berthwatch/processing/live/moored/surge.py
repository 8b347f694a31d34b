"""Movement along the berth, from one range sensor that looks along it.

    surge = r − r₀

r is the median of the last three ranges (m). r₀ is the sensor's `zero_m`, or else the median range once the
ship lies moored and steady. The constants are by judgement, checked by tests/stay/test_surge.py.
"""

from collections import deque
from math import inf
from statistics import median

from berthwatch.model.live_stay import SurgeState
from berthwatch.model.site import Sensor
from berthwatch.model.stay_limits import MooringSettings
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold

JUMP_M, FASTEST_M_S = 0.5, 1.0  # a range that changes by more than these allow is not of the ship,
BELIEVED_AFTER_S = 15.0  # unless such ranges go on for this long
UNSEEN_S, UNSEEN_PERIODS = 3.0, 2.5
STEADY_S, STEADY_SHARE = 30.0, 0.5  # she is steady once she has kept within this share of the first stage
SETTLING_S = 180.0  # or else r₀ is her median position over this time
HOLD_S = 30.0  # for which a level is kept, since she surges to and fro


class SurgeWatch:
    def __init__(self, sensor: Sensor, settings: MooringSettings) -> None:
        self.sensor = sensor
        self.datum_m = sensor.zero_m
        self.state: SurgeState | None = None  # None while no ship is to stay
        self._settings = settings
        self._ranges: deque[float] = deque(maxlen=3)
        self._time_s, self._refused_s = -inf, inf
        self._farthest_m = 0.0  # during the present alert
        self._settling: deque[tuple[float, float]] = deque()
        share = settings.surge_caution_m / settings.surge_alarm_m
        self._threshold = HysteresisThreshold(share, fall_s=HOLD_S)

    def read(self, time_s: float, range_m: float) -> None:
        if time_s <= self._time_s or range_m != range_m:
            return
        reach_m = JUMP_M + FASTEST_M_S * min(time_s - self._time_s, UNSEEN_S)
        if self._ranges and abs(range_m - self._ranges[-1]) > reach_m:
            self._refused_s = min(self._refused_s, time_s)
            if time_s - self._refused_s < BELIEVED_AFTER_S:
                return
            self._ranges.clear()
        self._time_s, self._refused_s = time_s, inf
        self._ranges.append(range_m)

    def forget_datum(self) -> None:
        self.datum_m = self.sensor.zero_m
        self._farthest_m = 0.0
        self._settling.clear()
        self._threshold.reset()

    def judge(self, now_s: float, period_s: float, *, working: bool) -> Finding | None:
        """Set `state`, for a ship that is moored and is to stay."""
        caution_m, alarm_m = self._settings.surge_caution_m, self._settings.surge_alarm_m
        self.state = SurgeState("unknown", None, caution_m, alarm_m)
        fresh = now_s - self._time_s <= max(UNSEEN_S, UNSEEN_PERIODS * period_s)
        if not (working and fresh and len(self._ranges) == self._ranges.maxlen):
            return None
        range_m = median(self._ranges)
        if self.datum_m is None:
            self._settle(now_s, range_m)
            return None
        surge_m = round(range_m - self.datum_m, 2)
        level = self._threshold.judge(now_s, abs(surge_m) / alarm_m)
        self.state = SurgeState(level, surge_m, caution_m, alarm_m)
        if level not in ("caution", "alarm"):
            self._farthest_m = 0.0
            return None
        surge_m = self._farthest_m = max(surge_m, self._farthest_m, key=abs)
        way = "away from" if surge_m > 0 else "towards"
        text = f"The ship has moved {abs(surge_m):.1f} m along the berth, {way} sensor {self.sensor.id}"
        allowed_m = alarm_m if level == "alarm" else caution_m
        return Finding("surge", self.sensor.id, level, text, abs(surge_m), allowed_m)

    def _settle(self, now_s: float, range_m: float) -> None:
        self._settling.append((now_s, range_m))
        waited_s = now_s - self._settling[0][0]
        latest = [each for time_s, each in self._settling if now_s - time_s <= STEADY_S]
        if waited_s >= STEADY_S and max(latest) - min(latest) < STEADY_SHARE * self._settings.surge_caution_m:
            self.datum_m = median(latest)
        elif waited_s >= SETTLING_S:
            self.datum_m = median(each for _, each in self._settling)
