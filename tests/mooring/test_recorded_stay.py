"""A made-up stay, whose hooks read the static loads of its wind and tide, and 20 kN more on one line."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from typer.testing import CliRunner

from benchmarks.mooring_checks import EXAMPLE
from berthwatch.cli import app
from berthwatch.files.recording import Recording, write_recording
from berthwatch.files.site import load_site
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Series
from berthwatch.processing.design.ranges import collected
from berthwatch.processing.mooring.recorded import compare_stays
from berthwatch.processing.mooring.study import prepare

HOOKS = ["head-1", "fore-breast-1", "aft-breast-1", "stern-2"]
WEATHER = [(5, 350, 1.0), (15, 60, 1.5), (25, 90, 2.0), (20, 270, 2.5)]  # for twenty minutes each
SITE = f"""
name = "Jetty"
timezone = "UTC"
fender_types.cone = {{ kind = "buckling", table = "{EXAMPLE.with_name("moored-ship-fender.csv")}" }}
[[berths]]
id = "jetty"
water_side = "left"
fenders = [{{ id = "F1", chainage_m = 102, type = "cone" }}]
sensors = [
  {{ id = "wind", measures = "wind_speed" }},
  {{ id = "vane", measures = "wind_direction" }},
  {{ id = "tide", measures = "tide" }},
  {"".join(f'{{ id = "{hook}", measures = "line_load" }},' for hook in HOOKS)}
]
"""


@pytest.fixture(scope="module")
def stay(moored, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stay")
    (folder / "site.toml").write_text(SITE)
    site = load_site(folder / "site.toml")
    simulation, _ = prepare(moored(wind={"turbulence": 0}, waves=[], run={"duration_h": 0.5}), site)
    system, time_s = simulation.system, 1_800_000_000 + np.arange(0, 4801, 5.0)
    loads_kn = [
        system.settle(simulation.steady_force(*each[:2]), each[2] - 1)[1]["load_kn"] for each in WEATHER
    ]
    columns = dict(zip(["wind", "vane", "tide"], np.transpose(WEATHER), strict=True))
    columns |= {line.id: each for line, each in zip(system.case.lines, np.transpose(loads_kn), strict=True)}
    columns["stern-2"] = columns["stern-2"] + 20
    rows = np.minimum((time_s - time_s[0]) // 1200, 3).astype(int)
    readings = {sensor.id: Series(time_s, columns[sensor.id][rows]) for sensor in site.berths[0].sensors}
    write_recording(folder / "stay", readings, Call(simulated=True))
    return simulation, site, Recording("stay", site.berths[0], readings, None), folder


def compared(stay, **changes):
    simulation, site, recording, _ = stay
    with collected() as warnings:
        return compare_stays(simulation, site, replace(recording, **changes))[0], warnings


def test_each_hook_is_set_beside_its_line(stay):
    found, warnings = compared(stay)
    lines = {line.id: line for line in found.lines}
    assert (len(found.periods), warnings) == (8, [])
    for hook in HOOKS[:3]:
        assert lines[hook].predicted_mean_kn == approx(lines[hook].measured_mean_kn, abs=0.1)
        assert lines[hook].predicted_peak_kn == approx(lines[hook].measured_peak_kn, abs=0.1)
    assert lines["stern-2"].rms_error_kn == approx(20, abs=0.1)
    assert (lines["head-2"].sensor, lines["head-2"].measured_peak_kn) == (None, None)


def test_a_late_line_an_empty_hook_and_another_ship(stay):
    readings = dict(stay[2].readings)
    time_s, load_kn = readings["head-1"]
    readings |= {
        "head-1": Series(time_s, load_kn * (time_s >= time_s[0] + 1200)),
        "stern-2": Series(time_s, 0 * load_kn),
    }
    found, warnings = compared(stay, readings=readings, call=Call(side_to="port"))
    assert found.lines[0].rms_error_kn < 0.1
    assert found.lines[-1].predicted_mean_kn is None
    assert "side_to port" in warnings[0]
    assert "'stern-2' shows no line made fast" in warnings[1]


def test_a_stay_without_wind_is_refused(stay):
    with pytest.raises(InputError, match="no stay with ten minutes of wind"):
        compared(stay, readings={key: each for key, each in stay[2].readings.items() if key != "vane"})


def test_each_period_has_other_gusts_and_waves(moored):
    simulation, _ = prepare(moored(run={"duration_h": 1, "seas": 2}))
    peaks_kn = [simulation.excerpt(20, 90, None, 600, number).lines["peak_kn"][2] for number in range(12)]
    assert len(set(peaks_kn)) == 12
    assert max(peaks_kn) == approx(
        max(simulation.run(20, 90, sea).lines["peak_kn"][2] for sea in (0, 1)), rel=0.1
    )


def test_the_command(stay):
    folder = stay[3]
    words = [
        "design",
        "mooring",
        EXAMPLE,
        "--no-rose",
        "--site",
        folder / "site.toml",
        "--recording",
        folder / "stay",
    ]
    done = CliRunner().invoke(
        app, [*map(str, words), "--json", "--report", str(folder / "a.pdf")], catch_exceptions=False
    )
    (found,) = json.loads(done.stdout)["stays"]
    assert found["origin"] == "simulated"
    assert (
        found["lines"][2]["predicted_peak_kn"] > 1.2 * found["lines"][2]["measured_peak_kn"]
    )  # the case has gusts
