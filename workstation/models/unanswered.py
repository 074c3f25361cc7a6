"""Orders whose cancel has had no answer: they may be gone, or may still trade."""

from collections.abc import Sequence
from dataclasses import replace

from engine.checks import bidding
from engine.client import Mirror
from engine.protocol.commands import CancelAll, CancelOrder
from engine.protocol.messages import Body
from engine.protocol.terms import OrderState
from engine.protocol.trading import Order
from workstation.i18n import tr
from workstation.models.columns import Column
from workstation.session import Session
from workstation.theme import colours


def cancel_is_unknown(session: Session, order: Order) -> bool:
    return (
        order.state is OrderState.ACTIVE
        and order.number > 0
        and any(_withdraws(session.mirror, sent.body, order) for sent in session.unknown.values())
    )


def marking_cancels(session: Session, columns: Sequence[Column[Order]]) -> list[Column[Order]]:
    """The columns of a table of orders, whose State and Remark also tell of an unanswered cancel."""
    said = {
        "State": tr("Unknown"),
        "Remark": tr("The cancel has had no answer yet. Until it has, the order may still trade"),
    }

    def marking(column: Column[Order]) -> Column[Order]:
        usual = column.colour or (lambda order: None)
        return replace(
            column,
            value=lambda o: said[column.title] if cancel_is_unknown(session, o) else column.value(o),
            colour=lambda o: colours.warning if cancel_is_unknown(session, o) else usual(o),
        )

    return [marking(column) if column.title in said else column for column in columns]


def _withdraws(mirror: Mirror, body: Body, order: Order) -> bool:
    if isinstance(body, CancelOrder):
        return body.number == order.number
    return (
        isinstance(body, CancelAll)
        and body.participant in ("", order.participant)
        and body.ticker in ("", order.ticker)
        and body.board in ("", mirror.instruments[order.ticker].board)
        and body.client in ("", order.client)
        and body.account in ("", order.account)
        and body.side in (None, order.side)
        and not bidding.is_locked(mirror, order)
    )
