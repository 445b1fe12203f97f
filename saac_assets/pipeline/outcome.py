"""What a run has to make for a selection, and what there is to tell once it has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from saac_assets.pipeline.builder import Builder
from saac_assets.pipeline.selection import Selection
from saac_assets.pipeline.step import Step
from saac_assets.warehouse.partitions import Partition, Record
from saac_core.errors import SaacError
from saac_core.notes import Note, name_some

Needed = Mapping[Step, Sequence[Partition]]


def needed_for(builder: Builder, selection: Selection) -> Needed:
    """The selected partitions, with the other months and states that their values rest on."""
    targets = {}
    for step in builder.steps:
        chosen = Selection(selection.months) if step.is_for_any_state else selection
        targets[step] = [found for found in builder.wanted(step) if chosen.holds(*found)]
    return builder.with_upstream(targets)


def require_inputs(builder: Builder, selection: Selection) -> None:
    """Stop, before any result is touched, if there is nothing to compute."""
    results = [step for step in builder.steps if step.if_empty]
    wanted = {partition for step in results for partition in builder.wanted(step)}
    if not wanted:
        found = "".join(
            f"\n  {note}" for note in merge_notes(("", n) for n in builder.inputs.notes)
        )
        raise SaacError(
            f"There is nothing to compute from {builder.project.inputs}.{found}",
            "Population needs files in neighborhood_patterns, home_panel and residents; k needs "
            "high schools' rows in weekly_patterns. docs/inputs.md says where to get each.",
        )
    if not any(selection.holds(*partition) for partition in wanted):
        months = sorted({partition.period[:7] for partition in wanted} - {""})
        states = sorted({partition.state for partition in wanted} - {""})
        raise SaacError(
            "The inputs hold none of the selected months and states.",
            f"They hold the months {name_some(months, 24)} and the states {name_some(states, 56)}.",
        )


def require_results(builder: Builder, needed: Needed) -> None:
    results = {step: partitions for step, partitions in needed.items() if step.if_empty}
    if not any(record.rows for _, _, record in records(builder, results)):
        reasons = dict.fromkeys(step.if_empty for step, partitions in results.items() if partitions)
        raise SaacError("\n".join(reasons))


def records(builder: Builder, needed: Needed) -> Iterator[tuple[Step, Partition, Record]]:
    for step, partitions in needed.items():
        for partition in partitions:
            if record := builder.record(step, partition):
                yield step, partition, record


def findings(builder: Builder, needed: Needed) -> list[Note]:
    """The notes and failed checks of the inputs and the partitions, each kind told once."""
    placed = [("", note) for note in builder.inputs.notes]
    for _, partition, record in records(builder, needed):
        failed = [
            Note(f"Check {verdict.name} failed", detail=verdict.message, is_warning=True)
            for verdict in record.verdicts
            if not verdict.passed
        ]
        placed += [(str(partition), note) for note in record.notes + failed]
    for step in builder.steps:
        placed += [("", note) for note in step.review(builder)] if step.review else []
    return merge_notes(placed)


def merge_notes(placed: Iterable[tuple[str, Note]]) -> list[Note]:
    """Add up notes of one text, keeping the first one's place and detail. Warnings come last."""
    by_text = defaultdict(list)
    for place, note in placed:
        by_text[note.text].append((place, note))
    merged = []
    for alike in by_text.values():
        place, first = max(alike, key=lambda pair: pair[1].is_warning)
        detail = ": ".join(filter(None, [place, first.detail]))
        if detail and len(alike) > 1:
            detail += f"; {len(alike) - 1:,} more like it"
        count = None if first.count is None else sum(note.count or 0 for _, note in alike)
        merged.append(replace(first, count=count, detail=detail))
    return sorted(merged, key=lambda note: note.is_warning)
