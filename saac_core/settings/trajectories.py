"""The [trajectories] section."""

from saac_core.settings.base import Section


class TrajectorySettings(Section):
    """Population from GPS trajectories."""
