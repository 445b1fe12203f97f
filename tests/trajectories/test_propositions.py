"""Propositions II.1 to II.6 of the paper, on random tracks and a random census."""

from collections import Counter
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from saac_core.errors import SaacError
from saac_core.trajectories.posterior import check_total, posterior_population
from saac_core.trajectories.prior import require_disjoint, spread_by_area
from saac_core.trajectories.squares import Squares
from saac_core.trajectories.transform import pseudo_counts
from tests.trajectories.tracks import START, counted, polygons, track

# Round numbers put probes on borders, in corners and on the hour.
metres = st.floats(-2000, 2000) | st.sampled_from([-1000, -500, 0, 500, 1000])
pauses = st.floats(1, 700) | st.sampled_from([300, 600])
drives = st.lists(st.tuples(pauses, metres, metres), min_size=2, max_size=10).map(
    lambda legs: track(*np.column_stack([np.cumsum(np.array(legs)[:, 0]), np.array(legs)[:, 1:]]))
)
censuses = st.lists(st.floats(1, 5000), min_size=2, max_size=2).map(np.array)
weights = st.floats(1e-5, 1)
ZONES = shapely.box([-1700, 130], -1200, [130, 1900], 1400)


def estimate(drive, census, weight, side=1000, interval=3600):
    """{(cell, interval's number): people} over the first two hours."""
    dwell = pseudo_counts(drive, Squares(side), interval)[0].filter(pl.col("seconds") > 0)
    prior, _ = spread_by_area(ZONES, census, Squares(side))
    step = timedelta(seconds=interval)
    hours = pl.Series([START + n * step for n in range(7200 // interval)])
    table = posterior_population(dwell, prior, hours, weight, interval)
    assert check_total(table, census.sum()).passed
    return {(cell, (at - START) // step): people for cell, at, people, *_ in table.rows()}


def merged(values, side=None, intervals=1):
    sums = Counter()
    for (cell, interval), value in values.items():
        if side:
            cell = "_".join(str(int(corner) // side * side) for corner in cell.split("_"))
        sums[cell, interval // intervals] += value
    return sums


def agree(one, other, within):
    return all(abs(one.get(key, 0) - other.get(key, 0)) <= within for key in {*one, *other})


@given(drives)
def test_ii_1_pseudo_counts_add_up_in_space(drive):
    coarse = counted(drive, Squares(1000))
    assert agree(merged(counted(drive, Squares(250)), side=1000), coarse, 1e-4)
    assert sum(coarse.values()) == pytest.approx(np.ptp(drive.seconds), abs=1e-4)


@given(drives)
def test_ii_1_holds_for_polygons(drive):
    whole = shapely.box(-1500, -1500, 1500, 1500)
    half = shapely.Polygon([(-1500, -1500), (1500, 1500), (0, 1500), (-1500, 1500)])
    halves = counted(drive, polygons(a=half, b=whole.difference(half)))
    total = sum(counted(drive, polygons(whole=whole)).values())
    assert sum(halves.values()) == pytest.approx(total, abs=1e-4)


@given(drives, st.sampled_from([60, 300, 450]), st.sampled_from([2, 3, 4]))
def test_ii_2_pseudo_counts_add_up_in_time(drive, interval, times):
    fine = merged(counted(drive, Squares(1000), interval), intervals=times)
    assert agree(fine, counted(drive, Squares(1000), interval * times), 1e-4)


@given(drives, censuses, weights)
def test_ii_3_populations_add_up_in_space(drive, census, weight):
    fine = merged(estimate(drive, census, weight, side=500), side=1000)
    assert agree(fine, estimate(drive, census, weight), 1e-4 * census.sum())


@given(drives, censuses, weights)
def test_ii_4_two_hours_lie_between_each_hour(drive, census, weight):
    hourly, slack = estimate(drive, census, weight), 1e-6 * census.sum()
    for (cell, _), people in estimate(drive, census, weight, interval=7200).items():
        each = [hourly.get((cell, hour), 0) for hour in (0, 1)]
        assert min(each) - slack <= people <= max(each) + slack


@given(censuses, weights, st.floats(0.001, 1))
def test_ii_5_with_little_dwell_the_census_stands(census, weight, seconds):
    people = estimate(track((0, 5, 5), (seconds, 5, 5)), census, weight)
    prior = dict(spread_by_area(ZONES, census, Squares(1000))[0].rows())
    for cell, residents in prior.items():
        assert abs(people[cell, 0] - residents) <= seconds / (weight * 3600) + 1e-6
        assert people[cell, 1] == pytest.approx(residents)


@given(st.lists(st.floats(1e8, 1e10), min_size=3, max_size=3), censuses, st.floats(1e-5, 1e-3))
def test_ii_6_with_much_dwell_people_are_proportional_to_it(seconds, census, weight):
    dwell = pl.DataFrame({"cell": ["a", "b", "c"], "hour_utc": START, "seconds": seconds})
    prior = pl.DataFrame({"cell": ["a", "b"], "residents": census})
    people = posterior_population(dwell, prior, pl.Series([START]), weight, 3600)["population"]
    assert people.to_numpy() / seconds == pytest.approx(census.sum() / sum(seconds), rel=1e-3)


def test_a_power_law_changes_with_the_grid_where_this_model_does_not():
    # An hour round the four quarters of one square, then an hour still in the next.
    tour = [(0, 250, 250), (900, 750, 250), (1800, 750, 750), (2700, 250, 750), (3599, 250, 250)]
    drive, census = track(*tour, (3600, 1250, 250), (7200, 1250, 250)), np.array([600.0, 400.0])

    def power_law(side):
        """d = a · c^0.7, with a fitted anew on each grid so that the total is right."""
        powers = {key: c**0.7 for key, c in counted(drive, Squares(side), 7200).items()}
        return {key: 1000 * power / sum(powers.values()) for key, power in powers.items()}

    assert power_law(1000)["0_0", 0] == pytest.approx(500, abs=1)
    assert merged(power_law(500), side=1000)["0_0", 0] == pytest.approx(601, abs=2)
    fine, coarse = (estimate(drive, census, 0.001, side, 7200) for side in (500, 1000))
    assert agree(merged(fine, side=1000), coarse, 1e-6)


def test_a_posterior_worked_by_hand():
    # α = 0.01 · b · 100 = (100, 100), and c = (100, 0): in units of 100 s, Beta(2, 1), whose
    # quantiles are square roots.
    dwell = pl.DataFrame({"cell": ["a"], "hour_utc": START, "seconds": 100.0})
    prior = pl.DataFrame({"cell": ["a", "b", "empty"], "residents": [100.0, 100.0, 0.0]})
    table = posterior_population(dwell, prior, pl.Series([START]), 0.01, 100)
    low, high = 200 * 0.05**0.5, 200 * 0.95**0.5
    expected = [[400 / 3, low, high], [200 / 3, 200 - high, 200 - low], [0, 0, 0]]
    assert table.select("population", "low", "high").to_numpy() == pytest.approx(np.array(expected))
    assert not check_total(table, 201).passed

    literal = posterior_population(dwell, prior, pl.Series([START]), 0.01, 100, 1)
    deviation = 200 * (2 / 9 / 301) ** 0.5
    assert literal["high"][0] - literal["low"][0] == pytest.approx(3.29 * deviation, rel=0.01)


def test_residents_are_spread_by_area_and_those_outside_are_told():
    zone = np.array([shapely.Polygon([(0, 0), (2000, 0), (0, 2000)])])
    prior, notes = spread_by_area(zone, np.array([400.0]), Squares(1000))
    assert (prior.rows(), notes) == ([("0_0", 200), ("0_1000", 100), ("1000_0", 100)], [])
    prior, notes = spread_by_area(zone, np.array([400.0]), polygons(a=shapely.box(0, 0, 500, 500)))
    assert (prior.rows(), notes[0].count) == ([("a", 50)], 350)


def test_a_polygon_on_top_of_another_is_refused_and_a_sliver_is_not():
    names = pl.Series(["a", "b"])
    require_disjoint(names, shapely.box([0, 99], 0, [100, 200], 100), "inputs/zones")
    with pytest.raises(SaacError, match="a and b overlap, by 100%"):
        require_disjoint(names, shapely.box([0, 50], 0, [100, 60], 100), "inputs/zones")
