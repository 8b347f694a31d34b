from pathlib import Path

import numpy as np
import pytest

from berthwatch.processing.statistics.extremes import CHARACTERISTIC, describe
from tests.fixtures.mixtures import MIXTURES, USUAL

MIXED_SPEEDS = Path(__file__).parents[1] / "faults" / "design" / "mixed-speeds.csv"


def test_a_value_rarer_than_the_sample_reaches_is_marked(berthwatch):
    done = berthwatch("stats", MIXED_SPEEDS, "--column", "velocity_m_s")
    assert "; extrapolated" in done.stdout
    assert "their highest, 0.1437, is exceeded by at most 1 in 201" in " ".join(done.stderr.split())
    (found,) = berthwatch.json("stats", MIXED_SPEEDS, "--column", "velocity_m_s")
    rare = found["characteristic"]
    assert rare["extrapolated"]
    assert rare["high"] > 0.2 > rare["fitted_high"]
    assert (1 - found["highest_exceedance"]) ** 600 == pytest.approx(0.05)


def test_each_value_is_marked_by_its_own_rarity():
    described = describe(USUAL.rvs(600, random_state=1), 0.01, return_berthings=601)
    assert (described.characteristic.extrapolated, described.return_value.extrapolated) == (False, True)
    assert [each[:30] for each in described.warnings] == ["The value exceeded by 1 in 601"]


@pytest.mark.parametrize("name", ["10 % lognormal and faster", "3 % at twice the speed"])
def test_the_interval_holds_on_a_mixed_population(name):
    truth = MIXTURES[name].isf(CHARACTERISTIC)
    found = [describe(sample).characteristic for sample in MIXTURES[name].rvs((200, 1000), 5)]
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.92
    assert np.mean([each.fitted_low <= truth <= each.fitted_high for each in found]) < 0.75


def test_the_interval_of_an_extrapolated_value_reaches_the_highest_on_record():
    described = describe([*USUAL.rvs(2000, random_state=1), 0.3])
    assert described.characteristic.value < 0.3 <= described.characteristic.high
    assert any("highest is already above" in each for each in described.warnings)


def test_stats_says_when_a_doubtful_row_holds_the_highest_value(berthwatch, tmp_path):
    rows = ["speed,doubtful", *(f"{each},false" for each in (1, 2, 3, 4, 6)), "9,true"]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    (found,) = berthwatch.json("stats", tmp_path / "log.csv", "--column", "speed")
    assert found["warnings"][0].endswith("hold the highest value, 9.")
