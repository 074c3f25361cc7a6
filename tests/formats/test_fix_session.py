"""A FIX session's file of each released format opens whole. `keep_fix.py` says what was done in it."""

import lzma
from contextlib import closing
from pathlib import Path

import pytest

from engine.fix.orders.ledger import Ledger
from engine.fix.wire.store import FORMAT, Store, file_name
from tests.support.fix import Heard
from tests.support.floor import BUY, X


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, tmp_path):
    sample = Path(__file__).with_name(f"fix-{request.param}.db.xz")
    (tmp_path / f"session.{X}.db").write_bytes(lzma.decompress(sample.read_bytes()))
    with closing(Store(tmp_path, X, "")) as opened:
        yield opened


def test_the_files_keep_their_names():
    names = [file_name(X, service) for service in ("", "-DC", "-TC")]
    assert names == [f"session.{X}.db", f"session-dc.{X}.db", f"session-tc.{X}.db"]


def test_its_numbers_go_on_and_its_reports_can_be_resent(store):
    # In: a Logon, four orders and a test request. Out: a Logon, four reports and a heartbeat.
    assert (store.incoming, store.outgoing) == (7, 7)
    assert [(number, *Heard(frame).pick(11, 150, 526)) for number, frame in store.resend(1, 6)] == [
        (2, "PARTLY", "0", "Уголь"),
        (3, "STOP", "0", None),
        (4, "REFUSED", "8", None),
        (5, "PARTLY", "F", "Уголь"),
    ]


def test_its_orders_fills_and_unanswered_request_are_known(store):
    ledger = Ledger(store.database)
    tickets = {ticket.id: ticket for ticket in ledger.open_tickets()}
    lots = {name: (ticket.quantity, ticket.traded, ticket.left) for name, ticket in tickets.items()}
    assert lots == {"PARTLY": (3, 1, 2), "STOP": (1, 0, 1)}
    key, fill = ledger.fill(1, BUY)
    assert (key, fill.lots, fill.price) == (tickets["PARTLY"].key, 1, 4900)
    assert ledger.cursor().first

    (intent,) = ledger.intents()
    # The engine knows a repeat by this id alone.
    assert intent.request_id == f"fix0.{intent.day}.UNANSWERED"
    assert (intent.command.ticker, intent.command.side, intent.command.price) == ("COAL", BUY, 4800)
    kind, fields = ledger.outcome(intent.day, "REFUSED").reply
    assert (kind, str(dict(fields)[103])) == ("8", "1")
