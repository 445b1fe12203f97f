"""Charging every state's inbound to the block groups that its people live in."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
from scipy.sparse import csr_array, vstack

from saac_core.hourly import HOURLY, Floats, to_lists, to_matrix
from saac_core.notes import Note
from saac_core.presence.origins import Hours, times_of_week, untimed_rows, visitor_weights
from saac_core.schemas.presence import OutboundMarginals
from saac_core.settings.presence import OutboundSettings
from saac_core.time_zones import on_clock, time_zones

_ORIGINS_AT_ONCE, _THREADS = 2000, 4


def needs_hours(settings: OutboundSettings) -> bool:
    """Whether each origin has an hourly shape of its own, so that inbound's hours are needed."""
    return settings.method == "flow" or settings.origins_by_time


def outbound_marginals(
    states: Iterable[tuple[pl.DataFrame, pl.DataFrame]],
    factors: pl.DataFrame,
    settings: OutboundSettings,
) -> tuple[pl.DataFrame, list[Note]]:
    """O_j = Σ_c w_jc Σ_t In_c^t, in person-hours, from each state's (patterns, inbound).

    With `flow` there is also F_j^t = Σ_c w_jc In_c^t, hour by hour in absolute time.
    """
    month = factors["month"][0]
    times = times_of_week(month, settings)
    weights: dict[str, list[csr_array]] = {prefix: [] for prefix in times}
    person_hours, destinations, notes = np.zeros(factors.height), [], list[Note]()
    for patterns, inbound in states:
        if inbound.is_empty():
            continue
        rows = patterns
        if not patterns["cbg"].equals(inbound["cbg"]):
            rows = inbound.select("cbg").join(patterns, on="cbg", maintain_order="left")
        notes += untimed_rows(rows, settings)
        destinations.append(inbound.with_columns(rows["utc_offset_minutes"]))
        for prefix in times:
            shares = visitor_weights(rows, factors, prefix, settings)
            if needs_hours(settings):
                weights[prefix].append(shares.astype(np.float32))
            else:
                person_hours += inbound["person_hours"].to_numpy() @ shares
    if not destinations:
        return OutboundMarginals.blank(), []

    offsets = pl.concat(rows.select("cbg", "utc_offset_minutes") for rows in destinations)
    table = factors.join(
        offsets.with_columns(is_covered=True), "cbg", "left", maintain_order="left"
    )
    no_text = pl.lit(None, pl.String)
    table = table.with_columns(
        pl.col("is_covered").fill_null(False),
        time_zone=no_text,
        clock=no_text,
        hourly=pl.lit(None, HOURLY),
    )
    if settings.method == "flow":
        zones = time_zones(table, month, settings.time_zones)
        clock = zones.filter(table["is_covered"]).mode().sort()[0]
        table = table.with_columns(zones, clock=pl.lit(clock))
    if needs_hours(settings):
        hourly = np.zeros((factors.height, len(next(iter(times.values())))), np.float32)
        for prefix, hours in times.items():
            by_origin = csr_array(vstack(weights.pop(prefix), format="csr").T)
            _add_outbound(hourly, by_origin, _arrivals(destinations, hours, table), settings)
        person_hours = hourly.sum(axis=1, dtype=np.float64)
        table = table.with_columns(to_lists("hourly", hourly))
    table = table.with_columns(person_hours=person_hours)
    is_used = table["is_covered"] | (table["person_hours"] > 0)
    table = table if is_used.all() else table.filter(is_used)
    return OutboundMarginals.checked(table), notes + _outside_note(table)


def fitted_outbound(person_hours: Floats, hour_shares: Floats) -> Floats:
    """F_j^t = O_j T_t / ΣT: where iterative proportional fitting from a uniform seed ends."""
    return np.outer(person_hours.astype(np.float32), hour_shares.astype(np.float32))


def shares_of(totals: Floats) -> Floats:
    return totals / (totals.sum() or 1)


def _arrivals(destinations: Sequence[pl.DataFrame], hours: Hours, origins: pl.DataFrame) -> Floats:
    """Every destination's inbound in the chosen local hours, on the common clock."""
    arrived = np.empty((sum(map(len, destinations)), len(hours)), np.float32)
    start = 0
    for state in destinations:
        zones = state.select("cbg").join(origins.drop("hourly"), on="cbg", maintain_order="left")
        arrived[start : start + len(state)] = on_clock(to_matrix(state["inbound"]) * hours, zones)
        start += len(state)
    return arrived


def _add_outbound(
    hourly: Floats, by_origin: csr_array, arrived: Floats, settings: OutboundSettings
) -> None:
    if settings.method == "ipf":
        totals = arrived.sum(axis=0, dtype=np.float64)
        hourly += fitted_outbound(by_origin @ arrived.sum(axis=1), shares_of(totals))
        return
    is_used = arrived.any(axis=0)
    hours = slice(None) if is_used.mean() > 0.9 else np.flatnonzero(is_used)
    arrived = np.ascontiguousarray(arrived[:, hours])

    def add_block(start: int) -> None:
        origins = slice(start, start + _ORIGINS_AT_ONCE)
        hourly[origins, hours] += by_origin[origins] @ arrived

    # scipy multiplies on one core, but releases the interpreter's lock.
    with ThreadPoolExecutor(_THREADS) as pool:
        list(pool.map(add_block, range(0, len(hourly), _ORIGINS_AT_ONCE)))


def _outside_note(origins: pl.DataFrame) -> list[Note]:
    hours = pl.col("person_hours")
    share = origins.select(
        (hours.filter(~pl.col("is_covered")).sum() / hours.sum()).fill_nan(0)
    ).item()
    text = "Trips to places outside the patterns are unseen, so population is biased upward"
    detail = f"{share:.1%} of inbound comes from outside"
    return [Note(text, None, detail, is_warning=share >= 0.01)] if share else []
