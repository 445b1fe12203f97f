"""Optional extras: a plain message where their libraries are needed and absent."""

from importlib.util import find_spec

from saac_core.errors import missing_extra


def require_extra(extra: str, *modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        raise missing_extra(extra, missing)
