# The Dagster instance of a SAAC project. History is kept in SQLite files beside this one.
telemetry:
  enabled: false
nux:
  enabled: false
# Fails a run whose process was lost before it could start.
run_monitoring:
  enabled: true
  start_timeout_seconds: 180
  poll_interval_seconds: 60
# A warehouse has one writer at a time. A second run starts up while the first one writes.
run_queue:
  max_concurrent_runs: 2
  dequeue_interval_seconds: 1
