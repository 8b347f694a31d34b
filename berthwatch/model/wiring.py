"""How instruments are connected. Whether the keys suit the format is checked by `sensors.formats`."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, Self
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from berthwatch.model.errors import suggestion
from berthwatch.model.record import Record, Text

SCHEMES = ("socket", "rfc2217", "udp", "modbus-tcp", "mqtt", "mqtts")
GATEWAY_PASSWORD_VARIABLE = "BERTHWATCH_GATEWAY_PASSWORD"
# A step of a JSON path: a key, bare or in quotes; a place in a list; or the item whose key has a value.
JSON_STEP = re.compile(
    r"""(?:^|\.)(?P<key>[^.\[\]]+)|\[["'](?P<quoted>[^"']+)["']\]"""
    r"|\[(?P<index>[0-9]{1,6})\]|\[(?P<where>[^=\[\]?]+)=(?P<equals>[^\[\]]+)\]"
)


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
            raise ValueError(f"write {scheme}://HOST:PORT, not {re.sub('//.*@', '//', port)!r}")
        if scheme in ("mqtt", "mqtts"):
            _check_topic(address, unquote(address.path[1:]))
        elif scheme == "udp" and address.query:
            _check_interface(address)
    return port


def _check_topic(address: SplitResult, topic: str) -> None:
    if address.password is not None:
        raise ValueError(f"a port's name is shown to users; give the password in {GATEWAY_PASSWORD_VARIABLE}")
    if {"+", "#"} & set(topic) or address.fragment or not topic.strip("/") or topic.endswith("/"):
        raise ValueError(f"name one topic, with no wildcard: {address.scheme}://HOST:PORT/gateway/tide")
    if address.query and (address.scheme, [key for key, _ in parse_qsl(address.query)]) != ("mqtts", ["ca"]):
        raise ValueError("a topic takes one option, ?ca=FILE, and only with mqtts://")


def _check_interface(address: SplitResult) -> None:
    key, _, interface = address.query.partition("=")
    try:
        group = ip_address(address.hostname or "")
        fits = (
            key == "interface" and group.is_multicast and group.version == ip_address(interface).version == 4
        )
    except ValueError:
        fits = False
    if not fits:
        raise ValueError("only an IPv4 multicast group takes an option: udp://GROUP:PORT?interface=ADDRESS")


def _check_json_path(path: str) -> str:
    path = re.sub(r"^\$(?:\.|(?=\[)|$)", "", path)
    if JSON_STEP.sub("", path) or "*" in path:
        raise ValueError(f"write a path such as 'data.levels[0]' or 'sensors[name=tide].value', not {path!r}")
    return path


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

    # Where several sources on a port would fit the sensor, these choose one.
    address: int | Text | None = Field(None, description="Which of several devices on the port this is.")
    talker: int | Text | None = Field(None, description="Of an XDR sentence, whose address is a name.")
    reference: Literal["relative", "true", "magnetic"] | None = Field(None, description="Of the wind.")
    source: Text | None = Field(None, description="Named in a tag block, or the sender of a datagram.")

    checksum: Literal["optional", "ignored"] | None = None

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

    # Format "json"
    json_path: Annotated[Text, AfterValidator(_check_json_path)] | None = None

    # Modbus
    register_address: Annotated[int, Field(ge=0, le=65535)] | None = None
    function: Literal[3, 4] = 3
    data_type: Literal["float32", "float64", "int16", "uint16", "int32", "uint32"] = "float32"
    word_order: Order = "big"
    byte_order: Order = "big"
    poll_hz: Annotated[float, Field(ge=0.01, le=100)] = 5.0
    timeout_s: Annotated[float, Field(ge=0.02, le=30)] = Field(0.5, description="The wait for an answer.")

    @field_validator("reference", mode="before")
    @classmethod
    def _spell_reference(cls, given: object) -> object:
        """As the letter that a sentence has, or as TOML's own `true`."""
        letters = {"R": "relative", "T": "true", "M": "magnetic", "TRUE": "true"}
        return letters.get(str(given).upper(), given)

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
