import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from berthwatch.model.errors import InputError
from berthwatch.processing.statistics.extremes import CHARACTERISTIC, describe
from berthwatch.processing.statistics.fits import best_fit, fit_all
from berthwatch.processing.statistics.traffic import berthings_per_year

KNOWN = {
    "weibull": stats.weibull_min(2.69, scale=0.052),  # monitored berths, after Roubos and others
    "lognormal": stats.lognorm(0.4, scale=0.05),
    "gamma": stats.gamma(4, scale=0.012),
    "gumbel": stats.gumbel_r(0.06, 0.015),
}


@pytest.mark.parametrize("name", KNOWN)
def test_fits_and_their_statistics_agree_with_scipy(name):
    family, sample = KNOWN[name].dist, KNOWN[name].rvs(300, random_state=1)
    theirs = family(*family.fit(sample, **({} if name == "gumbel" else {"floc": 0})))
    ours = describe(sample).fits[name]
    assert ours.characteristic == pytest.approx(theirs.isf(CHARACTERISTIC), rel=1e-3)
    assert ours.log_likelihood == pytest.approx(theirs.logpdf(sample).sum(), abs=1e-3)
    assert ours.kolmogorov_smirnov == pytest.approx(stats.kstest(sample, theirs.cdf).statistic, abs=1e-4)
    if name == "gumbel":
        assert ours.anderson_darling == pytest.approx(
            stats.anderson(sample, "gumbel_r", method="interpolate")[0]
        )


@pytest.mark.parametrize("name", KNOWN)
def test_a_long_sample_shows_its_family(name):
    sample = KNOWN[name].rvs(20_000, random_state=2)
    described = describe(sample, return_berthings=1000)
    assert described.characteristic.distribution == best_fit(sample).name == name
    assert described.characteristic.value == pytest.approx(KNOWN[name].isf(CHARACTERISTIC), rel=0.03)
    assert described.return_value.value == pytest.approx(KNOWN[name].isf(0.001), rel=0.03)
    assert [other for other, fit in described.fits.items() if fit.p_value > 0.01] == [name]
    assert described.warnings == ()
    assert sum(described.histogram.counts) == 20_000
    assert described.exceedance.values[-1] == sample.max()
    drawn = fit_all(sample)[name].draw(np.random.default_rng(1), 2000)
    assert stats.kstest(drawn, KNOWN[name].cdf).pvalue > 0.01


@pytest.mark.parametrize("count", [25, 1000])
@pytest.mark.parametrize("name", KNOWN)
def test_the_interval_holds(name, count):
    truth = KNOWN[name].isf(CHARACTERISTIC)
    extremes = [describe(sample).characteristic for sample in KNOWN[name].rvs((200, count), random_state=3)]
    assert np.mean([each.low <= truth <= each.high for each in extremes]) >= 0.92
    assert {each.small_sample for each in extremes} == {count == 25}
    if count == 1000:  # and not by being wide
        assert np.median([each.fitted_high - each.fitted_low for each in extremes]) < 0.2 * truth
        assert np.median([each.high for each in extremes]) < 1.4 * truth  # allowing for a mixture


def test_a_tail_that_no_family_has_widens_the_interval():
    truth = stats.fisk(8, scale=0.05)
    described = describe(truth.rvs(50_000, random_state=4))
    assert described.characteristic.low < truth.isf(CHARACTERISTIC) < described.characteristic.high
    assert ["widened" in each for each in described.warnings] == [True, False]
    assert "does not match" in described.warnings[1]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=150)
@given(st.lists(st.floats(1e-35, 1e35) | st.floats(1, 1.001) | st.sampled_from([0.01, 0.02]), min_size=4))
def test_any_positive_values_are_described_or_refused(values):
    try:
        extreme = describe(values).characteristic
    except InputError:
        return
    assert 0 <= extreme.low <= extreme.value <= extreme.high < np.inf


def write(folder, *cells):
    (folder / "log.csv").write_text(
        "\n".join(["Berthings;", "Ship;Speed (m/s)", *(f"A;{cell}" for cell in cells)])
    )
    return folder / "log.csv"


def test_stats_command(berthwatch, tmp_path):
    sample = KNOWN["weibull"].rvs(3000, random_state=5)
    file = write(tmp_path, "", *(f"{value:.6f}".replace(".", ",") for value in sample))
    (line,) = berthwatch.json(
        "stats", file, "--column", "speed_m_s", "--return-period", 10, "--per-year", 100
    )
    assert (line["count"], line["left_out"]) == (3000, {"empty": 1})
    assert line["warnings"][-1].startswith("The value exceeded by 1 in 5,000 is extrapolated")
    assert (line["characteristic"]["extrapolated"], line["return_value"]["extrapolated"]) == (True, False)
    assert line["fits"]["weibull"]["shape"] == pytest.approx(2.69, rel=0.04)
    assert line["fits"]["weibull"]["scale"] == pytest.approx(0.052, rel=0.02)
    assert line["characteristic"]["low"] < 0.1153 < line["characteristic"]["high"]
    assert line["return_value"]["probability"] == 0.001
    assert line["characteristic"] == describe(sample.round(6)).characteristic.model_dump(
        mode="json"
    )  # seeded


def test_stats_warns_of_a_small_sample(berthwatch, tmp_path):
    done = berthwatch(
        "stats", write(tmp_path, 1, -2, 0, 3, 4, 6), "--column", "speed m/s", "--absolute", "--positive"
    )
    assert "5 values in m/s; left out 1 not positive" in done.stdout
    assert "A sample of 5 is too small" in done.stderr


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([1, 2, ""], "too few values to fit a distribution: 2"),
        ([3] * 9, "constant at 3"),
        ([1, 0], "line 4: speed_m_s is zero"),
        ([1, 2, -3], "line 5: speed_m_s is negative"),
        ([1, "fast"], "line 4: Speed (m/s) 'fast'"),
    ],
)
def test_stats_refuses(berthwatch, tmp_path, cells, cause):
    message = berthwatch.error("stats", write(tmp_path, *cells), "--column", "speed_m_s")
    assert "log.csv" in message
    assert cause in message


def test_traffic_leaves_out_a_break_in_the_record():
    weekly_s = np.arange(20) * 7 * 86_400.0
    assert berthings_per_year(weekly_s) == pytest.approx(365.25 / 7)
    assert berthings_per_year([*(weekly_s + 1.3e9), *weekly_s]) == pytest.approx(365.25 / 7)
    for too_short_s in ([], [0], [5, 5], weekly_s[:4], [0, 1.3e9], [0, 300, 600, 1.3e9]):
        assert berthings_per_year(too_short_s) is None
    at_random_s = np.random.default_rng(1).uniform(0, 10 * 365.25 * 86_400, 500)
    assert berthings_per_year(at_random_s) == pytest.approx(50, rel=0.02)
