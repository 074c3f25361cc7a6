from datetime import date

import pytest

from engine.imports import quik
from engine.protocol.commands import AmendOrder, CancelAll, CancelOrder
from engine.protocol.stops import UNTIL_CANCELLED, CancelStop, Gap, Stop, StopKind, StopTerms
from engine.protocol.terms import BUY, SELL
from engine.protocol.trading import Order
from tests.support.floor import FIRM_X, NOW, X, mirror_of

STOP = "ACTION=NEW_STOP_ORDER;SECCODE=FUT;OPERATION=S;QUANTITY=2;STOPPRICE=51;"
SIMPLE = f"{STOP}PRICE=50,9;"
GAPS = "OFFSET=1,5;OFFSET_UNITS=PERCENTS;SPREAD=0.1;SPREAD_UNITS=PRICE_UNITS;"
TAKE = f"{STOP}STOP_ORDER_KIND=TAKE_PROFIT_STOP_ORDER;"
BOTH = f"{STOP}STOP_ORDER_KIND=TAKE_PROFIT_AND_STOP_LIMIT_ORDER;"
LINKED = f"{SIMPLE}STOP_ORDER_KIND=WITH_LINKED_LIMIT_ORDER;LINKED_ORDER_PRICE=52;"
IF_DONE = f"{SIMPLE}STOP_ORDER_KIND=ACTIVATED_BY_ORDER_SIMPLE_STOP_ORDER;BASE_ORDER_KEY=7;"
MOVE = "ACTION=MOVE_ORDERS;FIRST_ORDER_NUMBER=7;FIRST_ORDER_NEW_PRICE=50,1;FIRST_ORDER_NEW_QUANTITY=2;"
SECOND = "SECOND_ORDER_NUMBER=8;SECOND_ORDER_NEW_PRICE=52;SECOND_ORDER_NEW_QUANTITY=4;"
LIMIT, GAP, SPREAD = StopKind.STOP_LIMIT, Gap(150, True), Gap(10)

MIRROR = mirror_of(X)
MIRROR.apply(
    [
        Order(7, NOW, "FUT", BUY, 5005, 2, FIRM_X, X),
        Order(8, NOW, "FUT", SELL, 5050, 3, FIRM_X, X),
        Stop(3, NOW, "FUT", SELL, StopTerms(LIMIT, 2, 4900), 2, FIRM_X, X),
    ]
)


def read(text):
    return quik.plan_line(f"TRANS_ID=1;{text}", MIRROR)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        (SIMPLE + "OFFSET=0;IS_ACTIVE_IN_TIME=NO", StopTerms(LIMIT, 2, 5100, 5090)),
        (STOP + "TYPE=M;PRICE=0;EXPIRY_DATE=GTC", StopTerms(LIMIT, 2, 5100, until=UNTIL_CANCELLED)),
        (SIMPLE + "EXPIRY_DATE=20270115", StopTerms(LIMIT, 2, 5100, 5090, until=date(2027, 1, 15))),
        (TAKE + GAPS, StopTerms(StopKind.TAKE_PROFIT, 2, None, None, 5100, GAP, SPREAD)),
        (
            BOTH + GAPS + "STOPPRICE2=49;PRICE=48,9",
            StopTerms(StopKind.TAKE_AND_STOP, 2, 4900, 4890, 5100, GAP, SPREAD),
        ),
        (
            BOTH + "STOPPRICE2=49;MARKET_STOP_LIMIT=YES;MARKET_TAKE_PROFIT=YES",
            StopTerms(StopKind.TAKE_AND_STOP, 2, 4900, take=5100),
        ),
        (BOTH + "STOPPRICE2=0", StopTerms(StopKind.TAKE_PROFIT, 2, take=5100, spread=Gap())),
        (
            LINKED + "KILL_IF_LINKED_ORDER_PARTLY_FILLED=NO",
            StopTerms(StopKind.LINKED, 2, 5100, 5090, limit=5200),
        ),
        (IF_DONE, StopTerms(LIMIT, 2, 5100, 5090, after=7)),
        (IF_DONE + "USE_BASE_ORDER_BALANCE=yes", StopTerms(LIMIT, 0, 5100, 5090, after=7)),
    ],
)
def test_each_kind_of_stop_is_read(text, terms):
    entry = read(text)
    assert entry.problem is None
    assert (entry.command.terms, entry.command.side, entry.command.once) == (terms, SELL, "tri:1")


@pytest.mark.parametrize(
    ("text", "commands"),
    [
        ("ACTION=KILL_STOP_ORDER;STOP_ORDER_KEY=3;SECCODE=FUT", [CancelStop(3)]),
        ("ACTION=KILL_ALL_STOP_ORDERS;SECCODE=FUT", [CancelAll("FUT", once="tri:1", orders=False)]),
        (MOVE + SECOND + "MODE=0", [AmendOrder(7, 5010, 2, 2), AmendOrder(8, 5200, 3, 3)]),
        (MOVE + SECOND + "MODE=1", [AmendOrder(7, 5010, 2), AmendOrder(8, 5200, 4)]),
        (MOVE + SECOND + "MODE=2", [CancelOrder(7), CancelOrder(8)]),
        (MOVE + "MODE=2;SECOND_ORDER_NUMBER=0", [AmendOrder(7, 5010, 2, 2)]),
        # The new bid is above the old offer.
        (MOVE.replace("50,1", "51") + SECOND + "MODE=1", [AmendOrder(8, 5200, 4), AmendOrder(7, 5100, 2)]),
    ],
)
def test_cancels_and_moves_are_read(text, commands):
    entry = read(text)
    assert [entry.command, *entry.then] == commands


@pytest.mark.parametrize(
    ("text", "status", "cause"),
    [
        (STOP, 4, "“PRICE”: The cell is empty"),
        (SIMPLE + "EXPIRY_DATE=20271301", 4, "is not a date"),
        (SIMPLE + "OFFSET=1", 10, "OFFSET=1"),
        (SIMPLE + "STOP_ORDER_KIND=CONDITION_PRICE_BY_OTHER_SEC", 10, "OTHER_SEC"),
        (SIMPLE + "ACTIVE_FROM_TIME=100000", 10, "ACTIVE_FROM_TIME"),
        (TAKE + "OFFSET=1", 4, "OFFSET_UNITS"),
        (LINKED + "KILL_IF_LINKED_ORDER_PARTLY_FILLED=YES", 10, "PARTLY_FILLED=YES"),
        (IF_DONE + "ACTIVATE_IF_BASE_ORDER_PARTLY_FILLED=NO", 10, "PARTLY_FILLED=NO"),
        ("ACTION=KILL_STOP_ORDER;STOP_ORDER_KEY=7", 4, "Stop 7 is not"),
        ("ACTION=KILL_STOP_ORDER;STOP_ORDER_KEY=3;OPERATION=B", 4, "other terms"),
        ("ACTION=KILL_ALL_STOP_ORDERS;STOP_ORDER_KEY=3", 10, "STOP_ORDER_KEY=3"),
        (MOVE, 4, "MODE"),
        (MOVE + SECOND.replace("=8", "=7") + "MODE=0", 4, "given twice"),
        (MOVE + SECOND.replace("=8", "=9") + "MODE=0", 4, "9"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(text, status, cause):
    problem = read(text).problem
    assert cause in str(problem)
    assert quik.status_of(problem) == status
