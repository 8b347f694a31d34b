"""The line loads of a recorded stay, beside those predicted for it.

Each ten minutes of the stay is simulated in its measured mean wind and tide, with another part of the case's
random seas. So the means and the peaks can be compared, and single moments cannot. Nothing is fitted.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from berthwatch.files.recording import Recording
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.readings import Floats
from berthwatch.model.site import Site
from berthwatch.model.stay_record import StayRecord
from berthwatch.processing.analysis.weather import weather_at
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.mooring.case import MooringCase
from berthwatch.processing.mooring.results import ComparedLine, ComparedPeriod, ComparedStay
from berthwatch.processing.mooring.simulation import MooringSimulation
from berthwatch.processing.stay import derive_stays

PERIOD_S = 600  # over which `weather_at` takes its means
_OTHER_SHIP = 0.1  # by which the call may differ from the case; by judgement


class _Period(NamedTuple):
    """The loads have a row for the mean and one for the peak, and a column for each line. NaN is unknown."""

    start_s: float
    wind_m_s: float
    from_deg: float
    measured_kn: Floats
    predicted_kn: Floats


def compare_stays(simulation: MooringSimulation, site: Site, recording: Recording) -> list[ComparedStay]:
    """One for each stay that has ten minutes of wind and of line loads. Raises `InputError` if none has."""
    case, berth = simulation.system.case, recording.berth
    if berth.id != case.berth.id:
        raise InputError(f"is of berth {berth.id!r}, and the case is of {case.berth.id!r}")
    if case.run.duration_h * 3600 < PERIOD_S:
        raise InputError("can be compared only with a case whose duration_h is ten minutes or more")
    hooks = _hooks(case, recording)
    _warn_of_another_ship(case, recording)
    found = []
    for stay in derive_stays(site, berth, recording.readings, recording.call):
        if periods := list(_periods(simulation, recording, stay, hooks)):
            found.append(_compared(case, recording, stay, hooks, periods))
        else:
            warn(f"the stay from {stay.start:%Y-%m-%d %H:%M %Z} has no ten minutes of wind and line loads")
    if not found:
        raise InputError("holds no stay with ten minutes of wind speed, wind direction and line loads")
    if not any(sensor.id in recording.readings for sensor in berth.sensors_of("tide")):
        warn("the recording has no tide, so the case's level is taken throughout the stay")
    return found


def _hooks(case: MooringCase, recording: Recording) -> list[str | None]:
    """The sensor of each line, if it has one."""
    known = {sensor.id.lower(): sensor.id for sensor in recording.berth.sensors_of("line_load")}
    for line in case.lines:
        if line.sensor and line.sensor.lower() not in known:
            cause = (
                f"the berth has no line_load sensor {line.sensor!r}{suggestion(line.sensor, known.values())}"
            )
            raise InputError(cause, place=f"line {line.id!r}")
    hooks = [known.get((line.sensor or line.id).lower()) for line in case.lines]
    if not any(hooks):
        raise InputError(
            "no line of the case has a line_load sensor of the berth; give each line its `sensor`"
        )
    return hooks


def _warn_of_another_ship(case: MooringCase, recording: Recording) -> None:
    for key in ("side_to", "length_m", "draught_m", "displacement_t"):
        called, given = getattr(recording.call, key, None), getattr(case.ship, key)
        if called and (called != given if key == "side_to" else abs(called / given - 1) > _OTHER_SHIP):
            warn(f"the recording's call has {key} {called}, and the case has {given}")


def _periods(
    simulation: MooringSimulation, recording: Recording, stay: StayRecord, hooks: list[str | None]
) -> Iterator[_Period]:
    starts_s = np.arange(stay.settled.timestamp(), stay.end.timestamp() - PERIOD_S + 1, PERIOD_S).tolist()
    for number, start_s in enumerate(starts_s):
        weather = weather_at(recording.berth, recording.readings, start_s + PERIOD_S)
        measured_kn = np.transpose([_measured_kn(recording, hook, start_s) for hook in hooks])
        if (
            weather.wind_speed_m_s is None
            or weather.wind_direction_deg is None
            or np.isnan(measured_kn).all()
        ):
            continue
        wind = max(weather.wind_speed_m_s, 0.0), weather.wind_direction_deg
        run = simulation.excerpt(*wind, weather.tide_m, PERIOD_S, number)
        predicted_kn = np.full_like(measured_kn, np.nan)
        if run.trace and run.whole:
            loads_kn = run.trace.load_kn[simulation.time_s[: len(run.trace.load_kn)] >= 0, : len(hooks)]
            predicted_kn = np.array([loads_kn.mean(axis=0), run.lines["peak_kn"]])
        if run.outcome != "held":
            warn(
                "in part of the stay, the prediction is that lines part, that she breaks away, or it diverges"
            )
        yield _Period(start_s, *wind, measured_kn, predicted_kn)


def _measured_kn(recording: Recording, hook: str | None, start_s: float) -> tuple[float, float]:
    if hook is None or hook not in recording.readings:
        return np.nan, np.nan
    values = recording.readings[hook].between(start_s, start_s + PERIOD_S).value
    values = values[np.isfinite(values)]
    return (float(values.mean()), float(values.max())) if len(values) else (np.nan, np.nan)


def _compared(
    case: MooringCase, recording: Recording, stay: StayRecord, hooks: list[str | None], periods: list[_Period]
) -> ComparedStay:
    measured_kn = np.array([period.measured_kn for period in periods])
    # A line counts from when it is made fast until it is let go, and also while it is slack in between.
    loaded = measured_kn[:, 1] >= recording.berth.mooring.hook_limits(None, None).fast_kn
    counted = (
        (loaded.cumsum(axis=0) > 0) & (loaded[::-1].cumsum(axis=0)[::-1] > 0) & ~np.isnan(measured_kn[:, 0])
    )
    predicted_kn = np.array([period.predicted_kn for period in periods])
    lines = []
    for index, (line, hook) in enumerate(zip(case.lines, hooks, strict=True)):
        measured, predicted = (each[counted[:, index], :, index] for each in (measured_kn, predicted_kn))
        if hook and not len(measured):
            warn(f"sensor {hook!r} shows no line made fast, but the prediction counts on line {line.id!r}")
        lines.append(_line(line.id, hook, measured, predicted))
    return ComparedStay(
        start=stay.start,
        end=stay.end,
        origin=stay.origin,
        lines=lines,
        periods=[
            ComparedPeriod(
                start=datetime.fromtimestamp(period.start_s, UTC),
                wind_m_s=period.wind_m_s,
                from_deg=period.from_deg,
                measured_peak_kn=period.measured_kn[1, used].max(),
                predicted_peak_kn=_known(period.predicted_kn[1, used].max()),
            )
            for period, used in zip(periods, counted, strict=True)
            if used.any()
        ],
    )


def _line(line_id: str, hook: str | None, measured_kn: Floats, predicted_kn: Floats) -> ComparedLine:
    if not len(measured_kn):
        return ComparedLine(id=line_id, sensor=hook)
    return ComparedLine(
        id=line_id,
        sensor=hook,
        measured_mean_kn=measured_kn[:, 0].mean(),
        predicted_mean_kn=_known(predicted_kn[:, 0].mean()),
        measured_peak_kn=measured_kn[:, 1].max(),
        predicted_peak_kn=_known(predicted_kn[:, 1].max()),
        rms_error_kn=_known(np.sqrt(np.mean((predicted_kn - measured_kn)[:, 0] ** 2))),
    )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
