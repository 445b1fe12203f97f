"""A function's code version: a hash of its module and of every SAAC module that it imports."""

import re
from functools import cache
from pathlib import Path

from saac_assets.warehouse.partitions import digest_of

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^\s*from (saac_(?:core|assets)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# These move values without shaping them; a setting's value is in the fingerprint itself.
_PLUMBING = (
    "saac_assets.pipeline",
    "saac_assets.warehouse",
    "saac_assets.project",
    "saac_core.settings",
)


@cache
def code_version(module: str, also_not: tuple[str, ...] = ()) -> str:
    """`also_not` names further packages whose changes do not count."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        is_left_out = name != module and name.startswith(_PLUMBING + also_not)
        if name in sources or is_left_out or (source := _source(name)) is None:
            continue
        sources[name] = source
        for package, names in _IMPORT.findall(source):
            waiting.append(package.decode())
            waiting += [f"{package.decode()}.{word}" for word in re.findall(r"\w+", names.decode())]
    return digest_of(b"".join(source for _, source in sorted(sources.items())))


@cache
def _source(module: str) -> bytes | None:
    base = _ROOT.joinpath(*module.split("."))
    for path in (base.with_suffix(".py"), base / "__init__.py"):
        if path.is_file():
            return path.read_bytes().replace(b"\r\n", b"\n")
    return None
