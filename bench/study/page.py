"""The text of docs/results.md."""

import textwrap
from importlib.metadata import version

from cpuinfo import get_cpu_info

from bench.study import findings
from bench.study.findings import values
from bench.study.tables import PREDICTOR_TREES, SETTINGS, SUBSET_TREES
from nexica.evaluation.methods import METHODS
from nexica.evaluation.study import published
from nexica.evaluation.study.later_weeks import ALL_LINKS, NEIGHBOURS

PLOT = "images/results_roc.png"

# Speeds are from Caltrans PeMS, as others have published them on GitHub.
_CREDITS = {
    "la-2012": "weekdays on nine Los Angeles freeways, dates and column order inferred "
    "(GaomingOrion/TrafficPrediction, VeritasYin/STGCN_IJCAI-18)",
    "i5-2025": "I-5 north (TextZip/traffic_viz)",
    "orange-2022": "four Orange County freeways (geanshu/PEMS_Dataset_Process)",
}
# The CSV files, by the trees in their forests.
_FILES = {
    f"{SETTINGS.n_trees:,} trees": ("methods", "pairs", "grid_balanced", "count_subsets_balanced"),
    f"{PREDICTOR_TREES} trees": ("predictors",),
    f"{SUBSET_TREES} trees, slow baselines": ("subset_methods", "subset_pairs"),
    f"{SETTINGS.n_sweep_trees} trees, at most {SETTINGS.max_negatives:,} negatives": (
        "grid",
        "count_subsets",
        "imbalance",
    ),
    "No forest": ("later_weeks", "pairs_without_slowdowns", "ground_truth"),
}


def write_up(tables):
    """Return the page, from each CSV file's table by name."""
    data = tables["methods"].groupby("data_set", sort=False)["data"].first()
    blocks = [
        "# Results on real data",
        _fold(
            'This page repeats the study of Srikanth, Krumm and Qin, "NEXICA: Discovering Road '
            'Traffic Causality", and adds controls. [Evaluation](evaluation.md) defines each '
            f"measure. **The paper's own data ({published.DATA}) were not available**, so its "
            "figures are only a guide."
        ),
        "Speeds are from Caltrans PeMS, by way of GitHub. Cells list the data sets in this order:",
        _bullets(
            f"**{name}**: {'; '.join(filter(None, (extent, _CREDITS.get(name))))}."
            for name, extent in data.items()
        ),
        "## The paper's forests",
        f"AUC on the balanced set, with the paper's {SETTINGS.n_trees:,} trees. Chance is 0.5.",
        _forests(tables["methods"]),
        _bullets(findings.on_the_forests(tables)),
        f"![ROC curves on {data.index[0]}]({PLOT})",
        "## Ranking pairs",
        _bullets(findings.on_the_rankings(tables)),
        "## Do links hold in later weeks?",
        _fold(
            "`discover` finds links in the first half of the days, and they are tested again in "
            "the second. Each half is only two or three weeks, so a true link can fail."
        ),
        _later_weeks(tables["later_weeks"]),
        _fold(findings.on_later_weeks(tables)),
        "## Predictors of speed",
        "Errors are in mph, on the data that was fitted.",
        _predictors(tables["predictors"]),
        _fold(findings.on_the_predictors(tables)),
        *_all_tables(data.index),
    ]
    return "\n\n".join(blocks) + "\n"


def _forests(table):
    columns = {
        "balanced_auc": ("forest", ".3f"),
        "shifted_auc": ("shifted", ".3f"),
        "unseen_auc": ("stations unseen", ".2f"),
        "balanced_auc_paper": ("paper", ".4f"),
    }
    methods = ("counts", "p_c", "calibrated", "granger", "log-granger")
    return _markdown(table, [METHODS[key].title for key in methods], columns)


def _later_weeks(table):
    rows = [
        ALL_LINKS,
        "found at alpha",
        "found only at half of alpha",
        "the same, tested at alpha",
        NEIGHBOURS,
        "unlinked, further apart",
    ]
    columns = {
        "n_pairs": ("count", ".0f"),
        "hold": ("share that hold", ".2f"),
        "predicted": ("`probability`", ".2f"),
        "seen": ("seen later", ".2f"),
    }
    return _markdown(table, rows, columns)


def _predictors(table):
    columns = {
        "error": ("mean error", ".2f"),
        "unseen_auc": ("AUC, stations unseen", ".2f"),
        "cpu_seconds": ("CPU seconds", ".2g"),
    }
    return _markdown(table, table["predictor"].unique(), columns)


def _all_tables(data_sets):
    files = (
        f"{size}: {', '.join(f'[{name}](results/{name}.csv)' for name in names)}."
        for size, names in _FILES.items()
    )
    return [
        "## All tables",
        "The CSV files have every figure, with spreads and the paper's beside them.",
        _bullets(files),
        _fold(
            "Distances are postmiles and straight lines, where the paper has drive times. The "
            f"times above are on one thread: {get_cpu_info()['brand_raw']}, scikit-learn "
            f"{version('scikit-learn')}. This command writes the page and the files, from folders "
            "that hold `speeds.parquet` and `stations.csv`:"
        ),
        f"```console\npython -m bench.study {' '.join(data_sets)}\n```",
    ]


def _markdown(table, rows, columns):
    """Return some rows and columns, with the figures of all data sets in each cell."""
    lines = [[table.columns[1], *(heading for heading, _ in columns.values())]]
    lines += [
        [row, *(_cell(table, row, key, style) for key, (_, style) in columns.items())]
        for row in rows
    ]
    text = [f"| {' | '.join(line)} |" for line in lines]
    return "\n".join([text[0], "|---" * len(lines[0]) + "|", *text[1:]])


def _cell(table, row, column, style):
    figures = values(table, row, column)
    if figures.isna().all():
        return ""
    shown = figures.iloc[:1] if column.endswith("_paper") else figures
    return ", ".join(shown.map(lambda x: format(x, style), na_action="ignore").fillna("n/a"))


def _fold(text, **options):
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False, **options)


def _bullets(items):
    return "\n".join(_fold(item, initial_indent="- ", subsequent_indent="  ") for item in items)
