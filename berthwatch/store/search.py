"""The list of berthings as people see it: searching its text, and sorting by its columns.

The expressions here give the text of dashboards/templates/berthings.html, and a test compares the two.
"""

from typing import get_args

from psycopg.sql import SQL, Composable
from psycopg.sql import Literal as Value

from berthwatch.model.results import Limit
from berthwatch.model.selection import SortColumn
from berthwatch.model.site import Site

SHORTEST_DATE = 4  # characters: a year

# Joined to a berthing `v`. The list shows the highest figures of all its impacts, doubtful ones included.
SHOWN = SQL("""LATERAL (
    SELECT max(greatest(velocity_m_s, landing_velocity_m_s)) AS velocity_m_s,
        max(abs(angle_deg)) AS angle_deg, max(energy_kj) AS energy_kj, bool_or(doubtful) AS doubtful,
        min(fender) FILTER (WHERE number = 1) AS fender,
        min(added_mass) FILTER (WHERE number = 1) AS added_mass
    FROM impact_facts WHERE berthing_id = v.id
) AS shown""")

# An import that was given no reference makes one from the time, and that one is not shown.
_TITLE = SQL(r"""coalesce(nullif(concat_ws(' · ',
    CASE WHEN v.reference !~ '^\d{4}-\d\d-\d\dT' THEN nullif(v.reference, v.vessel) END, v.vessel
), ''), 'Unnamed ship')""")
_BADGES = SQL("nullif(v.origin, 'measured'), CASE WHEN shown.doubtful THEN 'doubtful' END")
_VERDICT = SQL(
    """CASE v.verdict WHEN 'within' THEN 'within limits' WHEN 'unknown' THEN 'undecided'
       ELSE 'over: ' || concat_ws(', ', {}) END"""
).format(
    SQL(", ").join(
        SQL("CASE WHEN {} = ANY (v.exceeded) THEN {} END").format(limit, limit.replace("_", " "))
        for limit in get_args(Limit)
    )
)
# Both are made of the `text` of `matching`. The row ends with its large figures again, without spaces.
_NAMES = SQL("concat_ws(' ', '', text.ship, text.fender, text.verdict, '')")
_ROW = SQL("""concat_ws(' ', text.time, text.ship,
    replace(to_char(v.displacement_t, 'FM999,999,990'), ',', ' '), text.fender, v.impacts,
    to_char(shown.velocity_m_s, 'FM990.000'), to_char(shown.angle_deg, 'FM990.00'),
    CASE WHEN shown.energy_kj < 99.95 THEN to_char(shown.energy_kj, 'FM90.0')
        ELSE replace(to_char(shown.energy_kj, 'FM999,999,990'), ',', ' ') END,
    to_char(shown.added_mass, 'FM9990.00'), text.verdict,
    round(v.displacement_t), CASE WHEN shown.energy_kj > 999 THEN round(shown.energy_kj) END)""")


def matching(search: str, site: Site) -> Composable:
    """A query of the ids of the berthings whose row holds the phrase, or else each of its words.

    Taken alone, a word with a digit must be a whole word of the row or the start of its date, and is not
    looked for among the figures. Otherwise "run 42" would find every run that has a 42 in some figure.
    """
    words = search.replace("≥", " ").split()
    # OFFSET keeps the planner from working these out again for each word.
    texts = SQL("""LATERAL (
        SELECT to_char(v.time AT TIME ZONE {}, 'YYYY-MM-DD HH24:MI') AS time, {} AS ship,
            upper(shown.fender) AS fender, upper({}) AS verdict OFFSET 0
    ) AS text""").format(
        site.timezone,
        _folded(SQL("concat_ws(' ', {}, {}, {})").format(_TITLE, _BADGES, _berth_name(site))),
        _VERDICT,
    )
    tests: list[Composable] = [_holds(_ROW if _has_digit(search) else _NAMES, " ".join(words))]
    if len(words) > 1:
        tests.insert(0, SQL(" AND ").join(map(_holds_word, words)))
    found = SQL("SELECT v.id FROM berthing_facts AS v, {}, {} WHERE {}")
    return found.format(SHOWN, texts, SQL(" OR ").join(tests))


def sort_key(column: SortColumn, site: Site) -> Composable:
    """An expression of `v` and `shown`."""
    keys: dict[SortColumn, Composable] = {
        "time": SQL("v.time"),
        "ship": _in_natural_order(_TITLE),
        "berth": _in_natural_order(_berth_name(site)),
        "displacement": SQL("v.displacement_t"),
        "fender": _in_natural_order(SQL("shown.fender")),
        "impacts": SQL("v.impacts"),
        "velocity": SQL("shown.velocity_m_s"),
        "angle": SQL("shown.angle_deg"),
        "energy": SQL("shown.energy_kj"),
        "added_mass": SQL("shown.added_mass"),
        "limits": SQL("array_position(ARRAY['within', 'unknown', 'exceeded'], v.verdict)"),
    }
    return keys[column]


def _berth_name(site: Site) -> Composable:
    names = (SQL("WHEN {} THEN {}").format(berth.id, berth.name or berth.id) for berth in site.berths)
    return SQL("CASE v.berth {} ELSE v.berth END").format(SQL(" ").join(names))


def _folded(text: Composable) -> Composable:
    """Without accents, and in one letter case. Both conversions are needed for a letter with two forms."""
    return SQL(r"upper(lower(regexp_replace(normalize({}, NFKD), '[\u0300-\u036f]', '', 'g')))").format(text)


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)


def _holds(folded: Composable, part: str) -> Composable:
    return SQL("strpos({}, {}) > 0").format(folded, _folded(Value(part)))


def _holds_word(word: str) -> Composable:
    if not _has_digit(word):
        return _holds(_NAMES, word)
    is_date = SQL("starts_with(text.time, {})").format(word) if len(word) >= SHORTEST_DATE else SQL("false")
    return SQL("({} OR {})").format(_holds(_NAMES, f" {word} "), is_date)


def _in_natural_order(text: Composable) -> Composable:
    """Each number is padded to nine digits, so that C9 comes before C10."""
    padded = SQL(r"regexp_replace({}, '(\d+)', '00000000\1', 'g')").format(_folded(text))
    return SQL(r"""regexp_replace({}, '0*(\d{{9}})', '\1', 'g') COLLATE "C" """).format(padded)
