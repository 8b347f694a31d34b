"""WG33's suggested values, for a designer who has no measurements. A span is (lowest, highest)."""

from bisect import bisect_left, bisect_right
from typing import Literal, NamedTuple

from berthwatch.processing.design.ranges import check_range
from berthwatch.processing.design.ships import ShipType

Conditions = Literal["favourable", "moderate", "unfavourable"]
Span = tuple[float, float]

GREATEST_ANGLE_DEG = 15.0  # of berthing, for barges (4.2.4)
LARGE_SHIP_ANGLE_DEG = 6.0  # the greatest for ships over 50,000 t deadweight (4.2.4)
CUSHION_ANGLE_DEG = 5.0  # above it, the water before a solid quay absorbs nothing (4.2.7)
LOW_VELOCITY_M_S = 0.1  # a berth designed for less needs a higher abnormal-impact factor (4.2.8.4 c)
QUARTER_POINT_ECCENTRICITY = 0.5  # on a continuous berth (4.2.4)
DOLPHIN_ECCENTRICITY = 0.7  # with contact 35 % of her length from the bow (4.2.4)

# Under 10,000 t; up to 50,000 t; above. The last two rows of the printed table are alike.
_VELOCITY_M_S: dict[Conditions, tuple[Span, Span, Span]] = {
    "favourable": ((0.16, 0.20), (0.08, 0.12), (0.08, 0.08)),
    "moderate": ((0.30, 0.45), (0.15, 0.30), (0.15, 0.15)),
    "unfavourable": ((0.40, 0.60), (0.22, 0.45), (0.20, 0.20)),
}
_ABNORMAL: dict[ShipType, Span] = {
    "tanker": (1.25, 1.75),
    "bulk-carrier": (1.25, 1.75),
    "container": (1.5, 2.0),
    "general-cargo": (1.75, 1.75),
    "ro-ro": (2.0, 2.0),
    "ferry": (2.0, 2.0),
}
_CONTAINER_HULL_KPA = {1: 400.0, 2: 400.0, 3: 300.0, 4: 250.0}
_STAND_OFF_M = {
    500: (0.9, 1.0),
    1_000: (0.9, 1.4),
    3_000: (1.2, 1.7),
    6_000: (1.2, 2.0),
    10_000: (1.5, 2.2),
    25_000: (1.5, 2.2),
    50_000: (1.8, 2.5),
    100_000: (2.4, 3.3),
    200_000: (2.4, 3.7),
    330_000: (3.3, 4.0),
    470_000: (4.0, 4.5),
    790_000: (4.2, 4.5),
}
# By the displacement at which each band starts.
_CLOSING_M_S = {
    500: (0.3, 0.5),
    10_000: (0.25, 0.4),
    50_000: (0.2, 0.3),
    100_000: (0.2, 0.25),
    330_000: (0.15, 0.25),
}


class ShipToShipRow(NamedTuple):
    """A row of table 6.5.3: a berthing, and the pneumatic fenders that are typical for it."""

    size_t: float
    velocity_m_s: float
    energy_kj: float
    fewest: int
    diameter_m: float
    length_m: float


_SHIP_TO_SHIP = (
    ShipToShipRow(1_000, 0.3, 24, 3, 1.0, 2.0),
    ShipToShipRow(3_000, 0.3, 74, 3, 1.5, 3.0),
    ShipToShipRow(6_000, 0.3, 140, 3, 2.5, 5.5),
    ShipToShipRow(10_000, 0.25, 170, 3, 2.5, 5.5),
    ShipToShipRow(30_000, 0.25, 400, 4, 3.3, 6.5),
    ShipToShipRow(50_000, 0.2, 480, 4, 3.3, 6.5),
    ShipToShipRow(100_000, 0.15, 540, 4, 3.3, 6.5),
    ShipToShipRow(150_000, 0.15, 710, 5, 3.3, 6.5),
    ShipToShipRow(200_000, 0.15, 930, 5, 3.3, 6.5),
    ShipToShipRow(330_000, 0.15, 1550, 4, 4.5, 9.0),
    ShipToShipRow(500_000, 0.15, 2310, 4, 4.5, 9.0),
)


def suggested_velocity_m_s(displacement_t: float, conditions: Conditions) -> Span:
    """The mean velocity with tugs (table 4.2.1). Without tugs it is considerably more."""
    band = 0 if displacement_t < 10_000 else 1 if displacement_t <= 50_000 else 2
    return _VELOCITY_M_S[conditions][band]


def abnormal_factor(ship_type: ShipType) -> Span | None:
    """For the largest and the smallest ship at a berth (table 4.2.5). None for a type that it omits."""
    return _ABNORMAL.get(ship_type)


def hull_pressure_kpa(ship_type: ShipType, tonnage: float, generation: int | None = None) -> float | None:
    """What a hull may bear (table 4.4.1): the low end, where the table gives a span.

    A container ship of unknown generation counts as the latest and weakest, and a tanker over
    200,000 t deadweight as a VLCC (1.5.6). None for belted ships, which put a line load on a fender.
    """
    match ship_type:
        case "container":
            return _CONTAINER_HULL_KPA.get(generation or 6, 200.0)
        case "general-cargo":
            return 400.0
        case "tanker":
            return 300.0 if tonnage <= 60_000 else 350.0 if tonnage < 200_000 else 150.0
        case "bulk-carrier" | "gas-carrier":
            return 200.0
    return None


def pair_size_t(first_t: float, second_t: float) -> float:
    """C = 2 A B / (A + B): the displacement by which two unlike ships enter the tables of 6.5."""
    return 2 * first_t * second_t / (first_t + second_t)


def stand_off_m(size_t: float) -> Span:
    """Between two ships in good weather (table 6.5.1). Between rows, that of the larger ships."""
    sizes = list(_STAND_OFF_M)
    check_range("displacement", size_t, sizes[0], sizes[-1], "WG33 table 6.5.1", "t")
    return _STAND_OFF_M[sizes[min(bisect_left(sizes, size_t), len(sizes) - 1)]]


def closing_velocity_m_s(size_t: float) -> Span:
    """Between two ships in good weather (table 6.5.2). Between bands, that of the smaller, faster ships."""
    sizes = list(_CLOSING_M_S)
    check_range("displacement", size_t, sizes[0], None, "WG33 table 6.5.2", "t")
    return _CLOSING_M_S[sizes[max(bisect_right(sizes, size_t) - 1, 0)]]


def ship_to_ship_fenders(size_t: float, energy_kj: float = 0) -> ShipToShipRow | None:
    """The first row of table 6.5.3 that covers both the pair's size and its energy. None beyond the table.

    The size alone is not enough, since the table's velocities are at the low end of table 6.5.2, or below it.
    """
    return next((row for row in _SHIP_TO_SHIP if row.size_t >= size_t and row.energy_kj >= energy_kj), None)
