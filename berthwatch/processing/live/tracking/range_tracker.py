"""One range sensor: telling the ship from false echoes and boats.

Each reading joins the track that foretold it, or starts one. The track that is held gives way to a
rival only on evidence, and asks most of a nearer one: much can come between the sensor and a ship,
but nothing shows behind her.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, hypot, inf, sqrt
from typing import NamedTuple

from berthwatch.model.stuck import TRACKER_RULE, repeat_probability
from berthwatch.processing.live.tracking.kalman import Track
from berthwatch.processing.live.tracking.noise import NoiseEstimator

GATE_SD = 4.5
GATE_SLACK_M = 0.05
WIDEST_GATE_M = 1.0  # for a track that has been hidden; beyond it she must be found afresh
INITIATION_HITS, INITIATION_S = 5, 1.0  # scattered echoes seldom line up for so long,
INITIATION_SHARE = 0.4  # or make up so much of the echoes
FASTEST_M_S = 8.0
MAX_TENTATIVE, MAX_MISSES = 3, 3
# Strays are counted, and the count fades with each echo. After two in three, one that fits may be a third.
CLUTTER_OUTLIERS, OUTLIER_DECAY = 1.3, 0.75
PAIR_SD = 2.5
STUCK_REPEATS = 3  # of one value, from a sensor whose last digit is mostly noise
MOVING_M_S, MOVED_STEPS = 0.03, 5  # or while she should have closed, at such a speed, by so many of its steps
ECHOES_S, ECHOES = 8.0, 2.5  # a count of echoes fades in this time; from this count on, something is there

IMPACT_M_S2 = 0.05
MANOEUVRE_M_S2 = 0.004  # what tugs can do to her unseen
FARTHER_DELAY_S, NEARER_DELAY_S = 12.0, 60.0

COAST_S = 6.0  # a hidden ship is carried on at her last speed for this long
PRECISE_SD_M_S = 0.008  # a speed is shown if it is this good,
MATURE_S = 15.0  # or if a track of this age is still being fed
LARGEST_SD_M_S = 0.06
# A track that is suddenly vaguer than usual has met a manoeuvre or a false echo. The next echoes tell which.
TIMES_USUAL, USUAL_S = 2.0, 60.0
RESOLVING_PERIODS, AFTER_CLUTTER_S = 3.5, 20.0


class RangeEstimate(NamedTuple):
    chainage_m: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float
    beam: str
    born_s: float  # when this beam first held her

    @property
    def id(self) -> tuple[str, float]:
        return self.beam, self.born_s


@dataclass
class _TrackScore:
    """Of a rival: the beam's echoes since it began, and since the last that was its own."""

    echoes: int = 1
    misses: int = 0


