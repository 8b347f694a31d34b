"""Hydrodynamic memory in sway and yaw, from a lumped model of the water around a box-shaped hull.

    (M + A∞) ẍ + ∫ K(t − τ) ẋ(τ) dτ = Q        K(s) = Σ m_j ω_j² s / (s² + 2 ζ_j ω_j s + ω_j²)

This is Cummins's equation, with a retardation function K of three modes. Her added mass is A∞ in a sudden
push, and A0 = A∞ + Σ m_j in a slow one. With length L, beam B, draught T and depth h (m), and density ρ:

    1 / A0 = 1 / (ρ L T² (B / (h − T) + π / 2)) + 1 / (ρ e L² T² / h)

In a slow push the water passes under her keel, or round her ends. e is π / 4 for sway and 3π / 32 for yaw, as
for a flat plate. In a faster push it raises the surface over a width w on each side. That is a spring
k = 2 ρ g L T² / w, in series with the damper c = 2 ρ L T² √(g / h) of the long waves that it radiates. So the
first mode has ω² = k / m and 2 ζ ω = k / c. The second mode is that of waves as short as her draught. The
third is the piston mode of the slot, of width d, between her side and a solid quay: ω² = g / (T + d B / (h −
T)).

The shares and widths are by judgement. No boundary-element solution stands behind them.

Cummins, "The impulse response function and ship motions", Schiffstechnik 9 (1962).
"""

import math
from typing import NamedTuple

import numpy as np

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.simulation.effects import Basin
from berthwatch.simulation.scenario import SimulatedShip

GRAVITY_M_S2 = 9.81
MODES = 3
END_FLOW = math.pi / 4, 3 * math.pi / 32  # e, for sway and yaw
# By judgement.
RAISED_WIDTH = 1 / 4, 1 / 8  # w over her length, for sway and yaw
SUDDEN_MASS = 0.8  # A∞ over ρ L T²
SHORT_WAVE_SHARE, SHORT_WAVE_DAMPING = 0.15, 0.6  # of A0 − A∞; ζ
SLOT_SHARE, SLOT_DAMPING = 0.3, 0.15  # what a quay adds to A0 − A∞; ζ


class Memory(NamedTuple):
    """Rows are sway and yaw, and columns are modes. Masses are over her own mass, or her own inertia."""

    sudden_mass: float  # her own included
    mass: Floats
    rad_s: Floats
    damping: Floats


def constant(added_mass: float) -> Memory:
    return Memory(added_mass, np.zeros((2, MODES)), np.ones((2, MODES)), np.ones((2, MODES)))


def memory_of(ship: SimulatedShip, basin: Basin | None) -> Memory:
    """In this basin. With none, it is the one resonance of `ship.water`."""
    if basin is None:
        water = ship.water
        memory = constant(water.added_mass - water.lagging_mass)
        memory.mass[:, 0], memory.damping[:, 0] = water.lagging_mass, water.lag_damping
        memory.rad_s[:, 0] = 2 * math.pi / water.lag_period_s
        return memory
    length_m, draught_m, keel_m = ship.length_m, ship.draught_m, basin.depth_m - ship.draught_m
    if keel_m <= 0:
        raise InputError(f"a ship that draws {draught_m:g} m is aground in {basin.depth_m:g} m of water")
    unit = SEA_WATER_T_M3 * length_m * draught_m**2 / ship.displacement_t
    under_keel, round_ends = ship.beam_m / keel_m + math.pi / 2, np.array(END_FLOW) * length_m / basin.depth_m
    lagging = np.maximum(1 / (1 / under_keel + 1 / round_ends) - SUDDEN_MASS, 0.1)
    long_waves = (1 - SHORT_WAVE_SHARE) * lagging
    spring = 2 * GRAVITY_M_S2 / (np.array(RAISED_WIDTH) * length_m)
    damper = 2 * math.sqrt(GRAVITY_M_S2 / basin.depth_m)
    memory = constant(1 + unit * SUDDEN_MASS)
    memory.mass[:, 0], memory.rad_s[:, 0] = unit * long_waves, np.sqrt(spring / long_waves)
    memory.damping[:, 0] = spring / damper / (2 * memory.rad_s[:, 0])
    memory.mass[:, 1], memory.damping[:, 1] = unit * SHORT_WAVE_SHARE * lagging, SHORT_WAVE_DAMPING
    memory.rad_s[:, 1] = math.sqrt(GRAVITY_M_S2 / draught_m)
    if basin.wall_m is not None:
        memory.mass[:, 2], memory.damping[:, 2] = unit * SLOT_SHARE * lagging, SLOT_DAMPING
        memory.rad_s[:, 2] = math.sqrt(GRAVITY_M_S2 / (draught_m + basin.wall_m * ship.beam_m / keel_m))
    return memory
