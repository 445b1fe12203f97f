"""Plausibility checks on results. A failed check names the counties, and changes nothing."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from saac_core.geography import county_of
from saac_core.hourly import to_matrix
from saac_core.notes import name_some
from saac_core.settings.checks import CheckSettings

CONSERVATION_TOLERANCE = 1e-5
MOST_NAMED = 20


@dataclass(frozen=True)
class Verdict:
    """One check's outcome on one partition."""

    name: str
    passed: bool
    message: str


def check_k(table: pl.DataFrame, latest: pl.DataFrame, limits: CheckSettings) -> list[Verdict]:
    k, source = pl.col("k"), pl.col("source")
    rows = table.join(latest.select("county", "previous_month", "previous_k"), "county", "left")
    has_jumped = (source == "observed") & (
        (k / pl.col("previous_k") - 1).abs() > limits.max_k_change
    )
    imputed = rows.filter(pl.col("is_pooled") | (source == "configured"))
    share = imputed.height / max(rows.height, 1)
    return [
        _none_of(
            "k_in_range",
            rows.filter(~k.is_between(limits.min_k, limits.max_k)),
            f"k outside {limits.min_k:g} to {limits.max_k:g}",
            pl.format("{} ({})", "county", k.round(2)),
        ),
        _none_of(
            "k_is_steady",
            rows.filter(has_jumped),
            f"a k that moved by over {limits.max_k_change:.0%}",
            pl.format(
                "{} ({} in {} to {})",
                *("county", pl.col("previous_k").round(2), "previous_month", k.round(2)),
            ),
        ),
        _none_of(
            "k_has_several_schools",
            rows.filter(pl.col("schools") == 1),
            "a k that rests on one school",
            pl.col("county"),
        ),
        Verdict(
            "k_is_mostly_local",
            share <= limits.max_imputed_share,
            f"{share:.0%} of counties have a k that is not from their own schools"
            + (f": {name_some(imputed['county'].sort(), MOST_NAMED)}" if share else ""),
        ),
    ]


def check_origins(expansion: pl.DataFrame, limits: CheckSettings) -> Verdict:
    dropped = pl.col("dropped_origin_devices").sum()
    share = dropped / (dropped + pl.col("origin_devices").sum())
    shares = expansion.group_by(county_of()).agg(share=share.fill_nan(0))
    limit = limits.max_dropped_origin_share
    return _shares_within("origins_are_known", shares, limit, "of origin devices dropped")


def check_conservation(balance: pl.DataFrame, marginals: pl.DataFrame) -> Verdict:
    gap = pl.col("inbound") - pl.col("outbound")
    short = balance.filter(gap.abs() > CONSERVATION_TOLERANCE * pl.col("inbound"))
    if short.is_empty():
        return Verdict("people_are_conserved", True, "Out equals In in every hour")
    worst = short.with_columns(gap=gap).sort("gap").row(-1, named=True)
    strain = pl.col("person_hours").sum() / pl.col("residents").sum()
    counties = marginals.group_by(county_of()).agg(strain=strain.fill_nan(0))
    return Verdict(
        "people_are_conserved",
        False,
        f"The origins cannot supply {short.height:,} hours, by up to {worst['gap']:,.0f} people "
        f"at {worst['hour']:%Y-%m-%d %H:00}. Most is asked of "
        + name_some(counties.sort("strain", "county", descending=True)["county"]),
    )


def check_floor(population: pl.DataFrame, floor: float, limits: CheckSettings) -> Verdict:
    """Without a floor, pass 0: the check then counts the hours in which p is negative."""
    inhabited = population.filter(pl.col("residents") > 0)
    least = (floor * inhabited["residents"].to_numpy() + 0.05).astype(np.float32)
    hours = (to_matrix(inhabited["population"]) <= least[:, None]).sum(axis=1)
    share = pl.col("hours").sum() / pl.col("population").list.len().sum()
    shares = inhabited.with_columns(hours=hours).group_by("county").agg(share=share)
    return _shares_within("floor_is_rare", shares, limits.max_floor_share, "of hours at the floor")


def _shares_within(name: str, shares: pl.DataFrame, limit: float, what: str) -> Verdict:
    label = pl.format("{} ({}%)", "county", (100 * pl.col("share")).round(1))
    return _none_of(name, shares.filter(pl.col("share") > limit), f"over {limit:.0%} {what}", label)


def _none_of(name: str, offenders: pl.DataFrame, fault: str, label: pl.Expr) -> Verdict:
    if offenders.is_empty():
        return Verdict(name, True, f"No county has {fault}")
    labels = offenders.sort("county").select(label).to_series()
    return Verdict(name, False, f"Counties with {fault}: {name_some(labels, MOST_NAMED)}")
