"""Other members of the kinds in tests/faults/tables. In the texts, ¶ ends a line and @ is noon in Oslo."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from berthwatch.files import logger_file
from berthwatch.files.history import ColumnMapping, read_berthings
from berthwatch.files.recording import read_recording
from berthwatch.files.site import load_site
from berthwatch.files.tables import Dialect
from berthwatch.files.tables.sample import read_sample
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.service.history import judged

QUAY = load_site(Path(__file__).parents[1] / "faults" / "tables" / "site.toml")


@pytest.fixture
def table(tmp_path):
    def table(text):
        (path := tmp_path / "table.csv").write_text(
            text.replace("¶", "\n").replace("@", "2020-06-01 12:00"), "utf-8"
        )
        return path

    return table


@pytest.fixture
def read(table):
    def read(text, columns=None, **read_as):
        recording, summary = read_recording(
            table(text), QUAY, None, Dialect.parse(read_as), columns or {}, {}, history=True
        )
        [series] = recording.readings.values()
        return series, summary

    return read


def trace(sensor, values):
    return f"time,{sensor}¶" + "¶".join(f"@:{second:02},{value}" for second, value in enumerate(values))


@pytest.mark.parametrize(
    ("sensor", "name", "value"),
    [
        ("wind", "Wind_kts", 10.289),
        ("wind", "Wind {km/h}", 5.556),
        ("wind", "Wind in knots", 10.289),
        ("wind", "Wind / mph", 8.941),
        ("wind", "windKnots", 10.289),
        ("wind", "FF (0.1 m/s)", 2),
        ("tide", "Level (ft MLLW)", 6.096),
        ("tide", "Level (cm above CD)", 0.2),
        ("tide", "ft", 6.096),
        ("tide", "cm above datum", 0.2),
        ("pressure-F1", "P [barg]", 2000),
        ("pressure-F1", "P (psia)", 36.570),
        ("pressure-F1", "P (kg/cm²)", 1961.33),
        ("pressure-F1", "PA 1", 20),
        ("temp", "Air ℉", -6.667),
    ],
)
def test_a_unit_in_a_name_is_obeyed(read, sensor, name, value):
    assert read(f"time,{name}¶@,20", {name: sensor})[0].value == pytest.approx([value], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("time_utc,tide¶@,2", "12:00:00"),
        ("Time GMT+8,tide¶@,2", "04:00:00"),
        ("time (UTC+5:30),tide¶@,2", "06:30:00"),
        ("All times are in GMT¶time,tide¶@,2", "12:00:00"),
        ("All times are Local Time¶time,tide¶@,2", "10:00:00"),
        ("# tz=America/New_York¶time,tide¶@,2", "16:00:00"),
        ("time,tz,tide¶@,UTC,2", "12:00:00"),
        ("date,time,tide¶2020-06-01,24:00,2", "22:00:00"),
        ("date,hour,tide¶2020-06-01,13,2", "11:00:00"),
        ("date,hr,min,sec,tide¶2020-06-01,12,3,4,2", "10:03:04"),
        ("date,time,ms,tide¶2020-06-01,12:00:00,250,2", "10:00:00.25"),
        ("date,time,AM/PM,tide¶2020-06-01,1:00,PM,2", "11:00:00"),
        ("'time','tide'¶'@','2'", "10:00:00"),
        ('time,tide¶="@",="2"', "10:00:00"),
        ("time   tide¶@   2", "10:00:00"),
        ("tide,time¶m,-¶2,@", "10:00:00"),
        ("time,tide,unit¶@,200,cm", "10:00:00"),
    ],
)
def test_each_part_of_a_time_counts(read, text, moment):
    (time_s, value), _ = read(text)
    assert (datetime.fromtimestamp(time_s[0], UTC), value[0]) == (
        datetime.fromisoformat(f"2020-06-01T{moment}Z"),
        2,
    )


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("time,wind (Bft)¶@,2", "'Bft'"),
        ("time,wind (furlongs)¶@,2", "'furlongs'"),
        ("time,pressure-F1 (mA)¶@,12", "'mA'"),
        ("Heights in feet¶time,tide¶@,2", "'Heights in feet'"),
        ("time (EST),tide¶@,2", "EST"),
        ("time (Singapore),tide¶@,2", "'Singapore'"),
        ("Times: Hong Kong time¶time,tide¶@,2", "Hong Kong time"),
        ("date,Uhrzeit,tide¶2020-06-01,13:00,2", "'Uhrzeit'"),
        ("time,tide¶1970-01-01 00:00:05,1", "was the clock set"),
        ("time,tide¶2099-01-01 00:00:05,1", "far in the future"),
        (trace("wind", [5, "INF"]), "line 3.*missing=INF"),
        (trace("tide", [250, 251]), "outside -30 to 30 m"),
        (trace("tide", [1, -9.99, 1.1]), "line 3.*missing=-9.99"),
        (trace("vane", [200, -99, 210]), "line 3.*missing=-99"),
        (trace("pressure-F1", [50, 999, 50]), "line 3.*missing=999"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(read, text, named):
    with pytest.raises(InputError, match=named):
        read(text)


@pytest.mark.parametrize(
    ("sensor", "kept", "codes", "read_as"),
    [
        ("wind", [5, 70, 6], [99.9, 999, -99], {}),
        ("wind", [5, 6], ["INF", "#DIV/0!"], {"missing": "INF,#DIV/0!"}),
        ("pressure-F1", [50, 900, 999, 950], [-6999, 9999], {}),
        ("swell", [1, 9.9, 1], [99, "MM"], {}),
        ("tide", [1, 1.1], [-9.99], {"missing": "-9.99"}),
        ("tide", [1, -9.99], [], {"missing": "none"}),
        ("tide", [-9.5, -9.99], [], {}),
    ],
)
def test_codes_are_counted_and_true_extremes_kept(read, sensor, kept, codes, read_as):
    series, summary = read(trace(sensor, kept + codes), **read_as)
    assert (series.value.tolist(), summary.left_out["missing-value codes"]) == (kept, len(codes))


def test_a_large_file_is_read_as_a_small_one_is(read, monkeypatch):
    rows = "¶".join(f"@:{second:02},tide,{value}" for second, value in enumerate([120, -9999, "", 9e5, 130]))
    text = f"Time zone: UTC+3¶time,sensor,value (cm)¶{rows}"
    careful, careful_account = read(text)
    monkeypatch.setattr(logger_file, "BULK_FROM_BYTES", 0)
    bulk, bulk_account = read(text)
    np.testing.assert_array_equal(bulk, careful)
    np.testing.assert_allclose(bulk.value, [1.2, np.nan, 1.3])
    assert bulk_account.left_out == careful_account.left_out
    assert bulk_account.uses == careful_account.uses


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ("a,1¶b,2¶c,3¶d,-999¶Mean,2¶Maximum,3", [1, 2, 3]),
        ("a,1¶Max,2¶c,3¶Total Star,5", [1, 2, 3, 5]),
        ("a,1¶b,2¶c,3¶,6", [1, 2, 3]),
        ("a,1¶b,2¶c,4¶Average speed,2.5¶Highest speed:,5", [1, 2, 4]),
    ],
)
def test_summary_rows_are_told_from_ships(table, rows, values):
    sample = read_sample(table(f"ship,speed¶{rows}"), "speed", Dialect(), lambda row: None)
    assert [each.value for each in sample.values] == values


def test_a_berthing_whose_only_figure_is_a_code_is_not_within_limits(table, site):
    [berthing] = read_berthings(table("date,velocity_m_s¶2020-06-01,-999"), site, ColumnMapping())
    assert judged(site, berthing).verdict != "within"


def test_no_limit_follows_from_a_displacement_that_cannot_fit(table, site):
    text = "date,velocity_m_s,length_m,beam_m,draught_m,displacement_t¶2020-06-01,0.5,314,50,12,"
    with pytest.raises(InputError, match=r"line 2.*displacement_t: 100\.869 t is too little"):
        read_berthings(table(f"{text}100.869"), site, ColumnMapping())

    # One that an earlier release has stored is judged as if it had no displacement.
    limits = site.berths[0].limits.model_copy(update={"velocity": (), "velocity_from_capacity": True})
    site = site.model_copy(update={"berths": (site.berths[0].model_copy(update={"limits": limits}),)})
    [berthing] = read_berthings(table(text), site, ColumnMapping())

    def outcome(displacement_t):
        call = Call(length_m=314, beam_m=50, draught_m=12, displacement_t=displacement_t)
        result = judged(site, berthing.model_copy(update={"call": call}))
        return result.verdict, result.impacts[0].exceedances, result.impacts[0].added_mass_formulas

    assert outcome(100.869)[:2] == outcome(None)[:2] != outcome(100_869)[:2]
