"""Beginning the record of a stay, and extending it by the stretch of it that lies in one block."""

from datetime import datetime
from typing import Any, Literal

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats, Series
from berthwatch.model.site import Sensor, Site
from berthwatch.model.stay_limits import HookLimits
from berthwatch.model.stay_record import (
    Extent,
    FenderPeak,
    LinePeak,
    StayLimit,
    StayRecord,
    StayWeather,
    TimeOverLimit,
)
from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.live.alerts.mooring import DRIFT_ALARM
from berthwatch.processing.live.moored.lines import SLOW_S, SUPPORT_SHARE
from berthwatch.processing.live.moored.surge import SETTLING_S
from berthwatch.processing.live.tracking.stay import LYING_M
from berthwatch.processing.stay.fender_loads import deflection_m, resting_pressure_kpa, side_line
from berthwatch.processing.stay.presence import Stretch
from berthwatch.processing.stay.signals import SECONDS, Mask, Signals, despiked, highest, period_s
from berthwatch.processing.stay.weather import weather_series

METHOD = "peaks by the second 1"

Severity = Literal["caution", "alarm"]


def begin(site: Site, signals: Signals, stretch: Stretch, call: Call | None) -> StayRecord:
    berth, start = signals.berth, signals.instant(stretch.first)
    resting_kpa = {
        fender.id: resting_pressure_kpa(signals, fender, stretch.first, arrival_seen=stretch.arrival_seen)
        for fender in berth.fenders
    }
    return StayRecord(
        berth=berth.id,
        start=start,
        settled=signals.instant(stretch.settled),
        end=start,
        arrival_seen=stretch.arrival_seen,
        origin="simulated" if berth.simulated or (call and call.simulated) else "measured",
        call=call and call.model_copy(update={"pilot": None}),
        fenders=tuple(FenderPeak(fender=name, resting_pressure_kpa=kpa) for name, kpa in resting_kpa.items()),
        method=METHOD,
        site_digest=site.digest(berth),
    )


def extend(stay: StayRecord, site: Site, signals: Signals, stretch: Stretch) -> StayRecord:
    last = signals.last_reading(stretch.first, stretch.end)
    if last is None:
        return stay.model_copy(update={"ending": stretch.ending})
    return _Extension(stay, site, signals, stretch._replace(end=last + 1)).record()


