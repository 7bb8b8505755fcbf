"""A CSV file that grows by whole lines, so that a killed run leaves one that opens."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from heliocell.support.errors import Note
from heliocell.support.writing import append_whole, open_new


class RowFile:
    def __init__(self, path: Path, titles: list[str], note: Note) -> None:
        header, self._note = io.StringIO(), note
        csv.writer(header, lineterminator="\n").writerow(titles)
        self._file = open_new(path, header.getvalue().encode())

    def write(self, rows: Iterable[Iterable[object]]) -> None:
        """No cell may need quotes."""
        lines = "".join(",".join(map(str, row)) + "\n" for row in rows)
        try:
            append_whole(self._file, lines.encode())
        except OSError as error:
            self._note("recording_failed", error)

    def close(self) -> None:
        self._file.close()
