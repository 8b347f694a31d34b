"""Warnings of input outside the range that a formula's source states.

The formula still answers. Called from Python it gives an ordinary warning; inside `collected()` the
warning goes to a list, which unlike `warnings.catch_warnings` is safe among a server's threads.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("range warnings", default=None)


class RangeWarning(UserWarning):
    """A formula was used outside its stated range."""


@contextmanager
def collected() -> Iterator[list[str]]:
    """Within the block, range warnings go to the list that this gives."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def warn(message: str) -> None:
    messages = _collector.get()
    if messages is None:
        warnings.warn(message, RangeWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


def check_range(
    what: str, value: float, low: float | None, high: float | None, source: str, unit: str = ""
) -> None:
    """Warn if the value is outside the range that `source` states. None leaves that end open."""
    if (low is None or value >= low) and (high is None or value <= high):
        return
    unit = f" {unit}" if unit else ""
    if low is None:
        stated = f"up to {high:,g}{unit}"
    elif high is None:
        stated = f"{low:,g}{unit} or more"
    else:
        stated = f"{low:,g} to {high:,g}{unit}"
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    warn(f"{what} {shown}{unit} is outside the range of {source}: {stated}")
