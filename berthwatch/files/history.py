"""Reading a port's tables of past berthings, calls and ships."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field, create_model

from berthwatch.files.tables import Dialect, Row, Table, column_key, open_table
from berthwatch.files.tables.matching import IGNORED, Wanted, has_time
from berthwatch.files.tables.summary import ReadSummary, Warn, listed, log_warning
from berthwatch.files.tables.time_names import TIME_KEYS
from berthwatch.files.tables.times import FAR_AHEAD
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError, suggestion
from berthwatch.model.flags import NO_TIME_OF_DAY, Flag, flag_fields
from berthwatch.model.quantities import WEATHER_QUANTITIES, MeasuredQuantity
from berthwatch.model.record import Record, Text
from berthwatch.model.results import Berthing, Impact, Quantity, Weather, iso_time
from berthwatch.model.site import Berth, Site
from berthwatch.model.units import conversion, own_unit

METHOD = "imported"

_UNSET_CLOCK = date(1970, 1, 1)
_SHIP_COLUMNS = ("vessel", "mmsi", "length_m", "beam_m", "deadweight_t")

Ships = dict[str, dict[str, Any]]  # the particulars that do not change between calls, by name


def _closing(velocity_m_s: float) -> float:
    """A log that counts the other way would pass every speed limit."""
    if velocity_m_s < 0:
        raise ValueError("is negative, but a ship that touches is closing, which counts as positive")
    return velocity_m_s


class Figures(Record):
    """What a port may have measured of a past berthing. The bounds catch a wrong unit."""

    velocity_m_s: Annotated[float, Field(le=3), AfterValidator(_closing)] | None = None
    cg_velocity_m_s: Annotated[float, Field(ge=-3, le=3)] | None = None
    angle_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    yaw_rate_deg_s: Annotated[float, Field(ge=-10, le=10)] | None = None
    energy_kj: Annotated[float, Field(ge=0, le=100_000)] | None = None
    reaction_kn: Annotated[float, Field(ge=0, le=1_000_000)] | None = None
    added_mass: Annotated[float, Field(gt=0, le=100)] | None = None


def _plausible(quantity: MeasuredQuantity) -> AfterValidator:
    def check(value: float) -> float:
        if not quantity.plausible(value):
            raise ValueError(quantity.objection(value))
        return value

    return AfterValidator(check)


_WEATHER_FIELDS: dict[str, Any] = {
    key: (Annotated[float, _plausible(quantity)] | None, None) for key, quantity in WEATHER_QUANTITIES.items()
}
_PlausibleWeather = create_model("_PlausibleWeather", __base__=Record, **_WEATHER_FIELDS)


class Remarks(Record):
    reference: Text | None = None
    note: Text | None = None
    doubtful: bool = False


_CALL_COLUMNS = ("time", "date", "berth", *Call.model_fields)
_BERTHING_COLUMNS = (
    *_CALL_COLUMNS,
    "fender",
    *Figures.model_fields,
    *Remarks.model_fields,
    *_PlausibleWeather.model_fields,
)


class PastCall(NamedTuple):
    berth: Berth
    time: datetime
    call: Call


@dataclass(frozen=True)
class ColumnMapping:
    """How a port's table differs from ours."""

    dialect: Dialect = field(default_factory=Dialect)
    columns: Mapping[str, str] = field(default_factory=dict)
    """Berthwatch's column names, by the names in the file."""
    units: Mapping[str, str] = field(default_factory=dict)
    berth: str | None = None
    """For a table with no berth column."""
    ships: Path | None = None
    """A table of particulars that fill a row's gaps. The same names and units apply to it."""
    warn: Warn = log_warning
    """Called with each warning about data that is not read."""
    report: Callable[[ReadSummary], object] | None = None
    """Called with each table's summary, in place of the warnings about that table."""
    progress: Callable[[int], object] = lambda rows: None

    @contextmanager
    def open(self, path: Path, known: tuple[str, ...], site: Site) -> Iterator[Table]:
        ours = (*_BERTHING_COLUMNS, *TIME_KEYS, "unit", IGNORED)
        for name in self.columns.values():
            if name not in ours:
                raise InputError(
                    f"Berthwatch has no column {name!r}{suggestion(name, _BERTHING_COLUMNS)}", path
                )
        with open_table(path, (), known, self.dialect, rename=self.columns, zone=site.zone) as table:
            table.given_units = dict(self._units(table))
            table.progress = self.progress
            yield table
        summary = table.finish_summary()
        if self.report:
            self.report(summary)
        else:
            for warning in summary.warnings():
                self.warn(warning)

    def _units(self, table: Table) -> Iterator[tuple[str, str]]:
        """By our names, whichever the user has used."""
        for theirs, unit in self.units.items():
            found = [table.header.keys[index] for index in Wanted.named(theirs, table.header.names)]
            name = self.columns.get(theirs) or next(iter(found), theirs)
            if name not in _BERTHING_COLUMNS:
                cause = f"Berthwatch has no column {theirs!r}{suggestion(theirs, _BERTHING_COLUMNS)}"
                raise InputError(cause, table.path)
            if (own := own_unit(name)) is None:
                raise InputError(f"{name} has no unit", table.path)
            conversion(own, unit)
            yield name, unit