class RangeTracker:
    def __init__(
        self, chainage_m: float, zero_m: float, nearest_m: float, reach_m: float, name: str = ""
    ) -> None:
        self.name, self.chainage_m = name, chainage_m
        self.echo_s = -inf  # when anything within reach last gave an echo
        self.on_ship = False  # what is held is known to be a ship, and not, say, the far shore
        self.on_fenders = False  # she is on the fenders, which may stop her or swing her at any moment
        self._zero_m, self._nearest_m, self._reach_m = zero_m, nearest_m, reach_m
        self.alongside = False  # where her speed may truly change from one reading to the next
        self._noise = NoiseEstimator(guess=0.04, least=0.003)
        self._confirmed: Track | None = None
        self._tentative_tracks: dict[Track, _TrackScore] = {}
        self._echoes = 0.0
        self._range_m, self._repeats = inf, 0
        self._changed = (0.0, 0.0)  # when the range last changed, and how fast she was closing just before
        self._consecutive_hits = 0  # readings since the held track was last hidden for long
        self._outliers = 0.0
        self._pending_echo: tuple[float, float] | None = None  # the time and distance of an echo among strays
        self._usual_sd_m_s = PRECISE_SD_M_S
        self._usual_s = -inf  # when the track was last as sure as usual
        self._clutter_s = -inf  # and last in clutter

    def read(self, time_s: float, range_m: float, period_s: float) -> None:
        distance_m = range_m - self._zero_m
        if not distance_m <= self._reach_m:  # also true of no echo
            return
        self._echoes, self.echo_s = self._echo_count(time_s) + 1, time_s
        if distance_m < self._nearest_m:  # no hull can be so far inside the fenders
            return
        self._noise.update_resolution(range_m)
        if self._stuck(time_s, range_m):
            return
        confirmed, tentative = self._confirmed, self._match_tentative(time_s, distance_m, period_s)
        if (
            confirmed
            and self._in_gate(confirmed, time_s, distance_m)
            and not self._has_priority(tentative, confirmed)
        ):
            for echo in self._accepted_in_clutter(confirmed, time_s, distance_m):
                self._update_confirmed(confirmed, *echo, period_s)
            return
        self._outliers, self._pending_echo = OUTLIER_DECAY * self._outliers + 1, None
        if confirmed and self._usual_s < confirmed.time_s:
            self._clutter_s = time_s
        if tentative is None:
            self._tentative_tracks = dict(list(self._tentative_tracks.items())[: MAX_TENTATIVE - 1])
            self._tentative_tracks[Track(time_s, distance_m, self._noise.sd)] = _TrackScore()
        else:
            tentative.update(time_s, distance_m, self._noise.sd)
            self._tentative_tracks[tentative].misses = 0
            if self._initiated(tentative):
                self._try_promotion(tentative)

    def tracks(self) -> Iterator[Track]:
        """The held track, however long hidden, and any that has been proven in front of it or behind."""
        if self._confirmed:
            yield self._confirmed
        yield from filter(self._initiated, self._tentative_tracks)

    def echoing(self, now_s: float) -> bool:
        """Whether more than a stray echo is coming back, be it from a ship or from dirt on the sensor."""
        return self._echo_count(now_s) >= ECHOES

    def estimate(self, now_s: float, period_s: float) -> RangeEstimate | None:
        confirmed = self._confirmed
        if confirmed is None or now_s - confirmed.time_s > COAST_S + period_s or self._consecutive_hits < 2:
            return None
        sd_m_s = confirmed.rate_sd_at(now_s)
        mature = confirmed.span_s >= MATURE_S and now_s - confirmed.time_s <= 1.25 * period_s + 0.3
        resolved_s = max(self._usual_s + RESOLVING_PERIODS * period_s, self._clutter_s + AFTER_CLUTTER_S)
        resolved = self._usual_s == confirmed.time_s or now_s > resolved_s
        usable = self.alongside or (resolved and sd_m_s <= LARGEST_SD_M_S)
        if confirmed.span_s < MATURE_S / 3 or (sd_m_s > PRECISE_SD_M_S and not (mature and usable)):
            return None
        distance_m, velocity_m_s = confirmed.distance_at(now_s), -confirmed.rate_at(now_s)
        return RangeEstimate(self.chainage_m, distance_m, velocity_m_s, sd_m_s, self.name, confirmed.born_s)

    def _echo_count(self, now_s: float) -> float:
        return self._echoes * exp(min(self.echo_s - now_s, 0.0) / ECHOES_S)

    def _stuck(self, time_s: float, range_m: float) -> bool:
        confirmed = self._confirmed
        if range_m != self._range_m or confirmed is None:
            fresh = confirmed is not None and time_s - confirmed.time_s <= COAST_S
            self._range_m, self._repeats = range_m, 0
            self._changed = (time_s, -confirmed.rate_at(confirmed.time_s) if confirmed and fresh else 0.0)
            return False
        self._repeats += 1
        since_s, closing_m_s = self._changed
        moving = closing_m_s > MOVING_M_S and not self.alongside
        moving &= closing_m_s * (time_s - since_s) > MOVED_STEPS * max(self._noise.step, self._noise.sd)
        varies = self._noise.exceeds_resolution or moving
        return TRACKER_RULE.is_stuck(self._repeats, time_s - since_s, repeat_probability(varies=varies))

    def _match_tentative(self, time_s: float, distance_m: float, period_s: float) -> Track | None:
        """A rival ends when other echoes come instead of its own. No echo at all says little against it."""
        self._tentative_tracks = {
            tentative: score
            for tentative, score in self._tentative_tracks.items()
            if score.misses < MAX_MISSES and time_s - tentative.time_s <= max(COAST_S, 3.5 * period_s + 0.5)
        }
        for score in self._tentative_tracks.values():
            score.echoes += 1
            score.misses += 1
        return next(
            (
                tentative
                for tentative in self._tentative_tracks
                if self._in_gate(tentative, time_s, distance_m)
            ),
            None,
        )

    def _accepted_in_clutter(
        self, confirmed: Track, time_s: float, distance_m: float
    ) -> list[tuple[float, float]]:
        """Wash scatters its echoes, and some fall near her. It is over once two running agree."""
        echo, last = (time_s, distance_m), self._pending_echo
        if self._outliers < CLUTTER_OUTLIERS or self.on_fenders:
            self._outliers *= OUTLIER_DECAY
            return [echo]
        self._pending_echo, self._clutter_s = echo, time_s
        if last is None:
            return []
        apart_m = distance_m - confirmed.distance_at(time_s) - (last[1] - confirmed.distance_at(last[0]))
        sd_m = hypot(sqrt(2) * self._noise.sd, confirmed.rate_sd_at(time_s) * (time_s - last[0]))
        if abs(apart_m) > PAIR_SD * sd_m:
            return []
        self._outliers = 1.0
        return [last, echo]

    def _update_confirmed(self, confirmed: Track, time_s: float, distance_m: float, period_s: float) -> None:
        step_s = time_s - confirmed.time_s
        self._consecutive_hits = self._consecutive_hits + 1 if step_s <= COAST_S + period_s else 1
        self._pending_echo = None
        self._noise.add(time_s, distance_m)
        confirmed.update(time_s, distance_m, self._noise.sd)
        times = confirmed.rate_sd_at(time_s) / self._usual_sd_m_s
        self._usual_sd_m_s *= times ** (1.0 if confirmed.span_s < MATURE_S else min(period_s / USUAL_S, 1.0))
        if times <= TIMES_USUAL:
            self._usual_s = time_s

    def _in_gate(self, track: Track, time_s: float, distance_m: float) -> bool:
        gate_m = GATE_SD * sqrt(track.variance_at(time_s) + self._noise.sd**2) + GATE_SLACK_M
        if self.on_fenders and track is self._confirmed:
            gate_m += IMPACT_M_S2 * (time_s - track.time_s + 1) ** 2
        if track.hits > 1:
            gate_m = min(gate_m, max(WIDEST_GATE_M, 3 * GATE_SD * self._noise.sd))
        nearer_m = track.distance_at(time_s) - distance_m
        # A second echo may be far nearer than the first, if the beam has nothing else to show.
        fast_start = track.hits == 1 and self._tentative_tracks.get(track) == _TrackScore(echoes=2, misses=1)
        fast_start &= self._confirmed is None or time_s - self._confirmed.time_s > COAST_S
        return abs(nearer_m) <= gate_m or (
            fast_start and 0 < nearer_m < FASTEST_M_S * (time_s - track.time_s)
        )

    @staticmethod
    def _has_priority(tentative: Track | None, confirmed: Track) -> bool:
        """A hidden track grows vague, and must not take the echoes of whatever is hiding it."""
        return tentative is not None and tentative.hits >= 3 and tentative.born_s > confirmed.time_s

    def _initiated(self, tentative: Track) -> bool:
        steady = tentative.hits >= max(
            INITIATION_HITS, INITIATION_SHARE * self._tentative_tracks[tentative].echoes
        )
        return (
            steady
            and tentative.span_s >= INITIATION_S
            and abs(tentative.rate_at(tentative.time_s)) < FASTEST_M_S
        )

    def _try_promotion(self, tentative: Track) -> None:
        if confirmed := self._confirmed:
            hidden_s = tentative.time_s - confirmed.time_s
            step_m = tentative.first_m - confirmed.distance_at(tentative.born_s)
            if hidden_s < tentative.span_s / 2:
                return
            if self._continues(confirmed, tentative, step_m):
                tentative.born_s = confirmed.born_s
            elif min(hidden_s, tentative.span_s) < self._promotion_delay_s(
                confirmed, step_m < 0, self.on_ship
            ):
                return
        self._confirmed, self._tentative_tracks, self._consecutive_hits = tentative, {}, tentative.hits
        self._outliers, self._pending_echo = 0.0, None
        self._noise.interrupt()

    def _continues(self, confirmed: Track, tentative: Track, step_m: float) -> bool:
        """Whether she could have got from the one track to the other by changing speed."""
        gap_s = max(tentative.born_s - confirmed.time_s, 0.0)
        if gap_s > NEARER_DELAY_S:
            return False
        # A fender may have stopped her or thrown her back, which leaves her farther off than foretold.
        bounce_m = 2 * max(-confirmed.rate_at(confirmed.time_s), 0.0) * (gap_s + 1)
        allowed_m = 0.2 + 2 * GATE_SD * self._noise.sd + min(MANOEUVRE_M_S2 * gap_s**2 / 2, WIDEST_GATE_M)
        return -allowed_m <= step_m <= allowed_m + bounce_m

    @staticmethod
    def _promotion_delay_s(confirmed: Track, nearer: bool, on_ship: bool) -> float:
        if nearer:
            return NEARER_DELAY_S if on_ship else 2 * FARTHER_DELAY_S
        return min(FARTHER_DELAY_S, confirmed.span_s / 2)
