"""An order flow: one instrument's orders and cancels in sequence, for `birzha replay` and the demo."""

from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from engine.imports import values
from engine.imports.tables import Column, Row, read_table
from engine.protocol.terms import Condition, Side


class FlowAction(StrEnum):
    ORDER = "order"
    CANCEL = "cancel"
    CALL = "call"
    UNCROSS = "uncross"


SIDE = Column(
    "side", "operation|direction|направление|направленность|направленность заявки|операция|сторона", True
)
PRICE = Column("price", "цена", required=True, numeric=True)
QUANTITY = Column(
    "quantity", "qty|lots|volume|количество|кол-во|лоты|лотов|объем|объем заявки", required=True
)
CONDITION = Column("condition", "условие|условие исполнения|условие исполнения заявки")
COLUMNS = (
    Column("action", "действие", required=True),
    Column("id", "order id|номер|номер заявки|идентификатор|ид", required=True),
    SIDE,
    PRICE,
    QUANTITY,
    CONDITION,
    Column("owner", "владелец|собственник"),
    Column("visible", "видимое|видимое количество|видимая часть|видимый объем"),
)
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
    steps: list[Step]
    ignored_columns: list[str]


def read_flow(path: Path) -> Flow:
    """The whole file or nothing: raises Unreadable at the first bad row."""
    table = read_table(path, COLUMNS)
    return Flow([_step(row) for row in table.rows], table.ignored)


def _step(row: Row) -> Step:
    action = row.need("action", row.choice("action", _ACTIONS))
    if action in (FlowAction.CALL, FlowAction.UNCROSS):
        return Step(row.number, action)
    name = row.need("id", row.text("id"))
    if action is FlowAction.CANCEL:
        return Step(row.number, action, name)
    return Step(
        row.number,
        action,
        name,
        side=row.need("side", row.choice("side", values.SIDES)),
        price=row.decimal("price"),
        quantity=row.need("quantity", row.whole("quantity")),
        condition=row.choice("condition", values.CONDITIONS) or Condition.QUEUE,
        owner=row.text("owner"),
        visible=row.whole("visible"),
    )
