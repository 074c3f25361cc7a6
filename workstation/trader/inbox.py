"""Addressed orders that other participants have sent to this one."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from engine.protocol.commands import DeclineOffer
from engine.protocol.terms import OrderState
from engine.protocol.trading import Offer
from workstation import wording
from workstation.context import Context
from workstation.i18n import later, tr
from workstation.models.cautions import cautions
from workstation.models.choices import name_of
from workstation.models.columns import Column, amount, serial, text, time
from workstation.models.registers import price_of
from workstation.session import Batch
from workstation.theme import colours
from workstation.trader.dealer import Dealer
from workstation.widgets import confirming, dialogs
from workstation.widgets.table_panel import TablePanel


def _is_open(offer: Offer) -> bool:
    return offer.state is OrderState.ACTIVE


class InboxPanel(TablePanel[Offer]):
    def __init__(self, context: Context, dealer: Dealer | None, counter: Callable[[Offer], None]) -> None:
        mirror = context.mirror
        columns: list[Column[Offer]] = [
            serial(later("No."), lambda o: o.number),
            time(later("Time"), lambda o: o.time),
            text(later("From"), lambda o: f"{o.sender} {o.sender_alias}".strip(), 18),
            text(later("Instrument"), lambda o: o.ticker, 10),
            text(
                later("My side"),
                lambda o: wording.name(o.side.opposite),
                8,
                lambda o: colours.of(o.side.opposite),
            ),
            amount(later("Price"), lambda o: price_of(mirror, o.ticker, o.price), 8),
            amount(later("Lots"), lambda o: o.lots, 6),
            text(
                later("State"),
                lambda o: wording.name(o.state),
                11,
                lambda o: colours.accent if _is_open(o) else None,
            ),
            text(later("Reference"), lambda o: o.reference, 16),
        ]
        super().__init__(context, columns, tr("Nobody has sent an addressed order today"), newest_first=True)
        if dealer:
            self.accept = self.add_row_action(
                tr("Accept"), lambda offer: self._accept(dealer, offer), _is_open
            )
            self.counter = self.add_row_action(tr("Counter"), counter, _is_open)
            self.add_row_action(tr("Decline"), lambda offer: self.send(DeclineOffer(offer.number)), _is_open)
            self.view.opened.connect(self.accept.trigger)

    def records(self) -> Iterable[Offer]:
        return self.mirror.offers.values()

    def absorb(self, batch: Batch) -> None:
        self.model.upsert(batch.of(Offer))

    def _accept(self, dealer: Dealer, offer: Offer) -> None:
        if not dealer.knows_the_client():
            return
        order = replace(
            dealer.order(offer.ticker, offer.side.opposite, offer.price, offer.lots),
            counterparty=offer.sender,
            alias=offer.sender_alias,
            reference=offer.reference,
            answers=offer.number,
        )
        question = tr(
            "{terms}, with {counterparty}, for {owner}?",
            terms=wording.order(self.mirror.instruments[offer.ticker], order.side, order.lots, order.price),
            counterparty=offer.sender,
            owner=name_of(self.mirror, order.client or self.mirror.user.participant),
        )
        # Enter opens this question, so a double one must not answer it.
        dialogs.confirm(
            self,
            "\n".join([question, *cautions(self.mirror, order)]),
            tr("Accept"),
            lambda: confirming.send(self, self.session, order, self.report),
            wary=True,
        )
