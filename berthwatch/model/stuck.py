"""The rule that says when a sensor is stuck: a significance test on a run of equal readings.

A sensor has repeated one value n times over t seconds. A working sensor repeats its last reading with
probability p, so it gives such a run with probability pⁿ. The sensor is stuck if

    t ≥ T   and   pⁿ < α

For a coarse sensor whose target is at rest p is 1, and no run makes it stuck. Each user of the rule takes p
from what it knows of the sensor, and sets T and α by what a wrong decision costs it.
"""

from typing import NamedTuple

# The most that p can be for a sensor that is known to vary, by its noise or because its target moves.
VARYING_REPEAT_PROBABILITY = 0.4
LEAST_HISTORY = 10  # readings before a run, from which p may be estimated


class StuckRule(NamedTuple):
    least_s: float  # T
    significance: float  # α

    def is_stuck(self, repeats: int, lasted_s: float, repeat_probability: float) -> bool:
        """Takes n, t and p. `repeats` does not count the first reading of the run."""
        return lasted_s >= self.least_s and repeat_probability**repeats < self.significance


def repeat_probability(*, varies: bool) -> float:
    """An upper bound on p, where it is known only whether the readings should vary."""
    return VARYING_REPEAT_PROBABILITY if varies else 1.0


# All by judgement. A wrong decision in the collector raises an alert, so it needs the most evidence.
COLLECTOR_RULE = StuckRule(least_s=5.0, significance=1e-8)
# The analysis loses the whole run. It needs 8 repeats. Checked by the case stuck of benchmarks.accuracy.
ANALYSIS_RULE = StuckRule(least_s=10.0, significance=1e-3)
# The tracker loses one reading, and a stuck range would show a closing ship as stopped. It needs 3 repeats.
TRACKER_RULE = StuckRule(least_s=0.0, significance=0.1)
