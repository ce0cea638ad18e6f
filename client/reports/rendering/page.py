"""A document as one HTML file that refers to nothing outside itself."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from siterack.client.reports.rendering import fonts
from siterack.client.reports.rendering.layout import Layout

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png", "jpeg": "image/jpeg"}


def render(layout: Layout) -> bytes:
    def address(name: str) -> str:
        return f"data:{_MEDIA_TYPES[name.rpartition('.')[2]]};base64,{b64encode(layout.files[name]).decode()}"

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["css_string"] = _css_string
    source = files("siterack.client.reports.rendering").joinpath("templates/report.html").read_text(encoding="utf-8")
    hangul = b64encode(fonts.hangul_subset(layout.document.text)).decode()
    page = environment.from_string(source).render(document=layout.data, address=address, hangul=hangul)
    return fonts.composed(page).encode(errors="replace")


def _css_string(text: str) -> str:
    return "".join(char if char.isalnum() else f"\\{ord(char):x} " for char in text)
