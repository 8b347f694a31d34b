"""One range sensor: separating the ship from false echoes and boats, by gating and track confirmation.

An echo z (m) is in the gate of a track with predicted distance x and variance P if

    |z − x| ≤ G √(P + σ²) + ε        σ is the sensor's noise (m)

It updates the confirmed track if it is in that gate, or else a tentative track, or else it starts one.
A tentative track is initiated by M-of-N logic. It replaces the confirmed track at once if it continues the
same motion, and otherwise after a delay. The delay is longest for a nearer track, because a boat can pass
in front of a ship but nothing is seen behind one.

Blackman and Popoli, Design and Analysis of Modern Tracking Systems (1999), chapter 6.

The constants are by judgement, checked by benchmarks.alert_study and benchmarks.false_alerts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, hypot, inf, sqrt
from typing import NamedTuple

from berthwatch.model.stuck import TRACKER_RULE, repeat_probability
from berthwatch.processing.live.tracking.kalman import Track
from berthwatch.processing.live.tracking.noise import NoiseEstimator

GATE_SD, GATE_SLACK_M = 4.5, 0.05  # G and ε
WIDEST_GATE_M, WIDEST_GATE_SD = 1.0, 3 * GATE_SD  # the gate is at most the larger of these
INITIATION_HITS, INITIATION_S, INITIATION_SHARE = 5, 1.0, 0.4  # the least hits, age, and share of the echoes
PRIORITY_HITS = 3  # from which a tentative track takes echoes before a hidden confirmed one
FASTEST_M_S = 8.0
MAX_TENTATIVE, MAX_MISSES = 3, 3
TENTATIVE_PERIODS, TENTATIVE_SLACK_S = 3.5, 0.5  # without a hit, until a tentative track is deleted
# Echoes outside the gate are counted, and the count decays with each echo. Two in three are clutter.
CLUTTER_OUTLIERS, OUTLIER_DECAY = 1.3, 0.75
PAIR_SD = 2.5  # within which two consecutive echoes agree
MOVING_M_S, MOVED_STEPS = 0.03, 5  # a range should change at this speed, after so many of the sensor's steps
ECHOES_S, ECHOES = 8.0, 2.5  # a count of echoes decays in this time; from this count on, a target is there
FIRST_NOISE_M, LEAST_NOISE_M = 0.04, 0.003

IMPACT_M_S2 = 0.05  # widens the gate while the ship is on the fenders
MANOEUVRE_M_S2, CONTINUATION_M = 0.004, 0.2  # the acceleration and step allowed between two tracks of a ship
FARTHER_DELAY_S, NEARER_DELAY_S = 12.0, 60.0

COAST_S = 6.0  # a hidden track is extrapolated for this long
PRECISE_SD_M_S = 0.008  # a speed is shown if it is this precise,
MATURE_S, MATURE_PERIODS, MATURE_SLACK_S = 15.0, 1.25, 0.3  # or if a track of this age had a hit so recently
LARGEST_SD_M_S = 0.06
# A sudden rise in uncertainty means a manoeuvre or a false echo. The next echoes show which.
TIMES_USUAL, USUAL_S = 2.0, 60.0
RESOLVING_PERIODS, AFTER_CLUTTER_S = 3.5, 20.0


class RangeEstimate(NamedTuple):
    chainage_m: float
    distance_m: float
    velocity_m_s: float
    velocity_sd_m_s: float
    beam: str
    born_s: float  # when this beam first held the ship

    @property
    def id(self) -> tuple[str, float]:
        return self.beam, self.born_s


@dataclass
class _TrackScore:
    """Of a tentative track: the beam's echoes since it began, and since its last hit."""

    echoes: int = 1
    misses: int = 0


