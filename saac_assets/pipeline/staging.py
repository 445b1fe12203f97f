"""Each input file is read once, and kept as checked Parquet pieces, split by period and state.

An entry's name is a hash of the file's content, the reader's code and the reader's settings. Its
entry.json is written last, so an interrupted read leaves nothing that counts.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from saac_assets.project import Project
from saac_assets.sources.reading import Reading
from saac_assets.warehouse.atomic import write_bytes, write_text
from saac_assets.warehouse.partitions import Partition, digest_of, to_parquet
from saac_core.errors import InputError, SaacError
from saac_core.notes import Note
from saac_core.schemas.base import Table

SET_ASIDE_FILE = "set_aside.parquet"
_ENTRY_FILE = "entry.json"
_BUFFER_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Source:
    """An input folder whose files are large, or hold many periods.

    `read` yields batches of `table` with a `row` number. `split` adds the `period` and `state`
    columns, or those of them that apply; it may repeat a row that belongs to two. `settings` and
    `also_reads` name the settings and other folders that `read` uses. `growth` is about how many
    bytes of tables follow from a byte of pieces.
    """

    folder: str
    table: type[Table]
    read: Callable[[Reading, Project], Iterator[pl.DataFrame]]
    split: Callable[[pl.DataFrame], pl.DataFrame] = pl.DataFrame.clone
    settings: tuple[str, ...] = ("inputs",)
    also_reads: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()
    growth: float = 2


@dataclass(frozen=True)
class Entry:
    """What one file held: for each partition's name, its pieces' digests and its rows."""

    pieces: dict[str, list[str]]
    rows: dict[str, int]
    notes: list[Note]
    facts: dict[str, str]


def piece_path(folder: Path, digest: str) -> Path:
    return folder / f"{digest}.parquet"


def load_entry(folder: Path) -> Entry | None:
    try:
        fields = json.loads((folder / _ENTRY_FILE).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    entry = Entry(**fields | {"notes": [Note(**note) for note in fields["notes"]]})
    present = {path.stem for path in folder.iterdir()}
    return entry if all(present.issuperset(pieces) for pieces in entry.pieces.values()) else None


def stage(source: Source, reading: Reading, project: Project, folder: Path) -> Entry:
    shutil.rmtree(folder, ignore_errors=True)
    entry = Entry({}, {}, reading.notes, reading.facts)
    for batch in _buffered(source.read(reading, project)):
        try:
            checked = source.table.checked(batch).with_columns(batch["row"])
        except SaacError as error:
            raise InputError(reading.name, str(error), "Correct or remove the file.") from error
        for partition, rows in _by_partition(source.split(checked)):
            content = to_parquet(rows)
            digest = digest_of(content)
            write_bytes(piece_path(folder, digest), content)
            entry.pieces.setdefault(partition.name, []).append(digest)
            entry.rows[partition.name] = entry.rows.get(partition.name, 0) + rows.height
    if reading.set_aside:
        write_bytes(folder / SET_ASIDE_FILE, to_parquet(pl.concat(reading.set_aside)))
    write_text(folder / _ENTRY_FILE, json.dumps(asdict(entry)))
    return entry


def _buffered(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Join small batches, so that a state gets a few large pieces and not many tiny ones."""
    held: list[pl.DataFrame] = []
    size = 0.0
    for batch in batches:
        if batch.is_empty():
            continue
        held.append(batch)
        size += batch.estimated_size()
        if size >= _BUFFER_BYTES:
            yield pl.concat(held)
            held, size = [], 0
    if held:
        yield pl.concat(held)


def _by_partition(rows: pl.DataFrame) -> Iterator[tuple[Partition, pl.DataFrame]]:
    absent = [pl.lit("").alias(name) for name in Partition._fields if name not in rows.columns]
    groups = rows.with_columns(absent).partition_by(
        Partition._fields, as_dict=True, include_key=False
    )
    for key, group in groups.items():
        yield Partition(*key), group
