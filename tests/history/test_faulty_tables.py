"""The tables in tests/faults/tables. Each stands for a kind of file that is easily misread."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from berthwatch.cli.history import imports
from berthwatch.cli.research import commands as research
from berthwatch.files.fender_table import load_fender_table
from berthwatch.model.errors import InputError

TABLES = Path(__file__).parents[1] / "faults" / "tables"


def invoke(commands, *words):
    return CliRunner().invoke(commands, [*map(str, words)], catch_exceptions=False)


def dry_run(name, *mapped, kind="readings", read_as=(), site=TABLES / "site.toml"):
    options = [f"--map={each}" for each in mapped] + [f"--read-as={each}" for each in read_as]
    done = invoke(imports, kind, TABLES / name, "--site", site, "--dry-run", "--json", *options)
    return json.loads(done.stdout) | {"warnings": done.stderr}


def stored(*args, **options):
    return [
        (row["time"][:-1], row["sensor"], row["value"]) for row in dry_run(*args, **options)["first_rows"]
    ]


def near(value):
    return pytest.approx(value, abs=0.005)


def stats(name, column):
    return json.loads(invoke(research, "stats", TABLES / name, "--column", column, "--json").stdout)


def test_berthings_in_the_units_of_the_trade():
    mapped = "Speed (knot)=velocity_m_s", "Wind (mph)=wind_speed_m_s", "Draft (feet)=draught_m"
    [row] = dry_run("berthings-units.csv", *mapped, "fender=note", kind="berthings")["first_rows"]
    assert (row["velocity_m_s"], row["energy_kj"]) == (
        pytest.approx(0.103, abs=5e-4),
        pytest.approx(1863, abs=0.5),
    )
    assert (row["wind_speed_m_s"], row["draught_m"]) == (near(13.41), near(10.67))
    assert row["verdict"] == "exceeded"


def test_units_in_the_header():
    mapped = {
        "Pres, psi (LGR S/N: 1)": "pressure-F1",
        "Pressure (hPa)": "pressure-F2",
        "Wind (mph)": "wind",
        "Air (°F)": "temp",
        "Level (feet)": "tide",
    }
    rows = stored("units-in-header.csv", *map("=".join, mapped.items()))
    expected = {"pressure-F1": 68.95, "pressure-F2": 60, "wind": 8.94, "temp": 10, "tide": 3.048}
    assert {sensor: value for _, sensor, value in rows} == near(expected)


def test_units_in_a_row():
    assert [value for *_, value in stored("units-in-row.csv")] == near([60, 1.5, 8.94])


def test_a_unit_above_the_header():
    assert stored("unit-above-header.csv", "LEVEL=tide") == [
        ("2018-02-03T09:00:00.000", "tide", pytest.approx(2.505))
    ]


def test_a_fender_tables_energy():
    assert load_fender_table(TABLES / "fender-energy-unit.csv").energy_kj[-1] == 221


def test_missing_value_codes_and_impossible_values_are_counted():
    codes, outliers = dry_run("missing-values.csv"), dry_run("tide-outliers.csv")
    assert [row["value"] for row in codes["first_rows"]] == [1.2, 6.1]
    assert "left out missing-value codes: 2, the first at line 3" in codes["warnings"]
    assert [row["value"] for row in outliers["first_rows"]] == [1.21]
    assert outliers["left_out"] == {"values of tide outside -30 to 30 m": 2}


def test_compact_times():
    rows = dry_run("compact-times.csv", kind="berthings")["first_rows"]
    assert [row["time"] for row in rows] == ["2024-01-03T12:00:00.000Z", "2024-01-03T12:55:00.000Z"]


def test_a_year_that_may_be_first():
    with pytest.raises(InputError, match=r"line 2.*may have the year first.*--read-as dates="):
        stored("year-first.csv")
    days = [time[:13] for time, *_ in stored("year-first.csv", read_as=["dates=year-first"])]
    assert days == ["2025-03-30T21", "2025-03-31T21", "2025-04-01T21", "2025-04-02T21"]


def test_a_zone_in_the_header():
    for mapped in ([], ["Date Time, GMT-05:00=time"]):
        assert stored("zone-in-header.csv", "Level=tide", *mapped) == [
            ("2019-06-21T18:00:00.000", "tide", 1.11)
        ]


def test_a_zone_in_the_title():
    rows = stored("zone-in-title.csv", "Obs_date=time", "SLEV(metres)=tide")
    assert rows == [("2011-07-01T05:00:00.000", "tide", 0.61), ("2011-07-01T06:00:00.000", "tide", 0.74)]


def test_summary_rows():
    column = (TABLES / "summary-rows.csv").read_text().splitlines()[0].split(",")[1]
    found = stats("summary-rows.csv", column)
    assert (found["count"], found["mean"], found["left_out"]) == (
        8,
        pytest.approx(7.0375),
        {"summary_rows": 5},
    )


def test_a_title_in_a_windows_code_page():
    found = stats("windows-title.csv", "Speed")
    assert (found["count"], found["mean"]) == (8, pytest.approx(0.07025))


def test_a_campbell_logger():
    assert stored("campbell.dat", "Bow=range-1", "P1=pressure-F1") == [
        ("2015-04-01T08:00:00.000", "pressure-F1", near(50.33)),
        ("2015-04-01T08:00:00.000", "range-1", 8.125),
        ("2015-04-01T08:00:00.200", "pressure-F1", near(50.40)),
        ("2015-04-01T08:00:00.200", "range-1", None),
    ]


def test_columns_that_are_not_wanted():
    found = dry_run("unwanted-column.csv", "P1=pressure-F1")
    assert [row["value"] for row in found["first_rows"]] == [50.3]
    assert "columns not read: 'Temp_Int'" in found["warnings"]

    found = dry_run("flag-column.csv", "Date/Time=time", "Temp (°C)=temp")
    assert [(row["time"], row["value"]) for row in found["first_rows"]] == [
        ("2011-07-14T08:00:00.000Z", 12.1)
    ]
    assert "'Temp Flag'" in found["warnings"]


def test_a_buoys_spaced_columns():
    assert stored("buoy.txt", "WDIR=vane", "WSPD=wind", read_as=["timezone=UTC"]) == [
        ("2013-03-04T10:40:00.000", "vane", 205),
        ("2013-03-04T10:50:00.000", "vane", 200),
        ("2013-03-04T10:50:00.000", "wind", 6.5),
    ]


def test_no_header():
    with pytest.raises(InputError, match=r"there is no header.*--read-as columns="):
        stored("no-header.txt")
    assert stored("no-header.txt", read_as=["columns=time,tide"])[0] == (
        "2011-07-15T00:00:00.000",
        "tide",
        2.5,
    )


def test_everyday_words():
    mapped = "Condition=loading", "Side=side_to", "Wind dir=wind_direction_deg"
    [row] = dry_run("berthings-words.csv", *mapped, kind="berthings")["first_rows"]
    assert (row["loading"], row["side_to"], row["wind_direction_deg"]) == ("laden", "starboard", 135)
    rows = stored("compass-points.csv", "Wind Direction=vane", "Wind Speed=wind")
    assert [value for _, sensor, value in rows if sensor == "vane"] == [0, 22.5]


def test_a_dry_run_shows_each_column_and_the_first_rows_and_makes_no_database(tmp_path):
    words = ["readings", TABLES / "campbell.dat", "--site", TABLES / "site.toml", "--map", "Bow=range-1"]
    shown = " ".join(invoke(imports, *words, "--dry-run", "--data", tmp_path / "data").stdout.split())
    for part in ("TIMESTAMP time Europe/Oslo", "Bow range-1 cm m", "range-1 8.125 m", "nothing was stored"):
        assert part in shown
    assert not (tmp_path / "data").exists()


def test_a_real_import_shows_the_same_summary_with_progress(tmp_path, database):
    rows = (f"{1_700_000_000 + second},tide,150\n" for second in range(3))
    (small := tmp_path / "small.csv").write_text("time,sensor,value (cm)\n" + "".join(rows))
    stamps = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.arange(110_000)).tolist()
    (large := tmp_path / "large.csv").write_text(
        "time,sensor,value\n" + "".join(f"{s}Z,tide,1\n" for s in stamps)
    )
    options = ["--site", TABLES / "site.toml", "--database", database]
    dry, real = (invoke(imports, "readings", small, *options, *more).stdout for more in (["--dry-run"], []))
    assert dry.splitlines()[:-2] == real.splitlines()[:-2] != []
    assert "3 readings, 3 new" in real
    assert "large.csv: rows read: " in invoke(imports, "readings", large, *options).stderr
