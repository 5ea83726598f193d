"""Of a long record, replays each stretch in which something happens, and picks the one with the fault to describe."""

from collections.abc import Callable
from typing import Any

from relay21.settings import Settings
from relay21_host.errors import InputError
from relay21_host.records import Record, Waveforms, long_record, timebase
from relay21_host.records.conditioning import to_waveforms
from relay21_host.records.model import ALL_ROWS
from relay21_host.records.samples import with_progress
from relay21_host.replay.summary import Report

_SAME_EVENT_MS = 50
_MOST_NAMED = 8


def main_stretch(
    record: Record,
    settings: Settings,
    options: dict[str, Any],
    table: str,
    most_segments: int,
    summarise: Callable[[Waveforms], Report],
) -> tuple[Waveforms, list[Report]]:
    """Its waveforms, and the events of the other stretches. A record of usual length is one stretch."""
    stretches = long_record.stretches(record, settings.frequency_hz, options, table)

    def load(rows: slice) -> Waveforms:
        return to_waveforms(record, settings, options, table, rows, most_segments)

    def time_s(row: int) -> float:
        return float(timebase.clock(record, options, table, slice(row, row + 1))[0])

    def span(rows: slice) -> str:
        return f"{time_s(rows.start) - time_s(0):.1f} to {time_s(rows.stop - 1) - time_s(0):.1f} s"

    if stretches == [ALL_ROWS]:
        return load(ALL_ROWS), []
    summaries: dict[int, Report] = {}
    failures = []
    for at, rows in with_progress(enumerate(stretches), len(stretches), "Replaying") if stretches[1:] else ():
        try:
            summaries[at] = summarise(load(rows))
        except InputError as problem:
            failures.append(f"From {span(rows)} the record could not be replayed. {problem}")
    main = min(summaries, key=lambda at: (not summaries[at]["trip"], not summaries[at]["kind"]), default=0)
    if failures and summaries and not summaries[main]["kind"]:  # "no fault" would be a guess
        raise InputError(failures[0])

    waveforms = load(stretches[main])
    named = ", ".join(map(span, stretches[:_MOST_NAMED])) + (" and more" if stretches[_MOST_NAMED:] else "")
    if stretches != [slice(0, len(record.samples))]:
        waveforms.warnings.append(f"The record is long, so it was replayed only from {named}. The rest is steady.")
    waveforms.warnings += failures[:_MOST_NAMED]
    return waveforms, [event for at, summary in summaries.items() if at != main for event in summary["events"]]


def merged(events: list[Report], others: list[Report]) -> list[Report]:
    """In order of time. Stretches may overlap, and then hold the same event."""
    known = list(events)
    for event in others:
        if all(abs(event["inception_ms"] - one["inception_ms"]) > _SAME_EVENT_MS for one in known):
            known.append(event)
    return sorted(known, key=lambda event: event["inception_ms"]) if others else events
