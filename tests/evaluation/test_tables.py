import pandas as pd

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
