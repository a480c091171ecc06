"""Scan delimited text: numbers are parsed, and other fields become codes for their text.

Only plain decimals are read here. Any other cell gets a code too, so that Python decides what
each distinct spelling means, once.
"""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset


cdef extern from "delimited.h" nogil:
    uint64_t nx_find_byte(const uint8_t *text, uint8_t wanted)
    int nx_lowest_bit(uint64_t word)
    uint64_t nx_count_bits(uint64_t word)


cdef enum:
    CHUNK = 64
    MAX_DIGITS = 18  # so many always fit 64 bits
    UNFINISHED = -1

PADDING = CHUNK

cdef double[MAX_DIGITS + 1] POWERS_OF_TEN = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9,
    1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
]


cdef struct Word:
    Py_ssize_t start
    Py_ssize_t length
    int32_t successor  # the word that last came after this one


cdef struct Vocabulary:
    uint8_t *letters
    Word *words
    int32_t *slots  # open addressing, with twice as many slots as there is room for words
    Py_ssize_t n_letters, letter_room, n_words, word_room
    int32_t previous


cdef int resize(void **memory, size_t n_bytes) except -1 nogil:
    cdef void *moved = PyMem_RawRealloc(memory[0], n_bytes)
    if moved == NULL:
        with gil:
            raise MemoryError
    memory[0] = moved
    return 0


cdef inline bint spells(const Vocabulary *known, int32_t code, const uint8_t *text,
                        Py_ssize_t length) noexcept nogil:
    cdef const Word *word = known.words + code
    return word.length == length and memcmp(known.letters + word.start, text, length) == 0


cdef int32_t *slot_of(Vocabulary *known, const uint8_t *text, Py_ssize_t length) noexcept nogil:
    """Return the slot that holds the code of `text`, or the free one where it belongs."""
    cdef uint64_t digest = 0, last = 2 * known.word_room - 1
    cdef Py_ssize_t at
    for at in range(length):
        digest = (digest + text[at] + 1) * 0x9e3779b97f4a7c15ULL
    digest = (digest >> 32) & last
    while known.slots[digest] >= 0 and not spells(known, known.slots[digest], text, length):
        digest = (digest + 1) & last
    return known.slots + digest


cdef int make_room(Vocabulary *known, Py_ssize_t length) except -1 nogil:
    cdef int32_t code
    cdef Word word
    if known.n_letters + length >= known.letter_room:
        resize(<void **>&known.letters, 2 * (known.n_letters + length) + 1)
        known.letter_room = 2 * (known.n_letters + length) + 1
    if known.n_words == known.word_room:
        resize(<void **>&known.words, max(2 * known.n_words, 8) * sizeof(Word))
        resize(<void **>&known.slots, max(4 * known.n_words, 16) * sizeof(int32_t))
        known.word_room = max(2 * known.n_words, 8)
        memset(known.slots, 0xff, 2 * known.word_room * sizeof(int32_t))
        for code in range(known.n_words):
            word = known.words[code]
            slot_of(known, known.letters + word.start, word.length)[0] = code
    return 0


cdef inline int32_t code_of(Vocabulary *known, const uint8_t *text,
                            Py_ssize_t length) except -1 nogil:
    cdef int32_t *slot
    cdef int32_t code = known.words[known.previous].successor if known.n_words else -1
    # Sorted files repeat a word, or cycle through the same words, so this guess spares the hash.
    if code < 0 or not spells(known, code, text, length):
        make_room(known, length)
        slot = slot_of(known, text, length)
        if slot[0] < 0:
            slot[0] = <int32_t>known.n_words
            memcpy(known.letters + known.n_letters, text, length)
            known.words[known.n_words] = Word(known.n_letters, length, -1)
            known.n_letters += length
            known.n_words += 1
        code = slot[0]
        known.words[known.previous].successor = code
    known.previous = code
    return code


