"""The errors that a user can act on. Commands print them without a traceback."""

__all__ = ["InputError", "SaacError"]


class SaacError(Exception):
    """Something that the user can put right: what went wrong, and what to do."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}\n{remedy}" if remedy else cause)


class InputError(SaacError):
    """A fault in an input file. `place` is a row, a column or both."""

    def __init__(self, file: object, cause: str, remedy: str, *, place: str = "") -> None:
        where = f"{file}, {place}" if place else str(file)
        super().__init__(f"{where}: {cause}", remedy)


def missing_extra(extra: str, libraries: list[str]) -> SaacError:
    return SaacError(
        f"This needs the optional extra `{extra}`: {', '.join(libraries)} is not installed.",
        f'In the SAAC checkout, run: pip install ".[{extra}]"',
    )
