"""The list of expected calls: reading it, and adding, changing, withdrawing and importing calls."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path as FilePath
from tempfile import TemporaryDirectory
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, Field, field_validator

from berthwatch.api.access import Controller, Signature, Viewer
from berthwatch.api.berthings import Next, next_page
from berthwatch.api.broadcaster import StateBroadcaster
from berthwatch.api.deps import Broadcaster, CurrentSite, Database, with_timeout
from berthwatch.api.rendering import render
from berthwatch.files.expected_calls import read_expected_calls
from berthwatch.files.history import ColumnMapping
from berthwatch.files.tables import Dialect
from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError, InputError
from berthwatch.model.expected_calls import LATE, CallEntry, ExpectedCall, site_time
from berthwatch.model.record import Id, Text
from berthwatch.model.selection import YEARS, Moment, Period
from berthwatch.model.site import Site
from berthwatch.model.user import LOCAL, User
from berthwatch.store import call_list, expected_calls
from berthwatch.store.accounts import accounts
from berthwatch.store.call_list import ListedCall, ListImport
from berthwatch.store.connection import Connection
from berthwatch.store.pilots import shown_to
from berthwatch.store.ships import find_ships

RECENT = timedelta(days=2)  # a call that lapsed stays in view for long enough to be noticed
MOST_ON_PANEL = 200

Entry = TypeVar("Entry", bound=CallEntry)
Pairs = list[Annotated[Text, Field(pattern="^.+=.*$")]]

router = APIRouter(tags=["Calls"])


class CallsQuery(Period):
    berth: Id | None = None
    limit: int = Field(200, ge=1, le=1000)
    cursor: int | None = Field(None, ge=1, lt=2**63, description="Comes with `next`.")


class CallsPage(BaseModel):
    items: list[ListedCall]
    next: Next


class CallWithRevisions(ListedCall):
    revisions: list[CallEntry] = Field(description="Oldest first.")


class CallRequest(Signature):
    berth: Id
    arrival: Moment = Field(description="Without an offset, in the site's zone.")
    call: Call = Field(description="`vessel` is needed, and `departure` is her departure time.")
    reference: Text | None = None
    revision: int | None = Field(None, description="Refuse the change unless this is the latest revision.")

    @field_validator("arrival", mode="before")
    @classmethod
    def _check_time_of_day(cls, given: object) -> object:
        if isinstance(given, str) and re.fullmatch(r"\d{4}-?\d\d-?\d\d", given):
            raise ValueError("needs the time of day")
        return given

    def checked(self, site: Site) -> ExpectedCall:
        departure = self.call.departure
        if departure and departure.year not in YEARS:
            raise InputError(f"departure: must lie in the years {YEARS[0]} to {YEARS[-1]}")
        departure = departure and site_time("departure", departure, site.zone)
        expected = ExpectedCall(
            berth=site.berth(self.berth).id,
            arrival=site_time("arrival", self.arrival, site.zone),
            call=self.call.model_copy(update={"departure": departure}),
            reference=self.reference or None,
        )
        expected.check(datetime.now(UTC))
        return expected


class ImportOptions(Signature):
    """As the options of `berthwatch import expected`."""

    file: Text = Field("table", description="The file's name, for messages.")
    berth: Text | None = None
    map: Pairs = Field([], description="THEIRS=OURS, for a column's name.")
    unit: Pairs = Field([], description="NAME=UNIT, such as length_m=ft.")
    read_as: Pairs = Field([], description="KEY=VALUE, such as dates=day-first.")
    dry_run: bool = False


class KnownShips(BaseModel):
    items: list[Call]


def _entry(conn: Database, number: Annotated[int, Path(alias="id", ge=1, lt=2**63)]) -> CallEntry:
    if (entry := expected_calls.get_entry(conn, number)) is None:
        raise HTTPException(404, f"There is no expected call {number}.")
    return entry


async def _body(request: Request) -> bytes:
    return await request.body()


KnownEntry = Annotated[CallEntry, Depends(_entry)]


@router.get("/api/v1/calls")
def list_calls(
    request: Request,
    user: Viewer,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    query: Annotated[CallsQuery, Query()],
) -> CallsPage:
    """Expected calls by arrival time, earliest first. `from` is two days ago unless it is given."""
    query = query.placed_in(site.zone)
    berth = query.berth and site.berth(query.berth).id
    start = query.start or datetime.now(UTC) - RECENT
    found = expected_calls.entries_between(
        conn, start, query.end, berth, after=query.cursor, limit=query.limit + 1
    )
    page = call_list.with_status(conn, found[: query.limit], alongside(broadcaster))
    cursor = str(page[-1].id) if len(found) > len(page) else None
    return CallsPage(items=[_shown(conn, user, each) for each in page], next=next_page(request, cursor))


@router.post("/api/v1/calls", status_code=201)
def add_call(
    user: Controller,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    asked: CallRequest,
    fill: Annotated[bool, Query(description="Fill gaps from this ship's earlier calls.")] = True,
) -> CallWithRevisions:
    """Add an expected call."""
    expected = asked.checked(site)
    _refuse_past(expected)
    entry = call_list.add_call(conn, expected, _signed(user, asked.name), fill=fill)
    return get_expected_call(user, broadcaster, conn, entry)


@router.post(
    "/api/v1/calls/import",
    openapi_extra={"requestBody": {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def import_calls(
    user: Controller,
    site: CurrentSite,
    table: Annotated[bytes, Depends(_body)],
    conn: Database,
    options: Annotated[ImportOptions, Query()],
) -> ListImport:
    """Import the CSV or xlsx table in the body, whole or not at all."""
    warnings: list[str] = []
    stated = Dialect.parse(_pairs(options.read_as)), _pairs(options.map), _pairs(options.unit)
    with TemporaryDirectory() as folder:
        (path := FilePath(folder, "table")).write_bytes(table)
        try:
            rows = read_expected_calls(
                path, site, ColumnMapping(*stated, options.berth, warn=warnings.append)
            )
        except InputError as error:
            raise InputError(str(error).replace(str(path), options.file)) from None
    result = call_list.import_calls(
        conn, rows, _signed(user, options.name), site.zone, dry_run=options.dry_run
    )
    result.warnings[:0] = [each.replace(str(path), options.file) for each in warnings]
    return result


@router.get("/api/v1/calls/{id}")
def get_expected_call(
    user: Viewer, broadcaster: Broadcaster, conn: Database, entry: KnownEntry
) -> CallWithRevisions:
    """One expected call, and who changed it to what."""
    (listed,) = call_list.with_status(conn, [entry], alongside(broadcaster))
    revisions = [_shown(conn, user, each) for each in expected_calls.revisions(conn, entry.id)]
    return CallWithRevisions(**dict(_shown(conn, user, listed)), revisions=revisions)


@router.put("/api/v1/calls/{id}")
def change_call(
    user: Controller,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    entry: KnownEntry,
    asked: CallRequest,
) -> CallWithRevisions:
    """Replace an expected call. One that was withdrawn is expected again."""
    if asked.revision not in (None, entry.revision):
        raise BerthwatchError(f"{entry.changed_by} has changed this call meanwhile. Open it again.")
    expected = asked.checked(site)
    if expected.arrival < entry.arrival - RECENT:
        _refuse_past(expected)
    call_list.refuse_duplicate(conn, expected, but=entry.id)
    entry = expected_calls.change_entry(conn, entry, expected, _signed(user, asked.name))
    return get_expected_call(user, broadcaster, conn, entry)


@router.delete("/api/v1/calls/{id}", status_code=204)
def withdraw_call(
    user: Controller, conn: Database, entry: KnownEntry, signature: Annotated[Signature, Query()]
) -> None:
    """Withdraw an expected call. It stays on record, and applies to no ship."""
    expected_calls.change_entry(conn, entry, entry, _signed(user, signature.name), withdrawn=True)


@router.get("/api/v1/ships")
def list_ships(_: Viewer, conn: Database, search: Annotated[Text, Query()] = "") -> KnownShips:
    """Up to 20 ships seen before whose name holds `search`, with the particulars that a call leaves alone."""
    return KnownShips(items=find_ships(conn, search))


@router.get("/calls", include_in_schema=False)
def calls_page(
    request: Request,
    user: Viewer,
    site: CurrentSite,
    broadcaster: Broadcaster,
    conn: Database,
    query: Annotated[CallsQuery, Query()],
) -> Response:
    page = list_calls(request, user, site, broadcaster, conn, query)
    waiting = [
        each._replace(call=shown_to(conn, user, each.call))
        for each in call_list.next_calls(conn, alongside(broadcaster))
        if query.berth in (None, each.berth)
    ]
    since = query.placed_in(site.zone).start or datetime.now(UTC) - RECENT
    return render(request, "calls.html", page=page, next_calls=waiting, query=query, since=since)


@router.get("/calls/panel", include_in_schema=False)
async def calls_panel(request: Request, _: Viewer, broadcaster: Broadcaster) -> Response:
    """A part of port control, which the page fetches again from time to time. It names no pilot."""
    touches = alongside(broadcaster)
    context = await with_timeout(
        request,
        lambda conn: {
            "calls": call_list.still_to_come(conn, touches, MOST_ON_PANEL),
            "next_calls": call_list.next_calls(conn, touches),
        },
    )
    return render(request, "parts/expected.html", 200, **context)


@router.get("/calls/pilots", include_in_schema=False)
def pilot_accounts(_: Controller, conn: Database) -> list[str]:
    """For the call's form. A berthing belongs to the pilot whose account its call names."""
    return [each.name for each in accounts(conn) if each.role == "pilot"]


def alongside(broadcaster: StateBroadcaster) -> call_list.Touches:
    return {berth: stream.first_touch for berth, stream in broadcaster.streams.items()}


def _signed(user: User, name: str | None) -> str:
    return name if name and user is LOCAL else user.name


def _refuse_past(expected: ExpectedCall) -> None:
    if expected.arrival < datetime.now(UTC) - LATE:
        raise InputError(
            "arrival: is over 12 hours past. For a ship that has come, correct her berthing's call"
        )


def _shown(conn: Connection, user: User, entry: Entry) -> Entry:
    return entry.model_copy(update={"call": shown_to(conn, user, entry.call)})


def _pairs(words: list[str]) -> dict[str, str]:
    return {key.strip(): value.strip() for key, _, value in (word.rpartition("=") for word in words)}
