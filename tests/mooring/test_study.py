import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx  # noqa: PT013

from berthwatch.dashboards.reports.mooring import mooring_document
from berthwatch.model.errors import InputError
from berthwatch.processing.mooring.case import MooringCase
from berthwatch.processing.mooring.results import LimitingWind
from berthwatch.processing.mooring.rose import limiting_wind, proposed_limits
from berthwatch.processing.mooring.simulation import Usage, usage
from berthwatch.processing.mooring.study import prepare, study


def studied(case, site=None):
    return study(*prepare(case, site))


def verdict(case):
    simulation, _ = prepare(case)
    found = study(simulation)
    json.dumps(found.model_dump(), allow_nan=False)
    return found, mooring_document(simulation.system, found, printed=True).notices[0]


def test_in_a_calm_each_line_keeps_its_pretension(moored):
    found = studied(
        moored(wind={"speed_m_s": 0}, current={"speed_m_s": 0}, waves=[], tide={"tended_at_m": 1})
    )
    assert [line.static_load_kn for line in found.lines] == approx([60] * 12, abs=2)  # she shifts in surge
    assert [line.peak_load_kn for line in found.lines] == approx(
        [line.static_load_kn for line in found.lines]
    )
    assert max(found.motions.model_dump().values()) < 1e-5
    assert {line.limit_kn for line in found.lines} == {320}


def test_the_seas_differ_and_the_seed_repeats_them(moored):
    found = studied(moored(run={"seas": 3}))
    assert found == studied(moored(run={"seas": 3}))
    assert found.motions != studied(moored(run={"seas": 3, "seed": 2})).motions
    for line in found.lines:
        spread = line.peak_spread_kn
        assert line.static_load_kn < spread.lowest < spread.mean < spread.highest == line.peak_load_kn


@pytest.mark.parametrize(
    ("water_side", "side_to", "way", "turn"), [("right", "port", 1, -1), ("right", "starboard", -1, 1)]
)
def test_a_mirrored_or_reversed_berth_gives_the_same_loads(moored, water_side, side_to, way, turn):
    case = moored()

    def bearing(from_deg):
        return (110 + turn * from_deg) % 360

    def moved(part):
        return part.model_copy(update={"chainage_m": 1000 + way * part.chainage_m})

    other = moored(
        ship={"side_to": side_to, "bow_chainage_m": 1000 + way * 247},
        berth={
            "water_side": water_side,
            "bearing_deg": 200 - 90 * way,
            "fenders": list(map(moved, case.berth.fenders)),
        },
        lines=[line.model_copy(update={"bollard": moved(line.bollard)}) for line in case.lines],
        wind={"from_deg": bearing(60), "turbulence": 0},
        current={"from_deg": bearing(355)},
        waves=[{"height_m": 0.6, "period_s": 9, "from_deg": bearing(320)}],
    )
    ours = studied(moored(wind={"turbulence": 0}, waves=[{"height_m": 0.6, "period_s": 9, "from_deg": 320}]))
    assert [line.peak_load_kn for line in studied(other).lines] == approx(
        [line.peak_load_kn for line in ours.lines], rel=1e-3
    )


def test_a_wind_off_the_berth_and_ahead_loads_the_lines_forward(moored):
    found = studied(moored(wind={"speed_m_s": 20, "from_deg": 45}, ship={"side_area_forward_m": 0}, waves=[]))
    static_kn = {line.id: line.static_load_kn for line in found.lines}
    assert static_kn["fore-breast-1"] > static_kn["aft-breast-2"]
    assert found.static_offset.surge_m < 0 < found.static_offset.yaw_deg


def test_the_rose_is_within_every_limit_and_the_next_step_is_not(moored):
    simulation, _ = prepare(moored(run={"directions": 8, "seas": 2}))
    done = []
    rose = study(simulation, progress=lambda: done.append(1)).limiting_wind
    assert len(done) == 10
    for each in rose:
        within, beyond = (
            max(
                usage(simulation.system, simulation.run(speed, each.direction_deg, sea)).share
                for sea in (0, 1)
            )
            for speed in (each.wind_m_s, each.wind_m_s + 0.5)
        )
        assert within <= 1
        assert beyond > 1 or (each.limit, each.wind_m_s) == (None, 60)
    assert (rose[2].direction_deg, rose[2].limit) == (90, "line_load")
    assert rose[2].wind_m_s < rose[0].wind_m_s


