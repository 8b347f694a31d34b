"""The criteria that Haldenwang reviews, and a record beside them."""

import csv

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from benchmarks.criteria import upper_ends
from berthwatch.model.bundled import SALDANHA
from berthwatch.processing.design import criteria, lognormal
from berthwatch.processing.design.criteria import TONNE_METRE_KJ
from berthwatch.processing.design.ranges import RangeWarning
from berthwatch.service.history import import_saldanha
from berthwatch.store.berthings import save_berthings
from tests.fixtures.design import lognormal_berthings
from tests.fixtures.design_cases import CASES, failures, load, warned, worked

GENTLE = [{"displacement_t": 1e5, "energy_kj": 100 + 5 * number} for number in range(60)]


def keys(working):
    return [step.key for step in working.sheets[-1].steps]


@pytest.mark.parametrize(
    ("displacement_t", "printed"),
    [(500_000, 605), (300_000, 449), (150_000, 296), (50_000, 146), (20_000, 77), (5_000, 26), (500, 4)],
)
def test_girgrahs_table(displacement_t, printed):
    assert criteria.girgrah_kj(displacement_t) / TONNE_METRE_KJ == approx(printed, abs=0.51)
    assert criteria.girgrah_kj(displacement_t, interior=True) == criteria.girgrah_kj(displacement_t) / 2


@pytest.mark.parametrize(
    ("deadweight_t", "velocity_m_s", "printed"), [(150e3, 0.12, 91), (250e3, 0.12, 151), (350e3, 0.10, 147)]
)
def test_the_jettys_design_energies(deadweight_t, velocity_m_s, printed):
    ship = {"type": "bulk-carrier", "tonnage": deadweight_t, "velocity_m_s": velocity_m_s}
    sheet = worked({"ships": [ship], "criteria": {}}).sheets[-1]
    assert sheet["ship_1_saldanha_kj"] / TONNE_METRE_KJ == approx(printed, abs=0.5)
    assert sheet["ship_1_saldanha_required_kj"] / TONNE_METRE_KJ == approx(2 * printed, abs=1)


def test_balfours_unit_energies():
    assert [criteria.balfour_kj(each) / TONNE_METRE_KJ for each in (100_000, 240_000)] == approx([150, 240])
    with pytest.warns(RangeWarning, match="90,000 to 250,000 t"):
        criteria.balfour_kj(20_000)


def test_the_bundled_record_is_the_studys():
    def rows(path):
        return {row["run"]: row for row in csv.DictReader(path.read_text().splitlines())}

    calls, published = rows(SALDANHA / "calls.csv"), rows(SALDANHA / "published.csv")
    record = rows(CASES / "saldanha-record.csv")
    assert record.keys() == calls.keys()
    for run, row in record.items():
        study = calls[run] | published.get(run, {})
        study["velocity_m_s"] = study.get("representative_velocity_m_s")
        assert {key: float(row[key] or 0) for key in row} == {key: float(study.get(key) or 0) for key in row}


def test_saldanhas_record_exceeds_every_criterion():
    case = load(CASES / "saldanha-criteria.toml")
    working = worked(case)
    sheet = working.sheets[-1]
    names = "girgrah", "girgrah_interior", "balfour", "saldanha", "saldanha_required"
    assert [sheet[f"above_{name}"] for name in names] == [2, 11, 9, 14, 5]
    assert sheet["highest_unit_energy_kj"] == approx(3167 / 100.869)  # run 42 is not dropped
    assert warned(working, "no measured energy, any of which may exceed a criterion: 21")
    assert warned(working, "1 in 3,000 is rarer than 29 berthings reach")
    case["criteria"]["rated_energy_kj"] = 3106
    assert len(failures(worked(case))) == 2


def test_svendsens_line_is_in_ship_energy():
    line = [{"displacement_t": 4e5, "ship_energy_kj": 2000}, {"displacement_t": 25e3, "ship_energy_kj": 500}]
    record = [{"displacement_t": 1e5, "energy_kj": 400, "eccentricity": each} for each in (0.3, 0.39, 0.41)]
    ship = {"displacement_t": 1e5, "added_mass": 1.5, "velocity_m_s": 0.1, "eccentricity": 0.6}
    working = worked({"ships": [ship], "criteria": {"record": record, "svendsen_line": line}})
    assert (working.sheets[-1]["ship_1_svendsen_kj"], working.sheets[-1]["above_svendsen"]) == approx(
        (600, 2)
    )
    assert warned(working, "no distribution is fitted")
    assert "above_saldanha" not in keys(working)  # unknown, which is not 0


def test_hard_berthings_of_unknown_size_count_and_withhold_the_fit():
    working = worked(
        {"criteria": {"record": GENTLE * 3 + [{"energy_kj": 4000}] * 5, "rated_energy_kj": 3000}}
    )
    (sheet,) = working.sheets
    assert (sheet.checks[0].value, working.passed) == (5, False)
    assert "unit_energy_kj" not in keys(working)
    assert sheet["unit_energy_high_kj"] >= 40
    assert warned(working, "withheld, since 5 of 185")
    assert warned(working, "no displacement_t: 5, of up to 4,000 kJ")


def test_a_lognormal_record_gives_its_own_quantile():
    record = np.random.default_rng(1).lognormal(5, 0.6, 20_000)
    found = lognormal.rare_value(record, 1 / 3000)
    assert found.value == approx(np.exp(5 + 0.6 * 3.403), rel=0.03)
    assert (found.contradicted, found.extrapolated) == (False, False)


@pytest.mark.parametrize(("share", "count"), [(0, 30), (0, 200), (0.05, 200)])
def test_the_upper_end_holds_with_a_few_hard_berthings(share, count):
    assert np.mean(upper_ends(share, 4, count) >= 1) >= 0.95


def test_an_export_is_a_record_and_the_assessment_counts_the_same(berthwatch, api, conn, site, tmp_path):
    import_saldanha(conn, site)
    save_berthings(conn, lognormal_berthings(5, origin="simulated"))
    (tmp_path / "case.toml").write_text('[criteria]\nrecord = "record.csv"')
    (tmp_path / "record.csv").write_bytes(api.get("/api/v1/exports/berthings.csv").content)
    (working,) = berthwatch.json("design", tmp_path / "case.toml")
    steps = {step["key"]: step["value"] for step in working["sheets"][0]["steps"]}
    assert (steps["berthings"], steps["highest_energy_kj"], steps["above_saldanha"]) == (25, 3167, 14)
    assert "simulated berthings left out: 5" in working["warnings"][0]
    assessed = api.get("/api/v1/berths/ore-east/assessment").json()["criteria"]
    assert [(each["over"], each["count"]) for each in assessed] == [
        (steps[key], 25) for key in steps if key.startswith("above_")
    ]


@pytest.mark.parametrize(
    ("part", "message"),
    [({}, "record is needed"), ({"record": [{"displacement_t": 5}]}, "no real berthing with a measured")],
)
def test_bad_input(part, message):
    with pytest.raises(ValueError, match=message):
        worked({"criteria": part})
