"""Answers to queries. Those that read the registers run off the matching thread."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any, cast

from msgspec.structs import replace
from sqlite_utils import Database

from engine.core.day import phases, special_session
from engine.core.entry.mandates import participant_named
from engine.core.state import State
from engine.protocol import archive, holdings, queries, shipping, solvency
from engine.protocol.archive import Form, Report, Scope
from engine.protocol.base import MAX_SCAN_BYTES
from engine.protocol.codes import normalize
from engine.protocol.desk import Presence, Scan, document_claim, withdrawal_claim
from engine.protocol.directory import Record, User
from engine.protocol.messages import Answer, AnyRecord
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Phase, Role
from engine.protocol.trading import Balance, Order
from engine.reports import making
from engine.reports.holdings import Holdings
from engine.server import visibility
from engine.server.document_jobs import DocumentJobs
from engine.server.profiles import BadProfile, read_profiles
from engine.server.sequencer import Sequencer
from engine.server.sessions import Switchboard
from engine.server.tape import Tape
from engine.server.workers import Worker
from engine.store import past, supplies
from engine.store.history import History
from engine.store.schema import open_checked

Records = Sequence[Record]
# A handler returns the records, or a job that will fetch them.
Handler = Callable[[User, Any], Records | Callable[[], Records]]

_OF_PAPERS = document_claim(""), withdrawal_claim("")
_SCAN_SIGNATURES = {
    b"%PDF-": "pdf",
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "jpg",
    b"II*\0": "tif",
    b"MM\0*": "tif",
}


def _own_part(user: User, scope: Scope) -> Scope:
    """A participant gets its own, whatever it names.

    A client that is not its own is one that does not exist.
    """
    if user.role.is_staff:
        return scope
    clients = tuple(map(normalize, scope.clients))
    for code in clients:
        # SPIMEX App. 2: a client's code begins as its participant's does.
        if not (user.acts_for(code) and code[:8] == user.participant[:8]):
            raise Refused(Reason.UNKNOWN_CLIENT, code=code)
    return replace(scope, participant=user.participant, clients=clients or user.clients)


def _allowed(state: State, user: User, report: Report) -> Report:
    if not report.form.is_open_to(user):
        raise Refused(Reason.NOT_PERMITTED)
    scope = report.scope
    # Before then it would give away orders in a call, and the size of negotiated deals.
    today = (scope.until or scope.since or date.max) >= state.venue.day
    if report.form is Form.BULLETIN and today and user.role not in visibility.FLOOR_STAFF:
        tickers = phases.scope(state, scope.section, scope.ticker)[1]
        if any(state.markets[ticker].phase is not Phase.CLOSED for ticker in tickers):
            raise Refused(Reason.AFTER_THE_CLOSE)
        # It is composed later, when a market may have opened again.
        report = replace(report, last=(state.counters["Order"], state.counters["Trade"]))
    return replace(report, scope=_own_part(user, report.scope))


class Enquiries:
    def __init__(
        self,
        sequencer: Sequencer,
        switchboard: Switchboard,
        worker: Worker,
        profiles: Path,
        jobs: DocumentJobs,
        tape: Tape,
    ) -> None:
        self._sequencer = sequencer
        self._switchboard = switchboard
        self._worker, self._jobs, self._tape = worker, jobs, tape
        self._profiles_folder = profiles
        self._history = History(sequencer.store.path)
        self._holdings = Holdings()
        staff, floor = {role for role in Role if role.is_staff}, set(visibility.FLOOR_STAFF)
        self._rules: dict[type[queries.Query], tuple[set[Role], Handler]] = {
            queries.DayHistory: (set(Role), self._day_history),
            queries.ListCandles: (set(Role), lambda user, query: lambda: self._history.bars(query)),
            queries.ListPrices: (set(Role), lambda user, query: lambda: self._history.prices(query.ticker)),
            queries.ListTenders: (set(Role), self._tenders),
            queries.GetTender: (set(Role), self._tender),
            queries.ListPostings: (set(Role), self._postings),
            holdings.ListHoldings: ({Role.TRADER, Role.OBSERVER}, self._list_holdings),
            solvency.ListDebts: (set(Role), self._debts),
            shipping.ListSupplies: (set(Role), self._supplies),
            queries.PreviewSpecial: (
                {Role.MAKLER},
                lambda user, query: special_session.preview(sequencer.state, query),
            ),
            queries.SearchLog: (staff, self._search_log),
            queries.FindClaims: ({Role.TRADER, Role.OPERATOR}, self._find_claims),
            queries.ListTransfers: ({Role.ADMIN}, lambda user, query: self._history.transfers),
            queries.ListProfiles: ({Role.ADMIN}, lambda user, query: self._profiles),
            queries.ListSessions: ({Role.MAKLER, Role.ADMIN}, self._sessions),
            archive.PreviewReport: (set(Role), self._preview),
            archive.MakeReport: (
                set(Role),
                lambda user, q: [
                    jobs.start(user, replace(q, report=_allowed(sequencer.state, user, q.report)))
                ],
            ),
            archive.ReadReport: (set(Role), lambda user, query: [jobs.read(user, query)]),
            archive.DropReport: (set(Role), self._drop_report),
            archive.SearchRegister: (set(Role), self._search_register),
            archive.GetInstant: (
                {Role.MAKLER},
                lambda user, q: self._from_past(lambda db: [past.instant(db, q.ticker, q.time)]),
            ),
            archive.GetStory: (
                {Role.MAKLER},
                lambda user, q: self._from_past(lambda db: past.story(db, q.number)),
            ),
            queries.PutScan: ({Role.OPERATOR}, self._put_scan),
            queries.GetScan: (floor, lambda user, query: lambda: self._get_scan(query.digest)),
        }

    def answer(self, user: User, request: str, query: queries.Query, reply: Callable[[Answer], None]) -> None:
        roles, handler = self._rules[type(query)]
        if user.role not in roles:
            raise Refused(Reason.NOT_PERMITTED)

        def send(records: Records) -> None:
            reply(Answer(request, cast(tuple[AnyRecord, ...], tuple(records))))

        found = handler(user, query)
        if callable(found):
            # The registers must first hold all that has been acknowledged.
            batch = self._sequencer.store.journal.batch
            self._worker.submit(
                user.code, found, send, lambda refusal: reply(Answer(request, refusal=refusal)), batch
            )
        else:
            send(found)

    def _day_history(self, user: User, query: queries.DayHistory) -> Callable[[], Records]:
        state, history = self._sequencer.state, self._history
        day, participant = state.venue.day, None if user.role in visibility.FLOOR_STAFF else user.participant
        own, prints = self._tape.today(state, participant)

        def fetch() -> Records:
            records = [*history.finished_orders(day, participant), *own, *history.notices(participant)]
            # These views only look up records that are never removed, so the state is safe from this thread.
            return [*visibility.view(state, user, records), *prints]

        return fetch

    def _tenders(self, user: User, query: queries.ListTenders) -> Callable[[], Records]:
        state = self._sequencer.state
        return lambda: visibility.view(state, user, self._history.finished_tenders())

    def _tender(self, user: User, query: queries.GetTender) -> Callable[[], Records]:
        state = self._sequencer.state

        def fetch() -> Records:
            tender, orders, trades = self._history.tender(query.number)
            seen = visibility.view(state, user, [tender] if tender else [])
            if tender is None or not seen:
                raise Refused(Reason.UNKNOWN_TENDER, number=query.number)
            return [*seen, *visibility.bids(state, user, tender, orders, trades)]

        return fetch

    def _postings(self, user: User, query: queries.ListPostings) -> Callable[[], Records]:
        state = self._sequencer.state
        if not user.role.is_staff and not visibility.view(state, user, [Balance(query.account, query.asset)]):
            raise Refused(Reason.UNKNOWN_ACCOUNT, code=query.account)
        return lambda: visibility.view(state, user, self._history.postings(query.account, query.asset))

    def _debts(self, user: User, query: solvency.ListDebts) -> Callable[[], Records]:
        state = self._sequencer.state

        def fetch() -> Records:
            accounts = None if user.role.is_staff else visibility.accounts_held(state, user)
            return visibility.view(state, user, self._history.debts(accounts))

        return fetch

    def _supplies(self, user: User, query: shipping.ListSupplies) -> Callable[[], Records]:
        state, participant = self._sequencer.state, None if user.role.is_staff else user.participant
        return self._from_past(lambda db: visibility.view(state, user, supplies.filed(db, participant)))

    def _list_holdings(self, user: User, query: holdings.ListHoldings) -> Callable[[], Records]:
        state = self._sequencer.state
        day = state.venue.day
        return self._from_past(
            lambda db: self._holdings.of(db, visibility.accounts_held(state, user), day, query)
        )

    def _preview(self, user: User, query: archive.PreviewReport) -> Callable[[], Records]:
        report = _allowed(self._sequencer.state, user, query.report)
        return lambda: [making.preview(self._sequencer.store.path, report, query.rows)]

    def _drop_report(self, user: User, query: archive.DropReport) -> Records:
        self._jobs.drop(user, query)
        return ()

    def _search_register(self, user: User, query: archive.SearchRegister) -> Callable[[], Records]:
        state, narrowed = self._sequencer.state, replace(query, scope=_own_part(user, query.scope))
        return self._from_past(lambda db: visibility.view(state, user, past.search(db, narrowed)))

    def _from_past(self, read: Callable[[Database], Records]) -> Callable[[], Records]:
        def fetch() -> Records:
            with closing(open_checked(self._sequencer.store.path)) as db:
                return read(db)

        return fetch

    def _search_log(self, user: User, query: queries.SearchLog) -> Callable[[], Records]:
        return lambda: self._history.actions(query, None if user.role is Role.MAKLER else user.role)

    def _find_claims(self, user: User, query: queries.FindClaims) -> Callable[[], Records]:
        participant = participant_named(user, query.participant)
        if user.role.is_staff or user.represents(participant):
            return lambda: self._history.claims(participant, query.names)

        def of_own_clients(db: Database) -> Records:
            """The firm's papers and its other orders are not his. A key that made no order tells of none."""
            names = [name for name in query.names if not name.startswith(_OF_PAPERS)]
            claims = self._history.claims(participant, names)
            numbers = {"numbers": str([claim.number for claim in claims])}
            rest = "orders WHERE number IN (SELECT value FROM json_each(:numbers))"
            made = past.records(db, Order, rest, numbers)
            own = {0, *(order.number for order in made if user.represents(participant, order.client))}
            return [claim for claim in claims if claim.number in own]

        return self._from_past(of_own_clients)

    def _profiles(self) -> Records:
        try:
            return list(read_profiles(self._profiles_folder).values())
        except BadProfile as error:
            raise Refused(Reason.BAD_PROFILE, detail=error) from error

    def _sessions(self, user: User, query: queries.ListSessions) -> Records:
        return [
            Presence(s.number, s.user.code, s.caller.address, s.since, s.gateway)
            for s in self._switchboard.sessions.values()
        ]

    def _put_scan(self, user: User, query: queries.PutScan) -> Records:
        extension = next(
            (kind for start, kind in _SCAN_SIGNATURES.items() if query.content.startswith(start)), ""
        )
        if not extension or len(query.content) > MAX_SCAN_BYTES:
            raise Refused(Reason.BAD_SCAN, megabytes=MAX_SCAN_BYTES // 2**20)
        digest = hashlib.sha256(query.content).hexdigest()
        self._sequencer.keep_scan(Scan(digest, extension, query.content))
        return [Scan(digest, extension)]

    def _get_scan(self, digest: str) -> Records:
        if found := self._history.scan(digest):
            return found
        raise Refused(Reason.UNKNOWN_SCAN)
