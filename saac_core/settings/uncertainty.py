"""The [uncertainty] section."""

from saac_core.settings.base import Section


class UncertaintySettings(Section):
    """Intervals for k and population."""
