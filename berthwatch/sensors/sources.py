"""Several sources on one port may fit a sensor: two talkers, relative and true wind, many transducers.

A sensor follows one of them for as long as it is read. The others are named, with the key that chooses.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

MOST_SOURCES = 32
NAMED_SOURCES = 8
# A source heard once, beside another heard this often, was made by noise.
FRAMES_TO_OUTWEIGH_ONE = 20
# An anemometer on a jetty measures the relative wind. The true wind beside it is worked out from that.
PREFERRED_REFERENCE = "relative"
ANY_REFERENCE = "any"  # of an anemometer that says only that it has no measurement


class Source(NamedTuple):
    """Each field is named for the sensor's key that chooses by it."""

    address: str = ""
    talker: str = ""
    reference: str = ""
    source: str = ""


class Sources:
    """Those that one sensor has heard, and the one that it follows."""

    def __init__(self) -> None:
        self.heard: Counter[Source] = Counter()
        self.followed: Source | None = None
        self._follows_first = True

    def follow(self, source: Source | None) -> None:
        """With None, no reading is taken."""
        self.followed, self._follows_first = source, False

    def take(self, values: dict[Source, float]) -> float | None:
        """The followed source's value among those of a frame."""
        if len(values) == 1 and self.followed in values:
            self.heard[self.followed] += 1
            return values[self.followed]
        for source, value in values.items():
            if source.reference == ANY_REFERENCE:
                own = self.followed or (source if self._follows_first else None)
                return value if own and own._replace(reference=ANY_REFERENCE) == source else None
            if source in self.heard or len(self.heard) < MOST_SOURCES:
                self.heard[source] += 1
        if self._follows_first:
            self.follow(self.choice())
        return None if self.followed is None else values.get(self.followed)

    def choice(self) -> Source | None:
        """The source that needs no key to choose it, if there is one."""
        candidates = self._candidates()
        if len({each._replace(reference="") for each in candidates}) > 1:
            return None
        return min(candidates, key=lambda each: each.reference != PREFERRED_REFERENCE, default=None)

    def question(self) -> str | None:
        """What a person has to settle, where there are several."""
        candidates = self._candidates()
        if len(candidates) < 2:
            return None
        choices = {key: {getattr(each, key) for each in candidates} for key in Source._fields}
        choices = {key: names for key, names in choices.items() if len(names) > 1}
        keys = " and ".join(f"{key} ({_listed(names)})" for key, names in choices.items())
        outcome = "none is read"
        if self.followed is not None:
            outcome = f"only {' '.join(repr(getattr(self.followed, key)) for key in choices)} is read"
        return f"several sources fit this sensor, and {outcome}. Choose one with the key {keys}"

    def _candidates(self) -> list[Source]:
        least = 2 if max(self.heard.values(), default=0) >= FRAMES_TO_OUTWEIGH_ONE else 1
        return [source for source, frames in self.heard.items() if frames >= least or source == self.followed]


def _listed(names: Iterable[str]) -> str:
    quoted = [ascii(name[:40]) for name in sorted(names)]
    return ", ".join(quoted[:NAMED_SOURCES] + ["..."] * (len(quoted) > NAMED_SOURCES))
