"""A block of results, areas × times, and the long and wide tables that it can be shown as."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from saac_assets.warehouse.partitions import PartitionStore
from saac_core.hourly import Floats

BAND = ("low", "high")


@dataclass(frozen=True)
class Block:
    """`areas` describes the rows of each matrix in `values`, and `times` its columns.

    The first column of `areas` is the id. `headings` names each time in a wide table.
    """

    period: str
    areas: pl.DataFrame
    times: pl.DataFrame
    headings: list[str]
    values: dict[str, Floats]

    @property
    def ids(self) -> pl.Series:
        return self.areas.to_series(0)

    def long(self, rows: slice = slice(None)) -> pl.DataFrame:
        """One row for each area and time. An unknown value is null."""
        areas = self.areas[rows]
        area, time = np.indices((areas.height, self.times.height), dtype=np.uint32).reshape(2, -1)
        areas, times = areas[area], self.times[time]
        values = (pl.Series(n, m[rows].ravel(), nan_to_null=True) for n, m in self.values.items())
        return pl.DataFrame([areas.to_series(0), *times, *values, *areas.get_columns()[1:]])

    def wide(self, measure: str) -> pl.DataFrame:
        """One row for each area, without its id, and one column for each time."""
        columns = np.ascontiguousarray(self.values[measure].T)
        return pl.DataFrame(dict(zip(self.headings, columns, strict=True)), nan_to_null=True)


def hour_headings(times: pl.Series) -> list[str]:
    return times.dt.strftime("%Y-%m-%d %H:%M:%S").to_list()


def with_clusters(areas: pl.DataFrame, store: PartitionStore, table: str) -> pl.DataFrame:
    """`areas` with their `cluster`, if the run made that table."""
    if not (stored := store.stored(table)):
        return areas
    clusters = store.scan(table, stored).collect()
    return areas.join(clusters, on=areas.columns[0], how="left", maintain_order="left")
