"""Tables of road segments, such as TMC and XD files: their versions, and their postmiles."""

import numpy as np
import pandas as pd

from nexica._utils.doubts import warn
from nexica._utils.types import Doubles, Positions
from nexica.io.parsing.records import Records
from nexica.io.parsing.timestamps import DateOrder, has_date, parse_stamps
from nexica.traffic.clock import Times
from nexica.traffic.quality import some_of
from nexica.traffic.roads import KM_PER_MILE, carriageway_numbers, carriageway_rows, great_circle_km
from nexica.traffic.segment_ends import join_ends
from nexica.traffic.stations import END_COLUMNS

_ALWAYS = np.iinfo(np.int64).min
# The stated order holds unless its jumps are this much longer than those of the shortest way.
_LONGEST_DETOUR = 1.2


def active_since(records: Records) -> Times:
    """Return when each row's version of its segment came into force."""
    cells = records.cells("since")
    dated = [position for position, cell in enumerate(cells) if has_date(cell)]
    texts = pd.Index([cells[position] for position in dated], dtype=object)
    since = np.full(len(cells), _ALWAYS)
    since[dated] = parse_stamps(texts, DateOrder(), lambda at: records.at(dated[at])).times
    return since


def in_force(rows: pd.DataFrame, times: Times | None = None) -> pd.DataFrame:
    """Mark one version of each segment as ``is_in_force``, and give it a postmile at its middle.

    It is the version that covers the most of `times`, which are sorted; without them the newest.
    A table of other stations is returned as it is.
    """
    if "order" not in rows or ("is_in_force" in rows and rows["is_in_force"].all()):
        return rows
    by_age = rows.sort_values("since", kind="stable")
    if times is not None:
        n_before = pd.Series(times.searchsorted(by_age["since"]), by_age.index)
        n_before[~by_age["station"].duplicated()] = 0  # the first version stands for all before it
        n_covered = n_before.groupby(by_age["station"]).shift(-1, fill_value=times.size) - n_before
        by_age = by_age.loc[n_covered.sort_values(kind="stable").index]
    chosen = by_age.drop_duplicates("station", keep="last").sort_index()
    postmiles = pd.Series(_postmiles(chosen.reset_index(drop=True)), chosen.index)
    return rows.assign(postmile=postmiles, is_in_force=rows.index.isin(chosen.index))


def straight_miles(ends: Doubles) -> Doubles:
    """Return how far apart the ends of each segment are, given rows of the `END_COLUMNS`."""
    return great_circle_km(*ends.T) / KM_PER_MILE


def _postmiles(segments: pd.DataFrame) -> Doubles:
    """Return postmiles that rise with the traffic, except southward and westward."""
    ends, order = segments[list(END_COLUMNS)].to_numpy(), segments["order"].to_numpy()
    lengths = segments["length"].fillna(pd.Series(straight_miles(ends))).to_numpy()
    joins, numbers = np.column_stack(join_ends(segments)), carriageway_numbers(segments)
    # At a fork the stated order chooses, and a ring is cut where that order starts again.
    step = order[joins[:, 1]] - order[joins[:, 0]]
    joins = joins[np.lexsort((np.abs(step), step < 0))]
    postmiles = np.full(len(segments), np.nan)
    for rows in carriageway_rows(segments):
        direction = segments["direction"].iloc[rows[0]]
        if pd.isna(direction) or np.isnan(lengths[rows]).all():
            continue
        line = _in_line(_link(rows, joins[numbers[joins[:, 0]] == numbers[rows[0]]]), ends, order)
        if tied := [row for row in np.setdiff1d(rows, line) if not np.isnan(order[row])]:
            warn(
                f"Segments {some_of(segments['station'][tied])} share a road_order and have no "
                "positions, so they get no postmile. Give each its own road_order."
            )
        length = np.nan_to_num(lengths[line])
        miles = np.cumsum(length + np.append(0, _gaps(ends, line))[: line.size]) - length / 2
        postmiles[line] = miles[-1:] + length[-1:] / 2 - miles if direction in ("S", "W") else miles
    return postmiles


def _link(items: Positions, pairs: Positions) -> list[Positions]:
    """Return the items as runs, by linking each pair in turn unless it forks or closes a ring."""
    following: dict[int, int] = {}
    first_of = {item: item for item in items.tolist()}  # of each run, by its last item
    last_of = dict(first_of)
    for before, after in pairs.tolist():
        if before in first_of and after in last_of and first_of[before] != after:
            first, last = first_of.pop(before), last_of.pop(after)
            following[before], first_of[last], last_of[first] = after, first, last
    runs = []
    for first in last_of:
        run = [first]
        while run[-1] in following:
            run.append(following[run[-1]])
        runs.append(np.array(run, np.intp))
    return runs


def _in_line(runs: list[Positions], ends: Doubles, order: Doubles) -> Positions:
    """Return runs of joined segments in driving order, leaving out those that nothing places.

    An export may skip segments, and order numbers tie, or start again in each town. So the stated
    order is checked against the shortest way through the runs.
    """
    numbers = pd.Series([np.fmin.reduce(order[run]) for run in runs])
    stated = numbers[numbers.notna() & ~numbers.duplicated(keep=False)].sort_values().index
    starts, stops = ends[[run[0] for run in runs], :2], ends[[run[-1] for run in runs], 2:]
    placed = np.flatnonzero(~np.isnan(starts + stops).any(axis=1))
    apart = great_circle_km(*stops[placed].T[:, :, None], *starts[placed].T[:, None, :])
    nearest_first = np.unravel_index(np.argsort(apart, axis=None), apart.shape)
    shortest = _link(placed, placed[np.column_stack(nearest_first)])

    def line(chosen: Positions) -> Positions:
        return np.concatenate([np.empty(0, np.intp), *(runs[at] for at in chosen)])

    by_order = line(stated.to_numpy())
    if not shortest:
        return runs[0] if len(runs) == 1 else by_order
    by_ends = line(shortest[0])
    is_direct = _gaps(ends, by_order).sum() <= _LONGEST_DETOUR * _gaps(ends, by_ends).sum()
    return by_order if is_direct and np.isin(placed, stated).all() else by_ends


def _gaps(ends: Doubles, line: Positions) -> Doubles:
    """Return the miles from each segment's end to the next one's start; none where unknown."""
    return np.nan_to_num(straight_miles(np.column_stack([ends[line[:-1], 2:], ends[line[1:], :2]])))
