"""Values as the page's script reads them."""

import json
from base64 import b64encode
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Json: TypeAlias = dict[str, Any]
# Figures by key, the most wanted first. They are worked out only while there is room for them.
Items: TypeAlias = Iterator[tuple[int | str, Json]]

MISSING_SPEED = 255


def encode(value: object) -> bytes:
    """Return JSON that is safe inside a script element."""
    compact = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    # With no "<", no name can close the element or open a comment.
    return compact.replace("<", "\\u003c").encode()


def short_numbers(values: ArrayLike, digits: int) -> Any:
    """Return nested lists of short numbers, with None for NaN."""
    array = np.asarray(values, np.float64)
    cells = array.round(digits).astype(object)
    cells[~np.isfinite(array)] = None
    return cells.tolist()


def packed(speeds: NDArray[np.float32]) -> str:
    """Return speeds as one byte each, in base 64."""
    whole = np.where(np.isnan(speeds), MISSING_SPEED, speeds.round().clip(0, MISSING_SPEED - 1))
    return b64encode(whole.astype(np.uint8).tobytes()).decode()
