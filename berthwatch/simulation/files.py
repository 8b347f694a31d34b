"""Writing a simulation as files that the other commands read."""

import json
from pathlib import Path
from typing import Any

from berthwatch.files.recording import READINGS_NAMES, write_recording
from berthwatch.model.errors import InputError
from berthwatch.model.site import Site
from berthwatch.simulation.fenders import FLAT_DEFLECTION
from berthwatch.simulation.simulator import Simulation

PACK_ABOVE_READINGS = 100_000


def truth_of(simulation: Simulation) -> dict[str, Any]:
    impacts = [impact.model_dump(mode="json") for impact in simulation.impacts]
    truth = {"simulated": True, "berth": simulation.scenario.berth.id, "impacts": _rounded(impacts)}
    effects = simulation.scenario.effects
    return truth | {"effects": list(effects.names)} if effects else truth


def write_simulation(folder: Path, simulation: Simulation) -> None:
    """A recording, with `truth.json` and `site.toml` beside its readings. A real one is never replaced."""
    truth_file, scenario = folder / "truth.json", simulation.scenario
    _refuse_crushed_fender(simulation, folder.name)
    earlier = [
        folder / name for name in (*READINGS_NAMES, "call.toml", "site.toml") if (folder / name).exists()
    ]
    if earlier and not truth_file.exists():
        raise InputError("is not the simulator's; choose another folder with --out", earlier[0])
    for path in earlier:
        path.unlink()
    folder.mkdir(parents=True, exist_ok=True)
    truth_file.write_text(json.dumps(truth_of(simulation), indent=1) + "\n", encoding="utf-8")
    packed = sum(len(series.value) for series in simulation.readings.values()) > PACK_ABOVE_READINGS
    write_recording(folder, simulation.readings, simulation.call, packed=packed)
    berth = scenario.berth.model_copy(update={"simulated": True})
    write_site(folder / "site.toml", scenario.site.model_copy(update={"berths": (berth,)}))


def write_site(path: Path, site: Site) -> None:
    """A site file that stands alone. It has no receivers: nobody is to be told of a simulated alarm."""
    keys = site.model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude_none=True, exclude={"notices"}
    )
    lines = [f"{key} = {_toml(value)}\n" for key, value in keys.items()]
    path.write_text("# Written by the simulator.\n" + "".join(lines), encoding="utf-8")


def _refuse_crushed_fender(simulation: Simulation, name: str) -> None:
    site, berth = simulation.scenario.site, simulation.scenario.berth
    for load in (load for impact in simulation.impacts for load in impact.fenders):
        if load.deflection_m > FLAT_DEFLECTION * site.type_of(berth.fender(load.fender)).rated_deflection_m:
            cause = f"the ship crushes fender {load.fender} flat, which the simulator cannot follow"
            raise InputError(f"{cause}; choose a case with smaller ships", name)


def _toml(value: Any) -> str:
    match value:
        case dict():
            return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
        case [dict(), *_]:
            return "[\n" + "".join(f"  {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)


def _rounded(value: Any) -> Any:
    match value:
        case dict():
            return {key: _rounded(item) for key, item in value.items()}
        case list():
            return [_rounded(item) for item in value]
        case float():
            return float(f"{value:.6g}")
    return value
