"""Finding the berthings in a berth's readings, and measuring their impacts."""

from berthwatch.model.call import Call
from berthwatch.model.readings import Readings
from berthwatch.model.results import Berthing
from berthwatch.model.site import Berth, Site

METHOD = "whole-motion fit 1"
LOOK_BACK_S = 2000.0
LOOK_AHEAD_S = 900.0


def analyse(site: Site, berth: Berth, readings: Readings, call: Call | None = None) -> list[Berthing]:
    """Every berthing in the readings, in time order."""
    raise NotImplementedError


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
