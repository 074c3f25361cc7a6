"""Searching a register over any days."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace as replace_column
from functools import partial
from typing import Literal, TypeVar

from engine.protocol.archive import MAX_SHEET_ROWS, Scope, SearchRegister
from engine.protocol.directory import Record, Venue
from engine.protocol.messages import Answer
from workstation import formats, wording
from workstation.context import Context
from workstation.i18n import tr
from workstation.models.columns import Column
from workstation.office.scope import ScopeBar
from workstation.session import NOT_SENT, Batch
from workstation.widgets.fields import BadField, Message
from workstation.widgets.table_panel import TablePanel
from workstation.widgets.timing import Throttle

R = TypeVar("R", bound=Record)
Register = Literal["orders", "trades", "alerts", "cases", "bills", "papers", "stops"]
SEARCH_MS = 250


class RegisterPanel(TablePanel[R]):
    """The engine does the searching. One that is `live` asks again when a record of its kind comes."""

    def __init__(
        self,
        context: Context,
        register: Register,
        kind: type[R],
        columns: Sequence[Column[R]],
        scoped: bool = True,
        live: bool = True,
    ) -> None:
        dated = [
            replace_column(c, show=formats.moment, chars=17) if c.show is formats.clock else c
            for c in columns
        ]
        super().__init__(context, dated, tr("Nothing is found"), newest_first=True)
        self._register, self._kind, self._live = register, kind, live
        self._found: list[R] = []
        self._asked: SearchRegister | None = None
        self._search = Throttle(self, SEARCH_MS, self._ask)
        self.scope, self.note = ScopeBar(self, self.mirror) if scoped else None, Message(self)
        self.column.addWidget(self.note)
        if self.scope:
            self.column.insertWidget(0, self.scope)
            self.scope.changed.connect(self._search.poke)
        self.search.textChanged.connect(self._search.poke)
        self.search.setPlaceholderText(tr("Search; or #number, on any day"))

    def records(self) -> Iterable[R]:
        return self._found

    def reload(self) -> None:
        super().reload()
        self.came_into_view()

    def came_into_view(self) -> None:
        if self.scope:
            self.scope.refresh()
        self._search.poke()

    def absorb(self, batch: Batch) -> None:
        if batch.has(Venue):
            self.came_into_view()
        elif self._live and batch.has(self._kind):
            self._search.poke()

    def search_text(self, record: R) -> str:
        return self.search.text() if self._number else super().search_text(record)

    @property
    def _number(self) -> int:
        found = re.fullmatch(r"\s*[#№]\s*([0-9]{1,18})\s*", self.search.text())
        return int(found[1]) if found else 0

    def _ask(self) -> None:
        if not self.isVisible():
            return
        try:
            self._asked = query = SearchRegister(
                self._register, self.scope.scope() if self.scope else Scope(), self._number
            )
        except BadField as error:
            self._asked = None
            self.note.say(str(error), "error")
            return
        self.session.send(query, self, partial(self._answered, query))

    def _answered(self, query: SearchRegister, answer: Answer) -> None:
        if answer.refusal is NOT_SENT:
            self.note.say(wording.refusal(NOT_SENT), "warning")
        elif query is self._asked:
            self._found = [record for record in answer.records if isinstance(record, self._kind)]
            self.model.sync(self._found)
            capped = (
                tr("The newest {count} are shown", count=MAX_SHEET_ROWS)
                if len(self._found) >= MAX_SHEET_ROWS
                else ""
            )
            self.note.say(wording.refusal(answer.refusal) if answer.refusal else capped, "warning")
