"""A design case, as a case file or a request holds it, and its calculation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from berthwatch.model.errors import InputError
from berthwatch.model.record import Record, Text
from berthwatch.processing.design.case.acceptance import Acceptance
from berthwatch.processing.design.case.buffer import Buffer
from berthwatch.processing.design.case.criteria import Criteria
from berthwatch.processing.design.case.dolphin import Dolphin
from berthwatch.processing.design.case.limit_states import LimitStates
from berthwatch.processing.design.case.panel import Panel
from berthwatch.processing.design.case.pier import PierFrame, PierLayout
from berthwatch.processing.design.case.selection import FenderSelection
from berthwatch.processing.design.case.sheet import Calculation, Sheet
from berthwatch.processing.design.case.ship import DesignShip
from berthwatch.processing.design.case.ship_energy import work_ship
from berthwatch.processing.design.case.water import Earthquake, Seiche, Waves
from berthwatch.processing.design.case.weather import Current, Wind
from berthwatch.processing.design.ranges import collected

# The parts of a case in the order of working, with their titles. The first take the ships' demands.
_FOR_SHIPS = {
    "layout": "Layout",
    "selection": "Required rating (WG33 appendix D)",
    "wg211": "Design performance (WG211)",
    "frame": "Fender frame",
    "dolphin": "Dolphin (WG33 6.4 and 6.6)",
    "criteria": "Criteria and record (Haldenwang)",
}
_ALONE = {
    "test": "Fender test (WG33 appendices A and B)",
    "buffer": "Buffer",
    "wind": "Wind",
    "current": "Current",
    "waves": "Waves",
    "seiche": "Seiche",
    "earthquake": "Earthquake",
    "panel": "Panel and chains (WG33)",
}
# The inputs that default to a step of an earlier sheet: {part: {input: {earlier part: step}}}.
_INHERITED = {
    "waves": {"wind_kn": {"wind": "greatest_kn"}},
    "panel": {
        "reaction_kn": {"wg211": "characteristic_reaction_kn", "dolphin": "reaction_kn"},
        "abnormal_reaction_kn": {"wg211": "design_reaction_kn", "dolphin": "reaction_kn"},
    },
}
_STEADY_LOADS = {"wind": "greatest_kn", "current": "greatest_kn", "waves": "force_kn"}


class DesignCase(Record):
    """Give the parts that you want worked."""

    title: Text | None = None
    ships: Annotated[tuple[DesignShip, ...], Field(max_length=20)] = ()
    layout: PierLayout | None = None
    selection: FenderSelection | None = None
    wg211: LimitStates | None = None
    frame: PierFrame | None = None
    dolphin: Dolphin | None = None
    criteria: Criteria | None = None
    test: Acceptance | None = None
    buffer: Buffer | None = None
    wind: Wind | None = None
    current: Current | None = None
    waves: Waves | None = None
    seiche: Seiche | None = None
    earthquake: Earthquake | None = None
    panel: Panel | None = None

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        parts = ["ships", *_FOR_SHIPS, *_ALONE]
        if not any(getattr(self, part) for part in parts):
            raise ValueError(f"there is nothing to work; give one of {', '.join(parts)}")
        for part in ("layout", "selection", "frame"):
            if getattr(self, part) and not self.ships:
                raise ValueError(f"{part} needs ships")
        return self


def work(case: DesignCase) -> Calculation:
    """Calculate each part that the case has. Gives a sheet for each, and any range warnings."""
    sheets: dict[str, Sheet] = {}
    warnings: list[str] = []

    @contextmanager
    def sheet_for(place: str, title: str) -> Iterator[Sheet]:
        sheets[place] = Sheet(title=title)
        with collected() as messages:
            try:
                yield sheets[place]
            except InputError as error:
                raise InputError(str(error), place=place) from None
        warnings.extend(f"{title}: {message}" for message in messages)

    case, demands = _with_shared_facts(case), []
    for index, ship in enumerate(case.ships):
        with sheet_for(f"ships[{index}]", ship.name or f"Ship {index + 1}") as sheet:
            demands.append(work_ship(ship, sheet))
    for key, title in (_FOR_SHIPS | _ALONE).items():
        if part := getattr(case, key):
            with sheet_for(key, title) as sheet:
                inherited = {
                    name: sheet.inherit(name, sources)
                    for name, steps in _INHERITED.get(key, {}).items()
                    if getattr(part, name) is None and (sources := _worked(steps, sheets))
                }
                part.model_copy(update=inherited).work(*([demands] if key in _FOR_SHIPS else []), sheet)
    if case.wg211:
        _check_against_other_parts(case.wg211, sheets)
    checks = [check.passed for sheet in sheets.values() for check in sheet.checks]
    return Calculation(
        title=case.title, passed=all(checks) if checks else None, warnings=warnings, sheets=[*sheets.values()]
    )


def _worked(steps: dict[str, str], sheets: dict[str, Sheet]) -> list[tuple[Sheet, str]]:
    return [(sheets[part], step) for part, step in steps.items() if part in sheets]


def _with_shared_facts(case: DesignCase) -> DesignCase:
    """A case is of one berth: ships berth on its dolphins, and its fenders compress in its layout too."""
    if case.dolphin:
        ships = tuple(
            ship
            if ship.alongside or "berthing" in ship.model_fields_set
            else ship.model_copy(update={"berthing": "dolphins"})
            for ship in case.ships
        )
        case = case.model_copy(update={"ships": ships})
    if case.layout and case.wg211 and case.layout.compression_m is None:
        layout = case.layout.model_copy(update={"compression_m": case.wg211.curve.deflection_m[-1]})
        case = case.model_copy(update={"layout": layout})
    return case


def _check_against_other_parts(wg211: LimitStates, sheets: dict[str, Sheet]) -> None:
    if wg211.row and "layout" in sheets:
        spacing_m = sheets["layout"]["spacing_m"]
        sheets["wg211"].check(
            "Pitch against the layout's spacing", wg211.row.pitch_m, "at most", spacing_m, "m"
        )
    steady_kn = sum(sheet[step] for sheet, step in _worked(_STEADY_LOADS, sheets))
    if wg211.lean_on_kn and steady_kn:
        label = "Lean-on load against the case's weather"
        sheets["wg211"].check(label, wg211.lean_on_kn, "at least", steady_kn, "kN")


class Summary(BaseModel):
    """One ship's berthing energy, with its main factors."""

    energy_kj: float
    added_mass: float
    eccentricity: float
    warnings: list[str]


def work_one(ship: DesignShip) -> tuple[Sheet, Summary]:
    """The sheet and the main figures of one ship's berthing energy."""
    sheet = Sheet(title="Berthing energy")
    with collected() as warnings:
        work_ship(ship, sheet)
    figures = {key: sheet[key] for key in ("energy_kj", "added_mass", "eccentricity")}
    return sheet, Summary(**figures, warnings=warnings)
