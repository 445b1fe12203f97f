"""Where the rows came from."""

import polars as pl

from saac_core.schemas.base import Table, amount, column, month_column


class VendorFiles(Table):
    """The input files that hold rows of each month."""

    month: str = month_column()
    file: str = column("Path within the project")
    rows: pl.Int64 = amount("Rows of the month that were kept")
    generation: str = column("The vendor's product generation, where it shows", nullable=True)
