"""A project's regions and scenes, read when first asked for and again after a run."""

from functools import lru_cache

from saac_assets.explore.cells import CELLS, cell_regions, cell_scene
from saac_assets.explore.counties import county_regions, county_scene
from saac_assets.explore.scene import Region, Scene
from saac_assets.explore.tables import Tables
from saac_assets.project import Project
from saac_assets.warehouse.folder import check_format
from saac_core.errors import SaacError


class Results:
    def __init__(self, project: Project) -> None:
        check_format(project.warehouse)
        self.project = project
        self._tables = Tables(project.warehouse)
        self._regions = lru_cache(maxsize=1)(self._read_regions)
        self._scenes = lru_cache(maxsize=3)(self._read_scene)

    def regions(self) -> list[Region]:
        return self._regions(self._tables.version())

    def require(self, region: str, period: str) -> None:
        """Only names that the warehouse itself gave go any further."""
        if not any(found.id == region and period in found.periods for found in self.regions()):
            raise SaacError(f"There are no results for {region} in {period}.")

    def scene(self, region: str, period: str) -> Scene:
        self.require(region, period)
        return self._scenes(self._tables.version(), region, period)

    def _read_regions(self, _version: str) -> list[Region]:
        cells = cell_regions(self._tables, self.project.settings.trajectories)
        if not (regions := cells + county_regions(self._tables)):
            raise SaacError(
                f"{self.project.root} has no population to show yet.",
                "Make it with `saac run`, from neighborhood patterns or from trajectories.",
            )
        return regions

    def _read_scene(self, _version: str, region: str, period: str) -> Scene:
        if region == CELLS:
            return cell_scene(self._tables, period, self.project.settings.trajectories)
        return county_scene(self._tables, region, period)
