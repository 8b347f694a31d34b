"""Fitting her whole motion to all sensors at once.

The unknowns are her sway and yaw at each knot, and a few dozen constants. Whatever acceleration the fenders
and the water leave unexplained is put down to tugs and wind, whose push is taken to wander at random.
"""

import copy
import itertools
from typing import Self

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.banded import WIDTH, Normal, Rows, Solution
from berthwatch.processing.analysis.channels import Gauge
from berthwatch.processing.analysis.outside import add_water, apply_stencil, chain_to_knots, wander_rows
from berthwatch.processing.analysis.physics import (
    MASS,
    REST,
    SETBACK,
    add_readings,
    fender_push,
)
from berthwatch.processing.analysis.priors import Prior, motion_prior_sd
from berthwatch.processing.analysis.scene import SHARES, Scene

_CREEP = 0.1  # of her speed: a fender springing back this fast shows its hysteresis
_TAIL = 8.0  # degrees of freedom of the Student distribution of a sensor's errors
_SETTLED = 0.05  # the gain in log-likelihood that is not worth another step


class Observations:
    """All channels' readings, packed for the kernel.

    With `as_gaps`, a gauge counts only while it plainly shows a load, and as a reading of the gap at its
    fender. That is cruder, but linear, so it needs no first guess.
    """

    def __init__(self, scene: Scene, *, as_gaps: bool) -> None:
        channels = scene.channels
        edges = np.cumsum([0, *(len(channel.value) for channel in channels)])
        self.rows = [slice(first, after) for first, after in itertools.pairwise(edges)]
        stations = [*range(len(scene.beams)), *(len(scene.beams) + gauge.fender for gauge in scene.gauges)]
        self.places = np.column_stack([edges[:-1], edges[1:], scene.setbacks[stations], scene.own(REST)])
        self.scales = np.array([(scene.levers[station], 0.0, np.inf) for station in stations])
        self.curves = np.zeros((len(channels), len(SHARES)))
        columns = [(beam.time_s, beam.value, beam.on_track / beam.noise) for beam in scene.beams]
        for index, gauge in enumerate(scene.gauges, len(scene.beams)):
            if as_gaps:
                columns.append(_as_gaps(gauge))
                continue
            columns.append((gauge.time_s, gauge.value, np.full(len(gauge.value), 1 / gauge.noise)))
            self.scales[index, 1:] = scene.rated_m[gauge.fender], gauge.ceiling
            self.curves[index] = gauge.rise(SHARES * scene.rated_m[gauge.fender])
        self.readings = np.concatenate([np.column_stack(each) for each in columns])


def _as_gaps(gauge: Gauge) -> tuple[Floats, Floats, Floats]:
    deflection_m, rated_m = gauge.deflection_m, gauge.curve.type.rated_deflection_m
    blur_m = deflection_m - gauge.deflection_at(gauge.rise(deflection_m) - gauge.noise)
    usable = (deflection_m > 0) & (gauge.value < gauge.ceiling)
    return gauge.time_s, -deflection_m, usable / np.hypot(blur_m, 0.01 * rated_m)


