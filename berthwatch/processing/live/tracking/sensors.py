"""A berth's sensors: their readings pass through the filters, and it is noted which of them work."""

from collections.abc import Callable
from math import inf

from berthwatch.model.live import OutOfService
from berthwatch.model.readings import Floats
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.live.tracking.batch import NO_SENSOR, PERIOD, SENSOR, ReadingBatch
from berthwatch.processing.live.tracking.gauge import Gauges, rated_table
from berthwatch.processing.live.tracking.heartbeat import (
    SILENT_S,
    CollectorReport,
    Fault,
    Misdated,
    SensorHeartbeat,
)
from berthwatch.processing.live.tracking.heartbeat_filter import HeartbeatFilters
from berthwatch.processing.live.tracking.range_tracker import RangeTracker

DEEPEST_SHARE, DEEPEST_SLACK_M = 1.5, 0.3  # of a fender's rated deflection: no hull is farther in


class SensorFilters:
    """Call `read` with each reading, and `filter` whenever new estimates are wanted."""

    def __init__(self, site: Site, berth: Berth, now_s: float) -> None:
        self.site, self.berth = site, berth
        self.indices = {sensor.id: index for index, sensor in enumerate(berth.sensors)}  # in a batch
        self.by_measure = {
            s.measures: [each.id for each in berth.sensors_of(s.measures)] for s in berth.sensors
        }
        self.heartbeats = {sensor.id: SensorHeartbeat(sensor) for sensor in berth.sensors}
        self.gauge_filters = Gauges(site, berth)
        self.gauges = self.gauge_filters.by_id
        nearest_m = -max(_deepest_m(site, fender) for fender in berth.fenders) - DEEPEST_SLACK_M
        self.beams = {
            sensor.id: RangeTracker(
                sensor.chainage_m or 0.0,
                sensor.zero_m or 0.0,
                nearest_m,
                berth.watch.reach_m,
                sensor.id,
                self.indices[sensor.id],
            )
            for sensor in sorted(berth.sensors_of("range"), key=lambda sensor: sensor.chainage_m or 0)
        }
        self.listeners: dict[str, Callable[[float, float], None]] = {}  # given a sensor's every reading
        self.reports: dict[str, CollectorReport] = {}
        self.misdated: Misdated | None = None
        self.out_of_service: dict[str, OutOfService] = {}
        # As of the last `filter`:
        self.faults = {name: heartbeat.fault(now_s) for name, heartbeat in self.heartbeats.items()}
        self.working: set[str] = set()
        self._batch, self._heartbeat_filters = ReadingBatch(), HeartbeatFilters([*self.heartbeats.values()])
        self._filtered_s = -inf
        self._faults_reported = False
        self._all_sensors = set(self.heartbeats)
        self._no_faults: dict[str, Fault | None] = dict.fromkeys(self.heartbeats)

    def receive(self, collector: str, report: CollectorReport) -> None:
        """Take a collector's report of its own and its sensors' health."""
        # A collector that has come back under another name leaves no ghost.
        self.reports = {
            name: old
            for name, old in self.reports.items()
            if old.online(report.time_s) or not old.sensors <= report.sensors
        }
        self.reports[collector] = report
        self._faults_reported = any(each.faults for each in self.reports.values())
        for name in report.sensors & self.heartbeats.keys():
            self.heartbeats[name].report = report

    def read(self, sensor: str, time_s: float, value: float) -> None:
        """Take one reading in the sensor's stored unit. NaN is a range with no echo."""
        if sensor in self.listeners and sensor not in self.out_of_service:
            self.listeners[sensor](time_s, value)
        self._batch.add(self.indices.get(sensor, NO_SENSOR), time_s, value)

    def read_batch(self, readings: Floats) -> None:
        """Take many readings, in the rows that `batch` describes. Their periods are filled in."""
        if not self.listeners:
            self._batch.extend(readings)
            return
        for index, time_s, value, _ in readings.tolist():
            if index != NO_SENSOR:
                self.read(self.berth.sensors[int(index)].id, time_s, value)

    def filter(self, now_s: float) -> None:
        """Pass the readings since the last call through their filters, and note which sensors work."""
        if self._batch or now_s != self._filtered_s:
            self._heartbeat_filters.filter(readings := self._batch.take())
            for name in self.out_of_service:
                readings[readings[:, SENSOR] == self.indices[name], PERIOD] = 0.0
            self.gauge_filters.filter(readings)
            for name, beam in self.beams.items():
                beam.advance(readings, now_s, self.heartbeats[name].period_s)
            self._filtered_s = now_s
        self._check_sensors(now_s)

    def _check_sensors(self, now_s: float) -> None:
        all_heard = now_s - self._heartbeat_filters.oldest_s <= SILENT_S
        if all_heard and not (self.out_of_service or self._faults_reported):
            self.faults, self.working = self._no_faults, self._all_sensors
            return
        self.faults = {name: heartbeat.fault(now_s) for name, heartbeat in self.heartbeats.items()}
        self.working = {
            name for name, fault in self.faults.items() if not fault or self.heartbeats[name].usable(now_s)
        }
        for name, order in list(self.out_of_service.items()):
            if now_s >= order.until.timestamp():
                del self.out_of_service[name]
            else:
                self.faults[name] = ("out_of_service", None)
                self.working.discard(name)


def _deepest_m(site: Site, fender: Fender) -> float:
    """How far behind the fender line a hull can push this fender's face."""
    kind = site.type_of(fender)
    table = rated_table(kind, fender.support_stiffness_kn_m)
    return max(fender.face_offset_m, 0.0) + table.travel_m(DEEPEST_SHARE * kind.rated_deflection_m)
