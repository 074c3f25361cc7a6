"""From the engine's records to execution reports: each told once, and in the order of an order's life."""

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple

from msgspec.structs import replace

from engine.common.resources import later
from engine.fix.orders import comments, refusals, reports
from engine.fix.orders.feed import Item, fills_of, is_live
from engine.fix.orders.ledger import Ledger, Ticket, key_of, name_of
from engine.fix.orders.pacing import Job, at_once
from engine.fix.seat import Seat
from engine.fix.texts import worded
from engine.fix.wire.message import Field
from engine.protocol.refusals import Reason
from engine.protocol.stops import Stop, StopKind, StopState
from engine.protocol.terms import ACTIVE, FILLED, OrderState
from engine.protocol.trading import Fill, Order, Trade

_ENDINGS: dict[str, tuple[int, str]] = {
    OrderState.KILLED: (reports.REST_OF_IOC, later("The rest of this order could not stay in the book")),
    OrderState.EXPIRED: (reports.SESSION_OR_SELF_TRADE, later("The order has expired")),
    OrderState.DECLINED: (reports.BY_THE_EXCHANGE, later("The counterparty has declined the order")),
    OrderState.ANNULLED: (reports.BY_THE_EXCHANGE, later("The exchange has annulled the order")),
}


class Story:
    """What has been heard of one ticket and is not yet told. `children` are the orders of a stop."""

    __slots__ = ("children", "fills", "record", "successor")

    def __init__(self) -> None:
        self.record: Order | Stop | None = None
        self.children: dict[int, Order] = {}
        self.fills: dict[int, Fill] = {}
        self.successor = 0

    @property
    def is_live(self) -> bool:
        return bool(self.record and is_live(self.record)) or any(map(is_live, self.children.values()))


class Cause(NamedTuple):
    """The broker's own cancel or amendment: its 11, and its 526."""

    id: str
    secondary: str = ""


