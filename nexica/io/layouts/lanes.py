"""Long tables with a row for each lane, whose lanes are put together into one reading."""

from collections.abc import Iterator
from dataclasses import replace
from zlib import crc32

import numpy as np
import pandas as pd

from nexica.io.formats.table import Coded
from nexica.traffic.gridding.chunk_set import MAX_SPEED
from nexica.traffic.gridding.chunks import Samples
from nexica.traffic.quality import QualityLog

LANES_MERGED = "lanes are put together: speeds are averaged, by flow if there is any"

_ALL_LANES, _WORDS_FOR_ALL = -1, ("all", "total", "both", "combined")


def with_lanes(samples: Samples, lanes: Coded) -> Samples:
    """Add a number for each row's lane, which is the same in every batch."""
    (cells,) = lanes.values.values()
    numbers = [
        _ALL_LANES
        if cell.lower() in _WORDS_FOR_ALL
        else crc32(cell.encode(errors="replace")) % 2**24
        for cell in map(str, cells)
    ]
    lane = np.array(numbers, np.float32)[lanes.codes]
    return replace(samples, values={**samples.values, "lane": lane})


def merge_lanes(batches: Iterator[Samples], log: QualityLog) -> Iterator[Samples]:
    """Yield one row for each station and time. A station's lanes may lie anywhere in the table."""
    number_of: dict[str, int] = {}
    frames = []
    for samples in batches:
        numbers = np.array([number_of.setdefault(name, len(number_of)) for name in samples.labels])
        keys = {"station": numbers[samples.stations], "time": samples.times}
        frames.append(pd.DataFrame(keys | dict(samples.values)))
    if not frames:
        return
    rows = pd.concat(frames, ignore_index=True).drop_duplicates()
    is_total = rows["lane"] == _ALL_LANES
    rows = rows[is_total | ~rows["station"].isin(rows["station"][is_total])]
    # Two different rows of one lane stay apart, and are settled as any other conflict is.
    rows = rows.assign(repeat=rows.groupby(["station", "time", "lane"]).cumcount())
    is_measured = rows["speed"].between(0, MAX_SPEED, "right") & (rows.get("observed", 1) != 0)
    # The small part keeps a speed that has no flow beside it, where no lane has one.
    flow = rows["flow"].clip(lower=0).fillna(0) if "flow" in rows else 0
    weight = is_measured.astype(np.float64) * (flow + 1e-9)
    rows = rows.assign(weight=weight, weighted=weight * rows["speed"])
    slots = rows.groupby(["station", "time", "repeat"], sort=False)
    totals = slots[["weight", "weighted"]].sum()
    merged = {"speed": (totals["weighted"] / totals["weight"]).fillna(slots["speed"].max())}
    if "flow" in rows:
        merged["flow"] = slots["flow"].sum(min_count=1)
    if "observed" in rows:
        merged["observed"] = slots["observed"].mean()
    if len(totals) < len(rows):
        log.add("note", LANES_MERGED, len(rows), "rows")
    yield Samples(
        totals.index.get_level_values("time").to_numpy(),
        totals.index.get_level_values("station").to_numpy(),
        pd.Index(list(number_of), dtype=object),
        {name: column.to_numpy(np.float32) for name, column in merged.items()},
    )
