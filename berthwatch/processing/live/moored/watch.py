"""Runs the watches on lines, surge and weather, with what the tracker knows of the ship and the sensors."""

from collections.abc import Iterator

from pydantic import ConfigDict, Field

from berthwatch.model.live import Note
from berthwatch.model.live_stay import LineState, SurgeState
from berthwatch.model.record import Record
from berthwatch.model.site import Sensor
from berthwatch.model.stay_limits import HookLimits
from berthwatch.processing.live.alerts.manager import AlertManager, Finding, Key
from berthwatch.processing.live.moored.lines import LineWatch
from berthwatch.processing.live.moored.surge import SurgeWatch
from berthwatch.processing.live.moored.weather import WeatherWatch
from berthwatch.processing.live.tracking.tracker import Tracker

SLOW_STEP_S = 1.0  # for the weather and the surge. Lines are judged at every step
LEAST_LINES = 2  # that show a ship to be here, since one hook's zero may have drifted


class MooredCheckpoint(Record):
    model_config = ConfigDict(extra="ignore")

    made_fast: tuple[str, ...] = ()
    slack: tuple[str, ...] = ()
    lost_kn: dict[str, float] = Field(default_factory=dict)
    datums_m: dict[str, float] = Field(default_factory=dict)
    weather: tuple[Finding, ...] = ()


