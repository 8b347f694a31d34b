"""Typical ships by type, size and confidence level (WG33 appendix C, by Akakura from Lloyd's Register)."""

import csv
from bisect import bisect
from functools import cache
from math import log
from typing import Literal, get_args

from pydantic import Field

from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.model.errors import InputError
from berthwatch.model.record import Record
from berthwatch.processing.design.ranges import check_range

ShipType = Literal[
    "general-cargo", "bulk-carrier", "container", "tanker", "ro-ro", "passenger", "ferry", "gas-carrier"
]
BY_GROSS_TONNAGE = ("passenger", "ferry", "gas-carrier")  # the others are sized by deadweight
Confidence = Literal[50, 75, 95]


class TypicalShip(Record):
    """Fully laden. At 95 % the appendix gives the displacement alone."""

    displacement_t: float
    length_m: float | None = Field(None, description="Overall.")
    length_between_perpendiculars_m: float | None = None
    beam_m: float | None = None
    depth_m: float | None = None
    draught_m: float | None = None
    side_area_laden_m2: float | None = None
    side_area_ballast_m2: float | None = None
    front_area_laden_m2: float | None = None
    front_area_ballast_m2: float | None = None


def typical_ship(ship_type: ShipType, tonnage: float, confidence: int = 50) -> TypicalShip:
    """`tonnage` is deadweight, but gross for passenger ships, ferries and gas carriers.

    The tables were drawn from power laws, so a power law joins their rows and extends their ends.
    """
    if confidence not in get_args(Confidence):
        raise InputError(f"the confidence level must be 50, 75 or 95, not {confidence}")
    columns = _tables()[ship_type, confidence]
    sizes = [size for size, _ in columns["displacement_t"]]
    source = f"WG33 appendix C for the type {ship_type}"
    check_range("tonnage", tonnage, sizes[0], sizes[-1], source)
    return TypicalShip(**{name: _power_law(points, tonnage) for name, points in columns.items()})


def _power_law(points: list[tuple[float, float]], size: float) -> float:
    above = min(max(bisect(points, size, key=lambda point: point[0]), 1), len(points) - 1)
    (size_0, value_0), (size_1, value_1) = points[above - 1 : above + 1]
    value = value_0 * (size / size_0) ** (log(value_1 / value_0) / log(size_1 / size_0))
    return float(f"{value:.6g}")


@cache
def _tables() -> dict[tuple[str, int], dict[str, list[tuple[float, float]]]]:
    tables: dict[tuple[str, int], dict[str, list[tuple[float, float]]]] = {}
    with (REPLAY_DATA / "design" / "wg33-ships.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            columns = tables.setdefault((row["type"], int(row["confidence"])), {})
            for name in filter(row.get, TypicalShip.model_fields):
                columns.setdefault(name, []).append((float(row["tonnage"]), float(row[name])))
    return tables
