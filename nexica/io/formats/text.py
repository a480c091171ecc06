"""Delimited text: its encoding, its delimiter, its first rows and its lines."""

import codecs
import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, islice

from nexica.errors import InputError
from nexica.io import limits
from nexica.io.files.streams import BLOCK_BYTES, SAVE_AS_TABLE, UnknownLayout
from nexica.io.formats.scanning import scan, split_fields, too_long
from nexica.io.formats.table import Batch, Header, Row, Table
from nexica.io.parsing.cells import clean, decode, find_decimal_mark
from nexica.traffic.quality import QualityLog

Blocks = Callable[[], Iterator[bytes]]

NO_LAST_LINE_END = "the last line has no line end, so its last number may be cut short"

_DELIMITERS = "\t;|,"  # a comma is last, since it may be a decimal mark between any of the others
_HEAD_ROWS = 60
_MAX_LINES_A_ROW = 20
_WIDE_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MARKUP = re.compile(
    rb"\s*<(\?xml|!doctype|!--|html|head|body|meta|script|title|\w[^<>]*>\s*<)", re.I
)
_WEB_PAGE = re.compile(rb"<(!doctype html|html|head|body|meta|script)\b|\A\s*<title", re.I)
_JSON = re.compile(r'[\s\[]{0,99}(\{\s*"[^"\n]*"\s*:|\[\s*\[)')
_CONTROL = re.compile(rb"[\0-\x08]")
_PLAIN_HEAD = re.compile(rb'(?:,?[^\s",;|][^\n]*\n){%d}' % _HEAD_ROWS)
_LINE = re.compile(rb"[^\r\n][^\n]*\n?")


class TextTable(Table):
    """A table in text. Each call of `blocks` starts again at the first byte."""

    def __init__(self, name: str, stem: str, blocks: Blocks, delimiter: str | None = None) -> None:
        self.name, self.stem, self.about, self._blocks = name, stem, {}, blocks
        lines = self._plain_head() or list(_take_head(self._lines()))
        text = "".join(line for _, line in lines)
        if _JSON.match(text):
            raise UnknownLayout(f"{name} is JSON, which nexica does not read. {SAVE_AS_TABLE}")
        self.delimiter = delimiter or _find_delimiter([line for _, line in lines], text)
        if _needs_no_cleaning(text, self.delimiter):
            rows = (Row(n, line.rstrip("\r\n").split(self.delimiter)) for n, line in lines)
            self.head = [row for row in rows if any(row.cells)]
        else:
            self.head = list(self._parse(lines))
        if not self.head:
            raise UnknownLayout(f"{name} is empty. Download or save it again, or leave it out.")
        self.decimal_mark, other_mark = ",." if self.delimiter == ";" else ".,"
        if other_mark in text and (other_mark != self.delimiter or '"' in text):
            cells = (cell for row in self.head for cell in row.cells[:200])
            self.decimal_mark = find_decimal_mark(cells, self.decimal_mark)

    def _plain_head(self) -> list[tuple[int, str]]:
        """Return the first lines at one stroke, if they are ASCII and each starts with a value."""
        found = _PLAIN_HEAD.match(next(utf8_blocks(self.name, self._blocks())))
        if not found or not found[0].isascii():
            return []
        return [(n, line + "\n") for n, line in enumerate(found[0].decode().split("\n")[:-1], 1)]

    def rows(self) -> Iterator[Row]:
        """Yield every row that is not blank."""
        return self._parse(self._lines())

    def batches(
        self,
        header: Header,
        groups: Sequence[Sequence[int]],
        numbers: Sequence[int],
        log: QualityLog,
    ) -> Iterator[Batch]:
        """Yield the rows under `header`, scanned by the compiled kernel."""
        blocks = utf8_blocks(self.name, self._blocks())
        if max(header.widths) - 1 in numbers:
            blocks = self._noting_a_cut(blocks, log)
        blocks = _after_line(blocks, header.line)
        return scan(self, self.delimiter, blocks, header, groups, numbers, log)

    def _noting_a_cut(self, blocks: Iterator[bytes], log: QualityLog) -> Iterator[bytes]:
        end = b""
        for block in blocks:
            end = (end + block[-2:])[-2:]
            yield block
        if (
            end[:1].isdigit() or end[:1] == self.decimal_mark.encode()
        ):  # the very last byte is our own
            log.add("note", NO_LAST_LINE_END, 1, "files", detail=self.name)

    def _lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the text of each line that is not empty."""
        line, rest = 1, b""
        for block in utf8_blocks(self.name, self._blocks()):
            whole, newline, rest = (rest + block).rpartition(b"\n")
            whole += newline
            at = 0
            for found in _LINE.finditer(whole):
                line += whole.count(b"\n", at, found.start())
                at = found.start()
                yield line, decode(found[0])
            line += whole.count(b"\n", at)
            if len(rest) > limits.MAX_LINE_BYTES:
                raise too_long(self.at(line))

    def _parse(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        remaining, ahead = iter(lines), deque[tuple[int, str]]()
        while True:
            ahead.extend(islice(remaining, _MAX_LINES_A_ROW - len(ahead)))
            if not ahead:
                return
            line, text = ahead.popleft()
            if not _has_open_quote(text, self.delimiter):
                fields = split_fields(text.rstrip("\r\n"), self.delimiter)
            else:
                fields = self._fields_from(text, ahead)
            cells = [clean(field) for field in fields]
            if any(cells) and cells != ["\x1a"]:
                yield Row(line, cells)

    def _fields_from(self, text: str, ahead: deque[tuple[int, str]]) -> list[str]:
        """Return a row whose quote closes on a later line, or else take the quote for a stray."""
        wholes = accumulate((more for _, more in ahead), initial=text)
        for n_more, whole in enumerate(list(wholes)):
            if not _has_open_quote(whole, self.delimiter):
                fields = split_fields(whole.rstrip("\r\n"), self.delimiter)
                # Two stray quotes would make one cell of all the rows between them.
                rest = whole[len(text) :].partition('"')[0]
                inside = [field.count(self.delimiter) for field in fields if "\n" in field]
                if inside and sum(inside) < (len(fields) - 1) * n_more and "\t" not in rest:
                    for _ in range(n_more):
                        ahead.popleft()
                    return fields
                break
        return text.rstrip("\r\n").split(self.delimiter)


def in_blocks(text: bytes) -> Blocks:
    """Return what gives a TextTable some text that is in memory."""
    return lambda: (text[at : at + BLOCK_BYTES] for at in range(0, len(text), BLOCK_BYTES))


def utf8_blocks(name: str, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield text without a byte-order mark or UTF-16, and with a line feed to end each line."""
    first = next(blocks, b"")
    encoding = _wide_encoding(first)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None

    def recode(block: bytes) -> bytes:
        try:
            return decoder.decode(block, not block).encode() if decoder else block
        except UnicodeError as error:
            raise InputError(f"{name} is damaged ({error}). Save it again.") from None

    first = recode(first).removeprefix(codecs.BOM_UTF8)
    if _MARKUP.match(first, 0, 4096):
        if not _WEB_PAGE.search(first, 0, 4096):
            raise UnknownLayout(f"{name} is XML, which nexica does not read. {SAVE_AS_TABLE}")
        raise InputError(
            f"{name}, line 1: this is an HTML web page, not data. A download gives one when the "
            "login has expired. Log in and download the file again."
        )
    if first[:1024].count(b"\0") > 2 or _CONTROL.search(first, 0, 16):
        raise UnknownLayout(f"{name} is neither text nor a format that nexica reads.")
    has_old_endings = b"\r" in first[:-2] and b"\n" not in first[:-1]
    block = first
    while True:
        yield block.replace(b"\r", b"\n") if has_old_endings else block
        raw = next(blocks, b"")
        block = recode(raw)
        if not raw:
            break
    yield b"\n"


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_ENCODINGS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:40:2], start[1:40:2]
    if len(odd) >= 4 and not any(odd) and all(even):
        return "utf-16-le"
    return "utf-16-be" if len(odd) >= 4 and not any(even) and all(odd) else None


