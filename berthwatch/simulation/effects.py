"""The inputs for what a real jetty adds. Each effect is off by default."""

from dataclasses import dataclass, field

from berthwatch.model.site import Site


@dataclass(frozen=True)
class Basin:
    """The water around her, from which her hydrodynamic memory follows. It replaces her own added mass."""

    depth_m: float
    wall_m: float | None = None  # from her side to a solid quay, as she touches; None at an open jetty


@dataclass(frozen=True)
class Roll:
    """Angles are positive when her deck leans towards the berth."""

    list_deg: float = 0.0
    amplitude_deg: float = 0.0
    period_s: float = 14.0
    phase_rad: float = 0.0
    fender_height_m: float = 0.0  # of the fenders' centres above her roll axis


@dataclass(frozen=True)
class FenderAir:
    """A pneumatic fender's air warms as it is compressed, and cools through the rubber."""

    exponent: float = 1.0  # in a sudden compression, pressure goes as the table's to this power
    cooling_s: float = 30.0


@dataclass(frozen=True)
class Effects:
    """`as_built` is the site as it really is, where the site file is silent or wrong.

    It gives the supports' stiffness, the faces' offsets, rubber's factors, and each sensor's height and
    averaging. Without it the site file is right.
    """

    as_built: Site | None = field(default=None, repr=False)
    basin: Basin | None = None
    roll: Roll = Roll()
    headway_m_s: float = 0.0  # along the berth; positive ahead
    friction: float = 0.0  # Coulomb's coefficient between hull and fender
    plating_m: float = 0.0  # the standard deviation of her plating about the fair hull
    fittings: int = 0  # how many stand out from her side at the beams' height
    air: FenderAir = FenderAir()
    gauge_lag_s: float = 0.0  # the time constant of the pressure gauges
    range_scale: float = 1.0  # the speed of sound that the sounders assume, over the true one
    cg_in_call: bool = False
    names: tuple[str, ...] = ()  # of the effects that were drawn, for reports
