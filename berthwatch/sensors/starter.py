"""A first site file, for a technician to fill in."""

from importlib.resources import files
from pathlib import Path

from serial.tools.list_ports import comports

from berthwatch.model.errors import InputError

TABLE_NAME = "example-fender.csv"


def write_starter(path: Path) -> Path:
    """Never overwrites. Gives the path of the example fender table."""
    table, here = path.parent / TABLE_NAME, files(__package__)
    found = [f"#   {port.device}  {ascii(port.description)[1:-1]}" for port in comports()]
    ports = (
        "\n".join(["# Serial ports on this computer:", *found]) if found else "# No serial port was found."
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write((here / "starter.toml").read_text("utf-8").replace("# PORTS", ports))
        if not table.exists():
            table.write_text(_example_table(), encoding="utf-8")
    except FileExistsError:
        raise InputError("is there already; name a new file", path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    return table


def _example_table() -> str:
    """The shape of a pneumatic fender's curve, in round figures that belong to no real one."""
    rows = (f"{step / 5:g},{30 * step**2 + 20 * step},{50 + 1.5 * step**2:g}" for step in range(8))
    return "\n".join(["deflection_m,force_kn,pressure_kpa", *rows, ""])
