"""The [evaluation] and [surges] sections."""

from saac_core.settings.base import Section


class EvaluationSettings(Section):
    """Comparison with a reference."""


class SurgeSettings(Section):
    """What counts as a surge."""
