"""How far p may be off, in a block group or summed over a tract or county."""

from typing import Literal

import numpy as np
import polars as pl

from saac_core.hourly import Floats, to_lists, to_matrix
from saac_core.schemas.base import Table
from saac_core.schemas.uncertainty import CountyIntervals, PopulationIntervals, TractIntervals
from saac_core.settings import Settings
from saac_core.uncertainty.k_intervals import Z_90

Level = Literal["cbg", "tract", "county"]
LEVELS: dict[Level, tuple[int, type[Table]]] = {
    "cbg": (12, PopulationIntervals),
    "tract": (11, TractIntervals),
    "county": (5, CountyIntervals),
}
# Relative error of a block group's hourly Out, and of a county's, from the way that it is charged.
# These were set on simulated worlds that the accuracy benchmark does not use.
_CHARGING_ERROR = {"ipf": (0.12, 0.04), "flow": (0.08, 0.01)}
# The share of In's count noise that is not taken back from the same area's residents.
_NOISE_KEPT = {
    "ipf": {"cbg": 1.0, "tract": 1.0, "county": 1.0},
    "flow": {"cbg": 0.6, "tract": 0.6, "county": 0.4},
}


def population_intervals(rows: pl.DataFrame, level: Level, settings: Settings) -> pl.DataFrame:
    """p ± 1.645 σ, in people and not below 0, for one state and month.

    `rows` has each block group's `inbound`, `population`, `residents`, panel `devices`,
    `people_per_device` (P_c), and its county's `k` and `log_error`. σ² is the sum of:

    - k: (σ_k · (p − N))². It scales In and Out alike, and is shared by the whole county, so it is
      taken on the area's sum;
    - event counts: each recorded stop stands for m = k · P_c people, so In varies by m · (In + m);
    - device sampling: Out rests on the D devices that live there, so it varies by Out² / D;
    - charging: Out follows monthly origin shares, and not the hour's own travellers.
    """
    digits, table = LEVELS[level]
    if rows.is_empty():
        return table.blank()
    rows = rows.sort("cbg").with_columns(pl.col("cbg").str.head(digits).alias(level))
    starts = np.flatnonzero(rows[level].is_first_distinct().to_numpy())

    def per_row(value: pl.Expr) -> Floats:
        return rows.select(value.cast(pl.Float32)).to_numpy()

    def summed(values: Floats) -> Floats:
        return values if level == "cbg" else np.add.reduceat(values, starts, dtype=np.float64)

    present, arrived = to_matrix(rows["population"]), to_matrix(rows["inbound"])
    change = present - per_row(pl.col("residents"))
    away = arrived - change
    each, shared = _CHARGING_ERROR[settings.outbound.method]
    per_stop = per_row(pl.col("k") * pl.col("people_per_device"))
    sampling = per_row(1 / pl.col("devices").fill_null(0).clip(1))
    independent = _NOISE_KEPT[settings.outbound.method][level] * per_stop * (arrived + per_stop)
    independent += away**2 * (sampling + np.float32(each**2))
    variance = (
        summed(independent)
        + summed(change * per_row(pl.col("log_error"))) ** 2
        + (shared * summed(away)) ** 2
    )
    centre, margin = summed(present), np.float32(Z_90) * np.sqrt(variance)
    bands = (
        rows[starts]
        .select(pl.col({level, "county", "month"}))
        .with_columns(
            to_lists("population", centre),
            to_lists("low", np.maximum(centre - margin, np.minimum(centre, 0))),
            to_lists("high", np.maximum(centre + margin, 0)),
        )
    )
    return table.checked(bands)


def interval_inputs(
    inbound: pl.DataFrame,
    population: pl.DataFrame,
    expansion: pl.DataFrame,
    factors: pl.DataFrame,
    k: pl.DataFrame,
) -> pl.DataFrame:
    """The `rows` of `population_intervals`. Counts scaled by the vendor may have no k."""
    return (
        inbound.with_columns(population["population"])
        .join(expansion.select("cbg", "people_per_device"), on="cbg")
        .join(factors.select("cbg", "devices", own_factor="people_per_device"), on="cbg")
        .join(k.select("county", "k", "log_error"), on="county", how="left")
        .with_columns(pl.col("k").fill_null(1), pl.col("log_error").fill_null(0))
        # A scaled count has P_c = 1, yet each of its steps is still a device.
        .with_columns(
            people_per_device=pl.when(pl.col("people_per_device") == 1)
            .then("own_factor")
            .otherwise("people_per_device")
        )
    )
