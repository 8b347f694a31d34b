"""How instruments are connected."""

from berthwatch.model.record import Record


class Wiring(Record):
    """The keys of a sensor that only the collector reads."""

    port: str | None = None
    format: str | None = None
    baud: int | None = None


class AisSettings(Record):
    """Where a berth lies, and the receiver that reports the ships near it."""
