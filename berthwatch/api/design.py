"""Design checks. A request holds all its figures: it can name no file."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from berthwatch.api.access import Viewer
from berthwatch.api.assessment import latest_berthings
from berthwatch.api.deps import CurrentSite, KnownBerth
from berthwatch.model.assessment import Inquiry
from berthwatch.model.call import Call
from berthwatch.processing.design.capacity import CheckedCapacity
from berthwatch.processing.design.case import DesignCase, Summary, work, work_one
from berthwatch.processing.design.case.sheet import Calculation
from berthwatch.processing.design.case.ship import DesignShip
from berthwatch.processing.design.ranges import collected
from berthwatch.processing.design.ships import ShipType, TypicalShip, typical_ship
from berthwatch.store.connection import OUTAGE

router = APIRouter(prefix="/api/v1", tags=["design"])


class FoundShip(TypicalShip):
    warnings: list[str]


class Capacities(BaseModel):
    items: list[CheckedCapacity] = Field(description="One for each fender that her hull reaches.")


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
    request: Request,
    _: Viewer,
    site: CurrentSite,
    berth: KnownBerth,
    call: Call,
    added_mass: Annotated[float | None, Query(ge=1, le=20, description="In place of the berth's.")] = None,
) -> Capacities:
    """The speed and angle at which this ship takes each fender to its rated energy. Nothing is stored."""
    from berthwatch.processing.assessment.capacity_check import check_capacities

    berthings = []
    with suppress(*OUTAGE):  # the warnings then say that no record was at hand
        berthings = latest_berthings(request, site, berth, Inquiry())
    return Capacities(items=check_capacities(site, berth, call, added_mass, berthings))
