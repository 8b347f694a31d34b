"""Every path gives one verdict on the same berthing, and the page explains a live alarm that it lacks."""

import csv
import io
import re
from datetime import timedelta
from pathlib import Path

import pytest

from berthwatch import analyse, load_recording
from berthwatch.dashboards.debrief import debrief
from berthwatch.dashboards.disagreements import disagreements
from berthwatch.dashboards.findings import limits_of
from berthwatch.files.history import ColumnMapping, read_berthings
from berthwatch.model.assessment import Inquiry
from berthwatch.model.limits import VelocityRule
from berthwatch.model.live import Alert
from berthwatch.model.results import Quantity
from berthwatch.processing.assessment import assess
from berthwatch.processing.limits import judge
from berthwatch.service.history import import_berthings
from berthwatch.store.alerts import save_alerts
from berthwatch.store.berthings import get_berthing, save_berthings
from berthwatch.store.connection import connect
from berthwatch.store.query import alerts_of
from berthwatch.store.schema import migrate
from berthwatch.store.site_history import record_site, remember_settings, settings_named
from tests.fixtures.design import lognormal_berthings
from tests.research.test_reports import texts

FAULTS = Path(__file__).parents[1] / "faults"


def with_limits(site, **limits):
    berth = site.berths[0]
    berth = berth.model_copy(update={"limits": berth.limits.model_copy(update=limits)})
    return site.model_copy(update={"berths": (berth,)})


def judged_by(site, berthing):
    berth = site.berths[0]
    impacts = tuple(judge(site, berth, impact, berthing.call) for impact in berthing.impacts)
    return berthing.model_copy(update={"impacts": impacts, "site_digest": site.digest(berth)})


def with_first_impact(berthing, **changes):
    return berthing.model_copy(update={"impacts": (berthing.impacts[0].model_copy(update=changes),)})


def alarm(berthing, kind, subject=None, after_s=15, **keys):
    keys = {
        "id": f"{kind}-{after_s}",
        "level": "alarm",
        "message": "Too much",
        "berth": berthing.berth,
    } | keys
    return Alert(kind=kind, subject=subject, raised=berthing.time + timedelta(seconds=after_s), **keys)


@pytest.fixture(scope="module")
def gentle(site):
    """Within Saldanha's limits: her bow lands on C7 at 0.082 m/s, and her stern on C11 at 0.096."""
    recording = load_recording(FAULTS / "second-end", site)
    (berthing,) = analyse(site, recording.berth, recording.readings, recording.call)
    assert berthing.verdict == "within"
    return berthing


@pytest.fixture(scope="module")
def strict(site):
    return with_limits(site, velocity=(VelocityRule(m_s=0.093),), reaction_kn=1200)


def test_the_second_end_is_measured_and_judged(strict, gentle):
    impact = judged_by(strict, gentle).impacts[0]
    assert (impact.fender, impact.velocity_m_s.value) == ("C7", pytest.approx(0.082, abs=0.001))
    assert [(over.limit, over.fender) for over in impact.exceedances] == [
        ("velocity", "C11"),
        ("reaction", None),
    ]
    stern = impact.landing_velocities()["C11"]
    assert stern.low < 0.096 < stern.high < 0.103
    shown = debrief(strict, judged_by(strict, gentle))
    assert (shown.velocity_m_s, shown.landed_on, shown.allowed_m_s) == (stern, "C11", 0.093)
    assert (shown.level, shown.exceeded) == ("alarm", ["velocity", "reaction"])


def test_both_reach_the_views_filters_exports_statistics_and_reports(empty_port, strict, gentle):
    port, berthing = empty_port, judged_by(strict, gentle)
    remember_settings(port.conn, strict, strict.berths[0], "a test")
    save_berthings(port.conn, [berthing])
    stern, reaction = berthing.impacts[0].landing_velocities()["C11"], berthing.impacts[0].reaction_kn
    assert [item["verdict"] for item in port.items("/api/v1/berthings", exceeded="reaction")] == ["exceeded"]
    (load,) = port.items("/api/v1/fender_loads", exceeded="velocity")
    assert (load["fender"], load["velocity_m_s"], load["velocity_m_s_low"]) == ("C11", stern.value, stern.low)
    assert load["landing_time"].endswith("Z")
    (row,) = csv.DictReader(io.StringIO(port.get("/api/v1/exports/berthings.csv").text))
    assert row["exceeded"] == "reaction velocity"
    assert (float(row["velocity_m_s"]), float(row["reaction_kn"])) == (stern.value, reaction.value)
    checks = {check["quantity"]: check for check in port.get("/api/v1/statistics").json()["design"]}
    assert (checks["reaction_kn"]["exceeded"], checks["velocity_m_s"]["highest"]) == (1, stern.value)
    compared = assess(strict, strict.berths[0], [berthing], Inquiry()).comparisons
    assert {each.quantity: each.over for each in compared}["reaction_kn"] == 1
    for text in texts(port, "berthings/1"):
        assert re.search(r"Velocity \(m/s\) 0.082 0.07[67] to 0.08[78] 0.093 kept", text)
        assert "C11 15.4 0.096 0.090 to 0.101 0.093 EXCEEDED" in text
        assert "1 200 EXCEEDED" in text
    assert "Velocity on C11" in port.get("/berthings/1").text


