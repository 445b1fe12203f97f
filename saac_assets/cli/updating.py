"""Bringing a project up to date from a command, and telling how it went."""

import time

from saac_assets.assets import all_steps
from saac_assets.cli.terminal import TerminalProgress, console, show_notes
from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.disk import require_reserve
from saac_assets.pipeline.outcome import (
    findings,
    merge_notes,
    needed_for,
    require_inputs,
    require_results,
)
from saac_assets.pipeline.progress import Progress
from saac_assets.pipeline.selection import Selection
from saac_assets.project import Project
from saac_assets.reports.summary import headline_sql, headlines
from saac_assets.warehouse.catalog import connect
from saac_assets.warehouse.folder import RUNNING, writing
from saac_core.errors import SaacError


def update_project(project: Project, selection: Selection) -> None:
    started = time.monotonic()
    with TerminalProgress() as progress, writing(project.warehouse, progress.say):
        builder = Builder(project, all_steps())
        was_killed = (project.warehouse / RUNNING).exists()
        is_up_to_date = not was_killed and builder.is_up_to_date(needed_for(builder, selection))
        if is_up_to_date:
            require_inputs(builder, selection)
            builder.inputs.tidy()
            builder.publish_views()
        else:
            _run_through_dagster(project, selection, progress)
            builder = Builder(project, all_steps())

        needed = needed_for(builder, selection)
        require_results(builder, needed)
        show_notes(findings(builder, needed))
        with connect(project.warehouse, headline_sql(builder)) as connection:
            lines = headlines(connection, builder)
    seconds = time.monotonic() - started
    console().print("Everything is up to date." if is_up_to_date else f"Done in {seconds:.0f} s.")
    print(*(f"  {line}" for line in lines), sep="\n", flush=True)


def _run_through_dagster(project: Project, selection: Selection, progress: Progress) -> None:
    # Importing Dagster takes seconds, which a run with nothing to do is spared.
    from saac_assets.orchestration.launch import run_update

    require_reserve(project.warehouse)
    (project.warehouse / RUNNING).touch()
    try:
        run_update(project, selection, progress)
    except SaacError:
        # A file that was passed over is often why something is missing.
        notes = Builder(project, all_steps()).inputs.notes
        show_notes(merge_notes(("", note) for note in notes if note.is_warning))
        raise
    except KeyboardInterrupt:
        progress.say("Stopped. What is finished is kept, and the next run does the rest.")
        raise
    except Exception:
        # Dagster's own storage reports a full disk in many ways.
        require_reserve(project.warehouse)
        raise
    (project.warehouse / RUNNING).unlink()
