"""Wind and current on a ship."""

from typing import Annotated

from pydantic import Field

from berthwatch.model.record import Record
from berthwatch.processing.design import loads
from berthwatch.processing.design.case.fields import Area, Factor, Metres, needed
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.ranges import warn


class Wind(Record):
    speed_m_s: Annotated[float, Field(ge=0, le=120)]
    length_m: Metres
    side_area_m2: Area | None = None
    freeboard_m: Metres | None = Field(None, description="For the side area, if that is not given.")
    accommodation_m2: Annotated[float, Field(ge=0, le=1e5)] = 1000
    front_area_m2: Area | None = None
    off_beam_deg: Annotated[float, Field(ge=0, le=90)] = 0
    exposure: Factor = Field(1.0, description="On the speed, for topography and height.")
    shape_factor: Factor | None = None

    def work(self, sheet: Sheet) -> None:
        area_m2, how = self.side_area_m2, "given"
        if area_m2 is None:
            freeboard_m = needed(self.freeboard_m, "side_area_m2 or freeboard_m")
            area_m2 = loads.windage_m2(self.length_m, freeboard_m, self.accommodation_m2)
            how = f"L × freeboard + {self.accommodation_m2:g} m²"
        sheet.step("side_area_m2", "Side area A", area_m2, how)
        force_kn = loads.wind_force_kn(
            self.speed_m_s, area_m2, self.off_beam_deg, self.exposure, self.shape_factor
        )
        how = "0.613 (S V)² A cos a, Haldenwang" + (
            ", × Malfanti's shape factor" if self.shape_factor else ""
        )
        sheet.step("force_kn", f"Force, {self.off_beam_deg:g}° off the beam", force_kn, how)
        speed_m_s = self.speed_m_s * self.exposure
        beam_kn = sheet.step(
            "beam_kn", "Were it on the beam", loads.woodruff_wind_kn(speed_m_s, area_m2, "beam"), "Woodruff"
        )
        for end in ("bow", "stern"):
            if self.front_area_m2:
                sheet.step(
                    f"{end}_kn",
                    f"On the {end}",
                    loads.woodruff_wind_kn(speed_m_s, self.front_area_m2, end),
                    "Woodruff",
                )
        if self.off_beam_deg and not self.front_area_m2:
            warn("the force along her length is left out without front_area_m2")
        factor = self.shape_factor or loads.LEAST_WIND_SHAPE_FACTOR
        greatest_kn = max(beam_kn, loads.wind_force_kn(self.speed_m_s, area_m2, 0, self.exposure, factor))
        how = f"on the beam, by Woodruff or a shape factor of {factor:g}; steady, with no gusts"
        sheet.step("greatest_kn", "Greatest force", greatest_kn, how)
        sheet.step(
            "moment_knm", "Greatest yaw moment", loads.yaw_moment_knm(beam_kn, self.length_m), "Woodruff"
        )


class Current(Record):
    speed_m_s: Annotated[float, Field(ge=0, le=10)]
    length_m: Metres
    beam_m: Metres
    draught_m: Metres
    water_depth_m: Metres
    shape_factor: Factor = Field(1.0, description="0.75 for a rounded bilge.")
    wetted_area_m2: Area | None = None

    def work(self, sheet: Sheet) -> None:
        head_kn = loads.current_force_kn(self.speed_m_s, self.length_m * self.draught_m, self.shape_factor)
        sheet.step("head_kn", "Head on her side", head_kn, "k ½ ρ V² L D, Malfanti's equation 23")
        friction_kn = 0.0
        if self.wetted_area_m2:
            friction_kn = loads.current_friction_kn(self.speed_m_s, self.wetted_area_m2)
            sheet.step("friction_kn", "Friction", friction_kn, "Malfanti's equation 24")
        for on in ("beam", "bow", "stern"):
            width_m = self.length_m if on == "beam" else self.beam_m
            force_kn = loads.woodruff_current_kn(
                self.speed_m_s, width_m, self.draught_m, self.water_depth_m, on
            )
            sheet.step(f"{on}_kn", f"On the {on}, in this depth", force_kn, "Woodruff")
        greatest_kn = max(head_kn + friction_kn, sheet["beam_kn"])
        sheet.step("greatest_kn", "Greatest force", greatest_kn, "on the beam, by either method")
        sheet.step(
            "moment_knm",
            "Greatest yaw moment",
            loads.yaw_moment_knm(sheet["beam_kn"], self.length_m),
            "Woodruff",
        )
