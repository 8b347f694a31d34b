"""A JSON message, such as another maker's gateway publishes: a bare number, or one at a `json_path`.

{"device": "tide-1", "data": {"level": 131, "unit": "cm"}}
"""

from typing import Any, get_args

import orjson

from berthwatch.model.site import Measure, Sensor
from berthwatch.model.wiring import JSON_STEP
from berthwatch.sensors.calibration import in_stated_unit, text_value
from berthwatch.sensors.device import NO_ECHO, NUMBER, Found, FrameError, TextFormat
from berthwatch.sensors.sources import Source

LONGEST_BYTES = 65_536
# The keys under which gateways usually name the device that a message is from, and the unit of a value.
DEVICE_KEYS = (
    *("deviceid", "devid", "deveui", "device", "devicename", "sensorid", "sensor", "sensorname"),
    *("nodeid", "node", "stationid", "station", "serialnumber", "imei", "mac", "entityid", "name"),
)
UNIT_KEYS = ("unit", "units", "uom", "u", "unitofmeasurement")


class _AbsentError(Exception):
    """The message has nothing at the path."""


def _step(node: Any, step: dict[str, Any]) -> Any:
    key = step["key"] or step["quoted"] or step["index"]
    if isinstance(node, dict) and key in node:
        return node[key]
    if isinstance(node, list) and key and key.isascii() and key.isdigit() and int(key) < len(node):
        return node[int(key)]
    if step["where"]:
        items = node if isinstance(node, list) else [node]
        where, equals = step["where"], step["equals"].strip("\"'")
        fits = [item for item in items if isinstance(item, dict) and str(item.get(where)) == equals]
        if len(fits) > 1:
            raise FrameError("same_name", f"several items of a message have {where} = {equals}")
        if fits:
            return fits[0]
    raise _AbsentError


def _text_under(keys: tuple[str, ...], node: Any) -> str:
    """The value of the first of these keys that an object has, however the key is spelt."""
    if not isinstance(node, dict):
        return ""
    spelt = {key.lower().replace("_", "").replace("-", ""): value for key, value in node.items()}
    return next((str(spelt[key]) for key in keys if isinstance(spelt.get(key), str | int)), "")


def _device(message: Any, holders: list[Any]) -> str:
    """Named beside the value, above it, or in an object of the message that describes the device."""
    parts = message.items() if isinstance(message, dict) else ()
    described = [part for key, part in parts if "device" in key.lower()]
    return next(filter(None, (_text_under(DEVICE_KEYS, node) for node in holders + described)), "")


def _value(node: Any, holder: Any, sensor: Sensor) -> float:
    if node is None:
        return NO_ECHO
    if isinstance(node, dict):
        raise FrameError("bad_number", f"set json_path to the number; the keys here are {list(node)[:8]!a}")
    if isinstance(node, bool | list):
        raise FrameError("bad_number", "json_path must lead to one number, not to a list, true or false")
    value = text_value(str(node), sensor)
    unit = _text_under(UNIT_KEYS, holder)
    return in_stated_unit(value, unit, sensor) if unit and str(node)[-1:].isdigit() else value


def decode(frame: str, sensor: Sensor) -> Found:
    if frame.strip().lower() == "nan" or frame.strip() in sensor.no_echo:
        return NO_ECHO
    try:
        steps = [step.groupdict() for step in JSON_STEP.finditer(sensor.json_path or "")]
        nodes = [orjson.loads(frame.removeprefix("\xef\xbb\xbf").encode("latin-1"))]
        for step in steps:
            nodes.append(_step(nodes[-1], step))
    except orjson.JSONDecodeError:
        if not steps and NUMBER.match(frame.strip()):  # a plain number that is no JSON: "+01.31", "131 cm"
            return {Source(): text_value(frame, sensor)}
        raise FrameError("malformed", "it is not JSON; for other text, use the format 'line'") from None
    except _AbsentError:
        return None
    holders = nodes[-2::-1]  # the nearest first
    if holders and isinstance(holders[0], dict):  # the value's own key may be "sensor" or "u"
        holders[0] = {key: item for key, item in holders[0].items() if key not in steps[-1].values()}
    device = _device(nodes[0], holders)
    if sensor.address is not None and device != str(sensor.address):
        return None
    return {Source(device): _value(nodes[-1], holders[0] if holders else None, sensor)}


def encode(value: float, sensor: Sensor) -> str:
    node: Any = value
    for step in reversed(list(JSON_STEP.finditer(sensor.json_path or ""))):
        if step["index"]:
            node = [None] * int(step["index"]) + [node]
        elif step["where"]:
            node = [{step["where"]: step["equals"].strip("\"'")} | (node if isinstance(node, dict) else {})]
        else:
            node = {step["key"] or step["quoted"]: node}
    if sensor.address is not None and isinstance(node, dict):
        node["device_id"] = sensor.address
    return orjson.dumps(node).decode()


FORMATS = [
    TextFormat(
        name="json",
        summary="A JSON message, described in the site file",
        measures=get_args(Measure),
        keys=("json_path", "unit", "address"),
        decode=decode,
        encode=encode,
        sentences=False,
        ending=r"[}\]]",
        longest=LONGEST_BYTES,
    )
]
