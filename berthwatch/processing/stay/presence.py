"""When a ship is alongside. A stay begins on evidence that she is, and ends only on evidence that she is not.

The distances are those of the live tracker. The times are by judgement, checked by tests/stay/test_record.py.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.model.stay_record import Ending
from berthwatch.processing.live.moored.watch import LEAST_LINES
from berthwatch.processing.live.tracking.gauge import VACANT_RISE_KPA
from berthwatch.processing.live.tracking.phases import HELD_M, HELD_S
from berthwatch.processing.live.tracking.stay import AWAY_M, LYING_M
from berthwatch.processing.stay.signals import (
    BLOCK_S,
    MARGIN_S,
    SECONDS,
    Mask,
    Signals,
    despiked,
    highest,
    runs,
)

TOUCH_M = 0.15
LOADED_SHARE = 0.1  # of a fender's rated deflection
SHORTEST_S = 120  # a ship that leaves sooner has only touched
AWAY_S = 20  # for which the beams must see her far off,
VANISHED_S = 600  # or see nothing
SEEN_S = 60  # an arrival or a departure is seen if there are readings within this time of it
# She has settled once all of her is this near, but no sooner and no later than these times after her touch.
SETTLED_M, SOONEST_S, LATEST_S = 0.5, 120, 720
LEAVING_M = 0.05  # beyond her usual distance, from where her last movement off is her departure


class Stretch(NamedTuple):
    """The seconds of one stay that lie in a block."""

    first: int
    end: int
    ending: Ending
    leaving: int  # when she began to move off, which may be beyond the block
    arrival_seen: bool  # these two are used only where the stay begins
    settled: int


class _Evidence(NamedTuple):
    watched: Mask  # some sensor that could tell of a ship was sending
    alongside: Mask
    away: Mask
    farthest_m: Floats


def stretches(signals: Signals, *, continuing: bool) -> Iterator[Stretch]:
    """In time order. With `continuing`, the first is of the stay that the block before left open."""
    watched, alongside, away, farthest_m = _evidence(signals)
    first, block_end = MARGIN_S, MARGIN_S + BLOCK_S
    while first < block_end:
        if not continuing:
            if not (found := alongside[first:block_end] & ~away[first:block_end]).any():
                return
            first += int(found.argmax())
        gone = first + int(np.append(away[first:], True).argmax())
        if continuing or watched[first:gone].sum() >= SHORTEST_S:
            left: Ending = "departed" if watched[max(gone - SEEN_S, 0) : gone].any() else "unseen"
            arrival_seen = bool((watched & ~alongside)[first - SEEN_S : first - SEEN_S // 4].any())
            settled = _settled(farthest_m, first) if arrival_seen else first
            leaving = _leaving(farthest_m, away, gone) if gone < SECONDS else SECONDS
            ending = left if gone < block_end else "ongoing"
            yield Stretch(first, min(gone, block_end), ending, leaving, arrival_seen, settled)
        first, continuing = gone + 1, False


def _evidence(signals: Signals) -> _Evidence:
    gaps_m = signals.gaps_m
    beams_heard = sum((signals.heard(beam) for beam in signals.beams), np.zeros(SECONDS, int))
    nearest_m = np.fmin.reduce(gaps_m, initial=np.nan)
    farthest_m = np.fmax.reduce(np.where(gaps_m < LYING_M, gaps_m, np.nan), initial=np.nan)
    (lines, hooks_heard), (pressed, gauges_heard) = _lines(signals), _pressed(signals)
    watched = (beams_heard > 0) | hooks_heard | gauges_heard
    # What one beam sees while another sees past it is a boat, unless it loads a fender.
    ship = ((gaps_m < LYING_M).sum(0) >= np.minimum(beams_heard, 2)) | pressed
    held = lines | (pressed & (beams_heard == 0))
    alongside = held | (ship & (nearest_m < TOUCH_M))
    for first, end in runs(ship & (nearest_m < HELD_M)):
        came = watched[max(first - SEEN_S, 0) : max(first - SEEN_S // 4, 0)].any()
        alongside[first + int(HELD_S) * came : end] |= end - first >= HELD_S
    away = np.zeros(SECONDS, bool)
    looking = (beams_heard > 0) if signals.beams else watched
    for first, end in runs(looking & ~held & ~(nearest_m <= AWAY_M)):
        away[first:end] = (nearest_m[first:end] > AWAY_M).sum() >= AWAY_S or end - first >= VANISHED_S
    for first, end in runs(~watched):  # she may have left, and another ship be coming in
        after = slice(end, end + AWAY_S)
        if end - first >= VANISHED_S and not held[after].any() and (nearest_m[after] > HELD_M).any():
            away[after] = True
    return _Evidence(watched, alongside, away, farthest_m)


def _lines(signals: Signals) -> tuple[Mask, Mask]:
    """Whether lines hold a ship, and whether any hook is heard."""
    berth = signals.berth
    loads_kn = np.array([highest(signals.values(hook)) for hook in berth.sensors_of("line_load")])
    loads_kn = loads_kn.reshape(-1, SECONDS)
    fast_kn = berth.mooring.hook_limits(None, None).fast_kn
    return (loads_kn >= fast_kn).sum(0) >= LEAST_LINES, np.isfinite(loads_kn).sum(0) > 0


def _pressed(signals: Signals) -> tuple[Mask, Mask]:
    """Whether a gauge shows more than the weather could cause, and whether any gauge is heard."""
    pressed, heard = np.zeros(SECONDS, bool), np.zeros(SECONDS, bool)
    for gauge in signals.berth.sensors_of("pressure") + signals.berth.sensors_of("deflection"):
        rated = signals.site.type_of(signals.berth.fender(gauge.fender or ""))
        if gauge.measures == "pressure" and rated.table.pressure_kpa:
            least = rated.table.pressure_kpa[0] + VACANT_RISE_KPA
        else:
            least = (gauge.zero_m or 0.0) + LOADED_SHARE * rated.rated_deflection_m
        time_s, value = signals.values(gauge)
        values = highest(Series(time_s, despiked(value)))
        pressed, heard = pressed | (values > least), heard | np.isfinite(values)
    return pressed, heard


def _settled(farthest_m: Floats, first: int) -> int:
    lying = farthest_m[first + SOONEST_S : first + LATEST_S] < SETTLED_M
    return first + SOONEST_S + int(np.append(lying, True).argmax())


def _leaving(farthest_m: Floats, away: Mask, gone: int) -> int:
    """The last second before `gone` at which she lay no farther off than usual."""
    first = max(gone - MARGIN_S, 0)
    first += int(np.flatnonzero(np.append(True, away[first:gone]))[-1])
    before_m = farthest_m[first:gone]
    if not np.isfinite(before_m).any():
        return gone
    return first + int(np.flatnonzero(before_m <= np.nanmedian(before_m) + LEAVING_M)[-1])
