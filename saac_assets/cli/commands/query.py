"""`saac query`."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from saac_assets.cli.arguments import ProjectDir
from saac_core.errors import SaacError


def query(
    folder: ProjectDir,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A DuckDB query on the views.")],
) -> None:
    """Print the result of a query as CSV.

    "SHOW TABLES" lists the views, and "DESCRIBE population" a view's columns.
    """
    import duckdb

    from saac_assets.project import project_root
    from saac_assets.warehouse.catalog import connect, doubts, selected

    warehouse = project_root(folder) / "warehouse"
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch) / "result.csv"
        try:
            with connect(warehouse, sql) as connection:
                connection.execute("SET temp_directory = ?", [scratch])
                selected(connection, sql).write_csv(str(result), header=True)
        except duckdb.Error as error:
            raise SaacError(str(error), 'The query "SHOW TABLES" lists the views.') from error
        with result.open("rb") as content:
            shutil.copyfileobj(content, sys.stdout.buffer)
        sys.stdout.flush()
    for doubt in doubts(warehouse, sql):
        print(f"Warning: {doubt}", file=sys.stderr)
