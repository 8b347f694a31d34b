"""The line on one mooring hook: near or over its working limit, slack, or suddenly without load.

Every reading is looked at, since a snatch load may last only a second or two. The constants are by judgement,
checked by tests/stay/test_lines.py and benchmarks.stay.
"""

from collections import deque
from math import inf, nan
from typing import Literal

from berthwatch.model.live_stay import Level, LineState, LineStatus
from berthwatch.model.stay_limits import HookLimits
from berthwatch.processing.live.alerts.manager import Finding
from berthwatch.processing.live.alerts.threshold import BAND
from berthwatch.processing.live.moored.frozen import RepeatCounter

SUPPORT_SHARE = 0.7  # a high reading is confirmed by a neighbour with this share of the limit
SLOW_S = 1.5  # a sensor that reads less often is not waited for
HOLD_S = 20.0  # a level is kept for longer than a wave's period, so that one swell is one alert
FAST_S, SLACK_S = 20.0, 30.0  # for which a line must be tight to be made fast, and loose to be slack
# A loss is sudden if the load falls to `LEFT_SHARE` within `FALL_S`, from `LEAST_FALL` times the load that
# counts as made fast and from `CREST_SHARE` of its highest in `HISTORY_S`.
FALL_S, HISTORY_S, LEFT_SHARE, LEAST_FALL, CREST_SHARE = 3.0, 20.0, 0.2, 1.5, 0.5
# It must stay low for the first time if it had kept above `STEADY_SHARE` or fell at once from an overload,
# and otherwise for the second, which outlasts the trough of a wave.
STEADY_SHARE, LOSS_S, LOSS_IN_SWELL_S = 0.4, 1.0, 15.0
LONGEST_STEP_S = 12.0  # between readings; over a longer one, the line may have been eased
HISTORY_STEP_S = 0.25

_LIMIT_NAMES = {"call": "its working limit", "berth": "the berth's limit", "hook": "the hook's rating"}


