import sys
from dataclasses import replace

import pandas as pd
import pytest

from nexica import InputError
from nexica.evaluation import Settings, pair_features
from nexica.evaluation.methods import METHODS, SLOW_METHODS
from nexica.evaluation.names import EXPERIMENTS, SLOW_BASELINES
from nexica.evaluation.study.parts import Parts
from tests.evaluation.planted import TINY, network

pytest.importorskip("sklearn")

from nexica.evaluation import LinkClassifier, evaluate
from nexica.evaluation.study.data_set import Study
from nexica.evaluation.study.subset import take_subset


@pytest.fixture(scope="module")
def readings():
    return network(causal=True, n_roads=2, n_each=8)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("evaluation")


@pytest.fixture(scope="module")
def whole(readings, folder):
    other = {"other": network(causal=True, n_roads=2, n_each=6, seed=1)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "torch", None)
        return evaluate(readings, settings=TINY, train_on=other, out=folder, n_threads=1)


def test_every_experiment_is_written(whole, folder):
    assert list(whole.tables) == ["ground_truth", *EXPERIMENTS]
    assert [len(table) for table in whole.tables.values()] == [6, 6, 6, 9, 2, 15, 10, 7]
    page = (folder / "evaluation.md").read_text(encoding="utf-8")
    assert "Not finished" not in page
    assert "nan" not in page.lower().split()
    for name, table in whole.tables.items():
        assert list(pd.read_csv(folder / f"{name}.csv")) == list(table)
    for name in ("methods", "imbalance"):
        for plot in (f"{name}_roc.png", f"{name}_precision_recall.png"):
            assert f"({plot})" in page
            assert (folder / plot).read_bytes().startswith(b"\x89PNG")


def test_the_papers_figure_has_its_controls_beside_it(whole):
    methods = whole.tables["methods"].set_index("method")
    controls = ["balanced_auc", "shifted_auc", "unseen_auc", "transfer_auc_other"]
    assert methods[controls].notna().all(axis=None)
    assert methods.loc["counts", "balanced_auc_paper"] == 0.9995
    assert f"{methods.loc['counts', 'shifted_auc']:.3f}" in whole.summary()[1]


def test_without_torch_it_says_that_the_lstm_is_left_out(whole, folder):
    assert list(whole.tables["predictors"]["predictor"]) == ["median week", "MLP"]
    assert "LSTM is left out" in whole.notes[-1]
    assert "LSTM is left out" in (folder / "evaluation.md").read_text(encoding="utf-8")


def test_the_sweeps_vary_what_they_name(whole):
    assert list(whole.tables["ground_truth"]["negatives"]) == [62, 124, 310, 658, 658, 658]
    subsets = whole.tables["count_subsets"].set_index("counts")["balanced_auc"]
    assert subsets["a11"] > 0.9
    assert subsets["a11"] > subsets["a00"]
    grid = whole.tables["grid"].set_index(["alpha", "tau"])["full_auc"]
    assert grid[0.25, 1] == whole.tables["imbalance"]["full_auc"][0] != grid[0.25, 0]
    predictors = whole.tables["predictors"]
    assert predictors["error"].between(0.5, 3).all()
    assert predictors["error"].nunique() == 2


def test_an_interrupted_study_goes_on_where_it_stopped(whole, readings, tmp_path, monkeypatch):
    fits, fit = [], LinkClassifier.fit

    def fit_until_interrupted(*arguments):
        fits.append(None)
        if len(fits) == 21:
            raise KeyboardInterrupt
        return fit(*arguments)

    monkeypatch.setattr(LinkClassifier, "fit", fit_until_interrupted)
    options = {"settings": TINY, "experiments": ["count_subsets"], "out": tmp_path, "n_threads": 2}
    with pytest.raises(KeyboardInterrupt):
        evaluate(readings, **options)
    assert (tmp_path / "ground_truth.csv").exists()
    assert "Not finished: count_subsets" in (tmp_path / "evaluation.md").read_text(encoding="utf-8")

    resumed = evaluate(readings, **options)
    assert len(fits) == 15 * 2 * TINY.n_folds + 1
    pd.testing.assert_frame_equal(resumed.tables["count_subsets"], whole.tables["count_subsets"])


