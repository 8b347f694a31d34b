"""Reading a table of expected calls."""

from datetime import UTC, datetime
from pathlib import Path

from berthwatch.files.history import ColumnMapping
from berthwatch.files.tables import Row, column_key, open_table
from berthwatch.files.tables.matching import IGNORED, has_time
from berthwatch.files.tables.timing import TimeReader
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.expected_calls import ExpectedCall
from berthwatch.model.site import Site

MOST_ROWS = 5000

_COLUMNS = ("arrival", "time", "date", "berth", "reference", *Call.model_fields)
# The usual headings of a port's line-up. ETB and ETS are the times of berthing and of sailing.
_ALIASES = {
    "arrival": "eta|etb|arrives|arrival_time|expected_arrival",
    "departure": "etd|ets|departs|departure_time|expected_departure",
    "vessel": "ship|ship_name|vessel_name",
    "reference": "ref|call_id|call_number",
    "side_to": "side",
    "length_m": "loa",
    "beam_m": "breadth",
    "draught_m": "draft",
    "deadweight_t": "dwt",
}


def read_expected_calls(path: Path, site: Site, layout: ColumnMapping) -> list[ExpectedCall]:
    """In order of arrival. A repeated row counts once."""
    for name in (*layout.columns.values(), *layout.units):
        if name not in (*_COLUMNS, IGNORED):
            raise InputError(f"Berthwatch has no column {name!r}{suggestion(name, _COLUMNS)}", path)
    calls: dict[object, ExpectedCall] = {}
    with open_table(
        path, ["vessel"], _COLUMNS, layout.dialect, rename=layout.columns, aliases=_ALIASES, zone=site.zone
    ) as table:
        table.header.require_written(list(layout.columns))
        table.given_units = dict(layout.units)
        if "arrival" not in table.columns and not has_time(table.columns):
            raise table.header.absent("no column arrival; name yours with --map THEIRS=arrival")
        for row in table:
            expected = _expected(row, site, layout)
            key = expected.reference or (column_key(expected.call.vessel or ""), expected.arrival)
            if calls.setdefault(key, expected) != expected:
                same = "reference" if expected.reference else "ship and arrival time"
                raise row.error(f"an earlier row has another call with this {same}")
            if len(calls) > MOST_ROWS:
                raise row.error(f"a table may have at most {MOST_ROWS:,} calls")
    if not calls:
        raise InputError("no rows under the header", path)
    for warning in table.finish_summary().warnings():
        layout.warn(warning)
    return sorted(calls.values(), key=lambda each: each.arrival)


def _expected(row: Row, site: Site, layout: ColumnMapping) -> ExpectedCall:
    arrival = _time(row, "arrival")
    if arrival is None:
        raise row.error("the arrival is empty")
    call = row.record(Call, departure=_time(row, "departure"))
    expected = row.record(ExpectedCall, berth=_berth(row, site, layout), arrival=arrival, call=call)
    try:
        expected.check(datetime.now(UTC))
    except InputError as error:
        raise row.error(str(error)) from None
    return expected


def _time(row: Row, key: str) -> datetime | None:
    """A bare date is refused: a departure at its midnight would excuse a breakaway all that day."""
    table = row.table
    if key in table.columns:
        reader = table.cached(("time", key), lambda: TimeReader(table, key))
    elif key == "arrival":
        reader = table.clock
    else:
        return None
    time = reader.read(row)
    if time and not reader.has_clock:
        raise row.error(f"the {key} needs the time of day")
    return time


def _berth(row: Row, site: Site, layout: ColumnMapping) -> str:
    """A berth is given by its id or its name, in any letter case."""
    given = row.text("berth") or layout.berth or (site.berths[0].id if len(site.berths) == 1 else None)
    if given is None:
        raise row.error("no berth; add a berth column, or name it with --berth")
    found = [each.id for each in site.berths if each.id.casefold() == given.casefold()] or [
        each.id for each in site.berths if (each.name or "").casefold() == given.casefold()
    ]
    if len(found) != 1:
        raise row.error(f"no berth {given!r}{suggestion(given, [each.id for each in site.berths])}")
    return found[0]
