"""An order flow: one instrument's orders and cancels in sequence, for `birzha replay` and the demo."""

from collections.abc import Callable
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from engine.imports import values
from engine.imports.errors import Unreadable
from engine.imports.plan import Reading, differs
from engine.imports.reader.remarks import MAX_ROW_REMARKS
from engine.imports.tables import Column, Row, Understood, read_table
from engine.imports.text import letterhead, units
from engine.imports.text.units import Takes
from engine.protocol.terms import Condition, OrderType, Side


class FlowAction(StrEnum):
    ORDER = "order"
    CANCEL = "cancel"
    CALL = "call"
    UNCROSS = "uncross"


SIDE = Column(
    "side", "operation|direction|направление|направленность|направленность заявки|операция|сторона", True
)
PRICE = Column(
    "price", "цена", True, numeric=True, units=Takes.MONEY | Takes.PERCENT | Takes.PER_LOT | Takes.PER_GOODS
)
QUANTITY = Column(
    "quantity",
    "qty|lots|volume|количество|кол-во|лоты|лотов|объем|объем заявки",
    required=True,
    units=Takes.LOTS | Takes.GOODS,
    individual=True,
)
TYPE = Column("type", "order type|тип|тип заявки")
CONDITION = Column("condition", "условие|условие исполнения|условие исполнения заявки")
COLUMNS = (
    Column("action", "действие", required=True, individual=True),
    Column("id", "order id|номер|номер заявки|идентификатор|ид", required=True, individual=True),
    SIDE,
    PRICE,
    QUANTITY,
    CONDITION,
    Column("owner", "владелец|собственник"),
    Column("visible", "видимое|видимое количество|видимая часть|видимый объем", units=QUANTITY.units),
    TYPE._replace(aliases=f"{TYPE.aliases}|вид заявки"),
)
TYPES = values.words(
    {
        OrderType.LIMIT: "limit|L|лимитная|лимитированная|лимит|LMT",
        OrderType.MARKET: "market|M|рыночная",
        OrderType.BY_SUM: "by sum|market by sum|на сумму|рыночная на сумму",
        OrderType.ICEBERG: "iceberg|айсберг",
        OrderType.LIMIT_ON_CLOSE: "limit on close|лимитная АЗ",
        OrderType.MARKET_ON_CLOSE: "market on close|рыночная АЗ",
    }
)
ORDINARY = values.words({True: "regular|обычная|простая|безадресная|анонимная|биржевая"})
_FLOW_TYPES = {
    word: kind for word, kind in TYPES.items() if kind is not OrderType.BY_SUM and not kind.is_for_close
}
_FIGURES = "price", "quantity", "visible"
_ACTIONS = values.words(
    {
        FlowAction.ORDER: "order|заявка",
        FlowAction.CANCEL: "cancel|снятие|снять|отмена",
        FlowAction.CALL: "call|аукцион",
        FlowAction.UNCROSS: "uncross|сведение",
    }
)


class Step(NamedTuple):
    row: int
    action: FlowAction
    id: str = ""
    side: Side = Side.BUY
    price: Decimal | None = None
    quantity: int = 0
    condition: Condition = Condition.QUEUE
    owner: str = ""
    visible: int | None = None


class Flow(NamedTuple):
    """`understood` has, by row, the figures that were taken as something other than they show."""

    steps: list[Step]
    reading: Reading
    understood: dict[int, list[Understood]]


