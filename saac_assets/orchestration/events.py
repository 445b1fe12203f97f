"""What Dagster is told of a partition: its metadata and the verdicts of its checks."""

from collections.abc import Iterator, Sequence

import dagster as dg

from saac_assets.orchestration.partitioning import key_of
from saac_assets.orchestration.previews import Metadata, preview
from saac_assets.pipeline.builder import Builder, Built
from saac_assets.pipeline.step import Step
from saac_assets.warehouse.partitions import Partition

Event = dg.AssetMaterialization | dg.AssetCheckEvaluation


def events_of(builder: Builder, built: Built) -> Iterator[Event]:
    yield dg.AssetMaterialization(
        built.step.name, partition=key_of(built.partition), metadata=metadata_of(builder, built)
    )
    yield from check_events(built)


def unrecorded_events(
    instance: dg.DagsterInstance, builder: Builder, step: Step, partitions: Sequence[Partition]
) -> Iterator[Event]:
    """Events for stored partitions that Dagster has not heard of, as after a killed run."""
    if not (partitions and step.grain.period):
        return
    known = instance.get_materialized_partitions(dg.AssetKey(step.name))
    for partition in partitions:
        if key_of(partition) not in known:
            record = builder.record(step, partition)
            yield from events_of(builder, Built(step, partition, "an earlier run made it", record))


def metadata_of(builder: Builder, built: Built) -> Metadata:
    record, text = built.record, dg.MetadataValue.text
    metadata: Metadata = {"rows": dg.MetadataValue.int(record.rows if record else 0)}
    if record is None:
        return metadata | {"why": text(built.reason)}
    path = builder.store.path(built.step.name, built.partition)
    if record.rows:
        metadata |= preview(built.step.name, path)
    if failed := [verdict.message for verdict in record.verdicts if not verdict.passed]:
        metadata["failed checks"] = text(". ".join(failed))
    if record.notes:
        metadata["notes"] = text(". ".join(map(str, record.notes)))
    return metadata | {"why": text(built.reason), "file": dg.MetadataValue.path(str(path))}


def check_events(built: Built) -> Iterator[dg.AssetCheckEvaluation]:
    for verdict in built.record.verdicts if built.record else []:
        yield dg.AssetCheckEvaluation(
            dg.AssetKey(built.step.name),
            verdict.name,
            verdict.passed,
            severity=dg.AssetCheckSeverity.WARN,
            description=verdict.message,
            partition=key_of(built.partition),
        )
