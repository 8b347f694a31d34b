"""Waves, a seiche and an earthquake at a moored ship."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from berthwatch.model.record import Record
from berthwatch.model.tonnage import SEA_WATER_T_M3
from berthwatch.processing.design import water_loads
from berthwatch.processing.design.case.fields import Force, Metres, Tonnes, needed
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.ranges import warn


class Waves(Record):
    wind_kn: Force | None = Field(None, description="On her beam; by default the greatest of [wind].")

    def work(self, sheet: Sheet) -> None:
        wind_kn = needed(self.wind_kn, "wind_kn", "where the case has no [wind]")
        sheet.step("wind_kn", "Wind", wind_kn, sheet.origin("wind_kn"))
        waves_kn = water_loads.wave_allowance_kn(wind_kn)
        sheet.step("force_kn", "Allowance for waves", waves_kn, "assumed: wind / 3, Malfanti chapter II")
        sheet.step("total_kn", "Wind and waves", wind_kn + waves_kn, "the sum")
        warn("the allowance is for a sheltered berth, and takes no account of wave height or period")


class BasinMode(Record):
    """The seiche in one direction."""

    side_m: Annotated[float, Field(ge=1, le=100_000)] = Field(description="The basin's, in that direction.")
    amplitude_m: Annotated[float, Field(ge=0, le=10)] = Field(description="Vertical: half the range.")
    nodes: Annotated[int, Field(ge=1, le=100)]


class Seiche(Record):
    displacement_t: Tonnes
    offset_m: Metres = Field(description="From the quay's face to her centre line, at rest.")
    line_reach_m: Metres = Field(description="Of her bow line, along the quay.")
    across: BasinMode = Field(description="At right angles to her berth.")
    along: BasinMode = Field(description="Parallel to her berth.")

    def work(self, sheet: Sheet) -> None:
        ship = self.displacement_t, self.offset_m, self.line_reach_m
        across, along = (water_loads.SeicheMode(**dict(each)) for each in (self.across, self.along))
        sway_kn = water_loads.seiche_force_kn(*ship, across, along._replace(amplitude_m=0))
        force_kn = water_loads.seiche_force_kn(*ship, across, along)
        sheet.step("sway_kn", "From the seiche across the berth", sway_kn, "2 π² Y W m² A / B²")
        sheet.step("pull_kn", "From her lines, as she surges", force_kn - sway_kn, "π Y W n A' / (X L)")
        sheet.step("force_kn", "Impact on the quay", force_kn, "Wilson; Malfanti's equations 29, 30")
        warn("Wilson's formula leaves out added mass, and the stiffness and resonance of lines and fenders")


class Earthquake(Record):
    acceleration_g: Annotated[float, Field(ge=0.001, le=3)] | None = Field(None, description="Horizontal.")
    zone: Annotated[int, Field(ge=1, le=3)] | None = Field(None, description="In place of the acceleration.")
    water_depth_m: Metres
    water_density_t_m3: Annotated[float, Field(ge=0.99, le=1.3)] = SEA_WATER_T_M3
    structure_weight_kn: Annotated[float, Field(ge=0.001, le=1e8)] | None = Field(
        None, description="Dead and live."
    )
    draught_m: Metres | None = Field(None, description="Of a moored ship.")
    length_m: Metres | None = Field(None, description="Of that ship.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.acceleration_g is None) == (self.zone is None):
            raise ValueError("give either acceleration_g or zone")
        if (self.draught_m is None) != (self.length_m is None):
            raise ValueError("give both draught_m and length_m, or neither")
        if self.draught_m and self.draught_m >= self.water_depth_m:
            raise ValueError("she is aground: water_depth_m is no more than draught_m")
        return self

    def work(self, sheet: Sheet) -> None:
        if self.zone:
            ratio, how = water_loads.SEISMIC_ZONE_G[self.zone], f"assumed for zone {self.zone}"
            warn("a zone gives a least value, from before 1970; give acceleration_g from today's code")
        else:
            ratio, how = needed(self.acceleration_g, "acceleration_g"), "given"
        sheet.step("acceleration_g", "Acceleration a / g", ratio, how)
        if self.structure_weight_kn:
            force_kn = water_loads.seismic_force_kn(self.structure_weight_kn, ratio)
            sheet.step("structure_kn", "On the structure's own mass", force_kn, "W a / g, equation 31")
        else:
            warn("the structure's own inertia is left out without structure_weight_kn")
        water = water_loads.seismic_water_load(self.water_depth_m, ratio, self.water_density_t_m3)
        sheet.step("water_kn_m", "Water on a solid face", water.force_kn_m, "7/12 ρ H² a, equation 33")
        sheet.step("water_moment_knm_m", "Its moment at the bed", water.moment_knm_m, "equation 34")
        if self.draught_m and self.length_m:
            lines = water_loads.seismic_line_load(
                self.water_depth_m, self.draught_m, ratio, self.water_density_t_m3
            )
            sheet.step("lines_kn_m", "Pull on her lines", lines.force_kn_m, "7/12 ρ D √(H D) a, equation 35")
            sheet.step("lines_moment_knm_m", "Its moment at the bed", lines.moment_knm_m, "equation 36")
            sheet.step("lines_kn", "Pull over her length", lines.force_kn_m * self.length_m, "× L")
