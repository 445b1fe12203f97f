"""Block groups, tracts and counties: telling them apart, and adding rows up to them."""

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from saac_core.hourly import Floats
from saac_core.schemas.evaluation import DIGITS_BY_LEVEL


def level_of(area: str) -> pl.Expr:
    """The kind of area that a column of census ids names."""
    level_by_digits = {digits: level for level, digits in DIGITS_BY_LEVEL.items()}
    digits = pl.col(area).str.len_bytes()
    return digits.replace_strict(level_by_digits, return_dtype=pl.String).alias("level")


def sum_by_id(ids: pl.Series, values: Floats) -> Floats:
    """The sum of the rows of `values` that share an id, in the order of the sorted ids."""
    group = ids.rank("dense").to_numpy() - 1
    members = csr_array((np.ones(len(ids)), (group, np.arange(len(ids)))))
    sums: Floats = members @ values
    return sums
