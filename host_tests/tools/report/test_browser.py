"""The fault report in headless Chromium. The cursors are held against closed forms and a least-squares fit."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from host_tests.helpers.record_files import HZ, Z1, fault
from host_tests.helpers.reports import LINK, SCRIPT, demo_result, hostile_result, page_of, reclosure_result
from host_tests.helpers.scenarios import phasors as fitted

pytest.importorskip("plotly", reason='the report extra is not installed: pip install ".[report]"')
sync_api = pytest.importorskip("playwright.sync_api", reason='Playwright is not installed: pip install ".[dev]"')

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")]

TO_PRIMARY = np.repeat([1000, 1], 3)  # the panel has kV and A
A = np.exp(2j * np.pi / 3)
FORTESCUE = np.array([[1, 1, 1], [1, A, A**2], [1, A**2, A]]) / 3


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@contextmanager
def opened(browser, result, folder):
    """Whatever the test does with the page, it must log nothing, raise nothing, and ask for nothing but itself."""
    page_of(result, folder)
    address, noise, requests = (folder / "report.html").as_uri(), [], []
    page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    page.set_default_timeout(120_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: noise.append(str(what)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert noise == []
    page.wait_for_selector("body.ready")
    yield page
    page.close()
    assert noise == [] and requests == [address]


def cells(page, selector):
    texts = page.eval_on_selector_all(selector, "rows => rows.map(row => [...row.cells].map(c => c.textContent))")
    return np.array([[float(text) if text.strip("–") else np.nan for text in row[1:]] for row in texts])


def readings(page):
    """Rms phasors, and the values at A and at B: six channels and six components for each end."""
    table = cells(page, "tr[data-phasor]")
    scale = np.resize(TO_PRIMARY, len(table))
    return table[:, 0] * scale * np.exp(1j * np.radians(np.nan_to_num(table[:, 1]))), *(table[:, 2:].T * scale)


def assert_phasors(read, peaks, share):
    """`peaks` are local, then any remote. Each reading must be within `share` of the largest of its kind."""
    ends = np.concatenate([[*end, *FORTESCUE @ end[:3], *FORTESCUE @ end[3:]] for end in peaks.reshape(-1, 6)])
    expected = ends * np.exp(-1j * np.angle(ends[7])) / np.sqrt(2)
    largest = np.resize(np.repeat([np.abs(peaks[:3]).max(), np.abs(peaks[3:6]).max()], 3), len(read)) / np.sqrt(2)
    assert (np.abs(read - expected) / largest).max() < share


def axis(page, title):
    return page.locator(f"section:has(h2:text-is('{title}')) .chart").evaluate("chart => chart.layout.xaxis.range")


def test_the_cursors_read_a_fault_with_a_closed_form(browser, tmp_path):
    with opened(browser, reclosure_result(tmp_path, 0.5), tmp_path) as page:
        assert page.locator(".js-plotly-plot").count() == page.locator(".chart").count() == 10
        for a_ms, b_ms, distance_pu in ((120, 50, 0.4), (690, 665, 0.6)):
            page.fill("#cursor-a", str(a_ms))
            page.fill("#cursor-b", str(b_ms))
            now, quarter_before, at_b = fault(np.array([a_ms, a_ms - 250 / HZ, b_ms]) / 1000, distance_pu)
            phasors, read_a, read_b = readings(page)
            assert (
                np.abs((read_a[:6] - now) / TO_PRIMARY).max() < 1 and np.abs((read_b[:6] - at_b) / TO_PRIMARY).max() < 1
            )
            assert_phasors(phasors, now + 1j * quarter_before, 0.003)
            assert complex(*cells(page, "tr[data-loop]")[0, :2]) == pytest.approx(distance_pu * Z1, abs=0.1)
            assert page.inner_text("#interval") == f"{a_ms - b_ms:.2f} ms, {(a_ms - b_ms) / 20:.2f} cycles"
        ring = page.locator("section:has(h2:text-is('Impedance, event 2')) .chart").evaluate(
            "chart => chart.layout.shapes.find(shape => shape.name === 'a')"
        )
        assert complex(ring["xanchor"], ring["yanchor"]) == pytest.approx(0.6 * Z1, abs=0.1)

        page.click("button[data-shot='1']")
        first_ms, last_ms = axis(page, "Waveforms")
        assert 500 < first_ms < 640 and last_ms > 710 and axis(page, "Status channels") == [first_ms, last_ms]
        plot = page.locator("section:has(nav) .nsewdrag").first
        box = plot.bounding_box()
        for name, share, keys in (("a", 0.25, []), ("b", 0.75, ["Shift"])):
            plot.click(position={"x": share * box["width"], "y": 60}, modifiers=keys, force=True)
            moved_ms = float(page.input_value(f"#cursor-{name}"))
            assert moved_ms == pytest.approx(first_ms + share * (last_ms - first_ms), abs=0.5)
            page.wait_for_timeout(400)  # or the next is a double click
        for title in ("Waveforms", "Status channels"):
            line = page.locator(f"section:has(h2:text-is('{title}')) .cursor.b").bounding_box()
            assert line["x"] == pytest.approx(box["x"] + 0.75 * box["width"], abs=2)

        plot.drag_to(
            plot, source_position={"x": 200, "y": 60}, target_position={"x": 400, "y": 60}, force=True, steps=3
        )
        page.wait_for_function("() => document.querySelector('.cursor.b').hidden")
        assert axis(page, "Status channels") == axis(page, "Waveforms") != [first_ms, last_ms]


def test_the_cursor_reads_both_ends_at_one_instant_and_the_page_prints(browser, tmp_path):
    result = demo_result()
    near, far = result.waveforms, result.remote_waveforms
    ahead_s = (far.start - near.start).total_seconds() - result.summary["clock_offset_ms"] / 1000
    at_s, peaks, instants = 0.155, [], []  # in the third cycle of the fault, which still has an offset
    for record, shift_s in ((near, 0), (far, ahead_s)):
        times = shift_s + record.offset_s + np.arange(len(record.values)) / record.rate_hz - at_s
        start_s, end_s = at_s - shift_s - 0.025, at_s - shift_s + 0.005
        peaks += list(fitted(record, 60, start_s, end_s) * np.exp(2j * np.pi * 60 * (at_s - shift_s)))
        instants += [np.interp(0, times, column) for column in record.values.T]
    with opened(browser, result, tmp_path) as page:
        page.fill("#cursor-a", f"{1000 * at_s:.1f}")
        phasors, read_a, _ = readings(page)
        assert_phasors(phasors, np.array(peaks), 0.01)
        assert np.abs((read_a.reshape(4, 6)[::2].ravel() - instants) / np.tile(TO_PRIMARY, 2)).max() < 1
        z1, z0, far_amps = result.settings["line.z1_ohm"], result.settings["line.z0_ohm"], peaks[9:]
        far_loop = peaks[6] / (far_amps[0] + (z0 - z1) / (3 * z1) * sum(far_amps))
        assert complex(*cells(page, "tr[data-loop]")[6, :2]) == pytest.approx(far_loop, rel=0.02)

        keep_widths = "window.widths = [...document.querySelectorAll('.chart')].map(chart => chart.layout.width)"
        page.evaluate(f"addEventListener('beforeprint', () => {keep_widths})")
        assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6
        page.emulate_media(media="print")
        room = page.eval_on_selector_all(".chart", "all => all.map(chart => chart.clientWidth)")
        assert page.evaluate("widths") == room and not page.is_visible("nav")


def test_names_are_drawn_as_text(browser, tmp_path):
    with opened(browser, hostile_result(tmp_path), tmp_path) as page:
        assert {SCRIPT, LINK} <= set(page.locator(".legendtext").all_text_contents())
        assert {f"TRIP {SCRIPT}", LINK} <= set(page.locator(".ytick").all_text_contents())
        assert page.locator("main a, header a").count() == 0
