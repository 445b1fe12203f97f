"""What a step's function is given: its partition, the settings, and only what it declared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from saac_assets.pipeline.inputs import Folder, Inputs
from saac_assets.pipeline.step import Step
from saac_assets.sources.reading import Reading
from saac_assets.warehouse.partitions import Partition
from saac_core.settings import Settings

if TYPE_CHECKING:
    from saac_assets.pipeline.builder import Builder


@dataclass(frozen=True)
class Task:
    builder: Builder
    step: Step
    partition: Partition

    @property
    def period(self) -> str:
        return self.partition.period

    @property
    def settings(self) -> Settings:
        return self.builder.project.settings

    @property
    def inputs(self) -> Inputs:
        return self.builder.inputs

    def partitions_of(self, upstream: Step) -> list[Partition]:
        """The partitions of an upstream step that this one is made from."""
        (link,) = (link for link in self.step.upstream if link.step is upstream and link.is_read)
        return self.builder.upstream_partitions(link, self.partition)

    def scan(self, upstream: Step, only: Partition | None = None) -> pl.LazyFrame:
        """An upstream step's rows, from all the partitions that are declared or `only` one."""
        partitions = [found for found in self.partitions_of(upstream) if only in (None, found)]
        return self.builder.scan(upstream, partitions)

    def read(
        self, upstream: Step, only: Partition | None = None, without: Sequence[str] = ()
    ) -> pl.DataFrame:
        return self.scan(upstream, only).drop(without).collect()

    def readings(self, folder: Folder) -> list[Reading]:
        """The files of one of the step's input folders, ready for a reader."""
        return [self.inputs.reading(file) for file in self.inputs.files[folder.folder]]
