"""A case, made ready to simulate: the ship placed at the berth, with her lines tended."""

from math import ceil, pi, radians, sqrt

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.transform import Rotation

from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.model.site import Berth, Fender
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.fenders import FenderCurve
from berthwatch.processing.mooring.case import MooringCase
from berthwatch.processing.mooring.hydrodynamics import FloatingShip
from berthwatch.processing.mooring.integrator import Dynamics
from berthwatch.processing.mooring.restraints import FENDER, LINE, TABLE_ROWS, Records
from berthwatch.processing.mooring.statics import balance, static_force, tangent_stiffness
from berthwatch.processing.mooring.wind import SteadyFlow

_FLAT_SIDE = 0.29  # of her length, either side of midships, as the analysis of a berthing assumes
_REVERSAL = 0.05  # of rated deflection, over which a fender goes from loading to unloading; by judgement
_STEPS_A_PERIOD = 12  # of her quickest vibration, were every line and fender at its stiffest at once
_ADRIFT_LENGTHS, _ADRIFT_DEG = 0.25, 20  # beyond these she has broken away
_LINEAR_DEG = 30  # of roll or pitch, beyond which her hydrostatics are far from linear
_LEAST_LINE_M = 1.0
_HELD_IN_SURGE = np.array([0.0, 1, 1, 1, 1, 1])


