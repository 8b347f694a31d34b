"""Logs on standard error: lines for people, or a JSON object a line for a log collector."""

import json
import logging
import os
from datetime import UTC, datetime

FORMAT_VARIABLE = "BERTHWATCH_LOG_FORMAT"


class _Formatter(logging.Formatter):
    def __init__(self, role: str, as_json: bool) -> None:
        super().__init__()
        self._role, self._as_json = role, as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        level, message = record.levelname.lower(), record.getMessage()
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            entry = {"time": time.isoformat(timespec="milliseconds"), "level": level, "role": self._role}
            entry |= {"logger": record.name, "message": message} | ({"trace": trace} if trace else {})
            return json.dumps({**entry, "process": record.process})
        # A message may quote what came from outside, which must not start a line or control the terminal.
        message = "".join(each if each.isprintable() else repr(each)[1:-1] for each in message)
        prefix = "" if record.levelno <= logging.INFO else f"{level}: "
        line = f"{time.astimezone():%Y-%m-%d %H:%M:%S} {self._role:<8}{prefix}{message}"
        return f"{line}\n{trace}" if trace else line


def configure_logs(role: str, log_format: str | None = None) -> None:
    """The format, "text" or "json", is inherited by the processes that this one starts."""
    os.environ[FORMAT_VARIABLE] = log_format = log_format or os.environ.get(FORMAT_VARIABLE, "text")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(role, log_format == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("berthwatch").setLevel(logging.INFO)
    logging.getLogger("psycopg.pool").setLevel(logging.ERROR)  # each role reports an outage once, itself
