"""A document as one HTML file that refers to nothing outside itself."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from siterack.client.reports import document as model
from siterack.client.reports import fonts
from siterack.client.reports.plots import figures


def render(document: model.Document) -> bytes:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    environment.tests["a"] = isinstance
    source = files("siterack.client.reports").joinpath("templates/report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        document=document, model=model, svg=figures.svg, hangul=fonts.hangul_subset(document.text)
    )
    return fonts.composed(page).encode(errors="replace")