class _Extension:
    """Each method gives a part of the record as it stands after this stretch, and counts its limits."""

    def __init__(self, stay: StayRecord, site: Site, signals: Signals, stretch: Stretch) -> None:
        self._stay, self._site, self._signals, self._stretch = stay, site, signals, stretch
        self._berth, seconds = signals.berth, np.arange(SECONDS)
        self._whole: Mask = (seconds >= stretch.first) & (seconds < stretch.end)
        self._settled: Mask = self._whole & (seconds >= signals.second(stay.settled))
        self._lying: Mask = self._settled & (seconds < stretch.leaving)
        self._unheard_s = stretch.first - signals.second(stay.end)
        self._weather, self._side = weather_series(signals), side_line(signals)
        self._limits = {(each.limit, each.subject, each.level): each for each in stay.limits}

    def record(self) -> StayRecord:
        parts = {
            "lines": tuple(self._line(hook) for hook in self._berth.sensors_of("line_load")),
            **self._surge(),
            **self._sway_and_yaw(),
            "weather": self._worst_weather(),
            "fenders": self._fenders(),
            "end": self._signals.instant(self._stretch.end),
            "ending": self._stretch.ending,
        }
        return self._stay.model_copy(update=parts | {"limits": tuple(self._limits.values())})

    def _count(
        self, limit: TimeOverLimit, during: Mask, over: Mask, unknown: Mask, sure: Mask | bool = True
    ) -> None:
        key = limit.limit, limit.subject, limit.level
        old = self._limits.get(key, limit)
        self._limits[key] = limit.model_copy(
            update={
                "over_s": old.over_s + int((during & over & sure).sum()),
                "doubtful_s": old.doubtful_s + int((during & over & ~np.asarray(sure)).sum()),
                "unknown_s": old.unknown_s + int((during & unknown & ~over).sum()) + self._unheard_s,
            }
        )

    def _new_peak(self, values: Floats, during: Mask, old: float | None) -> int | None:
        """The second of the highest value, if that is above the highest so far."""
        counted = np.where(during & np.isfinite(values), values, -np.inf)
        return int(counted.argmax()) if counted.max() > (-np.inf if old is None else old) else None

    def _wind_at(self, second: int) -> dict[str, float | None]:
        return {
            "wind_m_s": _figure(self._weather.figures["wind_m_s"][second], 2),
            "wind_from_deg": _figure(self._weather.from_deg[second], 0),
        }

    def _line(self, hook: Sensor) -> LinePeak:
        call, whole = self._stay.call, self._whole
        limits = self._berth.mooring.hook_limits(call.line_breaking_load_kn if call else None, hook.rating_kn)
        old = next((each for each in self._stay.lines if each.sensor == hook.id), LinePeak(sensor=hook.id))
        load_kn, confirmed_kn = _line_loads_kn(self._signals.values(hook), limits)
        limit_kn, loaded = limits.limit_kn or np.inf, load_kn >= limits.fast_kn
        unknown = np.isnan(load_kn) | (
            loaded & (self._signals.frozen(hook, limits.fast_kn) | (not limits.known))
        )
        limit = _limit("line_load", hook.id, limits.limit_kn, "kN")
        self._count(limit, whole, load_kn > limit_kn, unknown, confirmed_kn > limit_kn)
        figures: dict[str, Any] = {
            "limit_kn": limits.limit_kn,
            "loaded_s": old.loaded_s + int((whole & loaded).sum()),
            "near_s": old.near_s
            + int((whole & (load_kn > self._berth.watch.caution_share * limit_kn)).sum()),
        }
        if (peak := self._new_peak(load_kn, whole, old.peak_kn)) is not None:
            figures |= {
                "peak_kn": _figure(load_kn[peak], 1),
                "peak_time": self._time(peak),
                **self._wind_at(peak),
            }
        return old.model_copy(update=figures)

    def _surge(self) -> dict[str, Any]:
        datums_m, extent, settings = dict(self._stay.surge_datums_m), self._stay.surge_m, self._berth.mooring
        stages: dict[Severity, float] = {"caution": settings.surge_caution_m, "alarm": settings.surge_alarm_m}
        for number, sensor in enumerate(self._berth.sensors_of("surge_range")):
            range_m = despiked(self._signals.ranges_m(sensor))
            if sensor.id not in datums_m and (seen := self._lying & np.isfinite(range_m)).any():
                first_m = range_m[seen.argmax() : self._stretch.leaving][: int(SETTLING_S)]
                datum_m = np.nanmedian(first_m) if sensor.zero_m is None else sensor.zero_m
                datums_m[sensor.id] = round(float(datum_m), 3)
            surge_m = range_m - datums_m.get(sensor.id, np.nan)
            extent = extent if number else _widened(extent, surge_m[self._lying])
            for level, allowed_m in stages.items():
                limit = _limit("surge", sensor.id, allowed_m, "m", level)
                self._count(limit, self._lying, np.abs(surge_m) > allowed_m, np.isnan(surge_m))
        return {"surge_datums_m": datums_m, "surge_m": extent}

    def _sway_and_yaw(self) -> dict[str, Any]:
        beams, side, lying = self._signals.beams, self._side, self._lying
        if not beams:
            return {}
        middle_m = float(np.mean([beam.chainage_m or 0.0 for beam in beams]))
        sway_m = side.gap_m(middle_m) if len(beams) > 1 else side.distance_m
        sway = _widened(self._stay.sway_m, despiked(sway_m)[lying])
        gaps_m = self._signals.gaps_m
        drift_m = despiked(np.fmax.reduce(np.where(gaps_m < LYING_M, gaps_m, np.nan)))
        drift_m -= max(sway.low, 0) if sway else 0
        stages: dict[Severity, float] = {"caution": 1, "alarm": DRIFT_ALARM}
        for level, times in stages.items():
            allowed_m = times * self._berth.watch.drift_off_m
            limit = _limit("drift_off", None, allowed_m, "m", level)
            self._count(limit, lying, drift_m > allowed_m, np.isnan(drift_m))
        yaw_deg = despiked(np.degrees(np.arctan(side.slope)))
        return {"sway_m": sway, "yaw_deg": _widened(self._stay.yaw_deg, yaw_deg[lying])}

    def _worst_weather(self) -> StayWeather:
        old, limits = self._stay.weather, self._berth.weather_limits
        figures: dict[str, Any] = {}
        for key, values in self._weather.figures.items():
            if (peak := self._new_peak(values, self._whole, getattr(old, key))) is not None:
                wind = {"wind_time": self._time(peak), **self._wind_at(peak)} if key == "wind_m_s" else {}
                figures |= wind | {str(key): _figure(values[peak], 2)}
        for action, level in dict.fromkeys((each.action, each.level) for each in limits):
            judged = [
                self._weather.judge(each) for each in limits if (each.action, each.level) == (action, level)
            ]
            over, unknown = np.logical_or.reduce(np.array(judged))
            self._count(_limit("weather", action, None, None, level), self._whole, over, unknown)
        return old.model_copy(update=figures)

    def _fenders(self) -> tuple[FenderPeak, ...]:
        peaks, during, design = [], self._settled, self._berth.design_limits
        before = {each.fender: each for each in self._stay.fenders}
        reaction_kn, sure_kn = np.zeros(SECONDS), np.zeros(SECONDS)
        for fender in self._berth.fenders:
            old, rated = before.get(fender.id, FenderPeak(fender=fender.id)), self._site.type_of(fender)
            curve = FenderCurve(rated, old.resting_pressure_kpa)
            deflection, sure = deflection_m(self._signals, self._side, fender, curve)
            unknown, force_kn = np.isnan(deflection), curve.force_kn(deflection)
            limit = _limit("deflection", fender.id, rated.rated_deflection_m, "m")
            self._count(limit, during, deflection >= rated.rated_deflection_m, unknown, sure)
            hull_kpa = curve.hull_pressure_kpa(deflection)
            if design.hull_pressure_kpa and hull_kpa is not None:
                limit = _limit("hull_pressure", fender.id, design.hull_pressure_kpa, "kPa")
                self._count(limit, during, hull_kpa > design.hull_pressure_kpa, unknown, sure)
            reaction_kn, sure_kn = reaction_kn + force_kn, sure_kn + np.nan_to_num(force_kn) * sure
            if (peak := self._new_peak(deflection, during, old.deflection_m)) is not None:
                loads = _fender_loads(curve, float(deflection[peak]))
                old = old.model_copy(
                    update=loads | {"peak_time": self._time(peak), "upper_bound": not sure[peak]}
                )
            peaks.append(old)
        if allowed_kn := design.reaction_kn:
            over = np.fmax(reaction_kn, sure_kn) > allowed_kn
            limit = _limit("reaction", None, allowed_kn, "kN")
            self._count(limit, during, over, np.isnan(reaction_kn), sure_kn > allowed_kn)
        return tuple(peaks)

    def _time(self, second: int) -> datetime:
        return self._signals.instant(second)


