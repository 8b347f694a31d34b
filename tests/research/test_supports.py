"""The equivalent added mass, the supports' figures and the centre of gravity, in store and on show."""

import io
import json
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest

from berthwatch.cli.analysis_batch import Analysis
from berthwatch.cli.analysis_tables import print_analysis
from berthwatch.files.history import ColumnMapping, read_calls
from berthwatch.model.call import Call
from berthwatch.model.results import FenderLoad, Quantity
from berthwatch.model.site import Site
from berthwatch.processing.live.monitor import BerthMonitor
from berthwatch.service.history import import_saldanha
from berthwatch.store.backup import restore
from berthwatch.store.berthings import latest_berthings, replace_derived, save_berthings
from berthwatch.store.calls import call_at, save_call
from berthwatch.store.connection import connect, scalar
from berthwatch.store.schema import migrate
from berthwatch.store.site_history import record_site
from tests.live.scenes import CALL
from tests.research.test_reports import measured, texts

NEW_KEYS = "added_mass_equivalent", "support_energy_kj", "support_deflection_m", "cg_forward_m"
VIEWS = "berthings", "impacts", "fender_loads"


def on_dolphins(site, base):
    berthing = measured(site, base)
    load = FenderLoad(
        fender="C12",
        energy_kj=berthing.impacts[0].energy_kj,
        support_deflection_m=Quantity(value=0.27, low=0.21, high=0.33),
    )
    figures = {
        "added_mass_equivalent": Quantity(value=1.87, low=1.52, high=2.31),
        "support_energy_kj": Quantity(value=183, low=141, high=228),
        "fenders": (load,),
    }
    call = berthing.call.model_copy(update={"cg_forward_m": -4.5})
    return berthing.model_copy(
        update={"impacts": (berthing.impacts[0].model_copy(update=figures),), "call": call}
    )


def without_new_keys(value):
    if isinstance(value, dict):
        return {key: without_new_keys(item) for key, item in value.items() if key not in NEW_KEYS}
    return [without_new_keys(item) for item in value] if isinstance(value, list) else value


def view(conn, name):
    rows = conn.execute(f"SELECT * FROM research.{name} ORDER BY 1, 2, 3")
    return pd.DataFrame(rows.fetchall(), columns=[column.name for column in rows.description])


def test_the_page_the_report_and_the_exports_give_the_figures(empty_port, site, past):
    save_berthings(empty_port.conn, [on_dolphins(site, past[0]), measured(site, past[1])])
    for text in texts(empty_port, "berthings/1"):
        assert "Equivalent added mass 1.87 1.52 to 2.31" in text
        assert "Energy in the supports (kJ) 183 141 to 228" in text
        assert "in metres: C12 0.27 (0.21 to 0.33)" in text
        assert "4.5 m aft of midships" in text
    flexible, rigid = (empty_port.get(f"/berthings/{number}").text for number in (1, 2))
    assert all(words in flexible for words in ("1.52 to 2.31", "183 kJ", "0.21 to 0.33", "−4.5 m"))
    assert not any("upport" in text for text in (rigid, *texts(empty_port, "berthings/2")))
    berthings, impacts, loads = (
        pd.read_csv(io.BytesIO(empty_port.get(f"/api/v1/exports/{name}.csv", origin=past[0].origin).content))
        for name in VIEWS
    )
    assert berthings[list(NEW_KEYS[:2])].dropna().to_numpy().tolist() == [[1.87, 183]]
    intervals = impacts.filter(regex="equivalent|support").dropna().to_numpy().tolist()
    assert intervals == [[1.87, 1.52, 2.31, 183, 141, 228]]
    assert list(loads["support_deflection_m"].dropna()) == [0.27]


def test_the_command_line_shows_supports_only_where_they_give(site, past, capsys):
    shown = []
    for berthing in (on_dolphins(site, past[0]), measured(site, past[0])):
        print_analysis(Analysis(recording="one", berth="ore-east", berthings=[berthing]), site)
        shown.append(" ".join(capsys.readouterr().out.split()))
    assert "Equivalent added mass 1.87 1.52 to 2.31" in shown[0]
    assert "Energy in the supports, kJ 183 141 to 228" in shown[0]
    assert "0.270 (0.210 to 0.330)" in shown[0]
    assert "upport" not in shown[1]