class MooredWatch:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, berth = tracker, tracker.berth
        self._hooks = berth.sensors_of("line_load")
        self._judged_by = tracker.limits
        self._lines = {
            hook.id: LineWatch(hook.id, self._hook_limits(hook), berth.watch.caution_share)
            for hook in self._hooks
        }
        self._surges = {each.id: SurgeWatch(each, berth.mooring) for each in berth.sensors_of("surge_range")}
        self.weather = WeatherWatch(berth)
        for watches in (self._lines, self._surges, self.weather.sensors):
            tracker.listeners |= {name: watch.read for name, watch in watches.items()}
        self._told_lost: set[str] = set()
        self._held = False  # by her lines
        self._slow_s = float("-inf")
        self._slow: list[Finding] = []

    @property
    def lines(self) -> dict[str, LineState]:
        return {name: line.state for name, line in self._lines.items()}

    @property
    def surge(self) -> dict[str, SurgeState]:
        return {name: each.state for name, each in self._surges.items() if each.state}

    def follow_call(self) -> None:
        """Take the lines' limits from the call that the tracker holds now."""
        if self._judged_by is not self._tracker.limits:
            self._judged_by = self._tracker.limits
            for hook in self._hooks:
                self._lines[hook.id].limits = self._hook_limits(hook)

    def judge(self, now_s: float, alerts: AlertManager) -> tuple[list[Finding], set[Key]]:
        """What is true now, and the alerts that cannot be judged."""
        tracker = self._tracker
        if not (tracker.listeners or tracker.berth.weather_limits):
            return [], set()
        self.follow_call()
        findings = list(self._judge_lines(now_s, alerts))
        self._held = sum(line.loaded for line in self._lines.values()) >= LEAST_LINES
        if now_s - self._slow_s >= SLOW_STEP_S:
            ship_here = self._held or tracker.phase != "vacant"
            weather = self.weather.judge(now_s, tracker.working, ship_here=ship_here)
            self._slow_s, self._slow = now_s, [*self._judge_surges(now_s), *weather]
        unjudged: set[Key] = {("surge", name) for name, each in self.surge.items() if each.level == "unknown"}
        unjudged |= {
            ("line_load", name)
            for name, line in self._lines.items()
            if line.state.status == "unknown" and name not in tracker.out_of_service and self._alongside
        }
        if self.weather.state and tracker.phase != "vacant":
            unjudged |= {
                ("weather", each.action) for each in self.weather.state.actions if each.share is None
            }
        return findings + self._slow, unjudged

    def doubts(self) -> Iterator[Note]:
        """What cannot be confirmed of the ship alongside."""
        if not self._alongside:
            return
        if self._held and self._tracker.phase == "vacant":
            yield Note("lines_without_ship", "Lines are loaded, though the beams show no ship.")
        if names := [name for name, line in self._lines.items() if line.state.status == "unknown"]:
            yield Note("line_unknown", f"The load is not known on {', '.join(names)}.")
        if any(line.loaded and not line.limits.known for line in self._lines.values()):
            yield Note("no_line_limit", "The lines' working limit is not known. Enter their breaking load.")
        if any(each.surge_m is None for each in self.surge.values()):
            yield Note("surge_unknown", "The ship's movement along the berth is not known.")
        if self.weather.unknown:
            yield Note("weather_unknown", f"Not known, so not judged: {', '.join(self.weather.unknown)}.")

    def checkpoint(self) -> MooredCheckpoint:
        lines = self._lines.items()
        return MooredCheckpoint(
            made_fast=tuple(name for name, line in lines if line.made_fast),
            slack=tuple(name for name, line in lines if line.slack),
            lost_kn={name: line.lost_kn for name, line in lines if line.lost_kn is not None},
            datums_m={name: each.datum_m for name, each in self._surges.items() if each.datum_m is not None},
            weather=self.weather.checkpoint(),
        )

    def restore(self, checkpoint: MooredCheckpoint, now_s: float) -> None:
        for name, line in self._lines.items():
            line.made_fast, line.slack = name in checkpoint.made_fast, name in checkpoint.slack
            line.lost_kn = checkpoint.lost_kn.get(name)
        self._told_lost = set(checkpoint.lost_kn)
        for name, surge in self._surges.items():
            if surge.sensor.zero_m is None:
                surge.datum_m = checkpoint.datums_m.get(name)
        self.weather.restore(checkpoint.weather, now_s)

    @property
    def _alongside(self) -> bool:
        tracker = self._tracker
        return self._held or tracker.stay.alongside or tracker.phase == "unknown"

    def _hook_limits(self, hook: Sensor) -> HookLimits:
        limits, settings = self._tracker.limits, self._tracker.berth.mooring
        hers = settings.hook_limits(
            limits.call.line_breaking_load_kn if limits.call else None, hook.rating_kn
        )
        if not limits.set_aside:
            return hers
        # The call may be another ship's, so it can lower the limit but not raise it.
        usual = settings.hook_limits(None, hook.rating_kn)
        stricter = min(usual, hers, key=lambda each: each.limit_kn or float("inf"))
        return stricter._replace(known=usual.known)

    def _judge_lines(self, now_s: float, alerts: AlertManager) -> Iterator[Finding]:
        tracker = self._tracker
        may_leave = bool(self._lines) and tracker.stay.may_leave(now_s)
        gone = tracker.phase == "vacant" and not any(line.loaded for line in self._lines.values())
        for name, line in self._lines.items():
            alert = alerts.standing("line_load", name)
            acknowledged = name in self._told_lost and bool(alert and alert.acknowledged)
            if may_leave or name in tracker.out_of_service or (gone and (acknowledged or not line.lost_kn)):
                line.let_go()
            if line.lost_kn is None:
                self._told_lost.discard(name)
            elif name not in self._told_lost:
                self._told_lost.add(name)
                if alert and alert.level == "alarm":  # of the overload before it, which may be acknowledged
                    alerts.supersede(alert, now_s)
            if finding := line.judge(now_s, working=name in tracker.working, acknowledged=acknowledged):
                yield finding

    def _judge_surges(self, now_s: float) -> Iterator[Finding]:
        tracker = self._tracker
        moored = tracker.stay.moored or (self._held and tracker.phase in ("unknown", "vacant"))
        for name, surge in self._surges.items():
            if name in tracker.out_of_service or not (moored or tracker.phase == "unknown"):
                surge.forget_datum()
            if not moored or tracker.stay.may_leave(now_s):
                surge.state = None
                continue
            period_s, working = tracker.heartbeats[name].period_s, name in tracker.working
            if finding := surge.judge(now_s, period_s, working=working):
                yield finding
