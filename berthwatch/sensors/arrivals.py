"""Finds from AIS reports which ship is coming alongside a berth, and makes a call for that ship.

Positions are projected onto the local tangent plane of the WGS 84 ellipsoid at the berth's surveyed point
(latitude φ₀, longitude λ₀, chainage x₀), then rotated by the berth's true bearing β:

    W² = 1 − e² sin² φ₀
    north = (φ − φ₀) a (1 − e²) / W³          east = (λ − λ₀) a cos φ₀ / W
    x = x₀ + north cos β + east sin β         y = s (east cos β − north sin β)

a is the equatorial radius (m), e the eccentricity, x the chainage (m), y the distance off the fender line
(m), and s is 1 with the water on the right, else −1. The ship's centre is the antenna's position plus its
offset in the hull (ITU-R M.1371), rotated by the heading. Displacement is estimated as Cb ρ (0.95 L) B T.

The module reads no port and no clock: the caller gives each report with its time.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from berthwatch.model.call import SEA_WATER_T_M3, Call
from berthwatch.model.site import Berth
from berthwatch.model.wiring import AisSettings
from berthwatch.sensors.ais import ShipReport

MINUTE_US = 60_000_000
# By judgement, unless a source is given.
RECENT_FIXES, MIN_FIXES = 5, 3  # three of the latest five must agree, so one outlier changes nothing
MAX_SPEED_KN, MAX_ANGLE_DEG = 3.0, 30.0
NEAREST_M, FARTHEST_M = 25.0, 100.0  # bounds on the greatest gap, which is half the length
SETTLED_US = 60 * MINUTE_US  # a later move along the berth is not part of the arrival
TRACK_TIMEOUT_US = 30 * MINUTE_US
# A call is given an end, which is extended while the ship stays. If the collector stops, the call
# then cannot be taken for a later ship's.
LEASE_US = 120 * MINUTE_US
MAX_SHIPS = 2000
_MAX_LENGTH_M, _MAX_DISPLACEMENT_T = 500, 800_000  # larger figures are typing errors
_CLOSER_BY_M = 1.0  # a gap this much smaller is a new closest approach
SERVICE_CRAFT = {31, 32, *range(50, 56)}  # towing, pilot, rescue, tug, tender, anti-pollution, police
# By the first digit of the AIS ship type: ferries, cargo ships and tankers, from the middle of the
# ranges in PIANC WG33 table 4.2.2.
BLOCK_COEFFICIENT, USUAL_BLOCK_COEFFICIENT = {6: 0.6, 7: 0.78, 8: 0.85}, 0.7
WATERLINE_SHARE = 0.95  # of the length overall, which is what AIS gives
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438  # WGS 84


class AisVisit(NamedTuple):
    """A call, and the monotonic times between which it holds."""

    call: Call
    start_us: int
    end_us: int


class _Fix(NamedTuple):
    """The position of a ship's antenna, in berth coordinates."""

    time_us: int
    chainage_m: float
    off_m: float  # from the fender line, towards the water
    speed_kn: float | None
    heading_rad: float | None  # from the direction of rising chainage, towards the water


class _Pose(NamedTuple):
    gap_m: float
    middle_chainage_m: float
    middle_off_m: float
    bow_chainage_m: float | None


@dataclass
class _AisTrack:
    particulars: ShipReport
    fixes: deque[_Fix] = field(default_factory=lambda: deque(maxlen=RECENT_FIXES))
    near_since_us: int | None = None
    closest: tuple[_Fix, ...] = ()

    @property
    def length_m(self) -> float:
        return self.particulars.size_m[0]


