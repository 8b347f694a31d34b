import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from berthwatch.dashboards.reports.assessment import assessment_document, chance
from berthwatch.model.assessment import Inquiry
from berthwatch.model.errors import InputError
from berthwatch.model.results import FenderLoad, Quantity
from berthwatch.processing.assessment import assess, swapped_types
from berthwatch.processing.assessment.peak_loads import JointDistribution, as_sample, peak_load_of
from tests.fixtures.design import lognormal_berthings, true_chance, true_largest_t


def assessed(site, berthings, **asked):
    result = assess(site, site.berths[0], berthings, Inquiry(**asked))
    document = assessment_document(site, site.berths[0], result)
    assert document.sections if result.count else document.notices
    return result


def with_impact(berthing, **changes):
    return berthing.model_copy(update={"impacts": (berthing.impacts[0].model_copy(update=changes),)})


@pytest.fixture(scope="module")
def known(site):
    return assessed(site, lognormal_berthings(2000), swap=["C11=C12"], berthings_per_year=20)


def test_the_chance_is_the_true_one_before_and_after_a_swap(known):
    for risk, rated_kj in ((known.forecast.risk, 1525.1), (known.forecast.swap.risk, 3106.2)):
        found = risk.per_berthing
        assert found.low < true_chance(rated_kj) < found.high
        assert found.value == approx(true_chance(rated_kj), rel=0.25)
        assert risk.per_year.value == approx(1 - np.exp(-20 * found.value))
    assert known.forecast.swap.changes == {"C11": "large", "C12": "small"}


@pytest.mark.parametrize(("asked", "score"), [({}, 3.403), ({"chance": "1/20"}, 1.645)])
def test_the_largest_ship_is_at_the_stated_chance(site, known, asked, score):
    found = assessed(site, lognormal_berthings(2000), **asked) if asked else known
    ship = found.forecast.risk.largest_ship
    assert (ship.fender_type, ship.velocity_m_s) == ("small", 0.1)
    assert (ship.chance, ship.extrapolated) == ((1 / 20, False) if asked else (1 / 3000, True))
    assert ship.by_design_t == approx(2 * 1525.1 / (0.1**2 * 1.3 * 0.5))
    as_handled = found.forecast.risk.largest_ships[-1]
    for each, truth_t in zip((ship, as_handled), true_largest_t(1525.1, 0.1, score), strict=True):
        assert each.by_measurement_t.value == approx(truth_t, rel=0.08)
        assert each.by_measurement_t.low < truth_t < each.by_measurement_t.high
    assert known.forecast.swap.risk.largest_ship.fender_type == "large"


@pytest.mark.parametrize("chance", ["1/3000", "1 in 3,000", "1:3000", 1 / 3000])
def test_a_chance_may_be_written_as_one_in_so_many(chance):
    assert Inquiry(chance=chance).chance == Inquiry().chance


@pytest.mark.parametrize("chance", ["3000", "0", "1/0", "1/1", "nan", "often"])
def test_a_bad_chance(berthwatch, chance):
    assert "--chance" in berthwatch.error("assess", "--saldanha", "--chance", chance)


def test_measured_against_design(known):
    _, angle, added_mass = known.comparisons
    assert angle.over / angle.count == approx(0.053, abs=0.015)
    assert known.forecast.over_angle.value == approx(0.053, abs=0.02)
    assert added_mass.design == (1.3,)
    assert known.measured_added_mass.low < 2.5 < known.measured_added_mass.high


def test_independent_draws_would_overstate_the_chance(site):
    sample = as_sample([peak_load_of(site, site.berths[0], each) for each in lognormal_berthings(2000)])
    rng = np.random.default_rng(1)
    chances = []
    for joint in (JointDistribution(sample), JointDistribution(rng.permuted(sample, axis=0))):
        draws = joint.draw(rng.standard_normal((200_000, 3)))
        chances.append(joint.exceedance(draws, 3106.2))
        assert chances[-1] == approx(np.mean(draws.energy_kj > 3106.2), rel=0.1)
    assert chances[1] > 5 * chances[0]


def test_a_short_record_gives_unknown_not_safe(site):
    for count in (0, 1, 9):
        result = assessed(site, lognormal_berthings(count))
        assert result.forecast is None
        assert f"there are {count}" in result.warnings[0]


def test_ships_that_are_all_alike_on_one_day(site):
    result = assessed(site, lognormal_berthings(1) * 12, swap=["C11=large"])
    assert result.forecast.risk.per_year is None
    assert any("give the berthings a year" in warning for warning in result.warnings)


def test_a_minor_doubtful_impact_does_not_exclude_its_berthing(site):
    (berthing,) = lognormal_berthings(1)
    nudge = with_impact(berthing, doubtful=True, energy_kj=Quantity(value=1), velocity_m_s=Quantity(value=2))
    result = assessed(
        site, [nudge, berthing.model_copy(update={"impacts": berthing.impacts + nudge.impacts})]
    )
    assert (result.count, result.doubtful) == (1, 1)
    assert result.comparisons[0].highest == berthing.impacts[0].velocity_m_s.value


def test_the_peak_load_is_the_greatest_share_of_any_fenders_rating(site):
    loads = [
        FenderLoad(fender=name, energy_kj=Quantity(value=kj)) for name, kj in (("C12", 1500), ("C11", 900))
    ]
    load = peak_load_of(site, site.berths[0], with_impact(lognormal_berthings(1)[0], fenders=loads))
    assert (load.fender, load.energy_kj) == ("C11", 900)


@pytest.mark.parametrize(
    ("swap", "message"),
    [
        ("C11", "write a swap as"),
        ("C99=large", "no fender 'C99'"),
        ("C11=huge", "neither"),
        ("C11=C10", "nothing"),
    ],
)
def test_bad_swaps(site, swap, message):
    with pytest.raises(InputError, match=message):
        swapped_types(site, site.berths[0], [swap])


def test_a_chance_is_never_written_as_certain():
    assert [chance(each) for each in (0, 0.00123, 0.5, 1)] == [
        "under 0.0001 %",
        "0.12 %",
        "50 %",
        "over 99 %",
    ]


def test_saldanha_and_its_swap_with_no_service(berthwatch):
    (result,) = berthwatch.json("assess", "--saldanha", "--swap", "C11=C13")
    forecast = result["forecast"]
    assert (result["count"], result["doubtful"], result["origins"]) == (24, 1, {"imported": 24})
    assert (forecast["overloads_on_record"], forecast["fender_known"]) == (2, 20)  # runs 34 and 39
    assert forecast["risk"]["per_berthing"]["low"] < 3 / 25 < forecast["risk"]["per_berthing"]["high"]
    assert forecast["swap"]["changes"] == {"C11": "large", "C13": "small"}
    assert forecast["swap"]["ratio"]["high"] < 1
    assert (forecast["count"], result["counted"]["overloads"]) == (25, 3)  # with the doubtful run 42
    assert (
        "After the swap"
        in berthwatch("assess", "--saldanha", "--swap", "C11=C13", "--to", "1984-09-01").stdout
    )