class Fit:
    """The most likely motion and constants, and the normal distribution around them."""

    solution: Solution
    cost: float
    wander: Rows  # the change in the outside push from each knot to the next
    push: Floats  # the acceleration that the fenders give her

    def __init__(self, scene: Scene, prior: Prior, gust: Floats) -> None:
        self.scene, self.prior, self.motion = scene, prior, np.zeros((len(scene.knots_s), 2))
        self.gust = gust  # how fast the outside push wanders, in m/s² per √s, between inner knots
        self.constants = prior.mean.copy()
        self.observations = Observations(scene, as_gaps=True)
        self.residual = np.zeros(len(self.observations.readings))
        self.pushed = False  # whether the fenders act on her
        self.mass_places = np.full(len(self.motion), MASS)
        self.held = np.zeros(len(self.motion) - 2)  # at each inner knot, how far tugs may have taken hold
        self._fenders = np.column_stack([scene.fender_levers, scene.rated_m])
        self._root_rates = np.diff(scene.knots_s[1:-1]) ** -0.5
        self._firsts = np.arange(2 * len(gust)) // 2 * 2
        self._arriving = int(np.clip(np.searchsorted(scene.knots_s, -2.0) - 1, 0, len(gust) - 1))
        self._approach_sd = motion_prior_sd(scene)
        # Without the fenders the problem is linear, so one step of plain least squares starts it off.
        first = Solution(self._equations(tail=1e12)[1])
        self.motion = first.motion_step().reshape(-1, 2)
        self.constants += first.constants_step

    def branch(self) -> Self:
        other = copy.copy(self)
        other.constants, other.residual = self.constants.copy(), self.residual.copy()
        return other

    def take(self, prior: Prior) -> Self:
        """Change the prior, moving any constant that it leaves far behind."""
        far = np.abs(self.constants - prior.mean) > 50 * np.sqrt(np.diag(prior.covariance))
        self.prior, self.constants = prior, np.where(far, prior.mean, self.constants)
        return self

    @property
    def deflection_m(self) -> Floats:
        """Of each fender at each knot; negative where the hull is clear of it."""
        return self.reach_m - self.constants[self.scene.fender_setbacks]

    @property
    def reach_m(self) -> Floats:
        """What the deflections would be if her side were straight from end to end."""
        return -self.motion[:, :1] - self.motion[:, 1:] * self.scene.fender_levers

    @property
    def evidence(self) -> float:
        """The log-probability of the readings, for comparing fits that differ only in their priors."""
        return -self.cost - (self.solution.log_determinant + self.prior.log_determinant) / 2

    def settle(self, most_steps: int = 12) -> Self:
        """Gauss-Newton, with shorter steps where a full one overshoots."""
        self.cost, normal = self._equations()
        self.solution = Solution(normal)
        for _ in range(most_steps):
            if self.solution.gain < _SETTLED:
                break
            motion, constants, cost = self.motion, self.constants, self.cost
            motion_step, constants_step = (
                self.solution.motion_step().reshape(-1, 2),
                self.solution.constants_step,
            )
            longest = 1 / max(1.0, np.abs(constants_step[:SETBACK]).max())
            for length in (longest, longest / 3, longest / 12, 0.0):
                self.motion, self.constants = (
                    motion + length * motion_step,
                    constants + length * constants_step,
                )
                self.cost, normal = self._equations()
                if self.cost < cost:
                    break
            self.solution = Solution(normal)
            if cost - self.cost < _SETTLED:
                break
        return self

    def _equations(self, tail: float = _TAIL) -> tuple[float, Normal]:
        seen, normal = self.observations, Normal(self.motion.size, len(self.constants))
        cost = add_readings(
            self.scene.knots_s,
            self.motion,
            self.constants,
            seen.places,
            seen.scales,
            seen.curves,
            seen.readings,
            tail,
            self.residual,
            normal.band,
            normal.border,
            normal.corner,
            np.empty(WIDTH),
        )
        outside = self._outside_push()
        self.wander = self._wander(*outside)
        for rows in (self.wander, self._ordinary_approach(*outside)):
            normal.add(rows)
            cost += float(rows.misfit @ rows.misfit) / 2
        away = self.constants - self.prior.mean
        pull = self.prior.precision @ away
        normal.corner[:-1, :-1] += self.prior.precision
        normal.corner[:-1, -1] += pull
        return cost + float(away @ pull) / 2, normal

    def _outside_push(self) -> tuple[Floats, Floats, Floats]:
        """At each inner knot and axis; its derivatives by three knots; and minus those by the constants."""
        scene, constants = self.scene, self.constants
        rate, acceleration = scene.stencils
        velocity = _apply(rate, self.motion)
        push, by_state = np.zeros_like(velocity), np.zeros((len(velocity), 2, 4))
        felt = len(constants) if scene.swell else SETBACK + len(scene.setbacks)
        by_constants = np.zeros((len(velocity), 2, felt))
        if self.pushed:
            fender_push(
                self.motion[1:-1],
                velocity,
                constants,
                self.mass_places[1:-1],
                self.held,
                SETBACK + len(scene.beams),
                self._fenders,
                scene.curve_rows[1:-1],
                scene.force_curves,
                scene.overloads_kn_m,
                _CREEP * scene.speed_m_s,
                push,
                by_state,
                by_constants,
            )
        self.push = push.copy()
        add_water(velocity, constants, self.held, scene.waves, push, by_state, by_constants)
        by_knots = np.zeros((len(velocity), 2, 6))
        chain_to_knots(rate, acceleration, by_state, by_knots)
        return _apply(acceleration, self.motion) - push, by_knots, by_constants

    def _wander(self, outside: Floats, by_knots: Floats, by_constants: Floats) -> Rows:
        count = 2 * len(self.gust)
        rows = Rows(
            np.empty(count), self._firsts, np.zeros((count, WIDTH)), np.empty((count, by_constants.shape[2]))
        )
        weight = self._root_rates / self.gust
        wander_rows(outside, by_knots, by_constants, weight, rows.misfit, rows.band, rows.border)
        return rows

    def _ordinary_approach(self, outside: Floats, by_knots: Floats, by_constants: Floats) -> Rows:
        """Loose bounds on her position, speed and outside push as she comes near, for want of sensors."""
        inner, sd = self._arriving, self._approach_sd
        rate = self.scene.stencils[0][inner]
        band, border = np.zeros((6, WIDTH)), np.zeros((6, by_constants.shape[2]))
        band[0, 2] = band[1, 3] = 1
        band[2, 0:6:2] = band[3, 1:6:2] = rate
        band[4:, :6], border[4:] = by_knots[inner], -by_constants[inner]
        misfit = np.concatenate(
            [self.motion[inner + 1], rate @ self.motion[inner : inner + 3], outside[inner]]
        )
        return Rows(misfit / sd, np.full(6, 2 * inner), band / sd[:, None], border / sd[:, None])


def _apply(stencil: Floats, motion: Floats) -> Floats:
    out = np.zeros((len(stencil), 2))
    apply_stencil(stencil, motion, out)
    return out