class RangeTracker:
    def __init__(
        self, chainage_m: float, zero_m: float, nearest_m: float, reach_m: float, name: str = ""
    ) -> None:
        self.name, self.chainage_m = name, chainage_m
        self.echo_s = -inf  # when anything within reach last gave an echo
        self.on_ship = False  # the confirmed track is known to be a ship, and not, say, the far shore
        self.on_fenders = False  # the ship is on the fenders, which may stop it or swing it at any moment
        self._zero_m, self._nearest_m, self._reach_m = zero_m, nearest_m, reach_m
        self.alongside = False  # where the ship's speed may truly change from one reading to the next
        self._noise = NoiseEstimator(guess=FIRST_NOISE_M, least=LEAST_NOISE_M)
        self._confirmed: Track | None = None
        self._tentative_tracks: dict[Track, _TrackScore] = {}
        self._echoes = 0.0
        self._range_m, self._repeats = inf, 0
        # When the range last changed, and how fast the ship was closing just before.
        self._changed = (0.0, 0.0)
        self._consecutive_hits = 0  # readings since the confirmed track was last hidden for long
        self._outliers = 0.0
        self._pending_echo: tuple[float, float] | None = None  # the time and distance of an echo in clutter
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
        """The confirmed track, however long hidden, and each tentative track that has been initiated."""
        if self._confirmed:
            yield self._confirmed
        yield from filter(self._initiated, self._tentative_tracks)

    def echoing(self, now_s: float) -> bool:
        """Whether more than a stray echo is coming back, be it from a ship or from dirt on the sensor."""
        return self._echo_count(now_s) >= ECHOES

    def estimate(self, now_s: float, period_s: float) -> RangeEstimate | None:
        """The confirmed track at this time, or None while its speed is too uncertain to show."""
        confirmed = self._confirmed
        if confirmed is None or now_s - confirmed.time_s > COAST_S + period_s or self._consecutive_hits < 2:
            return None
        sd_m_s = confirmed.rate_sd_at(now_s)
        mature = (
            confirmed.span_s >= MATURE_S
            and now_s - confirmed.time_s <= MATURE_PERIODS * period_s + MATURE_SLACK_S
        )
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
        """The first whose gate has the echo. Echoes outside its gate count as misses; no echo does not."""
        self._tentative_tracks = {
            tentative: score
            for tentative, score in self._tentative_tracks.items()
            if score.misses < MAX_MISSES
            and time_s - tentative.time_s <= max(COAST_S, TENTATIVE_PERIODS * period_s + TENTATIVE_SLACK_S)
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
        """The echoes to use. In clutter, such as wash, two consecutive echoes must agree."""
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
            gate_m = min(gate_m, max(WIDEST_GATE_M, WIDEST_GATE_SD * self._noise.sd))
        nearer_m = track.distance_at(time_s) - distance_m
        # A second echo may be far nearer than the first, if the beam has nothing else to show.
        fast_start = track.hits == 1 and self._tentative_tracks.get(track) == _TrackScore(echoes=2, misses=1)
        fast_start &= self._confirmed is None or time_s - self._confirmed.time_s > COAST_S
        return abs(nearer_m) <= gate_m or (
            fast_start and 0 < nearer_m < FASTEST_M_S * (time_s - track.time_s)
        )

    @staticmethod
    def _has_priority(tentative: Track | None, confirmed: Track) -> bool:
        """A hidden track's gate widens, and must not take the echoes of the target that hides it."""
        return (
            tentative is not None and tentative.hits >= PRIORITY_HITS and tentative.born_s > confirmed.time_s
        )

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
        """Whether the ship could have got from the one track to the other by changing speed."""
        gap_s = max(tentative.born_s - confirmed.time_s, 0.0)
        if gap_s > NEARER_DELAY_S:
            return False
        # A fender may have stopped the ship or thrown it back, which leaves it farther off than predicted.
        bounce_m = 2 * max(-confirmed.rate_at(confirmed.time_s), 0.0) * (gap_s + 1)
        allowed_m = (
            CONTINUATION_M + 2 * GATE_SD * self._noise.sd + min(MANOEUVRE_M_S2 * gap_s**2 / 2, WIDEST_GATE_M)
        )
        return -allowed_m <= step_m <= allowed_m + bounce_m

    @staticmethod
    def _promotion_delay_s(confirmed: Track, nearer: bool, on_ship: bool) -> float:
        if nearer:
            return NEARER_DELAY_S if on_ship else 2 * FARTHER_DELAY_S
        return min(FARTHER_DELAY_S, confirmed.span_s / 2)
