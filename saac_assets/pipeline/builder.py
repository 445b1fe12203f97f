"""Which partitions should exist, which are out of date and why, and making them.

A partition is up to date when its stored fingerprint equals today's: its code, its settings, and
the content of the files and partitions that it reads. A rebuilt partition whose content did not
change therefore stops the rebuilding there.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl
import polars.selectors as cs

from saac_assets.pipeline.code_version import code_version
from saac_assets.pipeline.inputs import Inputs
from saac_assets.pipeline.progress import Progress
from saac_assets.pipeline.staging import Source
from saac_assets.pipeline.step import MONTH, Step, Upstream
from saac_assets.pipeline.task import Task
from saac_assets.project import Project
from saac_assets.warehouse import catalog
from saac_assets.warehouse.atomic import write_bytes, write_text
from saac_assets.warehouse.folder import check_format
from saac_assets.warehouse.partitions import (
    Partition,
    PartitionStore,
    Record,
    digest_of,
    to_parquet,
)
from saac_core.notes import name_some
from saac_core.settings import setting_values
from saac_core.threads import in_threads

Targets = Mapping[Step, Iterable[Partition]]
# Above this size, hashing the content costs more than the rebuilds that it could save.
_MOST_BYTES_HASHED = 64_000_000


@dataclass(frozen=True)
class Built:
    """A partition that has just been made or, with no record, removed."""

    step: Step
    partition: Partition
    reason: str
    record: Record | None


class Builder:
    """One run's view of a project. `steps` come after those that they read."""

    def __init__(self, project: Project, steps: Sequence[Step]) -> None:
        check_format(project.warehouse)
        self.project = project
        self.steps = steps
        self.store = PartitionStore(project.warehouse)
        self.inputs = Inputs(project, [folder for step in steps for folder in step.inputs])
        self._wanted: dict[Step, frozenset[Partition]] = {}
        self._taken: dict[tuple[Upstream, str], dict[str, list[Partition]]] = {}
        self._records: dict[tuple[Step, Partition], Record | None] = {}

    def read_inputs(self, progress: Progress) -> None:
        self.inputs.read_new_files(progress)
        self.inputs.tidy()
        self._wanted.clear()
        self._taken.clear()

    def wanted(self, step: Step) -> frozenset[Partition]:
        """The partitions that the inputs call for."""
        if step not in self._wanted:
            self._wanted[step] = frozenset(
                Partition(
                    found.period if step.grain.period else "",
                    found.state if step.grain.by_state else "",
                )
                for found in self._called_for(step)
            )
        return self._wanted[step]

    def unwanted(self, step: Step) -> list[Partition]:
        return sorted(set(self.store.stored(step.name)) - self.wanted(step))

    def upstream_partitions(self, link: Upstream, partition: Partition) -> list[Partition]:
        key = (link, partition.period)
        if key not in self._taken:
            by_state = defaultdict(list)
            wanted = self.wanted(link.step)
            periods = {found.period for found in wanted}
            taken = {p for p in periods if link.takes(partition.period, p, self.project.settings)}
            for found in sorted(found for found in wanted if found.period in taken):
                by_state[""].append(found)
                if found.state:
                    by_state[found.state].append(found)
            self._taken[key] = by_state
        return self._taken[key].get(partition.state if link.step.grain.by_state else "", [])

    def with_upstream(self, targets: Targets) -> dict[Step, list[Partition]]:
        """The targets that are wanted, and all that they are made from, in the order to build."""
        needed = {step: set(targets.get(step, ())) & self.wanted(step) for step in self.steps}
        for step in reversed(self.steps):
            for link in (link for link in step.upstream if link.is_read):
                for partition in needed[step]:
                    needed[link.step].update(self.upstream_partitions(link, partition))
        return {step: sorted(needed[step]) for step in self.steps}

    def record(self, step: Step, partition: Partition) -> Record | None:
        if (step, partition) not in self._records:
            self._records[step, partition] = self.store.record(step.name, partition)
        return self._records[step, partition]

    def scan(self, step: Step, partitions: Sequence[Partition] | None = None) -> pl.LazyFrame:
        """The rows of some of a step's partitions, or of all that are stored."""
        chosen = self.store.stored(step.name) if partitions is None else list(partitions)
        return self.store.scan(step.name, chosen) if chosen else step.table.blank().lazy()

    def page_path(self, step: Step) -> Path:
        return self.project.warehouse / "reports" / step.page

    def why_stale(self, step: Step, partition: Partition) -> str:
        """Empty if the partition is up to date, given that all it reads is."""
        if (record := self.record(step, partition)) is None:
            return "new"
        if step.page and not self.page_path(step).exists():
            return "its page is gone"
        before, now = record.fingerprint, self._fingerprint(step, partition)
        changes = [
            f"{name} {'is new' if name not in before else 'changed' if name in now else 'is gone'}"
            for name in now | before
            if before.get(name) != now.get(name)
        ]
        return name_some(changes, most=3)

    def is_up_to_date(self, needed: Targets) -> bool:
        return self.inputs.is_read and not any(
            self.unwanted(step) or any(self.why_stale(step, partition) for partition in partitions)
            for step, partitions in needed.items()
        )

    def update(
        self, step: Step, partitions: Iterable[Partition], progress: Progress
    ) -> Iterator[Built]:
        """Make those of the partitions that are out of date. All they read must be up to date."""
        reasons = {partition: self.why_stale(step, partition) for partition in partitions}
        stale = [partition for partition, reason in reasons.items() if reason]
        if not stale:
            return
        progress.start(step.name, len(stale))
        make = partial(self._make, step)
        # A month-wide step holds the whole nation, so memory must not depend on how many wait.
        records = map(make, stale) if step.grain == MONTH else in_threads(make, stale)
        for partition, record in zip(stale, records, strict=True):
            yield Built(step, partition, reasons[partition], record)
            progress.advance(step.name)
        first = stale[0]
        why = "" if reasons[first] == "new" else f"{first}: {reasons[first]}".removeprefix(": ")
        why += ", ..." if why and len(stale) > 1 else ""
        progress.finish(step.name, f"{len(stale):,} built" + (f" ({why})" if why else ""))

    def prune(self, step: Step, progress: Progress) -> Iterator[Built]:
        """Remove the partitions that no input calls for any more."""
        unwanted = self.unwanted(step)
        for partition in unwanted:
            if step.page:
                self.page_path(step).unlink(missing_ok=True)
            self.store.remove(step.name, partition)
            self._records[step, partition] = None
            yield Built(step, partition, "its inputs are gone", None)
        if unwanted:
            progress.finish(step.name, f"{len(unwanted):,} removed, as their inputs are gone")

    def publish_views(self) -> None:
        for step in self.steps:
            path = self.store.folder(step.name) / catalog.COLUMNS_FILE
            content = to_parquet(step.table.blank())
            if not path.exists() or path.read_bytes() != content:
                write_bytes(path, content)
        catalog.publish(self.project.warehouse, {step.name: step.view for step in self.steps})

    def _called_for(self, step: Step) -> Iterable[Partition]:
        if step.partitions:
            return step.partitions(self)
        if not step.inputs:
            return self.wanted(step.upstream[0].step)
        first = step.inputs[0]
        if isinstance(first, Source):
            return self.inputs.partitions(first)
        return [Partition()] if self.inputs.files[first.folder] else []

    def _fingerprint(self, step: Step, partition: Partition) -> dict[str, str]:
        settings = self.project.settings
        parts = {"the code": code_version(step.make.__module__, ("saac_assets.assets",))}
        parts |= setting_values(settings, [*step.settings, *(["inputs"] if step.inputs else [])])
        for folder in step.inputs:
            if isinstance(folder, Source):
                files = self.inputs.holding(folder, partition)
                if settings.inputs.on_conflict == "newest_file":
                    files = sorted(files, key=lambda staged: staged.file.modified)
                pieces = [file.entry.pieces[partition.name] for file in files]
                digest = digest_of([[piece.digest for piece in of_file] for of_file in pieces])
            else:
                digest = self.inputs.digest(folder.folder)
            parts[f"inputs/{folder.folder}"] = digest
        for link in (link for link in step.upstream if link.is_read):
            for upstream in self.upstream_partitions(link, partition):
                record = self.record(link.step, upstream)
                parts[f"{link.step.name} {upstream}".strip()] = record.digest if record else ""
        if step.also_depends_on:
            others = step.also_depends_on(Task(self, step, partition))
            parts |= {name: digest_of(value) for name, value in others.items() if value}
        return parts

    def _make(self, step: Step, partition: Partition) -> Record:
        fingerprint = self._fingerprint(step, partition)
        result = step.make(Task(self, step, partition))
        frame = step.table.checked(result.frame)
        digest = digest_of(fingerprint) if _is_large(frame) else _content_digest(frame)
        record = Record(fingerprint, digest, frame.height, [*result.notes], [*result.verdicts])
        if step.page:
            write_text(self.page_path(step), result.page)
        self.store.write(step.name, partition, frame, record)
        self._records[step, partition] = record
        return record


def _is_large(frame: pl.DataFrame) -> bool:
    return frame.estimated_size() > _MOST_BYTES_HASHED


def _content_digest(frame: pl.DataFrame) -> str:
    # Hashing lists row by row is several times as slow as hashing all their values at once.
    lists = frame.select(cs.list(cs.numeric()))
    values = [column.explode(empty_as_null=False).to_numpy() for column in lists]
    rows = frame.with_columns(pl.col(lists.columns).list.len()).hash_rows().to_numpy()
    return digest_of([digest_of(part.data) for part in (rows, *values)])
