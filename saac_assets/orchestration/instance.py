"""A project's Dagster instance, which `saac run` and `saac ui` share."""

from importlib.resources import files
from pathlib import Path

import dagster as dg

from saac_assets.project import Project
from saac_assets.warehouse.atomic import write_text
from saac_assets.warehouse.folder import prepare

WRITER_TAG = "saac/writer"


def dagster_home(project: Project) -> Path:
    prepare(project.warehouse)
    home = project.warehouse / "dagster"
    config = files(__package__).joinpath("dagster.yaml").read_text("utf-8")
    path = home / "dagster.yaml"
    if not path.exists() or path.read_text("utf-8") != config:
        write_text(path, config)
    return home


def open_instance(project: Project) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(dagster_home(project)))


def close_dead_runs(instance: dg.DagsterInstance, but: str = "") -> None:
    """Mark as failed the runs that were killed while writing. Call it holding the writer's lock."""
    running = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for run in instance.get_runs(dg.RunsFilter(statuses=running, tags={WRITER_TAG: "true"})):
        if run.run_id != but:
            instance.report_run_failed(run, "Its process ended without finishing it.")
