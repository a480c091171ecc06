"""What follows the links: daily bottlenecks, and saving and loading a result."""

import os
import pickle

import numpy as np
import pytest

import nexica
from nexica.discovery.queues.recurring import find_recurring
from nexica.traffic.network.graph import graph_from_stations

SIZE = "107 simulated stations, 26 weeks"


@pytest.fixture(scope="module")
def city():
    return nexica.simulate(n_weeks=26)


@pytest.fixture(scope="module")
def found(city):
    return nexica.discover(city.readings, n_threads=1)


def recurring_by_nexica(readings):
    return set(find_recurring(readings)["station"])


def recurring_by_pandas(readings):
    """The PeMS rule as rolling sums. It only finds the places, without queues or delay."""
    heads = set()
    for chain in graph_from_stations(readings.stations).chains:
        speeds = readings.speeds.iloc[:, chain.stations]
        hit = (speeds < 40) & (speeds.shift(-1, axis=1) - speeds >= 20)
        active = hit.rolling(7).sum() >= 5
        share_of_days = active.groupby(np.arange(len(active)) % 288).mean().max()
        heads.update(share_of_days.index[share_of_days >= 0.25])
    return heads


def reload_by_nexica(found, folder):
    found.save(folder)
    return nexica.load(folder)


def reload_by_pickle(found, folder):
    """The limit: a memory dump, with no checksum, no version and no CSV files."""
    with (folder / "dump").open("w+b") as file:
        pickle.dump(found, file, protocol=5)
        file.flush()
        os.fsync(file.fileno())
        file.seek(0)
        return pickle.load(file)


@pytest.mark.parametrize(
    ("contender", "route"), [("nexica", recurring_by_nexica), ("pandas", recurring_by_pandas)]
)
def test_recurring(race, city, contender, route):
    heads = race(f"Daily bottlenecks, {SIZE}", contender, route, city.readings)
    assert heads == set(city.bottlenecks["station"])


@pytest.mark.parametrize(
    ("contender", "route"), [("nexica", reload_by_nexica), ("pickle", reload_by_pickle)]
)
def test_save_and_load(race, found, contender, route, tmp_path):
    loaded = race(f"Save and load a result, {SIZE}", contender, route, found, tmp_path)
    assert loaded.links.equals(found.links)
    assert loaded.readings.flow.equals(found.readings.flow)
