"""A file that gives the road graph: rows of upstream and downstream stations, or distances."""

import pandas as pd

from nexica.io.distances import read_distances
from nexica.io.files.search import OnePath
from nexica.io.formats.detect import tables_in
from nexica.io.parsing.headings import find_header, keys_of
from nexica.io.parsing.records import Records
from nexica.io.parsing.units import UNITS, unit_in

_ENDS = ("upstream", "downstream")


def read_roads(path: OnePath) -> pd.DataFrame:
    """Return what `discover` takes as `roads`: a table of edges, or else `read_distances`."""
    for table, _ in tables_in(path):
        if header := find_header(table, lambda names: {*_ENDS} <= {*map(_key, names[:100])}):
            keys = list(map(_key, header.names))
            roles = {role: keys.index(role) for role in (*_ENDS, "basis") if role in keys}
            km_per_unit = 1.0
            for column, name in enumerate(header.names):
                if "km" not in roles and (unit := unit_in(name)) and UNITS[unit][1] == "km":
                    roles["km"], km_per_unit = column, UNITS[unit][2]
            records = Records(table, header, roles)
            edges = pd.DataFrame({end: records.labels(end) for end in _ENDS})
            return edges.assign(
                km=records.numbers("km") * km_per_unit, basis=records.texts("basis")
            )
    return read_distances(path)


def _key(heading: str) -> str:
    return keys_of(heading)[0]
