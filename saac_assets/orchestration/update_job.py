"""The `update` job, which makes exactly what is out of date. `saac run` runs it.

An asset job materializes rectangles of months and states that are fixed before it starts. Which
partitions are out of date is known only as their upstream is rebuilt, so here each asset has an
op that decides when its turn comes, and records its materializations on the same asset.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import dagster as dg
from dagster_duckdb import DuckDBResource

from saac_assets.orchestration.events import Event, events_of, unrecorded_events
from saac_assets.orchestration.resources import WarehouseResource, plain_failures
from saac_assets.pipeline import disk
from saac_assets.pipeline.outcome import needed_for, require_inputs, require_results
from saac_assets.pipeline.progress import Progress
from saac_assets.pipeline.selection import Selection
from saac_assets.pipeline.step import Step
from saac_assets.project import Project
from saac_assets.reports.summary import headline_sql, headlines
from saac_assets.warehouse.catalog import NO_DOWNLOADS, add_views

JOB_NAME = "update"
AFTER = {"after": dg.In(dg.Nothing)}


class SelectionResource(dg.ConfigurableResource["SelectionResource"]):
    """The months ("2022-01..2022-06") and states ("AL,MS") to update. Empty means all."""

    months: str = ""
    states: str = ""

    def parsed(self) -> Selection:
        return Selection.parse(self.months, self.states)


def update_resources(project: Project) -> dict[str, object]:
    return {
        "warehouse": WarehouseResource(project_dir=str(project.root)),
        "selection": SelectionResource(),
        "progress": dg.ResourceDefinition.hardcoded_resource(Progress()),
        # In memory: a database file would be locked by any notebook that has it open.
        "duckdb": DuckDBResource(database=":memory:", connection_config=NO_DOWNLOADS),
        # Partitions are stored by the warehouse, with their fingerprints; ops pass no values.
        "io_manager": dg.mem_io_manager,
    }


def update_job(steps: Sequence[Step]) -> dg.JobDefinition:
    @dg.job(
        name=JOB_NAME, description="Make all that is missing or out of date, as `saac run` does."
    )
    def update() -> None:
        start = read_inputs()
        done: dict[Step, object] = {}
        for step in filter(_only_reads, steps):
            done[step] = _op_for(step)([done[link.step] for link in step.upstream] or [start])
        read = inputs_are_sound(list(done.values()))
        for step in (step for step in steps if step not in done):
            done[step] = _op_for(step)([read, *(done[link.step] for link in step.upstream)])
        summarise(list(done.values()))

    return update


def _only_reads(step: Step) -> bool:
    return bool(step.inputs) and all(_only_reads(link.step) for link in step.upstream)


@dg.op(ins=AFTER, out=dg.Out(dg.Nothing))
def read_inputs(
    warehouse: WarehouseResource, selection: SelectionResource, progress: dg.ResourceParam[Progress]
) -> None:
    """Read the files that are new or changed."""
    with plain_failures():
        builder = warehouse.builder()
        disk.warn_of_large_inputs(builder, progress)
        builder.read_inputs(progress)
        require_inputs(builder, selection.parsed())
        disk.require_space(builder, needed_for(builder, selection.parsed()))
        builder.publish_views()


@dg.op(ins=AFTER, out=dg.Out(dg.Nothing))
def inputs_are_sound() -> None:
    """Results wait here, so that a bad or contradictory file stops a run before one changes."""


def _op_for(step: Step) -> dg.OpDefinition:
    @dg.op(name=f"update_{step.name}", ins=AFTER, out=dg.Out(dg.Nothing))
    def update_step(
        context: dg.OpExecutionContext,
        warehouse: WarehouseResource,
        selection: SelectionResource,
        progress: dg.ResourceParam[Progress],
    ) -> Iterator[Event | dg.Output[None]]:
        with plain_failures():
            builder = warehouse.builder()
            needed = needed_for(builder, selection.parsed())[step]
            for built in chain(
                builder.prune(step, progress), builder.update(step, needed, progress)
            ):
                yield from events_of(builder, built)
            yield from unrecorded_events(context.instance, builder, step, needed)
        yield dg.Output(None)

    return update_step


@dg.op(ins=AFTER, out=dg.Out(dg.Nothing))
def summarise(
    context: dg.OpExecutionContext,
    warehouse: WarehouseResource,
    selection: SelectionResource,
    duckdb: DuckDBResource,
) -> None:
    """Stop if nothing could be computed; else read the results back through their views."""
    with plain_failures(), duckdb.get_connection() as connection:
        builder = warehouse.builder()
        require_results(builder, needed_for(builder, selection.parsed()))
        add_views(connection, builder.project.warehouse, headline_sql(builder))
        for line in headlines(connection, builder):
            context.log.info(line)
