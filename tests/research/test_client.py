import socket
import threading
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from pypdf import PdfReader

from berthwatch.cli.queries import FILTERS
from berthwatch.client import Client, Filters
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.selection import ListSelection


def test_the_client_and_the_command_line_offer_every_filter():
    assert set(Filters.__annotations__) == set(FILTERS) == set(ListSelection.model_fields)


def test_frames_are_typed_and_filtered(busy_port, past):
    client = Client(busy_port.url)
    asked = {"origin": ["measured"], "start": date(2020, 6, 1), "end": pd.Timestamp("2024-01-01T00:00+02:00")}
    start, end = datetime(2020, 5, 31, 22, tzinfo=UTC), datetime(2023, 12, 31, 22, tzinfo=UTC)
    expected = [each for each in past if each.origin == "measured" and start <= each.time < end]
    berthings = client.berthings(**asked)
    assert list(berthings["time"]) == [each.time for each in reversed(expected)]
    assert [str(berthings[name].dtype) for name in ("id", "swell_m", "doubtful")] == [
        "int64",
        "float64",
        "bool",
    ]
    impacts = sum(len(each.impacts) for each in expected)
    assert len(client.impacts(**asked)) == len(client.fender_loads(**asked)) == impacts
    assert client.berthing(berthings["id"][0]) == expected[-1]
    assert client.statistics(doubtful=True, **asked).count == len(expected)
    assert list(client.readings("ore-east", sensor="range-C8")) == ["time", "sensor", "value"]


def test_a_refusal_gives_its_cause(busy_port):
    with pytest.raises(BerthwatchError, match=r"422.*did you mean 'loading'"):
        Client(busy_port.url).berthings(laoding="laden")


@pytest.mark.parametrize(
    "url", ["localhost:8000", "file:///tmp", "http://", "http://127.0.0.1:port", "http://["]
)
def test_a_bad_address(url):
    with pytest.raises(BerthwatchError, match="must look like"):
        Client(url)


def test_a_download_that_is_cut_short_leaves_the_old_file(tmp_path):
    def answer_by_half():
        with server.accept()[0] as peer:
            peer.recv(4096)
            peer.sendall(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nid\n\r\n")

    (file := tmp_path / "berthings.csv").write_text("old")
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer_by_half, daemon=True).start()
        with pytest.raises(BerthwatchError, match="no whole answer"):
            Client(f"http://127.0.0.1:{server.getsockname()[1]}").save("exports/berthings.csv", file)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("berthings.csv", "old")]


def test_query_command(berthwatch, busy_port, past, monkeypatch):
    monkeypatch.setenv("BERTHWATCH_URL", busy_port.url)
    lines = berthwatch.json("query", "--loading", "laden", "--loading", "part", "--limit", 0)
    assert lines == busy_port.items("/api/v1/berthings", loading=["laden", "part"])
    table = berthwatch("query", "impacts", "--exceeded", "angle", "--limit", 2).stdout
    assert table.count("ore-east") == 2
    assert "--limit 0 lists all" in table
    assert past[0].call.vessel in berthwatch("query", "--to", "2016-01-05").stdout
    assert "not an ISO 8601 time" in berthwatch.error("query", "--from", "yesterday")


def test_export_and_report_commands(berthwatch, busy_port, tmp_path, monkeypatch):
    monkeypatch.setenv("BERTHWATCH_URL", busy_port.url)
    monkeypatch.chdir(tmp_path)
    assert berthwatch("export", "berthings", "--out", "all.xlsx").returncode == 0
    (described,) = berthwatch.json("stats", "all.xlsx", "--column", "velocity_m_s")
    assert (described["count"], described["left_out"]) == (190, {"simulated": 40, "doubtful": 10})
    assert berthwatch("report", "--berthing", 1, "--out", "one.pdf").returncode == 0
    assert "Berthing report" in PdfReader("one.pdf").pages[0].extract_text()

    assert "must end in" in berthwatch.error("export", "impacts", "--out", "all.txt")
    assert "--berth" in berthwatch.error("export", "readings", "--out", "all.csv")
    assert "cannot be written" in berthwatch.error("export", "impacts", "--out", "nowhere/all.csv")
    assert "no berth 'x y'" in berthwatch.error("report", "--berth", "x y", "--out", "x.pdf")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["all.xlsx", "one.pdf"]
