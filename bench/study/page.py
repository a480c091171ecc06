"""The text of docs/results.md."""

import platform
import textwrap
from dataclasses import replace
from importlib.metadata import version

from cpuinfo import get_cpu_info

from bench.study import findings
from bench.study.layout import side_by_side, stacked
from nexica.evaluation import published

PLOT = "images/results_roc.png"
SUBSET_TREES = 25

# Speeds are from Caltrans PeMS, as others have published them on GitHub.
_CREDITS = {
    "la-2012": "weekdays on nine Los Angeles freeways, published at GaomingOrion/TrafficPrediction "
    "and VeritasYin/STGCN_IJCAI-18. Its dates and column order are inferred from the description",
    "i5-2025": "I-5 north, published at TextZip/traffic_viz",
    "orange-2022": "four Orange County freeways, published at geanshu/PEMS_Dataset_Process",
}


def write_up(tables, settings):
    """Return the page, from tables by experiment and then by data set."""
    blocks = [
        "# Results on real data",
        _fold(
            'This page repeats the study of Srikanth, Krumm and Qin, "NEXICA: Discovering Road '
            'Traffic Causality", and adds controls. [Evaluation](evaluation.md) defines each '
            "measure. **The paper's own six months of data were not available**, so its figures "
            "stand beside ours as a guide. The controls were not run on its data."
        ),
        "## What reproduces",
        _bullets(findings.what_reproduces(tables)),
        "## What the controls show",
        _bullets(findings.what_the_controls_show(tables)),
        f"![ROC curves on {next(iter(tables['methods']))}]({PLOT})",
        "## Where a baseline beats us",
        _fold(
            "These are all the cases, on four measures that recognising stations cannot help with: "
            "threshold AUC, AUC on unseen stations, average precision and direction. The best "
            "baseline is named. Check a gap against the spreads in the tables below."
        ),
        "Against the paper's method, which is `p_c`, or the forest on the counts:",
        _bullets(findings.where_a_baseline_wins(tables, score="p_c", forest="counts")),
        "Against the calibrated method:",
        _bullets(findings.where_a_baseline_wins(tables, score="calibrated", forest="calibrated")),
        _fold(
            "The calibrated method was developed on these data sets and the baselines were not "
            "tuned, which favours it. The labels come from the road's layout, so they reward "
            "finding which stations are neighbours, whether or not a queue ever joins them. "
            + findings.where_granger_is_faster(tables)
        ),
        *_data_and_settings(tables, settings),
        *_tables(tables),
    ]
    return "\n\n".join(blocks) + "\n"


def _data_and_settings(tables, settings):
    data = [
        f"**{name}**: {'; '.join(filter(None, (table.data, _CREDITS.get(name))))}."
        for name, table in tables["methods"].items()
    ]
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    return [
        "## Data and settings",
        "Speeds are from Caltrans PeMS, by way of the GitHub repositories named.",
        _bullets([*data, f"**paper**: {published.DATA}."]),
        "This command writes the page. Each folder holds `speeds.parquet` and `stations.csv`.",
        f"```console\npython -m bench.study {' '.join(tables['methods'])}\n```",
        _bullets(
            [
                f"The forests are smaller than the paper's 1,000 trees: {settings.n_trees} in the "
                f"tables of methods and pairs, and {settings.n_sweep_trees} in the sweeps. A set "
                f"with over {settings.max_negatives:,} negatives is sampled, so it is less "
                "unbalanced than the paper's.",
                f"Alpha is {settings.alpha}, tau {settings.tau}, max_lag {settings.max_lag} "
                f"and the seed {settings.seed}. A figure after ± is one standard deviation over "
                f"{settings.n_folds} folds, or 6 for unseen stations.",
                "Distances are postmiles and straight lines, where the paper has drive times.",
                f"Our times are CPU seconds on one thread: {get_cpu_info()['brand_raw']}, Python "
                f"{platform.python_version()}, {packages}. The paper's are elapsed seconds on its "
                "own machine and data, so the two cannot be divided.",
            ]
        ),
    ]


def _tables(tables):
    def caption(experiment):
        return next(iter(tables[experiment].values())).caption

    def section(experiment):
        title = next(iter(tables[experiment].values())).title
        return [f"## {title}", stacked(tables[experiment], caption(experiment))]

    balanced = {"balanced_auc": "forest", "shifted_auc": "shifted"}
    sets = {"negatives": "negatives", "least_separation": "km"}
    subsets = [
        f"{name}: {table.caption.partition('. ')[0]}."
        for name, table in tables["subset_pairs"].items()
    ]
    return [
        "## Ground truth",
        side_by_side(
            tables["ground_truth"],
            f"{caption('ground_truth')} The 1 to 1 set has as many positives as negatives; "
            f"the paper has {published.N_POSITIVES:,}.",
            sets,
        ),
        *section("methods"),
        *section("pairs"),
        *section("imbalance"),
        "## Alpha and tau",
        side_by_side(tables["grid"], caption("grid"), balanced),
        side_by_side(tables["grid"], "", {"full_auc": "full set", "cpu_seconds": "seconds"}),
        "## Subsets of the counts",
        side_by_side(tables["count_subsets"], caption("count_subsets"), balanced),
        *section("predictors"),
        "## Slow baselines, on a subset",
        _bullets(subsets),
        _fold(
            f"The forests here have {SUBSET_TREES} trees. So few stations give noisy figures, and "
            "their farthest negatives are near. The paper ran DYNOTEARS on all its data, and "
            "F-PCMCI on one week of it."
        ),
        stacked(_slow_only_beside_paper(tables["subset_methods"]), ""),
        stacked(tables["subset_pairs"], ""),
    ]


def _slow_only_beside_paper(tables):
    """Drop the paper's figures that an earlier table has shown."""
    return {
        name: replace(
            table,
            rows=[
                row if row.keys["method"] in ("DYNOTEARS", "F-PCMCI") else replace(row, paper={})
                for row in table.rows
            ],
        )
        for name, table in tables.items()
    }


def _fold(text, **options):
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False, **options)


def _bullets(items):
    return "\n".join(_fold(item, initial_indent="- ", subsequent_indent="  ") for item in items)
