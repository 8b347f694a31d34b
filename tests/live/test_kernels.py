"""The tracker's compiled filters."""

import os
import subprocess
import sys

import numpy as np
import pytest

from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.processing.live.playback import play
from berthwatch.processing.live.tracking.gauge_filter import filter_gauges
from berthwatch.processing.live.tracking.heartbeat_filter import filter_heartbeats
from berthwatch.processing.live.tracking.range_filter import filter_ranges
from berthwatch.processing.live.tracking.range_tracker import RangeTracker
from berthwatch.processing.live.tracking.warm_up import warm_up
from berthwatch.simulation import draw, simulate
from tests.live.scenes import Quay


def cluttered_ranges(seed):
    """A closing ship, with lost echoes, false ones, and a boat in front of it."""
    rng, time_s = np.random.default_rng(seed), np.arange(0, 60, 0.5)
    range_m = 20 - 0.1 * time_s + rng.normal(0, 0.01, len(time_s))
    range_m[50:70] -= 8
    range_m -= (rng.random(len(time_s)) < 0.15) * rng.uniform(0, 5, len(time_s))
    range_m[rng.random(len(time_s)) < 0.1] = np.nan
    return list(zip(time_s.tolist(), range_m.round(3).tolist(), strict=True))


def tracks_of(readings, batch):
    beam = RangeTracker(0, 0, -3, 200)
    rows = np.array([(0, time_s, range_m, 0.5) for time_s, range_m in readings])
    for count in range(batch, len(rows) + 1, batch):
        beam.advance(rows[count - batch : count], readings[count - 1][0], 0.5)
        yield count, beam.tracks


@pytest.mark.parametrize("seed", range(5))
def test_the_size_of_a_batch_changes_no_track(seed):
    singly = dict(tracks_of(cluttered_ranges(seed), 1))
    assert max(map(len, singly.values())) > 1
    assert singly[120][0].velocity_m_s == pytest.approx(0.1, abs=0.01)
    for batch in (7, 120):
        assert all(tracks == singly[count] for count, tracks in tracks_of(cluttered_ranges(seed), batch))


def test_plain_python_gives_the_same_tracks(monkeypatch):
    compiled = dict(tracks_of(cluttered_ranges(0), 10))
    plain = getattr(filter_ranges, "py_func", filter_ranges)
    monkeypatch.setattr("berthwatch.processing.live.tracking.range_tracker.filter_ranges", plain)
    for count, tracks in tracks_of(cluttered_ranges(0), 10):
        np.testing.assert_allclose(tracks, compiled[count], atol=1e-9)


@pytest.mark.skipif(bool(os.environ.get("NUMBA_DISABLE_JIT")), reason="nothing is compiled")
def test_nothing_is_compiled_after_the_warm_up(site):
    warm_up()
    quay = Quay(site)
    quay.land(0.1, 0.4)
    quay.monitor.tracker.read("range-C8", int(quay.now_s) + 1, 5)  # whole numbers are another type
    quay.monitor.advance(int(quay.now_s) + 1)
    readings = simulate(draw("laser", 1)).readings
    assert next(play(site, site.berths[0], readings), None)
    assert [len(each.signatures) for each in (filter_heartbeats, filter_ranges, filter_gauges)] == [1, 1, 1]


def test_recordings_played_together_are_printed_in_order_up_to_a_bad_one(site_file, tmp_path):
    def track(*recordings):
        command = [sys.executable, "-m", "berthwatch", "track", *recordings, "--site", site_file, "--json"]
        return subprocess.run(command, capture_output=True, check=False)

    short = REPLAY_DATA / "simulated/overload-001"
    long = tmp_path / "long.csv"  # too long for a worker to hold its states
    long.write_text("time,sensor,value\n2026-01-01T00:00Z,range-C8,20\n2026-01-01T02:00Z,range-C8,20\n")
    together = track(short, long, short, tmp_path / "absent.csv", short)
    alone = track(short).stdout, track(long).stdout
    assert all(alone)
    assert together.stdout == alone[0] + alone[1] + alone[0]
    assert together.returncode == 1
    assert b"absent.csv" in together.stderr
    assert b"Traceback" not in together.stderr
