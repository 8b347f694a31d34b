"""A ship moored at the Saldanha berth, with hooks, a surge sensor and weather that read as they are told."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from berthwatch.model.site import Sensor
from berthwatch.model.stay_limits import MooringSettings, WeatherLimit
from berthwatch.processing.live.monitor import BerthMonitor, Checkpoint
from berthwatch.simulation import draw
from berthwatch.simulation.arrivals import arrival, planned
from berthwatch.simulation.instruments import SONAR_1984
from berthwatch.simulation.mooring import made_fast, with_squall
from tests.live.scenes import CALL, Quay

LINES_CALL = CALL.model_copy(update={"line_breaking_load_kn": 1000})  # so the working limit is 500 kN
LADDER = (
    {"action": "stop cargo", "level": "caution", "wind_m_s": 15},
    {"action": "disconnect", "level": "alarm", "wind_m_s": 20},
)
# What each added sensor measures, its usual value and its noise.
SENSORS = {
    "hook-1": ("line_load", 120.0, 1.5),
    "hook-2": ("line_load", 100.0, 1.5),
    "hook-3": ("line_load", 3.0, 1.5),
    "surge": ("surge_range", 40.0, 0.01),
    "wind": ("wind_speed", 6.0, 0.3),
    "vane": ("wind_direction", 90.0, 3.0),
    "current": ("current_speed", 0.2, 0.01),
    "swell": ("swell", 0.3, 0.01),
}


def stay_site(site, ladder=LADDER, sensor_keys=None, without=(), **mooring):
    berth = site.berths[0]
    added = tuple(
        Sensor(id=name, measures=measures, **(sensor_keys or {}).get(name, {}))
        for name, (measures, _, _) in SENSORS.items()
        if name not in without
    )
    changes = {
        "sensors": berth.sensors_of("range") + added,
        "weather_limits": tuple(WeatherLimit(**each) for each in ladder),
        "mooring": MooringSettings(**mooring),
    }
    return site.model_copy(update={"berths": (berth.model_copy(update=changes),)})


class MooredQuay(Quay):
    """Each of `values` is a number, or a function of the time. The sensors in `exact` have no noise."""

    def __init__(self, site, call=LINES_CALL, gap_m=0.05, **settings):
        super().__init__(stay_site(site, **settings), call)
        self.values, self.exact = {name: value for name, (_, value, _) in SENSORS.items()}, set()
        self.place(gap_m)

    def settled(self):
        state = self.go(60)
        assert state.level == "normal", state.notes
        return self

    def hold(self, seconds, **values):
        self.values |= {name.replace("_", "-"): value for name, value in values.items()}
        return self.go(seconds)

    def ramp(self, seconds, name, to):
        start_s, first = self.now_s, self.values[name]
        self.values[name] = lambda now_s: first + (to - first) * (now_s - start_s) / seconds
        state = self.go(seconds)
        self.values[name] = to
        return state

    @property
    def now(self):
        return datetime.fromtimestamp(self.now_s, UTC)

    def acknowledge(self):
        for alert in self.monitor.alert_manager.open:
            self.monitor.alert_manager.acknowledge(alert.id, "controller", self.now)

    def take_over(self):
        """Another monitor goes on from this one's checkpoint, as it is stored."""
        checkpoint = Checkpoint.model_validate_json(self.monitor.checkpoint().model_dump_json())
        self.monitor = BerthMonitor(self.site, self.berth, self.now_s)
        self.monitor.restore(checkpoint, self.now_s)

    def _read(self, sensor):
        if sensor.id not in SENSORS:
            return super()._read(sensor)
        value = self.values[sensor.id]
        noise = 0 if sensor.id in self.exact else SENSORS[sensor.id][2]
        return round((value(self.now_s) if callable(value) else value) + self._rng.normal(0, noise), 2)


def codes(state):
    return {note.code for note in state.notes}


def squally_stay(start=datetime(2026, 4, 5, 12, 7, tzinfo=UTC)):
    """A simulated ship that berths, meets a squall after half an hour, and leaves after an hour."""
    moored = draw("squall", 1)
    rng = np.random.default_rng(5)
    scenario = arrival(moored.site, moored.berth, rng, instruments=SONAR_1984)
    scenario = planned(scenario, velocity_m_s=0.06, angle_deg=0.3, yaw_rate_deg_s=0, pinning_m_s=0.035)
    scenario = replace(scenario, start=start, depart_s=3600, duration_s=3900, faults=())
    return with_squall(made_fast(scenario, rng), 1800, 400, 30)
