"""Everything that lists the measured quantities agrees with their one definition."""

import re
from pathlib import Path
from typing import get_args

from berthwatch.model.quantities import QUANTITIES, WEATHER_QUANTITIES, Measure
from berthwatch.model.results import Weather
from berthwatch.model.site import Sensor
from berthwatch.model.units import own_for, own_unit


def test_every_measure_has_a_definition_with_a_known_unit_and_known_keys():
    assert list(QUANTITIES) == list(get_args(Measure))
    for quantity in QUANTITIES.values():
        assert own_for(quantity.unit)
        assert set(quantity.sensor_keys) <= Sensor.model_fields.keys()


def test_the_weather_record_has_a_field_in_the_right_unit_for_each_weather_quantity():
    assert list(Weather.model_fields) == list(WEATHER_QUANTITIES)
    for key, quantity in WEATHER_QUANTITIES.items():
        assert own_unit(key) == own_for(quantity.unit)


def test_the_manual_gives_each_quantity_with_its_range_and_codes():
    page = (Path(__file__).parents[2] / "docs" / "devices.md").read_text("utf-8")
    section = page.partition("### Values that cannot be true")[2].partition("\n#")[0]
    expected = []
    for measure, quantity in QUANTITIES.items():
        span = f"{quantity.low:,g} to {quantity.high:,g}".replace("-", "−")
        codes = ", ".join(f"{code:g}" for code in quantity.codes)
        expected.append(f"| `{measure}` | {span} {quantity.unit} | {codes} |".replace("  ", " "))
    assert re.findall(r"^\| `.*", section, re.MULTILINE) == expected
