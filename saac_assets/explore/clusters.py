"""Clusters of areas with alike weeks, where a run has made them."""

from typing import Literal

import polars as pl

from saac_assets.explore.tables import Tables

_KIND_BY_KEY = {"cbg": "block_group", "cell": "cell"}


def with_clusters(
    tables: Tables, areas: pl.DataFrame, key: Literal["cbg", "cell"]
) -> tuple[pl.DataFrame, list[dict[str, object]]]:
    """The areas with a `cluster` column, and the profile of each cluster among them."""
    kind = _KIND_BY_KEY[key]
    if (labels := tables.read(f"{kind}_clusters")) is None:
        return areas.with_columns(cluster=None), []
    areas = areas.join(labels, on=key, how="left", maintain_order="left")
    is_here = pl.col("cluster").is_in(areas["cluster"].implode())
    if (rows := tables.read("cluster_profiles", pl.col("kind") == kind, is_here)) is None:
        return areas, []
    weeks = rows.sort("cluster", "position").group_by("cluster", maintain_order=True)
    return areas, weeks.agg(pl.col("position", "median", "low", "high").round(3)).to_dicts()
