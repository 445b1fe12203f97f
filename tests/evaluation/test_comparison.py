import numpy as np
import pytest

from saac_core.evaluation.reference import differences, noon_and_midnight, summarize
from saac_core.schemas.evaluation import ReferencePopulation
from saac_core.schemas.presence import Population
from saac_core.settings.evaluation import EvaluationSettings
from tests.builders import frame, residents
from tests.evaluation.months import FEBRUARY, at, month_hours, population, steady

OFFICES, HOMES, FARMS = "280010001001", "280010001002", "280010002001"
LEVELS = {12: "block_group", 11: "tract", 5: "county"}


def working_days(noon):
    people = steady()
    people[[at(day, 12) for day in range(1, 29) if day % 7 not in (5, 6)]] = noon
    return people


PEOPLE = population({OFFICES: working_days(3000), HOMES: working_days(400), FARMS: steady()})
CENSUS = dict.fromkeys([OFFICES, HOMES, FARMS], 1000)


def compare(day, census=CENSUS, theirs=None, hours=FEBRUARY, **settings):
    rows = [
        {"area": area, "level": LEVELS[len(area)], "reference": people}
        for area, people in day.items()
    ]
    reference = frame(ReferencePopulation, rows, time="day", reference_residents=theirs)
    means = noon_and_midnight(PEOPLE, hours)
    return differences(means, reference, residents(census), EvaluationSettings(**settings))


def test_noon_and_midnight_are_means_over_weekdays_that_are_not_missing():
    people = working_days(3000)
    people[[at(1, 12), at(2, 12), at(7, 0), at(5, 0)]] = 1000, 4900, 3000, 99_999
    means = noon_and_midnight(population({OFFICES: people}), month_hours(missing=[at(1, 12)]))
    assert means.select("day", "night").row(0) == (3100, 1100)


def test_a_state_with_no_population_has_no_means():
    assert noon_and_midnight(Population.blank(), FEBRUARY).is_empty()


def test_equation_6_and_its_weighted_mean_beside_residents_alone():
    table, notes = compare({OFFICES: 2500, HOMES: 500, FARMS: 0})
    assert table["relative_difference"].to_list() == pytest.approx([0.2, -0.2, None])
    (month,) = summarize(table).rows(named=True)
    assert month["difference"] == pytest.approx((500 + 100 + 1000) / 3000)
    assert month["residents_difference"] == pytest.approx((1500 + 500 + 1000) / 3000)
    assert (month["areas"], notes) == (3, [])


def test_tracts_and_counties_are_summed_before_they_are_compared():
    table, _ = compare({"28001000100": 3400, "28001000200": 2000, "28001": 4000})
    by_level = dict(summarize(table).select("level", "difference").rows())
    assert by_level == pytest.approx({"tract": 1000 / 5400, "county": 0.1})


def test_a_tract_that_is_covered_in_part_is_left_out_and_told():
    census = CENSUS | {"280010002002": 500, "280010001003": 0}
    table, (note,) = compare({"28001000100": 3400, "28001000200": 2000}, census, min_coverage=1)
    assert table["left_out_by"].to_list() == [None, "min_coverage"]
    assert (summarize(table)["areas"].item(), note.count, note.detail) == (1, 1, "28001000200")


def test_a_tract_with_other_residents_in_the_reference_is_left_out():
    table, _ = compare({"28001000100": 3400, "28001000200": 2000}, theirs=2400)
    assert table["left_out_by"].to_list() == [None, "max_resident_difference"]


def test_a_reference_for_another_place_warns():
    table, (note,) = compare({"01001": 5})
    assert summarize(table).is_empty()
    assert (note.count, note.is_warning) == (1, True)


def test_a_noon_that_is_always_missing_is_not_evaluated():
    table, notes = compare({"28001": 4000}, hours=month_hours(missing=np.arange(12, 672, 24)))
    assert table.is_empty()
    assert [note.detail for note in notes] == ["day"]
