"""The collector, and commissioning its instruments."""

import contextlib
import signal
import sys
from collections.abc import Coroutine, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from berthwatch.cli import commissioning, decode
from berthwatch.cli.commissioning import BerthsOption
from berthwatch.cli.options import (
    CallOption,
    JsonOption,
    ReadAsOption,
    RecordingsArgument,
    SiteOption,
    dialect,
)
from berthwatch.cli.output import print_json

if TYPE_CHECKING:
    from berthwatch.files.recording import Recording

commands = typer.Typer()

BrokerOption = Annotated[
    str,
    typer.Option(
        "--broker",
        metavar="URL",
        envvar="BERTHWATCH_BROKER",
        help="mqtt://HOST:PORT, or mqtts://USER@HOST:PORT?ca=FILE. "
        "The password may be given in BERTHWATCH_BROKER_PASSWORD.",
    ),
]


@commands.command()
def collect(
    site_file: SiteOption,
    broker: BrokerOption,
    berth: BerthsOption = None,
    spool: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where readings wait. By default, in the user's state folder."),
    ] = None,
    spool_limit_gb: Annotated[
        float, typer.Option(min=0.001, max=1e6, metavar="GB", help="The most that the spool may hold.")
    ] = 10.0,
    capture: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also keep each port's raw bytes, for `decode`.")
    ] = None,
) -> None:
    """Read the sensors, and deliver every reading to the service."""
    from berthwatch.files.site import load_site
    from berthwatch.ingest import collector
    from berthwatch.ingest.mqtt import Broker
    from berthwatch.ingest.spool import default_folder
    from berthwatch.model.errors import InputError
    from berthwatch.service.logs import configure_logs

    configure_logs("collect")
    site, berth_ids, address = load_site(site_file), berth or [], Broker.parse(broker)
    if spool_limit_gb != spool_limit_gb:
        raise InputError("--spool-limit-gb is not a number")
    folder, limit_bytes = spool or default_folder(site_file, berth_ids), round(spool_limit_gb * 1e9)
    with commissioning.errors_in_file(site_file):
        _run_until_cancelled(
            collector.collect(
                site, address, folder, berth_ids, spool_limit_bytes=limit_bytes, capture_folder=capture
            )
        )


@commands.command()
def replay(
    paths: RecordingsArgument,
    site_file: SiteOption,
    broker: BrokerOption,
    call: CallOption = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Mark them as simulated, where their calls do not.")
    ] = False,
    read_as: ReadAsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Send recordings and their calls to the service, and wait until all is stored."""
    from rich.console import Console
    from rich.progress import Progress

    from berthwatch.files.recording import load_recording
    from berthwatch.files.site import load_site
    from berthwatch.ingest import replay as sending
    from berthwatch.ingest.mqtt import Broker
    from berthwatch.model.errors import BerthwatchError
    from berthwatch.service.logs import configure_logs

    site, address, table_dialect = load_site(site_file), Broker.parse(broker), dialect(read_as)
    sent: list[dict[str, Any]] = []

    def recordings() -> "Iterator[Recording]":
        for path in paths:
            recording = load_recording(path, site, call, table_dialect)
            count = sum(len(series.value) for series in recording.readings.values())
            sent.append({"recording": recording.name, "berth": recording.berth.id, "readings": count})
            yield recording

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        configure_logs("replay")
        task = bar.add_task("Storing", total=None)

        def show(stored: int, total: int) -> None:
            bar.update(task, completed=stored, total=total)

        if not _run_until_cancelled(
            sending.replay(recordings(), address, simulated=simulated, progress=show)
        ):
            raise BerthwatchError("stopped before all was stored; run it again, which stores nothing twice")
    for line in sent:
        if as_json:
            print_json(line)
        else:
            print(f"{line['recording']}: {line['readings']:,} readings stored for {line['berth']}")


def _run_until_cancelled(work: Coroutine[Any, Any, None]) -> bool:
    """Returns True if the work finished, and False if Ctrl-C or SIGTERM cancelled it."""
    import asyncio

    async def cancellable() -> None:
        task = asyncio.ensure_future(work)
        with contextlib.suppress(NotImplementedError):  # Windows has only Ctrl-C, which asyncio handles
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        await task

    # aiomqtt needs a selector loop, which is not the default on Windows.
    new_loop = asyncio.SelectorEventLoop if sys.platform == "win32" else None
    try:
        with asyncio.Runner(loop_factory=new_loop) as runner:
            runner.run(cancellable())
    except (asyncio.CancelledError, KeyboardInterrupt):
        return False
    return True


for command in (commissioning.init, commissioning.check, commissioning.zero, decode.decode):
    commands.command()(command)
