"""One arrival's readings and geometry, laid out for fitting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import Berth, Site
from berthwatch.processing.analysis.channels import Beam, Channel, Gauge, beam_of, gauges_of
from berthwatch.processing.analysis.physics import CURVE_STEPS, SETBACK
from berthwatch.processing.analysis.runs import Flags, Ints, running_mean, spans
from berthwatch.processing.analysis.search import Arrival
from berthwatch.processing.analysis.ship import Ship
from berthwatch.processing.analysis.swell import Swell
from berthwatch.processing.fenders import FenderCurve

SHARES = np.linspace(0, 1, CURVE_STEPS + 1)  # of rated deflection, at which the kernels are given a curve
KNOT_RAD = 0.12  # of an impact's half swing, from one knot to the next
_LEAD_S = 70.0
_TRAIL_S = 30.0
_STEP_S = (0.04, 1.0)  # between knots, near the fenders
_OPEN_WATER_STEP_S = 1.5
_MOST_KNOTS = 1500


@dataclass(frozen=True)
class Scene:
    """Times count from `epoch_s`, the second at which she came near. Stations are beams, then fenders."""

    berth: Berth
    ship: Ship
    epoch_s: float
    knots_s: Floats
    near: Flags  # at each knot
    speed_m_s: float  # roughly, as she came near
    cut_short: bool  # she was still near the fenders when the knots ran out
    beams: tuple[Beam, ...]
    gauges: tuple[Gauge, ...]
    curves: tuple[FenderCurve, ...]  # each fender's as she arrives
    swell: Swell | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return *self.beams, *self.gauges

    @property
    def lever_m(self) -> float:
        return self.ship.length_m / 4

    @cached_property
    def setbacks(self) -> Ints:
        """The place, among the constants, of the hull's setback at each station."""
        return SETBACK + np.arange(len(self.chainages_m))

    @cached_property
    def fender_setbacks(self) -> Ints:
        return self.setbacks[len(self.beams) :]

    def own(self, constant: int) -> Ints:
        """The places of one constant of every channel."""
        return SETBACK + len(self.setbacks) + constant + 3 * np.arange(len(self.channels))

    @cached_property
    def waves(self) -> Floats:
        """The swell's pushes at each inner knot. Their constants come last: those of sway, then of yaw."""
        return self.swell.pushes(self.knots_s[1:-1]) if self.swell else np.empty((len(self.knots_s) - 2, 0))

    @property
    def constant_count(self) -> int:
        return SETBACK + len(self.setbacks) + 3 * len(self.channels) + 2 * int(self.waves.shape[1])

    @cached_property
    def chainages_m(self) -> Floats:
        beams_m = [beam.sensor.chainage_m for beam in self.beams]
        return np.array(beams_m + [fender.chainage_m for fender in self.berth.fenders])

    @cached_property
    def levers(self) -> Floats:
        return (self.chainages_m - self.ship.midships_m) / self.lever_m

    @cached_property
    def fender_levers(self) -> Floats:
        return self.levers[len(self.beams) :]

    @cached_property
    def rated_m(self) -> Floats:
        return np.array([curve.type.rated_deflection_m for curve in self.curves])

    @cached_property
    def all_curves(self) -> tuple[FenderCurve, ...]:
        """Those of vented fenders come last."""
        return *self.curves, *(gauge.curve for gauge in self.gauges if gauge.vented_s is not None)

    @cached_property
    def curve_rows(self) -> Ints:
        """Which of `all_curves` each fender follows at each knot."""
        rows = np.tile(np.arange(len(self.curves)), (len(self.knots_s), 1))
        for gauge in self.gauges:
            if gauge.vented_s is not None:
                rows[self.knots_s > gauge.vented_s, gauge.fender] = self.all_curves.index(gauge.curve)
        return rows

    @cached_property
    def force_curves(self) -> Floats:
        return np.array([curve.force_kn(SHARES * curve.type.rated_deflection_m) for curve in self.all_curves])

    @cached_property
    def overloads_kn_m(self) -> Floats:
        return np.array([curve.overload_kn_m for curve in self.all_curves])

    @cached_property
    def gauged(self) -> Flags:
        return np.isin(np.arange(len(self.curves)), [gauge.fender for gauge in self.gauges])

    @cached_property
    def struck(self) -> Flags:
        """The fenders whose gauges plainly show a load."""
        return np.isin(np.arange(len(self.curves)), [gauge.fender for gauge in self.gauges if gauge.struck])

    @cached_property
    def stencils(self) -> tuple[Floats, Floats]:
        """At each inner knot, the weights of it and its neighbours in a rate and in an acceleration."""
        before, after = np.diff(self.knots_s)[:-1], np.diff(self.knots_s)[1:]
        second = np.column_stack([2 * after, -2 * (before + after), 2 * before])
        first = np.column_stack([-(after**2), after**2 - before**2, before**2])
        size = (before * after * (before + after))[:, None]
        return first / size, second / size


