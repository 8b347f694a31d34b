"""A berth's live state as Modbus registers and coils. docs/modbus.md lists them for a PLC's programmer.

Outside programs rely on every address and code here: add to them, and never change one.
"""

from collections.abc import Sequence

from berthwatch.model.live import LiveState, Phase, worst
from berthwatch.model.live_stay import ActionState, Level
from berthwatch.model.site import Berth

UNKNOWN = 0x8000  # −32768, which no figure is given as
LARGEST = 0x7FFF
LEVELS: dict[Level, int] = {"unknown": 0, "normal": 1, "caution": 2, "alarm": 3}
PHASES: dict[Phase, int] = {
    "unknown": 0, "vacant": 1, "approaching": 2, "contact": 3, "moored": 4, "departing": 5,
}  # fmt: skip
COILS = ("green", "amber", "red", "siren", "unknown", "live", "simulated")
# Where each list starts. Each has room for `LIST_LENGTH` entries, in the order of the site file.
ACTION_LEVELS, LINE_LOADS, LINE_LEVELS, LIST_LENGTH = 40, 100, 160, 60
REGISTER_COUNT = LINE_LEVELS + LIST_LENGTH


def registers(berth: Berth, state: LiveState | None, heartbeat: int) -> list[int]:
    """All of them, from address 0. With no fresh state, every level and figure is unknown."""
    values = [heartbeat % 0x10000, 0, 0] + [UNKNOWN] * (REGISTER_COUNT - 3)
    for start, count in ((16, 3), (ACTION_LEVELS, LIST_LENGTH), (LINE_LEVELS, LIST_LENGTH)):
        values[start : start + count] = [LEVELS["unknown"]] * count
    if state is None:
        return values
    figures = [LEVELS[state.level], PHASES[state.phase], *_motion(state), *_stay(state)]
    lines = [state.lines.get(hook.id) for hook in berth.sensors_of("line_load")]
    levels = {each.action: each.level for each in _actions(state)}
    actions = dict.fromkeys(limit.action for limit in berth.weather_limits)
    for start, listed in (
        (1, figures),
        (ACTION_LEVELS, [LEVELS[levels.get(action, "unknown")] for action in actions]),
        (LINE_LOADS, [_scaled(line.load_kn if line else None, 1) for line in lines]),
        (LINE_LEVELS, [LEVELS[line.level if line else "unknown"] for line in lines]),
    ):
        values[start : start + len(listed[:LIST_LENGTH])] = listed[:LIST_LENGTH]
    return values


def coils(state: LiveState | None) -> list[bool]:
    """In the order of `COILS`. Exactly one lamp is lit, and unknown lights the amber one."""
    level = state.level if state else "unknown"
    alerts = state.alerts if state else ()
    on = {
        "green": level == "normal",
        "amber": level in ("caution", "unknown"),
        "red": level == "alarm",
        "siren": level == "alarm" and any(each.level == "alarm" and not each.acknowledged for each in alerts),
        "unknown": level == "unknown",
        "live": state is not None,
        "simulated": state is not None and state.simulated,
    }
    return [on[name] for name in COILS]


def _motion(state: LiveState) -> list[int]:
    """Registers 3 to 11."""
    return [
        _scaled(state.bow.distance_m, 100),
        _scaled(state.bow.velocity_m_s, 1000),
        _scaled(state.stern.distance_m, 100),
        _scaled(state.stern.velocity_m_s, 1000),
        _scaled(state.angle_deg, 100),
        _scaled(state.wind_speed_m_s, 10),
        _scaled(state.wind_direction_deg, 1),
        _scaled(state.allowed_m_s, 1000),
        _scaled(state.heading, 1),
    ]


def _stay(state: LiveState) -> list[int]:
    """Registers 12 to 18."""
    lines, surges, weather = list(state.lines.values()), list(state.surge.values()), state.weather
    return [
        _scaled(weather.wind_m_s if weather else None, 10),
        _scaled(weather.gust_m_s if weather else None, 10),
        _scaled(_largest([line.share for line in lines]), 100),
        _scaled(_largest([each.surge_m for each in surges]), 100),
        *(
            LEVELS[worst(*(each.level for each in group)) if group else "unknown"]
            for group in (lines, surges, _actions(state))
        ),
    ]


def _actions(state: LiveState) -> Sequence[ActionState]:
    return state.weather.actions if state.weather else ()


def _largest(values: Sequence[float | None]) -> float | None:
    """Unknown if any of them is, since that one may be the largest."""
    known = [value for value in values if value is not None]
    return max(known, key=abs) if known and len(known) == len(values) else None


def _scaled(value: float | None, factor: float) -> int:
    """As a signed 16-bit integer, which stops at the ends of its range."""
    return UNKNOWN if value is None else max(-LARGEST, min(round(value * factor), LARGEST)) % 0x10000
