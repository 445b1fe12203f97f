"""Dagster's daemon, looking at backfills more often. `saac ui` runs this module.

A backfill advances by one level of the graph at each look. At Dagster's fixed 30 s between looks,
a month that computes in seconds would wait six minutes.
"""

from dagster._daemon import controller
from dagster._daemon.cli import main

if __name__ == "__main__":
    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = 2
    main()
