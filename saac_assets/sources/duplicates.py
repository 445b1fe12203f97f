"""One row per key: repeats count once, and a key with two values is refused or settled."""

import polars as pl

from saac_core.errors import InputError
from saac_core.notes import Note
from saac_core.settings.inputs import InputSettings

_TRACE = ["file", "modified", "row"]
# Copies may differ in these, as a re-saved file does, and still be the same row.
_INCIDENTAL = ["utc_offset_minutes", "median_dwell_minutes", "school_name"]


def resolve_duplicates(
    rows: pl.DataFrame, key: list[str], settings: InputSettings
) -> tuple[pl.DataFrame, list[Note]]:
    """`rows` has each row's `file`, `modified` and `row`. The result is sorted by key."""
    is_repeated = rows.select(pl.struct(key).is_duplicated()).to_series()
    if not is_repeated.any():
        return rows.drop(_TRACE).sort(key), []

    order = (
        ["modified", "file", "row"] if settings.on_conflict == "newest_file" else ["file", "row"]
    )
    repeats = rows.filter(is_repeated).sort(order)
    repeats = repeats.with_columns(_value=_value_hash(repeats.drop(*key, *_TRACE)))
    conflicts = repeats.filter(pl.col("_value").n_unique().over(key) > 1)
    if conflicts.height and settings.on_conflict == "refuse":
        raise _conflict(conflicts, key)

    fuller = pl.col(name for name in _INCIDENTAL if name in rows.columns).forward_fill().over(key)
    winners = repeats.with_columns(fuller).unique(key, keep="last").drop("_value")
    restated = conflicts.select(key).n_unique() if conflicts.height else 0
    copies = repeats.height - repeats.select(*key, "_value").n_unique()
    notes = [Note("rows repeat another and count once", copies)] if copies else []
    if restated:
        text = f'keys have several values, and inputs.on_conflict = "{settings.on_conflict}" chose'
        notes.append(Note(text, restated, is_warning=True))
    return pl.concat([rows.filter(~is_repeated), winners]).drop(_TRACE).sort(key), notes


def _value_hash(values: pl.DataFrame) -> pl.Series:
    values = values.drop(_INCIDENTAL, strict=False)
    for origins in (name for name in values.columns if name.endswith("origins")):
        # The order of a JSON object's keys means nothing.
        order = pl.col(origins).list.eval(pl.element().arg_sort())
        devices = origins.replace("origins", "origin_devices")
        values = values.with_columns(pl.col(origins, devices).list.gather(order))
    return values.hash_rows()


def _conflict(conflicts: pl.DataFrame, key: list[str]) -> InputError:
    first = conflicts.row(0, named=True)
    same_key = conflicts.filter(pl.col(name).eq_missing(first[name]) for name in key)
    other = same_key.filter(pl.col("_value") != pl.col("_value").first()).row(0, named=True)
    named = ", ".join(f"{name} {first[name]}" for name in key if first[name] is not None)
    return InputError(
        first["file"],
        f"{named} differs in {other['file']}, row {other['row']}. Vendors restate history.",
        'Remove the outdated file, or set on_conflict = "newest_file" or "last_name" under '
        "[inputs] in saac.toml.",
        place=f"row {first['row']}",
    )
