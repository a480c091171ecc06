"""Give each queued slot to one queue, and so to the station at that queue's head."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nexica._kernels import queues as kernel
from nexica.discovery.queues import tuning
from nexica.discovery.queues.cells import Cells, list_cells
from nexica.discovery.queues.parents import find_parents
from nexica.discovery.queues.road import Road


@dataclass(frozen=True, eq=False)
class Queues:
    """Every queue on a road.

    Attributes
    ----------
    head : ndarray of shape (n_cells,)
        The station that holds each cell up, or -1 for a suspect's cell that lies in no queue.
    table : DataFrame
        One row per queue, by station and start: station, start, stop, extent_km, delay.
    """

    road: Road
    cells: Cells
    head: NDArray[np.int32]
    table: pd.DataFrame

    def delay_by_day(self) -> sparse.csr_array:
        """Return the delay, head by day, with the days of `Road.day_of_slot`."""
        cells, day_of_slot = self.cells, self.road.day_of_slot
        total = np.zeros((self.road.n_stations, day_of_slot[-1] + 1))
        kernel.total_days(cells.slot, cells.delay, self.head, day_of_slot, total)
        return sparse.csr_array(total)


def find_queues(road: Road) -> Queues:
    """Trace every slow slot downstream, and total the queues."""
    cells, index = list_cells(road)
    parent, km = find_parents(road, cells, index)
    del index
    origin, order = np.empty_like(parent), road.graph.driving_order[::-1].astype(np.int64)
    n_spells = kernel.follow_parents(cells.first, cells.slot, order, parent, km, origin)

    # A spell is an unbroken time as the front of a queue. Its first cell is its cells' origin.
    spells = np.zeros((n_spells + 1, 3), np.int32)
    extent_km, delay = np.zeros(n_spells, np.float32), np.zeros(n_spells)
    kernel.total_spells(
        cells.first, cells.slot, cells.delay, km, parent, origin, spells, extent_km, delay
    )
    head = origin
    del parent, km
    n = kernel.join_spells(road.slots_in(tuning.LULL_MINUTES), spells[:-1], extent_km, delay)
    if np.isnan(road.graph.km).all():
        extent_km[:n] = np.nan
    table = {
        "station": spells[:n, 0].astype(np.intp),
        "start": spells[:n, 1].copy(),
        "stop": spells[:n, 2].copy(),
        "extent_km": extent_km[:n].astype(np.float64),
        "delay": delay[:n].copy(),
    }
    return Queues(road, cells, head, pd.DataFrame(table, copy=False))
