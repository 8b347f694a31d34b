"""The demo and the simulator."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from berthwatch.cli.operations import ModbusPortOption, MqttPortOption, PortOption, modbus_address
from berthwatch.cli.options import JsonOption
from berthwatch.cli.output import print_json, print_table

if TYPE_CHECKING:
    from berthwatch.simulation import Scenario

commands = typer.Typer()

WELCOME = """
The demo is up. Its history is real, from Saldanha Bay; the ships that arrive now are simulated.

  Port control    {url}
  Pilot's screen  {url}pilot/ore-east
  Mooring lines   {url}crew/ore-east
  Statistics      {url}statistics

Each ship comes in, stays five minutes and leaves at its declared departure. To see a breakaway, press
Withdraw beside that departure, or start the demo with --breakaway. The third ship meets a squall; to see
one at once, start with --squall.

Stop it with Ctrl-C.
"""


@commands.command()
def demo(
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, `demo` in your user's data folder.")
    ] = None,
    port: PortOption = 8000,
    mqtt_port: MqttPortOption = 1883,
    breakaway: Annotated[
        bool, typer.Option("--breakaway", help="Start with a moored ship that breaks away.")
    ] = False,
    squall: Annotated[bool, typer.Option("--squall", help="Start with a moored ship in a squall.")] = False,
    modbus_port: ModbusPortOption = None,
) -> None:
    """Run the service on the Saldanha site, with its history loaded and simulated ships arriving."""
    from berthwatch.service.demo import run_demo
    from berthwatch.service.folder import default_folder
    from berthwatch.service.logs import configure_logs

    configure_logs("demo")
    folder = (data or default_folder() / "demo").absolute()
    run_demo(
        folder,
        port,
        mqtt_port,
        lambda url: print(WELCOME.format(url=url), flush=True),
        breakaway_first=breakaway,
        squall_first=squall,
        modbus=modbus_address(None, modbus_port),
    )


@commands.command()
def simulate(
    cases: Annotated[
        list[str] | None, typer.Argument(metavar="CASE...", help="With none, the cases are listed.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("simulated"),
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seed of each case's first recording.")] = 1,
    count: Annotated[int, typer.Option(min=1, metavar="N", help="Recordings of each case.")] = 1,
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own site, in place of the case's.")
    ] = None,
    berth: Annotated[str | None, typer.Option(metavar="ID", help="Which berth of that site.")] = None,
    play: Annotated[
        bool, typer.Option("--play", help="Send one case to serial ports, in real time.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Write simulated recordings with their true values, or play one to a collector."""
    from berthwatch.files.site import load_site
    from berthwatch.model.errors import InputError
    from berthwatch.simulation import draw

    if not cases:
        _list_cases(as_json)
        return
    if berth and not site:
        raise InputError("--berth needs --site")
    if play and len(cases) * count > 1:
        raise InputError("--play takes one case, and no --count")
    own = load_site(site) if site else None
    seeds = range(seed, seed + count)
    scenarios = {f"{case}-{number:03}": draw(case, number, own, berth) for case in cases for number in seeds}
    try:
        if play:
            name, scenario = scenarios.popitem()
            _play(scenario, out / name, as_json)
        else:
            _write(scenarios, out, as_json)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", error.filename2 or error.filename) from None


def _list_cases(as_json: bool) -> None:
    from berthwatch.simulation import CASES

    if as_json:
        for name, case in CASES.items():
            print_json({"case": name, "summary": case.summary, "berthings": case.berthings})
    else:
        print_table(["Case", "What happens"], [(name, case.summary) for name, case in CASES.items()])


def _write(scenarios: "dict[str, Scenario]", out: Path, as_json: bool) -> None:
    from berthwatch.simulation import simulate
    from berthwatch.simulation.files import truth_of, write_simulation

    rows = []
    for name, scenario in scenarios.items():
        simulation = simulate(scenario)
        write_simulation(out / name, simulation)
        if as_json:
            print_json({"recording": name} | truth_of(simulation))
        first = [
            [i.fender, f"{i.velocity_m_s:.3f}", f"{i.angle_deg:.2f}", f"{i.energy_kj:.0f}"]
            for i in simulation.impacts[:1]
        ]
        rows.append([str(out / name), str(len(simulation.impacts)), *(first[0] if first else "––––")])
    if not as_json:
        columns = ["Recording", "Impacts", "First fender", "Velocity, m/s", "Angle, °", "Energy, kJ"]
        print_table(columns, rows, "Simulated recordings. Each folder has the site.toml to analyse it with.")


def _play(scenario: "Scenario", out: Path, as_json: bool) -> None:
    import asyncio
    import signal
    import sys
    from dataclasses import replace
    from datetime import UTC, datetime

    from berthwatch.simulation.files import truth_of, write_simulation
    from berthwatch.simulation.ports import play, plugged_in, wired
    from berthwatch.simulation.simulator import simulate, warm_up

    berth = wired(scenario.berth, out / "ports")
    warm_up(scenario)
    simulation = simulate(replace(scenario, berth=berth, start=datetime.now(UTC).replace(microsecond=0)))

    async def perform() -> None:
        with plugged_in(berth) as ports:
            write_simulation(out, simulation)
            if as_json:
                print_json({"recording": out.name} | truth_of(simulation))
            print(
                f"Playing for {scenario.duration_s:.0f} s on the ports of {out / 'site.toml'}",
                file=sys.stderr,
            )
            await play(simulation.readings, ports)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    asyncio.run(perform())
