import math

import pytest

from nexica.io.parsing.cells import decode, find_decimal_mark, to_label, to_number


@pytest.mark.parametrize(
    ("cell", "mark", "number"),
    [
        ("65,4", ".", 65.4),
        ("65.4", ",", 65.4),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("0,123", ".", 0.123),
        ("1.234,5", ".", 1234.5),
        ("1\u00a0234,5", ",", 1234.5),
        ("\u22123.5e1", ".", -35),
        ("100 %", ".", 100),
        *((cell, ".", None) for cell in ("inf", "1e999", "1_000", "6 5", "1,2,3", "fast", "#REF!")),
    ],
)
def test_numbers(cell, mark, number):
    assert to_number(cell, mark) == number


def test_missing_values():
    assert all(math.isnan(to_number(cell)) for cell in ("", "NA", "n/a", "-", "null", "#N/A"))


def test_only_clear_cells_vote_for_the_decimal_mark():
    assert find_decimal_mark(["1.234", "2.345", "65,4"], ".") == ","
    assert find_decimal_mark(["1,234"], ".") == "."


def test_ids_lose_number_formats_and_nothing_else():
    formatted = ["716740.0", "716,740", "716\u00a0740", "7.1674E+05"]
    assert {to_label(cell) for cell in formatted} == {"716740"}
    kept = ["007", "12.0", "12,345", "123.456", "107-13366", "1E5", "100.000"]
    assert [to_label(cell) for cell in kept] == kept


def test_a_stray_windows_byte_spoils_nothing_else():
    assert decode("Peña ".encode() + "Café".encode("cp1252")) == "Peña Café"
