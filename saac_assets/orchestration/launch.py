"""Running the update job from a command, in this process, on the project's own history."""

import dagster as dg

from saac_assets.assets import all_steps
from saac_assets.orchestration.instance import open_instance
from saac_assets.orchestration.resources import WarehouseResource
from saac_assets.orchestration.update_job import SelectionResource, update_job, update_resources
from saac_assets.pipeline.progress import Progress
from saac_assets.pipeline.selection import Selection
from saac_assets.project import Project
from saac_core.errors import SaacError

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_update(project: Project, selection: Selection, progress: Progress) -> None:
    """The caller holds the writer's lock."""
    resources = update_resources(project) | {
        "warehouse": WarehouseResource(project_dir=str(project.root), is_locked_by_caller=True),
        "selection": SelectionResource(
            months=",".join(selection.months), states=",".join(selection.states)
        ),
        "progress": dg.ResourceDefinition.hardcoded_resource(progress),
    }
    with open_instance(project) as instance:
        result = update_job(all_steps()).execute_in_process(
            run_config=_QUIET, instance=instance, resources=resources, raise_on_error=False
        )
    if not result.success:
        raise _error_of(result)


def _error_of(result: dg.ExecuteInProcessResult) -> BaseException:
    messages = []
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data:
            messages.append(failure.user_failure_data.description or "")
        elif failure.error and "Interrupt" in (failure.error.cls_name or ""):
            return KeyboardInterrupt()
        elif failure.error:
            details = (failure.error.cause or failure.error).to_string()
            return RuntimeError(f"{event.step_key} failed. This is a fault in SAAC.\n{details}")
    stopped = "The run stopped before it had finished. `saac ui` shows its log."
    return SaacError("\n".join(dict.fromkeys(messages)) or stopped)
