"""A few lines on what a warehouse holds."""

import duckdb

from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.outcome import records
from saac_core.notes import name_some


def headline_sql(builder: Builder) -> str:
    return "\n".join(step.headline for step in builder.steps if builder.store.stored(step.name))


def headlines(connection: duckdb.DuckDBPyConnection, builder: Builder) -> list[str]:
    """One line for each result that has rows, and one for each report."""
    lines = []
    for step in (step for step in builder.steps if step.if_empty or step.headline):
        partitions = builder.store.stored(step.name)
        held = [
            (at, made.rows) for _, at, made in records(builder, {step: partitions}) if made.rows
        ]
        if not held:
            continue
        periods = sorted({partition.period for partition, _ in held} - {""})
        states = sorted({partition.state for partition, _ in held} - {""})
        span = f"{periods[0]} to {periods[-1]}" if len(periods) > 3 else ", ".join(periods)
        figures = f"{sum(rows for _, rows in held):,} rows"
        if step.headline:
            ((figures,),) = connection.sql(step.headline).fetchall()
        lines.append(
            f"{step.name}: " + "; ".join(filter(None, [figures, span, name_some(states, 8)]))
        )
    pages = [builder.page_path(step) for step in builder.steps if step.page]
    return lines + [f"report: {page}" for page in pages if page.exists()]
