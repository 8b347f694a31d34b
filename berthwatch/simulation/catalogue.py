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
from berthwatch.simulation import arrivals, troubles
from berthwatch.simulation.instruments import FAST_LASER, LASER, SONAR_1984, InstrumentSet
from berthwatch.simulation.scenario import Scenario


@dataclass(frozen=True)
class Setting:
    site_file: Path
    berth: str
    trade: arrivals.Trade
    instruments: InstrumentSet


@dataclass(frozen=True)
class SimulatedCase:
    summary: str
    setting: Setting
    trouble: troubles.Trouble | None = None
    berthings: int = 1  # how many an analysis should find


_EXAMPLES = REPLAY_DATA / "examples" / "site.toml"
_SONAR = Setting(SALDANHA / "site.toml", "ore-east", arrivals.ORE_CARRIERS, SONAR_1984)
_LASER = Setting(SALDANHA / "site.toml", "ore-east", arrivals.ORE_CARRIERS, LASER)
_BULK = Setting(_EXAMPLES, "bulk", arrivals.ORE_CARRIERS, SONAR_1984)
_CONTAINER = Setting(_EXAMPLES, "container", arrivals.CONTAINER_SHIPS, LASER)
_CARGO = Setting(_EXAMPLES, "cargo", arrivals.FREIGHTERS, LASER)
_DOLPHINS = Setting(_EXAMPLES, "dolphins", arrivals.TANKERS, LASER)
_FERRY = Setting(_EXAMPLES, "ferry", arrivals.FERRIES, FAST_LASER)

CASES = {
    "sonar": SimulatedCase("An ore carrier, seen by the sonar and gauges of 1984", _SONAR),
    "laser": SimulatedCase("The same, seen by lasers", _LASER),
    "second-harder": SimulatedCase(
        "A light touch, then her other end swings in", _SONAR, troubles.second_harder
    ),
    "overload": SimulatedCase("A fender is driven until its relief valve opens", _SONAR, troubles.overload),
    "retardation": SimulatedCase("Her added mass changes during the impact", _SONAR, troubles.retardation),
    "changing-tugs": SimulatedCase("Tugs change their push around the touch", _SONAR, troubles.changing_tugs),
    "gusts": SimulatedCase("A gusty wind of 9 to 13 m/s across the berth", _SONAR, troubles.gusts),
    "swell": SimulatedCase("A swell of 1 to 2.5 m", _SONAR, troubles.swell),
    "table-off": SimulatedCase("Every fender is 10 % off its table", _SONAR, troubles.table_off),
    "soft-fender": SimulatedCase(
        "The first fender has lost 20 to 45 % of its pressure", _SONAR, troubles.soft_fender
    ),
    "wrong-zero": SimulatedCase("One sounder's zero is 0.1 to 0.4 m out", _SONAR, troubles.wrong_zero),
    "wrong-clock": SimulatedCase("One sounder, or all gauges, a second out", _SONAR, troubles.wrong_clock),
    "wrong-bow": SimulatedCase("The call puts her bow 4 to 12 m out", _SONAR, troubles.wrong_bow),
    "curved-bow": SimulatedCase("The forward beam meets her curved bow", _SONAR, troubles.curved_bow),
    "lost-echoes": SimulatedCase("One sounder has no echo for 15 to 40 s", _SONAR, troubles.lost_echoes),
    "false-echoes": SimulatedCase("Long bursts of false echoes in both beams", _SONAR, troubles.false_echoes),
    "boat-in-beam": SimulatedCase("A boat passes between ship and berth", _LASER, troubles.boat_in_beam),
    "blind": SimulatedCase("One sounder falls silent 15 s before the touch", _SONAR, troubles.blind),
    "stuck": SimulatedCase("A sounder or the first fender's gauge sticks", _SONAR, troubles.stuck),
    "bursty": SimulatedCase("Readings arrive in bursts, up to 1.5 s late", _LASER, troubles.bursty),
    "one-beam": SimulatedCase("One range sensor", _SONAR, troubles.one_beam),
    "three-beams": SimulatedCase("Three range sensors and a weather station", _BULK),
    "range-only": SimulatedCase("No gauges", _SONAR, troubles.without("pressure")),
    "pressure-only": SimulatedCase("No range sensors", _SONAR, troubles.without("range")),
    "buckling": SimulatedCase("Buckling rubber with deflection sensors", _CONTAINER),
    "buckling-range-only": SimulatedCase(
        "Buckling rubber, by range alone", _CONTAINER, troubles.without("deflection")
    ),
    "foam": SimulatedCase("Foam with deflection sensors", _CARGO),
    "foam-range-only": SimulatedCase("Foam, by range alone", _CARGO, troubles.without("deflection")),
    "dolphins": SimulatedCase("A tanker at two dolphins", _DOLPHINS),
    "ferry": SimulatedCase("A 900 t ferry at 0.3 m/s", _FERRY),
    "three-days": SimulatedCase("She berths, stays three days and leaves", _SONAR, troubles.three_days),
    "abort": SimulatedCase("She comes within 2 m and leaves", _SONAR, troubles.abort, 0),
    "passing-ship": SimulatedCase("A ship passes the empty berth", _SONAR, troubles.passing_ship, 0),
    "line-boat": SimulatedCase("A line boat lies at the empty berth", _SONAR, troubles.line_boat, 0),
    "departure": SimulatedCase("A moored ship leaves", _SONAR, troubles.departure, 0),
    "leaning": SimulatedCase("A moored ship leans on the fenders", _SONAR, troubles.leaning, 0),
    "drift-off": SimulatedCase("A moored ship is blown off and comes back", _SONAR, troubles.drift_off, 0),
    "inflation": SimulatedCase("A slack fender is pumped up", _SONAR, troubles.inflation, 0),
    "warm-days": SimulatedCase("Three days of pressures that follow the sun", _SONAR, troubles.warm_days, 0),
    "leak": SimulatedCase("The same, with one fender leaking from the second day", _SONAR, troubles.leak, 0),
}

_site = cache(load_site)


def draw(name: str, seed: int = 1, site: Site | None = None, berth_id: str | None = None) -> Scenario:
    """With a `site`, the case's ships and trouble come to that berth, or to the site's first."""
    if name not in CASES:
        raise InputError(f"there is no case {name!r}{suggestion(name, CASES)}")
    case, rng = CASES[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    if site is None:
        site, berth_id = _site(case.setting.site_file), case.setting.berth
    berth = site.berth(berth_id) if berth_id else site.berths[0]
    scenario = arrivals.arrival(site, berth, rng, case.setting.trade, case.setting.instruments)
    return case.trouble(scenario, rng) if case.trouble else scenario
