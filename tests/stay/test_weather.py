"""The live watch on the weather, and the site file's ladder of limits."""

import shutil
from math import nan, pi, sin

import pytest

from berthwatch.files.site import load_site
from berthwatch.model.errors import InputError
from berthwatch.model.stay_limits import WeatherLimit
from tests.stay.scenes import MooredQuay, codes


def due(state):
    return {alert.subject: alert.level for alert in state.alerts if alert.kind == "weather"}


def one_limit(site, **keys):
    return MooredQuay(site, ladder=[{"action": "leave", "level": "alarm", **keys}]).settled()


def test_each_action_of_the_ladder_has_its_own_alert(site):
    quay = MooredQuay(site).settled()
    assert due(quay.hold(40, wind=17)) == {"stop cargo": "caution"}
    state = quay.hold(40, wind=23)
    assert due(state) == {"stop cargo": "caution", "disconnect": "alarm"}
    assert state.alerts[0].message.startswith("Disconnect: the mean wind reached 2")
    assert due(quay.hold(230, wind=16)) == {"stop cargo": "caution"}


def test_a_wind_that_hovers_about_a_limit_is_one_alert(site):
    quay = MooredQuay(site).settled()
    quay.hold(340, wind=lambda now_s: 14.5 + 2 * sin(2 * pi * now_s / 160))
    assert quay.told("weather") == ["caution"]


def test_a_gust_passes_a_limit_on_gusts_and_not_one_on_the_mean(site):
    for keys, expected in (({"wind_m_s": 20}, {}), ({"gust_m_s": 20}, {"leave": "alarm"})):
        quay = one_limit(site, **keys)
        quay.hold(4, wind=25)
        assert due(quay.hold(20, wind=6)) == expected


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"current_m_s": 1}, {"current": -1.3}),
        ({"swell_m": 1.5}, {"swell": 1.8}),
        ({"swell_m": 1.5}, {"swell": lambda now_s: sin(2 * pi * now_s / 12)}),
    ],
)
def test_a_current_either_way_and_a_swell_by_its_height_or_its_surface(site, keys, values):
    assert due(one_limit(site, **keys).hold(70, **values)) == {"leave": "alarm"}


@pytest.mark.parametrize(
    ("sector", "inside", "outside"),
    [
        ((60, 120), (60, 90, 120), (59, 121, 270)),
        ((330, 30), (345, 0, 360, 30), (31, 180)),
        ((0, 360), (0, 200), ()),
    ],
)
def test_a_sector_runs_clockwise(sector, inside, outside):
    limit = WeatherLimit(action="leave", level="alarm", wind_m_s=20, sector_deg=sector)
    assert [each for each in (*inside, *outside, nan) if limit.applies("wind_m_s", each)] == [*inside, nan]


def test_a_sector_counts_while_the_wind_is_in_it_or_its_direction_is_unknown(site):
    quay = one_limit(site, wind_m_s=15, sector_deg=[340, 20])
    assert quay.hold(40, wind=22).level == "normal"
    assert due(quay.hold(40, vane=lambda now_s: 355 if now_s % 1 else 5)) == {"leave": "alarm"}
    quay = one_limit(site, wind_m_s=15, sector_deg=[340, 20])
    quay.silent.add("vane")
    assert "unknown direction" in quay.hold(40, wind=22).alerts[0].message


def test_a_dead_anemometer_is_unknown_and_clears_nothing(site):
    quay = MooredQuay(site).settled()
    quay.hold(40, wind=17)
    quay.silent.add("wind")
    state = quay.hold(240)
    assert (due(state), state.weather.wind_m_s) == ({"stop cargo": "caution"}, None)
    assert [action.level for action in state.weather.actions] == ["caution", "unknown"]


def test_cups_that_seize_in_a_breeze_are_not_a_calm(site):
    quay = MooredQuay(site).settled()
    quay.exact.add("wind")
    state = quay.hold(130, wind=0)
    assert (state.level, "weather_unknown" in codes(state)) == ("unknown", True)


def test_a_wind_that_dies_away_is_a_calm(site):
    quay = MooredQuay(site).settled()
    quay.ramp(60, "wind", 0.5)
    quay.exact.add("wind")
    assert quay.hold(130, wind=0).level == "normal"


def test_a_limit_with_no_sensor_is_unknown(site):
    state = MooredQuay(
        site, without=("wind", "vane", "hook-1", "hook-2", "hook-3", "surge", "current", "swell")
    ).hold(40)
    assert (state.level, codes(state)) == ("unknown", {"weather_unknown"})


def test_a_gale_at_an_empty_berth_is_shown_but_raises_nothing(site):
    state = MooredQuay(site, gap_m=nan).hold(60, wind=25, hook_1=0, hook_2=0)
    assert (state.alerts, [action.level for action in state.weather.actions]) == ((), ["caution", "alarm"])


def test_a_limit_stays_in_force_across_a_takeover(site):
    quay = MooredQuay(site).settled()
    quay.hold(40, wind=17)
    quay.hold(40, wind=14.5)
    quay.take_over()
    assert (due(quay.hold(60)), quay.told("weather")) == ({"stop cargo": "caution"}, ["caution"])


@pytest.fixture
def site_with(site_file, tmp_path):
    def load(text):
        shutil.copytree(site_file.parent, tmp_path, dirs_exist_ok=True)
        (tmp_path / "site.toml").write_text(site_file.read_text() + text)
        return load_site(tmp_path / "site.toml")

    return load


def test_limits_on_the_stay_do_not_change_what_berthings_were_made_with(site, site_with):
    text = (
        '[berths.mooring]\nline_share = 0.55\n[[berths.weather_limits]]\naction = "stop"\nlevel = "alarm"\n'
    )
    changed = site_with(text + "wind_m_s = 15\nsector_deg = [345, 15]\n")
    assert changed.digest(changed.berths[0]) == site.digest(site.berths[0]) == "c1653eb5f03c"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "needs one of wind_m_s"),
        ("wind_kn = 30", "unknown key 'wind_kn'"),
        ("swell_m = 1\nsector_deg = [0, 90]", "needs wind_m_s or gust_m_s"),
        ("wind_m_s = 9\nsector_deg = [90, 90]", "no width"),
        ("wind_m_s = 9\nsector_deg = [90, 400]", "less than or equal to 360"),
        ("wind_m_s = 9\n[berths.mooring]\nsurge_caution_m = 3", "must be below surge_alarm_m"),
    ],
)
def test_a_wrong_limit_is_refused_by_name(site_with, keys, cause):
    with pytest.raises(InputError, match=cause):
        site_with(f'[[berths.weather_limits]]\naction = "stop"\nlevel = "alarm"\n{keys}\n')
