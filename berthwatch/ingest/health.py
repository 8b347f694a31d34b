"""A sensor's health as the collector sees it, and for each fault what a technician should check."""

import math
from collections import deque
from collections.abc import Mapping
from statistics import median
from typing import Any, NamedTuple

from berthwatch.ingest.protocol import SensorHealth, SensorState
from berthwatch.model.quantities import SHIP_MEASURES
from berthwatch.model.site import Sensor
from berthwatch.model.stuck import COLLECTOR_RULE, LEAST_HISTORY
from berthwatch.sensors.decoder import Decoder
from berthwatch.sensors.frame_log import UNFRAMED, LoggedFrame
from berthwatch.sensors.ports import Line
from berthwatch.sensors.transcript import PortEvent

LEAST_SILENCE_S, MISSED_READINGS = 3.0, 3
GARBLED_SHARE, GARBLED_FRAMES = 0.25, 3
WINDOW_S = 5.0
OTHER_SOURCE_S = 60.0  # a second source may be much slower than the first
NEVER_MOVED_S = 60.0  # a range or a pressure that has never changed is stuck after this time
NOISY_SHARE = 0.25  # of readings that reverse direction; a ship's steady movement has none
UNFRAMED_S, UNFRAMED_BYTES = 1.0, 48  # bytes that make no frame for this long are shown as they came
_SMOOTHING = 0.02  # the weight of the latest reading in the shares of reversals and of changes
_LONGEST_COUNTED_RUN = 10  # readings; a longer run affects those shares no more
_LEAST_REPEAT_PROBABILITY = 0.1


class StuckDetector:
    """Applies the rule of `model.stuck`, with p from the recent share of readings that changed."""

    def __init__(self, sensor: Sensor) -> None:
        self._after_s = sensor.stuck_after_s
        self._must_move = sensor.measures in ("range", "pressure")
        self._value = math.nan
        self._since_us = self._latest_us = self._run = self._readings = 0
        self._rising = False
        self._reversals = self._changes = 0.0  # as they stood when this run began

    def take(self, time_us: int, value: float) -> None:
        self._latest_us = time_us
        if value == self._value:
            self._run += 1
            return
        if value == value and self._value == self._value:
            run = self._run if self._run < _LONGEST_COUNTED_RUN else _LONGEST_COUNTED_RUN
            rising, decay = value > self._value, (1 - _SMOOTHING) ** run
            self._reversals = self._reversals * decay + _SMOOTHING * (rising != self._rising)
            self._changes = self._changes * decay + _SMOOTHING
            self._rising, self._readings = rising, self._readings + run
        self._value, self._since_us, self._run = value, time_us, 1

    def finding(self) -> str | None:
        """What to tell a technician if the sensor is stuck, or else None."""
        still_s = (self._latest_us - self._since_us) / 1e6
        if not (still_s and self._is_stuck(still_s)):
            return None
        return (
            f"reads exactly {self._value:g} all the time. If that stands for no echo, list it under "
            "no_echo; if the sensor is only coarse, set stuck_after_s"
        )

    def _is_stuck(self, still_s: float) -> bool:
        if self._after_s is not None or not self._must_move:
            return still_s >= (self._after_s or math.inf)
        if not self._readings:
            return still_s >= NEVER_MOVED_S
        weight = 1 - (1 - _SMOOTHING) ** self._readings
        is_noisy = self._readings >= LEAST_HISTORY and self._reversals / weight > NOISY_SHARE
        probability = max(1 - self._changes / weight, _LEAST_REPEAT_PROBABILITY) if is_noisy else 1.0
        return COLLECTOR_RULE.is_stuck(self._run - 1, still_s, probability)


class _Counts(NamedTuple):
    time_us: int
    readings: int
    sound: int
    rejects: Mapping[str, int]

    def since(self, old: "_Counts") -> "_Counts":
        counts = self.time_us - old.time_us, self.readings - old.readings, self.sound - old.sound
        new = {cause: more for cause, n in self.rejects.items() if (more := n - old.rejects.get(cause, 0))}
        return _Counts(*counts, new)


