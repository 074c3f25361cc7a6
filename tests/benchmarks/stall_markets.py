"""Three markets at ten times the usual size, written straight into a store.

The usual is 5,000 resting orders, of which 12% trade at a call; 500 stops; and 8 futures that 20 firms hold.
"""

import itertools
import random
from datetime import date

from argon2 import PasswordHasher

from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.instrument import Future
from engine.protocol.setup import (
    ChangePassword,
    MoveFunds,
    SaveBoard,
    SaveClient,
    SaveParticipant,
    SaveSection,
    SaveUser,
)
from engine.protocol.terms import PhaseAction, Role
from engine.server.profiles import read_profiles
from engine.store.store import Credential
from tests.benchmarks.flows import RESTING
from tests.support.bourse import listed
from tests.support.floor import ADMIN, BUY, FIRM_Y, MAKLER, SELL, Y
from tests.support.live import PASSWORD
from tests.support.stops import place_stop

ORDERS, CROSSING, STOPS, CONTRACTS, HOLDERS = 10 * RESTING, 6_000, 5_000, 80, 20
SECTION, SHARE, BASE, SPREAD = "LARGE", "SHARE", 10_000, 200
# The three firms of `floor.py` come first.
FIRMS = [f"77C{number:05}0000" for number in range(4, 204)]
TRADERS = [f"U{firm[:8]}T01" for firm in FIRMS]
_MONEY, _SHARES = 10**12, 10**7
# Two hundred real hashes would take longer than all that is timed.
_QUICK_HASH = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1).hash(PASSWORD)


def write(office, market):
    """Every command must be accepted."""
    for count, (user, command) in enumerate(itertools.chain(_members(), market)):
        secret = Credential(user, "password", _QUICK_HASH) if type(command) is ChangePassword else None
        refusal = office.sequencer.run(user, f"bench.{count:08x}", command, True, secret).refusal
        assert refusal is None, (command, refusal)
        if count % 500 == 0:
            office.sequencer.commit()
    office.sequencer.commit()


def futures():
    """Each firm holds and quotes eight of the contracts, and every price has moved since it was marked."""
    chance, terms = random.Random(1), {"margin": 1000, "future": Future(date(2027, 3, 15), 2_00)}
    seats = itertools.cycle(TRADERS)
    holders = {f"F{n}": list(itertools.islice(seats, HOLDERS)) for n in range(CONTRACTS)}
    yield from _opened("spb", [_listed(ticker, "future", **terms) for ticker in holders])
    for ticker, users in holders.items():
        for place, (buyer, seller) in enumerate(zip(users[::2], users[1::2], strict=True)):
            yield seller, _order(ticker, SELL, BASE + place, 10)
            yield buyer, _order(ticker, BUY, BASE + place, 10)
    for ticker in chance.choices(list(holders), k=ORDERS):
        yield chance.choice(holders[ticker]), _resting(chance, ticker, chance.choice([BUY, SELL]))


def share_in_a_call():
    """It settles today, through a clearing. The stops wait just under the price that the call will give."""
    chance, sides = random.Random(2), {BUY: TRADERS[::2], SELL: TRADERS[1::2]}
    yield from _opened("moex", [_listed(SHARE, "share", settlement=0, margin=2000)])
    for firm in (*FIRMS, FIRM_Y):
        yield ADMIN, MoveFunds(f"{firm}-G1", SHARE, _SHARES, "bench")
    for user in chance.choices(sides[SELL], k=STOPS):
        stop = BASE - 20 - chance.randrange(4)
        yield (
            user,
            place_stop(SELL, "stop_limit", chance.randint(1, 8), SHARE, stop=stop, price=BASE - SPREAD),
        )
    yield MAKLER, SetPhase(PhaseAction.CALL_OPENING, "-", SECTION)
    for side in chance.choices([BUY, SELL], k=ORDERS):
        yield chance.choice(sides[side]), _resting(chance, SHARE, side)
    for side in chance.choices([BUY, SELL], k=CROSSING):
        yield chance.choice(sides[side]), _order(SHARE, side, BASE, chance.randint(1, 50))


def one_broker():
    """A Cancel all is of one firm, so the orders are spread over two hundred clients of it."""
    chance, clients = random.Random(3), [f"{FIRMS[0][:8]}{n:04}" for n in range(1, len(FIRMS) + 1)]
    yield from _opened("moex", [_listed(SHARE, "share")])
    for client in clients:
        yield ADMIN, SaveClient(FIRMS[0], f"Client {client}")
        yield ADMIN, MoveFunds(f"{client}-M1", "RUB", _MONEY, "bench")
        yield ADMIN, MoveFunds(f"{client}-G1", SHARE, _SHARES, "bench")
    for side in chance.choices([BUY, SELL], k=ORDERS):
        yield TRADERS[0], _resting(chance, SHARE, side, chance.choice(clients))


def first_sale():
    """At the best bid, which fires the first quarter of the stops. Their sales fire the rest."""
    return Y, _order(SHARE, SELL, BASE - 20, 2_000)


def _members():
    yield ADMIN, SaveSection(SECTION, "Large")
    for firm, trader in zip(FIRMS, TRADERS, strict=True):
        yield ADMIN, SaveParticipant(f"Firm {firm}")
        yield ADMIN, SaveUser("Trader", Role.TRADER, firm)
        yield ADMIN, MoveFunds(f"{firm}-M1", "RUB", _MONEY, "bench")
        yield trader, ChangePassword("", "")


def _opened(rulebook, instruments):
    yield ADMIN, SaveBoard(SECTION, "Large", SECTION, read_profiles()[rulebook])
    yield from ((ADMIN, instrument) for instrument in instruments)
    yield MAKLER, SetPhase(PhaseAction.OPEN, "-", SECTION)


def _listed(ticker, kind, **terms):
    return listed(ticker, SECTION, kind, base=BASE, band=1000, **terms)


def _resting(chance, ticker, side, client=""):
    away = 20 + chance.randrange(SPREAD)
    return _order(ticker, side, BASE + (away if side is SELL else -away), chance.randint(1, 50), client)


def _order(ticker, side, price, lots, client=""):
    return PlaceOrder(ticker, side, price, lots, client=client, confirmed=True)
