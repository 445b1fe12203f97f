"""The record that goes with an export: the version, settings and inputs behind its values."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from saac_assets.assets import all_steps
from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.outcome import findings, records
from saac_assets.pipeline.step import Step
from saac_assets.project import Project
from saac_assets.warehouse.partitions import Partition


def provenance(project: Project, tables: Mapping[str, Sequence[Partition]]) -> dict[str, Any]:
    """How the partitions were made.

    saac.toml may have been edited since, so the settings that the partitions stored prevail.
    """
    builder = Builder(project, all_steps())
    lineage = _lineage(builder, tables)
    settings = project.settings.model_dump(mode="json")
    for _, _, record in records(builder, lineage):
        for name, value in record.fingerprint.items():
            if "." in name:
                _set_if_known(settings, name, value)
    sources = [source for step in lineage for source in step.inputs]
    folders = {source.folder for source in sources}
    folders.update(name for source in sources for name in getattr(source, "also_reads", ()))
    files = [file for folder in sorted(folders) for file in builder.inputs.files[folder]]
    return {
        "saac_version": version("saac"),
        "exported_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "is_up_to_date": builder.inputs.is_read
        and all(
            partition in builder.wanted(step) and not builder.why_stale(step, partition)
            for step, partitions in lineage.items()
            for partition in partitions
        ),
        "settings": settings,
        "inputs": [
            {"file": file.name, "bytes": file.size, "sha256": builder.inputs.sha256(file)}
            for file in files
        ],
        "run_notes": [asdict(note) for note in findings(builder, lineage)],
    }


def _set_if_known(section: dict[str, Any], dotted_name: str, value: str) -> None:
    """Only some of a fingerprint's names are settings, and their values are JSON."""
    key, _, rest = dotted_name.partition(".")
    if not rest:
        if key in section:
            section[key] = json.loads(value)
    elif isinstance(section.get(key), dict):
        _set_if_known(section[key], rest, value)


def _lineage(
    builder: Builder, tables: Mapping[str, Sequence[Partition]]
) -> dict[Step, list[Partition]]:
    """The partitions and all that they were made from, by their stored fingerprints."""
    found: dict[str, set[Partition]] = defaultdict(set, {n: set(p) for n, p in tables.items()})
    for step in reversed(builder.steps):
        upstream = {link.step.name for link in step.upstream}
        for _, _, record in records(builder, {step: sorted(found[step.name])}):
            for table, *place in map(str.split, record.fingerprint):
                if table in upstream:
                    found[table].add(Partition(*place))
    return {step: sorted(found[step.name]) for step in builder.steps if found[step.name]}
