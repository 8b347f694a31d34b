"""Running PostgreSQL, which refuses to be root, from a process that is.

It runs as another user, but keeps the one capability that lets it pass through root's folders to its
program and its data. So no folder's permissions have to be widened.
"""

import ctypes
import os
import pwd
import sys
from pathlib import Path

from berthwatch.service.processes import libc

_PR_SET_SECUREBITS, _PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE = 28, 47, 2
_SECBIT_NO_SETUID_FIXUP = 4  # capabilities survive setuid(), and count in access()
_CAP_DAC_READ_SEARCH, _CAP_DAC_OVERRIDE = 2, 1  # containers usually allow only the second
_CAPABILITY_VERSION_3 = 0x20080522


def choose_user(folder: Path) -> pwd.struct_passwd:
    """The user who owns the folder, or else `nobody`."""
    try:
        if owner := folder.stat().st_uid:
            return pwd.getpwuid(owner)
    except KeyError:
        pass
    return pwd.getpwnam("nobody")


def become(user: pwd.struct_passwd) -> None:
    """Between fork and exec. Where the capability is unavailable, only the user's own rights apply."""
    keeps = sys.platform == "linux" and libc.prctl(_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP, 0, 0, 0) == 0
    os.setgroups([])
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    if keeps:
        header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
        for capability in (_CAP_DAC_READ_SEARCH, _CAP_DAC_OVERRIDE):
            if libc.capset(header, (ctypes.c_uint32 * 6)(*[1 << capability] * 3)) == 0:
                libc.prctl(_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, capability, 0, 0)
                return
