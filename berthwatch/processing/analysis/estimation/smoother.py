"""Maximum a posteriori smoothing of the whole motion, by the Gauss-Newton method with backtracking.

The unknowns are the motion q at each knot, and the parameters θ. They minimise

    cost(q, θ) = Σ ρ(z_i) + ½ Σ r_k² + ½ |r_approach|² + ½ (θ − μ)ᵀ Σ⁻¹ (θ − μ)

The terms are the readings (`measurements`), the equation of motion and her state as she comes near
(`disturbance`), and the prior of θ. This is an iterated Kalman smoother with a Student's t loss, solved as
one banded system. At the minimum, the Laplace approximation gives the posterior and the evidence:

    (q, θ) ~ N(minimum, H⁻¹)        ln p(readings) = −cost − ½ ln det H − ½ ln det Σ + constant        H = JᵀJ

Bell, "The iterated Kalman smoother as a Gauss-Newton method", SIAM J. Optim. 4 (1994); Aravkin, Burke and
Pillonetto, "Robust and trend-following Student's t Kalman smoothers", SIAM J. Control Optim. 52 (2014).
"""

import copy
from typing import Self

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.estimation import disturbance
from berthwatch.processing.analysis.estimation.measurements import GAUSSIAN_NU, STUDENT_NU, Measurements
from berthwatch.processing.analysis.estimation.normal_equations import NormalEquations, Residuals, Solution
from berthwatch.processing.analysis.models import headway
from berthwatch.processing.analysis.models.assembly import BerthingModel
from berthwatch.processing.analysis.models.forces.base import Acceleration, MotionState
from berthwatch.processing.analysis.models.forces.swell import Swell
from berthwatch.processing.analysis.models.parameters import Prior
from berthwatch.processing.analysis.models.rigid_body import DOF, project_all

# A trade of accuracy for time, checked by benchmarks.accuracy and benchmarks.analysis.
_MOST_STEPS = 12
_TOLERANCE = 0.05  # a smaller decrease of the cost is not worth another step
_BACKTRACKING = (1, 3, 12, np.inf)  # a step that raises the cost is divided by each in turn
_RESET_SD = 50  # a parameter this far from a new prior starts again from its mean


