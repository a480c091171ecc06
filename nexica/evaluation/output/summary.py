"""The headline of a study, in plain sentences."""

from collections.abc import Mapping

from nexica._utils.words import counted
from nexica.evaluation.tables import Figure, Table


def summarize(tables: Mapping[str, Table]) -> list[str]:
    """Return a few sentences on each of the main tables that is among `tables`."""
    writers = {
        "methods": _about_the_forest,
        "pairs": _about_the_ranking,
        "later_weeks": _about_later_weeks,
    }
    return [
        sentence
        for name, write in writers.items()
        if name in tables
        for sentence in write(tables[name])
    ]


def _about_the_forest(methods: Table) -> list[str]:
    wording = {
        "balanced_auc": "The paper's forest on the four counts has a balanced AUC of {:.3f}.",
        "shifted_auc": "With stations shifted in time, which leaves no causality, it has {:.3f}.",
        "unseen_auc": "On stations that it never saw, it has {:.3f}.",
    }
    cells = {words: methods.rows[0].cells[name] for name, words in wording.items()}
    sentences = (
        words.format(cell.value) if isinstance(cell, Figure) else cell
        for words, cell in cells.items()
    )
    return list(dict.fromkeys(sentences))


def _about_the_ranking(pairs: Table) -> list[str]:
    cells = {row.keys["method"]: row.cells["average_precision"] for row in pairs.rows}
    values = {method: cell.value for method, cell in cells.items() if isinstance(cell, Figure)}
    ranked = sorted(values, key=values.__getitem__, reverse=True)
    listed = ", ".join(f"{method} {values[method]:.2f}" for method in ranked)
    meaning = "That measures recovery of the road's layout, not causation."
    return [f"Average precision over pairs, with no training: {listed}.", meaning] if ranked else []


def _about_later_weeks(table: Table) -> list[str]:
    found, hold, shifted = (table.rows[0].cells[key] for key in ("n_pairs", "hold", "shifted_hold"))
    if not (isinstance(found, Figure) and isinstance(hold, Figure) and isinstance(shifted, Figure)):
        return [f"No link was checked on later weeks. {hold}"]
    return [
        f"Of {counted(int(found.value), 'link')} found in the first half of the days, "
        f"{hold.value:.0%} hold in the second, and {shifted.value:.0%} with its stations shifted."
    ]
