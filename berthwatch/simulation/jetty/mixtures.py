"""Seeded mixtures of what a real jetty adds. Each effect is a variation, and is drawn by its own chance.

Every size is by judgement, not from measurements. docs/simulator.md lists them.
"""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from berthwatch.model.site import Berth, Sensor, Site
from berthwatch.simulation import faults, variations
from berthwatch.simulation.arrivals import hull_of, planned
from berthwatch.simulation.effects import Basin, Effects, FenderAir, Roll
from berthwatch.simulation.jetty.motion import as_built, berth_as_built
from berthwatch.simulation.scenario import Approach, ExternalForce, Scenario
from berthwatch.simulation.variations import Variation

Chances = dict[str, tuple[float, Variation]]

SURVEYED_CHANCE = 0.4  # that the site file and the call give every optional key
SUPPORTS_KNOWN_CHANCE = 0.75  # that a site file gives the supports' stiffness, if it gives nothing else
# The usual shapes of these factors. They are no maker's.
VELOCITY_FACTORS = (0.001, 0.85), (0.01, 0.89), (0.05, 0.95), (0.15, 1.0), (0.3, 1.04)
TEMPERATURE_FACTORS = (-10.0, 1.25), (0.0, 1.14), (10.0, 1.06), (23.0, 1.0), (40.0, 0.93)
ANGLE_FACTORS = (0.0, 1.0), (3.0, 0.99), (10.0, 0.94), (20.0, 0.8)


def memory(scenario: Scenario, rng: Generator) -> Scenario:
    depth_m = round(hull_of(scenario).ship.draught_m * rng.uniform(1.15, 1.5), 1)
    scenario = _built(scenario, water_depth_m=depth_m)
    return _affected(scenario, basin=Basin(depth_m))


def quay(scenario: Scenario, rng: Generator) -> Scenario:
    scenario = memory(scenario, rng)
    basin = _effects(scenario).basin
    return _affected(scenario, basin=basin and replace(basin, wall_m=rng.uniform(2, 4)))


def roll(scenario: Scenario, rng: Generator) -> Scenario:
    """The beams are mounted alike, within half a metre."""
    height_m = rng.uniform(-4, 5)
    heights = {
        sensor.id: round(height_m + rng.uniform(-0.5, 0.5), 1)
        for sensor in scenario.berth.sensors_of("range")
    }
    rolling = Roll(
        list_deg=rng.choice([-1, 1]) * rng.uniform(0.3, 1),
        amplitude_deg=rng.uniform(0.05, 0.25),
        period_s=rng.uniform(10, 18),
        phase_rad=rng.uniform(0, 2 * np.pi),
        fender_height_m=rng.uniform(-2, 4),
    )
    return _affected(_with_key(scenario, "sensors", "height_m", heights), roll=rolling)


def headway(scenario: Scenario, rng: Generator) -> Scenario:
    """Mostly ahead. The pilot allows for her slant, so that she closes on the fender as planned."""
    speed_m_s, plan = rng.choice([-1, 1], p=[0.3, 0.7]) * rng.uniform(0.05, 0.3), _plan(scenario)
    slant_m_s = speed_m_s * np.tan(np.radians(plan.angle_deg))
    scenario = planned(
        scenario,
        velocity_m_s=plan.velocity_m_s + slant_m_s,
        start_velocity_m_s=plan.start_velocity_m_s + slant_m_s,
    )
    return _affected(
        scenario,
        headway_m_s=speed_m_s,
        friction=rng.uniform(0.1, 0.4),
        plating_m=rng.uniform(0.003, 0.012),
        fittings=int(rng.integers(3, 12)),
    )


def shoulder(scenario: Scenario, rng: Generator) -> Scenario:
    return variations.curved_bow(scenario, rng) if scenario.berth.sensors_of("range") else scenario


def air(scenario: Scenario, rng: Generator) -> Scenario:
    warming = FenderAir(exponent=rng.uniform(1.05, 1.2), cooling_s=rng.uniform(15, 60))
    return _affected(scenario, air=warming, gauge_lag_s=rng.uniform(0.5, 2))


def out_of_line(scenario: Scenario, rng: Generator) -> Scenario:
    most_m = rng.uniform(0.03, 0.1)
    offsets = {fender.id: round(rng.uniform(-most_m, most_m), 3) for fender in scenario.berth.fenders}
    return _with_key(scenario, "fenders", "face_offset_m", offsets)


def sound_speed(scenario: Scenario, rng: Generator) -> Scenario:
    return _affected(scenario, range_scale=1 + rng.choice([-1, 1]) * rng.uniform(0.01, 0.02))


