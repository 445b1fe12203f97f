"""How well the patterns, the panel and the residents fit together."""

import polars as pl

from saac_core.schemas.base import Table, amount, column, month_column

_SHARE = {"in_range": {"min_value": 0, "max_value": 1}}


class InputCoverage(Table):
    """For each month and state with patterns: what they cover, and what joins to them."""

    month: str = month_column()
    state: str = column("Postal code", str_matches=r"^[A-Z]{2}$")
    counties: pl.Int32 = amount("Counties with a patterns row")
    block_groups: pl.Int32 = amount("Block groups with a patterns row")
    coverage: pl.Float64 = column(
        "Their share of the state's inhabited block groups that any input names", **_SHARE
    )
    residents_join_rate: pl.Float64 = column("Share of them with a residents row", **_SHARE)
    panel_join_rate: pl.Float64 = column("Share of them with devices in the panel", **_SHARE)
    people_per_device: pl.Float64 = amount(
        "ΣN / ΣD over the state's block groups that have both", nullable=True
    )
    is_other_vintage: bool = column("The residents seem to be on another census's block groups")
