"""A document as the bytes of a file. Only this folder needs matplotlib, Jinja and Typst."""

from siterack.client.reports.rendering.renderer import Renderer

__all__ = ["Renderer"]
