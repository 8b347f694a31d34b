"""What must hold of any analysis, whatever the readings."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from berthwatch import analyse
from berthwatch.model.readings import Series
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.visits import visit


@pytest.fixture(scope="module")
def sim():
    return simulate(draw("sonar", 2))


def run(sim, readings=None, berth=None, **changes):
    readings = sim.readings if readings is None else readings
    call = sim.call.model_copy(update=changes)
    return analyse(sim.scenario.site, berth or sim.scenario.berth, readings, call)


def first_impact(*args, **changes):
    (berthing,) = run(*args, **changes)
    return berthing.impacts[0]


def joined(first, second):
    return {name: Series(*np.hstack([each, second.readings[name]])) for name, each in first.readings.items()}


def test_the_same_readings_give_the_same_answer(sim):
    assert run(sim) == run(sim)


def test_a_mirrored_berth_gives_the_same_figures(sim):
    def mirrored(things):
        return tuple(
            each.model_copy(update={"chainage_m": 1000 - each.chainage_m}) if each.chainage_m else each
            for each in things
        )

    berth = sim.scenario.berth
    mirror = berth.model_copy(update={"fenders": mirrored(berth.fenders), "sensors": mirrored(berth.sensors)})
    other_side = "port" if sim.call.side_to == "starboard" else "starboard"
    seen = first_impact(sim, berth=mirror, side_to=other_side, bow_chainage_m=1000 - sim.call.bow_chainage_m)
    usual = first_impact(sim)
    assert seen.fender == usual.fender
    for name in ("velocity_m_s", "angle_deg", "energy_kj", "added_mass"):
        assert getattr(seen, name).value == pytest.approx(getattr(usual, name).value, rel=0.01), name


def test_bow_and_stern_change_places_with_the_side_to(sim):
    heading = sim.scenario.berth.heading(sim.call.side_to)
    turned = first_impact(
        sim,
        side_to="port" if sim.call.side_to == "starboard" else "starboard",
        bow_chainage_m=sim.call.bow_chainage_m - heading * sim.call.length_m,
    )
    usual = first_impact(sim)
    assert turned.angle_deg.value == pytest.approx(-usual.angle_deg.value)
    assert turned.velocity_m_s == usual.velocity_m_s


def test_without_a_call_all_that_needs_no_particulars_is_given(sim):
    (berthing,) = analyse(sim.scenario.site, sim.scenario.berth, sim.readings)
    found, true = berthing.impacts[0], sim.impacts[0]
    assert found.velocity_m_s.value == pytest.approx(true.velocity_m_s, abs=0.003)
    assert abs(found.angle_deg.value) == pytest.approx(abs(true.angle_deg), abs=0.03)
    assert found.energy_kj.value == pytest.approx(true.energy_kj, rel=0.06)
    assert (found.added_mass, found.added_mass_saldanha, found.added_mass_formulas) == (None, None, {})
    assert "needs her displacement" in " ".join(berthing.flags)
    assert "opposite sign" in " ".join(berthing.flags)


def test_the_formulas_stand_beside_the_measured_added_mass(sim):
    found, call = first_impact(sim), sim.call
    assert set(found.added_mass_formulas) == {"vasco_costa", "ueda", "stelson", "saurin", "pianc"}
    assert found.added_mass_formulas["vasco_costa"] == round(1 + 2 * call.draught_m / call.beam_m, 3)
    kinetic_kj = call.displacement_t * found.velocity_m_s.value**2 / 2
    assert found.energy_ratio.value == pytest.approx(found.energy_kj.value / kinetic_kj, rel=0.01)
    assert found.added_mass_saldanha > 0


def test_a_displacement_in_the_wrong_order_of_size_is_doubted(sim):
    found = first_impact(sim, displacement_t=sim.call.displacement_t * 5, draught_m=None)
    assert found.doubtful
    assert "check her displacement" in " ".join(found.flags)
    assert found.velocity_m_s.value == pytest.approx(sim.impacts[0].velocity_m_s, abs=0.003)


@pytest.mark.parametrize("times", [0.001, 5])
def test_a_displacement_that_cannot_fit_her_dimensions_counts_as_unknown(sim, times):
    (berthing,) = run(sim, displacement_t=sim.call.displacement_t * times)
    assert berthing.impacts == run(sim, displacement_t=None)[0].impacts
    assert berthing.flags[0].startswith("The call's displacement_t counts as unknown")


def test_a_call_that_puts_her_elsewhere_is_overruled(sim):
    (berthing,) = run(sim, bow_chainage_m=5000)
    assert "does not fit the readings" in " ".join(berthing.flags)
    assert berthing.impacts[0].velocity_m_s.value == pytest.approx(sim.impacts[0].velocity_m_s, abs=0.003)


def test_two_arrivals_in_one_recording_are_two_berthings(sim):
    later = simulate(replace(sim.scenario, start=sim.scenario.start + timedelta(hours=5)))
    first, second = run(sim, joined(sim, later))
    assert (second.time - first.time).total_seconds() == pytest.approx(5 * 3600, abs=1)


@pytest.mark.parametrize(("vacant_first", "early_s"), [(True, 0), (True, 60), (False, 0)])
def test_a_ship_hard_on_the_heels_of_another_is_a_berthing_of_her_own(site, vacant_first, early_s):
    berth, start = site.berths[0], datetime(2026, 3, 1, tzinfo=UTC)
    leaving = visit(site, berth, 0, start, vacant_first=False)
    first = simulate(replace(leaving, duration_s=leaving.duration_s - early_s))
    left = start + timedelta(seconds=first.scenario.duration_s)
    second = simulate(visit(site, berth, 1, left, vacant_first=vacant_first))
    found = analyse(site, berth, joined(first, second))
    speeds_m_s = [berthing.impacts[0].velocity_m_s.value for berthing in found]
    assert speeds_m_s == pytest.approx([each.impacts[0].velocity_m_s for each in (first, second)], abs=0.003)


def test_a_recording_that_ends_before_the_peak_is_not_called_within_limits(sim):
    end_s = sim.impacts[0].time.timestamp() + 0.25 * sim.impacts[0].duration_s
    (berthing,) = run(sim, {name: series.between(0, end_s) for name, series in sim.readings.items()})
    assert berthing.verdict != "within"
    assert "energy" in berthing.impacts[0].undecided
    assert "readings end" in " ".join(berthing.impacts[0].flags)


def spoilt(series, rng):
    time_s, value = series.time_s, series.value.copy()
    match rng.integers(9):
        case 0:
            keep = rng.random(len(value)) < rng.random() ** 2
            return Series(time_s[keep], value[keep])
        case 1:
            value[:] = rng.choice([np.nan, 0, 7.8, 60, -1e6])
        case 2:
            value[rng.random(len(value)) < 0.1] = rng.choice([0, 1e9, -5])
        case 3:
            value += rng.normal(0, 3, len(value))
        case 4:
            value *= rng.choice([0.001, 3.28, 100])
        case 5:
            return series.between(*np.sort(rng.uniform(time_s[0], time_s[-1], 2)))
    return Series(time_s, value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_any_wreck_of_a_recording_gives_well_formed_results(sim, seed):
    rng = np.random.default_rng(seed)
    for berthing in run(sim, {name: spoilt(series, rng) for name, series in sim.readings.items()}):
        assert type(berthing).model_validate_json(berthing.model_dump_json()).impacts
        for impact in berthing.impacts:
            for figure in (impact.velocity_m_s, impact.angle_deg, impact.energy_kj, impact.added_mass):
                assert figure.low <= figure.value <= figure.high if figure else impact.flags or berthing.flags


def test_no_readings_hold_no_berthing(sim):
    assert run(sim, {}) == run(sim, {"range-C8": Series(np.empty(0), np.empty(0))}) == []
