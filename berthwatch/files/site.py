"""Reading a site file."""

from pathlib import Path

from berthwatch.files.toml import read_toml
from berthwatch.model.site import Site


def load_site(path: str | Path) -> Site:
    """Read a site file, and the fender tables that it names, into a `Site`.

    Raises `InputError`, naming the file, the key or line, and the cause.
    """
    return read_toml(Path(path), Site)
