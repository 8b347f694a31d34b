"""The speed and memory of `analyse`: short recordings, start-up, and days of readings.

The short ones are ../shared/reference where it exists, and else simulated ones of the same kinds.
"""

import argparse
import cProfile
import os
import pstats
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

from berthwatch import analyse, load_recording, load_site
from berthwatch.model.bundled import SALDANHA
from berthwatch.processing.analysis import warm_up
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.files import write_simulation
from berthwatch.simulation.instruments import LASER

SITE_FILE = SALDANHA / "site.toml"
REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
KINDS = ("sonar", "laser", "range-only", "blind", "overload")
KERNEL_FILES = (
    "echoes.py",
    "forces/fenders.py",
    "models/sensors.py",
    "measurements.py",
    "disturbance.py",
    "normal_equations.py",
    "posterior.py",
)
DAY_S = 86_400


def short_recordings(scratch: Path) -> list[Path]:
    if REFERENCE.is_dir():
        return sorted(path for path in REFERENCE.iterdir() if path.is_dir())
    for kind in KINDS:
        for seed in range(1, 13):
            write_simulation(scratch / f"{kind}-{seed:03}", simulate(draw(kind, seed)))
    return sorted(scratch.iterdir())


def seconds_each(folders: list[Path], profile: cProfile.Profile | None = None) -> np.ndarray:
    site, seconds = load_site(SITE_FILE), []
    for folder in folders:
        recording = load_recording(folder, site)
        work = analyse, site, recording.berth, recording.readings, recording.call
        start = time.perf_counter()
        profile.runcall(*work) if profile else work[0](*work[1:])
        seconds.append(time.perf_counter() - start)
    return np.array(seconds)


def kernel_share(folders: list[Path]) -> float:
    """Of the time, in compiled kernels and LAPACK. A profiler books a kernel's time to its caller."""
    profile = cProfile.Profile()
    seconds_each(folders, profile)
    own_s = {key: row[2] for key, row in pstats.Stats(profile).stats.items()}
    compiled_s = sum(each for key, each in own_s.items() if key[0].endswith((*KERNEL_FILES, "_linalg.py")))
    return compiled_s / sum(own_s.values())


def command(*args: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of the real command line."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "berthwatch", *map(str, args)], stdout=subprocess.DEVNULL
    )
    peak_kb = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
        peak_kb = int(status[0]) if status else peak_kb
        time.sleep(0.005)
    assert process.returncode == 0
    return time.perf_counter() - start, peak_kb * 1024 / 1e6


def write_days(one: Path, ten: Path) -> int:
    """Nine sensors at 10 Hz. Each day a ship berths, lies alongside and leaves."""
    fast = replace(
        LASER, range=replace(LASER.range, period_s=0.1), pressure=replace(LASER.pressure, period_s=0.1)
    )
    scenario = replace(draw("laser", 1), instruments=fast, duration_s=DAY_S, depart_s=DAY_S - 7200)
    write_simulation(one, simulate(scenario))
    (packed,) = one.glob("readings.csv*")
    day = pd.read_csv(packed, dtype=str, keep_default_na=False)
    packed.unlink()
    day.to_csv(one / "readings.csv", index=False)
    header, _, rows = (one / "readings.csv").read_text().partition("\n")
    dates = sorted(set(day["time"].str[:10]), reverse=True)
    ten.mkdir()
    with (ten / "readings.csv").open("w") as file:
        print(header, file=file)
        for _ in range(10):
            file.write(rows)
            for index, date in enumerate(dates):
                dates[index] = str(np.datetime64(date) + 1)
                rows = rows.replace(date, dates[index])
    return len(day)


def measure_short(folders: list[Path]) -> None:
    warm_up()
    seconds = seconds_each(folders)
    print(
        f"{len(folders)} recordings, warm: mean {seconds.mean():.3f} s, median {np.median(seconds):.3f} s, ",
        end="",
    )
    print(f"slowest {seconds.max():.3f} s (target 0.25 s)")
    print(f"Share of the time in kernels and LAPACK: {kernel_share(folders):.0%}")
    plain = [sys.executable, "-m", "benchmarks.analysis", "--time", *folders[::6]]
    plain_s = float(subprocess.check_output(plain, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    print(f"With numba off: {plain_s / seconds[::6].sum():.0f} times slower (target 20)")
    help_s, one_s, all_s = (
        min(command(*args)[0] for _ in range(3))
        for args in (
            ["--help"],
            *(["analyse", *some, "--site", SITE_FILE] for some in (folders[-1:], folders)),
        )
    )
    print(f"--help: {help_s:.2f} s (target 0.3 s). One recording, start to end: {one_s:.2f} s (target 2 s)")
    print(
        f"All of them on {os.cpu_count()} cores: {all_s:.1f} s, against {seconds.sum() + one_s:.1f} s on one"
    )


def measure_days(scratch: Path) -> None:
    count = write_days(scratch / "one", scratch / "ten")
    (day_s, day_mb), (ten_s, ten_mb) = (
        command("analyse", scratch / n, "--site", SITE_FILE) for n in ("one", "ten")
    )
    print(f"A day, {count:,} readings from CSV: {day_s:.1f} s (target 30 s), {day_mb:.0f} MB (target 500 MB)")
    print(f"Ten days: {ten_s / day_s:.1f} times the time (target 11), {ten_mb:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", nargs="+", type=Path, help="only print the seconds that these take")
    parser.add_argument("--short", action="store_true", help="leave out the days, which need 4 GB of disk")
    options = parser.parse_args()
    if options.time:
        print(seconds_each(options.time).sum())
        return
    with tempfile.TemporaryDirectory() as scratch:
        measure_short(short_recordings(Path(scratch)))
        if not options.short:
            measure_days(Path(scratch))


if __name__ == "__main__":
    main()
