"""Simulated berthings to fill a database. Their figures are drawn at random, with no physical model."""

import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from berthwatch.model.call import Call
from berthwatch.model.results import Berthing, FenderLoad, Impact, Origin, Quantity, Weather
from berthwatch.model.site import Berth, Site
from berthwatch.processing.limits import judge

PILOTS = [f"Pilot {letter}" for letter in "ABCDEFGH"]
FORMULAS = {"vasco_costa": 1.6, "ueda": 1.7, "stelson": 1.5, "saurin": 1.3, "pianc": 1.5}


def made_up_berthings(
    site: Site, count: int, origin: Origin = "simulated", years: float = 10
) -> Iterator[Berthing]:
    """Seeded, and evenly spread over the years before 2026. Every twentieth is doubtful."""
    rng = random.Random(count)
    for index in range(count):
        time = datetime(2026, 1, 1, tzinfo=UTC) - timedelta(
            seconds=round(years * 365 * 86400 * (1 - index / count))
        )
        berth, displacement_t = rng.choice(site.berths), rng.uniform(60_000, 260_000)
        length_m = round(5.5 * displacement_t ** (1 / 3))
        call = Call(
            vessel=f"Made-up {rng.randrange(300)}",
            length_m=length_m,
            beam_m=45,
            draught_m=round(max(rng.uniform(8, 18), displacement_t / (0.9 * 45 * length_m)), 1),
            displacement_t=round(displacement_t),
            deadweight_t=round(displacement_t * 1.2),
            loading=rng.choice(["ballast", "part", "laden"]),
            pilot=rng.choice(PILOTS),
        )
        impacts = [
            judge(
                site, berth, _impact(rng, site, berth, time + timedelta(minutes=number), displacement_t), call
            )
            for number in range(rng.randint(1, 2))
        ]
        impacts[0] = impacts[0].model_copy(update={"doubtful": index % 20 == 19})
        yield Berthing(
            berth=berth.id,
            time=time,
            start=time - timedelta(minutes=5),
            end=time + timedelta(minutes=5),
            origin=origin,
            call=call,
            weather=Weather(
                wind_speed_m_s=round(rng.weibullvariate(7, 2), 1), tide_m=round(rng.uniform(0, 2), 2)
            ),
            impacts=tuple(impacts),
            method="made up",
        )


def _impact(rng: random.Random, site: Site, berth: Berth, time: datetime, displacement_t: float) -> Impact:
    velocity_m_s, added_mass = rng.weibullvariate(0.08, 2.69), 1 + rng.lognormvariate(-0.4, 0.4)
    energy_kj = 0.25 * displacement_t * added_mass * velocity_m_s**2
    fender = rng.choice(berth.fenders)
    rated = site.type_of(fender)
    share = energy_kj / rated.rated_energy_kj
    load = FenderLoad(
        fender=fender.id,
        deflection_m=_quantity(rated.rated_deflection_m * share**0.35),
        force_kn=_quantity(rated.rated_force_kn * share**0.65),
        energy_kj=_quantity(energy_kj),
        hull_pressure_kpa=_quantity(80 + 80 * share),
        energy_share=round(share, 4),
    )
    return Impact(
        time=time,
        fender=fender.id,
        velocity_m_s=_quantity(velocity_m_s),
        cg_velocity_m_s=_quantity(velocity_m_s * rng.uniform(0.5, 1.2)),
        angle_deg=_quantity(rng.choice([-1, 1]) * rng.gammavariate(2, 0.5)),
        energy_kj=load.energy_kj,
        added_mass=_quantity(added_mass),
        added_mass_formulas={name: round(usual + rng.uniform(0, 0.2), 2) for name, usual in FORMULAS.items()},
        fenders=(load,),
    )


def _quantity(value: float) -> Quantity:
    low, high = sorted([round(value * 0.95, 5), round(value * 1.05, 5)])
    return Quantity(value=round(value, 5), low=low, high=high)
