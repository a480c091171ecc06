"""The report's figures in matplotlib.

Each function takes `found`, which is what `discover` or `load` returned. It draws on `ax`, or by
default on a new figure, and returns the axes. Stations are given by their labels.

Examples
--------
>>> import nexica
>>> from matplotlib.figure import Figure
>>> found = nexica.discover(nexica.simulate(n_weeks=3).readings)
>>> figure = Figure(figsize=(10, 9), layout="constrained")
>>> above, below = figure.subplots(2)
>>> nexica.plot.priorities(found, top=5, ax=above).get_title("left")
'Where a fix would save most'
>>> nexica.plot.contour(found, day="weekday", ax=below) is below
True
>>> figure.savefig("places.png")
"""

from collections.abc import Hashable
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nexica._utils.options import check_integer
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.report.drawing import evidence, overview, places, sources
from nexica.report.figures.contour import TYPICAL_DAYS, Contours, Day
from nexica.report.figures.corridors import corridors
from nexica.report.lookup import Lookup

__all__ = [
    "cascade",
    "completeness",
    "contour",
    "link",
    "network",
    "priorities",
    "ranking",
    "slowed",
    "timing",
    "week",
]


def priorities(found: Discovery, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the top places: the delay of each by cause, and its saving with an interval.

    Parameters
    ----------
    found : Discovery
    top : int, default 10
        How many rows of `Discovery.priorities` to draw.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    return places.draw_priorities(Lookup(found), check_integer("top", top, minimum=1), ax)


def contour(
    found: Discovery,
    station: Hashable = None,
    *,
    day: str | date = "weekday",
    ax: Axes | None = None,
) -> Axes:
    """Draw a corridor's speeds by time of day, with queue heads, incidents and closures.

    A corridor is one direction of one road. Traffic drives up the picture, to scale except that
    stretches without a station are cut short.

    Parameters
    ----------
    found : Discovery
    station : label, optional
        Any station on the corridor. By default, the corridor with the most delay is drawn.
    day : str, date or datetime, default "weekday"
        A date, or "weekday" or "weekend" for the median of such days. On a median, the marks are
        the queues that form on many of those days.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    lookup = Lookup(found)
    lines, wanted = corridors(lookup), None if station is None else lookup.position(station)
    corridor = next(line for line in lines if wanted is None or wanted in line.stations)
    shown = Contours(lookup, corridor).of(_day_of(lookup, day))
    if shown is None:
        raise InputError(
            f"There are no speeds for day={day!r} on {corridor.name}. "
            "plot.completeness shows the days that have some."
        )
    return places.draw_contour(lookup, corridor, shown, ax)


def network(found: Discovery, *, around: Hashable = None, ax: Axes | None = None) -> Axes:
    """Draw the roads, the sources sized by delay, and the direct links as arrows.

    Without positions each road is a strip, and without distances the links are a matrix.

    Parameters
    ----------
    found : Discovery
    around : label, optional
        A station on which to close in, with those that it slows. By default, all are in view.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    lookup = Lookup(found)
    return overview.draw(lookup, None if around is None else lookup.position(around), ax)


def ranking(found: Discovery, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the `top` sources as bars of the delay that they start elsewhere."""
    return sources.draw_ranking(Lookup(found), check_integer("top", top, minimum=1), ax)


def slowed(found: Discovery, source: Hashable, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the `top` stations that a source slows, as bars of the delay at each."""
    lookup, top = Lookup(found), check_integer("top", top, minimum=1)
    return sources.draw_slowed(lookup, lookup.position(source), top, ax)


def timing(found: Discovery, source: Hashable, *, ax: Axes | None = None) -> Axes:
    """Draw how many of a source's cascades began in each hour of the week."""
    lookup = Lookup(found)
    return sources.draw_timing(lookup, lookup.position(source), ax)


def cascade(found: Discovery, row: int = 0, *, ax: Axes | None = None) -> Axes:
    """Draw a time-space diagram of speeds, with the onsets of one cascade.

    Parameters
    ----------
    found : Discovery
    row : int, default 0
        The cascade's row in `Discovery.cascades`, where 0 is the worst.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    lookup = Lookup(found)
    if found.cascades.empty:
        raise InputError("This result has no cascade to draw. found.summary() says why.")
    row = check_integer("row", row, minimum=0, maximum=len(found.cascades) - 1)
    return evidence.draw_cascade(lookup, row, ax)


def link(found: Discovery, cause: Hashable, effect: Hashable, *, ax: Axes | None = None) -> Axes:
    """Draw the effect's onsets at each lag after the cause's, against those due by chance."""
    lookup = Lookup(found)
    ends = lookup.position(cause), lookup.position(effect)
    rows = np.flatnonzero((lookup.causes == ends[0]) & (lookup.effects == ends[1]))
    if not rows.size:
        is_reversed = ((lookup.causes == ends[1]) & (lookup.effects == ends[0])).any()
        way_out = "There is one the other way." if is_reversed else "found.links lists the links."
        raise InputError(f"There is no link from {cause!r} to {effect!r}. {way_out}")
    return evidence.draw_link(lookup, int(rows[0]), ax)


def week(
    found: Discovery, station: Hashable, *, when: str | date | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a week of a station's speeds over its median week, with its onsets.

    Parameters
    ----------
    found : Discovery
    station : label
    when : str, date or datetime, optional
        Any local time in the week, which runs from Monday. By default, a week with one of the
        station's worst cascades, or else with most of its onsets.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    lookup = Lookup(found)
    slot = None
    if when is not None:
        time = _time_in(lookup, when, "when must be a time")
        slot = max((time - lookup.grid.start) // lookup.grid.step, 0)
    return evidence.draw_week(lookup, lookup.position(station), slot, ax)


def completeness(found: Discovery, *, ax: Axes | None = None) -> Axes:
    """Draw the share of speeds that are present on each day."""
    return evidence.draw_coverage(Lookup(found), ax)


def _day_of(lookup: Lookup, day: str | date) -> Day:
    for typical in TYPICAL_DAYS:
        if day == typical:
            return typical
    time = _time_in(lookup, day, 'day must be "weekday", "weekend" or a date')
    return (time - lookup.date(0)).days


def _time_in(lookup: Lookup, when: str | date, demand: str) -> pd.Timestamp:
    first, last = lookup.date(0), lookup.date(lookup.n_days - 1)
    try:
        time = pd.Timestamp(when).tz_localize(None)
    except (TypeError, ValueError):
        time = None
    if time is None or pd.isna(time) or not first <= time.normalize() <= last:
        raise InputError(f"{demand} from {first:%Y-%m-%d} to {last:%Y-%m-%d}, not {when!r}.")
    return time
