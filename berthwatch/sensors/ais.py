"""AIS sentences, through pyais: `!AIVDM,1,1,,B,37P1hU0OhT:l;sad`II5hTR20000,0*2C`."""

import re
from dataclasses import asdict, dataclass
from typing import Any

import pyais
from pyais.exceptions import AISBaseException

from berthwatch.sensors.decoder import TextDecoder
from berthwatch.sensors.device import FrameError
from berthwatch.sensors.framing import Frame
from berthwatch.sensors.nmea import all_fields, sentence

# The message types that describe a ship, and the fewest bits that hold what is read of each.
_LEAST_BITS = {1: 137, 2: 137, 3: 137, 5: 302, 18: 133, 19: 301, 24: 160}
_MAX_SPEED_KN = 102.2  # ITU-R M.1371: 102.3 means "not available"
_FIELDS = re.compile(r"([1-9]),([1-9]),(\d?,\w?),([0-W`-w]+),([0-5])(?:,.*)?", re.ASCII)
_PART_TIMEOUT_SENTENCES = 200  # sentences; after that the other parts of a message were lost


@dataclass(frozen=True)
class ShipReport:
    """What one message says. None is "not available", which AIS sends as latitude 91 or heading 511."""

    mmsi: int
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    speed_kn: float | None = None
    heading_deg: float | None = None
    name: str | None = None
    ship_type: int | None = None
    draught_m: float | None = None
    hull_m: tuple[int, int, int, int] | None = None  # from the antenna to bow, stern, port and starboard
    # In place of `hull_m`, if the antenna's place is not given.
    length_m: int | None = None
    beam_m: int | None = None

    @property
    def size_m(self) -> tuple[int, int]:
        """Length and beam; 0 if unknown."""
        if self.hull_m:
            return sum(self.hull_m[:2]), sum(self.hull_m[2:])
        return self.length_m or 0, self.beam_m or 0

    def known(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


class _Assembler:
    """Joins the parts of a message, whatever comes between them."""

    def __init__(self) -> None:
        self._sentences = 0
        self._started: dict[tuple[str, ...], tuple[int, list[str], str]] = {}

    def decode(self, frame: Frame) -> ShipReport | None:
        fields = all_fields(frame.text)  # pyais would accept a bad checksum
        if not fields or fields[0][2:] != "VDM":
            return None
        if not (match := _FIELDS.fullmatch(",".join(fields[1:]))):
            raise FrameError("malformed")
        count, part, stream, payload, fill = match.groups()
        self._sentences += 1
        key = (fields[0], count, stream)
        began, frames, before = self._started.pop(key, (0, [], ""))
        if part == "1":
            began, frames, before = self._sentences, [], ""
        elif len(frames) != int(part) - 1 or self._sentences > began + _PART_TIMEOUT_SENTENCES:
            raise FrameError("missing_part")
        frames.append("!" + sentence("AIVDM", count, part, stream, payload, fill)[1:])  # less any extra field
        if part != count:
            self._started[key] = began, frames, before + payload
            return None
        return _report(frames, before + payload, int(fill))


def ais_decoder() -> TextDecoder[ShipReport]:
    return TextDecoder(_Assembler().decode)


def _report(frames: list[str], payload: str, fill_bits: int) -> ShipReport | None:
    if (least_bits := _LEAST_BITS.get(ord(payload[0]) - ord("0"))) is None:
        return None
    if 6 * len(payload) - fill_bits < least_bits:
        raise FrameError("cut_short")
    try:
        message: dict[str, Any] = pyais.decode(*frames).asdict(enum_as_int=True)
    except (AISBaseException, ValueError):
        raise FrameError("malformed") from None
    if message["mmsi"] > 999_999_999:
        raise FrameError("malformed")
    latitude, longitude = _within(90, message.get("lat")), _within(180, message.get("lon"))
    if latitude is None or longitude is None:
        latitude = longitude = None
    bow, stern, port, starboard = (
        message.get(f"to_{side}") or 0 for side in ("bow", "stern", "port", "starboard")
    )
    has_size = bow + stern > 0 and port + starboard > 0
    # ITU-R M.1371: "reference point not available" is 0 to bow and to port, with the size in the other two.
    only_size = has_size and bow == port == 0
    return ShipReport(
        message["mmsi"],
        latitude,
        longitude,
        speed_kn=_within(_MAX_SPEED_KN, message.get("speed")),
        heading_deg=_within(359, message.get("heading")),
        name=(message.get("shipname") or "").strip("@ ") or None,
        ship_type=message.get("ship_type") or None,
        draught_m=message.get("draught") or None,
        hull_m=(bow, stern, port, starboard) if has_size and not only_size else None,
        length_m=stern if only_size else None,
        beam_m=starboard if only_size else None,
    )


def _within(most: float, value: float | None) -> float | None:
    return value if value is not None and abs(value) <= most else None
