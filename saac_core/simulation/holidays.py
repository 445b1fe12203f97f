"""Days off work and days off school, for any year."""

from calendar import MONDAY, THURSDAY
from datetime import date, timedelta

from saac_core.simulation.clock import SATURDAY


def is_workday(day: date) -> bool:
    holidays = (
        date(day.year, 1, 1),
        _first(MONDAY, date(day.year, 5, 25)),
        date(day.year, 7, 4),
        _first(MONDAY, date(day.year, 9, 1)),
        _thanksgiving(day.year),
        date(day.year, 12, 25),
    )
    return day.weekday() < SATURDAY and day not in holidays


def is_school_day(day: date) -> bool:
    month_day = (day.month, day.day)
    in_term = (1, 5) <= month_day <= (5, 25) or (8, 8) <= month_day <= (12, 18)
    breaks = (  # first day, and length in days
        (_first(MONDAY, date(day.year, 1, 15)), 1),
        (_first(MONDAY, date(day.year, 2, 15)), 1),
        (_first(MONDAY, date(day.year, 3, 12)), 5),
        (_first(MONDAY, date(day.year, 10, 8)), 2),
        (_thanksgiving(day.year) - timedelta(days=3), 5),
    )
    on_break = any(0 <= (day - first).days < length for first, length in breaks)
    return is_workday(day) and in_term and not on_break


def _thanksgiving(year: int) -> date:
    return _first(THURSDAY, date(year, 11, 22))


def _first(weekday: int, earliest: date) -> date:
    return earliest + timedelta(days=(weekday - earliest.weekday()) % 7)
