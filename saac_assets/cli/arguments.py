"""Arguments that commands share, and the way to show a command for the user to copy."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

ProjectDir = Annotated[Path, typer.Argument(metavar="DIR", help="The project folder.")]
Months = Annotated[
    str,
    typer.Option(help="Such as 2022-07 or 2022-01..2022-06.", metavar="MONTHS", show_default=False),
]
States = Annotated[str, typer.Option(help="Such as AL,MS.", metavar="STATES", show_default=False)]
HERE = Path()


def command_line(*words: object) -> str:
    # `make demo` leaves its environment unactivated.
    is_hidden = not shutil.which("saac") and Path(sys.argv[0]).stem == "saac"
    texts = [sys.argv[0] if is_hidden else "saac", *map(str, words)]
    if os.name == "nt":
        return subprocess.list2cmdline(texts)
    return shlex.join(texts)
