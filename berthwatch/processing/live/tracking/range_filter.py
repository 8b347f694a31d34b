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

from math import exp, hypot, inf, sqrt
from typing import Annotated

from berthwatch.model.readings import Floats
from berthwatch.model.stuck import TRACKER_RULE, VARYING_REPEAT_PROBABILITY, StuckRule
from berthwatch.processing.jit import kernel, subroutine
from berthwatch.processing.live.tracking.batch import PERIOD, SENSOR, TIME, VALUE
from berthwatch.processing.live.tracking.kalman import (
    Track,
    distance_at,
    rate_at,
    rate_sd_at,
    start_track,
    update_track,
    variance_at,
)
from berthwatch.processing.live.tracking.noise import (
    NoiseEstimator,
    exceeds_resolution,
    update_noise,
    update_resolution,
)
from berthwatch.processing.structs import Struct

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

NO_MATCH = -1
_is_stuck = subroutine(StuckRule.is_stuck)


class TentativeTrack(Struct):
    track: Track
    echoes: int  # of the beam, since the track began
    misses: int  # and since its last hit


class RangeFilter(Struct):
    sensor: int  # its index in a batch
    zero_m: float
    nearest_m: float
    reach_m: float
    on_ship: bool  # the confirmed track is known to be a ship, and not, say, the far shore
    on_fenders: bool  # the ship is on the fenders, which may stop it or swing it at any moment
    alongside: bool  # where the ship's speed may truly change from one reading to the next
    noise: NoiseEstimator
    confirmed: Track  # it has no hits until there is one
    tentative: Annotated[list[TentativeTrack], MAX_TENTATIVE]  # oldest first
    tentative_count: int
    echo_s: float = -inf  # when anything within reach last gave an echo
    echoes: float
    range_m: float = inf
    repeats: int
    changed_s: float  # when the range last changed,
    changed_m_s: float  # and how fast the ship was closing just before
    consecutive_hits: int  # readings since the confirmed track was last hidden for long
    outliers: float
    pending: bool  # an echo in clutter waits for the next to agree with it
    pending_s: float
    pending_m: float
    usual_sd_m_s: float = PRECISE_SD_M_S
    usual_s: float = -inf  # when the track was last as sure as usual
    clutter_s: float = -inf  # and last in clutter


@kernel
def filter_ranges(
    filters: list[RangeFilter], readings: Floats, now_s: float, period_s: float, tracks: Floats
) -> tuple[int, bool, float, bool]:
    """Take a batch of readings into the one filter, which passes over those of other sensors.

    Writes a row of `tracks` for the confirmed track, however long hidden, and for each tentative track that
    has been initiated. Gives their number, whether the first is the confirmed one and its speed is sure
    enough to show, the time of the last echo, and whether more than a stray echo is coming back.
    """
    beam, count = filters[0], 0
    for reading in readings:
        if reading[SENSOR] == beam.sensor and reading[PERIOD]:
            _read(beam, reading[TIME], reading[VALUE], reading[PERIOD])
    if beam.confirmed.hits:
        _describe(beam.confirmed, now_s, tracks[0])
        count += 1
    for index in range(beam.tentative_count):
        if _initiated(beam.tentative[index]):
            _describe(beam.tentative[index].track, now_s, tracks[count])
            count += 1
    return count, _speed_is_sure(beam, now_s, period_s), beam.echo_s, _echo_count(beam, now_s) >= ECHOES


@subroutine
def _describe(track: Track, now_s: float, row: Floats) -> None:
    """In the order of the fields of a `TrackEstimate`."""
    row[0], row[1], row[2] = track.born_s, track.first_m, track.time_s
    row[3], row[4] = track.combined.x, -track.combined.v
    row[5], row[6], row[7] = distance_at(track, now_s), -rate_at(track, now_s), rate_sd_at(track, now_s)


@subroutine
def _read(beam: RangeFilter, time_s: float, range_m: float, period_s: float) -> None:
    distance_m, confirmed = range_m - beam.zero_m, beam.confirmed
    if not distance_m <= beam.reach_m:  # also true of no echo
        return
    beam.echoes, beam.echo_s = _echo_count(beam, time_s) + 1, time_s
    if distance_m < beam.nearest_m:  # no hull can be so far inside the fenders
        return
    update_resolution(beam.noise, range_m)
    if _stuck(beam, time_s, range_m):
        return
    match = _match_tentative(beam, time_s, distance_m, period_s)
    hidden = match != NO_MATCH and _has_priority(beam.tentative[match].track, confirmed)
    if confirmed.hits and not hidden and _in_confirmed_gate(beam, time_s, distance_m):
        _accept(beam, time_s, distance_m, period_s)
        return
    beam.outliers, beam.pending = OUTLIER_DECAY * beam.outliers + 1, False
    if confirmed.hits and beam.usual_s < confirmed.time_s:
        beam.clutter_s = time_s
    if match == NO_MATCH:  # with no room, it takes the place of the youngest
        beam.tentative_count = min(beam.tentative_count + 1, MAX_TENTATIVE)
        tentative = beam.tentative[beam.tentative_count - 1]
        start_track(tentative.track, time_s, distance_m, beam.noise.sd)
        tentative.echoes, tentative.misses = 1, 0
    else:
        tentative = beam.tentative[match]
        update_track(tentative.track, time_s, distance_m, beam.noise.sd)
        tentative.misses = 0
        if _initiated(tentative):
            _try_promotion(beam, tentative.track)