def test_migration_9_keeps_every_row_and_column_and_fills_the_new_ones_from_then_on(databases, site, past):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, up_to=8)
        save_berthings(conn, past[:5])
        for number, result in conn.execute("SELECT id, result FROM berthings").fetchall():
            older = json.dumps(without_new_keys(result))
            conn.execute("UPDATE berthings SET result = %s WHERE id = %s", (older, number))
        before = {name: view(conn, name) for name in VIEWS}
        migrate(conn)
        for retabulated in (False, True):
            if retabulated:
                conn.execute("UPDATE berthings SET result = result")
            for name, old in before.items():
                new, width = view(conn, name), len(old.columns)
                assert len(old) >= 5
                pd.testing.assert_frame_equal(new.iloc[:, :width], old)
                assert len(new.columns) > width
                assert new.iloc[:, width:].isna().all(axis=None)
        stored = latest_berthings(conn)
        assert replace_derived(conn, stored, [each.berthing for each in stored]).unchanged == stored
        save_berthings(conn, [on_dolphins(site, past[6])])
        assert scalar(conn, "SELECT max(added_mass_equivalent) FROM research.berthings") == 1.87


def test_the_release_keeps_its_digest_and_nothing_is_derived_again(databases, site):
    with databases.empty() as url, connect(url) as conn:
        restore(conn, Path(__file__).parents[1] / "store" / "schema-5.backup", str)
        marks = scalar(conn, "SELECT count(*) FROM marks")
        digests = {berthing.site_digest for _, berthing in latest_berthings(conn, limit=100)}
        assert digests - {None} == {site.digest(site.berths[0])}
        assert record_site(conn, site, "engineer") == []
        assert scalar(conn, "SELECT count(*) FROM marks") == marks


def test_importing_again_changes_nothing_that_was_stored_without_the_new_keys(conn, site):
    import_saldanha(conn, site)
    for number, result in conn.execute("SELECT id, result FROM berthings").fetchall():
        conn.execute(
            "UPDATE berthings SET result = %s WHERE id = %s", (json.dumps(without_new_keys(result)), number)
        )
    assert import_saldanha(conn, site) == 0


@pytest.mark.parametrize(
    ("part", "key", "neutral", "value"),
    [
        ("fenders", "support_stiffness_kn_m", None, 5000),
        ("fenders", "face_offset_m", 0, 0.1),
        ("sensors", "height_m", None, 0),
        ("sensors", "averaging_s", None, 2),
        ("type", "velocity_factors", [], [[0.01, 0.9], [0.15, 1]]),
        ("type", "temperature_factors", [], [[0, 1.1], [23, 1]]),
        ("type", "angle_factors", [], [[0, 1], [10, 0.9]]),
    ],
)
def test_a_new_key_changes_the_digest_only_when_it_says_something(site, part, key, neutral, value):
    def digest(given):
        keys = site.model_dump(mode="json", exclude_defaults=True)
        (keys["fender_types"]["large"] if part == "type" else keys["berths"][0][part][0])[key] = given
        changed = Site.model_validate(keys)
        return changed.digest(changed.berths[0])

    assert digest(neutral) == site.digest(site.berths[0]) != digest(value)


@pytest.mark.parametrize("cg_forward_m", [0.0, -4.5])
def test_the_centre_of_gravity_survives_each_path_of_a_call(conn, site, tmp_path, cg_forward_m):
    now, call = datetime.now(UTC), CALL.model_copy(update={"cg_forward_m": cg_forward_m})
    assert f"cg_forward_m = {cg_forward_m}" in call.as_toml()
    assert "cg_forward_m" not in CALL.as_toml()
    save_call(conn, "ore-east", Call(cg_forward_m=cg_forward_m), "recording", now, None, "replay")
    save_call(conn, "ore-east", CALL, "entered", now, None, "controller")
    assert call_at(conn, "ore-east", now) == call == call.believed()
    monitor = BerthMonitor(site, site.berths[0], 0.0)
    monitor.expect(call)
    monitor.advance(1.0)
    assert monitor.state().call.cg_forward_m == cg_forward_m
    (tmp_path / "calls.csv").write_text(f"time,cg_forward_m\n2026-01-05 08:00,{cg_forward_m}\n")
    assert read_calls(tmp_path / "calls.csv", site, ColumnMapping())[0].call == Call(
        cg_forward_m=cg_forward_m
    )


def test_the_form_has_a_field_for_every_key_that_a_controller_may_enter(empty_port):
    """Saving the form replaces what was entered, so a key with no field would be lost."""
    page = empty_port.get("/").text
    assert [key for key in Call.model_fields if f'name="{key}"' not in page] == ["simulated"]


def test_a_centre_of_gravity_measured_from_the_stern_is_refused():
    with pytest.raises(ValueError, match="measure it from midships"):
        Call(length_m=180, cg_forward_m=92)
