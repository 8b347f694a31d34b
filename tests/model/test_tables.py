import gzip
from datetime import UTC, datetime, timedelta, timezone

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.cli.options import dialect
from berthwatch.files.tables import Dialect, open_table
from berthwatch.files.tables.cells import to_number
from berthwatch.files.tables.times import to_time
from berthwatch.model.errors import InputError

PLAIN = "vessel,length_m,displacement_t\nÆgir,298.5,140293\nNo 2,44.06,900\n"
SHIPS = [("Ægir", 298.5, 140293), ("No 2", 44.06, 900)]


@pytest.fixture
def read(tmp_path):
    def read(content, *options, column=None, **keywords):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        required = [column or "length_m"]
        with open_table(path, required, ["displacement_t"], dialect(options), **keywords) as table:
            if column == "time":
                return [row.time("time") for row in table]
            if column:
                return [row.number(column) for row in table]
            return [
                (row.text("vessel"), row.number("length_m"), row.number("displacement_t")) for row in table
            ]

    return read


SAVED_AS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-le"),
    "gzip": gzip.compress(PLAIN.encode()),
    "Windows lines": PLAIN.replace("\n", "\r\n"),
    "old Mac lines": PLAIN.replace("\n", "\r"),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=^\n" + PLAIN.replace(",", "^"),
    "titles": 'Arrivals, "east berth\nExported by:,port control\n\n' + PLAIN,
    "header in words": PLAIN.replace(
        "vessel,length_m,displacement_t", " VESSEL ,Length (m),Displacement [t]"
    ),
    "units row": PLAIN.replace("_t\n", "_t\n,(m),(t)\n"),
    "blank rows and a total": PLAIN.replace("293\n", "293\n\n,,\n  \n") + "Total,342.56,141193\n",
    "a rule under the header": PLAIN.replace("_t\n", "_t\n,-,---\n"),
    "two files joined": PLAIN.replace("No 2", "vessel,length_m,displacement_t\nNo 2"),
    "thousands commas": PLAIN.replace("140293", '"140,293"'),
    "thousands points": PLAIN.replace(",", ";").replace(".", ",").replace("140293", "140.293"),
    "thousands spaces": PLAIN.replace("140293", "140\xa0293"),
    "units in cells": PLAIN.replace("298.5", "298.5 m").replace("900", "0.9 kt"),
    "full-width digits": PLAIN.replace("900", "９００"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == SHIPS


def test_a_workbook_is_searched_for_the_sheet_that_fits(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for row in [
        ["Arrivals"],
        [],
        ["Vessel", "Length (m)", "Time"],
        ["Ægir", 298.5, datetime.fromisoformat("2026-04-05 13:55")],
    ]:
        (book["ships"] if "ships" in book else book.create_sheet("ships")).append(row)
    book.save(path := tmp_path / "ships.xlsx")
    with open_table(path, ["length_m"], dialect=Dialect(timezone="Africa/Johannesburg")) as table:
        [row] = table
    assert (row.number("length_m"), row.time("time")) == (298.5, datetime(2026, 4, 5, 11, 55, tzinfo=UTC))
    assert row.place == "sheet 'ships', row 4"

    book.copy_worksheet(book["ships"])
    book.save(path)
    with pytest.raises(InputError, match="--read-as sheet="), open_table(path, ["length_m"]):
        pass


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (PLAIN.replace("length_m", "lenght_m"), "line 1: no column 'length_m'; did you mean 'lenght_m'"),
        (PLAIN.replace("displacement", "displacment"), "did you mean 'displacement_t'"),
        (PLAIN.replace("vessel", "Length m"), "column 'length_m' stands 2 times"),
        (PLAIN.replace("44.06", "about 44"), "line 3: length_m 'about 44' is not a number"),
        (PLAIN.replace("44.06", "#DIV/0!"), "is not a number"),
        (PLAIN.replace("44.06", "inf"), "is not a number"),
        (PLAIN.replace("44.06", "1e999"), "is too large"),
        (PLAIN.replace("44.06", "44 kPa"), "cannot turn 'kPa' into m"),
        (PLAIN.replace("44.06", "44,06"), "line 3: 4 cells under 3 column names"),
        (PLAIN + '"open,1,2\n' + "a,1,2\n" * 30, "line 4: a quote is opened"),
        (PLAIN.encode("cp1252"), "line 2: not UTF-8 text.*--read-as encoding="),
        (gzip.compress(PLAIN.encode())[:-12], "damaged or cut short"),
        (b"PK\x03\x04 broken", "not an xlsx workbook"),
        (b"x" * 1_100_000, "longer than 1,000,000 characters"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(content)


def test_a_named_encoding_is_used(read):
    assert read(PLAIN.encode("cp1252"), "encoding=cp1252") == SHIPS


def test_a_row_of_units_converts(read):
    assert read("vessel,length_m\n,ft\nA,100\n") == [("A", pytest.approx(30.48), None)]


@pytest.mark.parametrize(
    ("header", "rename", "length_m"),
    [
        ("Length (ft),x", {}, 30.48),
        ("LENGTH ［ft］,x", {}, 30.48),
        ("LOA (ft),x", {"LOA (ft)": "length_m"}, 30.48),
        ("LOA (in),x", {"LOA (in)": "length_m"}, 100),
        ("Length (ft),Length (m)", {}, 31),
    ],
)
def test_a_unit_in_a_columns_name_converts(read, header, rename, length_m):
    assert read(f"{header}\n100,31\n", column="length_m", rename=rename) == [pytest.approx(length_m)]


def test_a_column_asked_for_by_its_own_name_keeps_its_unit(read):
    assert read("Speed (cm/s),x\n14,1\n", column="Speed (cm/s)") == [14]


def test_a_sheet_of_notes_is_no_rival_where_no_column_is_required(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "Vessel"])
    ships = book.create_sheet("ships")
    ships.append(["Vessel", "Length (m)"])
    ships.append(["Ægir", 298.5])
    book.save(path := tmp_path / "ships.xlsx")
    with open_table(path, known=["vessel", "length_m", "beam_m"]) as table:
        assert [row.number("length_m") for row in table] == [298.5]


def test_the_size_limit_holds_for_packed_files_too(read):
    with pytest.raises(InputError, match="larger than the limit"):
        read(gzip.compress(PLAIN.encode() + b"A,1,2\n" * 400_000), max_bytes=1_000_000)


def test_an_ambiguous_number_needs_proof_or_an_option(read):
    assert read("x;y\n1,234;2,5\n", column="x") == [1.234]
    assert read("x;y\n1,234;2.5\n", column="x") == [1234]
    assert read("x,y\n1.234,2\n", column="x") == [1.234]
    assert read("x;y\n1.234;2\n", "decimal=comma", column="x") == [1234]
    with pytest.raises(InputError, match=r"line 2: x '1\.234' .* --read-as decimal="):
        read("x;y\n1.234;2\n", column="x")


@pytest.mark.parametrize(
    "text",
    [
        "2026-04-25T13:55:00+02:00",
        "2026-04-25 11:55:00Z",
        "2026-04-25 13:55",
        "2026/04/25 13:55:00 +0200",
        "25/04/2026 13:55",
        "4/25/2026 1:55:00 PM",
        "25.04.26 13:55",
        "25 Apr 2026 11:55 UTC",
        "25-APR-2026 13:55:00",
        '"Saturday, April 25, 2026 1:55 pm"',
        "1777118100",
        "1777118100000",
        "46137.579861111109",
    ],
)
def test_times_in_every_spelling(read, text):
    times = read(f"time\n{text}\n", "timezone=Africa/Johannesburg", column="time")
    assert times == [datetime(2026, 4, 25, 11, 55, tzinfo=UTC)]


def test_day_and_month_are_never_guessed(read):
    def months(content, *options):
        return [time.month for time in read(content, "timezone=UTC", *options, column="time")]

    assert months("time\n01/02/2026\n13/02/2026\n") == [2, 2]
    assert months("time\n01/02/2026\n01/13/2026\n") == [1, 1]
    assert months("time\n01/02/2026\n", "dates=month-first") == [1]
    with pytest.raises(InputError, match=r"line 2: .* --read-as dates=day-first"):
        months("time\n01/02/2026\n")
    with pytest.raises(InputError, match="not a day of the calendar"):
        months("time\n30/02/2026\n")


def test_the_hours_of_a_clock_change(read):
    def utc(clocks, *options, day="2026-10-25"):
        content = "time\n" + "".join(f"{day} {clock}\n" for clock in clocks.split())
        return " ".join(
            f"{time:%H:%M}" for time in read(content, "timezone=Europe/Oslo", *options, column="time")
        )

    assert utc("02:30", "repeated-hour=first") == "00:30"
    assert utc("02:30", "repeated-hour=second") == "01:30"
    assert utc("02:30 02:59 02:00 02:59 03:00", "repeated-hour=in-order") == "00:30 00:59 01:00 01:59 02:00"
    with pytest.raises(InputError, match=r"came twice .* --read-as repeated-hour="):
        utc("02:30")
    with pytest.raises(InputError, match="was skipped"):
        utc("02:30", day="2026-03-29")


@pytest.mark.parametrize(
    ("option", "message"),
    [("date=day-first", "did you mean 'dates'"), ("encoding=klingon", "no encoding"), ("comma", "KEY=VALUE")],
)
def test_a_bad_option_is_explained(option, message):
    with pytest.raises(InputError, match=message):
        dialect([option])


@given(st.floats(-1e9, 1e9), st.integers(0, 6), st.booleans())
def test_any_number_survives_either_mark(number, decimals, grouped):
    text = f"{number:{',' if grouped else ''}.{decimals}f}"
    swapped = text.translate(str.maketrans(".,", ",."))
    assert to_number(text, "point") == to_number(swapped, "comma") == float(text.replace(",", ""))


@given(st.integers(0, 4_000_000_000), st.sampled_from(["%d/%m/%Y %H:%M:%S%z", "%b %d, %Y %I:%M:%S %p %z"]))
def test_any_time_survives_its_spelling(seconds, spelling):
    time = datetime.fromtimestamp(seconds, timezone(timedelta(hours=5, minutes=30)))
    assert to_time(time.strftime(spelling), "day-first") == time


@given(st.binary(max_size=60) | st.text('0123456789,;.:/-+" \nTZe', max_size=60).map(str.encode))
def test_any_bytes_give_values_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_bytes(b"x,time\n" + content)
    try:
        with open_table(path, ["x"], dialect=Dialect(timezone="Europe/Oslo")) as table:
            outcome = [(row.number("x"), row.time("time")) for row in table]
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, list) or outcome.startswith(str(path))
