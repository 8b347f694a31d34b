"""The technician's pages and their routes: the health of each sensor, its readings, and a range's zero."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from berthwatch.api.access import Technician, Viewer
from berthwatch.api.deps import CurrentSite, Database, KnownBerth
from berthwatch.api.rendering import render
from berthwatch.api.sensors import KnownSensor
from berthwatch.dashboards.sensor_status import BerthSensors, berth_sensors
from berthwatch.model.readings import Readings, Series
from berthwatch.model.results import Time
from berthwatch.model.selection import PlotPeriod
from berthwatch.model.site import Berth, Sensor
from berthwatch.model.wiring import Wiring
from berthwatch.sensors.zero import Zero, find_zeros
from berthwatch.store.berthings import derived_between
from berthwatch.store.connection import Connection
from berthwatch.store.out_of_service import readings_in_service
from berthwatch.store.readings import bucket_readings, load_readings

USUAL_PERIOD = timedelta(minutes=10)
PLOT_BUCKETS = 800

# For a zero, by judgement.
LARGE_CHANGE_M = 0.5  # more than a survey is likely to be wrong by
ROUGH_M = 0.1  # between its bounds
RECENT_ARRIVAL = timedelta(minutes=30)  # after longer, the sun may have changed the resting pressures
BEFORE_TOUCH = timedelta(seconds=90), timedelta(seconds=30)

router = APIRouter(tags=["Sensors"])


class SiteSensors(BaseModel):
    items: list[BerthSensors]


class ReadingRanges(BaseModel):
    """The lowest, mean and highest reading of each interval. An interval with no value is left out."""

    start: Time
    end: Time
    time_s: list[float] = Field(description="Unix time of the start of each interval.")
    width_s: float
    low: list[float]
    mean: list[float]
    high: list[float]


class FoundZero(BaseModel):
    zero_m: float | None = Field(description="Null if it was not found, and `note` then says why.")
    low_m: float | None
    high_m: float | None
    site_zero_m: float | None
    note: str
    warning: str | None
    lines: str | None = Field(description="For the site file. Null if the zero in use should be kept.")


def _now(request: Request, berth: Berth, *, with_frames: bool) -> BerthSensors:
    app = request.app.state
    stream, reports = app.broadcaster.streams[berth.id], app.collector_reports.of(berth.id)
    return berth_sensors(
        app.site, berth, reports, stream.state if stream.fresh else None, with_frames=with_frames
    )


@router.get("/setup", include_in_schema=False)
async def site_page(request: Request, _: Technician) -> Response:
    return render(request, "sensor_health.html")


@router.get("/setup/{berth}", include_in_schema=False)
async def berth_page(request: Request, _: Technician, berth: KnownBerth) -> Response:
    data = {"berth": berth.id, "sensors": [_described(sensor) for sensor in berth.sensors]}
    return render(request, "setup.html", berth=berth, data=data)


@router.get("/api/v1/sensor-health")
async def site_sensor_health(request: Request, _: Technician, site: CurrentSite) -> SiteSensors:
    """Every sensor of every berth, as it is now. It needs no database."""
    return SiteSensors(items=[_now(request, berth, with_frames=False) for berth in site.berths])


@router.get("/api/v1/berths/{berth}/sensor-health")
async def berth_sensor_health(request: Request, _: Technician, berth: KnownBerth) -> BerthSensors:
    """Each sensor's value, rate, rejected frames and last frames, and what to look at."""
    return _now(request, berth, with_frames=True)


@router.get("/api/v1/berths/{berth}/sensors/{sensor}/trace")
def sensor_trace(
    _: Viewer,
    site: CurrentSite,
    berth: KnownBerth,
    sensor: KnownSensor,
    conn: Database,
    period: Annotated[PlotPeriod, Query()],
) -> ReadingRanges:
    """Its readings in about 800 intervals, for a plot. By default, of the last ten minutes."""
    start, end = period.span(site.zone, USUAL_PERIOD)
    found = bucket_readings(conn, berth.id, sensor, start, end, PLOT_BUCKETS)
    if not len(found.time_s):  # the minutes outlive the readings' retention
        found = bucket_readings(conn, berth.id, sensor, start, end, PLOT_BUCKETS, by_minute=True)
    columns = {name: getattr(found, name).round(4).tolist() for name in ("time_s", "low", "mean", "high")}
    return ReadingRanges(start=start, end=end, width_s=found.width_s, **columns)


