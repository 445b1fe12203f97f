"""A project's results as polars frames, for notebooks and scripts."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import duckdb
import polars as pl

from saac_assets.export.request import Request
from saac_assets.export.results import open_results
from saac_assets.project import project_root
from saac_assets.warehouse.catalog import connect, selected
from saac_core.errors import SaacError

__all__ = ["ProjectResults"]

Choice = str | Iterable[str]


class ProjectResults:
    """What `open_project` gives. It holds no file open, so it never blocks a run.

    Selections are written as on the command line ("2022-01..2022-06", "AL,MS") or as lists.
    `level` is "block_group", "tract", "county" or "cell", and names the first column. It is
    block groups by default, or cells where the project has only those.
    """

    def __init__(self, folder: Path | str) -> None:
        self._warehouse = project_root(folder) / "warehouse"

    def __repr__(self) -> str:
        return f"open_project({str(self._warehouse.parent)!r})"

    def population(
        self,
        *,
        months: Choice = "",
        states: Choice = "",
        counties: Choice = "",
        level: str = "",
    ) -> pl.DataFrame:
        """People in each area and local `hour`, with `is_missing` and `residents`.

        Where the run made intervals, `low` and `high` are those of that level.
        """
        return self._read(months, states, counties, level, is_typical_week=False)

    def typical_week(
        self,
        *,
        months: Choice = "",
        states: Choice = "",
        counties: Choice = "",
        level: str = "",
    ) -> pl.DataFrame:
        """Mean people in each area by `weekday` (1 is Monday) and `hour_of_day`.

        Missing hours are left out of the means.
        """
        return self._read(months, states, counties, level, is_typical_week=True)

    def query(self, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
        """The result of DuckDB SQL on the views. Each `?` in it takes one of `parameters`."""
        try:
            with connect(self._warehouse) as connection:
                return pl.DataFrame(selected(connection, sql, parameters))
        except duckdb.Error as error:
            raise SaacError(str(error), 'The query "SHOW TABLES" lists the views.') from error

    def _read(
        self, months: Choice, states: Choice, counties: Choice, level: str, *, is_typical_week: bool
    ) -> pl.DataFrame:
        months, states, counties = map(_as_text, (months, states, counties))
        request = Request.parse(months, states, counties, level, is_typical_week=is_typical_week)
        results = open_results(self._warehouse, request)
        for note in results.notes():
            warnings.warn(str(note), stacklevel=3)
        rows = pl.concat(block.long() for region in results.regions() for block in region)
        # Sums over millions of rows need more digits than the values are stored with.
        return rows.cast({pl.Float32: pl.Float64})


def _as_text(choice: Choice) -> str:
    if not isinstance(choice, Iterable) or isinstance(choice, str):
        return str(choice)
    if not (items := list(map(str, choice))):
        raise SaacError("An empty list selects nothing.", "Leave it out to select everything.")
    return ",".join(items)
