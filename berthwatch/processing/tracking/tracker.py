"""One berth's ship, followed from reading to reading."""

from math import inf
from typing import NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.live import OutOfService, Phase
from berthwatch.model.site import Berth, Fender, Sensor, Site
from berthwatch.processing.tracking.beam import Beam, Sighting
from berthwatch.processing.tracking.contacts import Contacts, Touch
from berthwatch.processing.tracking.equipment import Misdated, Pulse, Report
from berthwatch.processing.tracking.fenders import FenderWatch
from berthwatch.processing.tracking.gauge import Gauge
from berthwatch.processing.tracking.hull import Hull, fit_hull
from berthwatch.processing.tracking.phases import Phases, Sight
from berthwatch.processing.tracking.stay import Stay
from berthwatch.processing.tracking.terms import Terms

WITH_SHIP: frozenset[Phase] = frozenset({"approaching", "contact", "moored", "departing"})
LONE_BEAM_S = 20.0  # one beam must hold a thing this long for it to be taken for a ship
ECHO_S = 6.0


class Point(NamedTuple):
    """One end of her flat side."""

    fender: Fender
    chainage_m: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float


class Tracker:
    """Call `read` with each reading, and `advance` as often as a picture is wanted."""

    def __init__(self, site: Site, berth: Berth, now_s: float) -> None:
        self.site, self.berth = site, berth
        self.terms = Terms(site, berth, None)
        self.phases, self.contacts = Phases(now_s), Contacts(berth.fenders)
        self.pulses = {sensor.id: Pulse(sensor) for sensor in berth.sensors}
        self.by_measure = {
            s.measures: [each.id for each in berth.sensors_of(s.measures)] for s in berth.sensors
        }
        self.reports: dict[str, Report] = {}
        ranges = sorted(berth.sensors_of("range"), key=lambda sensor: sensor.chainage_m or 0)
        self.beams = {sensor.id: self._beam(sensor) for sensor in ranges}
        self._gauges = {
            sensor.id: Gauge(sensor, site.type_of(berth.fender(sensor.fender)))
            for sensor in berth.sensors
            if sensor.fender and sensor.measures in ("pressure", "deflection")
        }
        self.fenders = [
            FenderWatch(f, site.type_of(f), [g for g in self._gauges.values() if g.sensor.fender == f.id])
            for f in berth.fenders
        ]
        self.misdated: Misdated | None = None
        self.out_of_service: dict[str, OutOfService] = {}
        self.stay = Stay(berth.watch.drift_off_m)
        # As of the last `advance`:
        self.faults = {name: pulse.fault(now_s) for name, pulse in self.pulses.items()}
        self.working: set[str] = set()
        self.sightings: dict[str, Sighting] = {}  # of the ship only
        self.hull: Hull | None = None
        self.ends: tuple[Point, Point] | None = None  # at lower and at higher chainage
        self.loaded: list[FenderWatch] = []
        self.touch: Touch | None = None  # an impact that began just now
        self.stranger = False  # something that is not known to be a ship is in a beam, close in
        self._last_whole: Hull | None = None
        self._ship_s = -inf

    @property
    def phase(self) -> Phase:
        return self.phases.phase

    @property
    def blind(self) -> bool:
        """Whether nothing works that could tell of a ship."""
        return not self.loaded and self.working.isdisjoint(self.beams or self._gauges)

    def expect(self, call: Call | None) -> None:
        if call != self.terms.call:
            self.terms = Terms(self.site, self.berth, call)
            self.stay.planned = call.in_zone(self.site.zone).departure if call else None

    def hear(self, collector: str, report: Report) -> None:
        # A collector that has come back under another name leaves no ghost.
        self.reports = {
            name: old
            for name, old in self.reports.items()
            if old.online(report.time_s) or not old.sensors <= report.sensors
        }
        self.reports[collector] = report
        for name in report.sensors & self.pulses.keys():
            self.pulses[name].report = report

    def read(self, sensor: str, time_s: float, value: float) -> None:
        pulse = self.pulses.get(sensor)
        if pulse is None or not pulse.beat(time_s, value) or sensor in self.out_of_service:
            return
        if beam := self.beams.get(sensor):
            beam.read(time_s, value, pulse.period_s)
        elif gauge := self._gauges.get(sensor):
            gauge.read(time_s, value, pulse.period_s)

    def advance(self, now_s: float) -> None:
        self._check_sensors(now_s)
        self._find_hull(now_s)
        for each in self.fenders:
            each.look(now_s, self.working, self.hull, self.terms, self.phase)
        self.loaded = [each for each in self.fenders if each.touched]
        self.ends = self._ends(self.hull) if self.hull else None
        gap_m = min(end.distance_m for end in self.ends) if self.ends else None
        self.touch = self.contacts.advance(now_s, self.hull, self.loaded)
        self._follow_phase(now_s)
        self.contacts.weigh(self.loaded)
        jolted = self.phase != "moored" and (bool(self.loaded) or (gap_m is not None and gap_m < 0))
        for beam in self.beams.values():
            beam.on_ship, beam.jolted = self.phase in WITH_SHIP, jolted
            beam.alongside = jolted or self.phase in ("contact", "moored")

    def _beam(self, sensor: Sensor) -> Beam:
        deepest_m = max(self.site.type_of(fender).rated_deflection_m for fender in self.berth.fenders)
        nearest_m = -1.5 * deepest_m - 0.3
        return Beam(sensor.chainage_m or 0.0, sensor.zero_m or 0.0, nearest_m, self.berth.watch.reach_m)

    def _check_sensors(self, now_s: float) -> None:
        self.faults = {name: pulse.fault(now_s) for name, pulse in self.pulses.items()}
        self.working = {
            name for name, fault in self.faults.items() if not fault or self.pulses[name].usable(now_s)
        }
        for name, order in list(self.out_of_service.items()):
            if now_s >= order.until.timestamp():
                del self.out_of_service[name]
            else:
                self.faults[name] = ("out_of_service", None)
                self.working.discard(name)

    def _find_hull(self, now_s: float) -> None:
        seen = {
            name: sighting
            for name, beam in self.beams.items()
            if name in self.working and (sighting := beam.sighting(now_s, self.pulses[name].period_s))
        }
        sightings = self.terms.on_flat_side(list(seen.values()))
        hull = fit_hull(now_s, sightings, self._last_whole) if seen else None
        if hull and not hull.whole and not self._is_ship(now_s, hull.sightings[0]):
            hull = None
        self.hull, self.sightings = hull, seen if hull else {}
        self.stranger = not hull and any(
            s.distance_m < 3 * self.terms.final_zone_m(None) for s in seen.values()
        )
        if hull:
            self._ship_s = now_s
            self._last_whole = hull if hull.whole else self._last_whole

    def _is_ship(self, now_s: float, lone: Sighting) -> bool:
        """What only one beam sees is a boat, if another beam ought to see a ship too and does not."""
        if self.phase in WITH_SHIP and now_s - lone.span_s <= self._ship_s:
            return True
        witnesses = [
            name
            for name, beam in self.beams.items()
            if name in self.working
            and abs(beam.chainage_m - lone.chainage_m) > 1
            and self.terms.reaches(beam.chainage_m)
        ]
        return lone.span_s >= LONE_BEAM_S and (not witnesses or self.phase in ("contact", "moored"))

    def _ends(self, hull: Hull) -> tuple[Point, Point]:
        def point(fender: Fender, x: float) -> Point:
            return Point(fender, x, hull.gap_m(x), hull.closing_m_s(x), hull.closing_sd_m_s(x))

        low, high = self.terms.beside[0], self.terms.beside[-1]
        if not hull.oriented:
            return point(low, hull.chainage_m), point(high, hull.chainage_m)
        return point(low, low.chainage_m), point(high, high.chainage_m)

    def _follow_phase(self, now_s: float) -> None:
        before = self.phase
        if self.touch and before != "moored":
            self.phases.enter("contact", now_s)
        if self.ends:
            near, far = sorted(self.ends, key=lambda end: end.distance_m)
            speeds = near.velocity_m_s, far.velocity_m_s, near.velocity_sd_m_s
            self.phases.see(now_s, Sight(near.distance_m, far.distance_m, *speeds), bool(self.loaded))
        elif self.loaded:
            self.phases.feel(now_s)
        else:
            echoes = any(now_s - beam.echo_s < ECHO_S for beam in self.beams.values())
            self.phases.miss(now_s, watching=not self.working.isdisjoint(self.beams), echoes=echoes)
            unwatched = self.phase == "unknown" and not echoes and now_s - self.phases.since_s > ECHO_S
            if self.phase == "vacant" or unwatched:
                self.contacts.expect_unseen()
        if self.phase != before and self.phase in ("unknown", "vacant", "approaching"):
            self.contacts.summary = None
            self.terms.expect_afresh()
        if self.touch:
            self.contacts.count(self.touch, self.terms)
