"""The berths, as the site file describes them. How their instruments are wired is left out."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from berthwatch.api.access import BerthViewer, Viewer
from berthwatch.api.deps import CurrentSite, KnownBerth
from berthwatch.model.limits import Limits
from berthwatch.model.site import Berth, Fender, Measure, Sensor, Site
from berthwatch.model.stay_limits import WeatherLimit

router = APIRouter(prefix="/api/v1/berths", tags=["Berths"])


class FenderLayout(BaseModel):
    id: str
    chainage_m: float
    type: str
    kind: str
    rated_deflection_m: float
    rated_force_kn: float
    rated_energy_kj: float


class SensorLayout(BaseModel):
    id: str
    measures: Measure
    label: str = Field(description="The name of the quantity, for screens.")
    unit: str
    chainage_m: float | None
    zero_m: float | None = Field(description="The reading as a hull touches the uncompressed fenders.")
    fender: str | None


class BerthLayout(BaseModel):
    id: str
    name: str
    water_side: Literal["left", "right"] = Field(description="Seen when looking towards higher chainage.")
    water_depth_m: float | None
    simulated: bool
    fenders: list[FenderLayout]
    sensors: list[SensorLayout]
    limits: Limits
    weather_limits: list[WeatherLimit]


class Berths(BaseModel):
    site: str
    timezone: str
    items: list[BerthLayout]


@router.get("")
async def list_berths(_: Viewer, site: CurrentSite) -> Berths:
    """Every berth, with its fenders, sensors and design limits."""
    return Berths(site=site.name, timezone=site.timezone, items=[layout(site, each) for each in site.berths])


@router.get("/{berth}")
async def get_berth(_: BerthViewer, site: CurrentSite, berth: KnownBerth) -> BerthLayout:
    """One berth, with its fenders, sensors and design limits."""
    return layout(site, berth)


def layout(site: Site, berth: Berth) -> BerthLayout:
    return BerthLayout(
        id=berth.id,
        name=berth.name or berth.id,
        water_side=berth.water_side,
        water_depth_m=berth.water_depth_m,
        simulated=berth.simulated,
        fenders=[_fender(site, fender) for fender in berth.fenders],
        sensors=[_sensor(sensor) for sensor in berth.sensors],
        limits=berth.limits,
        weather_limits=list(berth.weather_limits),
    )


def _fender(site: Site, fender: Fender) -> FenderLayout:
    rated = site.type_of(fender)
    return FenderLayout(
        **dict(fender),
        kind=rated.kind,
        rated_deflection_m=rated.rated_deflection_m,
        rated_force_kn=rated.rated_force_kn,
        rated_energy_kj=rated.rated_energy_kj,
    )


def _sensor(sensor: Sensor) -> SensorLayout:
    place = sensor.model_dump(include={"id", "measures", "chainage_m", "zero_m", "fender"})
    return SensorLayout(**place, label=sensor.quantity.label, unit=sensor.quantity.unit)
