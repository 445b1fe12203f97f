"""One month from patterns to population in a single call, for notebooks and experiments."""

import polars as pl

from saac_core.geography import state_of
from saac_core.notes import Note
from saac_core.presence import expansion, outbound
from saac_core.presence.inbound import inbound
from saac_core.schemas.inputs import HomePanel, NeighborhoodPatterns, Residents
from saac_core.settings import Settings


def estimate_month(
    patterns: pl.DataFrame,
    panel: pl.DataFrame,
    residents: pl.DataFrame,
    county_k: pl.DataFrame,
    settings: Settings,
) -> tuple[pl.DataFrame, list[Note]]:
    """Each block group's hourly `inbound`, `outbound` and `population` lists, and what to know.

    `patterns` holds one month. `county_k` needs the columns `county`, `month` and `k`.
    """
    patterns = NeighborhoodPatterns.checked(patterns).sort("cbg")
    if patterns["month"].n_unique() != 1:
        raise ValueError("patterns must hold exactly one month")
    factors, notes = expansion.origin_factors(
        Residents.checked(residents), HomePanel.checked(panel), patterns["month"][0]
    )
    states = []
    for _, rows in patterns.group_by(state_of(), maintain_order=True):
        per_device, expansion_notes = expansion.expansion_factors(rows, factors)
        arrived, inbound_notes = inbound(rows, per_device, county_k, settings.events)
        states.append((rows, arrived))
        notes += expansion_notes + inbound_notes

    arrived = pl.concat(arrived for _, arrived in states)
    marginals, marginal_notes = outbound.outbound_marginals(states, factors)
    balance, balance_notes = outbound.hourly_balance(marginals, [arrived], settings.outbound)
    away = outbound.outbound(arrived, marginals, balance, settings.outbound)
    present = outbound.population(arrived, away, settings.outbound)
    table = arrived.with_columns(away["outbound"], present["population"])
    return table, notes + marginal_notes + balance_notes
