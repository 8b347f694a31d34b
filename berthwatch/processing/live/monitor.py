"""The whole live watch on one berth. The service, `track` and playback all run this."""

from dataclasses import fields, replace
from datetime import UTC, datetime
from typing import Any

from pydantic import ConfigDict, Field

from berthwatch.model.call import Call
from berthwatch.model.live import (
    Alert,
    Contact,
    Departure,
    End,
    Level,
    LiveState,
    OutOfService,
    Phase,
    Ship,
    worst,
)
from berthwatch.model.record import Record
from berthwatch.model.results import Berthing
from berthwatch.model.site import Berth, Site
from berthwatch.processing.live import notes, view
from berthwatch.processing.live.alerts import impact
from berthwatch.processing.live.alerts.approach import ApproachAssessment, ApproachRules, renew_ends
from berthwatch.processing.live.alerts.closing import ClosingRules
from berthwatch.processing.live.alerts.equipment import EquipmentRules
from berthwatch.processing.live.alerts.manager import AlertManager, Finding, Key
from berthwatch.processing.live.alerts.mooring import MooringRules
from berthwatch.processing.live.alerts.position import PositionRules
from berthwatch.processing.live.moored.watch import MooredCheckpoint, MooredWatch
from berthwatch.processing.live.rest import RestDetector
from berthwatch.processing.live.steady import SteadyMotion
from berthwatch.processing.live.tracking.hull import HullLine
from berthwatch.processing.live.tracking.leaks import Air, LeakDetector
from berthwatch.processing.live.tracking.reckoning import Fix
from berthwatch.processing.live.tracking.stay import StayCheckpoint
from berthwatch.processing.live.tracking.tracker import Tracker

SLOW_STEP_S = 1.0  # moorings, leaks and equipment need no closer watch
RECENT_S = 1800.0  # an impact older than this is history, and raises nothing
FORGET_SHIP_S = 600.0  # after so long unwatched, another ship may lie there


class Checkpoint(Record):
    """The state that another monitor needs to continue. Its keys are stored in a handover."""

    model_config = ConfigDict(extra="ignore")

    time_s: float
    phase: Phase
    call: Call | None = None
    contact: Contact | None = None
    air: dict[str, Air] = Field(default_factory=dict)
    alerts: tuple[Alert, ...] = ()
    stay: StayCheckpoint = StayCheckpoint()
    fixes: tuple[Fix, ...] = ()
    out_of_service: tuple[OutOfService, ...] = ()
    moored: MooredCheckpoint = MooredCheckpoint()


