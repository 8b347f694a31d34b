"""One berth's alerts: each raised once, escalated, acknowledged and cleared (after ISA-18.2).

A *condition*, such as too much speed, clears when it has passed. An *event*, such as a hard touch, is over
before anyone can look, so it stays open until it is acknowledged. A *latched* condition needs both.
Whatever clears unacknowledged is kept until someone acknowledges it.
"""

import hashlib
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from berthwatch.model.alert_kinds import ALERT_KINDS, AlertKind, alert_key
from berthwatch.model.live import SEVERITY, Alert, Level, worst
from berthwatch.model.results import Berthing

HOLD_LEVEL_S = 2.0  # a condition keeps its level for this long, in which another rule may take it up
CLEAR_S = 10.0  # a condition must be gone for this long,
CHATTERING_CLEAR_S = 60.0  # or this long if it has come back before
CHATTER_S = 600.0  # an equipment fault that comes back so soon is the same alert
SAME_IMPACT_S = 15.0  # the most by which two accounts of one touch differ
SAME_BERTHING_S = 600.0  # a later impact is told again, even if the last is still unacknowledged
REMEMBER_S = 3600.0  # an alert that is cleared and acknowledged
MOST_SHOWN = 50  # of those that cleared unacknowledged; the rest follow as these are acknowledged
WORSE_TIMES = 1.01  # by which an event's figure must grow to be recorded again

Key = tuple[AlertKind, str | None]


class Finding(NamedTuple):
    """What a rule finds true now. `value` and `allowed` are in the unit of the kind's definition."""

    kind: AlertKind
    subject: str | None
    level: Literal["caution", "alarm"]
    message: str
    value: float | None = None
    allowed: float | None = None
    detail: str | None = None


class Change(NamedTuple):
    alert: Alert
    notify: bool  # it has just been raised or escalated, so people are to be told


class _Condition(NamedTuple):
    """How the cause of an open alert stands."""

    level: Level  # now
    held_s: float  # when it last held, or could not be judged
    found_s: float  # when it was last found,
    finding: Finding | None = None  # and with what figures