def averaging(scenario: Scenario, rng: Generator) -> Scenario:
    beams = [sensor.id for sensor in scenario.berth.sensors_of("range")]
    return _with_key(scenario, "sensors", "averaging_s", dict.fromkeys(beams, round(rng.uniform(2, 6), 1)))


def steps(scenario: Scenario, rng: Generator) -> Scenario:
    step = float(rng.choice([0.05, 0.1]))
    coarse = [faults.Steps(sensor.id, step=step) for sensor in scenario.berth.sensors_of("range")]
    return replace(scenario, faults=(*scenario.faults, *coarse))


def double_echoes(scenario: Scenario, rng: Generator) -> Scenario:
    share = rng.uniform(0.03, 0.12)
    doubled = [faults.DoubleEchoes(sensor.id, share=share) for sensor in scenario.berth.sensors_of("range")]
    return replace(scenario, faults=(*doubled, *scenario.faults))


def wash(scenario: Scenario, rng: Generator) -> Scenario:
    return variations.false_echoes(scenario, rng) if scenario.berth.sensors_of("range") else scenario


def parallel(scenario: Scenario, rng: Generator) -> Scenario:
    yaw_rate_deg_s = 0.2 * _plan(scenario).yaw_rate_deg_s
    return planned(scenario, angle_deg=rng.uniform(-0.1, 0.1), yaw_rate_deg_s=yaw_rate_deg_s)


def gentle(scenario: Scenario, rng: Generator) -> Scenario:
    plan, velocity_m_s = _plan(scenario), rng.uniform(0.02, 0.04)
    yaw_rate_deg_s = plan.yaw_rate_deg_s * velocity_m_s / plan.velocity_m_s
    return planned(scenario, velocity_m_s=velocity_m_s, yaw_rate_deg_s=yaw_rate_deg_s, push_kn=0)


def winches(scenario: Scenario, rng: Generator) -> Scenario:
    """A breast line at each end is heaved in at a constant tension, from shortly before the touch."""
    ship, contact_s = hull_of(scenario).ship, _plan(scenario).contact_s
    pulls = [
        ExternalForce(
            contact_s - rng.uniform(5, 30),
            np.inf,
            ship.displacement_t * rng.uniform(3e-4, 1e-3),
            end * ship.length_m,
        )
        for end in (-0.42, 0.42)
    ]
    return replace(scenario, external_forces=(*scenario.external_forces, *pulls))


def tug_push(scenario: Scenario, rng: Generator) -> Scenario:
    ship, start_s = hull_of(scenario).ship, _plan(scenario).contact_s + rng.uniform(-4, 4)
    force_kn, forward_m = (
        ship.displacement_t * rng.uniform(1e-3, 3e-3),
        ship.length_m * rng.uniform(-0.3, 0.3),
    )
    push = ExternalForce(start_s, start_s + rng.uniform(15, 40), force_kn, forward_m)
    return replace(scenario, external_forces=(*scenario.external_forces, push))


def rubber(scenario: Scenario, rng: Generator) -> Scenario:
    """A compound that is more or less sensitive than usual, on a day of 0 to 35 °C."""
    site, sensitivity = as_built(scenario), rng.uniform(0.6, 1.4)
    usual = {
        "velocity_factors": VELOCITY_FACTORS,
        "temperature_factors": TEMPERATURE_FACTORS,
        "angle_factors": ANGLE_FACTORS,
    }
    factors = {key: tuple((x, round(f**sensitivity, 3)) for x, f in rows) for key, rows in usual.items()}
    kinds = {
        name: kind.model_copy(update={key: getattr(kind, key) or rows for key, rows in factors.items()})
        for name, kind in site.fender_types.items()
        if kind.kind in ("buckling", "rubber")
    }
    site = site.model_copy(update={"fender_types": site.fender_types | kinds})
    weather = replace(scenario.conditions, temperature_c=rng.uniform(0, 35))
    return _affected(replace(scenario, conditions=weather), as_built=site)


def supports(scenario: Scenario, rng: Generator) -> Scenario:
    """At the fender's rating, each holds 10 to 25 % of the energy of the two together."""
    share, stiffness = rng.uniform(0.1, 0.25), {}
    for fender in scenario.berth.fenders:
        kind = scenario.site.type_of(fender)
        support_kj = kind.rated_energy_kj * share / (1 - share)
        stiffness[fender.id] = float(round(kind.table.force_kn[-1] ** 2 / (2 * support_kj)))
    if rng.random() < SUPPORTS_KNOWN_CHANCE:
        berth = _keyed(scenario.berth, "fenders", "support_stiffness_kn_m", stiffness)
        scenario = _affected(scenario, as_built=as_built(scenario))
        scenario = _on_file(scenario, scenario.site, berth)
    return _with_key(scenario, "fenders", "support_stiffness_kn_m", stiffness)


