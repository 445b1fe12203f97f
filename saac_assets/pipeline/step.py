"""A step: one table, what it is made from, and the function that makes one partition of it.

Each step becomes a Dagster asset, a folder of Parquet files and a DuckDB view of the same name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import polars as pl

from saac_assets.pipeline.inputs import Folder
from saac_assets.pipeline.staging import Source
from saac_assets.warehouse.partitions import Partition
from saac_core.checks import Verdict
from saac_core.notes import Note
from saac_core.schemas.base import Table
from saac_core.settings import Settings

if TYPE_CHECKING:
    from saac_assets.pipeline.builder import Builder
    from saac_assets.pipeline.task import Task


class Grain(NamedTuple):
    """How a table is split into partitions."""

    period: Literal["", "month", "semester", "day"] = ""
    by_state: bool = False


WHOLE = Grain()
MONTH = Grain("month")
MONTH_AND_STATE = Grain("month", by_state=True)


@dataclass(frozen=True)
class Result:
    frame: pl.DataFrame
    notes: Sequence[Note] = ()
    verdicts: Sequence[Verdict] = ()
    page: str = ""
    """The HTML of the step's `page`."""


def _overlaps(period: str, upstream_period: str, settings: Settings) -> bool:
    return period.startswith(upstream_period) or upstream_period.startswith(period)


@dataclass(frozen=True)
class Upstream:
    """A step that is read, and which of its periods a period `takes`: by default, its own.

    States match, unless either step is not split by state. A step that is only waited for has
    `is_read` false: it shows in the lineage, and does not count in the fingerprint.
    """

    step: Step
    takes: Callable[[str, str, Settings], bool] = _overlaps
    is_read: bool = True

    @property
    def is_same_period(self) -> bool:
        return self.takes is _overlaps


@dataclass(frozen=True, eq=False)
class Step:
    """Made with `@step`. The function's name is the table's, and its docstring the description."""

    make: Callable[[Task], Result]
    table: type[Table]
    group: str
    grain: Grain = WHOLE
    upstream: Sequence[Upstream] = ()
    inputs: Sequence[Source | Folder] = ()
    settings: Sequence[str] = ()
    """Dotted names of every setting, or section, that `make` uses."""
    also_depends_on: Callable[[Task], Mapping[str, object]] | None = None
    """Anything else that this partition's result rests on, by the name to give as the reason."""
    partitions: Callable[[Builder], Iterable[Partition]] | None = None
    """Those that should exist. By default, those of the first input, else the first upstream."""
    view: str = "SELECT * FROM {files}"
    is_for_any_state: bool = False
    """Make it even when a run selects states, although it is not split by state."""
    checks: Mapping[str, str] = field(default_factory=dict)
    """The name and description of each verdict that `make` may give."""
    if_empty: str = ""
    """Marks a result that users run SAAC for. It is the message if no such step has a row."""
    headline: str = ""
    """Quick SQL on the views that gives the step one line in a run's summary."""
    review: Callable[[Builder], Iterable[Note]] | None = None
    """Findings about the table as a whole, which no single partition can know."""
    page: str = ""
    """For a step that is not split: the name of its report in warehouse/reports."""

    @property
    def name(self) -> str:
        return self.make.__name__


def step(
    table: type[Table], group: str, *, upstream: Sequence[Step | Upstream] = (), **options: Any
) -> Callable[[Callable[[Task], Result]], Step]:
    """Declare a step. `options` are the other fields of `Step`."""
    links = [link if isinstance(link, Upstream) else Upstream(link) for link in upstream]
    return lambda make: Step(make, table, group, upstream=links, **options)


def hourly_view(
    *measures: str, key: str = "cbg", also: Sequence[str] = ("residents", "county")
) -> str:
    """A view that shows one list of hours per area as one row per area and hour."""
    values = ", ".join(f"CAST(unnest({name}) AS DOUBLE) AS {name}" for name in measures)
    others = ", ".join([*also, "month"])
    start = "CAST(month || '-01' AS TIMESTAMP)"
    hours = f"range({start}, {start} + INTERVAL 1 MONTH, INTERVAL 1 HOUR)"
    return f"SELECT {key}, unnest({hours}) AS hour, {values}, {others} FROM {{files}}"
