"""The warehouse's tables as the page needs them: one that no run has made is simply empty."""

from pathlib import Path

import polars as pl

from saac_assets.warehouse.partitions import Partition, PartitionStore, digest_of


class Tables:
    def __init__(self, warehouse: Path) -> None:
        self._store = PartitionStore(warehouse)

    def stored(self, table: str) -> list[Partition]:
        return self._store.stored(table)

    def filled(self, table: str) -> list[Partition]:
        records = {found: self._store.record(table, found) for found in self.stored(table)}
        return [found for found, record in records.items() if record and record.rows]

    def read(
        self,
        table: str,
        *filters: pl.Expr,
        within: list[Partition] | None = None,
        columns: list[str] | None = None,
    ) -> pl.DataFrame | None:
        """Rows of all partitions, or those `within` that exist. None if there is no row."""
        partitions = [found for found in self.stored(table) if within is None or found in within]
        if not partitions:
            return None
        rows = self._store.scan(table, partitions).filter(*filters or [True])
        found = rows.select(columns or pl.all()).collect()
        return found if found.height else None

    def version(self) -> str:
        """Changes whenever a run replaces a partition, since that is a rename in its folder."""
        folders = sorted(self._store.folder("").glob("*"))
        return digest_of([(folder.name, folder.stat().st_mtime_ns) for folder in folders])
