"""The papers that the exchange has issued: opening, saving, printing and correcting them."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QTextOption
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from engine.protocol.clock import to_moscow
from engine.protocol.papers import CorrectPapers, IssuedPaper, PaperKind
from engine.protocol.terms import Role
from workstation import formats, printer, wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, day, serial, text
from workstation.office.paper_forms import printed
from workstation.office.requisites import RequisitesDialog
from workstation.office.search import RegisterPanel
from workstation.widgets.fields import Message
from workstation.widgets.panel import Panel
from workstation.widgets.reason import ReasonDialog


def _sum(paper: IssuedPaper) -> int:
    """An adjustment's is negative."""
    contents = paper.contents
    if paper.kind is PaperKind.INVOICE:
        return contents.to_pay
    return sum(line.amount for line in paper.lines) - (contents.adjusts.was.amount if contents.adjusts else 0)


def _remark(paper: IssuedPaper) -> str:
    if paper.revision:
        return tr("Correction {number}: {reason}", number=paper.revision, reason=paper.reason)
    old = paper.contents.adjusts
    return tr("Adjusts no. {number}", number=old.serials[paper.kind]) if old else ""


def _title(paper: IssuedPaper) -> str:
    return f"{wording.name(paper.kind)} № {paper.serial}"


def _file_name(paper: IssuedPaper) -> str:
    return f"{paper.kind}-{paper.serial}" + (f"-{paper.revision}" if paper.revision else "")


def papers_page(context: Context) -> Panel:
    columns: list[Column[IssuedPaper]] = [
        serial(later("Entry|register"), lambda p: p.number),
        day(later("Issued|paper"), lambda p: to_moscow(p.time).date()),
        text(later("Kind"), lambda p: wording.name(p.kind), 28),
        serial(later("No."), lambda p: p.serial),
        text(later("Month"), lambda p: f"{p.contents.month:%Y-%m}", 8),
        text(later("Participant"), lambda p: name_of(context.mirror, p.participant), 22),
        amount(later("Amount"), lambda p: formats.roubles(_sum(p)), 14),
        text(later("Currency"), lambda p: p.contents.currency, 4),
        text(later("Remark|paper"), _remark, 24),
    ]
    panel = RegisterPanel(context, "papers", IssuedPaper, columns, scoped=False)
    panel.view.placeholder = tr("Papers are issued with each bill")
    opening = panel.add_row_action(tr("Open…|paper"), lambda paper: PaperView(panel, paper).open())
    panel.view.opened.connect(opening.trigger)

    def correct(paper: IssuedPaper) -> None:
        summary = tr(
            "{paper}, and the papers issued with it, are issued anew with today's legal details."
            " The old ones stay in the register.",
            paper=_title(paper),
        )
        ReasonDialog(
            panel, context, tr("Correct|verb"), summary, lambda why, *_: CorrectPapers(paper.dossier, why)
        ).open()

    if context.mirror.user.role is Role.ADMIN:
        panel.add_row_action(tr("Correct…"), correct)
        panel.add_action(
            tr("The exchange's legal details…"), lambda: RequisitesDialog(panel, context.session).open()
        )
    return panel


class PaperView(QDialog):
    def __init__(self, parent: QWidget, paper: IssuedPaper) -> None:
        super().__init__(parent.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(_title(paper))
        form = printed(paper)
        self.page, self.status, buttons = (
            QTextBrowser(self, openLinks=False),
            Message(self),
            QDialogButtonBox(self),
        )
        self.page.setStyleSheet("QTextBrowser { background: white; color: black }")
        self.page.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self.page.document().setDocumentMargin(16)
        self.page.setHtml(form.html())
        self.save_pdf = buttons.addButton(tr("Save as PDF…|paper"), QDialogButtonBox.ButtonRole.ActionRole)
        self.print_out = buttons.addButton(tr("Print…"), QDialogButtonBox.ButtonRole.ActionRole)
        buttons.addButton(tr("Close"), QDialogButtonBox.ButtonRole.RejectRole)
        self.save_pdf.clicked.connect(lambda: printer.to_pdf(self, _file_name(paper), form, self.status.say))
        self.print_out.clicked.connect(lambda: printer.to_printer(self, form, self.status.say))
        buttons.rejected.connect(self.reject)
        # Enter opens a paper, and a second Enter must neither save nor close it.
        for button in self.findChildren(QPushButton):
            button.setAutoDefault(False)
        column = QVBoxLayout(self)
        for widget in (self.page, self.status, buttons):
            column.addWidget(widget)
        room = self.screen().availableSize() * 0.9
        self.resize(min(room.width(), 1100 if form.landscape else 780), min(room.height(), 820))
