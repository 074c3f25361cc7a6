"""Builds the demo's fictional exchange, through the same commands that an administrator would send."""

import itertools
import logging
import secrets
import tomllib
from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import msgspec
from msgspec.structs import replace

from engine.common.resources import RESOURCES
from engine.protocol import amounts, setup
from engine.protocol.accounts import HOME_CURRENCY
from engine.protocol.clearing import SetLine, SetRate
from engine.protocol.clock import DAY, MINUTE, SECOND, start_of, to_moscow
from engine.protocol.commands import PlaceOrder
from engine.protocol.control import SetPhase
from engine.protocol.day import trading_day_from
from engine.protocol.instrument import Bond, Future, Loan
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.oversight import SetThresholds
from engine.protocol.periods import is_working_day
from engine.protocol.refusals import Refused
from engine.protocol.solvency import MoveFund
from engine.protocol.terms import AccountKind, InstrumentKind, PhaseAction, Role, Side
from engine.server import passwords
from engine.server.folder import DataFolder, FolderError
from engine.server.profiles import read_profiles
from engine.server.sequencer import Sequencer, system_clock
from engine.simulation.affairs import Affairs
from engine.simulation.auctioneer import Auctioneer, Offering, announcement
from engine.simulation.robots import Robots
from engine.simulation.waybills import waybills_due
from engine.store.store import Credential, Store

HISTORY = 60 * MINUTE
HISTORY_STEP = SECOND
BAND = "10"
AUCTION_MINUTES = 15
SPARE_DAYS = 16
CONTRIBUTION, CAPITAL = 1_000_000_00, 2_000_000_00
OPENING_REASON = {"ru": "Учебные торги идут круглые сутки", "en": "The demo trades around the clock"}


class Cast(msgspec.Struct):
    """Who is in the demo. It is kept in the data folder, which it also marks as a demo's."""

    language: str
    password: str
    code_word: str
    users: dict[str, str]
    caller: str
    robots: list[str]
    tickers: list[str]
    offerings: list[Offering]


def open_demo(folder: DataFolder, language: str, now: int | None = None, timetabled: bool = False) -> Cast:
    """The demo in this folder, built as of `now` if the folder has no exchange.

    One that is `timetabled` has no history, and its boards follow their timetables.
    """
    cast_file = folder.path / "demo.json"
    if folder.database.exists():
        if not cast_file.exists():
            raise FolderError(
                f"{folder.path} holds an exchange that is not a demo; robots may not trade on it"
            )
        return msgspec.json.decode(cast_file.read_bytes(), type=Cast)
    cast = _Builder(folder, language, now or system_clock(), timetabled).build()
    cast_file.touch(mode=0o600)
    cast_file.write_bytes(msgspec.json.encode(cast))
    return cast


def _founding_day(today: date) -> date:
    """Early enough to give today's coal auction its notice, and to have a month's bills behind it."""
    latest = min(today - timedelta(days=SPARE_DAYS), today.replace(day=1) - timedelta(days=1))
    return next(filter(is_working_day, (latest - timedelta(days=n) for n in itertools.count())))