class Book:
    """Only open tickets are in memory. A ticket's ending waits while it `is_held` for an answer."""

    def __init__(
        self,
        seat: Seat,
        ledger: Ledger,
        send: Callable[[str, list[Field]], None],
        is_held: Callable[[int], bool] | None = None,
    ) -> None:
        self._seat, self._ledger, self._send = seat, ledger, send
        self._is_copy, self._is_held = is_held is None, is_held or (lambda key: False)
        self.open = {ticket.key: ticket for ticket in ledger.open_tickets()}
        self.by_id = {ticket.id: ticket for ticket in self.open.values()}
        self.stories: dict[int, Story] = {}
        self.held: set[int] = set()

    def unfinished(self) -> set[int]:
        children = (t.child.number for t in self.open.values() if t.child and not t.done_for_day)
        return {*self.open, *children}

    def find(self, key: int) -> Ticket | None:
        return self.open.get(key) or self._ledger.ticket(key)

    def latest(self, ticket: Ticket, same_id: bool = False) -> Ticket:
        """Through its amendments; with `same_id`, through those that the broker did not ask for."""
        while ticket.successor and (new := self.find(ticket.successor)):
            if same_id and new.id != ticket.id:
                break
            ticket = new
        return ticket

    def take(self, items: Iterable[Item]) -> tuple[dict[int, Story], list[Fill]]:
        """Returns the stories that have grown, and the fills that are annulled or have no order here."""
        touched: dict[int, Story] = {}
        keys: dict[int, int] = {}
        fills: list[Fill] = []
        for item in items:
            if isinstance(item, Fill):
                fills.append(item)
            elif isinstance(item, Trade):
                fills += fills_of(item)
            elif isinstance(item, Order) and item.stop:
                # A stop tells of its order's refusal itself.
                if item.state is not OrderState.REFUSED:
                    keys[item.number] = -item.stop
                    self._story(-item.stop, touched).children[item.number] = item
            else:
                key = key_of(item)
                if item.replaces and item.state is not OrderState.REFUSED:
                    old = item.replaces if key > 0 else -item.replaces
                    self._story(old, touched).successor = key
                keys[key] = key
                self._story(key, touched).record = item
        for fill in fills:
            if fill.order in keys:
                touched[keys[fill.order]].fills[fill.trade] = fill
        return touched, [fill for fill in fills if fill.annulled or fill.order not in keys]

    def forget(self, key: int) -> None:
        self.stories.pop(key, None)

    def forget_all(self) -> None:
        self.stories, self.held = {}, set()

    def new_ticket(self, record: Order | Stop, name: str, secondary: str) -> Ticket:
        lots = record.terms.lots or record.lots if isinstance(record, Stop) else record.lots
        listed = self._seat.mirror.instruments.get(record.ticker)
        board, precision = (listed.board, listed.precision) if listed else ("", 0)
        return Ticket(key_of(record), record, name, secondary, board, precision, lots, lots)

    def begin(self, record: Order | Stop, name: str, secondary: str) -> Ticket:
        self.tell(ticket := self.announce(record, name, secondary))
        return ticket

    def announce(self, record: Order | Stop, name: str, secondary: str) -> Ticket:
        """Its first report. The rest must be told in the same step."""
        ticket = self.new_ticket(record, name, secondary)
        if record.state is OrderState.REFUSED:
            self._end(ticket, None)
        else:
            self.report(ticket, reports.NEW, record.time)
        self.open[ticket.key] = ticket
        return ticket

    def adopt(self, key: int) -> Ticket | None:
        """One that was placed some other way. Having no 11, it is reported only in answer to a request.

        If it only replaces an open ticket whose ending is held, it is that ticket.
        """
        older = key
        while (story := self.stories.get(older)) and story.record and story.record.replaces:
            older = story.record.replaces if key > 0 else -story.record.replaces
            if older in self.open:
                return self.open[older]
        story = self.stories.get(key)
        return self.begin(story.record, "", "") if story and story.record else None

    def tell(self, ticket: Ticket, cause: Cause | None = None) -> None:
        at_once(self.telling(ticket, cause))

    def telling(self, ticket: Ticket, cause: Cause | None = None) -> Job:
        """All that is new of it, and of the tickets that replace it. One order may have a day of fills."""
        following: Ticket | None = ticket
        while following:
            following, cause = (yield from self._tell_one(following, cause)), None

    def annul(self, fill: Fill) -> bool:
        """False if the fill was never told."""
        told = self._ledger.fill(fill.trade, fill.side)
        if told is None:
            return False
        if fill.annulled and not told[1].annulled and (ticket := self.find(told[0])):
            self.take_back(ticket := self.latest(ticket), fill, told[0])
            self.keep(ticket)
        return True

    def take_back(self, ticket: Ticket, fill: Fill, key: int) -> None:
        """The engine does not put the lots back on the market, so an open order becomes smaller."""
        if ticket.last_trade >= fill.trade:
            ticket.traded, ticket.worth = ticket.traded - fill.lots, ticket.worth - fill.lots * fill.price
        if not ticket.ending:
            ticket.quantity = ticket.traded + ticket.left
        elif ticket.ending == reports.FILLED:
            ticket.ending = reports.CANCELLED
        self._ledger.keep_fill(key, fill)
        self.report_change(ticket, fill, reports.ANNULLED)

    def report_change(self, ticket: Ticket, fill: Fill, change: str) -> None:
        name, kind = reports.execution_id(fill), reports.TRADE
        more = [*reports.of_fill(fill, ticket.precision), self.text(reports.CHANGES[change])]
        if change != reports.REINSTATED:
            kind, more = reports.TRADE_CANCEL, [(19, name), *more]
        self.report(ticket, kind, self._seat.time, more, f"{name}-{change}")

    def report(
        self, ticket: Ticket, kind: str, time: int, more: Iterable[Field] = (), name: str = ""
    ) -> None:
        if ticket.id or self._is_copy or kind == reports.STATUS:
            name = name or f"{name_of(ticket.key)}-{kind}"
            if ticket.revivals and kind != reports.TRADE:
                name += f"-R{ticket.revivals}"
            self._send("8", [*reports.execution(self._seat, ticket, kind, name, time, self._is_copy), *more])

    def keep(self, ticket: Ticket) -> None:
        if not ticket.ending:
            self.open[ticket.key] = self.by_id[ticket.id] = ticket
        else:
            self.open.pop(ticket.key, None)
            if self.by_id.get(ticket.id) is ticket:
                del self.by_id[ticket.id]
        self._ledger.keep_ticket(ticket, self._seat.time)

    def text(self, text: str, **figures: object) -> Field:
        return 58, worded(text, self._seat.russian, **figures)

    def _story(self, key: int, touched: dict[int, Story]) -> Story:
        story = touched[key] = self.stories.get(key) or self.stories.setdefault(key, Story())
        return story

    def _tell_one(self, ticket: Ticket, cause: Cause | None) -> Generator[None, None, Ticket | None]:
        key, successor = ticket.key, None
        if story := self.stories.get(key):
            record = ticket.record = story.record or ticket.record
            if isinstance(record, Stop):
                yield from self._tell_children(ticket, record, story)
            elif story.fills:
                if record.budget is not None:
                    ticket.left += record.lots - ticket.quantity
                    ticket.quantity = record.lots
                yield from self.tell_fills(ticket, story.fills.values())
            if not ticket.ending and _is_over(ticket):
                if cause is None and self._is_held(key):
                    self.held.add(key)
                    self.keep(ticket)
                    return None
                successor = self._end(ticket, cause)
            self.held.discard(key)
            self.forget(key)
        self.keep(ticket)
        return successor

    def _tell_children(self, ticket: Ticket, stop: Stop, story: Story) -> Job:
        is_standing = stop.kind is StopKind.STANDING
        for number, child in sorted(story.children.items()):
            if ticket.child and number < ticket.child.number:
                continue
            is_new, ticket.child = not ticket.child or number > ticket.child.number, child
            if is_new:
                ticket.done_for_day, ticket.left = False, child.lots
                ticket.quantity = ticket.traded + child.lots
                if child.time != stop.time or (stop.order == number and not is_standing):
                    self._restate(ticket, child, is_standing)
            yield from self.tell_fills(
                ticket, (fill for fill in story.fills.values() if fill.order == number)
            )
            lasts = is_standing and child.state is OrderState.EXPIRED and stop.ended != child.ended
            if lasts and not (ticket.done_for_day or ticket.ending):
                ticket.done_for_day = True
                self.report(ticket, reports.DONE_FOR_DAY, child.ended, (), f"{name_of(ticket.key)}-3{number}")

    def _restate(self, ticket: Ticket, child: Order, is_standing: bool) -> None:
        if child.replaces:
            why, text = reports.BY_THE_FIRM, self.text(later("Amended by {user}"), user=child.user)
        elif is_standing:
            why, text = reports.RENEWAL, self.text(later("The standing order is on the market"))
        else:
            why, text = reports.BY_THE_EXCHANGE, self.text(later("The stop has fired"))
        name = f"{name_of(ticket.key)}-D{child.number}"
        self.report(ticket, reports.RESTATED, child.time, [(378, why), text], name)

    def tell_fills(self, ticket: Ticket, fills: Iterable[Fill]) -> Job:
        record = ticket.record
        # An order by sum has as many lots as it traded, even if its rest was removed.
        may_fill = not isinstance(record, Order) or record.budget is None or record.state is FILLED
        for place, fill in enumerate(sorted(fills, key=lambda each: each.trade)):
            if place and fill.trade > ticket.last_trade:
                # The turn may end here.
                self.keep(ticket)
                yield
            if fill.trade <= ticket.last_trade:
                continue
            ticket.last_trade, ticket.left = fill.trade, ticket.left - fill.lots
            ticket.traded, ticket.worth = ticket.traded + fill.lots, ticket.worth + fill.lots * fill.price
            if ticket.left <= 0 and may_fill:
                ticket.ending = reports.FILLED
            more = reports.of_fill(fill, ticket.precision)
            if fill.forced:
                more.append(self.text(reports.FORCED))
            self.report(ticket, reports.TRADE, fill.time, more, reports.execution_id(fill))
            if fill.annulled:
                self.take_back(ticket, fill, ticket.key)
            else:
                self._ledger.keep_fill(ticket.key, fill)

    def _end(self, ticket: Ticket, cause: Cause | None) -> Ticket | None:
        """Returns the ticket that replaces it."""
        own = self.stories.get(ticket.key)
        story = own and self.stories.get(own.successor)
        if story and story.record:
            return self._replace(ticket, story.record, story, cause)
        record = ticket.child if ticket.record.state is StopState.FIRED and ticket.child else ticket.record
        is_refused = record.state in (OrderState.REFUSED, StopState.REFUSED) and not ticket.traded
        ticket.ending = reports.REJECTED if is_refused else reports.CANCELLED
        if cause:
            more: list[Field] = [(41, ticket.id)] if ticket.id not in ("", cause.id) else []
            self.report(replace(ticket, id=cause.id), ticket.ending, record.ended, more)
        else:
            self.report(ticket, ticket.ending, record.ended, self._why(ticket, record))
        return None

    def _why(self, ticket: Ticket, record: Order | Stop) -> list[Field]:
        seat, user = self._seat, record.ended_by
        if ticket.doomed and record.state == OrderState.CANCELLED and user == seat.user:
            return [(378, reports.DISCONNECT), self.text(later("Cancelled on disconnect"))]
        if refusal := record.refusal:
            text = 58, refusals.explained(refusal, seat.russian)
            if ticket.ending == reports.REJECTED:
                return [(103, refusals.code_of(refusal)), text]
            if record.state is OrderState.KILLED:
                return [(378, reports.SESSION_OR_SELF_TRADE), text]
            is_lost = refusal.reason == Reason.DISCONNECTED
            return [(378, reports.DISCONNECT if is_lost else reports.BY_THE_EXCHANGE), text]
        if record.state in _ENDINGS:
            why, wording = _ENDINGS[record.state]
            return [(378, why), self.text(wording)]
        # SPIMEX App. 2: a user's code holds its participant's.
        is_firms = record.withdrawal or user[1:9] == record.participant[:8]
        why = reports.BY_THE_FIRM if is_firms else reports.BY_THE_EXCHANGE
        return [(378, why), self.text(later("Cancelled by {user}"), user=user)]

    def _replace(self, old: Ticket, record: Order | Stop, story: Story, cause: Cause | None) -> Ticket:
        """In FIX what has traded is carried through an amendment. The engine begins a new order."""
        # A standing order may keep its place under the new stop, and brings its earlier fills there.
        at_once(self.tell_fills(old, (fill for fill in story.fills.values() if fill.time < record.time)))
        names = comments.names_in(record.comment)
        # Through this gateway or another.
        is_own_g = names[0] and record.user == self._seat.user and record.comment != old.record.comment
        if not (self._is_copy or is_own_g):
            names = cause or (old.id, old.secondary)
        new = self.new_ticket(record, *names)
        new.traded, new.worth, new.last_trade = old.traded, old.worth, old.last_trade
        new.quantity, new.doomed = new.quantity + old.traded, old.doomed
        if old.child and old.child.number in story.children:
            new.child = old.child
        old.ending, old.successor = reports.CANCELLED, new.key
        more: list[Field] = [(41, old.id)] if old.id else []
        if self._seat.dialect:
            more.append((9945, name_of(old.key)))
        if self._is_copy or not cause:
            more.append(
                self.text(
                    later("Amended by {user}, in place of {order}"), user=record.user, order=name_of(old.key)
                )
            )
        self.report(new, reports.REPLACED, record.time, more)
        return new


def _is_over(ticket: Ticket) -> bool:
    """A filled one is ended by its fills."""
    record, child = ticket.record, ticket.child
    if record.state is StopState.FIRED:
        return child is not None and child.state not in (ACTIVE, FILLED, OrderState.AMENDED)
    return not is_live(record) and record.state != FILLED