def _take_head(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    filled = (line for line in lines if line[1].strip(f' \r\n"{_DELIMITERS}'))
    n_letters = 0
    for n_lines, line in enumerate(islice(filled, _HEAD_ROWS), 1):
        yield line
        n_letters += len(line[1])
        if n_letters > 2**20 and n_lines >= 8:
            return


def _needs_no_cleaning(text: str, delimiter: str) -> bool:
    """Return whether some lines have no quote, no odd sign and no space at the edge of a cell."""
    if not text.isascii() or '"' in text or text.startswith(" "):
        return False
    edges = (f" {delimiter}", f"{delimiter} ", " \n", " \r", "\n ")
    return (
        not any(edge in text for edge in edges)
        and text.replace("\r\n", "").replace("\n", "").replace(delimiter, "").isprintable()
    )


def _find_delimiter(lines: list[str], text: str) -> str:
    """Return the delimiter that cuts the most lines into one number of fields."""

    def n_alike(delimiter: str) -> int:
        widths = Counter(len(split_fields(line, delimiter)) for line in lines if delimiter in line)
        del widths[1]
        # Rows of tabs often lack their last, empty fields.
        return widths.total() if delimiter == "\t" else max(widths.values(), default=0)

    present = [delimiter for delimiter in _DELIMITERS if delimiter in text]
    return present[0] if len(present) == 1 else max(_DELIMITERS, key=n_alike)


def _has_open_quote(text: str, delimiter: str) -> bool:
    if '"' not in text:
        return False
    try:
        return len(list(csv.reader([text, "x"], delimiter=delimiter, skipinitialspace=True))) == 1
    except csv.Error:
        return False


def _after_line(blocks: Iterator[bytes], n_lines: int) -> Iterator[bytes]:
    for block in blocks:
        if n_lines:
            *skipped, block = block.split(b"\n", n_lines)
            n_lines -= len(skipped)
        if not n_lines:
            yield block
