"""A cheap glance at a project's inputs and settings, to tell whether anything has changed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from saac_assets.project import SETTINGS_FILE
from saac_assets.sources.files import DOWNLOAD_SUFFIXES, walk
from saac_assets.warehouse.partitions import digest_of


@dataclass(frozen=True)
class Snapshot:
    digest: str
    downloading: list[str]

    @classmethod
    def of(cls, root: Path) -> Self:
        paths = [root / SETTINGS_FILE, *walk(root / "inputs")]
        stamps = sorted((path.relative_to(root).as_posix(), _stamp(path)) for path in paths)
        return cls(
            digest_of(stamps), [name for name, _ in stamps if name.endswith(DOWNLOAD_SUFFIXES)]
        )


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError:
        return -1, -1
    return status.st_size, status.st_mtime_ns
