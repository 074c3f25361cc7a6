"""From a watched file's lines to commands and answers, with no thread, timer or link of its own.

A line is noted in the ledger when it is seen, and its commands before they go. They go under request ids
made from the line, which the engine remembers for good, so after any crash it can say whether they ran.
"""

import hashlib
import re
from collections import deque
from collections.abc import Callable, Generator
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from engine.imports import quik
from engine.imports.batches.quik_fields import MAX_LINE, parse_line
from engine.imports.errors import Unreadable
from engine.imports.quik import Reply, Status, Unanswered
from engine.imports.watching.files import Answers, Lines
from engine.imports.watching.ledger import Ledger, Note
from engine.protocol.base import MAX_LIST
from engine.protocol.desk import Claim
from engine.protocol.directory import Record
from engine.protocol.messages import Answer, AnyCommand, Body
from engine.protocol.queries import FindClaims
from engine.protocol.refusals import Reason, Refusal

# A file that turns up with lines written so long ago is an old copy.
STALE_HOURS = 6
_ID = re.compile(r"(?:^|;)\s*TRANS_ID\s*=\s*([0-9]{1,18})\s*(?:;|$)", re.IGNORECASE)
_PASSING = Reason.EXPIRED, Reason.TOO_FAST, Reason.BUSY

T = TypeVar("T")
Problem = Unreadable | Refusal


class Ask(NamedTuple):
    """Wants the engine's `Answer`, or None with no link. `only_if_run` sends it with a deadline long past."""

    body: Body
    request: str | None = None
    only_if_run: bool = False


class Read(NamedTuple):
    """Wants the line's `Entry`, by the mirror as it is now, or None with no link."""

    line: str


# None: there is nothing to do until the next look.
Need = Ask | Read | None
Steps = Generator[Need, Any, T]
# The answer to a transaction from its first command, what it made, and what stopped it.
Replier = Callable[[int, AnyCommand | None, list[Record], Problem | None], Reply]