class AlertManager:
    def __init__(self, berth: str) -> None:
        self.vessel: str | None = None
        self.simulated = False
        self._berth = berth
        self._open: dict[Key, Alert] = {}
        self._cleared: dict[str, Alert] = {}
        self._conditions: dict[Key, _Condition] = {}
        # Each is None when it must be made again.
        self._shown: tuple[Alert, ...] | None = ()
        self._unacknowledged: tuple[Alert, ...] | None = ()
        self._reviewed_s = 0.0
        self._changes: list[Change] = []

    @property
    def open(self) -> tuple[Alert, ...]:
        """With present figures, most severe first."""
        if self._shown is None:
            alerts = [self._present(key, alert) for key, alert in self._open.items()]
            self._shown = tuple(sorted(alerts, key=lambda alert: (-SEVERITY[alert.level], alert.raised)))
        return self._shown

    @property
    def unacknowledged(self) -> tuple[Alert, ...]:
        """Cleared, and acknowledged by nobody. The most severe, then the newest, come first."""
        if self._unacknowledged is None:
            waiting = [alert for alert in self._cleared.values() if not alert.acknowledged]
            waiting.sort(key=lambda alert: (SEVERITY[alert.level], alert.raised), reverse=True)
            self._unacknowledged = tuple(waiting[:MOST_SHOWN])
        return self._unacknowledged

    @property
    def recent(self) -> tuple[Alert, ...]:
        """What a successor needs, as recorded: the open, the unacknowledged, then the rest, newest first."""
        done = [alert for alert in reversed(self._cleared.values()) if alert.acknowledged]
        return (*self._open.values(), *self.unacknowledged, *done)

    @property
    def level(self) -> Level:
        """As things stand now, which may be better than an open alert has been."""
        conditions = self._conditions
        return worst(*(conditions.get(key, alert).level for key, alert in self._open.items()))

    @property
    def has_conditions(self) -> bool:
        """Whether any open alert is of a condition, whose end the next `review` may bring."""
        return bool(self._conditions)

    def standing(self, kind: AlertKind, subject: str | None = None) -> Alert | None:
        """The open alert of this kind. One of which a berth has only one is found without its subject."""
        return self._open.get((kind, subject))

    def supersede(self, alert: Alert, now_s: float) -> None:
        """Clear an open alert whose cause has changed, so that the new cause is raised and told afresh."""
        self._clear(alert, now_s)

    def take_changes(self) -> list[Change]:
        """The alerts that have changed since the last call, oldest change first."""
        changes, self._changes = self._changes, []
        return changes

    def review(
        self, now_s: float, findings: Collection[Finding], unknown: Collection[AlertKind | Key]
    ) -> None:
        """All the conditions that hold now. Those that cannot be judged stay as they are."""
        self._reviewed_s = now_s
        if not (findings or self._open):
            return
        self._shown = None
        most_severe = {_key(finding): finding for finding in sorted(findings, key=_severity)}
        for key, finding in most_severe.items():
            self._apply(now_s, finding)
            self._conditions[key] = _Condition(finding.level, now_s, now_s, finding)
        for key, alert in list(self._open.items()):
            if _lifecycle(alert) == "event" or key in most_severe:
                continue
            condition = self._conditions.setdefault(key, _Condition(alert.level, now_s, now_s))
            if key in unknown or alert.kind in unknown:
                self._conditions[key] = condition._replace(held_s=now_s)
            elif _lifecycle(alert) == "latched" and not alert.acknowledged:
                continue
            elif now_s - condition.held_s >= (CHATTERING_CLEAR_S if alert.repeats else CLEAR_S):
                self._clear(alert, now_s)
            elif now_s - condition.held_s >= HOLD_LEVEL_S:
                self._conditions[key] = condition._replace(level="normal")

    def record(self, start_s: float, end_s: float, finding: Finding, past: Berthing | None = None) -> None:
        """An event of the impact that lasted from `start_s` to `end_s`, unless it has been told already.

        A `past` berthing may be of another ship than the one here now.
        """
        if any(_covers(old, finding, start_s, end_s) for old in self._cleared.values()):
            return
        alert = self._open.get(_key(finding))
        if alert and start_s - alert.raised.timestamp() > SAME_BERTHING_S:
            self._clear(alert, end_s)
            alert = None
        if alert is None:
            self._raise(end_s, finding, past)
        elif SEVERITY[finding.level] > SEVERITY[alert.level]:
            self._escalate(alert, finding)
        elif finding.level == alert.level and _share(finding) > WORSE_TIMES * _share(alert):
            self._change(alert.model_copy(update=finding._asdict()))

    def acknowledge(self, alert_id: str, user: str, time: datetime) -> None:
        still_open = (alert for alert in self._open.values() if alert.id == alert_id)
        alert = next(still_open, self._cleared.get(alert_id))
        if alert is None or alert.acknowledged:
            return
        cleared = alert.cleared or (max(time, alert.raised) if _lifecycle(alert) == "event" else None)
        self._change(
            alert.model_copy(update={"acknowledged": time, "acknowledged_by": user, "cleared": cleared})
        )

    def merge(self, alerts: Iterable[Alert], now_s: float) -> None:
        """Take in what another tracker or the database knows."""
        known = self._cleared | {alert.id: alert for alert in self._open.values()}
        for theirs in alerts:
            ours = known.get(theirs.id)
            if ours is None or _is_later(theirs, ours):
                other = self._open.get(_key(theirs))
                if other and other.id != theirs.id and not theirs.cleared:
                    # Two trackers that could not hear each other raised the same thing.
                    self._change(theirs.model_copy(update={"cleared": max(_time(now_s), theirs.raised)}))
                    known[theirs.id] = self._cleared[theirs.id]
                    continue
                ours = known[theirs.id] = _with_acknowledgement(theirs, ours)
                self._store(ours)
                if ours.acknowledged and _lifecycle(ours) == "event" and not ours.cleared:
                    self._clear(ours, now_s)
            if theirs.acknowledged and theirs.level == ours.level:
                self.acknowledge(theirs.id, theirs.acknowledged_by or "", theirs.acknowledged)
        self._forget(now_s)

    def replace(self, copy: Alert, original: Alert, now_s: float) -> None:
        """Another tracker had raised the same alert first. Ours gives way to it."""
        self._shown = self._unacknowledged = None
        self._cleared.pop(copy.id, None)
        self._remove_from_open(copy)
        self.merge([original], now_s)

    def _present(self, key: Key, alert: Alert) -> Alert:
        condition = self._conditions.get(key)
        if condition is None:
            return alert
        latest, age_s = condition.finding or alert, self._reviewed_s - condition.found_s
        figures = {name: getattr(latest, name) for name in Finding._fields if name != "level"}
        if age_s > CLEAR_S and latest.value is not None:
            figures |= {"message": f"{latest.message} ({span_in_words(age_s)} ago)", "value": None}
        return alert.model_copy(update=figures)

    def _apply(self, now_s: float, finding: Finding) -> None:
        alert = self._open.get(_key(finding)) or self._reopen(now_s, finding)
        if alert is None:
            self._raise(now_s, finding)
        elif SEVERITY[finding.level] > SEVERITY[alert.level]:
            self._escalate(alert, finding)
        elif _severity(finding) > _severity(alert):
            self._store(alert.model_copy(update=finding._asdict()))  # stored with its next change

    def _reopen(self, now_s: float, finding: Finding) -> Alert | None:
        """A chattering fault is one alert. But an alarm that was acknowledged must sound again."""
        if _lifecycle(finding) != "equipment":
            return None
        since = _time(now_s - CHATTER_S)
        same = [old for old in self._cleared.values() if _key(old) == _key(finding)]
        last = max(same, key=lambda old: old.raised, default=None)
        if not (last and last.cleared and last.cleared > since):
            return None
        if last.acknowledged and finding.level == last.level == "alarm":
            return None
        self._change(alert := last.model_copy(update={"cleared": None, "repeats": last.repeats + 1}))
        return alert

    def _raise(self, time_s: float, finding: Finding, past: Berthing | None = None) -> None:
        # The id follows from the facts, so the same readings always give the same alert.
        facts = f"{self._berth} {_key(finding)} {finding.level} {time_s:.3f}"
        alert = Alert(
            id=hashlib.sha256(facts.encode()).hexdigest()[:16],
            berth=self._berth,
            vessel=(past.call and past.call.vessel) if past else self.vessel,
            simulated=past.origin == "simulated" if past else self.simulated,
            raised=_time(time_s),
            unit=ALERT_KINDS[finding.kind].unit,
            **finding._asdict(),
        )
        self._change(alert, notify=True)

    def _escalate(self, alert: Alert, finding: Finding) -> None:
        unacknowledged = {"acknowledged": None, "acknowledged_by": None}
        self._change(alert.model_copy(update=finding._asdict() | unacknowledged), notify=True)

    def _clear(self, alert: Alert, now_s: float) -> None:
        self._forget(now_s)
        self._change(alert.model_copy(update={"cleared": max(_time(now_s), alert.raised)}))

    def _change(self, alert: Alert, *, notify: bool = False) -> None:
        self._store(alert)
        self._changes.append(Change(alert, notify))

    def _store(self, alert: Alert) -> None:
        self._shown = None
        if not alert.cleared:
            self._open[_key(alert)] = alert
            if self._cleared.pop(alert.id, None):
                self._unacknowledged = None
            return
        self._cleared[alert.id], self._unacknowledged = alert, None
        self._remove_from_open(alert)

    def _remove_from_open(self, alert: Alert) -> None:
        if (key := _key(alert)) in self._open and self._open[key].id == alert.id:
            del self._open[key]
            self._conditions.pop(key, None)

    def _forget(self, now_s: float) -> None:
        since = _time(now_s - REMEMBER_S)
        self._cleared = {
            key: old
            for key, old in self._cleared.items()
            if not old.acknowledged or max(old.cleared or since, old.acknowledged) > since
        }


