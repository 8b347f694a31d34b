"""Finding the berthings in a berth's readings, and measuring their impacts."""

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.fender_type import FenderTable, FenderType
from berthwatch.model.readings import Readings, Series
from berthwatch.model.results import Berthing
from berthwatch.model.site import Berth, Site
from berthwatch.processing.analysis.impacts import instant
from berthwatch.processing.analysis.outcome import outcome_of
from berthwatch.processing.analysis.scene import build_scene
from berthwatch.processing.analysis.search import find_arrivals
from berthwatch.processing.analysis.ship import expected_ship
from berthwatch.processing.analysis.weather import weather_at
from berthwatch.processing.limits import judge

METHOD = "whole-motion fit 2"
LOOK_BACK_S = 1800.0
LOOK_AHEAD_S = 900.0


def analyse(site: Site, berth: Berth, readings: Readings, call: Call | None = None) -> list[Berthing]:
    """Every berthing in the readings, in time order."""
    given = call or Call()
    known = given.believed()
    ship = expected_ship(berth, known)
    berthings = []
    for arrival in find_arrivals(site, berth, readings, ship):
        outcome = outcome_of(arrival, build_scene(site, berth, readings, ship, arrival), known)
        if outcome is None:
            arrival.dismiss()
            continue
        touch = outcome.impacts[0].time
        berthings.append(
            Berthing(
                berth=berth.id,
                time=touch,
                start=instant(outcome.start_s),
                end=instant(outcome.end_s),
                origin="simulated" if berth.simulated or known.simulated else "measured",
                call=call,
                weather=weather_at(berth, readings, touch.timestamp()),
                impacts=tuple(judge(site, berth, impact, call) for impact in outcome.impacts),
                flags=(*given.flags(), *outcome.flags),
                method=METHOD,
                site_digest=site.digest(berth),
            )
        )
    return berthings


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    ferry = Berth.model_validate(
        {
            "id": "warm-up",
            "water_side": "left",
            "fenders": [{"id": "F", "chainage_m": 0, "type": "spring"}],
            "sensors": [{"id": "R", "measures": "range", "chainage_m": 0, "zero_m": 1}],
        }
    )
    table = FenderTable(deflection_m=(0, 1), force_kn=(0, 100), energy_kj=(0, 50))
    spring = FenderType(kind="rubber", table=table)
    site = Site(name="Warm-up", timezone="UTC", fender_types={"spring": spring}, berths=(ferry,))
    time_s = np.arange(40.0)
    analyse(site, ferry, {"R": Series(time_s, 0.3 + 0.2 * np.hypot(time_s - 25, 1))})
