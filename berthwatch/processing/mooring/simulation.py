"""Running the ship through the case's random seas, in any wind, and judging each run against the limits."""

from dataclasses import dataclass
from math import ceil, cos, pi, radians, sin
from typing import NamedTuple

import numpy as np
from scipy import fft

from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.processing.mooring.case import MOTIONS
from berthwatch.processing.mooring.integrator import BROKE_AWAY, DIVERGED, MooringTrace, integrate
from berthwatch.processing.mooring.restraints import Records
from berthwatch.processing.mooring.results import Limit, Outcome
from berthwatch.processing.mooring.system import MooringSystem
from berthwatch.processing.mooring.waves import WaveLoad
from berthwatch.processing.mooring.wind import ACROSS_GUSTS, gust_spectrum

IN_USERS_UNITS = np.array([1, 1, 1, *3 * [180 / pi]])

_RAMP_S = 300  # gusts and waves grow from nothing over this time, before the run's own duration
_MOST_IN_A_SEA, _MOST_IN_ALL = 400_000, 5_000_000  # samples; each takes some hundreds of MB
_MOST_STEPS = 500  # in a sample


class Usage(NamedTuple):
    """How much of a limit is used, and by which line, fender or motion."""

    share: float
    limit: Limit
    at: str | None = None


@dataclass(frozen=True)
class Run:
    """One sea. The records hold the peaks. `trace` is None if she found no static balance to start from."""

    outcome: Outcome
    lines: Records
    fenders: Records
    reaction_kn: float
    trace: MooringTrace | None

    @property
    def whole(self) -> bool:
        return self.outcome in ("held", "lines_parted")

    @property
    def motions(self) -> Floats:
        """Peak to peak, in metres and degrees."""
        assert self.trace is not None
        return np.asarray(np.ptp(self.trace.extremes, axis=0) * IN_USERS_UNITS)


class MooringSimulation:
    """A sea's waves and the phases of its gusts depend only on the seed and the sea's number."""

    def __init__(self, system: MooringSystem) -> None:
        self.system, case, sample_s = system, system.case, system.dynamics.sample_s
        samples = sample_count(system)
        self.time_s = sample_s * np.arange(samples) - _RAMP_S
        self._ramp = np.cos(pi / 2 * np.minimum(self.time_s / _RAMP_S, 0)) ** 2
        self._rise_m = case.tide.rise_m_h / 3600 * np.maximum(self.time_s, 0)
        self._count = fft.next_fast_len(samples, real=True)
        current = system.flow.current.force(*self._velocity(case.current.speed_m_s, case.current.from_deg))
        self._steady = case.current.force_factor * current
        self._waves = np.zeros((case.run.seas, samples, 6))  # less their mean
        for number, waves in enumerate(case.waves, start=1):
            load = WaveLoad(waves, system, self._count)
            self._steady += load.mean
            for sea, force in enumerate(self._waves):
                force += load.fluctuation(self._random(sea, number))[:samples] * self._ramp[:, None]
        shape = 2, self._count // 2 + 1
        self._gust_phases = [
            np.exp(2j * pi * self._random(sea, 0).random(shape)) for sea in range(case.run.seas)
        ]

    def steady_force(self, wind_m_s: float, from_deg: float) -> Floats:
        """Of this mean wind, with the case's current and mean wave drift."""
        wind = self.system.flow.wind.force(*self._velocity(wind_m_s, from_deg))
        return np.asarray(self._steady + self.system.case.wind.force_factor * wind)

    def force(self, wind_m_s: float, from_deg: float, sea: int) -> Floats:
        """Of all the weather, at each sample."""
        wind, phases = self.system.case.wind, self._gust_phases[sea]
        along, across = np.ones_like(self._ramp), np.zeros_like(self._ramp)
        if wind_m_s > 0.1 and wind.turbulence:
            frequency_hz = fft.rfftfreq(self._count, self.system.dynamics.sample_s)
            halves = wind.turbulence * np.sqrt(gust_spectrum(frequency_hz, wind_m_s) * frequency_hz[1] / 2)
            gusts = fft.irfft(halves * phases, self._count, norm="forward")[:, : len(along)] * self._ramp
            along, across = 1 + gusts[0], ACROSS_GUSTS * gusts[1]
        u, v = self._velocity(wind_m_s, from_deg)
        force = self.system.flow.wind.force(u * along - v * across, v * along + u * across)
        return np.asarray(self._steady + self._waves[sea] + wind.force_factor * force)

    def run(self, wind_m_s: float, from_deg: float, sea: int) -> Run:
        position, lines, fenders = self.system.settle(self.steady_force(wind_m_s, from_deg))
        if position is None:
            return Run("broke_away", lines, fenders, 0, None)
        return follow(
            self.system, position, lines, fenders, self.force(wind_m_s, from_deg, sea), self._rise_m
        )

    def excerpt(
        self, wind_m_s: float, from_deg: float, tide_m: float | None, duration_s: float, number: int
    ) -> Run:
        """A shorter run at a steady tide, by default the case's. Each `number` has its own part of a sea."""
        rise_m = 0.0 if tide_m is None else tide_m - self.system.case.tide.level_m
        steady = self.steady_force(wind_m_s, from_deg)
        position, lines, fenders = self.system.settle(steady, rise_m)
        if position is None:
            return Run("broke_away", lines, fenders, 0, None)
        ramp = self._ramp[self.time_s <= duration_s]
        part, sea = divmod(number, len(self._waves))
        first = part * len(ramp) % (len(self._ramp) - len(ramp) + 1)
        grown = ramp / np.maximum(self._ramp[first : first + len(ramp)], 1e-30)
        force = (
            steady
            + (self.force(wind_m_s, from_deg, sea)[first : first + len(ramp)] - steady) * grown[:, None]
        )
        return follow(self.system, position, lines, fenders, force, np.full(len(ramp), rise_m))

    def series(self) -> dict[str, Floats] | None:
        """Her motions and loads in the case's own wind and first sea, by name."""
        case = self.system.case
        if (trace := self.run(case.wind.speed_m_s, case.wind.from_deg, 0).trace) is None:
            return None
        names = [f"line_{line.id}_kn" for line in case.lines]
        names += [f"fender_{fender.id}_kn" for fender in self.system.touching]
        columns = self.time_s[: len(trace.position)], *(trace.position * IN_USERS_UNITS).T, *trace.load_kn.T
        return dict(zip(["time_s", *MOTIONS, *names], columns, strict=True))

    def _velocity(self, speed_m_s: float, from_deg: float) -> tuple[float, float]:
        angle = radians(self.system.travel_deg(from_deg))
        return speed_m_s * cos(angle), speed_m_s * sin(angle)

    def _random(self, sea: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.system.case.run.seed, sea, stream])


