"""Trade capture: every trade that the user may see, whoever made it, told once."""

from engine.fix.orders import comments, reports, restores
from engine.fix.orders.copies import Copy
from engine.fix.orders.feed import Item, fills_of
from engine.fix.orders.ledger import name_of
from engine.fix.orders.pacing import Job
from engine.fix.orders.reports import ANNULLED, LOST, REINSTATED
from engine.fix.texts import worded
from engine.fix.wire import stamps
from engine.fix.wire.message import Field
from engine.protocol.amounts import MONEY_PRECISION, plain
from engine.protocol.clock import to_moscow
from engine.protocol.terms import BUY
from engine.protocol.trading import Fill, Order, Trade

# TrdType (828).
REGULAR, NEGOTIATED, TRANSFER = 0, 1, 3


class TradeCapture(Copy):
    """A participant gets a report for each of its own sides, and the staff one with both."""

    def catch_up(self, items: list[Item], restored: int) -> Job:
        if restored:
            standing = restores.fills_in(items)
            changed: dict[tuple[int, str], list[Fill]] = {}
            for _, fill in self._ledger.fills_since(restored):
                now = standing.get((fill.trade, fill.side, fill.time))
                if now is None:
                    self._ledger.drop_fill(fill)
                    if not fill.annulled:
                        changed.setdefault((fill.trade, LOST), []).append(fill)
                elif fill.annulled and not now.annulled:
                    self._ledger.keep_fill(0, now)
                    changed.setdefault((fill.trade, REINSTATED), []).append(now)
            for (_, change), sides in changed.items():
                for some in [sides] if self._seat.mirror.user.role.is_staff else [[side] for side in sides]:
                    self._report(some, {}, change)
        yield from self.follow(items)

    def follow(self, items: list[Item]) -> Job:
        orders = {item.number: item for item in items if isinstance(item, Order)}
        for item in items:
            if not isinstance(item, Fill | Trade):
                continue
            yield
            sides = [item] if isinstance(item, Fill) else fills_of(item)
            told = self._ledger.fill(sides[0].trade, sides[0].side)
            before = told[1] if told and told[1].time == item.time else None
            if before and before.annulled >= item.annulled:
                continue
            if before is None and self._is_news(sides[0]):
                self._report(sides, orders, "")
            if item.annulled:
                self._report(sides, orders, ANNULLED)
            for fill in sides:
                self._ledger.keep_fill(0, fill)

    def _report(self, sides: list[Fill], orders: dict[int, Order], change: str) -> None:
        fill, mirror = sides[0], self._seat.mirror
        instrument = mirror.instruments[fill.ticker]
        name = reports.execution_id(fill) if len(sides) == 1 else str(fill.trade)
        own, undone = f"{name}-{change}" if change else name, change in (ANNULLED, LOST)
        text = reports.CHANGES.get(change, reports.FORCED if fill.forced else "")
        fields: list[Field] = [(571, own), (487, 1 if undone else 0)]
        if undone:
            fields.append((572, name))
        # A future's every trade names the clearing house, whose code begins with an asterisk.
        is_named = fill.counterparty and not fill.counterparty.startswith("*")
        fields += [
            (828, TRANSFER if fill.forced else NEGOTIATED if is_named else REGULAR),
            (150, reports.TRADE_CANCEL if undone else reports.TRADE),
            (880, fill.trade),
            (17, own),
            (570, "N"),
            (55, fill.ticker),
            (32, fill.lots),
            (31, plain(fill.price, instrument.precision)),
            (75, f"{to_moscow(fill.time):%Y%m%d}"),
            (60, stamps.write(fill.time)),
        ]
        if fill.settles:
            fields.append((64, f"{fill.settles:%Y%m%d}"))
        fields.append((552, len(sides)))
        for side in sides:
            fields += self._side(side, orders.get(side.order) or mirror.active_orders.get(side.order))
            fields += (15, instrument.currency), (336, instrument.board)
            fields.append((381, plain(side.value, MONEY_PRECISION)))
            if side.accrued:
                fields.append((159, plain(side.accrued, MONEY_PRECISION)))
            if text:
                fields.append((58, worded(text, self._seat.russian)))
        self._seat.send("AE", fields)

    def _side(self, fill: Fill, order: Order | None) -> list[Field]:
        fields: list[Field] = [(54, "1" if fill.side is BUY else "2")]
        if order and order.stop:
            fields += (37, name_of(-order.stop)), (198, fill.order)
        else:
            fields.append((37, fill.order))
        if order:
            fields += (
                (tag, name)
                for tag, name in zip((11, 526), comments.names_in(order.comment), strict=True)
                if name
            )
        account = self._seat.mirror.accounts.get(fill.account)
        people = (order.trader, order.operator) if order else ()
        return [
            *fields,
            *reports.parties(fill.client, account.participant if account else "", *people),
            (1, fill.account),
        ]
