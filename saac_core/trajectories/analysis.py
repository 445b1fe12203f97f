"""Each interval's total pseudo-count, and how like the census it is (Figures 4 and 5)."""

import polars as pl


def interval_totals(counts: pl.DataFrame, prior: pl.DataFrame, hours: pl.Series) -> pl.DataFrame:
    """Sums over all cells, and Spearman's ρ between dwell and residents over the census's cells."""
    intervals = hours.alias("hour_utc").to_frame()
    totals = counts.group_by("hour_utc").agg(
        pl.col("seconds").sum().round(6), pl.col("probes", "trajectories").sum()
    )
    correlation = pl.corr(pl.col("seconds").fill_null(0), "residents", method="spearman")
    correlations = (
        intervals.join(prior, how="cross")
        .join(counts, ["cell", "hour_utc"], "left")
        .group_by("hour_utc")
        .agg(spearman=correlation.fill_nan(None).round(12))
    )
    filled = intervals.join(totals, "hour_utc", "left").fill_null(0)
    return filled.join(correlations, "hour_utc", "left").sort("hour_utc")
