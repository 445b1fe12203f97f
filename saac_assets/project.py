"""A project folder: its settings, its inputs and its warehouse."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from saac_assets.settings_file import read_settings
from saac_core.errors import SaacError
from saac_core.settings import Settings

SETTINGS_FILE = "saac.toml"


@dataclass(frozen=True)
class Project:
    root: Path
    settings: Settings

    @classmethod
    def load(cls, folder: Path | str) -> Self:
        root = project_root(folder)
        return cls(root, read_settings(root / SETTINGS_FILE))

    @property
    def inputs(self) -> Path:
        return self.root / "inputs"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse"


def project_root(folder: Path | str) -> Path:
    root = Path(folder).expanduser().resolve()
    if not any((root / name).exists() for name in ("inputs", "warehouse", SETTINGS_FILE)):
        raise SaacError(
            f"{root} is not a SAAC project: it has no inputs folder.",
            "Lay one out with `saac init`, or try `saac demo`.",
        )
    return root
