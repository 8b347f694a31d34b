"""What passes from one tracker of a berth to the next, through the broker and through the database."""

import logging
from typing import Literal

from pydantic import ConfigDict, ValidationError

from berthwatch.model.live import Alert
from berthwatch.model.record import Record
from berthwatch.processing.live.monitor import Checkpoint

MOST_ALERTS = 100  # in each list, which keeps a message within the broker's limit

log = logging.getLogger(__name__)


class Handover(Record):
    model_config = ConfigDict(extra="ignore")

    version: Literal[1] = 1
    memory: Checkpoint
    unstored: tuple[Alert, ...] = ()
    unpublished: tuple[Alert, ...] = ()
    untold: tuple[tuple[str, Alert], ...] = ()  # with the name of the receiver


def newest(berth: str, *payloads: bytes | str | None) -> Handover | None:
    handovers = []
    for payload in filter(None, payloads):
        try:
            handovers.append(Handover.model_validate_json(payload))
        except ValidationError:
            log.warning("Ignored a handover of %s that cannot be read", berth)
    return max(handovers, key=lambda handover: handover.memory.time_s, default=None)