@router.get("/api/v1/berths/{berth}/sensors/{sensor}/zero")
def sensor_zero(
    site: CurrentSite,
    live: Annotated[BerthSensors, Depends(berth_sensor_health)],
    berth: KnownBerth,
    sensor: KnownSensor,
    conn: Database,
    seconds: Annotated[int, Query(ge=2, le=1800, description="How long to average over.")] = 60,
    gap_m: Annotated[
        float | None,
        Query(
            ge=-5, le=50, description="From the hull to the uncompressed fender face; negative if pressed in."
        ),
    ] = None,
) -> FoundZero:
    """A range sensor's zero, from the latest readings of a ship that lies still. It changes nothing."""
    if sensor not in (each.id for each in berth.sensors_of("range")):
        raise HTTPException(404, f"{sensor} is not a range sensor, so it has no zero.")
    if any(each.id == sensor and each.condition == "stuck" for each in live.sensors):
        raise HTTPException(409, f"{sensor} is stuck, so its readings say nothing of the ship.")
    end = datetime.now(UTC)
    span = end - timedelta(seconds=seconds), end
    # The sensor itself may be out of service for this work. A faulty gauge must not give the compression.
    if not (own := load_readings(conn, berth.id, *span, [sensor])):
        cause = "Check the sensor, and the collector's clock."
        raise HTTPException(409, f"No reading of {sensor} is stored for the last {seconds} s. {cause}")
    working = [each.id for each in live.sensors if each.level == "normal"]
    readings = readings_in_service(conn, berth.id, *span, working) | own
    for name, earlier in _before_arrival(conn, berth, span[0], list(readings)).items():
        readings[name] = Series(*map(np.concatenate, zip(earlier, readings[name], strict=True)))
    used = [each for each in berth.sensors if each.measures != "range" or each.id == sensor]
    (zero,) = find_zeros(site, berth.model_copy(update={"sensors": used}), readings, seconds, gap_m)
    warning, is_usable = _judge(zero)
    lines = _lines(berth, zero, end.astimezone(site.zone)) if is_usable else None
    return FoundZero.model_validate(zero._asdict() | {"warning": warning, "lines": lines})


def _before_arrival(conn: Connection, berth: Berth, now: datetime, sensors: list[str]) -> Readings:
    """Readings from just before a recent first touch, which give the fenders' resting pressures."""
    if not (recent := derived_between(conn, berth.id, now - RECENT_ARRIVAL, now)):
        return {}
    touch = recent[-1].berthing.time
    return readings_in_service(conn, berth.id, touch - BEFORE_TOUCH[0], touch - BEFORE_TOUCH[1], sensors)


def _described(sensor: Sensor) -> dict[str, object]:
    """What the site file says of a sensor, in words."""
    quantity = sensor.quantity
    place = [
        quantity.label,
        sensor.fender and f"of {sensor.fender}",
        sensor.chainage_m is not None and f"at chainage {sensor.chainage_m:g} m",
        sensor.zero_m is not None and f"with its zero at {sensor.zero_m:g} m",
    ]
    wiring = sensor.model_dump(include=set(Wiring.model_fields) - {"example"}, exclude_defaults=True)
    return {
        "id": sensor.id,
        "label": quantity.label,
        "unit": quantity.unit,
        "is_bearing": quantity.is_bearing,
        "has_zero": sensor.measures == "range",
        "measures": " ".join(words for words in place if words),
        "wiring": ", ".join(f"{key} {value}" for key, value in wiring.items())
        or "Not in the service's site file",
    }


def _judge(zero: Zero) -> tuple[str | None, bool]:
    """Any warning, and whether the result is fit to replace the zero in use."""
    if zero.zero_m is None or zero.low_m is None or zero.high_m is None or zero.site_zero_m is None:
        return None, False
    is_rough = zero.high_m - zero.low_m > ROUGH_M
    if is_rough and zero.low_m <= zero.site_zero_m <= zero.high_m:
        return "The zero in use lies within these bounds, so keep it. To do better, measure the gap.", False
    if (change_m := abs(zero.zero_m - zero.site_zero_m)) > LARGE_CHANGE_M:
        advice = "make sure that the beam is on the flat side of the hull, and measure the gap"
        return f"This is {change_m:.2f} m from the zero in use. Before you change it, {advice}.", True
    return "These bounds are wide. To do better, measure the gap." if is_rough else None, True


def _lines(berth: Berth, zero: Zero, time: datetime) -> str:
    return (
        f'# Sensor "{zero.sensor}" of berth "{berth.id}"\n'
        f"# Found {time:%Y-%m-%d %H:%M}; it was {zero.site_zero_m}\n"
        f"zero_m = {zero.zero_m:.3f}"
    )
