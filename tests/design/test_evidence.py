"""No capacity, forecast or statistic reads safer than the record behind it."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx  # noqa: PT013

from berthwatch.dashboards.reports.assessment import assessment_document
from berthwatch.dashboards.reports.statistics import design_blocks
from berthwatch.files.call import load_call
from berthwatch.files.history import ColumnMapping, read_berthings
from berthwatch.model.assessment import Inquiry
from berthwatch.model.results import Quantity
from berthwatch.model.study import Study
from berthwatch.processing.assessment import assess
from berthwatch.processing.assessment.capacity_check import check_capacities
from berthwatch.processing.assessment.record import counted_share
from berthwatch.processing.design.capacity import FIELD_ADDED_MASS, FIELD_SCATTER, capacity
from berthwatch.processing.live.tracking.approach_limits import ApproachLimits
from berthwatch.service.history import import_berthings, import_saldanha, judged, saldanha_berthings
from tests.design.test_assessment import with_impact
from tests.design.test_capacity import limited
from tests.fixtures.design import lognormal_berthings, true_chance

FAULTS = Path(__file__).parents[1] / "faults" / "design"
RUN_42 = FAULTS / "run-42.toml"


@pytest.fixture(autouse=True)
def no_default_database(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


@pytest.fixture
def history(conn, site):
    import_saldanha(conn, site)


def imported(site, name):
    return [judged(site, each) for each in read_berthings(FAULTS / name, site, ColumnMapping())]


def assessed(site, berthings, **asked):
    """The assessment, and all its words."""
    found = assess(site, site.berths[0], berthings, Inquiry(draws=2000, **asked))
    return found, str(assessment_document(site, site.berths[0], found))


def test_run_42_gets_a_range_that_holds_the_speed_at_which_she_deflated_c12(berthwatch, site_file):
    c12 = berthwatch.json("design", "capacity", RUN_42, "--site", site_file)[-1]
    assert (c12["fender"], c12["added_mass_source"], c12["record"]) == ("C12", "design", None)
    assert c12["low_m_s"] < 0.14 < c12["velocity_m_s"] == approx(0.405, abs=0.001)
    assert c12["high_m_s"] == approx(c12["velocity_m_s"] * 1.1**0.5)
    done = berthwatch("design", "capacity", RUN_42, "--site", site_file)
    assert "0.127 0.405" in " ".join(done.stdout.split())
    for words in ("added mass of 1.3 is assumed", "does not allow for her rotation", "No record"):
        assert " ".join(done.stderr.split()).count(words) == 1


def test_the_field_values_are_saldanhas(site):
    masses = [
        run.impacts[0].added_mass.value for run in saldanha_berthings(site) if not run.impacts[0].doubtful
    ]
    median, upper = np.quantile(masses, [0.5, 0.95])
    assert (len(masses), sum(each > 1.3 for each in masses), round(median, 1)) == (24, 22, 3.6)
    assert (round(upper, 1), round(upper / median, 1)) == (FIELD_ADDED_MASS, FIELD_SCATTER)


@pytest.mark.parametrize(
    ("limits", "cautious"),
    [
        ({}, 6.9),
        ({"design_added_mass": 8}, 8),
        ({"measured_added_mass": 2}, 3.8),
        ({"measured_added_mass": 2, "cautious_added_mass": 2.5}, 2.5),
        ({"measured_added_mass": 2, "cautious_added_mass": 1.5}, 2),
    ],
)
def test_the_cautious_end_is_the_limit_where_the_berth_sets_none(site, limits, cautious):
    berth, call = limited(site.berths[0], velocity=(), **limits), load_call(RUN_42)
    found = capacity(site, berth, call, berth.fender("C12"))
    assert 0.5 * 100_869 * found.low_m_s**2 * cautious * 0.5 == approx(0.9 * 3106.2)
    assert found.low_m_s < found.velocity_m_s < found.high_m_s
    assert ApproachLimits(site, berth, call).limit_m_s(berth.fender("C12")) == found.low_m_s


@pytest.mark.usefixtures("history")
def test_a_capacity_is_shown_with_what_the_record_implies(api, berthwatch, database, site_file):
    command = "design", "capacity", RUN_42, "--site", site_file, "--database", database
    c12 = berthwatch.json(*command)[-1]
    call = load_call(RUN_42).model_dump(mode="json")
    assert {"berth": "ore-east"} | api.post("/api/v1/berths/ore-east/capacity", json=call).json()["items"][
        -1
    ] == c12
    assert (c12["record"]["count"], c12["record"]["overloads"]) == (25, 3)
    assert c12["record"]["lowest_m_s"] < 0.14 == c12["record"]["slowest_overload_m_s"]
    assert c12["record"]["median_m_s"] < 0.6 * c12["velocity_m_s"]
    assert "as the berthings on record did" in berthwatch(*command).stdout


def test_a_named_database_that_is_missing_is_an_error(berthwatch, site_file, tmp_path):
    assert "no database" in berthwatch.error(
        "design", "capacity", RUN_42, "--site", site_file, "--data", tmp_path
    )


def test_a_record_that_is_harder_than_the_cautious_end_names_the_setting_that_would_match_it(site):
    def checked(cautious):
        berth = limited(site.berths[0], cautious_added_mass=cautious)
        return check_capacities(site, berth, load_call(RUN_42), None, saldanha_berthings(site))[-1]

    advised = float(checked(2).warnings[-1].split("= ")[1].split()[0])
    after = checked(advised)
    assert after.low_m_s == approx(after.record.low_m_s, rel=0.01)
    assert not any("implies a lower speed" in each for each in after.warnings)


def test_a_forecast_that_the_count_contradicts_is_withheld(site):
    found, words = assessed(site, imported(site, "overloads-without-displacement.csv"))
    assert (found.forecast, found.withheld) == (None, "contradicted")
    assert (found.counted.overloads, found.counted.berthings) == (5, 120)
    assert "The record has 5 in 120 berthings" in words
    assert "4.2 % (1.4 % to 9.5 %)" in words
    assert "under 0.0001 %" not in words


def test_with_no_measured_energy_there_is_no_forecast_and_no_largest_ship(site):
    found, words = assessed(site, imported(site, "saldanha-without-energies.csv"))
    assert (found.forecast, found.counted, found.withheld) == (None, None, "too_few_energies")
    assert "only test the design against its own assumptions" in words
    assert found.comparisons[0].over == 11


def test_berthings_with_no_energy_dilute_neither_the_count_nor_the_forecast(site):
    berthings = lognormal_berthings(1000)
    berthings[200:] = [with_impact(each, energy_kj=None, added_mass=None) for each in berthings[200:]]
    found, _ = assessed(site, berthings)
    assert (found.counted.berthings, found.forecast.energy_measured, found.forecast.count) == (200, 200, 1000)
    alone, _ = assessed(site, berthings[:200])
    assert found.counted == alone.counted
    assert found.forecast.risk.per_berthing.value >= alone.forecast.risk.per_berthing.value
    assert found.forecast.risk.per_berthing.low < true_chance(1525.1) < found.forecast.risk.per_berthing.high


def test_a_chance_rarer_than_the_record_reaches_is_marked_and_shown_beside_the_count(site):
    gentle = [each for each in imported(site, "overloads-without-displacement.csv") if each.call.length_m]
    found, words = assessed(site, gentle)
    risk = found.forecast.risk
    assert risk.extrapolated
    assert risk.per_berthing.value < 1e-5 < 1e-4 < risk.per_berthing.high
    assert "none seen (up to 3.2 %)" in words
    assert "), extrapolated" in words


@pytest.mark.parametrize("hardest_is_doubtful", [True, False])
def test_a_doubtful_overload_is_in_the_count_and_in_the_forecast(site, hardest_is_doubtful):
    *others, last = lognormal_berthings(60, fender="C12")
    blow = with_impact(last, fender="C11", energy_kj=Quantity(value=1600), doubtful=True).impacts
    first = with_impact(last, energy_kj=Quantity(value=100 if hardest_is_doubtful else 2000)).impacts
    found, _ = assessed(site, [*others, last.model_copy(update={"impacts": first + blow})])
    assert found.counted.overloads == 1
    assert {each.fender: each.touches for each in found.forecast.risk.fenders}["C11"] == 1


def test_the_interval_of_a_count():
    assert counted_share(0, 100).high == approx(1 - 0.025 ** (1 / 100))
    assert (counted_share(7, 7).low, counted_share(7, 7).high) == (approx(0.025 ** (1 / 7)), 1)


@pytest.mark.usefixtures("history")
def test_the_statistics_count_the_doubtful_berthings_over_each_limit(api):
    found = api.get("/api/v1/statistics").json()
    checks = {each["quantity"]: (each["exceeded"], each["doubtful_exceeded"]) for each in found["design"]}
    assert (checks["energy_kj"], checks["angle_deg"]) == ((2, 1), (2, 1))  # run 42
    assert "Doubtful berthings that overloaded a fender, and are left out: 1." in found["notes"]


def test_every_figure_held_against_the_design_is_of_the_equivalent_added_mass(api, conn, site):
    berthings = [
        with_impact(each, added_mass_equivalent=Quantity(value=2 * each.impacts[0].added_mass.value))
        for each in lognormal_berthings(20)
    ]
    import_berthings(conn, site, berthings)
    found = Study(**api.get("/api/v1/statistics").json())
    plain, (*_, row) = found.quantities["added_mass"], design_blocks(found)[0].rows
    assert row[-3:-1] == [f"{2 * plain.median:.2f}", f"{2 * plain.highest:.2f}"]
    assert row[-1].startswith(f"{2 * plain.characteristic.value:.2f} (")
    assert row[-1].endswith(")*")


@pytest.mark.usefixtures("history")
def test_the_statistics_page_links_to_each_of_its_sections(page, api_url):
    page.goto(f"{api_url}/statistics")
    links = page.get_by_role("navigation", name="Sections of this page").get_by_role("link")
    expect(links).to_have_count(page.locator("article h2").count())
    links.filter(has_text="Trends").click()
    expect(page.get_by_role("heading", name="Trends")).to_be_in_viewport()
