"""Any disjoint polygons as cells.

A line is cut wherever it meets a polygon's edge, and each piece goes to the polygon that holds its
middle. A grid of small squares ("buckets") finds the few edges and polygons worth testing, so no
geometry object is made for a line or a point.
"""

import numpy as np
import polars as pl
import shapely

from saac_core.trajectories.lines import (
    NOWHERE,
    Integers,
    Lines,
    Pieces,
    Reals,
    Shapes,
    batches,
    spread,
)
from saac_core.trajectories.squares import Squares

_BUCKETS_ACROSS_A_POLYGON = 4
_EDGES_ACROSS_A_BUCKET = 8
_PAIRS_AT_A_TIME = 20_000
_MOST_EDGE_PIECES = 5_000_000
# A cut too many changes nothing and one too few does, so edges reach a little past their ends.
_REACH = 1e-6


class Polygons:
    """A cell's number is its place in `shapes`. A shared border belongs to the earlier polygon.

    One instance must not be used by two threads, since GEOS indexes a polygon on first use.
    """

    pieces_at_a_time = 600_000
    is_thread_safe = False

    def __init__(self, names: pl.Series, shapes: Shapes) -> None:
        self._names, self._shapes = names.alias("cell"), shapes
        self._tree = shapely.STRtree(shapes)
        shapely.prepare(shapes)
        edges = _edges(shapes)
        lengths = np.hypot(edges.x1 - edges.x0, edges.y1 - edges.y0)
        typical = min(
            np.sqrt(np.median(shapely.area(shapes))) / _BUCKETS_ACROSS_A_POLYGON,
            np.mean(lengths) * _EDGES_ACROSS_A_BUCKET,
        )
        self.metres = int(max(typical, lengths.sum() / _MOST_EDGE_PIECES, 1))
        self._buckets = Squares(self.metres)

        pieces = self._buckets.cut(edges)
        self._edges = edges.take(pieces.line[np.argsort(pieces.cell, kind="stable")])
        self._buckets_with_edges, self._edge_counts = np.unique(pieces.cell, return_counts=True)
        self._first_edges = np.cumsum(self._edge_counts) - self._edge_counts

    def cut(self, lines: Lines) -> Pieces:
        count = len(lines.x0)
        crossed, fraction = self._crossings(lines)
        starts = pl.DataFrame(
            {
                "line": np.concatenate([np.arange(count), crossed]),
                "start": np.concatenate([np.zeros(count), fraction]),
            }
        ).sort("line", "start")
        line, start = starts["line"].to_numpy(), starts["start"].to_numpy()
        end = np.roll(start, -1)
        end[end == 0] = 1
        kept = np.flatnonzero(end > start)
        line, start, end = line[kept], start[kept], end[kept]
        return Pieces(line, start, end, self.locate(*lines.at(line, (start + end) / 2)))

    def locate(self, x: Reals, y: Reals) -> Integers:
        held = self._buckets.locate(x, y)
        buckets = pl.Series(held).unique().sort().to_numpy()
        bucket_of_point = np.searchsorted(buckets, held)
        boxes = self._buckets.outlines(buckets)
        bucket, polygon = self._tree.query(boxes)
        meets = shapely.intersects(self._shapes[polygon], boxes[bucket])
        order = np.lexsort((polygon[meets], bucket[meets]))
        bucket, polygon = bucket[meets][order], polygon[meets][order]
        fills_bucket = shapely.covers(self._shapes[polygon], boxes[bucket])

        counts = np.bincount(bucket, minlength=len(buckets))
        stop = np.cumsum(counts)[bucket_of_point]
        candidate = stop - counts[bucket_of_point]
        cells = np.full(len(x), NOWHERE)
        waiting = np.flatnonzero(candidate < stop)
        while len(waiting):
            tried = polygon[candidate[waiting]]
            is_in = fills_bucket[candidate[waiting]]
            unsure = waiting[~is_in]
            is_in[~is_in] = shapely.intersects_xy(self._shapes[tried[~is_in]], x[unsure], y[unsure])
            cells[waiting[is_in]] = tried[is_in]
            candidate[waiting] += 1
            waiting = waiting[~is_in & (candidate[waiting] < stop[waiting])]
        return cells

    def covering(self, shapes: Shapes) -> Integers:
        return np.unique(self._tree.query(shapes)[1])

    def outlines(self, cells: Integers) -> Shapes:
        return self._shapes[cells]

    def names(self, cells: Integers) -> pl.Series:
        return self._names.gather(cells)

    def numbers(self, names: pl.Series) -> Integers:
        places = np.arange(len(self._names))
        return names.replace_strict(self._names, places, return_dtype=pl.Int64).to_numpy()

    def _crossings(self, lines: Lines) -> tuple[Integers, Reals]:
        """The lines that meet an edge, each with the fraction of its length at which it does."""
        moving = np.flatnonzero((lines.x0 != lines.x1) | (lines.y0 != lines.y1))
        pieces = self._buckets.cut(lines.take(moving))
        bucket = np.searchsorted(self._buckets_with_edges[:-1], pieces.cell)
        near = np.flatnonzero(self._buckets_with_edges[bucket] == pieces.cell)
        line, bucket = moving[pieces.line[near]], bucket[near]
        counts = self._edge_counts[bucket]
        crossed, fractions = [line[:0]], [np.empty(0)]
        for batch in batches(counts, _PAIRS_AT_A_TIME):
            piece, rank = spread(counts[batch])
            tested, edge = line[batch][piece], self._first_edges[bucket[batch]][piece] + rank
            meets, fraction = _meetings(lines.take(tested), self._edges.take(edge))
            crossed.append(tested[meets])
            fractions.append(fraction)
        return np.concatenate(crossed), np.concatenate(fractions)


def _meetings(lines: Lines, edges: Lines) -> tuple[Integers, Reals]:
    """The rows in which the line meets the edge, and how far along the line."""
    line_x, line_y = lines.x1 - lines.x0, lines.y1 - lines.y0
    edge_x, edge_y = edges.x1 - edges.x0, edges.y1 - edges.y0
    apart_x, apart_y = edges.x0 - lines.x0, edges.y0 - lines.y0
    cross = line_x * edge_y - line_y * edge_x
    with np.errstate(divide="ignore", invalid="ignore"):
        on_line = (apart_x * edge_y - apart_y * edge_x) / cross
        on_edge = (apart_x * line_y - apart_y * line_x) / cross
    meets = np.flatnonzero((on_line > 0) & (on_line < 1) & (np.abs(on_edge - 0.5) <= 0.5 + _REACH))
    return meets, on_line[meets]


def _edges(shapes: Shapes) -> Lines:
    """Every edge of every ring. One that two polygons share is given once."""
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(shapes)), return_index=True
    )
    ends = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
    is_reversed = ends[:, 0] > ends[:, 2]
    ends[is_reversed] = np.roll(ends[is_reversed], 2, axis=1)
    distinct = pl.DataFrame(ends, orient="row").unique(maintain_order=True)
    return Lines(*(column.to_numpy() for column in distinct))
