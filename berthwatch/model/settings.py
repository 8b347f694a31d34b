"""What every worker of the service is given."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from berthwatch.model.errors import InputError
from berthwatch.model.site import Site


@dataclass(frozen=True)
class External:
    """The port's own systems around the API: a reverse proxy, and a monitor."""

    proxies: tuple[str, ...] = ()  # addresses or networks whose X-Forwarded-* headers are believed
    public_url: str | None = None  # at which browsers reach the screens
    heartbeat_url: str | None = field(default=None, repr=False)  # it holds a token

    def __post_init__(self) -> None:
        for proxy in self.proxies:
            try:
                ipaddress.ip_network(proxy)
            except ValueError:
                cause = f"{proxy!r} is not an IP address, or a network such as 10.0.0.0/24"
                raise InputError(cause, place="--proxy") from None
        if self.public_url and not _is_web_url(self.public_url, only_host=True):
            raise InputError("write https://HOST or https://HOST:PORT, with no path", place="--public-url")
        if self.heartbeat_url and not _is_web_url(self.heartbeat_url, only_host=False):
            raise InputError("write https://HOST/PATH, with no user or password", place="--heartbeat-url")

    @property
    def environment(self) -> dict[str, str]:
        """The same settings, for a worker."""
        return {
            "BERTHWATCH_PROXY": " ".join(self.proxies),
            "BERTHWATCH_PUBLIC_URL": self.public_url or "",
            "BERTHWATCH_HEARTBEAT_URL": self.heartbeat_url or "",
        }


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
    external: External = field(default=External(), kw_only=True)

    @property
    def is_local(self) -> bool:
        """Whether, as far as the settings tell, only this machine can reach the API."""
        return is_loopback(self.host) and not (self.external.proxies or self.external.public_url)

    @property
    def berth_ids(self) -> tuple[str, ...]:
        return tuple(berth.id for berth in self.site.berths)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_web_url(url: str, *, only_host: bool) -> bool:
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        return False
    has_more = bool(parts.path.strip("/") or parts.query or parts.fragment)
    is_plain = url.isascii() and url.isprintable() and " " not in url
    return parts.scheme in ("http", "https") and has_host and is_plain and not (only_host and has_more)
