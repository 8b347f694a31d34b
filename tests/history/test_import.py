from datetime import UTC, datetime

import pytest

from berthwatch.files.history import ColumnMapping, own_reference, read_berthings
from berthwatch.files.recording import load_recording
from berthwatch.model.errors import InputError
from berthwatch.model.site import Sensor
from berthwatch.service.history import import_saldanha
from berthwatch.store.berthings import latest_berthings
from berthwatch.store.calls import call_at
from berthwatch.store.readings import load_readings

THEIRS = """Berthing log, east berth

Dato;Time;Skip;Fart;Angle (deg);Fender;Pilot
13.02.2024;09:30;Ærø;14,5;1,2;c11;P4
01.03.2024;;=Sum;8;3,5;;
13.02.2024;09:30;Ærø;14,5;1,2;c11;P4
"""
SHIPS = "skip,LOA,deadweight_t\nÆRØ,1000,160000\n"
MAPPED = """--map Dato=date --map Skip=vessel --map Fart=velocity_m_s --unit Fart=cm/s
--map LOA=length_m --unit LOA=ft"""

COUNTS = ("berthings", "calls", "readings", "new", "new_or_changed")


@pytest.fixture
def imported(berthwatch, site_file, database, tmp_path):
    def imported(kind, text, *options, run=berthwatch.json):
        (path := tmp_path / f"{kind}.csv").write_text(text, "utf-8")
        result = run("import", kind, path, "--site", site_file, "--database", database, *options)
        return result if isinstance(result, str) else {k: v for k, v in result[0].items() if k in COUNTS}

    return imported


def test_the_saldanha_runs(conn, site):
    assert [import_saldanha(conn, site), import_saldanha(conn, site)] == [25, 0]
    runs = {int(run.reference.split()[-1]): run.impacts[0] for _, run in latest_berthings(conn)}
    over = [run for run in sorted(runs) if "angle" in [each.limit for each in runs[run].exceedances]]
    assert over == [31, 40, 42]
    # The study names the fender of these three (7.5).
    assert [runs[run].fender for run in (34, 39, 42)] == ["C11", "C11", "C12"]
    assert (runs[42].added_mass.value, runs[42].doubtful) == (16.27, True)


