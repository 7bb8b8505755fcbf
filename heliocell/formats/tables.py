"""A CSV file, whichever way a spreadsheet or a logger wrote it.

Its first rows are split into cells at once, so that a reader can find its way. The rest come in
chunks, so that a long file's cells are never all in memory as text.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import compress, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliocell.formats.parsed_files import progress_log
from heliocell.support.errors import InputError
from heliocell.support.text import read_text

MAX_FILE_MB = 256

_HEAD_ROWS, _HEAD_CHARACTERS = 300, 400_000
_MOST_LINES_OF_A_TITLE, _MOST_LINES_OF_A_CELL = 3, 50
_CHUNK_BYTES = 2**18
_PROGRESS_ABOVE_BYTES = 20 * 2**20
# A spreadsheet's error codes start with # too, and are no comments.
_COMMENT = r" *#(?!N/A|VALUE!|DIV/0!|REF!|NUM!|NAME\?|#+(?:[,;\t]|$))"
_NOT_CSV = {
    b"PK\x03\x04": "an Excel workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"PAR1": "a Parquet file",
    b"BEGIN:VCALENDAR": "an iCalendar file",
    b"<?xml": "an XML file",
}

Lines = NDArray[np.int32]


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, with no empty ones at the end
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class RowChunk(NamedTuple):
    lines: Lines
    cells: dict[int, Sequence[str]]  # by column


def read_table_text(path: Path, limit_mb: int = MAX_FILE_MB) -> str:
    text = read_text(path, limit_mb)
    if path.is_file():  # A pipe cannot be read again.
        with path.open("rb") as file:
            start = file.read(max(map(len, _NOT_CSV)))
        for signature, kind in _NOT_CSV.items():
            if start.startswith(signature):
                raise InputError(f"{path}: is {kind}. Save it as plain CSV.")
    if not text or text.isspace():
        raise InputError(f"{path}: is empty. Export it again.")
    return text


class Table:
    def __init__(self, path: Path, text: str, row_word: str = "line") -> None:
        self.path, self._row_word = path, row_word
        declared = re.match(r'"?sep=([ -~\t])"?[,;]*\n', text)
        start = text[declared.end() - 1 if declared else 0 : _HEAD_CHARACTERS]
        if len(text) > _HEAD_CHARACTERS:
            start = start.rpartition("\n")[0]
        self.delimiter = declared[1] if declared else _delimiter(start)
        self.head = self._split(start)  # the first rows that are not blank
        self.head_without_comments = [row for row in self.head if not row.is_comment]
        self._data = _without_comments(text.encode(errors="replace"))

    @property
    def may_group_by_points(self) -> bool:
        """Whether 1.234 could be a thousand: it is, where the comma is the decimal mark."""
        comma = rb'"-?[\d.]+,\d\d?"' if self.delimiter == "," else rb",(?<=\d,)\d\d?(?!\d)"
        return self.delimiter == ";" or bool(re.search(comma, self._data))

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}: {self._row_word} {line}: {message}")

    def row(self, line: int) -> Row:
        """Any one row, for an error message."""
        rows = self._split(self._from_line(line).readline().decode())
        return Row(line, rows[0].cells if rows else [])

    def last_row_starts_with(self, *words: str) -> bool:
        last_line = self._data[-_HEAD_CHARACTERS:].rstrip().rpartition(b"\n")[2]
        return last_line.decode(errors="replace").strip('" ').casefold().startswith(words)

    def chunks(self, first_line: int, columns: Collection[int]) -> Iterator[RowChunk]:
        """From `first_line` on, less blank rows and comments. A short row has empty cells."""
        file, line, shown = self._from_line(first_line), first_line, 0
        while text := _next_block(file):
            lines = np.arange(line, line := line + text.count("\n"), dtype=np.int32)
            if (by_column := _plain_columns(text, self.delimiter, len(lines))) is None:
                rows, lines = self._full_rows(text, lines)
                by_column = list(islice(zip_longest(*rows, fillvalue=""), max(columns) + 1))
            empty = [""] * len(lines)
            yield RowChunk(
                lines, {c: by_column[c] if c < len(by_column) else empty for c in columns}
            )
            tenths = 10 * file.tell() // len(self._data)
            if len(self._data) > _PROGRESS_ABOVE_BYTES and tenths > shown:
                progress_log.info("reading %s: %d%%", self.path.name, 10 * (shown := tenths))

    def _full_rows(self, text: str, lines: Lines) -> tuple[list[list[str]], Lines]:
        """Those that are not blank. A quoted cell may span lines, but must not swallow rows."""
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        try:
            rows = list(reader)
        except csv.Error as error:
            raise self.error(lines.item(reader.line_num - 1), f"is not CSV ({error}).") from None
        texts = list(map("".join, rows))
        if len(rows) < len(lines):
            lines = lines[np.cumsum([0, *(1 + each.count("\n") for each in texts[:-1])])]
            for line, each in zip(lines.tolist(), texts, strict=True):
                if re.search(r"\n *\d", each):
                    raise self.error(line, "is not CSV (a quote is never closed).")
        has_content = list(map(bool, map(str.strip, texts)))
        return list(compress(rows, has_content)), lines[has_content]

    def _from_line(self, line: int) -> io.BytesIO:
        """It shares the file's bytes, and does not copy them."""
        file = io.BytesIO(self._data)
        for _ in range(line - 1):
            file.readline()
        return file

    def _split(self, text: str) -> list[Row]:
        rows = (self._split_line(*each) for each in _records(text))
        return list(islice((row for row in rows if row.cells), _HEAD_ROWS))

    def _split_line(self, number: int, line: str) -> Row:
        comment = re.match(_COMMENT, line)
        plain = line[comment.end() :] if comment else line
        try:
            raw = next(csv.reader([plain], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise self.error(number, f"is not CSV ({error}).") from None
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        return Row(number, cells, bool(comment))


def _next_block(file: io.BytesIO) -> str:
    """Whole lines, and enough of them to close a quote."""
    block = file.read(_CHUNK_BYTES) + file.readline()
    for _ in range(_MOST_LINES_OF_A_CELL):
        if block.count(b'"') % 2 == 0:
            break
        block += file.readline()
    return block.decode().removesuffix("\n") + "\n" if block else ""


def _plain_columns(text: str, delimiter: str, rows: int) -> list[Sequence[str]] | None:
    """The quick way, for rows of one width that have no quotes and start with a value."""
    if '"' in text:
        return None
    cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
    width = cells.index("\n")
    is_even = len(cells) == rows * (width + 1) and cells[width :: width + 1].count("\n") == rows
    if not (is_even and all(map(str.strip, cells[:: width + 1]))):
        return None
    return [cells[column :: width + 1] for column in range(width)]


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. A quoted title may wrap, but a stray quote swallows nothing."""
    lines, index = text.split("\n"), 0
    while index < len(lines):
        spans = (lines[index : index + count] for count in range(1, _MOST_LINES_OF_A_TITLE + 1))
        span = next((each for each in spans if "".join(each).count('"') % 2 == 0), [lines[index]])
        yield index + 1, " ".join(span)
        index += len(span)


def _without_comments(data: bytes) -> bytes:
    return re.sub(rf"(?m)^{_COMMENT}.*".encode(), b"", data) if b"#" in data else data


def _delimiter(text: str) -> str:
    """A comma is the last choice, because it may be a decimal mark."""
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")][:200]
    # A long preamble must not outvote a few rows of data.
    lines = [line for line in lines if line.lstrip('" ')[:1].isdigit()] or lines
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines]
    for delimiter in "\t;":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    # A bar may be part of a name, as in BZN|DE-LU. A comma between digits may be a decimal mark.
    has_bars = [line.count("|") > len(re.findall(r",\D|\D,", line)) for line in lines]
    return "|" if 2 * sum(has_bars) > len(lines) else ","
