import csv
from math import degrees

import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.files.tables import read_records
from berthwatch.model.bundled import SALDANHA
from berthwatch.processing.worksheet import TraceReadings, saldanha_added_mass, work_out

WORKSHEET = SALDANHA / "worksheet.csv"
RUNS = read_records(WORKSHEET, TraceReadings)


def test_the_published_added_masses_come_out(berthwatch):
    with (SALDANHA / "published.csv").open() as file:
        published = {int(row["run"]): row for row in csv.DictReader(file)}
    lines = berthwatch.json("worksheet", WORKSHEET)
    assert [list(line) for line in lines] == [list(published[3])] * 25
    errors = {
        line["run"]: line["added_mass"] / float(published[line["run"]]["added_mass"]) - 1 for line in lines
    }
    # The printed stern distance and angle of run 7 disagree.
    assert errors.pop(7) == pytest.approx(0.037, abs=0.001)
    assert max(map(abs, errors.values())) < 0.005
    assert [line["run"] for line in lines if line["angle_deg"] > 2.9] == [31, 40, 42]


def test_the_table_for_people(berthwatch):
    assert berthwatch("worksheet", WORKSHEET).stdout.split()[-1] == "2.97"


def test_a_bad_row_is_named(berthwatch, tmp_path):
    (path := tmp_path / "runs.csv").write_text(WORKSHEET.read_text().replace("3.72,71.00", "3.72,0"))
    assert "runs.csv: line 2: bow_interval_s should be greater" in berthwatch.error("worksheet", path)


def test_a_ship_at_rest_has_no_added_mass():
    still = RUNS[0].model_copy(update={"bow_before_m": 3.72, "stern_before_m": 7.4})
    assert work_out(still).added_mass is None


@given(st.sampled_from(RUNS), st.sampled_from([1, -1]))
def test_an_impact_aft_mirrors_one_forward(run, end):
    working = work_out(run)
    added_mass = saldanha_added_mass(
        energy_kj=run.energy_kj,
        displacement_t=run.displacement_t,
        length_m=run.length_m,
        beam_m=run.beam_m,
        cg_to_impact_m=end * run.cg_to_impact_m,
        cg_velocity_m_s=working.cg_velocity_m_s,
        angle_deg=end * working.angle_deg,
        yaw_rate_deg_s=-end * degrees(working.w_cg_rad_s),
    )
    assert added_mass == pytest.approx(working.added_mass)
