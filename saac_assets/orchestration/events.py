"""What Dagster is told of a partition: its metadata and the verdicts of its checks."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from saac_assets.orchestration.partitioning import key_of
from saac_assets.pipeline.builder import Builder, Built

Event = dg.AssetMaterialization | dg.AssetCheckEvaluation


def events_of(builder: Builder, built: Built) -> Iterator[Event]:
    yield dg.AssetMaterialization(
        built.step.name, partition=key_of(built.partition), metadata=metadata_of(builder, built)
    )
    yield from check_events(built)


def metadata_of(builder: Builder, built: Built) -> dict[str, dg.MetadataValue[Any]]:
    record = built.record
    metadata: dict[str, dg.MetadataValue[Any]] = {
        "dagster/partition_row_count": dg.MetadataValue.int(record.rows if record else 0),
        "why": dg.MetadataValue.text(built.reason),
    }
    if record is None:
        return metadata
    path = builder.store.path(built.step.name, built.partition)
    metadata["file"] = dg.MetadataValue.path(str(path))
    if record.notes:
        metadata["notes"] = dg.MetadataValue.text("; ".join(map(str, record.notes)))
    return metadata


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
