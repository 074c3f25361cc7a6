"""Orders, cancels and amendments, each run exactly once.

A request is written as an intent in the turn that takes it, and asked under an id made of the day and its
11. Whatever is killed, the next logon asks again under that id, and the engine gives its first answer.
"""

import time
from collections import deque
from datetime import date
from functools import partial

from msgspec.structs import replace

from engine.client.notifications import Snapshot
from engine.common.resources import later
from engine.fix.orders import ages, pacing, refusals, replies, reports, requests, restores
from engine.fix.orders.book import Book, Cause
from engine.fix.orders.disconnects import Doom
from engine.fix.orders.feed import Feed, Item, Needs
from engine.fix.orders.ledger import Intent, Ledger, Outcome, Reply, Ticket, key_of
from engine.fix.orders.naming import Names
from engine.fix.orders.pacing import Job
from engine.fix.orders.refusals import Declined
from engine.fix.orders.tags import Tags, check, digest_of, tags_of
from engine.fix.orders.waiting import Waiting
from engine.fix.seat import Seat
from engine.fix.texts import AWAY
from engine.fix.wire.message import Fault, Field, Message, Rejected
from engine.protocol.clock import start_of
from engine.protocol.messages import Answer, Update
from engine.protocol.stops import Stop
from engine.protocol.trading import Order

_NO_SUCH = later("There is no such order")
_NEEDED = {"D": (55, 54, 40), "q": (530,)}
_NOT_AVAILABLE = 4


