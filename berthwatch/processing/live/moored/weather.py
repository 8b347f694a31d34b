"""The weather against the berth's ladder of limits.

A limit is in force from when one of its criteria is passed, until all of them have been known to be below
`clear_share` of their limits for `clear_after_s`. With several sensors of a kind, the highest counts.
"""

from collections import deque
from collections.abc import Collection, Iterator
from math import atan2, cos, degrees, hypot, inf, nan, radians, sin, sqrt

from berthwatch.model.live import worst
from berthwatch.model.live_stay import ActionState, Level, WeatherState
from berthwatch.model.site import Berth, Sensor
from berthwatch.model.stay_limits import (
    CRITERIA,
    GUST_S,
    HEIGHT_OVER_SD,
    SEA_MEAN_S,
    SURFACE_S,
    TROUGH_M,
    Criterion,
    WeatherLimit,
)
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.moored.frozen import RepeatCounter

# By judgement.
LEAST_COVER_S = 15.0  # of readings, before a mean is given
CALM_M_S = 2.0  # below this, the cups of a working anemometer may stand still
LEAST_STEADINESS = 0.5  # the length of the mean unit vector, below which the wind has no one direction


class RecentReadings:
    """One sensor's readings over the longest time that any figure needs."""

    def __init__(self, sensor: Sensor, wind_mean_s: float) -> None:
        self.sensor, self.repeats = sensor, RepeatCounter()
        self._span_s = {"swell": SURFACE_S, "current_speed": SEA_MEAN_S}.get(sensor.measures, wind_mean_s)
        self._readings: deque[tuple[float, float]] = deque()
        self._first_s = inf
        self._gusts: deque[tuple[float, float]] = deque()  # over the time of the mean

    def read(self, time_s: float, value: float) -> None:
        readings = self._readings
        if value != value or (readings and time_s <= readings[-1][0]):
            return
        self._first_s = min(self._first_s, time_s)
        self.repeats.read(time_s, value)
        readings.append((time_s, value))
        while time_s - readings[0][0] >= self._span_s:
            readings.popleft()

    def last(self, span_s: float = inf) -> list[float]:
        """The values within this time of the latest."""
        values = []
        for time_s, value in reversed(self._readings):
            if self._readings[-1][0] - time_s >= span_s:
                break
            values.append(value)
        return values

    def figures(self, now_s: float) -> Iterator[tuple[Criterion, float]]:
        if not self._readings or now_s - self._first_s < min(LEAST_COVER_S, self._span_s):
            return
        values = self.last()
        match self.sensor.measures:
            case "wind_speed":
                yield "wind_m_s", _mean(values)
                yield "gust_m_s", self._highest_gust_m_s(now_s)
            case "current_speed":
                yield "current_m_s", _mean([abs(value) for value in values])
            case "swell" if min(values) < TROUGH_M:
                mean_m = _mean(values)
                yield "swell_m", HEIGHT_OVER_SD * sqrt(_mean([(value - mean_m) ** 2 for value in values]))
            case "swell":
                yield "swell_m", _mean(self.last(SEA_MEAN_S))

    def _highest_gust_m_s(self, now_s: float) -> float:
        self._gusts.append((now_s, _mean(self.last(GUST_S))))
        while now_s - self._gusts[0][0] >= self._span_s:
            self._gusts.popleft()
        return max(gust for _, gust in self._gusts)

    def bearing_deg(self) -> float:
        """The circular mean, or NaN."""
        angles = [radians(value) for value in self.last()]
        if not angles:
            return nan
        east, north = _mean([sin(each) for each in angles]), _mean([cos(each) for each in angles])
        return degrees(atan2(east, north)) % 360 if hypot(east, north) >= LEAST_STEADINESS else nan


