"""How instruments are connected. Whether the keys suit the format is checked by `sensors.formats`."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from berthwatch.model.errors import suggestion
from berthwatch.model.record import Record, Text

SCHEMES = ("socket", "rfc2217", "udp", "modbus-tcp")


def _check_port(port: str) -> str:
    scheme, is_url, _ = port.partition("://")
    if not port:
        raise ValueError("is empty; name a device such as /dev/ttyUSB0 or COM3, or socket://HOST:PORT")
    if is_url:
        if scheme not in SCHEMES:
            raise ValueError(f"unknown kind of port {scheme!r}{suggestion(scheme, SCHEMES)}")
        try:
            address = urlsplit(port)
            complete = bool(address.port and (address.hostname or "").encode("idna"))
        except ValueError:
            complete = False
        if not complete:
            raise ValueError(f"write {scheme}://HOST:PORT, not {port!r}")
    return port


def _check_framing(framing: str) -> str:
    if not re.fullmatch("[78][NEO][12]", framing.upper()):
        raise ValueError(f"give data bits, parity and stop bits, such as '8N1' or '7E1', not {framing!r}")
    return framing.upper()


Port = Annotated[Text, AfterValidator(_check_port)]
Baud = Annotated[int, Field(ge=50, le=4_000_000)]
Order = Literal["big", "little"]


class Wiring(Record):
    """The keys of a sensor that only the collector reads. Where one is absent, the format's own applies."""

    port: Port | None = None
    format: Text | None = None
    baud: Baud | None = None
    framing: Annotated[str, AfterValidator(_check_framing)] = "8N1"
    address: int | Text | None = Field(None, description="Which of several devices on the port this is.")

    # The reading is (number sent × scale + offset) in `unit`.
    unit: Text | None = None
    scale: float = 1.0
    offset: float = 0.0
    no_echo: tuple[float | Text, ...] = Field((), description="What is sent in place of a measurement.")
    valid: tuple[float, float] | None = Field(None, description="A number sent outside these is no echo.")
    plausible: tuple[float, float] | None = Field(
        None, description="In the stored unit, in place of the quantity's own range."
    )
    stuck_after_s: Annotated[float, Field(ge=0)] | None = Field(None, description="0 for never.")

    # Format "line"
    pattern: Annotated[str, Field(max_length=200)] | None = None
    column: Annotated[int, Field(ge=1, le=256)] | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    example: Annotated[str, Field(max_length=500)] | None = Field(None, description="A line as it is sent.")

    # Modbus
    register_address: Annotated[int, Field(ge=0, le=65535)] | None = None
    function: Literal[3, 4] = 3
    data_type: Literal["float32", "float64", "int16", "uint16", "int32", "uint32"] = "float32"
    word_order: Order = "big"
    byte_order: Order = "big"
    poll_hz: Annotated[float, Field(ge=0.01, le=100)] = 5.0

    @field_validator("pattern")
    @classmethod
    def _check_pattern(cls, pattern: str | None) -> str | None:
        try:
            if pattern is not None and re.compile(pattern).groups != 1:
                raise ValueError(r"needs exactly one group in brackets, around the number: 'P=(\S+)'")
        except re.error as error:
            raise ValueError(f"is not a regular expression: {error}") from None
        return pattern

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.port and not self.format:
            raise ValueError(f"port {self.port!r} needs a format, such as 'nmea-dbt' or 'line'")
        if self.pattern and self.column:
            raise ValueError("give pattern or column, not both")
        if self.scale == 0:
            raise ValueError("scale must not be zero")
        for key, ends in (("valid", self.valid), ("plausible", self.plausible)):
            if ends and ends[0] >= ends[1]:
                raise ValueError(f"{key} is [lowest, highest]")
        return self


class AisSettings(Record):
    """Where a berth lies, and the receiver that reports the ships near it."""

    port: Port
    baud: Baud = 38400
    latitude_deg: Annotated[float, Field(ge=-85, le=85)] = Field(description="A point on the fender line.")
    longitude_deg: Annotated[float, Field(ge=-180, le=180)]
    chainage_m: float = Field(0.0, description="Of that point.")
    bearing_deg: Annotated[float, Field(ge=0, le=360)] = Field(description="True, towards higher chainage.")
