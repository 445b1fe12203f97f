"""Intervals for k and population. They have no partitions unless [uncertainty] is enabled."""

from collections.abc import Callable

from saac_assets.assets.calibration import anchor_weeks, county_k
from saac_assets.assets.presence import expansion_factors, inbound, origin_factors, population
from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.step import MONTH_AND_STATE, Result, Step, Upstream, hourly_view, step
from saac_assets.pipeline.task import Task
from saac_assets.warehouse.partitions import Partition
from saac_core import uncertainty
from saac_core.schemas import uncertainty as tables
from saac_core.school_year import donor_months
from saac_core.uncertainty.population_intervals import Level, interval_inputs

GROUP = "uncertainty"


def _if_enabled(like: Step) -> Callable[[Builder], frozenset[Partition]]:
    return lambda builder: (
        builder.wanted(like) if builder.project.settings.uncertainty.enabled else frozenset()
    )


@step(
    tables.CountyKIntervals,
    GROUP,
    grain=MONTH_AND_STATE,
    upstream=[
        county_k,
        Upstream(anchor_weeks, lambda month, other, _: other <= max(month, *donor_months(month))),
    ],
    partitions=_if_enabled(county_k),
    settings=["uncertainty"],
)
def county_k_intervals(task: Task) -> Result:
    """A 90% interval for k, from resampling its schools, and wider where k is borrowed."""
    k, weeks = task.read(county_k), task.read(anchor_weeks)
    return Result(uncertainty.k_intervals(k, weeks, task.settings.uncertainty))


_SOURCES = [inbound, population, expansion_factors, origin_factors, county_k_intervals]
_BANDS = {
    "grain": MONTH_AND_STATE,
    "partitions": _if_enabled(population),
    "settings": ["outbound.method"],
}


def _bands(task: Task, level: Level) -> Result:
    rows = interval_inputs(*map(task.read, _SOURCES))
    return Result(uncertainty.population_intervals(rows, level, task.settings))


@step(
    tables.PopulationIntervals,
    GROUP,
    upstream=_SOURCES,
    view=hourly_view("low", "high", also=["county"]),
    **_BANDS,
)
def population_intervals(task: Task) -> Result:
    """90% intervals for block groups, with the errors of k, of counts and of device sampling."""
    return _bands(task, "cbg")


@step(
    tables.TractIntervals,
    GROUP,
    upstream=_SOURCES,
    view=hourly_view("population", "low", "high", key="tract", also=["county"]),
    **_BANDS,
)
def tract_population_intervals(task: Task) -> Result:
    """Tracts' population with 90% intervals. k's error is shared, so they are no sum of others."""
    return _bands(task, "tract")


@step(
    tables.CountyIntervals,
    GROUP,
    upstream=_SOURCES,
    view=hourly_view("population", "low", "high", key="county", also=[]),
    **_BANDS,
)
def county_population_intervals(task: Task) -> Result:
    """Counties' population with 90% intervals, over the block groups that have patterns."""
    return _bands(task, "county")