def _limit(
    limit: StayLimit, subject: str | None, allowed: float | None, unit: str | None, level: Severity = "alarm"
) -> TimeOverLimit:
    return TimeOverLimit(limit=limit, subject=subject, level=level, allowed=allowed, unit=unit)


def _line_loads_kn(series: Series, limits: HookLimits) -> tuple[Floats, Floats]:
    """Each second's highest load, and the highest that a neighbour confirms, as in the live watch."""
    time_s, load_kn = series
    padded_kn = np.pad(load_kn, 1)
    neighbour_kn = np.maximum(padded_kn[:-2], padded_kn[2:])
    # One high reading on an unused hook is electrical.
    load_kn = np.where(neighbour_kn < limits.fast_kn, np.minimum(load_kn, limits.fast_kn - 0.1), load_kn)
    confirmed = (neighbour_kn >= SUPPORT_SHARE * (limits.limit_kn or 0)) | (period_s(time_s) > SLOW_S)
    return highest(Series(time_s, load_kn)), highest(Series(time_s, np.where(confirmed, load_kn, 0)))


def _fender_loads(curve: FenderCurve, deflection: float) -> dict[str, Any]:
    hull_kpa, energy_kj = curve.hull_pressure_kpa(deflection), curve.energy_kj(deflection)
    return {
        "deflection_m": _figure(deflection, 3),
        "force_kn": _figure(curve.force_kn(deflection), 1),
        "energy_kj": _figure(energy_kj, 1),
        "energy_share": _figure(energy_kj / curve.type.rated_energy_kj, 3),
        "hull_pressure_kpa": None if hull_kpa is None else _figure(hull_kpa, 1),
    }


def _widened(old: Extent | None, values: Floats) -> Extent | None:
    known = [*values[np.isfinite(values)].tolist(), *((old.low, old.high) if old else ())]
    if not known:
        return None
    low, high = round(min(known), 3), round(max(known), 3)
    return Extent(low=low, high=high, peak_to_peak=round(high - low, 3))


def _figure(value: float, decimals: int) -> float | None:
    return round(float(value), decimals) if np.isfinite(value) else None
