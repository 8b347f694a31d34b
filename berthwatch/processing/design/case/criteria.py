"""The criteria that Haldenwang reviews, for the design ships and beside a berth's record."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo

from berthwatch.files.tables import read_records
from berthwatch.model.errors import InputError
from berthwatch.model.record import Record, Text
from berthwatch.model.study import one_in
from berthwatch.processing.design import criteria, guidance, lognormal
from berthwatch.processing.design.case.fields import Energy, Tonnes, named_file
from berthwatch.processing.design.case.sheet import Sheet
from berthwatch.processing.design.case.ship import Demand
from berthwatch.processing.design.ranges import check_range, collected, warn
from berthwatch.processing.design.ships import BY_GROSS_TONNAGE


class RecordedImpact(Record):
    """The hardest impact of one berthing. `export berthings` writes a table of these."""

    energy_kj: Annotated[float, Field(ge=0, le=1e6)] | None = Field(None, description="As measured.")
    displacement_t: Tonnes | None = None
    deadweight_t: Tonnes | None = None
    velocity_m_s: Annotated[float, Field(ge=-10, le=10)] | None = None
    eccentricity: Annotated[float, Field(ge=0.01, le=1)] | None = None
    berth: Text | None = None
    origin: Text | None = Field(None, description="A `simulated` berthing is left out.")

    @property
    def ship_energy_kj(self) -> float:
        share = self.eccentricity or guidance.QUARTER_POINT_ECCENTRICITY
        return criteria.ship_energy_kj(self.energy_kj or 0, share)


def _read_record(given: Any, info: ValidationInfo) -> Any:
    if not isinstance(given, str):
        return given
    return read_records(named_file(given, info), RecordedImpact, (info.context or {}).get("dialect"))


class SvendsenPoint(Record):
    """On his 5 % line for your class of berth (Haldenwang's figure 3.8)."""

    displacement_t: Tonnes
    ship_energy_kj: Energy


class Criteria(Record):
    record: Annotated[
        tuple[RecordedImpact, ...], Field(max_length=100_000), BeforeValidator(_read_record)
    ] = ()
    chance: Annotated[float, Field(ge=1e-6, le=0.5)] = Field(
        criteria.BALFOUR_CHANCE, description="Of exceedance in one berthing, for Balfour's method."
    )
    svendsen_line: Annotated[tuple[SvendsenPoint, ...], Field(max_length=50)] = ()
    rated_energy_kj: Energy | None = Field(None, description="Of the weakest fender, to check it.")

    def work(self, demands: Sequence[Demand], sheet: Sheet) -> None:
        if not (demands or self.record):
            raise InputError("record is needed where the case has no ships")
        impacts, unit_energy = self._measured(sheet), None
        if impacts:
            self._count_exceedances(impacts, sheet)
            _svendsens_method(impacts, sheet)
            unit_energy = self._balfours_method(impacts, demands, sheet)
        figures_kj = [
            self._for_ship(demand, f"ship_{number}_", unit_energy, sheet)
            for number, demand in enumerate(demands, start=1)
        ]
        if self.rated_energy_kj and impacts:
            over = sum((each.energy_kj or 0) > self.rated_energy_kj for each in impacts)
            sheet.check("Berthings on record above the rating", over, "at most", 0, "")
        if self.rated_energy_kj and impacts and not demands:
            warn("without ships, the rating is checked against past berthings alone")
        if self.rated_energy_kj and figures_kj:
            label = "Rating against the highest criterion"
            sheet.check(label, self.rated_energy_kj, "at least", max(figures_kj), "kJ")

    def _measured(self, sheet: Sheet) -> list[RecordedImpact]:
        if not self.record:
            warn("the criteria come from other ports, and no record is given to test them")
            return []
        real = [each for each in self.record if (each.origin or "").lower() != "simulated"]
        impacts = [each for each in real if each.energy_kj is not None]
        if not impacts:
            raise InputError("the record has no real berthing with a measured energy_kj")
        if simulated := len(self.record) - len(real):
            warn(f"simulated berthings left out: {simulated:,}")
        if unmeasured := len(real) - len(impacts):
            warn(f"berthings with no measured energy, any of which may exceed a criterion: {unmeasured:,}")
        if len(berths := {each.berth for each in impacts if each.berth}) > 1:
            warn(f"the record mixes {len(berths)} berths, so a gentle one may hide a hard one")
        sheet.step("berthings", "Berthings with an energy", len(impacts), f"measured, of {len(real):,}")
        sheet.step("highest_energy_kj", "Highest energy", max(i.energy_kj or 0 for i in impacts), "measured")
        return impacts

    def _count_exceedances(self, impacts: Sequence[RecordedImpact], sheet: Sheet) -> None:
        measured = [
            criteria.MeasuredImpact(i.energy_kj or 0, i.displacement_t, i.deadweight_t, i.velocity_m_s)
            for i in impacts
        ]
        for each in criteria.count_exceedances(measured):
            lacking = f"; {each.lacking:,} more lack a size or a velocity" if each.lacking else ""
            how = f"counted, of {each.count:,}{lacking}"
            sheet.step(f"above_{each.criterion}", f"Berthings above {each.name}", each.over, how)
        sized = [(each.ship_energy_kj, each.displacement_t) for each in impacts if each.displacement_t]
        if self.svendsen_line and sized:
            with collected():  # beyond its ends the line is held level
                over = sum(energy_kj > self._svendsen_kj(size_t) for energy_kj, size_t in sized)
            sheet.step(
                "above_svendsen", "Berthings above Svendsen's line", over, f"counted, of {len(sized):,}"
            )
        if unsized_kj := [each.energy_kj or 0 for each in impacts if not each.displacement_t]:
            warn(
                f"berthings with no displacement_t: {len(unsized_kj):,}, of up to {max(unsized_kj):,.0f} kJ. "
                "The counts leave them out, and Balfour's method takes each as the smallest ship"
            )

    def _svendsen_kj(self, displacement_t: float) -> float:
        points = sorted((each.displacement_t, each.ship_energy_kj) for each in self.svendsen_line)
        check_range("displacement", displacement_t, points[0][0], points[-1][0], "svendsen_line", "t")
        return float(np.exp(np.interp(np.log(displacement_t), *np.log(points).T)))

    def _balfours_method(
        self, impacts: Sequence[RecordedImpact], demands: Sequence[Demand], sheet: Sheet
    ) -> lognormal.RareValue | None:
        sizes_t = [each.displacement_t for each in impacts if each.displacement_t]
        if not sizes_t:
            return None
        # A berthing of unknown size counts as the smallest on record, which gives it the most unit energy.
        values = [
            criteria.unit_energy_kj(i.energy_kj or 0, i.displacement_t or min(sizes_t)) for i in impacts
        ]
        sheet.step("highest_unit_energy_kj", "Highest energy per 1,000 t", max(values), "measured")
        for demand in demands:
            check_range(
                "displacement", demand.form.displacement_t, min(sizes_t), max(sizes_t), "the record", "t"
            )
        return _estimate("unit_energy", "Balfour's method, per 1,000 t", values, self.chance, sheet)

    def _for_ship(self, demand: Demand, key: str, unit: lognormal.RareValue | None, sheet: Sheet) -> float:
        """Writes each criterion's energy for her, and gives the highest."""
        size_t, ship, figures_kj = demand.form.displacement_t, demand.ship, []

        def figure(name: str, label: str, energy_kj: float, how: str) -> None:
            figures_kj.append(sheet.step(f"{key}{name}_kj", f"{demand.name}: {label}", energy_kj, how))

        figure("girgrah", "Girgrah, end fender", criteria.girgrah_kj(size_t), "M / (120 + √M) tf m")
        figure("girgrah_interior", "Girgrah, interior", criteria.girgrah_kj(size_t, True), "half of that")
        figure("balfour", "Balfour", criteria.balfour_kj(size_t), "1 in 3,000 at Rotterdam, Haldenwang 3.11")
        if self.svendsen_line:
            figure("svendsen", "Svendsen", demand.eccentricity * self._svendsen_kj(size_t), "5 % line × Ce")
        if ship.tonnage and ship.type not in BY_GROSS_TONNAGE:
            design_kj = criteria.saldanha_kj(ship.tonnage, demand.velocity_m_s)
            figure("saldanha", "Saldanha's design", design_kj, "0.042 DWT V² tf m")
            figure(
                "saldanha_required", "Saldanha's required", criteria.SALDANHA_MARGIN * design_kj, "twice that"
            )
        else:
            warn(f"Saldanha's criterion is not worked for {demand.name} without a deadweight as tonnage")
        if unit:
            how = f"{one_in(self.chance)} by Balfour's method{', EXTRAPOLATED' if unit.extrapolated else ''}"
            if not unit.contradicted:
                figure("record", "by this record", unit.value * size_t / 1000, how)
            figure("record_high", "by this record, up to", unit.high * size_t / 1000, how)
        return max(figures_kj)


def _svendsens_method(impacts: Sequence[RecordedImpact], sheet: Sheet) -> None:
    if assumed := sum(each.eccentricity is None for each in impacts):
        share = guidance.QUARTER_POINT_ECCENTRICITY
        warn(f"berthings whose eccentricity is assumed to be {share:g}: {assumed:,}")
    values = [each.ship_energy_kj for each in impacts]
    for chance in criteria.SVENDSEN_CHANCES:
        _estimate(f"ship_energy_{100 * chance:g}", "Svendsen's method, E / Ce", values, chance, sheet)


def _estimate(
    key: str, name: str, values: Sequence[float], chance: float, sheet: Sheet
) -> lognormal.RareValue | None:
    rare = lognormal.rare_value(values, chance)
    if rare is None:
        warn(f"no distribution is fitted to fewer than {lognormal.FEWEST} different energies")
        return None
    label, count = f"{name}, {one_in(chance)}", len(values)
    if rare.contradicted:
        warn(f"{label}: the fitted value is withheld, since {rare.above:,} of {count:,} on record exceed it")
    else:
        basis = "EXTRAPOLATED" if rare.extrapolated else "fitted"
        how = f"{basis}, lognormal; {rare.above:,} on record above it"
        sheet.step(f"{key}_kj", label, rare.value, how)
    sheet.step(f"{key}_high_kj", f"{label}, up to", rare.high, "the top of its 95 % interval")
    if rare.extrapolated:
        warn(
            f"{one_in(chance)} is rarer than {count:,} berthings reach. Unaided, they show only that their "
            f"highest is exceeded by at most {one_in(rare.highest_exceedance)}, with 95 % confidence"
        )
    return rare
