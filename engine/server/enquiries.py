"""Answers to queries. Those that read the registers run off the matching thread."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

from engine.core import special
from engine.core.mandates import participant_named
from engine.protocol import queries
from engine.protocol.base import MAX_SCAN_BYTES
from engine.protocol.desk import Presence, Scan
from engine.protocol.directory import Record, User
from engine.protocol.messages import Answer, AnyRecord
from engine.protocol.refusals import Reason, Refused
from engine.protocol.terms import Role
from engine.protocol.trading import Balance
from engine.server import visibility
from engine.server.profiles import BadProfile, read_profiles
from engine.server.sequencer import Sequencer
from engine.server.sessions import Switchboard
from engine.server.workers import Worker
from engine.store.history import History

Records = Sequence[Record]
# A handler returns the records, or a job that will fetch them.
Handler = Callable[[User, Any], Records | Callable[[], Records]]

_SCAN_SIGNATURES = {
    b"%PDF-": "pdf",
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "jpg",
    b"II*\0": "tif",
    b"MM\0*": "tif",
}


class Enquiries:
    def __init__(
        self, sequencer: Sequencer, switchboard: Switchboard, worker: Worker, profiles: Path
    ) -> None:
        self._sequencer = sequencer
        self._switchboard = switchboard
        self._worker = worker
        self._profiles_folder = profiles
        self._history = History(sequencer.store.path)
        staff, floor = {role for role in Role if role.is_staff}, set(visibility.FLOOR_STAFF)
        self._rules: dict[type[queries.Query], tuple[set[Role], Handler]] = {
            queries.DayHistory: (set(Role), self._day_history),
            queries.ListCandles: (set(Role), self._candles),
            queries.ListPrices: (set(Role), lambda user, query: lambda: self._history.prices(query.ticker)),
            queries.ListTenders: (set(Role), self._tenders),
            queries.GetTender: (set(Role), self._tender),
            queries.ListPostings: (set(Role), self._postings),
            queries.PreviewSpecial: (
                {Role.MAKLER},
                lambda user, query: special.preview(sequencer.state, query),
            ),
            queries.SearchLog: (staff, self._search_log),
            queries.FindClaims: ({Role.TRADER, Role.OPERATOR}, self._find_claims),
            queries.ListTransfers: ({Role.ADMIN}, lambda user, query: self._history.transfers),
            queries.ListProfiles: ({Role.ADMIN}, lambda user, query: self._profiles),
            queries.ListSessions: ({Role.MAKLER, Role.ADMIN}, self._sessions),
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
            self._worker.submit(found, send, lambda refusal: reply(Answer(request, refusal=refusal)))
        else:
            send(found)

    def _day_history(self, user: User, query: queries.DayHistory) -> Callable[[], Records]:
        state, history = self._sequencer.state, self._history
        day, participant = state.venue.day, None if user.role in visibility.FLOOR_STAFF else user.participant

        def fetch() -> Records:
            trades = history.trades(day, None)
            own = trades if participant is None else history.trades(day, participant)
            records = [*history.finished_orders(day, participant), *own, *history.notices(participant)]
            # These views only look up records that are never removed, so the state is safe from this thread.
            return [*visibility.view(state, user, records), *visibility.tape(trades)]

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

    def _candles(self, user: User, query: queries.ListCandles) -> Callable[[], Records]:
        day = self._sequencer.state.venue.day
        return lambda: self._history.candles(query.ticker, query.minutes, day)

    def _search_log(self, user: User, query: queries.SearchLog) -> Callable[[], Records]:
        return lambda: self._history.actions(query, None if user.role is Role.MAKLER else user.role)

    def _find_claims(self, user: User, query: queries.FindClaims) -> Callable[[], Records]:
        return lambda: self._history.claims(participant_named(user, query.participant), query.names)

    def _profiles(self) -> Records:
        try:
            return list(read_profiles(self._profiles_folder).values())
        except BadProfile as error:
            raise Refused(Reason.BAD_PROFILE, detail=error) from error

    def _sessions(self, user: User, query: queries.ListSessions) -> Records:
        return [
            Presence(s.number, s.user.code, s.address, s.since) for s in self._switchboard.sessions.values()
        ]

    def _put_scan(self, user: User, query: queries.PutScan) -> Records:
        extension = next(
            (kind for start, kind in _SCAN_SIGNATURES.items() if query.content.startswith(start)), ""
        )
        if not extension or len(query.content) > MAX_SCAN_BYTES:
            raise Refused(Reason.BAD_SCAN, megabytes=MAX_SCAN_BYTES // 2**20)
        digest = hashlib.sha256(query.content).hexdigest()
        self._sequencer.store.put_scan(Scan(digest, extension, query.content))
        return [Scan(digest, extension)]

    def _get_scan(self, digest: str) -> Records:
        if found := self._history.scan(digest):
            return found
        raise Refused(Reason.UNKNOWN_SCAN)
