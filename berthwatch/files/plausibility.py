"""Leaving out what a logger file holds that is no reading: missing-value codes and impossible values."""

import numpy as np
from numpy.typing import NDArray

from berthwatch.files.sensor_columns import SensorColumn
from berthwatch.files.tables import Table, missing
from berthwatch.model.errors import InputError
from berthwatch.model.quantities import DATE_SPAN, EARLIEST_S
from berthwatch.model.readings import Floats
from berthwatch.model.site import Sensor

# More impossible values than this, and of this many different sizes, are taken for a wrong unit.
_WRONG_UNIT_SHARE, _WRONG_UNIT_SIZES = 0.1, 3


class PlausibilityFilter:
    def __init__(self, table: Table, sensor: Sensor, channel: SensorColumn) -> None:
        self._table, self._sensor, self._lines = table, sensor, channel.lines
        self._time_us, self._values = np.frombuffer(channel.time_us, np.int64), np.frombuffer(channel.values)
        self._written = np.frombuffer(channel.written) if channel.written else self._values
        self._kept = np.ones(len(self._values), bool)

    def readings(self, latest_s: float | None) -> tuple[NDArray[np.int64], Floats]:
        """Times and values. With `latest_s`, the dates too must be plausible."""
        quantity, codes = self._sensor.quantity, missing.are_codes(self._written)
        plausible = quantity.plausible_each(self._values)
        if self._table.dialect.missing is not None:
            plausible |= np.isin(self._values, quantity.codes)
        self._leave_out((codes | np.isin(self._values, quantity.codes)) & ~plausible, missing.CODES_LEFT_OUT)
        if self._table.dialect.missing is None and (codes & plausible).any():
            self._filter_codes(missing.stand_apart(self._written, codes) & plausible)
        self._filter_values(~plausible & self._kept)
        if self._table.dialect.missing is None and (small := quantity.possible_codes):
            self._refuse_ambiguous(
                missing.beyond_the_rest(np.where(self._kept, self._written, np.nan), small)
            )
        if latest_s is not None:
            self._filter_dates((self._time_us < EARLIEST_S * 1e6) | (self._time_us > latest_s * 1e6))
        kept = slice(None) if self._kept.all() else self._kept
        return self._time_us[kept], self._values[kept]

    def _filter_codes(self, apart: NDArray[np.bool_]) -> None:
        """Of codes that could be true, a high one might be an extreme, so it is never dropped unasked."""
        clear = apart & (np.abs(self._written) >= missing.SMALLEST_CLEAR_CODE)
        if self._sensor.quantity.has_echo:  # far from the ranges before and after it, it is no hull
            self._leave_out(clear, missing.CODES_LEFT_OUT)
        else:
            self._refuse_ambiguous(clear)

    def _refuse_ambiguous(self, doubtful: NDArray[np.bool_]) -> None:
        if doubtful.any():
            first = int(doubtful.argmax())
            written = float(self._written[first])
            cause = f"{written:.10g} may be a value, or a code for a missing one"
            raise self._error(first, f"{cause}; {missing.SAY_WHICH.format(written)}")

    def _filter_values(self, impossible: NDArray[np.bool_]) -> None:
        if not impossible.any():
            return
        span, count = self._sensor.quantity.span, int(impossible.sum())
        total = int((self._kept & ~np.isnan(self._values)).sum())
        varied = len(np.unique(self._values[impossible])) >= min(_WRONG_UNIT_SIZES, total)
        if varied and count > _WRONG_UNIT_SHARE * total and self._table.dialect.implausible is None:
            first = int(impossible.argmax())
            raise self._error(
                first,
                f"{self._values[first]:g} lies outside {span}, like {count:,} of its {total:,} values. "
                "If the unit is another, write it in the column's name or import with "
                f"--unit {self._sensor.id}=UNIT; --read-as implausible=drop leaves such values out",
            )
        self._leave_out(impossible, f"values of {self._sensor.id} outside {span}")

    def _filter_dates(self, impossible: NDArray[np.bool_]) -> None:
        if impossible.any() and self._table.dialect.implausible is None:
            first = int(impossible.argmax())
            raise self._error(
                first,
                f"is dated {self._time(first)}, which is before {DATE_SPAN[:4]} or far in the future; "
                "was the clock set? --read-as implausible=drop leaves such readings out",
            )
        self._leave_out(impossible & self._kept, "readings with impossible dates")

    def _leave_out(self, unwanted: NDArray[np.bool_], reason: str) -> None:
        if unwanted.any():
            self._table.summary.leave_out(reason, self._place(int(unwanted.argmax())), int(unwanted.sum()))
            self._kept &= ~unwanted

    def _time(self, index: int) -> str:
        return f"{self._time_us[index].astype('datetime64[us]').astype('datetime64[s]')}Z"

    def _place(self, index: int) -> str:
        return self._table.header.source.place(self._lines[index]) if self._lines else self._time(index)

    def _error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self._sensor.id} {cause}", self._table.path, self._place(index))
