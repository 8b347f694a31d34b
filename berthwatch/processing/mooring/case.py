"""A mooring case, as a case file or a request holds it.

The bounds lie beyond any real berth, and catch a wrong unit. A bearing is true, and is where the wind, the
current or the waves come from. A level is above the datum of the tide.
"""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from berthwatch.model.call import SEA_WATER_T_M3, Side
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.fender_type import FenderType
from berthwatch.model.record import Id, Record, Text, explain
from berthwatch.model.site import Berth, Fender, Site
from berthwatch.processing.design.case.fields import Area, Factor, Force, Points, Pressure
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.mooring.coefficients import CoefficientsOrFile
from berthwatch.processing.mooring.lines import LineType

MOTIONS = ("surge_m", "sway_m", "heave_m", "roll_deg", "pitch_deg", "yaw_deg")

Bearing = Annotated[float, Field(ge=0, le=360)]
Chainage = Annotated[float, Field(ge=-100_000, le=100_000)]
Height = Annotated[float, Field(ge=-30, le=60)]
AlongShip = Annotated[float, Field(ge=-350, le=350)]
_Size = Annotated[float, Field(ge=0.01, le=200)]


def _refuse_repeats(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name.lower() in seen:
            raise ValueError(f"{what} {name!r} is used more than once")
        seen.add(name.lower())


class MainDimensions(Record):
    length_m: Annotated[float, Field(ge=10, le=600)] = Field(description="Between perpendiculars.")
    beam_m: Annotated[float, Field(ge=2, le=150)]
    draught_m: Annotated[float, Field(ge=0.5, le=40)]
    displacement_t: Annotated[float, Field(ge=5, le=1e6)]

    @property
    def block(self) -> float:
        return self.displacement_t / (SEA_WATER_T_M3 * self.length_m * self.beam_m * self.draught_m)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.beam_m > self.length_m:
            raise ValueError(f"beam_m {self.beam_m:g} is more than length_m {self.length_m:g}")
        if not 0.35 <= self.block <= 1.01:
            raise ValueError(
                f"displacement_t {self.displacement_t:g} gives a block coefficient of {self.block:.2g}, "
                "and a ship's is 0.35 to 1. Give tonnes and metres, at the same draught"
            )
        return self


class MooredShip(MainDimensions):
    vessel: Text | None = None
    depth_m: _Size = Field(description="From the keel to the deck that carries the fairleads.")
    side_to: Side
    bow_chainage_m: Chainage = Field(description="Midships lies half of length_m aft of it.")
    cg_height_m: _Size = Field(description="Of her centre of gravity, above the keel.")
    cg_forward_m: AlongShip = Field(0, description="Of her centre of gravity, forward of midships.")
    metacentric_height_m: _Size
    roll_radius_m: _Size | None = Field(None, description="Of gyration. By default 0.35 of her beam.")
    yaw_radius_m: _Size | None = Field(None, description="Also in pitch. By default as in WG33 4.2.4.")
    roll_damping: Annotated[float, Field(ge=0, le=0.5)] = Field(
        0.03, description="Viscous, as a share of critical damping."
    )
    flat_side_m: tuple[AlongShip, AlongShip] | None = Field(
        None, description="Its aft and forward ends, forward of midships. By default ±0.29 of her length."
    )
    side_area_m2: Area = Field(description="Above the water.")
    front_area_m2: Area
    side_area_forward_m: AlongShip = Field(0, description="Of that area's centre, forward of midships.")
    coefficients: CoefficientsOrFile

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if self.depth_m <= self.draught_m:
            raise ValueError(f"depth_m {self.depth_m:g} must be more than draught_m {self.draught_m:g}")
        if self.flat_side_m and self.flat_side_m[0] >= self.flat_side_m[1]:
            raise ValueError("flat_side_m is [aft end, forward end], and aft of midships is negative")
        for key, most in (("cg_forward_m", 0.2), ("side_area_forward_m", 0.4)):
            if abs(getattr(self, key)) > most * self.length_m:
                raise ValueError(f"{key} is measured from midships, and is at most {most} of her length")
        if self.side_area_m2 < 0.7 * self.length_m * (self.depth_m - self.draught_m):
            raise ValueError(f"side_area_m2 {self.side_area_m2:g} is far less than length times freeboard")
        return self


class MooringBerth(Record):
    """With a site, the keys that are left out come from the site's berth."""

    id: Id | None = Field(None, description="The site's berth. Needless if the site has only one.")
    bearing_deg: Bearing | None = Field(None, description="True, towards higher chainage.")
    water_side: Literal["left", "right"] | None = None
    water_depth_m: Annotated[float, Field(gt=0, le=1000)] | None = Field(None, description="Below the datum.")
    fenders: Annotated[tuple[Fender, ...], Field(max_length=100)] = ()
    fender_types: dict[Id, FenderType] = Field(default_factory=dict)
    fender_level_m: Height | None = Field(None, description="Of their centres. Leave it out if they float.")
    friction: Annotated[float, Field(ge=0, le=1)] = Field(0.2, description="Between hull and fender.")
    hysteresis: Annotated[float, Field(ge=0, le=0.8)] = Field(
        0.1, description="The share of its force that a fender loses while it springs back."
    )
    hull_pressure_kpa: Pressure | None = None
    reaction_kn: Force | None = Field(None, description="The most force from all fenders together.")

    def of(self, site: Site) -> Berth:
        if self.id is None and len(site.berths) > 1:
            raise InputError("is missing, and the site has several berths", place="berth.id")
        return site.berth(self.id) if self.id else site.berths[0]

    def completed(self, site: Site | None) -> Self:
        """With what it leaves out taken from the site. Raises `InputError` if something is still missing."""
        known = {}
        if site is not None:
            berth = self.of(site)
            if self.fenders:
                warn("the case gives its own fenders, so those of the site are not used")
            known = {
                "id": berth.id,
                "bearing_deg": berth.ais and berth.ais.bearing_deg,
                "water_side": berth.water_side,
                "water_depth_m": berth.water_depth_m,
                "fenders": berth.fenders,
                "hull_pressure_kpa": berth.limits.hull_pressure_kpa,
                "reaction_kn": berth.design_limits.reaction_kn,
            }
        given = {key: value for key, value in self if value not in (None, ())}
        types = (site.fender_types if site else {}) | self.fender_types
        whole = self.model_copy(update=known | given | {"fender_types": types})
        for key in ("fenders", "water_side", "water_depth_m", "bearing_deg"):
            if getattr(whole, key) in (None, ()):
                hint = ", and the site does not give it" if site else "; give it here, or give a site file"
                raise InputError(f"is missing{hint}", place=f"berth.{key}")
        for fender in whole.fenders:
            if fender.type not in types:
                cause = f"no fender type {fender.type!r}{suggestion(fender.type, types)}"
                raise InputError(cause, place=f"fender {fender.id!r}")
        return whole

    @model_validator(mode="after")
    def _check_fenders(self) -> Self:
        _refuse_repeats("fender id", (fender.id for fender in self.fenders))
        for name, each in self.fender_types.items():  # a table that is given inline has not been checked
            table = each.table
            try:
                Points(deflection_m=table.deflection_m, force_kn=table.force_kn, energy_kj=table.energy_kj)
            except ValidationError as error:
                raise ValueError(f"the table of {name!r}: {' '.join(explain(error)).strip()}") from None
            if {len(column) for _, column in table if column is not None} != {len(table.force_kn)}:
                raise ValueError(f"the table of {name!r}: its columns differ in length")
        return self


class Fairlead(Record):
    forward_m: AlongShip = Field(description="Of midships. Negative if aft.")
    across_m: Annotated[float, Field(ge=-80, le=80)] = Field(description="From her centreline, to the berth.")
    above_deck_m: Height = 0


class Bollard(Record):
    chainage_m: Chainage
    setback_m: Annotated[float, Field(ge=-500, le=500)] = Field(description="Behind the fender line.")
    level_m: Height


class MooringLine(Record):
    id: Id
    type: Id
    fairlead: Fairlead
    bollard: Bollard
    pretension_kn: Annotated[float, Field(ge=0, le=50_000)]
    on_deck_m: Annotated[float, Field(ge=0, le=200)] = Field(0, description="From the winch to the fairlead.")
    sensor: Id | None = Field(None, description="The site's sensor on its hook. By default, the line's id.")


class MeanWind(Record):
    speed_m_s: Annotated[float, Field(ge=0, le=80)] = Field(description="The ten-minute mean, at 10 m.")
    from_deg: Bearing
    turbulence: Annotated[float, Field(ge=0, le=0.5)] = Field(
        0.15, description="The standard deviation of the speed over its mean. 0 is a steady wind."
    )
    force_factor: Factor = 1


class SteadyCurrent(Record):
    speed_m_s: Annotated[float, Field(ge=0, le=6)]
    from_deg: Bearing
    force_factor: Factor = 1


class Tide(Record):
    level_m: Annotated[float, Field(ge=-20, le=20)] = Field(0, description="At the start of the run.")
    rise_m_h: Annotated[float, Field(ge=-5, le=5)] = Field(0, description="Negative if it falls.")
    tended_at_m: Annotated[float, Field(ge=-20, le=20)] | None = Field(
        None, description="The level at which the lines were given their pretension. By default, level_m."
    )


class WaveSystem(Record):
    kind: Literal["irregular", "long", "regular"] = "irregular"
    height_m: Annotated[float, Field(ge=0, le=15)] = Field(description="Significant, unless regular.")
    period_s: Annotated[float, Field(ge=1, le=3600)] | None = Field(None, description="At the peak.")
    periods_s: tuple[Annotated[float, Field(ge=15)], Annotated[float, Field(le=3600)]] = Field(
        (30, 300), description="The band of long waves. The default is that of WG33 4.5.4."
    )
    from_deg: Bearing
    spreading_deg: Annotated[float, Field(ge=0, le=60)] = Field(0, description="A standard deviation.")
    peak_enhancement: Annotated[float, Field(ge=1, le=20)] = Field(3.3, description="JONSWAP's γ.")
    drift_factor: Annotated[float, Field(ge=0, le=10)] = Field(1, description="On the wave drift force.")

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.kind == "long":
            if self.period_s or self.periods_s[0] >= self.periods_s[1]:
                raise ValueError("long waves take periods_s = [shortest, longest], and no period_s")
        elif self.period_s is None or self.periods_s != (30, 300):
            raise ValueError(f"{self.kind} waves take period_s, and no periods_s")
        return self


class MotionLimits(Record):
    """Peak to peak. A motion with no limit is reported and not judged."""

    surge_m: _Size | None = None
    sway_m: _Size | None = None
    heave_m: _Size | None = None
    roll_deg: _Size | None = None
    pitch_deg: _Size | None = None
    yaw_deg: _Size | None = None


class RunSettings(Record):
    duration_h: Annotated[float, Field(ge=0.05, le=24)] = 3
    seas: Annotated[int, Field(ge=1, le=100)] = Field(5, description="How many random seas are simulated.")
    seed: Annotated[int, Field(ge=0, le=2**32)] = 1
    directions: Literal[0, 8, 16, 24, 32, 48, 72] = Field(16, description="Of the wind rose. 0 for none.")
    damping: Annotated[float, Field(ge=0, le=0.3)] = Field(
        0.02, description="In surge, sway and yaw, as a share of critical damping on her lines."
    )


class MooringCase(Record):
    """A ship, her lines, the berth and the weather."""

    title: Text | None = None
    ship: MooredShip
    berth: MooringBerth = MooringBerth()
    line_types: dict[Id, LineType]
    lines: Annotated[tuple[MooringLine, ...], Field(min_length=1, max_length=60)]
    wind: MeanWind = MeanWind(speed_m_s=0, from_deg=0)
    current: SteadyCurrent = SteadyCurrent(speed_m_s=0, from_deg=0)
    tide: Tide = Tide()
    waves: Annotated[tuple[WaveSystem, ...], Field(max_length=6)] = ()
    motion_limits: MotionLimits = MotionLimits()
    run: RunSettings = RunSettings()

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        _refuse_repeats("line id", (line.id for line in self.lines))
        _refuse_repeats("sensor", (line.sensor or line.id for line in self.lines))
        for line in self.lines:
            if fault := self._fault_of(line):
                raise ValueError(f"line {line.id!r}: {fault}")
        return self

    def _fault_of(self, line: MooringLine) -> str | None:
        if line.type not in self.line_types:
            return f"no line type {line.type!r}{suggestion(line.type, self.line_types)}"
        if line.pretension_kn >= (limit_kn := self.line_types[line.type].limit_kn):
            return f"pretension_kn {line.pretension_kn:g} must be below its working limit, {limit_kn:g} kN"
        ship, at = self.ship, line.fairlead
        if abs(at.forward_m) > 0.56 * ship.length_m or abs(at.across_m) > 0.55 * ship.beam_m:
            return "its fairlead is not on the ship; measure it from midships and from her centreline"
        return None
