"""Repairs to hourly stop counts, made before they are expanded to people."""

import numpy as np
import polars as pl

from saac_core.hourly import Floats, to_matrix
from saac_core.months import HOURS_PER_DAY
from saac_core.notes import Note
from saac_core.settings.presence import EventSettings

SPIKE_RATIO = 2


def repaired_stops(patterns: pl.DataFrame, settings: EventSettings) -> tuple[Floats, list[Note]]:
    """The stops of one state-month as block groups × hours, with the repairs that are set."""
    stops, notes = to_matrix(patterns["stops"]), []
    zones = patterns["utc_offset_minutes"].fill_null(0).to_numpy()
    for zone in np.unique(zones):
        (rows,) = np.nonzero(zones == zone)
        totals = stops.sum(axis=0, dtype=np.float64, where=(zones == zone)[:, None])
        if not (spikes := false_peak_hours(totals)):
            continue
        notes.append(_spike_note(spikes, totals, len(rows), settings))
        if settings.repair_spikes:
            # An hour that is zero everywhere is missing, and stays so.
            (hours,) = np.nonzero(np.isin(np.arange(len(totals)) % 24, spikes) & (totals > 0))
            stops = stops.copy()
            stops[np.ix_(rows, hours)] = _neighbour_mean(stops[rows])[:, hours]
    if settings.spread_by_dwell:
        dwell = patterns["median_dwell_minutes"]
        if dwell.null_count():
            text = "block groups have no median dwell, so their stops count in one hour"
            notes.append(Note(text, dwell.null_count(), is_warning=True))
        stops = spread_by_dwell(stops, dwell.fill_null(0).to_numpy())
    return stops, notes


def false_peak_hours(totals: Floats) -> list[int]:
    """Hours of the day that are over twice their neighbours' mean on most days of a month."""
    is_spike = totals > SPIKE_RATIO * _neighbour_mean(totals)
    share_of_days = is_spike.reshape(-1, HOURS_PER_DAY).mean(axis=0)
    return [int(hour) for hour in np.flatnonzero(share_of_days > 0.5)]


def spread_by_dwell(stops: Floats, dwell_minutes: Floats) -> Floats:
    """Count each stop in its own hour and the following ones, ceil(dwell / 60) in all."""
    span = np.maximum(np.ceil(dwell_minutes / 60), 1).astype(np.int64)
    so_far = np.pad(stops.cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    window_start = np.maximum(np.arange(1, stops.shape[1] + 1) - span[:, None], 0)
    spread: Floats = so_far[:, 1:] - np.take_along_axis(so_far, window_start, axis=1)
    return spread


def _neighbour_mean(values: Floats) -> Floats:
    edges = [(0, 0)] * (values.ndim - 1) + [(1, 1)]
    padded = np.pad(values, edges, mode="reflect")
    return (padded[..., :-2] + padded[..., 2:]) / 2


def _spike_note(spikes: list[int], totals: Floats, count: int, settings: EventSettings) -> Note:
    share = totals.reshape(-1, HOURS_PER_DAY)[:, spikes].sum() / totals.sum()
    hours = " and ".join(f"{hour:02d}:00" for hour in spikes)
    outcome = (
        "it was replaced by the mean of the hours beside it"
        if settings.repair_spikes
        else "it was kept, because events.repair_spikes is false"
    )
    text = f"block groups have a false daily peak, as SafeGraph has at midnight UTC; {outcome}"
    return Note(text, count, f"{hours} holds {share:.0%} of all stops", is_warning=True)
