"""From two sets of days to what changed between them."""

from collections.abc import Hashable, Iterable
from datetime import date
from math import comb, prod
from typing import Any, Literal

import numpy as np
import pandas as pd

from nexica._utils.options import check_amount, check_fraction, check_integer
from nexica._utils.threads import resolve_threads
from nexica._utils.types import Doubles
from nexica._utils.words import counted
from nexica._version import __version__
from nexica.core.links.significance import q_values_of
from nexica.discovery.comparison.contrast import Contrast
from nexica.discovery.comparison.daily import Daily, measure_days
from nexica.discovery.comparison.days import Days, match_days
from nexica.discovery.comparison.moves import find_moves
from nexica.discovery.comparison.result import Comparison
from nexica.discovery.comparison.roads import survey_sides
from nexica.discovery.comparison.sides import load_sides, with_common_stations
from nexica.discovery.comparison.tuning import FEWEST_DAYS
from nexica.discovery.labels import label_sources
from nexica.traffic.quality import some_of
from nexica.traffic.readings import Speeds


def compare(
    before: Speeds,
    after: Speeds = None,
    stations: pd.DataFrame | None = None,
    fdr: float = 0.05,
    *,
    split: str | date | tuple[str | date, str | date] | None = None,
    flow: Speeds = None,
    roads: pd.DataFrame | None = None,
    trust: Iterable[Hashable] = (),
    reference_speed: float | None = None,
    min_completeness: float = 0.9,
    zero_is_missing: bool = True,
    units: Literal["mph", "km/h"] | None = None,
    seed: int = 0,
    n_threads: int | None = None,
) -> Comparison:
    """Find how delay changed between two sets of days, at each place and in total.

    Like days are compared with each other, at the stations and hours that both sides have, against
    one reference speed. The result shows a change, not its cause.

    Parameters
    ----------
    before, after : Readings or table
        Speeds with their times, as `discover` takes them. The days need not be consecutive.
    stations : DataFrame, optional
        As `read_stations` returns it. Gives names, lengths and the order along the road.
    fdr : float, default 0.05
        The share of the places reported as changed that may be due to chance.
    split : date, or a pair of dates, optional
        In place of `after`: the first date after the change, which cuts `before` in two. With a
        pair, the days from the first date up to the second, such as those of works, are left out.
    flow : table, or a pair of tables, optional
        Vehicles per slot: one table that covers both sides, or one for each.
    roads : DataFrame, optional
        The road graph, as for `discover`.
    trust : list of labels, optional
        Stations to use even if they seem faulty.
    reference_speed : float, optional
        Delay is the time lost against this speed. By default it is each station's free-flow speed,
        on the side where that is higher.
    min_completeness : float, default 0.9
        Leave out the stations that are less complete than this on either side.
    zero_is_missing : bool, default True
        Take a speed of 0 or less as missing.
    units : str, optional
        "mph" or "km/h". By default the readings or the speeds themselves tell.
    seed : int, default 0
        Seeds the shuffling of days.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If a side has fewer than five days, or the sides differ in unit or step, or have no station
        or hour in common.

    Examples
    --------
    A morning queue at B, which reaches back to A, ends on 15 April.

    >>> import nexica, numpy as np, pandas as pd
    >>> times = pd.date_range("2024-04-01", "2024-04-28 23:45", freq="15min")
    >>> noise = np.random.default_rng(0).normal(0, 2, (len(times), 3))
    >>> speeds = pd.DataFrame(65 + noise, times, ["A", "B", "C"])
    >>> speeds.loc[(times.hour == 8) & (times < "2024-04-15"), ["A", "B"]] -= 40
    >>> stations = pd.DataFrame(
    ...     {"station": ["A", "B", "C"], "road": 5, "direction": "N", "postmile": [1, 2, 3]}
    ... )
    >>> change = nexica.compare(speeds, stations=stations, split="2024-04-15")
    >>> change.changed[["station", "after"]]
      station  after
    0       B    0.0
    """
    fdr, seed = (
        check_fraction("fdr", fdr),
        check_integer("seed", seed, minimum=0, maximum=2**63 - 1),
    )
    reference_speed = check_amount("reference_speed", reference_speed, "a speed")
    min_completeness = check_fraction("min_completeness", min_completeness)
    n_threads = resolve_threads(n_threads)
    notes: list[str] = []
    sides = load_sides(
        before, after, split, flow, stations=stations, zero_is_missing=zero_is_missing, units=units
    )
    sides = with_common_stations(sides, min_completeness, notes)
    days = match_days(sides, notes)
    both = survey_sides(sides, roads, trust, reference_speed, n_threads, notes)
    daily = measure_days(both, days)
    labels = sides[0].labels.to_flat_index()
    if len(failing := labels[~daily.is_used & ~both[0].is_suspect]):
        which = f"{counted(len(failing), 'station')} ({some_of(failing)})"
        notes.append(f"Left out as out of order, or not counting, too often on a side: {which}.")

    places, total = _test(daily, days, fdr, np.random.default_rng(seed), notes)
    moves = find_moves(places[places["q_value"] <= fdr], both[0].edges)
    settings: dict[str, Any] = {
        "fdr": fdr,
        "reference_speed": reference_speed,
        "min_completeness": min_completeness,
        "zero_is_missing": bool(zero_is_missing),
        "units": sides[0].units,
        "seed": seed,
        "n_stations": int(daily.is_used.sum()),
        "hours": days.hours_in_words(),
        "version": __version__,
    }
    return Comparison(
        places=label_sources(places, sides[0]),
        total=total,
        moves=moves.assign(**{end: labels[moves[end].to_numpy()] for end in moves.columns[:2]}),
        days=days.table.assign(delay=daily.delay[:, -1], traffic=daily.traffic[:, -1]),
        delay_unit=both[0].volumes.unit,
        notes=notes,
        settings=settings,
    )