class Watch:
    """Its driver calls `look` often, link or no link, and gives `work` what it needs while there is one.

    The lines that `wait` at the start are sent only if the driver calls `allow_waiting`.
    Opening raises OSError and Unreadable. Later such a `trouble` only holds the work up.
    """

    def __init__(self, path: Path, user: str, day: date, reply: Replier) -> None:
        self.path, self._user, self.today, self._reply = path.resolve(), user, day, reply
        if self.path.suffix.lower() != ".tri":
            raise Unreadable("Only a .tri file can be watched")
        self._lines, self._answers = Lines(self.path), Answers(path.with_suffix(".tro"))
        self._ledger = Ledger(self.path)
        # Each transaction in turn, with the trading day on which it may go.
        self._queue: dict[int, date | None] = {
            key: None for key, note in self._ledger.notes.items() if not note.reply
        }
        # The same of a line that has no end yet: some programs end each only as they write the next.
        self._begun: dict[int, date | None] = {}
        self._claims: dict[int, Claim | None] = {}
        self._last_look: date | None = None
        self._passed_over: set[str] = set()
        self._unreadable: OSError | Unreadable | None = None
        self._unwritable: OSError | None = None
        self.remarks: deque[Problem] = deque(maxlen=100)
        self.answered = self.refused = 0
        self.is_ending = False
        try:
            self._take()
        except (OSError, Unreadable):
            self.close()
            raise

    @property
    def waiting(self) -> list[str]:
        whole = [self._ledger.notes[transaction].line for transaction in self._queue]
        return [*whole, self._lines.unended] if self._begun else whole

    @property
    def backlog(self) -> int:
        return len(self._queue)

    @property
    def trouble(self) -> OSError | Unreadable | None:
        return self._unreadable or self._unwritable

    def allow_waiting(self) -> None:
        self._queue = dict.fromkeys(self._queue, self.today)
        self._begun = dict.fromkeys(self._begun, self.today)

    def close(self) -> None:
        self._ledger.close()

    def look(self, day: date) -> None:
        self.today = day
        try:
            self._take()
            self._unreadable = None
        except (OSError, Unreadable) as error:
            self._unreadable = error
            self._lines.rewind()

    def work(self) -> Steps[None]:
        """A line at a time, so that each finds what the one before it did. It ends once `is_ending`."""
        while not self.is_ending:
            if not self._queue:
                yield None
                continue
            transaction = next(iter(self._queue))
            yield from self._settle(self._ledger.notes[transaction])
            del self._queue[transaction]
            self._claims.pop(transaction, None)

    def _take(self) -> None:
        self._answers.refresh()
        if self._answers.has_lost:
            self._answers.has_lost = False
            self._lines.rewind()
        new, owed, given = dict[int, Note](), dict[int, str](), self._answers.given
        for line in self._lines.fresh():
            transaction, digest = _transaction(line), hashlib.sha256(line.encode()).hexdigest()[:16]
            note = new.get(transaction) or self._ledger.notes.get(transaction)
            if not transaction:
                self._pass_over(digest, Unreadable("“{text}” has no TRANS_ID, and is not sent", text=line))
            elif note is None and transaction in given:
                # Noted too, or it would be sent once the .tro is emptied.
                new[transaction] = Note(transaction, digest, reply=given[transaction])
                if self._last_look:
                    self._pass_over(digest, _used_before(transaction))
            elif note is None:
                new[transaction] = Note(transaction, digest, _cut(line))
            elif note.digest != digest:
                self._pass_over(digest, _used_before(transaction))
                if note.reply and transaction not in given:
                    refusal = self._reply(transaction, None, [], _used_before(transaction))
                    owed.setdefault(transaction, str(refusal))
            elif note.reply and transaction not in given:
                owed[transaction] = note.reply
        self._ledger.keep(list(new.values()))
        # A new line is as old as the last look that did not find it.
        day = self._last_look if self._lines.age < STALE_HOURS * 3600 else None
        self._queue |= {key: self._begun.pop(key, day) for key, note in new.items() if not note.reply}
        if (
            begun := _transaction(self._lines.unended.rpartition(";")[0])
        ) and begun not in self._ledger.notes:
            self._begun.setdefault(begun, day)
        self._last_look = self.today
        if owed:
            self._answers.add(list(owed.values()))

    def _pass_over(self, digest: str, cause: Unreadable) -> None:
        if digest not in self._passed_over:
            self._passed_over.add(digest)
            self.remarks.append(cause)

    def _settle(self, note: Note) -> Steps[None]:
        transaction, made = note.transaction, list[Record]()
        command, problem = next(iter(note.commands), None), None
        if transaction in self._answers.final:
            reply = self._answers.given[transaction]
        else:
            if not note.commands:
                note, command, problem = yield from self._prepare(note)
            if note.commands:
                problem = yield from self._send(note, made)
            answer = self._reply(transaction, command, made, problem)
            reply = str(answer)
            yield from self._write(lambda: self._answers.add([reply]))
            self.answered += 1
            if problem and answer.status is not Status.REGISTERED:
                self.refused += 1
                self.remarks.append(problem)
        yield from self._write(lambda: self._ledger.keep([Note(transaction, note.digest, reply=reply)]))

    def _prepare(self, note: Note) -> Steps[tuple[Note, AnyCommand | None, Problem | None]]:
        while note.transaction not in self._claims:
            yield from self._ask_for_claims()
        if claim := self._claims[note.transaction]:
            return note, None, Refusal.of(Reason.ALREADY_SENT, number=claim.number)
        while self._may_go(note) and (entry := (yield Read(note.line))) is None:
            yield None
        if not self._may_go(note):
            return note, None, _too_old()
        if entry.problem:
            return note, entry.command, entry.problem
        ready = replace(note, user=self._user, commands=(entry.command, *entry.then))
        yield from self._write(lambda: self._ledger.keep([ready]))
        # Nothing goes unless its answer could be written.
        sent = self._reply(note.transaction, entry.command, [], None)._replace(status=Status.SENT)
        yield from self._write(lambda: self._answers.add([str(sent)]))
        return ready, entry.command, None

    def _ask_for_claims(self) -> Steps[None]:
        """What the firm has sent on any day: from another file, by a colleague, or with a ledger now lost."""
        names = {quik.once_key(transaction): transaction for transaction in islice(self._queue, MAX_LIST)}
        answer: Answer | None = yield Ask(FindClaims(tuple(names)))
        if answer is None or answer.refusal:
            yield None
        else:
            found = {claim.name: claim for claim in answer.records if isinstance(claim, Claim)}
            self._claims |= {transaction: found.get(name) for name, transaction in names.items()}

    def _send(self, note: Note, made: list[Record]) -> Steps[Problem | None]:
        if note.user != self._user:
            return Unanswered("Another user may have sent it, and got no answer: look in the orders")
        for step, command in enumerate(note.commands):
            while True:
                may_go = self._may_go(note)
                request = f"tri.{note.transaction}.{note.digest}.{step}"
                answer: Answer | None = yield Ask(command, request, only_if_run=not may_go)
                reason = answer.refusal.reason if answer and answer.refusal else ""
                if reason == Reason.EXPIRED and not may_go:
                    return _too_old()
                if answer and reason not in _PASSING:
                    break
                yield None
            if answer.refusal:
                return answer.refusal
            made += answer.records
        return None

    def _may_go(self, note: Note) -> bool:
        return self._queue[note.transaction] == self.today

    def _write(self, write: Callable[[], None]) -> Steps[None]:
        while True:
            try:
                write()
            except OSError as error:
                self._unwritable = error
                yield None
            else:
                self._unwritable = None
                return


def _transaction(line: str) -> int:
    """0 if it has none."""
    match = _ID.search(line)
    return int(match[1]) if match else quik.transaction_of(parse_line(line))


def _cut(line: str) -> str:
    """Enough of a long one to be refused for its length."""
    return line if len(line) <= MAX_LINE else f"{line[:MAX_LINE]};"


def _used_before(transaction: int) -> Unreadable:
    return Unreadable("TRANS_ID {number} has been used before, so its line is not sent", number=transaction)


def _too_old() -> Unreadable:
    return Unreadable("Not sent: the line was written before this watch or this trading day began")
