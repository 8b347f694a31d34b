"""A client of the HTTP API that gives data frames.

>>> port = Client("https://berthwatch.example", token="bw_...")
>>> port.berthings(berth="ore-east", loading="laden", start="2026-01-01")
"""

import io
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from berthwatch.model.call import Loading
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.live import Alert, Departure, OutOfService
from berthwatch.model.results import Berthing, Origin
from berthwatch.model.study import Study

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["BerthwatchError", "Client", "Filters"]

TIMEOUT_S = 120
_PARAMETERS = {"start": "from", "end": "to"}  # `from` cannot be a keyword argument


class Filters(TypedDict, total=False):
    """All must hold; one given a list matches any of it. A naive time is in the site's zone."""

    start: date | str
    end: date | str
    berth: str | Sequence[str]
    origin: Origin | Sequence[Origin]
    loading: Loading | Sequence[Loading]
    pilot: str
    vessel: str
    fender: str | Sequence[str]
    verdict: str | Sequence[str]
    exceeded: str | Sequence[str]
    min_displacement_t: float
    max_displacement_t: float
    min_deadweight_t: float
    max_deadweight_t: float
    min_length_m: float
    max_length_m: float
    min_wind_speed_m_s: float
    max_wind_speed_m_s: float


class Client:
    """The service at `url`. `token` is an API token, by default $BERTHWATCH_TOKEN.

    Every failure is a `BerthwatchError` that gives the cause. Methods that change something take a `name`,
    which says who did it and is needed where the service has no accounts.
    """

    def __init__(self, url: str = "http://127.0.0.1:8000", token: str | None = None) -> None:
        self.url = url.rstrip("/")
        self._token = (token or os.environ.get("BERTHWATCH_TOKEN", "")).strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise InputError("the API token holds characters that no token has")
        is_local = _host(url) in ("localhost", "127.0.0.1", "::1")
        self._opener = build_opener(ProxyHandler({} if is_local else None))

    def berthings(self, **filters: Unpack[Filters]) -> "pd.DataFrame":
        """A row for each berthing that matches the `Filters`, with its highest figures."""
        return self._frame("exports/berthings.parquet", **filters)

    def impacts(self, **filters: Unpack[Filters]) -> "pd.DataFrame":
        """A row for each impact that matches the `Filters`."""
        return self._frame("exports/impacts.parquet", **filters)

    def fender_loads(self, **filters: Unpack[Filters]) -> "pd.DataFrame":
        """A row for each fender loaded in each impact that matches the `Filters`."""
        return self._frame("exports/fender_loads.parquet", **filters)

    def stays(
        self, part: Literal["lines", "fenders", "limits"] | None = None, **filters: Unpack[Filters]
    ) -> "pd.DataFrame":
        """A row for each stay or, with `part`, for each hook, fender or limit in each.

        Of the `Filters` it takes `start`, `end`, `berth`, `origin`, `vessel`, `verdict` and `exceeded`.
        """
        return self._frame(f"exports/{f'stay_{part}' if part else 'stays'}.parquet", **filters)

    def readings(
        self,
        berth: str,
        start: date | str | None = None,
        end: date | str | None = None,
        sensor: str | Sequence[str] = (),
    ) -> "pd.DataFrame":
        """A berth's raw readings from `start` up to `end`, as the columns time, sensor and value.

        `sensor` is one id or several; by default, all. A missing value is no echo.
        """
        return self._frame(f"berths/{berth}/readings.parquet", start=start, end=end, sensor=sensor)

    def berthing(self, berthing_id: int) -> Berthing:
        """The whole record of the berthing with this `id`, with every impact, interval and flag."""
        found = self.get(f"berthings/{berthing_id}")
        return Berthing.model_validate({key: found[key] for key in Berthing.model_fields})

    def statistics(
        self,
        *,
        doubtful: bool = False,
        return_period_years: float = 50,
        berthings_per_year: float | None = None,
        **filters: Unpack[Filters],
    ) -> Study:
        """Distributions, groups and trends of the berthings that match the `Filters`.

        Doubtful berthings are left out unless `doubtful` is true, and simulated ones unless `origin` names
        them. Return values are for `return_period_years`, at `berthings_per_year` or else the sample's rate.
        """
        asked = {"return_period_years": return_period_years, "berthings_per_year": berthings_per_year}
        return Study.model_validate(self.get("statistics", doubtful=doubtful, **asked, **filters))

    def declare_departure(
        self, berth: str, time: datetime | str | None = None, *, name: str | None = None
    ) -> Departure:
        """Declare that the ship at this berth leaves from `time`, by default now. Returns the declaration."""
        return Departure(**self._send("PUT", f"berths/{berth}/departure", time=time, name=name))

    def withdraw_departure(self, berth: str) -> None:
        """Cancel the departure of the ship at this berth, so that leaving raises a breakaway alarm."""
        self._send("DELETE", f"berths/{berth}/departure")

    def acknowledge(self, *alert_ids: str, name: str | None = None) -> list[Alert]:
        """Acknowledge these alerts as `name`, and return them. An unknown id is a `BerthwatchError`."""
        answer = self._send("POST", "alerts/acknowledge", alerts=alert_ids, name=name)
        if unknown := answer["unknown"]:
            raise BerthwatchError(f"there is no alert {', '.join(unknown)}; any others are acknowledged")
        return [Alert(**alert) for alert in answer["items"]]

    def take_out_of_service(
        self, berth: str, sensor: str, *, reason: str, until: datetime | str, name: str | None = None
    ) -> OutOfService:
        """Stop using a sensor's readings and raising its faults until `until`. Returns the stored period."""
        route = f"berths/{berth}/sensors/{sensor}/out-of-service"
        return OutOfService(**self._send("PUT", route, reason=reason, until=until, name=name))

    def return_to_service(self, berth: str, sensor: str) -> None:
        """End a sensor's period out of service now."""
        self._send("DELETE", f"berths/{berth}/sensors/{sensor}/out-of-service")

    def get(self, route: str, **parameters: object) -> Any:
        """The JSON of `route`, which follows /api/v1/ or is a page's `next`. `parameters` are the query."""
        with self._open(route, parameters) as response:
            return json.load(response)

    def save(self, route: str, file: str | Path, **parameters: object) -> None:
        """Write the answer of `route`, such as an export or a PDF, to `file` once all of it has arrived."""
        file = Path(file)
        partial = file.with_name(f"{file.name}.{os.getpid()}.part")
        try:
            with partial.open("wb") as written:
                self._copy(route, parameters, written)
            partial.replace(file)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file) from None
        finally:
            if partial.exists():
                partial.unlink()

    def _send(self, method: str, route: str, **body: object) -> Any:
        with self._open(
            route, {}, method, json.dumps(body, default=str).encode() if body else None
        ) as answer:
            return json.loads(answer.read() or "null")

    def _frame(self, route: str, **parameters: object) -> "pd.DataFrame":
        import pandas as pd

        with self._open(route, parameters) as response:
            data = response.read()
        return pd.read_parquet(io.BytesIO(data))

    def _copy(self, route: str, parameters: dict[str, object], file: io.BufferedWriter) -> None:
        def pieces() -> Iterator[bytes]:  # a generator, so that a full disk is not taken for a lost service
            with self._open(route, parameters) as response:
                yield from iter(lambda: response.read(1 << 20), b"")

        file.writelines(pieces())

    @contextmanager
    def _open(
        self, route: str, parameters: dict[str, object], method: str = "GET", body: bytes | None = None
    ) -> Iterator[HTTPResponse]:
        given = {_PARAMETERS.get(key, key): value for key, value in parameters.items() if value is not None}
        path = route if route.startswith("/") else f"/api/v1/{quote(route)}"
        query = urlencode({key: str(v) if isinstance(v, date) else v for key, v in given.items()}, doseq=True)
        headers = {"Content-Type": "application/json"} if body else {}
        request = Request(f"{self.url}{path}{'?' if query else ''}{query}", body, headers, method=method)
        if self._token:
            request.add_unredirected_header("Authorization", f"Bearer {self._token}")
        try:
            with self._opener.open(request, timeout=TIMEOUT_S) as response:
                yield response
        except HTTPError as error:
            raise BerthwatchError(f"{self.url} answered {error.code}: {_detail(error)}") from None
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            raise BerthwatchError(f"no whole answer from Berthwatch at {self.url}: {cause}") from None


def _host(url: str) -> str:
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.username:
            return parts.hostname
    except ValueError:
        pass
    raise InputError("the service's address must look like http://HOST:PORT")


def _detail(error: HTTPError) -> str:
    try:
        with error:
            return str(json.load(error)["detail"])
    except (ValueError, KeyError, TypeError, OSError):  # a proxy's own error page
        return error.reason
