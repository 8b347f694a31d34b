"""One berth's alerts: each raised once, made graver, acknowledged and cleared.

A *condition*, such as too much speed, clears when it has passed. An *event*, such as a hard touch,
is over before anyone can look, so it stays until it is acknowledged or the ship has left.
"""

import hashlib
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from berthwatch.model.live import SEVERITY, Alert, AlertKind, Level, worst
from berthwatch.model.results import Berthing

EVENTS: frozenset[AlertKind] = frozenset(
    {"velocity", "angle", "energy", "deflection", "hull_pressure", "reaction"}
)
# Any fender may be the one concerned from moment to moment, and it is still the same alert.
ONE_A_BERTH = EVENTS | {"approach_speed", "approach_angle", "approach_energy", "drift_off"}
CLEAR_S = 10.0
SAME_IMPACT_S = 15.0  # the most by which two accounts of one touch differ
REMEMBER_S = 3600.0

Key = tuple[AlertKind, str | None]


class Finding(NamedTuple):
    kind: AlertKind
    subject: str | None
    level: Literal["caution", "alarm"]
    message: str
    value: float | None = None
    allowed: float | None = None
    unit: str | None = None


class Change(NamedTuple):
    alert: Alert
    news: bool  # it has just been raised or made graver, so people are to be told


