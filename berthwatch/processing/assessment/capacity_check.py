"""A ship's capacity at each fender, beside what the berth's record implies for her.

    V = √(2 R / (M ρ))

V is the speed (m/s) at which a ship of displacement M (t) brings a fender's rated energy R (kJ), if her
energy ratio ρ is that of a berthing on record. The measured ratio holds the added mass, the eccentricity,
her rotation and the push of the tugs, so none of them is assumed.
"""

from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from berthwatch.model.assessment import RecordedCapacity
from berthwatch.model.call import Call
from berthwatch.model.results import Berthing
from berthwatch.model.site import Berth, Site
from berthwatch.processing.assessment import MIN_BERTHINGS
from berthwatch.processing.assessment.peak_loads import as_sample
from berthwatch.processing.assessment.record import BerthRecord
from berthwatch.processing.design.capacity import Capacity, CheckedCapacity, assumptions, capacities


def check_capacities(
    site: Site, berth: Berth, call: Call, added_mass: float | None, berthings: Sequence[Berthing]
) -> list[CheckedCapacity]:
    """`capacities`, each with its assumptions and with what these berthings imply."""
    record, found = BerthRecord(site, berth, berthings), capacities(site, berth, call, added_mass)
    recorded = [_recorded(record, each.rated_energy_kj, call.displacement_t or 0) for each in found]
    common = [*_record_warnings(recorded[0]), *_advice(found, recorded)]
    return [
        CheckedCapacity(**vars(each), record=own, warnings=(*assumptions(berth, call, each), *common))
        for each, own in zip(found, recorded, strict=True)
    ]


def _recorded(record: BerthRecord, rated_kj: float, displacement_t: float) -> RecordedCapacity | None:
    overloads = record.overloads.count + record.overloads.doubtful
    if not (record.measured_loads or overloads):
        return None
    median_m_s = low_m_s = lowest_m_s = None
    if record.measured_loads:
        ratios = np.quantile(as_sample(record.measured_loads)[:, 1], [0.5, 0.95, 1])
        median_m_s, low_m_s, lowest_m_s = np.sqrt(2 * rated_kj / (displacement_t * ratios))
    return RecordedCapacity(
        count=len(record.measured_loads),
        median_m_s=median_m_s,
        low_m_s=low_m_s,
        lowest_m_s=lowest_m_s,
        overloads=overloads,
        slowest_overload_m_s=record.slowest_overload_m_s,
    )


def _record_warnings(recorded: RecordedCapacity | None) -> Iterator[str]:
    if recorded is None:
        yield "No record of measured energies was at hand, so nothing here is checked against this berth."
        return
    if recorded.overloads:
        slowest = f", the slowest at {m_s:.2f} m/s" if (m_s := recorded.slowest_overload_m_s) else ""
        yield f"Overloads of a fender on record at this berth: {recorded.overloads:,}{slowest}."
    if recorded.count < MIN_BERTHINGS:
        yield f"Berthings on record with a measured energy, a speed and a ship: only {recorded.count}."


def _advice(found: Sequence[Capacity], recorded: Sequence[RecordedCapacity | None]) -> Iterator[str]:
    needed = [
        each.cautious_added_mass * (each.low_m_s / own.low_m_s) ** 2
        for each, own in zip(found, recorded, strict=True)
        if own and own.low_m_s and own.low_m_s < each.low_m_s
    ]
    if needed:
        enough = ceil(10 * max(needed)) / 10
        yield (
            "The record implies a lower speed than the cautious end, which is what pilots are shown. "
            f"cautious_added_mass = {enough:g} in the site file would bring that down to the record's."
        )
