"""Swell as a band of sine waves of unknown amplitude and phase, in each degree of freedom.

    q̈ = Σ A_i (α_i cos ω_i t + β_i sin ω_i t)        A_i ∝ σ ω_i² √S(ω_i)

σ is the sway that the swell was seen to cause (m), and S a Gaussian spectrum about its peak, scaled to sum to
one. Each α and β has a standard normal prior. This is the random-phase and amplitude model of a sea:
Holthuijsen, "Waves in Oceanic and Coastal Waters" (2007), 3.5.
"""

from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.models.forces.base import Acceleration, Force, MotionState
from berthwatch.processing.analysis.models.parameters import Parameter
from berthwatch.processing.analysis.models.rigid_body import DOF

# By judgement, checked by the case swell of benchmarks.accuracy.
HALF_BAND = 0.25  # of the peak frequency
_SWAY_MARGIN = 1.3  # the fit that showed the swell had absorbed some of it


class Swell(Force):
    def parameters(self) -> dict[str, Parameter]:
        if self.problem.swell is None:
            return {}
        return {"waves": Parameter(0.0, np.ones((DOF, self._waves.shape[1])), max_step=np.inf)}

    def add(self, state: MotionState, total: Acceleration) -> None:
        if self.problem.swell is None:
            return
        for dof, indices in enumerate(state.layout["waves"]):
            total.by_theta[:, dof, indices[0] : indices[-1] + 1] = self._waves
            for wave, index in zip(self._waves.T, indices, strict=True):
                total.value[:, dof] += wave * state.theta[index]

    @cached_property
    def _waves(self) -> Floats:
        """The cosine terms and then the sine terms, a column each."""
        assert self.problem.swell
        period_s, sway_m, rad_s = self.problem.swell
        phase = self.problem.knots_s[1:-1, None] * rad_s
        spectrum = np.exp(-(((rad_s * period_s / (2 * np.pi) - 1) / HALF_BAND) ** 2))
        amplitude = _SWAY_MARGIN * sway_m * rad_s**2 * np.sqrt(spectrum / spectrum.sum())
        return np.hstack([amplitude * np.cos(phase), amplitude * np.sin(phase)])
