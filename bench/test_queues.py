"""The kernels behind the priorities, against their plain references."""

import numpy as np
import pytest

from nexica.discovery.queues.heads import find_queues
from nexica.discovery.queues.replay import Replay
from scenarios.queued_roads import heads_by_reference, random_road, replay_by_reference

SIZE = "40 stations, a week"


@pytest.fixture(scope="module")
def road():
    return random_road(0, n_stations=40, days=7)


def test_heads(race, road):
    job = f"The head of every queue ({SIZE})"
    assert len(race(job, "nexica", find_queues, road).table)


def test_heads_by_reference(race, road):
    assert race(f"The head of every queue ({SIZE})", "plain Python", heads_by_reference, road)


@pytest.mark.parametrize("contender", ["nexica", "plain Python"])
def test_replay(race, road, contender):
    queues = find_queues(road)
    replay, places = Replay(queues), [int(np.bincount(queues.table["station"]).argmax())]
    routes = {
        "nexica": lambda: replay.mend(places).saving.sum(),
        "plain Python": lambda: sum(
            replay_by_reference(queues, replay, places, places, k) for k in range(3)
        ),
    }
    assert race(f"A replay with one place mended ({SIZE})", contender, routes[contender]) > 0
