"""One file being read, and what its reader has found to tell."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from saac_core.notes import Note
from saac_core.settings.inputs import InputSettings


@dataclass
class Reading:
    path: Path
    name: str
    """As users know it: inputs/home_panel/2022.csv."""
    settings: InputSettings
    notes: list[Note] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    set_aside: list[pl.DataFrame] = field(default_factory=list)

    def count(self, text: str, count: int, *, is_warning: bool = False) -> None:
        """Add to the file's count of something that was dropped, repaired or is suspect."""
        if not count:
            return
        for index, note in enumerate(self.notes):
            if note.text == text:
                self.notes[index] = replace(note, count=(note.count or 0) + count)
                return
        self.notes.append(Note(text, count, self.name, is_warning))
