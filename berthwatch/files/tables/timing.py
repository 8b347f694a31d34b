"""A row's time, from however many columns it is spread over, in the zone that the table states."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property
from typing import Any

from berthwatch.files.tables import times, zones
from berthwatch.files.tables.dialect import AmbiguousError, DateOrder
from berthwatch.files.tables.matching import DISPLACED, IGNORED
from berthwatch.files.tables.rows import TextRow, TextTable
from berthwatch.files.tables.summary import ColumnUse
from berthwatch.files.tables.time_names import STAMP, TIME_KEYS, time_key, time_label
from berthwatch.files.tables.titles import zone_statements
from berthwatch.model.errors import InputError
from berthwatch.model.time_zones import instants

_NAME_THE_ZONE = "name the zone with --read-as timezone=NAME"
_CLOCK = re.compile(r"\d\d?[:h]\d\d.*|\d\d?\.\d\d\.\d\d[.,]\d+|\d{1,6} ?[a-z.]*|0?[.,]\d+|\d\d? ?[ap]m", re.I)
_BARE_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?", re.IGNORECASE)
_TRAILING_ZONE = re.compile(r"(.*[\dMmZ])(?: ?[(\[]([^()\[\]]+)[)\]]| ([A-Za-z][A-Za-z_/ ]+))")
_SHORT_COUNT = re.compile(r"\d{1,8}([.,]\d*)?")
_HALF_DAY = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
# Sensors in one log are a little out of step, so only a longer step back is the clock change.
_OUT_OF_STEP = timedelta(seconds=30)


class TimeReader:
    """Reads one column of times, or with no column named, the row's own time and all its parts."""

    def __init__(self, table: TextTable[Any], column: str | None = None) -> None:
        self._table = table
        self.has_clock = False
        """Whether the time last read had its time of day."""
        self.any_clock = False
        self.parts = {"time": column} if column else self._find_parts()
        """The key of each column that holds a part of the time."""
        self._own = column is None
        self._latest: datetime | None = None
        self._used: set[str] = set()
        self._order = table.dialect.dates

    def read(self, row: TextRow) -> datetime | None:
        """In UTC."""
        part, text, clock = self._date_and_clock(row)
        if not text:
            return None
        try:
            time, zone = self._parse(part, text)
            self.has_clock = bool(zone or time.hour or time.minute) or times.has_clock(text)
            if len(self.parts) > 1:
                time, zone = self._completed(row, time, zone, clock)
            self.any_clock |= self.has_clock
            if self._own and not self.has_clock:
                self._refuse_stray_clock(row)
            return self._instant(time, zone)
        except InputError:
            raise
        except (ValueError, OverflowError) as error:
            name = self._table.name(self.parts[part])
            raise row.error(f"{name} {f'{text} {clock}'.strip()[:60]!r} {error}") from None

    @cached_property
    def zone(self) -> tuple[tzinfo | None, str, str | None]:
        """For times without an offset: the zone, its source, and any words that it must agree with."""
        table = self._table
        if table.dialect.zone:
            return table.dialect.zone, "given", None
        stated = []
        for key in (key for part, key in self.parts.items() if part in ("time", "date", "clock", "hour")):
            name, said = table.name(key), time_label(table.name(key), table.header.notes[table.columns[key]])
            for note in said.unknown:
                raise table.header.error(
                    f"{name}: cannot tell what {note!r} says of the time; {_NAME_THE_ZONE}"
                )
            stated += [(zone, f"the header says {name!r}") for zone in said.zones]
        if not stated:
            for title, zone, clear in zone_statements(table.header.titles):
                if not clear and zone != table.usual_zone:
                    raise InputError(f"{title}, which may give the times' zone; {_NAME_THE_ZONE}", table.path)
                stated += [(zone, str(title))] if zone != zones.LOCAL else []
        if len({zone for zone, _ in stated}) > 1:
            both = " and ".join(dict.fromkeys(source for _, source in stated))
            raise InputError(f"{both}, which is more than one zone; {_NAME_THE_ZONE}", table.path)
        if not stated:
            return table.usual_zone, "the site", None
        zone, source = stated[0]
        return (table.usual_zone, source, zone) if isinstance(zone, str) else (zone, source, None)

    def summarise_zone(self, zone: str, source: str | None) -> None:
        """Enter the time's main column in the table's summary."""
        for part in {"time", "date", "year"} & self.parts.keys() & (self._used or {"time"}):
            self._enter(part, zone, source)

    def _enter(self, part: str, zone: str | None = None, source: str | None = None) -> None:
        key = self.parts[part]
        meaning = part.replace("_", " ") if self._own else key
        use = ColumnUse(self._table.name(key), meaning, zone=zone, source=source)
        self._table.summary.columns[self._table.columns[key], meaning] = use

    def _find_parts(self) -> dict[str, str]:
        table = self._table
        parts = {key: key for key in TIME_KEYS if key in table.columns and key not in table.wanted.measured}
        if f"{DISPLACED}time" in table.columns:
            parts["clock"] = f"{DISPLACED}time"
        for key in table.columns:
            spare = key not in table.wanted.expected and key not in parts and not key.startswith(IGNORED)
            text = table.first.label(key) if spare and table.first else ""
            if _HALF_DAY.fullmatch(text):
                parts.setdefault("half_of_day", key)
            elif _is_zone(text, named=key in ("zone", "offset")):
                parts.setdefault("timezone", key)
        return parts

    def _part(self, row: TextRow, part: str) -> str:
        text = (row.text(self.parts[part]) or "") if part in self.parts else ""
        if text and part not in self._used:
            self._used.add(part)
            self._enter(part)
        return text

    def _date_and_clock(self, row: TextRow) -> tuple[str, str, str]:
        """The part that has the date, its text, and a time of day from another column."""
        time = self._part(row, "time")
        if len(self.parts) == 1 and "time" in self.parts:
            return "time", time, ""
        if time and not _CLOCK.fullmatch(time):
            return "time", time, ""
        if "date" in self.parts:
            return "date", self._part(row, "date"), time
        if "year" not in self.parts or not (
            {"month", "day"} <= self.parts.keys() or "day_of_year" in self.parts
        ):
            return "time" if "time" in self.parts else next(iter(self.parts)), time, ""
        year = self._part(row, "year").removesuffix(".0")
        year = str(times.full_year(year)) if re.fullmatch("[0-9]{1,2}", year) else year
        if {"month", "day"} <= self.parts.keys():
            month, day = (self._part(row, part).removesuffix(".0") for part in ("month", "day"))
            return "year", f"{year}-{month}-{day}".strip("-"), time
        return "year", _from_day_of_year(year, self._part(row, "day_of_year")), time

    def _parse(self, part: str, text: str) -> tuple[datetime, str | None]:
        """The time as written, and a zone that is named after it."""
        if text[-1].isdigit() and "timezone" not in self._used:
            self._refuse_elapsed(part, text)
        try:
            return self._to_time(part, text), None
        except AmbiguousError:
            raise
        except ValueError:
            named = _TRAILING_ZONE.fullmatch(text)
            if not named or not zones.to_zone(zone := named[2] or named[3]):
                raise
            return self._to_time(part, named[1]), zone

    def _to_time(self, part: str, text: str) -> datetime:
        try:
            return times.to_time(text, self._order)
        except AmbiguousError:
            if self._order is not None:
                raise
            self._order = self._labelled_order(part) or self._inferred_order(part)
            return times.to_time(text, self._order)

    def _labelled_order(self, part: str) -> DateOrder | None:
        key = self.parts[part]
        return time_label(self._table.name(key), self._table.header.notes[self._table.columns[key]]).order

    def _inferred_order(self, part: str) -> DateOrder | None:
        return times.order_of(row.label(self.parts[part]) for row in self._table.scan())

    def _refuse_elapsed(self, part: str, text: str) -> None:
        """36000 under "Time (s)" is no spreadsheet's date."""
        if _SHORT_COUNT.fullmatch(text):
            key = self.parts[part]
            notes = self._table.header.notes[self._table.columns[key]]
            unit = time_label(self._table.name(key), notes).counted_in
            if unit and not unit.lower().startswith("d"):
                raise ValueError(f"counts {unit!r} from a start that the table does not give")

    def _completed(
        self, row: TextRow, time: datetime, zone: str | None, clock: str
    ) -> tuple[datetime, str | None]:
        """With what other columns add to it. They never replace a part that it has."""
        at_midnight = not (time.hour or time.minute or time.second or time.tzinfo)
        if not clock and at_midnight:
            clock = self._clock_from_parts(row)
        if clock:
            whole = f"{time:%Y-%m-%d} {self._with_marks(clock)}"
            joined, zone = self._parse_joined(whole, time, at_midnight)
            time, self.has_clock = joined, True
        if self.has_clock:
            time = self._finer(row, time)
        if time.tzinfo is None and zone is None:
            zone = self._part(row, "timezone") or None
        return time, zone

    def _clock_from_parts(self, row: TextRow) -> str:
        if "clock" in self.parts and _CLOCK.fullmatch(row.label(self.parts["clock"])):
            return self._part(row, "clock")
        hour = self._part(row, "hour").removesuffix(".0")
        if not re.fullmatch(r"\d\d?", hour) or self._clock_digits > 2:
            return hour
        return f"{hour}:{self._part(row, 'minute').removesuffix('.0').zfill(2)}"

    @cached_property
    def _clock_digits(self) -> int:
        """Spreadsheets drop leading zeros, so only the longest cell shows what 930 is."""
        keys = [self.parts[part] for part in ("time", "clock", "hour") if part in self.parts]
        texts = (row.label(key) for row in self._table.scan() for key in keys)
        return max((len(text) for text in texts if text.isdigit() and len(text) <= 6), default=0)

    def _with_marks(self, clock: str) -> str:
        if re.fullmatch(r"0?[.,]\d+", clock):  # a spreadsheet's share of a day
            moment = datetime.fromtimestamp(round(float(clock.replace(",", ".")) * 86400, 3), UTC)
            return f"{moment:%H:%M:%S.%f}" if moment.day == 1 else "24:00"
        if not clock.isdigit():
            return clock
        if self._clock_digits <= 2 and int(clock):
            raise ValueError("may end in an hour or in minutes; map a column of hours with --map THEIRS=hour")
        return clock.zfill(4 if self._clock_digits <= 4 else 6)

    def _parse_joined(self, text: str, dated: datetime, at_midnight: bool) -> tuple[datetime, str | None]:
        time, zone = self._parse(next(iter(self.parts)), text)
        if at_midnight:
            return time, zone
        if abs(time.replace(tzinfo=None) - dated.replace(tzinfo=None)) >= timedelta(minutes=1):
            if dated.hour or dated.minute:
                raise ValueError("has two different times of day")
            return time.replace(tzinfo=time.tzinfo or dated.tzinfo), zone
        return (dated if dated.second or dated.tzinfo else time), zone

    def _finer(self, row: TextRow, time: datetime) -> datetime:
        if half := self._part(row, "half_of_day").lower():
            if not _HALF_DAY.fullmatch(half) or (time.hour > 12 and half[0] == "a"):
                raise ValueError(f"cannot be {half!r}")
            time = time.replace(hour=time.hour % 12 + (12 if half[0] == "p" else 0))
        for part, most, lacking in (
            ("second", 60, not (time.second or time.microsecond)),
            ("millisecond", 1000, not time.microsecond),
        ):
            if lacking and (text := self._part(row, part) if self._is_time_part(part, most) else ""):
                time += timedelta(**{f"{part}s": float(text.replace(",", "."))})
        return time

    def _is_time_part(self, part: str, most: int) -> bool:
        """Whether a column named so is a part of the time, and not a count of its own."""
        if part not in self.parts:
            return False

        def compute() -> bool:
            texts = (row.label(self.parts[part]).replace(",", ".") or "0" for row in self._table.scan())
            return all(re.fullmatch(r"\d{1,3}(\.\d*)?", text) and float(text) < most for text in texts)

        return self._table.cached((part, most), compute)

    def _refuse_stray_clock(self, row: TextRow) -> None:
        table = self._table
        for key in table.columns:
            spare = key not in table.wanted.expected and key not in self.parts.values()
            if spare and not key.startswith(IGNORED) and ":" in (text := row.label(key)):
                name = table.name(key)
                if _BARE_CLOCK.fullmatch(text) or time_key(name) in (STAMP, "time"):
                    raise row.error(
                        f"the date has no time of day, but {name!r} holds {text[:30]!r}; take that in with "
                        f"--map '{name}=time' and the date with THEIRS=date, or leave it out with '{name}=-'"
                    )

    def _instant(self, time: datetime, named: str | None) -> datetime:
        if time.tzinfo:
            self._enter_zone("as each time says", None)
            return time.astimezone(UTC)
        zone, source, words = self._zone_beside(named) if named else self.zone
        if zone is None:
            raise ValueError(f"has no offset; {_NAME_THE_ZONE}")
        self._enter_zone("as each row says" if named else zone, source)
        moments = instants(time, zone)
        if words:
            moments = [each for each in moments if each.astimezone(zone).tzname() == words.upper()]
            if not moments:
                raise ValueError(f"is in a zone that is not certain: {source} ({words}); {_NAME_THE_ZONE}")
        return self._choose(moments, zone)

    def _enter_zone(self, zone: tzinfo | str, source: str | None) -> None:
        if "zone" not in self._used:
            self.summarise_zone(str(zone), source)
            self._used.add("zone")

    def _zone_beside(self, named: str) -> tuple[tzinfo | None, str, str | None]:
        """For a zone in the row itself."""
        zone = zones.to_zone(named) or zones.fixed_zone(f"+{named}") or named
        if zone == zones.LOCAL:
            return self.zone
        if isinstance(zone, str):
            zone = zones.abbreviated(zone) or zone
        if not isinstance(zone, str):
            return zone, "the row", None
        given = self._table.dialect.zone
        seasons = [datetime(2020, month, 1, tzinfo=given).tzname() for month in (1, 7)]
        return (
            given or self._table.usual_zone,
            "the row",
            zone if not given or zone.upper() in seasons else None,
        )

    def _choose(self, moments: list[datetime], zone: tzinfo) -> datetime:
        choice = self._table.dialect.repeated_hour
        if not moments:
            raise ValueError(f"was skipped when {zone} changed its clocks; see --read-as timezone=NAME")
        if len(moments) == 2 and choice is None:
            raise ValueError(
                f"came twice when {zone} changed its clocks; "
                "say which with --read-as repeated-hour=first, second or in-order"
            )
        stepped_back = choice == "in-order" and (self._latest or moments[0]) - moments[0] > _OUT_OF_STEP
        self._latest = moments[-1 if choice == "second" or stepped_back else 0]
        return self._latest


def _is_zone(text: str, named: bool) -> bool:
    """Whether a cell shows its column to hold zones. "WEST" and "+2" do so only under a fitting name."""
    zone = zones.to_zone(text) if text else None
    if zone is None or zone == zones.LOCAL:
        return False
    if isinstance(zone, str):
        return text.isupper() and (text not in ("WEST", "WET", "EST") or (named and text == "EST"))
    return bool(re.match(r"(?i)utc|gmt|\w+/|[+-]\d\d:\d\d", text)) or (named and text[0] in "+Z")


def _from_day_of_year(year: str, day: str) -> str:
    if re.fullmatch(r"[12]\d{3}", year, re.ASCII) and re.fullmatch(r"\d{1,3}", day, re.ASCII):
        found = date(int(year), 1, 1) + timedelta(days=int(day) - 1)
        if found.year == int(year):
            return found.isoformat()
    return f"{year} day {day}" if year or day else ""
