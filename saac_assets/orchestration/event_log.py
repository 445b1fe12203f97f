"""Keeping Dagster's SQLite event log open while a run writes thousands of events.

Dagster builds a new engine for each event, compiles its SQL again, and checkpoints the database on
closing it: about 20 ms an event, most of a national school year's time. This is the one place that
leans on Dagster's internals, which is why pyproject.toml pins its minor version.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
import sqlalchemy as sql
from dagster._core.storage.event_log import SqliteEventLogStorage


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        yield
        return
    connect_anew, lock = storage._connect, threading.RLock()
    connections: dict[str, sql.Connection] = {}

    def opened(shard: str) -> sql.Connection:
        with connect_anew(shard):
            pass  # This creates the shard's tables.
        engine = sql.create_engine(
            storage.conn_string_for_shard(shard),
            poolclass=sql.NullPool,
            connect_args={"timeout": 30, "check_same_thread": False},
        )
        connection = engine.connect()
        # With a write-ahead log, a power cut can then lose the last events but corrupt nothing.
        connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        connection.commit()
        return connection

    @contextmanager
    def connect(shard: str) -> Iterator[sql.Connection]:
        with lock:
            if shard not in connections:
                connections[shard] = opened(shard)
            with connections[shard].begin():
                yield connections[shard]
            # The UI follows a run by watching this file, which the log alone would leave untouched.
            os.utime(storage.path_for_shard(shard))

    vars(storage)["_connect"] = connect
    try:
        yield
    finally:
        del vars(storage)["_connect"]
        with lock:
            for connection in connections.values():
                connection.close()
