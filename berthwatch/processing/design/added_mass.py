"""Formulas for the added-mass factor Cm: virtual mass over displacement, for a ship moving sideways.

M is her displacement (t); L, B and D are her length, beam and draught (m); Cb is her block coefficient;
and ρ is the density of the water (t/m³).
"""

from math import pi

from berthwatch.model.call import Call
from berthwatch.model.tonnage import SEA_WATER_T_M3
from berthwatch.processing.design.ranges import check_range, collected

END_ON = 1.1  # for a ship moving ahead or astern (WG33 4.2.5)


def block_coefficient(displacement_t: float, length_m: float, beam_m: float, draught_m: float) -> float:
    """Cb = M / (L B D ρ), in sea water of 1.025 t/m³ (WG33 4.2.4, which expects 0.5 to 0.9)."""
    block = displacement_t / (length_m * beam_m * draught_m * SEA_WATER_T_M3)
    check_range("block coefficient", block, 0.5, 0.9, "WG33 4.2.4")
    return block


def vasco_costa(
    draught_m: float, beam_m: float, water_depth_m: float | None = None, velocity_m_s: float | None = None
) -> float:
    """Cm = 1 + 2 D / B (WG33 4.2.5).

    Depth and velocity serve only to check its range: a keel clearance over 0.1 D, and over 0.08 m/s.
    """
    source = "Vasco Costa's formula (WG33 4.2.5)"
    if water_depth_m is not None:
        check_range("keel clearance", water_depth_m / draught_m - 1, 0.1, None, source, "× draught")
    if velocity_m_s is not None:
        check_range("velocity", velocity_m_s, 0.08, None, source, "m/s")
    return 1 + 2 * draught_m / beam_m


def ueda(draught_m: float, beam_m: float, block: float) -> float:
    """Cm = 1 + π D / (2 Cb B) (WG33 4.2.5)."""
    return 1 + pi * draught_m / (2 * block * beam_m)


def stelson(draught_m: float, beam_m: float) -> float:
    """Cm = 1 + π D / (4 B), as in Haldenwang's table of virtual masses.

    That is a cylinder of water with the draught as its diameter, beside a box-shaped hull.
    """
    return 1 + pi * draught_m / (4 * beam_m)


def saurin(draught_m: float, beam_m: float) -> float:
    """Cm = 1.3 + 1.8 D / B, as in Haldenwang's table of virtual masses."""
    return 1.3 + 1.8 * draught_m / beam_m


def pianc(draught_m: float, water_depth_m: float) -> float:
    """1.8 at a keel clearance of 0.1 D, falling evenly to 1.5 at 0.5 D and beyond (WG33 4.2.5)."""
    clearance = water_depth_m / draught_m - 1
    check_range("keel clearance", clearance, 0.1, None, "the PIANC rule (WG33 4.2.5)", "× draught")
    return 1.8 - 0.3 * (min(max(clearance, 0.1), 0.5) - 0.1) / 0.4


def by_formula(call: Call | None, water_depth_m: float | None) -> dict[str, float]:
    """Cm by each formula that the call's particulars allow, by name. It gives no range warnings."""
    if call is None or call.draught_m is None:
        return {}
    draught_m, values = call.draught_m, {}
    with collected():
        if beam_m := call.beam_m:
            values["vasco_costa"] = vasco_costa(draught_m, beam_m)
            if call.length_m and (displacement_t := call.believed().displacement_t):
                block = block_coefficient(displacement_t, call.length_m, beam_m, draught_m)
                values["ueda"] = ueda(draught_m, beam_m, block)
            values["stelson"] = stelson(draught_m, beam_m)
            values["saurin"] = saurin(draught_m, beam_m)
        if water_depth_m is not None and water_depth_m > draught_m:
            values["pianc"] = pianc(draught_m, water_depth_m)
    return values
