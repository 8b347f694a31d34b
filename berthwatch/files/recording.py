"""A recording: one berth's readings, and perhaps the call that goes with them."""

import gzip
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from berthwatch.files.call import load_call
from berthwatch.files.logger_file import read_logger_file
from berthwatch.files.tables import Dialect
from berthwatch.files.tables.summary import ReadSummary, log_warning
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Readings
from berthwatch.model.site import Berth, Site

READINGS_NAMES = ("readings.csv", "readings.csv.gz", "readings.xlsx")
CSV_HEADER = "time,sensor,value\n"


@dataclass(frozen=True)
class Recording:
    name: str
    berth: Berth
    readings: Readings
    call: Call | None


def load_recording(
    path: str | Path,
    site: Site,
    call_file: str | Path | None = None,
    dialect: Dialect | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> Recording:
    """Read a folder with `readings.csv` and an optional `call.toml`, or a bare readings file.

    `columns` maps the file's names of columns or sensors to ours, and `units` gives a sensor's unit
    where it is not ours. Values that are left out are logged as warnings.
    """
    recording, summary = read_recording(
        path, site, call_file, dialect or Dialect(), columns or {}, units or {}
    )
    for warning in summary.warnings():
        log_warning(warning)
    return recording


def read_recording(
    path: str | Path,
    site: Site,
    call_file: str | Path | None,
    dialect: Dialect,
    columns: Mapping[str, str],
    units: Mapping[str, str],
    *,
    history: bool = False,
    progress: Callable[[int], object] | None = None,
) -> tuple[Recording, ReadSummary]:
    """The same, with a summary of how it was read. See `read_logger_file` for the rest."""
    path = file = Path(path)
    name = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    if path.is_dir():
        files = {child.name.lower(): child for child in path.iterdir()}
        found = [files[name] for name in READINGS_NAMES if name in files]
        if len(found) != 1:
            both = " and ".join(child.name for child in found)
            raise InputError(f"holds both {both}; keep one" if found else "holds no readings.csv", path)
        name, file, call_file = path.resolve().name, found[0], call_file or files.get("call.toml")
    call = load_call(call_file) if call_file else None
    readings, summary = read_logger_file(
        file, site, dialect, columns, units, history=history, progress=progress
    )
    berths = [berth for berth in site.berths if any(sensor.id in readings for sensor in berth.sensors)]
    if len(berths) > 1:
        names = ", ".join(berth.id for berth in berths)
        raise InputError(f"has sensors of several berths ({names}); a recording is of one", file)
    return Recording(name, berths[0], readings, call), summary


def csv_lines(readings: Readings) -> Iterator[str]:
    """The readings in the recording format, header first, in time order."""
    yield CSV_HEADER
    if not readings:
        return
    sensors = list(readings)
    time_us = np.rint(np.concatenate([series.time_s for series in readings.values()]) * 1e6).astype(np.int64)
    values = np.concatenate([series.value for series in readings.values()])
    owners = np.repeat(np.arange(len(sensors)), [len(series.value) for series in readings.values()])
    order = np.argsort(time_us, kind="stable")
    for rows in np.array_split(order, len(order) // 50_000 + 1):
        stamps = np.datetime_as_string(time_us[rows].astype("datetime64[us]"))
        for stamp, owner, value in zip(
            stamps.tolist(), owners[rows].tolist(), values[rows].tolist(), strict=True
        ):
            yield f"{stamp.removesuffix('000')}Z,{sensors[owner]},{'' if value != value else value}\n"


def write_recording(
    folder: Path, readings: Readings, call: Call | None = None, *, packed: bool = False
) -> None:
    """Write `readings.csv` (gzipped if `packed`) and, with a call, `call.toml` into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / ("readings.csv.gz" if packed else "readings.csv")
    with gzip.GzipFile(path, "wb", mtime=0) if packed else path.open("wb") as file:
        file.writelines(line.encode() for line in csv_lines(readings))
    if call is not None:
        (folder / "call.toml").write_text(call.as_toml(), encoding="utf-8")
