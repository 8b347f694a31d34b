import random

import pytest

from tests.edge.fuzzing import TARGETS


@pytest.mark.parametrize("target", TARGETS)
def test_mutated_input(target):
    for seed in range(300):
        TARGETS[target](random.Random(seed))
