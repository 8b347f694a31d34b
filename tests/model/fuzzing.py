"""Mutated input for the readers of tables, times, units and TOML. Each must give a result or a refusal.

`python -m tests.model.fuzzing SECONDS` tries each reader for that long, and prints the seeds that fail.
"""

import logging
import math
import random
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from berthwatch.files.call import load_call
from berthwatch.files.fender_table import load_fender_table
from berthwatch.files.history import ColumnMapping, read_berthings
from berthwatch.files.recording import read_recording
from berthwatch.files.site import load_site
from berthwatch.files.tables import Dialect, labels, times
from berthwatch.files.tables.sample import read_sample
from berthwatch.model import units
from berthwatch.model.errors import InputError

TABLES = Path(__file__).parents[1] / "faults" / "tables"
SITE = load_site(TABLES / "site.toml")
SENSORS = {sensor.id: sensor for sensor in SITE.berths[0].sensors}
PIECES = [
    *(each.encode() for each in "\n\r\t ,;|\"'()[]{}=:.-+/#%\\\0°²٣①\ufeff"),
    *(b"\xff", b"\xe4", b"9" * 400, b"[" * 2000, b"{a=" * 500, b"a." * 3000),
    *(
        each.encode()
        for each in """0 00 24:00 -9999 1e308 1e999 nan inf UTC GMT+14 +99 Etc/.. US/x PM cm psia 0.1
        1/10 x1000 Mean Max Total ,unit ,tz ,hour ,ms ,sec ,doy ,year ,date ,time 0001 9999 31/02 sep=
        Unit: T Z""".split()
    ),
]
LOGS = {
    "campbell.dat": {"Bow": "range-1", "P1": "pressure-F1"},
    "buoy.txt": {"WDIR": "vane", "WSPD": "wind"},
    "zone-in-header.csv": {"Level": "tide"},
    "zone-in-title.csv": {"Obs_date": "time", "SLEV": "tide"},
    "unit-above-header.csv": {"LEVEL": "tide"},
    "compass-points.csv": {"Wind Direction": "vane"},
    **{name: {} for name in ("units-in-row.csv", "missing-values.csv", "year-first.csv", "no-header.txt")},
}
IN_PARTS = [
    b"year,doy,hour,min,sec,ms,tz,sensor,value,unit\n2020,60,1,2,3,4,UTC,tide,1,ft\n2020,61,1,2,3,4,+02,wind,1,kn\n",
    b"date;time;AM/PM;tide\n01.02.2020;0130;PM;1,5\n44000;0,5;PM;2\n",
]
TIMES = (
    "2026-04-05T13:55:00.5+02:00|25/04/26 1:55 pm|Sat, 25 Apr 2026 24:00|202401031355|1700000000.5|45000.25"
)
NAMES = "Pres, psi (LGR S/N: 1)|Wind (0.1 m s-1) avg|Energy [t.m]|Level_ft_MLLW|Air (°F)|P bar(a)|Mass '000 t"
CALL = (
    b'vessel = "A"\nlength_m = 300\nbeam_m = 50.0\ndisplacement_t = 1e5\ndeparture = 2026-01-01T00:00:00Z\n'
)


def mutated(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        piece = rng.choice(
            [b"", rng.choice(PIECES), rng.choice(PIECES), content[rng.randrange(start + 1) : start]]
        )
        content[start : start + rng.choice([0, 0, 1, 2, 10])] = piece
    return bytes(content)


def written(rng, folder, content):
    content = (TABLES / content).read_bytes() if isinstance(content, str) else content
    (path := folder / "mutated").write_bytes(mutated(rng, content))
    return path


def readings(rng, folder):
    source = rng.choice([*LOGS, *IN_PARTS])
    dialect = Dialect(**rng.choice([{}, {}, {"dates": "year-first"}, {"columns": "time,tide"}]))
    path = written(rng, folder, source)
    recording, _ = read_recording(path, SITE, None, dialect, LOGS.get(source, {}), {}, history=True)
    for name, series in recording.readings.items():
        assert SENSORS[name].quantity.plausible_each(series.value).all()
        assert (series.time_s[1:] > series.time_s[:-1]).all()


def other_tables(rng, folder):
    layout = ColumnMapping(columns={"Speed": "velocity_m_s", "fender": "note"})
    source, read = rng.choice(
        [
            ("berthings-units.csv", lambda path: read_berthings(path, SITE, layout)),
            ("compact-times.csv", lambda path: read_berthings(path, SITE, ColumnMapping())),
            ("fender-energy-unit.csv", load_fender_table),
            ("summary-rows.csv", lambda path: read_sample(path, "Speed", Dialect(), lambda row: None)),
            ("windows-title.csv", lambda path: read_sample(path, "Speed", Dialect(), lambda row: None)),
        ]
    )
    read(written(rng, folder, source))


def time_text(rng, folder):
    text = mutated(rng, rng.choice(TIMES.split("|")).encode()).decode(errors="replace")
    order = times.order_of([text])
    times.has_clock(text)
    with suppress(ValueError):
        assert times.to_time(text, order).year in times.YEARS


def unit_text(rng, folder):
    name = mutated(rng, rng.choice(NAMES.split("|")).encode()).decode(errors="replace")
    own = rng.choice([*units.SYMBOLS])
    if unit := labels.stated_unit(name, [], own):
        assert 0 < units.conversion(own, unit).scale < math.inf


def toml(rng, folder):
    (folder / "fender.csv").write_bytes((TABLES / "fender.csv").read_bytes())
    source, load = rng.choice([("site.toml", load_site), (CALL, load_call)])
    load(written(rng, folder, source))


TARGETS = {each.__name__: each for each in (readings, other_tables, time_text, unit_text, toml)}


def attempt(target, seed, folder):
    with suppress(InputError):
        TARGETS[target](random.Random(seed), folder)


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        for target in sys.argv[2:] or TARGETS:
            seed, end = 0, time.monotonic() + float(sys.argv[1])
            while time.monotonic() < end:
                started = time.process_time()
                try:
                    attempt(target, seed := seed + 1, Path(scratch))
                except Exception as error:
                    print(target, seed, repr(error)[:200], flush=True)
                if time.process_time() - started > 1:
                    print(target, seed, "is slow", flush=True)
            print(f"{target}: {seed:,} inputs", flush=True)
