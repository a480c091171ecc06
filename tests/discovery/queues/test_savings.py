import pytest

import nexica
from scenarios.savings import Record, judge

pytestmark = pytest.mark.filterwarnings("ignore:The speeds cover only")


@pytest.mark.parametrize("seed", [0, 1])
def test_savings_in_uxsim_are_near_the_truth_and_far_nearer_than_delay(seed):
    pytest.importorskip("uxsim")
    from scenarios.mended_roads import simulate_record

    figures = judge(simulate_record(seed))
    assert figures["error"] < min(0.35, figures["error_of_delay"] / 2)
    assert figures["n_held"] >= 3


@pytest.mark.parametrize(
    ("name", "most"),
    [("sumo-smooth", 0.2), ("sumo-smooth/placebo", 0.25), ("sumo-stop-and-go", 0.4)],
)
def test_savings_in_sumo(data_dir, name, most):
    figures = judge(Record.from_folder(data_dir / name))
    assert figures["error"] <= most
    assert figures["top_five"] >= 0.9


def test_on_i5_nearly_all_delay_has_a_place_and_a_head_can_move(data_dir):
    folder = data_dir / "i5-2025"
    found = nexica.discover(nexica.read(folder / "clearinghouse", stations=folder / "meta"))
    assert found.priorities["delay"].sum() > 0.9 * found.total_delay
    # That noon the day's worst bottleneck ran freely, and the station behind it was at 14 mph.
    noon = found.queues[found.queues["start"].between("2025-10-15 10:30", "2025-10-15 12:00")]
    assert found.priorities.set_index("station")["delay"].idxmax() == "1126614"
    assert noon["station"].iloc[0] == "1119850"
