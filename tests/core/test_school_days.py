from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks, savgol_filter

from saac_core.calibration import flag_school_days, judge_weeks, school_baselines
from saac_core.calibration.peaks import daytime_peaks
from saac_core.settings import CalibrationSettings
from saac_core.settings.calibration import Exclusion, SchoolDaySettings
from tests.builders import school_week, school_weeks, weeks_in

USUAL = weeks_in("2022-02") + weeks_in("2022-04")


def judge(week, month="2022-03", exclusions=(), **settings):
    """The days and the verdict of one week, at a school whose other weeks are plain."""
    settings = CalibrationSettings(**settings)
    weeks = school_weeks(*USUAL, week)
    baselines = school_baselines(weeks, "2022-S1", settings)
    months = ["2022-01", "2022-02", "2022-03", "2022-04"]
    days = pl.concat(flag_school_days(weeks, baselines, month, settings) for month in months)
    judged = judge_weeks(weeks, days, month, settings, exclusions)
    this_week = pl.col("week_start") == week["week_start"]
    return days.filter(this_week), judged.filter(this_week).row(0, named=True)


@given(st.integers(0, 10_000))
def test_peaks_of_many_weeks_equal_those_found_week_by_week(seed):
    random = np.random.default_rng(seed)
    visits = random.gamma(0.6, 40, (6, 56)).repeat(3, axis=1) * random.uniform(0.5, 1, (6, 168))
    expected = np.full((6, 7), np.nan)
    for week, hours in enumerate(visits):
        smooth = savgol_filter(hours, 13, 3, mode="nearest").clip(0)
        for hour in find_peaks(smooth, height=15, prominence=8, distance=12, width=3)[0]:
            if 7 <= hour % 24 <= 16:
                expected[week, hour // 24] = smooth[hour]
    np.testing.assert_allclose(daytime_peaks(visits, SchoolDaySettings()), expected)


def test_holiday_and_busy_saturday_are_no_school_days():
    days, week = judge(school_week("2022-03-07", days=[1, 2, 3, 4, 5]))
    assert days["reason"].to_list() == ["no_peak", *["school_day"] * 4, "weekend", "weekend"]
    assert week["school_days"] == 4


@pytest.mark.parametrize(("level", "reason"), [(19, "low_peak"), (21, "school_day")])
def test_school_day_needs_over_half_the_usual_peak(level, reason):
    days, _ = judge(school_week("2022-03-07", level=level))
    assert days["reason"][0] == reason


def test_january_has_no_school_day_until_february_arrives():
    settings, weeks = CalibrationSettings(), school_weeks(*weeks_in("2022-01"))
    days = flag_school_days(
        weeks, school_baselines(weeks, "2022-S1", settings), "2022-01", settings
    )
    assert set(days["reason"]) == {"no_baseline", "weekend"}


def test_typical_events_are_the_second_highest_count_at_eleven():
    counts = {(day, 11): count for day, count in enumerate([38, 50, 41, 44, 39])}
    assert judge(school_week("2022-03-07", extra=counts))[1]["typical_events"] == 44


@pytest.mark.parametrize(
    ("hour", "count", "is_gathering"),
    [
        ((2, 19), 9, False),
        ((2, 19), 10, True),
        ((2, 22), 30, False),
        ((5, 10), 20, False),
        ((5, 10), 21, True),
    ],
)
def test_gathering_needs_a_busy_enough_hour_in_its_window(hour, count, is_gathering):
    days, _ = judge(school_week("2022-03-07", extra={hour: count}))
    assert days["gathering_peak"].drop_nulls().to_list() == ([count] if is_gathering else [])


@pytest.mark.parametrize(
    ("week", "rejected_by"),
    [
        ({}, None),
        ({"days": [0, 1, 2]}, "school_days"),
        ({"extra": {(1, 19): 20, (3, 19): 20, (4, 19): 15}}, None),
        ({"extra": {(1, 19): 20, (3, 19): 21}}, "gatherings"),
        # 20% of 5 days x 7 hours x 40 is 280, and weekend nights count too.
        ({"extra": {(6, 2): 280}}, None),
        ({"extra": {(6, 2): 281}}, "off_hours"),
        ({"devices": 280}, None),
        ({"devices": 281}, "implied_k"),
        ({"days": [0], "extra": {(5, 10): 90}}, "school_days,gatherings,off_hours,implied_k"),
    ],
)
def test_week_is_rejected_by_every_rule_it_fails(week, rejected_by):
    _, judged = judge(school_week("2022-03-07", **week))
    assert (judged["rejected_by"], judged["is_anchor"]) == (rejected_by, rejected_by is None)


def test_the_authors_extra_filters_reject_small_schools():
    _, week = judge(school_week("2022-03-07"), min_typical_events=41, min_median_devices=101)
    assert week["rejected_by"] == "min_typical_events,min_median_devices"


@pytest.mark.parametrize(("month", "in_month"), [("2022-02", 1), ("2022-03", 4)])
def test_week_across_two_months_is_judged_whole(month, in_month):
    _, week = judge(school_week("2022-02-28"), month)
    assert (week["is_anchor"], week["school_days"], week["school_days_in_month"]) == (
        True,
        5,
        in_month,
    )


@pytest.mark.parametrize(
    ("day", "is_anchor"), [(None, False), (6, True), (7, False), (13, False), (14, True)]
)
def test_exclusion_names_a_school_or_any_day_of_a_week(day, is_anchor):
    exclusion = Exclusion(school="north", week=day and date(2022, 3, day))
    assert judge(school_week("2022-03-07"), exclusions=[exclusion])[1]["is_anchor"] == is_anchor
