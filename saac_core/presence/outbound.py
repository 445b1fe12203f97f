"""Residents away from home (5.3), and the population that remains: equation 1.

Marginals and the balance span every state of a month. Out and p then follow state by state.
"""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

import numpy as np
import polars as pl

from saac_core.hourly import Floats, to_lists, to_matrix
from saac_core.months import first_day, hours_in
from saac_core.notes import Note, name_some
from saac_core.presence.expansion import origin_weights
from saac_core.presence.floor import capacity, solve_scale
from saac_core.schemas.presence import HourlyBalance, Outbound, OutboundMarginals, Population
from saac_core.settings.presence import OutboundSettings

HOURS_AT_ONCE = 24


def outbound_marginals(
    states: Iterable[tuple[pl.DataFrame, pl.DataFrame]], factors: pl.DataFrame
) -> tuple[pl.DataFrame, list[Note]]:
    """O_j = Σ_c w_jc Σ_t In_c^t, in person-hours, from each state's (patterns, inbound)."""
    person_hours = np.zeros(factors.height)
    covered = [pl.Series("cbg", [], dtype=pl.String)]
    for patterns, inbound in states:
        rows = patterns.join(inbound.select("cbg", "person_hours"), on="cbg", maintain_order="left")
        person_hours += rows["person_hours"].to_numpy() @ origin_weights(rows, factors)
        covered.append(rows["cbg"])
    table = factors.with_columns(
        person_hours=person_hours, is_covered=pl.col("cbg").is_in(pl.concat(covered).implode())
    ).filter(pl.col("is_covered") | (pl.col("person_hours") > 0))

    notes = []
    if outside := table.filter(~pl.col("is_covered"))["person_hours"].to_numpy().sum():
        text = "Trips to places outside the patterns are unseen, so population is biased upward"
        share = outside / person_hours.sum()
        detail = f"{share:.1%} of inbound comes from outside"
        notes.append(Note(text, detail=detail, is_warning=share >= 0.01))
    return OutboundMarginals.checked(table), notes


def hourly_balance(
    marginals: pl.DataFrame, inbounds: Iterable[pl.DataFrame], settings: OutboundSettings
) -> tuple[pl.DataFrame, list[Note]]:
    """T_t = Σ_c In_c^t, and the scale b_t at which Out still sums to it under the floor."""
    if marginals.is_empty():
        return HourlyBalance.blank(), []
    month = marginals["month"][0]
    inbound = np.zeros((marginals.height, hours_in(month)), dtype=np.float32)
    for state in inbounds:
        if not state.is_empty():
            inbound[marginals["cbg"].search_sorted(state["cbg"])] = to_matrix(state["inbound"])
    totals = inbound.sum(axis=0, dtype=np.float64)

    residents, person_hours = (
        marginals["residents"].to_numpy(),
        marginals["person_hours"].to_numpy(),
    )
    scale, outbound = np.ones(len(totals)), np.zeros(len(totals))
    for start in range(0, len(totals), HOURS_AT_ONCE):
        hours = slice(start, start + HOURS_AT_ONCE)
        away = fitted_outbound(person_hours, _shares(totals)[hours])
        if settings.floor is not False:
            capacities = capacity(residents, inbound[:, hours], settings.floor)
            scale[hours] = solve_scale(away, capacities)
            away = np.minimum(capacities, away * scale[hours].astype(np.float32))
        outbound[hours] = away.sum(axis=0, dtype=np.float64)

    midnight = datetime.combine(first_day(month), time())
    last_hour = midnight + timedelta(hours=len(totals) - 1)
    table = pl.DataFrame(
        {
            "hour": pl.datetime_range(midnight, last_hour, "1h", eager=True),
            "inbound": totals,
            "outbound": outbound,
            "scale": scale,
            "is_missing": totals == 0,
        }
    )
    notes = []
    if len(missing := table.filter("is_missing")["hour"]):
        text = "hours have no stop anywhere and are missing: their population is the residents"
        hours_named = name_some(missing.dt.strftime("%Y-%m-%d %H:00"), most=2)
        notes.append(Note(text, len(missing), hours_named, is_warning=True))
    return HourlyBalance.checked(table), notes


def fitted_outbound(person_hours: Floats, hour_shares: Floats) -> Floats:
    """F_j^t = O_j T_t / ΣT: where iterative proportional fitting from a uniform seed ends."""
    return np.outer(person_hours.astype(np.float32), hour_shares.astype(np.float32))


def outbound(
    inbound: pl.DataFrame,
    marginals: pl.DataFrame,
    balance: pl.DataFrame,
    settings: OutboundSettings,
) -> pl.DataFrame:
    """Out_j^t = min((1 − floor) N_j + In_j^t, b_t F_j^t), in people, for the rows of `inbound`."""
    if inbound.is_empty():
        return Outbound.blank()
    origins = inbound.select("cbg").join(marginals, on="cbg", maintain_order="left")
    away = fitted_outbound(
        origins["person_hours"].to_numpy(), _shares(balance["inbound"].to_numpy())
    )
    if settings.floor is not False:
        residents, arrived = inbound["residents"].to_numpy(), to_matrix(inbound["inbound"])
        away *= balance["scale"].to_numpy().astype(np.float32)
        np.minimum(away, capacity(residents, arrived, settings.floor), out=away)
    return Outbound.checked(inbound.with_columns(to_lists("outbound", away)))


def population(
    inbound: pl.DataFrame, outbound: pl.DataFrame, settings: OutboundSettings
) -> pl.DataFrame:
    """p = N + In − Out, in people. Both frames hold the same block groups in the same order."""
    if inbound.is_empty():
        return Population.blank()
    if not inbound["cbg"].equals(outbound["cbg"]):
        raise ValueError("inbound and outbound must hold the same block groups in the same order")
    residents = inbound["residents"].to_numpy()
    present = to_matrix(inbound["inbound"]) - to_matrix(outbound["outbound"])
    present += residents.astype(np.float32)[:, None]
    if settings.floor is not False:
        # Out already respects the floor; this removes float32 rounding below it.
        least = settings.floor * residents
        stored = least.astype(np.float32)
        stored = np.where(stored < least, np.nextafter(stored, np.float32(np.inf)), stored)
        np.maximum(present, stored[:, None], out=present)
    return Population.checked(inbound.with_columns(to_lists("population", present)))


def _shares(totals: Floats) -> Floats:
    return totals / (totals.sum() or 1)
