import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nexica.errors import InputError
from nexica.io.formats import scanning
from nexica.io.formats.table import Header
from nexica.io.formats.text import TextTable
from nexica.traffic.quality import QualityLog
from reference.delimited import read_rows

pytestmark = pytest.mark.kernel


def scan(raw, delimiter, width, groups, numbers, block_size, batch_size):
    table = TextTable("t", "t", lambda: iter([b"x\n"]), delimiter)
    table.decimal_mark = "."
    header = Header([f"heading {n}" for n in range(width)], 0, frozenset({width}))
    blocks = (raw[at : at + block_size] for at in range(0, len(raw), block_size))
    lines, words, values = [], [], []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanning, "rows_a_batch", lambda n_numbers: batch_size)
        for batch in scanning.scan(table, delimiter, blocks, header, groups, numbers, QualityLog()):
            lines += batch.lines.tolist()
            columns = [v[group.codes] for group in batch.groups for v in group.values.values()]
            words += map(list, zip(*columns, strict=True))
            values += batch.numbers.tolist()
    return lines, words, values


def draw_cell(random, is_number, delimiter):
    if is_number:
        value = float(random.normal() * 10.0 ** random.integers(-3, 12))
        spellings = [
            f"{abs(value):.{random.integers(7)}f}",
            repr(value),
            f"{value:e}",
            "",
            ".5",
            "5.",
        ]
        cell = random.choice([*spellings, "9" * random.integers(15, 25), " 7 "])
    else:
        letters = [
            "a",
            "b",
            "é",
            " ",
            *(['"', random.choice(["\n", delimiter])] if random.random() < 0.2 else []),
        ]
        cell = "w" + "".join(random.choice(letters, random.choice([0, 1, 3, 61, 62, 63, 130])))
    needs_quotes = "\n" in cell or delimiter in cell or random.random() < 0.05
    return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell


@pytest.mark.parametrize("seed", range(40))
def test_equals_the_csv_module_for_any_blocks_and_batches(seed):
    random = np.random.default_rng(seed)
    delimiter, width = random.choice([",", ";", "|"]), int(random.integers(2, 30))
    columns = random.permutation(width).tolist()
    n_words = int(random.integers(1, min(width, 5)))
    words, numbers = columns[:n_words], columns[n_words : n_words + int(random.integers(1, 9))]
    text = "".join(
        delimiter.join(draw_cell(random, at in numbers, delimiter) for at in range(width))
        + random.choice(["\n", "\r\n", "\n\n"])
        for _ in range(random.integers(1, 25))
    )
    sizes = int(random.choice([1, 63, 64, 65, 10**6])), int(random.choice([1, 7, 100]))

    lines, found, values = scan(text.encode(), delimiter, width, [words], numbers, *sizes)

    rows = read_rows(text, delimiter)
    assert lines == [line for line, _ in rows]
    assert found == [[cells[at] for at in words] for _, cells in rows]
    expected = [[float(cells[at] or "nan") for at in numbers] for _, cells in rows]
    np.testing.assert_allclose(values, expected, rtol=3e-16)


def test_short_decimals_are_rounded_exactly_and_many_words_stay_apart():
    cells = [f"{n / 100:.2f}" for n in range(20_000)]
    text = "".join(f"w{n * 7919 % 5003},{cell}\n" for n, cell in enumerate(cells))
    _, words, values = scan(text.encode(), ",", 2, [[0]], [1], 4096, 10**5)
    assert values == [[float(cell)] for cell in cells]
    assert words == [[f"w{n * 7919 % 5003}"] for n in range(20_000)]


@settings(max_examples=200)
@given(
    st.lists(
        st.sampled_from([*(bytes([b]) for b in b',,,\n\r" 1.a\0\xff'), b"a,1,b\n", b"1" * 62])
    ),
    st.integers(1, 80),
)
def test_any_bytes_give_one_outcome_whatever_the_blocks(pieces, block_size):
    def outcome(size):
        try:
            return repr(scan(b"".join(pieces) + b"\n", ",", 3, [[0], [2]], [1], size, 3))
        except InputError as error:
            return str(error)

    assert outcome(block_size) == outcome(10**6)