class Arrivals:
    def __init__(self, berth: Berth, settings: AisSettings) -> None:
        self._berth, self._settings = berth, settings
        self._to_water = 1 if berth.water_side == "right" else -1  # from a clockwise angle
        self._first_m = min(fender.chainage_m for fender in berth.fenders)
        self._last_m = max(fender.chainage_m for fender in berth.fenders)
        self._ships: dict[int, _AisTrack] = {}
        self._near: set[int] = set()
        self._visit: AisVisit | None = None

    def take(self, time_us: int, report: ShipReport) -> list[AisVisit]:
        """The calls that this report starts, changes or ends. Times are monotonic."""
        ship = self._ships.pop(report.mmsi, None) or _AisTrack(ShipReport(report.mmsi))
        self._ships[report.mmsi] = ship  # so the dict is in order of the last report
        if len(self._ships) > MAX_SHIPS:
            del self._ships[next(iter(self._ships))]
        # The crew updates the draught before departure. The call keeps the arrival values.
        reported, kept = report.known(), ship.particulars.known()
        if report.length_m and ship.near_since_us is None:
            kept.pop("hull_m", None)
        ship.particulars = ShipReport(**(kept | reported if ship.near_since_us is None else reported | kept))
        if fix := self._fix(time_us, report):
            if ship.fixes and time_us > ship.fixes[-1].time_us + TRACK_TIMEOUT_US:
                ship.fixes.clear()
            ship.fixes.append(fix)
        self._update_nearness(ship)
        return self.review(time_us)

    def review(self, now_us: int) -> list[AisVisit]:
        """The visits that have changed by `now_us`.

        Of several ships alongside, the call is for the longest.
        """
        ships = [self._ships[mmsi] for mmsi in sorted(self._near & self._ships.keys())]
        ships = [ship for ship in ships if now_us < ship.fixes[-1].time_us + TRACK_TIMEOUT_US]
        ship = max(ships, key=lambda ship: (ship.length_m, -(ship.near_since_us or 0)), default=None)
        old, changes = self._visit, []
        start_us = now_us if ship is None or ship.near_since_us is None else ship.near_since_us
        if old and (ship is None or old.call.mmsi != ship.particulars.mmsi):
            stayed_on = any(other.particulars.mmsi == old.call.mmsi for other in ships)
            start_us = start_us if stayed_on else now_us  # if it stayed, its call was a mistake
            changes.append(old._replace(end_us=max(old.start_us, start_us)))
            old = self._visit = None
        if ship:
            end_us = old.end_us if old and old.end_us > now_us + LEASE_US // 2 else now_us + LEASE_US
            self._visit = AisVisit(self._call(ship), old.start_us if old else start_us, end_us)
            changes += [self._visit] if self._visit != old else []
        return changes

    def _fix(self, time_us: int, report: ShipReport) -> _Fix | None:
        if report.latitude_deg is None or report.longitude_deg is None:
            return None
        here = self._settings
        latitude, bearing = math.radians(here.latitude_deg), math.radians(here.bearing_deg)
        w_squared = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
        north_m = math.radians(report.latitude_deg - here.latitude_deg)
        north_m *= _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / w_squared**1.5
        east_m = math.radians((report.longitude_deg - here.longitude_deg + 180) % 360 - 180)
        east_m *= _EQUATOR_RADIUS_M * math.cos(latitude) / w_squared**0.5
        along_m = north_m * math.cos(bearing) + east_m * math.sin(bearing)
        right_m = east_m * math.cos(bearing) - north_m * math.sin(bearing)
        heading = report.heading_deg
        turn = None if heading is None else self._to_water * (math.radians(heading) - bearing)
        return _Fix(time_us, here.chainage_m + along_m, self._to_water * right_m, report.speed_kn, turn)

    def _pose(self, ship: _AisTrack, fix: _Fix) -> _Pose:
        if fix.heading_rad is None or ship.particulars.hull_m is None:
            return _Pose(fix.off_m, fix.chainage_m, fix.off_m, None)
        bow_m, stern_m, port_m, starboard_m = ship.particulars.hull_m
        cos, sin = math.cos(fix.heading_rad), math.sin(fix.heading_rad)
        ahead_m, aside_m = (bow_m - stern_m) / 2, self._to_water * (starboard_m - port_m) / 2
        off_m = fix.off_m + ahead_m * sin + aside_m * cos
        middle_m = fix.chainage_m + ahead_m * cos - aside_m * sin
        return _Pose(off_m - (port_m + starboard_m) / 2, middle_m, off_m, middle_m + ship.length_m / 2 * cos)

    def _is_near(self, ship: _AisTrack, fix: _Fix) -> bool:
        pose = self._pose(ship, fix)
        reach_m = min(max(ship.length_m / 2, NEAREST_M), FARTHEST_M)
        # Without the heading or the antenna's place, the centre may be half a length from the antenna.
        overhang_m = max(ship.length_m / (2 if pose.bow_chainage_m is None else 4), NEAREST_M)
        return (
            pose.middle_off_m > 0  # else the ship lies on the other side of the jetty
            and pose.gap_m < reach_m
            and self._first_m - overhang_m < pose.middle_chainage_m < self._last_m + overhang_m
            and (fix.speed_kn or 0) <= MAX_SPEED_KN
            and abs(math.sin(fix.heading_rad or 0)) <= math.sin(math.radians(MAX_ANGLE_DEG))
        )

    def _update_nearness(self, ship: _AisTrack) -> None:
        near = [fix for fix in ship.fixes if self._is_near(ship, fix)]
        if len(near) < MIN_FIXES or ship.particulars.ship_type in SERVICE_CRAFT:
            self._near.discard(ship.particulars.mmsi)
            ship.near_since_us, ship.closest = None, ()
            return
        self._near.add(ship.particulars.mmsi)
        if ship.near_since_us is None:
            ship.near_since_us, ship.closest = near[0].time_us, tuple(near)
        elif near[-1].time_us < ship.near_since_us + SETTLED_US:
            gaps_m = [median(self._pose(ship, fix).gap_m for fix in fixes) for fixes in (near, ship.closest)]
            if gaps_m[0] < gaps_m[1] - _CLOSER_BY_M:
                ship.closest = tuple(near)

    def _call(self, ship: _AisTrack) -> Call:
        """AIS is typed in by hand, so a figure that no ship could have is left out."""
        particulars = ship.particulars
        keys: dict[str, Any] = {"mmsi": particulars.mmsi, "vessel": particulars.name}
        length_m, beam_m = particulars.size_m
        if 0 < beam_m <= length_m <= _MAX_LENGTH_M:
            keys |= {"length_m": length_m, "beam_m": beam_m}
        if particulars.draught_m:
            keys["draught_m"] = particulars.draught_m
        if "length_m" in keys and "draught_m" in keys:
            block = BLOCK_COEFFICIENT.get((particulars.ship_type or 0) // 10, USUAL_BLOCK_COEFFICIENT)
            tonnes = block * WATERLINE_SHARE * length_m * beam_m * keys["draught_m"] * SEA_WATER_T_M3
            if 1 <= tonnes <= _MAX_DISPLACEMENT_T:
                keys |= {"displacement_t": float(f"{tonnes:.3g}"), "displacement_estimated": True}
        headed = [fix for fix in ship.closest if fix.heading_rad is not None]
        if len(headed) >= MIN_FIXES:
            heading = 1 if median(math.cos(fix.heading_rad or 0) for fix in headed) > 0 else -1
            keys["side_to"] = "port" if self._berth.heading("port") == heading else "starboard"
            if "length_m" in keys and particulars.hull_m:
                keys["bow_chainage_m"] = round(
                    median(self._pose(ship, fix).bow_chainage_m or 0 for fix in headed)
                )
        return Call(**keys)
