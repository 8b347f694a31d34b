import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from berthwatch.cli import app
from berthwatch.cli.help import COMMANDS_BY_USER

ROOT = get_command(app)


def walk(command, path=()):
    yield pytest.param(path, command, id=" ".join(path) or "berthwatch")
    for name, child in getattr(command, "commands", {}).items():
        yield from walk(child, (*path, name))


def without_spaces(text):
    return "".join(text.split())


def test_each_command_is_listed_under_one_kind_of_user():
    assert sorted(name for names in COMMANDS_BY_USER.values() for name in names) == sorted(ROOT.commands)


@pytest.mark.parametrize(("path", "command"), list(walk(ROOT)))
def test_help_shortens_no_summary(path, command):
    shown = CliRunner().invoke(app, [*path, "--help"], terminal_width=60)
    assert shown.exit_code == 0
    assert without_spaces(command.help) in without_spaces(shown.output)
    for name, child in getattr(command, "commands", {}).items():
        assert without_spaces(name + child.help.partition("\n\n")[0]) in without_spaces(shown.output)


def test_help_has_the_headings_and_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "berthwatch", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"\n{heading}:\n" in done.stdout for heading in COMMANDS_BY_USER)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "pydantic", "psycopg", "rich"}
