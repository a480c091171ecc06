import numpy as np
import pytest

from nexica.evaluation.output.curves import precision_recall_curve, roc_curve
from nexica.evaluation.tables import Figure


def test_curves_have_scikit_learns_areas():
    metrics = pytest.importorskip("sklearn.metrics")
    rng = np.random.default_rng(0)
    truth = rng.random(500) < 0.3
    scores = (rng.normal(size=500) + truth).round(1)
    figure = Figure(0, tested=[(truth, scores)], negative_weight=4)
    roc, precision = roc_curve(figure), precision_recall_curve(figure)
    assert metrics.auc(roc.x, roc.y) == pytest.approx(
        metrics.roc_auc_score(truth, scores), abs=2e-3
    )
    expected = metrics.average_precision_score(truth, scores, sample_weight=np.where(truth, 1, 4))
    assert precision.area == pytest.approx(expected)
    assert precision.y.mean() == pytest.approx(expected, abs=3e-3)
