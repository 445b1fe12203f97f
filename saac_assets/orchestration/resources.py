"""The project as a Dagster resource: a run holds the writer's lock for as long as it lasts."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

import dagster as dg
from pydantic import PrivateAttr

from saac_assets.assets import all_steps
from saac_assets.orchestration.event_log import kept_open
from saac_assets.orchestration.instance import PROCESS_TAG, this_process
from saac_assets.pipeline.builder import Builder
from saac_assets.project import Project, project_root
from saac_assets.warehouse.folder import writing
from saac_core.errors import SaacError


class WarehouseResource(dg.ConfigurableResource["WarehouseResource"]):
    """A project's warehouse, with its settings and inputs as they are when the run begins."""

    project_dir: str
    is_locked_by_caller: bool = False
    _builder: Builder | None = PrivateAttr(default=None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        assert context.instance and context.run and context.log  # noqa: PT018
        self._builder = None
        if PROCESS_TAG not in context.run.tags:
            context.instance.add_run_tags(context.run.run_id, this_process())
        with ExitStack() as stack:
            if not self.is_locked_by_caller:
                warehouse = project_root(self.project_dir) / "warehouse"
                stack.enter_context(writing(warehouse, context.log.info))
            stack.enter_context(kept_open(context.instance))
            yield self

    def builder(self) -> Builder:
        if self._builder is None:
            self._builder = Builder(Project.load(self.project_dir), all_steps())
        return self._builder


@contextmanager
def plain_failures() -> Iterator[None]:
    """Give Dagster a user's mistake as its message alone."""
    try:
        yield
    except SaacError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
