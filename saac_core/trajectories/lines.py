"""Straight lines in bulk, and cutting them where they cross a regular grid."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Shapes = NDArray[np.object_]

NOWHERE = -1


class Lines(NamedTuple):
    """Lines from (x0, y0) to (x1, y1), in metres. Both ends may be the same point."""

    x0: Reals
    y0: Reals
    x1: Reals
    y1: Reals

    def take(self, rows: Integers) -> Self:
        return type(self)(*(values[rows] for values in self))

    def at(self, rows: Integers, fraction: Reals) -> tuple[Reals, Reals]:
        x0, y0, x1, y1 = self.take(rows)
        return x0 + fraction * (x1 - x0), y0 + fraction * (y1 - y0)


class Pieces(NamedTuple):
    """Parts of lines: whose each is, the fractions of it where it starts and ends, and its cell."""

    line: Integers
    start: Reals
    end: Reals
    cell: Integers


class Cells(Protocol):
    """A spatial partitioning scheme, in projected metres. A cell has a number and a name."""

    @property
    def metres(self) -> int:
        """Roughly how far a line runs before `cut` has more work to do on it."""

    @property
    def pieces_at_a_time(self) -> int:
        """The batch that `cut` is fastest on: small for the cache, large if a call is costly."""

    @property
    def is_thread_safe(self) -> bool: ...

    def cut(self, lines: Lines) -> Pieces:
        """Each line's parts in each cell. Those outside all cells are in `NOWHERE`."""

    def locate(self, x: Reals, y: Reals) -> Integers:
        """The cell of each point, or `NOWHERE`."""

    def covering(self, shapes: Shapes) -> Integers:
        """At least every cell that overlaps one of the shapes."""

    def outlines(self, cells: Integers) -> Shapes: ...

    def names(self, cells: Integers) -> pl.Series: ...

    def numbers(self, names: pl.Series) -> Integers: ...


def spread(counts: Integers) -> tuple[Integers, Integers]:
    """Row i repeated counts[i] times, and each repeat's rank: [2, 1] gives [0, 0, 1], [0, 1, 0]."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def batches(costs: Reals | Integers, budget: int) -> Iterator[slice]:
    """Runs of rows that cost about `budget` each, which bounds the memory of working on them."""
    spent = np.cumsum(costs)
    limits = np.arange(budget, spent[-1] if len(spent) else 0, budget)
    ends = np.unique([0, *np.searchsorted(spent, limits), len(spent)])
    return (slice(start, stop) for start, stop in pairwise(ends))


def uncut(count: int) -> Pieces:
    return Pieces(np.arange(count), np.zeros(count), np.ones(count), np.zeros(count, np.int64))


def cut_at_whole_numbers(pieces: Pieces, first: Reals, last: Reals) -> tuple[Pieces, Integers]:
    """Cut pieces where a value, running evenly from `first` to `last` along each line, is whole.

    Gives the finer pieces, each still in its cell, and the k of the half-open [k, k + 1) in which
    each lies.
    """
    origin, change = first[pieces.line], (last - first)[pieces.line]
    floor = np.floor(origin + pieces.start * change).astype(np.int64)
    crossings = np.floor(origin + pieces.end * change).astype(np.int64) - floor

    # A piece that crosses keeps its first part, and the later parts are added at the end.
    crossers = np.flatnonzero(crossings)
    counts = np.abs(crossings[crossers])
    crosser, rank = spread(counts)
    parent = crossers[crosser]
    direction = np.sign(crossings[parent])
    later_floor = floor[parent] + direction * (rank + 1)
    later_start = (later_floor + (direction < 0) - origin[parent]) / change[parent]
    stops = np.cumsum(counts)
    end = np.concatenate([pieces.end, np.roll(later_start, -1)])
    end[len(floor) + stops - 1] = pieces.end[crossers]
    end[crossers] = later_start[stops - counts]

    line, cell = (np.concatenate([of, of[parent]]) for of in (pieces.line, pieces.cell))
    finer = Pieces(line, np.concatenate([pieces.start, later_start]), end, cell)
    return finer, np.concatenate([floor, later_floor])
