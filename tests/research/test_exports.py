import io
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from berthwatch.api import exports
from berthwatch.dashboards.exports import table_file, xlsx
from berthwatch.files.recording import csv_lines, load_recording
from berthwatch.model.readings import Series
from berthwatch.store.intake import save_readings

READERS = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": pd.read_excel}
START_S = 1_775_397_300  # 2026-04-05T13:55:00Z
UTC = ZoneInfo("UTC")


def read(response, suffix):
    return READERS[suffix](io.BytesIO(response.content))


def table(texts):
    return pa.table({"time": pa.array(range(len(texts)), pa.timestamp("us", "UTC")), "text": texts})


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("view", ["berthings", "impacts", "fender_loads"])
def test_an_export_in_many_pieces_holds_the_view(busy_port, monkeypatch, view, suffix):
    monkeypatch.setattr(exports, "PIECE_ROWS", 20)  # the berthings fill their last piece exactly
    found = read(busy_port.get(f"/api/v1/exports/{view}.{suffix}", origin="simulated"), suffix)
    stored = busy_port.conn.execute(
        f"SELECT * FROM research.{view} WHERE origin = 'simulated' ORDER BY time DESC"
    )
    expected = pd.DataFrame(stored.fetchall(), columns=[column.name for column in stored.description])
    assert set(found) - {"local_time"} == {*expected, "pilot"}
    assert list(pd.to_datetime(found["time"])) == list(expected["time"])
    assert list(found["exceeded"].fillna("")) == [" ".join(limits) for limits in expected["exceeded"]]
    assert list(found["energy_kj"]) == pytest.approx(list(expected["energy_kj"]), rel=1e-15)
    for column in ("doubtful", "vessel", "pilot_code"):
        assert list(found[column]) == list(expected[column])


@pytest.mark.parametrize("suffix", READERS)
def test_an_empty_export_keeps_its_columns(busy_port, suffix):
    berthings = read(busy_port.get(f"/api/v1/exports/berthings.{suffix}", origin="imported"), suffix)
    readings = read(busy_port.get(f"/api/v1/berths/ore-east/readings.{suffix}"), suffix)
    assert (len(berthings), len(readings)) == (0, 0)
    assert "velocity_m_s" in berthings
    assert list(readings)[:3] == ["time", "sensor", "value"]


def test_readings_come_back_to_the_last_bit(empty_port, site, tmp_path):
    rng = np.random.default_rng(1)
    time_s = (START_S * 10**6 + np.cumsum(rng.integers(1, 60 * 10**6, 400))) / 1e6  # over three hours
    echoes = np.where(rng.random(400) < 0.1, np.nan, rng.uniform(5, 50, 400))
    readings = {
        "pressure-C8": Series(time_s[::2], rng.normal(80, 1, 200)),
        "range-C8": Series(time_s, echoes),
    }
    save_readings(empty_port.conn, "ore-east", readings)
    path = "/api/v1/berths/ore-east/readings"

    assert empty_port.get(f"{path}.csv").text == "".join(csv_lines(readings))
    parquet = read(empty_port.get(f"{path}.parquet", sensor="range-C8"), "parquet")
    np.testing.assert_array_equal(parquet["value"], echoes)
    np.testing.assert_array_equal(parquet["time"].astype("int64") / 1e6, time_s)
    (tmp_path / "readings.xlsx").write_bytes(empty_port.get(f"{path}.xlsx").content)
    np.testing.assert_equal(dict(load_recording(tmp_path, site).readings), readings)

    hour = empty_port.get(f"{path}.csv", **{"from": "2026-04-05T16:00", "to": "2026-04-05T15:00Z"})
    within = {name: series.between(START_S + 300, START_S + 3900) for name, series in readings.items()}
    assert hour.text == "".join(csv_lines(within))
    assert empty_port.http.get("/api/v1/berths/nowhere/readings.csv").status_code == 404


def test_text_stays_text_in_a_spreadsheet():
    formulas = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "＝1"]
    harmless = ['Ørsted <&> "II", Ltd', "two\nlines", "007"]
    sheet = openpyxl.load_workbook(
        io.BytesIO(b"".join(table_file([table(formulas + harmless)], "xlsx", UTC)))
    ).active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [
        (t, "s") for t in formulas + harmless
    ]
    as_csv = pd.read_csv(io.BytesIO(b"".join(table_file([table(formulas + harmless)], "csv", UTC))))
    assert list(as_csv["text"]) == [f"'{text}" for text in formulas] + harmless


def test_characters_that_xml_forbids_do_not_break_a_workbook():
    data = b"".join(table_file([table(["a\x01\uffffb"])], "xlsx", ZoneInfo("Asia/Tokyo")))
    sheet = openpyxl.load_workbook(io.BytesIO(data)).active
    assert [str(cell.value) for cell in sheet[2]] == [
        "1970-01-01T00:00:00.000Z",
        "a_x0001__xFFFF_b",
        "1970-01-01 09:00:00",
    ]


@pytest.mark.parametrize(("rows", "lengths"), [(4, [4, 4]), (5, [4, 4, 2])])
def test_rows_past_a_sheets_limit_go_on_further_sheets(monkeypatch, rows, lengths):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 5)
    data = b"".join(table_file([table(["a"] * rows)] * 2, "xlsx", UTC))
    assert [len(sheet) for sheet in pd.read_excel(io.BytesIO(data), sheet_name=None).values()] == lengths


@pytest.mark.parametrize("suffix", READERS)
def test_a_file_starts_streaming_before_its_last_chunk_is_read(suffix):
    tables = iter([table([str(number**3) for number in range(5000)])] * 10)
    assert any(table_file(tables, suffix, UTC))
    assert len(list(tables)) >= 7