class LineWatch:
    """Call `read` with each reading, and `judge` whenever its state is wanted."""

    def __init__(self, hook: str, limits: HookLimits, caution_share: float) -> None:
        self.hook, self.limits = hook, limits
        self.made_fast = False
        self.slack = False
        self.lost_kn: float | None = None  # the load that it lost suddenly
        self.state = LineState()
        self._caution_share = caution_share
        self._time_s, self._load_kn = -inf, nan
        self._history: deque[tuple[float, float]] = deque()  # loads that two readings running reached
        self._held: dict[Literal["caution", "alarm"], tuple[float, float]] = {}  # when last, and the peak
        self._tight_for_s = 0.0  # in all, since a line in a swell may be loose in every wave
        self._loose_s = inf  # since when
        self._falling: tuple[float, float] | None = None  # when a fall counts as a loss, and from what load
        self._left_kn = 0.0  # just after that loss
        self._repeats = RepeatCounter()

    @property
    def loaded(self) -> bool:
        return self.state.status == "fast"

    def read(self, time_s: float, load_kn: float) -> None:
        if time_s <= self._time_s or load_kn != load_kn:
            return
        step_s, before_kn = time_s - self._time_s, self._load_kn if self._time_s > -inf else 0.0
        self._repeats.read(time_s, load_kn)
        self._follow_peak(time_s, step_s, before_kn, load_kn)
        self._follow_loss(time_s, load_kn)
        self._remember(time_s, load_kn if SLOW_S < step_s < inf else min(before_kn, load_kn))
        self._follow_tension(time_s, load_kn)
        self._time_s, self._load_kn = time_s, load_kn

    def let_go(self) -> None:
        """The hook is not expected to hold a line."""
        self.made_fast, self.slack, self.lost_kn, self._falling = False, False, None, None
        self._tight_for_s = 0.0

    def judge(self, now_s: float, *, working: bool, acknowledged: bool) -> Finding | None:
        """Set `state`. `acknowledged` says that someone has acknowledged this hook's open alert."""
        limits = self.limits
        known = working and not (self._load_kn >= limits.slack_kn and self._repeats.frozen(limits.fast_kn))
        finding = self._finding(now_s, working, acknowledged)
        status = self._status() if known else "unknown"
        sure = known and (limits.known or status == "unused")
        level: Level = finding.level if finding else "normal" if sure else "unknown"
        load_kn = round(self._load_kn, 1) if known else None
        share = round(load_kn / limits.limit_kn, 3) if load_kn is not None and limits.limit_kn else None
        self.state = LineState(level, status, load_kn, limits.limit_kn, limits.source, share)
        return finding

    def _status(self) -> LineStatus:
        if self.lost_kn is not None:
            return "lost"
        if self.slack:
            return "slack"
        return "fast" if self.made_fast or self._load_kn >= self.limits.fast_kn else "unused"

    def _finding(self, now_s: float, working: bool, acknowledged: bool) -> Finding | None:
        limits = self.limits
        if self.lost_kn is not None:
            text = f"The line on {self.hook} suddenly lost {self.lost_kn:.0f} kN, and may have parted"
            level: Literal["caution", "alarm"] = "caution" if acknowledged else "alarm"
            return Finding("line_load", self.hook, level, text, round(self.lost_kn, 1), limits.limit_kn)
        for level in ("alarm", "caution"):
            time_s, peak_kn = self._held.get(level, (-inf, 0.0))
            recent = now_s - time_s <= HOLD_S or (working and time_s == self._time_s)
            if recent and limits.limit_kn and limits.source:
                text = (
                    f"The line on {self.hook} has reached {peak_kn:.0f} kN, {peak_kn / limits.limit_kn:.0%} "
                    f"of {_LIMIT_NAMES[limits.source]}"
                )
                return Finding("line_load", self.hook, level, text, round(peak_kn, 1), limits.limit_kn)
        if self.slack and working:
            return Finding("line_load", self.hook, "caution", f"The line on {self.hook} is slack")
        return None

    def _follow_peak(self, time_s: float, step_s: float, before_kn: float, load_kn: float) -> None:
        """One high reading alone may be electrical: it is a caution, and on an unused hook nothing."""
        if (limit_kn := self.limits.limit_kn) is None:
            return
        low_kn, high_kn = sorted((before_kn, load_kn))
        in_use = self.made_fast or low_kn >= self.limits.fast_kn
        confirmed = low_kn >= SUPPORT_SHARE * limit_kn and step_s <= SLOW_S
        peak_kn = high_kn if confirmed else load_kn
        believed = confirmed or (in_use and step_s > SLOW_S)
        if believed and peak_kn > limit_kn * (1 - BAND * self._holds("alarm", time_s)):
            self._hold("alarm", time_s, peak_kn)
        if in_use and load_kn > limit_kn * (self._caution_share - BAND * self._holds("caution", time_s)):
            self._hold("caution", time_s, load_kn)

    def _holds(self, level: Literal["caution", "alarm"], time_s: float) -> bool:
        return level in self._held and self._held[level][0] >= min(time_s - HOLD_S, self._time_s)

    def _hold(self, level: Literal["caution", "alarm"], time_s: float, load_kn: float) -> None:
        peak_kn = max(load_kn, self._held[level][1]) if self._holds(level, time_s) else load_kn
        self._held[level] = time_s, peak_kn

    def _follow_loss(self, time_s: float, load_kn: float) -> None:
        if self._falling is None and self.lost_kn is None:
            self._falling = self._fall(time_s, load_kn)
        if self._falling is None:
            return
        due_s, from_kn = self._falling
        if load_kn >= max(LEFT_SHARE * from_kn, self.limits.slack_kn):
            self._falling = None
        elif time_s >= due_s:
            self.made_fast, self.lost_kn, self._left_kn, self._falling = True, from_kn, load_kn, None

    def _fall(self, time_s: float, load_kn: float) -> tuple[float, float] | None:
        """If the load has just fallen suddenly: when that counts as a loss, and the load before."""
        limits, history = self.limits, self._history
        overloaded = self._holds("alarm", time_s)
        if not (history and (self.made_fast or overloaded)) or time_s - history[-1][0] > LONGEST_STEP_S:
            return None
        start_s = min(time_s - FALL_S, history[-1][0])
        from_kn = max(kn for at_s, kn in history if at_s >= start_s)
        if from_kn < LEAST_FALL * limits.fast_kn or load_kn >= max(LEFT_SHARE * from_kn, limits.slack_kn):
            return None
        if from_kn < CREST_SHARE * (crest_kn := max(kn for _, kn in history)):
            return None
        least_kn = min(kn for at_s, kn in history if at_s <= max(start_s, history[0][0]))
        snapped = overloaded and history[-1][1] >= CREST_SHARE * from_kn
        if least_kn >= STEADY_SHARE * crest_kn or (snapped and least_kn >= limits.slack_kn):
            return time_s + LOSS_S, from_kn
        # A line that goes slack in every wave loses its load often, and is judged as slack.
        return (time_s + LOSS_IN_SWELL_S, from_kn) if overloaded or least_kn >= limits.slack_kn else None

    def _remember(self, time_s: float, load_kn: float) -> None:
        history = self._history
        if not history or time_s - history[-1][0] >= HISTORY_STEP_S:
            history.append((time_s, load_kn))
        while time_s - history[0][0] > HISTORY_S:
            history.popleft()

    def _follow_tension(self, time_s: float, load_kn: float) -> None:
        limits, least_kn = self.limits, min(load_kn, self._load_kn) if self._time_s > -inf else 0.0
        self._loose_s = min(self._loose_s, time_s) if load_kn < limits.slack_kn else inf
        if time_s - self._loose_s >= SLACK_S:
            self.slack, self._tight_for_s = self.made_fast, 0.0
        elif least_kn >= limits.fast_kn:
            self._tight_for_s += time_s - self._time_s
            self.made_fast, self.slack = self.made_fast or self._tight_for_s >= FAST_S, False
        if least_kn >= self._left_kn + limits.fast_kn:  # a line is heaved in again
            self.lost_kn = None
