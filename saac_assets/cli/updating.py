"""Bringing a project up to date from a command, and telling how it went."""

import time

from saac_assets.assets import all_steps
from saac_assets.cli.terminal import TerminalProgress, console, show_notes
from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.outcome import (
    findings,
    merge_notes,
    needed_for,
    require_inputs,
    require_results,
)
from saac_assets.pipeline.selection import Selection
from saac_assets.project import Project
from saac_assets.reports.summary import headlines
from saac_assets.warehouse.catalog import connect
from saac_assets.warehouse.folder import writing
from saac_core.errors import SaacError


def update_project(project: Project, selection: Selection) -> None:
    started = time.monotonic()
    with TerminalProgress() as progress, writing(project.warehouse, progress.say):
        builder = Builder(project, all_steps())
        is_up_to_date = builder.is_up_to_date(needed_for(builder, selection))
        if is_up_to_date:
            require_inputs(builder, selection)
            builder.inputs.tidy()
            builder.publish_views()
        else:
            # Importing Dagster takes seconds, which a run with nothing to do is spared.
            from saac_assets.orchestration.launch import run_update

            try:
                run_update(project, selection, progress)
            except SaacError:
                # A file that was passed over is often why something is missing.
                notes = Builder(project, all_steps()).inputs.notes
                show_notes(merge_notes(("", note) for note in notes if note.is_warning))
                raise
            builder = Builder(project, all_steps())

        needed = needed_for(builder, selection)
        require_results(builder, needed)
        show_notes(findings(builder, needed))
        with connect(project.warehouse) as connection:
            lines = headlines(connection, builder)
    seconds = time.monotonic() - started
    console().print("Everything is up to date." if is_up_to_date else f"Done in {seconds:.0f} s.")
    print(*(f"  {line}" for line in lines), sep="\n", flush=True)
