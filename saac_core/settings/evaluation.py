"""The [evaluation] and [surges] sections."""

from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from saac_core.settings.base import Section, Share


class EvaluationSettings(Section):
    """The comparison with the day and night populations in inputs/reference."""

    min_coverage: Share = 0.95
    """Least share of a tract's or county's residents whose block groups have a population."""
    max_resident_difference: PositiveFloat = 0.25
    """Where the reference counts residents too: an area is compared if that count differs from
    the census residents by less than this share of them. Otherwise its boundary may differ."""
    sensitivity: bool = True
    """Repeat the comparison with k = 1. Each k repeats the month's estimation."""
    sensitivity_k: tuple[Annotated[float, Field(gt=0, le=100)], ...] = ()
    """Further values of k for the sensitivity test."""


class SurgeSettings(Section):
    """When a crowd counts as a surge."""

    min_ratio: Annotated[float, Field(ge=1)] = 3
    """Least population, as a multiple of the usual level or the residents, whichever is more."""
    min_excess: PositiveFloat = 1000
    """Least number of people above the usual level."""
    min_gap_hours: Annotated[PositiveInt, Field(le=744)] = 12
    """Peaks that are closer together are one surge."""
