"""Who trades what on the mixed market: 200 firms, and 50 instruments of six kinds under four rulebooks."""

import itertools
import random
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from engine.protocol.clearing import SetCap, SetRate
from engine.protocol.instrument import Bond, Future
from engine.protocol.oversight import SetQuoting
from engine.protocol.setup import (
    MoveFunds,
    SaveBoard,
    SaveClient,
    SaveInstrument,
    SaveParticipant,
    SaveSection,
    SaveUser,
)
from engine.protocol.terms import InstrumentKind, Role
from engine.server.profiles import read_profiles
from tests.support.floor import MAKLER

FIRMS, INSTRUMENTS, FIRMS_OF_A_QUIET_ONE, MARKET_MAKERS = 200, 50, 30, 5
MONEY, UNITS, CAP, RATE = 10**12, 10**6, 10**12, 90_0000
RULEBOOKS = {"M_GOODS": "spimex", "M_STOCKS": "moex", "M_FX": "spvb-fx", "M_FUTURES": "spb"}
_BOND = Bond(1000_00, date(2026, 9, 1), ((date(2027, 3, 2), 60_00), (date(2027, 8, 31), 60_00)))
# The board, the kind, the precision, the tick and the price of each, and its other terms.
_KINDS = {
    "GOODS": ("M_GOODS", "goods", 0, 5, 50_000, {"lot": 60}),
    "SPOT": ("M_STOCKS", "share", 2, 1, 100_00, {"lot": 10}),
    "LATER": ("M_STOCKS", "share", 2, 1, 100_00, {"lot": 10, "settlement": 2, "margin": 2000}),
    "FX": ("M_FX", "currency", 4, 25, RATE, {"lot": 1000, "settlement": 1, "margin": 1000}),
    "FUTURE": ("M_FUTURES", "future", 0, 10, 100_000, {"margin": 1500}),
    "BOND": ("M_STOCKS", "bond", 2, 1, 100_00, {"settlement": 1, "margin": 1000, "bond": _BOND}),
}
# Of every 25. The first five instruments are the busy ones.
_TURNS = [*list(_KINDS)[:5], *["GOODS", "LATER"] * 5, *["SPOT"] * 4, *["FUTURE"] * 3, "FX", "BOND", "BOND"]
BUSY = 5


class Firm(NamedTuple):
    """The largest is 19 times as active as the smallest."""

    code: str
    trader: str
    clients: tuple[str, ...]
    weight: float


def firms():
    """Every fifth is a broker with three clients. The three firms of `floor.py` come first, and are idle."""
    for rank in range(FIRMS):
        stem = f"77C{rank + 4:05}"
        clients = tuple(f"{stem}{n:04}" for n in (1, 2, 3)) if rank % 5 == 4 else ()
        yield Firm(f"{stem}0000", f"U{stem}T01", clients, 1 / (rank + 11))


def _specification(number):
    name = _TURNS[number % len(_TURNS)]
    board, kind, precision, tick, base, terms = _KINDS[name]
    if name == "FX":
        terms = terms | {"delivers": ("EUR", "USD")[number % 2]}
    if name == "FUTURE":
        terms = terms | {"future": Future(date(2027, 3, 18), 10_00)}
    ticker, usual = f"{name}{number}", {"base": base, "band": 1000, "in_force": True}
    return SaveInstrument(ticker, board, ticker, precision, tick, kind=InstrumentKind(kind), **usual | terms)


class Listing:
    """`times` multiplies the instruments. Every firm trades the busy ones, and some each quiet one."""

    def __init__(self, times=1):
        chance, self.firms = random.Random(1), list(firms())
        self.instruments = [_specification(number) for number in range(INSTRUMENTS * times)]
        self.members = {
            each.ticker: self.firms if number < BUSY else chance.sample(self.firms, FIRMS_OF_A_QUIET_ONE)
            for number, each in enumerate(self.instruments)
        }

    def administration(self):
        """Every board is covered, banded, charged for, and watched for all seven criteria."""
        profiles = read_profiles()
        for board, rulebook in RULEBOOKS.items():
            profile = replace(profiles[rulebook], surveillance=profiles["spimex"].surveillance)
            yield SaveSection(board, board)
            fee = profile.fee_percent if rulebook == "spimex" else "0.01"
            yield SaveBoard(board, board, board, replace(profile, fee_percent=fee))
        yield from self.instruments
        for rank, firm in enumerate(self.firms):
            yield SaveParticipant(f"Firm {rank}", market_maker=rank < MARKET_MAKERS)
            yield SaveUser(f"Trader {rank}", Role.TRADER, firm.code, officer=True)
            yield from (SaveClient(firm.code, f"Client {client}") for client in firm.clients)
            yield from (MoveFunds(f"{owner}-M1", "RUB", MONEY, "1") for owner in (firm.code, *firm.clients))
        for each in self.instruments:
            if each.kind not in (InstrumentKind.CURRENCY, InstrumentKind.FUTURE):
                for firm in self.members[each.ticker]:
                    for owner in (firm.code, *firm.clients):
                        yield MoveFunds(f"{owner}-G1", each.ticker, UNITS * each.lot, "1")

    def limits(self):
        """(user, command). A broker has a clearing limit, and so has each of its clients."""
        yield from ((MAKLER, SetRate(currency, RATE, "-")) for currency in ("USD", "EUR"))
        for firm, each in zip(itertools.islice(self.firms, MARKET_MAKERS), self.instruments, strict=False):
            yield MAKLER, SetQuoting(firm.code, each.ticker, 100, 10, 5000)
        for firm in self.firms:
            if firm.clients:
                yield MAKLER, SetCap(firm.code, 3 * CAP, reason="-")
                yield from ((firm.trader, SetCap(client, CAP)) for client in firm.clients)
