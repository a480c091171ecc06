import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.discovery.links.dips import dip_p_values
from nexica.discovery.scan import fit_onset_model
from scenarios.real_roads import pose
from scenarios.unlinked import KINDS, unlinked


def street(seed, n_segments=16, n_times=6 * 2016):
    """Return noisy speeds with gaps. A dip at an even segment reaches the next one at once."""
    rng = np.random.default_rng(seed)
    dips = np.repeat(rng.normal(0, 0.11, (n_times, n_segments // 2)), 2, axis=1)
    speeds = 40 * np.exp(dips + rng.normal(0, 0.15, dips.shape))
    speeds[rng.random(dips.shape) < 0.3] = np.nan
    return pd.DataFrame(speeds, pd.date_range("2024-01-01", periods=n_times, freq="5min"))


@pytest.mark.parametrize("seed", range(3))
def test_dips_find_noisy_neighbours_and_no_others(seed):
    problem, causes = pose(street(seed)), np.arange(15)
    p_values = dip_p_values(problem, fit_onset_model(problem), causes, causes + 1)
    assert np.median(p_values[::2]) < 1e-4 < p_values[1::2].min()


def test_what_stations_share_is_seldom_a_dip():
    p_values = []
    for seed, kind in enumerate(KINDS):
        problem, causes = pose(unlinked(kind, seed, n_weeks=4)), np.arange(19)
        p_values += [*dip_p_values(problem, fit_onset_model(problem), causes, causes + 1)]
    assert np.mean(np.array(p_values) < 0.01) < 0.05


def test_the_known_graph_finds_links_on_real_streets(data_dir):
    folder = data_dir / "aarhus-2014"
    speeds, flow = (pd.read_parquet(folder / f"{name}.parquet") for name in ("speeds", "flow"))
    stations = nexica.read_stations(folder / "stations.csv")
    found = nexica.discover(speeds, stations, flow=flow, units="km/h")
    on_edges = found.links.merge(
        found.roads, left_on=["effect", "cause"], right_on=["upstream", "downstream"]
    )
    assert len(on_edges) >= max(15, 0.8 * len(found.links))
