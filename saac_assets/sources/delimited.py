"""Delimited text of any size: find its header and delimiter, then parse it block by block."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import polars as pl

from saac_assets.sources.reading import Reading
from saac_assets.sources.streams import DOWNLOAD_AGAIN, Stream, text_blocks
from saac_core.errors import InputError

# The longest real rows have about 400 kB.
MOST_ROW_BYTES = 16_000_000
HEADER_SEARCH_ROWS = 30
SURPLUS = "_surplus"
_DELIMITERS = ",;\t| "
_LONGEST_HEADER = 1_000_000


class DelimitedTable:
    """`score` says how many fields a row of cells would give as the header."""

    def __init__(
        self, stream: Stream, reading: Reading, score: Callable[[Sequence[str]], int]
    ) -> None:
        self._name, self._reading = stream.name, reading
        self._blocks = text_blocks(stream)
        head = next(self._blocks, b"")
        if b"\0" in head[:1000]:
            raise InputError(stream.name, "it is not a text table.", "Save it as CSV or Parquet.")
        if b"\n" not in head[:_LONGEST_HEADER]:
            head = head.replace(b"\r", b"\n")
            self._blocks = (block.replace(b"\r", b"\n") for block in self._blocks)
        self._head = head
        self._lines = head[:_LONGEST_HEADER].split(b"\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
        options = [
            (cells, delimiter, number)
            for number, line in enumerate(self._lines)
            if line.strip()
            for delimiter in _DELIMITERS
            for cells in [_cells(line, delimiter)]
        ]
        # Of rows that match equally well the first wins, split into the most cells.
        best = max(
            options,
            key=lambda o: (score(o[0]) - (o[1] == " ") / 2, -o[2], len(o[0])),
            default=([], ",", 0),
        )
        self.header, self.delimiter, number = best
        self._skipped = number + 1

    def use_names(self, names: Sequence[str]) -> None:
        """Take the first line as data, with these names for its columns."""
        first = next((line for line in self._lines if line.strip()), b"")
        self.delimiter = max(_DELIMITERS, key=lambda mark: len(_cells(first, mark)) == len(names))
        self.header, self._skipped = list(names), 0

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """Text columns by field, each row's number, and whether it had more cells than names."""
        width, self._next_row = len(self.header), self._skipped + 1
        names = self.delimiter.join(map(str, range(width + 1))).encode() + b"\n"
        for records in self._whole_records():
            try:
                frame = pl.read_csv(
                    names + self._as_utf8(records),
                    separator=self.delimiter,
                    columns=sorted({*columns.values(), width}),
                    infer_schema=False,
                    truncate_ragged_lines=True,
                )
            except pl.exceptions.PolarsError as error:
                raise self._quoting_error(records) from error
            yield frame.select(
                *(pl.col(str(position)).alias(name) for name, position in columns.items()),
                (pl.col(str(width)).str.strip_chars() != "").fill_null(False).alias(SURPLUS),
                row=pl.int_range(pl.len()) + self._next_row,
            )
            self._next_row += frame.height

    def _whole_records(self) -> Iterator[bytes]:
        start = sum(len(line) + 1 for line in self._lines[: self._skipped])
        rest = b""
        for block in chain([self._head[start:]], self._blocks):
            text = rest + block
            end = _end_of_last_record(text)
            rest = text[end:]
            if end:
                yield text[:end]
            if len(rest) > MOST_ROW_BYTES:
                cause = (
                    f"a row is over {MOST_ROW_BYTES // 10**6} MB long, or a quote is not closed."
                )
                raise InputError(
                    self._name, cause, "Mend or remove the row.", place=f"row {self._next_row}"
                )
        if rest.count(b'"') % 2:
            cause = "a quote is never closed, so the file is cut short or damaged."
            raise InputError(self._name, cause, DOWNLOAD_AGAIN, place=f"row {self._next_row}")
        if rest := rest.rstrip(b"\x1a"):
            named = len([name for name in self.header if name])
            if (
                rest.strip()
                and re.sub(rb'"[^"]*"', b"", rest).count(self.delimiter.encode()) < named - 1
            ):
                cause = "the last row stops early, so the file is cut short."
                raise InputError(self._name, cause, DOWNLOAD_AGAIN, place=f"row {self._next_row}")
            yield rest

    def _as_utf8(self, text: bytes) -> bytes:
        if not text.isascii():
            try:
                text.decode()
            except UnicodeDecodeError:
                if self._reading.facts.setdefault("encoding", "") == "":
                    self._reading.facts["encoding"] = "Windows-1252"
                    self._reading.count("files are not UTF-8 and were read as Latin-1", 1)
                return text.decode("cp1252", errors="replace").encode()
        return text

    def _quoting_error(self, records: bytes) -> InputError:
        cell = rf'(?:"(?:[^"]++|"")*+"|[^"{re.escape(self.delimiter)}\n]*+)'
        record = re.compile(rf"{cell}(?:{re.escape(self.delimiter)}{cell})*+\r?\n".encode())
        row, position = self._next_row, 0
        while found := record.match(records, position):
            row, position = row + 1, found.end()
        remedy = 'Quote the whole cell and double each quote within it ("").'
        return InputError(self._name, "a quote is out of place.", remedy, place=f"row {row}")


def _cells(line: bytes, delimiter: str) -> list[str]:
    try:
        text = line.decode()
    except UnicodeDecodeError:
        text = line.decode("cp1252", errors="replace")
    try:
        return next(
            csv.reader([text.rstrip("\r")], delimiter=delimiter, skipinitialspace=delimiter != " "),
            [],
        )
    except csv.Error:
        return [text[:40]]


def _end_of_last_record(text: bytes) -> int:
    """The position after the last line break that lies outside quotes, or 0."""
    is_quote = np.frombuffer(text, np.uint8) == ord('"')
    end = text.rfind(b"\n") + 1
    if np.count_nonzero(is_quote[:end]) % 2 == 0:
        return end
    breaks = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    outside = breaks[~np.logical_xor.accumulate(is_quote)[breaks]]
    return int(outside[-1]) + 1 if len(outside) else 0
