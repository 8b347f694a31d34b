"""The record of each stay: peak loads, motions, weather and the time over each limit.

Time is cut into blocks on the clock. Each block is worked from its own readings and a margin on each side,
and extends the record that the blocks before it left. So memory does not grow with the stay, and a recording
gives the same record as the service, which works a block at a time. docs/stay.md gives the method.
"""

from collections.abc import Callable
from datetime import datetime
from math import inf

from berthwatch.model.call import Call
from berthwatch.model.readings import Readings
from berthwatch.model.site import Berth, Site
from berthwatch.model.stay_record import StayRecord
from berthwatch.processing.stay.figures import begin, extend
from berthwatch.processing.stay.presence import stretches
from berthwatch.processing.stay.signals import BLOCK_S, Signals

LONGEST_SILENCE_S = 86_400  # after so long with no readings, another ship may lie there

Terms = Callable[[datetime], tuple[Site, Call | None]]
"""The settings and the call of the stay that starts at a time."""


def derive_stays(site: Site, berth: Berth, readings: Readings, call: Call | None = None) -> list[StayRecord]:
    """Measure every stay in the readings, and judge it against the berth's limits.

    The arguments are those of `analyse`. Returns the stays in time order. The last is `ongoing` if the
    readings end with the ship alongside.
    """
    alone = site.model_copy(update={"berths": (berth,)})
    stays: list[StayRecord] = []
    ongoing, block_s = None, -inf
    while (next_s := _next_reading_s(readings, block_s + BLOCK_S)) < inf:
        block_s = next_s // BLOCK_S * BLOCK_S
        ended, ongoing = advance(berth, alone, readings, block_s, ongoing, lambda _: (alone, call))
        stays += ended
    return stays + ([ongoing] if ongoing else [])


def advance(
    berth: Berth, site: Site, readings: Readings, block_s: float, ongoing: StayRecord | None, terms: Terms
) -> tuple[list[StayRecord], StayRecord | None]:
    """Work one block. Gives the stays that end in it, and the one that goes on."""
    signals, ended = Signals(site, berth, readings, block_s), []
    if ongoing and block_s - ongoing.end.timestamp() > LONGEST_SILENCE_S:
        ended, ongoing = [ongoing.model_copy(update={"ending": "unseen"})], None
    for stretch in stretches(signals, continuing=ongoing is not None):
        own_site, call = terms(ongoing.start if ongoing else signals.instant(stretch.first))
        own_berth = own_site.berth(berth.id)
        own = signals if own_berth == berth else Signals(own_site, own_berth, readings, block_s)
        ongoing = extend(ongoing or begin(own_site, own, stretch, call), own_site, own, stretch)
        if ongoing.ending != "ongoing":
            ended, ongoing = [*ended, ongoing], None
    return ended, ongoing


def _next_reading_s(readings: Readings, from_s: float) -> float:
    rest = (series.between(from_s, inf).time_s for series in readings.values())
    return min((float(times[0]) for times in rest if len(times)), default=inf)
