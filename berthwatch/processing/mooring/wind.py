"""The forces of wind and current, from Woodruff's coefficients (see `design.loads`), and Davenport's gusts.

Woodruff gives the force of a flow from ahead or astern (X₁), the force of one on the beam (Y₁) and the
greatest yaw moment (N₁), each at 1 m/s. For a flow (u, v) along and across her, of speed V (m/s), they are
joined by

    X = X₁ V u        Y = Y₁ V v        N = −2 N₁ u v

so that the centre of pressure moves towards the end that faces the flow. Y acts at half the height of her
side above or below the water. Gusts strike her whole length at once, with the spectrum (WG33 4.5.4)

    f S(f) / σ² = (2 / 3) x² / (1 + x²)^(4/3)        x = 1200 m · f / U

f is the frequency (Hz), U the mean speed, and σ the standard deviation of the speed. Davenport, "The spectrum
of horizontal gustiness near the ground in high winds", Quarterly Journal of the Royal Met. Society 87 (1961).
"""

from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.design import loads
from berthwatch.processing.mooring.case import MooredShip

ACROSS_GUSTS = 0.75  # σ across the wind over σ along it, the usual ratio near the ground
_DAVENPORT_M = 1200


class FlowCoefficients(NamedTuple):
    """At 1 m/s, in kN and kN m."""

    bow: float
    stern: float
    beam: float
    yaw: float
    centre_m: tuple[float, float]  # of her side, forward of and above her centre of gravity

    def force(self, u: Floats | float, v: Floats | float) -> Floats:
        """For a flow towards her bow at `u` and to port at `v`. The last axis is the degree of freedom."""
        speed = np.sqrt(u * u + v * v)
        x, y = np.where(u > 0, self.stern, self.bow) * speed * u, self.beam * speed * v
        (forward_m, up_m), zero = self.centre_m, np.zeros_like(y)
        return np.stack([x, y, zero, -up_m * y, zero, forward_m * y - 2 * self.yaw * u * v], axis=-1)


class SteadyFlow:
    """One ship's coefficients for the wind and for the current, and her drag in still water."""

    def __init__(self, ship: MooredShip, water_depth_m: float) -> None:
        waterline_m = ship.draught_m - ship.cg_height_m
        beam_kn = loads.woodruff_wind_kn(1, ship.side_area_m2, "beam")
        self.wind = FlowCoefficients(
            loads.woodruff_wind_kn(1, ship.front_area_m2, "bow"),
            loads.woodruff_wind_kn(1, ship.front_area_m2, "stern"),
            beam_kn,
            loads.yaw_moment_knm(beam_kn, ship.length_m),
            (
                ship.side_area_forward_m - ship.cg_forward_m,
                waterline_m + ship.side_area_m2 / ship.length_m / 2,
            ),
        )
        beam_kn = loads.woodruff_current_kn(1, ship.length_m, ship.draught_m, water_depth_m, "beam")
        self.current = FlowCoefficients(
            loads.woodruff_current_kn(1, ship.beam_m, ship.draught_m, water_depth_m, "bow"),
            loads.woodruff_current_kn(1, ship.beam_m, ship.draught_m, water_depth_m, "stern"),
            beam_kn,
            loads.yaw_moment_knm(beam_kn, ship.length_m),
            (-ship.cg_forward_m, waterline_m - ship.draught_m / 2),
        )
        # In yaw, the cross-flow drag of each metre at x gives a moment Y₁ |x|³ / L, in all Y₁ L³ / 32.
        self.drag = np.array([self.current.bow, beam_kn, 0, 0, 0, beam_kn * ship.length_m**3 / 32])


def gust_spectrum(frequency_hz: Floats, mean_m_s: float) -> Floats:
    """S / σ², in 1 / Hz."""
    x = _DAVENPORT_M * frequency_hz / mean_m_s
    return np.asarray(2 / 3 * _DAVENPORT_M / mean_m_s * x / np.cbrt(1 + x * x) ** 4)
