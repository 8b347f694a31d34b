"""The fenders' reaction, from the maker's table, with hysteresis and a stiffness beyond the table's end.

    δ = −b·q − setback + s′ X
    F = (R(min(δ, δ_r)) + K e^κ max(δ − δ_r, 0)) (1 − η (1 + tanh(b·q̇ / v₀)) / 2)        for δ > 0

δ is a fender's deflection and δ_r its rated one (m). R is the table's force (kN), and K the stiffness assumed
beyond it (kN/m). η is the share of the force that is lost while the fender springs back (PIANC WG33,
figure 2.2), and the tanh makes that switch differentiable. Tugs that steady her look like more hysteresis, so
η = η₀ + h η₁, where h is `MotionState.steadying`. s′ X is from `headway`.
"""

import math
from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.models.curve_table import look_up
from berthwatch.processing.analysis.models.forces.base import Acceleration, Force, MotionState
from berthwatch.processing.analysis.models.headway import HEADWAY, advance_m, elapsed_s
from berthwatch.processing.analysis.models.parameters import Parameter
from berthwatch.processing.analysis.models.rigid_body import DOF, INERTIA, mobility, project
from berthwatch.processing.jit import kernel

# By judgement, checked by the cases overload, buckling and foam of benchmarks.accuracy.
_PRIORS = {
    "hysteresis": Parameter(0.1, 0.15),  # η₀
    "tug_hysteresis": Parameter(0.0, 0.15),  # η₁
    "log_overload": Parameter(0.0, 0.6),  # κ
}
_SWITCH_SHARE = 0.1  # v₀ over her speed of approach


class FenderReaction(Force):
    contact = True

    def parameters(self) -> dict[str, Parameter]:
        return _PRIORS

    @cached_property
    def _elapsed_s(self) -> Floats:
        return elapsed_s(self.problem, self.problem.knots_s[1:-1])

    def add(self, state: MotionState, total: Acceleration) -> None:
        problem, layout = self.problem, state.layout
        _add_reactions(
            (state.position, state.velocity, state.steadying, state.theta),
            (layout.indices(*_PRIORS), layout.indices(*INERTIA)),
            (layout["log_mass"][state.impact], layout["setback"][len(problem.ranges) :]),
            (problem.fender_influence, problem.rated_m, problem.force_curves, problem.overloads_kn_m),
            (layout.indices(*HEADWAY), self._elapsed_s, state.side_slope[len(problem.ranges) :]),
            problem.curve_rows[1:-1],
            _SWITCH_SHARE * problem.speed_m_s,
            np.zeros((1 + len(INERTIA), DOF)),
            (total.value, total.by_position, total.by_velocity, total.by_theta),
        )


@kernel
def _add_reactions(
    state: tuple[Floats, Floats, Floats, Floats],
    scalar_indices: tuple[Ints, Ints],
    array_indices: tuple[Ints, Ints],
    fenders: tuple[Floats, Floats, Floats, Floats],
    surge: tuple[Ints, Floats, Floats],
    curve_rows: Ints,
    switch_m_s: float,
    per_kn: Floats,
    total: tuple[Floats, Floats, Floats, Floats],
) -> None:
    position, velocity, steadying, theta = state
    (own, inertia), (masses, setbacks) = scalar_indices, array_indices
    b, rated_m, curves, overloads_kn_m = fenders
    value, by_position, by_velocity, by_theta = total
    speeds, elapsed, side_slope = surge
    eta_0, eta_1, kappa = own[0], own[1], own[2]
    for knot in range(len(position)):
        hysteresis = theta[eta_0] + steadying[knot] * theta[eta_1]
        moved_m = advance_m(theta, speeds, elapsed, knot)
        for fender in range(len(b)):
            deflection_m = -project(b, fender, position, knot) - theta[setbacks[fender]]
            deflection_m += side_slope[fender] * moved_m
            if deflection_m <= 0:
                continue
            curve = curve_rows[knot, fender]
            table_kn, stiffness = look_up(curves, curve, min(deflection_m / rated_m[fender], 1.0))
            stiffness, extra_kn = stiffness / rated_m[fender], 0.0
            if deflection_m > rated_m[fender]:
                stiffness = overloads_kn_m[curve] * math.exp(theta[kappa])
                extra_kn = stiffness * (deflection_m - rated_m[fender])
            switch = math.tanh(project(b, fender, velocity, knot) / switch_m_s)
            kept, loading_kn = 1 - hysteresis * (1 + switch) / 2, table_kn + extra_kn
            damping = -loading_kn * hysteresis * (1 - switch**2) / (2 * switch_m_s)
            mobility(theta, inertia, theta[masses[knot]], b[fender], per_kn)
            for dof in range(DOF):
                response = per_kn[0, dof]
                value[knot, dof] += response * kept * loading_kn
                for other in range(DOF):
                    by_position[knot, dof, other] -= response * kept * stiffness * b[fender, other]
                    by_velocity[knot, dof, other] += response * damping * b[fender, other]
                for i in range(len(inertia)):
                    by_theta[knot, dof, inertia[i]] += per_kn[1 + i, dof] * kept * loading_kn
                by_theta[knot, dof, eta_0] -= response * loading_kn * (1 + switch) / 2
                by_theta[knot, dof, eta_1] -= steadying[knot] * response * loading_kn * (1 + switch) / 2
                by_theta[knot, dof, kappa] += response * kept * extra_kn
                by_theta[knot, dof, masses[knot]] -= response * kept * loading_kn
                by_theta[knot, dof, setbacks[fender]] -= response * kept * stiffness
                for i in range(len(speeds)):
                    by_theta[knot, dof, speeds[i]] += (
                        response * kept * stiffness * side_slope[fender] * elapsed[knot, i]
                    )
