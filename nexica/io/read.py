"""`read`: from whatever files a user has to readings on the time grid."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from copy import deepcopy
from datetime import date, timedelta
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.cluster import Workers
from nexica._utils.options import check_choice, check_fraction, check_integer
from nexica.errors import InputError
from nexica.io import options as checks
from nexica.io.converted import check_options_apply, load_converted
from nexica.io.files.chunk_store import ChunkStore
from nexica.io.files.combine import combine, known_from, without_earlier_output
from nexica.io.files.date_order import settle_orders
from nexica.io.files.flow_tables import with_flow_tables
from nexica.io.files.gather import Gatherer, Source, Task, in_bundles
from nexica.io.files.part import Part
from nexica.io.files.search import Paths, find_files, metadata_beside
from nexica.io.files.streams import File
from nexica.io.options import Options
from nexica.io.stations import merge_stations, station_tables
from nexica.traffic.gridding.chunk_set import Rules
from nexica.traffic.gridding.foreign import as_frame, is_in_memory, stated_units
from nexica.traffic.quality import QualityLog
from nexica.traffic.readings import Readings, narrow
from nexica.traffic.time_options import check_range, check_step, check_time
from nexica.traffic.units import UNITS


def read(
    paths: Paths | pd.DataFrame | ArrayLike,
    *,
    stations: Paths | pd.DataFrame | None = None,
    min_completeness: float = 0.9,
    min_observed: float = 0.01,
    zero_is_missing: bool = True,
    lane_type: str | Iterable[str] | None = None,
    road: str | int | Iterable[str | int] | None = None,
    direction: str | Iterable[str] | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    resample: str | timedelta | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    columns: Mapping[str, Hashable] | None = None,
    start: str | date | None = None,
    step: str | timedelta | None = None,
    channel: int | None = None,
    units: str | None = None,
    on_conflict: str = "error",
    skip_bad_files: bool = False,
    preload: bool | None = None,
    progress: bool = False,
    n_threads: int | None = None,
    client: Any = None,
) -> Readings:
    r"""Read traffic speeds, in any layout that nexica knows, onto one grid of local times.

    Parameters
    ----------
    paths : path, list of paths, table or array
        Files, folders, globs or zips; each file's layout is told from its content. Tables of
        stations and of flow among them are picked up, and stray files are skipped and listed. Or
        a table of pandas, Polars, Arrow or xarray, or an array of shape (n_times, n_stations).
    stations : path, list of paths or DataFrame, optional
        Anything that `read_stations` takes. It comes before metadata among `paths`.
    min_completeness : float, default 0.9
        Drop the stations that are less complete than this share.
    min_observed : float, default 0.01
        A sample with less than this share observed is missing. The default masks just those that
        the source has filled in: PeMS samples at 0%, and probe rows with a low score. 0 keeps them.
    zero_is_missing : bool, default True
        Whether a speed of 0 or less is missing.
    lane_type, road, direction : one value or several, optional
        Keep only these stations. Of PeMS's lane types the default is "ML", the mainline.
    since, until : date or time, optional
        Keep only these local times, both included. A date as `until` means all of that day.
    resample : str or timedelta, optional
        Average finer or uneven times into slots of this length, such as "5min".
    timezone : str, optional
        The zone that stamps in UTC or with an offset go to, such as "America/Chicago". By default
        that of ``TMC_Identification.csv``. Stamps without a zone are local already.
    day_first : bool, optional
        The order in 01/02/2024, for files in which no date shows it.
    columns : dict, optional
        The headings of "time", "date", "station", "speed", "travel_time", "length", "flow" or
        "observed", where nexica does not know them or several would fit. For an .npz, "speed"
        names the array.
    start : date or time, optional
        The time of the first row of data that has no times, or the date of data that has only
        times of day.
    step : str or timedelta, optional
        The time from one such row to the next, or the length of a numbered period.
    channel : int, optional
        The channel of speeds in a file with an array of shape (n_times, n_stations, n_channels).
    units : str, optional
        "mph" or "km/h". By default the headings, the publisher or the file's name tell; else it is
        assumed from the speeds, with a note in `quality`. Speeds are never converted.
    on_conflict : {"error", "first", "last"}
        What to do when two rows or files disagree on a value.
    skip_bad_files : bool, default False
        Leave out the files that cannot be read, with a warning, and list them in `quality`.
    preload : bool, optional
        Whether to load the speeds of a large converted file at once. If not, `discover` reads them
        from the file, a few stations at a time. By default, yes unless `client` is given.
    progress : bool, default False
        Whether to show a progress bar.
    n_threads : int, optional
        By default, the CPUs that this process may use.
    client : distributed.Client, optional
        Spread the files over this cluster, whose workers must see them at the same paths.

    Returns
    -------
    Readings
        The speeds with one row per slot and one column per station, any flow and stations, and
        in `quality` what was dropped, masked, skipped or assumed.

    Raises
    ------
    InputError
        If a file or an option cannot be used. The message names the file, the line and the cause.

    See Also
    --------
    read_stations, read_incidents, read_distances

    Examples
    --------
    >>> from pathlib import Path
    >>> import nexica
    >>> _ = Path("loops.csv").write_text(
    ...     "site,date,time,speed (km/h)\n"
    ...     "a,13.03.2024,07:00,92\n"
    ...     "a,13.03.2024,07:15,61\n"
    ...     "b,13.03.2024,07:00,98\n"
    ...     "b,13.03.2024,07:15,95\n"
    ... )
    >>> readings = nexica.read("loops.csv")
    >>> readings
    <Readings: 2 stations, 2024-03-13 07:00 to 2024-03-13 07:15 every 15 minutes, km/h>
    >>> readings.speeds["a"].tolist()
    [92.0, 61.0]
    """
    if is_in_memory(paths) and not isinstance(paths, pd.DataFrame):
        units = units or stated_units(paths)
        if isinstance(paths, np.ndarray):
            paths, start, step = as_frame(paths, start, step), None, None
        else:
            paths = as_frame(paths)
    rules = Rules(
        check_fraction("min_completeness", min_completeness),
        check_fraction("min_observed", min_observed),
        zero_is_missing,
        on_conflict=check_choice("on_conflict", on_conflict, checks.CONFLICT_CHOICES),
        resample=check_step("resample", resample),
    )
    options = Options(
        checks.check_lane_types(lane_type),
        checks.check_roads(road),
        checks.check_directions(direction),
        *check_range(since, until),
        timezone=checks.check_timezone(timezone),
        day_first=day_first,
        columns=checks.check_columns(columns, checks.SPEED_ROLES),
        start=check_time("start", start),
        step=check_step("step", step),
        channel=None if channel is None else check_integer("channel", channel, minimum=0),
        min_observed=rules.min_observed,
        skip_bad_files=skip_bad_files,
        units=None if units is None else check_choice("units", units, UNITS),
    )
    workers = Workers.resolve(n_threads, client)
    log = QualityLog()
    sources: list[Source] = (
        [paths] if isinstance(paths, pd.DataFrame) else [*find_files(cast("Paths", paths), log)]
    )
    given = [] if stations is None else station_tables(stations, {})

    is_whole = all(value is None for value in (road, direction, since, until, resample))
    if is_whole and len(sources) == 1 and isinstance(sources[0], File):
        preload = client is None if preload is None else preload
        converted = load_converted(sources[0], workers, preload=preload, progress=progress)
        if converted is not None:
            check_options_apply(str(sources[0]), converted.quality, options)
            table = merge_stations(given, on_conflict) if given else None
            return narrow(converted, table, rules, units)
    files = [source for source in sources if isinstance(source, File)]
    named = {str(file) for file in files if file.is_named}
    attempt: Sequence[Source] = in_bundles(files, options) if files and client is None else sources
    while True:
        try:
            with closing(ChunkStore()) as store:
                gatherer, record = Gatherer(options, workers, store, progress), deepcopy(log)
                parts = _gather(gatherer, attempt, files, given, record)
                parts = with_flow_tables(
                    without_earlier_output(parts, named, options, record), named
                )
                return combine(parts, given, options, rules, units, record)
        except (InputError, OSError):
            if len(attempt) == len(sources):
                raise
            attempt = sources  # one by one, so that the message names the file and the line


def _gather(
    gatherer: Gatherer,
    sources: Sequence[Source],
    files: list[File],
    given: list[pd.DataFrame],
    log: QualityLog,
) -> list[Part]:
    """Read every source; then those that needed the stations; then any with its dates misread."""
    day_first = gatherer.options.day_first
    tasks = [Task(source, bool(day_first)) for source in sources]
    parts = dict(enumerate(gatherer.read(tasks, None)))
    tables = [*given, *(table for part in parts.values() if part for table in part.stations)]
    if not tables:
        beside = [Task(file, False) for file in metadata_beside(files) if file not in files]
        for part in gatherer.read(beside, None):
            if part is None or not part.stations:
                continue
            log.add(
                "note", "stations are read from beside the speeds", 1, "files", detail=part.source
            )
            parts[len(parts)] = part
            tables += part.stations
    known = known_from(tables, log)

    def read_again(orders: Mapping[int, bool]) -> list[Part]:
        again = [Task(sources[number], order) for number, order in orders.items()]
        parts.update(zip(orders, gatherer.read(again, known), strict=True))
        return [part for part in parts.values() if part is not None]

    put_off = {number: bool(day_first) for number, part in parts.items() if part is None}
    return read_again(settle_orders(read_again(put_off), day_first))
