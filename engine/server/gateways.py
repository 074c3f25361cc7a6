"""What is particular to a gateway's session: what it may send, and cancelling its orders when it is lost."""

import hashlib
import itertools
import logging
import math
import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass

from engine.protocol import commands, queries, stops
from engine.protocol.archive import SearchRegister
from engine.protocol.directory import User
from engine.protocol.terms import Role
from engine.server.sequencer import Sequencer
from engine.server.sessions import SILENCE_SECONDS, Session, Switchboard
from engine.store.journal import Entry
from engine.store.store import Credential

log = logging.getLogger(__name__)
# Any client can call itself a gateway, so this is all that a credential for FIX is worth.
GATEWAY_REQUESTS = frozenset(
    {
        commands.PlaceOrder,
        commands.AmendOrder,
        commands.CancelOrder,
        commands.CancelAll,
        stops.PlaceStop,
        stops.AmendStop,
        stops.CancelStop,
        queries.SignIn,
        queries.SignOut,
        queries.Ping,
        queries.Follow,
        queries.DayHistory,
        queries.FindClaims,
        queries.ListCandles,
        queries.ListPrices,
        SearchRegister,
    }
)
# A longer pause between two looks is the engine's own, and is not counted as a link's silence.
STALL_SECONDS = 3.0
# One look cancels for so long at most, and the next goes on: a link may have thousands of orders.
CANCELLING_SECONDS = 0.2


@dataclass(slots=True)
class _Tether:
    """`session` is the link's latest. Silence is counted from when that was heard, but not before `since`."""

    user: str
    since: float
    session: Session | None = None
    # Once it is lost, the cancels that are yet to be run.
    cancels: Iterator[commands.CancelOrder | stops.CancelStop] | None = None

    def is_lost(self, now: float) -> bool:
        if self.session is None:
            return now - self.since > SILENCE_SECONDS
        return self.session.put_out or now - max(self.since, self.session.heard) > SILENCE_SECONDS


class Tethers:
    """The links that asked for `cancels_on_loss`. Each has a number, which its orders and stops carry.

    The numbers are kept beside the credentials, so the next engine too waits for these links, or cancels.
    That of a lost one is kept with a minus, and the next engine goes on cancelling even if it comes back.
    """

    def __init__(self, sequencer: Sequencer, switchboard: Switchboard) -> None:
        self._sequencer, self._switchboard = sequencer, switchboard
        self._looked = time.monotonic()
        self._request_ids = map(f"lost.{secrets.token_urlsafe(9)}.{{:08x}}".format, itertools.count())
        self._held: dict[int, _Tether] = {}
        for user in sequencer.state.users:
            for kept in map(int, (sequencer.store.secret_hash(user, "tethers") or "").split()):
                cancels = self._cancels(user, -kept) if kept < 0 else None
                self._held[abs(kept)] = _Tether(user, self._looked, cancels=cancels)

    def tie(self, user: User, request: queries.SignIn, peer: bytes) -> int:
        """The link's number, or 0. Before the commit that precedes its welcome."""
        if not (request.gateway and request.gateway.cancels_on_loss and user.role is Role.TRADER):
            return 0
        digest = hashlib.sha256(user.code.encode() + (request.ticket.encode() or peer)).digest()
        number = 1 + int.from_bytes(digest[:6])
        if number in self._held:
            # A link that comes back finds all of its orders cancelled, or none.
            self._cancel(number, math.inf)
        if number in self._held:
            self._held[number].since = time.monotonic()
        else:
            self._held[number] = _Tether(user.code, time.monotonic())
            self._keep(user.code)
        return number

    def follow(self, session: Session) -> None:
        if tether := self._held.get(session.tether):
            tether.session = session

    def release(self, number: int) -> None:
        if tether := self._held.pop(number, None):
            self._keep(tether.user)

    def cancel_for_lost(self) -> None:
        now = time.monotonic()
        stalled, self._looked = now - self._looked > STALL_SECONDS, now
        for number, tether in list(self._held.items()):
            if stalled:
                tether.since = now
            if tether.cancels is None and tether.is_lost(now):
                if tether.session and self._switchboard.is_open(tether.session):
                    self._switchboard.end(tether.session)
                tether.cancels = self._cancels(tether.user, number)
                self._keep(tether.user)
            self._cancel(number, now + CANCELLING_SECONDS)

    def _cancel(self, number: int, until: float) -> None:
        """Goes on with a lost link, and lets it go once nothing is left."""
        tether = self._held[number]
        while tether.cancels is not None and time.monotonic() < until:
            if (command := next(tether.cancels, None)) is None:
                self.release(number)
                return
            self._sequencer.run(tether.user, next(self._request_ids), command, link_lost=True)

    def _cancels(self, user: str, tether: int) -> Iterator[commands.CancelOrder | stops.CancelStop]:
        """Stops first, since some take an order with them. Meanwhile one may fire, or be amended."""
        sequencer, tried_stops, tried_orders = self._sequencer, set[int](), set[int]()
        while True:
            own = (stop for stop in sequencer.state.stops.values() if stop.tether == tether)
            waiting = {stop.number for stop in own if stop.state.is_open} - tried_stops
            yield from map(stops.CancelStop, sorted(waiting))
            active = {o.number for o in sequencer.state.orders.values() if o.tether == tether} - tried_orders
            yield from (commands.CancelOrder(n) for n in sorted(active) if n in sequencer.state.orders)
            if not (waiting or active):
                break
            tried_stops |= waiting
            tried_orders |= active
        counts = len(tried_orders), len(tried_stops)
        log.warning("A gateway's link for %s is lost; orders: %d, stops: %d", user, *counts)

    def _keep(self, user: str) -> None:
        own = ((number, tether) for number, tether in self._held.items() if tether.user == user)
        numbers = " ".join(str(number if tether.cancels is None else -number) for number, tether in own)
        self._sequencer.store.stage(
            Entry(self._sequencer.state.time, []), Credential(user, "tethers", numbers)
        )
