"""Recordings with what a real jetty adds, from a simulator outside the project."""

import json
import re
import subprocess
import sys

import pytest

# The scorer's targets that are not met, each with an error in per cent beyond which it has got worse.
UNMET = {
    "memory added_mass_equivalent p90, %": 18,
    "all energy_kj p90, %": 14,
    "all added_mass_equivalent p90, %": 38,
    "all-rubber energy_kj p90, %": 45,
}


def analysed(berthwatch, folder, pattern, site):
    result = berthwatch("analyse", *sorted(folder.glob(pattern)), "--site", folder / site, "--json")
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.timeout(900)
def test_the_intervals_hold_and_no_other_target_is_missed(berthwatch, shared):
    lines = analysed(berthwatch, shared / "jetty", "*/", "site.toml")
    command = [sys.executable, shared / "jetty" / "score.py", shared / "jetty" / "truth.json"]
    scored = subprocess.run(command, input=lines, capture_output=True, text=True, check=False)
    checks = re.findall(r"^(ok|SHORT) +(.+): (\S+) \(", scored.stdout, re.MULTILINE)
    assert len(checks) > 60, scored.stderr
    short = {name: float(figure) for verdict, name, figure in checks if verdict == "SHORT"}
    assert {name: figure for name, figure in short.items() if figure > UNMET.get(name, -1)} == {}


def test_on_dolphins_that_the_site_file_omits_the_wires_are_believed(berthwatch, shared):
    truth = json.loads((shared / "jetty" / "truth.json").read_text())
    lines = analysed(berthwatch, shared / "jetty", "rubber-00*/", "site-without-piles.toml")
    berths = set()
    for result in map(json.loads, lines.splitlines()):
        (berthing,), true_kj = result["berthings"], truth[result["recording"]]["first_impact"]["energy_kj"]
        impact = berthing["impacts"][0]
        berths.add(result["berth"])
        assert impact["energy_kj"]["low"] <= true_kj <= impact["energy_kj"]["high"]
        if result["berth"] == "gauged":
            assert "support_gives" in berthing["flag_codes"]
            assert impact["energy_kj"]["value"] == pytest.approx(true_kj, rel=0.25)
        else:
            assert "support_assumed_rigid" in impact["flag_codes"]
    assert berths == {"gauged", "bare"}
