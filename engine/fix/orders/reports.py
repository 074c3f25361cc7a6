"""The fields of an execution report, and the codes that go with endings."""

from engine.common.resources import later
from engine.fix.orders.ledger import Ticket, name_of
from engine.fix.seat import Seat
from engine.fix.wire import stamps
from engine.fix.wire.message import Field
from engine.protocol.amounts import MONEY_PRECISION, divide_half_up, plain
from engine.protocol.clock import SECOND, to_moscow
from engine.protocol.stops import UNTIL_CANCELLED, Stop, StopKind
from engine.protocol.terms import BUY, Condition
from engine.protocol.trading import Fill, Order

# ExecType (150) and OrdStatus (39).
NEW, PART_FILLED, FILLED, DONE_FOR_DAY, CANCELLED, REPLACED, REJECTED = "0123458"
RESTATED, TRADE, TRADE_CANCEL, STATUS = "DFHI"
# ExecRestatementReason (378). The last three are the Moscow Exchange's own.
RENEWAL, BY_THE_FIRM, BY_THE_EXCHANGE, REST_OF_IOC, SESSION_OR_SELF_TRADE, DISCONNECT = 1, 4, 8, 97, 98, 100
NO_SYMBOL, NO_ORDER = "[N/A]", "NONE"
AVERAGE_PLACES = 6
FORCED = later("A forced trade, made by the exchange")
# What may become of a trade that has been told. Each is added to its 17.
ANNULLED, LOST, REINSTATED = "HLR"
CHANGES = {
    ANNULLED: later("The exchange has annulled the trade"),
    LOST: later("The exchange has been restored to an earlier time, before this"),
    REINSTATED: later("The exchange has been restored to a time before this trade was annulled"),
}

_TIMES_IN_FORCE = {Condition.QUEUE: "0", Condition.IOC: "3", Condition.FOK: "4"}


def execution_id(fill: Fill) -> str:
    """Both sides of one trade may be in one session."""
    return f"{fill.trade}{'B' if fill.side is BUY else 'S'}"


def parties(client: str, participant: str = "", trader: str = "", operator: str = "") -> list[Field]:
    named = [each for each in ((client, 3), (participant, 1), (trader, 12), (operator, 36)) if each[0]]
    fields: list[Field] = [(453, len(named))] if named else []
    for code, role in named:
        fields += (448, code), (447, "D"), (452, role)
    return fields


def status_of(ticket: Ticket) -> str:
    return ticket.ending or (DONE_FOR_DAY if ticket.done_for_day else PART_FILLED if ticket.traded else NEW)


def execution(seat: Seat, ticket: Ticket, kind: str, name: str, moment: int, is_copy: bool) -> list[Field]:
    """`name` is tag 17. A copy also says whose order it is, and who keyed it."""
    record = ticket.record
    fields: list[Field] = [(37, name_of(ticket.key))]
    if ticket.id:
        fields.append((11, ticket.id))
    if ticket.secondary:
        fields.append((526, ticket.secondary))
    if is_copy:
        fields += parties(
            record.client, record.participant, record.trader, record.user if record.origin else ""
        )
    elif record.client:
        fields += parties(record.client)
    fields += (17, name), (150, kind), (39, status_of(ticket))
    if record.account:
        fields.append((1, record.account))
    if ticket.board:
        fields.append((336, ticket.board))
    fields += (55, record.ticker or NO_SYMBOL), (54, "1" if record.side is BUY else "2")
    if ticket.quantity:
        fields.append((38, ticket.quantity))
    fields += _of_order(record, ticket.precision) if isinstance(record, Order) else _of_stop(record, ticket)
    left = 0 if ticket.ending else ticket.left
    fields += (151, left), (14, ticket.traded), (6, _average(ticket)), (60, stamps.write(moment))
    if seat.dialect:
        fields.append((9412, moment % SECOND))
    return fields


def _average(ticket: Ticket) -> str:
    if not ticket.traded:
        return "0"
    units, places = divide_half_up(ticket.worth * 10**AVERAGE_PLACES, ticket.traded), AVERAGE_PLACES
    while places and not units % 10:
        units, places = units // 10, places - 1
    return plain(units, ticket.precision + places)


def _of_order(order: Order, precision: int) -> list[Field]:
    fields: list[Field] = (
        [(40, "1")] if order.price is None else [(40, "2"), (44, plain(order.price, precision))]
    )
    fields.append((59, "7" if order.for_close else _TIMES_IN_FORCE[order.condition]))
    if order.budget is not None:
        fields.append((152, plain(order.budget, MONEY_PRECISION)))
    if order.visible:
        fields.append((111, order.visible))
    if order.market_maker:
        fields += (528, "P"), (529, "5")
    return fields


def _of_stop(stop: Stop, ticket: Ticket) -> list[Field]:
    terms, child = stop.terms, ticket.child
    price, trigger = child.price if child else terms.price, terms.stop or terms.take
    fields: list[Field] = [(40, "2" if stop.kind is StopKind.STANDING else "3" if price is None else "4")]
    fields += ((tag, plain(each, ticket.precision)) for tag, each in ((44, price), (99, trigger)) if each)
    if terms.until == UNTIL_CANCELLED:
        fields.append((59, "1"))
    elif terms.until and (stop.kind is StopKind.STANDING or terms.until > to_moscow(stop.time).date()):
        fields += (59, "6"), (432, f"{terms.until:%Y%m%d}")
    else:
        fields.append((59, "0"))
    if child:
        fields.append((198, child.number))
    return fields


def of_fill(fill: Fill, precision: int) -> list[Field]:
    """In a call both sides have waited, so both added liquidity."""
    liquidity = 2 if fill.aggressor is fill.side else 1
    return [(527, fill.trade), (32, fill.lots), (31, plain(fill.price, precision)), (851, liquidity)]
