"""Warnings about the data that point at the user's own line, from whichever stage they come."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from nexica.errors import DataWarning

_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


def warn(message: str) -> None:
    """Issue a DataWarning in the name of the first caller outside nexica, unless they are held."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("nexica."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Collect what `warn` is given. On another thread or process the user would not hear of it."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    except Exception as error:
        for message in messages:  # which may well explain it
            error.add_note(f"Warning: {message}")
        raise
    finally:
        _held.reset(token)
