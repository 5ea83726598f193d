"""One HTML file that needs no network: the style, plotly and the charts' data are all inside it."""

import html
import itertools
import json
from pathlib import Path
from typing import Any

from relay21 import VERSION
from relay21_host.errors import require
from relay21_host.output import refuse_foreign, write_file

TEMPLATES = Path(__file__).with_name("templates")
MARK = b'<meta name="generator" content="relay21'

INK, MUTED, GRID = "#1b2433", "#66728a", "#e6eaf1"
RED, BLUE, GREEN, AMBER, VIOLET = "#d1362f", "#2467c9", "#16866a", "#d98a06", "#7a4fc4"
_AXIS = {"gridcolor": GRID, "zerolinecolor": "#c5ccd9", "linecolor": GRID, "automargin": True, "title": {"standoff": 8}}
_LAYOUT = {
    "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 12, "color": INK},
    "colorway": [BLUE, RED, GREEN, AMBER, VIOLET, MUTED],
    "margin": {"l": 56, "r": 16, "t": 52, "b": 44},
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


def label(text: object) -> str:
    """Users' text for a chart. Plotly would otherwise draw tags and links in it, and expand `%{...}`."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def write_page(path: Path, template: Path, title: str, **context: Any) -> None:
    """`template` extends "page.html", fills `body`, and draws a plotly figure with `{{ chart(figure) }}`."""
    refuse_foreign(path, MARK)
    jinja2, markup = require("jinja2", "report"), require("markupsafe", "report").Markup
    numbers = itertools.count(1)

    def chart(figure: Any) -> Any:
        content = json.loads(figure.to_json())
        content["layout"]["template"] = {"layout": _LAYOUT}
        height = int(content["layout"].get("height", 420))
        element = '<div class="chart" id="chart-{0}" style="height:{1}px"></div><script>draw("chart-{0}", {2})</script>'
        return markup(element).format(next(numbers), height, jinja2.utils.htmlsafe_json_dumps(content))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plotly_js = markup(require("plotly.offline", "report").get_plotlyjs())
    page = environment.get_template(template.name)
    write_file(path, page.render(title=title, version=VERSION, plotly_js=plotly_js, chart=chart, **context))
