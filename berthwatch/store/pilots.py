"""Pilots' codes, which are shown to users who may not see the names, and each pilot's own berthings."""

import re
import unicodedata

from berthwatch.model.call import Call
from berthwatch.model.results import Berthing
from berthwatch.model.user import User
from berthwatch.store.berthings import Stored
from berthwatch.store.connection import Connection


def coded(conn: Connection, call: Call) -> Call:
    """The call with its pilot's code in place of the name. A pilot who has none yet is given one."""
    if not call.pilot:
        return call
    ((code,),) = conn.execute("SELECT pilot_code(%s)", [call.pilot])
    return call.model_copy(update={"pilot": code})


def shown_to(conn: Connection, user: User, call: Call) -> Call:
    return call if user.sees_pilot_names or is_pilot_of(user, call) else coded(conn, call)


def is_pilot_of(user: User, call: Call | None) -> bool:
    """A pilot link carries the name of whoever made it, so its holder is nobody's pilot."""
    named = call is not None and call.pilot is not None and _words(call.pilot) == _words(user.name)
    return named and user.role == "pilot" and user.only_berth is None


def pilot_names(conn: Connection) -> list[str]:
    """Of the pilots who have a berthing, with one spelling of each."""
    query = "SELECT name FROM pilot_codes WHERE code IN (SELECT pilot_code FROM berthing_facts) ORDER BY name"
    return list({_words(name): name for (name,) in conn.execute(query)}.values())


def codes_of(conn: Connection, pilot: str) -> list[str]:
    """One for each spelling of this name."""
    rows = conn.execute("SELECT code, name FROM pilot_codes ORDER BY code")
    return [code for code, name in rows if _words(name) == _words(pilot)]


def berthings_of(conn: Connection, codes: list[str], limit: int, offset: int = 0) -> list[Stored]:
    """Newest first."""
    rows = conn.execute(
        """SELECT id, result::text FROM berthings JOIN berthing_facts AS facts USING (id)
           WHERE pilot_code = ANY(%s) ORDER BY facts.time DESC, id DESC LIMIT %s OFFSET %s""",
        [codes, limit, offset],
    )
    return [Stored(number, Berthing.model_validate_json(result)) for number, result in rows]


def _words(name: str) -> tuple[str, ...]:
    """Without letter case, accents and punctuation, so that "A. Pérez" is the account `a.perez`."""
    letters = (each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return tuple(re.findall(r"[^\W_]+", "".join(letters).casefold()))
