"""The rating that the ships require, and the fenders of a catalogue that have it (WG33 appendix D)."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from berthwatch.files.tables import read_records
from berthwatch.model.record import Record, Text
from berthwatch.processing.design import performance
from berthwatch.processing.design.case.fields import (
    Area,
    Energy,
    Force,
    TemperatureFactors,
    Tolerance,
    named_file,
    needed,
)
from berthwatch.processing.design.case.sheet import Candidate, Sheet
from berthwatch.processing.design.case.ship import Demand, warn_of_corrections
from berthwatch.processing.design.ranges import warn


class Entry(Record):
    """A fender of a catalogue, at its rating conditions."""

    name: Text
    energy_kj: Energy
    reaction_kn: Force
    contact_area_m2: Area | None = None
    tolerance: Tolerance | None = Field(None, description="In place of the case's.")


def _read_catalogue(given: Any, info: ValidationInfo) -> Any:
    if not isinstance(given, str):
        return given
    entries = read_records(named_file(given, info), Entry, (info.context or {}).get("dialect"))
    return list(dict.fromkeys(entries))


class FenderSelection(Record):
    reaction_limit_kn: Force | None = Field(None, description="What the structure may bear.")
    temperature_factors: TemperatureFactors = Field(
        (1.0,), description="The maker's, for the hottest and the coldest day."
    )
    tolerance: Tolerance = performance.TOLERANCE
    catalogue: Annotated[tuple[Entry, ...], Field(max_length=20_000), BeforeValidator(_read_catalogue)] = ()

    def work(self, demands: Sequence[Demand], sheet: Sheet) -> None:
        for number, demand in enumerate(demands if len(demands) > 1 else [], start=1):
            self._required_rating([demand], sheet, f"ship_{number}_", f"{demand.name}: rated")
        self._required_rating(demands, sheet, "", "Rated")
        warn_of_corrections(self.temperature_factors, self.model_fields_set, demands)
        if self.catalogue:
            candidates = (self._candidate(entry, demands) for entry in self.catalogue)
            sheet.candidates = sorted(
                candidates, key=lambda each: (bool(each.fails), each.energy_kj, each.name)
            )
            passing = sum(not each.fails for each in sheet.candidates)
            sheet.check("Fenders that pass", passing, "at least", 1, "")
            if self.reaction_limit_kn is None:
                warn("the load on the structure is not checked without reaction_limit_kn")
            if any(demand.hull_pressure_kpa is None for demand in demands):
                warn("hull pressure is not checked for a ship without hull_pressure_kpa")

    def _required_rating(self, demands: Sequence[Demand], sheet: Sheet, prefix: str, label: str) -> None:
        least_kj = max(self._energy_kj(demand, self.tolerance) for demand in demands)
        how = f"abnormal energy / (VF AF × TF {min(self.temperature_factors):g} × {1 - self.tolerance:g})"
        sheet.step(prefix + "required_energy_kj", f"{label} energy, at least", least_kj, how)
        if self.reaction_limit_kn:
            most_kn = self.reaction_limit_kn / max(self._stiffening(each, self.tolerance) for each in demands)
            how = f"limit / (VF × TF {max(self.temperature_factors):g} × {1 + self.tolerance:g})"
            sheet.step(prefix + "allowed_reaction_kn", f"{label} reaction, at most", most_kn, how)

    def _energy_kj(self, demand: Demand, tolerance: float) -> float:
        energy_kj = needed(demand.abnormal_kj, "abnormal_factor", f"for {demand.name}: WG33 suggests none")
        factors = demand.ship.velocity_factor_energy, demand.ship.angle_factor
        return performance.required_energy_kj(energy_kj, self.temperature_factors, *factors, tolerance)

    def _stiffening(self, demand: Demand, tolerance: float) -> float:
        """The greatest reaction in service, over the rated one."""
        velocity_factor = demand.ship.velocity_factor_reaction
        return 1 / performance.allowed_reaction_kn(1.0, self.temperature_factors, velocity_factor, tolerance)

    def _candidate(self, entry: Entry, demands: Sequence[Demand]) -> Candidate:
        tolerance = self.tolerance if entry.tolerance is None else entry.tolerance
        fails, pressures_kpa = set(), []
        for demand in demands:
            reaction_kn = entry.reaction_kn * self._stiffening(demand, tolerance)
            if entry.energy_kj < self._energy_kj(demand, tolerance):
                fails.add("energy")
            if self.reaction_limit_kn and reaction_kn > self.reaction_limit_kn:
                fails.add("reaction")
            if entry.contact_area_m2:
                pressures_kpa.append(reaction_kn / entry.contact_area_m2)
                if demand.hull_pressure_kpa and pressures_kpa[-1] > demand.hull_pressure_kpa:
                    fails.add("hull pressure")
            elif demand.hull_pressure_kpa:
                warn("hull pressure is not checked for a fender without contact_area_m2")
        return Candidate(
            name=entry.name,
            energy_kj=entry.energy_kj,
            reaction_kn=entry.reaction_kn,
            hull_pressure_kpa=max(pressures_kpa, default=None),
            fails=sorted(fails),
        )
