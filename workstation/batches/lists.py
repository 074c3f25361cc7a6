"""The administrator's lists, from a file or the clipboard."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QLabel, QWidget

from engine.imports.instruments import Defaults
from engine.imports.lists import COLUMNS, ListKind, plan_list, read_list
from engine.imports.plan import Plan
from engine.imports.tables import Column
from engine.protocol.directory import Record
from engine.protocol.messages import Answer
from engine.protocol.queries import ListProfiles, ListTransfers
from workstation.batches.preview import PreviewDialog
from workstation.i18n import language, later, tr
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
}


def _heading(column: Column) -> str:
    russian = (alias for alias in column.aliases.split("|") if not alias.isascii())
    return (next(russian, column.name) if language() == "ru" else column.name) + "*" * column.required


class ListImportDialog(PreviewDialog):
    kind: QComboBox
    defaults: QWidget
    board: QComboBox
    tick: NumberEdit
    lot: NumberEdit
    band: NumberEdit
    headings: QLabel

    def __init__(self, parent: QWidget, session: Session, kind: ListKind = ListKind.INSTRUMENTS) -> None:
        super().__init__(parent, session, "list_import", "*.csv *.txt *.xlsx *.xls *.xml")
        self._known: list[Record] = []
        fill_combo(self.kind, [(each, tr(title)) for each, title in _KINDS.items()])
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
        for query in (ListProfiles(), ListTransfers()):
            session.send(query, self, self._learn)

    def reader(self) -> Callable[[bytes | str], Plan]:
        kind, mirror, known = ListKind(self.kind.currentData()), self.mirror, list(self._known)
        lot = self.lot.needed_whole() if self.lot.text().strip() else None
        defaults = Defaults(self.board.currentData() or "", self.tick.value(), lot, self.band.value())
        return lambda content: plan_list(kind, read_list(kind, content, mirror), mirror, defaults, known)

    def _learn(self, answer: Answer) -> None:
        self._known += answer.records
        self.invalidate()

    def _kind_chosen(self) -> None:
        kind = ListKind(self.kind.currentData())
        self.at_once = kind.at_once
        self.defaults.setVisible(kind is ListKind.INSTRUMENTS)
        fill_combo(
            self.board, [(board.code, f"{board.code}  {board.name}") for board in self.mirror.boards.values()]
        )
        lines = [tr("Columns (* is required): {names}", names=", ".join(map(_heading, COLUMNS[kind])))]
        if kind is ListKind.INSTRUMENTS:
            lines.append(tr("Moscow Exchange ISS XML and SPIMEX bulletins are read as they are."))
        self.headings.setText("\n".join(lines))
        self.invalidate()