def _test(
    daily: Daily, days: Days, fdr: float, rng: np.random.Generator, notes: list[str]
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """Return the places, by position and in order, and the total."""
    n_queued = (daily.delay[:, :-1] > 0).sum(axis=0)
    heads = np.flatnonzero(n_queued)
    series = np.append(heads, -1)
    table = Contrast(daily.delay[:, series], days.table).table()

    # A place with queues on fewer days cannot pass, and would only raise the bar for the others.
    tested = np.flatnonzero(n_queued[heads] >= FEWEST_DAYS)
    q_values = np.ones(series.size)
    if tested.size:
        p_values = Contrast(daily.delay[:, heads[tested]], days.table).p_values(fdr, rng)
        q_values[tested] = q_values_of(p_values, tested.size)
    # The total is a second chance to report a change, so it gets half of the rate.
    q_values[-1:] = np.minimum(2 * Contrast(daily.delay[:, -1:], days.table).p_values(fdr, rng), 1)
    if 2 * tested.size > fdr * _n_deals(days.table):
        notes.append(
            f"With so few days and {counted(tested.size, 'place')} to test, a change at one place "
            "alone may not show, however large. More days would show it."
        )

    table = table.assign(q_value=q_values, **_traffic(daily.traffic[:, series], days))
    places = table[:-1].assign(station=heads)[["station", *table.columns]]
    is_changed = places["q_value"] <= fdr
    size = places["change"].abs().where(is_changed, places["before"] + places["after"])
    order = np.lexsort((-size, ~is_changed))
    return places.iloc[order].reset_index(drop=True), table.iloc[-1].rename("total")


def _traffic(vehicles: Doubles, days: Days) -> dict[str, "pd.Series[float]"]:
    table = Contrast(vehicles, days.table).table()
    shares = ["change", "low", "high"]
    table[shares] = table[shares].div(table["before"].where(table["before"] > 0), axis=0)
    return {f"traffic_{name}": table[name] for name in table.columns}


def _n_deals(days: pd.DataFrame) -> int:
    """Return the number of ways to deal like days to the two sides, up to more than matters."""
    kinds = (days["period"] == "after").groupby(days["kind"])
    return min(prod(comb(len(is_after), int(is_after.sum())) for _, is_after in kinds), 10**12)