def span_in_words(span_s: float) -> str:
    for unit, size_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if span_s >= 2 * size_s:
            return f"{span_s / size_s:.0f} {unit}"
    return f"{span_s:.0f} s"


def _lifecycle(about: Finding | Alert) -> str:
    return ALERT_KINDS[about.kind].lifecycle


def _key(about: Finding | Alert) -> Key:
    return alert_key(about.kind, about.subject)


def _time(time_s: float) -> datetime:
    return datetime.fromtimestamp(round(time_s, 3), UTC)


def _share(about: Finding | Alert) -> float:
    return (about.value or 0.0) / (about.allowed or 1.0)


def _severity(about: Finding | Alert) -> tuple[int, float]:
    return SEVERITY[about.level], -_share(about) if ALERT_KINDS[about.kind].lower_is_worse else abs(
        _share(about)
    )


def _is_later(theirs: Alert, ours: Alert) -> bool:
    """Whether their copy of an alert is from later in its life than ours."""
    if theirs.repeats != ours.repeats:
        return theirs.repeats > ours.repeats
    return not ours.cleared and bool(theirs.cleared or SEVERITY[theirs.level] > SEVERITY[ours.level])


def _with_acknowledgement(theirs: Alert, ours: Alert | None) -> Alert:
    if ours is None or theirs.acknowledged or theirs.level != ours.level:
        return theirs
    return theirs.model_copy(update=ours.model_dump(include={"acknowledged", "acknowledged_by"}))


def _covers(old: Alert, finding: Finding, start_s: float, end_s: float) -> bool:
    """Whether a cleared alert stood during this impact, and said as much."""
    assert old.cleared
    during = (
        old.raised.timestamp() <= end_s + SAME_IMPACT_S and old.cleared.timestamp() >= start_s - SAME_IMPACT_S
    )
    return during and old.kind == finding.kind and SEVERITY[old.level] >= SEVERITY[finding.level]
