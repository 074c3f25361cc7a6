"""Printed forms: an HTML template, filled in and laid out on A4."""

from collections.abc import Mapping
from typing import NamedTuple

import jinja2
from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPagedPaintDevice, QPageLayout, QPageSize, QPdfWriter, QTextDocument

from engine.data import FORMS
from workstation.i18n import tr

MARGIN_MM = 18


class Printed(NamedTuple):
    template: str
    values: Mapping[str, object]
    landscape: bool = False

    def pdf(self) -> bytes:
        """Safe on any thread."""
        output = QBuffer()
        output.open(QBuffer.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(output)
        writer.setResolution(96)
        self.print_on(writer)
        return bytes(output.data().data())

    def print_on(self, device: QPagedPaintDevice) -> None:
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(FORMS), autoescape=True, undefined=jinja2.StrictUndefined
        )
        text = QTextDocument()
        text.setHtml(templates.get_template(f"{self.template}.html").render(tr=tr, **self.values))
        device.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        if self.landscape:
            device.setPageOrientation(QPageLayout.Orientation.Landscape)
        device.setPageMargins(QMarginsF(*[MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
        # With a page size of its own the document adds neither margins nor page numbers.
        text.documentLayout().setPaintDevice(device)
        text.setPageSize(device.pageLayout().paintRectPixels(device.logicalDpiX()).size().toSizeF())
        text.print_(device)
