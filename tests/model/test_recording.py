import numpy as np
import pytest

from berthwatch.files import logger_file
from berthwatch.files.recording import load_recording, write_recording
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Series

LONG = """time,sensor,value
2026-01-06T02:00:00.500Z,range-C8,10.25
2026-01-06T02:00:00.500Z,pressure-C8,75.5
2026-01-06T02:00:02.500Z,range-C8,
2026-01-06T02:00:04.500Z,range-C8,10
"""
START_S = 1767664800.5
EXPECTED = {"range-C8": [(0, 10.25), (2, None), (4, 10)], "pressure-C8": [(0, 75.5)]}


@pytest.fixture(params=["row by row", "in bulk"])
def read(request, monkeypatch, tmp_path, site):
    if request.param == "in bulk":
        monkeypatch.setattr(logger_file, "BULK_FROM_BYTES", 0)

    def read(text, encoding="utf-8", **keywords):
        (path := tmp_path / "log.csv").write_text(text, encoding)
        return {
            name: [
                (round(t - START_S, 6), None if np.isnan(v) else round(v, 9))
                for t, v in zip(*series, strict=True)
            ]
            for name, series in load_recording(path, site, **keywords).readings.items()
        }

    return read


HEADER, *ROWS = LONG.splitlines(keepends=True)
SAVED_AS = {
    "plain": LONG,
    "unsorted and repeated": HEADER + "".join(ROWS[::-1] + ROWS),
    "title and upper case": "Logger 7\n\n" + LONG.upper(),
    "decimal comma": LONG.replace(",", ";").replace("10.25", "10,25").replace("75.5", "75,5"),
    "local time": LONG.replace("T02", " 04").replace("Z", ""),
    "date and clock apart": LONG.replace("time", "date,time")
    .replace("2026-01-06T02", "06.01.2026,04")
    .replace("Z", ""),
    "a column per sensor": "Time,range-C8 (cm),Pressure C8 [bar],battery\n"
    "2026-01-06 04:00:00.5,1025,0.755,12\n"
    "2026-01-06 04:00:02.5,NaN,,12\n2026-01-06 04:00:04.5,1000,,12\n",
}


@pytest.mark.parametrize("text", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_readings_are_the_same_however_they_were_saved(read, text, encoding):
    assert read(text, encoding) == EXPECTED


def test_columns_sensors_and_units_are_mapped(read):
    text = LONG.replace("time,sensor", "stamp,channel").replace("pressure-C8,75.5", "P3,0.755")
    columns = {"stamp": "time", "channel": "sensor", "P3": "pressure-C8"}
    assert read(text, columns=columns, units={"P3": "bar"}) == EXPECTED


def test_two_values_under_one_time_stamp_are_both_kept(read):
    readings = read(LONG + "2026-01-06T02:00:04.500Z,range-C8,9.5\n")
    assert readings["range-C8"][-2:] == [(4, 10), (4.000001, 9.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "no readings"),
        (LONG.replace("pressure-C8", "presure-C8"), "line 3: .* did you mean 'pressure-C8'"),
        (LONG.replace("75.5", "inf"), "line 3: value 'inf' is not a number"),
        (LONG.replace("2026-01-06T02:00:02.500Z", ""), "line 4: the time is empty"),
        (LONG.replace("2026-01-06T02:00:02", "0026-01-06T02:00:02"), "line 4: .* outside the years"),
        (LONG.replace("value", "reading"), "no column 'value'"),
        ("time,rnage-C8\n2026-01-06,1\n", "did you mean 'range-C8'"),
        ("time;sensor;value\n2026-01-06 02:00;range-C8;1.234\n", "--read-as decimal="),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize("packed", [False, True])
def test_a_written_recording_reads_back_to_the_last_bit(tmp_path, site, packed):
    random = np.random.default_rng(1)
    time_s = (1_767_664_800_000_000 + np.cumsum(random.integers(1, 200_000, 9000))) / 1e6
    series = Series(time_s, np.where(random.random(9000) < 0.1, np.nan, random.normal(10, 1, 9000)))
    write_recording(tmp_path / "run 1", {"range-C8": series}, Call(vessel="A"), packed=packed)
    recording = load_recording(tmp_path / "run 1", site)
    assert (recording.name, recording.berth.id, recording.call) == ("run 1", "ore-east", Call(vessel="A"))
    np.testing.assert_array_equal(recording.readings["range-C8"], series)


def test_a_folder_without_readings(tmp_path, site):
    with pytest.raises(InputError, match=r"holds no readings\.csv"):
        load_recording(tmp_path, site)
