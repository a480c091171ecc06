"""Rank the places by what mending each would save, and say how sure that is."""

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Flags, Positions
from nexica._utils.words import counted
from nexica.discovery.queues import tuning
from nexica.discovery.queues.capacity import CENTRAL, HIGH, LOW
from nexica.discovery.queues.causes import CAUSES
from nexica.discovery.queues.days import Days
from nexica.discovery.queues.heads import Queues
from nexica.discovery.queues.replay import Outcome, Replay, can_replay
from nexica.discovery.ranks import rank_interval


def rank_places(
    queues: Queues,
    days: Days,
    cause: Positions,
    patterns: dict[int, str],
    *,
    value_of_time: float,
    seed: int,
) -> pd.DataFrame:
    """Return one row per head, best first, with the columns of `Discovery.priorities`.

    Stations are positions, and ``next_station`` is -1 where no other place would queue.
    """
    all_days = queues.delay_by_day()
    (places,) = np.nonzero(all_days.sum(axis=1) > 0)
    delay_by_day = all_days[places].toarray()
    delay, rng = delay_by_day.sum(axis=1), np.random.default_rng(seed)
    drawn_days = days.resample(tuning.N_RESAMPLES, rng)
    if can_replay(queues.road) and len(places):
        outcomes = Replay(queues).mend_each(places, delay_by_day)
        guesses = np.array([outcome.saving for outcome in outcomes])
        saving_by_day = worth_by_day = guesses[:, :, CENTRAL]
        draws = _draw_savings(guesses, drawn_days, rng)
        low, high = np.quantile(draws, [(1 - tuning.LEVEL) / 2, (1 + tuning.LEVEL) / 2], axis=0)
        following = np.array([_next_to_queue(*each) for each in zip(outcomes, delay, strict=True)])
    else:
        saving_by_day, worth_by_day = np.full_like(delay_by_day, np.nan), delay_by_day
        draws = drawn_days @ delay_by_day.T
        low = high = np.full(len(places), np.nan)
        following = np.full(len(places), -1)

    saving, yearly_saving = saving_by_day.sum(axis=1), saving_by_day @ days.per_year
    rank = np.empty(len(places), np.int64)
    rank[np.lexsort((-delay, -worth_by_day.sum(axis=1)))] = np.arange(1, len(places) + 1)
    best_rank, worst_rank = rank_interval(draws, tuning.LEVEL)
    n_days = np.count_nonzero(delay_by_day, axis=1)
    table = {
        "rank": rank,
        "station": places,
        "delay": delay,
        "share": delay / (queues.cells.total_delay or 1),
        "saving": saving,
        "saving_low": np.minimum(low, saving),
        "saving_high": np.maximum(high, saving),
        "rank_low": np.minimum(best_rank, rank),
        "rank_high": np.maximum(worst_rank, rank),
        "next_station": following,
        "yearly_delay": delay_by_day @ days.per_year,
        "yearly_saving": yearly_saving,
        "yearly_value": yearly_saving * value_of_time,
        **_totals_of_queues(queues, cause, places),
        "n_days": n_days,
        "one_off": _share_of_two_days(worth_by_day) > _most_for_two_days(days),
        "at_edge": ~_is_watched_ahead(queues)[places],
        "pattern": [
            patterns.get(place) or f"{counted(count, 'day')}, at no regular time"
            for place, count in zip(places.tolist(), n_days.tolist(), strict=True)
        ],
    }
    return pd.DataFrame(table).sort_values("rank", ignore_index=True)


def _draw_savings(guesses: Doubles, drawn_days: Doubles, rng: np.random.Generator) -> Doubles:
    """Return savings that the data allow, (n_resamples, n_places), from (place, day, guess)."""
    low, central, high = (drawn_days @ guesses[:, :, guess].T for guess in (LOW, CENTRAL, HIGH))
    # One draw serves all places, since they share their capacities and their kind of detector.
    lean = rng.uniform(-1, 1, (len(drawn_days), 1))
    savings = central + np.abs(lean) * (np.where(lean < 0, low, high) - central)
    return np.asarray(
        savings * rng.lognormal(tuning.MEASUREMENT_BIAS, tuning.MEASUREMENT_SPREAD, lean.shape)
    )


def _next_to_queue(outcome: Outcome, delay: float) -> int:
    worst = outcome.added.argmax()
    return int(outcome.stations[worst]) if outcome.added[worst] > tuning.NEXT_SHARE * delay else -1


def _totals_of_queues(
    queues: Queues, cause: Positions, places: Positions
) -> dict[str, Doubles | Positions]:
    n_stations, table = queues.road.n_stations, queues.table
    station, delay = table["station"].to_numpy(), table["delay"].to_numpy()
    by_cause = np.bincount(station * len(CAUSES) + cause, delay, n_stations * len(CAUSES))
    by_cause = by_cause.reshape(n_stations, len(CAUSES))[places].astype(np.float64)
    # Weighted by delay, so that many trifling queues do not hide the length of those that count.
    extent = np.bincount(station, delay * table["extent_km"].to_numpy(), n_stations)[places]
    return {
        **{f"delay_{name}": by_cause[:, number] for number, name in enumerate(CAUSES)},
        "extent_km": extent / by_cause.sum(axis=1),
        "n_queues": np.bincount(station, minlength=n_stations)[places],
    }


def _share_of_two_days(by_day: Doubles) -> Doubles:
    total = by_day.sum(axis=1)
    return np.asarray(np.sort(by_day, axis=1)[:, -2:].sum(axis=1) / np.where(total > 0, total, 1))


def _most_for_two_days(days: Days) -> float:
    """Return the share that two days may hold; in a short record, twice an even share."""
    return max(tuning.ONE_OFF_SHARE, 4 / max(int(days.n_by_weekday.sum()), 5))


def _is_watched_ahead(queues: Queues) -> Flags:
    """Return whether a believed station lies within reach downstream of each."""
    road = queues.road
    graph = road.graph.without(road.is_suspect)
    return np.isin(np.arange(road.n_stations), graph.upstream[~(graph.km > road.edges.reach_km)])