class BerthMonitor:
    """Give `tracker` the readings in rising time, call `advance`, then read `state` and `alert_manager`."""

    def __init__(self, site: Site, berth: Berth, now_s: float) -> None:
        self.berth = berth
        self.tracker = Tracker(site, berth, now_s)
        self.alert_manager = AlertManager(berth.id)
        self.position = PositionRules(site, berth)
        self._leaks = LeakDetector(self.tracker.fenders, berth.watch.leak_share)
        self._approach, self._mooring = ApproachRules(berth), MooringRules(berth)
        self._closing, self._equipment = ClosingRules(berth), EquipmentRules(now_s)
        self._moored = MooredWatch(self.tracker)
        self._now_s, self._slow_s = now_s, now_s - SLOW_STEP_S
        self._assessment = ApproachAssessment()
        self._slow: tuple[list[Finding], set[Key]] = ([], set())
        self._fender_levels: dict[str, Level] = {}
        self._rest, self._steady = RestDetector(self.tracker), SteadyMotion(self.tracker)
        self._rules_waited = False  # at the last step
        self._state: LiveState | None = None  # made since the rules were last run
        self.expect(None)

    def expect(self, call: Call | None) -> None:
        """Set the call of the ship that is here or is expected."""
        # The call is handed over through the broker, where a pilot's name has no place.
        self.tracker.expect(call and call.model_copy(update={"pilot": None}))
        self._moored.follow_call()
        self.call = call
        self._ship = Ship(**{key.name: getattr(call, key.name) for key in fields(Ship)}) if call else None
        self.alert_manager.vessel = call.vessel if call else None
        self.alert_manager.simulated = self.berth.simulated or bool(call and call.simulated)

    def declare_departure(self, time: datetime, by: str) -> None:
        """The ship that is here is expected to leave, from this time on."""
        self.tracker.stay.declare(time, by)

    def withdraw_departure(self) -> None:
        """The ship is to stay. This voids the departure in its call too, until the call gives another."""
        self.tracker.stay.withdraw()

    @property
    def departure(self) -> Departure | None:
        return self.tracker.stay.departure(self._now_s)

    def take_out_of_service(self, order: OutOfService) -> None:
        if order.sensor in self.tracker.heartbeats and order.until.timestamp() > self._now_s:
            self.tracker.out_of_service[order.sensor] = order

    def return_to_service(self, sensor: str) -> None:
        self.tracker.out_of_service.pop(sensor, None)

    def advance(self, now_s: float, *, catching_up: bool = False) -> None:
        """While `catching_up` on stored readings an impact still counts, but a passing condition does not."""
        tracker, self._now_s = self.tracker, now_s
        self._rules_waited = now_s - self._slow_s < SLOW_STEP_S and self._rules_can_wait(now_s)
        if self._rules_waited:
            return
        self._state = None
        loss = self.alert_manager.standing("ship_lost")
        tracker.loss_awaited = loss is not None and not loss.acknowledged
        tracker.advance(now_s)
        self._judge_impact(now_s)
        self._assessment = self._approach.judge(now_s, tracker)
        closing = [*self._closing.judge(now_s, tracker)]
        closing += self.position.judge(now_s, tracker, self._assessment.forecast)
        if now_s - self._slow_s >= SLOW_STEP_S:
            self._slow_s, self._slow = now_s, self._judge_slowly(now_s)
        moored, unmeasured = self._moored.judge(now_s, self.alert_manager)
        if not catching_up:
            findings, unjudged = self._slow
            findings = [*closing, *self._assessment.findings, *findings, *moored]
            self.alert_manager.review(now_s, findings, {*self._assessment.unjudged, *unjudged, *unmeasured})
        self._rest.review(now_s, alerting=catching_up or self.alert_manager.has_conditions)
        if not self._rest.at_rest:
            undecided = catching_up or self._approach.undecided or self._closing.undecided
            self._steady.review(now_s, undecided=undecided)

    def note_measured(self, berthing: Berthing) -> None:
        """The analyst's exceedances become alerts, unless they have been told already."""
        for each in berthing.impacts:
            start_s = each.time.timestamp()
            if not 0 <= self._now_s - start_s <= RECENT_S:
                continue
            for finding in impact.measured_findings(each):
                lasted_s = 0.0 if finding.kind in ("velocity", "angle") else each.duration_s or 0.0
                self.alert_manager.record(start_s, min(start_s + lasted_s, self._now_s), finding, berthing)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(
            time_s=self._now_s,
            phase=self.tracker.phase,
            call=self.tracker.limits.call,
            contact=self.tracker.contacts.summary,
            air=self._leaks.checkpoint(),
            alerts=self.alert_manager.recent,
            stay=self.tracker.stay.checkpoint(),
            fixes=self.tracker.reckoning.checkpoint(),
            out_of_service=tuple(self.tracker.out_of_service.values()),
            moored=self._moored.checkpoint(),
        )

    def restore(self, checkpoint: Checkpoint, now_s: float) -> None:
        """Take up a predecessor's checkpoint, in place of what was concluded from the readings so far."""
        self.alert_manager = AlertManager(self.berth.id)
        self.alert_manager.merge(checkpoint.alerts, now_s)
        self._leaks.restore(checkpoint.air)
        for order in checkpoint.out_of_service:
            self.take_out_of_service(order)
        if now_s - checkpoint.time_s > FORGET_SHIP_S:
            self.expect(self.call)
            return
        self.expect(
            self.call if checkpoint.phase == "unknown" and not checkpoint.stay.alongside else checkpoint.call
        )
        self.tracker.stay.restore(checkpoint.stay)
        self._moored.restore(checkpoint.moored, now_s)
        if checkpoint.phase != "unknown":
            self.tracker.phases.enter(checkpoint.phase, now_s)
            self.tracker.contacts.summary = checkpoint.contact
        self.tracker.reckoning.restore(checkpoint.fixes)
        self._closing.resume(now_s)
        if checkpoint.phase == "approaching":
            self.tracker.contacts.expect_unseen()

    def state(self) -> LiveState:
        """The berth as of the last `advance`."""
        last, manager = self._state if self._rules_waited else None, self.alert_manager
        if last and last.alerts == manager.open and last.unacknowledged == manager.unacknowledged:
            return LiveState(**vars(last) | self._measured())
        self._state = self._whole_state()
        return self._state

    def _rules_can_wait(self, now_s: float) -> bool:
        if self._rest.at_rest:
            return self._rest.lasts(now_s)
        if not self._steady.lasts(now_s):
            return False
        self.tracker.renew_hull(now_s)
        return renew_ends(self.tracker, self._assessment)

    def _measured(self) -> dict[str, Any]:
        """The fields of a state that are renewed even while the rules wait."""
        tracker, now_s, heading = self.tracker, self._now_s, self.tracker.limits.heading or 1
        hull = self._shown_hull
        whole = hull if hull and hull.whole else None
        stern, bow = self._assessment.ends[::heading] if hull else (End(), End())
        return {
            "time": datetime.fromtimestamp(now_s, UTC),
            "bow": bow,
            "stern": stern,
            "pose": hull and view.pose(hull),
            "angle_deg": whole and round(whole.angle_deg(heading), 3),
            "yaw_rate_deg_s": whole and round(whole.yaw_rate_deg_s(heading), 5),
            "wind_speed_m_s": view.latest(tracker, "wind_speed"),
            "wind_direction_deg": view.latest(tracker, "wind_direction"),
            "sensors": view.sensors(tracker, now_s),
            "collectors": view.collectors(tracker, now_s),
        }

    @property
    def _shown_hull(self) -> HullLine | None:
        return None if self.tracker.phase in ("vacant", "unknown") else self.tracker.hull

    def _whole_state(self) -> LiveState:
        tracker, assessment, now_s = self.tracker, self._assessment, self._now_s
        alerts = self.alert_manager.open
        doubts = [*notes.doubts(tracker, now_s), *self._moored.doubts()]
        # An empty berth is a claim too, and needs every beam to bear it out.
        unproven = tracker.blind or (tracker.phase == "vacant" and bool(doubts))
        return LiveState(
            berth=self.berth.id,
            simulated=self.alert_manager.simulated,
            phase="unknown" if unproven else tracker.phase,
            level=self._level(bool(doubts)),
            call=self._ship,
            heading=tracker.limits.heading,
            allowed_angle_deg=self.berth.limits.angle_deg,
            angle_level=assessment.angle_level,
            allowed_m_s=assessment.allowed_m_s,
            forecast=assessment.forecast if self._shown_hull else None,
            contact=tracker.contacts.summary,
            fenders=view.fenders(tracker, self._fender_levels, alerts),
            alerts=alerts,
            unacknowledged=self.alert_manager.unacknowledged,
            lost=view.lost(tracker, now_s),
            departure=self.departure,
            notes=(*doubts, *notes.remarks(tracker, now_s), *self.position.notes()),
            lines=self._moored.lines,
            surge=self._moored.surge,
            weather=self._moored.weather.state,
            **self._measured(),
        )

    def _level(self, doubted: bool) -> Level:
        tracker, assessment, alerted = self.tracker, self._assessment, self.alert_manager.level
        if tracker.blind or tracker.phase == "unknown":
            return "alarm" if alerted == "alarm" else "unknown"
        if doubted:
            alerted = worst(alerted, "unknown")
        if tracker.phase == "vacant":
            return alerted
        levels = [end.level for end in assessment.ends]
        if tracker.limits.lone_beam:  # one end is all that this berth can ever show
            levels = [max(assessment.ends, key=lambda end: end.distance_m is not None).level]
        if self.berth.limits.angle_deg:
            levels.append(assessment.angle_level)
        return worst(alerted, *levels)

    def _judge_impact(self, now_s: float) -> None:
        tracker, contacts = self.tracker, self.tracker.contacts
        if not (tracker.touch or tracker.loaded):
            self._fender_levels = {}
            return
        found: list[Finding] = []
        if touch := tracker.touch:
            if tracker.reckoned_touch:
                found += impact.reckoned_findings(tracker.limits, touch, tracker.reckoned_touch)
            found += impact.touch_findings(tracker.limits, touch)
            for finding in found:
                self.alert_manager.record(touch.time_s, touch.time_s, finding)
        limits, share = tracker.limits.table, self.berth.watch.caution_share
        loads = [finding for each in tracker.loaded for finding in impact.load_findings(limits, share, each)]
        self._fender_levels = {finding.subject or "": finding.level for finding in loads}
        for finding in (loads := [*loads, *impact.reaction_findings(limits, tracker.loaded)]):
            self.alert_manager.record(contacts.compressed_since_s or now_s, now_s, finding)
        if (summary := contacts.summary) and (touch or loads):
            levels: list[Level] = [finding.level for finding in found + loads]
            if summary.impacts > 1 or not touch:
                levels.append(summary.level)
            guessed = any(each.estimate and not each.estimate.sure for each in tracker.loaded)
            if guessed or (touch and not impact.surely_within_limit(tracker.limits, touch)):
                levels.append("unknown")
            contacts.summary = replace(summary, level=worst(*levels))

    def _judge_slowly(self, now_s: float) -> tuple[list[Finding], set[Key]]:
        tracker = self.tracker
        unjudged: set[Key] = set()
        self._leaks.advance(now_s, tracker.working, view.latest(tracker, "temperature"))
        wind_m_s, broken_away = (
            view.latest(tracker, "wind_speed"),
            bool(self.alert_manager.standing("breakaway")),
        )
        findings = self._mooring.judge(now_s, tracker, wind_m_s, broken_away, unjudged)
        return findings + self._equipment.judge(now_s, tracker, self._leaks, unjudged), unjudged
