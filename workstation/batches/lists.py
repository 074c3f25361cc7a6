"""The administrator's lists, from a file or the clipboard."""

from PySide6.QtWidgets import QComboBox, QLabel, QWidget

from engine.imports.instruments import Defaults
from engine.imports.lists import COLUMNS, ListKind, plan_list, read_list
from engine.protocol.directory import Record
from engine.protocol.messages import Answer
from engine.protocol.queries import ListProfiles, ListTransfers
from engine.protocol.terms import Role
from workstation import wording
from workstation.batches.preview import PreviewDialog
from workstation.batches.source import TABLE_FILES, Reader
from workstation.i18n import later, tr
from workstation.models import choices
from workstation.session import Session
from workstation.widgets.fields import NumberEdit, choose, fill_combo

_KINDS = {
    ListKind.SECTIONS: later("Sections"),
    ListKind.BOARDS: later("Boards"),
    ListKind.INSTRUMENTS: later("Instruments"),
    ListKind.PARTICIPANTS: later("Participants"),
    ListKind.CLIENTS: later("Clients"),
    ListKind.ACCOUNTS: later("Accounts"),
    ListKind.BALANCES: later("Deposits and withdrawals"),
    ListKind.USERS: later("Users"),
    ListKind.PASSWORDS: later("One-time passwords"),
    ListKind.CODE_WORDS: later("Code words"),
    ListKind.WAYBILLS: later("Waybills"),
}


class ListImportDialog(PreviewDialog):
    kind: QComboBox
    defaults: QWidget
    board: QComboBox
    tick: NumberEdit
    lot: NumberEdit
    band: NumberEdit
    headings: QLabel

    def __init__(self, parent: QWidget, session: Session, kind: ListKind = ListKind.INSTRUMENTS) -> None:
        super().__init__(parent, session, "list_import", f"{TABLE_FILES} *.xml *.json")
        self._known: list[Record] = []
        is_admin = self.mirror.user.role is Role.ADMIN
        fill_combo(self.kind, [(each, tr(_KINDS[each])) for each in (_KINDS if is_admin else [kind])])
        choose(self.kind, kind)
        self.board.setMinimumContentsLength(24)
        self._kind_chosen()
        self.kind.currentIndexChanged.connect(self._kind_chosen)
        for signal in (
            self.board.currentIndexChanged,
            self.tick.textChanged,
            self.lot.textChanged,
            self.band.textChanged,
        ):
            signal.connect(self.invalidate)
        for query in (ListProfiles(), ListTransfers()) if is_admin else ():
            session.send(query, self, self._learn)

    def reader(self) -> Reader:
        kind, mirror, known = ListKind(self.kind.currentData()), self.mirror, list(self._known)
        lot = self.lot.needed_whole() if self.lot.text().strip() else None
        defaults = Defaults(self.board.currentData() or "", self.tick.value(), lot, self.band.value())
        return lambda content, sheet: plan_list(
            kind, read_list(kind, content, sheet), mirror, defaults, known
        )

    def template_kind(self) -> str:
        return str(self.kind.currentData())

    def _learn(self, answer: Answer) -> None:
        self._known += answer.records
        self.invalidate()

    def _kind_chosen(self) -> None:
        kind = ListKind(self.kind.currentData())
        self.at_once = kind.at_once
        self.defaults.setVisible(kind is ListKind.INSTRUMENTS)
        fill_combo(self.board, choices.boards(self.mirror))
        names = (wording.teller().heading(column) + "*" * column.required for column in COLUMNS[kind])
        lines = [tr("Columns (* is required): {names}", names=", ".join(names))]
        if kind is ListKind.INSTRUMENTS:
            lines.append(
                tr("Moscow Exchange ISS lists (XML, CSV, JSON) and SPIMEX bulletins are read as they are.")
            )
        self.headings.setText("\n".join(lines))
        self.invalidate()
