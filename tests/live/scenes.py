"""Two ways to put the live watch through something: a simulated ship, or a script with exact figures."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import groupby
from math import nan, radians, tan

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.watch import WatchSettings
from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.live.monitor import BerthMonitor
from berthwatch.processing.live.playback import play
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.arrivals import planned

START_S = datetime(2026, 3, 1, tzinfo=UTC).timestamp()
# At Saldanha her bow is to higher chainage, she lies along C7 to C12, and she may touch at 0.12 m/s.
CALL = Call(
    vessel="Simulated ship",
    length_m=300,
    beam_m=47,
    draught_m=11,
    displacement_t=120_000,
    deadweight_t=200_000,
    side_to="starboard",
    bow_chainage_m=525,
    simulated=True,
)


class Run:
    """A simulated recording, and the states that the tracker makes of it. Times are from its start."""

    def __init__(self, scenario, every_s=1.0):
        self.scenario, self.ship = scenario, simulate(scenario)
        self.states = list(play(scenario.site, scenario.berth, self.ship.readings, self.ship.call, every_s))

    @property
    def touch_s(self):
        return self.seconds(self.ship.impacts[0])

    @property
    def phases(self):
        return [phase for phase, _ in groupby(s.phase for s in self.states if s.phase != "unknown")]

    @property
    def alerts(self):
        """Each as it last stood."""
        return list({alert.id: alert for state in self.states for alert in state.alerts}.values())

    def levels(self, kind):
        return [alert.level for alert in self.alerts if alert.kind == kind]

    def seconds(self, event):
        return (event.time - self.scenario.start).total_seconds()

    def between(self, start_s, end_s):
        return [state for state in self.states if start_s <= self.seconds(state) <= end_s]

    def true(self, history, state):
        return np.interp(self.seconds(state), self.ship.motion.time_s, history)

    def speed_errors_m_s(self, start_s, end_s):
        """Of each beam in each state. NaN where no speed is shown."""
        truths = {
            beam.id: self.ship.motion.velocity_m_s(beam.chainage_m)
            for beam in self.scenario.berth.sensors_of("range")
        }
        shown = [
            (state.sensors[name].velocity_m_s, self.true(truth, state))
            for state in self.between(start_s, end_s)
            for name, truth in truths.items()
        ]
        return np.array([nan if speed is None else abs(speed - true) for speed, true in shown])


@cache
def run(case, seed=1, duration_s=None, **plan):
    scenario = planned(draw(case, seed), **plan) if plan else draw(case, seed)
    return Run(replace(scenario, duration_s=duration_s or scenario.duration_s))


class Quay:
    """The Saldanha berth, with a straight-sided ship that moves as she is told, read twice a second."""

    STEP_S = 0.5

    def __init__(self, site, call=CALL, limits=None, start_s=START_S, **monitor):
        berth = site.berths[0]
        settings = {"watch": WatchSettings(**monitor), "limits": berth.limits.model_copy(update=limits)}
        self.site, self.berth, self.now_s = site, berth.model_copy(update=settings), start_s
        self.monitor = BerthMonitor(site, self.berth, start_s)
        self.monitor.expect(call)
        self.gap_m, self.slope = nan, 0.0  # at C7 or C12, whichever is nearer; the slope is + with the bow in
        self.silent, self.air_kpa, self.changes = set(), {}, []
        self._curves = {fender.id: FenderCurve(site.type_of(fender)) for fender in berth.fenders}
        self._rng = np.random.default_rng(1)

    def place(self, gap_m, angle_deg=0.0):
        self.gap_m, self.slope = gap_m, tan(radians(angle_deg))
        return self

    def steps(self, seconds, speed_m_s=0.0, to_m_s=None):
        """Move her on at an even change of speed, giving each step's readings."""
        count = round(seconds / self.STEP_S)
        for speed in np.linspace(speed_m_s, speed_m_s if to_m_s is None else to_m_s, count).tolist():
            self.now_s += self.STEP_S
            self.gap_m -= speed * self.STEP_S
            yield {s.id: self._read(s) for s in self.berth.sensors if s.id not in self.silent}

    def go(self, seconds, speed_m_s=0.0, to_m_s=None):
        """The state at the end."""
        for readings in self.steps(seconds, speed_m_s, to_m_s):
            for name, value in readings.items():
                self.monitor.tracker.read(name, self.now_s, value)
            self.monitor.advance(self.now_s)
            self.changes += self.monitor.alert_manager.take_changes()
        return self.monitor.state()

    def land(self, speed_m_s, deflection_m, angle_deg=0.0):
        """Come in for 40 s, and stop this far into the fenders."""
        self.place(40 * speed_m_s, angle_deg).go(40, speed_m_s)
        self.go(2 * deflection_m / speed_m_s, speed_m_s, 0.0)
        return self.go(2)

    def told(self, kind=None):
        """What people were told of, in order."""
        news = [alert for alert, news in self.changes if news]
        return [alert.level for alert in news if alert.kind == kind] if kind else news

    def _gap_m(self, chainage_m):
        nearer = self.berth.fender("C12" if self.slope > 0 else "C7")
        return self.gap_m + self.slope * (nearer.chainage_m - chainage_m)

    def _read(self, sensor):
        if sensor.measures == "range":
            return round(sensor.zero_m + self._gap_m(sensor.chainage_m) + self._rng.normal(0, 0.005), 3)
        curve, gap_m = self._curves[sensor.fender], self._gap_m(self.berth.fender(sensor.fender).chainage_m)
        deflection_m = -gap_m if gap_m < 0 and sensor.fender != "C6" else 0.0
        kpa = curve.pressure_kpa(deflection_m) + self.air_kpa.get(sensor.fender, 0.0)
        return round(float(kpa) + self._rng.normal(0, 0.05), 2)


def open_alerts(state):
    return {alert.kind: alert.level for alert in state.alerts}
