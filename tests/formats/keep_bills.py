"""Made bills-1.db.xz. It runs in a checkout of 6101b4d: python keep_bills.py OUT

On 1 February 2027 December's and January's bills are open, and a credit, a fine and a day's fee are unbilled.
"""

import lzma
import sys
import tempfile
from datetime import date
from pathlib import Path

from engine.protocol.billing import ImposeFine, RecordPayment, SetWorkplaces
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import AnnulTrade, SetPhase
from engine.protocol.terms import PhaseAction, Workplace
from tests.support.floor import ADMIN, BUY, FIRM_X, FIRM_Y, MAKLER, SELL, X, Y
from tests.support.live import build_exchange, sql
from tests.support.stocks import at
from tests.support.trading_day import Office


def deal(tonnes):
    return (Y, PlaceOrder("COAL", SELL, 4880, tonnes)), (X, PlaceOrder("COAL", BUY, 4880, tonnes))


def keep(data, out):
    build_exchange(data)
    office = Office(data)
    steps = {
        0: (*deal(1000), *deal(500), (ADMIN, SetWorkplaces(FIRM_X, {Workplace.REMOTE: 1}))),
        11: ((ADMIN, RecordPayment(1, date(2027, 1, 1), 1000_00, "1")),),
        42: (
            (MAKLER, AnnulTrade(2, "Суд")),
            (MAKLER, ImposeFine(FIRM_Y, 1, "Нарушение")),
            (MAKLER, SetPhase(PhaseAction.OPEN, "Открытие")),
            *deal(250),
        ),
    }
    for days, commands in steps.items():
        office.go(at("11:00", days))
        for user, command in commands:
            assert office.send(user, command).refusal is None, command
    office.sequencer.close()
    office.store.close()
    sql(data, "VACUUM")
    out.write_bytes(lzma.compress((data / "birzha.db").read_bytes()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        keep(Path(folder), Path(sys.argv[1]))
