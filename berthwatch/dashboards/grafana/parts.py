"""Panels, variables and the dashboard that holds them, as Grafana's JSON."""

from inspect import cleandoc
from typing import Any

from berthwatch.store.panel_queries import BERTHS, with_gaps

Json = dict[str, Any]

SOURCE = {"type": "grafana-postgresql-datasource", "uid": "berthwatch"}
TAG = "berthwatch"
GRID_WIDTH = 24
ORIGINS = ("measured", "imported", "simulated")
# Green is for a limit that is shown to be kept, and for nothing else.
WORD_COLOURS = {
    "within": "green",
    "exceeded": "red",
    "unknown": "purple",
    "silent": "purple",
    "alarm": "red",
    "caution": "orange",
    "simulated": "blue",
}
_PLAIN = {"mode": "fixed", "fixedColor": "text"}


def stat(title: str, sql: str, *, width: int = 6, warn: bool = False) -> Json:
    """One count. With `warn`, it turns red above zero."""
    steps = [{"value": None, "color": "text"}, *([{"value": 1, "color": "red"}] if warn else [])]
    field = {
        "color": {"mode": "thresholds"},
        "thresholds": {"mode": "absolute", "steps": steps},
        "decimals": 0,
    }
    options = {"graphMode": "none", "reduceOptions": {"calcs": ["lastNotNull"]}}
    return _panel("stat", title, sql, (width, 4), field, options)


def table(title: str, sql: str, *, width: int = 24, height: int = 9) -> Json:
    words = {word: {"color": colour} for word, colour in WORD_COLOURS.items()}
    field = {
        "color": _PLAIN,
        "mappings": [{"type": "value", "options": words}],
        "custom": {"cellOptions": {"type": "color-text"}, "minWidth": 80},
    }
    return _panel("table", title, sql, (width, height), field, {"cellHeight": "sm"})


def series(title: str, unit: str, sql: str, *, width: int = 12, points: bool = False) -> Json:
    """The query gives time, metric and value. A line breaks where readings stop, so that a gap shows."""
    # Grafana gives each series a null at the others' times, so nulls are spanned for up to 15 s.
    style = {"drawStyle": "points", "pointSize": 7} if points else {"spanNulls": 15_000}
    sql = sql if points else with_gaps(sql)
    field = {"unit": f"suffix: {unit}", "custom": style}
    panel = _panel("timeseries", title, sql, (width, 9), field, {"tooltip": {"mode": "multi"}}, "time_series")
    return panel | {"interval": "1s"}


def histogram(title: str, sql: str) -> Json:
    return _panel("histogram", title, sql, (8, 8), {}, {"legend": {"showLegend": False}})


def scatter(title: str, sql: str, *, logarithmic: bool = False) -> Json:
    """The query's first column is the x axis, and must rise."""
    scale = {"type": "log", "log": 10} if logarithmic else {"type": "linear"}
    field = {"custom": {"drawStyle": "points", "pointSize": 5, "scaleDistribution": scale}}
    return _panel("trend", title, sql, (12, 9), field, {})


def berth_choice(*, several: bool) -> Json:
    choice = {
        "type": "query",
        "name": "berth",
        "label": "Berth",
        "datasource": SOURCE,
        "query": BERTHS,
        "refresh": 1,
    }
    everything = {"multi": True, "includeAll": True, "current": {"text": ["All"], "value": ["$__all"]}}
    return choice | {"allowCustomValue": False} | (everything if several else {})


def origin_choice(*chosen: str) -> Json:
    return {
        "type": "custom",
        "name": "origin",
        "label": "Origin",
        "query": ",".join(ORIGINS),
        "multi": True,
        "current": {"text": list(chosen), "value": list(chosen)},
        "options": [{"text": origin, "value": origin, "selected": origin in chosen} for origin in ORIGINS],
    }


def annotation(name: str, colour: str, sql: str) -> Json:
    return {"name": name, "enable": True, "iconColor": colour, "datasource": SOURCE, "target": _target(sql)}


def dashboard(
    name: str,
    title: str,
    *,
    since: str,
    refresh: str,
    choices: list[Json],
    annotations: list[Json],
    panels: list[Json],
) -> Json:
    others = {
        "title": "Berthwatch",
        "type": "dashboards",
        "tags": [TAG],
        "icon": "dashboard",
        "tooltip": "",
        **dict.fromkeys(("asDropdown", "targetBlank", "includeVars", "keepTime"), False),
    }
    return {
        "uid": f"berthwatch-{name}",
        "title": title,
        "tags": [TAG],
        "schemaVersion": 39,
        "editable": False,
        "graphTooltip": 1,
        "time": {"from": f"now-{since}", "to": "now"},
        "refresh": refresh,
        "links": [others],
        "templating": {"list": choices},
        "annotations": {"list": annotations},
        "panels": _laid_out(panels),
    }


def _panel(
    kind: str, title: str, sql: str, size: tuple[int, int], field: Json, options: Json, shape: str = "table"
) -> Json:
    return {
        "type": kind,
        "title": title,
        "datasource": SOURCE,
        "gridPos": {"w": size[0], "h": size[1]},
        "targets": [_target(sql, shape)],
        "fieldConfig": {"defaults": field, "overrides": []},
        "options": options,
    }


def _target(sql: str, shape: str = "table") -> Json:
    return {"refId": "A", "editorMode": "code", "rawQuery": True, "format": shape, "rawSql": cleandoc(sql)}


def _laid_out(panels: list[Json]) -> list[Json]:
    """Left to right, then down."""
    placed = []
    x = y = bottom = 0
    for number, panel in enumerate(panels, 1):
        size = panel["gridPos"]
        if x + size["w"] > GRID_WIDTH:
            x, y = 0, bottom
        placed.append(panel | {"id": number, "gridPos": size | {"x": x, "y": y}})
        x, bottom = x + size["w"], max(bottom, y + size["h"])
    return placed
