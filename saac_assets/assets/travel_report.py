"""The travel method's report."""

import polars as pl

from saac_assets.assets import travel, travel_mortality
from saac_assets.pipeline.outcome import merge_notes, records
from saac_assets.pipeline.step import Result, step
from saac_assets.pipeline.task import Task
from saac_core.notes import Note
from saac_core.schemas.travel import TravelReport

_SHOWN = [
    travel.travel_cleaning,
    travel.travel_rates,
    travel.travel_series,
    travel.travel_sex_ratio,
    travel.travel_patterns,
    travel.travel_flights,
    travel.flight_correlations,
    travel_mortality.monthly_travel_rates,
    travel_mortality.adjusted_mortality,
    travel_mortality.presence_adjusted_rates,
]


def _notes(task: Task) -> list[Note]:
    """What the tables' steps told. The cleaning has a section of its own."""
    read = {shown: task.partitions_of(shown) for shown in _SHOWN[1:]}
    return merge_notes(
        (str(partition), note)
        for _, partition, record in records(task.builder, read)
        for note in record.notes
    )


@step(
    TravelReport,
    travel.GROUP,
    upstream=_SHOWN,
    partitions=travel.with_any_of(*_SHOWN),
    settings=["travel"],
    also_depends_on=lambda task: {"the notes": _notes(task)},
    page="travel.html",
)
def travel_report(task: Task) -> Result:
    """One page with the paper's kinds of figure and table, for this project's counts."""
    from saac_assets.reports.travel import travel_page

    tables = {shown.name: task.read(shown) for shown in _SHOWN}
    page, sections = travel_page(tables, _notes(task), task.settings.travel)
    return Result(pl.DataFrame({"section": sections}, TravelReport.dtypes()), page=page)
