"""All the parts for one problem, and the parameter vector that they share."""

from berthwatch.processing.analysis.models import headway, rigid_body, sensors
from berthwatch.processing.analysis.models.forces import FORCES
from berthwatch.processing.analysis.models.parameters import ParameterLayout
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.ship import REFERENCE_LENGTH_M

# For a ship of the reference length, in m/s² per √s. By judgement, checked by the cases gusts and
# changing-tugs of benchmarks.accuracy.
_USUAL_PROCESS_NOISE_SD = 6e-5


class BerthingModel:
    """The forces, and the indices in θ of each part's parameters."""

    def __init__(self, problem: EstimationProblem) -> None:
        self.problem = problem
        self.forces = [force(problem) for force in FORCES]
        of_forces = {name: each for force in self.forces for name, each in force.parameters().items()}
        self.layout = ParameterLayout(
            rigid_body.parameters(problem.ship)
            | headway.parameters()
            | sensors.parameters(problem)
            | of_forces
        )
        self.setbacks = self.layout["setback"]
        self.fender_setbacks = self.setbacks[len(problem.ranges) :]
        # No force depends on a later entry of θ than these, so its derivatives can stop there.
        self.force_parameter_count = int(self.layout.indices("setback", *of_forces).max()) + 1
        # How fast the push of tugs and wind changes on an ordinary day.
        self.usual_process_noise_sd = _USUAL_PROCESS_NOISE_SD * REFERENCE_LENGTH_M / problem.ship.length_m
