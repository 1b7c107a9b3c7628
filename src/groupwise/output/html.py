"""One HTML file that needs no network, or a fragment of it for a notebook."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template

from groupwise.findings.charts import Chart
from groupwise.output.display import GREEK, printable
from groupwise.output.document import BEFORE_A_REMEDY, Document
from groupwise.output.widths import raised_widths


def render(document: Document, whole: bool = True) -> str:
    """Return the document as an HTML page; or, unless `whole`, as a fragment for a notebook."""
    return _template().render(
        document=document,
        whole=whole,
        greek=GREEK,
        before_a_remedy=BEFORE_A_REMEDY,
        picture=_picture,
        raised_widths=raised_widths,
    )


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "printable": printable}
    return environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))


def _picture(chart: Chart, beside: bool = False) -> tuple[str, bool]:
    """Return a chart as a data URL, and whether it is narrow enough to stand beside sentences."""
    from groupwise.output.plots.arrangement import laid_out, narrow
    from groupwise.output.plots.look import Look
    from groupwise.output.plots.svg import svg

    small = narrow(chart) if beside and not chart.look else None
    content = svg(small or laid_out(chart, Look.saved(chart.look))).encode()
    return "data:image/svg+xml;base64," + base64.b64encode(content).decode(), small is not None
