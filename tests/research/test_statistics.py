import numpy as np
import pytest
from scipy import stats

from berthwatch.model.results import Impact
from berthwatch.service.history import import_saldanha
from berthwatch.store.berthings import save_berthings

STATISTICS = "/api/v1/statistics"


@pytest.fixture(scope="module")
def saldanha(open_port, site, past):
    with open_port() as port:
        import_saldanha(port.conn, site)
        save_berthings(port.conn, [each for each in past if each.origin == "simulated"])
        yield port


@pytest.mark.parametrize(
    ("y", "x", "slope", "intercept", "r"),
    [
        ("added_mass", "displacement_kt", 0.0170, 1.55, 0.48),
        ("added_mass", "energy_kj", 0.00082, 2.94, 0.30),
        ("angle_deg", "energy_kj", 0.00041, 0.94, 0.29),
        ("velocity_m_s", "added_mass", -0.0142, 0.177, -0.47),
        ("velocity_m_s", "energy_kj", 4.84e-5, 0.069, 0.59),
        ("velocity_m_s", "displacement_kt", -0.00054, 0.194, -0.50),
    ],
)
def test_the_regressions_of_the_saldanha_study(saldanha, y, x, slope, intercept, r):
    (line,) = [
        each for each in saldanha.get(STATISTICS).json()["regressions"] if (each["y"], each["x"]) == (y, x)
    ]
    assert line["count"] == 24
    assert line["slope"] == pytest.approx(slope, rel=0.013)  # the rounding of two figures
    assert line["intercept"] == pytest.approx(intercept, rel=0.008)
    assert line["r"] == pytest.approx(r, abs=0.005)


def test_doubtful_and_simulated_berthings_count_only_when_asked_for(saldanha):
    found = saldanha.get(STATISTICS).json()
    assert (found["origins"], found["left_out"]) == ({"imported": 24}, {"doubtful": 1, "simulated": 40})
    assert found["quantities"]["added_mass"]["highest"] == 7.53
    assert found["quantities"]["velocity_m_s"]["characteristic"]["small_sample"]
    assert "highest angle, energy" in found["notes"][0]
    assert found["fenders"] == []
    with_run_42 = saldanha.get(STATISTICS, doubtful=True).json()
    assert (with_run_42["count"], with_run_42["quantities"]["added_mass"]["highest"]) == (25, 16.27)
    assert [each["exceeded"] for each in with_run_42["design"] if each["quantity"] == "angle_deg"] == [3]
    mixed = saldanha.get(STATISTICS, origin=["simulated", "imported"]).json()
    assert mixed["origins"] == {"imported": 24, "simulated": 38}


def test_rotation_reinforced_translation_in_about_three_runs_of_four(saldanha):
    rotation = saldanha.get(STATISTICS).json()["rotation"]
    assert rotation["reinforced"] / rotation["count"] == pytest.approx(0.75, abs=0.05)


def test_every_part_agrees_with_the_berthings(busy_port, past):
    found = busy_port.get(STATISTICS, return_period_years=20).json()
    kept = [each for each in past if each.origin == "measured" and not each.impacts[0].doubtful]
    hardest = [max(each.impacts, key=lambda impact: impact.energy_kj.value) for each in kept]
    energies = np.array([impact.energy_kj.value for impact in hardest])
    masses = np.array([impact.added_mass.value for impact in hardest])
    displacements = np.array([each.call.displacement_t for each in kept])

    assert found["count"] == 190
    assert found["berthings_per_year"] == pytest.approx(20, rel=0.001)
    assert found["quantities"]["energy_kj"]["return_value"]["probability"] == pytest.approx(
        1 / 400, rel=0.001
    )
    assert found["quantities"]["unit_energy_j_t"]["mean"] == pytest.approx(
        np.mean(1000 * energies / displacements)
    )

    laden = next(group for group in found["groups"]["loading"] if group["name"] == "laden")
    assert laden["figures"]["energy_kj"]["median"] == np.median(
        energies[[b.call.loading == "laden" for b in kept]]
    )
    assert laden["exceeded"] == sum(b.call.loading == "laden" and b.verdict == "exceeded" for b in kept)
    sizes = {group["name"]: group["count"] for group in found["groups"]["size"]}
    assert (sizes["200,000–300,000 t"], sum(sizes.values())) == (np.sum(displacements > 200_000), 190)

    design = {check["quantity"]: check for check in found["design"]}
    too_fast = [any(e.limit == "velocity" for i in each.impacts for e in i.exceedances) for each in kept]
    unsure = [any("velocity" in impact.undecided for impact in each.impacts) for each in kept]
    assert design["velocity_m_s"]["design"] == [0.1, 0.12, 0.15]
    assert design["velocity_m_s"]["exceeded"] == sum(too_fast)
    assert design["velocity_m_s"]["undecided"] == sum(np.greater(unsure, too_fast)) > 0
    assert design["added_mass"]["exceeded"] == np.sum(masses > 1.3)

    ueda = next(check for check in found["formulas"] if check["formula"] == "ueda")
    assert ueda["median_ratio"] == np.median(
        masses / [impact.added_mass_formulas["ueda"] for impact in hardest]
    )
    clearances = [23 + each.weather.tide_m - each.call.draught_m for each in kept]
    line, expected = found["regressions"][-1], stats.linregress(clearances, masses)
    assert (line["slope"], line["p_value"]) == pytest.approx((expected.slope, expected.pvalue))


def test_each_fenders_history(busy_port, past):
    histories = busy_port.get(STATISTICS).json()["fenders"]
    assert [each["fender"] for each in histories] == ["C6", "C7", "C8", "C9", "C10", "C11", "C12"]
    impacts = [i for each in past if each.origin == "measured" for i in each.impacts if not i.doubtful]
    loads = [impact.energy_kj.value for impact in impacts if impact.fender == "C9"]
    history = histories[3]
    assert history["impacts"] == sum(period["impacts"] for period in history["periods"]) == len(loads)
    assert (history["highest_energy_kj"], history["total_energy_kj"]) == pytest.approx(
        (max(loads), sum(loads))
    )


def test_pages_and_reports_cope_with_nothing_known(empty_port, past):
    pages = [STATISTICS, "/statistics", "/berths/ore-east/report", "/api/v1/berths/ore-east/report.pdf"]
    assert all(empty_port.get(path).content for path in pages)
    bare = past[0].model_copy(update={"call": None, "impacts": (Impact(time=past[0].time),)})
    save_berthings(empty_port.conn, [bare, bare.model_copy(update={"berth": "demolished", "impacts": ()})])
    pages += ["/berthings/1/report", "/api/v1/berthings/2/report.pdf"]
    assert all(empty_port.get(path).content for path in pages)
    save_berthings(empty_port.conn, [past[0]] * 6)
    assert all(empty_port.get(path).content for path in pages)
    found = empty_port.get(STATISTICS).json()
    assert set(found["quantities"].values()) == {None}
    assert "too short" in found["notes"][0]
    assert "No distribution of velocity: the values are constant" in found["notes"][1]
    assert [(group["name"], group["count"]) for group in found["groups"]["pilot"]][1] == ("unknown", 1)


def test_the_page_in_a_browser(saldanha, page):
    from playwright.sync_api import expect

    page.goto(f"{saldanha.url}/statistics")
    expect(page.get_by_text("Left out: 1 doubtful and 40 simulated")).to_be_visible()
    assert page.locator("figure svg").count() >= 20
    page.get_by_label("Origin").select_option("simulated")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_text("SIMULATED. These figures include 38")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 844})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 41
