import numpy as np
import pytest
from numpy.testing import assert_allclose

from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.links.scoring import score_pairs
from nexica.discovery.links.screening import screen_pairs
from nexica.discovery.scan import fit_onset_model
from reference import adjacency as reference
from scenarios.real_roads import pose
from scenarios.rippled import rippled_road


def unpacked(signs):
    has_sign, is_plus = np.unpackbits(signs.view(np.uint8), axis=2, bitorder="little").swapaxes(
        0, 1
    )
    return has_sign * (2.0 * is_plus - 1)


@pytest.mark.parametrize(("seed", "n_stations"), [(0, 4), (1, 12), (2, 20)])
def test_adjacency_and_scores_match_the_reference(seed, n_stations):
    speeds = rippled_road(n_stations=n_stations, n_weeks=3, seed=seed)
    speeds[1] = speeds[1].where(speeds[1] < 45, 65)  # queues, and no ripples in free flow
    problem = pose(speeds)
    evidence = RippleEvidence(problem)
    excess = screen_pairs(problem, fit_onset_model(problem)).excess
    found, free, queued = evidence.adjacency, *map(unpacked, vars(evidence.ripples).values())
    closeness, downstream, adjacent = reference.adjacency(free, queued)
    assert adjacent
    assert set(zip(*found.adjacent, strict=True)) == adjacent
    assert_allclose(found.closeness.toarray(), closeness, rtol=1e-4, atol=1e-4)
    assert_allclose(found.downstream.toarray(), downstream, rtol=1e-4, atol=1e-4)
    scores = score_pairs(problem, excess, evidence.ripples, found)
    assert_allclose(scores, reference.scores(excess, closeness, downstream, queued), 1e-3, 1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_vouch_for_two_stations_that_never_report_together(seed):
    speeds = rippled_road(n_stations=12, seed=seed)
    is_early = np.arange(len(speeds)) < len(speeds) // 2
    speeds.loc[is_early, 5] = speeds.loc[~is_early, 6] = np.nan
    found = RippleEvidence(pose(speeds)).adjacency
    assert found.agreement[5, 6] == 0
    assert found.closeness[5, 6] > max(found.closeness[5, 11], found.closeness[0, 6]) + 5
    assert found.downstream[5, 6] > 3
