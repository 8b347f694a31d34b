"""What is believed of the ship before her motion is fitted."""

from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.flags import Flag
from berthwatch.model.site import Berth

REFERENCE_LENGTH_M = 300  # of the ship for which the models' priors are stated
# By judgement. They stand in only for what a call lacks.
_LENGTH_M_PER_CUBE_ROOT_T = 5.8  # holds within a fifth from ferries to ore carriers
_LENGTH_OVER_BEAM = 6
_LENGTH_OVER_FENDER_SPAN, _LEAST_LENGTH_M = 1.25, 30.0
_BOW_CHAINAGE_SD_M, _BOW_CHAINAGE_SD = 3.0, 0.03  # the smaller holds; the second is a share of her length
_UNPLACED_SD, _UNKNOWN_LENGTH_SD = 0.15, 0.1  # of her midships' chainage, as shares of her length
_LOG_MASS_SD, _GUESSED_LOG_MASS_SD = 0.6, 1.2


@dataclass(frozen=True)
class ShipPrior:
    """The call's particulars, with loose guesses in place of those that it lacks."""

    length_m: float
    beam_m: float
    mass_t: float
    log_mass_sd: float
    heading: int  # 1 with her bow to higher chainage, else −1
    midships_m: float
    midships_sd_m: float
    placed: bool  # her position along the berth is from the call
    flags: tuple[Flag, ...]
    cg_forward_m: float | None = None  # of midships

    @property
    def agility(self) -> float:
        """Drag, tugs and wind accelerate a ship in proportion to 1 / length. This is 1 at the reference."""
        return REFERENCE_LENGTH_M / self.length_m

    def unplaced(self, berth: Berth) -> "ShipPrior":
        """The same ship, once the call's position for her has proved wrong."""
        text = (
            "The call's length, side to or bow chainage does not fit the readings; her position was not used."
        )
        return replace(
            self,
            midships_m=_middle_m(berth),
            midships_sd_m=_UNPLACED_SD * self.length_m,
            placed=False,
            flags=(*self.flags, Flag("call_position_wrong", text)),
        )


def ship_prior(berth: Berth, call: Call) -> ShipPrior:
    tonnes = call.displacement_t or call.deadweight_t
    span_m = float(np.ptp([fender.chainage_m for fender in berth.fenders]))
    by_berth_m = max(_LENGTH_OVER_FENDER_SPAN * span_m, _LEAST_LENGTH_M)
    length_m = call.length_m or (_LENGTH_M_PER_CUBE_ROOT_T * tonnes ** (1 / 3) if tonnes else by_berth_m)
    heading, flags = _heading(berth, call)
    midships_m, midships_sd_m = _middle_m(berth), _UNPLACED_SD * length_m
    if call.bow_chainage_m is not None and call.length_m:
        midships_m = call.bow_chainage_m - heading * length_m / 2
        midships_sd_m = min(_BOW_CHAINAGE_SD_M, _BOW_CHAINAGE_SD * length_m)
    elif not call.length_m:
        midships_sd_m = hypot(midships_sd_m, _UNKNOWN_LENGTH_SD * length_m)
    return ShipPrior(
        length_m=length_m,
        beam_m=call.beam_m or length_m / _LENGTH_OVER_BEAM,
        mass_t=tonnes or (length_m / _LENGTH_M_PER_CUBE_ROOT_T) ** 3,
        log_mass_sd=_LOG_MASS_SD if call.displacement_t else _GUESSED_LOG_MASS_SD,
        heading=heading,
        midships_m=midships_m,
        midships_sd_m=midships_sd_m,
        placed=call.bow_chainage_m is not None and call.length_m is not None,
        flags=flags,
        cg_forward_m=call.cg_forward_m if call.side_to else None,
    )


def _middle_m(berth: Berth) -> float:
    """Range sensors are sited either side of where midships will lie."""
    ranges = [sensor.chainage_m or 0.0 for sensor in berth.sensors_of("range")]
    chainages = ranges if len(ranges) > 1 else [fender.chainage_m for fender in berth.fenders]
    return (min(chainages) + max(chainages)) / 2


def _heading(berth: Berth, call: Call) -> tuple[int, tuple[Flag, ...]]:
    if call.side_to:
        return berth.heading(call.side_to), ()
    heading = 1 if call.bow_chainage_m is None or call.bow_chainage_m >= _middle_m(berth) else -1
    text = (
        f"The side to is not given, so the bow was taken to point to {'higher' if heading > 0 else 'lower'} "
        "chainage. If it did not, angle and yaw rate have the opposite sign."
    )
    return heading, (Flag("side_to_assumed", text),)
