import pytest

from tests.support.desk import Seat
from tests.support.interface import interface  # noqa: F401
from workstation.widgets import dialogs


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