class Trading:
    kinds = frozenset("DFGqH")

    def __init__(self, seat: Seat) -> None:
        self._seat, self._ledger = seat, Ledger(seat.database)
        self._book = Book(seat, self._ledger, self._send, self._is_held)
        self._names = Names(seat, self._ledger, self._book)
        self._feed = Feed(seat, self._ledger, self)
        self._doom = Doom(seat, self._book, self._feed.jobs)
        self._pending = {intent.id: intent for intent in self._ledger.intents()}
        self._serial = max((intent.serial for intent in self._pending.values()), default=0)
        # The request in flight on each ticket, and the mass cancels in flight.
        self._busy = {each.key: each for each in self._pending.values() if each.command and each.key}
        self._sweeps = {each.id for each in self._pending.values() if each.kind == "q"}
        self._waiting = Waiting(lambda: self._feed.is_behind)
        for intent in self._pending.values():
            self._waiting.add(partial(self._go, intent))
        # Orders that are over and are not known to be ours, until every request taken by then is answered.
        self._strays: deque[tuple[int, int]] = deque()
        # Stops that an unanswered order may have fired. They are told after it.
        self._effects: list[int] = []
        self._pace, self._has_left, self._has_posted = 1.0, False, False
        self._send_posted()
        if self._ledger.mark("guarded"):
            self._doom_all()
        self._ledger.set_mark("guarded", seat.cancels_on_disconnect)

    def take(self, message: Message) -> None:
        kind, tags = message.kind, tags_of(message)
        if kind == "H":
            self._take_enquiry(message, tags)
            return
        name = message.need(11)
        for tag in _NEEDED.get(kind, () if 37 in tags else (41,)):
            message.need(tag)
        is_resent, day = "Y" in (message.get(43), message.get(97)), self._seat.mirror.venue.day.toordinal()
        digest, earlier = digest_of(message, tags), self._ledger.outcome(day, name)
        is_taken = name in self._book.by_id
        if is_resent and not earlier and (old := self._ledger.outcome(day - 1, name)):
            # Either it was first sent before midnight, or the broker's ids begin anew each day.
            if old.digest == digest:
                earlier = old
            elif message.get(97) == "Y":
                # Its body may have been made afresh, so it can be told from neither.
                is_taken = True
        if earlier or name in self._pending:
            # FIX 4.4, volume 2: a PossResend that has been seen is discarded.
            if message.get(97) != "Y":
                self._take_again(name, kind, tags, is_resent, earlier)
            return
        if is_taken:
            self._take_again(name, kind, tags, False, None)
            return
        self._serial += 1
        taken = self._seat.time, time.time() - (ages.seconds_late(message) if is_resent else 0)
        intent = self._pending[name] = Intent(self._serial, day, name, kind, tags, taken, self._feed.cursor)
        intent.digest = digest
        if not self._seat.online:
            self._decline(intent, Declined(refusals.OTHER, AWAY))
        elif self._waiting.is_full:
            self._decline(intent, Declined(refusals.OTHER, later("Too many requests are waiting")))
        elif self._feed.is_behind:
            self._ledger.keep_intent(intent)
            self._waiting.add(partial(self._go, intent))
        else:
            self._go(intent)

    def hear(self, news: Snapshot | Update) -> None:
        if isinstance(news, Snapshot):
            self._pace = news.pace
        self._feed.hear(news)

    def leave(self, logged_out: bool) -> None:
        self._has_left = True
        if self._seat.cancels_on_disconnect and not logged_out:
            self._doom_all()
            self._doom.cancel_all()
        self._ledger.set_mark("guarded", False)

    def needs(self) -> Needs:
        cursors = [
            replace(intent.cursor, first=start_of(date.fromordinal(intent.day)))
            for intent in self._pending.values()
        ]
        return Needs(self._book.unfinished(), cursors)

    def catch_up(self, items: list[Item], restored: int) -> Job:
        self._book.forget_all()
        self._strays.clear()
        if restored:
            # One that was asked may have run in the lost time, and is not run a second time.
            for intent in (each for each in self._pending.values() if each.command):
                intent.taken = 0, 0.0
                self._ledger.keep_intent(intent)
            yield from restores.take_back(self._book, self._ledger, items, restored, self._seat.time)
        yield from self.follow(items)
        self._tell_effects()
        yield from self._names.take_over(items, self._pending)

    def go_on(self) -> None:
        self._doom.cancel_all()
        self._waiting.resume()

    def follow(self, items: list[Item]) -> Job:
        book, strays = self._book, self._strays
        self._tell_effects()
        touched, fills = book.take(items)
        is_effect = False
        for key, story in touched.items():
            if (ticket := book.open.get(key)) is None:
                is_effect = bool(self._pending)
                if not story.is_live:
                    strays.append((self._serial, key))
            elif is_effect and key < 0:
                self._effects.append(key)
            else:
                yield from book.telling(ticket)
                yield
        for fill in fills:
            book.annul(fill)
            yield
        oldest = next(iter(self._pending.values())).serial if self._pending else self._serial + 1
        while strays and strays[0][0] < oldest:
            if (key := strays.popleft()[1]) not in book.open:
                book.forget(key)

    def _is_held(self, key: int) -> bool:
        """Whether a request in flight may be what has ended it. A mass cancel amends nothing."""
        return key in self._busy or (bool(self._sweeps) and not self._book.stories[key].successor)

    def _tell_effects(self) -> None:
        while self._effects:
            if ticket := self._book.open.get(self._effects.pop(0)):
                self._book.tell(ticket)

    def _send(self, kind: str, fields: list[Field]) -> None:
        """What comes after the broker has gone is kept apart, so that a reset of the numbers loses none."""
        if self._has_left or self._has_posted:
            self._ledger.post((kind, fields))
        else:
            self._seat.send(kind, fields)

    def _send_posted(self) -> None:
        """More in a turn than a catching up adds behind them."""
        if self._has_left:
            return
        posted = self._ledger.collect(most := 3 * pacing.STEPS_A_TURN)
        for reply in posted:
            self._seat.send(*reply)
        self._has_posted = len(posted) == most
        if self._has_posted:
            self._seat.defer(self._send_posted)

    def _go(self, intent: Intent) -> None:
        if intent.command is None:
            try:
                check(intent.id, intent.fields)
                if intent.kind == "D":
                    intent.command = requests.placing(self._seat.mirror, intent.id, intent.fields)
                elif intent.kind == "q":
                    intent.command = requests.sweeping(self._seat.mirror, intent.fields)
                    self._sweeps.add(intent.id)
                elif ahead := self._aim(intent):
                    self._waiting.add(partial(self._go, intent), ahead.id)
            except Declined as no:
                self._decline(intent, no)
                return
            self._ledger.keep_intent(intent)
        if intent.command:
            seconds = ages.seconds_left(self._seat, intent, self._book.open.get(intent.key), self._pace)
            self._seat.ask(intent.command, partial(self._answered, intent), intent.request_id, seconds)

    def _aim(self, intent: Intent) -> Intent | None:
        """Gives an F or a G its command, or returns the request whose answer it needs first."""
        tags = intent.fields
        ahead = self._pending.get(tags.get(41, ""))
        if ahead and ahead.serial < intent.serial:
            return ahead
        # One that has waited behind an amendment is for whatever that has left.
        waited = self._book.find(intent.key) if intent.key else None
        ticket = (
            self._book.latest(waited) if waited else self._names.ticket(tags.get(37, ""), tags.get(41, ""))
        )
        if ticket is None:
            raise Declined(refusals.UNKNOWN, _NO_SUCH)
        intent.key = ticket.key
        if ticket.ending:
            raise Declined(refusals.UNKNOWN, later("The order is no longer active"))
        if ahead := self._busy.get(ticket.key):
            return ahead
        if intent.kind == "F":
            intent.command = requests.cancelling(ticket)
        else:
            intent.command = requests.amending(self._seat.mirror, ticket, intent.id, tags)
        self._busy[ticket.key] = intent
        return None

    def _answered(self, intent: Intent, answer: Answer) -> None:
        self._feed.jobs.add(self._hear_answer(intent, answer))

    def _hear_answer(self, intent: Intent, answer: Answer) -> Job:
        if self._feed.is_behind:
            self._waiting.add(partial(self._answered, intent, answer))
            return
        book = self._book
        self._busy.pop(intent.key, None)
        records = [record for record in answer.records if isinstance(record, Order | Stop)]
        if answer.refusal:
            self._refused(intent, Declined.of(answer.refusal), records)
        elif intent.kind == "D":
            self._placed(intent, records[0])
        elif intent.kind == "q":
            yield from self._swept(intent, records)
        elif ticket := book.open.get(intent.key):
            book.tell(ticket, Cause(intent.id, intent.fields.get(526, ticket.secondary)))
            self._doom.cancel(book.latest(ticket))
            self._settle(intent, ticket.successor or ticket.key)
        else:
            self._decline(intent, Declined(refusals.UNKNOWN, _NO_SUCH))
        self._tell_effects()

    def _placed(self, intent: Intent, record: Order | Stop) -> None:
        key = key_of(record)
        is_unheard = key not in self._book.stories
        ticket = self._book.begin(record, intent.id, intent.fields.get(526, ""))
        if intent.doomed and not (ticket := self._book.latest(ticket)).ending:
            self._doom.mark(ticket)
            self._doom.cancel(ticket)
        if is_unheard:
            # The engine has repeated its answer to another gateway, or to a data folder that is lost.
            self._feed.read_again(start_of(self._seat.mirror.venue.day))
        self._settle(intent, key)

    def _swept(self, intent: Intent, records: list[Order | Stop]) -> Job:
        book = self._book
        self._tell_effects()
        keys = dict.fromkeys(-r.stop if isinstance(r, Order) and r.stop else key_of(r) for r in records)
        for key in keys:
            if key not in book.open and self._ledger.ticket(key) is None:
                book.adopt(key)
                yield
        self._sweeps.discard(intent.id)
        for key in keys:
            if ticket := book.open.get(key):
                book.tell(ticket, None if key in self._busy else Cause(ticket.id or intent.id))
                yield
        self._settle(
            intent, 0, replies.swept(intent.id, intent.fields, self._ledger.next_serial(), len(keys))
        )

    def _refused(self, intent: Intent, no: Declined, records: list[Order | Stop]) -> None:
        if ticket := self._book.open.get(intent.key):
            self._book.tell(ticket)
            ticket = self._book.latest(ticket)
            self._doom.cancel(ticket)
            # A stop has fired, or a terminal has amended the order, while the cancel was on its way.
            if intent.kind == "F" and not ticket.ending and requests.cancelling(ticket) != intent.command:
                intent.command, intent.attempt = None, intent.attempt + 1
                self._go(intent)
                return
        self._decline(intent, no, str(records[0].number) if records else "")

    def _decline(self, intent: Intent, no: Declined, order: str = "") -> None:
        ticket = self._book.find(intent.key) if intent.key else None
        reply = self._refusal(intent.id, intent.kind, intent.fields, no, ticket, order)
        self._settle(intent, ticket.key if ticket else 0, reply)

    def _refusal(
        self, name: str, kind: str, tags: Tags, no: Declined, ticket: Ticket | None = None, order: str = ""
    ) -> Reply:
        text = no.text(self._seat.russian)
        if kind == "q":
            return replies.not_swept(name, tags, no.code, text)
        if kind == "D":
            execution = f"{order}-{reports.REJECTED}" if order else self._ledger.fresh_execution()
            fields = replies.no_order(name, tags, reports.REJECTED, execution, self._seat.time, order)
            return "8", [*fields, (103, no.code), (58, text)]
        # Even a request that is refused unread must not say that a live order is rejected.
        ticket = ticket or self._names.ticket(tags.get(37, ""), tags.get(41, ""))
        return replies.cancel_reject(name, kind, tags, ticket, no.code, text)

    def _settle(self, intent: Intent, key: int, reply: Reply | None = None) -> None:
        del self._pending[intent.id]
        self._ledger.settle(intent, key, reply)
        if reply:
            self._send(*reply)
        if intent.kind == "q":
            self._sweeps.discard(intent.id)
            for held in sorted(self._book.held & self._book.open.keys()):
                self._book.tell(self._book.open[held])
        self._waiting.answered(intent.id)

    def _take_again(self, name: str, kind: str, tags: Tags, is_resent: bool, earlier: Outcome | None) -> None:
        if not is_resent:
            no = Declined(refusals.DUPLICATE, later("This 11 has been used already"))
            self._send(*self._refusal(name, kind, tags, no))
        elif earlier and earlier.reply:
            news: dict[int, str | int] = {150: reports.STATUS, 17: self._ledger.fresh_execution()}
            self._send(earlier.reply[0], [(tag, news.get(tag, value)) for tag, value in earlier.reply[1]])
        elif name not in self._pending:
            self._enquire(name, {}, "")

    def _take_enquiry(self, message: Message, tags: Tags) -> None:
        if 37 not in tags and 11 not in message:
            raise Rejected(Fault.MISSING_TAG, 37)
        if self._seat.online and not self._waiting.is_full:
            self._enquire(message.get(11), tags, message.get(790))
        else:
            about: list[Field] = [(45, message.get(34)), (372, "H"), (380, _NOT_AVAILABLE)]
            self._send("j", [*about, self._book.text(AWAY)])

    def _enquire(self, name: str, tags: Tags, enquiry: str) -> None:
        if self._feed.is_behind or name in self._pending:
            self._waiting.add(
                partial(self._enquire, name, tags, enquiry), name if name in self._pending else ""
            )
            return
        more: list[Field] = [(790, enquiry)] if enquiry else []
        if ticket := self._names.ticket(tags.get(37, ""), name):
            self._book.report(ticket, reports.STATUS, self._seat.time, more, self._ledger.fresh_execution())
        else:
            fields = replies.no_order(
                name, tags, reports.STATUS, self._ledger.fresh_execution(), self._seat.time
            )
            self._send("8", [*fields, *more, (103, refusals.UNKNOWN), self._book.text(_NO_SUCH)])

    def _doom_all(self) -> None:
        for intent in self._pending.values():
            intent.doomed = True
            self._ledger.keep_intent(intent)
        self._doom.mark_all()
