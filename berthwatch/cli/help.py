"""The lists of commands in `--help`: grouped by user, with each summary wrapped and never shortened."""

from collections.abc import Iterable
from inspect import cleandoc
from typing import Any

from typer.core import TyperGroup

COMMANDS_BY_USER = {
    "For new users": ("demo", "simulate"),
    "For researchers": (
        "analyse",
        "track",
        "stays",
        "query",
        "export",
        "report",
        "stats",
        "worksheet",
        "import",
    ),
    "For design engineers": ("design", "assess"),
    "For technicians": ("init", "check", "zero", "decode", "collect", "replay"),
    "For administrators": (
        *("serve", "worker", "database", "derive", "users", "tokens"),
        *("collectors", "test-notices", "grafana"),
    ),
}


class FullHelpGroup(TyperGroup):
    """Lists each command with the whole first paragraph of its help."""

    def sections(self) -> dict[str, Iterable[str]]:
        """The names of the commands under each heading."""
        return {"Commands": self.commands}

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in self.sections().items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return " ".join(cleandoc(self.commands[name].help or "").partition("\n\n")[0].split())


class CommandsByUser(FullHelpGroup):
    """The top level. A test checks that `COMMANDS_BY_USER` names every command once."""

    def sections(self) -> dict[str, Iterable[str]]:
        return dict(COMMANDS_BY_USER)
