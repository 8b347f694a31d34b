"""Modbus gauges. A Keller series 30 holds bar as a float32 at register 2, high word first.

01 03 00 02 00 02 65 CB   is answered by   01 03 04 3F 75 F0 7B E3 DE,   0.960701 bar
"""

from typing import get_args

from berthwatch.model.site import Measure
from berthwatch.sensors.device import RegisterFormat

FORMATS = [
    RegisterFormat(
        name="modbus",
        summary="A Modbus register, described in the site file",
        measures=get_args(Measure),
        defaults={"address": 1},
    ),
    RegisterFormat(
        name="keller",
        summary="Keller series 30 pressure gauge, over Modbus",
        measures=("pressure",),
        defaults={"address": 1, "register_address": 2, "unit": "bar"},
    ),
]
