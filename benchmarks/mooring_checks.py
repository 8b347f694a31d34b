"""The moored ship against MoorPy, Capytaine, her natural periods and the balance of energy.

All use the bundled ship on linear lines and fenders, with no friction or hysteresis. `mooring_references`
makes the figures of MoorPy and Capytaine.
"""

import json
from math import pi
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

from berthwatch.files.toml import read_toml
from berthwatch.model.bundled import REPLAY_DATA
from berthwatch.processing.mooring.case import MOTIONS, MooringCase
from berthwatch.processing.mooring.simulation import follow
from berthwatch.processing.mooring.study import prepare

EXAMPLE = REPLAY_DATA / "design" / "mooring" / "moored-ship.toml"
REFERENCES = Path(__file__).with_name("mooring_references.json")
FENDER_KN_M, PRETENSION_KN, BREAKING_KN, BREAKING_STRAIN = 400, 150, 1000, 0.08
WINDS = [(55, 90), (58, 55), (45, 130)]  # strong enough to lift her off the fenders, which MoorPy lacks
PERIODS_S, FROM_DEG = [7, 9, 12, 16, 22, 35], [330, 307, 270]  # between the file's frequencies
AMPLITUDE_M = 0.005
DRIFT_PERIODS_S, DRIFT_FROM_DEG = [6, 8, 10, 12, 15], [90, 45, 15]


def changed(case, **parts):
    """A dict is merged into the part of its name, and anything else replaces it."""
    given = case.model_dump(exclude_unset=True, exclude={"ship": {"coefficients"}})
    given["ship"]["coefficients"] = case.ship.coefficients
    for name, part in parts.items():
        given[name] = given.get(name, {}) | part if isinstance(part, dict) else part
    return MooringCase.model_validate(given)


def linear_case():
    example = read_toml(EXAMPLE, MooringCase)
    table = {"deflection_m": [0, 4], "force_kn": [0, 4 * FENDER_KN_M], "energy_kj": [0, 8 * FENDER_KN_M]}
    return changed(
        example,
        line_types={
            "hmpe": {"material": "wire", "breaking_load_kn": BREAKING_KN, "curve": [[BREAKING_STRAIN, 1]]}
        },
        lines=[line.model_copy(update={"pretension_kn": PRETENSION_KN}) for line in example.lines],
        berth={"friction": 0, "hysteresis": 0, "fender_types": {"cone": {"kind": "foam", "table": table}}},
        wind={"speed_m_s": 0},
        current={"speed_m_s": 0},
        waves=[],
        run={"duration_h": 0.25, "seas": 1, "directions": 0},
    )


def line_stiffness_kn_m(system):
    return system.lines["table_kn"][:, 1] / system.lines["step_m"]


def strain_energy_kj(system, q):
    """Of the linear lines and fenders, written without the product's forces."""
    turn = Rotation.from_euler("xyz", q[3:])
    spans_m = np.linalg.norm(
        system.lines["bollard_m"] - q[:3] - turn.apply(system.lines["fairlead_m"].copy()), axis=1
    )
    across_m = turn.inv().apply(system.fenders["face_m"] - q[:3])[:, 1]
    pressed_m = np.maximum(system.case.ship.beam_m / 2 - system.side * across_m, 0)
    stretched_m = np.maximum(spans_m - system.lines["slack_at_m"], 0)
    return (line_stiffness_kn_m(system) @ stretched_m**2 + FENDER_KN_M * pressed_m @ pressed_m) / 2


def mooring_stiffness(system):
    """The second derivatives of that energy, where she lies in a calm."""
    rest, nudges = system.settle(np.zeros(6))[0], np.diag(1e-3 / system.lever_m)

    def second(a, b):
        corners = sum(
            i * j * strain_energy_kj(system, rest + i * a + j * b) for i in (1, -1) for j in (1, -1)
        )
        return corners / (4 * a.sum() * b.sum())

    return np.array([[second(a, b) for b in nudges] for a in nudges])


def release(system, offset, duration_s):
    rest, lines, fenders = system.settle(np.zeros(6))
    samples = round(duration_s / system.dynamics.sample_s)
    return rest, follow(
        system, rest + offset, lines, fenders, np.zeros((samples, 6)), np.zeros(samples)
    ).trace


def statics(case):
    """The largest difference from MoorPy: in a load, as a share of the highest, and in her place (m)."""
    simulation, errors = prepare(case)[0], []
    for wind, theirs in zip(WINDS, json.loads(REFERENCES.read_text())["moorpy"], strict=True):
        position, lines, fenders = simulation.system.settle(simulation.steady_force(*wind))
        assert not fenders["load_kn"].any()
        load = np.abs(lines["load_kn"] - theirs["load_kn"]).max() / max(theirs["load_kn"])
        errors.append([load, np.abs((position - theirs["position"]) * simulation.system.lever_m).max()])
    return np.max(errors, axis=0)


def free_decay(case):
    """For each lightly damped mode: the period at which det(K − ω² (M + A(ω))) = 0, and the simulated."""
    system = prepare(case)[0].system
    ship, found = system.ship, {}
    stiffness, added = mooring_stiffness(system) + ship.stiffness, CubicSpline(ship.omega, ship.added_mass)
    for motion in (0, 1, 3, 5):
        omega = ship.omega[0]
        for _ in range(20):
            mass = ship.mass + (added(max(omega, ship.omega[0])) + added(max(omega, ship.omega[0])).T) / 2
            squares, shapes = eigh(stiffness, mass)
            mode = np.abs(shapes[motion]).argmax()
            omega, shape = np.sqrt(squares[mode]), shapes[:, mode]
        rest, trace = release(
            system, 0.01 * shape / np.abs(shape * system.lever_m).max(), 4.5 * 2 * pi / omega
        )
        swing = (trace.position - rest) @ mass @ shape
        rows = np.flatnonzero(swing[:-1] * swing[1:] < 0)[:7]
        crossings_s = (rows + swing[rows] / (swing[rows] - swing[rows + 1])) * system.dynamics.sample_s
        found[MOTIONS[motion].partition("_")[0]] = 2 * pi / omega, 2 * np.diff(crossings_s).mean()
    return found


