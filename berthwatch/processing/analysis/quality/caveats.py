"""What a quality check reports, and its effect on an impact."""

from collections.abc import Iterable
from typing import NamedTuple

from berthwatch.model.flags import FlagCode, flag_fields
from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.analysis.estimation.intervals import half_width

_UNKNOWN_M_S = 0.02  # by judgement: a velocity less sure than this, and than its own size, is not given


class Caveat(NamedTuple):
    """A flag, the fields of an impact that it makes null, and whether it makes the impact doubtful."""

    code: FlagCode
    text: str
    withheld: tuple[str, ...] = ()
    doubtful: bool = False


def qualified(impact: Impact, own: list[Caveat], general: list[Caveat]) -> Impact:
    """The flags of the `general` caveats stand on the berthing, and are repeated only to explain a doubt."""
    withheld = dict.fromkeys(name for caveat in own + general for name in caveat.withheld)
    told = own + [caveat for caveat in general if caveat.doubtful]
    loads = tuple(_with_landing_qualified(load, observed="fender" not in withheld) for load in impact.fenders)
    doubtful = any(each.doubtful for each in told)
    return impact.model_copy(update=withheld | flag_fields(told) | {"doubtful": doubtful, "fenders": loads})


def too_uncertain(velocity: Quantity | None) -> bool:
    return velocity is None or half_width(velocity) > max(velocity.value, _UNKNOWN_M_S)


def listed(names: Iterable[object]) -> str:
    """Such as "C7, C8 and C9"."""
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last


def _with_landing_qualified(load: FenderLoad, *, observed: bool) -> FenderLoad:
    if not observed:
        return load.model_copy(update={"landing_time": None, "velocity_m_s": None})
    return load.model_copy(update={"velocity_m_s": None}) if too_uncertain(load.velocity_m_s) else load
