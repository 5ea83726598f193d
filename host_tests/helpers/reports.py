"""Results to report on, and ways to read a report without a browser."""

import base64
import html
import json
import re
from dataclasses import replace
from datetime import timedelta

import numpy as np

from host_tests.helpers.record_files import HOSTILE, NAMES, RATE_HZ, comtrade, fault, line, load, steady
from relay21_host import report
from relay21_host.records.model import StatusChannel
from relay21_host.replay import replay, replay_waveforms
from relay21_host.resources import EXAMPLES

SCRIPT, LINK = HOSTILE[0], "<a href='x'>%{y}</a>"
CLEARED_S = 0.14  # three and a half cycles after an inception at a zero of the current
NO_CURRENT = [1, 1, 1, 0, 0, 0]


def page_of(result, folder):
    report.write_html(result, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def body(page):
    return page[page.rindex("<body>") :]


def charts(page):
    """Each chart's data and layout, by the heading above it."""
    found = re.findall(
        r'<h2>([^<]*)</h2>\s*<p>[^<]*</p>\s*<div[^>]*></div><script>draw\("[^"]*", (.*?)\)</script>', page
    )
    return {title: json.loads(figure) for title, figure in found}


def curve(chart, name, axis=None):
    trace = next(one for one in chart["data"] if one.get("name") == name and axis in (None, one.get("yaxis")))
    x, y = (
        np.frombuffer(base64.b64decode(one["bdata"]), one["dtype"]) if isinstance(one, dict) else np.array(one, float)
        for one in (trace.get("x", []), trace["y"])
    )
    return x if len(x) else trace["x0"] + trace["dx"] * np.arange(len(y)), y


def rows(page, section):
    """The text of each cell of a section's table."""
    table = re.search(rf'(?s)<section id="{section}">.*?</section>', page)[0]
    found = [re.findall(r"(?s)<td[^>]*>(.*?)</td>", row) for row in table.split("<tr")[2:]]
    return [[html.unescape(" ".join(re.sub("<[^>]*>", " ", cell).split())) for cell in row] for row in found]


def hostile_result(folder):
    """A cleared fault, in which everything that a user can name is an attack."""
    times = np.arange(352) / RATE_HZ
    values = fault(times) * np.where(times[:, None] < CLEARED_S, 1, NO_CURRENT)
    record = comtrade(folder, values, names=(SCRIPT, "=1+1", LINK, *NAMES[3:]), station=SCRIPT, stem="=1+1 &lt;")
    section = {"name": "</script>" + SCRIPT, "length": 100, "z1_ohm": [3, 40], "z0_ohm": [25, 120]}
    route = {"towers": [[SCRIPT, 30], [LINK, 50]], "sections": [section]}
    result = replay(record, line(line=route, channels={"va": 1, "vb": 2, "vc": 3}), trace=True)
    result.summary["warnings"].append(SCRIPT)
    status = StatusChannel(f"TRIP {SCRIPT}", False, (0.09,)), StatusChannel(LINK, True, (0.12,))
    result.waveforms = replace(result.waveforms, device=LINK, status=status)
    return result


def reclosure_result(folder, dead_s, onto_fault=True):
    """AG at 40 km from 70 to 140 ms; then, after the dead time, either load or AG at 60 km for 70 ms."""
    closed_s = CLEARED_S + dead_s
    times = np.arange(round((closed_s + 0.3) * RATE_HZ)) / RATE_HZ
    values = fault(times) * np.where(times[:, None] < CLEARED_S, 1, 0)
    again = fault(times, 0.6) * (times[:, None] < closed_s + 0.07) if onto_fault else steady(times)
    values += again * (times[:, None] >= closed_s)
    shots_s = [0.07, closed_s][: 1 + onto_fault]
    status = (
        StatusChannel("TRIP", False, tuple(at + after for at in shots_s for after in (0.02, 0.1))),
        StatusChannel("52A", True, (0.125, closed_s + 0.004, closed_s + 0.06)[: 2 + onto_fault]),
        StatusChannel("IN1", False, (0.125,)),
        StatusChannel("SPARE", False, ()),
    )
    record = replace(load(comtrade(folder, values)), status=status, trigger_s=0.075)
    return replay_waveforms(record, line().settings, trace=True)


def demo_result():
    demo = EXAMPLES / "demo"
    return replay(demo / "local.cfg", demo / "line.toml", demo / "remote.cfg", trace=True)


def with_remote_clock_wrong(result, hours, dropped):
    """The same two records, but the far one starts `dropped` samples later and its clock is hours out."""
    far = result.remote_waveforms
    far = replace(far, values=far.values[dropped:], start=far.start + timedelta(hours=hours))
    return replay_waveforms(result.waveforms, result.settings, far, trace=True)
