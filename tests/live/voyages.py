"""Vessels that move as a script says, seen by the Saldanha berth through lasers that may fail.

Nothing here comes from the simulator's physics, so a ship can do what no pilot would.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf, radians, tan

import numpy as np

from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.live.monitor import BerthMonitor, Checkpoint
from tests.live.scenes import START_S

STEP_S = 0.5
LOW, HIGH = BEAMS = "range-C8", "range-C11"
WHOLE, ONLY_LOW, ONLY_HIGH = (230, 480), (270, 360), (390, 480)


@dataclass
class Vessel:
    """`speeds` are (time, closing speed) of her end at lower chainage, joined by straight lines."""

    gap_m: float
    speeds: list
    span_m: tuple = WHOLE
    far_gap_m: float | None = None  # of her other end, if she is not parallel
    far_speeds: list | None = None
    present_s: tuple = (0, inf)

    def gaps_m(self, time_s, chainage_m):
        """The fenders stop each end 0.6 m in."""
        far_gap_m = self.gap_m if self.far_gap_m is None else self.far_gap_m
        low, high = (
            _run(time_s, self.gap_m, self.speeds),
            _run(time_s, far_gap_m, self.far_speeds or self.speeds),
        )
        share = (chainage_m - self.span_m[0]) / (self.span_m[1] - self.span_m[0])
        there = (0 <= share <= 1) & (time_s >= self.present_s[0]) & (time_s < self.present_s[1])
        return np.where(there, low + share * (high - low), inf)


def _run(time_s, gap_m, speeds):
    gaps_m = gap_m - np.cumsum(np.interp(time_s, *zip(*speeds, strict=True))) * STEP_S
    return gaps_m + np.maximum.accumulate(np.maximum(-0.6 - gaps_m, 0))


def steady(gap_m, speed_m_s, span_m=WHOLE, angle_deg=0.0, **more):
    far_gap_m = gap_m + tan(radians(angle_deg)) * (span_m[1] - span_m[0])
    return Vessel(gap_m, [(0, speed_m_s)], span_m, far_gap_m, **more)


def leaving(speed_m_s, at_s=60, **more):
    return Vessel(0, [(at_s, 0), (at_s + 40, -speed_m_s)], **more)


def spoil(how, ranges_m, rng):
    """What a laser with this fault gives in place of these ranges. Infinity stands for no reading."""
    count = len(ranges_m)
    return {
        "no echo": np.full(count, np.nan),
        "silent": np.full(count, inf),
        "stuck": np.full(count, ranges_m[0]),
        "blocked": rng.normal(0.3, 0.01, count).round(3),
        "rain": rng.uniform(1, 60, count).round(3),
        "faint": np.where(rng.random(count) < 0.25, ranges_m, np.nan),
        "far shore": rng.normal(170, 0.01, count).round(3),
    }[how]


FAULTS = ("no echo", "silent", "stuck", "blocked", "rain", "faint", "far shore")


@dataclass
class Voyage:
    """Times are seconds from the start. A fault is (sensor, how, from) or (sensor, how, from, until)."""

    site: object
    vessels: list
    duration_s: float
    faults: list = field(default_factory=list)
    call: object = None
    actions: dict = field(default_factory=dict)  # by time, what a person does to the watch
    takeover_s: float | None = None  # another monitor continues from the checkpoint, with no readings
    settings: dict = field(default_factory=dict)
    seed: int = 1
    decimals: int = 3

    def __post_init__(self):
        berth = self.site.berths[0]
        self.berth = berth.model_copy(update={"watch": berth.watch.model_copy(update=self.settings)})
        self.time_s = np.arange(0, self.duration_s, STEP_S)
        self.told, self.states = [], []
        self._play(self._readings(np.random.default_rng(self.seed)))

    def gaps_m(self, chainage_m):
        return np.min(
            [np.full_like(self.time_s, inf), *(v.gaps_m(self.time_s, chainage_m) for v in self.vessels)], 0
        )

    def at(self, time_s):
        return self.states[int(time_s / STEP_S)]

    def between(self, start_s, end_s=None):
        states = self.states[int(start_s / STEP_S) : end_s and int(end_s / STEP_S)]
        assert states
        return states

    def levels(self, start_s, end_s=None):
        return {state.level for state in self.between(start_s, end_s)}

    def _readings(self, rng):
        readings = {}
        for sensor in self.berth.sensors:
            if sensor.measures == "range":
                value = sensor.zero_m + self.gaps_m(sensor.chainage_m) + rng.normal(0, 0.01, len(self.time_s))
                readings[sensor.id] = np.where(np.isfinite(value), value.round(self.decimals), np.nan)
            else:
                fender = self.berth.fender(sensor.fender)
                deflection_m = np.maximum(-self.gaps_m(fender.chainage_m), 0)
                value = FenderCurve(self.site.type_of(fender)).pressure_kpa(deflection_m)
                readings[sensor.id] = (value + rng.normal(0, 0.1, len(value))).round(2)
        for sensor, how, start_s, *end_s in self.faults:
            during = (self.time_s >= start_s) & (self.time_s < min(end_s, default=inf))
            readings[sensor][during] = spoil(how, readings[sensor][during], rng)
        return {name: values.tolist() for name, values in readings.items()}

    def _play(self, readings):
        self.monitor = BerthMonitor(self.site, self.berth, START_S)
        self.monitor.expect(self.call)
        for step, time_s in enumerate(self.time_s.tolist()):
            now_s = START_S + time_s
            if time_s == self.takeover_s:
                checkpoint = Checkpoint.model_validate_json(self.monitor.checkpoint().model_dump_json())
                self.monitor = BerthMonitor(self.site, self.berth, now_s)
                self.monitor.restore(checkpoint, now_s)
            if time_s in self.actions:
                self.actions[time_s](self.monitor, when(time_s))
            for name, values in readings.items():
                if values[step] != inf:
                    self.monitor.tracker.read(name, now_s, values[step])
            self.monitor.advance(now_s)
            self.told += [alert for alert, news in self.monitor.alert_manager.take_changes() if news]
            self.states.append(self.monitor.state())


def when(time_s):
    return datetime.fromtimestamp(START_S + time_s, UTC)


def declare(monitor, now):
    monitor.declare_departure(now, "port control")


def acknowledge_all(monitor, now):
    for alert in monitor.alert_manager.recent:
        monitor.alert_manager.acknowledge(alert.id, "port control", now)


def notes(state):
    return {note.code for note in state.notes}
