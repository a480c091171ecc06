"""Print the figures of docs/sources.md and docs/roads.md: python -m bench.sources [FOLDER]."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import nexica
from nexica.traffic.network.graph import RoadGraph
from scenarios import planted
from scenarios.real_roads import DATA_SETS
from scenarios.uxsim_city import judge, simulate_city

SEEDS = range(5)


def direct_links():
    for strength in (0.2, 0.3, 0.6, 0.9):
        counts = np.zeros(3)
        for seed in SEEDS:
            found = nexica.discover(planted.plant(planted.GRAPHS, strength=strength, seed=seed))
            direct = planted.direct_pairs(found)
            counts += len(direct & set(planted.GRAPHS)), len(direct), len(found.links)
        n_true, n_direct, n_links = counts
        yield {
            "strength": strength,
            "precision": n_true / n_direct,
            "recall": n_true / (len(SEEDS) * len(planted.GRAPHS)),
            "true share of all links": n_true / n_links,
        }


def rank_intervals():
    """Eight sources, each of which starts a fifth less delay than the one before."""
    edges = planted.side_by_side(*[planted.CHAIN[:1]] * 8)
    rates = {2 * k: 0.8**k for k in range(8)}
    for seed in range(25):
        sources = nexica.discover(planted.plant(edges, seed=seed, rates=rates)).sources
        sources = sources[sources["station"].isin(rates)]
        true_rank = sources["station"] // 2 + 1
        yield {
            "right": (true_rank == sources["rank"]).sum() / 8,
            "covered": true_rank.between(sources["rank_low"], sources["rank_high"]).sum() / 8,
        }


def uxsim_roots():
    for seed in SEEDS:
        city = simulate_city(seed)
        for given, data in (("stations", city.readings), ("speeds", city.readings.speeds)):
            yield {"given": given, **judge(city, nexica.discover(data))}


def own_simulator():
    for seed in SEEDS:
        truth = nexica.simulate(seed=seed)
        found = nexica.discover(truth.readings, incidents=truth.incidents)
        places = {*truth.sources["station"], *truth.bottlenecks["station"]}
        congested = found.slowdowns.groupby("station")["delay"].sum().nlargest(len(places))
        direct = planted.direct_pairs(found)
        n_true = len(direct & set(truth.links.itertuples(index=False, name=None)))
        yield {
            "leading": len(places & set(found.sources["station"].head(len(places)))),
            "leading by congestion": len(places & set(congested.index)),
            "direct precision": n_true / len(direct),
            "direct recall": n_true / len(truth.links),
            **found.incident_match,
        }


def edges_from_speeds(found, blind):
    labels = found.scores.index
    graph, guess = (RoadGraph.from_table(each.roads, labels) for each in (found, blind))
    return {
        "edges": graph.n_edges,
        "edges from speeds": guess.n_edges,
        "edges in both": len(found.roads.merge(blind.roads, on=["upstream", "downstream"])),
        "edges reversed": np.sum(graph.downstream_km(guess.downstream, guess.upstream) < 0),
    }


def real_roads(folder):
    for path in (folder / name / "speeds.parquet" for name in DATA_SETS):
        speeds, log = pd.read_parquet(path), path.with_name("incidents.xlsx")
        found = nexica.discover(
            speeds,
            nexica.read_stations(path.with_name("stations.csv")),
            incidents=nexica.read_incidents(log) if log.exists() else None,
            min_completeness=0,
        )
        blind, top = nexica.discover(speeds, min_completeness=0), found.sources.head(10)
        print(top.head(5).round(2).to_string(index=False))
        yield {
            "data": path.parent.name,
            **edges_from_speeds(found, blind),
            "cascades": len(found.cascades),
            "traced": found.cascades["delay"].sum() / found.slowdowns["delay"].sum(),
            "upstream": planted.share_upstream(found, found.readings.stations),
            "upstream, speeds alone": planted.share_upstream(blind, found.readings.stations),
            "top 10 shared": top["station"].isin(blind.sources["station"].head(10)).sum(),
            "top 10 at edge": top["at_edge"].sum(),
            "top 10 recurring": top["station"].isin(found.recurring["station"]).sum(),
            **(found.incident_match or {}),
            "incident links": None if found.incident_links is None else len(found.incident_links),
        }


def main(folders):
    tables = [
        pd.DataFrame(direct_links()),
        pd.DataFrame(rank_intervals()).mean(),
        pd.DataFrame(uxsim_roots()).groupby("given").agg(["mean", "min"]).T,
        pd.DataFrame(own_simulator()).mean(),
        *(pd.DataFrame(real_roads(Path(folder))).T for folder in folders),
    ]
    for table in tables:
        print(table.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main(sys.argv[1:])