def read_calls(path: Path, site: Site, layout: ColumnMapping) -> list[PastCall]:
    """The calls in a table, in time order. A repeated row counts once."""
    calls: dict[tuple[str, datetime], PastCall] = {}
    for row, call in _rows(path, site, layout, _CALL_COLUMNS, tuple(Call.model_fields)):
        moment, timed = _time(row)
        if not timed:
            raise row.error("a call needs the time of day, to be matched with the readings")
        past = PastCall(_berth(row, site, layout), moment, call)
        if calls.setdefault((past.berth.id, moment), past) != past:
            raise row.error("an earlier row has another call for this berth and time")
    return sorted(calls.values(), key=lambda past: past.time)


def read_berthings(path: Path, site: Site, layout: ColumnMapping) -> list[Berthing]:
    """In time order, not yet judged against the limits. A row that is repeated counts once."""
    berthings: dict[tuple[str, str | None], Berthing] = {}
    for row, call in _rows(path, site, layout, _BERTHING_COLUMNS, tuple(Figures.model_fields)):
        berthing = _berthing(row, call, site, layout)
        if berthings.setdefault((berthing.berth, berthing.reference), berthing) != berthing:
            raise row.error(f"an earlier row is also {berthing.reference!r}; give each its own reference")
    return sorted(berthings.values(), key=lambda berthing: (berthing.time, berthing.reference))


def own_reference(berthing: Berthing) -> str | None:
    """The port's name for it, unless the import had to make one from its time and vessel."""
    return None if (berthing.reference or "").startswith(iso_time(berthing.time)) else berthing.reference


def past_berthing(
    berth: Berth,
    moment: datetime,
    call: Call,
    figures: Figures,
    weather: Weather,
    *,
    reference: str,
    fender: str | None,
    flags: list[Flag],
    doubtful: bool,
) -> Berthing:
    """An imported berthing with one impact, from figures that have no intervals."""
    quantities: dict[str, Any] = {name: Quantity(value=value) for name, value in figures if value is not None}
    return Berthing(
        berth=berth.id,
        time=moment,
        start=moment,
        end=moment,
        origin="imported",
        reference=reference,
        call=call,
        weather=weather,
        impacts=(Impact(time=moment, fender=fender, doubtful=doubtful, **flag_fields(flags), **quantities),),
        method=METHOD,
    )


