import json
import random
import re

import numpy as np
import pytest

from berthwatch.files.recording import write_recording
from berthwatch.files.site import load_site
from berthwatch.ingest.instruments import SiteInstruments
from berthwatch.model.readings import Series
from berthwatch.sensors.zero import find_zeros
from tests.fixtures.instruments import sensor, write_site


def test_the_starter_site_works_with_every_example_in_use(berthwatch, tmp_path):
    path = tmp_path / "new" / "site.toml"
    assert berthwatch("init", path).returncode == 0
    assert len(SiteInstruments(load_site(path), []).channels) == 3
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    assert len(SiteInstruments(load_site(path), []).channels) == 6
    assert "is there already" in berthwatch.error("init", path)


def test_check_says_what_is_wrong(berthwatch, tmp_path, cable):
    good, fast, bar = cable(), cable(), cable()
    site_file = write_site(
        tmp_path,
        sensor("noptel", id="good", port=good.port),
        sensor("ldm4x", id="fast", port=fast.port),
        sensor("line", "pressure", id="bar", port=bar.port),
        sensor("tritech", id="gone", port=str(tmp_path / "none")),
    )
    with (
        good.sending(lambda: b"D04996\r\n"),
        fast.sending(lambda: b"\x98\xe6" * 9),
        bar.sending(lambda: b"0.6\n"),
    ):
        done = berthwatch("check", "--site", site_file, "--seconds", 3, "--json")
    found = {line["sensor"]: line for line in map(json.loads, done.stdout.splitlines())}
    assert done.returncode == 1
    assert (found["good"]["state"], found["good"]["value"], found["good"]["problem"]) == ("ok", 4.996, None)
    assert found["good"]["rate_hz"] > 0
    assert "baud rate looks wrong" in found["fast"]["problem"]
    assert "rests at 60 kPa" in found["bar"]["problem"]
    assert "is not there" in found["gone"]["problem"]


def test_zero_from_the_ports(berthwatch, tmp_path, cable):
    laser, noise = cable(), random.Random(1)
    site_file = write_site(tmp_path, sensor("line", port=laser.port))
    with laser.sending(lambda: b"%.3f\n" % noise.gauss(4.2, 0.005)):
        [found] = berthwatch.json("zero", "--site", site_file, "--seconds", 3, "--gap-m", 0.3)
    assert found["zero_m"] == pytest.approx(3.9, abs=0.01)


def mooring(site, pressed_m, closing_m_s=0.0):
    """Ten minutes of a ship that comes in and leans on every fender. The true zeros are 8.1 m."""
    berth, noise = site.berths[0], np.random.default_rng(1)
    time_s = np.arange(600.0)
    off_m = np.maximum(20 - 0.1 * time_s, -pressed_m) - closing_m_s * time_s
    readings = {}
    for each in berth.sensors_of("range"):
        range_m = 8.1 + off_m + noise.normal(0, 0.02, 600)
        range_m[570:578], range_m[::11] = 2.5, np.nan  # false echoes, and lost ones
        readings[each.id] = Series(time_s + 1.79e9, range_m)
    for each in berth.sensors_of("pressure"):
        table = site.type_of(berth.fender(each.fender)).table
        pressure_kpa = np.interp(-off_m, table.deflection_m, table.pressure_kpa) - 4  # a little soft
        readings[each.id] = Series(time_s + 1.79e9, pressure_kpa + noise.normal(0, 0.2, 600))
    return readings


@pytest.mark.parametrize(("pressed_m", "note"), [(0.0, "only if the hull touches"), (0.4, "allows for 0.4")])
def test_zero_allows_for_compressed_fenders(berthwatch, site, site_file, tmp_path, pressed_m, note):
    write_recording(tmp_path, mooring(site, pressed_m))
    for found in berthwatch.json("zero", tmp_path, "--site", site_file):
        assert found["zero_m"] == pytest.approx(8.1, abs=0.02)
        assert found["low_m"] < 8.1 < found["high_m"]
        assert note in found["note"]


def test_no_zero_from_a_moving_ship_or_none(site):
    berth = site.berths[0]
    moving = mooring(site, 0, closing_m_s=0.005)
    del moving["range-C11"]
    notes = [(found.zero_m, found.note[:13]) for found in find_zeros(site, berth, moving, 60, None)]
    assert notes == [(None, "the range is "), (None, "only 0 echoes")]
