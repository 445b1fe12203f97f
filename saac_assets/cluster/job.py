"""The update job in the shape that workers need: waves, each of which fans out over periods.

Within a wave no step reads another period, so one worker takes a month through all of its steps.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg
from dagster_celery import celery_executor

from saac_assets.assets import all_steps
from saac_assets.orchestration.events import Event, events_of, unrecorded_events
from saac_assets.orchestration.resources import WarehouseResource, plain_failures
from saac_assets.orchestration.update_job import (
    AFTER,
    JOB_NAME,
    SelectionResource,
    read_inputs,
    summarise,
    update_resources,
)
from saac_assets.pipeline.outcome import needed_for
from saac_assets.pipeline.progress import Progress
from saac_assets.pipeline.step import Step
from saac_assets.project import Project

_BYTES_A_TASK = 500_000_000


def cluster_job(project_dir: str) -> dg.JobDefinition:
    resources = update_resources(Project.load(project_dir)) | {"io_manager": dg.fs_io_manager}

    @dg.job(name=JOB_NAME, resource_defs=resources, executor_def=celery_executor)
    def update() -> None:
        done = read_inputs(share_out_files().map(read_files).collect())
        for number, steps in enumerate(waves(all_steps()), start=1):
            plan, build = _ops_for(number, steps)
            done = plan(done).map(build).collect()
        summarise(done)

    return update


def waves(steps: Sequence[Step]) -> list[list[Step]]:
    """Steps in the earliest wave that follows every other period that they read."""
    wave: dict[Step, int] = {}
    for step in steps:
        wave[step] = max(
            (
                wave[link.step]
                + (not link.is_same_period or link.step.grain.period != step.grain.period)
                for link in step.upstream
            ),
            default=0,
        )
    return [[step for step in steps if wave[step] == n] for n in range(max(wave.values()) + 1)]


@dg.op(out=dg.DynamicOut(list))
def share_out_files(warehouse: WarehouseResource) -> Iterator[dg.DynamicOutput[list[str]]]:
    with plain_failures():
        inputs = warehouse.builder().inputs
        inputs.hash_new_files()
    shares: dict[int, list[str]] = {}
    so_far = 0
    for file in inputs.unread:
        shares.setdefault(so_far // _BYTES_A_TASK, []).append(file.name)
        so_far += file.size
    for number, names in shares.items():
        yield dg.DynamicOutput(names, mapping_key=str(number))


@dg.op(out=dg.Out(dg.Nothing))
def read_files(warehouse: WarehouseResource, names: list[str]) -> None:
    with plain_failures():
        warehouse.builder().inputs.read_new_files(Progress(), only=names)


def _ops_for(number: int, steps: list[Step]) -> tuple[dg.OpDefinition, dg.OpDefinition]:
    @dg.op(name=f"plan_wave_{number}", ins=AFTER, out=dg.DynamicOut(str))
    def plan(warehouse: WarehouseResource, selection: SelectionResource) -> Iterator[Any]:
        with plain_failures():
            builder = warehouse.builder()
            needed = needed_for(builder, selection.parsed())
            periods = set()
            for step in steps:
                for built in builder.prune(step, Progress()):
                    yield from events_of(builder, built)
                for partition in needed[step]:
                    if partition.period not in periods and builder.why_stale(step, partition):
                        periods.add(partition.period)
        for period in sorted(periods):
            yield dg.DynamicOutput(period, mapping_key=period.replace("-", "_") or "whole")

    @dg.op(
        name=f"wave_{number}",
        description=", ".join(step.name for step in steps),
        out=dg.Out(dg.Nothing),
    )
    def build(
        context: dg.OpExecutionContext,
        warehouse: WarehouseResource,
        selection: SelectionResource,
        period: str,
    ) -> Iterator[Event | dg.Output[None]]:
        with plain_failures():
            builder = warehouse.builder()
            needed = needed_for(builder, selection.parsed())
            for step in steps:
                partitions = [found for found in needed[step] if found.period == period]
                for built in builder.update(step, partitions, Progress()):
                    yield from events_of(builder, built)
                yield from unrecorded_events(context.instance, builder, step, partitions)
        yield dg.Output(None)

    return plan, build
