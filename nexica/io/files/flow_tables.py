"""Tables that are named for flow, such as ``flow.csv`` beside ``speeds.csv``, become the flow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from nexica.io.files.part import Part, named_for_other
from nexica.traffic.clock import Times
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.gridding.timeline import distinct_times, usual_step

TAKEN_FOR_FLOW = "a table that is named for flow is taken for vehicles in each slot"


def with_flow_tables(parts: Sequence[Part], named: set[str]) -> list[Part]:
    """Return the parts, with each table that may be flow as flow, as speeds, or left out."""
    speeds = [chunk for part in parts if not part.may_be_flow for chunk in part.chunks]
    if not any(part.may_be_flow for part in parts):
        return list(parts)
    lacks_flow = bool(speeds) and not any("flow" in chunk.layers for chunk in speeds)
    labels = pd.Index([label for chunk in speeds for label in chunk.labels]).unique()
    times = distinct_times(speeds) if lacks_flow else np.empty(0, np.int64)

    def settle(part: Part) -> Part:
        settled = Part(part.source)
        settled.chunks = [flow for chunk in part.chunks if (flow := _as_flow(chunk, labels, times))]
        if settled.chunks:
            settled.log.add("note", TAKEN_FOR_FLOW, 1, "files", detail=part.source)
            settled.originals = part.originals
        elif part.source in named:
            return part
        else:
            settled.log.add("skipped", "not speeds", 1, "files", detail=part.source)
            settled.stray = named_for_other(part.source, "flow")
        return settled

    # The speeds come first, and so give the stations their order.
    flows = [settle(part) for part in parts if part.may_be_flow]
    return [*(part for part in parts if not part.may_be_flow), *flows]


def _as_flow(chunk: Chunk, labels: pd.Index, times: Times) -> Chunk | None:
    """Return what a chunk has of some stations and times, as flow; None if it does not fit them."""
    rows = np.flatnonzero(chunk.labels.isin(labels))
    is_shared = np.isin(chunk.times, times)
    if not rows.size or not is_shared.any():
        return None
    if min(times.size, chunk.times.size) > 1 and usual_step(chunk.times) != usual_step(times):
        return None
    flow = chunk.layers["speed"][rows][:, is_shared]
    layers = {"speed": np.broadcast_to(np.float32(np.nan), flow.shape), "flow": flow}
    return replace(
        chunk, times=chunk.times[is_shared], labels=chunk.labels[rows], layers=layers, lines=None
    )
