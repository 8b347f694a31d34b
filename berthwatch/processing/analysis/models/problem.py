"""The data of one estimation: an arrival's channels, its knots, and the geometry of ship and berth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.processing.analysis.arrays import Ints, Mask, running_mean
from berthwatch.processing.analysis.detection.arrivals import Arrival
from berthwatch.processing.analysis.detection.channels import Channel, RangeChannel, range_channel
from berthwatch.processing.analysis.detection.gauges import GaugeChannel, gauge_channels
from berthwatch.processing.analysis.models import knots, rigid_body
from berthwatch.processing.analysis.models.arrival_mountings import arrival_mountings
from berthwatch.processing.analysis.models.curve_table import SHARES
from berthwatch.processing.analysis.models.mounting import Mounting, mounted_type
from berthwatch.processing.analysis.models.ship import ShipPrior
from berthwatch.processing.analysis.weather import weather_at
from berthwatch.processing.fenders import FenderCurve

# By judgement, checked by benchmarks.accuracy.
_LEAD_S, _TRAIL_S = 70.0, 30.0  # fitted before she comes near, and after her last contact
_FEWEST_KNOTS, _MOST_KNOTS = 8, 1500
_FEWEST_ECHOES = 4
_NEAR_MARGIN_STEPS = 6  # either side of contact
_SILENT_S, _SILENT_SHARE = 10, 0.1  # a gauge must last to within this time, plus this share, of the end
_SPEED_SPAN_S, _LEAST_SPEED_M_S = (-15, 2), 0.02


class SwellBand(NamedTuple):
    """Swell that the residuals of an earlier fit have shown."""

    period_s: float
    sway_m: float  # as a standard deviation
    rad_s: Floats  # of the sine waves that stand for it


@dataclass(frozen=True)
class EstimationProblem:
    """Times count from `epoch_s`, the second at which she came near.

    A *station* is a chainage at which the gap to her side matters: each range sensor's, then each fender's.
    """

    berth: Berth
    ship: ShipPrior
    epoch_s: float
    knots_s: Floats
    near: Mask  # at each knot
    speed_m_s: float  # roughly, as she came near
    cut_short: bool  # she was still near the fenders when the knots ran out
    ranges: tuple[RangeChannel, ...]
    gauges: tuple[GaugeChannel, ...]
    curves: tuple[FenderCurve, ...]  # each fender's as she arrives
    mountings: tuple[Mounting, ...]
    swell: SwellBand | None = None

    @property
    def channels(self) -> tuple[Channel, ...]:
        return *self.ranges, *self.gauges

    @cached_property
    def chainages_m(self) -> Floats:
        """Of each station."""
        ranges_m = [each.sensor.chainage_m for each in self.ranges]
        return np.array(ranges_m + [fender.chainage_m for fender in self.berth.fenders])

    @cached_property
    def influence(self) -> Floats:
        """b(x) of each station."""
        return rigid_body.influence(self.ship, self.chainages_m)

    @property
    def fender_influence(self) -> Floats:
        return self.influence[len(self.ranges) :]

    @cached_property
    def rated_m(self) -> Floats:
        return np.array([curve.type.rated_deflection_m for curve in self.curves])

    @cached_property
    def all_curves(self) -> tuple[FenderCurve, ...]:
        """`curves`, then those of fenders that have vented."""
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
    def energy_curves(self) -> Floats:
        return np.array(
            [curve.energy_kj(SHARES * curve.type.rated_deflection_m) for curve in self.all_curves]
        )

    @cached_property
    def overloads_kn_m(self) -> Floats:
        return np.array([curve.overload_kn_m for curve in self.all_curves])

    @cached_property
    def gauged(self) -> Mask:
        """The fenders that have a working gauge."""
        return np.isin(np.arange(len(self.curves)), [gauge.fender for gauge in self.gauges])

    @cached_property
    def struck(self) -> Mask:
        """The fenders whose gauges clearly show a load."""
        return np.isin(np.arange(len(self.curves)), [gauge.fender for gauge in self.gauges if gauge.struck])

    @cached_property
    def stencils(self) -> tuple[Floats, Floats]:
        return knots.difference_stencils(self.knots_s)


def build_problem(
    site: Site, berth: Berth, readings: Readings, ship: ShipPrior, arrival: Arrival
) -> EstimationProblem | None:
    """None if the readings are too few to fit."""
    time_s, contact = arrival.time_s, arrival.timeline.contact[arrival.seconds]
    first_s, last_s = max(time_s[0], -_LEAD_S), min(time_s[-1] + 1, time_s[contact][-1] + _TRAIL_S)
    series = _series(berth, readings, arrival, last_s)
    tracks = {each: _track(arrival, each) for each in series if each.id in arrival.timeline.distance_m}
    temperature_c = weather_at(berth, readings, arrival.epoch_s).temperature_c
    mountings = arrival_mountings(site, berth, series, tracks, _closing_m_s(arrival), temperature_c)
    kinds = [
        mounted_type(site.type_of(each), how) for each, how in zip(berth.fenders, mountings, strict=True)
    ]
    ranges, gauges = _channels(berth, series, tracks, kinds, mountings)
    ranges = [each for each in ranges if each.on_track[each.time_s > first_s].sum() >= _FEWEST_ECHOES]
    if not (ranges or any(gauge.struck for gauge in gauges)):
        return None
    last_s = min(last_s, max(channel.time_s[-1] for channel in (*ranges, *gauges)))
    # A gauge that falls silent cannot show that its fender took no load.
    gauges = [
        each
        for each in gauges
        if each.struck or each.time_s[-1] > last_s - _SILENT_S - _SILENT_SHARE * last_s
    ]
    inflated = {gauge.fender: gauge.curve for gauge in reversed(gauges) if gauge.reads_pressure}
    curves = [inflated.get(i) or FenderCurve(kind) for i, kind in enumerate(kinds)]
    speed_m_s = max([_LEAST_SPEED_M_S, _closing_m_s(arrival), *(gauge.speed_m_s for gauge in gauges)])
    step_s = knots.contact_step_s(ship, speed_m_s, curves, gauges)
    near = running_mean(contact.astype(float), 2 * int(np.ceil(_NEAR_MARGIN_STEPS * step_s)) + 1) > 0
    knots_s = knots.place_knots(time_s, near, step_s, first_s, last_s)
    if len(knots_s) < _FEWEST_KNOTS or last_s <= 0:
        return None
    cut_short, knots_s = len(knots_s) > _MOST_KNOTS, knots_s[:_MOST_KNOTS]
    return EstimationProblem(
        berth=berth,
        ship=ship,
        epoch_s=arrival.epoch_s,
        knots_s=knots_s,
        near=np.interp(knots_s, time_s, near) > 0,
        speed_m_s=float(speed_m_s),
        cut_short=cut_short,
        ranges=tuple(each.between(knots_s[0], knots_s[-1]) for each in ranges),
        gauges=tuple(each.between(knots_s[0], knots_s[-1]) for each in gauges),
        curves=tuple(curves),
        mountings=tuple(mountings),
    )


def _closing_m_s(arrival: Arrival) -> float:
    during = (arrival.time_s > _SPEED_SPAN_S[0]) & (arrival.time_s < _SPEED_SPAN_S[1])
    closing = -np.diff(arrival.timeline.clearance_m[arrival.seconds][during])
    closing = closing[np.isfinite(closing)]
    return float(np.median(closing)) if len(closing) else 0.0


def _series(berth: Berth, readings: Readings, arrival: Arrival, last_s: float) -> dict[Sensor, Series]:
    """They begin well before the knots, to show each sensor's noise and resting value."""
    first_s, series = max(arrival.time_s[0], -2 * _LEAD_S), {}
    for sensor in berth.sensors:
        if sensor.id in readings:
            time_s, value = readings[sensor.id].between(arrival.epoch_s + first_s, arrival.epoch_s + last_s)
            series[sensor] = Series(time_s - arrival.epoch_s - (sensor.averaging_s or 0.0) / 2, value)
    return series


def _track(arrival: Arrival, sensor: Sensor) -> Series:
    time_s = arrival.time_s - (sensor.averaging_s or 0.0) / 2
    return Series(time_s, arrival.timeline.distance_m[sensor.id][arrival.seconds])


def _channels(
    berth: Berth,
    series: dict[Sensor, Series],
    tracks: dict[Sensor, Series],
    kinds: list[FenderType],
    mountings: list[Mounting],
) -> tuple[list[RangeChannel], list[GaugeChannel]]:
    ranges, gauges = [], []
    for sensor, own in series.items():
        if sensor in tracks:
            ranges.append(range_channel(sensor, own, tracks[sensor]))
        elif sensor.fender and sensor.measures in ("pressure", "deflection"):
            at = berth.fenders.index(berth.fender(sensor.fender))
            found = gauge_channels(sensor, own, at, kinds[at])
            gauges += [replace(each, compliance_m_kn=mountings[at].compliance_m_kn) for each in found]
    return [each for each in ranges if each], gauges