ANY_BERTH: Chances = {
    "parallel": (0.15, parallel),
    "gentle": (0.15, gentle),
    "memory": (0.8, memory),
    "roll": (0.5, roll),
    "headway": (0.4, headway),
    "out-of-line": (0.4, out_of_line),
    "winches": (0.2, winches),
    "tug-push": (0.2, tug_push),
}
JETTY: Chances = ANY_BERTH | {"quay": (0.25, quay), "shoulder": (0.1, shoulder), "air": (0.5, air)}
SONAR: Chances = JETTY | {
    "sound-speed": (0.6, sound_speed),
    "averaging": (0.4, averaging),
    "steps": (0.4, steps),
    "double-echoes": (0.3, double_echoes),
    "wash": (0.3, wash),
}
DOLPHINS: Chances = ANY_BERTH | {"rubber": (1, rubber), "supports": (1, supports)}


def mixture(chances: Chances) -> Variation:
    """Each effect has its own random stream, so leaving one out changes none of the others."""

    def mix(scenario: Scenario, rng: Generator) -> Scenario:
        names = []
        for name, (chance, variation) in chances.items():
            own = np.random.default_rng([scenario.seed, zlib.crc32(name.encode())])
            if own.random() < chance:
                scenario = variation(scenario, own)
                names.append(name)
        if rng.random() < SURVEYED_CHANCE:
            return _affected(_surveyed(scenario), names=(*names, "surveyed"))
        built = berth_as_built(scenario)
        if built.water_depth_m != scenario.berth.water_depth_m:  # the file may be silent, but is not wrong
            scenario = _on_file(
                scenario, scenario.site, scenario.berth.model_copy(update={"water_depth_m": None})
            )
        if _stiffnesses(built) != _stiffnesses(scenario.berth):
            names.append("supports-not-in-file")
        return _affected(scenario, names=tuple(names))

    return mix


def _surveyed(scenario: Scenario) -> Scenario:
    """The site file gives the site as built, and a berth with temperature factors gets a thermometer."""
    site = as_built(scenario)
    berth = site.berth(scenario.berth.id)
    if any(site.type_of(f).temperature_factors for f in berth.fenders) and not berth.sensors_of(
        "temperature"
    ):
        thermometer = Sensor(id=f"{berth.id}-temperature", measures="temperature")
        berth = berth.model_copy(update={"sensors": (*berth.sensors, thermometer)})
    return _affected(_on_file(scenario, site, berth), as_built=None, cg_in_call=True)


def _on_file(scenario: Scenario, site: Site, berth: Berth) -> Scenario:
    return replace(scenario, site=_with_berth(site, berth), berth=berth)


def _stiffnesses(berth: Berth) -> list[float | None]:
    return [fender.support_stiffness_kn_m for fender in berth.fenders]


def _plan(scenario: Scenario) -> Approach:
    return scenario.approach or Approach()


def _effects(scenario: Scenario) -> Effects:
    return scenario.effects or Effects()


def _affected(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, effects=replace(_effects(scenario), **changes))


def _built(scenario: Scenario, **changes: Any) -> Scenario:
    """With these fields of the berth as built changed. The site file stays as it is."""
    site = as_built(scenario)
    berth = site.berth(scenario.berth.id).model_copy(update=changes)
    return _affected(scenario, as_built=_with_berth(site, berth))


def _with_key(scenario: Scenario, parts: str, key: str, values: dict[str, float]) -> Scenario:
    berth = _keyed(berth_as_built(scenario), parts, key, values)
    return _built(scenario, **{parts: getattr(berth, parts)})


def _keyed(berth: Berth, parts: str, key: str, values: dict[str, float]) -> Berth:
    """With a key set on its fenders or sensors, by id. A value that the site file gives is kept."""
    changed = tuple(
        part.model_copy(update={key: values[part.id]})
        if part.id in values and key not in part.model_fields_set
        else part
        for part in getattr(berth, parts)
    )
    return berth.model_copy(update={parts: changed})


def _with_berth(site: Site, berth: Berth) -> Site:
    berths = tuple(berth if each.id == berth.id else each for each in site.berths)
    return site.model_copy(update={"berths": berths})
