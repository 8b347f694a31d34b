"""This checkout's speed against an older release's, in one run, and two cores against one.

Unpack the release first, as in:  mkdir /tmp/release && git archive 3cc04e3 | tar -x -C /tmp/release
It runs with this checkout's packages. Processor time counts every process of a command. Elapsed times and
delays mean something only on an idle host.
"""

import argparse
import compileall
import itertools
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.analysis import SITE_FILE, short_recordings

HERE = Path(__file__).resolve().parents[1]
PARTS = ("track", "analyse", "cores", "live")
MANY_RECORDINGS = 400


class Cost(NamedTuple):
    processor_s: float
    elapsed_s: float


def python(checkout: Path, *args: object, cores: int | None = None, **options) -> subprocess.CompletedProcess:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    return subprocess.run(
        [sys.executable, "-m", *map(str, args)],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        **options,
    )


def cost(checkout: Path, command: str, recordings: Sequence[Path], cores: int | None = None) -> Cost:
    before_s, start_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    args = command, *recordings, "--site", SITE_FILE, "--json"
    python(checkout, "berthwatch", *args, cores=cores, stdout=subprocess.DEVNULL, check=True)
    after_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return Cost(after_s - before_s, time.perf_counter() - start_s)


def least(costs: Sequence[Cost]) -> Cost:
    return Cost(*map(min, zip(*costs, strict=True)))


def compare(release: Path, command: str, recordings: Sequence[Path], repeats: int) -> None:
    """The two take turns, so that other work on the host slows both alike."""
    for checkout in (release, HERE):
        cost(checkout, command, recordings[:1])  # which fills the caches of compiled code
    pairs = [[cost(each, command, recordings) for each in (release, HERE)] for _ in range(repeats)]
    old, new = map(least, zip(*pairs, strict=True))
    print(f"{command} of {len(recordings)} recordings, with start-up:")
    for name, old_s, new_s in zip(("processor", "elapsed"), old, new, strict=True):
        print(f"  {name:10}{new_s:6.1f} s, against the release's {old_s:.1f} s: {new_s / old_s:.2f}")


def compare_cores(recordings: Sequence[Path]) -> None:
    many = list(itertools.islice(itertools.cycle(recordings), MANY_RECORDINGS))
    cost(HERE, "analyse", many[:1])
    one, two = (cost(HERE, "analyse", many, cores) for cores in (1, 2))
    print(f"analyse of {len(many)} recordings, on one core and on two:")
    print(f"  processor {one.processor_s:6.1f} s and {two.processor_s:.1f} s")
    speedup = one.elapsed_s / two.elapsed_s
    print(f"  elapsed   {one.elapsed_s:6.1f} s and {two.elapsed_s:.1f} s: {speedup:.2f} times as fast")


def compare_live(release: Path, berths: int, seconds: float) -> None:
    args = "benchmarks.live", "--berths", berths, "--screens", 2 * berths, "--seconds", seconds
    old, new = (live_figures(python(each, *args, capture_output=True, text=True)) for each in (release, HERE))
    print(f"{berths} berths and {2 * berths} screens; the delay in ms, then the cores used:")
    for name, figure in new.items():
        if old.get(name):
            print(f"  {name:18}{figure:8g}, against the release's {old[name]:g}: {figure / old[name]:.2f}")


def live_figures(done: subprocess.CompletedProcess) -> dict[str, float]:
    found = re.findall(r"^ *(99th percentile|Cores used|[a-z][a-z -]*?):? +([\d.]+|inf)\b", done.stdout, re.M)
    if not found:
        sys.exit(f"the live benchmark failed:\n{done.stderr}")
    return {name: float(figure) for name, figure in found}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="needed for every part but cores")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--repeats", type=int, default=3, help="the least time of so many is taken")
    parser.add_argument("--berths", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=60)
    given = parser.parse_args()
    release = given.release and given.release.resolve()
    if {*given.only} != {"cores"} and not (release and (release / "berthwatch").is_dir()):
        parser.error("--release must name a folder that holds an older checkout")
    for checkout in filter(None, (release, HERE)):  # as an install does
        compileall.compile_dir(checkout / "berthwatch", quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        recordings = short_recordings(Path(scratch))
        if "track" in given.only:
            lasers = [each for each in recordings if "laser" in each.name]
            compare(release, "track", lasers, given.repeats)
            compare(release, "track", lasers * 10, 1)  # where start-up counts for little
        if "analyse" in given.only:
            compare(release, "analyse", recordings, given.repeats)
        if "cores" in given.only:
            compare_cores(recordings)
    if "live" in given.only:
        compare_live(release, given.berths, given.seconds)


if __name__ == "__main__":
    main()
