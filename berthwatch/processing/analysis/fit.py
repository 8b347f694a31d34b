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
from berthwatch.processing.analysis.physics import (
    DRAG,
    HELD_DRAG,
    HELD_YAW_DRAG,
    MASS,
    REST,
    SETBACK,
    SQUARE_DRAG,
    YAW_DRAG,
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
            cost += float(np.sum(rows.misfit**2)) / 2
        away = self.constants - self.prior.mean
        pull = self.prior.precision @ away
        normal.corner[:-1, :-1] += self.prior.precision
        normal.corner[:-1, -1] += pull
        return cost + float(away @ pull) / 2, normal

    def _outside_push(self) -> tuple[Floats, Floats, Floats]:
        """At each inner knot and on each axis; then its derivatives by three knots, and by the constants."""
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
        self.push = push
        sway, yaw = velocity.T
        by_constants[:, 0, DRAG] = -sway
        by_constants[:, 0, SQUARE_DRAG] = -sway * np.abs(sway)
        by_constants[:, 1, YAW_DRAG] = -yaw
        by_constants[:, 0, HELD_DRAG] = -sway * self.held
        by_constants[:, 1, HELD_YAW_DRAG] = -yaw * self.held
        by_state[:, 0, 2] -= constants[DRAG] + 2 * constants[SQUARE_DRAG] * np.abs(sway)
        by_state[:, 1, 3] -= constants[YAW_DRAG]
        by_state[:, 0, 2] -= constants[HELD_DRAG] * self.held
        by_state[:, 1, 3] -= constants[HELD_YAW_DRAG] * self.held
        water = (by_constants[:, :, DRAG:MASS] * constants[DRAG:MASS]).sum(axis=2)
        if count := scene.waves.shape[1]:
            by_constants[:, 0, -2 * count : -count] = by_constants[:, 1, -count:] = scene.waves
            water += scene.waves @ constants[-2 * count :].reshape(2, count).T
        by_knots = -rate[:, None, :, None] * by_state[:, :, None, 2:]
        by_knots[:, :, 1] -= by_state[:, :, :2]
        by_knots[:, 0, :, 0] += acceleration
        by_knots[:, 1, :, 1] += acceleration
        return _apply(acceleration, self.motion) - push - water, by_knots.reshape(-1, 2, 6), -by_constants

    def _wander(self, outside: Floats, by_knots: Floats, by_constants: Floats) -> Rows:
        weight = 1 / (self.gust * np.sqrt(np.diff(self.scene.knots_s[1:-1])))[:, None, None]
        band = np.zeros((len(weight), 2, WIDTH))
        band[:, :, 2:] = by_knots[1:]
        band[:, :, :6] -= by_knots[:-1]
        return Rows(
            misfit=(np.diff(outside, axis=0) * weight[:, 0]).ravel(),
            first=np.arange(2 * len(weight)) // 2 * 2,
            band=(band * weight).reshape(-1, WIDTH),
            border=(np.diff(by_constants, axis=0) * weight).reshape(2 * len(weight), -1),
        )

    def _ordinary_approach(self, outside: Floats, by_knots: Floats, by_constants: Floats) -> Rows:
        """Loose bounds on her position, speed and outside push as she comes near, for want of sensors."""
        inner = int(np.clip(np.searchsorted(self.scene.knots_s, -2.0) - 1, 0, len(outside) - 2))
        rate = self.scene.stencils[0][inner]
        band, border = np.zeros((6, WIDTH)), np.zeros((6, by_constants.shape[2]))
        band[0, 2] = band[1, 3] = 1
        band[2, 0:6:2] = band[3, 1:6:2] = rate
        band[4:, :6], border[4:] = by_knots[inner], by_constants[inner]
        misfit = np.concatenate(
            [self.motion[inner + 1], rate @ self.motion[inner : inner + 3], outside[inner]]
        )
        sd = motion_prior_sd(self.scene)
        return Rows(misfit / sd, np.full(6, 2 * inner), band / sd[:, None], border / sd[:, None])


def _apply(stencil: Floats, motion: Floats) -> Floats:
    return stencil[:, :1] * motion[:-2] + stencil[:, 1:2] * motion[1:-1] + stencil[:, 2:] * motion[2:]
