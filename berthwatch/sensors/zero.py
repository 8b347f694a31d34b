"""A range sensor's zero: what it would read if the moored ship just touched the uncompressed fenders.

From n ranges r (m) to a ship that lies still:

    zero = median(r) + c
    σ = 1.4826 median(|r − median(r)|)         the scaled median absolute deviation (MAD)
    e = max(1.96 × 1.253 σ / √n, d / 2, 1 mm)   the half-width of the median's 95 % interval

c (m) is the fender compression at the sensor's chainage, interpolated between the fenders' own sensors, or
minus a measured gap. d (m) is the drift between the medians of the two halves of the readings. The bounds
are median(r) + c_low − e and median(r) + c_high + e.
"""

from typing import NamedTuple

import numpy as np

from berthwatch.model.readings import Floats, Readings, Series
from berthwatch.model.site import Berth, Sensor, Site

_SD_PER_MAD = 1.4826  # of a normal distribution
_MEDIAN_ERROR_RATIO = 1.253  # √(π/2): the standard error of a median over that of a mean
_Z_95 = 1.96

# By judgement.
_MIN_ERROR_M = 0.001
_CHAINAGE_MARGIN_M = 1.0  # a sensor this near a compressed fender counts as at that fender
MIN_ECHOES = 8
MAX_DRIFT_M, MAX_SCATTER_M = 0.05, 0.15
AWAY_M = 1.0  # a ship this much farther off was not touching, so the fenders were at rest
# The uncertainty of a resting pressure that was measured before the arrival, or taken from the table.
MEASURED_REST_KPA, TABLE_REST_KPA = 0.3, 3.0
DEFLECTION_SENSOR_M = 0.01


class Zero(NamedTuple):
    """A zero with its bounds, and the value in the site file. If it was not found, `note` says why."""

    sensor: str
    zero_m: float | None
    low_m: float | None
    high_m: float | None
    site_zero_m: float | None
    note: str


class _Compression(NamedTuple):
    chainage_m: float
    best_m: float
    low_m: float
    high_m: float


def find_zeros(
    site: Site, berth: Berth, readings: Readings, seconds: float, gap_m: float | None
) -> list[Zero]:
    """The zero of each range sensor, from the last `seconds` of the readings.

    `gap_m`, a measured gap between hull and fender, replaces the fenders' own sensors.
    """
    start_s = min(series.time_s[0] for series in readings.values())
    end_s = max(series.time_s[-1] for series in readings.values()) + 1e-3
    now = {name: _echoes(series, end_s - seconds, end_s) for name, series in readings.items()}
    before = {name: _echoes(series, start_s, start_s + seconds) for name, series in readings.items()}
    ranges = berth.sensors_of("range")
    if not all(_was_away(before.get(sensor.id), now.get(sensor.id)) for sensor in ranges):
        before = {}
    compressions = sorted(
        _compression(site, berth, sensor, now[sensor.id], before.get(sensor.id))
        for sensor in berth.sensors_of("pressure") + berth.sensors_of("deflection")
        if len(now.get(sensor.id, ()))
    )
    return [_zero(sensor, now.get(sensor.id, np.empty(0)), compressions, gap_m) for sensor in ranges]


def _echoes(series: Series, start_s: float, end_s: float) -> Floats:
    values = series.between(start_s, end_s).value
    return values[np.isfinite(values)]


def _was_away(before: Floats | None, now: Floats | None) -> bool:
    if before is None or now is None or not len(now):
        return False
    return not len(before) or bool(np.median(before) > np.median(now) + AWAY_M)


def _compression(
    site: Site, berth: Berth, sensor: Sensor, now: Floats, before: Floats | None
) -> _Compression:
    fender, value = berth.fender(sensor.fender or ""), float(np.median(now))
    if sensor.measures == "deflection":
        bounds = np.maximum(value + DEFLECTION_SENSOR_M * np.array([0, -1, 1]), 0)
        return _Compression(fender.chainage_m, *bounds.tolist())
    table = site.type_of(fender).table
    table_kpa = np.array(table.pressure_kpa)
    rest_kpa, uncertainty_kpa = table_kpa[0], TABLE_REST_KPA
    if before is not None and len(before):
        rest_kpa, uncertainty_kpa = np.median(before), MEASURED_REST_KPA
    rise_kpa = value - rest_kpa
    rises_kpa = [
        rise_kpa if rise_kpa > uncertainty_kpa else -1,
        rise_kpa - uncertainty_kpa,
        max(rise_kpa, 0) + uncertainty_kpa,
    ]
    deflections_m = np.interp(rises_kpa, table_kpa - table_kpa[0], table.deflection_m, left=0)
    return _Compression(fender.chainage_m, *deflections_m.tolist())


def _zero(sensor: Sensor, echoes: Floats, compressions: list[_Compression], gap_m: float | None) -> Zero:
    def refusal(cause: str) -> Zero:
        return Zero(sensor.id, None, None, None, sensor.zero_m, cause)

    if len(echoes) < MIN_ECHOES:
        return refusal(f"only {len(echoes)} echoes: is a ship in the beam? Or listen for longer")
    range_m = float(np.median(echoes))  # false echoes do not move it
    scatter_m = _SD_PER_MAD * float(np.median(np.abs(echoes - range_m)))
    error_m = _Z_95 * _MEDIAN_ERROR_RATIO * scatter_m / len(echoes) ** 0.5
    first_m, second_m = (float(np.median(half)) for half in np.array_split(echoes, 2))
    if abs(second_m - first_m) > MAX_DRIFT_M or scatter_m > MAX_SCATTER_M:
        return refusal(
            f"the range is not steady ({first_m:.2f} m, then {second_m:.2f} m): wait until she lies still"
        )
    error_m = max(error_m, abs(second_m - first_m) / 2, _MIN_ERROR_M)
    if gap_m is not None:
        best_m, low_m, high_m, note = -gap_m, -gap_m, -gap_m, "as good as the measured gap"
    else:
        best_m, low_m, high_m, note = _compression_at(sensor.chainage_m or 0, compressions)
    bounds = (range_m + best_m, range_m + low_m - error_m, range_m + high_m + error_m)
    zero_m, least_m, most_m = (round(bound, 3) for bound in bounds)
    return Zero(sensor.id, zero_m, least_m, most_m, sensor.zero_m, note)


def _compression_at(chainage_m: float, compressions: list[_Compression]) -> tuple[float, float, float, str]:
    """How far the hull is inside the fender line at a chainage: best, least and most."""
    advice = "true only if the hull touches the fenders here; check that, or measure the gap"
    if not compressions:
        return 0.0, 0.0, 0.0, f"takes the fenders as uncompressed, and is {advice}"
    chainages_m, *columns = zip(*compressions, strict=True)
    best_m, low_m, high_m = (float(np.interp(chainage_m, chainages_m, column)) for column in columns)
    # The ship's side is straight, so between two compressed fenders it is inside the fender line too.
    compressed_m = [each.chainage_m for each in compressions if each.low_m > 0]
    if (
        compressed_m
        and min(compressed_m) - _CHAINAGE_MARGIN_M <= chainage_m <= max(compressed_m) + _CHAINAGE_MARGIN_M
    ):
        return best_m, low_m, high_m, f"allows for {best_m:.2f} m of fender compression"
    return best_m, low_m, high_m, advice