def test_a_ports_own_table_with_its_ships(imported, conn, tmp_path):
    (ships := tmp_path / "ships.csv").write_text(SHIPS, "utf-8")
    options = [*MAPPED.split(), "--ships", ships]
    assert imported("berthings", THEIRS, *options) == {"berthings": 2, "new_or_changed": 2}
    stored = latest_berthings(conn)
    assert imported("berthings", THEIRS, *options) == {"berthings": 2, "new_or_changed": 0}
    assert latest_berthings(conn) == stored

    (_, second), (_, first) = stored
    assert (first.time, first.origin) == (datetime(2024, 2, 13, 7, 30, tzinfo=UTC), "imported")
    assert own_reference(first) is None
    assert (first.call.length_m, first.call.pilot) == (pytest.approx(304.8), "P4")
    [exceedance] = first.impacts[0].exceedances
    assert (exceedance.fender, exceedance.value, exceedance.allowed) == ("C11", pytest.approx(0.145), 0.12)
    assert second.impacts[0].flags == ("The time of day was not recorded.",)
    assert "energy" in second.impacts[0].undecided


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        ("date,speed\n2024-01-01,1", {}, "no column velocity_m_s or .* --map THEIRS="),
        ("date,speed\n2024-01-01,1", {"columns": {"speed": "velocity"}}, "did you mean 'velocity_m_s'"),
        ("date,angle_deg\n2024-01-01,1", {"columns": {"speed": "velocity_m_s"}}, "no column 'speed' to map"),
        ("date,angle_deg\n2024-01-01,1", {"units": {"angle_deg": "kn"}}, "cannot turn 'kn' into deg"),
        ("date,velocity_m_s\n2024-01-01,14.5", {}, "line 2: velocity_m_s should be less than or equal to 3"),
        ("date,velocity_m_s\n2024-01-01,-0.3", {}, "line 2: velocity_m_s is negative"),
        ("date,angle_deg,fender\n2024-01-01,1,C13", {}, "line 2: .* no fender 'C13'"),
        ("date,angle_deg\n2024-01-01,1\n2024-01-01,2", {}, "line 3: .* its own reference"),
        ("date,angle_deg\n01/02/2024,1", {}, "--read-as dates="),
        ("date,angle_deg\n", {}, "no rows"),
    ],
)
def test_a_faulty_table_is_explained(tmp_path, site, text, layout, message):
    (path := tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_berthings(path, site, ColumnMapping(**layout))


def test_what_is_passed_over_is_told(tmp_path, site):
    (log := tmp_path / "log.csv").write_text(
        "date,vessel,Velocity (cm/s),Displ,reference\n2024-01-01,A,14,90000,7.0\n2024-01-02,B,9,80000,8.0\n"
    )
    (ships := tmp_path / "ships.csv").write_text("vessel,length_m,flag\nA,200,NO\n")
    told = []
    first, _ = read_berthings(log, site, ColumnMapping(ships=ships, warn=told.append))
    assert (own_reference(first), first.impacts[0].velocity_m_s.value) == ("7", pytest.approx(0.14))
    assert [each.removeprefix(f"{tmp_path}/").split(";")[0] for each in told] == [
        "ships.csv: columns not read: 'flag'",
        "log.csv: columns not read: 'Displ'",
        "ships.csv: has no particulars of 'B'",
    ]


def test_a_column_per_sensor_takes_its_unit_from_wherever_it_stands(tmp_path, site):
    berth = site.berths[0]
    vane = Sensor(id="vane", measures="wind_direction")
    site = site.model_copy(update={"berths": (berth.model_copy(update={"sensors": (*berth.sensors, vane)}),)})
    (path := tmp_path / "log.csv").write_text(
        "time,range-C8 （cm）,range-C11 (m),pressure-C6,vane (deg)\n"
        "2024-02-13 09:30,1025,950 cm,0.6 bar,270\n",
        "utf-8",
    )
    read = {name: series.value[0] for name, series in load_recording(path, site).readings.items()}
    assert read == pytest.approx({"range-C8": 10.25, "range-C11": 9.5, "pressure-C6": 60, "vane": 270})


def test_each_call_goes_to_the_touch_nearest_it(imported, conn):
    table = "time,vessel,side_to\n2024-02-13 10:00,B,Port\n2024-02-13 09:00,A,STARBOARD\n"
    assert imported("calls", table) == {"calls": 2, "new": 2}
    assert imported("calls", table) == {"calls": 2, "new": 0}
    assert conn.execute("SELECT count(*) FROM calls").fetchone() == (2,)
    found = [call_at(conn, "ore-east", datetime(2024, 2, 13, hour, 20, tzinfo=UTC)) for hour in (4, 7, 8, 10)]
    assert [call and call.vessel for call in found] == [None, "A", "B", None]


def test_a_logger_file_with_a_column_per_sensor(imported, berthwatch, conn):
    log = "Stamp,Bow,P11\n2024-02-13 09:30:00,1025,0.6\n2024-02-13 09:30:02,1010,\n"
    options = (
        "--map Stamp=time --map Bow=range-C11 --map P11=pressure-C11 --unit Bow=cm --unit P11=bar".split()
    )
    assert imported("readings", log, *options) == {"readings": 3, "new": 3}
    assert imported("readings", log, *options) == {"readings": 3, "new": 0}
    message = imported("readings", log.replace("1010", "999"), *options, run=berthwatch.error)
    assert "range-C11 at 2024-02-13T07:30:02.000Z" in message

    stored = load_readings(
        conn, "ore-east", datetime(2024, 1, 1, tzinfo=UTC), datetime(2025, 1, 1, tzinfo=UTC)
    )
    assert {name: series.value.tolist() for name, series in stored.items()} == {
        "range-C11": [10.25, pytest.approx(10.1)],
        "pressure-C11": [60],
    }


def test_a_long_logger_file_takes_the_unit_of_a_mapped_column(tmp_path, site):
    (path := tmp_path / "log.csv").write_text("time,sensor,Range (cm)\n2024-02-13 09:30,range-C8,1025\n")
    assert load_recording(path, site, columns={"Range (cm)": "value"}).readings["range-C8"].value[0] == 10.25
