"""From a table of speeds to links, cascades and sources."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.cluster import Workers
from nexica._utils.doubts import warn
from nexica._utils.memory import require_memory
from nexica._utils.options import check_amount, check_choice, check_fraction, check_integer
from nexica._version import __version__
from nexica.discovery.baseline import as_baseline, baseline_table, check_weeks
from nexica.discovery.incidents.sites import check_incidents
from nexica.discovery.network.survey import check_trust
from nexica.discovery.problem import Problem
from nexica.discovery.result import Discovery
from nexica.discovery.stages import run_stages
from nexica.errors import InputError
from nexica.traffic.gridding.chunk_set import Rules
from nexica.traffic.network.given import as_graph
from nexica.traffic.overview import Overview
from nexica.traffic.readings import Readings, Speeds, as_readings, series_of
from nexica.traffic.stations import as_stations

METHODS = ("calibrated", "paper")


def discover(
    data: Speeds,
    stations: pd.DataFrame | None = None,
    *,
    flow: Speeds = None,
    roads: pd.DataFrame | None = None,
    trust: Iterable[Hashable] = (),
    method: Literal["calibrated", "paper"] = "calibrated",
    alpha: float = 0.25,
    max_lag: int = 8,
    tau: int = 1,
    fdr: float = 0.05,
    min_p_c: float = 0.1,
    baseline: pd.DataFrame | ArrayLike | None = None,
    min_completeness: float = 0.9,
    zero_is_missing: bool = True,
    units: Literal["mph", "km/h"] | None = None,
    start: object = None,
    step: object = None,
    incidents: pd.DataFrame | None = None,
    max_km: float | None = None,
    value_of_time: float | None = None,
    reference_speed: float | None = None,
    seed: int = 0,
    progress: bool = False,
    n_threads: int | None = None,
    client: Any = None,
) -> Discovery:
    """Rank the places where mending would save the most delay, and find how slowdowns spread.

    One week of speeds is enough for the priorities. Links, cascades and sources need three.

    Parameters
    ----------
    data : DataFrame, Readings or array
        Speeds with times as the index and one column per station, or what `read` returns. Polars,
        Arrow and xarray tables work too. An array needs `start` and `step`.
    stations : DataFrame, optional
        As `read_stations` returns it. Gives names, lengths and the order along each road. It plays
        no part in `scores` unless `max_km` is given.
    flow : DataFrame or array, optional
        Vehicles per slot, laid out like `data`. With lengths, it gives delay in vehicle-hours.
    roads : DataFrame, optional
        Which station follows which: the columns upstream, downstream and optionally km, or directed
        distances as `read_distances` returns them. By default the stations and the speeds tell.
    trust : list of stations, optional
        Believe these detectors even if they are in `suspects`.
    method : {"calibrated", "paper"}
        Test pairs against each station's background hazard, or take the paper's `p_c` as it is.
    alpha : float, default 0.25
        How far under the baseline a speed must be to count as slow, from 0 to 1.
    max_lag : int, default 8
        The longest wait from cause to effect, in slots.
    tau : int, default 1
        For `p_c`, how many slots late the effect may come.
    fdr : float, default 0.05
        The share of the calibrated method's links that may be due to chance.
    min_p_c : float, default 0.1
        The least `p_c` of a link, with the paper's method.
    baseline : DataFrame or array, optional
        Predicted speeds in place of the median week. A table is matched by time and station. An
        array has the shape of the speeds on the grid, or of their first week.
    min_completeness : float, default 0.9
        Drop stations less complete than this, from Readings too. `quality` names them.
    zero_is_missing : bool, default True
        Take a speed of 0 or less as missing.
    units : str, optional
        "mph" or "km/h". By default the speeds tell, which fails on slow streets in km/h.
    start, step : str, optional
        The time of an array's first row and between its rows, such as "2024-01-01" and "5min".
    incidents : DataFrame, optional
        An incident log, as `read_incidents` returns it. Needs `stations`.
    max_km : float, optional
        Test only pairs at most this far apart as the crow flies, which makes the cost about linear
        in stations. A station with no position is tested against all.
    value_of_time : float, optional
        Money per vehicle-hour, for the yearly value of each saving. By default 21.10 US dollars.
    reference_speed : float, optional
        The speed, in the speeds' units, against which the delay of queues is measured. By default
        each station's free-flow speed.
    seed : int, default 0
        Seeds all resampling.
    progress : bool, default False
        Show progress on standard error.
    n_threads : int, optional
        By default, the CPUs that this process may use.
    client : distributed.Client, optional
        Work on this Dask cluster, with the same result. It pays with the readings that `read` gives
        from a converted file and the same `client`.

    Returns
    -------
    Discovery
        The priorities, queues, links, cascades and sources, and the road graph behind them.

    Raises
    ------
    InputError
        If the data or an option cannot be used, as with under five days of speeds.

    Warns
    -----
    DataWarning
        With under three weeks of speeds, or if a road's direction of travel is in doubt.

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality": section 4.1 for onsets,
    and 4.2 for `p_c`.

    Examples
    --------
    >>> import nexica
    >>> city = nexica.simulate(n_weeks=4)
    >>> found = nexica.discover(city.readings)
    >>> found.delay_unit
    'vehicle-hours'
    >>> found.priorities["station"][0] in set(city.bottlenecks["station"])
    True
    """
    check_choice("method", method, METHODS)
    options: dict[str, Any] = {
        "alpha": check_fraction("alpha", alpha),
        "max_lag": check_integer("max_lag", max_lag, minimum=1),
        "tau": check_integer("tau", tau, minimum=0),
        "fdr": check_fraction("fdr", fdr),
        "min_p_c": check_fraction("min_p_c", min_p_c),
        "max_km": check_amount("max_km", max_km, "a distance"),
        "seed": check_integer("seed", seed, minimum=0, maximum=2**63 - 1),
    }
    for_queues = {
        "value_of_time": check_amount("value_of_time", value_of_time, "an amount of money"),
        "reference_speed": check_amount("reference_speed", reference_speed, "a speed"),
    }
    workers = Workers.resolve(n_threads, client)
    readings = as_readings(
        data,
        stations=stations,
        flow=flow,
        min_completeness=min_completeness,
        zero_is_missing=zero_is_missing,
        units=units,
        start=start,
        step=step,
        n_threads=workers.n_threads,
    )
    rules = Rules(min_completeness, zero_is_missing=zero_is_missing)
    readings, overview = _with_overview(readings, rules, workers)
    if baseline is None:
        check_weeks(readings, overview, needs_links=False)
    _check_size(readings, options["max_lag"])
    listed = () if stations is None else as_stations(stations)["station"]
    problem = Problem(
        readings=readings,
        baseline=None if baseline is None else as_baseline(baseline, readings),
        incidents=None if incidents is None else check_incidents(incidents, readings),
        roads=None if roads is None else as_graph(roads, readings, listed),
        trusted=check_trust(trust, readings),
        progress=bool(progress),
        given_overview=overview,
        **options,
    )
    problem.pair_scope  # noqa: B018 - so that max_km without positions fails before the long work
    settings = {
        "method": method,
        **options,
        **for_queues,
        "baseline": "median week" if baseline is None else "given",
        "min_completeness": float(min_completeness),
        "zero_is_missing": bool(zero_is_missing),
        "units": readings.units,
        "version": __version__,
    }
    # A cluster can run every stage of speeds that are in a file, but only some of those held here.
    if isinstance(problem.speeds, np.ndarray):
        solution = run_stages((problem, settings), workers)
    else:
        solution = workers.lead(run_stages, (problem, settings))
    for message in solution.warnings:
        warn(message)
    return Discovery(
        readings=readings._with(quality=solution.quality),
        incidents=problem.incidents,
        baseline=None if problem.baseline is None else baseline_table(problem.baseline, readings),
        settings=settings,
        **solution.tables,
    )


def _with_overview(readings: Readings, rules: Rules, workers: Workers) -> tuple[Readings, Overview]:
    """Look over the speeds. Any in a file that must be masked are loaded, as that changes them."""
    overview = Overview.of(series_of(readings), workers)
    if overview.extremes.size and not rules.allows(overview.extremes):
        loaded = readings._with(speeds=readings.speeds)
        least, zero_is_missing = rules.min_completeness, rules.zero_is_missing
        masked = as_readings(loaded, min_completeness=least, zero_is_missing=zero_is_missing)
        return _with_overview(masked, rules, workers)
    return readings, overview


def _check_size(readings: Readings, max_lag: int) -> None:
    n_times, n_stations = len(readings.times), len(readings.labels)
    if max_lag >= n_times:
        raise InputError(
            f"max_lag is {max_lag:,} slots, and the speeds have only {n_times:,}. "
            "Give a smaller one: queues seldom take over an hour to spread."
        )
    # The scores and the excess of every pair are held at once, each in single precision.
    require_memory(8 * n_stations**2, "The table of scores", "Analyse one region at a time.")