def _berthing(row: Row, call: Call, site: Site, layout: ColumnMapping) -> Berthing:
    berth, remarks = _berth(row, site, layout), row.record(Remarks)
    moment, timed = _time(row)
    if call.simulated:
        raise row.error("a simulated berthing cannot be imported as a port's history")
    fender = row.text("fender")
    try:
        fender = fender and berth.fender(_spelt_as([each.id for each in berth.fenders], fender)).id
    except InputError as error:
        raise row.error(str(error)) from None
    return past_berthing(
        berth,
        moment,
        call,
        row.record(Figures),
        Weather(**dict(row.record(_PlausibleWeather))),
        reference=remarks.reference or f"{iso_time(moment)} {call.vessel or ''}".strip(),
        fender=fender,
        flags=([Flag("note", remarks.note)] if remarks.note else []) + ([] if timed else [NO_TIME_OF_DAY]),
        doubtful=remarks.doubtful,
    )


def _rows(
    path: Path, site: Site, layout: ColumnMapping, known: tuple[str, ...], one_of: tuple[str, ...]
) -> Iterator[tuple[Row, Call]]:
    ships: Ships = {}
    unmapped = list(layout.columns)
    if layout.ships:
        with layout.open(layout.ships, _SHIP_COLUMNS, site) as table:
            ships, unmapped = _read_ships(table), table.header.lacking(unmapped)
    with layout.open(path, known, site) as table:
        table.header.require_written(unmapped)
        if not has_time(table.columns):
            _require_one(table, "time", "date")
        _require_one(table, *one_of)
        if table.first is None:
            raise InputError("no rows under the header", path)
        unknown_vessels: dict[str, None] = {}
        for row in table:
            call = _call(row, ships)
            if ships and call.vessel and column_key(call.vessel) not in ships:
                unknown_vessels[call.vessel] = None
            yield row, call
    if unknown_vessels:
        layout.warn(f"{layout.ships}: has no particulars of {listed([*unknown_vessels])}")


def _read_ships(table: Table) -> Ships:
    ships: Ships = {}
    _require_one(table, "vessel")
    for row in table:
        ship = row.record(Call).model_dump(include=set(_SHIP_COLUMNS), exclude_none=True)
        name = ship.pop("vessel", "")
        if not name or ships.setdefault(column_key(name), ship) != ship:
            raise row.error(
                f"{name!r} stands twice, with different particulars" if name else "vessel is empty"
            )
    if not ships:
        raise InputError("no rows under the header", table.path)
    return ships


def _require_one(table: Table, *names: str) -> None:
    if not table.columns.keys() & set(names):
        raise table.header.absent(f"no column {' or '.join(names)}; name yours with --map THEIRS={names[0]}")


def _time(row: Row) -> tuple[datetime, bool]:
    """The moment, and whether the row has the time of day. A bare date is taken at noon."""
    moment = row.moment()
    if moment is None:
        raise row.error("the time is empty")
    if moment > datetime.now(UTC) + FAR_AHEAD or abs(moment.date() - _UNSET_CLOCK) <= timedelta(days=1):
        raise row.error(f"{moment:%Y-%m-%d} cannot be the date: it is far in the future, or an unset clock's")
    if row.table.clock.has_clock:
        return moment, True
    return moment.astimezone(row.table.clock.zone[0]).replace(hour=12), False


def _berth(row: Row, site: Site, layout: ColumnMapping) -> Berth:
    names = [berth.id for berth in site.berths]
    name = row.text("berth") or layout.berth or (names[0] if len(names) == 1 else None)
    if name is None:
        raise row.error("no berth; add a berth column, or name it with --berth")
    try:
        return site.berth(_spelt_as(names, name))
    except InputError as error:
        raise row.error(str(error)) from None


def _call(row: Row, ships: Ships) -> Call:
    ship = ships.get(column_key(row.text("vessel") or ""), {})
    call = row.record(Call, defaults=ship)
    if refusal := call.refusal():
        raise row.error(refusal)
    return call


def _spelt_as(ids: list[str], name: str) -> str:
    return next((each for each in ids if each.lower() == name.lower()), name)