def build_scene(site: Site, berth: Berth, readings: Readings, ship: Ship, arrival: Arrival) -> Scene | None:
    """None if the readings are too few to fit."""
    time_s, contact = arrival.time_s, arrival.timeline.contact[arrival.seconds]
    first_s, last_s = max(time_s[0], -_LEAD_S), min(time_s[-1] + 1, time_s[contact][-1] + _TRAIL_S)
    beams, gauges = _channels(site, berth, readings, arrival, last_s)
    beams = [beam for beam in beams if beam.on_track[beam.time_s > first_s].sum() >= 4]
    if not (beams or any(gauge.struck for gauge in gauges)):
        return None
    last_s = min(last_s, max(channel.time_s[-1] for channel in (*beams, *gauges)))
    # A gauge that falls silent cannot vouch that its fender was spared.
    gauges = [gauge for gauge in gauges if gauge.struck or gauge.time_s[-1] > last_s - 10 - 0.1 * last_s]
    inflated = {gauge.fender: gauge.curve for gauge in reversed(gauges) if gauge.reads_pressure}
    curves = [inflated.get(i) or FenderCurve(site.type_of(each)) for i, each in enumerate(berth.fenders)]
    closing = -np.diff(arrival.timeline.clearance_m[arrival.seconds][(time_s > -15) & (time_s < 2)])
    closing = closing[np.isfinite(closing)]
    speed_m_s = max([0.02, np.median(closing) if len(closing) else 0, *(gauge.speed_m_s for gauge in gauges)])
    step_s = _step_s(ship, speed_m_s, curves, gauges)
    near = running_mean(contact.astype(float), 2 * int(np.ceil(6 * step_s)) + 1) > 0
    knots_s = _knots_s(time_s, near, step_s, first_s, last_s)
    if len(knots_s) < 8 or last_s <= 0:
        return None
    cut_short, knots_s = len(knots_s) > _MOST_KNOTS, knots_s[:_MOST_KNOTS]
    return Scene(
        berth=berth,
        ship=ship,
        epoch_s=arrival.epoch_s,
        knots_s=knots_s,
        near=np.interp(knots_s, time_s, near) > 0,
        speed_m_s=float(speed_m_s),
        cut_short=cut_short,
        beams=tuple(beam.between(knots_s[0], knots_s[-1]) for beam in beams),
        gauges=tuple(gauge.between(knots_s[0], knots_s[-1]) for gauge in gauges),
        curves=tuple(curves),
    )


def _channels(
    site: Site, berth: Berth, readings: Readings, arrival: Arrival, last_s: float
) -> tuple[list[Beam], list[Gauge]]:
    beams, gauges = [], []
    first_s = max(arrival.time_s[0], -2 * _LEAD_S)
    for sensor in berth.sensors:
        if sensor.id not in readings:
            continue
        time_s, value = readings[sensor.id].between(arrival.epoch_s + first_s, arrival.epoch_s + last_s)
        series = Series(time_s - arrival.epoch_s, value)
        if sensor.id in arrival.timeline.distance_m:
            track = Series(arrival.time_s, arrival.timeline.distance_m[sensor.id][arrival.seconds])
            beams.append(beam_of(sensor, series, track))
        elif sensor.fender and sensor.measures in ("pressure", "deflection"):
            fender = berth.fender(sensor.fender)
            gauges += gauges_of(sensor, series, berth.fenders.index(fender), site.type_of(fender))
    return [beam for beam in beams if beam], gauges


def _step_s(ship: Ship, speed_m_s: float, curves: list[FenderCurve], gauges: list[Gauge]) -> float:
    """About thirty knots to an impact, so that the arithmetic errs by less than the sensors."""
    depths_m = [(gauge.deflection_m.max(), gauge.curve) for gauge in gauges if gauge.struck]
    if not depths_m or max(depth / curve.type.rated_deflection_m for depth, curve in depths_m) < 0.2:
        stiffest = max(curves, key=lambda curve: curve.type.rated_force_kn / curve.type.rated_deflection_m)
        depths_m.append((stiffest.deflection_at_energy_m(ship.mass_t * speed_m_s**2 / 2), stiffest))
    depth_m = max(min(depth, curve.type.rated_deflection_m / 2) for depth, curve in depths_m)
    return float(np.clip(KNOT_RAD * depth_m / speed_m_s, *_STEP_S))


def _knots_s(time_s: Floats, near: Flags, step_s: float, first_s: float, last_s: float) -> Floats:
    """Close together near the fenders, and spreading out gradually away from them."""
    starts_s, ends_s = np.array([(time_s[first], time_s[after - 1] + 1) for first, after in spans(near)]).T
    fine_s = np.linspace(first_s, last_s, max(int((last_s - first_s) / 0.25), 2))
    away_s = np.maximum(np.maximum(starts_s - fine_s[:, None], fine_s[:, None] - ends_s), 0).min(axis=1)
    density = 1 / np.minimum(step_s + 0.15 * away_s, min(_OPEN_WATER_STEP_S, 10 * step_s))
    count = np.append(0, np.cumsum(density[1:] * np.abs(np.diff(fine_s))))
    return np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, fine_s)
