"""A simulation's truth, and the scores of estimates against it."""

from typing import Annotated

import pandera.polars as pa
import polars as pl

from saac_core.schemas.base import (
    Table,
    amount,
    cbg_column,
    column,
    county_column,
    lists_hold_amounts,
    lists_span_month,
    month_column,
)


class TruePopulation(Table):
    """A head count of the simulated people in each block group."""

    cbg: str = cbg_column()
    month: str = month_column()
    population: Annotated[pl.List, pl.Float32()] = column("People in each local hour of the month")

    @pa.check("population")
    @classmethod
    def counts_every_hour(cls, data: pa.PolarsData) -> pl.LazyFrame:
        spans_month = lists_span_month(data).select(pl.all().all())
        return pl.concat([spans_month, lists_hold_amounts(data)]).select(pl.all().all())


class TrueK(Table):
    """The k that each simulated county was given."""

    county: str = county_column(unique=True)
    k: pl.Float64 = amount("A phone that is out is seen in one hour of every k")


class KErrors(Table):
    """Each estimated k beside the true one."""

    county: str = county_column()
    month: str = month_column()
    source: str = column("The rule that gave the estimate")
    k: pl.Float64 = amount("The estimate")
    true_k: pl.Float64 = amount("The truth")
    error: pl.Float64 = column("k / true_k − 1", ge=-1)


class PopulationErrors(Table):
    """Σ|p − truth| / Σ truth over block groups and hours, as a fraction."""

    period: str = column("The hours scored", isin=["overall", "weekday_noon", "midnight"])
    estimate: pl.Float64 = amount("The estimate's error")
    residents_alone: pl.Float64 = amount("The error of taking census residents for p")
