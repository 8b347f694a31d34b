"""The outline of a ship's side along the berth, and her mass properties."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from berthwatch.model.site import Berth
from berthwatch.simulation.scenario import SimulatedShip

TRANSOM_SHARE = 0.4  # of her beam, by judgement


@dataclass(frozen=True)
class SimulatedHull:
    ship: SimulatedShip
    heading: int

    @classmethod
    def at(cls, berth: Berth, ship: SimulatedShip) -> Self:
        return cls(ship, berth.heading(ship.side_to))

    @property
    def cg_chainage_m(self) -> float:
        ship = self.ship
        return ship.bow_chainage_m - self.heading * ship.length_m * (0.5 - ship.cg_forward_share)

    @property
    def gyration_radius_m(self) -> float:
        return self.ship.gyration_share * self.ship.length_m

    @property
    def virtual_mass_t(self) -> float:
        return self.ship.displacement_t * self.ship.water.added_mass

    def forward_m(self, chainage_m: float) -> float:
        """How far forward of her centre of gravity this chainage lies."""
        return self.heading * (chainage_m - self.cg_chainage_m)

    def setback_m(self, chainage_m: float) -> float:
        """How far her side has curved away: an ellipse forward, a parabola aft, infinite past her ends."""
        ship = self.ship
        from_bow = self.heading * (ship.bow_chainage_m - chainage_m) / ship.length_m
        if not 0 <= from_bow <= 1:
            return np.inf
        into_bow = max(0.0, 1 - from_bow / ship.entrance_share)
        into_stern = max(0.0, 1 - (1 - from_bow) / ship.run_share)
        return float(ship.beam_m / 2 * (1 - np.sqrt(1 - into_bow**2) + (1 - TRANSOM_SHARE) * into_stern**2))
