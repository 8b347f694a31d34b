"""The alert kinds as the screens read them, and as docs/alerts.md lists them.

`python -m berthwatch.dashboards.alert_kinds docs/alerts.md` rewrites the table in that page.
"""

import json
import re
import sys
from pathlib import Path

from berthwatch.model.alert_kinds import ALERT_KINDS, AlertGroup

SCRIPT_PATH = "/static/lib/alert-kinds.js"
_FLAGS = ("closing", "moving", "has_detail")
_GROUP_TITLES: dict[AlertGroup, str] = {
    "approach": "Before contact",
    "contact": "At each impact",
    "moored": "While moored",
    "always": "Always",
}
_TABLE_HEAD = "| Kind | Caution | Alarm |\n"


def script() -> str:
    """A JavaScript module. It has only the fields that the screens use, to keep the pilot's page small."""
    kinds = {
        kind: {"headline": each.headline, "group": each.group}
        | {flag: True for flag in _FLAGS if getattr(each, flag)}
        for kind, each in ALERT_KINDS.items()
    }
    # A page that stays open through an upgrade may be sent a kind that it does not know.
    return (
        f"const KINDS = {json.dumps(kinds, separators=(',', ':'))};\n"
        "export const kindOf = (alert) => KINDS[alert.kind] ?? KINDS.sensor;\n"
        'export const alertWords = (alert) => kindOf(alert).headline[alert.level === "alarm" ? 1 : 0];\n'
    )


def with_table(page: str) -> str:
    """The text of a Markdown page, with its table of kinds written from the definitions."""
    rows = [_TABLE_HEAD, "|---|---|---|\n"]
    for group, title in _GROUP_TITLES.items():
        rows.append(f"| **{title}** | | |\n")
        rows += [
            f"| `{kind}` | {each.caution} | {each.alarm or 'Never'} |\n"
            for kind, each in ALERT_KINDS.items()
            if each.group == group
        ]
    return re.sub(rf"{re.escape(_TABLE_HEAD)}(\|.*\n)*", lambda _: "".join(rows), page)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_table(path.read_text("utf-8")), "utf-8")
