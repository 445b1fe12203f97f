"""The choice between the two kinds of result: census areas, and trajectories' cells."""

from dataclasses import replace
from pathlib import Path

from saac_assets.export.cells import CellResults
from saac_assets.export.hourly import HourlyResults
from saac_assets.export.request import Request
from saac_assets.warehouse.folder import check_format
from saac_assets.warehouse.partitions import PartitionStore


def open_results(warehouse: Path, request: Request) -> HourlyResults | CellResults:
    """A request with no level gets block groups or, where there are cells only, those."""
    check_format(warehouse)
    store = PartitionStore(warehouse)
    if not request.level:
        has_cells_only = store.stored("cell_population") and not store.stored("population")
        request = replace(request, level="cell" if has_cells_only else "block_group")
    return (CellResults if request.level == "cell" else HourlyResults)(store, request)
