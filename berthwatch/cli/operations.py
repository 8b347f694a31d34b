"""Running the service."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from berthwatch.cli import collectors, maintenance
from berthwatch.cli.database import ChangedByOption, DatabaseOption, DataOption
from berthwatch.cli.options import SiteOption
from berthwatch.model.errors import InputError

commands = typer.Typer()


class Role(StrEnum):
    WRITER = "writer"
    TRACKER = "tracker"
    ANALYST = "analyst"
    API = "api"
    MODBUS = "modbus"


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


HostOption = Annotated[
    str,
    typer.Option("--host", metavar="ADDR", help="For the screens and API. Beyond loopback, needs accounts."),
]
PortOption = Annotated[
    int, typer.Option("--port", metavar="N", min=1, max=65535, help="For the screens and API.")
]
MqttPortOption = Annotated[
    int, typer.Option("--mqtt-port", metavar="N", min=1, max=65535, help="For the embedded broker.")
]
CertOption = Annotated[
    Path | None, typer.Option("--tls-cert", metavar="FILE", help="A PEM certificate, to listen with TLS.")
]
KeyOption = Annotated[Path | None, typer.Option("--tls-key", metavar="FILE", help="The certificate's key.")]
ProxyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--proxy",
        metavar="ADDR",
        envvar="BERTHWATCH_PROXY",
        help="The address or network of a reverse proxy. May be repeated. Needs accounts.",
    ),
]
PublicUrlOption = Annotated[
    str | None,
    typer.Option(
        "--public-url",
        metavar="URL",
        envvar="BERTHWATCH_PUBLIC_URL",
        help="Where browsers reach the screens through a proxy. Needs accounts.",
    ),
]
HeartbeatOption = Annotated[
    str | None,
    typer.Option(
        "--heartbeat-url",
        metavar="URL",
        envvar="BERTHWATCH_HEARTBEAT_URL",
        help="An outside monitor, which is called every 10 s while the service is ready.",
    ),
]
KeepOption = Annotated[
    int | None,
    typer.Option(
        "--keep-days",
        metavar="N",
        min=1,
        max=36500,
        help="Drop older readings, except those around a berthing.",
    ),
]
ModbusPortOption = Annotated[
    int | None,
    typer.Option(
        "--modbus-port",
        metavar="N",
        min=1,
        max=65535,
        help="Serve each berth's state by read-only Modbus TCP.",
    ),
]
ModbusHostOption = Annotated[
    str | None,
    typer.Option(
        "--modbus-host", metavar="ADDR", help="For Modbus, which has no logins. By default, loopback."
    ),
]
LogOption = Annotated[
    LogFormat, typer.Option("--log-format", envvar="BERTHWATCH_LOG_FORMAT", help="The format of the log.")
]


@commands.command()
def serve(
    site: SiteOption,
    data: DataOption = None,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    mqtt_host: Annotated[
        str,
        typer.Option(metavar="ADDR", help="For the embedded broker. Beyond loopback, needs TLS and logins."),
    ] = "127.0.0.1",
    mqtt_port: MqttPortOption = 1883,
    database: DatabaseOption = None,
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="BERTHWATCH_BROKER", help="A broker, in place of the embedded one."
        ),
    ] = None,
    tls_cert: CertOption = None,
    tls_key: KeyOption = None,
    proxy: ProxyOption = None,
    public_url: PublicUrlOption = None,
    heartbeat_url: HeartbeatOption = None,
    keep_days: KeepOption = None,
    modbus_host: ModbusHostOption = None,
    modbus_port: ModbusPortOption = None,
    changed_by: ChangedByOption = None,
    log_format: LogOption = LogFormat.TEXT,
) -> None:
    """Run the service, with a database and a broker of its own unless you give others."""
    import asyncio

    from berthwatch.files.site import load_site
    from berthwatch.model.settings import External
    from berthwatch.service.folder import default_folder
    from berthwatch.service.logs import configure_logs
    from berthwatch.service.supervisor import serving

    configure_logs("serve", log_format)
    with serving(
        load_site(site),
        data or default_folder(),
        host=host,
        port=port,
        mqtt_host=mqtt_host,
        mqtt_port=mqtt_port,
        database=database,
        broker=broker,
        tls=_tls(tls_cert, tls_key),
        keep_days=keep_days,
        changed_by=changed_by,
        modbus=modbus_address(modbus_host, modbus_port),
        external=External(tuple(proxy or ()), public_url, heartbeat_url),
    ) as service:
        asyncio.run(service.supervise())


@commands.command()
def worker(
    role: Role,
    site: SiteOption,
    broker: Annotated[
        str, typer.Option(metavar="URL", envvar="BERTHWATCH_BROKER", help="The shared broker.")
    ],
    database: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="BERTHWATCH_DATABASE", help="The shared database. `modbus` needs none."
        ),
    ] = None,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    tls_cert: CertOption = None,
    tls_key: KeyOption = None,
    proxy: ProxyOption = None,
    public_url: PublicUrlOption = None,
    heartbeat_url: HeartbeatOption = None,
    keep_days: KeepOption = None,
    modbus_host: ModbusHostOption = None,
    modbus_port: ModbusPortOption = None,
    changed_by: ChangedByOption = None,
    log_format: LogOption = LogFormat.TEXT,
) -> None:
    """Run one role of the service. Workers of the same role share the berths out among them."""
    from berthwatch.model.settings import External, Settings
    from berthwatch.service.logs import configure_logs
    from berthwatch.service.processes import os_user
    from berthwatch.service.site_snapshot import read_site
    from berthwatch.service.worker import run_worker

    configure_logs(role, log_format)
    cert, key = _tls(tls_cert, tls_key) or (None, None)
    modbus = modbus_address(modbus_host, modbus_port)
    if not (modbus if role == Role.MODBUS else database):
        raise InputError(
            f"the {role} worker needs {'--modbus-port' if role == Role.MODBUS else '--database'}"
        )
    external = External(tuple(proxy or ()), public_url, heartbeat_url)
    settings = Settings(
        read_site(site), database or "", broker, host, port, cert, key, keep_days, modbus, external=external
    )
    run_worker(role, settings, changed_by or os_user())


def modbus_address(host: str | None, port: int | None) -> tuple[str, int] | None:
    if host and not port:
        raise InputError("--modbus-host needs --modbus-port")
    return (host or "127.0.0.1", port) if port else None


def _tls(cert: Path | None, key: Path | None) -> tuple[Path, Path] | None:
    if cert and key:
        return cert, key
    if cert or key:
        raise InputError("give both --tls-cert and --tls-key")
    return None


commands.command()(maintenance.derive)
commands.add_typer(maintenance.commands, name="database")
commands.add_typer(collectors.commands, name="collectors")
