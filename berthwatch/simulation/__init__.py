"""A berthing ship and her sensors, for the demo, tests and what-if studies."""

from berthwatch.simulation.catalogue import CASES, draw
from berthwatch.simulation.scenario import Scenario
from berthwatch.simulation.simulator import Simulation, simulate

__all__ = ["CASES", "Scenario", "Simulation", "draw", "simulate"]
