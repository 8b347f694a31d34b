"""The berths in the order in which a pilot chooses among them."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from berthwatch.model.call import Call
from berthwatch.model.site import Berth
from berthwatch.store.call_list import ListedCall, NextCall


class ComingShip(NamedTuple):
    call: Call
    arrival: datetime | None  # None for the next ship to touch, with no time given


class BerthChoice(NamedTuple):
    berth: Berth
    state: Mapping[str, Any] | None  # None where no tracker is reporting
    coming: list[ComingShip]

    @property
    def closing(self) -> bool:
        return bool(
            self.state and (self.state["phase"] in ("approaching", "contact") or self.state.get("lost"))
        )

    @property
    def occupied(self) -> bool:
        return self.closing or bool(self.state and self.state["phase"] in ("moored", "departing"))


def berth_choices(
    berths: Sequence[Berth],
    states: Mapping[str, Mapping[str, Any]],
    listed: Sequence[ListedCall],
    entered: Sequence[NextCall],
) -> list[BerthChoice]:
    """Ships that are closing, then expected ships by arrival, then ships alongside, then the rest."""
    choices = []
    for berth in berths:
        coming = [ComingShip(each.call, None) for each in entered if each.berth == berth.id]
        coming += [ComingShip(each.call, each.arrival) for each in listed if each.berth == berth.id]
        choice = BerthChoice(berth, states.get(berth.id), coming)
        if choice.state and choice.state["call"] and not (coming or choice.occupied):  # such as by AIS
            coming.append(ComingShip(Call(vessel=choice.state["call"]["vessel"]), None))
        choices.append(choice)
    return sorted(choices, key=_order)


def _order(choice: BerthChoice) -> tuple[bool, float, bool]:
    times_s = [each.arrival.timestamp() if each.arrival else 0.0 for each in choice.coming]
    return not choice.closing, min(times_s, default=float("inf")), not choice.occupied
