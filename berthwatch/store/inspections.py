"""The log of fender inspections."""

from collections import defaultdict
from datetime import datetime

from psycopg.rows import class_row

from berthwatch.model.inspections import FenderCondition, Inspection, InspectionKind
from berthwatch.store.connection import Connection

_COLUMNS = ", ".join(Inspection.model_fields)


def record_inspection(
    conn: Connection,
    berth: str,
    fender: str,
    *,
    time: datetime,
    kind: InspectionKind,
    condition: FenderCondition,
    notes: str,
    by: str,
) -> Inspection:
    (recorded,) = conn.cursor(row_factory=class_row(Inspection)).execute(
        f"""INSERT INTO fender_inspections (berth, fender, time, kind, condition, notes, recorded_by)
            VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING {_COLUMNS}""",
        (berth, fender, time, kind, condition, notes, by),
    )
    return recorded


def withdraw_inspection(conn: Connection, berth: str, fender: str, inspection_id: int, by: str) -> bool:
    """False if this fender has no such entry. The first withdrawal stands."""
    changed = conn.execute(
        """UPDATE fender_inspections
           SET withdrawn_by = coalesce(withdrawn_by, %s), withdrawn = coalesce(withdrawn, now())
           WHERE id = %s AND berth = %s AND fender = %s""",
        (by, inspection_id, berth, fender),
    )
    return bool(changed.rowcount)


def inspections_at(conn: Connection, berth: str) -> defaultdict[str, list[Inspection]]:
    """By fender, newest first. Withdrawn entries are included."""
    query = f"SELECT {_COLUMNS} FROM fender_inspections WHERE berth = %s ORDER BY time DESC, id DESC"
    by_fender = defaultdict(list)
    for inspection in conn.cursor(row_factory=class_row(Inspection)).execute(query, (berth,)):
        by_fender[inspection.fender].append(inspection)
    return by_fender
