"""Scenes of the cells that trajectories give: a month, or a day where a month is too much."""

from collections import Counter

import numpy as np
import polars as pl

from saac_assets.explore.clusters import with_clusters
from saac_assets.explore.scene import BAND, Region, Scene
from saac_assets.explore.tables import Tables
from saac_core.errors import SaacError
from saac_core.settings.trajectories import TrajectorySettings

CELLS = "cells"
_SECONDS_PER_DAY = 86_400
_MOST_VALUES_IN_A_MONTH = 8_000_000
_MOST_VALUES = 50_000_000


def cell_regions(tables: Tables, settings: TrajectorySettings) -> list[Region]:
    days = [day.period for day in tables.filled("cell_population")]
    if not days or (cells := tables.read("cells", columns=["cell"])) is None:
        return []
    months = Counter(day[:7] for day in days)
    values = cells.height * max(months.values()) * _SECONDS_PER_DAY / settings.interval_seconds
    periods = list(months) if values <= _MOST_VALUES_IN_A_MONTH else days
    return [Region(CELLS, "Trajectory cells", periods, cells.height, is_mapped=True)]


def cell_scene(tables: Tables, period: str, settings: TrajectorySettings) -> Scene:
    """`period` is one that `cell_regions` gives: a month or a day in UTC."""
    days = [day for day in tables.stored("cell_population") if day.period.startswith(period)]
    rows, cells = tables.read("cell_population", within=days), tables.read("cells")
    assert rows is not None
    assert cells is not None
    starts = rows["hour_utc"].unique().sort()
    if cells.height * len(starts) > _MOST_VALUES:
        raise SaacError(
            f"{cells.height:,} cells in {len(starts):,} intervals are more than a page can hold.",
            "Use larger cells or longer intervals, or `saac export`.",
        )
    rows = rows.join(cells.select("cell").with_row_index(), on="cell")
    places = rows["index"].to_numpy(), starts.search_sorted(rows["hour_utc"]).to_numpy()
    values = {}
    for name in ("population", *BAND):
        # A cell outside the census has a row only where it has dwell, and is empty otherwise.
        values[name] = np.zeros((cells.height, len(starts)), np.float32)
        values[name][places] = rows[name].to_numpy()

    local = starts.dt.convert_time_zone(settings.time_zone).dt.replace_time_zone(None)
    times = pl.DataFrame({"hour_utc": starts, "hour": local, "is_missing": False})
    areas, profiles = with_clusters(tables, cells, "cell")
    facts = {"clock": settings.time_zone, "profiles": profiles}
    return Scene("cell", areas.rename({"cell": "id"}), times, values, facts=facts)
