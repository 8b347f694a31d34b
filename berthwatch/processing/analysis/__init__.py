"""Finding the berthings in a berth's readings, and measuring their impacts.

Readings pass through four stages, and each imports only those before it:

    detection -> models -> estimation -> quality

docs/methods.md gives the whole method on one page.
"""

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.fender_type import FenderTable, FenderType
from berthwatch.model.flags import flag_fields
from berthwatch.model.readings import Readings, Series
from berthwatch.model.results import Berthing
from berthwatch.model.site import Berth, Site
from berthwatch.processing.analysis.detection.arrivals import find_arrivals
from berthwatch.processing.analysis.estimation.intervals import instant
from berthwatch.processing.analysis.models.hull import least_setback_m
from berthwatch.processing.analysis.models.problem import build_problem
from berthwatch.processing.analysis.models.ship import ship_prior
from berthwatch.processing.analysis.outcome import outcome_of
from berthwatch.processing.analysis.weather import weather_at
from berthwatch.processing.limits import judge

METHOD = "whole-motion fit 3"
# The readings that are needed before and after a berthing, to tell it from the rest of a stay.
LOOK_BACK_S, LOOK_AHEAD_S = 1800.0, 900.0


def analyse(site: Site, berth: Berth, readings: Readings, call: Call | None = None) -> list[Berthing]:
    """Measure every berthing in the readings, and judge it against the berth's limits.

    `readings` maps sensor ids to their series, as in `Recording.readings`. `call` gives the ship's
    particulars, and applies to every berthing; without her displacement there is no added mass.
    Returns the berthings in time order, or an empty list if no ship touched.
    """
    given = call or Call()
    known = given.believed()
    ship = ship_prior(berth, known)
    setback_m = least_setback_m(ship, np.array([fender.chainage_m for fender in berth.fenders]))
    setback_m += [fender.face_offset_m for fender in berth.fenders]
    berthings = []
    for arrival in find_arrivals(site, berth, readings, setback_m):
        outcome = outcome_of(arrival, build_problem(site, berth, readings, ship, arrival), known)
        if outcome is None:
            arrival.reject()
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
                method=METHOD,
                site_digest=site.digest(berth),
                **flag_fields([*given.flags(), *outcome.caveats]),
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