@pytest.mark.parametrize("judged", [True, False])
def test_the_statistics_and_the_assessment_count_the_same_overloads(empty_port, site, judged):
    """Berthings imported by the first release were stored with these overloads undecided."""
    berthings = read_berthings(
        FAULTS / "design" / "overloads-without-displacement.csv", site, ColumnMapping()
    )
    if judged:
        import_berthings(empty_port.conn, site, berthings)
        assert len(empty_port.items("/api/v1/berthings", exceeded="energy")) == 5
    else:
        save_berthings(
            empty_port.conn, [with_first_impact(each, undecided=("energy",)) for each in berthings]
        )
    checks = {check["quantity"]: check for check in empty_port.get("/api/v1/statistics").json()["design"]}
    found = empty_port.get("/api/v1/berths/ore-east/assessment", draws=1000).json()
    assert checks["energy_kj"]["exceeded"] == found["counted"]["overloads"] == 5
    assert found["overloads"] == {"count": 5, "doubtful": 0, "not_in_forecast": 5}
    assert found["warnings"][0].startswith("The forecast is too low")


@pytest.mark.parametrize(
    ("kind", "keys", "words", "unresolved"),
    [
        ("approach_speed", {"subject": "C11"}, "0.096 m/s (0.090 to 0.101) on C11, within the limit", False),
        ("approach_speed", {"subject": "C12", "after_s": -600}, "judged the speed", False),
        ("approach_energy", {"subject": "C7"}, "was a forecast", False),
        ("velocity", {"subject": "C7", "allowed": 0.12}, "only the readings up to that moment", False),
        ("angle", {"subject": "C7", "allowed": 2.9}, "an angle of 0.50°", False),
        ("reaction", {"allowed": 1200}, "used other limits", True),
        ("energy", {"subject": "C11", "after_s": 900}, "does not cover that time", True),
    ],
)
def test_a_live_alarm_that_the_verdict_lacks_is_explained(site, gentle, kind, keys, words, unresolved):
    (found,) = disagreements(gentle, [alarm(gentle, kind, **keys)] * 2, site.zone)
    assert "“Too much”" in found.text
    assert words in found.text
    assert found.unresolved == unresolved


def test_an_alarm_stands_where_the_analysis_cannot_rule_it_out(site, gentle):
    loads = gentle.impacts[0].fenders
    first_touch_only = [
        load.model_copy(update={"velocity_m_s": None, "landing_time": None}) for load in loads
    ]
    for changes, words in (
        ({"fenders": first_touch_only}, "did not measure that velocity"),
        ({"undecided": ("velocity",)}, "too uncertain"),
        ({"doubtful": True}, "too uncertain"),
    ):
        berthing = with_first_impact(gentle, **changes)
        (found,) = disagreements(berthing, [alarm(gentle, "approach_speed", "C11")], site.zone)
        assert (words in found.text, found.unresolved) == (True, True)


def test_agreement_cautions_and_equipment_need_no_explanation(site, strict, gentle):
    alerts = [alarm(gentle, "approach_speed"), alarm(gentle, "angle", level="caution"), alarm(gentle, "leak")]
    assert disagreements(judged_by(strict, gentle), alerts, site.zone) == []


def test_the_page_and_the_report_tell_of_her_own_alarms_only(empty_port, gentle):
    shift = timedelta(minutes=20)
    earlier = gentle.model_copy(
        update={key: getattr(gentle, key) - shift for key in ("time", "start", "end")}
    )
    save_berthings(empty_port.conn, [gentle, earlier])
    own, others = (
        alarm(gentle, "approach_speed", after_s=-300),
        alarm(earlier, "velocity", message="Not hers"),
    )
    save_alerts(empty_port.conn, [own, others])
    assert [[each.id for each in alerts_of(empty_port.conn, ship)] for ship in (gentle, earlier)] == [
        [own.id],
        [others.id],
    ]
    for text in (empty_port.get("/berthings/1").text, *texts(empty_port, "berthings/1")):
        assert "A live alarm was raised at 18:51:02: “Too much”" in text
        assert "Not hers" not in text


