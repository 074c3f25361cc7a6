import gc

import pytest
from PySide6.QtCore import QEvent

from tests.support.desk import Seat
from workstation.i18n import set_language
from workstation.widgets import dialogs


@pytest.fixture(autouse=True)
def interface(qapp):
    """As in the application, garbage is collected on the interface thread alone."""
    set_language("en")
    gc.disable()
    yield
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def seats(qtbot, tmp_path):
    made = []

    def make(connection, language="en"):
        made.append(Seat(qtbot, connection, tmp_path / "workstation.json", language))
        return made[-1]

    yield make
    for seat in made:
        seat.workstation.close()


@pytest.fixture
def seat(seats, engine):
    return seats(engine.connection)


@pytest.fixture
def file_dialog(monkeypatch):
    """Says which file the system's own dialog will choose."""

    def choose(path):
        for question in ("ask_to_open", "ask_to_save"):
            monkeypatch.setattr(dialogs, question, lambda *_: path)
        return path

    return choose