@given(st.lists(st.floats(0.1, 70), min_size=1, max_size=4), st.floats(0.5, 6), st.floats(0, 0.99))
def test_the_search_finds_the_lowest_seas_limit(limits_m_s, power, calm):
    def sea(limit):
        return lambda speed: Usage(
            0.5 * calm + speed / limit * 0.4 if speed <= limit else 1 + (speed / limit) ** power, "motion"
        )

    assert limiting_wind(list(map(sea, limits_m_s)))[0] == min(np.floor(2 * min(limits_m_s)) / 2, 60)


def test_the_search_stops_at_a_limit_that_a_stronger_wind_would_relieve():
    assert limiting_wind([lambda speed: Usage(2 if 8 < speed < 16 else 0.5, "motion")])[0] == 8


def test_a_sector_takes_its_lowest_wind_and_equal_sectors_are_joined():
    winds = {0: 18.5, 112.5: 22.5}
    rose = [
        LimitingWind(direction_deg=at, wind_m_s=winds.get(at, 30), limit=None, at=None)
        for at in np.arange(0, 360, 22.5)
    ]
    limits = proposed_limits(rose)
    assert [(each.wind_m_s, *each.sector_deg) for each in limits if each.level == "alarm"] == [
        (18, 0, 45),
        (30, 45, 90),
        (22, 90, 135),
        (30, 135, 315),
        (18, 315, 360),
    ]
    assert (limits[0].level, limits[0].wind_m_s) == ("caution", 14)


def test_waves_that_pass_a_limit_alone_leave_no_wind_limit(moored):
    found, notice = verdict(moored(motion_limits={"heave_m": 0.01}, run={"directions": 8}))
    assert {(each.wind_m_s, each.at) for each in found.limiting_wind} == {(0, "heave_m")}
    assert (found.passed, found.weather_limits, notice.level) == (False, [], "alarm")


@pytest.mark.parametrize(
    ("berth", "limit"), [({"hull_pressure_kpa": 20}, "hull_pressure"), ({"reaction_kn": 300}, "reaction")]
)
def test_the_berths_limits_are_judged(moored, berth, limit):
    found = studied(moored(berth=berth))
    assert (found.passed, found.governing.limit) == (False, limit)


def test_rolling_onto_the_bed_is_a_limit(moored):
    simulation, _ = prepare(moored())
    simulation.system.clearance_m = 0.1
    found = study(simulation)
    assert (found.passed, found.governing.limit) == (False, "keel_clearance")


def test_a_storm_breaks_her_away_and_no_peak_is_claimed(moored):
    found, notice = verdict(moored(wind={"speed_m_s": 60, "from_deg": 90}))
    assert (found.outcome, found.passed, found.governing.share) == ("broke_away", False, None)
    assert found.motions.sway_m is None
    assert {line.peak_load_kn for line in found.lines} == {None}
    assert any(line.parted for line in found.lines)
    assert "BREAKS AWAY" in notice.text


def test_a_weak_line_parts_and_the_others_hold(moored):
    lines = list(moored().lines)
    lines[2] = lines[2].model_copy(update={"type": "old", "pretension_kn": 30.0})
    types = {"old": {"material": "wire", "breaking_load_kn": 60, "curve": [[0.002, 1]]}}
    found, notice = verdict(moored(lines=lines, line_types=types))
    assert (found.outcome, found.passed) == ("lines_parted", False)
    assert notice.text.endswith(": fore-breast-1.")


def test_a_run_that_diverges_says_so(moored):
    simulation, _ = prepare(moored())
    terms = simulation.system.dynamics
    for wrong in (np.nan, -1e6):
        simulation.system.lines["breaking_kn"] = np.inf
        simulation.system.dynamics = terms._replace(damping=terms.damping + np.diag([0, 0, wrong, 0, 0, 0]))
        found = study(simulation)
        assert (found.outcome, found.passed, found.motions.heave_m) == ("diverged", False, None)
        assert "DIVERGES" in mooring_document(simulation.system, found, printed=True).notices[0].text


def test_shorter_steps_change_little(moored):
    simulation, _ = prepare(moored(wind={"speed_m_s": 25}))
    usual, terms = simulation.run(25, 90, 0), simulation.system.dynamics
    simulation.system.dynamics = terms._replace(steps=8 * terms.steps)
    finer = simulation.run(25, 90, 0)
    assert usual.lines["peak_kn"] == approx(finer.lines["peak_kn"], rel=0.02)
    assert usual.motions == approx(finer.motions, rel=0.02)