def test_a_berthing_is_not_shown_green_while_an_alarm_stands(empty_port, gentle):
    save_berthings(empty_port.conn, [gentle])
    assert "Within limits" in empty_port.get("/berthings/1").text
    save_alerts(empty_port.conn, [alarm(gentle, "reaction", allowed=1200)])
    assert "Within limits" not in empty_port.get("/berthings/1").text
    for text in texts(empty_port, "berthings/1"):
        assert "but a live alarm is not ruled out" in text


def test_a_stored_tonnage_that_cannot_be_hers_is_kept_and_counts_as_unknown(databases, site, gentle):
    wrong = gentle.model_copy(update={"call": gentle.call.model_copy(update={"displacement_t": 112.027})})
    landings = {"impacts": {"__all__": {"fenders": {"__all__": {"landing_time", "velocity_m_s"}}}}}
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, up_to=5)
        for each in (gentle, wrong):
            conn.execute(
                "INSERT INTO berthings (berth, time, origin, verdict, result) VALUES (%s, %s, %s, %s, %s)",
                (each.berth, each.time, each.origin, each.verdict, each.model_dump_json(exclude=landings)),
            )
        migrate(conn)
        save_berthings(conn, [wrong])
        rows = conn.execute(
            """SELECT displacement_t, unit_energy_j_t IS NULL, added_mass IS NULL, deadweight_t, reaction_kn
               FROM research.berthings ORDER BY id"""
        ).fetchall()
        reaction_kn = gentle.impacts[0].reaction_kn.value
        assert rows == [
            (112_027, False, False, 180_486, reaction_kn),
            *[(None, True, True, 180_486, reaction_kn)] * 2,
        ]
        assert get_berthing(conn, 2).model_dump(exclude=landings) == wrong.model_dump(exclude=landings)
        assert conn.execute("SELECT start_time FROM marks").fetchall() == [(wrong.time,)]
    found = assess(site, site.berths[0], [wrong] * 12, Inquiry())
    assert (found.forecast, found.measured_added_mass) == (None, None)


@pytest.mark.parametrize(
    ("fender", "energy_kj", "overloads"),
    [("C11", 1520, 1), ("C11", 1500, 0), ("C12", 1900, 0), (None, 1900, 0), (None, 3200, 1)],
)
def test_a_recorded_energy_is_an_overload_once_it_reaches_the_rating(site, fender, energy_kj, overloads):
    berthing = with_first_impact(
        lognormal_berthings(1)[0], fender=fender, energy_kj=Quantity(value=energy_kj)
    )
    assert judged_by(site, berthing).exceeded("energy") == overloads
    assert assess(site, site.berths[0], [berthing], Inquiry()).overloads.count == overloads


def with_watched_reaction(site):
    berth = site.berths[0]
    berth = berth.model_copy(update={"watch": berth.watch.model_copy(update={"reaction_kn": 1200})})
    return site.model_copy(update={"berths": (berth,)})


def record_as_first_release(conn, site):
    """Its digest left the watch's `reaction_kn` out."""
    record_site(conn, with_watched_reaction(site), "a test")
    conn.execute("UPDATE berth_settings SET digest = %s", (site.digest(site.berths[0]),))


def test_settings_with_a_watched_reaction_are_found_by_both_digests(databases, site):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, up_to=5)
        record_as_first_release(conn, site)
        migrate(conn)
        watched = with_watched_reaction(site)
        assert record_site(conn, watched, "a test") == []
        for each in (site, watched):
            found = settings_named(conn, "ore-east", each.digest(each.berths[0]))
            assert found.berths[0].watch.reaction_kn == 1200


def test_a_reaction_that_the_first_release_did_not_judge_is_not_shown_as_kept(empty_port, site, gentle):
    assert limits_of(with_watched_reaction(site), gentle).reaction_kn is None
    earlier = with_limits(site, angle_deg=2.5)  # so that the report takes the stored settings
    record_as_first_release(empty_port.conn, earlier)
    old = judged_by(earlier, gentle).model_copy(update={"method": "whole-motion fit 1"})
    save_berthings(empty_port.conn, [old])
    assert "An earlier method gave this verdict" in empty_port.get("/berthings/1").text
    for text in texts(empty_port, "berthings/1"):
        assert "An earlier method gave this verdict" in text
        assert ("±2.50 kept" in text, "1 200 kept" in text) == (True, False)
