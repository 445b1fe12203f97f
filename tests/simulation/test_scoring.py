import polars as pl
import pytest

from saac_core.errors import SaacError
from saac_core.simulation import k_errors, population_errors

CBG = "010499001001"
RESIDENTS = pl.DataFrame({"cbg": [CBG], "residents": [100.0]})


def february(noon, otherwise, cbg=CBG):
    day = [otherwise] * 12 + [noon] + [otherwise] * 11
    return pl.DataFrame({"cbg": [cbg], "month": ["2022-02"], "population": [day * 28]})


def test_population_errors_match_a_hand_worked_month():
    errors = population_errors(february(150.0, 110.0), february(200.0, 100.0), RESIDENTS)
    assert errors["period"].to_list() == ["overall", "weekday_noon", "midnight"]
    assert errors["estimate"].to_list() == pytest.approx([280 / 2500, 0.25, 0.1])
    assert errors["residents_alone"].to_list() == pytest.approx([100 / 2500, 0.5, 0])


def test_an_estimate_of_somewhere_else_is_not_scored():
    with pytest.raises(SaacError, match="in common"):
        population_errors(february(1.0, 1.0, "130839001001"), february(1.0, 1.0), RESIDENTS)


def test_k_errors_are_signed_and_relative():
    estimate = pl.DataFrame({"county": "01049", "month": "2022-02", "k": 2.0, "source": "state"})
    errors = k_errors(estimate, pl.DataFrame({"county": "01049", "k": 2.5}))
    assert errors["error"].to_list() == pytest.approx([-0.2])
