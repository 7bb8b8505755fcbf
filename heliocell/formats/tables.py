"""A CSV file, whichever way a spreadsheet or a logger wrote it.

Its first rows are split into cells here, so that a reader can find its way. pandas reads the rest.
"""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from heliocell.formats.numbers import MISSING
from heliocell.formats.parsed_files import progress_log
from heliocell.support.arrays import Bools
from heliocell.support.errors import InputError
from heliocell.support.text import read_text

MAX_FILE_MB = 256

_HEAD_ROWS, _HEAD_CHARACTERS = 300, 400_000
_MOST_LINES_OF_A_TITLE = 3
_CHUNK_ROWS = 10_000
_PROGRESS_ABOVE_BYTES = 20 * 2**20
# A spreadsheet's error codes start with # too, and are no comments.
_COMMENT = r" *#(?!N/A|VALUE!|DIV/0!|REF!|NUM!|NAME\?|#+(?:[,;\t]|$))"
_SURE_DECIMAL_COMMA = re.compile(rb",(?<=\d,)\d\d?(?:[;\t|\n]|$)")
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"PAR1": "a Parquet file",
}
_SPELLINGS_OF_MISSING = [
    spelling for word in MISSING for spelling in {word, word.upper(), word.title(), "NaN"}
]

Convert = Callable[[pd.DataFrame], pd.DataFrame]


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, with no empty ones at the end
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_table_text(path: Path) -> str:
    text = read_text(path, MAX_FILE_MB)
    if path.is_file():  # A pipe cannot be read again.
        with path.open("rb") as file:
            start = file.read(4)
        for signature, kind in _NOT_TEXT.items():
            if start.startswith(signature):
                raise InputError(f"{path}: is {kind}. Save it as plain CSV.")
    if not text or text.isspace():
        raise InputError(f"{path}: is empty. Export it again.")
    return text


def first_line_of(rows: "pd.DataFrame | pd.Series[Any]", where: Bools) -> int:
    """Of those from `Table.read`."""
    return int(rows.index[int(where.argmax())])


