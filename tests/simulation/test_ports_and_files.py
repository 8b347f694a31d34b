import asyncio
import json
import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import serial

from berthwatch.files.recording import load_recording
from berthwatch.files.site import load_site
from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.model.readings import Series
from berthwatch.sensors.formats import decoder_for
from berthwatch.simulation import CASES, draw, simulate
from berthwatch.simulation.ports import play, plugged_in, wired


def read_values(line, decoder, count):
    values = []
    while len(values) < count:
        data = line.read(1)
        assert data, "the port fell silent"
        values += [value for value, _ in decoder.feed(data)]
    return values


def test_every_kind_of_sensor_is_read_back_from_its_port(tmp_path):
    berth = wired(draw("three-beams").berth, tmp_path)

    async def listen():
        with plugged_in(berth) as ports:
            for sensor in berth.sensors:
                with serial.Serial(sensor.port, timeout=30) as line:
                    await play(
                        {sensor.id: Series(np.full(2, time.time() + 0.02), np.array([7.25, math.nan]))}, ports
                    )
                    assert read_values(line, decoder_for(sensor), 2) == pytest.approx(
                        [7.25, math.nan], nan_ok=True
                    )

    asyncio.run(listen())
    assert list(tmp_path.iterdir()) == []


def test_a_modbus_gauge_answers_when_asked_and_an_unread_port_blocks_nothing(site, tmp_path):
    beam, _, gauge, *_ = site.berths[0].sensors
    sensors = (beam, gauge.model_copy(update={"format": "keller"}))
    berth = wired(site.berths[0].model_copy(update={"sensors": sensors}), tmp_path)

    async def ask():
        with plugged_in(berth) as ports, serial.Serial(berth.sensors[1].port, timeout=30) as line:
            for _ in range(5000):
                ports[beam.id].offer(10.0)
            ports[gauge.id].offer(96.0701)
            line.write(bytes.fromhex("01 03 00 02 00 02 65 CB"))
            return await asyncio.to_thread(read_values, line, decoder_for(berth.sensors[1]), 1)

    assert asyncio.run(ask()) == pytest.approx([96.0701])


def test_written_recordings_read_back_exactly_with_their_own_site(berthwatch, tmp_path):
    lines = berthwatch.json("simulate", "ferry", "sonar", "passing-ship", "--seed", 4, "--out", tmp_path)
    assert [line["recording"] for line in lines] == ["ferry-004", "sonar-004", "passing-ship-004"]
    for line in lines:
        folder, simulation = tmp_path / line["recording"], simulate(draw(line["recording"][:-4], 4))
        site = load_site(folder / "site.toml")
        recording = load_recording(folder, site)
        assert recording.berth.simulated
        assert site.fender_types == simulation.scenario.site.fender_types
        assert recording.call == simulation.call
        for name, series in simulation.readings.items():
            np.testing.assert_array_equal(recording.readings[name], series)
        assert json.loads((folder / "truth.json").read_text())["impacts"] == line["impacts"]
        assert [i["energy_kj"] for i in line["impacts"]] == pytest.approx(
            [i.energy_kj for i in simulation.impacts], rel=1e-5
        )


def test_the_cases_are_listed(berthwatch):
    assert [line["case"] for line in berthwatch.json("simulate")] == list(CASES)


def test_mistakes_are_explained_and_a_real_recording_is_left_alone(berthwatch, tmp_path):
    assert "did you mean 'ferry'" in berthwatch.error("simulate", "fery", "--out", tmp_path)
    pier = ["--site", REPLAY_DATA / "examples" / "site.toml", "--berth", "ferry"]
    assert "crushes fender" in berthwatch.error(
        "simulate", "sonar", "--count", 4, *pier, "--out", tmp_path / "pier"
    )
    real = tmp_path / "sonar-001" / "readings.csv"
    real.parent.mkdir()
    real.write_text("precious")
    assert "not the simulator's" in berthwatch.error("simulate", "sonar", "--out", tmp_path)
    assert "cannot be written" in berthwatch.error("simulate", "sonar", "--out", real)
    assert real.read_text() == "precious"


def test_play_sends_on_the_ports_of_its_site_file_and_removes_them(tmp_path):
    command = [sys.executable, "-m", "berthwatch", "simulate", "laser", "--play", "--json", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as player:
        try:
            assert json.loads(player.stdout.readline())["impacts"]
            site = load_site(tmp_path / "laser-001" / "site.toml")
            beam = site.berths[0].sensors[0]
            with serial.Serial(beam.port, timeout=30) as line:
                heard_m = read_values(line, decoder_for(beam), 3)
        finally:
            player.send_signal(signal.SIGTERM)
        assert "Traceback" not in player.stderr.read()
    written_m = load_recording(tmp_path / "laser-001", site).readings[beam.id].value
    assert set(np.nan_to_num(heard_m)) <= set(np.nan_to_num(written_m))
    assert list((tmp_path / "laser-001" / "ports").iterdir()) == []


def test_the_shipped_recordings_say_that_they_are_simulated(site):
    folders = sorted((REPLAY_DATA / "simulated").iterdir())
    assert len(folders) == 4
    assert all(load_recording(folder, site).call.simulated for folder in folders)
