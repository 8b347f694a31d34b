"""What the live watch warns of, and whom it tells."""

from berthwatch.model.record import Record


class WatchSettings(Record):
    """A berth's live limits."""


class Receiver(Record):
    """Somewhere that notices of alerts go."""

    url: str