class SensorHealthMonitor:
    """Follows one sensor, or with none an AIS receiver. Times are monotonic."""

    def __init__(self, line: Line, decoder: Decoder[Any], sensor: Sensor | None, now_us: int) -> None:
        self.value: float | None = None
        self.is_open = False
        self._line, self._decoder, self._sensor = line, decoder, sensor
        self._stuck_detector = StuckDetector(sensor) if sensor else None
        self._fault: str | None = None
        self._opened_us, self._data_us, self._reading_us = now_us, 0, 0
        self._readings = 0
        self._gaps_us: deque[int] = deque(maxlen=9)
        self._counts = deque([_Counts(now_us, 0, 0, {})])
        self._other_source_us = -math.inf
        self._last_bytes = b""

    def note(self, event: PortEvent) -> None:
        if event.kind == "data":
            self._data_us, self._last_bytes = event.time_us, (self._last_bytes + event.data)[-UNFRAMED_BYTES:]
        elif event.kind == "open":
            self.is_open, self._fault, self._opened_us = True, None, event.time_us
        elif event.kind == "fault":
            self.is_open, self._fault = False, event.data.decode()

    def note_reading(self, time_us: int, value: float | None = None) -> None:
        if self._readings:
            self._gaps_us.append(time_us - self._reading_us)
        self._readings, self._reading_us, self.value = self._readings + 1, time_us, value
        if self._stuck_detector and value is not None:
            self._stuck_detector.take(time_us, value)

    def report(self, now_us: int) -> SensorHealth:
        """The state now, with the rate of readings and the counts of rejected frames."""
        decoder, silence_limit_s = self._decoder, self._silence_limit_s()
        now = _Counts(now_us, self._readings, decoder.valid_frames, dict(decoder.rejects))
        self._counts.append(now)
        while (
            len(self._counts) > 2 and self._counts[1].time_us < now_us - max(WINDOW_S, silence_limit_s) * 1e6
        ):
            self._counts.popleft()
        recent = now.since(self._counts[0])
        if "other_source" in recent.rejects:
            self._other_source_us = now_us
        state, detail = self._judge(now_us, silence_limit_s, recent)
        rate_hz = round(recent.readings / max(recent.time_us, 1) * 1e6, 2)
        return SensorHealth(
            state=state,
            detail=detail and detail[:500],
            rate_hz=rate_hz,
            rejects=dict(now.rejects),
            value=self.value if state in ("ok", "stuck") else None,
        )

    def frames(self) -> list[LoggedFrame]:
        """The last frames, oldest first; then the last bytes, if they have long made no frame."""
        frames = self._decoder.log.frames()
        framed_us = frames[-1].time_us if frames else -math.inf
        is_polled = self._sensor is not None and self._sensor.register_address is not None
        if self._last_bytes and not is_polled and self._data_us > framed_us + UNFRAMED_S * 1e6:
            frames.append(LoggedFrame(self._data_us, self._last_bytes.decode("latin-1"), UNFRAMED))
        return frames

    def _silence_limit_s(self) -> float:
        sensor = self._sensor
        if sensor is None:
            return 600.0  # moored ships report every three minutes
        if sensor.register_address is not None:
            return max(LEAST_SILENCE_S, MISSED_READINGS * max(1 / sensor.poll_hz, 2 * sensor.timeout_s))
        if not self._gaps_us:
            return 7.0 if sensor.measures in SHIP_MEASURES else 900.0
        return max(LEAST_SILENCE_S, MISSED_READINGS * median(self._gaps_us) / 1e6)

    def _judge(self, now_us: int, silence_limit_s: float, recent: _Counts) -> tuple[SensorState, str | None]:
        if self._fault:
            return "unplugged", self._fault
        if now_us < self._other_source_us + OTHER_SOURCE_S * 1e6 and (
            question := self._decoder.sources.question()
        ):
            return "garbled", question
        if self._has_bytes(now_us) and (garble := self._garble(recent)):
            return "garbled", garble
        if now_us > max(self._reading_us, self._opened_us) + silence_limit_s * 1e6:
            return "silent", self.silence(now_us)
        if self._reading_us < self._opened_us:
            return "starting", None
        if self.value != self.value:
            return "no_echo", "answers, but has no measurement"
        if self._stuck_detector and (finding := self._stuck_detector.finding()):
            return "stuck", finding
        return "ok", None

    def _garble(self, recent: _Counts) -> str | None:
        decoder, line = self._decoder, self._line
        if decoder.baud_looks_wrong and not recent.readings:
            return f"the bytes are not text: the baud rate looks wrong (now {line.baud} {line.framing})"
        if not (rejected := sum(recent.rejects.values())):
            return None
        cause = max(recent.rejects, key=recent.rejects.__getitem__)
        # A slow device may send fewer frames than make it garbled, and all of them wrong in a known way.
        least = 1 if cause in decoder.advice and not recent.readings else GARBLED_FRAMES
        if rejected < max(least, GARBLED_SHARE * (rejected + recent.sound)):
            return None
        advice = "check the cable and its screen" if recent.readings else "check the format and the baud rate"
        advice = decoder.advice.get(cause, advice)
        sample = f", such as {decoder.unused[:80]!a}" if decoder.unused else ""
        return f"frames are rejected ({cause.replace('_', ' ')}){sample}; {advice}"

    def _has_bytes(self, now_us: int) -> bool:
        return self._data_us > 0 and now_us < self._data_us + max(WINDOW_S, self._silence_limit_s()) * 1e6

    def silence(self, now_us: int) -> str:
        """Why there may be no readings."""
        has_bytes = self._has_bytes(now_us)
        if self._sensor and self._sensor.register_address is not None:
            advice = f"check it, the baud rate, the wiring and timeout_s (now {self._sensor.timeout_s:g})"
            return f"no answer from Modbus address {self._sensor.address}: {advice}"
        if self._line.url.startswith("mqtt") and not has_bytes:
            return "nothing is published on this topic, or only a retained message: check its name"
        if has_bytes and self._decoder.unused:
            return f"the port carries {self._decoder.unused[:80]!a}, but nothing in this format and address"
        if has_bytes:
            return "bytes arrive, but no line ends: check the format and the baud rate"
        return "nothing arrives: check the power and the cable"
