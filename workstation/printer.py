"""Where a printed form goes: to a printer, or to a PDF file."""

from collections.abc import Callable
from threading import Event

from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QWidget

from workstation.i18n import tr
from workstation.pdf import Printed
from workstation.widgets import dialogs
from workstation.widgets.timing import in_background


def to_printer(parent: QWidget, printed: Printed, tell: Callable[[str], None]) -> None:
    """Ask which printer, and print on another thread."""
    printer = dialogs.ask_for_printer(parent)
    if printer is None:
        return

    def failed(cause: object = "") -> None:
        dialogs.inform(
            parent, f"{tr('Nothing was printed: the printer did not take the job.')} {cause}".strip()
        )

    laid_out = Event()

    def run() -> bool:
        # Qt raises nothing when a printer will not start.
        printed.print_on(printer, laid_out)
        return printer.printerState() is not QPrinter.PrinterState.Error

    in_background(
        parent, run, lambda taken: tell(tr("Sent to the printer")) if taken else failed(), failed, laid_out
    )


def to_pdf(parent: QWidget, name: str, printed: Printed, tell: Callable[[str], None]) -> None:
    laid_out = Event()
    dialogs.save(parent, f"{name}.pdf", lambda path: path.write_bytes(printed.pdf(laid_out)), tell, laid_out)