def test_the_sites_own_fenders_and_limits_are_used(moored, site):
    case = moored()
    site = site.model_copy(update={"berths": (site.berths[0].model_copy(update={"water_depth_m": 13}),)})
    lines = [
        line.model_copy(
            update={"bollard": line.bollard.model_copy(update={"chainage_m": line.bollard.chainage_m + 186})}
        )
        for line in case.lines
    ]
    case = moored(lines=lines, ship={"bow_chainage_m": 433, "flat_side_m": [-65, 65]})
    simulation, _ = prepare(case.model_copy(update={"berth": type(case.berth)(bearing_deg=0)}), site)
    found = study(simulation)
    assert [(each.id, each.rated_deflection_m) for each in found.fenders][:2] == [
        ("C7", 1.815),
        ("C8", 1.815),
    ]
    assert simulation.system.case.berth.hull_pressure_kpa == 200
    with pytest.raises(InputError, match=r"berth\.bearing_deg: is missing, and the site does not give it"):
        prepare(case.model_copy(update={"berth": type(case.berth)()}), site)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"ship": {"displacement_t": 3600}}, "block coefficient of 0.075"),
        ({"ship": {"displacement_t": 46000}}, "made for a displacement_t of 36011.9, and hers is 46000"),
        ({"ship": {"bow_chainage_m": 500}}, "needs two fenders there"),
        ({"ship": {"side_to": "port"}}, "needs two fenders there"),
        ({"ship": {"side_area_m2": 250}}, "far less than length times freeboard"),
        ({"ship": {"coefficients": "a.nc"}}, "a file cannot be named here"),
        ({"tide": {"level_m": -6}}, "aground"),
        ({"tide": {"rise_m_h": -4}, "run": {"duration_h": 2}}, "aground"),
        ({"berth": {"water_depth_m": 40}}, "made for 14 m of water"),
        ({"berth": {"fender_level_m": 14}}, "above her deck"),
        ({"berth": {"fenders": []}}, "berth.fenders: is missing"),
        ({"berth": {"fenders": [{"id": "A", "chainage_m": 1, "type": "cones"}]}}, "did you mean 'cone'"),
        (
            {"line_types": {"hmpe": {"material": "wire", "breaking_load_kn": 64}}},
            "below its working limit, 35.2 kN",
        ),
        (
            {"line_types": {"x": {"material": "wire", "breaking_load_kn": 9, "curve": [[0.1, 0.5]]}}},
            "up to a share of 1",
        ),
        ({"line_types": {"x": {"material": "wire", "breaking_load_kn": 9, "tail_m": 11}}}, "together"),
        ({"waves": [{"height_m": 1, "from_deg": 0}]}, "take period_s"),
        ({"waves": [{"kind": "long", "height_m": 1, "from_deg": 0}]}, "must hold 10 waves of 300 s"),
        ({"waves": [{"height_m": 12, "period_s": 9, "from_deg": 0}]}, "would break"),
        ({"run": {"seas": 100, "duration_h": 24}}, "hours at most"),
    ],
)
def test_bad_cases(moored, parts, message):
    with pytest.raises((InputError, ValidationError), match=re.escape(message)):
        prepare(moored(**parts))


def numbers_in(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, dict | list):
            yield from numbers_in(value)
        elif isinstance(value, int | float):
            yield data, key


EXTREMES = [0, -1, 1e-300, 0.001, 0.01, 0.05, 0.5, 1, 2, 5, 14, 20, 60, 200, 360, 1000, 50_000, 1e6, 1e300]


@settings(max_examples=40)
@given(st.data())
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_finite_figures_or_a_clear_error(moored, data):
    case = moored(run={"duration_h": 0.05})
    given_case = case.model_dump(
        mode="json", exclude={"ship": {"coefficients"}, "run": {"directions", "seas"}}
    )
    part = given_case[
        data.draw(st.sampled_from(["ship", "berth", "line_types", "lines", "wind", "tide", "waves"]))
    ]
    for holder, key in data.draw(st.lists(st.sampled_from(list(numbers_in(part))), min_size=1, max_size=2)):
        holder[key] = data.draw(st.sampled_from(EXTREMES))
    given_case["ship"]["coefficients"] = case.ship.coefficients
    given_case["run"] |= {"directions": 0, "seas": 1}
    try:
        simulation, _ = prepare(MooringCase.model_validate(given_case))
    except (InputError, ValidationError):
        return
    found = study(simulation)
    assert json.dumps(found.model_dump(), allow_nan=False)
    assert not found.passed or all(line.peak_load_kn <= line.limit_kn for line in found.lines)
