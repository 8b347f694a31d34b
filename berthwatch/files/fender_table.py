"""Reading a maker's fender performance table."""

from itertools import pairwise
from pathlib import Path

from berthwatch.files.tables import Dialect, Table, open_table
from berthwatch.files.tables.labels import label
from berthwatch.files.tables.table import refuse_unread_quantities
from berthwatch.model.errors import InputError
from berthwatch.model.fender_type import FenderTable
from berthwatch.model.units import find_conversion

# How far a table's energy may lie from the area under its force curve before a unit is suspected.
ENERGY_MISMATCH = 0.25

# Makers' names for the columns, as patterns of keys without their units.
_ALIASES = {
    "deflection_m": "(fender_)?(deflection|compression|defl)",
    "force_kn": "(fender_)?(reaction|reaction_force|reaction_load|load|rf?)",
    "energy_kj": "(?!.*(ratio|factor|tolerance))(.*(energ|absor).*|ea?|gea)",
    "pressure_kpa": "(internal|inner|air|gauge|fender)_(air_)?pressure",
    "contact_area_m2": "area",
}


def load_fender_table(path: Path, dialect: Dialect | None = None) -> FenderTable:
    """Rows may come in any order. Energy, where absent, is the area under the force curve."""
    required = ["deflection_m", "force_kn"]
    with open_table(path, required, FenderTable.model_fields, dialect, aliases=_ALIASES) as table:
        refuse_unread_quantities(table)
        _refuse_unread_energy(table)
        names = [name for name in FenderTable.model_fields if name in table.columns]
        places = {tuple(row.required_number(name) for name in names): row.place for row in table}
    rows = sorted(places)
    if len(rows) < 2:
        raise InputError("a fender table needs at least two rows", path)
    for row in rows:
        if min(row) < 0:
            raise InputError(f"{names[row.index(min(row))]} is negative", path, places[row])
    if rows[0][:2] != (0, 0):
        raise InputError("the table must start at zero deflection and zero force", path, places[rows[0]])
    for before, row in pairwise(rows):
        if fault := _fault_between(dict(zip(names, before, strict=True)), dict(zip(names, row, strict=True))):
            raise InputError(fault, path, places[row])

    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    area_kj = [0.0]
    for (x0, f0, *_), (x1, f1, *_) in pairwise(rows):
        area_kj.append(area_kj[-1] + (x1 - x0) * (f0 + f1) / 2)
    stated_kj = columns.setdefault("energy_kj", tuple(area_kj))[-1]
    if abs(stated_kj / area_kj[-1] - 1) > ENERGY_MISMATCH:
        cause = f"energy_kj is {stated_kj:g} but the forces add up to {area_kj[-1]:.4g} kJ; check the units"
        raise InputError(cause, path, places[rows[-1]])
    return FenderTable(**columns)


def _fault_between(before: dict[str, float], row: dict[str, float]) -> str | None:
    if row["deflection_m"] == before["deflection_m"]:
        return f"deflection_m {row['deflection_m']:g} stands twice, with different values"
    if row["force_kn"] == 0:
        return "force_kn is zero though the fender is deflected"
    for name in ("energy_kj", "pressure_kpa"):
        if name in row and row[name] < before[name]:
            return f"{name} falls from {before[name]:g} to {row[name]:g} as deflection grows"
    return None


def _refuse_unread_energy(table: Table) -> None:
    """The area under the force curve stands in for the maker's energy only where the table has none."""
    header = table.header
    for name, notes in (
        zip(header.names, header.notes, strict=True) if "energy_kj" not in table.columns else ()
    ):
        if any(find_conversion("kj", note) for note in (*label(name).notes, *notes)):
            raise header.error(
                f"column {name!r} is in a unit of energy; if it is the fender's, name it 'Energy'"
            )