@pytest.mark.filterwarnings("ignore:The speeds cover only")
def test_a_slow_baseline_shares_its_subset_with_every_method(readings):
    tables = evaluate(readings, settings=TINY, experiments="pairs", baselines="dynotears").tables
    subset = tables["subset_pairs"].set_index("method")
    assert list(subset.index) == [*tables["pairs"]["method"], "DYNOTEARS"]
    assert set(subset["data"]) == {"8 stations, 2024-01-01 to 2024-01-14"}
    assert subset.loc["DYNOTEARS", "average_precision"] > 0.9
    assert tuple(SLOW_METHODS) == SLOW_BASELINES


@pytest.mark.filterwarnings("ignore:The speeds cover only")
def test_the_subset_takes_the_most_complete_weeks(readings):
    speeds = readings.speeds.copy()
    speeds.iloc[: 3 * 288] = float("nan")
    subset = take_subset(Study.of(replace(readings, speeds=speeds), None, TINY, Parts(None), 1))
    assert subset.describe() == "8 stations, 2024-01-04 to 2024-01-17"
    assert subset.features(METHODS["counts"])["a11"].shape == subset.candidates.labels.shape


def test_mirrored_postmiles_give_the_same_figures(readings, whole):
    stations = readings.stations.assign(postmile=100 - readings.stations["postmile"])
    found = evaluate(readings, stations, settings=TINY, experiments=["pairs"], n_threads=1)
    pd.testing.assert_frame_equal(found.tables["pairs"], whole.tables["pairs"])


def test_too_few_stations_get_messages_in_place_of_figures():
    pair = network(causal=True, n_roads=1, n_each=2)
    found = evaluate(pair, settings=Settings(n_trees=2), experiments=["methods", "pairs"])
    counts = found.tables["methods"].iloc[0]
    assert counts["balanced_auc"] is pd.NA
    assert "2 positives, too few for 5 folds" in counts["notes"]
    assert "one class only" in counts["notes"]
    assert "too few for 5 folds" in found.summary()[0]


def test_stations_without_a_place_are_left_out_and_named(readings, tmp_path):
    stations = readings.stations.drop(index=3)
    found = evaluate(readings.speeds, stations, experiments=[])
    assert "15 stations" in found.notes[0]
    found.save(tmp_path)
    assert "1 station (0-3)" in (tmp_path / "evaluation.md").read_text(encoding="utf-8")
    assert list(pd.read_csv(tmp_path / "ground_truth.csv")["set"])[::5] == ["1 to 1", "full"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"experiments": ["gird"]}, InputError, "experiments must be one of"),
        ({"baselines": ["granger"]}, InputError, "baselines must be one of"),
        ({"baselines": ["dynotears"], "experiments": ["grid"]}, InputError, "slow baselines need"),
        ({"baselines": ["pcmci"]}, ImportError, r"\[pcmci\]"),
        ({"settings": {"n_trees": 5}}, TypeError, "Settings"),
        ({"train_on": {"x": pd.DataFrame()}}, TypeError, "Readings"),
        ({"out": __file__}, NotADirectoryError, "not a folder"),
    ],
)
def test_bad_options_are_refused_at_once(readings, options, error, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "tigramite", None)
    with pytest.raises(error, match=message):
        evaluate(readings, **options)


def test_data_without_a_ground_truth_is_refused(readings):
    with pytest.raises(InputError, match="Give a stations table"):
        evaluate(readings.speeds)
    with pytest.raises(InputError, match="Cannot train on bare"):
        evaluate(readings, train_on={"bare": replace(readings, stations=None)})
    with pytest.raises(InputError, match="too few positives"):
        evaluate(readings.speeds, readings.stations.assign(road=range(16)))


@pytest.mark.parametrize("call", [evaluate, pair_features])
def test_one_week_is_refused(call):
    with pytest.raises(InputError, match="fewer than two weeks"):
        call(network(causal=True, n_weeks=1))


@pytest.mark.parametrize("option", [{"n_folds": 1}, {"alpha": 25}, {"max_negatives": 0}])
def test_bad_settings_are_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        Settings(**option)
