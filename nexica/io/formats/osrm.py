"""The saved reply of OSRM's table service."""

import json
from typing import Any

import numpy as np

from nexica._utils.types import Doubles
from nexica.errors import InputError
from nexica.io.files.streams import File, check_size_in_memory
from nexica.io.formats.text import utf8_blocks
from nexica.io.parsing.cells import decode

_ENDS = ("sources", "destinations")


def load_json(file: File) -> Any:
    """Return the JSON object that a file holds, or None if it is not one."""
    with file.open() as stream:
        first = stream.read()
        if not first.translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip().startswith(b"{"):
            return None
        check_size_in_memory(file, file.size)
        blocks = utf8_blocks(str(file), iter([first, *iter(stream.read, b"")]))
        try:
            return json.loads(decode(b"".join(blocks)))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{file} is not whole JSON ({error}). Save it again.") from None


def read_osrm(name: str, reply: dict[str, Any], kind: str | None) -> tuple[Doubles, str]:
    """Return the matrix and its unit: the durations, unless the `kind` asked for is "km"."""
    if str(reply.get("code", "ok")).strip().lower() != "ok":
        raise InputError(
            f"{name} is an error from OSRM ({reply['code']}: {reply.get('message')}). Ask again."
        )
    is_timed = "durations" in reply and not (kind == "km" and "distances" in reply)
    key, unit = ("durations", "seconds") if is_timed else ("distances", "m")
    try:
        values = np.array(reply[key], np.float64)
        places = [[point["location"] for point in reply.get(end) or []] for end in _ENDS]
    except (KeyError, TypeError, ValueError):
        values, places = np.empty(0), [[], []]
    if (
        values.ndim != 2
        or len(values) != values.shape[1]
        or (all(places) and places[0] != places[1])
    ):
        raise InputError(
            f"{name} is not a reply of OSRM's table service with durations or distances from "
            "every station to every station. Ask without sources= and destinations=."
        )
    return values, unit
