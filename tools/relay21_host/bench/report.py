"""A run as an HTML page and as JUnit XML."""

import itertools
import os
from datetime import datetime
from pathlib import Path

from relay21_host.bench.figures import figures
from relay21_host.bench.plan import Plan
from relay21_host.bench.runner import Run
from relay21_host.errors import InputError, require
from relay21_host.output import junit, refuse_foreign
from relay21_host.report import page

_TEMPLATE = Path(__file__).with_name("report.html")


def prepare(plan: Plan, html: Path | None, xml: Path | None) -> tuple[Path, Path]:
    """The two files to write. Whatever would stop that is refused now, and not after a long run."""
    for module in ("plotly", "jinja2"):
        require(module, "report")
    html = html or Path(f"{plan.path.stem}-{datetime.now():%Y%m%d-%H%M%S}.html")
    xml = xml or html.parent / f"{html.stem}.xml"
    if html.resolve() == xml.resolve():
        raise InputError(f"{html}: both reports would have this name. End --report with .html, and --junit with .xml")
    for path, mark in ((html, page.MARK), (xml, junit.MARK)):
        refuse_foreign(path, mark)
        folder = next(parent for parent in path.resolve().parents if parent.exists()) if path.name else path
        if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"{path}: a report cannot be written there. Name a file in a folder that you can write to")
    return html, xml


def write_html(path: Path, run: Run) -> None:
    plotly = require("plotly.graph_objects", "report")
    charts = [(title, plotly.Figure(figure)) for title, figure in figures(run.results, run.plan.system, run.settings)]
    tests = [(name, list(results)) for name, results in itertools.groupby(run.results, lambda each: each.check.test)]
    zones = [number for number in (1, 2, 3, 4) if run.settings[f"zone{number}.enabled"]]
    page.write_page(path, _TEMPLATE, run.plan.title, run=run, charts=charts, tests=tests, zones=zones)


def write_xml(path: Path, run: Run) -> None:
    cases = []
    for result in run.results:
        detail = f"expected {result.check.expected}; measured {result.measured}"
        detail += f"; margin {result.margin}" if result.margin else ""
        failure = f"{', '.join(result.failures)}: {detail}" if result.failures else None
        cases.append(junit.Case(result.check.name, result.check.test, failure, output=detail))
    cases += [junit.Case(check.name, check.test, error="the run stopped before this check") for check in run.not_run]
    junit.write_junit(path, run.plan.title, cases)