class MooringSystem:
    """`case.berth` must be complete. Runs work on copies of `lines` and `fenders`."""

    def __init__(self, case: MooringCase) -> None:
        ship, berth = case.ship, case.berth
        assert berth.water_side and berth.water_depth_m and berth.bearing_deg is not None  # noqa: PT018
        self.case, self.depth_m = case, berth.water_depth_m + case.tide.level_m
        self._levels_m = case.tide.level_m + np.array([0, case.tide.rise_m_h * case.run.duration_h])
        if (least_m := berth.water_depth_m + self._levels_m.min()) <= ship.draught_m:
            raise InputError(f"she is aground: her draught is {ship.draught_m:g} m in {least_m:g} m of water")
        self.clearance_m = float(least_m - ship.draught_m)
        self.ship = FloatingShip(ship, self.depth_m)
        self.flow = SteadyFlow(ship, self.depth_m)

        self.heading = Berth(id="berth", water_side=berth.water_side, fenders=berth.fenders).heading(
            ship.side_to
        )
        self.side = 1 if ship.side_to == "port" else -1
        self.heading_deg = (berth.bearing_deg + 90 - 90 * self.heading) % 360
        self.midships_m = ship.bow_chainage_m - self.heading * ship.length_m / 2
        self.flat_side_m = ship.flat_side_m or (-_FLAT_SIDE * ship.length_m, _FLAT_SIDE * ship.length_m)
        self.lever_m = np.array([1, 1, 1, ship.beam_m / 2, ship.length_m / 2, ship.length_m / 2])
        adrift_m, linear = _ADRIFT_LENGTHS * ship.length_m, radians(_LINEAR_DEG)
        self.reach = np.array([adrift_m, adrift_m, ship.depth_m, linear, linear, radians(_ADRIFT_DEG)])

        self.touching = self._fenders_on_flat_side()
        self.curves = [FenderCurve(berth.fender_types[fender.type]) for fender in self.touching]
        self.fenders = self._fender_records()
        self.lines, self.tended = self._tended_lines()
        self.viscous = self._viscous_damping()
        self.dynamics = self._dynamics()

    def travel_deg(self, from_deg: float) -> float:
        """Where something that comes from this bearing goes, anticlockwise from her bow."""
        return (180 - from_deg + self.heading_deg) % 360

    def forward_m(self, chainage_m: float) -> float:
        """How far a chainage lies forward of her midships."""
        return self.heading * (chainage_m - self.midships_m)

    def settle(self, force: Floats, rise_m: float = 0) -> tuple[Floats | None, Records, Records]:
        """Her position under a steady force, if she has one, and new records that hold the loads there."""
        lines, fenders = self.lines.copy(), self.fenders.copy()

        def unbalanced(q: Floats) -> Floats:
            return np.asarray(static_force(q, rise_m, lines, fenders) + force - self.ship.stiffness @ q)

        position = balance(unbalanced, self.tended, self.lever_m, self.reach)
        lines["peak_kn"], fenders["peak_kn"] = lines["load_kn"], fenders["load_kn"]
        fenders["peak_travel_m"] = fenders["travel_m"]
        return position, lines, fenders

    def _shore_point(self, chainage_m: float, setback_m: float, level_m: float) -> Floats:
        ship = self.case.ship
        centre_level_m = self.case.tide.level_m - ship.draught_m + ship.cg_height_m
        x_m = self.forward_m(chainage_m) - ship.cg_forward_m
        return np.array([x_m, self.side * (ship.beam_m / 2 + setback_m), level_m - centre_level_m])

    def _fenders_on_flat_side(self) -> list[Fender]:
        ship, berth = self.case.ship, self.case.berth
        aft_m, forward_m = self.flat_side_m
        touching = [each for each in berth.fenders if aft_m <= self.forward_m(each.chainage_m) <= forward_m]
        if len({each.chainage_m for each in touching}) < 2:
            low_m, high_m = sorted(self.midships_m + self.heading * end_m for end_m in self.flat_side_m)
            raise InputError(
                f"her flat side lies from chainage {low_m:g} to {high_m:g} m, and needs two fenders there; "
                "check bow_chainage_m, side_to and flat_side_m",
                place="ship",
            )
        if berth.fender_level_m is not None:
            above_keel_m = berth.fender_level_m - self._levels_m + ship.draught_m
            if above_keel_m.min() < 0 or above_keel_m.max() > ship.depth_m:
                raise InputError("is above her deck or below her keel", place="berth.fender_level_m")
        return touching

    def _fender_records(self) -> Records:
        berth, records = self.case.berth, np.zeros(len(self.touching), FENDER)
        level_m = self.case.tide.level_m if berth.fender_level_m is None else berth.fender_level_m
        records["floats"], records["side"] = berth.fender_level_m is None, self.side
        records["half_beam_m"] = self.case.ship.beam_m / 2
        records["hysteresis"], records["friction"] = berth.hysteresis, berth.friction
        for record, fender, curve in zip(records, self.touching, self.curves, strict=True):
            kind, support_kn_m = curve.type, fender.support_stiffness_kn_m
            if kind.velocity_factors or kind.temperature_factors or kind.angle_factors:
                warn(f"fender type {fender.type!r}: its rate, temperature and angle factors are not applied")
            most_m = curve.travel_m(2 * kind.rated_deflection_m, support_kn_m)
            travel_m, record["step_m"] = np.linspace(0, most_m, TABLE_ROWS, retstep=True)
            record["table_kn"] = curve.force_kn(curve.deflection_at_travel_m(travel_m, support_kn_m))
            record["face_m"] = self._shore_point(fender.chainage_m, fender.face_offset_m, level_m)
            record["reversal_m"] = _REVERSAL * kind.rated_deflection_m
            record["shear_kn_m"] = kind.rated_force_kn / kind.rated_deflection_m  # by judgement
        return records

    def _tended_lines(self) -> tuple[Records, Floats]:
        """In a calm, each winch pulls at its pretension while she is held in surge. Then it is braked."""
        case, ship, tide = self.case, self.case.ship, self.case.tide
        records, fenders = np.zeros(len(case.lines), LINE), self.fenders.copy()
        for record, line in zip(records, case.lines, strict=True):
            at, bollard = line.fairlead, line.bollard
            up_m = ship.depth_m + at.above_deck_m - ship.cg_height_m
            record["fairlead_m"] = at.forward_m - ship.cg_forward_m, self.side * at.across_m, up_m
            record["bollard_m"] = self._shore_point(bollard.chainage_m, bollard.setback_m, bollard.level_m)
            record["step_m"], record["table_kn"] = 1, line.pretension_kn
            if (
                not _LEAST_LINE_M
                < np.linalg.norm(record["bollard_m"] - record["fairlead_m"])
                < 2 * ship.length_m
            ):
                raise InputError(
                    "its bollard is at its fairlead, or far from the ship", place=f"line {line.id!r}"
                )
        rise_m = 0.0 if tide.tended_at_m is None else tide.tended_at_m - tide.level_m

        def unbalanced(q: Floats) -> Floats:
            force = static_force(q * _HELD_IN_SURGE, rise_m, records, fenders) - self.ship.stiffness @ q
            return np.asarray(force * _HELD_IN_SURGE)

        position = balance(unbalanced, np.zeros(6), self.lever_m, self.reach)
        if position is None:
            raise InputError("their pretensions turn her off the fenders; balance them", place="lines")
        position[0] = 0
        self._set_brakes(records, position + np.array([0, 0, rise_m, 0, 0, 0]))
        return records, position

    def _set_brakes(self, records: Records, position: Floats) -> None:
        fairleads_m = position[:3] + Rotation.from_euler("xyz", position[3:]).apply(
            records["fairlead_m"].copy()
        )
        spans_m = np.linalg.norm(records["bollard_m"] - fairleads_m, axis=1)
        share = np.linspace(0, 1, TABLE_ROWS) ** 2
        for record, line, span_m in zip(records, self.case.lines, spans_m, strict=True):
            kind = self.case.line_types[line.type]
            if kind.tail_m >= span_m + line.on_deck_m:
                raise InputError("is shorter than its tail", place=f"line {line.id!r}")
            stretch_m = kind.extension_m(share, span_m + line.on_deck_m)
            extension_m, record["step_m"] = np.linspace(0, stretch_m[-1], TABLE_ROWS, retstep=True)
            record["table_kn"] = kind.breaking_load_kn * np.interp(extension_m, stretch_m, share)
            record["slack_at_m"] = span_m - np.interp(line.pretension_kn, record["table_kn"], extension_m)
            record["breaking_kn"] = kind.breaking_load_kn

    def _viscous_damping(self) -> Floats:
        ship, lines = self.ship, self.lines.copy()
        on_lines = tangent_stiffness(
            lambda q: static_force(q, 0.0, lines, self.fenders[:0]), self.tended, self.lever_m
        )
        slow, roll = self.case.run.damping, self.case.ship.roll_damping
        stiffness = np.maximum(np.diag(on_lines), 0)
        stiffness[3] = ship.stiffness[3, 3]
        critical = 2 * np.sqrt(stiffness * np.diag(ship.mass + ship.added_mass[0]))
        return np.diag(critical * [slow, slow, 0, roll, 0, slow])

    def _dynamics(self) -> Dynamics:
        ship, radiation = self.ship, self.ship.radiation
        mass, damping = ship.mass + radiation.infinite_mass, self.viscous + radiation.damping
        quickest = sqrt(eigh(ship.stiffness + self._greatest_stiffness(), mass, eigvals_only=True)[-1])
        steps = max(2, ceil(radiation.sample_s * quickest * _STEPS_A_PERIOD / (2 * pi)))
        inverse, memory = np.asarray(np.linalg.inv(mass)), np.hstack(list(radiation.memory[::-1]))
        return Dynamics(
            inverse, damping, self.flow.drag, ship.stiffness, memory, radiation.sample_s, steps, self.reach
        )

    def _greatest_stiffness(self) -> Floats:
        def spring(point_m: Floats, direction: Floats, kn_m: float) -> Floats:
            motion = np.concatenate([direction, np.cross(point_m, direction)]) / np.linalg.norm(direction)
            return np.asarray(kn_m * np.outer(motion, motion))

        total = np.zeros((6, 6))
        for line in self.lines:
            kn_m = np.diff(line["table_kn"]).max() / line["step_m"]
            total += spring(line["fairlead_m"], line["bollard_m"] - line["fairlead_m"], kn_m)
        for fender in self.fenders:
            rated_kn = fender["table_kn"][: TABLE_ROWS // 2].max()
            kn_m = np.diff(fender["table_kn"]).max() / fender["step_m"]
            kn_m += fender["hysteresis"] * rated_kn / fender["reversal_m"]
            stiffnesses = fender["shear_kn_m"], kn_m, fender["shear_kn_m"]
            total += sum(spring(fender["face_m"], *each) for each in zip(np.eye(3), stiffnesses, strict=True))
        return total
