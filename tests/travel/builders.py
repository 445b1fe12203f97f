"""Tiny travel tables. A row's sex is female and its age group all, unless it says otherwise."""

from datetime import date, timedelta

import polars as pl

from saac_core.schemas import travel as tables
from tests.builders import frame

ANYONE = {"region": "Maine", "sex": "female", "age_group": "all"}


def counts(values, start=date(2020, 6, 1), **series):
    """The platform's daily counts from `start` on. A day whose value is ... has no row."""
    rows = [
        {"date": start + timedelta(days=day), "daily": value}
        for day, value in enumerate(values)
        if value is not ...
    ]
    return frame(tables.PlatformCounts, rows, **ANYONE | series)


def fitted(points, noise=0.0001, **series):
    """Rates whose fit is linear between `points` ({day: rate}), and whose RMSE is `noise`."""
    known = pl.DataFrame(
        {"date": list(map(date.fromisoformat, points)), "smoothed": list(points.values())}
    )
    days = known.upsample("date", every="1d").interpolate()
    sign = 1 - 2 * (pl.int_range(pl.len()) % 2)
    rows = days.with_columns(observed=pl.col("smoothed") + noise * sign).to_dicts()
    return frame(tables.TravelRates, rows, **ANYONE | series)


def month_counts(by_region, month="2020-07", **series):
    """From {region: (travelers, platform residents)}."""
    rows = [
        {"region": region, "travelers": travelers, "platform_residents": residents}
        for region, (travelers, residents) in by_region.items()
    ]
    return frame(tables.MonthlyCounts, rows, **ANYONE | series, month=month)


def deaths(by_age, day="2020-07-01", **series):
    rows = [{"age_group": age, "deaths": count} for age, count in by_age.items()]
    when = {"date": date.fromisoformat(day), "cause": "deaths"}
    return frame(tables.EventCounts, rows, **ANYONE | when | series)


def census(by_age, month="2020-07", **series):
    rows = [{"age_group": age, "population": people} for age, people in by_age.items()]
    return frame(tables.CensusByAge, rows, **ANYONE | series, month=month)


def told(notes):
    return "\n".join(map(str, notes))
