"""Recordings from a simulator outside the project, scored by the script that comes with them."""

import subprocess
import sys


def test_every_target_is_met(berthwatch, shared):
    recordings = sorted(path for path in (shared / "reference").iterdir() if path.is_dir())
    analysed = berthwatch("analyse", *recordings, "--site", shared / "saldanha" / "site.toml", "--json")
    assert analysed.returncode == 0, analysed.stderr
    command = [sys.executable, shared / "score.py", "analyse", shared / "reference" / "truth.json"]
    scored = subprocess.run(command, input=analysed.stdout, capture_output=True, text=True, check=False)
    assert scored.stdout.splitlines()[-1] == "all targets met", scored.stdout
