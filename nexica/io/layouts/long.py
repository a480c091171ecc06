"""Tables with a row for each station and time. Most layouts of speeds are one of these."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Floats
from nexica.errors import InputError
from nexica.io.files.part import ReaderState
from nexica.io.formats.table import Table
from nexica.io.layouts.lanes import merge_lanes, with_lanes
from nexica.io.layouts.layout import Layout, RowTimes
from nexica.io.layouts.places import Places
from nexica.io.layouts.travel_times import TravelTimes
from nexica.io.parsing.headings import keys_of
from nexica.io.parsing.times_of_day import usual_gap
from nexica.io.parsing.units import is_per_hour
from nexica.traffic.clock import DAY, HOUR
from nexica.traffic.gridding.chunks import Samples, chunks_from_long
from nexica.traffic.gridding.timeline import nearest_step

FILLED_IN = "filled in by the source, as its score says; min_observed=0 keeps these"

NUMBER_ROLES = ("speed", "travel_time", "flow", "observed", "confidence")


def read_long(table: Table, layout: Layout, state: ReaderState) -> None:
    """Add the readings of a long table to the part."""
    batches = _samples(table, layout, state)
    if "lane" in layout.roles:
        batches = merge_lanes(batches, state.part.log)
    for samples in batches:
        _check_times_of_day(table, layout, samples)
        state.add(chunks_from_long(table.name, samples, state.part.log))


def _samples(table: Table, layout: Layout, state: ReaderState) -> Iterator[Samples]:
    roles, names, publisher = layout.roles, layout.header.names, layout.publisher
    row_times, places = RowTimes(table, layout, state), Places(table, layout, state)
    groups = [layout.times.columns, [*places.columns, *layout.between]]
    groups = [*filter(None, groups), *([[roles["lane"]]] if "lane" in roles else [])]
    numbers = {role: roles[role] for role in NUMBER_ROLES if role in roles}
    is_flow_hourly = "flow" in roles and (
        publisher.is_flow_hourly or is_per_hour(names[roles["flow"]])
    )
    travel_times = TravelTimes(table, layout, state) if "travel_time" in roles else None
    full_share, hours_a_row = None, np.nan
    for batch in table.batches(layout.header, groups, list(numbers.values()), state.part.log):
        times, is_wanted = row_times.of(batch)
        positions, labels = places.of(batch, is_wanted)
        rows = np.flatnonzero(positions >= 0 if is_wanted is None else is_wanted & (positions >= 0))
        if not rows.size:
            continue
        with np.errstate(over="ignore"):
            columns = np.ascontiguousarray(batch.numbers.take(rows, axis=0).T, np.float32)
        values = dict(zip(numbers, columns, strict=True))
        samples = Samples(times[rows], positions[rows], labels, values, batch.lines[rows])
        if "observed" in values:
            heading = names[roles["observed"]]
            full_share = full_share or _full_share(heading, values["observed"])
            _check_shares(table, heading, values["observed"], full_share, batch.lines[rows])
            # A speed with no share beside it is taken at its word.
            values["observed"] = np.fmin(values["observed"] / np.float32(full_share), 1)
        if is_flow_hourly:
            gap = usual_gap(samples.times, samples.stations) or state.options.step_length
            hours_a_row = nearest_step(gap) / HOUR if gap else hours_a_row
            values["flow"] *= np.float32(hours_a_row)
        if travel_times is not None:
            values["speed"] = travel_times.speeds(values.pop("travel_time"), samples, places.found)
        if "confidence" in roles:
            _mask_filled_in(values["speed"], values.pop("confidence"), layout, state)
        if "lane" in roles:
            samples = with_lanes(samples, batch.groups[-1].take(rows))
        yield samples
    state.part.places.extend(places.found)


def _mask_filled_in(speeds: Floats, scores: Floats, layout: Layout, state: ReaderState) -> None:
    """Make the speeds that were mostly not measured missing, as absent rows are."""
    if state.options.min_observed:
        lowest, highest = layout.publisher.live
        is_filled_in = ((scores < lowest) | (scores > highest)) & ~np.isnan(speeds)
        speeds[is_filled_in] = np.nan
        state.part.log.add("masked", FILLED_IN, np.count_nonzero(is_filled_in), "slots")


def _check_times_of_day(table: Table, layout: Layout, samples: Samples) -> None:
    """Refuse dates that have many readings of a station, and whose times of day were not found."""
    if layout.times.clock or (samples.times % DAY).any():
        return
    speeds = samples.values["speed"]
    n_days = len(np.unique(np.stack([samples.times, samples.stations]), axis=1).T)
    n_readings = len(np.unique(np.stack([samples.times, samples.stations, speeds]), axis=1).T)
    if n_readings > 2 * n_days:
        raise InputError(
            f"{table.at(layout.header.line)} has several readings of a station on each date, and "
            'no column of times of day that nexica knows. Name it with columns={"time": NAME} '
            "(--column time=NAME)."
        )


def _full_share(heading: str, observed: Floats) -> int:
    """Return the value that means fully observed. A plain heading may hold flags or fractions."""
    return 1 if keys_of(heading)[0] == "observed" and not (observed > 1).any() else 100


def _check_shares(
    table: Table, heading: str, observed: Floats, full_share: int, lines: NDArray[np.int64]
) -> None:
    is_wrong = (observed < 0) | (observed > full_share * 1.001)
    if is_wrong.any():
        row = is_wrong.argmax()
        raise InputError(
            f"{table.at(lines[row])}: {observed[row]:g} in column {heading!r} is not between 0 "
            f"and {full_share}. Check that the columns are in their places."
        )