def read_flow(path: Path, sheet: str = "") -> Flow:
    """The whole file or nothing: raises Unreadable at the first bad row."""
    table = read_table(path, COLUMNS, sheet)
    # One owner for all would let nothing trade, so a lone «Владелец: …» is the file's.
    owners = {row.shown("owner") for row in table.rows} if table.titled else set()
    table.sift_titles(letterhead.HARMLESS | {"owner": lambda _: len(owners) == 1})
    steps, orders, measures = list[Step](), dict[str, Step](), dict[str, str]()
    understood, warnings = dict[int, list[Understood]](), list[Unreadable]()
    for row in table.rows:
        steps.append(step := _step(row, orders))
        if step.action is FlowAction.ORDER:
            orders.setdefault(step.id, step)
            _check_measures(row, measures)
        if changed := [cell for name, cell in row.understood.items() if name in _FIGURES and differs(cell)]:
            understood[row.number] = changed
        warnings += row.warnings
    if unlisted := len(warnings[MAX_ROW_REMARKS:]):
        warnings[MAX_ROW_REMARKS:] = [Unreadable("More remarks of this kind: {count}", count=unlisted)]
    return Flow(steps, Reading.of(table)._replace(remarks=[*table.remarks, *warnings]), understood)


def check_type(row: Row, kind: OrderType, priced: bool, visible: int | None) -> None:
    """The type that a row names must be the one that its other cells describe."""
    if kind.is_market and priced:
        raise row.blame("type", Unreadable("A market order has no price"))
    if kind is OrderType.ICEBERG:
        row.need("visible", visible)
    elif visible:
        raise row.blame("visible", Unreadable("Only an iceberg has visible lots"))


def _step(row: Row, orders: dict[str, Step]) -> Step:
    action = row.need("action", row.choice("action", _ACTIONS))
    if action in (FlowAction.CALL, FlowAction.UNCROSS):
        if name := next((name for name, value in _terms(row).items() if value), ""):
            raise row.blame(name, Unreadable("A row that starts or ends an auction has no terms"))
        return Step(row.number, action)
    name = row.need("id", row.text("id"))
    if action is FlowAction.CANCEL:
        # Logs repeat the order's own terms. Any others ask for what a cancel does not do.
        for column, value in _terms(row).items():
            if not value or name not in orders or value == getattr(orders[name], column):
                continue
            # A log that repeats the side and the price may give what was left of the order.
            is_rest = column == "quantity" and row.is_given("side") and row.is_given("price")
            if not is_rest or not 0 < (row.whole(column) or 0) < orders[name].quantity:
                raise row.blame(column, unlike_order(name))
            row.warn(column, unlike_order(name))
        return Step(row.number, action, name)
    side, price = row.need("side", row.choice("side", values.SIDES)), row.decimal("price")
    quantity, visible = row.need("quantity", row.whole("quantity")), row.whole("visible")
    if values.fold(row.text("type")) not in ORDINARY and (kind := row.choice("type", _FLOW_TYPES)):
        check_type(row, kind, bool(price), visible)
        price = None if kind.is_market else row.need("price", price)
    condition = row.choice("condition", values.CONDITIONS) or Condition.QUEUE
    return Step(row.number, action, name, side, price, quantity, condition, row.text("owner"), visible)


def unlike_order(name: object) -> Unreadable:
    return Unreadable("Order {name} has other terms, and a cancel takes off the whole order", name=name)


def _terms(row: Row) -> dict[str, object]:
    readers: dict[str, Callable[[str], object]] = {
        "side": lambda name: row.choice(name, values.SIDES),
        "price": row.decimal,
        "quantity": row.whole,
        "condition": lambda name: row.choice(name, values.CONDITIONS),
        "owner": row.text,
        "visible": row.whole,
    }
    given = (
        name for name in readers if row.cell(name) and row.is_given(name) and not row.is_from_title(name)
    )
    return {name: readers[name](name) for name in given}


def _check_measures(row: Row, measures: dict[str, str]) -> None:
    """A lot is one of whatever the flow counts, so any unit will do, as long as it is the only one."""
    for name in _FIGURES:
        if not (unit := row.unit(name)):
            continue
        for what, given in (
            {"money": unit.of, "goods": unit.per}.items() if name == "price" else [("goods", unit.of)]
        ):
            if given not in ("", units.LOT, units.OWN) and measures.setdefault(what, given) != given:
                cause = Unreadable("The flow has both {one} and {other}", one=measures[what], other=given)
                raise row.blame(name, cause)
