"""The inputs of one simulated recording. Times are seconds from its start. Defaults are by judgement."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf

from berthwatch.model.call import Side
from berthwatch.model.site import Berth, Site
from berthwatch.simulation.faults import Fault
from berthwatch.simulation.instruments import SONAR_1984, InstrumentSet


@dataclass(frozen=True)
class Water:
    """How the water resists her. Masses are in displacements.

    `lagging_mass` is water that follows her only slowly: a retardation function with one resonance.
    Her virtual mass is `added_mass` in a slow push, and that less `lagging_mass` in a sudden one.
    """

    added_mass: float = 1.8
    lagging_mass: float = 0.0
    lag_period_s: float = 20.0
    lag_damping: float = 0.7
    drag_coefficient: float = 2.0


@dataclass(frozen=True)
class SimulatedShip:
    """The ship as she really is, and where she will lie. Shares are of her length."""

    name: str
    length_m: float
    beam_m: float
    draught_m: float
    displacement_t: float
    deadweight_t: float
    side_to: Side
    bow_chainage_m: float
    gyration_share: float = 0.24
    cg_forward_share: float = 0.0
    entrance_share: float = 0.18  # the bow curves away over this much
    run_share: float = 0.2  # and the stern over this much
    water: Water = Water()


@dataclass(frozen=True)
class Approach:
    """The pilot's plan. Wind and swell may take her off it, so the true impact may differ."""

    contact_s: float = 150.0
    velocity_m_s: float = 0.08  # at the fender that she touches
    angle_deg: float = 0.5
    yaw_rate_deg_s: float = 0.0
    start_velocity_m_s: float = 0.12
    steady_s: float = 50.0  # for this long before contact the tugs keep one push
    push_kn: float = 0.0  # that push, beyond what balances drag and the mean wind
    hold_after_s: float = 70.0  # this long after contact they start to push her alongside
    pinning_m_s: float = 0.02  # at this speed
    short_m: float = 0.0  # the plan ends this far off the fenders


@dataclass(frozen=True)
class ExternalForce:
    """A further force for a while, such as a tug that changes its push. Positive is towards the berth."""

    start_s: float
    end_s: float
    force_kn: float
    forward_m: float = 0.0


@dataclass(frozen=True)
class Squall:
    """The wind rises to `wind_m_s` and veers to `from_deg` for a while. It acts on her lines alone."""

    start_s: float
    duration_s: float
    wind_m_s: float
    from_deg: float
    surge_m: float = 0.0  # how far it moves her along the berth
    every_s: float = inf  # after which it comes again


@dataclass(frozen=True)
class MooringPlan:
    """Her lines, one on each hook of the berth. They are let go at her departure."""

    breaking_load_kn: float
    fast_s: float  # when they are heaved in
    unused: tuple[str, ...] = ()  # hooks
    parts_s: dict[str, float] = field(default_factory=dict)  # by hook


@dataclass(frozen=True)
class Conditions:
    """The weather. The berth's chainage is taken to rise to the north."""

    wind_m_s: float = 0.0
    wind_from_deg: float = 0.0
    gustiness: float = 0.12  # the wind's standard deviation over its mean
    swell_m: float = 0.0
    swell_period_s: float = 12.0
    tide_m: float = 1.0
    temperature_c: float = 18.0
    daily_swing_c: float = 0.0  # half the difference between afternoon and night
    squall: Squall | None = None


@dataclass(frozen=True)
class FenderCondition:
    """How one fender differs from its maker's table."""

    stiffness: float = 1.0
    hysteresis: float = 0.12  # the share of its force that it loses while springing back
    # A pneumatic fender's resting pressure as (time, share of the rated one), joined by straight lines.
    inflation: tuple[tuple[float, float], ...] = ((0.0, 1.0),)


@dataclass(frozen=True)
class Craft:
    """Another vessel that the range sensors see. Her track is (time, chainage amidships, distance off)."""

    length_m: float
    track: tuple[tuple[float, float, float], ...]
    beam_m: float = 0.0  # with a beam, both her ends are elliptical; without, square


@dataclass(frozen=True)
class Scenario:
    """With no ship the berth is vacant; with no approach she starts moored."""

    site: Site = field(repr=False)
    berth: Berth = field(repr=False)
    ship: SimulatedShip | None = None
    approach: Approach | None = Approach()
    depart_s: float | None = None
    duration_s: float = 360.0
    start: datetime = datetime(2026, 1, 5, 8, tzinfo=UTC)
    external_forces: tuple[ExternalForce, ...] = ()
    conditions: Conditions = Conditions()
    fenders: dict[str, FenderCondition] = field(default_factory=dict)
    instruments: InstrumentSet = SONAR_1984
    faults: tuple[Fault, ...] = ()
    traffic: tuple[Craft, ...] = ()
    call_errors: dict[str, float] = field(default_factory=dict)  # added to these keys of the call
    seed: int = 0
    mooring: MooringPlan | None = None
