"""Optional extras: a plain message where their libraries are needed and absent."""

from importlib.util import find_spec

from saac_core.errors import SaacError


def require_extra(extra: str, *modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        raise SaacError(
            f"This needs the optional extra `{extra}`: {', '.join(missing)} is not installed.",
            f'In the SAAC checkout, run: pip install ".[{extra}]"',
        )
