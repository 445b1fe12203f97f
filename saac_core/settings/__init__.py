"""Every setting, as frozen pydantic models that mirror the sections of saac.toml."""

from saac_core.settings.base import Section
from saac_core.settings.calibration import CalibrationSettings, CorrectionSettings
from saac_core.settings.checks import CheckSettings
from saac_core.settings.inputs import InputSettings
from saac_core.settings.presence import EventSettings, OutboundSettings

__all__ = ["CalibrationSettings", "EventSettings", "OutboundSettings", "Settings"]


class Settings(Section):
    """All of saac.toml."""

    calibration: CalibrationSettings = CalibrationSettings()
    corrections: CorrectionSettings = CorrectionSettings()
    events: EventSettings = EventSettings()
    outbound: OutboundSettings = OutboundSettings()
    checks: CheckSettings = CheckSettings()
    inputs: InputSettings = InputSettings()
