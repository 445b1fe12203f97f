"""The [inputs] section: how users' files are read."""

from saac_core.settings.base import Section


class InputSettings(Section):
    """How input files are read."""

    columns: dict[str, dict[str, str]] = {}  # noqa: RUF012
    """Per input folder, the file's name for a column that is not recognised."""
