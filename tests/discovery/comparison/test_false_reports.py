import pytest

import nexica
from nexica.discovery.queues.tuning import SPILLBACK_ODDS
from scenarios import deals, roadworks
from scenarios.real_roads import DATA_SETS


@pytest.mark.parametrize("seed", range(3))
def test_chance_does_not_hand_a_queue_to_another_head_on_one_side(seed):
    # At these odds, each half of the days would join other blocks into queues.
    street = roadworks.street(SPILLBACK_ODDS, seed=seed)
    change = nexica.compare(street, split="2024-04-15", fdr=0.002)
    assert len(change.places) == len(roadworks.LABELS)
    assert change.changed.empty


@pytest.mark.filterwarnings("ignore::nexica.DataWarning")
@pytest.mark.parametrize("name", [*DATA_SETS, "aarhus-2014"])
def test_random_halves_of_real_days_rarely_show_a_change(data_dir, name):
    assert deals.false_reports(deals.load(data_dir / name), 30)["either"] <= 0.1
