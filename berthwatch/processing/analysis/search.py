"""Finding arrivals in a long run of readings, in time proportional to its length."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.processing.analysis.echoes import each_second, hull_track
from berthwatch.processing.analysis.hull import least_setback_m
from berthwatch.processing.analysis.runs import Flags, lasting, running, running_mean, spans
from berthwatch.processing.analysis.ship import Ship
from berthwatch.processing.fenders import FenderCurve

QUIET_S = 900  # contact this soon after another belongs to the same stay
FOLLOW_S = 720  # how long her impacts are followed
NEAR_M = 0.5  # a hull this near a fender may be touching it, for all that a survey can tell
_CLEAR_M = 2.0
_AWAY_M = 12.0  # farther than a ship rebounds or ranges on her lines, so her next touch is another berthing
_GONE_M = 30.0
_VACANT_S = 30
_LOCKED_S = 120
_SILENT_S = 60
_LONGEST_PULSE_S = 120
_PULSE = {"pressure": 0.15, "deflection": 0.03}  # of rated deflection: the least that stands out
_STEEPEST_SLOPE = 0.3


@dataclass(frozen=True)
class Timeline:
    """What the sensors show at each second."""

    time_s: Floats
    distance_m: dict[str, Floats]  # of the hull in each beam
    clearance_m: Floats  # from the nearest fender; NaN where no beam sees a hull
    too_short: Flags  # what one beam sees, the others look past
    pulse: Flags  # some fender is being struck
    parted: Flags  # the berth is vacant or unwatched, so whatever comes next may be another ship
    away: Flags
    contact: Flags


@dataclass(frozen=True)
class Arrival:
    """A ship coming near enough to touch: seconds `start` to `end` of the timeline, from `near` on."""

    timeline: Timeline
    start: int
    near: int
    end: int
    seen: bool  # by a beam, rather than felt by a fender alone

    @property
    def epoch_s(self) -> float:
        return float(self.timeline.time_s[self.near])

    @property
    def seconds(self) -> slice:
        return slice(self.start, self.end)

    @property
    def time_s(self) -> Floats:
        """Counted from the epoch."""
        return self.timeline.time_s[self.seconds] - self.epoch_s

    @property
    def felt(self) -> bool:
        """By a fender, as she came near."""
        return bool(self.timeline.pulse[self.near : min(self.near + 60, self.end)].any())

    def dismiss(self) -> None:
        """She did not touch after all, so her next approach may yet be a berthing."""
        contact = self.timeline.contact[self.near :]
        contact[: np.argmin(contact) or len(contact)] = False


def find_arrivals(site: Site, berth: Berth, readings: Readings, ship: Ship) -> Iterator[Arrival]:
    seconds = {
        sensor: each_second(readings[sensor.id])
        for sensor in berth.sensors
        if sensor.measures in ("range", *_PULSE) and sensor.id in readings and len(readings[sensor.id].time_s)
    }
    if not seconds:
        return
    heard_s = np.unique(np.concatenate([np.floor(series.time_s) for series in seconds.values()]))
    for stretch_s in np.split(heard_s, np.flatnonzero(np.diff(heard_s) > QUIET_S) + 1):
        within = {sensor: each.between(stretch_s[0], stretch_s[-1] + 1) for sensor, each in seconds.items()}
        timeline = _timeline(site, berth, within, stretch_s, ship)
        for near, _ in spans(timeline.contact):
            if arrival := _arrival(timeline, near):
                yield arrival


def _timeline(
    site: Site, berth: Berth, seconds: dict[Sensor, Series], heard_s: Floats, ship: Ship
) -> Timeline:
    time_s = np.arange(heard_s[0], heard_s[-1] + 1)
    beams = {
        sensor: each for sensor, each in seconds.items() if sensor.measures == "range" and len(each.value)
    }
    distance_m = {sensor: hull_track(each, time_s) - (sensor.zero_m or 0) for sensor, each in beams.items()}
    pulse = np.zeros(len(time_s), np.bool_)
    for sensor, series in seconds.items():
        if sensor.fender and sensor.measures in _PULSE:
            pulse |= _pulses(sensor, FenderCurve(site.type_of(berth.fender(sensor.fender))), series, time_s)
    empty = np.zeros((len(beams), len(time_s)), np.bool_)
    for row, (sensor, series) in enumerate(beams.items()):
        latest = np.maximum(np.searchsorted(series.time_s, time_s + 1) - 1, 0)
        unanswered = np.isnan(series.value[latest]) & (np.abs(time_s - series.time_s[latest]) < 10)
        empty[row] = (distance_m[sensor] > _GONE_M) | (np.isnan(distance_m[sensor]) & unanswered)
    seeing = sum((each <= _GONE_M for each in distance_m.values()), np.zeros(len(time_s), np.int8))
    clearance_m = _clearance_m(berth, distance_m, ship, len(time_s))
    # Sounders that never lock must not make the berth vacant between one bounce and the next.
    locked = running(np.maximum, np.pad(np.isfinite(clearance_m) * 1.0, (_LOCKED_S - 1, 0)), _LOCKED_S) > 0
    vacant = lasting((seeing == 0) & empty.any(axis=0) & locked & ~pulse, _VACANT_S)
    silent = lasting(~np.isin(time_s, heard_s), _SILENT_S)
    return Timeline(
        time_s=time_s,
        distance_m={sensor.id: each for sensor, each in distance_m.items()},
        clearance_m=clearance_m,
        too_short=(seeing == 1) & empty.any(axis=0),
        pulse=pulse & ~silent,
        parted=silent | vacant,
        away=lasting(clearance_m > _AWAY_M, 5) & ~pulse,
        contact=(pulse | (clearance_m < NEAR_M)) & ~silent,
    )


def _pulses(sensor: Sensor, curve: FenderCurve, series: Series, time_s: Floats) -> Flags:
    """A blow rises and falls again. The sun, a leak and the air line only move the level."""
    valid = np.isfinite(series.value)
    if valid.sum() < 2:
        return np.zeros(len(time_s), np.bool_)
    least = _PULSE[sensor.measures] * curve.type.rated_deflection_m
    if sensor.measures == "pressure":
        least = curve.pressure_kpa(least) - curve.resting_kpa
    level = np.interp(time_s + 0.5, series.time_s[valid], series.value[valid])
    lows = running(np.minimum, np.pad(running_mean(level, 5), _LONGEST_PULSE_S - 1, "edge"), _LONGEST_PULSE_S)
    floor, lowest = (running(extreme, lows, _LONGEST_PULSE_S) for extreme in (np.maximum, np.minimum))
    # A slow compressor takes minutes to overfill a fender, and letting off the excess looks like a blow.
    lowest = running(np.minimum, np.pad(lowest, (2 * _LONGEST_PULSE_S - 1, 0), "edge"), 2 * _LONGEST_PULSE_S)
    return np.asarray(level - floor > least + 2 * (floor - lowest))


def _clearance_m(berth: Berth, distance_m: dict[Sensor, Floats], ship: Ship, count: int) -> Floats:
    """From the line through the outermost beams that see her; with one alone, she is taken as parallel."""
    low_m, low_at_m, high_m, high_at_m = (np.full(count, np.nan) for _ in range(4))
    for sensor in sorted(distance_m, key=lambda sensor: sensor.chainage_m or 0):
        sees = np.isfinite(distance_m[sensor])
        first = sees & np.isnan(low_m)
        low_m[first], low_at_m[first] = distance_m[sensor][first], sensor.chainage_m
        high_m[sees], high_at_m[sees] = distance_m[sensor][sees], sensor.chainage_m
    slope = np.divide(high_m - low_m, high_at_m - low_at_m, out=np.zeros(count), where=high_at_m > low_at_m)
    slope[np.abs(slope) > _STEEPEST_SLOPE] = np.nan  # two different things
    chainage_m = np.array([fender.chainage_m for fender in berth.fenders])
    setback_m = least_setback_m(ship, chainage_m)
    clearance_m = np.full(count, np.inf)
    # A call that puts her beside no fender at all is wrong, and must not hide her.
    for at_m, back_m in zip(chainage_m, setback_m - setback_m.min(), strict=True):
        clearance_m = np.minimum(clearance_m, low_m + slope * (at_m - low_at_m) + back_m)
    return np.asarray(np.minimum(clearance_m, np.maximum(low_m, high_m)))


def _arrival(line: Timeline, near: int) -> Arrival | None:
    """Contact begins a berthing if she came from clear water, and had not just been alongside."""
    since = max(near - QUIET_S, 0)
    partings = since + np.flatnonzero(line.parted[since:near])
    start = int(partings[-1]) + 1 if len(partings) else since
    if len(contacts := np.flatnonzero(line.contact[start:near])):
        start += int(contacts[-1]) + 1
        if not line.away[start:near].any():
            return None
    if line.contact[since:near].any():
        since = start
    followed = slice(near, near + FOLLOW_S)
    end = near + int(np.argmax(np.append(line.parted[followed] | line.away[followed], True)))
    felt = bool(line.pulse[near:end].any())
    seen = bool(np.isfinite(line.clearance_m[max(near - 60, 0) : near + 10]).sum() >= 5)
    if not seen:
        return Arrival(line, start, near, end, seen) if felt and near >= 10 else None
    approach_m = line.clearance_m[since:near]
    # A recording may begin with her already close.
    came_from_m = _CLEAR_M if near > 120 else 1.5 * NEAR_M
    closed_in = ((approach_m > NEAR_M) & (approach_m < _GONE_M)).any() or len(partings) > 0
    boat = line.too_short[max(near - 20, 0) : near + 20].mean() > 0.8 and not felt
    if boat or not (closed_in and (approach_m > came_from_m).any()):
        return None
    return Arrival(line, start, near, end, seen)
