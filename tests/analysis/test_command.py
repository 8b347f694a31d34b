import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

from berthwatch.model.bundled import REPLAY_DATA

RECORDINGS = sorted((REPLAY_DATA / "simulated").iterdir(), reverse=True)


def test_people_get_a_table_that_says_the_ship_was_simulated(berthwatch, site_file):
    shown = berthwatch("analyse", RECORDINGS[0], "--site", site_file).stdout
    for words in ("(simulated)", "95 % interval", "Velocity at the fender", "by Vasco Costa"):
        assert words in shown


def test_a_bare_file_with_its_call_gives_what_the_folder_gives(berthwatch, site_file):
    (folder,) = berthwatch.json("analyse", RECORDINGS[0], "--site", site_file)
    readings, call = next(RECORDINGS[0].glob("readings.csv*")), RECORDINGS[0] / "call.toml"
    (bare,) = berthwatch.json("analyse", readings, "--call", call, "--site", site_file)
    assert bare["berthings"] == folder["berthings"] != []


def test_a_bad_recording_is_named_and_the_others_are_still_analysed(berthwatch, site_file, tmp_path):
    (tmp_path / "readings.csv").write_text("time,sensor,value\nyesterday,range-C8,9\n")
    done = berthwatch("analyse", RECORDINGS[0], tmp_path, RECORDINGS[1], "--site", site_file, "--json")
    assert (done.returncode, len(done.stdout.splitlines())) == (1, 2)
    assert "yesterday" in done.stderr
    assert "1 of 3 recordings" in done.stderr


def test_progress_goes_to_the_terminal_and_results_to_the_pipe(site_file):
    near, far = pty.openpty()
    command = [sys.executable, "-m", "berthwatch", "analyse", *RECORDINGS, "--site", site_file, "--json"]
    env, shown = os.environ | {"TERM": "xterm"}, b""
    with (
        os.fdopen(near, "rb", 0) as terminal,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=far, env=env) as run,
    ):
        os.close(far)
        with suppress(OSError):  # the terminal hangs up when the command ends
            while chunk := terminal.read(4096):
                shown += chunk
        assert len(run.stdout.read().splitlines()) == len(RECORDINGS)
    assert b"Analysing" in shown


KERNELS = """
from berthwatch.processing.jit import kernel
from factor import FACTOR

@kernel
def scaled(x):
    return FACTOR * x

print(scaled(2), sum(scaled.stats.cache_hits.values()))
"""


def run_kernel(folder, **env):
    command = [sys.executable, "-B", folder / "kernels.py"]
    return subprocess.check_output(command, env=os.environ | env, text=True).split()


def test_a_cached_kernel_is_compiled_again_when_another_module_changes(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "factor.py").write_text("FACTOR = 3")
    assert [run_kernel(tmp_path), run_kernel(tmp_path)] == [["6", "0"], ["6", "1"]]
    (tmp_path / "factor.py").write_text("FACTOR = 5")
    assert run_kernel(tmp_path) == ["10", "0"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "factor.py").write_text("FACTOR = 3")
    blocked = str(shutil.copy(tmp_path / "factor.py", tmp_path / "__pycache__"))  # a file stops root too
    assert run_kernel(tmp_path, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked) == ["6", "0"]
