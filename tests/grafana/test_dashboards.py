"""Every query runs against a filled database as the read-only role, with Grafana's macros filled in."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import jsonschema
import numpy as np
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from benchmarks.made_up import made_up_berthings
from berthwatch.dashboards.grafana.boards import BERTH, DASHBOARDS, FENDERS, OVERVIEW, STATISTICS
from berthwatch.model.live import Alert
from berthwatch.model.site import Sensor
from berthwatch.service.demo import demo_site
from berthwatch.service.history import import_saldanha
from berthwatch.service.stay_derivation import derive_stored_stays
from berthwatch.simulation import draw, simulate
from berthwatch.store.alerts import save_alerts
from berthwatch.store.berthings import save_berthings
from berthwatch.store.connection import connect
from berthwatch.store.intake import save_readings
from berthwatch.store.panel_queries import with_gaps
from berthwatch.store.read_only_role import grant_reader
from berthwatch.store.site_history import record_site
from tests.fixtures.grafana import READER_PASSWORD

# Long spans are grouped by the hour, so the minute decides where the traces have points and gaps.
NOW = datetime.now(UTC).replace(minute=50, second=0, microsecond=0) - timedelta(hours=1)
AN_HOUR, ALL_TIME = timedelta(hours=1), timedelta(days=60 * 365)
PANELS = {f"{board['uid']}: {panel['title']}": panel for board in DASHBOARDS for panel in board["panels"]}


def fill_in(sql, span, berths=("ore-east",), origins=("measured", "imported")):
    start, end = (f"'{time:%Y-%m-%dT%H:%M:%SZ}'" for time in (NOW - span, NOW))
    for name, chosen in (("berth", berths), ("origin", origins)):
        quoted = ",".join("'{}'".format(each.replace("'", "''")) for each in chosen)
        sql = sql.replace(f"${{{name}:sqlstring}}", quoted)
    sql = sql.replace("$__interval", "'1s'" if span <= AN_HOUR else "'1h'")
    sql = sql.replace("$__timeFrom()", start).replace("$__timeTo()", end)
    sql = re.sub(r"\$__timeFilter\(([^,)]+)\)", rf"\1 BETWEEN {start} AND {end}", sql)
    for word, seconds in (("1s", 1), ("1h", 3600)):
        sql = re.sub(
            rf"\$__timeGroup\(([^,)]+),'{word}'\)", rf"floor(extract(epoch from \1)/{seconds})*{seconds}", sql
        )
    assert "$" not in sql
    return sql


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    site = demo_site(tmp_path_factory.mktemp("unused"))
    sensors = (*site.berths[0].sensors, Sensor(id="deflection-C8", measures="deflection", fender="C8"))
    return site.model_copy(update={"berths": (site.berths[0].model_copy(update={"sensors": sensors}),)})


@pytest.fixture(scope="module")
def arrival(port):
    return simulate(replace(draw("sonar", 1, port), start=NOW - timedelta(minutes=20), faults=()))


@pytest.fixture(scope="module")
def measured(site):
    return list(made_up_berthings(site, 60, "measured"))


@pytest.fixture(scope="module")
def reader(databases, site, port, arrival, measured):
    common = {"berth": "ore-east", "raised": NOW - timedelta(minutes=9)}
    alerts = [
        Alert(id="a", kind="deflection", subject="C8", level="alarm", message="C8 is overloaded", **common),
        Alert(id="b", kind="approach_speed", level="caution", message="Too fast", cleared=NOW, **common),
    ]
    with databases.migrated() as url:
        with connect(url) as conn:
            record_site(conn, port, "test")
            import_saldanha(conn, site)
            save_berthings(conn, [*measured, *made_up_berthings(site, 7, "simulated")])
            save_readings(conn, "ore-east", arrival.readings)
            squall = replace(draw("squall", 1, port), start=NOW - timedelta(days=2))
            save_readings(conn, "ore-east", simulate(squall).readings)
            real = port.model_copy(
                update={"berths": (port.berths[0].model_copy(update={"simulated": False}),)}
            )
            derive_stored_stays(conn, "ore-east", squall.start, NOW, real)
            save_alerts(conn, alerts)
            login = grant_reader(conn, READER_PASSWORD)
        with psycopg.connect(
            make_conninfo(url, user=login.user, password=login.password), autocommit=True
        ) as conn:
            yield conn


def rows(reader, board, title, span=ALL_TIME, **choices):
    (panel,) = (panel for panel in board["panels"] if panel["title"].startswith(title))
    return reader.execute(fill_in(panel["targets"][0]["rawSql"], span, **choices)).fetchall()


def plotted(reader, board, title, span=ALL_TIME):
    """The values of a time series, without the nulls that break its lines."""
    return [value for _, _, value in rows(reader, board, title, span) if value is not None]


@pytest.mark.parametrize("board", DASHBOARDS, ids=lambda board: board["uid"])
def test_the_json_fits_grafanas_schema(board, shared):
    jsonschema.validate(board, json.loads((shared / "grafana" / "dashboard.schema.json").read_text()))


@pytest.mark.parametrize("board", DASHBOARDS, ids=lambda board: board["uid"])
def test_panels_do_not_overlap(board):
    places = [panel["gridPos"] for panel in board["panels"]]
    cells = [(p["x"] + x, p["y"] + y) for p in places for x in range(p["w"]) for y in range(p["h"])]
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) == 23


@pytest.mark.parametrize("name", PANELS)
def test_each_panel_gives_rows_of_the_shape_that_it_draws(reader, name):
    panel = PANELS[name]
    sql = panel["targets"][0]["rawSql"]
    cursor = reader.execute(fill_in(sql, ALL_TIME))
    found = cursor.fetchall()
    assert found
    if panel["type"] == "timeseries":
        assert [column.name for column in cursor.description] == ["time", "metric", "value"]
    if panel["type"] in ("timeseries", "trend"):
        assert [row[0] for row in found] == sorted(row[0] for row in found)
    assert reader.execute(fill_in(sql, AN_HOUR, berths=["o'clock"])).fetchall() in ([], [(0,)])


@pytest.mark.parametrize("board", DASHBOARDS, ids=lambda board: board["uid"])
def test_variables_and_annotations_find_berths_and_alerts(reader, board):
    assert reader.execute(board["templating"]["list"][0]["query"]).fetchall() == [("ore-east",)]
    alarms, cautions, *others = (
        reader.execute(fill_in(each["target"]["rawSql"], ALL_TIME)).fetchall()
        for each in board["annotations"]["list"]
    )
    assert [row[2:] for row in alarms] == [("C8 is overloaded", "ore-east,deflection")]
    assert [row[1:3] for row in cautions] == [(NOW, "Too fast")]
    assert all(others)


def test_simulated_berthings_are_counted_only_when_asked_for(reader, measured):
    assert STATISTICS["templating"]["list"][1]["current"]["value"] == ["measured", "imported"]
    for origins, count in ((["imported"], 25), (["measured"], len(measured)), (["simulated"], 7)):
        ((sound,),) = rows(reader, STATISTICS, "Berthings counted", origins=origins)
        ((doubtful,),) = rows(reader, STATISTICS, "Left out", origins=origins)
        assert sound + doubtful == count
    exceedance = rows(reader, STATISTICS, "Berthings at least", origins=["imported"])
    assert (exceedance[0][1], exceedance[-1][1]) == (100, pytest.approx(100 / 24))  # one is doubtful


@pytest.mark.parametrize("span", [AN_HOUR, ALL_TIME])
def test_traces_keep_the_peak_at_any_span(reader, arrival, span):
    peak_kpa = max(series.value.max() for name, series in arrival.readings.items() if "pressure" in name)
    assert max(plotted(reader, BERTH, "Fender pressure", span)) == peak_kpa


def test_distances_are_from_the_fender_line_and_pressures_from_the_rating(reader, arrival):
    nearest_m = min(
        value for _, name, value in rows(reader, BERTH, "Distance", AN_HOUR) if name == "range-C8"
    )
    assert nearest_m == pytest.approx(np.nanmin(arrival.readings["range-C8"].value) - 7.9)
    shares = plotted(reader, FENDERS, "Resting")
    assert 95 < min(shares) <= max(shares) < 106


def test_a_line_breaks_at_an_outage_and_nowhere_else(reader):
    series = """SELECT time, 'sonar' AS metric, 1.0 AS value FROM generate_series(0, 400, 2) AS time
                WHERE time NOT BETWEEN 100 AND 300 AND time <> 50
                UNION ALL SELECT time, 'tide', 2.0 FROM generate_series(0, 400, 60) AS time"""
    assert [row for row in reader.execute(with_gaps(series)) if row[2] is None] == [(100, "sonar", None)]


def test_a_berth_without_fresh_readings_shows_as_silent(reader):
    ((berth, readings, _, alert, *_),) = rows(reader, OVERVIEW, "Berths now")
    assert (berth, readings, alert) == ("ore-east", "silent", "alarm")


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT * FROM pilot_codes",
        "SELECT * FROM berthings",
        "SELECT * FROM calls",
        "SELECT * FROM accounts",
        "SELECT pilot_code('anyone')",
        "DELETE FROM research.berthings",
        "UPDATE grafana.alerts SET cleared = now()",
        "CREATE TABLE public.mine ()",
    ],
)
def test_the_role_sees_no_names_and_changes_nothing(reader, statement):
    reader.execute("SET default_transaction_read_only = off")  # its rights must be enough alone
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        reader.execute(statement)
