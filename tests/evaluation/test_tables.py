import numpy as np
import pandas as pd
import pytest

from nexica import InputError
from nexica.evaluation.curves import precision_recall_curve, roc_curve
from nexica.evaluation.parts import Parts
from nexica.evaluation.tables import Column, Figure, Row, Table, escape

TABLE = Table(
    "Title",
    "Caption.",
    [Column("auc", "AUC"), Column("ap", "AP", ".2f")],
    [
        Row({"method": "p_c"}, {"auc": Figure(0.9, sd=0.01), "ap": "No pairs."}, {"auc": 0.8141}),
        Row({"method": "a|b"}, {"auc": "No pairs.", "ap": Figure(0.5, interval=(0.4, 0.6))}),
    ],
)


def test_markdown_has_spreads_the_papers_figure_and_footnotes():
    assert TABLE.to_markdown().splitlines()[4:] == [
        "| p_c | 0.900 ± 0.010 *(paper 0.8141)* | n/a<sup>1</sup> |",
        r"| a\|b | n/a<sup>1</sup> | 0.50 (0.40 to 0.60) |",
        "",
        "1. No pairs.",
    ]


def test_an_absent_figure_has_its_reason_in_the_frame():
    frame = TABLE.to_frame().drop(columns="data")
    assert " ".join(frame) == "method auc auc_sd auc_paper ap ap_low ap_high notes"
    assert frame.loc[1, "auc"] is pd.NA
    assert list(frame["notes"]) == ["ap: No pairs.", "auc: No pairs."]


def test_a_name_stays_text():
    assert escape("<b>_x_ [a](b)\n*") == r"\<b\>\_x\_ \[a\](b) \*"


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


def stored(folder, inputs, value):
    return Parts(folder).get(inputs, lambda: {"value": np.array(value)})["value"]


def test_a_part_comes_back_for_the_same_inputs_only(tmp_path):
    assert stored(tmp_path, ["a", np.arange(4)], 1) == 1
    assert stored(tmp_path, ["a", np.arange(4)], 2) == 1
    assert stored(tmp_path, ["b", np.arange(4)], 3) == 3
    assert stored(tmp_path, ["a", np.arange(4).reshape(2, 2).T], 4) == 4


@pytest.mark.parametrize("n_bytes", [0, 3, 100, -5])
def test_a_damaged_part_is_computed_again(tmp_path, n_bytes):
    stored(tmp_path, ["a"], 1)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:n_bytes])
    assert stored(tmp_path, ["a"], 2) == 2


def test_parts_of_a_newer_format_are_refused(tmp_path):
    (tmp_path / "v99-00.npz").touch()
    with pytest.raises(InputError, match="format 99"):
        Parts(tmp_path)
