"""What is believed of the constants before the readings are seen."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot, log, radians

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis import physics
from berthwatch.processing.analysis.physics import GAIN, LAG, MASS, MASSES, REST
from berthwatch.processing.analysis.runs import Ints
from berthwatch.processing.analysis.scene import Scene

CG_SD = 0.02  # of her length, either side of midships
GYRATION_SD = 0.13
LAG_SD_S = 0.02
GAIN_SD = 0.01
_FIXED = 1e-6


@dataclass(frozen=True)
class Prior:
    mean: Floats
    covariance: Floats

    @cached_property
    def precision(self) -> Floats:
        scale = np.outer(*[np.sqrt(np.diag(self.covariance))] * 2)
        return np.asarray(np.linalg.inv(self.covariance / scale) / scale)

    @cached_property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.covariance)[1])

    def replacing(self, places: Ints, mean: Floats, covariance: Floats) -> "Prior":
        other = Prior(self.mean.copy(), self.covariance.copy())
        other.mean[places] = mean
        other.covariance[places] = other.covariance[:, places] = 0
        other.covariance[np.ix_(places, places)] = covariance
        return other


def first_prior(scene: Scene, *, as_gaps: bool = False) -> Prior:
    """Sound sensors and an ordinary ship. The setbacks are left for the hull's shapes to fill in."""
    ship = scene.ship
    mean, sd = np.zeros(scene.constant_count), np.ones(scene.constant_count)
    small = 300 / ship.length_m  # water slows a small ship sooner
    for place, belief in {
        physics.CG: (0.0, hypot(CG_SD * ship.length_m, ship.midships_sd_m) / scene.lever_m),
        physics.GYRATION: (log(0.24 * ship.length_m / scene.lever_m), GYRATION_SD),
        physics.HYSTERESIS: (0.1, 0.15),
        physics.OVERLOAD: (0.0, 0.6),
        physics.DRAG: (0.003 * small, 0.005 * small),
        physics.SQUARE_DRAG: (0.015 * small, 0.02 * small),
        physics.YAW_DRAG: (0.005 * small, 0.008 * small),
        # Tugs that steady her look like more damping, which must not be read back into the first impact.
        physics.HELD_HYSTERESIS: (0.0, 0.15),
        physics.HELD_DRAG: (0.0, 0.015 * small),
        physics.HELD_YAW_DRAG: (0.0, 0.015 * small),
    }.items():
        mean[place], sd[place] = belief
    beams = [_FIXED] * len(scene.beams)  # a beam's error is part of its setback
    sd[scene.own(REST)] = beams + [_FIXED if as_gaps else gauge.rest_sd for gauge in scene.gauges]
    sd[scene.own(GAIN)] = beams + [GAIN_SD] * len(scene.gauges)
    sd[scene.own(LAG)] = LAG_SD_S
    # The water carried along differs a little from one impact to the next.
    masses = ship.mass_sd**2 + 0.07**2 * np.eye(MASSES)
    places = np.arange(MASS, MASS + MASSES)
    return Prior(mean, np.diag(sd**2)).replacing(places, np.full(MASSES, log(1.9 * ship.mass_t)), masses)


def motion_prior_sd(scene: Scene) -> Floats:
    """Of her sway and yaw as she comes near, of their rates, and of the outside push on each."""
    small = 300 / scene.ship.length_m
    angle = radians(3.0) * small**0.5 * scene.lever_m
    return np.array([50.0, angle, 1.0, 0.4 * max(scene.speed_m_s, 0.05), 0.003 * small, 0.001 * small])


def usual_gust(scene: Scene) -> float:
    """How fast the push of tugs and wind wanders on an ordinary day, in m/s² per √s."""
    return 6e-5 * 300 / scene.ship.length_m
