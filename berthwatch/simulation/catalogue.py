"""Named cases. A name and a seed give one scenario, the same every time."""

import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from berthwatch.files.site import load_site
from berthwatch.model.bundled import REPLAY_DATA, SALDANHA
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.site import Site
from berthwatch.simulation import arrivals, mooring, variations
from berthwatch.simulation.instruments import FAST_LASER, LASER, SONAR_1984, InstrumentSet
from berthwatch.simulation.scenario import Scenario


@dataclass(frozen=True)
class Setting:
    site_file: Path
    berth: str
    ship_class: arrivals.ShipClass
    instruments: InstrumentSet
    watches_stay: bool = False  # the berth is given hooks, an anemometer and weather limits


@dataclass(frozen=True)
class SimulatedCase:
    summary: str
    setting: Setting
    variation: variations.Variation | None = None
    berthings: int = 1  # how many an analysis should find


_EXAMPLES = REPLAY_DATA / "examples" / "site.toml"
_SONAR = Setting(SALDANHA / "site.toml", "ore-east", arrivals.ORE_CARRIERS, SONAR_1984)
_LASER = Setting(SALDANHA / "site.toml", "ore-east", arrivals.ORE_CARRIERS, LASER)
_MOORED = Setting(SALDANHA / "site.toml", "ore-east", arrivals.ORE_CARRIERS, LASER, watches_stay=True)
_BULK = Setting(_EXAMPLES, "bulk", arrivals.ORE_CARRIERS, SONAR_1984)
_CONTAINER = Setting(_EXAMPLES, "container", arrivals.CONTAINER_SHIPS, LASER)
_CARGO = Setting(_EXAMPLES, "cargo", arrivals.FREIGHTERS, LASER)
_DOLPHINS = Setting(_EXAMPLES, "dolphins", arrivals.TANKERS, LASER)
_FERRY = Setting(_EXAMPLES, "ferry", arrivals.FERRIES, FAST_LASER)

CASES = {
    "sonar": SimulatedCase("An ore carrier, with a sonar like Saldanha's: a reading every 2 s", _SONAR),
    "laser": SimulatedCase("The same, with lasers", _LASER),
    "second-harder": SimulatedCase(
        "A light touch, then her other end swings in", _SONAR, variations.second_harder
    ),
    "overload": SimulatedCase("A fender is driven until its relief valve opens", _SONAR, variations.overload),
    "retardation": SimulatedCase("Her added mass changes during the impact", _SONAR, variations.retardation),
    "changing-tugs": SimulatedCase(
        "Tugs change their push around the touch", _SONAR, variations.changing_tugs
    ),
    "gusts": SimulatedCase("A gusty wind of 9 to 13 m/s across the berth", _SONAR, variations.gusts),
    "swell": SimulatedCase("A swell of 1 to 2.5 m", _SONAR, variations.swell),
    "table-off": SimulatedCase("Every fender is 10 % off its table", _SONAR, variations.table_off),
    "soft-fender": SimulatedCase(
        "The first fender has lost 20 to 45 % of its pressure", _SONAR, variations.soft_fender
    ),
    "wrong-zero": SimulatedCase("One sounder's zero is 0.1 to 0.4 m out", _SONAR, variations.wrong_zero),
    "wrong-clock": SimulatedCase("One sounder, or all gauges, a second out", _SONAR, variations.wrong_clock),
    "wrong-bow": SimulatedCase("The call puts her bow 4 to 12 m out", _SONAR, variations.wrong_bow),
    "curved-bow": SimulatedCase(
        "The forward range sensor faces her curved bow", _SONAR, variations.curved_bow
    ),
    "lost-echoes": SimulatedCase("One sounder has no echo for 15 to 40 s", _SONAR, variations.lost_echoes),
    "false-echoes": SimulatedCase(
        "Long bursts of false echoes at both range sensors", _SONAR, variations.false_echoes
    ),
    "boat-in-beam": SimulatedCase("A boat passes between ship and berth", _LASER, variations.boat_in_beam),
    "blind": SimulatedCase("One sounder stops sending 15 s before the touch", _SONAR, variations.blind),
    "stuck": SimulatedCase("A sounder or the first fender's gauge sticks", _SONAR, variations.stuck),
    "bursty": SimulatedCase("Readings arrive in bursts, up to 1.5 s late", _LASER, variations.bursty),
    "one-beam": SimulatedCase("One range sensor", _SONAR, variations.one_beam),
    "three-beams": SimulatedCase("Three range sensors and a weather station", _BULK),
    "range-only": SimulatedCase("No gauges", _SONAR, variations.without("pressure")),
    "pressure-only": SimulatedCase("No range sensors", _SONAR, variations.without("range")),
    "buckling": SimulatedCase("Buckling rubber with deflection sensors", _CONTAINER),
    "buckling-range-only": SimulatedCase(
        "Buckling rubber, by range alone", _CONTAINER, variations.without("deflection")
    ),
    "foam": SimulatedCase("Foam with deflection sensors", _CARGO),
    "foam-range-only": SimulatedCase("Foam, by range alone", _CARGO, variations.without("deflection")),
    "dolphins": SimulatedCase("A tanker at two dolphins", _DOLPHINS),
    "ferry": SimulatedCase("A 900 t ferry at 0.3 m/s", _FERRY),
    "three-days": SimulatedCase("She berths, stays three days and leaves", _SONAR, variations.three_days),
    "abort": SimulatedCase("She comes within 2 m and leaves", _SONAR, variations.abort, 0),
    "passing-ship": SimulatedCase("A ship passes the empty berth", _SONAR, variations.passing_ship, 0),
    "line-boat": SimulatedCase("A line boat lies at the empty berth", _SONAR, variations.line_boat, 0),
    "departure": SimulatedCase("A moored ship leaves", _SONAR, variations.departure, 0),
    "leaning": SimulatedCase("A moored ship leans on the fenders", _SONAR, variations.leaning, 0),
    "drift-off": SimulatedCase("A moored ship is blown off and comes back", _SONAR, variations.drift_off, 0),
    "squall": SimulatedCase(
        "A squall of about 30 m/s loads a moored ship's lines", _MOORED, mooring.squall, 0
    ),
    "parted-line": SimulatedCase("The same, and one line parts", _MOORED, mooring.parted_line, 0),
    "inflation": SimulatedCase("An underinflated fender is pumped up", _SONAR, variations.inflation, 0),
    "warm-days": SimulatedCase(
        "Three days of pressures that follow the daily temperature", _SONAR, variations.warm_days, 0
    ),
    "leak": SimulatedCase(
        "The same, with one fender leaking from the second day", _SONAR, variations.leak, 0
    ),
}

_site = cache(load_site)


def draw(name: str, seed: int = 1, site: Site | None = None, berth_id: str | None = None) -> Scenario:
    """The scenario of this case and seed. With a `site`, it is at `berth_id` or at the first berth."""
    if name not in CASES:
        raise InputError(f"there is no case {name!r}{suggestion(name, CASES)}")
    case, rng = CASES[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    if site is None:
        site, berth_id = _site(case.setting.site_file), case.setting.berth
        if case.setting.watches_stay:
            site = site.model_copy(update={"berths": (mooring.with_mooring_sensors(site.berth(berth_id)),)})
    berth = site.berth(berth_id) if berth_id else site.berths[0]
    scenario = arrivals.arrival(site, berth, rng, case.setting.ship_class, case.setting.instruments)
    return case.variation(scenario, rng) if case.variation else scenario
