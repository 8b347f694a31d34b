"""What is believed of the ship before her motion is fitted."""

from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.site import Berth

_LENGTH_M_PER_CUBE_ROOT_T = 5.8  # holds within a fifth from ferries to ore carriers
_BOW_CHAINAGE_SD_M = 3.0
_UNPLACED_SD = 0.15  # of her length


@dataclass(frozen=True)
class Ship:
    """The call's particulars, with loose guesses in place of those that it lacks."""

    length_m: float
    beam_m: float
    mass_t: float
    mass_sd: float  # of its logarithm
    heading: int
    midships_m: float
    midships_sd_m: float
    placed: bool
    flags: tuple[str, ...]

    def unplaced(self, berth: Berth) -> "Ship":
        """The same ship, once the call's position for her has proved wrong."""
        flag = (
            "The call's length, side to or bow chainage does not fit the readings; her position was not used."
        )
        return replace(
            self,
            midships_m=_middle_m(berth),
            midships_sd_m=_UNPLACED_SD * self.length_m,
            placed=False,
            flags=(*self.flags, flag),
        )


def expected_ship(berth: Berth, call: Call) -> Ship:
    tonnes = call.displacement_t or call.deadweight_t
    span_m = float(np.ptp([fender.chainage_m for fender in berth.fenders]))
    guess_m = _LENGTH_M_PER_CUBE_ROOT_T * tonnes ** (1 / 3) if tonnes else max(1.25 * span_m, 30.0)
    length_m = call.length_m or guess_m
    heading, flags = _heading(berth, call)
    midships_m, midships_sd_m = _middle_m(berth), _UNPLACED_SD * length_m
    if call.bow_chainage_m is not None and call.length_m:
        midships_m = call.bow_chainage_m - heading * length_m / 2
        midships_sd_m = min(_BOW_CHAINAGE_SD_M, 0.03 * length_m)
    elif not call.length_m:
        midships_sd_m = hypot(midships_sd_m, 0.1 * length_m)
    return Ship(
        length_m=length_m,
        beam_m=call.beam_m or length_m / 6,
        mass_t=tonnes or (length_m / _LENGTH_M_PER_CUBE_ROOT_T) ** 3,
        mass_sd=0.6 if call.displacement_t else 1.2,
        heading=heading,
        midships_m=midships_m,
        midships_sd_m=midships_sd_m,
        placed=call.bow_chainage_m is not None and call.length_m is not None,
        flags=flags,
    )


def _middle_m(berth: Berth) -> float:
    """Range sensors are sited either side of where midships will lie."""
    beams = [sensor.chainage_m or 0.0 for sensor in berth.sensors_of("range")]
    chainages = beams if len(beams) > 1 else [fender.chainage_m for fender in berth.fenders]
    return (min(chainages) + max(chainages)) / 2


def _heading(berth: Berth, call: Call) -> tuple[int, tuple[str, ...]]:
    if call.side_to:
        return berth.heading(call.side_to), ()
    heading = 1 if call.bow_chainage_m is None or call.bow_chainage_m >= _middle_m(berth) else -1
    way = "higher" if heading > 0 else "lower"
    return heading, (
        f"The side to is not given, so the bow was taken to point to {way} chainage. "
        "If it did not, angle and yaw rate have the opposite sign.",
    )
