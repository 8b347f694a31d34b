"""Design checks. A request holds all its figures: it can name no file."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from berthwatch.api.access import Viewer
from berthwatch.api.deps import CurrentSite, KnownBerth
from berthwatch.model.call import Call
from berthwatch.processing.design.capacity import Capacity, capacities
from berthwatch.processing.design.case import DesignCase, Summary, work, work_one
from berthwatch.processing.design.case.sheet import Calculation
from berthwatch.processing.design.case.ship import DesignShip
from berthwatch.processing.design.ranges import collected
from berthwatch.processing.design.ships import ShipType, TypicalShip, typical_ship

router = APIRouter(prefix="/api/v1", tags=["design"])


class FoundShip(TypicalShip):
    warnings: list[str]


class Capacities(BaseModel):
    items: list[Capacity] = Field(description="One for each fender that her hull reaches.")


@router.post("/design")
def work_a_case(_: Viewer, case: DesignCase) -> Calculation:
    """The working of a design case, written as a case file is. Tables and catalogues are given inline."""
    return work(case)


@router.post("/design/energy")
def berthing_energy(_: Viewer, ship: DesignShip) -> Summary:
    """The normal berthing energy of one ship, by PIANC WG33."""
    return work_one(ship)[1]


@router.get("/design/ships/{ship_type}")
def ship_of_a_type(
    _: Viewer,
    ship_type: ShipType,
    tonnage: Annotated[
        float, Query(ge=10, le=1e6, description="Gross for passenger, ferry and gas-carrier.")
    ],
    confidence: Annotated[int, Query(description="50, 75 or 95.")] = 50,
) -> FoundShip:
    """A typical ship of this deadweight, from WG33 appendix C."""
    with collected() as warnings:
        ship = typical_ship(ship_type, tonnage, confidence)
    return FoundShip(**dict(ship), warnings=warnings)


@router.post("/berths/{berth}/capacity")
def capacity_for_a_call(
    _: Viewer,
    site: CurrentSite,
    berth: KnownBerth,
    call: Call,
    added_mass: Annotated[float | None, Query(ge=1, le=20, description="In place of the berth's.")] = None,
) -> Capacities:
    """The speed and angle at which this ship takes each fender to its rated energy. Nothing is stored."""
    return Capacities(items=capacities(site, berth, call, added_mass))
