"""The tables on the way from GPS probes to people in cells. Times are UTC, stored with no zone."""

from typing import Any

import polars as pl

from saac_core.schemas.base import Table, amount, cbg_column, column


def _cell(**rules: Any) -> Any:
    return column("A square's south-west corner, an H3 index or a polygon's id", **rules)


def _hour(**rules: Any) -> Any:
    return column("Start of the interval, UTC", **rules)


def _cluster() -> Any:
    return column("Cluster, from 0 for the largest; -1 for none", ge=-1)


def _between(limit: float, description: str, **rules: Any) -> Any:
    return column(description, in_range={"min_value": -limit, "max_value": limit}, **rules)


class Probes(Table):
    """GPS fixes as read."""

    device: str = column("The device or trajectory")
    time: pl.Datetime = column("UTC")
    longitude: pl.Float64 = _between(180, "Degrees east")
    latitude: pl.Float64 = _between(90, "Degrees north")
    day: pl.Date = column("The day that needs the probe. One near midnight is filed under two")


class TrajectoryDevices(Table):
    """The devices seen on each UTC day."""

    device: str = column("The device or trajectory", unique=True)
    probes: pl.Int64 = amount("Probes read, before cleaning")
    first_utc: pl.Datetime = column("The day's first probe")
    last_utc: pl.Datetime = column("The day's last probe")
    copy_of: str = column("The device that it repeats; a copy is left out", nullable=True)


class CellPolygons(Table):
    """The polygons that serve as cells."""

    cell: str = column("The polygon's id", unique=True)
    geometry: pl.Binary = column("Longitude and latitude, as WKB")


class Zones(Table):
    """The census: polygons, or the squares of a population grid."""

    zone: str = column("The polygon's id, or the pixel's column and row", unique=True)
    residents: pl.Float64 = amount("Census residents")
    geometry: pl.Binary = column("Longitude and latitude, as WKB")


class CellProjection(Table):
    """The map projection in use."""

    crs: str = column("As set, or as chosen")


class Dwell(Table):
    """The time that devices spent in each cell and interval (c)."""

    cell: str = _cell()
    hour_utc: pl.Datetime = _hour()
    seconds: pl.Float64 = amount("Device-seconds")


class PseudoCounts(Dwell):
    """Dwell beside the two naive counts, wherever any of them is above 0."""

    probes: pl.Int64 = amount("Probes, without duplicates and strays")
    trajectories: pl.Int64 = amount("Unbroken runs of probes that have a probe here")


class CellPrior(Table):
    """Census residents, spread by area over the cells that the zones reach (b)."""

    cell: str = _cell(unique=True)
    residents: pl.Float64 = amount("People")


class CellShapes(CellPrior):
    """Every cell that the zones reach or in which a device spent time."""

    area_km2: pl.Float64 = amount("Area in the projection")
    geometry: pl.Binary = column("Longitude and latitude, as WKB")


class TrajectoryHours(Table):
    """Each interval's totals over all cells, and their likeness to the census."""

    hour_utc: pl.Datetime = _hour(unique=True)
    seconds: pl.Float64 = amount("Device-seconds")
    probes: pl.Int64 = amount("Probes")
    trajectories: pl.Int64 = amount("Trajectories, counted in every cell where they have a probe")
    spearman: pl.Float64 = _between(
        1, "Rank correlation of dwell and residents, over the census's cells", nullable=True
    )


class PriorWeight(Table):
    """How much the census weighs against the trajectories (λ)."""

    prior_weight: pl.Float64 = amount("λ, in devices per resident")
    is_chosen: bool = column("It was not set, so census and data weigh the same")


class CellPopulation(Table):
    """People present in each cell, on average over each interval (d)."""

    cell: str = _cell()
    hour_utc: pl.Datetime = _hour()
    population: pl.Float64 = amount("Posterior mean")
    low: pl.Float64 = amount("Lower end of the 90% credible interval")
    high: pl.Float64 = amount("Upper end")


class CellClusters(Table):
    """Cells whose populations rise and fall alike."""

    cell: str = _cell(unique=True)
    cluster: pl.Int64 = _cluster()


class BlockGroupClusters(Table):
    """Block groups whose populations rise and fall alike."""

    cbg: str = cbg_column(unique=True)
    cluster: pl.Int64 = _cluster()


class ClusterProfiles(Table):
    """Each cluster's average week, in z-scores."""

    kind: str = column("cell or block_group", isin=["cell", "block_group"])
    cluster: pl.Int64 = column("Cluster, from 0 for the largest", ge=0)
    position: pl.Float64 = amount("Hours from Monday 00:00, local time")
    median: pl.Float64 = _between(100, "Median of the members")
    low: pl.Float64 = _between(100, "10th percentile")
    high: pl.Float64 = _between(100, "90th percentile")
    members: pl.Int64 = amount("Places in the cluster")


class TrajectoryReport(Table):
    """The figures in warehouse/reports/trajectories.html."""

    figure: str = column("The figure's title")