class WeatherWatch:
    def __init__(self, berth: Berth) -> None:
        self._limits = berth.weather_limits
        used = {"wind_direction", *(each.measure for each in CRITERIA.values())} if self._limits else set()
        self.sensors = {
            sensor.id: RecentReadings(sensor, berth.mooring.wind_mean_s)
            for sensor in berth.sensors
            if sensor.measures in used
        }
        self.state: WeatherState | None = None
        self.unknown: list[str] = []  # the labels of the criteria that cannot be judged
        self._in_force: dict[
            int, tuple[float, Finding]
        ] = {}  # by place in the ladder, with when it last held

    def judge(self, now_s: float, working: Collection[str], *, ship_here: bool) -> list[Finding]:
        if not self._limits:
            return []
        figures, trusted = self._figures(now_s, working)
        vanes = [
            each for name, each in self.sensors.items() if name in working and each.sensor.quantity.is_bearing
        ]
        from_deg = next((each.bearing_deg() for each in vanes if not each.repeats.frozen(-inf)), nan)
        needed = dict.fromkeys(key for limit in self._limits for key in limit.allowed)
        self.unknown = [CRITERIA[key].label for key in needed if key not in trusted]
        actions: dict[str, ActionState] = {}
        for place, limit in enumerate(self._limits):
            known = trusted >= limit.allowed.keys()
            shares = {
                key: figures[key] / allowed
                for key, allowed in limit.allowed.items()
                if key in figures and limit.applies(key, from_deg)
            }
            self._follow(now_s, place, shares, figures, from_deg, known=known)
            level: Level = limit.level if place in self._in_force else "normal" if known else "unknown"
            share = round(max(shares.values(), default=0.0), 3) if known else None
            actions[limit.action] = _joined(
                ActionState(limit.action, level, share), actions.get(limit.action)
            )
        shown = {key: round(figures[key], 2) if key in trusted else None for key in CRITERIA}
        bearing_deg = round(from_deg) % 360 if from_deg == from_deg else None
        self.state = WeatherState(**shown, wind_from_deg=bearing_deg, actions=tuple(actions.values()))
        return [finding for _, finding in self._in_force.values()] if ship_here else []

    def checkpoint(self) -> tuple[Finding, ...]:
        return tuple(finding for _, finding in self._in_force.values())

    def restore(self, findings: Collection[Finding], now_s: float) -> None:
        """The limits are known by their action and level, since the site file may have changed."""
        given = {(finding.subject, finding.level): finding for finding in findings}
        for place, limit in enumerate(self._limits):
            if finding := given.get((limit.action, limit.level)):
                self._in_force[place] = now_s, finding

    def _figures(
        self, now_s: float, working: Collection[str]
    ) -> tuple[dict[Criterion, float], set[Criterion]]:
        """A frozen sensor still shows an excess, but cannot show that there is none."""
        figures: dict[Criterion, float] = {}
        trusted = set()
        for name, recent in self.sensors.items():
            for key, value in recent.figures(now_s) if name in working else ():
                figures[key] = max(value, figures.get(key, 0.0))
                if not (recent.sensor.measures == "wind_speed" and recent.repeats.frozen(CALM_M_S)):
                    trusted.add(key)
        return figures, trusted

    def _follow(
        self,
        now_s: float,
        place: int,
        shares: dict[Criterion, float],
        figures: dict[Criterion, float],
        from_deg: float,
        *,
        known: bool,
    ) -> None:
        limit, held = self._limits[place], self._in_force.get(place)
        key = max(shares, key=shares.__getitem__, default=None)
        if key and shares[key] > 1:
            self._in_force[place] = now_s, _finding(limit, key, figures[key], from_deg)
        elif held and (not known or (key and shares[key] > limit.clear_share)):
            self._in_force[place] = now_s, held[1]
        elif held and now_s - held[0] >= limit.clear_after_s:
            del self._in_force[place]


def _finding(limit: WeatherLimit, key: Criterion, value: float, from_deg: float) -> Finding:
    label, unit, measure = CRITERIA[key]
    allowed, source = limit.allowed[key], ""
    if measure == "wind_speed" and from_deg == from_deg:
        source = f" from {round(from_deg) % 360:03}°"
    elif measure == "wind_speed" and limit.sector_deg:
        source = " from an unknown direction"
    action = limit.action[0].upper() + limit.action[1:]
    text = f"{action}: the {label} reached {value:.1f} {unit}{source}, and the limit is {allowed:g} {unit}"
    # An alert's figures are in the one unit of its kind.
    figures = (round(value, 2), allowed) if unit == "m/s" else (None, None)
    return Finding("weather", limit.action, limit.level, text, *figures)


def _joined(one: ActionState, other: ActionState | None) -> ActionState:
    """Of two limits with the same action, such as for two sectors."""
    if other is None:
        return one
    share = None if one.share is None or other.share is None else max(one.share, other.share)
    return ActionState(one.action, worst(one.level, other.level), share)


def _mean(values: list[float]) -> float:
    return sum(values) / len(values)
