"""Pilots' codes, which are shown to users who may not see the names."""

from berthwatch.model.call import Call
from berthwatch.store.connection import Connection


def coded(conn: Connection, call: Call) -> Call:
    """The call with its pilot's code in place of the name. A pilot who has none yet is given one."""
    if not call.pilot:
        return call
    ((code,),) = conn.execute("SELECT pilot_code(%s)", [call.pilot])
    return call.model_copy(update={"pilot": code})
