"""From a table of speeds to links, cascades and sources."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.cluster import Workers
from nexica._utils.memory import require_memory
from nexica._utils.options import check_amount, check_choice, check_fraction, check_integer
from nexica._version import __version__
from nexica.discovery import labels
from nexica.discovery.baseline import as_baseline, baseline_table, check_weeks
from nexica.discovery.cascades.attribution import attribute
from nexica.discovery.incidents.sites import check_incidents
from nexica.discovery.links import calibrated, paper
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.links.hazard import OnsetModel, fit_onset_model
from nexica.discovery.network.survey import Survey, check_trust, complete_survey, read_graph
from nexica.discovery.problem import Evidence, Problem
from nexica.discovery.queues.account import account_for_delay
from nexica.discovery.queues.recurring import find_recurring
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.traffic.network.given import as_graph
from nexica.traffic.quality import QualityLog
from nexica.traffic.readings import Readings, Speeds, as_readings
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
        Spread blocks of pairs over this Dask cluster. The result is the same.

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
    if baseline is None:
        check_weeks(readings, needs_links=False)
    _check_size(readings, options["max_lag"])
    listed = () if stations is None else as_stations(stations)["station"]
    problem = Problem(
        readings=readings,
        baseline=None if baseline is None else as_baseline(baseline, readings),
        incidents=None if incidents is None else check_incidents(incidents, readings),
        roads=None if roads is None else as_graph(roads, readings, listed),
        trusted=check_trust(trust, readings),
        progress=bool(progress),
        workers=workers,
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
    return _solve(problem, settings)


def _solve(problem: Problem, settings: dict[str, Any]) -> Discovery:
    model, log = fit_onset_model(problem), QualityLog(problem.readings.quality)
    evidence, survey = _find_links_and_roads(problem, model, settings["method"], log)
    readings = problem.readings._with(quality=log.to_frame())
    tables = survey.to_tables(readings)
    traced = attribute(problem, model, evidence.links, survey)
    delay = account_for_delay(
        readings,
        survey,
        problem.incidents,
        traced.delay_unit,
        settings,
        n_threads=problem.workers.n_threads,
    )
    by_incident = traced.incident_links
    return Discovery(
        scores=labels.label_scores(evidence, readings),
        links=labels.label_links(traced.links, readings),
        lags=labels.label_lags(evidence, readings),
        slowdowns=labels.label(traced.slowdowns, readings),
        cascades=labels.label(traced.cascades, readings),
        sources=labels.label_sources(traced.sources, readings),
        delay_unit=traced.delay_unit,
        recurring=find_recurring(readings, survey.believed),
        incidents=problem.incidents,
        incident_links=None if by_incident is None else labels.label(by_incident, readings),
        incident_match=traced.incident_match,
        readings=readings,
        baseline=None if problem.baseline is None else baseline_table(problem.baseline, readings),
        settings=settings,
        **tables._asdict(),
        **delay._asdict(),
    )


def _find_links_and_roads(
    problem: Problem, model: OnsetModel, method: str, log: QualityLog
) -> tuple[Evidence, Survey]:
    """Find the two together: the known roads help to test links, and links show junctions."""
    ripples = RippleEvidence(problem)
    known = read_graph(problem, ripples, log)
    if method == "paper":
        evidence = paper.find_links(problem, model.onsets)
    else:
        facts = known if problem.roads is not None else known.take(known.is_by_ends)
        evidence = calibrated.find_links(problem, model, ripples, facts)
    return evidence, complete_survey(problem, ripples, known, evidence.links)


def _check_size(readings: Readings, max_lag: int) -> None:
    n_times, n_stations = readings.speeds.shape
    if max_lag >= n_times:
        raise InputError(
            f"max_lag is {max_lag:,} slots, and the speeds have only {n_times:,}. "
            "Give a smaller one: queues seldom take over an hour to spread."
        )
    # The scores and the excess of every pair are held at once, each in single precision.
    require_memory(8 * n_stations**2, "The table of scores", "Analyse one region at a time.")
