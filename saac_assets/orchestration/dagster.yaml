# The Dagster instance of a SAAC project. History is kept in SQLite files beside this one.
telemetry:
  enabled: false
nux:
  enabled: false
# A warehouse has one writer, and one national month fills a laptop's cores.
concurrency:
  runs:
    max_concurrent_runs: 1
