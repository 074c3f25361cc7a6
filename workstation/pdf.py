"""Printed forms: an HTML template, filled in and laid out on A4."""

from collections.abc import Mapping
from threading import Event
from typing import NamedTuple

import jinja2
from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import QPagedPaintDevice, QPageLayout, QPageSize, QPdfWriter, QTextDocument, QTextOption

from engine.common.resources import FORMS
from workstation.i18n import tr

MARGIN_MM = 18


class Printed(NamedTuple):
    template: str
    values: Mapping[str, object]
    landscape: bool = False

    def pdf(self, laid_out: Event | None = None) -> bytes:
        output = QBuffer()
        output.open(QBuffer.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(output)
        writer.setResolution(96)
        self.print_on(writer, laid_out)
        return bytes(output.data().data())

    def html(self) -> str:
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(FORMS), autoescape=True, undefined=jinja2.StrictUndefined
        )
        return templates.get_template(f"{self.template}.html").render(tr=tr, **self.values)

    def print_on(self, device: QPagedPaintDevice, laid_out: Event | None = None) -> None:
        """On a thread of its own, it needs a head start until it sets `laid_out`: see `in_background`."""
        numbered = self.landscape
        text = QTextDocument()
        option = QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WordWrap)
        text.setDefaultTextOption(option)
        device.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        if self.landscape:
            device.setPageOrientation(QPageLayout.Orientation.Landscape)
        # With no page size of its own, the document adds margins and page numbers.
        device.setPageMargins(QMarginsF(*[0 if numbered else MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
        if not numbered:
            text.documentLayout().setPaintDevice(device)
            text.setPageSize(device.pageLayout().paintRectPixels(device.logicalDpiX()).size().toSizeF())
        # Last, or each setting above would lay it out again.
        text.setHtml(self.html())
        if laid_out:
            laid_out.set()
        text.print_(device)
