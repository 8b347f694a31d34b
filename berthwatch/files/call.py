"""Reading a call file."""

from pathlib import Path

from berthwatch.files.toml import read_toml
from berthwatch.model.call import Call
from berthwatch.model.errors import InputError


def load_call(path: str | Path) -> Call:
    """Read a call file into a `Call`.

    Raises `InputError` for an invalid key, and for a tonnage that does not fit the ship's dimensions.
    """
    call = read_toml(Path(path), Call)
    if refusal := call.refusal():
        raise InputError(refusal, path)
    return call
