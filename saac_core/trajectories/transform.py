"""Pseudo-counts c(s, t): the exact time that devices spend in each cell and interval."""

import numpy as np
import polars as pl

from saac_core.notes import Note
from saac_core.threads import in_threads
from saac_core.trajectories.cleaning import Tracks
from saac_core.trajectories.lines import NOWHERE, Cells, Lines, batches, cut_at_whole_numbers

_KEY = ["cell", "interval"]


def pseudo_counts(
    tracks: Tracks, cells: Cells, interval_seconds: int
) -> tuple[pl.DataFrame, list[Note]]:
    """`seconds` by cell and interval, beside the naive counts of `probes` and `trajectories`.

    A device moves in a straight line at constant speed along each segment, so it also spends time
    in the cells that it crosses without a probe.
    """
    start, end = tracks.window
    intervals = round((end - start).total_seconds()) // interval_seconds
    counts = (
        _dwell(tracks, cells, interval_seconds)
        .filter(pl.col("interval").is_between(0, intervals - 1))
        .join(_naive_counts(tracks, cells, interval_seconds), _KEY, "full", coalesce=True)
        .fill_null(0)
    )
    outside = round(counts.filter(cell=NOWHERE)["seconds"].sum())
    notes = [Note("device-seconds lay outside every cell and were left out", outside)]
    counts = counts.filter(pl.col("cell") != NOWHERE)
    named = counts.with_columns(
        cell=cells.names(counts["cell"].to_numpy()),
        hour_utc=start + pl.duration(seconds=pl.col("interval") * interval_seconds),
    )
    return named.drop("interval").sort("hour_utc", "cell"), notes if outside else []


def _dwell(tracks: Tracks, cells: Cells, interval_seconds: int) -> pl.DataFrame:
    segments = np.flatnonzero(tracks.is_joined)
    sums = [pl.DataFrame(schema={"cell": pl.Int64, "interval": pl.Int64, "seconds": pl.Float64})]
    way = (np.abs(np.diff(tracks.x)) + np.abs(np.diff(tracks.y))) / cells.metres
    likely_pieces = (1 + way + np.diff(tracks.seconds) / interval_seconds)[segments]

    def sum_batch(batch: slice) -> pl.DataFrame:
        first = segments[batch]
        last = first + 1
        lines = Lines(tracks.x[first], tracks.y[first], tracks.x[last], tracks.y[last])
        begins, ends = tracks.seconds[first], tracks.seconds[last]
        pieces, interval = cut_at_whole_numbers(
            cells.cut(lines), begins / interval_seconds, ends / interval_seconds
        )
        seconds = (pieces.end - pieces.start) * (ends - begins)[pieces.line]
        frame = pl.DataFrame({"cell": pieces.cell, "interval": interval, "seconds": seconds})
        return frame.group_by(_KEY).sum()

    work = list(batches(likely_pieces, cells.pieces_at_a_time))
    sums += in_threads(sum_batch, work) if cells.is_thread_safe else map(sum_batch, work)
    # To the microsecond, which also drops the slivers left where a line passes through a corner.
    total = pl.concat(sums).group_by(_KEY).agg(pl.col("seconds").sum().round(6))
    return total.filter(pl.col("seconds") > 0)


def _naive_counts(tracks: Tracks, cells: Cells, interval_seconds: int) -> pl.DataFrame:
    """A trajectory is a run of joined probes. It counts wherever it has a probe."""
    counted = np.flatnonzero(tracks.is_counted)
    places = pl.DataFrame(
        {
            "cell": cells.locate(tracks.x[counted], tracks.y[counted]),
            "interval": (tracks.seconds[counted] / interval_seconds).astype(np.int64),
            "trajectory": np.cumsum(~np.roll(tracks.is_joined, 1))[counted],
        }
    )
    return places.group_by(_KEY).agg(
        probes=pl.len().cast(pl.Int64), trajectories=pl.col("trajectory").n_unique().cast(pl.Int64)
    )
