"""All that the platform writes: partition files, their records, and the DuckDB views over them."""