class Smoother:
    """The present estimate of q and θ. It starts with linear sensor models and no contact forces."""

    solution: Solution
    cost: float
    process_residuals: Residuals
    contact_acceleration: Floats  # at each inner knot

    def __init__(self, model: BerthingModel, prior: Prior, process_noise_sd: Floats) -> None:
        self.model, self.problem, self.prior = model, model.problem, prior
        self.process_noise_sd = process_noise_sd  # between inner knots
        self.q, self.theta = np.zeros((len(self.problem.knots_s), DOF)), prior.mean.copy()
        self.measurements = Measurements(model, linear=True)
        self.residual = np.zeros(len(self.measurements.weight))  # of each reading, in its own unit
        self.impact = np.zeros(len(self.q), np.int64)  # at each knot, which virtual mass applies
        self.steadying = np.zeros(len(self.q) - 2)
        self.side_slope = np.zeros(len(model.setbacks))  # s′ of `headway`, at each station
        self._elapsed_s = headway.elapsed_s(self.problem, self.problem.knots_s)
        self._in_contact = False
        # The problem is now linear, so one step of plain least squares solves it.
        first = Solution(self.linearise(GAUSSIAN_NU)[1])
        self.q = first.motion_step().reshape(-1, DOF)
        self.theta += first.theta_step

    def use_full_model(self) -> None:
        """Switch to the true sensor models, with the contact forces and the model's own prior."""
        self.measurements, self._in_contact = Measurements(self.model, linear=False), True
        self.prior = self.model.layout.prior

    def copy(self) -> Self:
        other = copy.copy(self)
        other.theta, other.residual = self.theta.copy(), self.residual.copy()
        return other

    def set_prior(self, prior: Prior) -> Self:
        far = np.abs(self.theta - prior.mean) > _RESET_SD * np.sqrt(np.diag(prior.covariance))
        self.prior, self.theta = prior, np.where(far, prior.mean, self.theta)
        return self

    @property
    def deflection_m(self) -> Floats:
        """Of each fender at each knot; negative where the hull is clear of it."""
        q = np.column_stack([self.q, self.advance_m(self.theta)])
        return np.asarray(-q @ self.fender_influence.T - self.theta[self.model.fender_setbacks])

    @property
    def fender_influence(self) -> Floats:
        """b of each fender, with a last column for her advance X."""
        return np.column_stack([self.problem.fender_influence, -self.side_slope[len(self.problem.ranges) :]])

    def advance_m(self, theta: Floats) -> Floats:
        """X of `headway` at each knot, for one θ or a row of them."""
        speeds_m_s = theta[..., self.model.layout.indices(*headway.HEADWAY)]
        return speeds_m_s @ self._elapsed_s.T

    @property
    def straight_deflection_m(self) -> Floats:
        """What the deflections would be if her side were straight from end to end."""
        return -project_all(self.problem.fender_influence, self.q)

    @property
    def outside_acceleration(self) -> Floats:
        """At each inner knot, all of q̈ that does not come from the fenders."""
        return disturbance.differentiate(self.problem.stencils[1], self.q) - self.contact_acceleration

    @property
    def swell_acceleration(self) -> Floats:
        total = Acceleration(len(self.steadying), self.model.force_parameter_count)
        Swell(self.problem).add(self.state, total)
        return total.value

    @property
    def log_evidence(self) -> float:
        """For comparing fits that differ only in their priors."""
        return -self.cost - (self.solution.log_determinant + self.prior.log_determinant) / 2

    @property
    def state(self) -> MotionState:
        velocity = disturbance.differentiate(self.problem.stencils[0], self.q)
        return MotionState(
            self.q[1:-1],
            velocity,
            self.impact[1:-1],
            self.steadying,
            self.side_slope,
            self.theta,
            self.model.layout,
        )

    def solve(self, most_steps: int = _MOST_STEPS) -> Self:
        """Step towards the minimum."""
        self.cost, normal = self.linearise()
        self.solution = Solution(normal)
        for _ in range(most_steps):
            if self.solution.predicted_decrease < _TOLERANCE:
                break
            q, theta, cost = self.q, self.theta, self.cost
            q_step, theta_step = self.solution.motion_step().reshape(-1, DOF), self.solution.theta_step
            longest = 1 / max(1.0, np.abs(theta_step / self.model.layout.max_step).max())
            for divisor in _BACKTRACKING:
                self.q, self.theta = q + longest / divisor * q_step, theta + longest / divisor * theta_step
                self.cost, normal = self.linearise()
                if self.cost < cost:
                    break
            self.solution = Solution(normal)
            if cost - self.cost < _TOLERANCE:
                break
        return self

    def linearise(self, nu: float = STUDENT_NU) -> tuple[float, NormalEquations]:
        """The cost and the normal equations at the present estimate."""
        problem, normal = self.problem, NormalEquations(self.q.size, len(self.theta))
        cost = self.measurements.add_to(normal, self.q, self.theta, self.side_slope, nu, self.residual)
        unexplained = disturbance.disturbance_of(problem, self.q, self._modelled_acceleration())
        self.process_residuals = disturbance.process_residuals(problem, unexplained, self.process_noise_sd)
        for rows in (self.process_residuals, disturbance.approach_residuals(problem, self.q, unexplained)):
            normal.add(rows)
            cost += float(rows.value @ rows.value) / 2
        offset = self.theta - self.prior.mean
        gradient = self.prior.precision @ offset
        normal.corner[:-1, :-1] += self.prior.precision
        normal.corner[:-1, -1] += gradient
        return cost + float(offset @ gradient) / 2, normal

    def _modelled_acceleration(self) -> Acceleration:
        state, total = self.state, Acceleration(len(self.steadying), self.model.force_parameter_count)
        for force in self.model.forces:
            if force.contact and self._in_contact:
                force.add(state, total)
        self.contact_acceleration = total.value.copy()
        for force in self.model.forces:
            if not force.contact:
                force.add(state, total)
        return total
