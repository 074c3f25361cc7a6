"""Cancel on disconnect. The mark is written first, so that the next logon finishes what a kill has left."""

from engine.fix.orders import ages, requests
from engine.fix.orders.book import Book
from engine.fix.orders.ledger import Ticket
from engine.fix.orders.pacing import Job, Jobs
from engine.fix.seat import Seat
from engine.protocol.messages import Answer


class Doom:
    def __init__(self, seat: Seat, book: Book, jobs: Jobs) -> None:
        self._seat, self._book, self._jobs = seat, book, jobs

    def mark(self, ticket: Ticket) -> None:
        ticket.doomed = True
        self._book.keep(ticket)

    def mark_all(self) -> None:
        # One with no 11 was placed from a terminal.
        for ticket in [each for each in self._book.open.values() if each.id]:
            self.mark(ticket)

    def cancel_all(self) -> None:
        for ticket in self._book.open.values():
            self.cancel(ticket)

    def cancel(self, ticket: Ticket) -> None:
        """If it is marked. Should it fire or be amended meanwhile, what comes of it is cancelled."""
        if not ticket.doomed or ticket.ending:
            return
        command = requests.cancelling(ticket)

        def answered(answer: Answer) -> Job:
            now = self._book.latest(self._book.find(ticket.key) or ticket)
            if answer.refusal and requests.cancelling(now) != command:
                self.cancel(now)
            yield

        self._seat.ask(command, lambda answer: self._jobs.add(answered(answer)), None, ages.NEVER_TOO_LATE)
