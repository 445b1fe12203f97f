"""Everything with effects: users' files, the warehouse, Dagster, reports and commands."""