def sample_count(system: MooringSystem) -> int:
    """In one sea. Raises `InputError` for a case that would take too much memory or time."""
    settings, sample_s = system.case.run, system.dynamics.sample_s
    samples = ceil((_RAMP_S + 3600 * settings.duration_h) / sample_s) + 1
    if samples > _MOST_IN_A_SEA or samples * settings.seas > _MOST_IN_ALL:
        one_h, all_h = ((most * sample_s - _RAMP_S) / 3600 for most in (_MOST_IN_A_SEA, _MOST_IN_ALL))
        cause = f"for this ship a sea may last {one_h:.1f} hours at most, and all seas about {all_h:.0f}"
        raise InputError(cause, place="run")
    if system.dynamics.steps > _MOST_STEPS:
        raise InputError("a line or a fender is too stiff for so light a ship; check their units")
    return samples


def follow(
    system: MooringSystem, start: Floats, lines: Records, fenders: Records, force: Floats, rise_m: Floats
) -> Run:
    """Integrate from rest at `start`. `force` and `rise_m` have a row for each sample."""
    widths = 6, 6, len(lines) + len(fenders)
    position, velocity, load_kn = (np.empty((len(force), width)) for width in widths)
    position[0], velocity[0] = start, 0
    trace = MooringTrace(position, velocity, load_kn, np.array([start, start]))
    ending, rows, reaction_kn = integrate(system.dynamics, lines, fenders, force, rise_m, trace)
    outcome: Outcome = "lines_parted" if lines["parted"].any() else "held"
    if ending == BROKE_AWAY or lines["parted"].all():
        outcome = "broke_away"
    elif ending == DIVERGED:
        outcome = "diverged"
    trace = MooringTrace(position[:rows], velocity[:rows], load_kn[:rows], trace.extremes)
    return Run(outcome, lines, fenders, reaction_kn, trace)


def fender_peaks(system: MooringSystem, run: Run, index: int) -> tuple[float, float | None]:
    """A fender's greatest deflection, and the greatest hull pressure up to it if its area is known."""
    curve, support_kn_m = system.curves[index], system.touching[index].support_stiffness_kn_m
    travel_m = max(float(run.fenders["peak_travel_m"][index]), 0.0)
    deflection_m = float(curve.deflection_at_travel_m(travel_m, support_kn_m))
    passed_m = np.minimum([*curve.type.table.deflection_m, deflection_m], deflection_m)
    pressure_kpa = curve.hull_pressure_kpa(passed_m)
    return deflection_m, None if pressure_kpa is None else float(pressure_kpa.max())


def usage(system: MooringSystem, run: Run) -> Usage:
    """The limit of which this run uses the most. A run that ends early is beyond every limit."""
    case, berth = system.case, system.case.berth
    if run.outcome in ("broke_away", "diverged"):
        return Usage(np.inf, run.outcome)
    used = [
        Usage(peak_kn / case.line_types[line.type].limit_kn, "line_load", line.id)
        for line, peak_kn in zip(case.lines, run.lines["peak_kn"].tolist(), strict=True)
    ]
    for index, (fender, curve) in enumerate(zip(system.touching, system.curves, strict=True)):
        deflection_m, pressure_kpa = fender_peaks(system, run, index)
        used.append(Usage(deflection_m / curve.type.rated_deflection_m, "deflection", fender.id))
        if berth.hull_pressure_kpa and pressure_kpa:
            used.append(Usage(pressure_kpa / berth.hull_pressure_kpa, "hull_pressure", fender.id))
    if berth.reaction_kn:
        used.append(Usage(run.reaction_kn / berth.reaction_kn, "reaction"))
    for name, size in zip(MOTIONS, run.motions.tolist(), strict=True):
        if allowed := getattr(case.motion_limits, name):
            used.append(Usage(size / allowed, "motion", name))
    assert run.trace is not None
    # Her heave, roll and pitch are added as though their peaks came together.
    dip_m = (np.abs(run.trace.extremes).max(axis=0) * system.lever_m)[2:5].sum()
    used.append(Usage(float(dip_m) / system.clearance_m, "keel_clearance"))
    return max(used, key=lambda each: each.share)
