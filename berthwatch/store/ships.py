"""Ships seen before: the particulars that stay the same from one call to the next."""

from collections.abc import Collection, Sequence

from berthwatch.model.call import Call
from berthwatch.model.expected_calls import same_ship
from berthwatch.store.connection import Connection

# Draught, displacement and the side to differ with each call, so they are never carried over.
OWN_KEYS = tuple(
    key
    for key in Call.model_fields
    if key in ("mmsi", "length_m", "beam_m", "deadweight_t", "line_breaking_load_kn")
)
SAME_LENGTH = 0.03  # by judgement: more than rounding, so it is another ship of that name
MOST_FOUND = 20

_RECORDS = """
    SELECT particulars, changed_at AS time, false AS from_ais FROM expected_calls WHERE NOT withdrawn
    UNION ALL SELECT particulars, issued, source = 'ais' FROM calls
    UNION ALL SELECT result->'call', time, false FROM berthings WHERE origin = 'imported'"""


def find_ships(conn: Connection, text: str) -> list[Call]:
    """Ships whose name holds this text, the shortest names first, each with her own particulars."""
    rows = conn.execute(
        f"""SELECT (array_agg(particulars->>'vessel' ORDER BY from_ais, time DESC))[1] AS vessel
            FROM ({_RECORDS}) AS records
            WHERE strpos(lower(particulars->>'vessel'), lower(%s)) > 0
              AND particulars->'simulated' IS DISTINCT FROM 'true'
            GROUP BY lower(particulars->>'vessel')
            ORDER BY min(length(particulars->>'vessel')), 1 LIMIT {MOST_FOUND}""",
        [text],
    )
    return with_own_particulars(conn, [Call(vessel=vessel) for (vessel,) in rows])


def with_own_particulars(conn: Connection, calls: Sequence[Call]) -> list[Call]:
    """Each call, with its gaps filled from the earlier calls of a ship of that name."""
    records = _records(conn, {call.vessel for call in calls if call.vessel})
    return [_filled(call, records.get(call.vessel or "", [])) for call in calls]


def _records(conn: Connection, names: Collection[str]) -> dict[str, list[Call]]:
    """Newest first, but AIS last, since it rounds to whole metres."""
    rows = conn.execute(
        f"""SELECT name, particulars FROM ({_RECORDS}) AS records
            JOIN unnest(%s::text[]) AS name ON lower(particulars->>'vessel') = lower(name)
            WHERE particulars->'simulated' IS DISTINCT FROM 'true' ORDER BY from_ais, time DESC""",
        [list(names)],
    )
    records: dict[str, list[Call]] = {}
    for name, particulars in rows:
        records.setdefault(name, []).append(Call(**particulars).believed())
    return records


def _filled(call: Call, records: Sequence[Call]) -> Call:
    namesakes = [each for each in records if not _may_be(call, each)]
    if namesakes and call.mmsi:  # a record with no MMSI may then be of either ship
        records = [each for each in records if each.mmsi]
    records = [each for each in records if _may_be(call, each)]
    if len({each.mmsi for each in records if each.mmsi}) > 1:
        return call  # several ships have this name
    for record in records:
        gaps = {key: getattr(record, key) for key in OWN_KEYS if getattr(call, key) is None}
        filled = call.model_copy(update=gaps)
        shaped = not (filled.beam_m and filled.length_m and filled.beam_m > filled.length_m)
        if _may_be(call, record) and shaped and not filled.implausible():
            call = filled
    return call


def _may_be(call: Call, record: Call) -> bool:
    if call.length_m and record.length_m and abs(record.length_m / call.length_m - 1) > SAME_LENGTH:
        return False
    return same_ship(call, record) is not False
