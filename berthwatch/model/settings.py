"""What every worker of the service is given."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path

from berthwatch.model.site import Site


@dataclass(frozen=True)
class Settings:
    site: Site
    # Both URLs may hold passwords, so they are never printed.
    database: str = field(repr=False)
    broker: str = field(repr=False)
    # Where the API listens. With a certificate it speaks HTTPS.
    host: str = "127.0.0.1"
    port: int = 8000
    tls_cert: Path | None = None
    tls_key: Path | None = None
    # Readings older than this are dropped, except around berthings. None keeps them all.
    keep_days: int | None = None
    # The host and port of the read-only Modbus server, if there is to be one.
    modbus: tuple[str, int] | None = None

    @property
    def berth_ids(self) -> tuple[str, ...]:
        return tuple(berth.id for berth in self.site.berths)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
