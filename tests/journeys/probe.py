"""Runs `birzha ARGS...`, and answers a journey's questions about its windows.

It only looks, but for lengthening the time limits that a stall of the machine would trip.
A question is a line of JSON on standard input, and its answer a line on standard output.
"""

import json
import os
import sys
import threading
import traceback

from PySide6.QtCore import QObject, QRectF, Qt, Signal
from PySide6.QtWidgets import QApplication, QLineEdit
from shiboken6 import getCppPointer

from engine.cli import main
from tests.journeys import check
from tests.journeys.ink import ink_of
from tests.support.patience import lengthen_limits
from workstation.i18n import tr


def _matches(name, wanted):
    """`Ticket #price` finds a widget named price anywhere within one of the class Ticket; `*` is any."""
    *around, own = (set(part.replace("#", " #").split()) for part in name.split())
    *outer, last = (set(part.replace("#", " #").split()) for part in wanted.split())
    if last == {"*"}:
        around, last = [*around, own], set()
    rest = iter(around)
    return last <= own and all(any(part <= each for each in rest) for part in outer)


def _find(wanted):
    last = wanted.split()[-1].partition("#")[0]
    shown = (widget for window in check.windows() for widget in check.shown_in(window))
    return [w for w in shown if last in ("", type(w).__name__) and _matches(check.name_of(w), wanted)]


def _place(widget, box):
    """The middle of its part that is in view, in the X server's pixels; None if there is none."""
    seen = QRectF(box) & QRectF(widget.visibleRegion().boundingRect())
    if seen.isEmpty():
        return None
    return (widget.mapToGlobal(seen.center()) * widget.devicePixelRatio()).toPoint().toTuple()


def places(wanted):
    return [place for widget in _find(wanted) if (place := _place(widget, widget.rect()))]


def texts(wanted):
    """Each line of text that can be seen within these widgets, and its place."""
    lines = (
        (line.text.replace("\xa0", " ").strip(), _place(widget, line.box & line.clip))
        for top in (_find(wanted) if wanted else check.windows())
        for widget in check.shown_in(top)
        for line in ink_of(widget)
    )
    return [(text, place) for text, place in lines if place]


def column(wanted, heading):
    """The cells under this heading, in the table that is within the widget."""
    models = (widget.model() for widget in _find(f"{wanted} TableView"))
    return [
        model.index(row, place).data().replace("\xa0", " ")
        for model in models
        for place in range(model.columnCount())
        if model.headerData(place, Qt.Orientation.Horizontal, Qt.ItemDataRole.DisplayRole) == tr(heading)
        for row in range(model.rowCount())
    ]


def windows():
    return [check.name_of(window) for window in check.windows()]


def menu_items():
    """Of the menu that is open, those that do something at once."""
    actions = (action for menu in _find("QMenu") for action in menu.actions())
    return [a.text() for a in actions if a.text() and a.isVisible() and a.isEnabled() and not a.menu()]


def typed():
    widget = QApplication.focusWidget()
    return widget.text() if isinstance(widget, QLineEdit) else None


def focus(wanted):
    widget = QApplication.focusWidget()
    if widget is None:
        return {"name": "nothing", "identity": 0, "matches": False}
    name = check.name_of(widget)
    return {"name": name, "identity": getCppPointer(widget)[0], "matches": _matches(name, wanted or "?")}


def catch_up():
    """Returns once the events that the X server has sent are handled."""
    QApplication.sync()


def translate(text, figures):
    return tr(text, **figures).replace("\xa0", " ")


QUESTIONS = {
    each.__name__: each
    for each in (windows, menu_items, places, texts, column, typed, focus, catch_up, translate, check.faults)
}


class Probe(QObject):
    _asked = Signal(str)

    def __init__(self):
        super().__init__()
        self._asked.connect(self._answer, Qt.ConnectionType.QueuedConnection)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        for line in open(sys.stdin.fileno(), closefd=False):  # noqa: SIM115
            self._asked.emit(line)
        # The test has gone, and nobody else would close the windows.
        os._exit(1)

    def _answer(self, line):
        question, *arguments = json.loads(line)
        try:
            answer = {"value": QUESTIONS[question](*arguments)}
        except Exception:
            answer = {"error": traceback.format_exc()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    lengthen_limits()
    probe = Probe()
    main()
