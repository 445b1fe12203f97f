"""The warehouse folder as a whole: its format version, and the lock that admits one writer."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from saac_assets.warehouse.atomic import UNFINISHED, write_text
from saac_core.errors import SaacError

FORMAT_VERSION = 1
# Left behind by a run that failed or was killed, whose history the next one must put right.
RUNNING = "run-in-progress"
_FORMAT_FILE = "format.json"


def check_format(warehouse: Path) -> None:
    """Refuse a warehouse that a newer SAAC wrote, before anything in it is touched."""
    path = warehouse / _FORMAT_FILE
    if not path.exists():
        return
    try:
        version = int(json.loads(path.read_bytes())["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        remedy = "Restore it from a backup, or delete the warehouse folder and run again."
        raise SaacError(f"{path} does not hold a format version.", remedy) from error
    if version > FORMAT_VERSION:
        raise SaacError(
            f"{warehouse} has format version {version}, and this SAAC knows {FORMAT_VERSION}.",
            "Upgrade SAAC. The warehouse was not changed.",
        )


def prepare(warehouse: Path) -> None:
    check_format(warehouse)
    if not (warehouse / _FORMAT_FILE).exists():
        write_text(warehouse / _FORMAT_FILE, json.dumps({"format_version": FORMAT_VERSION}) + "\n")


@contextmanager
def writing(warehouse: Path, on_wait: Callable[[str], object]) -> Iterator[None]:
    """Be the only writer. The system frees the lock when a process dies, so none is left stuck."""
    check_format(warehouse)
    warehouse.mkdir(parents=True, exist_ok=True)
    lock = FileLock(warehouse / "writer.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait("Another run is writing to this warehouse; waiting for it to end.")
        lock.acquire(poll_interval=0.2)
    try:
        prepare(warehouse)
        for folder in ("", "staged/", "dagster/", "tables/*/"):
            for leftover in warehouse.glob(f"{folder}.*{UNFINISHED}*"):
                leftover.unlink(missing_ok=True)
        yield
    finally:
        lock.release()