class Book:
    def __init__(self, berth: str) -> None:
        self.vessel: str | None = None
        self.simulated = False
        self._berth = berth
        self._open: dict[Key, Alert] = {}
        self._cleared: dict[str, Alert] = {}
        self._found: dict[Key, tuple[float, Level]] = {}  # when each condition last held, and how gravely
        self._changes: list[Change] = []

    @property
    def open(self) -> tuple[Alert, ...]:
        return tuple(sorted(self._open.values(), key=lambda alert: (-SEVERITY[alert.level], alert.raised)))

    @property
    def recent(self) -> tuple[Alert, ...]:
        return (*self._cleared.values(), *self._open.values())

    @property
    def level(self) -> Level:
        """As things stand now, which may be better than an open alert has been."""
        return worst(*(self._found.get(key, (0, alert.level))[1] for key, alert in self._open.items()))

    def take_changes(self) -> list[Change]:
        changes, self._changes = self._changes, []
        return changes

    def review(self, now_s: float, findings: Iterable[Finding], unknown: Collection[AlertKind | Key]) -> None:
        """All the conditions that hold now. Those that cannot be judged stay as they are."""
        for finding in findings:
            key = _key(finding)
            self._found[key] = (now_s, finding.level)
            if (alert := self._open.get(key)) is None:
                self._raise(now_s, finding)
            elif SEVERITY[finding.level] > SEVERITY[alert.level]:
                self._aggravate(alert, finding)
        for key, alert in list(self._open.items()):
            if alert.kind in EVENTS:
                continue
            found_s, level = self._found.setdefault(key, (now_s, alert.level))
            if key in unknown or alert.kind in unknown:
                self._found[key] = (now_s, level)
            elif now_s - found_s >= CLEAR_S:
                self._clear(alert, now_s)
            elif found_s < now_s:
                self._found[key] = (found_s, "normal")

    def record(self, start_s: float, end_s: float, finding: Finding, past: Berthing | None = None) -> None:
        """An event of the impact that lasted from `start_s` to `end_s`, unless it has been told already.

        A `past` berthing may be of another ship than the one here now.
        """
        if any(_tells(old, finding, start_s, end_s) for old in self._cleared.values()):
            return
        if (alert := self._open.get(_key(finding))) is None:
            self._raise(end_s, finding, past)
        elif SEVERITY[finding.level] > SEVERITY[alert.level]:
            self._aggravate(alert, finding)
        elif finding.level == alert.level and _share(finding) > 1.01 * _share(alert):
            self._put(alert.model_copy(update=finding._asdict()))

    def close_events(self, now_s: float) -> None:
        for alert in [alert for alert in self._open.values() if alert.kind in EVENTS]:
            self._clear(alert, now_s)

    def acknowledge(self, alert_id: str, user: str, time: datetime) -> None:
        alert = next((alert for alert in self.recent if alert.id == alert_id), None)
        if alert is None or alert.acknowledged:
            return
        cleared = alert.cleared or (max(time, alert.raised) if alert.kind in EVENTS else None)
        self._put(
            alert.model_copy(update={"acknowledged": time, "acknowledged_by": user, "cleared": cleared})
        )

    def merge(self, alerts: Iterable[Alert], now_s: float) -> None:
        """Take in what another tracker or the database knows."""
        known = {alert.id: alert for alert in self.recent}
        for theirs in alerts:
            ours = known.get(theirs.id)
            if ours is None and not theirs.cleared and _key(theirs) in self._open:
                # Two trackers that could not hear each other raised the same thing.
                self._put(theirs.model_copy(update={"cleared": _time(now_s)}))
                continue
            if ours is None or (
                not ours.cleared and (theirs.cleared or SEVERITY[theirs.level] > SEVERITY[ours.level])
            ):
                ours = known[theirs.id] = theirs
                self._file(theirs)
                if theirs.acknowledged and theirs.kind in EVENTS and not theirs.cleared:
                    self._clear(theirs, now_s)
            if theirs.acknowledged and theirs.level == ours.level:
                self.acknowledge(theirs.id, theirs.acknowledged_by or "", theirs.acknowledged)
        self._forget(now_s)

    def _raise(self, time_s: float, finding: Finding, past: Berthing | None = None) -> None:
        # The id follows from the facts, so the same readings always give the same alert.
        facts = f"{self._berth} {_key(finding)} {finding.level} {time_s:.3f}"
        alert = Alert(
            id=hashlib.sha256(facts.encode()).hexdigest()[:16],
            berth=self._berth,
            vessel=(past.call and past.call.vessel) if past else self.vessel,
            simulated=past.origin == "simulated" if past else self.simulated,
            raised=_time(time_s),
            **finding._asdict(),
        )
        self._put(alert, news=True)

    def _aggravate(self, alert: Alert, finding: Finding) -> None:
        unheard = {"acknowledged": None, "acknowledged_by": None}
        self._put(alert.model_copy(update=finding._asdict() | unheard), news=True)

    def _clear(self, alert: Alert, now_s: float) -> None:
        self._forget(now_s)
        self._put(alert.model_copy(update={"cleared": max(_time(now_s), alert.raised)}))

    def _put(self, alert: Alert, *, news: bool = False) -> None:
        self._file(alert)
        self._changes.append(Change(alert, news))

    def _file(self, alert: Alert) -> None:
        key = _key(alert)
        if not alert.cleared:
            self._open[key] = alert
            return
        self._cleared[alert.id] = alert
        if key in self._open and self._open[key].id == alert.id:
            del self._open[key]
            self._found.pop(key, None)

    def _forget(self, now_s: float) -> None:
        since = _time(now_s - REMEMBER_S)
        self._cleared = {
            key: old for key, old in self._cleared.items() if old.cleared and old.cleared > since
        }


def _key(about: Finding | Alert) -> Key:
    return about.kind, None if about.kind in ONE_A_BERTH else about.subject


def _time(time_s: float) -> datetime:
    return datetime.fromtimestamp(round(time_s, 3), UTC)


def _share(about: Finding | Alert) -> float:
    return (about.value or 0.0) / (about.allowed or 1.0)


def _tells(old: Alert, finding: Finding, start_s: float, end_s: float) -> bool:
    """Whether a cleared alert stood during this impact, and said as much."""
    assert old.cleared
    during = (
        old.raised.timestamp() <= end_s + SAME_IMPACT_S and old.cleared.timestamp() >= start_s - SAME_IMPACT_S
    )
    return during and old.kind == finding.kind and SEVERITY[old.level] >= SEVERITY[finding.level]
