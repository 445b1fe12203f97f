"""The [travel] section."""

from saac_core.settings.base import Section


class TravelSettings(Section):
    """Traveler rates and adjusted mortality."""
