"""What the screens say of a stored berthing, beyond its own fields."""

from collections.abc import Iterable
from typing import get_args

from berthwatch.files.history import own_reference
from berthwatch.model.results import Berthing, Impact, Limit, Quantity
from berthwatch.model.site import Berth, Site
from berthwatch.processing.design.capacity import Capacity, capacity
from berthwatch.processing.limits import LimitTable, limit_table
from berthwatch.store.berthings import Stored

_FIRST_METHOD = "whole-motion fit 1"
_FIRST_TOUCH_ONLY = (
    "An earlier method gave this verdict. It judged neither the landing on each further fender nor the "
    "reaction of all fenders together. To have them judged, run “berthwatch derive”."
)


def title(berthing: Berthing) -> str:
    """The port's own name for it, if it has one, and the ship's."""
    names = dict.fromkeys([own_reference(berthing), berthing.call.vessel if berthing.call else None])
    return " · ".join(filter(None, names)) or "Unnamed ship"


def highest(berthing: Berthing, quantity: str) -> Quantity | None:
    """The greatest in size among its impacts. A velocity is that of the fastest landing."""
    quantity = "highest_velocity_m_s" if quantity == "velocity_m_s" else quantity
    known: list[Quantity] = [each for impact in berthing.impacts if (each := getattr(impact, quantity))]
    return max(known, key=lambda each: abs(each.value), default=None)


def incomplete(berthing: Berthing, quantity: str) -> bool:
    """Whether an impact lacks this figure, so that the highest of the others is only a lower bound."""
    landed = (load for impact in berthing.impacts for load in impact.fenders if load.landing_time)
    if quantity == "velocity_m_s" and any(load.velocity_m_s is None for load in landed):
        return True
    return any(getattr(impact, quantity) is None for impact in berthing.impacts)


def timed(berthing: Berthing) -> bool:
    """False for an imported berthing of which only the day is known."""
    return all("no_time_of_day" not in each.flag_codes for each in berthing.impacts)


def exceeded(berthing: Berthing) -> list[Limit]:
    broken = {each.limit for impact in berthing.impacts for each in impact.exceedances}
    return [limit for limit in get_args(Limit) if limit in broken]


def over_each_limit(berthings: Iterable[Stored]) -> dict[Limit, list[Stored]]:
    """Oldest first, and the limit that was broken least often first."""
    over: dict[Limit, list[Stored]] = {}
    for stored in sorted(berthings, key=lambda stored: stored.berthing.time):
        for limit in exceeded(stored.berthing):
            over.setdefault(limit, []).append(stored)
    return dict(sorted(over.items(), key=lambda pair: len(pair[1])))


def as_judged(site: Site, berthing: Berthing) -> Site | None:
    """These settings, if they judged the berthing. The first release did not judge `watch.reaction_kn`."""
    for berth in (each for each in site.berths if each.id == berthing.berth):
        if site.digest(berth) == berthing.site_digest:
            return site
        earlier = berth.model_copy(update={"watch": berth.watch.model_copy(update={"reaction_kn": None})})
        if site.digest(earlier) == berthing.site_digest:
            return site.model_copy(update={"berths": (earlier,)})
    return None


def unchanged_berth(site: Site, berthing: Berthing) -> Berth | None:
    """Its berth, unless the site file has changed since: today's limits say nothing of an older result."""
    judged_by = as_judged(site, berthing)
    return judged_by.berth(berthing.berth) if judged_by else None


def limits_of(site: Site, berthing: Berthing) -> LimitTable | None:
    """The limits that the berthing was judged by, if they are still those of the site file."""
    berth = unchanged_berth(site, berthing)
    return limit_table(site, berth, berthing.call) if berth else None


def flags(berthing: Berthing) -> list[str]:
    """Its own, and what the first release left unchecked in a berthing that it stored."""
    of_call = [flag.text for flag in berthing.call.flags()] if berthing.call else []
    of_method = [_FIRST_TOUCH_ONLY] if berthing.method == _FIRST_METHOD else []
    return list(dict.fromkeys([*of_call, *of_method, *berthing.flags]))


def allowed_angle(site: Site, berthing: Berthing, impact: Impact) -> float | None:
    if berth := unchanged_berth(site, berthing):
        return berth.limits.angle_deg
    return next((each.allowed for each in impact.exceedances if each.limit == "angle"), None)


def fender_capacity(site: Site, berthing: Berthing, impact: Impact) -> Capacity | None:
    if (berth := unchanged_berth(site, berthing)) and impact.fender:
        return capacity(site, berth, berthing.call, berth.fender(impact.fender))
    return None
