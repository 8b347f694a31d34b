"""The demo: the whole service on the Saldanha site, with its real history and simulated ships."""

import asyncio
import itertools
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from berthwatch.files.site import load_site
from berthwatch.ingest.collector import collect
from berthwatch.ingest.mqtt import Broker
from berthwatch.model.bundled import SALDANHA
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.site import Measure, Sensor, Site
from berthwatch.service.history import import_saldanha
from berthwatch.service.network import listening
from berthwatch.service.site_snapshot import SNAPSHOT, read_site
from berthwatch.service.supervisor import Service, serving
from berthwatch.simulation.mooring import with_mooring_sensors
from berthwatch.simulation.ports import SimulatedPort, play, plugged_in, wired
from berthwatch.simulation.simulator import Simulation, simulate, warm_up
from berthwatch.simulation.visits import breakaway, moored_in_squall, visit
from berthwatch.store.calls import save_call
from berthwatch.store.connection import OUTAGE, connect
from berthwatch.store.readings import first_reading

WEATHER: tuple[Measure, ...] = ("wind_speed", "wind_direction", "tide", "temperature")
RECENT = timedelta(hours=1)  # a ship of an earlier run this recent may seem to lie there still

log = logging.getLogger(__name__)


def run_demo(
    data: Path,
    port: int,
    mqtt_port: int,
    announce: Callable[[str], None],
    *,
    breakaway_first: bool = False,
    squall_first: bool = False,
    modbus: tuple[str, int] | None = None,
) -> None:
    """Until Ctrl-C or SIGTERM. `announce` is given the address of the screens once they answer."""
    _refuse_real_data(data)
    with serving(
        demo_site(data), data, port=port, mqtt_port=mqtt_port, changed_by="demo", modbus=modbus
    ) as service:
        site, now = service.settings.site, datetime.now(UTC)
        with connect(service.settings.database) as conn:
            if count := import_saldanha(conn, site):
                log.info("Imported %d berthings that were measured at Saldanha Bay", count)
            resumed = first_reading(conn, site.berths[0].id, now - RECENT, now) is not None
        warm_up(visit(site, site.berths[0], 0, now, vacant_first=False))
        traffic = demo_traffic(
            site, resumed=resumed, breakaway_first=breakaway_first, squall_first=squall_first
        )
        asyncio.run(_run(service, data, traffic, announce))


def demo_site(data: Path) -> Site:
    """Saldanha with a weather station and mooring hooks, and every sensor on a simulated port."""
    site = load_site(SALDANHA / "site.toml")
    station = tuple(Sensor(id=measures.replace("_", "-"), measures=measures) for measures in WEATHER)
    berth = site.berths[0].model_copy(
        update={"name": "Ore jetty east", "sensors": site.berths[0].sensors + station}
    )
    return site.model_copy(update={"berths": (wired(with_mooring_sensors(berth), data / "ports"),)})


def _refuse_real_data(data: Path) -> None:
    with suppress(OSError):
        if not all(berth.simulated for berth in read_site(data / SNAPSHOT).berths):
            raise BerthwatchError(
                f"{data} holds a real site's data; give the demo another folder with --data"
            )


async def _run(
    service: Service, data: Path, traffic: Iterator[Simulation], announce: Callable[[str], None]
) -> None:
    settings = service.settings

    async def announce_when_up() -> None:
        while not listening(settings.port):
            await asyncio.sleep(0.2)
        announce(service.url)

    with plugged_in(settings.site.berths[0]) as ports:
        try:
            async with asyncio.TaskGroup() as group:
                jobs = (
                    collect(settings.site, Broker.parse(settings.broker), data / "spool"),
                    _play_traffic(settings.database, traffic, ports),
                    announce_when_up(),
                )
                tasks = [group.create_task(job) for job in jobs]
                await service.supervise()
                for task in tasks:
                    task.cancel()
        except* BerthwatchError as errors:
            raise errors.exceptions[0] from None


def demo_traffic(
    site: Site,
    *,
    resumed: bool,
    breakaway_first: bool,
    squall_first: bool = False,
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> Iterator[Simulation]:
    """Each ship is simulated as starting at the moment that she is asked for."""
    berth = site.berths[0]
    if breakaway_first:
        simulation = simulate(breakaway(site, berth, now(), vacant_first=resumed))
        assert simulation.call is not None
        yield replace(simulation, call=simulation.call.model_copy(update={"departure": None}))
    if squall_first:
        yield simulate(moored_in_squall(site, berth, now(), vacant_first=resumed or breakaway_first))
    for number in itertools.count():
        vacant_first = resumed or breakaway_first or squall_first or number > 0
        yield simulate(visit(site, berth, number, now(), vacant_first=vacant_first))


async def _play_traffic(
    database: str, traffic: Iterator[Simulation], ports: dict[str, SimulatedPort]
) -> None:
    while simulation := await asyncio.to_thread(next, traffic, None):
        await asyncio.gather(_send_call(database, simulation), play(simulation.readings, ports))


async def _send_call(database: str, simulation: Simulation) -> None:
    scenario, call = simulation.scenario, simulation.call
    assert call is not None
    span = scenario.start, scenario.start + timedelta(seconds=scenario.duration_s)

    def save() -> bool:
        with suppress(*OUTAGE), connect(database) as conn:
            save_call(conn, scenario.berth.id, call, "recording", *span, by="demo")
            return True
        return False

    while not await asyncio.to_thread(save):
        await asyncio.sleep(1)
    log.info("%s will %s", call.vessel, _announcement(simulation))


def _announcement(simulation: Simulation) -> str:
    scenario = simulation.scenario
    leaves = (
        f"{(scenario.start + timedelta(seconds=scenario.depart_s or 0)).astimezone(scenario.site.zone):%X}"
    )
    if scenario.approach is None:
        return f"{'meet a squall, and leave' if scenario.conditions.squall else 'break away'} at {leaves}"
    touch = simulation.impacts[0]
    return (
        f"touch {touch.fender} at {touch.time.astimezone(scenario.site.zone):%X}, "
        f"at {touch.velocity_m_s:.3f} m/s and {touch.angle_deg:.2f}°, and leave at {leaves}"
    )
