"""One range sensor: telling the ship from false echoes and boats.

Each reading joins the track that foretold it, or starts one. The track that is held gives way to a
rival only on evidence, and asks most of a nearer one: much can come between the sensor and a ship,
but nothing shows behind her.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, hypot, inf, sqrt
from typing import NamedTuple

from berthwatch.processing.live.tracking.kalman import Track
from berthwatch.processing.live.tracking.noise import NoiseEstimator

GATE_SD = 4.5
GATE_SLACK_M = 0.05
WIDEST_GATE_M = 1.0  # for a track that has been hidden; beyond it she must be found afresh
PROOF_HITS, PROOF_S = 5, 1.0  # scattered echoes seldom line up for so long,
PROOF_SHARE = 0.4  # or make up so much of the echoes
FASTEST_M_S = 8.0
MAX_RIVALS, MAX_MISSES = 3, 3
# Strays are counted, and the count fades with each echo. After two in three, one that fits may be a third.
CLUTTER_STRAYS, STRAYS_FADE = 1.3, 0.75
PAIR_SD = 2.5
STUCK_REPEATS = 3  # of one value, from a sensor whose last digit is mostly noise
STUCK_M_S, STUCK_STEPS = 0.03, 5  # or while she should have closed, at such a speed, by so many of its steps
ECHOES_S, ECHOES = 8.0, 2.5  # a count of echoes fades in this time; from this count on, something is there

JOLT_M_S2 = 0.05
MANOEUVRE_M_S2 = 0.004  # what tugs can do to her unseen
FARTHER_PATIENCE_S, NEARER_PATIENCE_S = 12.0, 60.0

COAST_S = 6.0  # a hidden ship is carried on at her last speed for this long
SURE_SD_M_S = 0.008  # a speed is shown if it is this good,
SURE_SPAN_S = 15.0  # or if a track of this age is still being fed
USELESS_SD_M_S = 0.06
# A track that is suddenly vaguer than usual has met a manoeuvre or a false echo. The next echoes tell which.
TIMES_USUAL, USUAL_S = 2.0, 60.0
TELLING_PERIODS, AFTER_CLUTTER_S = 3.5, 20.0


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
class _Score:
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
        self.jolted = False  # she is on the fenders, which may stop her or swing her at any moment
        self._zero_m, self._nearest_m, self._reach_m = zero_m, nearest_m, reach_m
        self.alongside = False  # where her speed may truly change from one reading to the next
        self._noise = NoiseEstimator(guess=0.04, least=0.003)
        self._held: Track | None = None
        self._rivals: dict[Track, _Score] = {}
        self._echoes = 0.0
        self._range_m, self._repeats = inf, 0
        self._changed = (0.0, 0.0)  # when the range last changed, and how fast she was closing just before
        self._unbroken = 0  # readings since the held track was last hidden for long
        self._strays = 0.0
        self._doubted: tuple[float, float] | None = None  # the time and distance of an echo among strays
        self._usual_sd_m_s = SURE_SD_M_S
        self._usual_s = -inf  # when the track was last as sure as usual
        self._clutter_s = -inf  # and last in clutter

    def read(self, time_s: float, range_m: float, period_s: float) -> None:
        distance_m = range_m - self._zero_m
        if not distance_m <= self._reach_m:  # also true of no echo
            return
        self._echoes, self.echo_s = self._echo_count(time_s) + 1, time_s
        if distance_m < self._nearest_m:  # no hull can be so far inside the fenders
            return
        self._noise.see(range_m)
        if self._stuck(time_s, range_m):
            return
        held, rival = self._held, self._match_rival(time_s, distance_m, period_s)
        if held and self._fits(held, time_s, distance_m) and not self._outbids(rival, held):
            for echo in self._believed(held, time_s, distance_m):
                self._follow(held, *echo, period_s)
            return
        self._strays, self._doubted = STRAYS_FADE * self._strays + 1, None
        if held and self._usual_s < held.time_s:
            self._clutter_s = time_s
        if rival is None:
            self._rivals = dict(list(self._rivals.items())[: MAX_RIVALS - 1])
            self._rivals[Track(time_s, distance_m, self._noise.sd)] = _Score()
        else:
            rival.update(time_s, distance_m, self._noise.sd)
            self._rivals[rival].misses = 0
            if self._proven(rival):
                self._consider(rival)

    def tracks(self) -> Iterator[Track]:
        """The held track, however long hidden, and any that has been proven in front of it or behind."""
        if self._held:
            yield self._held
        yield from filter(self._proven, self._rivals)

    def echoing(self, now_s: float) -> bool:
        """Whether more than a stray echo is coming back, be it from a ship or from dirt on the sensor."""
        return self._echo_count(now_s) >= ECHOES

    def sighting(self, now_s: float, period_s: float) -> RangeEstimate | None:
        held = self._held
        if held is None or now_s - held.time_s > COAST_S + period_s or self._unbroken < 2:
            return None
        sd_m_s = held.rate_sd_at(now_s)
        proven = held.span_s >= SURE_SPAN_S and now_s - held.time_s <= 1.25 * period_s + 0.3
        told_s = max(self._usual_s + TELLING_PERIODS * period_s, self._clutter_s + AFTER_CLUTTER_S)
        told = self._usual_s == held.time_s or now_s > told_s
        believed = self.alongside or (told and sd_m_s <= USELESS_SD_M_S)
        if held.span_s < SURE_SPAN_S / 3 or (sd_m_s > SURE_SD_M_S and not (proven and believed)):
            return None
        distance_m, velocity_m_s = held.distance_at(now_s), -held.rate_at(now_s)
        return RangeEstimate(self.chainage_m, distance_m, velocity_m_s, sd_m_s, self.name, held.born_s)

    def _echo_count(self, now_s: float) -> float:
        return self._echoes * exp(min(self.echo_s - now_s, 0.0) / ECHOES_S)

    def _stuck(self, time_s: float, range_m: float) -> bool:
        held = self._held
        if range_m != self._range_m or held is None:
            fresh = held is not None and time_s - held.time_s <= COAST_S
            self._range_m, self._repeats = range_m, 0
            self._changed = (time_s, -held.rate_at(held.time_s) if held and fresh else 0.0)
            return False
        self._repeats += 1
        since_s, closing_m_s = self._changed
        unmoved = closing_m_s > STUCK_M_S and not self.alongside
        unmoved &= closing_m_s * (time_s - since_s) > STUCK_STEPS * max(self._noise.step, self._noise.sd)
        return self._repeats >= STUCK_REPEATS and (self._noise.lively or unmoved)

    def _match_rival(self, time_s: float, distance_m: float, period_s: float) -> Track | None:
        """A rival ends when other echoes come instead of its own. No echo at all says little against it."""
        self._rivals = {
            rival: score
            for rival, score in self._rivals.items()
            if score.misses < MAX_MISSES and time_s - rival.time_s <= max(COAST_S, 3.5 * period_s + 0.5)
        }
        for score in self._rivals.values():
            score.echoes += 1
            score.misses += 1
        return next((rival for rival in self._rivals if self._fits(rival, time_s, distance_m)), None)

    def _believed(self, held: Track, time_s: float, distance_m: float) -> list[tuple[float, float]]:
        """Wash scatters its echoes, and some fall near her. It is over once two running agree."""
        echo, last = (time_s, distance_m), self._doubted
        if self._strays < CLUTTER_STRAYS or self.jolted:
            self._strays *= STRAYS_FADE
            return [echo]
        self._doubted, self._clutter_s = echo, time_s
        if last is None:
            return []
        apart_m = distance_m - held.distance_at(time_s) - (last[1] - held.distance_at(last[0]))
        sd_m = hypot(sqrt(2) * self._noise.sd, held.rate_sd_at(time_s) * (time_s - last[0]))
        if abs(apart_m) > PAIR_SD * sd_m:
            return []
        self._strays = 1.0
        return [last, echo]

    def _follow(self, held: Track, time_s: float, distance_m: float, period_s: float) -> None:
        step_s = time_s - held.time_s
        self._unbroken = self._unbroken + 1 if step_s <= COAST_S + period_s else 1
        self._doubted = None
        self._noise.add(time_s, distance_m)
        held.update(time_s, distance_m, self._noise.sd)
        times = held.rate_sd_at(time_s) / self._usual_sd_m_s
        self._usual_sd_m_s *= times ** (1.0 if held.span_s < SURE_SPAN_S else min(period_s / USUAL_S, 1.0))
        if times <= TIMES_USUAL:
            self._usual_s = time_s

    def _fits(self, track: Track, time_s: float, distance_m: float) -> bool:
        gate_m = GATE_SD * sqrt(track.variance_at(time_s) + self._noise.sd**2) + GATE_SLACK_M
        if self.jolted and track is self._held:
            gate_m += JOLT_M_S2 * (time_s - track.time_s + 1) ** 2
        if track.hits > 1:
            gate_m = min(gate_m, max(WIDEST_GATE_M, 3 * GATE_SD * self._noise.sd))
        nearer_m = track.distance_at(time_s) - distance_m
        # A second echo may be far nearer than the first, if the beam has nothing else to show.
        runaway = track.hits == 1 and self._rivals.get(track) == _Score(echoes=2, misses=1)
        runaway &= self._held is None or time_s - self._held.time_s > COAST_S
        return abs(nearer_m) <= gate_m or (runaway and 0 < nearer_m < FASTEST_M_S * (time_s - track.time_s))

    @staticmethod
    def _outbids(rival: Track | None, held: Track) -> bool:
        """A hidden track grows vague, and must not take the echoes of whatever is hiding it."""
        return rival is not None and rival.hits >= 3 and rival.born_s > held.time_s

    def _proven(self, rival: Track) -> bool:
        steady = rival.hits >= max(PROOF_HITS, PROOF_SHARE * self._rivals[rival].echoes)
        return steady and rival.span_s >= PROOF_S and abs(rival.rate_at(rival.time_s)) < FASTEST_M_S

    def _consider(self, rival: Track) -> None:
        if held := self._held:
            hidden_s = rival.time_s - held.time_s
            step_m = rival.first_m - held.distance_at(rival.born_s)
            if hidden_s < rival.span_s / 2:
                return
            if self._continues(held, rival, step_m):
                rival.born_s = held.born_s
            elif min(hidden_s, rival.span_s) < self._patience_s(held, step_m < 0, self.on_ship):
                return
        self._held, self._rivals, self._unbroken = rival, {}, rival.hits
        self._strays, self._doubted = 0.0, None
        self._noise.interrupt()

    def _continues(self, held: Track, rival: Track, step_m: float) -> bool:
        """Whether she could have got from the one track to the other by changing speed."""
        gap_s = max(rival.born_s - held.time_s, 0.0)
        if gap_s > NEARER_PATIENCE_S:
            return False
        # A fender may have stopped her or thrown her back, which leaves her farther off than foretold.
        bounce_m = 2 * max(-held.rate_at(held.time_s), 0.0) * (gap_s + 1)
        allowed_m = 0.2 + 2 * GATE_SD * self._noise.sd + min(MANOEUVRE_M_S2 * gap_s**2 / 2, WIDEST_GATE_M)
        return -allowed_m <= step_m <= allowed_m + bounce_m

    @staticmethod
    def _patience_s(held: Track, nearer: bool, on_ship: bool) -> float:
        if nearer:
            return NEARER_PATIENCE_S if on_ship else 2 * FARTHER_PATIENCE_S
        return min(FARTHER_PATIENCE_S, held.span_s / 2)
