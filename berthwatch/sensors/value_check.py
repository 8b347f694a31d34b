"""Whether a correctly decoded value can be right for its berth."""

from berthwatch.model.site import Berth, Sensor, Site

# By judgement: shares of the fender table's resting pressure, and of its pressure at rated deflection.
LEAST_PRESSURE_SHARE, MOST_PRESSURE_SHARE = 0.7, 1.2


def value_problem(site: Site, berth: Berth, sensor: Sensor, value: float) -> str | None:
    """What to tell a technician if it cannot, or else None."""
    if sensor.measures == "pressure" and sensor.fender:
        table_kpa = site.type_of(berth.fender(sensor.fender)).table.pressure_kpa or (0,)
        if not LEAST_PRESSURE_SHARE * table_kpa[0] <= value <= MOST_PRESSURE_SHARE * table_kpa[-1]:
            return f"its fender rests at {table_kpa[0]:g} kPa: check the unit and scale, or the fender"
    if sensor.measures == "range":
        deepest_m = max(site.type_of(fender).rated_deflection_m for fender in berth.fenders)
        if value < (sensor.zero_m or 0) - deepest_m:
            return "nearer than a hull can come: something is in the beam, or zero_m is wrong"
    return None
