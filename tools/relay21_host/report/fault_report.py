"""Puts the fault report together: the verdict, the views and the tables."""

from pathlib import Path
from typing import Any, NamedTuple

from relay21_host.replay import Result
from relay21_host.replay.trace import LOOPS
from relay21_host.report import events, line_charts, plane_charts, status_charts, tables, time_charts
from relay21_host.report.cursor import cursor_data
from relay21_host.report.page import TEMPLATES, write_page
from relay21_host.report.timeline import End, Shot, Timeline

_MOST_ENTRIES = 300
_MOST_CHANNELS = 300
_CHANNELS_TO_A_PAGE = 60


class View(NamedTuple):
    title: str
    caption: str
    figure: Any
    half: bool = True


def _waveforms(timeline: Timeline) -> View:
    caption = "As recorded, in primary values. Click for cursor A and shift-click for B; drag to zoom."
    for end in timeline.ends[1:]:
        caption += f" The remote record is aligned by {end.aligned_by}."
    if not timeline.is_whole:
        caption += " The record is long, so only " + (
            "its events are drawn." if timeline.shots else "its start is drawn."
        )
    return View("Waveforms", caption, time_charts.waveforms(timeline), False)


def _status(timeline: Timeline, end: End) -> list[View]:
    bars, channels = status_charts.record_bars(end), end.record.status
    title = f"{end.name} status channels" if len(timeline.ends) > 1 else "Status channels"
    caption = f"{len(bars)} of {len(channels)} changed, and are in the order that they did. A bar means on."
    if len(bars) > _MOST_CHANNELS or any(len(one.changes_s) >= status_charts.MOST_CHANGES for one in channels):
        caption += f" Only the first {_MOST_CHANNELS} channels and {status_charts.MOST_CHANGES} changes are drawn."
    views = []
    for first in range(0, min(len(bars), _MOST_CHANNELS), _CHANNELS_TO_A_PAGE):
        figure = time_charts.status(timeline, bars[first : first + _CHANNELS_TO_A_PAGE])
        views.append(View(f"{title}, continued", "", figure, False) if first else View(title, caption, figure, False))
    return views


def _of_shot(timeline: Timeline, shot: Shot | None) -> list[View]:
    which = f", event {timeline.shots.index(shot) + 1}" if shot and len(timeline.faults) > 1 else ""
    caption = "One dot a sample; the rings are the cursors."
    has_line = timeline.result.has_line
    caption += " Zones are drawn as set; in a fault, memory widens a mho." * has_line
    if shot and shot.event["element"] == "high_speed":
        caption += " The high-speed element tripped before this full-cycle impedance had settled."
    ahead = has_line and shot is not None and shot in timeline.faults and shot.event["forward"] is not False
    views = [View(f"Impedance{which}", caption, plane_charts.impedance(timeline, shot), ahead)]
    if shot and ahead:
        caption = "Each point is from the cycle before it. The answer is from the shaded window."
        views.append(View(f"Distance against time{which}", caption, time_charts.distance(timeline, shot)))
    return views


def _analysis(timeline: Timeline) -> list[View]:
    result = timeline.result
    drawn = [shot for shot in timeline.faults if timeline.holds(shot)]
    views = [view for shot in drawn for view in _of_shot(timeline, shot)] or _of_shot(timeline, timeline.main)
    if result.measurement:
        caption = "Rms values over the data window, with angles from the pre-fault VA. Dotted: before the fault."
        if result.summary["located_ms"] != result.summary["inception_ms"]:
            caption += f" They are of the shot at {result.summary['located_ms']:.1f} ms, which gave the distance."
        views.append(View("Phasors", caption, plane_charts.phasors(result.measurement)))
    if result.summary["kind"] and timeline.main:
        caption = "The relay needs one cycle of the fault to measure it."
        views.append(View("Current with and without its offset", caption, time_charts.offset(timeline, timeline.main)))
    if result.measurement and result.has_line:
        caption = "The faulted loop's voltage, worked out along a healthy line. It is true as far as the fault"
        caption += ", where the two curves meet." if result.remote_measurement else ". --remote adds the far end's."
        views.append(View("Voltage along the line", caption, line_charts.profiles(result, result.measurement), False))
    return views


def _on_the_line(result: Result) -> View | None:
    caption = "The shaded band is the stretch to patrol. Below, enlarged: estimates from one end ● and from both ◆."
    return (
        View("On the line", caption, line_charts.line(result), False)
        if result.summary["kind"] and result.has_line
        else None
    )


def write(result: Result, path: Path) -> None:
    settings, timeline = result.settings, Timeline(result)
    entries = events.sequence(timeline)
    kept = sorted(sorted(entries, key=lambda entry: not entry.major)[:_MOST_ENTRIES], key=lambda entry: entry.time_ms)
    length = f", {settings['line.length']:g} {settings['line.unit']}" if result.has_line else ""
    write_page(
        path,
        TEMPLATES / "fault.html",
        tables.headline(result),
        origins=[(end.name, tables.origin(end.record)) for end in timeline.ends],
        system=f"{settings['system.voltage_kv']:g} kV, {settings.frequency_hz} Hz{length}",
        facts=tables.facts(timeline),
        warnings=tables.warnings(timeline),
        on_the_line=_on_the_line(result),
        shot_rows=tables.shot_rows(timeline),
        waveforms=_waveforms(timeline),
        views=_analysis(timeline),
        status_views=[view for end in timeline.ends for view in _status(timeline, end)],
        cursor=cursor_data(timeline),
        loops=LOOPS,
        entries=[(entry, tables.clock(result.waveforms, entry.time_ms)[11:]) for entry in kept],
        entries_left_out=len(entries) - len(kept),
        inception_ms=timeline.main.inception_ms if timeline.main and result.summary["events"] else None,
        inputs=tables.inputs(timeline),
    )