@subroutine
def _speed_is_sure(beam: RangeFilter, now_s: float, period_s: float) -> bool:
    confirmed = beam.confirmed
    unseen_s, span_s = now_s - confirmed.time_s, _span_s(confirmed)
    if beam.consecutive_hits < 2 or unseen_s > COAST_S + period_s or span_s < MATURE_S / 3:
        return False
    sd_m_s = rate_sd_at(confirmed, now_s)
    mature = span_s >= MATURE_S and unseen_s <= MATURE_PERIODS * period_s + MATURE_SLACK_S
    resolved_s = max(beam.usual_s + RESOLVING_PERIODS * period_s, beam.clutter_s + AFTER_CLUTTER_S)
    resolved = beam.usual_s == confirmed.time_s or now_s > resolved_s
    usable = beam.alongside or (resolved and sd_m_s <= LARGEST_SD_M_S)
    return sd_m_s <= PRECISE_SD_M_S or (mature and usable)


@subroutine
def _span_s(track: Track) -> float:
    return track.time_s - track.born_s


@subroutine
def _echo_count(beam: RangeFilter, now_s: float) -> float:
    return beam.echoes * exp(min(beam.echo_s - now_s, 0.0) / ECHOES_S)


@subroutine
def _has_fresh_track(beam: RangeFilter, time_s: float) -> bool:
    return beam.confirmed.hits > 0 and time_s - beam.confirmed.time_s <= COAST_S


@subroutine
def _stuck(beam: RangeFilter, time_s: float, range_m: float) -> bool:
    if range_m != beam.range_m or not beam.confirmed.hits:
        beam.range_m, beam.repeats, beam.changed_s = range_m, 0, time_s
        beam.changed_m_s = -beam.confirmed.combined.v if _has_fresh_track(beam, time_s) else 0.0
        return False
    beam.repeats += 1
    lasted_s, noise = time_s - beam.changed_s, beam.noise
    moving = beam.changed_m_s > MOVING_M_S and not beam.alongside
    moved = moving and beam.changed_m_s * lasted_s > MOVED_STEPS * max(noise.step, noise.sd)
    varies = exceeds_resolution(noise) or moved
    return varies and _is_stuck(TRACKER_RULE, beam.repeats, lasted_s, VARYING_REPEAT_PROBABILITY)


@subroutine
def _match_tentative(beam: RangeFilter, time_s: float, distance_m: float, period_s: float) -> int:
    """The first whose gate has the echo. Echoes outside its gate count as misses; no echo does not."""
    longest_s = max(COAST_S, TENTATIVE_PERIODS * period_s + TENTATIVE_SLACK_S)
    match, kept = NO_MATCH, 0
    for index in range(beam.tentative_count):
        tentative = beam.tentative[index]
        if tentative.misses >= MAX_MISSES or time_s - tentative.track.time_s > longest_s:
            continue
        tentative.echoes += 1
        tentative.misses += 1
        if match == NO_MATCH and _in_tentative_gate(beam, tentative, time_s, distance_m):
            match = kept
        beam.tentative[kept] = tentative
        kept += 1
    beam.tentative_count = kept
    return match


@subroutine
def _accept(beam: RangeFilter, time_s: float, distance_m: float, period_s: float) -> None:
    """Use an echo in the confirmed track's gate. In clutter, such as wash, two in a row must agree."""
    if beam.outliers < CLUTTER_OUTLIERS or beam.on_fenders:
        beam.outliers *= OUTLIER_DECAY
        _update_confirmed(beam, time_s, distance_m, period_s)
        return
    beam.clutter_s = time_s
    if beam.pending and _agrees_with_pending(beam, time_s, distance_m):
        beam.outliers = 1.0
        _update_confirmed(beam, beam.pending_s, beam.pending_m, period_s)
        _update_confirmed(beam, time_s, distance_m, period_s)
    else:
        beam.pending, beam.pending_s, beam.pending_m = True, time_s, distance_m


@subroutine
def _agrees_with_pending(beam: RangeFilter, time_s: float, distance_m: float) -> bool:
    track, last_s = beam.confirmed, beam.pending_s
    apart_m = distance_m - distance_at(track, time_s) - (beam.pending_m - distance_at(track, last_s))
    sd_m = hypot(sqrt(2.0) * beam.noise.sd, rate_sd_at(track, time_s) * (time_s - last_s))
    return abs(apart_m) <= PAIR_SD * sd_m


