"""Decoding an instrument's log, or a capture made by the collector."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from berthwatch.cli.options import JsonOption
from berthwatch.cli.output import print_json
from berthwatch.model.errors import InputError

if TYPE_CHECKING:
    from io import BufferedReader

    from berthwatch.model.site import Sensor
    from berthwatch.sensors.decoder import Decoder

NAME_KEYS = ("address", "talker", "source", "json_path")
# With no site file, a range may be the depth of an ocean under a ship's echo sounder.
OCEAN_RANGE_M = (-50.0, 11_000.0)


def decode(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Raw bytes, or a capture from `collect`.")],
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as nmea-dbt, nmea-mwv, tritech, ldm4x, noptel, line or ais."),
    ] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A sensor's key, such as column=2. May be repeated."),
    ] = None,
    site_file: Annotated[Path | None, typer.Option("--site", metavar="FILE", help="For --sensor.")] = None,
    sensor_id: Annotated[
        str | None,
        typer.Option("--sensor", metavar="ID", help="Take the format and keys from the site file."),
    ] = None,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print a capture as a recording of --sensor.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Decode captured bytes. Rejected frames are counted on standard error."""
    from berthwatch.model.site import UNITS
    from berthwatch.sensors.capture import captured_port
    from berthwatch.sensors.formats import decoder_for

    if bool(site_file) != bool(sensor_id) or not (format or sensor_id):
        raise InputError("give --format NAME, or --site FILE with --sensor ID")
    with _open(path) as file:
        port = captured_port(file)
        if as_csv and (as_json or not port or not sensor_id or format == "ais"):
            raise InputError("--csv needs a capture, which has times, and --sensor, and excludes --json")
        if format == "ais":
            _decode_ais(file, path, as_json)
            return
        known = _keys_in_site(site_file, sensor_id) if site_file and sensor_id else {"port": port}
        sensor = _sensor(known | ({"format": format} if format else {}) | dict(map(_key, keys or [])))
        if sensor.measures == "range" and not (site_file or sensor.plausible):
            sensor = sensor.model_copy(update={"plausible": OCEAN_RANGE_M})
        decoder = decoder_for(sensor)
        _choose_source(file, path, decoder)
        if as_csv:
            print("time,sensor,value")
        for time, number in _readings(file, path, decoder, sensor.baud or 0):
            value = number if number == number else None
            if as_json:
                print_json({"time": time, "value": value} if time else {"value": value})
            elif as_csv:
                print(time, sensor.id, "" if value is None else value, sep=",")
            else:
                print(
                    f"{time}  ".lstrip()
                    + ("no echo" if value is None else f"{value} {UNITS[sensor.measures]}")
                )


def _decode_ais(file: "BufferedReader", path: Path, as_json: bool) -> None:
    from berthwatch.sensors.ais import ais_decoder

    for time, report in _readings(file, path, ais_decoder(), 38400):
        line = ({"time": time} if time else {}) | report.known()
        if as_json:
            print_json(line)
        else:
            print("  ".join(f"{key} {value}" for key, value in line.items()))


def _choose_source(file: "BufferedReader", path: Path, decoder: "Decoder[float]") -> None:
    """Read the whole file ahead, so that nothing is printed of one in which several sources fit."""
    from berthwatch.sensors.capture import read_events
    from berthwatch.sensors.transcript import ReadingExtractor

    if (preview := decoder.preview()) is None:
        return
    extractor = ReadingExtractor(preview, baud=1)
    for event in read_events(file, str(path)):
        extractor.take(event)
    file.seek(0)
    if (sources := preview.sources).heard:
        sources.follow(None)
        if (choice := sources.choice()) is None:
            raise InputError(f"{sources.question()}, as in --set KEY=VALUE", path)
        decoder.sources.follow(choice)


def _open(path: Path) -> "BufferedReader":
    """A pipe is copied, since the file is read twice."""
    try:
        file = path.open("rb")
        if file.seekable():
            return file
        with file, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            return os.fdopen(os.dup(copy.fileno()), "rb")
    except OSError as error:
        raise InputError(error.strerror or "cannot be read", path) from None


def _readings(
    file: "BufferedReader", path: Path, decoder: "Decoder[Any]", baud: int
) -> Iterator[tuple[str, Any]]:
    """Each with its time, where the file has times. At the end, reports on what gave no reading."""
    from berthwatch.sensors.capture import read_events
    from berthwatch.sensors.transcript import ReadingExtractor

    extractor, count, last_us = ReadingExtractor(decoder, baud), 0, 0
    for event in read_events(file, str(path)):
        for time_us, value in extractor.take(event):
            count += 1
            last_us = last_us + 1 if last_us - 10**6 < time_us <= last_us else time_us  # apart, in a burst
            time = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=last_us)
            yield f"{time:%Y-%m-%dT%H:%M:%S.%fZ}" if event.time_us else "", value
    causes = ", ".join(f"{cause} {number}" for cause, number in decoder.rejects.most_common())
    summary = f"{count} readings, {decoder.rejects.total()} frames rejected" + (
        f": {causes}" if causes else ""
    )
    for cause, advice in decoder.advice.items():
        summary += f"\n{cause}: {advice}"
    if question := decoder.sources.question():
        summary += f"\nother_source: {question}"
    if decoder.baud_looks_wrong and decoder.valid_frames <= decoder.rejects.total():
        summary += "\nMany of the bytes are not text: the baud rate looks wrong."
    elif not count and decoder.unused and not decoder.advice:
        summary += f"\nIs the format right? The last frame is {decoder.unused[:80]!a}."
    print(summary, file=sys.stderr)


def _keys_in_site(site_file: Path, sensor_id: str) -> dict[str, Any]:
    from berthwatch.files.site import load_site
    from berthwatch.model.errors import suggestion

    sensors = {sensor.id: sensor for berth in load_site(site_file).berths for sensor in berth.sensors}
    if sensor_id not in sensors:
        raise InputError(f"has no sensor {sensor_id!r}{suggestion(sensor_id, sensors)}", site_file)
    return sensors[sensor_id].model_dump(exclude_defaults=True)


def _key(setting: str) -> tuple[str, Any]:
    """The value as in a site file, where text needs no quotes."""
    import tomllib

    key, is_pair, text = setting.partition("=")
    if not is_pair:
        raise InputError(f"write KEY=VALUE, not {setting!r}", place="--set")
    if key in NAME_KEYS and not (text.isdecimal() and key == "address") and text[:1] not in "\"'":
        return key, text  # though it may look like a number, a list or a date
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key, text


def _sensor(keys: dict[str, Any]) -> "Sensor":
    """Unless told, it measures the first thing that its format and unit allow."""
    from pydantic import ValidationError

    from berthwatch.model.record import explain
    from berthwatch.model.site import Sensor
    from berthwatch.sensors.formats import format_named, with_format_defaults

    placeholders = {"id": "decoded", "chainage_m": 0, "zero_m": 0, "fender": "none"}
    faults = []
    for measure in format_named(keys.get("format")).measures:
        try:
            return with_format_defaults(Sensor.model_validate(placeholders | {"measures": measure} | keys))
        except ValidationError as error:
            raise InputError(explain(error)[1], "--set", explain(error)[0]) from None
        except InputError as error:
            faults.append(error)
    raise faults[0]
