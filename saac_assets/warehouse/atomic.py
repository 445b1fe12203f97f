"""Writing so that a reader, or the next run after a crash, sees a whole file or the old one."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from saac_core.errors import SaacError

UNFINISHED = ".unfinished"
_REPLACE_ATTEMPTS = 20


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` once the block has ended well."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}{UNFINISHED}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        _replace(temporary, path)
    except OSError as error:
        raise SaacError(
            f"Could not write {path}: {error.strerror or error}.",
            "Earlier results are whole. Check the disk's free space and that no other program "
            "holds the file, then run again.",
        ) from error
    finally:
        if temporary.exists():
            temporary.unlink()


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))


def _replace(temporary: Path, path: Path) -> None:
    # Windows refuses while a reader has the old file open, which a query does only briefly.
    for attempts_left in reversed(range(_REPLACE_ATTEMPTS)):
        try:
            temporary.replace(path)
        except PermissionError:
            if not attempts_left:
                raise
            time.sleep(0.5)
        else:
            return
