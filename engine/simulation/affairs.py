"""What the demo has besides trading: legal details, a contract, positions, decisions, and what is coming."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from engine.checks import notice
from engine.checks.requisites import EXCHANGE
from engine.core.state import State
from engine.protocol import amounts
from engine.protocol.billing import ImposeFine, SetWorkplaces
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import Announce, SetCalendarDay, SetPhase, SuspendParticipant
from engine.protocol.day import trading_day_from
from engine.protocol.issuers import INCOME_PRECISION, AnnounceDividend, AnnounceSplit
from engine.protocol.messages import AnyCommand
from engine.protocol.modes import Operation
from engine.protocol.papers import LegalDetails, SaveRequisites
from engine.protocol.setup import SetAdmission
from engine.protocol.stops import UNTIL_CANCELLED, Gap, PlaceStop, StopKind, StopTerms
from engine.protocol.terms import Phase, PhaseAction, Role, Side, Workplace


class Affairs:
    def __init__(
        self,
        plan: dict[str, Any],
        say: Callable[[list[str]], str],
        state: State,
        send: Callable[[str, AnyCommand], object],
        users: Mapping[str, str],
    ) -> None:
        """`send` raises if it is refused. `users` are by role."""
        self._plan, self._say, self._state, self._send = plan, say, state, send
        self._admin, self._makler, self._trader = users[Role.ADMIN], users[Role.MAKLER], users[Role.TRADER]

    def register(self, participants: Sequence[str]) -> None:
        """The plan's firms have these codes."""
        firms = dict(zip(participants, self._plan["firms"], strict=True))
        for owner, entry in {EXCHANGE: self._plan, **firms}.items():
            details = LegalDetails(**self._plan["common_legal"], **entry["legal"])
            self._send(self._admin, SaveRequisites(owner, details))
        for code, firm in firms.items():
            self._send(self._admin, SetWorkplaces(code, {Workplace.REMOTE: 1}))
            if "sections" in firm:
                self._send(self._admin, SetAdmission(code, tuple(firm["sections"])))

    def make_contract(self, seller: str) -> None:
        ticker, lots = self._plan["contract"]["ticker"], self._plan["contract"]["lots"]
        market = self._state.markets[ticker]
        if market.phase is not Phase.OPEN:
            self._send(self._makler, SetPhase(PhaseAction.OPEN, self._say(self._plan["name"]), ticker=ticker))
        for user, side in ((seller, Side.SELL), (self._trader, Side.BUY)):
            self._send(user, PlaceOrder(ticker, side, market.base, lots, confirmed=True))

    def take_positions(self) -> None:
        """From the robots' books, each with a stop and a take-profit."""
        for position in self._plan["positions"]:
            ticker, lots = position["ticker"], position["lots"]
            asks = self._state.books[ticker][Side.SELL].levels(10)
            if not asks or self._state.markets[ticker].phase is not Phase.OPEN:
                continue
            lots, tick = min(lots, sum(size for _, size in asks)), self._state.instruments[ticker].tick
            self._send(self._trader, PlaceOrder(ticker, Side.BUY, asks[-1][0], lots, confirmed=True))
            low, high = (asks[0][0] + sign * position["ticks"] * tick for sign in (-1, 1))
            terms = StopTerms(
                StopKind.TAKE_AND_STOP,
                lots,
                low,
                low - 3 * tick,
                high,
                Gap(3 * tick),
                Gap(2 * tick),
                until=UNTIL_CANCELLED,
            )
            self._send(self._trader, PlaceStop(ticker, Side.SELL, terms))

    def decide(self, caller: str) -> None:
        """The user's firm is fined, and the caller's may not trade futures."""
        users, reasons = self._state.users, self._plan["decisions"]
        self._send(self._makler, ImposeFine(users[self._trader].participant, 1, self._say(reasons["fine"])))
        self._send(
            self._makler,
            SuspendParticipant(
                users[caller].participant, self._say(reasons["suspension"]), operation=Operation.FUTURES
            ),
        )

    def announce(self) -> None:
        dividend, split, tick, day_off = map(
            self._plan["coming"].get, ("dividend", "split", "tick", "day_off")
        )
        self._send(self._makler, SetCalendarDay(self._day(day_off), False, self._say(day_off["reason"])))
        income = amounts.to_units(Decimal(dividend["income"]), INCOME_PRECISION)
        instrument = self._state.instruments[tick["ticker"]]
        terms = notice.as_command(instrument, self._state.markets[instrument.ticker])
        for command in (
            AnnounceDividend(dividend["ticker"], self._day(dividend), income, self._say(dividend["reason"])),
            AnnounceSplit(
                split["ticker"], self._day(split), split["new"], split["old"], self._say(split["reason"])
            ),
            replace(terms, tick=instrument.units(tick["tick"]), effective=self._day(tick)),
        ):
            self._send(self._admin, command)
        self._send(self._makler, Announce(self._say(self._plan["decisions"]["announcement"])))

    def _day(self, event: dict[str, Any]) -> date:
        return trading_day_from(self._state.venue.day + timedelta(days=event["days"]), self._state.calendar)
