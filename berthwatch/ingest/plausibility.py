"""Keeping out of a gateway's message what cannot be true: values, and dates."""

from collections.abc import Mapping

from berthwatch.ingest.protocol import Batch, CallReport, Columns, time_fault
from berthwatch.model.quantities import EARLIEST_S, LATEST_S, MeasuredQuantity
from berthwatch.model.site import Berth

# A clock that is a little wrong is reported by the tracker, and its readings are kept.
FARTHEST_AHEAD_S = 366 * 86_400
UNSET_CLOCK_S = 1_735_689_600  # 2025: a clock that is earlier than this program was never set


def quantities_of(berth: Berth) -> dict[str, MeasuredQuantity]:
    return {sensor.id: sensor.quantity for sensor in berth.sensors}


def plausible_readings(
    batch: Batch, quantities: Mapping[str, MeasuredQuantity], now_s: float
) -> tuple[Batch, str | None]:
    """The batch without the readings that cannot be true and, if there were any, their count and cause."""
    times_us = _possible_times_us(now_s)
    if _is_all_plausible(batch, quantities, times_us):
        return batch, None
    kept: dict[str, Columns] = {}
    left_out, first_cause = 0, None
    for sensor, columns in batch.readings.items():
        quantity, kept[sensor] = quantities.get(sensor), Columns(time_us=[], value=[])
        for time_us, value in zip(columns["time_us"], columns["value"], strict=True):
            if time_us not in times_us:
                cause = time_fault(time_us)
            elif value is not None and quantity and not quantity.plausible(value):
                cause = quantity.objection(value)
            else:
                kept[sensor]["time_us"].append(time_us)
                kept[sensor]["value"].append(value)
                continue
            left_out, first_cause = left_out + 1, first_cause or f"{sensor}: {cause}"
    total = sum(len(columns["value"]) for columns in batch.readings.values())
    rest = batch.model_copy(update={"readings": {name: each for name, each in kept.items() if each["value"]}})
    return rest, f"{first_cause}; {left_out} of {total} readings cannot be true, and are not stored"


def _is_all_plausible(batch: Batch, quantities: Mapping[str, MeasuredQuantity], times_us: range) -> bool:
    """As nearly every batch is, so this copies nothing."""
    for sensor, columns in batch.readings.items():
        for time_us in columns["time_us"]:
            if not times_us.start <= time_us < times_us.stop:
                return False
        if quantity := quantities.get(sensor):
            for value in columns["value"]:
                if not quantity.plausible(value):
                    return False
    return True


def call_fault(report: CallReport, now_s: float) -> str | None:
    times = {"start_us": report.start_us, "issued_us": report.issued_us}
    faults = (f"{key}: {time_fault(us)}" for key, us in times.items() if us not in _possible_times_us(now_s))
    return next(faults, None)


def _possible_times_us(now_s: float) -> range:
    # Should this computer's own clock be unset, it says nothing of what lies ahead.
    latest_s = min(now_s + FARTHEST_AHEAD_S, LATEST_S) if now_s > UNSET_CLOCK_S else LATEST_S
    return range(round(EARLIEST_S * 1e6), round(latest_s * 1e6))
