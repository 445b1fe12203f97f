"""Dagster's webserver and daemon for one project, started together and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from saac_assets.assets import all_steps
from saac_assets.orchestration.instance import dagster_home
from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.progress import Progress
from saac_assets.project import Project
from saac_assets.warehouse.atomic import write_text
from saac_assets.warehouse.folder import writing
from saac_core.errors import SaacError

HOST = "127.0.0.1"
_WORKSPACE = """load_from:
  - python_module:
      module_name: saac_assets.definitions
      location_name: saac
"""


def serve(project: Project, port: int, progress: Progress) -> None:
    if _is_listening(port):
        raise SaacError(f"Port {port} is in use.", f"Choose another, such as --port {port + 1}.")
    builder = Builder(project, all_steps())
    if not builder.inputs.is_read:
        # The graph's years and states come from the files' rows.
        with writing(project.warehouse, progress.say):
            builder.read_inputs(progress)
    home = dagster_home(project)
    write_text(home / "workspace.yaml", _WORKSPACE)
    command = ["-m", "dagster", "dev", "-w", "workspace.yaml", "-h", HOST, "-p", str(port)]
    environment = os.environ | {"DAGSTER_HOME": str(home), "SAAC_PROJECT": str(project.root)}

    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    progress.say("Starting the Dagster UI...")
    with (home / "ui.log").open("wb") as log:
        server = psutil.Popen(
            [sys.executable, *command],
            cwd=home,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            while server.poll() is None and not _is_listening(port):
                time.sleep(0.2)
            if server.poll() is None:
                progress.say(f"The UI is at http://{HOST}:{port}  (Ctrl-C stops it)")
            server.wait()
        except KeyboardInterrupt:
            _stop(server)
            return
    raise SaacError("The Dagster UI stopped by itself.", f"Its log is {home / 'ui.log'}.")


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _stop(server: psutil.Popen) -> None:
    family = [server, *server.children(recursive=True)]
    server.terminate()
    _, alive = psutil.wait_procs(family, timeout=15)
    for process in alive:
        with suppress(psutil.NoSuchProcess):
            process.kill()
