"""An alert's `detail` may name a device path or a network address, so it is kept apart from its message."""

import re

from berthwatch.model.live import Alert

# Alerts stored under schema 5 have the collector's own words at the end of their message.
_JOINED = re.compile(r"(Sensor \S+ (?:is \w+|gives no value)): (.+)|(The spool of \S+): (.+)", re.DOTALL)


def with_detail_apart(alert: Alert) -> Alert:
    if alert.detail is not None or not (joined := _JOINED.fullmatch(alert.message)):
        return alert
    fault, fault_detail, spool, spool_detail = joined.groups()
    message = fault or f"{spool} needs attention"
    return alert.model_copy(update={"message": message, "detail": fault_detail or spool_detail})


def without_detail(alert: Alert) -> Alert:
    return with_detail_apart(alert).model_copy(update={"detail": None})