class _Builder:
    def __init__(self, folder: DataFolder, language: str, now: int, timetabled: bool) -> None:
        self._folder, self._language, self._timetabled = folder, language, timetabled
        self._plan = tomllib.loads((RESOURCES / "demo" / "exchange.toml").read_text("utf-8"))
        self._end = now
        self._start = now if timetabled else max(now - HISTORY, start_of(to_moscow(now).date()))
        self._today = to_moscow(self._start).date()
        self._now = start_of(_founding_day(self._today)) + DAY // 2
        self._issuers: dict[str, str] = {}
        self._requests = map("demo-{}".format, itertools.count())
        self._password = secrets.token_hex(6)
        self._password_hash = passwords.hash_secret("password", self._password)

    def build(self) -> Cast:
        plan, staff = self._plan, self._plan["staff"]
        self._admin = self._folder.create(
            self._say(plan["name"]), 77, self._say(staff["admin"]), self._password, self._now
        )
        with self._folder.locked(), closing(Store(self._folder.database)) as store:
            self._sequencer = Sequencer(store, lambda: self._now)
            self._give_password(self._admin)
            users = {role.value: self._user(staff[role], role) for role in (Role.MAKLER, Role.OPERATOR)}
            firms = [self._participant(firm) for firm in plan["firms"]]
            for section in plan["sections"]:
                self._section(section)
            self._administer(MoveFund(HOME_CURRENCY, CAPITAL, "DEMO"))
            trader, caller, *robots = map(self._equip, firms, plan["firms"])
            users |= {Role.ADMIN.value: self._admin, Role.TRADER.value: trader}
            tickers = list(self._sequencer.state.instruments)
            offerings = msgspec.convert(plan["auctions"], list[Offering])
            affairs = Affairs(plan, self._say, self._sequencer.state, self._insist, users)
            affairs.register(firms)
            self._prepare_markets(users[Role.MAKLER], robots[0], offerings)
            affairs.make_contract(seller=robots[0])
            self._live_until_the_start(users[Role.OPERATOR])
            affairs.decide(caller)
            affairs.announce()
            if not self._timetabled:
                self._send(users[Role.MAKLER], SetPhase(PhaseAction.OPEN, OPENING_REASON[self._language]))
                self._trade_the_past_hour(robots, offerings)
                affairs.take_positions()
                self._overreach(plan["defaulter"])
            self._sequencer.commit()
            store.snapshot(self._sequencer.state)
        return Cast(
            self._language,
            self._password,
            self._say(plan["code_word"]),
            users,
            caller,
            robots,
            tickers,
            offerings,
        )

    def _prepare_markets(self, makler: str, initiator: str, offerings: list[Offering]) -> None:
        state = self._sequencer.state
        for currency, rate in self._plan["rates"].items():
            self._send(
                makler,
                SetRate(
                    currency,
                    amounts.to_units(Decimal(rate), amounts.RATE_PRECISION),
                    self._say(self._plan["name"]),
                ),
            )
        for trader in [user for user in state.users.values() if user.role is Role.TRADER]:
            for borrower in state.participants.keys() - {trader.participant}:
                self._send(trader.code, SetLine(borrower, self._plan["agreed_limit"] * 100))
        for board in state.boards.values():
            # Four robots swap sides all day long.
            if board.profile.surveillance:
                self._send(
                    makler, SetThresholds(board.code, replace(board.profile.surveillance, mutual=None), "-")
                )
        freezes = self._start + 3 * HISTORY if self._timetabled else self._end + 2 * AUCTION_MINUTES * MINUTE
        for offering in offerings:
            self._insist(initiator, announcement(state, offering, self._start, freezes))

    def _live_until_the_start(self, operator: str) -> None:
        """With a stop each week, so that the coal leaves on time."""
        # The jumps are on purpose, and no cause for a warning.
        logging.getLogger(Sequencer.__module__).setLevel(logging.ERROR)
        state = self._sequencer.state
        while self._now < self._start:
            self._now = min(self._now + 7 * DAY, self._start)
            self._sequencer.advance()
            for waybill in waybills_due(state.supplies.values(), state.venue.day):
                self._insist(operator, waybill)

    def _overreach(self, firm: dict[str, Any]) -> None:
        """One firm sells dollars that it lacks, so that the Makler can rehearse a special session."""
        participant = self._administer(setup.SaveParticipant(self._say(firm["name"]))).code
        self._administer(setup.MoveFunds(f"{participant}-M1", "RUB", firm["money"] * 100, "DEMO"))
        trader, book = (
            self._user(firm["trader"], Role.TRADER, participant),
            self._sequencer.state.books[firm["sells"]],
        )
        if bids := book[Side.BUY].levels(5):
            self._send(
                trader,
                PlaceOrder(firm["sells"], Side.SELL, bids[-1][0], min(firm["lots"], sum(n for _, n in bids))),
            )

    def _say(self, pair: list[str]) -> str:
        return pair[self._language == "en"]

    def _send(self, user: str, command: AnyCommand, credential: Credential | None = None) -> Answer:
        return self._sequencer.run(user, next(self._requests), command, True, credential)

    def _insist(self, user: str, command: AnyCommand) -> Any:
        answer = self._send(user, command)
        if answer.refusal:
            raise Refused(answer.refusal)
        return next(iter(answer.records), None)

    def _administer(self, command: AnyCommand) -> Any:
        return self._insist(self._admin, command)

    def _give_password(self, user: str) -> None:
        self._send(user, setup.ChangePassword("", ""), Credential(user, "password", self._password_hash))

    def _user(self, name: list[str], role: Role, participant: str = "") -> str:
        user: str = self._administer(setup.SaveUser(self._say(name), role, participant, officer=True)).code
        self._give_password(user)
        return user

    def _section(self, section: dict[str, Any]) -> None:
        name = self._say(section["name"])
        self._administer(setup.SaveSection(section["code"], name))
        for board, profile in section["boards"].items():
            self._administer(
                setup.SaveBoard(
                    board, name, section["code"], read_profiles()[profile], timetabled=self._timetabled
                )
            )
        for goods in section["instruments"]:
            self._administer(self._specification(goods, goods.get("board", next(iter(section["boards"])))))
        if "index" in section:
            shares = {
                goods["ticker"]: 1
                for goods in section["instruments"]
                if goods["kind"] == InstrumentKind.SHARE and "delivers" not in goods
            }
            self._administer(setup.SaveIndex(section["code"], self._say(section["index"]), shares))

    def _specification(self, goods: dict[str, Any], board: str) -> setup.SaveInstrument:
        precision = len(goods["tick"].partition(".")[2])
        tick, base = (amounts.to_units(Decimal(goods[field]), precision) for field in ("tick", "price"))
        loan = msgspec.convert(goods["loan"], Loan) if "loan" in goods else None
        return setup.SaveInstrument(
            goods["ticker"],
            board,
            self._say(goods["name"]),
            precision,
            tick,
            goods["lot"],
            unit=self._say(goods.get("unit", ["", ""])),
            basis=self._say(goods.get("basis", ["", ""])),
            base=base,
            band=None if loan else amounts.to_units(Decimal(goods.get("band", BAND)), 2),
            in_force=True,
            kind=InstrumentKind(goods.get("kind", "goods")),
            bond=self._bond(goods),
            settlement=goods.get("settlement"),
            margin=goods.get("margin", 100) * 100,
            delivers=goods.get("delivers", ""),
            loan=loan,
            future=self._future(goods),
            forfeit=goods["forfeit"] * 100 if "forfeit" in goods else None,
            issuer=self._issuers[goods["issuer"]] if "issuer" in goods else "",
            delivery_days=goods.get("delivery_days"),
            tolerance=goods.get("tolerance", 0) * 100,
        )

    def _future(self, goods: dict[str, Any]) -> Future | None:
        if "tick_value" not in goods:
            return None
        expiry = trading_day_from(self._today + timedelta(days=goods.get("days", 90)), {})
        main, leeway = goods.get("main", ""), goods.get("leeway", 0) * 100
        return Future(expiry, goods["tick_value"] * 100, main=main, leeway=leeway)

    def _bond(self, goods: dict[str, Any]) -> Bond | None:
        """Twelve days before the first of six half-yearly coupons."""
        if "par" not in goods:
            return None
        issued, coupon = (
            self._today - timedelta(days=170),
            amounts.to_units(Decimal(goods["coupon"]), 2),
        )
        return Bond(
            goods["par"] * 100, issued, tuple((issued + timedelta(days=182 * n), coupon) for n in range(1, 7))
        )

    def _participant(self, firm: dict[str, Any]) -> str:
        code: str = self._administer(setup.SaveParticipant(self._say(firm["name"]), initiator=True)).code
        if "id" in firm:
            self._issuers[firm["id"]] = code
        return code

    def _equip(self, participant: str, firm: dict[str, Any]) -> str:
        """With clients, money, goods and a trader, whose code it returns."""
        state = self._sequencer.state
        self._administer(MoveFund(HOME_CURRENCY, CONTRIBUTION, "DEMO", participant))
        clients = [
            self._administer(setup.SaveClient(participant, self._say(name))).code
            for name in firm.get("clients", [])
        ]
        # Robots have no clients, and never stop trading: they get far more.
        wealth = 1 if clients else 1000
        for account in [account for owner in (participant, *clients) for account in state.accounts_of[owner]]:
            if account.kind is AccountKind.MONEY:
                holdings = {code: amount * 100 for code, amount in self._plan["money_per_owner"].items()}
            else:
                holdings = {
                    ticker: self._plan["lots_per_owner"] * goods.lot
                    for ticker, goods in state.instruments.items()
                    if goods.is_held and not goods.delivers
                }
            for asset, amount in holdings.items():
                self._administer(setup.MoveFunds(account.code, asset, amount * wealth, "DEMO"))
        trader = self._user(firm["trader"], Role.TRADER, participant)
        if clients:
            word = Credential(
                trader, "code_word", passwords.hash_secret("code_word", self._say(self._plan["code_word"]))
            )
            self._send(self._admin, setup.SetCodeWord(trader, ""), word)
        return trader

    def _trade_the_past_hour(self, users: list[str], offerings: list[Offering]) -> None:
        """So that the first window opens on a full book, tape and chart."""
        state = self._sequencer.state
        robots = Robots(
            users, self._send, state.instruments.values(), state.markets, {}, state.orders.values()
        )
        firms = {user: state.users[user].participant for user in users}
        auctioneer = Auctioneer(firms, self._send, state, offerings, AUCTION_MINUTES)
        steps = HISTORY // HISTORY_STEP
        for _ in range(steps):
            self._now += (self._end - self._now) // steps
            steps -= 1
            self._sequencer.advance()
            robots.act()
            if steps % 100 == 0:
                auctioneer.act(self._now)
