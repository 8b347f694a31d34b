"""Which berths this tracker watches.

The database's claims decide. While it is down, or the holder of a claim has lost the broker, trackers go by
each other's membership messages, so that a berth is neither left unwatched nor watched twice.
"""

import secrets
from collections import deque
from collections.abc import Collection
from math import inf

from pydantic import ValidationError

from berthwatch.model.record import Record

LOST_S = 4.0  # a tracker that has sent no message for this long is gone
LISTEN_S = 1.5  # long enough to have heard every other


class MembershipMessage(Record):
    tracker: str
    claimed: frozenset[str]  # in the database
    watching: frozenset[str]
    sent_s: float = 0.0  # on its sender's monotonic clock
    unusable_receivers: tuple[str, ...] = ()  # why it cannot send to each, for the screens to show


class Membership:
    def __init__(self, berths: Collection[str]) -> None:
        self.name = secrets.token_hex(8)
        self._berths = berths
        self._others: dict[str, tuple[float, MembershipMessage]] = {}
        self._listening_s = self._announced_s = self._unsure_s = -inf
        self._unechoed_s: deque[float] = deque(maxlen=1000)  # when we sent each that has yet to come back

    @property
    def taken(self) -> frozenset[str]:
        """The berths that others are watching."""
        return frozenset().union(*(message.watching for _, message in self._others.values()))

    def unsure(self, now_s: float) -> bool:
        """Whether we were away for so long that others may have taken over, and have yet to hear."""
        if self._others and now_s - self._announced_s > LOST_S:
            self._unsure_s, self._listening_s, self._announced_s = now_s + LISTEN_S, now_s, now_s
        return now_s < self._unsure_s

    def connected(self, now_s: float) -> None:
        self._listen_anew(now_s)
        self._unechoed_s.clear()

    def sending(self, now_s: float) -> float:
        """Gives the `sent_s` of our next message."""
        self._unechoed_s.append(now_s)
        return now_s

    def delay_s(self, now_s: float) -> float:
        """For how long a message of ours has been on its way back to us."""
        return now_s - self._unechoed_s[0] if self._unechoed_s else 0.0

    def receive(self, payload: bytes, now_s: float) -> None:
        try:
            message = MembershipMessage.model_validate_json(payload)
        except ValidationError:
            return
        if message.tracker != self.name:
            self._others[message.tracker] = (now_s, message)
        else:
            while self._unechoed_s and self._unechoed_s[0] <= message.sent_s:
                self._unechoed_s.popleft()

    def share(
        self, now_s: float, claimed: frozenset[str] | None, watching: Collection[str]
    ) -> frozenset[str]:
        """`claimed` is None while the database does not answer."""
        self.unsure(now_s)
        self._announced_s = now_s
        if self.delay_s(now_s) > LISTEN_S:
            self._listen_anew(now_s)
        self._others = {name: heard for name, heard in self._others.items() if now_s - heard[0] < LOST_S}
        others = [message for _, message in self._others.values()]
        # A berth is given up only to a tracker that has taken it, and has the better right.
        kept = {
            berth
            for berth in watching
            if not any(
                berth in (message.watching if message.tracker < self.name else message.claimed)
                for message in others
            )
        }
        unwatched = set(self._berths) - self.taken if now_s - self._listening_s >= LISTEN_S else set()
        return frozenset().union(claimed or (), kept, unwatched)

    def _listen_anew(self, now_s: float) -> None:
        """While we could not hear even ourselves, the others' silence proved nothing."""
        self._listening_s = now_s
        self._others = {name: (now_s, message) for name, (_, message) in self._others.items()}
