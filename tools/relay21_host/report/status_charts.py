"""On/off signals as bars against time: relay21's flags and the records' status channels."""

from typing import NamedTuple

import numpy as np
from plotly.graph_objects import Figure

from relay21 import bus
from relay21_host.records.model import StatusChannel
from relay21_host.report import recorded
from relay21_host.report.page import label
from relay21_host.report.timeline import End, Timeline, traced
from relay21_host.wording import printable

ROW_PX = 16
MOST_CHANGES = 1000  # of one channel; a contact can chatter for minutes
_MOST_KEY_CHANNELS = 3  # of each kind and end, under the waveforms
_LONGEST_NAME = 48
_OURS, _TRIP, _BREAKER, _OTHER = "#93cdbd", "#efa5a1", "#f0cd8f", "#b3c9ec"
_RELAY21_FLAGS = (("pickup", bus.PICKUP), ("trip", bus.TRIP))
_POLE_FLAGS = (("trip A", bus.TRIP_A), ("trip B", bus.TRIP_B), ("trip C", bus.TRIP_C), ("close", bus.CLOSE))


class Bar(NamedTuple):
    name: str
    colour: str
    on_ms: list[float]  # from, to, from, to


def _bar(end: End, channel: StatusChannel, prefix: str, colour: str, last_ms: float) -> Bar:
    edges = [end.shift_ms + 1000 * time_s for time_s in [0.0] * channel.initial + [*channel.changes_s]]
    edges += [max(last_ms, end.span_ms[1], *edges[-1:])] * (len(edges) % 2)
    name = " ".join(printable(channel.name).split())
    name = name if len(name) <= _LONGEST_NAME else "…" + name[-_LONGEST_NAME:]
    return Bar(prefix + name, colour, edges[:MOST_CHANGES])


def record_bars(end: End) -> list[Bar]:
    """Every status channel that changed."""
    colours = dict.fromkeys(recorded.breaker_channels(end.record), _BREAKER)
    colours |= dict.fromkeys(recorded.trip_channels(end.record), _TRIP)
    channels = recorded.changed_channels(end.record)
    last_ms = end.shift_ms + 1000 * max((one.changes_s[-1] for one in channels), default=0)
    return [_bar(end, one, "", colours.get(one, _OTHER), last_ms) for one in channels]


def key_bars(timeline: Timeline) -> list[Bar]:
    """relay21's pickup and trip, over the channels from which each end's trip and breaker times were read."""
    trace, last_ms, bars = traced(timeline.result), timeline.whole_ms[1], []
    flags = _RELAY21_FLAGS + (_POLE_FLAGS if timeline.result.settings["single_pole.enabled"] else ())
    for name, bit in flags if timeline.result.has_line or trace.flag(bus.TRIP).any() else ():
        changes_s = tuple(trace.time_s[np.diff(trace.flag(bit), prepend=False)].tolist())
        bars.append(_bar(timeline.ends[0], StatusChannel(name, False, changes_s), "relay21 ", _OURS, 0))
    for at, end in enumerate(timeline.ends):
        prefix, responses = f"{end.name}: " * (len(timeline.ends) > 1), [shot.responses[at] for shot in timeline.shots]
        for channels, changes, colour in (
            (recorded.trip_channels(end.record), [response.trip for response in responses], _TRIP),
            (recorded.breaker_channels(end.record), [response.breaker for response in responses], _BREAKER),
        ):
            used = [one for one in channels if one.name in {change.channel for change in changes if change}]
            bars += [_bar(end, one, prefix, colour, last_ms) for one in (used or channels)[:_MOST_KEY_CHANNELS]]
    return bars


def add_bars(figure: Figure, bars: list[Bar], axis: str) -> dict[str, object]:
    """Draws them on the y axis `axis`, and returns its layout. Names stand inside, so every plot has one width."""
    for colour in dict.fromkeys(bar.colour for bar in bars):
        x: list[float | None] = []
        y: list[int | None] = []
        for row, bar in enumerate(bars):
            for from_ms, to_ms in zip(bar.on_ms[::2], bar.on_ms[1::2], strict=True) if bar.colour == colour else ():
                x += [round(from_ms, 3), round(to_ms, 3), None]
                y += [row, row, None]
        line = {"color": colour, "width": ROW_PX - 5}
        figure.add_scatter(x=x, y=y, yaxis=axis, mode="lines", line=line, showlegend=False, hoverinfo="skip")
    return {
        "tickvals": list(range(len(bars))),
        "ticktext": [label(bar.name) for bar in bars],
        "ticklabelposition": "inside",
        "ticklabeloverflow": "allow",
        "tickfont": {"size": 11},
        "range": [len(bars) - 0.4, -0.6],
        "fixedrange": True,
        "zeroline": False,
    }
