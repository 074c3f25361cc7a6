"""Runs the demo: an engine process, the robots, and staff who open each new day and enter its waybills."""

import itertools
import random
import socket
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from datetime import date, datetime, time, timedelta

from engine.client import Client, LinkClosed, OutcomeUnknown, connect
from engine.common.child_process import Child
from engine.imports.flow import Step
from engine.protocol.clock import from_moscow, to_moscow
from engine.protocol.connection import Connection
from engine.protocol.control import SetPhase
from engine.protocol.directory import Profile
from engine.protocol.messages import Answer, AnyCommand
from engine.protocol.periods import is_working_day
from engine.protocol.refusals import Refused
from engine.protocol.terms import PhaseAction, Role
from engine.server.folder import DataFolder, FolderError
from engine.server.sequencer import system_clock
from engine.simulation.auctioneer import Auctioneer
from engine.simulation.demo_exchange import AUCTION_MINUTES, OPENING_REASON, Cast, open_demo
from engine.simulation.player import Player
from engine.simulation.robots import Robots
from engine.simulation.waybills import waybills_due
from engine.store.journal import Journal
from engine.store.schema import open_as_it_is

MOVE_SECONDS = 0.08
MOVES_PER_BID = 25
TRAINING_AUCTION_MINUTES = 120
# A fast clock leaves a ten-minute call a few seconds in which to fill.
TRAINING_MOVES = 6
# From a little before the first opening auction until the last main session closes.
TRAINING_START, TRAINING_DAY_MINUTES = time(9, 40), 560
SITE = "site"
FLOW_NAME = {"ru": "Поток заявок", "en": "Order flow"}


def free_address() -> str:
    """On loopback, and below the ports that systems give to outgoing connections, so it stays free."""
    return first_free(random.sample(range(20_000, 32_000), 100))


def first_free(ports: Iterable[int]) -> str:
    for port in ports:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return f"127.0.0.1:{port}"
    raise FolderError("no free port was found on this machine")


def _next_working_morning(today: date) -> datetime:
    return datetime.combine(
        next(filter(is_working_day, (today + timedelta(days=n) for n in range(30)))), TRAINING_START
    )


def _time_reached(folder: DataFolder) -> int:
    with closing(open_as_it_is(folder.database)) as db:
        journal = Journal(db)
        return journal.time_of(journal.batch)


class Host:
    def __init__(
        self, folder: DataFolder, language: str, stop: threading.Event, day_minutes: float | None = None
    ) -> None:
        """With `day_minutes`, the boards follow their timetables, and the day takes that long."""
        self._day_minutes = day_minutes
        self._folder, self._language, self._stop = folder, language, stop
        self._resources = ExitStack()

    def start(self, moment: datetime | None = None) -> Cast:
        """At that Moscow time, or else on the machine's clock."""
        folder, pace = self._folder, 1.0
        if self._day_minutes:
            moment = _next_working_morning((moment or to_moscow(system_clock())).date())
            pace = TRAINING_DAY_MINUTES / self._day_minutes
        now = from_moscow(moment) if moment else system_clock()
        self._cast = cast = open_demo(folder, self._language, now, timetabled=bool(self._day_minutes))
        # Exchange time never goes back, so one that was kept at a later date would stand still until then.
        if (reached := _time_reached(folder)) > now:
            moment = to_moscow(reached).replace(tzinfo=None, microsecond=0)
        clock = ["--clock", moment.isoformat(), "--pace", pace] if moment else []
        with folder.locked():
            folder.set_address("Demo", free_address())
            folder.change_settings(site=SITE)
        log = self._resources.enter_context((folder.path / "engine.log").open("wb"))
        engine = self._resources.enter_context(
            closing(Child("engine", "--data", folder.path, "--child", "--demo", *clock, errors=log))
        )
        if not engine.read_line():
            raise FolderError((folder.path / "engine.log").read_text("utf-8").strip())
        self._connection = Connection.read(folder.connection_file)
        self._robots: dict[str, Client] = {}
        for user in cast.robots:
            # One that the Makler cut off in an earlier run stays out.
            with suppress(Refused):
                self._robots[user] = self._resources.enter_context(self._connect(user))
        self._open_the_day()
        return cast

    def play(
        self, steps: Sequence[Step], profile: Profile, rows_per_second: float
    ) -> tuple[str, Callable[[], None]]:
        """The ticker that the flow will trade, and what starts it."""
        users, name = self._cast.users, FLOW_NAME[self._language]
        makler = self._resources.enter_context(self._connect(users[Role.MAKLER]))
        with self._connect(users[Role.ADMIN]) as admin:
            player = Player(self._connection, admin, makler, steps, profile, name)

        def run() -> None:
            with suppress(LinkClosed, TimeoutError):
                player.play(rows_per_second, self._stop)

        return player.ticker, threading.Thread(target=run, name="flow", daemon=True).start

    def trade(self) -> None:
        """Until told to stop."""
        if not self._robots:
            self._stop.wait()
            return
        watcher = next(iter(self._robots.values()))
        with watcher.lock:
            mirror = watcher.mirror
            instruments, day = [mirror.instruments[ticker] for ticker in self._cast.tickers], mirror.venue.day
            orders = [
                order
                for robot in self._robots.values()
                for order in list(robot.mirror.active_orders.values())
            ]
            robots = Robots(
                list(self._robots), self._send, instruments, mirror.markets, mirror.quotes, orders
            )
        firms = {user: robot.mirror.user.participant for user, robot in self._robots.items()}
        minutes = TRAINING_AUCTION_MINUTES if self._day_minutes else AUCTION_MINUTES
        auctioneer = Auctioneer(firms, self._send, mirror, self._cast.offerings, minutes)
        for move in itertools.count():
            if self._stop.wait(MOVE_SECONDS):
                return
            if move % MOVES_PER_BID == 0:
                auctioneer.act(watcher.time)
            if day != mirror.venue.day:
                day = mirror.venue.day
                self._open_the_day()
            for _ in range(TRAINING_MOVES if self._day_minutes else 1):
                robots.act()

    def close(self) -> None:
        self._resources.close()

    def _connect(self, user: str) -> Client:
        return connect(self._connection, user, self._cast.password)

    def _send(self, user: str, command: AnyCommand) -> Answer:
        with suppress(Refused, LinkClosed, OutcomeUnknown):
            return Answer("", self._robots[user].request(command))
        return Answer("")

    def _open_the_day(self) -> None:
        with suppress(Refused), self._connect(self._cast.users[Role.MAKLER]) as makler:
            with makler.lock:
                waybills = waybills_due(makler.mirror.supplies.values(), makler.mirror.venue.day)
            for waybill in waybills:
                with suppress(Refused):
                    makler.request(waybill)
            if not self._day_minutes:
                makler.request(SetPhase(PhaseAction.OPEN, OPENING_REASON[self._language]))
