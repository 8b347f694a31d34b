"""What a force is given, and what it must give."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.models.parameters import Parameter, ParameterLayout
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import DOF


class MotionState(NamedTuple):
    """The first four have a row for each inner knot."""

    position: Floats  # q, in m
    velocity: Floats  # q̇, in m/s
    impact: Ints  # which of her virtual masses applies
    steadying: Floats  # 0 until she has rebounded from her first impact; then 1, as tugs may be steadying her
    side_slope: Floats  # s′ of `headway`, at each station
    theta: Floats
    layout: ParameterLayout


class Acceleration:
    """A sum of accelerations in m/s², and its derivatives. Arrays are indexed [knot, degree of freedom]."""

    def __init__(self, knots: int, parameters: int) -> None:
        self.value = np.zeros((knots, DOF))
        self.by_position, self.by_velocity = np.zeros((2, knots, DOF, DOF))
        self.by_theta = np.zeros((knots, DOF, parameters))

    def add_linear(self, state: MotionState, dof: int, name: str, basis: Floats) -> None:
        """Add the term θ[name] × basis, and its derivative by that parameter."""
        index = int(state.layout[name])
        self.value[:, dof] += basis * state.theta[index]
        self.by_theta[:, dof, index] += basis


class Force(ABC):
    """One term of the equation of motion, for one problem."""

    contact: ClassVar[bool] = False  # it comes from touching the berth, and is left out of the first fit

    def __init__(self, problem: EstimationProblem) -> None:
        self.problem = problem

    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """Its own unknowns, by names that no other part uses."""

    @abstractmethod
    def add(self, state: MotionState, total: Acceleration) -> None:
        """Add the acceleration that it gives her, and its derivatives."""
