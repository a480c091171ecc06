"""Convert tables, arrays and their cells to the types that JSON has."""

import math
from collections.abc import Callable, Mapping
from typing import Any


def to_json_value(value: Any, *, as_text: Callable[[Any], str] = str) -> Any:
    """Return `value` as lists, dicts, numbers and text. Missing and infinite numbers become None.

    A table becomes a list of its rows. `as_text` spells whatever JSON has no type for, such as a
    time.
    """
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): to_json_value(item, as_text=as_text) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_value(item, as_text=as_text) for item in value]
    if hasattr(value, "columns"):
        return to_json_value(value.to_dict(orient="records"), as_text=as_text)
    if hasattr(value, "tolist"):
        return to_json_value(value.tolist(), as_text=as_text)
    return None if str(value) in {"NaT", "<NA>"} else as_text(value)


def iso_text(value: Any) -> str:
    """Spell a time as ISO 8601 does, and anything else as `str` does."""
    return str(value.isoformat() if hasattr(value, "isoformat") else value)
