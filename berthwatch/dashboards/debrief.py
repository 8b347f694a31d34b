"""A measured berthing in the few figures that its pilot is shown."""

from pydantic import BaseModel

from berthwatch.dashboards.findings import exceeded, highest, incomplete, limits_of
from berthwatch.dashboards.landings import governing_landing
from berthwatch.model.live import Level
from berthwatch.model.results import LIMITED, Berthing, Limit, Quantity
from berthwatch.model.site import Site

_LEVELS: dict[str, Level] = {"exceeded": "alarm", "unknown": "unknown", "within": "normal"}
_SHOWN: tuple[Limit, ...] = ("velocity", "angle", "energy")


class Debrief(BaseModel):
    """Each figure is the highest of any impact."""

    level: Level
    exceeded: list[Limit]
    undecided: list[Limit]
    incomplete: list[Limit]  # some impact lacks the figure, so the one given is a lower bound
    doubtful: bool
    impacts: int
    velocity_m_s: Quantity | None
    landed_on: str | None  # the fender of that velocity
    allowed_m_s: float | None
    angle_deg: Quantity | None
    energy_kj: Quantity | None
    energy_share: float | None


def debrief(site: Site, berthing: Berthing) -> Debrief:
    impacts = berthing.impacts
    landing = governing_landing(impacts, limits_of(site, berthing))
    shares = [load.energy_share for each in impacts for load in each.fenders if load.energy_share is not None]
    return Debrief(
        level=_LEVELS[berthing.verdict],
        exceeded=exceeded(berthing),
        undecided=list(dict.fromkeys(limit for each in impacts for limit in each.undecided)),
        incomplete=[limit for limit in _SHOWN if incomplete(berthing, LIMITED[limit])],
        doubtful=any(each.doubtful for each in impacts),
        impacts=len(impacts),
        velocity_m_s=landing.velocity_m_s if landing else None,
        landed_on=landing.fender if landing and landing.velocity_m_s else None,
        allowed_m_s=landing.allowed_m_s if landing and landing.velocity_m_s else None,
        angle_deg=highest(berthing, "angle_deg"),
        energy_kj=highest(berthing, "energy_kj"),
        energy_share=max(shares, default=None),
    )