class Table:
    def __init__(self, path: Path, text: str, row_word: str = "line") -> None:
        self.path, self._row_word = path, row_word
        declared = re.match(r'"?sep=([ -~\t])"?[,;]*\n', text)
        start = text[declared.end() - 1 if declared else 0 : _HEAD_CHARACTERS]
        if len(text) > _HEAD_CHARACTERS:
            start = start.rpartition("\n")[0]
        self.delimiter = declared[1] if declared else _delimiter(start)
        self.head = self._split(start)  # the first rows that are not blank
        self._data = _without_comments(text.encode(errors="replace"))
        has_commas = self.delimiter != "," and _SURE_DECIMAL_COMMA.search(self._data)
        self._decimal_mark = "," if has_commas else "."

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}: {self._row_word} {line}: {message}")

    def row(self, line: int) -> Row:
        """Any one row, for an error message."""
        rows = self._split(self._from_line(line).readline().decode())
        return Row(line, rows[0].cells if rows else [])

    def last_row_starts_with(self, *words: str) -> bool:
        last_line = self._data[-_HEAD_CHARACTERS:].rstrip().rpartition(b"\n")[2]
        return last_line.decode(errors="replace").strip('" ').casefold().startswith(words)

    def read(
        self,
        first_line: int,
        numbers: Collection[int],
        labels: Collection[int] = (),
        texts: Collection[int] = (),
        convert: Convert = lambda chunk: chunk,
    ) -> pd.DataFrame:
        """Some columns from `first_line` on, by their number, with the line as the index.

        `labels` come as categories, and `texts` as strings, which `convert` should shrink chunk
        by chunk. `numbers` come as floats if all are plain, and otherwise as categories for
        `column_numbers` to read. Blank rows and comments are left out.
        """
        columns, repeating = {*numbers, *labels, *texts}, {*numbers, *labels} - set(texts)
        # Where semicolons part the columns, a point may group thousands.
        is_plain = self.delimiter != ";" or self._decimal_mark == ","
        plain = set(numbers) - {*labels, *texts} if is_plain else set()

        def read_with(floats: set[int]) -> pd.DataFrame:
            chunks = self._chunks(first_line, columns, floats)
            return _joined([convert(_categorised(each, repeating - floats)) for each in chunks])

        try:
            try:
                return read_with(plain)
            except _NotPlain:
                return read_with(set())
        except pd.errors.ParserError as error:
            reason = "a quote is never closed" if "EOF inside" in str(error) else error
            raise InputError(f"{self.path}: is not CSV ({reason}).") from None

    def _chunks(
        self, first_line: int, columns: set[int], floats: set[int]
    ) -> Iterator[pd.DataFrame]:
        # Under a made-up header, pandas pads the rows that are short.
        names = range(max(columns) + 1)
        header = self.delimiter.join(map(str, names)) + "\n"
        stream = _Stream(header.encode(), self._from_line(first_line), len(self._data))
        is_long, shown = len(self._data) > _PROGRESS_ABOVE_BYTES, 0
        missing: dict[Any, list[str]] = dict.fromkeys(floats, _SPELLINGS_OF_MISSING)
        with pd.read_csv(
            io.BufferedReader(stream),
            sep=self.delimiter,
            decimal=self._decimal_mark,
            header=0,
            names=names,
            usecols=list(columns),
            index_col=False,
            dtype={column: float if column in floats else object for column in columns},
            keep_default_na=False,
            na_values=missing,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=_CHUNK_ROWS,
        ) as reader:
            while (chunk := _next_chunk(reader, floats)) is not None:
                chunk.index += first_line
                yield self._without_blank_rows(chunk)
                if is_long and (tenths := int(10 * stream.share_read)) > shown:
                    progress_log.info("reading %s: %d%%", self.path.name, 10 * (shown := tenths))

    def _from_line(self, line: int) -> io.BytesIO:
        """It shares the file's bytes, and does not copy them."""
        file = io.BytesIO(self._data)
        for _ in range(line - 1):
            file.readline()
        return file

    def _without_blank_rows(self, chunk: pd.DataFrame) -> pd.DataFrame:
        is_empty = np.ones(len(chunk), np.bool_)
        for _, column in chunk.items():
            is_empty &= (column.isna() if column.dtype == float else column == "").to_numpy()
            if not is_empty.any():
                return chunk
        return chunk[~(is_empty & self._is_blank[chunk.index - 1])].copy()

    @cached_property
    def _is_blank(self) -> Bools:
        """For each line. A comment counts as blank."""
        data = np.frombuffer(self._data + b"\n", np.uint8)
        is_content = np.ones(256, np.bool_)
        is_content[list(f' \t\n"{self.delimiter}'.encode())] = False
        starts = np.append(0, np.flatnonzero(data == ord("\n"))[:-1] + 1)
        return ~np.logical_or.reduceat(is_content[data], starts)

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


class _Stream(io.RawIOBase):
    """A header and then a body, which is not copied to join them."""

    def __init__(self, header: bytes, body: io.BytesIO, end: int) -> None:
        self._header, self._body = io.BytesIO(header), body
        self._start, self._end = body.tell(), end

    @property
    def share_read(self) -> float:
        return 1 - (self._end - self._body.tell()) / max(self._end - self._start, 1)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._header.readinto(buffer) or self._body.readinto(buffer)


class _NotPlain(Exception):
    """A column of numbers has a cell that pandas cannot be trusted with."""


def _next_chunk(reader: Any, floats: set[int]) -> pd.DataFrame | None:
    try:
        chunk: pd.DataFrame | None = next(reader, None)
    except pd.errors.ParserError:
        raise
    except (ValueError, TypeError):
        raise _NotPlain from None
    if chunk is not None and any(np.isinf(chunk[column]).any() for column in floats):
        raise _NotPlain
    return chunk


def _categorised(chunk: pd.DataFrame, columns: set[int]) -> pd.DataFrame:
    """pandas would do this as it reads, but it would then turn the categories into numbers."""
    for column in columns:
        codes, cells = pd.factorize(chunk[column].to_numpy(object))
        chunk[column] = pd.Categorical.from_codes(
            codes, pd.Index(cells, dtype=object), validate=False
        )
    return chunk


def _joined(chunks: list[pd.DataFrame]) -> pd.DataFrame:
    """Uses up the chunks as it goes, to spare memory."""
    lines = chunks[0].index.append([chunk.index for chunk in chunks[1:]])
    columns: dict[Any, Any] = {}
    for name in list(chunks[0].columns):
        parts = [chunk.pop(name) for chunk in chunks]
        if isinstance(parts[0].dtype, pd.CategoricalDtype):
            columns[name] = union_categoricals(parts)
        else:
            columns[name] = np.concatenate([part.to_numpy() for part in parts])
    return pd.DataFrame(columns, lines, copy=False)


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
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    return ","
