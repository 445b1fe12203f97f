"""From stops to people: expansion, inbound, outbound and their balance (the paper's 5.2, 5.3)."""

from saac_core.presence.estimate import estimate_month

__all__ = ["estimate_month"]
