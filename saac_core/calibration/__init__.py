"""From high schools' weekly patterns to each county's k (the paper's S2–S5)."""

from saac_core.calibration.anchor_weeks import judge_weeks
from saac_core.calibration.county_k import county_k, latest_k
from saac_core.calibration.school_days import flag_school_days, school_baselines

__all__ = ["county_k", "flag_school_days", "judge_weeks", "latest_k", "school_baselines"]
