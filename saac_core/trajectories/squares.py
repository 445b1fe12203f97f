"""Half-open squares, named after their south-west corner: "542000_4180000"."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely

from saac_core.errors import SaacError
from saac_core.trajectories.lines import (
    Integers,
    Lines,
    Pieces,
    Reals,
    Shapes,
    cut_at_whole_numbers,
    spread,
    uncut,
)

# A square's number packs its column and row, each shifted so as not to be negative.
_BITS = 31
_SHIFT = 1 << (_BITS - 1)
_MOST_SQUARES = 50_000_000


@dataclass(frozen=True)
class Squares:
    metres: int
    pieces_at_a_time = 60_000
    is_thread_safe = True

    def cut(self, lines: Lines) -> Pieces:
        x0, y0, x1, y1 = (values / self.metres for values in lines)
        pieces, column = cut_at_whole_numbers(uncut(len(x0)), x0, x1)
        pieces, row = cut_at_whole_numbers(pieces._replace(cell=column), y0, y1)
        return pieces._replace(cell=_pack(pieces.cell, row))

    def locate(self, x: Reals, y: Reals) -> Integers:
        return _pack(self._index(x), self._index(y))

    def covering(self, shapes: Shapes) -> Integers:
        west, south, east, north = self._index(shapely.bounds(shapes)).T
        width = east - west + 1
        counts = width * (north - south + 1)
        if counts.sum() > _MOST_SQUARES:
            raise SaacError(
                f"The zones span more than {_MOST_SQUARES:,} squares of {self.metres:,} m.",
                "Choose larger cells, or keep only the zones of the area that you study.",
            )
        shape, rank = spread(counts)
        row, column = np.divmod(rank, width[shape])
        return np.unique(_pack(west[shape] + column, south[shape] + row))

    def corners(self, cells: Integers) -> tuple[Integers, Integers]:
        column, row = np.divmod(cells, 1 << _BITS)
        return (column - _SHIFT) * self.metres, (row - _SHIFT) * self.metres

    def outlines(self, cells: Integers) -> Shapes:
        x, y = self.corners(cells)
        return np.asarray(shapely.box(x, y, x + self.metres, y + self.metres))

    def names(self, cells: Integers) -> pl.Series:
        x, y = self.corners(cells)
        return pl.DataFrame({"x": x, "y": y}).select(cell=pl.format("{}_{}", "x", "y")).to_series()

    def numbers(self, names: pl.Series) -> Integers:
        corners = names.str.split("_").cast(pl.Array(pl.Int64, 2)).to_numpy().reshape(-1, 2)
        return self.locate(corners[:, 0], corners[:, 1])

    def _index(self, metres: Reals) -> Integers:
        return np.floor(metres / self.metres).astype(np.int64)


def _pack(column: Integers, row: Integers) -> Integers:
    return ((column + _SHIFT) << _BITS) + (row + _SHIFT)
