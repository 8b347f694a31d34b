"""A tonnage that cannot be hers is refused from a person, and counts as unknown from anywhere else."""

import csv
import shutil
from itertools import combinations
from pathlib import Path

import pytest

from berthwatch.files.history import ColumnMapping, read_berthings, read_calls
from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.processing.limits import limit_table

FAULTS = Path(__file__).parents[1] / "faults"
IMPOSSIBLE = {"length_m": 314, "beam_m": 44.3, "draught_m": 10.01, "displacement_t": 100.869}
DIMENSIONS = ("length_m", "beam_m", "draught_m")
# Round figures for each kind: length, beam and draught in m; displacement and deadweight in t.
UNUSUAL_CRAFT = {
    "tanker with no cargo or ballast": (333, 60, 3.2, 43_000, 300_000),
    "bulk carrier in light ballast, at her draught aft": (292, 45, 9, 62_000, 180_000),
    "bulk carrier in ballast, at her summer draught": (292, 45, 18.2, 62_000, 180_000),
    "large catamaran ferry": (112, 30.5, 3.9, 2_400, 1_000),
    "trimaran ferry": (127, 30.4, 4.2, 2_300, 700),
    "small catamaran ferry": (30, 9, 1.3, 70, 15),
    "sailing yacht": (18, 5.5, 4.5, 8, None),
    "laden barge": (76.5, 11.4, 3.9, 3_300, 2_800),
    "empty barge": (76.5, 11.4, 0.55, 420, 2_800),
    "push convoy, empty, at the pusher's draught": (193, 22.8, 1.8, 2_300, 11_000),
    "harbour tug": (32, 12, 5.5, 850, 200),
    "cruise ship": (362, 66, 9.3, 100_000, 15_000),
    "semi-submersible crane vessel": (220, 102, 32, 273_000, None),
    "frigate, at her sonar dome": (133, 16, 7.3, 4_900, None),
}


def typical_calls():
    with (REPLAY_DATA / "design" / "wg33-ships.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 264
    for row in rows:
        keys = {key: float(row[key]) for key in (*DIMENSIONS, "displacement_t") if row[key]}
        gross = row["type"] in ("passenger", "ferry", "gas-carrier")
        yield keys if gross else keys | {"deadweight_t": float(row["tonnage"])}


def test_no_real_ship_is_refused_whichever_of_her_figures_are_given():
    keys = (*DIMENSIONS, "displacement_t", "deadweight_t")
    for ship in (*typical_calls(), *(dict(zip(keys, each, strict=True)) for each in UNUSUAL_CRAFT.values())):
        for count in range(1, len(ship) + 1):
            for given in map(dict, combinations(ship.items(), count)):
                assert Call(**given).refusal() is None, given


@pytest.mark.parametrize("times", [0.001, 1000])
@pytest.mark.parametrize("known", [DIMENSIONS, DIMENSIONS[:1]])
def test_a_wrong_unit_is_caught_in_every_typical_ship(times, known):
    for ship in typical_calls():
        if "length_m" in ship:
            call = Call(displacement_t=times * ship["displacement_t"], **{key: ship[key] for key in known})
            assert call.refusal().startswith("displacement_t: "), call


def test_no_limit_is_derived_from_it(site):
    berth = site.berths[0]
    berth = berth.model_copy(
        update={"limits": berth.limits.model_copy(update={"velocity_from_capacity": 0.8})}
    )
    table = limit_table(site, berth, Call(**IMPOSSIBLE, deadweight_t=180))
    assert table == limit_table(site, berth, None)
    assert (table.allowed("velocity", "C7"), table.velocity_incomplete) == (0.1, True)


@pytest.mark.parametrize("command", ["track", "analyse", "replay", "design capacity"])
def test_commands_refuse_it(berthwatch, site_file, tmp_path, request, command):
    shutil.copy(FAULTS / "second-end" / "readings.csv.gz", tmp_path)
    call_file = shutil.copy(FAULTS / "design" / "impossible-call.toml", tmp_path / "call.toml")
    broker = ["--broker", request.getfixturevalue("broker")] if command == "replay" else []
    given = call_file if command == "design capacity" else tmp_path
    message = " ".join(berthwatch.error(*command.split(), given, "--site", site_file, *broker).split())
    assert "call.toml" in message
    assert "displacement_t: 100.869 t is too little" in message


@pytest.mark.parametrize("read", [read_berthings, read_calls])
def test_imports_refuse_it(site, tmp_path, read):
    table = tmp_path / "past.csv"
    table.write_text("time,length_m,displacement_t,velocity_m_s\n2024-01-01 10:00,290,180,0.05\n")
    with pytest.raises(InputError, match=r"line 2.*displacement_t: 180 t is too little"):
        read(table, site, ColumnMapping())


def test_routes_refuse_it(api):
    berth = "/api/v1/berths/ore-east"
    for response in (
        api.put(f"{berth}/calls/next", json=IMPOSSIBLE),
        api.post(f"{berth}/capacity", json=IMPOSSIBLE),
    ):
        assert response.is_client_error
        assert "displacement_t: 100.869 t is too little" in response.text
    assert api.get(f"{berth}/calls/next").json()["call"] is None
