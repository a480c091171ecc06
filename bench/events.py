"""Print the figures of docs/backend.md: python -m bench.events [FOLDER OF REAL DATA SETS]."""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import nexica
from bench import event_rivals, rivals
from scenarios.event_series import UNLINKED, f1, links_in, load_alarms, pairs_of, plant, unlinked
from scenarios.planted import CHAIN, FORK, GRAPHS, side_by_side

NULL_SIZES = [2, 4, 12, 12, 30] * 20  # series in each of 100 runs
N_SERIES = 22


def planted(kind, edges, probability, seed, n_series=N_SERIES):
    flags, observed = unlinked(kind, seed, n_series)
    flags = plant(flags, edges, probability, seed)
    return nexica.Events.from_dense(flags if observed is None else flags & observed, observed)


def accuracy():
    for kind in UNLINKED:
        nulls = (planted(kind, [], 0, seed, size) for seed, size in enumerate(NULL_SIZES))
        graphs = [planted(kind, GRAPHS, p, seed) for seed, p in enumerate([0.3, 0.6, 0.9] * 4)]
        direct = [pairs_of(links := links_in(events, kind), links.direct) for events in graphs]
        n_true = sum(len(found & set(GRAPHS)) for found in direct)
        single = (links_in(planted(kind, [(5, 6)], 0.3, seed, 8), kind) for seed in range(50))
        link = pd.concat(links.to_frame() for links in single).query("cause == 5 and effect == 6")
        yield {
            "series": kind,
            "runs with a false link": sum(len(links_in(events, kind)) > 0 for events in nulls),
            "direct: precision": n_true / sum(map(len, direct)),
            "recall": n_true / (len(graphs) * len(GRAPHS)),
            "0.3 found of 50": len(link),
            "as": link["probability"].mean(),
            "covered": link.eval("probability_low <= 0.3 <= probability_high").mean(),
        }


def race(events, true, max_lag, skipped):
    """Methods that make no test are told how many links there are."""

    def direct():
        links = nexica.find_links(events, max_lag=max_lag, n_threads=1)
        return pairs_of(links, links.direct)

    def by_phylib():
        counts, sizes = rivals.a11_by_phylib(events, max_lag), np.diff(events.offsets)
        return event_rivals.best_scored(counts.max(axis=2) / np.outer(sizes, sizes), len(true))

    methods = {
        "find_links": lambda: pairs_of(nexica.find_links(events, max_lag=max_lag, n_threads=1)),
        "find_links, direct": direct,
        "every pair": lambda: {(i, j) for i, j in np.ndindex(len(events), len(events)) if i != j},
        "phylib": by_phylib,
        "elephant": lambda: event_rivals.best_scored(
            event_rivals.scores_by_tspe(events, max_lag), len(true)
        ),
        "tigramite": lambda: event_rivals.links_by_pcmci(events, max_lag),
    }
    for name in (name for name in methods if name not in skipped):
        seconds = []
        while len(seconds) < 3 and min(seconds, default=0) < 10:  # the first run pays for imports
            start = time.process_time()
            found = methods[name]()
            seconds.append(time.process_time() - start)
        yield {"method": name, "links": len(found), "F1": f1(found, true), "CPU s": min(seconds)}


def race_on_chains():
    """The input is small, since PCMCI takes minutes even on this."""
    edges = side_by_side(CHAIN, FORK)
    return race(planted("bursts", edges, 0.3, 0, 10).between(0, 20_000), set(edges), 8, [])


if __name__ == "__main__":
    tables = [accuracy(), race_on_chains()]
    if sys.argv[1:]:
        tables.append(race(*load_alarms(Path(sys.argv[1])), 12, ["tigramite"]))
    with threadpool_limits(1):
        for rows in tables:
            print(pd.DataFrame(rows).round(3).to_string(index=False), end="\n\n", flush=True)
