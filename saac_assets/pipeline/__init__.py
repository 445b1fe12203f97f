"""What each table is made from, and which partitions are out of date. Knows no Dagster."""
