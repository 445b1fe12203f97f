"""The [events] and [outbound] sections."""

from typing import Literal

from pydantic import field_validator

from saac_core.settings.base import Section


class EventSettings(Section):
    """Repairs to the hourly stop counts."""

    repair_spikes: bool = True
    """Replace a false daily peak, such as SafeGraph's at midnight UTC, by its neighbours' mean."""
    spread_by_dwell: bool = False
    """Count each stop in as many hours as the block group's median dwell lasts."""


class OutboundSettings(Section):
    """How inbound people are taken away from their homes."""

    method: Literal["ipf"] = "ipf"
    """The paper's iterative proportional fitting."""
    floor: float | Literal[False] = 0.1
    """Least share of residents who are present, or false for the paper's raw values."""

    @field_validator("floor", mode="plain")
    @classmethod
    def _share_or_false(cls, value: object) -> float | Literal[False]:
        # 0 and false are equal in Python, yet 0 still forbids negative populations.
        if value is False:
            return False
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1:
            raise ValueError("it must be a number from 0 to below 1, or false")
        return float(value)