cdef inline bint parse_decimal(const uint8_t *at, const uint8_t *end, uint8_t decimal_mark,
                               double *out) noexcept nogil:
    """Read digits with at most one decimal mark. An empty cell is NaN."""
    cdef const uint8_t *mark = NULL
    cdef uint64_t digits = 0
    cdef Py_ssize_t length = end - at
    if length == 0:
        out[0] = NAN
        return True
    while at < end:
        if <uint8_t>(at[0] - c'0') < 10:
            digits = 10 * digits + (at[0] - c'0')
        elif at[0] == decimal_mark and mark == NULL:
            mark = at
        else:
            return False
        at += 1
    if not 0 < length - (mark != NULL) <= MAX_DIGITS:
        return False
    out[0] = <double><int64_t>digits / POWERS_OF_TEN[end - mark - 1 if mark != NULL else 0]
    return True


@cython.final
cdef class Scanner:
    """Fills one batch of rows from consecutive blocks of text.

    `is_width[n]` says whether a row may have n fields; each such row has every wanted field.
    `spans` holds the first and last field of each stretch that is coded as one word. A cell that is
    no plain decimal is listed in `odd_cells`, and its place in `numbers` holds its code.
    """

    cdef uint8_t delimiter, decimal_mark
    cdef const uint8_t[::1] is_width
    cdef const int64_t[:, ::1] spans
    cdef const int64_t[::1] number_fields
    cdef int64_t[::1] starts, lines, odd_cells
    cdef int32_t[:, ::1] codes
    cdef double[:, ::1] numbers
    cdef Vocabulary *vocabularies  # one a span, then that of the odd cells
    cdef Py_ssize_t n_vocabularies, n_fields, n_inner_lines
    cdef readonly Py_ssize_t n_rows, n_odd_cells
    cdef public int64_t line

    def __cinit__(self, uint8_t delimiter, uint8_t decimal_mark, const uint8_t[::1] is_width,
                  const int64_t[:, ::1] spans, const int64_t[::1] number_fields,
                  int64_t[::1] starts, int64_t[::1] lines, int32_t[:, ::1] codes,
                  double[:, ::1] numbers, int64_t[::1] odd_cells):
        self.delimiter, self.decimal_mark, self.is_width = delimiter, decimal_mark, is_width
        self.spans, self.number_fields, self.starts = spans, number_fields, starts
        self.lines, self.codes, self.numbers, self.odd_cells = lines, codes, numbers, odd_cells
        resize(<void **>&self.vocabularies, (spans.shape[0] + 1) * sizeof(Vocabulary))
        self.n_vocabularies = spans.shape[0] + 1
        memset(self.vocabularies, 0, self.n_vocabularies * sizeof(Vocabulary))

    def __dealloc__(self):
        cdef Py_ssize_t number
        for number in range(self.n_vocabularies):
            PyMem_RawFree(self.vocabularies[number].letters)
            PyMem_RawFree(self.vocabularies[number].words)
            PyMem_RawFree(self.vocabularies[number].slots)
        PyMem_RawFree(self.vocabularies)

    def words(self, Py_ssize_t number):
        """Return the bytes of each code of a span; after the last span, those of the odd cells."""
        cdef Vocabulary known = self.vocabularies[number]
        return [
            known.letters[word.start : word.start + word.length]
            for word in known.words[: known.n_words]
        ]

    def scan(self, const uint8_t[::1] text, Py_ssize_t start):
        """Take rows from ``text[start:-PADDING]``, until the batch is full or no row is whole.

        Return where it stopped, and how many bytes long the row there is if it has the wrong
        number of fields, else 0.
        """
        cdef Py_ssize_t stop = text.shape[0] - CHUNK, end, last, n_refused = 0, next_quote = -1
        cdef const uint8_t *quote
        with nogil:
            while start < stop and self.n_rows < self.lines.shape[0]:
                if next_quote < start:
                    quote = <const uint8_t *>memchr(&text[start], c'"', stop - start)
                    next_quote = stop if quote == NULL else quote - &text[0]
                end = self.split_plain(&text[0], start, stop)
                if end > next_quote:
                    end = self.split_quoted(&text[0], start, stop)
                if end == UNFINISHED:
                    break
                last = end
                while last > start and text[last - 1] == c'\r':
                    last -= 1
                if last > start:
                    if self.n_fields >= self.is_width.shape[0] or not self.is_width[self.n_fields]:
                        n_refused = end + 1 - start
                        break
                    if self.n_fields < self.starts.shape[0]:
                        self.starts[self.n_fields] = last + 1
                    self.take_row(&text[0])
                self.line += 1 + self.n_inner_lines
                start = end + 1
        return start, n_refused

    cdef inline Py_ssize_t split_plain(self, const uint8_t *text, Py_ssize_t at,
                                       Py_ssize_t stop) noexcept nogil:
        """Note where the first fields start, count them all, and return where the row ends."""
        cdef int64_t *starts = &self.starts[0]
        cdef Py_ssize_t n_fields = 1, n_starts = self.starts.shape[0]
        cdef uint64_t newlines, in_row, delimiters
        starts[0] = at
        while at < stop:
            newlines = nx_find_byte(text + at, c'\n')
            in_row = (newlines - 1) & ~newlines
            delimiters = nx_find_byte(text + at, self.delimiter) & in_row
            while delimiters and n_fields < n_starts:
                starts[n_fields] = at + nx_lowest_bit(delimiters) + 1
                delimiters &= delimiters - 1
                n_fields += 1
            n_fields += nx_count_bits(delimiters)
            if newlines:
                at += nx_lowest_bit(newlines)
                self.n_fields, self.n_inner_lines = n_fields, 0
                return at if at < stop else UNFINISHED
            at += CHUNK
        return UNFINISHED

    cdef Py_ssize_t split_quoted(self, const uint8_t *text, Py_ssize_t start,
                                 Py_ssize_t stop) noexcept nogil:
        """The same for a row with quotes, which open only at the start of a field."""
        cdef bint is_quoted = False, at_field_start = True, has_just_closed = False
        cdef bint has_newline = False
        cdef Py_ssize_t at, n_inside = 0, n_swallowed = 0
        self.n_fields, self.n_inner_lines = 1, 0
        for at in range(start, stop):
            if is_quoted:
                has_just_closed = text[at] == c'"'
                is_quoted = not has_just_closed
                self.n_inner_lines += text[at] == c'\n'
                has_newline |= text[at] == c'\n'
                n_inside += text[at] == self.delimiter
                if has_newline:
                    n_swallowed = max(n_swallowed, n_inside)
                continue
            if text[at] == c'\n':
                # Two stray quotes make one cell of the rows between them. No row has 0 fields.
                if n_swallowed and n_swallowed >= self.n_fields - 1:
                    self.n_fields = 0
                return at
            if text[at] == self.delimiter:
                has_newline, n_inside = False, 0
                if self.n_fields < self.starts.shape[0]:
                    self.starts[self.n_fields] = at + 1
                self.n_fields += 1
            is_quoted = text[at] == c'"' and (at_field_start or has_just_closed)
            at_field_start = text[at] == self.delimiter or (at_field_start and text[at] == c' ')
            has_just_closed = False
        return UNFINISHED

    cdef inline int take_row(self, const uint8_t *text) except -1 nogil:
        cdef const int64_t *starts = &self.starts[0]
        cdef Py_ssize_t row = self.n_rows, n_spans = self.spans.shape[0], column, first, end
        cdef double *cell
        for column in range(n_spans):
            first, end = starts[self.spans[column, 0]], starts[self.spans[column, 1] + 1] - 1
            self.codes[column, row] = code_of(self.vocabularies + column, text + first, end - first)
        for column in range(self.number_fields.shape[0]):
            first = starts[self.number_fields[column]]
            end = starts[self.number_fields[column] + 1] - 1
            cell = &self.numbers[row, column]
            if not parse_decimal(text + first, text + end, self.decimal_mark, cell):
                cell[0] = code_of(self.vocabularies + n_spans, text + first, end - first)
                self.odd_cells[self.n_odd_cells] = row * self.numbers.shape[1] + column
                self.n_odd_cells += 1
        self.lines[row] = self.line
        self.n_rows += 1
        return 0