def regular_waves(case):
    """Her response and Capytaine's, by period, direction and motion, in m at her hull for 1 m of wave."""
    ours = np.zeros((len(PERIODS_S), len(FROM_DEG), 6))
    for row, column in np.ndindex(ours.shape[:2]):
        period_s = PERIODS_S[row]
        waves = {
            "kind": "regular",
            "height_m": 2 * AMPLITUDE_M,
            "period_s": period_s,
            "from_deg": FROM_DEG[column],
        }
        simulation = prepare(changed(case, waves=[waves]))[0]
        after = simulation.time_s > 300
        position, window = simulation.run(0, 0, 0).trace.position[after], np.hanning(after.sum())
        turn = window * np.exp(2j * pi * simulation.time_s[after] / period_s)
        ours[row, column] = 2 * np.abs(turn @ (position - position.mean(axis=0))) / window.sum() / AMPLITUDE_M
    lever_m = simulation.system.lever_m
    return ours * lever_m, np.array(json.loads(REFERENCES.read_text())["capytaine"]) * lever_m


def response_errors(ours, theirs):
    """As shares. A motion of less than 2 cm for each metre of wave is compared with 2 cm."""
    return np.abs(ours - theirs) / np.maximum(theirs, 0.02)


def drift_ratios(case):
    """The size of the mean drift force over Capytaine's, by period and direction."""
    theirs = np.linalg.norm(json.loads(REFERENCES.read_text())["drift"], axis=2)
    ours = np.zeros_like(theirs)
    for row, column in np.ndindex(ours.shape):
        waves = {"period_s": DRIFT_PERIODS_S[row], "from_deg": DRIFT_FROM_DEG[column]}
        simulation = prepare(changed(case, waves=[waves | {"kind": "regular", "height_m": 2}]))[0]
        ours[row, column] = np.linalg.norm(simulation.steady_force(0, 0)[:2])
    return ours / theirs


def energy_without_losses(case):
    """The largest change in her energy as a share of it, over 20 minutes of bouncing on the fenders."""
    system = prepare(case)[0].system
    terms = system.dynamics
    system.dynamics = terms._replace(damping=0 * terms.damping, drag=0 * terms.drag, memory=0 * terms.memory)
    rest, trace = release(system, np.array([1, 1.5, 0.1, 0.02, 0.001, 0.005]), 1200)
    mass = np.linalg.inv(terms.inverse_mass)

    def energy_kj(q, v):
        return v @ mass @ v / 2 + q @ terms.stiffness @ q / 2 + strain_energy_kj(system, q)

    held = np.array([energy_kj(*each) for each in zip(trace.position[::7], trace.velocity[::7], strict=True)])
    return np.abs(held - held[0]).max() / (held[0] - energy_kj(rest, np.zeros(6)))


def energy_in_waves(case):
    """What she loses over what the waves put in. Radiation is summed from the file's B(ω), not from K(t)."""
    waves = [{"height_m": 0.5, "period_s": 10, "from_deg": 300, "drift_factor": 0}]
    simulation = prepare(changed(case, waves=waves, run={"duration_h": 1}))[0]
    system, velocity = simulation.system, simulation.run(0, 0, 0).trace.velocity
    omega = 2 * pi * np.fft.rfftfreq(len(velocity), system.dynamics.sample_s)
    speeds, forces = np.fft.rfft(velocity, axis=0), np.fft.rfft(simulation.force(0, 0, 0), axis=0)
    joined = (
        np.sinc(omega * system.dynamics.sample_s / (2 * pi)) ** 2
    )  # straight lines join the force's samples
    known = np.append(0, system.ship.omega), np.concatenate([np.zeros((1, 6, 6)), system.ship.damping])
    damping = CubicSpline(*known)(np.minimum(omega, system.ship.omega[-1])) + system.viscous
    lost = np.einsum("ki,kij,kj", speeds.conj(), damping, speeds).real
    lost += len(velocity) / 2 * (np.abs(velocity) ** 3 @ system.dynamics.drag).sum()
    return lost / (joined @ (forces * speeds.conj()).real).sum()


def main():
    case = linear_case()
    print("Statics against MoorPy: loads within {:.3%}, her place within {:.4f} m".format(*statics(case)))
    for name, (natural_s, simulated_s) in free_decay(case).items():
        print(f"Free decay in {name}: {simulated_s:.2f} s, natural period {natural_s:.2f} s")
    errors = response_errors(*regular_waves(case))
    print(
        f"Regular waves against Capytaine: median {np.median(errors):.1%}; the largest, by period and motion:"
    )
    for period_s, row in zip(PERIODS_S, errors.max(axis=1), strict=True):
        print(f"{period_s:4} s", *(f"{error:6.1%}" for error in row))
    print("Mean wave drift over Capytaine's, by period and direction:")
    for period_s, row in zip(DRIFT_PERIODS_S, drift_ratios(case), strict=True):
        print(f"{period_s:4} s", *(f"{ratio:6.2f}" for ratio in row))
    print(f"Energy without losses changes by at most {energy_without_losses(case):.2%}")
    print(f"In irregular waves she loses {energy_in_waves(case):.1%} of the work done on her")


if __name__ == "__main__":
    main()
