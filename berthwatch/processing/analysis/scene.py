"""One arrival's readings and geometry, laid out for fitting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats, Readings
from berthwatch.model.site import Berth, Site
from berthwatch.processing.analysis.channels import Channel, beam_channel, gauge_channel
from berthwatch.processing.analysis.echoes import Flags
from berthwatch.processing.analysis.physics import CURVE_STEPS, SETBACK
from berthwatch.processing.analysis.search import Arrival, spans
from berthwatch.processing.analysis.ship import Ship
from berthwatch.processing.fenders import FenderCurve

_LEAD_S = 70.0
_TRAIL_S = 30.0
_STEP_S = (0.04, 1.0)  # between knots, near the fenders
_OPEN_WATER_STEP_S = 1.5
_MOST_KNOTS = 1200
SHARES = np.linspace(0, 1, CURVE_STEPS + 1)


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
    beams: tuple[Channel, ...]
    gauges: tuple[Channel, ...]
    curves: tuple[FenderCurve, ...]

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.beams + self.gauges

    @property
    def lever_m(self) -> float:
        return self.ship.length_m / 4

    @property
    def first_fender(self) -> int:
        """The place, among the constants, of the hull's setback at the first fender."""
        return SETBACK + len(self.beams)

    @property
    def setbacks(self) -> slice:
        return slice(SETBACK, self.first_fender + len(self.curves))

    def own(self, constant: int) -> slice:
        """The places of one constant of every channel."""
        return slice(self.setbacks.stop + constant, self.setbacks.stop + 3 * len(self.channels), 3)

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
    def stations(self) -> list[int]:
        """Of each channel."""
        return [*range(len(self.beams)), *(len(self.beams) + gauge.fender for gauge in self.gauges)]

    @cached_property
    def rated_m(self) -> Floats:
        return np.array([curve.type.rated_deflection_m for curve in self.curves])

    @cached_property
    def force_curves(self) -> Floats:
        return np.array([curve.force_kn(SHARES * curve.type.rated_deflection_m) for curve in self.curves])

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
    line = arrival.timeline
    epoch_s = float(line.time_s[arrival.near])
    seconds = slice(arrival.start, arrival.end)
    time_s, contact = line.time_s[seconds] - epoch_s, line.contact[seconds]
    if not contact.any():
        return None
    first_s = max(time_s[0], -_LEAD_S)
    last_s = min(time_s[-1] + 1, time_s[contact][-1] + _TRAIL_S)
    beams, gauges = [], []
    for sensor in berth.sensors:
        if sensor.id not in readings:
            continue
        series = readings[sensor.id].between(epoch_s + max(time_s[0], -2 * _LEAD_S), epoch_s + last_s)
        series = series._replace(time_s=series.time_s - epoch_s)
        if sensor.id in line.distance_m:
            beams.append(beam_channel(sensor, series, time_s, line.distance_m[sensor.id][seconds]))
        elif sensor.fender and sensor.measures in ("pressure", "deflection"):
            gauges.append(gauge_channel(site, berth, sensor, series))
    seeing = [beam for beam in beams if beam and beam.trusted[beam.time_s > first_s].sum() >= 4]
    feeling = [gauge for gauge in gauges if gauge]
    if not (seeing or any(gauge.struck for gauge in feeling)):
        return None
    inflated = {gauge.fender: gauge.curve for gauge in feeling if gauge.sensor.measures == "pressure"}
    curves = [inflated.get(i) or FenderCurve(site.type_of(each)) for i, each in enumerate(berth.fenders)]
    speed_m_s = _rough_speed_m_s(line.clearance_m[seconds][(time_s > -15) & (time_s < 2)], feeling)
    step_s = _step_s(ship, speed_m_s, curves, feeling)
    last_s = min(last_s, max(channel.time_s[-1] for channel in seeing + feeling))
    margin_s = int(np.ceil(6 * step_s))
    near = np.convolve(contact, np.ones(2 * margin_s + 1))[margin_s:-margin_s] > 0
    knots_s = _knots_s(time_s, near, step_s, first_s, last_s)
    if len(knots_s) < 8:
        return None
    cut_short, knots_s = len(knots_s) > _MOST_KNOTS, knots_s[:_MOST_KNOTS]
    return Scene(
        berth=berth,
        ship=ship,
        epoch_s=epoch_s,
        knots_s=knots_s,
        near=np.interp(knots_s, time_s, near) > 0,
        speed_m_s=speed_m_s,
        cut_short=cut_short,
        beams=tuple(beam.between(knots_s[0], knots_s[-1]) for beam in seeing),
        gauges=tuple(gauge.between(knots_s[0], knots_s[-1]) for gauge in feeling),
        curves=tuple(curves),
    )


def _rough_speed_m_s(clearance_m: Floats, gauges: list[Channel]) -> float:
    closing = -np.diff(clearance_m)
    closing = closing[np.isfinite(closing)]
    return max([0.02, float(np.median(closing)) if len(closing) else 0.0, *(g.speed_m_s for g in gauges)])


def _step_s(ship: Ship, speed_m_s: float, curves: list[FenderCurve], gauges: list[Channel]) -> float:
    """About thirty knots to an impact, so that the arithmetic errs by less than the sensors."""
    depths_m = [
        min(gauge.deflection_m.max(), gauge.curve.type.rated_deflection_m / 2)
        for gauge in gauges
        if gauge.struck and gauge.curve
    ]
    if not depths_m:
        stiffest = max(curves, key=lambda curve: curve.type.rated_force_kn / curve.type.rated_deflection_m)
        depth_m = stiffest.deflection_at_energy_m(ship.mass_t * speed_m_s**2 / 2)
        depths_m = [min(depth_m, stiffest.type.rated_deflection_m / 2)]
    return float(np.clip(0.12 * max(depths_m) / speed_m_s, *_STEP_S))


def _knots_s(time_s: Floats, near: Flags, step_s: float, first_s: float, last_s: float) -> Floats:
    """Close together near the fenders, and spreading out gradually away from them."""
    starts_s, ends_s = np.array([(time_s[first], time_s[after - 1] + 1) for first, after in spans(near)]).T
    fine_s = np.linspace(first_s, last_s, max(int((last_s - first_s) / 0.25), 2))
    away_s = np.maximum(np.maximum(starts_s - fine_s[:, None], fine_s[:, None] - ends_s), 0).min(axis=1)
    density = 1 / np.minimum(step_s + 0.15 * away_s, min(_OPEN_WATER_STEP_S, 10 * step_s))
    count = np.append(0, np.cumsum(density[1:] * np.diff(fine_s)))
    return np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, fine_s)