@subroutine
def _update_confirmed(beam: RangeFilter, time_s: float, distance_m: float, period_s: float) -> None:
    confirmed = beam.confirmed
    step_s = time_s - confirmed.time_s
    beam.consecutive_hits = beam.consecutive_hits + 1 if step_s <= COAST_S + period_s else 1
    beam.pending = False
    update_noise(beam.noise, time_s, distance_m)
    update_track(confirmed, time_s, distance_m, beam.noise.sd)
    times = rate_sd_at(confirmed, time_s) / beam.usual_sd_m_s
    beam.usual_sd_m_s *= times ** (1.0 if _span_s(confirmed) < MATURE_S else min(period_s / USUAL_S, 1.0))
    if times <= TIMES_USUAL:
        beam.usual_s = time_s


@subroutine
def _gate_m(track: Track, time_s: float, noise_m: float, widened_m: float) -> float:
    gate_m = GATE_SD * sqrt(variance_at(track, time_s) + noise_m * noise_m) + GATE_SLACK_M + widened_m
    return min(gate_m, max(WIDEST_GATE_M, WIDEST_GATE_SD * noise_m)) if track.hits > 1 else gate_m


@subroutine
def _in_confirmed_gate(beam: RangeFilter, time_s: float, distance_m: float) -> bool:
    track = beam.confirmed
    impact_s = time_s - track.time_s + 1 if beam.on_fenders else 0.0
    gate_m = _gate_m(track, time_s, beam.noise.sd, IMPACT_M_S2 * impact_s * impact_s)
    return abs(distance_at(track, time_s) - distance_m) <= gate_m


@subroutine
def _in_tentative_gate(
    beam: RangeFilter, tentative: TentativeTrack, time_s: float, distance_m: float
) -> bool:
    track = tentative.track
    nearer_m = distance_at(track, time_s) - distance_m
    # A second echo may be far nearer than the first, if the beam has nothing else to show.
    fast_start = tentative.echoes == 2 and not _has_fresh_track(beam, time_s)
    if fast_start and 0 < nearer_m < FASTEST_M_S * (time_s - track.time_s):
        return True
    return abs(nearer_m) <= _gate_m(track, time_s, beam.noise.sd, 0.0)


@subroutine
def _has_priority(tentative: Track, confirmed: Track) -> bool:
    """A hidden track's gate widens, and must not take the echoes of the target that hides it."""
    return tentative.hits >= PRIORITY_HITS and tentative.born_s > confirmed.time_s


@subroutine
def _initiated(tentative: TentativeTrack) -> bool:
    track = tentative.track
    steady = track.hits >= INITIATION_HITS and track.hits >= INITIATION_SHARE * tentative.echoes
    return steady and _span_s(track) >= INITIATION_S and abs(track.combined.v) < FASTEST_M_S


@subroutine
def _try_promotion(beam: RangeFilter, tentative: Track) -> None:
    confirmed = beam.confirmed
    if confirmed.hits:
        hidden_s = tentative.time_s - confirmed.time_s
        step_m = tentative.first_m - distance_at(confirmed, tentative.born_s)
        if hidden_s < _span_s(tentative) / 2:
            return
        if _continues(beam, tentative, step_m):
            tentative.born_s = confirmed.born_s
        elif min(hidden_s, _span_s(tentative)) < _promotion_delay_s(beam, step_m):
            return
    beam.confirmed, beam.tentative_count, beam.consecutive_hits = tentative, 0, tentative.hits
    beam.outliers, beam.pending, beam.noise.consecutive = 0.0, False, 0


@subroutine
def _continues(beam: RangeFilter, tentative: Track, step_m: float) -> bool:
    """Whether the ship could have got from the confirmed track to this one by changing speed."""
    gap_s = max(tentative.born_s - beam.confirmed.time_s, 0.0)
    if gap_s > NEARER_DELAY_S:
        return False
    # A fender may have stopped the ship or thrown it back, which leaves it farther off than predicted.
    bounce_m = 2 * max(-beam.confirmed.combined.v, 0.0) * (gap_s + 1)
    manoeuvre_m = min(MANOEUVRE_M_S2 * gap_s * gap_s / 2, WIDEST_GATE_M)
    allowed_m = CONTINUATION_M + 2 * GATE_SD * beam.noise.sd + manoeuvre_m
    return -allowed_m <= step_m <= allowed_m + bounce_m


@subroutine
def _promotion_delay_s(beam: RangeFilter, step_m: float) -> float:
    if step_m < 0:
        return NEARER_DELAY_S if beam.on_ship else 2 * FARTHER_DELAY_S
    return min(FARTHER_DELAY_S, _span_s(beam.confirmed) / 2)
