"""The command line. Command modules import their machinery inside the command, so that help is instant."""

import atexit
import gc
import io
import os
import sys

import typer

from berthwatch import __version__
from berthwatch.cli import (
    analysis,
    design,
    edge,
    grafana,
    history,
    live,
    operations,
    research,
    simulation,
    stays,
    users,
)
from berthwatch.cli.help import CommandsByUser
from berthwatch.model.errors import BerthwatchError

app = typer.Typer(
    cls=CommandsByUser,
    help="Berth monitoring and berthing-impact measurement.",
    epilog="For a command's options, run: berthwatch COMMAND --help",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for group in (simulation, analysis, live, stays, edge, operations, users, history, research, design):
    app.add_typer(group.commands)
app.add_typer(grafana.commands, name="grafana")


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for a terminal that lacks "°" or a ship's letters
    # Imports, readings and states leave few cycles, so collecting often, or at the exit, only costs time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="berthwatch")
    except BerthwatchError as error:
        sys.exit(f"error: {error}")
    except ExceptionGroup as group:  # before Python 3.11.4, what `except*` raises comes wrapped again
        if not isinstance(group.exceptions[0], BerthwatchError):
            raise
        sys.exit(f"error: {group.exceptions[0]}")
    except ModuleNotFoundError as error:
        sys.exit(
            f"error: this command needs {error.name}, which this install lacks; install Berthwatch in full"
        )
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
